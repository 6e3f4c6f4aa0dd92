// Made-up reports, for the views that do not care how a report came about.
import { sumFiles } from '../../src/report/counts.js';
import type { FileReport, Finding, Report } from '../../src/report/model.js';

export function fileReport(file: string, fields: Partial<FileReport> = {}): FileReport {
  return {
    file,
    status: 'ported',
    diff: '',
    functions: 4,
    safeFunctions: 4,
    safeFunctionsBefore: 0,
    pointers: 10,
    safePointers: 10,
    safePointersBefore: 0,
    fatPointers: 1,
    lines: 100,
    changedLines: 0,
    unanalysedLines: 0,
    ...fields,
  };
}

export function finding(fields: Partial<Finding> = {}): Finding {
  return {
    code: 'cast/int-to-pointer',
    file: 'src/a.c',
    line: 3,
    column: 12,
    message: '`cookie` is an integer',
    advice: 'Pass the pointer itself.',
    blocks: 1,
    frees: 1,
    source: '  int *p = (int *)cookie;',
    related: [],
    ...fields,
  };
}

export function report(files: readonly FileReport[], findings: readonly Finding[] = []): Report {
  const allocations = { region: 0, heap: 0, unchanged: 0 };
  return { formatVersion: 1, totals: sumFiles(files), files, findings, allocations, nextFiles: [] };
}
