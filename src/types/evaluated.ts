// What C evaluates beyond an expression's plain operands: the lengths in types, and some operands of `sizeof`. The
// walk, the checker, the flow graph and the lowering all ask here. The lowering runs these lengths itself and leaves
// the compiler only their values, so nothing runs that the others have not seen.
import { isVariableLength } from './query.js';
import type { Expression, SizeofExpression, Variable } from './tree.js';
import type { Type } from './type.js';

const none: readonly Expression[] = [];

/** The variable lengths that a declarator or type name spells. A typedef's were computed where it stands. */
export function lengthsIn(type: Type): readonly Expression[] {
  let lengths = none;
  for (let level = type; !level.alias && (level.kind === 'array' || level.kind === 'pointer');) {
    if (level.kind === 'array' && level.variableLength) lengths = [...lengths, level.variableLength];
    level = level.kind === 'array' ? level.of : level.to;
  }
  return lengths;
}

/** The lengths that run when the variable is declared. A type that is taken from the initialiser brings none. */
export function lengthsOfVariable({ type, specifiers }: Variable): readonly Expression[] {
  return specifiers.typeToken?.text === '__auto_type' ? none : lengthsIn(type);
}

/** The lengths that run before the expression's operands do. */
export function lengthsOf(expression: Expression): readonly Expression[] {
  switch (expression.kind) {
    case 'convert':
      return expression.cast ? lengthsIn(expression.cast.typeName.type) : none;
    case 'compound':
    case 'va-arg':
      return expression.typeName ? lengthsIn(expression.typeName.type) : none;
    case 'sizeof':
      return expression.typeName && isVariableLength(expression.of) ? lengthsIn(expression.of) : none;
    default:
      return none;
  }
}

/**
 * The operand of a `sizeof`, if it runs: C evaluates one whose size varies. In `sizeof *rows` it would only read
 * `rows`, which is often not set yet, so there the size comes from the type alone.
 */
export function evaluatedOperand({ kind, of, operand }: SizeofExpression): Expression | undefined {
  const isRow = operand?.kind === 'dereference' && operand.operand.kind === 'name';
  return kind === 'sizeof' && isVariableLength(of) && !isRow ? operand : undefined;
}

/** `numelts` of an array whose length is in its type does not evaluate it. */
export function countedArray(operand: Expression): (Type & { kind: 'array' }) | undefined {
  const { type } = operand.kind === 'decay' ? operand.operand : operand;
  return type.kind === 'array' ? type : undefined;
}
