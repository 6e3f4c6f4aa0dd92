// The part of the report that a route selects.
import { leadingTally, sumFiles } from '../../report/counts.js';
import { familyOf } from '../../report/format.js';
import type { FileReport, Finding, Report, Totals } from '../../report/model.js';
import { groupBy } from '../../util/collections.js';
import type { Route } from './route.js';

export const fileFilters = new Map<string, { label: string; test(file: FileReport): boolean }>([
  ['', { label: 'All files', test: () => true }],
  ['person', { label: 'Needs a person', test: needsPerson }],
  ['patch', { label: 'Has a patch to apply', test: (file) => file.diff !== '' }],
  ['unanalysed', { label: 'Not fully analysed', test: (file) => file.unanalysedLines > 0 }],
  ['done', { label: 'Safe today', test: (file) => file.status === 'ported' && !file.diff && !needsPerson(file) }],
]);

function needsPerson(file: FileReport): boolean {
  const { after, all } = leadingTally(file);
  return (
    after < all || file.safePointers < file.pointers || file.safeFunctions < file.functions || file.status === 'failed'
  );
}

export interface Selection {
  readonly files: readonly FileReport[];
  readonly findings: readonly Finding[];
  /** Whether a search or a filter is on, and not just a directory. */
  readonly filtered: boolean;
}

export function select(report: Report, { dir, q, show, family }: Route): Selection {
  const words = q.toLowerCase().split(/\s+/).filter(Boolean);
  const matches = (...texts: string[]): boolean => {
    const text = texts.join('\n').toLowerCase();
    return words.every((word) => text.includes(word));
  };
  const inDirectory = ({ file }: { file: string }): boolean => dir === '' || file.startsWith(`${dir}/`);
  const shown = report.files.filter((file) => inDirectory(file) && (fileFilters.get(show)?.test(file) ?? true));
  const names = new Set(shown.map(({ file }) => file));

  const findings = report.findings.filter(
    (finding) =>
      (show === '' ? inDirectory(finding) : names.has(finding.file)) &&
      (family === '' || familyOf(finding.code) === family) &&
      matches(finding.file, finding.code, finding.message, finding.source),
  );
  const withFindings = new Set(findings.map(({ file }) => file));
  return {
    files: shown.filter(({ file }) => withFindings.has(file) || (family === '' && matches(file))),
    findings,
    filtered: words.length > 0 || show !== '' || family !== '',
  };
}

/** A file, or a directory with all that is under it. */
export interface Entry {
  readonly name: string;
  readonly path: string;
  readonly isDirectory: boolean;
  readonly files: readonly FileReport[];
  readonly totals: Totals;
}

export function fileEntry(file: FileReport, dir: string): Entry {
  const name = file.file.slice(dir === '' ? 0 : dir.length + 1);
  return { name, path: file.file, isDirectory: false, files: [file], totals: sumFiles([file]) };
}

/** The deepest directory that holds all the files. */
export function commonDirectory(files: readonly FileReport[]): string {
  let common = files.at(0)?.file.split('/').slice(0, -1) ?? [];
  for (const { file } of files) {
    while (common.length > 0 && !file.startsWith(`${common.join('/')}/`)) common = common.slice(0, -1);
  }
  return common.join('/');
}

/** What a directory holds. A chain of directories with nothing else in them is one entry. */
export function entriesOf(dir: string, files: readonly FileReport[]): Entry[] {
  const start = dir === '' ? 0 : dir.length + 1;
  const groups = groupBy(files, ({ file }) => file.slice(start).replace(/(?<=.)\/.*/s, '/'));
  return [...groups].map(([name, members]) => {
    const path = commonDirectory(members);
    if (!name.endsWith('/') || path.length <= dir.length) return fileEntry(members[0], dir);
    return { name: `${path.slice(start)}/`, path, isDirectory: true, files: members, totals: sumFiles(members) };
  });
}
