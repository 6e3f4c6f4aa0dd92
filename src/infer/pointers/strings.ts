// Strings that a type variable stands for. They travel thin, so a terminator must stand in for their bounds.
import { inMacroBody } from '../../source/spelling.js';
import { isPlainChar } from '../../types/query.js';
import { boxedCause, isAbstract, type Bounds } from './bounds.js';
import { reach, type Edge, type Graph, type Pointer, type Reach, type Seed } from './graph.js';

export interface Terminators {
  /** Fat pointers and arrays to mark `@zeroterm`. */
  readonly marked: Set<Pointer>;
  readonly conflicts: Seed[];
}

const carriesValue = ({ kind }: Edge): boolean => kind !== 'part' && kind !== 'width';

function canTerminate(p: Pointer): boolean {
  if (p.terminated) return true;
  if (!isPlainChar(p.pointee) && !isAbstract(p)) return false;
  if (p.origin === 'array') return p.array?.redeclarations.length === 1 && !inMacroBody(p.array.declarator.last);
  return p.origin === 'derived' || (p.origin === 'declared' && !p.fixed);
}

/** Finds the `char` pointers that the C library gives one element, and the copies of them. */
export function markCharacters({ pointers }: Graph): void {
  const given = pointers.filter(
    ({ origin, fixed, pointee }) => origin === 'foreign' && fixed === 'thin' && pointee.kind === 'variable',
  );
  const copies = ({ kind, to }: Edge): boolean =>
    isPlainChar(to.pointee) &&
    !to.needsBounds &&
    (kind === 'same' || (kind !== 'argument' && to.incoming.length === 1));
  for (const pointer of reach(given, 'forward', copies).keys()) pointer.character = isPlainChar(pointer.pointee);
}

export function solveTerminators(bounds: Bounds, raw: Reach): Terminators {
  const result: Terminators = { marked: new Set(), conflicts: [] };
  const isText = (edge: Edge): boolean => carriesValue(edge) && !raw.has(edge.from) && !raw.has(edge.to);
  for (const edge of bounds.boxings) {
    if (result.marked.has(edge.from)) continue;
    const sources = reach([edge.from], 'backward', (e) => isText(e) && !e.to.terminated && bounds.fat.has(e.from));
    if ([...sources.keys()].every(canTerminate)) for (const source of sources.keys()) result.marked.add(source);
    else result.conflicts.push({ pointer: edge.to, cause: boxedCause(edge.at) });
  }
  // `strlen` gives the wrong bounds for binary data, so something must show that these are strings.
  for (const edge of bounds.unboxings) {
    const [uses, sources] = [reach([edge.to], 'forward', isText), reach([edge.from], 'backward', isText)];
    const binary = [...uses.keys()].some(({ content }) => content === 'bytes');
    const walked = [...uses.keys()].every((p) => !p.leaps && (p.drift || !p.needsBounds));
    const text = [...uses.keys(), ...sources.keys()].some(
      (p) => p.content === 'string' || p.outgoing.some(({ to }) => to.content === 'string'),
    );
    if (binary || !(text || walked)) {
      result.conflicts.push({ pointer: edge.to.fixed ? edge.from : edge.to, cause: boxedCause(edge.at) });
    }
  }
  return result;
}
