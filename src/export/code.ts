// Takes the dialect out of the statements and expressions of one body.
import type { Span } from '../source/token.js';
import { unqualified } from '../types/build.js';
import { calledName } from '../types/query.js';
import type { Expression, LetStatement, Node } from '../types/tree.js';
import type { TreeNode } from '../types/walk.js';
import { translateConstructor, translateNew } from './allocation.js';
import { standsInBlock, userOf, type Body } from './body.js';
import { erase, spell } from './c-types.js';
import { addCasts, revealed } from './casts.js';
import type { Rewrite } from './rewrite.js';
import { translateScopes, translateUnsafeBlock } from './scopes.js';
import type { Section } from './support.js';
import {
  closerOf,
  copyOf,
  freshName,
  innerSpan,
  outerSpan,
  parenthesised,
  separator,
  through,
  tokensIn,
  wordTokens,
} from './text.js';

function translateLet(out: Rewrite, body: Body, node: LetStatement): void {
  const span = innerSpan(node);
  const tokens = span ? tokensIn(span) : [];
  const isPattern = tokens[2]?.text === '{';
  const equals = tokens.findIndex(({ text }, index) => text === '=' && (!isPattern || index > closerOf(tokens, 2)));
  if (!span || equals < 0) return out.refuse(node.first, 'this `let` is put together from several macros');
  const head: Span = through(span, tokens[equals]);
  const declare = ({ variable }: LetStatement['bindings'][number]): string =>
    spell(erase(variable.type), variable.name);
  if (!isPattern) return out.replace(head, `${declare(node.bindings[0])} =`);

  const subjectNames = new Set(tokens.slice(equals).map(({ text }) => text));
  const copy = node.bindings.some(({ variable }) => subjectNames.has(variable.name)) ? undefined : copyOf(node.value);
  const ordinal = body.nodes.filter(({ kind }) => kind === 'let').indexOf(node);
  const subject = copy ? parenthesised(copy) : freshName(ordinal > 0 ? `opened_${ordinal}` : 'opened', body.root);
  const between = separator(node, span);
  const bindings = node.bindings.map((binding) => {
    const { field, variable } = binding;
    return `${declare(binding)} = ${revealed(`${subject}.${field!.name}`, field!.type, variable.type)};`;
  });
  if (copy) return out.replace(span, bindings.join(between));
  out.replace(head, `${spell(unqualified(erase(node.value.type)), subject)} =`);
  out.wrap(span, 'let', '', between + bindings.join(between));
}

function replaceWord(out: Rewrite, node: Node, text: string, section?: Section): void {
  const word = wordTokens(node)?.[0];
  if (!word) return out.refuse(node.first, 'this is put together from several macros');
  out.replace(word, text);
  if (section) out.need(section, word);
}

/** `NULL` needs no header in the dialect. */
function translateNull(out: Rewrite, body: Body, node: Expression): void {
  const user = userOf(body, node);
  const isPassed = user?.kind === 'call' && (user.instance.variadic || !user.instance.prototyped);
  replaceWord(out, node, isPassed ? '(void *)0' : '0');
}

function translate(out: Rewrite, body: Body, node: TreeNode): void {
  switch (node.kind) {
    case 'new':
      return translateNew(out, body, node);
    case 'compound':
      return node.typeName ? undefined : translateConstructor(out, body, node);
    case 'let':
      return translateLet(out, body, node);
    case 'block':
      return node.unsafe && translateUnsafeBlock(out, body, node);
    case 'fallthru': {
      const span = node.first.text === 'fallthru' ? innerSpan(node) : undefined;
      const isLast = body.parentOf(node)?.kind !== 'block' || !standsInBlock(body, node);
      return span && (isLast ? out.replace(span, ';') : out.drop(span));
    }
    case 'null':
      return translateNull(out, body, node);
    case 'nonlock':
    case 'heap-region':
      return replaceWord(out, node, 'NULL', 'types');
    case 'newlock':
      return replaceWord(out, node, 'cyc_newlock', 'locks');
    case 'spawn': {
      const start = outerSpan(node.args[0]);
      if (start) out.wrap(start, 'cast', '(void (*)(void *))');
      return replaceWord(out, node, 'cyc_spawn', 'threads');
    }
    case 'call': {
      const callee = calledName(node);
      const intrinsic = callee?.library?.intrinsic;
      if (intrinsic === 'rmalloc' || intrinsic === 'rcalloc') replaceWord(out, callee!, `cyc_${intrinsic}`, 'regions');
      return;
    }
    default:
      return;
  }
}

export function translateBody(out: Rewrite, body: Body, castsVoid: boolean): void {
  translateScopes(out, body);
  addCasts(out, body, castsVoid);
  for (const node of body.nodes) translate(out, body, node);
}
