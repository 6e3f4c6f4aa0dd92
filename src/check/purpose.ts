import type { Token } from '../source/token.js';
import type { CallExpression, Expression, Node } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { describe, quote } from '../types/wording.js';

/** Why a value must have a type, or a region must be alive. */
export type Purpose =
  | { readonly kind: 'result' | 'cast' | 'access' | 'thread' | 'value' }
  | { readonly kind: 'assignment'; readonly target: Expression }
  | { readonly kind: 'initialiser'; readonly name: string; readonly token: Token }
  | { readonly kind: 'argument'; readonly call: CallExpression; readonly index: number }
  | { readonly kind: 'call' | 'constraint'; readonly call: CallExpression }
  | { readonly kind: 'package'; readonly record: string };

/** The place in the source that asks for something. */
export interface Demand {
  readonly at: Node;
  readonly purpose: Purpose;
  readonly value?: Expression;
  /** The type that `value` is given. */
  readonly type?: Type;
}

export function describeCallee(call: CallExpression): string {
  return describe(call.callee, 'the function');
}

/** What receives the value, as the subject of a sentence. */
export function describeTarget(purpose: Purpose): string {
  switch (purpose.kind) {
    case 'result':
      return 'the result';
    case 'cast':
      return 'the cast';
    case 'assignment':
      return describe(purpose.target, 'the target');
    case 'initialiser':
      return purpose.name ? quote(purpose.name) : 'the element';
    case 'argument':
      return `argument ${purpose.index + 1} of ${describeCallee(purpose.call)}`;
    case 'call':
    case 'constraint':
      return describeCallee(purpose.call);
    case 'package':
      return purpose.record;
    case 'thread':
      return 'the new thread';
    case 'access':
    case 'value':
      return 'the value';
  }
}

/** Where the receiver of the value is declared. */
export function targetToken(purpose: Purpose): Token | undefined {
  if (purpose.kind === 'argument') return purpose.call.instance.parameters.at(purpose.index)?.token;
  if (purpose.kind === 'initialiser') return purpose.token;
  if (purpose.kind !== 'assignment') return undefined;
  const { target } = purpose;
  if (target.kind === 'name') return target.variable.token;
  return target.kind === 'member' ? target.field.token : undefined;
}
