// From drafts to comments: the most important first, each with the edit that the checker agrees to.
import { decodeBytes, lineText } from '../source/file.js';
import { comparePlaces, compareText } from '../report/format.js';
import type { Step } from '../report/model.js';
import { relativePath } from '../report/place.js';
import { fingerprints } from '../report/sarif.js';
import type { Change, Identity } from './change.js';
import { marksAdded, type Draft } from './drafts.js';
import { collide, joinHunks, overlap, patchOf, survivesAsText, type Hunk } from './hunks.js';
import { commentKinds, type Review, type ReviewComment } from './model.js';
import type { Verifier } from './verify.js';

/** A suggestion is read in full before it is accepted. Edits further apart than this make a better patch. */
const longestSuggestion = 12;

type Remedy = Partial<Pick<ReviewComment, 'line' | 'endLine' | 'advice' | 'suggestion' | 'patch'>>;

function compareDrafts(a: Draft, b: Draft): number {
  return (
    commentKinds.indexOf(a.kind) - commentKinds.indexOf(b.kind) ||
    (b.weight ?? 0) - (a.weight ?? 0) ||
    comparePlaces(a, b) ||
    compareText(a.code, b.code)
  );
}

/** The port's hunks that could help a draft, nearest first. Making code `@unsafe` mends nothing. */
function helpers(draft: Draft, change: Change, pool: readonly Hunk[], wanted: readonly Hunk[]): Hunk[] {
  const file = change.source(draft.file);
  const distance = (hunk: Hunk): number => (hunk.file === file ? Math.abs(hunk.first - draft.line) : 2 ** 30);
  return pool.filter((hunk) => !wanted.some((other) => collide(other, hunk))).sort((a, b) => distance(a) - distance(b));
}

function remedyOf(draft: Draft, hunks: readonly Hunk[], change: Change, verifier: Verifier): Remedy {
  if (change.wroteLine(draft) && hunks.every(({ file }) => file === change.source(draft.file))) {
    const hunk = joinHunks(hunks);
    const fits = hunk.last - hunk.first < longestSuggestion && change.wrote(hunk.file, hunk);
    if (fits && survivesAsText(hunk.after) && verifier.approve(hunk)) {
      return { line: hunk.first, endLine: hunk.last, suggestion: decodeBytes(hunk.after) };
    }
  }
  const patch = patchOf(hunks, change.root);
  return patch ? { patch } : { advice: `${draft.advice} The fix has bytes that a comment cannot carry.`.trim() };
}

/** Nothing from outside the repository is named or quoted. */
function toComment(draft: Draft, remedy: Remedy, change: Change): Omit<ReviewComment, 'fingerprint'> | undefined {
  const inRepository = ({ file: name, line, column, message }: Step): Step[] => {
    const file = change.source(name);
    return file ? [{ file: relativePath(change.root, file.path), line, column, message }] : [];
  };
  const file = change.source(draft.file);
  if (!file) return undefined;
  const { kind, code, advice } = draft;
  const line = remedy.line ?? draft.line;
  const source = decodeBytes(lineText(file, line));
  const moved = line !== draft.line;
  const column = moved || draft.column === 1 ? Math.max(source.search(/\S/), 0) + 1 : draft.column;
  const shownAt = moved && draft.error ? [{ ...draft, message: 'it shows here' }] : [];
  return {
    kind,
    code,
    ...inRepository({ ...draft, line, column })[0],
    endLine: line,
    advice,
    source,
    related: [...draft.related, ...shownAt].flatMap(inRepository),
    ...remedy,
  };
}

export function chooseComments(
  drafts: readonly Draft[],
  portHunks: readonly Hunk[],
  change: Change,
  verifier: Verifier,
  cap: number,
): Pick<Review, 'comments' | 'elsewhere' | 'omitted'> {
  const pool = portHunks.filter((hunk) => hunk.file.dialect && marksAdded(hunk) <= 0);
  const offered: Hunk[] = [];
  const isOffered = (hunk: Hunk): boolean => offered.some((other) => collide(other, hunk));
  const spoken = new Set<string>();
  const chosen: { comment: Omit<ReviewComment, 'fingerprint'>; identity: Identity; onChange: boolean }[] = [];
  let omitted = 0;

  function solve(draft: Draft): readonly Hunk[] | undefined {
    const wanted = draft.hunks ?? [];
    const together = verifier.complete(wanted, helpers(draft, change, pool, wanted), draft.error);
    if (together || !draft.error || wanted.length === 0) return together;
    return verifier.complete([], helpers(draft, change, pool, []), draft.error);
  }

  /** A line whose mark can simply go needs the edit, and not a warning too. */
  function removalOf({ file, line }: Draft): Draft | undefined {
    const removes = (hunk: Hunk): boolean => overlap(hunk, { first: line, last: line }) && marksAdded(hunk) < 0;
    const removal = drafts.find(
      (draft) => draft.kind === 'tighter' && draft.file === file && draft.hunks?.some(removes),
    );
    return removal && solve(removal) && removal;
  }

  const lineOf = ({ file, line }: Step): string => `${file}:${line}`;
  for (const original of drafts.toSorted(compareDrafts)) {
    const hasRoom = chosen.length < cap;
    const draft = (original.kind === 'unsafe' && hasRoom && removalOf(original)) || original;
    if (draft.kind === 'tighter' && draft.hunks?.some(isOffered)) continue;
    if ((draft.kind === 'blocker' || draft.kind === 'tighter') && spoken.has(lineOf(draft))) continue;
    if (!hasRoom) {
      omitted++;
      continue;
    }

    let remedy: Remedy = {};
    if (draft.kind === 'annotations') {
      remedy = { patch: patchOf(draft.hunks ?? [], change.root) };
    } else if (draft.kind === 'error' || draft.kind === 'tighter') {
      const hunks = solve(draft);
      if (!hunks && draft.kind === 'tighter') continue;
      if (hunks?.every((hunk) => offered.some((other) => collide(other, hunk) && other.after === hunk.after))) {
        remedy = { advice: `The edit to line ${hunks[0].first} in another comment mends this too.` };
      } else if (hunks) {
        remedy = remedyOf(draft, hunks, change, verifier);
      }
      offered.push(...(hunks ?? []));
    }
    spoken.add(lineOf(draft));
    // The cause of new unsafe code is told with it, and needs no comment of its own.
    if (draft.kind === 'unsafe') for (const step of draft.related.slice(-1)) spoken.add(lineOf(step));
    const comment = toComment(draft, remedy, change);
    if (!comment) continue;
    const identity = draft.cause ? { ...draft.cause, code: comment.code } : comment;
    chosen.push({ comment, identity, onChange: change.wroteLine(draft) });
  }

  const names = fingerprints(chosen.map(({ identity }) => identity));
  const select = (wanted: boolean): ReviewComment[] =>
    chosen.flatMap(({ comment, onChange }, at) => (onChange === wanted ? { ...comment, fingerprint: names[at] } : []));
  return { comments: select(true), elsewhere: select(false), omitted };
}
