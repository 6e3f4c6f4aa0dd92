// Changes to a body that mirror the edits which the table has for it.
import type { Mutable } from '../types/elaborate/context.js';
import type { Annotations } from './annotations.js';
import type { Cast, Value } from './instructions.js';
import { replaceOperand } from './operands.js';
import { withoutCasts } from './query.js';

/** Takes the cast out of the text, the tree and its body. */
export function dropCast(table: Annotations, instruction: Cast): void {
  const { node, operand, position } = instruction;
  table.changes.push({ kind: 'drop-cast', node, cast: node.cast! });
  (node as Mutable<typeof node>).cast = undefined;
  node.type = operand.type;
  replaceOperand(instruction, operand);
  position.body.instructions.splice(position.body.instructions.indexOf(instruction), 1);
}

/** Puts `value` in the place of a load or address, and of any casts of it. */
export function substituteValue(old: Value, value: Value): void {
  const { instructions } = old.position.body;
  const first = instructions.indexOf(withoutCasts(old));
  replaceOperand(old, value);
  instructions.splice(first, instructions.indexOf(old) - first + 1, value);
}
