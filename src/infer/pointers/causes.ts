// Reads root causes and chains of reasons off the solved graph.
import { spellingId } from '../../ir/ids.js';
import { useSite } from '../../source/spelling.js';
import type { Diagnostic, Span } from '../../source/token.js';
import { declaredPointers } from '../../types/declared.js';
import { groupBy, memoised } from '../../util/collections.js';
import type { Reason } from '../context.js';
import type { Need } from './bounds.js';
import type { Constraints } from './constraints.js';
import { reach, type Cause, type Edge, type Pointer } from './graph.js';
import { spreadsRaw, type Solution } from './solve.js';

export interface RootCause extends Diagnostic {
  /** How many declared pointers it keeps raw. */
  readonly blocks: number;
  /** How many of those nothing else keeps raw. */
  readonly frees: number;
  /** Those pointers, each by a number of its own. */
  readonly kept: readonly number[];
}

/** The declared pointers that each node stands for: a typedef's star stands for many. */
function declarationsOf({ program, context, shapes }: Constraints): Map<Pointer, number[]> {
  const declared = new Map<Pointer, number[]>();
  declaredPointers(program).forEach(({ token, type }, index) => {
    const pointer = type && !context.staysC(useSite(token).file) ? shapes.find(type) : undefined;
    if (pointer) memoised(declared, pointer, () => []).push(index);
  });
  return declared;
}

const causeKey = ({ code, at }: Cause): string => `${code} ${spellingId(at)}`;

/** `unsafe` holds the raw pointers that some statement needs `@unsafe` for. */
export function rootCauses(
  c: Constraints,
  { seeds }: Solution,
  hazards: readonly Cause[],
  unsafe: ReadonlySet<Pointer>,
): RootCause[] {
  const weight = declarationsOf(c);
  const blamed = new Map<Pointer, number>();
  const causes = [...groupBy(seeds, ({ cause }) => causeKey(cause)).values()].map((group) => {
    const reached = [
      ...reach(
        group.map(({ pointer }) => pointer),
        'forward',
        spreadsRaw,
      ).keys(),
    ];
    const kept = reached.filter((pointer) => weight.has(pointer));
    for (const pointer of kept) blamed.set(pointer, (blamed.get(pointer) ?? 0) + 1);
    const { cause } = group[0];
    const matters =
      !['unsafe/unported', 'cast/int-to-pointer'].includes(cause.code) ||
      kept.length > 0 ||
      reached.some((pointer) => unsafe.has(pointer));
    return { cause, kept, matters };
  });
  const total = (pointers: readonly Pointer[]): number =>
    pointers.reduce((sum, each) => sum + weight.get(each)!.length, 0);
  const found = new Map<string, RootCause>(
    hazards.map((cause) => [causeKey(cause), { ...cause, blocks: 0, frees: 0, kept: [] }]),
  );
  for (const { cause, kept, matters } of causes) {
    const frees = total(kept.filter((pointer) => blamed.get(pointer) === 1));
    if (matters)
      found.set(causeKey(cause), {
        ...cause,
        blocks: total(kept),
        frees,
        kept: kept.flatMap((pointer) => weight.get(pointer)!),
      });
  }
  return [...found.values()];
}

interface Step {
  readonly at: Span;
  readonly message: string;
}

function describe({ kind, at }: Edge, direction: 'from' | 'to'): Step {
  const messages = {
    store: direction === 'from' ? 'it is assigned such a pointer here' : 'it is stored in such a pointer here',
    result: 'it is returned here',
    argument: 'it is passed here',
    step: 'by way of this expression',
    same: 'two pointers must have the same type here',
    width: 'this `sizeof` measures it',
    part: 'it is derived from such a pointer here',
  };
  return { at, message: messages[kind] };
}

export function rawChain({ raw, seeds }: Solution, start: Pointer): Step[] {
  const chain: Step[] = [];
  let pointer = start;
  for (let edge = raw.get(pointer); edge; edge = raw.get((pointer = edge.from))) {
    if (edge.kind !== 'step') chain.push(describe(edge, 'from'));
  }
  const { cause } = seeds.find((seed) => seed.pointer === pointer)!;
  return [...chain, { at: cause.at, message: `${cause.message} [${cause.code}]` }];
}

function fatChain(fat: ReadonlyMap<Pointer, Need>, start: Pointer): Step[] {
  const chain: Step[] = [];
  for (
    let need = fat.get(start);
    need && chain.length <= fat.size;
    need = 'next' in need ? fat.get(need.next) : undefined
  ) {
    if (!('edge' in need)) chain.push(need);
    else if (need.edge.kind !== 'step') chain.push(describe(need.edge, need.edge.from === need.next ? 'from' : 'to'));
  }
  return chain;
}

/** The chain is built only when someone asks for it. */
export function reason(at: Span, message: string, chain: () => Step[]): Reason {
  return {
    at,
    message,
    get chain() {
      return chain();
    },
  };
}

export function pointerReasons(c: Constraints, solution: Solution, notNull: ReadonlySet<Pointer>): Reason[] {
  const { raw, bounds, constness } = solution;
  const explain = (pointer: Pointer, at: Span, subject: string): Reason[] => {
    if (raw.has(pointer)) return [reason(at, `${subject} is \`@raw\``, () => rawChain(solution, pointer))];
    const reasons: Reason[] = [];
    if (bounds.fat.has(pointer))
      reasons.push(reason(at, `${subject} carries bounds (\`?\`)`, () => fatChain(bounds.fat, pointer)));
    else if (notNull.has(pointer))
      reasons.push({ at, message: `${subject} is \`@\`: null never reaches it, and nothing tests it`, chain: [] });
    else
      reasons.push({
        at,
        message: `${subject} stays \`*\`: it is safe, needs no bounds, and is checked for null`,
        chain: [],
      });
    if (constness.added.has(pointer)) {
      reasons.push({
        at,
        message: `${subject} gains \`const\`: a literal or other read-only data reaches it`,
        chain: [],
      });
    }
    return reasons;
  };
  const stars = c.graph.pointers
    .filter(({ origin }) => origin === 'declared')
    .flatMap((p) => explain(p, p.at, 'this pointer'));
  const throughTypedefs = declaredPointers(c.program).flatMap(({ token, type }) => {
    const pointer = type?.alias && c.shapes.find(type);
    return pointer ? explain(pointer, useSite(token), `\`${type.alias.typedef.name}\``) : [];
  });
  return [...stars, ...throughTypedefs];
}
