// The order in which every view presents findings.
import { comparePlaces, compareText, familyOf, formatNumber, plural } from './format.js';
import type { Finding } from './model.js';

export type FindingKind = 'bug' | 'cause' | 'unread' | 'inactive' | 'internal' | 'other' | 'accepted';

export function kindOfFinding(finding: Finding): FindingKind {
  const family = familyOf(finding.code);
  if (finding.accepted !== undefined) return 'accepted';
  if (family === 'bug') return 'bug';
  if (family === 'internal') return 'internal';
  if (finding.blocks > 0) return 'cause';
  if (finding.code === 'input/not-analysed') return 'inactive';
  return family === 'input' || family === 'syntax' ? 'unread' : 'other';
}

/** The sections of a report, most urgent first. */
export const sectionTitles: Readonly<Record<FindingKind, string>> = {
  bug: 'Bugs in the original C',
  unread: 'Problems with the input',
  cause: 'Root causes, by the pointers that a fix frees',
  other: 'Other manual work',
  internal: 'Left unsafe by a fault in cyc-port',
  inactive: 'Code that was not analysed',
  accepted: 'Accepted',
};

export interface Section {
  readonly kind: FindingKind;
  readonly title: string;
  readonly findings: readonly Finding[];
}

export function compareByGain(a: Finding, b: Finding): number {
  return b.frees - a.frees || b.blocks - a.blocks || comparePlaces(a, b) || compareText(a.code, b.code);
}

export function sections(findings: readonly Finding[]): Section[] {
  return (Object.keys(sectionTitles) as FindingKind[])
    .map((kind) => ({
      kind,
      title: sectionTitles[kind],
      findings: findings.filter((finding) => kindOfFinding(finding) === kind).sort(compareByGain),
    }))
    .filter((section) => section.findings.length > 0);
}

/** What mending the finding is worth. Empty where it keeps no pointer raw. */
export function describeGain({ frees, blocks }: Finding): string {
  if (blocks === 0) return '';
  if (frees === 0) return `one of several causes that keep ${plural(blocks, 'pointer')} raw`;
  const shared = blocks > frees ? `, and ${formatNumber(blocks - frees)} more once other causes are fixed too` : '';
  return `a fix frees ${plural(frees, 'pointer')}${shared}`;
}
