// The first of a port's two parses. Every file that may be edited is read with the dialect's types, as if it were
// marked already, and without the `@raw` and `@unsafe` of any earlier port, which are inferred anew.
import type { UnitSpec } from '../project/project.js';
import type { Workspace } from '../project/workspace.js';
import { forgetVerdicts } from '../rewrite/marking.js';
import { revise, unrevised, type Revision } from '../rewrite/revision.js';
import type { Diagnostic } from '../source/token.js';
import { link } from '../types/link.js';
import type { Program } from '../types/program.js';
import type { TranslationUnit } from '../types/tree.js';
import { memoised } from '../util/collections.js';
import { chooseScope, projectFiles, type Scope } from './scope.js';
import { anchored, type Tree, type Version } from './tree.js';

export interface Input {
  readonly program: Program;
  readonly scope: Scope;
  /** The units that parse. */
  readonly specs: readonly UnitSpec[];
  /** The first error of each named unit that does not. */
  readonly failures: readonly Diagnostic[];
  /** Errors in units that are C, but do not parse with the dialect's types. */
  readonly misread: readonly Diagnostic[];
  /** From the files on disk to the text that was parsed. */
  readonly base: Version;
  readonly workspace: Workspace;
}

export function parseAll(tree: Tree, workspace: Workspace, specs: readonly UnitSpec[]): TranslationUnit[] {
  return tree.timed('parse', () =>
    specs.map((spec, index) => {
      tree.onProgress?.('parse', index, specs.length);
      return workspace.parse(spec);
    }),
  );
}

/** The workspace keeps this test. Made inside `readInput`, it would keep that function's trees alive with it. */
function editability(tree: Tree, named: ReadonlySet<string>, leftAsC: ReadonlySet<string>): (path: string) => boolean {
  const { project } = tree;
  // A file that is ported already may change only if all its users were read.
  return (path) =>
    project.writable(path) &&
    !leftAsC.has(path) &&
    (project.closed || named.has(path) || !tree.original(path)?.dialect);
}

/** Files in `leftAsC` are read as they are. */
export function readInput(tree: Tree, leftAsC: ReadonlySet<string>): Input {
  const { project } = tree;
  const named = new Set(project.named);
  const mayEdit = editability(tree, named, leftAsC);
  const base = new Map<string, Revision>();
  const workspace = tree.workspace(base, mayEdit);
  const forget = (path: string): boolean => {
    const file = tree.original(path);
    const edits = file?.dialect && !base.has(path) && mayEdit(path) ? forgetVerdicts(file) : [];
    if (edits.length > 0)
      workspace.overlay(path, memoised(base, path, () => revise(unrevised(file!.text), edits)).text);
    return edits.length > 0;
  };
  for (const path of [...named, ...project.units.map((spec) => spec.path)]) forget(path);
  let units = parseAll(tree, workspace, project.units);
  // Only the parse tells which headers there are outside the named paths.
  if (projectFiles({ units }).filter(({ path }) => forget(path)).length > 0)
    units = parseAll(tree, workspace, project.units);

  const asC = tree.workspace(new Map());
  const [failures, misread]: Diagnostic[][] = [[], []];
  units.forEach(({ errors, file }, index) => {
    const [error] = errors.length > 0 ? asC.parse(project.units[index]).errors : [];
    if (error && named.has(file.path)) failures.push(error);
    else if (!error && errors.length > 0) misread.push(anchored(tree, base, errors[0]));
  });
  const parses = (_: unknown, index: number): boolean => units[index].errors.length === 0;
  const program = tree.timed('link', () => link(units.filter(parses)));
  return {
    program,
    scope: chooseScope(named, program, mayEdit),
    specs: project.units.filter(parses),
    failures,
    misread,
    base,
    workspace,
  };
}
