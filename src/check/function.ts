import { effectOf } from '../flow/locks/declared.js';
import { unknown, variableType } from '../types/build.js';
import { freeVariables } from '../types/substitute.js';
import type { FunctionDefinition, Variable } from '../types/tree.js';
import type { FunctionType, Type, TypeVariable } from '../types/type.js';
import { checkVariable } from './declaration.js';
import { regionEffect, regionsOf } from './mentions.js';
import { checkRedeclaration } from './redeclaration.js';
import type { Checker } from './state.js';
import { checkStatements } from './statement.js';
import { showType } from '../types/wording.js';

function isStringVector(type: Type): boolean {
  if (type.kind !== 'pointer' || type.to.kind !== 'pointer') return false;
  const isSingle = [type, type.to].every(({ bound }) => bound.kind === 'constant' && bound.value <= 1);
  return isSingle && !type.to.notNull && type.to.to.kind === 'integer' && type.to.to.name.endsWith('char');
}

/** The system calls `main`, and nothing checks that call. */
function checkMain(checker: Checker, { type, variable }: FunctionDefinition): void {
  if (!['integer', 'void', 'float'].includes(type.result.kind) || effectOf(type).length > 0) {
    checker.report(variable.token, {
      code: 'type/main',
      message: 'the system calls `main` with no lock held, and takes a number from it',
      hint: 'write `int main(int argc, char ??argv)`',
    });
  }
  type.parameterTypes.forEach((parameter, index) => {
    const isRaw = parameter.kind === 'pointer' && parameter.form === 'raw';
    if (parameter.kind === 'integer' || (index > 0 && index < 3 && (isRaw || isStringVector(parameter)))) return;
    checker.report(type.parameters[index].token, {
      code: 'type/main',
      message: `the system does not pass ${showType(parameter)} as argument ${index + 1} of \`main\``,
      hint: 'write `int main(int argc, char ??argv)`',
    });
  });
}

/** The region of a pointer parameter that the source leaves out, if nothing else in the signature shares it. */
function ownRegion(parameter: Variable, { parameters }: FunctionType): TypeVariable | undefined {
  const { type } = parameter;
  if (type.kind !== 'pointer' || type.region.kind !== 'variable' || type.region.variable.name) return undefined;
  const { variable } = type.region;
  // `typeof` can give it to another parameter.
  const others = [type.to, ...parameters.flatMap((other) => (other === parameter ? [] : [other.type]))];
  return others.some((other) => freeVariables(other).has(variable)) ? undefined : variable;
}

export function checkFunction(checker: Checker, fn: FunctionDefinition): void {
  const { scopes, regions } = checker;
  const { variable, type, body } = fn;
  checker.unsafe = fn.unsafe !== undefined;
  checkRedeclaration(checker, variable);
  if (!checkVariable(checker, variable)) return;
  if (variable.name === 'main' && variable.linkage === 'external' && !checker.unsafe) checkMain(checker, fn);

  scopes.open('block', body, body.region);
  scopes.bind(type.quantified);
  for (const region of regionEffect(type)) regions.assume(region, variableType(body.region));
  for (const { longer, shorter } of type.constraints) {
    for (const region of regionsOf(longer)) regions.assume(region, shorter);
  }
  for (const parameter of type.parameters) {
    const region = ownRegion(parameter, type);
    if (!region || !scopes.current) continue;
    const copy = unknown(parameter.token);
    regions.loosen(region, copy, { at: parameter.declarator, purpose: { kind: 'value' } });
    regions.hold(copy, parameter, scopes.current);
  }
  for (const length of fn.hidden ?? []) {
    checker.report(length, {
      code: 'unsafe/hidden-length',
      message: 'this array length runs as part of a type, where its accesses cannot be checked',
      hint: 'compute the length in a variable first',
    });
  }
  checkStatements(checker, body);
  scopes.closeTo(undefined);
}
