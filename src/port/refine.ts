// The refinements that still read the edited text afresh.
import { findErrors } from '../check/check.js';
import type { Reason } from '../infer/context.js';
import { lifetimesStage } from '../infer/lifetimes/index.js';
import { tagsStage } from '../infer/tags/lengths.js';
import type { UnitSpec } from '../project/project.js';
import type { Diagnostic, SourceFile, Span } from '../source/token.js';
import { link } from '../types/link.js';
import type { Program } from '../types/program.js';
import { parseAll } from './input.js';
import type { Proposal } from './pipeline.js';
import type { Scope } from './scope.js';
import { anchor, anchored, applied, type Tree, type Version } from './tree.js';

export function refine(
  tree: Tree,
  specs: readonly UnitSpec[],
  scope: Scope,
  start: Version,
  proposal: Proposal,
): Version {
  let version = start;
  const workspace = tree.workspace(version);
  const read = (next: Version): { program: Program; errors: Diagnostic[] } => {
    for (const path of scope.ported) {
      const text = next.get(path)?.text ?? tree.original(path)!.text;
      if (workspace.read(path)!.text !== text) workspace.overlay(path, text);
    }
    const units = parseAll(tree, workspace, specs);
    const program = link(units);
    return { program, errors: [...units.flatMap(({ errors }) => errors), ...findErrors(program)] };
  };
  let state = read(version);
  if (state.errors.some(({ code }) => !code.startsWith('lock/'))) return version;
  for (const stage of [tagsStage, lifetimesStage]) {
    const editable = ({ path }: SourceFile): boolean => scope.ported.has(path);
    const {
      changes,
      findings,
      reasons = [],
    } = stage(state.program, {
      editable,
      staysC: () => false,
      rejected: new Set(),
      allocators: tree.project.allocators,
    });
    (proposal.findings as Diagnostic[]).push(...findings.map((each) => anchored(tree, version, each)));
    const back = <Step extends { at: Span }>(step: Step): Step => ({ ...step, at: anchor(tree, version, step.at) });
    (proposal.reasons as Reason[]).push(...reasons.map((each) => ({ ...back(each), chain: each.chain.map(back) })));
    if (changes.length === 0) continue;
    const next = applied(
      version,
      changes.flatMap(({ edits }) => edits).filter(({ file }) => editable(file)),
    );
    const after = read(next);
    if (after.errors.length <= state.errors.length) [version, state] = [next, after];
    else state = read(version);
  }
  return version;
}
