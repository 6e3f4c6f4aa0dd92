// Runs the stages of a port in order. The checker judges each result, and a rejected one is retried more cautiously.
import type { Diagnostic, Edit, SourceFile, Span } from '../source/token.js';
import { genericsStage } from '../infer/generics/index.js';
import { lifetimesStage } from '../infer/lifetimes/index.js';
import { findBugs } from '../infer/ownership/index.js';
import { locksStage } from '../infer/locks/index.js';
import type { RootCause } from '../infer/pointers/causes.js';
import { inferPointers, type Caution } from '../infer/pointers/index.js';
import type { Proposal, Reason, Stage, StageContext } from '../infer/stage.js';
import { tagsStage } from '../infer/tags/lengths.js';
import { markFunction } from '../rewrite/unsafe.js';
import type { Draft, Version } from './draft.js';
import type { Scope } from './scope.js';
import { blame, judge, linesOf, overlaps, type Rejection } from './verdict.js';

/** What the stages have to say. Findings are placed in the files before the port. */
export interface Notes {
  readonly findings: (Diagnostic | RootCause)[];
  readonly reasons: { readonly version: Version; readonly reasons: readonly Reason[] }[];
}

export interface Settings {
  readonly allocators: readonly string[];
  /** Keeps the reasons. They hold on to each stage's trees, which doubles the memory of a port. */
  readonly explains: boolean;
}

const MAX_RETRIES = 3;

const refinements: readonly (readonly [string, Stage])[] = [
  ['tags', tagsStage],
  ['lifetimes', lifetimesStage],
  ['locks', locksStage],
];

export function internalFinding(draft: Draft, error: Diagnostic, outcome: string): Diagnostic {
  const message = `the checker rejected the port (${error.message} [${error.code}]), so ${outcome}`;
  return draft.anchored({ code: 'internal/rejected', at: error.at, message });
}

class Pipeline {
  private notes: Notes = { findings: [], reasons: [] };

  constructor(
    private readonly draft: Draft,
    private readonly scope: Scope,
    private readonly settings: Settings,
  ) {}

  private readonly editable = ({ path }: SourceFile): boolean =>
    this.scope.ported.has(path) || this.scope.context.has(path);

  private context(rejected: ReadonlySet<string>): StageContext {
    const { editable } = this;
    const { allocators } = this.settings;
    return { editable, allocators, rejected, staysC: ({ path }) => this.scope.context.has(path) };
  }

  private apply(edits: readonly Edit[]): void {
    this.draft.apply(edits.filter(({ file }) => this.editable(file)));
  }

  /** Applies a stage's changes, and returns its notes with what is needed to take them back. */
  private propose(
    name: string,
    stage: (...args: Parameters<Stage>) => Proposal & { causes?: readonly RootCause[] },
    rejected: ReadonlySet<string>,
  ): { base: Version; proposal: Proposal; notes: Notes } {
    const { draft } = this;
    const [base, program] = [draft.version, draft.program()];
    const proposal = draft.timed(name, () => stage(program, this.context(rejected)));
    const findings = [...proposal.findings, ...(proposal.causes ?? [])].map((finding) => draft.anchored(finding));
    const changes = proposal.changes.filter(({ key }) => !rejected.has(key));
    this.apply(changes.flatMap(({ edits }) => edits));
    const reasons = this.settings.explains ? [{ version: base, reasons: proposal.reasons ?? [] }] : [];
    return {
      base,
      proposal: { changes, findings: [] },
      notes: { findings, reasons },
    };
  }

  private keep({ findings, reasons }: Notes): void {
    this.notes = { findings: this.notes.findings.concat(findings), reasons: [...this.notes.reasons, ...reasons] };
  }

  /** Marks each rejected function `@unsafe`. Returns what the checker still rejects. */
  private confine(errors: readonly Rejection[], findings: Diagnostic[]): readonly Rejection[] {
    const inFunctions = errors.filter(({ within }) => within?.kind === 'function' && within.dialect && !within.unsafe);
    if (inFunctions.length === 0) return errors;
    const marked = new Set<Rejection['within']>();
    for (const error of inFunctions) {
      if (!marked.has(error.within) && !this.wasUnsafe(error))
        findings.push(internalFinding(this.draft, error, 'the function is `@unsafe`'));
      marked.add(error.within);
    }
    this.apply([...marked].flatMap((fn) => (fn?.kind === 'function' ? markFunction(fn) : [])));
    return judge(this.draft);
  }

