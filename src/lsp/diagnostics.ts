// Errors as the user types, in two passes. The quick one parses the edited file's unit again and judges only the
// function that the edit is in, or the unit if the edit is elsewhere: the checker needs nothing but prototypes of the
// rest. Once typing pauses, a helper runs `cyc-port check` on the whole project, and its verdict replaces the quick one.
import { resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type { Diagnostic as Published } from 'vscode-languageserver';
import { errorsIn, judge } from '../check/check.js';
import type { CheckReport } from '../report/model.js';
import { toProblem } from '../report/place.js';
import { locate } from '../source/file.js';
import { useSite } from '../source/spelling.js';
import type { Diagnostic, SourceFile, Span } from '../source/token.js';
import { intactPart, link } from '../types/link.js';
import type { FunctionDefinition } from '../types/tree.js';
import { groupBy } from '../util/collections.js';
import { Helper } from './helper.js';
import { carryOver, type Mark, toMark } from './problems.js';
import type { Session, View } from './session.js';

/** How long typing must pause before the whole project is checked. */
const PAUSE_MS = 500;

/** The stretch of the old text that was replaced. */
function difference(old: SourceFile, now: SourceFile): Span {
  const shortest = Math.min(old.text.length, now.text.length);
  let start = 0;
  while (start < shortest && old.text.charCodeAt(start) === now.text.charCodeAt(start)) start++;
  let kept = 0;
  const fromEnd = ({ text }: SourceFile): number => text.charCodeAt(text.length - 1 - kept);
  while (kept < shortest - start && fromEnd(old) === fromEnd(now)) kept++;
  return { file: old, start, end: old.text.length - kept };
}

/** The function whose body holds the text from `start` to `end`, with the offsets of its braces. */
function bodyAround(
  { file, unit }: View,
  start: number,
  end: number,
): { fn: FunctionDefinition; open: number; close: number } | undefined {
  for (const fn of unit.declarations) {
    if (fn.kind !== 'function' || fn.body.first.file !== file || fn.body.first.expansion || fn.last.expansion) continue;
    const [open, close] = [fn.body.first.start, fn.last.start];
    if (fn.last.file === file && open < start && end <= close) return { fn, open, close };
  }
  return undefined;
}

/** The one function that differs between two views of a file, if nothing else can mean anything new. */
function editedFunction(old: View, now: View): FunctionDefinition | undefined {
  const others = ({ file, unit }: View): SourceFile[] => unit.files.filter((other) => other !== file);
  const [before, after] = [others(old), others(now)];
  if (before.length !== after.length || before.some((file, index) => file !== after[index])) return undefined;
  const { start, end } = difference(old.file, now.file);
  const growth = now.file.text.length - old.file.text.length;
  const [was, is] = [bodyAround(old, start, end), bodyAround(now, start, end + growth)];
  if (!was || !is || is.open !== was.open || is.close !== was.close + growth) return undefined;
  // A directive in the body may reach beyond it.
  const directives = (text: string): string | undefined =>
    text.match(/^[ \t]*#[ \t]*(?:define|undef|pragma|include).*(?:\\\r?\n.*)*/gm)?.join();
  return directives(old.file.text) === directives(now.file.text) ? is.fn : undefined;
}

export class Diagnostics {
  /** By path. Their places are in `texts`. */
  private readonly marks = new Map<string, readonly Mark[]>();
  private readonly texts = new Map<string, SourceFile>();
  /** Each open file as the quick pass last judged it. */
  private readonly judged = new Map<string, View>();
  private readonly helper = new Helper();
  private queue: string[] = [];
  private timer: NodeJS.Timeout | undefined;
  private isChecking = false;

  constructor(
    private readonly session: Session,
    private readonly publish: (uri: string, diagnostics: Published[]) => void,
    private readonly fail: (error: unknown) => void,
  ) {}

  /** The marks of the file as it is now. */
  marksOf(path: string): readonly Mark[] {
    this.judgeFile(path);
    return this.marks.get(path) ?? [];
  }

  /** Judges the open files again, `first` before the others. A later call takes over from this one. */
  update(first?: string): void {
    const queue = (this.queue = [...new Set([...(first ? [first] : []), ...this.session.openPaths])]);
    clearTimeout(this.timer);
    void (async () => {
      for (const path of queue) {
        await setImmediate();
        if (this.queue !== queue) return;
        if (this.session.openPaths.includes(path)) this.judgeFile(path);
      }
      this.timer = setTimeout(() => void this.checkProject().catch(this.fail), PAUSE_MS);
    })().catch(this.fail);
  }

  /** The helper's view of the disk is out of date. */
  restart(): void {
    this.helper.stop();
    this.update();
  }

  close(path: string, uri: string): void {
    for (const table of [this.marks, this.texts, this.judged]) table.delete(path);
    this.publish(uri, []);
    this.restart();
  }

  private show(path: string, marks: readonly Mark[]): void {
    const distinct = groupBy(
      marks,
      ({ diagnostic: { code, range } }) => `${code} ${range.start.line} ${range.start.character}`,
    );
    const shown = [...distinct.values()].map(([mark]) => mark);
    if (shown.length > 0) this.marks.set(path, shown);
    else this.marks.delete(path);
    this.publish(
      this.session.uriOf(path),
      shown.map(({ diagnostic }) => diagnostic),
    );
  }

  /** Moves every mark along with the edits that have been made to a file since they were placed. */
  private follow(file: SourceFile): void {
    const { path } = file;
    const old = this.texts.get(path) ?? file;
    this.texts.set(path, file);
    if (old.text === file.text) return;
    const { start, end } = difference(old, file);
    const lineOf = (source: SourceFile, offset: number): number => locate({ file: source, start: offset }).line - 1;
    const last = lineOf(old, end);
    const added = lineOf(file, end + file.text.length - old.text.length) - last;
    const change = { uri: this.session.uriOf(path), first: lineOf(old, start), last, added };
    for (const [home, marks] of this.marks) {
      const uri = this.session.uriOf(home);
      this.marks.set(
        home,
        marks.flatMap((mark) => carryOver(mark, uri, change) ?? []),
      );
    }
  }

  private judgeFile(path: string): void {
    const { session } = this;
    if (session.read(path)?.system) return;
    const view = session.view(path);
    const { file, unit } = view;
    const old = this.judged.get(path);
    if (old?.unit === unit) return;
    this.judged.set(path, view);
    this.follow(file);
    const toMarks = (found: readonly Diagnostic[], origin: Mark['origin']): Mark[] =>
      found.filter(({ at }) => at.file === file).map((each) => toMark(session, toProblem(each, session.root), origin));

    const fn = old && editedFunction(old, view);
    const intact = intactPart(unit);
    const isJudged = !fn?.broken && (file.dialect || unit.errors.length === 0);
    const verdict = !isJudged ? undefined : fn ? errorsIn(link([intact]), intact, fn) : judge(link([intact]));
    const [first, last] = fn ? [fn.first, fn.last].map((token) => locate(useSite(token)).line - 1) : [0, Infinity];
    // Most warnings take the whole project to find, so they stay until it has been checked again.
    const kept = (this.marks.get(path) ?? []).filter(
      ({ origin, diagnostic: { range } }) =>
        origin === 'warning' || (origin === 'error' && (range.start.line < first || range.start.line > last)),
    );
    this.show(path, [
      ...toMarks([...unit.errors, ...faultElsewhere(view)], 'parser'),
      ...toMarks(verdict?.errors ?? [], 'error'),
      ...toMarks(verdict?.warnings ?? [], 'warning'),
      ...kept,
    ]);
  }

  private async checkProject(): Promise<void> {
    const { session } = this;
    if (this.isChecking || !session.project) return;
    const { version, options, overlays } = session;
    this.isChecking = true;
    const report = await this.helper.run('check', { options, overlays }).finally(() => (this.isChecking = false));
    if (report && session.version === version) this.adopt(report);
    else this.update();
  }

  private adopt({ errors, warnings }: CheckReport): void {
    const { session } = this;
    const found = [
      ...errors.map((problem) => ({ problem, origin: 'error' as const })),
      ...warnings.map((problem) => ({ problem, origin: 'warning' as const })),
    ];
    const byPath = groupBy(found, ({ problem }) => resolve(session.root, problem.file));
    const named = new Set(session.project?.named);
    for (const path of new Set([...this.marks.keys(), ...byPath.keys()])) {
      const old = this.marks.get(path) ?? [];
      const marks = (byPath.get(path) ?? []).map(({ problem, origin }) => toMark(session, problem, origin));
      // The project's check says nothing of an open file that is no part of it.
      const own = this.judged.has(path) ? old.filter(({ origin }) => origin === 'parser' || !named.has(path)) : [];
      const file = session.read(path);
      if (file) this.texts.set(path, file);
      this.show(path, [...own, ...marks]);
    }
  }
}

/** The unit's first error, if it lies in another file: it may keep this one from being read. */
function faultElsewhere({ file, unit }: View): Diagnostic[] {
  const [error] = unit.errors;
  if (!error || error.at.file === file) return [];
  const { code, at, message, hint } = error;
  const name = at.file.path.slice(at.file.path.lastIndexOf('/') + 1);
  const start = Math.max(file.text.indexOf(name), 0);
  const end = start > 0 ? start + name.length : start;
  return [{ code, at: { file, start, end }, message: `in ${name}: ${message}`, hint, related: [{ at, message }] }];
}
