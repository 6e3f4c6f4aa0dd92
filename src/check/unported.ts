// Plain C answers to one rule: where it meets the dialect, both sides must agree on the size of every pointer.
import type { Declaration, FunctionDefinition } from '../types/tree.js';
import { walk } from '../types/walk.js';
import { layoutFault } from './convert.js';
import type { Purpose } from './purpose.js';
import { checkRedeclaration } from './redeclaration.js';
import type { Checker } from './state.js';

export function checkUnported(checker: Checker, declaration: Declaration | FunctionDefinition): void {
  if (declaration.kind === 'function') checkRedeclaration(checker, declaration.variable);
  walk(declaration, (node, parent) => {
    if (node.kind === 'declaration') for (const { variable } of node.variables) checkRedeclaration(checker, variable);
    if (node.kind !== 'convert' || node.cast || node.type.kind !== 'pointer') return;
    let purpose: Purpose = { kind: parent?.kind === 'return' ? 'result' : 'value' };
    if (parent?.kind === 'call') purpose = { kind: 'argument', call: parent, index: parent.args.indexOf(node) };
    else if (parent?.kind === 'assign') purpose = { kind: 'assignment', target: parent.target };
    const fault = layoutFault(node.operand, node.type, purpose);
    if (fault) checker.report(node, fault);
  });
}
