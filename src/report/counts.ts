import { plural } from './format.js';
import type { Counts, FileReport, Totals } from './model.js';

export function sumFiles(files: readonly FileReport[]): Totals {
  const sum = (key: keyof Counts): number => files.reduce((total, file) => total + (file[key] ?? 0), 0);
  // A sum over only the files that were measured would pass for the whole.
  const measured = files.every(({ accesses }) => accesses !== undefined);
  return {
    files: files.length,
    ...(measured && {
      accesses: sum('accesses'),
      safeAccesses: sum('safeAccesses'),
      safeAccessesBefore: sum('safeAccessesBefore'),
    }),
    functions: sum('functions'),
    safeFunctions: sum('safeFunctions'),
    pointers: sum('pointers'),
    safePointers: sum('safePointers'),
    fatPointers: sum('fatPointers'),
    lines: sum('lines'),
    changedLines: sum('changedLines'),
    unanalysedLines: sum('unanalysedLines'),
    safePointersBefore: sum('safePointersBefore'),
    safeFunctionsBefore: sum('safeFunctionsBefore'),
  };
}

export type Unit = 'accesses' | 'pointers' | 'functions';

/** How many there are, and how many are safe before and after the patch. */
export interface Tally {
  readonly unit: Unit;
  readonly all: number;
  readonly before: number;
  readonly after: number;
}

export function pointerTally({ pointers, safePointersBefore, safePointers }: Counts): Tally {
  return { unit: 'pointers', all: pointers, before: safePointersBefore, after: safePointers };
}

export function functionTally({ functions, safeFunctionsBefore, safeFunctions }: Counts): Tally {
  return { unit: 'functions', all: functions, before: safeFunctionsBefore, after: safeFunctions };
}

/** Absent where the release that stored the counts did not measure accesses. */
export function accessTally({ accesses, safeAccessesBefore = 0, safeAccesses = 0 }: Counts): Tally | undefined {
  if (accesses === undefined) return undefined;
  return { unit: 'accesses', all: accesses, before: safeAccessesBefore, after: safeAccesses };
}

/** The figure to lead with. */
export function leadingTally(counts: Counts): Tally {
  return accessTally(counts) ?? pointerTally(counts);
}

const singular: Readonly<Record<Unit, string>> = { accesses: 'access', pointers: 'pointer', functions: 'function' };

export function countOf(count: number, unit: Unit): string {
  return plural(count, singular[unit], unit);
}
