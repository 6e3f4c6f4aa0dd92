import type { Counts, FileReport, Totals } from './model.js';

export function sumFiles(files: readonly FileReport[]): Totals {
  const sum = (key: keyof Counts): number => files.reduce((total, file) => total + file[key], 0);
  return {
    files: files.length,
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
