// Alias questions within one function, for values. The answers are the checker's own, from static single assignment:
// they follow a pointer through locals, and take one that is loaded from memory as new. `points-to.ts` sees further.
import { aliasesOf, type Referent } from '../flow/alias.js';
import { type Definition, definitionsOf } from '../flow/definitions.js';
import { withoutConversions } from '../types/query.js';
import type { Expression, Initialiser } from '../types/tree.js';
import { blocksOf } from './blocks.js';
import type { Blocks, Body, Place, Value } from './instructions.js';
import { forEachPlace } from './operands.js';
import { rootOf } from './query.js';

/** Only the stores of an initialiser have some other node, and nothing takes those as operands. */
export function expressionOf(operand: Value): Expression {
  return operand.node as Expression;
}

/** The pointer that leads to the place. */
export function baseOf(place: Place): Value | undefined {
  const root = rootOf(place);
  return root.kind === 'pointee' ? root.pointer : undefined;
}

/** Everything that the pointer may point into, on any path. */
export function referentsOf(pointer: Value): Referent[] {
  return [...aliasesOf(pointer.position.body.fn!).mayPointTo(expressionOf(pointer))];
}

/** False only if two pointers of one function never point into the same object. */
export function mayAlias(a: Value, b: Value): boolean {
  return aliasesOf(a.position.body.fn!).mayAlias(expressionOf(a), expressionOf(b));
}

/** What last set the local that the value is read from. */
export function definitionOf(read: Value): Definition | undefined {
  const name = read.op === 'load' || read.op === 'update' ? read.place.node : undefined;
  const { fn } = read.position.body;
  return fn && name?.kind === 'name' ? definitionsOf(fn).reaching(name) : undefined;
}

const operands = new WeakMap<Body, Map<object | undefined, Place | Value>>();

/** The place that an lvalue of the checker's stands for, or for `&p[i]` and `&*p`, the pointer to it. */
export function placeAt(body: Body, lvalue: Expression): Place | Value | undefined {
  const known = operands.get(body) ?? new Map<object | undefined, Place | Value>();
  if (!operands.has(body)) {
    operands.set(body, known);
    for (const instruction of body.instructions) {
      forEachPlace(instruction, (place) => known.set(place.node, place));
      if (instruction.op === 'offset' && instruction.node.kind === 'address')
        known.set(instruction.node.operand, instruction);
    }
  }
  return known.get(lvalue) ?? (lvalue.kind === 'dereference' ? valueAt(body, lvalue.operand) : undefined);
}

const layouts = new WeakMap<Body, Blocks>();

/** The value of an expression of the checker's, before any casts, which the inference may have taken out. */
export function valueAt(body: Body, expression: Initialiser): Value | undefined {
  if (!layouts.has(body)) layouts.set(body, blocksOf(body));
  return expression.kind === 'list' ? undefined : layouts.get(body)!.valueOf(withoutConversions(expression));
}
