// All that the report needs from a parsed tree, as plain data at its places before the port.
import type { Report } from '../report/model.js';
import type { Diagnostic } from '../source/token.js';
import { declaredPointers } from '../types/declared.js';
import { uncheckedCallFindings } from '../types/library/unchecked.js';
import type { Program } from '../types/program.js';
import { grownStructs, measure, type Safety } from './measure.js';
import { anchor, anchored, type Tree, type Version } from './tree.js';
import { macroFindings, widenedNames } from './unanalysed.js';

export interface Summary {
  readonly errors: readonly Diagnostic[];
  readonly safety: ReadonlyMap<string, Safety>;
  readonly findings: readonly Diagnostic[];
  /** The functions, globals and fields whose pointers have bounds. */
  readonly widened: ReadonlySet<string>;
  readonly grownStructs: Report['grownStructs'];
}

export function summarise(tree: Tree, version: Version, program: Program, errors: readonly Diagnostic[]): Summary {
  const pointers = declaredPointers(program);
  const back = (found: readonly Diagnostic[]): Diagnostic[] =>
    found.map(({ code, at, message, hint, related }) => anchored(tree, version, { code, at, message, hint, related }));
  return {
    errors: back(errors),
    safety: measure(program),
    findings: back([...macroFindings(pointers), ...uncheckedCallFindings(program)]),
    widened: widenedNames(program, pointers),
    grownStructs: grownStructs(program, tree.project.root, (at) => anchor(tree, version, at)),
  };
}
