// Which pointers are fat. The need for bounds runs back from each use to every source of the value.
import type { Value } from '../../ir/instructions.js';
import type { Span } from '../../source/token.js';
import { isPlainChar } from '../../types/query.js';
import { reach, type Cause, type Edge, type Graph, type Pointer, type Reach, type Seed } from './graph.js';

/** Why a pointer is fat: a use of its own, or its neighbour along `edge`. */
export type Need = { readonly at: Span; readonly message: string } | { readonly edge: Edge; readonly next: Pointer };

export interface Bounds {
  readonly fat: Map<Pointer, Need>;
  /** Pointers that need bounds and cannot have them. */
  readonly conflicts: Seed[];
  /** Edges from a raw pointer to one that needs bounds but must have its width, and so must be raw too. */
  readonly narrowed: Edge[];
  /** Arguments whose bounds would be wrong, so that the library must get them raw. */
  readonly unchecked: { readonly edge: Edge; readonly source: Value; readonly cause: Cause }[];
  /** Where a fat string becomes a thin one that a type variable stands for, and where it becomes fat again. */
  readonly boxings: Edge[];
  readonly unboxings: Edge[];
}

const sameSize = ({ kind }: Edge): boolean => kind === 'same' || kind === 'width';

function isText({ pointee, character }: Pointer): boolean {
  return isPlainChar(pointee) && !character;
}

/** Its pointee has no known size, so it cannot change between thin and fat. */
export function isAbstract({ pointee, origin }: Pointer): boolean {
  if (origin === 'foreign') return false;
  if (pointee.kind === 'array') return pointee.length === undefined;
  return pointee.kind === 'variable' && 'AZ'.includes(pointee.variable.kind);
}

/** The value points to a struct that its unit has not defined, so there it cannot change between thin and fat. */
function isOpaque({ source, from, to }: Edge): boolean {
  const pointee = source?.type.kind === 'pointer' ? source.type.to : undefined;
  const staysRecord = [from, to].every((each) => each.pointee.kind === 'record' && each.origin !== 'foreign');
  return staysRecord && pointee?.kind === 'record' && !pointee.record.fields;
}

function readsString({ origin, content, pointee }: Pointer): boolean {
  return origin === 'foreign' && content === 'string' && pointee.isConst === true;
}

export function boxedCause(at: Span): Cause {
  return { code: 'bounds/boxed-array', at, message: 'this needs bounds, but a type variable holds only one word' };
}

/** Every pointer that must stay one word, with the root of that demand. */
export function thinPointers(graph: Graph): Map<Pointer, Pointer> {
  const starts = graph.pointers.filter((p) => p.pin || p.boxed || p.fixed === 'thin');
  // A pin goes first, since it rules out what a boxed string allows.
  starts.sort((a, b) => Number(b.pin !== undefined) - Number(a.pin !== undefined));
  const roots = new Map<Pointer, Pointer>();
  for (const start of starts) {
    if (roots.has(start)) continue;
    for (const pointer of reach([start], 'forward', (edge) => sameSize(edge) && !roots.has(edge.to)).keys()) {
      roots.set(pointer, start);
    }
  }
  return roots;
}

/** Pointers whose value may be used as a limit or never followed, and so may lie outside its array. */
export function limitPointers(graph: Graph): Reach {
  const moves = (p: Pointer): boolean => p.drift !== undefined || p.needsBounds !== undefined;
  const starts = graph.comparisons.flatMap(({ a, b, ordered }) => [
    ...(ordered || moves(b) ? [a] : []),
    ...(ordered || moves(a) ? [b] : []),
  ]);
  const carries = ({ kind }: Edge): boolean => kind !== 'part' && kind !== 'width';
  const foreign = graph.pointers.filter(({ origin }) => origin === 'foreign');
  const followed = reach([...graph.accesses.map(({ pointer }) => pointer), ...foreign], 'backward', carries);
  const neverFollowed = graph.pointers.filter((p) => p.origin === 'declared' && !followed.has(p) && !p.boxed);
  return reach([...starts, ...neverFollowed], 'backward', carries);
}

