// The order in which every view presents findings.
import { comparePlaces, compareText, familyOf, formatNumber, formatPlace, plural } from './format.js';
import type { Finding, Place } from './model.js';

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

export const growthTitle = 'Structs that are larger than in C';

export interface Section {
  readonly kind: FindingKind;
  readonly title: string;
  readonly findings: readonly Finding[];
  readonly tasks: readonly Task[];
}

function compareByGain(a: Finding, b: Finding): number {
  return b.frees - a.frees || b.blocks - a.blocks || comparePlaces(a, b) || compareText(a.code, b.code);
}

/** `all` is where to look for the partners of a cause, when `findings` are a selection. */
export function sections(findings: readonly Finding[], all = findings): Section[] {
  return (Object.keys(sectionTitles) as FindingKind[])
    .map((kind) => ({
      kind,
      title: sectionTitles[kind],
      findings: findings.filter((finding) => kindOfFinding(finding) === kind).sort(compareByGain),
    }))
    .filter((section) => section.findings.length > 0)
    .map((section) => ({
      ...section,
      tasks:
        section.kind === 'cause'
          ? rankCauses(section.findings, all)
          : section.findings.map((finding) => ({ findings: [finding], frees: finding.frees })),
    }));
}

/** What mending the finding is worth. Empty where it keeps no pointer raw. */
export function describeGain({ frees, blocks, together }: Finding): string {
  if (blocks === 0) return '';
  if (together)
    return `a fix frees ${plural(together.frees, 'pointer')}, along with ${plural(together.causes.length, 'other fix', 'other fixes')}`;
  if (frees === 0) return `one of several causes that keep ${plural(blocks, 'pointer')} raw`;
  const shared = blocks > frees ? `, and ${formatNumber(blocks - frees)} more once other causes are fixed too` : '';
  return `a fix frees ${plural(frees, 'pointer')}${shared}`;
}

/** One piece of work: a finding, or root causes that free their pointers only when all are mended. */
export interface Task {
  readonly findings: readonly Finding[];
  readonly frees: number;
}

/** Root causes by the pointers freed for each place mended. A cause may be in several tasks, but leads at most one. */
function rankCauses(causes: readonly Finding[], all: readonly Finding[]): Task[] {
  const keyOf = (cause: Place & { readonly code: string }): string => `${formatPlace(cause)} ${cause.code}`;
  const byKey = new Map(all.map((finding) => [keyOf(finding), finding]));
  const taskOf = (finding: Finding): Task => {
    const partners = finding.together?.causes.flatMap((cause) => byKey.get(keyOf(cause)) ?? []) ?? [];
    const whole = partners.length === finding.together?.causes.length;
    return whole
      ? { findings: [finding, ...partners], frees: finding.together.frees }
      : { findings: [finding], frees: finding.frees };
  };
  const worth = ({ frees, findings }: Task): number => frees / findings.length;
  const placed = new Set<Finding>();
  return causes
    .map(taskOf)
    .sort((a, b) => worth(b) - worth(a) || compareByGain(a.findings[0], b.findings[0]))
    .filter(({ findings }) => {
      if (placed.has(findings[0])) return false;
      for (const finding of findings) placed.add(finding);
      return true;
    });
}

export function describeTask({ findings, frees }: Task): string {
  return `${plural(findings.length, 'cause')} that together free ${plural(frees, 'pointer')}`;
}
