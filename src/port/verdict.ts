// The checker's word on a draft, and whose fault its errors are.
import { findErrors } from '../check/check.js';
import { useSite } from '../source/spelling.js';
import type { Diagnostic, Span } from '../source/token.js';
import type { Change } from '../infer/stage.js';
import { renderDiagnostics } from '../report/problems.js';
import type { Program } from '../types/program.js';
import type { ExternalDeclaration } from '../types/tree.js';
import type { Draft, Version } from './draft.js';

export interface Rejection extends Diagnostic {
  /** Absent when the text no longer parses. */
  readonly within?: ExternalDeclaration;
}

const verdicts = new WeakMap<Program, Rejection[]>();

function findRejections(draft: Draft): Rejection[] {
  const unreadable = draft.units().flatMap((unit) => unit.errors);
  if (unreadable.length > 0) return unreadable;
  const program = draft.program();
  if (!verdicts.has(program))
    verdicts.set(
      program,
      draft.timed('check', () => findErrors(program)),
    );
  return verdicts.get(program)!;
}

export function judge(draft: Draft): Rejection[] {
  const errors = findRejections(draft);
  if (process.env.CYC_PORT_DEBUG && errors.length > 0) {
    // These quote text that is about to be withdrawn, so nothing else can show it.
    process.stderr.write(renderDiagnostics(errors.slice(0, 200), process.cwd(), { colour: false }));
  }
  return errors;
}

export function overlaps(a: Span, b: Span): boolean {
  return a.file.path === b.file.path && a.start <= b.end && b.start <= a.end;
}

/** The line or lines of an error and its related places, before the port. */
export function linesOf(draft: Draft, { at, related = [] }: Diagnostic): Span[] {
  return [at, ...related.map((each) => each.at)].map((span) => {
    const { file, start, end } = draft.anchor(span);
    const stop = file.text.indexOf('\n', end);
    return { file, start: file.text.lastIndexOf('\n', start) + 1, end: stop < 0 ? file.text.length : stop };
  });
}

/** The changes, made to `base`, that touch the line of an error or, failing that, the declaration that holds it. */
export function blame(
  draft: Draft,
  base: Version,
  changes: readonly Change[],
  errors: readonly Rejection[],
): Set<string> {
  const footprints = changes.map(({ key, edits, affects = [] }) => ({
    key,
    spans: [...edits, ...affects].map((span) => draft.anchor(span, base)),
  }));
  const touching = (places: readonly Span[]): string[] =>
    footprints
      .filter(({ spans }) => spans.some((span) => places.some((at) => overlaps(span, at))))
      .map(({ key }) => key);
  return new Set(
    errors.flatMap((error) => {
      const near = touching(linesOf(draft, error));
      if (near.length > 0 || !error.within) return near;
      const [first, last] = [useSite(error.within.first), useSite(error.within.last)];
      return first.file === last.file
        ? touching([draft.anchor({ file: first.file, start: first.start, end: last.end })])
        : [];
    }),
  );
}
