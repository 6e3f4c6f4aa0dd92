// `p += moved - old` after a `realloc` carries a pointer into another block, but its bounds would stay behind.
import { calledName, withoutConversions } from '../../types/query.js';
import type { Expression, Variable } from '../../types/tree.js';
import type { Field } from '../../types/type.js';
import { makeRaw, spanOf, type Collector } from './collector.js';
import type { Pointer } from './graph.js';
import { contains } from './idioms.js';

function holderOf(e: Expression): Variable | Field | undefined {
  const inner = withoutConversions(e);
  return inner.kind === 'name' ? inner.variable : inner.kind === 'member' ? inner.field : undefined;
}

export function noteResize(c: Collector, target: Expression | Variable, value: Expression): void {
  const source = withoutConversions(value);
  if (source.type.kind !== 'pointer') return;
  const resizes = source.kind === 'call' && /realloc/i.test(calledName(source)?.variable.name ?? '');
  const holder = 'kind' in target ? holderOf(target) : target;
  if (holder && (resizes || c.resized.has(holderOf(source)))) c.resized.add(holder);
}

function measuresMove(c: Collector, offset: Expression, throughLocals: boolean): boolean {
  return contains(offset, (node) => {
    if (node.kind === 'name') {
      return throughLocals && (c.assigned.get(node.variable)?.slice(-4) ?? []).some((e) => measuresMove(c, e, false));
    }
    if (node.kind !== 'binary' || node.operator !== '-' || withoutConversions(node.right).type.kind !== 'pointer')
      return false;
    return c.resized.has(holderOf(node.left)) && !c.resized.has(holderOf(node.right));
  });
}

export function checkRebase(c: Collector, moved: Pointer, offset: Expression): void {
  if (c.resized.size === 0 || !measuresMove(c, offset, true)) return;
  const message = 'this moves a pointer from one block into another';
  makeRaw(c, moved, { code: 'bounds/rebase', at: spanOf(offset), message });
}
