// What there is to say about a change. Edits are only proposed here: trying them is slow, and waits for the cap.
import { lexFile } from '../cparse/lex.js';
import { createSourceFile, encodeBytes, lineText, locate } from '../source/file.js';
import type { SourceFile, Token } from '../source/token.js';
import type { PortResult } from '../port/result.js';
import { acceptance } from '../report/accept.js';
import { codeEntry } from '../report/codes/index.js';
import { describeGain, kindOfFinding } from '../report/findings.js';
import { plural } from '../report/format.js';
import type { Finding, Problem, Step } from '../report/model.js';
import { applyEdits, orderEdits } from '../rewrite/edits.js';
import { groupBy } from '../util/collections.js';
import type { Change, TouchedFile } from './change.js';
import { hunksBetween, overlap, type Hunk } from './hunks.js';
import type { CommentKind } from './model.js';

/** Files are named as the analysis names them. */
export interface Draft extends Step {
  readonly kind: CommentKind;
  readonly code: string;
  readonly advice: string;
  readonly related: readonly Step[];
  /** Orders drafts of one kind, heaviest first. */
  readonly weight?: number;
  /** Edits that answer the comment, though they may need others to pass the checker. */
  readonly hunks?: readonly Hunk[];
  /** The checker error that an edit must remove. */
  readonly error?: Problem;
  /** What the comment is about, whichever line it sits on. */
  readonly cause?: Finding;
}

/** The `@raw` and `@unsafe` in a text, as the tokens of their `@`. */
function unsafeMarks(file: SourceFile): { at: Token; word: string }[] {
  return lexFile(file).flatMap((at, index, tokens) => {
    const next = tokens.at(index + 1);
    const isMark = at.text === '@' && next?.start === at.end && (next.text === 'raw' || next.text === 'unsafe');
    return isMark ? [{ at, word: next.text }] : [];
  });
}

function countMarks(text: string): number {
  return text.includes('@') ? unsafeMarks(createSourceFile('lines.cyc', text)).length : 0;
}

/** How many `@raw` and `@unsafe` a hunk adds. Negative if it takes some away. */
export function marksAdded({ before, after }: Hunk): number {
  return countMarks(after) - countMarks(before);
}

