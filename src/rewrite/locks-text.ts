// How a mutex is spelled, and which statements a lock annotation can go around.
import { type Guard, type MutexOperand, spell, typedefNames } from '../ir/lock-changes.js';
import { inMacroBody, spellings } from '../source/spelling.js';
import type { Span } from '../source/token.js';
import { constantValue } from '../types/constant.js';
import { asWritten } from '../types/query.js';
import type { Declaration, Expression, Node, Variable } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { spanOf } from '../types/wording.js';

/** The text of exactly this node, outside any macro's body or arguments, so that an edit changes it and nothing else. */
export function ownSpan({ first, last }: Node): Span | undefined {
  const span = spellings(first, last).at(-1);
  const seen = spanOf({ first, last });
  const isArgument = [first, last].some((token) => token.expansion && !inMacroBody(token));
  return span && !isArgument && span.file === seen.file && span.start === seen.start && span.end === seen.end
    ? span
    : undefined;
}

export function hasOwnText(node: Node): boolean {
  return ownSpan(node) !== undefined;
}

/** An lvalue or pointer as C, if evaluating it once more would change nothing. */
export function printPure(expression: Expression): string | undefined {
  const node = asWritten(expression);
  const postfix = (operand: Expression, suffix: string | undefined): string | undefined => {
    const text = printPure(operand);
    return text === undefined || suffix === undefined ? undefined : (/^[*&]/.test(text) ? `(${text})` : text) + suffix;
  };
  switch (node.kind) {
    case 'name':
      return node.variable.name;
    case 'decay':
      return printPure(node.operand);
    case 'address':
    case 'dereference': {
      const text = printPure(node.operand);
      return text && (node.kind === 'address' ? '&' : '*') + text;
    }
    case 'index': {
      const index = constantValue(node.index)?.toString() ?? printPure(node.index);
      return postfix(node.base, index && `[${index}]`);
    }
    case 'member': {
      let { object } = node;
      while (object.kind === 'member' && !object.field.name) object = object.object;
      if (!node.field.name) return printPure(object);
      return object.kind === 'dereference'
        ? postfix(object.operand, `->${node.field.name}`)
        : postfix(object, `.${node.field.name}`);
    }
    default:
      return undefined;
  }
}

/** A pointer to the mutex, as `sync` takes it. */
export function printMutex({ from, isPointer: startsAsPointer, selectors }: MutexOperand): string | undefined {
  let text = 'kind' in from ? printPure(from) : from.name;
  if (text === undefined) return undefined;
  let isPointer = startsAsPointer;
  if (text.startsWith(isPointer ? '&' : '*')) [text, isPointer] = [text.slice(1), !isPointer];
  for (const selector of selectors) {
    if (selector.kind === 'element' || (selector.kind === 'load' && isPointer)) return undefined;
    if (selector.kind === 'field' && !selector.field.name) continue;
    if (selector.kind === 'field')
      text = `${/^[*&]/.test(text) ? `(${text})` : text}${isPointer ? '->' : '.'}${selector.field.name}`;
    isPointer = selector.kind === 'load';
  }
  return isPointer ? text : `&${text}`;
}

/** The locks that the port can write a `sync` or calls for. The type may be that of a pointer to one. */
export function lockKindOf(type: Type | undefined): 'mutex' | 'read-write' | undefined {
  const names = type ? typedefNames(type.kind === 'pointer' ? type.to : type) : [];
  return names.includes('pthread_mutex_t') ? 'mutex' : names.includes('pthread_rwlock_t') ? 'read-write' : undefined;
}

/** As it is written in `@lock(...)`. */
export function guardText(guard: Guard): string {
  if (guard.kind === 'global') return spell(guard.path) ?? '';
  return guard.selectors.flatMap((selector) => (selector.kind === 'field' && selector.field.name) || []).join('.');
}

/** How `T x = e;` can become `T x;` and `x = e;`. The head is `T x`. */
export function splitOf(declaration: Declaration): { head: Span; variable: Variable } | undefined {
  const [only, ...others] = declaration.variables;
  if (!only?.initialiser || only.initialiser.kind === 'list' || others.length > 0) return undefined;
  const { variable } = only;
  const { type, storage, attributes } = variable;
  const isAssignable =
    !type.isConst &&
    type.kind !== 'array' &&
    (type.kind !== 'record' || !type.record.fields?.some((field) => field.type.isConst));
  const head = ownSpan({ first: declaration.first, last: variable.declarator.last });
  const whole = ownSpan(declaration);
  if (!isAssignable || storage !== 'automatic' || attributes.length > 0 || !head || !whole) return undefined;
  const isPlain =
    /^\s*=/.test(whole.file.text.slice(head.end, whole.end)) &&
    !/\{|__auto_type|^auto\s+\w+$/.test(whole.file.text.slice(head.start, head.end));
  return isPlain ? { head, variable } : undefined;
}