function ownNeed(p: Pointer, boxedString: boolean): Need | undefined {
  if (p.needsBounds && !(boxedString && !p.leaps && !p.written && p.content !== 'bytes')) {
    return { at: p.needsBounds, message: 'it is indexed, moved or used as a buffer here' };
  }
  if (p.fixed === 'fat') {
    return {
      at: p.at,
      message: p.origin === 'foreign' ? 'the C library takes or gives bounds here' : 'it is declared so',
    };
  }
  if (isAbstract(p) && p.origin === 'heap') return { at: p.at, message: 'only its bounds tell the size of this block' };
  if (!isText(p)) return undefined;
  if (p.written) return { at: p.at, message: 'characters are written through it' };
  const isOtherMemory = p.incoming.some(
    ({ from, kind }) => kind !== 'width' && kind !== 'part' && !['integer', 'void'].includes(from.pointee.kind),
  );
  const buffer = isOtherMemory || ['object', 'array', 'heap'].includes(p.origin) || p.found || p.content === 'bytes';
  const viewed = [...p.incoming.map((e) => e.from), ...p.outgoing.map((e) => e.to)].some(
    (other) => !isPlainChar(other.pointee) && other.pointee.kind === 'integer',
  );
  return buffer || (viewed && !boxedString)
    ? { at: p.at, message: 'these characters may have no terminator' }
    : undefined;
}

export function solveBounds(graph: Graph, raw: Reach, thin: ReadonlyMap<Pointer, Pointer>, limits: Reach): Bounds {
  const bounds: Bounds = { fat: new Map(), conflicts: [], narrowed: [], unchecked: [], boxings: [], unboxings: [] };
  const isBoxedString = (p: Pointer): boolean => isText(p) && thin.get(p)?.boxed === true && !thin.get(p)?.pin;
  const causeOf = (p: Pointer, at: Span): Cause => thin.get(p)?.pin ?? boxedCause(at);
  const conflict = (pointer: Pointer, cause: Cause): void => void bounds.conflicts.push({ pointer, cause });

  // `bounded` pointers need their sources' bounds too. The others are fat only to hold an address out of bounds.
  const bounded = new Set<Pointer>();
  const queue: Pointer[] = [];
  const widen = (p: Pointer, need: Need, needsSources: boolean): void => {
    if (raw.has(p)) return;
    if (thin.has(p) && p.fixed !== 'fat') {
      if (!p.fixed) conflict(p, causeOf(p, 'at' in need ? need.at : need.edge.at));
      return;
    }
    const deepens = (needsSources || isText(p)) && !bounded.has(p);
    if (bounds.fat.has(p) && !deepens) return;
    if (deepens) bounded.add(p);
    if (!bounds.fat.has(p)) bounds.fat.set(p, need);
    queue.push(p);
  };

  const supply = (edge: Edge): void => {
    const { from, to, at, source } = edge;
    if (edge.kind === 'part' || raw.has(from) || (readsString(to) && isText(from))) return;
    const overrun = from.overrun && { code: 'bounds/sub-object', at: from.at, message: from.overrun };
    const refusal = edge.unbounded ?? overrun;
    if (to.origin === 'foreign' && refusal && source) bounds.unchecked.push({ edge, source, cause: refusal });
    else if (refusal) conflict(to, refusal);
    else if (edge.single) return;
    else if (!thin.has(from)) widen(from, { edge, next: to }, true);
    else if (isBoxedString(from)) bounds.unboxings.push(edge);
    else if (to.origin !== 'foreign') conflict(to, causeOf(from, at));
    else if (!from.fixed && !to.lenient) conflict(from, causeOf(from, at));
  };

  for (const p of graph.pointers) {
    const need = ownNeed(p, isBoxedString(p));
    // A `?` from an earlier port asks its sources for bounds only if some use still needs them.
    if (need) widen(p, need, p.origin !== 'declared' || p.fixed !== 'fat' || p.needsBounds !== undefined);
  }
  for (const [p, edge] of drifting(graph, raw, thin, limits)) {
    if (edge) widen(p, { edge, next: edge.from }, false);
    else if (p.origin === 'derived') widen(p, { at: p.at, message: 'this address may lie outside its array' }, false);
  }
  for (const [p, edge] of shortened(graph, raw)) {
    const at = edge?.at ?? p.at;
    if (thin.has(p) && !p.fixed)
      conflict(p, {
        code: 'bounds/short-block',
        at,
        message: 'this block may be shorter than its type, and this pointer cannot carry its bounds',
      });
    else widen(p, edge ? { edge, next: edge.from } : { at, message: 'this block may be shorter than its type' }, false);
  }
  for (const p of queue) {
    for (const edge of p.incoming) {
      if (edge.kind === 'width' && raw.has(edge.from) && !p.fixed) bounds.narrowed.push(edge);
      else if (sameSize(edge)) widen(edge.from, { edge, next: p }, bounded.has(p) && edge.kind === 'same');
      else if (bounded.has(p)) supply(edge);
      else if (edge.kind !== 'part' && isOpaque(edge)) widen(edge.from, { edge, next: p }, false);
    }
    for (const edge of p.outgoing) {
      if (edge.kind !== 'part' && isOpaque(edge)) widen(edge.to, { edge, next: p }, false);
      if (sameSize(edge) || edge.kind === 'part' || !(isText(edge.to) || isAbstract(edge.to)) || raw.has(edge.to))
        continue;
      if (isBoxedString(edge.to)) bounds.boxings.push(edge);
      else widen(edge.to, { edge, next: p }, true);
    }
  }
  return bounds;
}

