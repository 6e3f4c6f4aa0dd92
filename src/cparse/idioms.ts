// Risky idioms that show in syntax alone, with no types to go by.
import { libraryEntry } from '../types/library/index.js';
import type { Sketch, SyntaxNode } from './sketch.js';
import type { Diagnostic } from '../source/token.js';

interface Idiom {
  readonly code: string;
  readonly what: string;
}

const INTEGER_TYPE = /\b(?:int|long|unsigned|size_t|u?intptr_t|u?int(?:32|64)_t)\b/;
const ASSEMBLY: Idiom = { code: 'unsafe/asm', what: 'inline assembly' };
const CONTAINER_OF: Idiom = { code: 'cast/container-of', what: 'a step from a member back to its struct' };

export function findIdioms({ root, spanOf }: Sketch): Diagnostic[] {
  const integers = integerNames(root);
  return root.descendantsOfType(['call_expression', 'cast_expression', 'gnu_asm_expression']).flatMap((node) => {
    const { type } = node;
    const idiom =
      type === 'call_expression' ? inCall(node) : type === 'cast_expression' ? inCast(node, integers) : inAsm(node);
    return idiom ? [{ code: idiom.code, at: spanOf(node), message: idiom.what }] : [];
  });
}

/** After a declarator, `asm` only names a symbol. */
function inAsm(node: SyntaxNode): Idiom | undefined {
  return node.parent?.type.startsWith('decl') || node.parent?.type.endsWith('declarator') ? undefined : ASSEMBLY;
}

function inCall(call: SyntaxNode): Idiom | undefined {
  const callee = call.childForFieldName('function');
  if (callee?.type !== 'identifier') return undefined;
  const name = callee.text;
  if (name === 'container_of' || name === 'CONTAINING_RECORD') return CONTAINER_OF;
  const unsafe = (libraryEntry(name) ?? libraryEntry(`__builtin_${name}`))?.unsafe;
  return unsafe && { code: unsafe.code, what: `a call of \`${name}\`` };
}

function inCast(cast: SyntaxNode, integers: ReadonlySet<string>): Idiom | undefined {
  const value = unwrap(cast.childForFieldName('value'));
  if (!value || !isPointerCast(cast)) return undefined;
  const operator = value.childForFieldName('operator')?.type ?? '';
  if (value.type === 'binary_expression') {
    if (['&', '|', '^'].includes(operator)) return { code: 'cast/pointer-tagging', what: 'bits kept in a pointer' };
    if (operator === '-' && unwrap(value.childForFieldName('right'))?.type === 'offsetof_expression')
      return CONTAINER_OF;
  }
  if (value.type === 'pointer_expression' && operator === '&' && isDereferenced(cast)) {
    return { code: 'cast/type-punning', what: 'an object used at another type' };
  }
  const isInteger =
    (value.type === 'number_literal' && /[1-9a-f]/i.test(value.text)) ||
    (value.type === 'identifier' && integers.has(value.text)) ||
    (value.type === 'cast_expression' && !isPointerCast(value) && isIntegerType(value));
  return isInteger ? { code: 'cast/int-to-pointer', what: 'an integer cast to a pointer' } : undefined;
}

/** The names that are declared here only as plain integers. */
function integerNames(root: SyntaxNode): Set<string> {
  const integers = new Set<string>();
  const others = new Set<string>();
  for (const declaration of root.descendantsOfType(['declaration', 'parameter_declaration'])) {
    const isInteger = isIntegerType(declaration);
    for (const declarator of declaration.childrenForFieldName('declarator')) {
      let node: SyntaxNode | null = declarator;
      if (node.type === 'init_declarator') node = node.childForFieldName('declarator');
      const names = isInteger && node?.type === 'identifier' ? integers : others;
      while (node && node.type !== 'identifier') node = node.childForFieldName('declarator');
      if (node) names.add(node.text);
    }
  }
  return new Set([...integers].filter((name) => !others.has(name)));
}

function isIntegerType(node: SyntaxNode): boolean {
  return INTEGER_TYPE.test(node.childForFieldName('type')?.text ?? '');
}

function isPointerCast(cast: SyntaxNode): boolean {
  return cast.childForFieldName('type')?.text.includes('*') ?? false;
}

function isDereferenced(node: SyntaxNode): boolean {
  let { parent } = node;
  while (parent?.type === 'parenthesized_expression') parent = parent.parent;
  return parent?.type === 'pointer_expression' && parent.childForFieldName('operator')?.type === '*';
}

function unwrap(node: SyntaxNode | null): SyntaxNode | null {
  while (node?.type === 'parenthesized_expression') node = node.firstNamedChild;
  return node;
}