  /** Whether the function had `@unsafe` before this run, perhaps for a reason that only a person knows. */
  private wasUnsafe({ within }: Rejection): boolean {
    if (!within || within.first.file !== within.last.file) return false;
    const { file, start, end } = this.draft.anchor({
      file: within.first.file,
      start: within.first.start,
      end: within.last.end,
    });
    return file.text.slice(Math.max(0, start - '@unsafe '.length), end).includes('@unsafe');
  }

  /** Type variables, then pointer forms. Returns the errors that no amount of caution removed. */
  private annotate(): readonly Rejection[] {
    const { draft } = this;
    const marked = draft.version;
    const rejected = new Set<string>();
    const distrusted: Span[] = [];
    let caution: Caution = { regionParameters: true };
    let errors: readonly Rejection[] = [];
    for (let attempt = 0; attempt <= 2 * MAX_RETRIES; attempt++) {
      draft.restore(marked);
      const generics = this.propose('generics', genericsStage, rejected);
      const reject = (some: readonly Rejection[]): boolean => {
        const keys = blame(draft, generics.base, generics.proposal.changes, some);
        for (const key of keys) rejected.add(key);
        return keys.size > 0;
      };
      errors = draft.units().flatMap((unit) => unit.errors);
      if (errors.length > 0) {
        if (!reject(errors)) for (const { key } of generics.proposal.changes) rejected.add(key);
        continue;
      }
      const base = draft.version;
      if (distrusted.length > 0) {
        caution = { ...caution, distrusts: (at) => distrusted.some((line) => overlaps(line, draft.anchor(at, base))) };
      }
      const core = this.propose('pointers', (program, context) => inferPointers(program, context, caution), new Set());
      errors = judge(draft);
      if (attempt < MAX_RETRIES && reject(errors.filter(({ code }) => /^(type|cast)\//.test(code)))) continue;

      // Lock errors come from `@unsafe` marks that were forgotten, and the lock stage puts those back.
      const findings: Diagnostic[] = [];
      errors = this.confine(errors.filter(isNotAboutLocks), findings).filter(isNotAboutLocks);
      if (errors.length === 0) {
        for (const notes of [generics.notes, core.notes, { findings, reasons: [] }]) this.keep(notes);
        break;
      }
      if (reject(errors)) continue;
      const lines = errors.flatMap((error) => linesOf(draft, error));
      const fresh = lines.filter((line) => !distrusted.some((known) => overlaps(known, line)));
      if (fresh.length > 0 && errors.every(({ within }) => within)) distrusted.push(...fresh);
      else if (caution.regionParameters) caution = { regionParameters: false };
      else break;
    }
    return errors;
  }

  private refine(name: string, stage: Stage, tolerated: (error: Rejection) => boolean): void {
    const rejected = new Set<string>();
    for (let attempt = 0; ; attempt++) {
      const { base, proposal, notes } = this.propose(name, stage, rejected);
      const errors = proposal.changes.length > 0 ? judge(this.draft).filter((error) => !tolerated(error)) : [];
      if (errors.length === 0) return this.keep(notes);
      const keys = blame(this.draft, base, proposal.changes, errors);
      this.draft.restore(base);
      if (keys.size === 0 || attempt === MAX_RETRIES) return this.keep({ findings: notes.findings, reasons: [] });
      for (const key of keys) rejected.add(key);
    }
  }

  run(): { notes: Notes; errors: readonly Rejection[] } {
    const { draft } = this;
    this.keep(this.propose('bugs', (program) => ({ changes: [], findings: findBugs(program) }), new Set()).notes);
    let errors = this.annotate();
    if (errors.length > 0) return { notes: this.notes, errors };
    const guarded = judge(draft).length > 0;
    for (const [name, stage] of refinements) this.refine(name, stage, (error) => guarded && !isNotAboutLocks(error));
    const findings: Diagnostic[] = [];
    errors = this.confine(judge(draft), findings);
    this.keep({ findings, reasons: [] });
    return { notes: this.notes, errors };
  }
}

function isNotAboutLocks({ code }: Rejection): boolean {
  return !code.startsWith('lock/');
}

/** Ports the marked files of the draft. With `errors`, the draft is not fit to use. */
export function runStages(
  draft: Draft,
  scope: Scope,
  settings: Settings,
): { notes: Notes; errors: readonly Rejection[] } {
  return new Pipeline(draft, scope, settings).run();
}
