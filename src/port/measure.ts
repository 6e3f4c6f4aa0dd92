// Counts what is safe in a program, file by file.
import { useSite } from '../source/spelling.js';
import type { Token } from '../source/token.js';
import { keyOf } from '../rewrite/edits.js';
import type { Report } from '../report/model.js';
import { declaredPointers } from '../types/declared.js';
import type { Program } from '../types/program.js';
import { calledName } from '../types/query.js';
import type { Expression } from '../types/tree.js';
import { walk } from '../types/walk.js';

export interface Safety {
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
  return { functions: 0, safeFunctions: 0, pointers: 0, safePointers: 0, fatPointers: 0, unsafeMarks: 0, allocations };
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
    walk(fn, (node) => {
      if (node.kind === 'block' && node.unsafe) marks++;
      const kind = (node.kind === 'new' || node.kind === 'call') && allocationKind(node);
      if (kind) counts.allocations[kind]++;
    });
    counts.functions++;
    counts.unsafeMarks += marks;
    if (fn.dialect && marks === 0) counts.safeFunctions++;
  }
  return files;
}
