// `p += moved - old` after a `realloc` carries a pointer into another block, but its bounds would stay behind.
import type { Place, Value } from '../../ir/instructions.js';
import { computedFrom } from '../../ir/operands.js';
import { spanOf, withoutCasts } from '../../ir/query.js';
import { holderAt, holderOf } from '../allocators/hooks.js';
import { makeRaw, type Constraints, type Frame } from './constraints.js';
import type { Pointer } from './graph.js';
import { recentValues } from './sizes.js';

export function noteResize({ frame: { resized } }: Constraints, target: Place, value: Value): void {
  const [source, holder] = [withoutCasts(value), holderAt(target)];
  if (source.type.kind !== 'pointer' || !holder) return;
  if (source.op === 'call' ? /realloc/i.test(source.callee?.name ?? '') : resized.has(holderOf(source)))
    resized.add(holder);
}

function measuresMove(frame: Frame, offset: Value, throughLocals: boolean): boolean {
  return computedFrom(offset, (part) => {
    if ('kind' in part) {
      return (
        throughLocals &&
        part.kind === 'variable' &&
        recentValues(frame, part.variable).some((each) => measuresMove(frame, each, false))
      );
    }
    const [moved, old] = part.op === 'arithmetic' && part.operator === '-' ? part.operands : [];
    return (
      old !== undefined &&
      withoutCasts(old).type.kind === 'pointer' &&
      frame.resized.has(holderOf(moved)) &&
      !frame.resized.has(holderOf(old))
    );
  });
}

export function checkRebase(c: Constraints, moved: Pointer, offset: Value): void {
  if (c.frame.resized.size === 0 || !measuresMove(c.frame, offset, true)) return;
  makeRaw(c, moved, {
    code: 'bounds/rebase',
    at: spanOf(offset.node),
    message: 'this moves a pointer from one block into another',
  });
}