/**
 * Pointers that may hold an address outside its array. Making one of them thin would abort a correct program.
 * A callee that gets a moving variable and takes no limit or count is taken to want the current element.
 */
function drifting(graph: Graph, raw: Reach, thin: ReadonlyMap<Pointer, Pointer>, limits: Reach): Reach {
  const holds = ({ kind, to }: Edge): boolean =>
    kind !== 'part' && kind !== 'width' && !raw.has(to) && to.origin !== 'foreign' && to.pointee.kind !== 'void';
  const starts = (drift: Pointer['drift']): Pointer[] =>
    graph.pointers.filter((p) => p.drift === drift && !raw.has(p) && !thin.has(p));
  const counted = reach(graph.counted, 'backward', ({ kind }) => kind === 'argument' || kind === 'same');
  const mayBeIdle = (p: Pointer): boolean => limits.has(p) || (counted.has(p) && !thin.has(p));
  const far = reach(
    starts('anywhere'),
    'forward',
    (e) => holds(e) && (e.kind !== 'argument' || mayBeIdle(e.to) || (e.from.origin === 'derived' && !thin.has(e.to))),
  );
  const near = reach(starts('element'), 'forward', (e) => {
    const direct = e.from.origin === 'derived' && (e.kind === 'store' || e.to.origin === 'derived');
    return holds(e) && ((direct && !thin.has(e.to)) || mayBeIdle(e.to));
  });
  return new Map([...near, ...far]);
}

/** A thin pointer promises a whole object, so every pointer to a block that may be shorter needs its bounds. */
function shortened({ pointers }: Graph, raw: Reach): Reach {
  const holds = ({ kind, to }: Edge): boolean =>
    kind !== 'part' && kind !== 'width' && !raw.has(to) && to.origin !== 'foreign' && to.pointee.kind !== 'void';
  return reach(
    pointers.filter((p) => p.short && !raw.has(p)),
    'forward',
    holds,
  );
}
