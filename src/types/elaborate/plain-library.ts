// A library function has its dialect signature in dialect code, but a hook of plain C wants the plain C function.
import { namedFunction } from '../query.js';
import type { Expression, NameExpression } from '../tree.js';
import type { Type } from '../type.js';
import type { Mutable } from './context.js';

/** Whether it points to a function that takes or returns pointers, all of them raw. */
function isPlainHook(type: Type): boolean {
  if (type.kind !== 'pointer' || type.to.kind !== 'function') return false;
  const pointers = [type.to.result, ...type.to.parameterTypes].filter(
    ({ kind }) => kind === 'pointer' || kind === 'variable',
  );
  return pointers.length > 0 && pointers.every((pointer) => pointer.kind === 'pointer' && pointer.form === 'raw');
}

function pointTo(expression: Expression, type: Type): void {
  expression.type = expression.type.kind === 'pointer' ? { ...expression.type, to: type, alias: undefined } : type;
}

/** Returns the function's new type, if the expression has changed. */
function makePlain(expression: Expression): Type | undefined {
  let type: Type | undefined;
  if (expression.kind === 'name') {
    const name: Mutable<NameExpression> = expression;
    if (!name.library || name.library.unsafe || name.variable.implicit || !namedFunction(name)) return undefined;
    name.variable = name.variable.redeclarations.find(({ token }) => token.file.system) ?? name.variable;
    name.library = undefined;
    type = name.variable.type;
  } else if (expression.kind === 'conditional') {
    const arms = [expression.then ?? expression.test, expression.otherwise];
    type = arms.map(makePlain).find((changed) => changed !== undefined);
    for (const arm of arms) if (type && arm.kind === 'convert' && !arm.cast) pointTo(arm, type);
  } else if (expression.kind === 'convert') return expression.cast ? undefined : makePlain(expression.operand);
  else if (expression.kind === 'decay' || expression.kind === 'address') type = makePlain(expression.operand);
  if (type) pointTo(expression, type);
  return type;
}

/** Where `operand` names a library function and meets a pointer of type `other` that is all C, it is C too. */
export function meetHook(operand: Expression, other: Type): void {
  if (isPlainHook(other)) makePlain(operand);
}

export function meetHooks(first: Expression, second: Expression): void {
  if (!namedFunction(second)?.library) meetHook(first, second.type);
  if (!namedFunction(first)?.library) meetHook(second, first.type);
}