/** The port's edits, but for the line that marks a file as ported. */
export function portHunks(change: Change, { changes }: PortResult): Hunk[] {
  const touched = new Set(change.files.map(({ file }) => file));
  return changes.flatMap(({ file: name, after }) => {
    const file = change.source(name);
    if (!file || !(file.dialect || touched.has(file))) return [];
    const text = after.toString('latin1');
    return hunksBetween(file, file.dialect ? text : text.replace(/#pragma cyclone\r?\n/, ''));
  });
}

/** Moves a draft to a place that the change wrote, where one is involved. */
function anchored(change: Change, draft: Draft): Draft {
  const anchor = change.wroteLine(draft) ? undefined : draft.related.findLast(change.wroteLine);
  if (!anchor) return draft;
  const { file, line, column, message } = draft;
  return {
    ...draft,
    ...anchor,
    message,
    related: [...draft.related, { file, line, column, message: 'it shows here' }],
  };
}

function fixHunks(change: Change, { fix }: Problem): Hunk[] {
  return [...groupBy(fix, (edit) => edit.file)].flatMap(([name, edits]) => {
    const file = change.source(name);
    if (!file) return [];
    const inBytes = edits.map((edit) => ({ ...edit, file, text: encodeBytes(edit.text) }));
    return hunksBetween(file, applyEdits(file.text, orderEdits(inBytes)));
  });
}

export function errorDrafts(change: Change, errors: readonly Problem[], atBase: readonly Problem[]): Draft[] {
  const added = new Set(change.added(errors, atBase));
  return errors
    .filter((error) => added.has(error) || change.wroteLine(error))
    .map((error) => anchored(change, { ...error, kind: 'error', error, hunks: fixHunks(change, error) }));
}

export function findingDrafts(change: Change, newFindings: readonly Finding[]): Draft[] {
  return newFindings.flatMap((finding) => {
    const kind = kindOfFinding(finding);
    if (kind === 'accepted' || kind === 'internal') return [];
    const gain = describeGain(finding);
    const draft = anchored(change, {
      ...finding,
      kind: kind === 'bug' ? 'bug' : 'blocker',
      message: gain ? `${finding.message} (${gain})` : finding.message,
      weight: finding.blocks,
    });
    return kind === 'bug' || change.wroteLine(draft) ? [draft] : [];
  });
}

function ownDraft(kind: CommentKind, code: string, file: string, line: number, message: string): Draft {
  return { kind, code, file, line, column: 1, message, advice: codeEntry(code)?.advice ?? '', related: [] };
}

/** A line on which the change wrote `@raw` or `@unsafe`. */
interface MarkedLine {
  readonly touched: TouchedFile;
  readonly line: number;
  readonly isCode: boolean;
}

function markedLines(touched: TouchedFile): MarkedLine[] {
  const { file, written } = touched;
  if (!file.dialect) return [];
  const marks = unsafeMarks(file).map(({ at, word }) => ({ line: locate(at).line, word }));
  return written.flatMap((range) => {
    const here = marks.filter(({ line }) => overlap(range, { first: line, last: line }));
    if (here.length <= countMarks(range.replaced.join('\n'))) return [];
    const oldLines = new Set(range.replaced.map((text) => text.trim()));
    return [...groupBy(here, ({ line }) => line)]
      .filter(([line]) => !oldLines.has(lineText(file, line).trim()) && acceptance(file, line) === undefined)
      .map(([line, group]) => ({ touched, line, isCode: group.some(({ word }) => word === 'unsafe') }));
  });
}

const placesNamed = 10;

/** One draft for each root cause of the new marks, on the cause's own line if that is marked too. */
export function unsafeDrafts(change: Change, port: PortResult, newFindings: readonly Finding[]): Draft[] {
  const lineOf = ({ file, line }: Pick<Step, 'file' | 'line'>): string => `${file}:${line}`;
  const findings = groupBy(port.report.findings, lineOf);
  const findingAt = (place: Pick<Step, 'file' | 'line'>): Finding | undefined =>
    findings.get(lineOf(place))?.toSorted((a, b) => b.blocks - a.blocks)[0];
  const isNew = new Set(newFindings);

  const traced = change.files.flatMap(markedLines).flatMap(({ touched, line, isCode }) => {
    const here = { file: touched.name, line };
    const chains = port.why(here.file, line).flatMap(({ chain }) => (chain.length > 0 ? [chain] : []));
    const chain = chains.findLast((steps) => findingAt(steps.at(-1)!)) ?? chains.at(-1) ?? [];
    const root = chain.at(-1) ?? here;
    const cause = findingAt(root);
    if (cause?.accepted !== undefined || (touched.newlyPorted && !(cause && isNew.has(cause)))) return [];
    return [{ ...here, isCode, chain, cause, root: lineOf(root) }];
  });

  return [...groupBy(traced, ({ root }) => root)].map(([root, group]) => {
    const head = group.find((mark) => lineOf(mark) === root) ?? group[0];
    const { file, line, chain, cause } = head;
    const others = group.filter((mark) => mark !== head).map(lineOf);
    const named = [...others.slice(0, placesNamed), ...(others.length > placesNamed ? ['…'] : [])];
    const what = head.isCode
      ? 'new `@unsafe` code, which the checker does not vouch for'
      : 'a new `@raw` pointer, which only `@unsafe` code can follow';
    const spread = `. The same cause marks ${plural(others.length, 'more line')}: ${named.join(', ')}`;
    const draft = ownDraft('unsafe', 'review/new-unsafe', file, line, others.length > 0 ? what + spread : what);
    const advice = [cause?.advice, draft.advice].filter(Boolean).join(' ');
    return { ...draft, advice, related: chain.length === 0 && cause ? [cause] : chain, weight: cause?.blocks, cause };
  });
}

/** Whether a hunk does nothing but turn `*` into `@`. */
function onlyRulesOutNull({ before, after }: Hunk): boolean {
  const blurred = (text: string): string => text.replaceAll('@', '*').replace(/\s/g, '');
  return blurred(before) === blurred(after) && after.split('@').length > before.split('@').length;
}

/** Hunks this close are about the same thing, such as a `@raw` parameter and the `@unsafe` block that uses it. */
const neighbourhood = 8;

export function tighterDrafts({ file, name, written }: TouchedFile, hunks: readonly Hunk[]): Draft[] {
  if (!file.dialect) return [];
  return written.flatMap((range) => {
    const groups: Hunk[][] = [];
    for (const hunk of hunks) {
      if (hunk.file !== file || !overlap(range, hunk) || acceptance(file, hunk.first) !== undefined) continue;
      if (marksAdded(hunk) >= 0 && !onlyRulesOutNull(hunk)) continue;
      const group = groups.at(-1);
      if (group && hunk.last - group[0].first < neighbourhood) group.push(hunk);
      else groups.push([hunk]);
    }
    return groups.map((group) => {
      const weight = group.reduce((sum, hunk) => sum - marksAdded(hunk), 0);
      const message =
        weight > 0
          ? 'this can be safe: nothing needs its `@raw` or `@unsafe`'
          : 'null never comes here, so `*` can be `@`';
      const draft = ownDraft('tighter', 'review/tighter', name, Math.max(group[0].first, range.first), message);
      return { ...draft, advice: '', weight, hunks: group };
    });
  });
}

const hunksShown = 40;

/** One draft for each run of written lines in an unported file. */
export function annotationDrafts({ file, name, written }: TouchedFile, hunks: readonly Hunk[]): Draft[] {
  if (file.dialect) return [];
  return written.flatMap((range) => {
    const inside = hunks.filter((hunk) => hunk.file === file && overlap(range, hunk));
    if (inside.every(({ before, after }) => before.trim() === after.trim())) return [];
    const line = Math.max(inside[0].first, range.first);
    const draft = ownDraft('annotations', 'review/annotations', name, line, 'a port of this file would write');
    const advice = inside.length > hunksShown ? 'These are the first edits. `cyc-port FILE` prints them all.' : '';
    const weight = inside.reduce((sum, hunk) => sum + marksAdded(hunk), 0);
    return [{ ...draft, advice, weight, hunks: inside.slice(0, hunksShown) }];
  });
}
