// Decides which statements and functions are unsafe, and gives the rest what the checker's flow rules ask.
import type { Edit } from '../../source/token.js';
import { mayFallOffEnd, missingFallthru } from '../../flow/demands.js';
import { insertAfter } from '../../rewrite/edits.js';
import { addFallthru, addInitialiser, addLastReturn } from '../../rewrite/flow.js';
import { markBlock, markFunction, unsafeBlocks } from '../../rewrite/unsafe.js';
import type { FunctionDefinition, Statement } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { walk } from '../../types/walk.js';
import type { Reason } from '../stage.js';
import { rawChain, reason } from './causes.js';
import { spanOf, type Collector } from './collector.js';
import type { Cause, Place, Pointer, Reach } from './graph.js';
import { inactiveHazards } from './inactive.js';
import type { Solution } from './solve.js';

export interface UnsafeCode {
  readonly edits: Edit[];
  readonly hazards: Cause[];
  /** The raw pointers that some statement follows, or passes to safe code. */
  readonly used: Set<Pointer>;
  readonly reasons: Reason[];
}

function holdsSafe(c: Collector, raw: Reach, type: Type): boolean {
  if (c.shapes.isPlain(type)) return false;
  if (type.kind === 'array') return holdsSafe(c, raw, type.of);
  if (type.kind === 'record') return type.record.fields?.some((field) => holdsSafe(c, raw, field.type)) ?? false;
  const pointer = c.shapes.find(type);
  return type.kind === 'pointer' && type.form === 'raw' ? false : !(pointer && raw.has(pointer));
}

/** The edits that satisfy the flow rules, or why none can. */
function flowEdits(c: Collector, raw: Reach, fn: FunctionDefinition): Edit[] | Cause {
  const edits = missingFallthru(fn).flatMap(addFallthru);
  const { result } = fn.type;
  const returnsSafe = holdsSafe(c, raw, result);
  const nullable = result.kind === 'pointer' || (result.kind === 'variable' && result.variable.kind === 'N');
  let cause: Cause | undefined;
  if (returnsSafe && mayFallOffEnd(fn)) {
    if (nullable) edits.push(...addLastReturn(fn));
    else cause = { code: 'init/missing-return', at: fn.body.last, message: 'the function may end without a result' };
  }
  walk(fn, (node) => {
    if (node.kind === 'return' && !node.value && returnsSafe && nullable) edits.push(insertAfter(node.first, ' NULL'));
    if (node.kind !== 'declaration') return;
    for (const { variable, initialiser } of node.variables) {
      if (!c.uninitialised.has(variable) || !holdsSafe(c, raw, variable.type)) continue;
      const { type, name, token } = variable;
      if (!initialiser && !(type.kind === 'array' && type.variableLength)) edits.push(...addInitialiser(variable));
      else
        cause ??= {
          code: 'init/uninitialised',
          at: token,
          message: `\`${name}\` may be used before it is set, and no initialiser can prevent that`,
        };
    }
  });
  return cause ?? edits;
}

export function unsafeCode(c: Collector, solution: Solution): UnsafeCode {
  const { raw, bounds, regions } = solution;
  const result: UnsafeCode = { edits: [], hazards: [], used: new Set(), reasons: [] };
  const statements = new Map<FunctionDefinition, Set<Statement | undefined>>();
  const mark = ({ fn, statement }: Place, why: Pointer | Cause): void => {
    if (fn && !fn.dialect) return;
    if ('code' in why) result.hazards.push(why);
    else result.used.add(why);
    if (!fn) return;
    const known = statements.get(fn) ?? new Set();
    if (known.has(statement)) return;
    statements.set(fn, known.add(statement));
    const chain = (): Reason['chain'][number][] =>
      'code' in why ? [{ at: why.at, message: `${why.message} [${why.code}]` }] : rawChain(solution, why);
    const at = statement ? spanOf(statement) : fn.variable.token;
    result.reasons.push(reason(at, 'this statement needs `@unsafe`', chain));
    if (known.size === 1)
      result.reasons.push(
        reason(fn.variable.token, `\`${fn.variable.name}\` has unsafe code`, () => [
          { at, message: 'this statement needs `@unsafe`' },
          ...chain(),
        ]),
      );
  };

  for (const { pointer, place } of c.graph.accesses) if (raw.has(pointer)) mark(place, pointer);
  for (const { cause, place } of [
    ...c.graph.hazards,
    ...inactiveHazards(c, solution),
    ...regions.waived,
    ...solution.constness.drops,
  ])
    mark(place, cause);
  for (const { edge, cause } of bounds.unchecked) mark(edge.place, cause);
  for (const { pointer, place, cause } of c.trusted) if (!raw.has(pointer)) mark(place, cause);
  for (const pointer of raw.keys()) {
    for (const { kind, to, place } of pointer.outgoing) if (kind !== 'width' && !raw.has(to)) mark(place, pointer);
  }

  for (const fn of c.program.functions) {
    if (!fn.dialect) continue;
    const unsafe = statements.get(fn);
    const blocks = unsafe ? unsafeBlocks(fn, unsafe) : [];
    const flow = blocks && flowEdits(c, raw, fn);
    if (flow && !Array.isArray(flow)) mark({ fn, statement: undefined }, flow);
    result.edits.push(...(blocks && Array.isArray(flow) ? [...flow, ...blocks.flatMap(markBlock)] : markFunction(fn)));
  }
  return result;
}
