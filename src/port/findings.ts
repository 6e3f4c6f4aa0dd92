// Turns the analyses' notes into the report's findings and explanations.
import type { Reason } from '../infer/context.js';
import type { RootCause } from '../infer/pointers/causes.js';
import { isInside } from '../project/paths.js';
import { acceptance } from '../report/accept.js';
import { codeEntry } from '../report/codes/index.js';
import { comparePlaces, compareText, formatPlace } from '../report/format.js';
import { withPartners } from '../report/joint.js';
import type { Finding, Step } from '../report/model.js';
import { placeOf } from '../report/place.js';
import { decodeBytes, lineText } from '../source/file.js';
import type { Diagnostic, Span } from '../source/token.js';
import type { Explanation } from './result.js';

function toStep({ at, message }: { at: Span; message: string }, root: string): Step {
  return { ...placeOf(at, root), message: decodeBytes(message) };
}

function toFinding(note: Diagnostic | RootCause, root: string): Finding {
  const { code, at, hint, related = [] } = note;
  const step = toStep(note, root);
  const ours = !at.file.system && isInside(root, at.file.path);
  const accepted = acceptance(at.file, step.line);
  return {
    code,
    ...step,
    advice: hint ? decodeBytes(hint) : (codeEntry(code)?.advice ?? ''),
    blocks: 'blocks' in note ? note.blocks : 0,
    frees: 'frees' in note ? note.frees : 0,
    source: ours ? decodeBytes(lineText(at.file, step.line)) : '',
    related: related.map((each) => toStep(each, root)),
    ...(accepted !== undefined && { accepted }),
  };
}

/** In order, and once each: a header's finding is made by every unit that includes it. */
export function toFindings(notes: readonly (Diagnostic | RootCause)[], root: string): Finding[] {
  const distinct = new Map<string, Finding>();
  const kept = new Map<Finding, readonly number[]>();
  for (const note of notes) {
    const finding = toFinding(note, root);
    const key = `${formatPlace(finding)} ${finding.code}`;
    if ((distinct.get(key)?.blocks ?? -1) < finding.blocks) distinct.set(key, finding);
    if ('kept' in note) kept.set(finding, note.kept);
  }
  const ordered = [...distinct.values()].sort((a, b) => comparePlaces(a, b) || compareText(a.code, b.code));
  return withPartners(ordered, (finding) => kept.get(finding) ?? []);
}

export function explain(
  reasons: readonly Reason[],
  anchor: (at: Span) => Span,
  root: string,
  path: string,
  line: number,
): Explanation[] {
  const distinct = new Map<string, Explanation>();
  const step = ({ at, message }: { at: Span; message: string }): Step => toStep({ at: anchor(at), message }, root);
  for (const reason of reasons) {
    const head = reason.at.file.path === path ? step(reason) : undefined;
    if (head?.line === line) distinct.set(`${head.column} ${head.message}`, { ...head, chain: reason.chain.map(step) });
  }
  return [...distinct.values()].sort((a, b) => a.column - b.column);
}
