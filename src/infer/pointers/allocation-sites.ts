// Finds the allocations to rewrite, and tells the dialect the sizes that the project's own allocators promise.
import { spellings } from '../../source/spelling.js';
import type { Edit, Token } from '../../source/token.js';
import { rewriteAllocation, type AllocationSite } from '../../rewrite/allocation.js';
import { insertAfter, insertBefore } from '../../rewrite/edits.js';
import { withoutConversions } from '../../types/query.js';
import type { Expression, Statement } from '../../types/tree.js';
import { walk, type TreeNode } from '../../types/walk.js';
import type { Allocator } from '../allocators.js';
import type { Collector } from './collector.js';
import type { Pointer, Reach } from './graph.js';

/** The local that a whole statement assigns, and the value. */
function localStore(
  statement: Statement,
): { variable: NonNullable<AllocationSite['receiver']>['variable']; value: Expression } | undefined {
  if (statement.kind === 'declaration' && statement.variables.length === 1) {
    const [{ variable, initialiser }] = statement.variables;
    return initialiser && initialiser.kind !== 'list' ? { variable, value: initialiser } : undefined;
  }
  const e = statement.kind === 'expression' ? statement.expression : undefined;
  if (e?.kind !== 'assign' || e.operator || e.target.kind !== 'name') return undefined;
  const { variable } = e.target;
  return variable.linkage === 'none' && !variable.addressTaken ? { variable, value: e.value } : undefined;
}

export function rewriteAllocations(c: Collector, raw: Reach): { edits: Edit[]; constructed: Set<Pointer> } {
  const result = { edits: [] as Edit[], constructed: new Set<Pointer>() };
  const shadowed = new Set(
    c.program.units
      .filter((unit) => unit.tokens.some((token, i) => isNamedNew(token, unit.tokens[i + 1])))
      .map((unit) => unit.file),
  );
  const callers = new Set([...c.allocations.values()].map(({ fn }) => fn));
  for (const fn of callers) {
    if (!fn?.dialect) continue;
    const receivers = new Map<TreeNode, AllocationSite['receiver']>();
    const casts = new Map<TreeNode, Expression>();
    walk(fn, (node) => {
      if (node.kind === 'block') {
        node.statements.forEach((statement, index) => {
          const store = localStore(statement);
          const call = store && withoutConversions(store.value);
          if (call?.kind !== 'call' || !c.allocations.has(call)) return;
          receivers.set(call, { variable: store!.variable, rest: node.statements.slice(index + 1, index + 40) });
        });
      }
      if (node.kind === 'convert' && node.cast) casts.set(node.operand, casts.get(node) ?? node);
      const pointer = node.kind === 'call' ? c.allocations.get(node)?.pointer : undefined;
      if (node.kind !== 'call' || !pointer || raw.has(pointer) || pointer.outgoing.every(({ to }) => raw.has(to)))
        return;
      const whole = casts.get(node) ?? node;
      const element = pointer.pointee;
      const holdsPointers = !c.shapes.isPlain(element);
      const receiver = receivers.get(node);
      const sameType = receiver?.variable.type.kind === 'pointer' && receiver.variable.type.to.kind === element.kind;
      const mayConstruct = !shadowed.has(fn.first.file) && (whole === node || receiver === undefined || sameType);
      const { edits, constructs } = rewriteAllocation({
        call: node,
        whole,
        element,
        holdsPointers,
        receiver,
        mayConstruct,
      });
      result.edits.push(...edits);
      if (constructs) result.constructed.add(pointer);
    });
  }
  return result;
}

function isNamedNew(token: Token, next: Token | undefined): boolean {
  return token.text === 'new' && next?.kind === 'punctuator' && /^[;,=)]/.test(next.text);
}

export function declareSizes({ declarations, sizes, role }: Allocator): Edit[] {
  const attribute = `__attribute__((${role === 'allocate' ? 'malloc, ' : ''}alloc_size(${sizes.map((index) => index + 1).join(', ')})))`;
  return declarations.flatMap((declared) => {
    if (declared.attributes.some(({ name }) => name === 'alloc_size')) return [];
    const { specifiers } = declared;
    const last = 'owner' in declared ? declared.last : declared.declarator.last;
    const span = spellings(specifiers.first, last).at(-1);
    if (!span || ('implicit' in declared && declared.implicit)) return [];
    const hasBody = declared.type.kind === 'function' && 'defines' in declared && declared.defines;
    return [hasBody ? insertBefore(span, `${attribute} `) : insertAfter(span, ` ${attribute}`)];
  });
}
