// Counts what is safe in a program, file by file.
import { useSite } from '../source/spelling.js';
import type { Span, Token } from '../source/token.js';
import { keyOf } from '../rewrite/edits.js';
import { comparePlaces } from '../report/format.js';
import type { Counts, GrownStruct, Report } from '../report/model.js';
import { placeOf } from '../report/place.js';
import { countAccesses } from '../types/accesses.js';
import { declaredPointers } from '../types/declared.js';
import { findGrowth } from '../types/growth.js';
import type { Program } from '../types/program.js';
import { calledName } from '../types/query.js';
import type { Expression } from '../types/tree.js';

export interface Safety {
  accesses: number;
  safeAccesses: number;
  functions: number;
  safeFunctions: number;
  pointers: number;
  safePointers: number;
  fatPointers: number;
  /** `@unsafe` functions and blocks. */
  unsafeMarks: number;
  allocations: Record<keyof Report['allocations'], number>;
}

export function noSafety(): Safety {
  const allocations = { region: 0, heap: 0, unchanged: 0 };
  return {
    accesses: 0,
    safeAccesses: 0,
    functions: 0,
    safeFunctions: 0,
    pointers: 0,
    safePointers: 0,
    fatPointers: 0,
    unsafeMarks: 0,
    allocations,
  };
}

function allocationKind(e: Expression & { kind: 'new' | 'call' }): keyof Report['allocations'] | undefined {
  if (e.kind === 'new') return e.handle ? 'region' : 'heap';
  const intrinsic = calledName(e)?.library?.intrinsic;
  if (intrinsic === 'rmalloc' || intrinsic === 'rcalloc') return 'region';
  return intrinsic === 'malloc' || intrinsic === 'calloc' || intrinsic === 'realloc' ? 'unchanged' : undefined;
}

/** By path. */
export function measure(program: Program): Map<string, Safety> {
  const files = new Map<string, Safety>();
  const countsAt = (token: Token): Safety => {
    const { path } = useSite(token).file;
    if (!files.has(path)) files.set(path, noSafety());
    return files.get(path)!;
  };
  for (const { token, type } of declaredPointers(program)) {
    const counts = countsAt(token);
    counts.pointers++;
    if (!useSite(token).file.dialect || type?.form === 'raw') continue;
    counts.safePointers++;
    if (type?.form === 'fat') counts.fatPointers++;
  }
  const seen = new Set<string>();
  for (const fn of program.functions) {
    const { token, name } = fn.variable;
    const key = `${keyOf(useSite(token))} ${name}`;
    if (seen.has(key)) continue;
    seen.add(key);
    const counts = countsAt(token);
    let marks = fn.unsafe ? 1 : 0;
    const accesses = countAccesses(program, fn, (node) => {
      if (node.kind === 'block' && node.unsafe) marks++;
      const kind = (node.kind === 'new' || node.kind === 'call') && allocationKind(node);
      if (kind) counts.allocations[kind]++;
    });
    counts.accesses += accesses.all;
    counts.safeAccesses += accesses.safe;
    counts.functions++;
    counts.unsafeMarks += marks;
    if (fn.dialect && marks === 0 && !accesses.trustsCallee) counts.safeFunctions++;
  }
  return files;
}

/** What a report says of a file's text. */
export interface Extent {
  readonly lines: number;
  readonly changedLines: number;
  readonly unanalysedLines: number;
  /** The functions of a file that could not be read. */
  readonly unreadFunctions: number;
}

/** A file's figures, from what `measure` gave for it before and after the patch. */
export function fileCounts(extent: Extent, before = noSafety(), after = noSafety()): Counts {
  const { accesses, safeAccesses, safeFunctions, pointers, safePointers, fatPointers } = after;
  return {
    accesses,
    safeAccesses,
    // A patch adds and removes a few accesses, as when a region replaces `free`. The share is what carries over.
    safeAccessesBefore: before.accesses === 0 ? 0 : Math.floor((before.safeAccesses * accesses) / before.accesses),
    functions: after.functions + extent.unreadFunctions,
    safeFunctions,
    pointers,
    safePointers,
    fatPointers,
    lines: extent.lines,
    // Added lines count as changed, but no more than the whole of a file can change.
    changedLines: Math.min(extent.changedLines, extent.lines),
    unanalysedLines: extent.unanalysedLines,
    safePointersBefore: before.safePointers,
    safeFunctionsBefore: before.safeFunctions,
  };
}

/** `program` is the port's output, and `anchor` takes a place in it to the text before the patch. */
export function grownStructs(program: Program, root: string, anchor: (at: Span) => Span): GrownStruct[] {
  return findGrowth(program)
    .map(({ at, ...growth }) => ({ ...growth, ...placeOf(anchor(at), root) }))
    .sort(comparePlaces);
}
