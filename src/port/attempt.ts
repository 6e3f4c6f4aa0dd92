// The one loop of a port: read the input, propose edits, and have the checker judge the result. It runs once unless the
// checker objects. Each further turn gives something up, so the loop ends, at worst with nothing changed.
import { findErrors } from '../check/check.js';
import type { UnitSpec } from '../project/project.js';
import { renderDiagnostics } from '../report/problems.js';
import { contains } from '../rewrite/layout.js';
import type { Diagnostic } from '../source/token.js';
import { link } from '../types/link.js';
import { parseAll, readInput, type Input } from './input.js';
import { propose, type Proposal } from './pipeline.js';
import { summarise, type Summary } from './summary.js';
import { applied, type Tree, type Version } from './tree.js';
import { findUnanalysed, type Unanalysed } from './unanalysed.js';
import { Withdrawals, type Suspect } from './withdrawals.js';

export interface Outcome extends Pick<Proposal, 'findings' | 'reasons' | 'outlook'> {
  readonly input: Omit<Input, 'program' | 'workspace'>;
  readonly unanalysed: readonly Unanalysed[];
  readonly version: Version;
  readonly summary: Summary;
}

/** The second parse. The errors are at their places before the port. */
function judge(tree: Tree, specs: readonly UnitSpec[], version: Version): Summary {
  const workspace = tree.workspace(version);
  const units = parseAll(tree, workspace, specs);
  const program = tree.timed('link', () => link(units));
  const unreadable = units.flatMap(({ errors }) => errors);
  const errors = unreadable.length > 0 ? unreadable : tree.timed('check', () => findErrors(program));
  if (process.env.CYC_PORT_DEBUG && errors.length > 0) {
    // These quote text that is about to be withdrawn, so nothing else can show it.
    process.stderr.write(renderDiagnostics(errors.slice(0, 200), process.cwd(), { colour: false }));
  }
  return tree.timed('measure', () => summarise(tree, version, program, errors));
}

/** Only plain data leaves this function, so that the input's trees are gone before the output's are made. */
function analyse(
  tree: Tree,
  leftAsC: ReadonlySet<string>,
  withdrawals: Withdrawals,
  explains: boolean,
): Pick<Outcome, 'input' | 'unanalysed'> & { proposal: Proposal; release(): void } {
  const whole = readInput(tree, leftAsC);
  const { program, workspace, ...input } = whole;
  const paths = new Set([...tree.project.named, ...input.scope.ported]);
  const unanalysed = tree.timed('outline', () =>
    findUnanalysed(
      program,
      [...paths].flatMap((path) => workspace.read(path) ?? []),
    ),
  );
  return { input, unanalysed, proposal: propose(tree, whole, withdrawals, explains), release: workspace.release };
}

function rejected(error: Diagnostic, outcome: string): Diagnostic {
  return {
    code: 'internal/rejected',
    at: error.at,
    message: `the checker rejected the port (${error.message} [${error.code}]), so ${outcome}`,
  };
}

/** Once no annotation is left to blame, these are about the C itself, which the dialect cannot say. */
function isAboutC({ code }: Diagnostic): boolean {
  return code === 'type/redeclaration' || code === 'unsafe/attribute' || code === 'unsafe/pragma';
}

/** Whether the function had `@unsafe` before this run, perhaps for a reason that only a person knows. */
function wasUnsafe({ at: { file, start, end } }: Suspect): boolean {
  return file.dialect && file.text.slice(Math.max(0, start - '@unsafe '.length), end).includes('@unsafe');
}

export function portTree(tree: Tree, explains: boolean): Outcome {
  const withdrawals = new Withdrawals();
  const leftAsC = new Set<string>();
  const notes = new Map<number | string, Diagnostic>();
  let outlook: Proposal['outlook'] | undefined;
  for (;;) {
    const { input, unanalysed, proposal, release } = analyse(tree, leftAsC, withdrawals, explains);
    tree.timed('release', release);
    const { scope, specs, base, misread } = input;
    outlook ??= proposal.outlook;
    const version = applied(base, proposal.edits);
    const summary = judge(tree, specs, version);
    const finish = (result: Pick<Outcome, 'version' | 'summary'>): Outcome => ({
      ...proposal,
      ...result,
      input,
      unanalysed,
      outlook: outlook!,
      findings: [...proposal.findings, ...notes.values()],
    });
    const leave = (error: Diagnostic): boolean => {
      const { path } = error.at.file;
      for (const [key, { at }] of notes) if (typeof key === 'number' && at.file.path === path) notes.delete(key);
      if (scope.ported.has(path) || scope.context.has(path))
        notes.set(
          path,
          isAboutC(error)
            ? { ...error, message: `${error.message}, so this file is left as C` }
            : rejected(error, 'this file is left as it is'),
        );
      return !leftAsC.has(path) && tree.project.writable(path) && leftAsC.add(path).size > 0;
    };

    if (misread.filter(leave).length > 0) continue;
    if (summary.errors.length === 0) return finish({ version, summary });
    if (scope.context.size > 0) {
      // The unported files may be unable to live with these headers, so take them for what they are: unsafe C.
      for (const path of scope.context) leftAsC.add(path);
      continue;
    }
    const advanced = new Set<number>();
    const withdraw = (error: Diagnostic): boolean => {
      const suspects = proposal.declarations.filter(({ at }) => contains(at, { ...error.at, end: error.at.start }));
      const steps = suspects.map((suspect) => {
        const step = advanced.has(suspect.id) || withdrawals.advance(suspect);
        if (step) advanced.add(suspect.id);
        if (step === 'safety' && !wasUnsafe(suspect))
          notes.set(suspect.id, rejected(error, 'the function is `@unsafe`'));
        return step;
      });
      return steps.some(Boolean);
    };
    if (summary.errors.filter(withdraw).length > 0 || summary.errors.filter(leave).length > 0) continue;
    notes.set('all', rejected(summary.errors[0], 'nothing was changed'));
    return { ...finish({ version: new Map(), summary: judgeOriginal(tree, specs) }), findings: [notes.get('all')!] };
  }
}

export function judgeOriginal(tree: Tree, specs: readonly UnitSpec[]): Summary {
  return judge(tree, specs, new Map());
}
