import { expect } from 'vitest';
import { locate } from '../../src/source/file.js';
import { printType } from '../../src/types/print.js';
import type { Expression, FunctionDefinition, TranslationUnit } from '../../src/types/tree.js';
import { type TreeNode, walk } from '../../src/types/walk.js';
import { parseText } from '../support/parse.js';

export function parsed(text: string, name = 'test.cyc', flags: readonly string[] = []): TranslationUnit {
  const unit = parseText(text, name, flags);
  expect(unit.errors.map(({ message }) => message)).toEqual([]);
  return unit;
}

/** Each error as `line:column code`. */
export function errorsOf(text: string, name = 'test.cyc'): string[] {
  return parseText(text, name).errors.map(({ at, code }) => `${locate(at).line}:${locate(at).column} ${code}`);
}

export function lastFunction(unit: TranslationUnit): FunctionDefinition {
  return unit.declarations.findLast((declaration) => declaration.kind === 'function')!;
}

export function nodesOf<Kind extends TreeNode['kind']>(
  unit: TranslationUnit,
  kind: Kind,
): (TreeNode & { kind: Kind })[] {
  const found: TreeNode[] = [];
  for (const declaration of unit.declarations) {
    if (declaration.kind !== 'other') walk(declaration, (node) => void (node.kind === kind && found.push(node)));
  }
  return found as (TreeNode & { kind: Kind })[];
}

/** The last expression statement of a function with this body, after these declarations. */
export function expressionOf(declarations: string, body: string, name = 'test.cyc'): Expression {
  const statement = lastFunction(parsed(`${declarations}\nvoid test(void) { ${body}; }`, name)).body.statements.at(-1);
  if (statement?.kind !== 'expression') throw new Error('the body does not end in an expression');
  return statement.expression;
}

export function typeOf(declarations: string, body: string, name = 'test.cyc'): string {
  return printType(expressionOf(declarations, body, name).type);
}
