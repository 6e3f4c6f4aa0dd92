// Lowers the input, runs each analysis over it in turn, and has the speller write what they decided.
import { findAllocators } from '../infer/allocators/index.js';
import { findBugs } from '../infer/bugs/index.js';
import type { Context, Notes, Reason } from '../infer/context.js';
import { inferGenerics } from '../infer/generics/index.js';
import { inferLengths } from '../infer/lengths/index.js';
import { inferLifetimes } from '../infer/lifetimes/index.js';
import { inferLocks } from '../infer/locks/index.js';
import type { RootCause } from '../infer/pointers/causes.js';
import { inferPointers, type PointerFacts } from '../infer/pointers/index.js';
import { completeDeclarations } from '../infer/prototypes/index.js';
import { localiseScans } from '../infer/scans.js';
import { Annotations } from '../ir/annotations.js';
import { lowerProgram } from '../ir/program.js';
import { percentage } from '../report/format.js';
import { findBranches } from '../rewrite/dormant.js';
import { spell } from '../rewrite/spell.js';
import { Visibility } from '../rewrite/visibility.js';
import { indexQuotations } from '../source/quotation.js';
import { useSite } from '../source/spelling.js';
import type { Diagnostic, Edit, Span } from '../source/token.js';
import { declaredPointers, type DeclaredPointer } from '../types/declared.js';
import { groupBy } from '../util/collections.js';
import type { Input } from './input.js';
import { freeKeywords, projectFiles } from './scope.js';
import { anchor, anchored, type Tree } from './tree.js';
import { suspectsIn, type Suspect, type Withdrawals } from './withdrawals.js';

/** Nothing in it holds on to the input's trees, unless reasons were asked for. */
export interface Proposal {
  readonly edits: readonly Edit[];
  readonly findings: readonly (Diagnostic | RootCause)[];
  readonly reasons: readonly Reason[];
  readonly declarations: readonly Suspect[];
  /** The share of its pointers that each context file would have safe, were it ported too. */
  readonly outlook: ReadonlyMap<string, number>;
}

function outlookOf({ program, scope }: Input, { isRaw }: PointerFacts): Map<string, number> {
  const byFile = groupBy(
    scope.context.size > 0 ? declaredPointers(program) : [],
    ({ token }) => useSite(token).file.path,
  );
  const share = (pointers: readonly DeclaredPointer[] = []): number =>
    percentage(pointers.filter(({ type }) => !type || !isRaw(type)).length, pointers.length);
  return new Map([...scope.context].map((path) => [path, share(byFile.get(path))]));
}

export function propose(tree: Tree, input: Input, withdrawals: Withdrawals, explains: boolean): Proposal {
  const { program, scope, base } = input;
  const { timed } = tree;
  const ir = timed('lower', () => lowerProgram(program));
  const table = new Annotations();
  const quotations = indexQuotations(program.units);
  // The system's `assert` shows its text only when the program is already wrong.
  const isQuoted = (span: Span): boolean =>
    quotations(span).some((each) => !each.use.body.file.system && each.start < span.end && span.start < each.end);
  const { mentions } = tree.project;
  const context: Context = {
    ir,
    table,
    visibility: new Visibility(program),
    editable: ({ path }) => scope.ported.has(path) || scope.context.has(path),
    staysC: ({ path }) => scope.context.has(path),
    withdrawn: withdrawals.has,
    hasWithdrawn: withdrawals.hasAny,
    allocators: tree.project.allocators,
    isQuoted,
    mentions,
    branches: timed('branches', () => findBranches(program, ({ path }) => scope.ported.has(path))),
    keptKeywords: timed('keywords', () =>
      freeKeywords(program, scope, table, (word) => isQuoted(word) || mentions.has(word.text)),
    ),
  };

  timed('prototypes', () => completeDeclarations(context));
  const bugs = timed('bugs', () => findBugs(ir));
  const allocators = timed('allocators', () => findAllocators(ir, context.allocators));
  timed('scans', () => localiseScans(context));
  const generics = timed('generics', () => inferGenerics(context, allocators));
  const pointers = timed('pointers', () => inferPointers(context, allocators));
  const refinements = [
    timed('lengths', () => inferLengths(context, pointers.facts)),
    timed('lifetimes', () => inferLifetimes(context, pointers.facts)),
    timed('locks', () => inferLocks(context, pointers.facts)),
  ];
  const notes: Notes[] = [generics, pointers, ...refinements];
  const refined = new Set(refinements.flatMap(({ touched }) => [...touched]));

  const files = projectFiles(program).filter(({ path }) => scope.ported.has(path));
  const edits = timed('spell', () => spell(table, program, files)).filter(({ file }) => scope.ported.has(file.path));
  return {
    edits: edits.map(({ file, start, end, text }) => ({ file, start, end, text })),
    findings: [...bugs, ...notes.flatMap(({ findings }) => findings)].map((finding) => anchored(tree, base, finding)),
    reasons: explains ? notes.flatMap((each) => each.reasons()) : [],
    declarations: suspectsIn(ir, { refinements: refined, types: generics.touched }, (at) => anchor(tree, base, at)),
    outlook: outlookOf(input, pointers.facts),
  };
}
