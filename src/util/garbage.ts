import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** Under this many bytes, a collection costs more than it saves. */
const SMALL_HEAP = 64 << 20;

let collect: (() => void) | undefined;

/** V8 lets its heap grow severalfold between collections, so a large tree would otherwise outlive its successor's birth. */
export function collectGarbage(): void {
  if (getHeapStatistics().used_heap_size < SMALL_HEAP) return;
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc') as () => void;
  }
  collect();
}
