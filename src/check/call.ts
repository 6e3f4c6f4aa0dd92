import { isPlainBits } from '../types/conversion.js';
import { asWritten, calledName } from '../types/query.js';
import { freeVariables } from '../types/substitute.js';
import type { CallExpression, Expression, NameExpression } from '../types/tree.js';
import type { FunctionType, Type } from '../types/type.js';
import { useFault } from './attributes.js';
import type { CallContext } from './context.js';
import { checkConversion, mismatchFault } from './convert.js';
import { checkExpression } from './expression.js';
import { checkInstantiation, isVariableLength, requireUnguarded } from './kinds.js';
import { checkLibraryCall, isJudgedByCall } from './library/index.js';
import { regionEffect, regionsOf } from './mentions.js';
import { describeCallee, type Purpose } from './purpose.js';
import { Relation } from './relate.js';
import type { Checker, Fault } from './state.js';
import { describe, quote, showType, spanOf } from '../types/wording.js';

function unsafeNameFault({ variable, library }: NameExpression): Fault | undefined {
  if (!library?.unsafe) return useFault(variable);
  return {
    code: library.unsafe.code,
    message: `${quote(variable.name)} needs \`@unsafe\`: ${library.unsafe.why}`,
    hint: 'put the call in an `@unsafe` block',
  };
}

/** A declaration `f()` says nothing of the parameters, so safe code may use it only if there are none. */
function hiddenParametersFault(checker: Checker, { variable, type }: NameExpression): Fault | undefined {
  if (type.kind !== 'function' || type.prototyped) return undefined;
  // Other programs in the tree may define the same name differently.
  const entity = variable.redeclarations.some(({ defines }) => defines)
    ? undefined
    : checker.program.entityOf(variable);
  const declarations = entity?.declarations ?? variable.redeclarations;
  const other = declarations.find((each) => each.type.kind === 'function' && each.type.parameterTypes.length > 0);
  if (!other) return undefined;
  return {
    code: 'unsafe/no-prototype',
    message: `${quote(variable.name)} takes arguments, but has no prototype here to say which`,
    hint: 'declare it with the types of its parameters',
    related: [{ at: spanOf(other.token), message: 'its parameters are declared here' }],
  };
}

/** Judges a name that is used other than by being called. */
export function checkName(checker: Checker, name: NameExpression): void {
  if (checker.unsafe) return;
  const fault = unsafeNameFault(name) ?? hiddenParametersFault(checker, name);
  if (fault) checker.reject(name, fault);
  else if (isJudgedByCall(name)) {
    checker.reject(name, {
      code: 'unsafe/library-call',
      message: `${quote(name.variable.name)} is checked at each call, so safe code cannot take its address`,
      hint: 'wrap the call in a function of your own, and point to that',
    });
  }
}

function calleeFault(checker: Checker, call: CallExpression, name: NameExpression | undefined): Fault | undefined {
  const { callee, instance, args } = call;
  const nameFault = name && unsafeNameFault(name);
  if (nameFault) return nameFault;
  if (!name && callee.type.kind === 'pointer' && callee.type.form === 'raw') {
    return {
      code: 'unsafe/raw-call',
      message: `${describeCallee(call)} is a raw pointer, which safe code may hold but not call`,
      hint: 'call it in an `@unsafe` block, or give the pointer a safe type',
    };
  }
  if (instance.prototyped) return undefined;
  if (args.length === 0 && !call.miscounted) return name && hiddenParametersFault(checker, name);
  return {
    code: 'unsafe/no-prototype',
    message: `${describeCallee(call)} has no prototype here, so its arguments cannot be checked`,
    hint: 'declare it with the types of its parameters, or include its header',
  };
}

function contextFor(checker: Checker, call: CallExpression, waived: Set<Expression>): CallContext {
  const purposeOf = (value: Expression): Purpose => {
    const index = call.args.findIndex((arg) => asWritten(arg) === asWritten(value));
    return index < 0 ? { kind: 'value' } : { kind: 'argument', call, index };
  };
  const demand = { at: call, purpose: { kind: 'constraint', call } } as const;
  return {
    unsafe: checker.unsafe,
    report: (diagnostic) => {
      checker.errors.push(diagnostic);
      checker.faulty.add(call);
    },
    waive: (argument) => waived.add(asWritten(argument)),
    requireConversion: (value, to) => checkConversion(checker, value, to, purposeOf(value)),
    requireSame: (actual, expected, at) => {
      if (checker.unsafe) return true;
      const relation = new Relation(checker, { ...demand, at });
      const mismatch = relation.types(actual, expected, 'exact');
      if (!mismatch) relation.commit();
      else {
        const message = `${describeCallee(call)} needs ${showType(expected)} here, but ${mismatch.reason}`;
        checker.report(at, { code: mismatch.code, message, hint: 'declare both with the same type' });
      }
      return !mismatch;
    },
    requireOutlives: (longer, shorter, at) => {
      if (!checker.unsafe) checker.requireOutlives(longer, shorter, { ...demand, at });
    },
    requireAccess: (pointer) => {
      const { type } = pointer;
      if (checker.unsafe || type.kind !== 'pointer' || type.form === 'raw') return;
      checker.requireLive(type.region, { at: pointer, purpose: { kind: 'call', call }, value: pointer });
    },
  };
}

function declaredType({ callee, instance }: CallExpression): FunctionType {
  return callee.type.kind === 'pointer' && callee.type.to.kind === 'function' ? callee.type.to : instance;
}

/** Whether a thin pointer in a parameter's type points to a variable-length array. */
function hasUncheckedLength(type: Type): boolean {
  if (type.kind === 'array') return hasUncheckedLength(type.of);
  if (type.kind !== 'pointer' || type.form === 'raw') return false;
  return (type.form === 'thin' && isVariableLength(type.to)) || hasUncheckedLength(type.to);
}

/** A view would let one type variable stand for two types in one call, which is never what the caller means. */
function checkArgument(checker: Checker, call: CallExpression, index: number): boolean {
  const argument = call.args[index];
  const value = asWritten(argument);
  const type = argument === value ? call.instance.parameterTypes.at(index) : argument.type;
  if (!type || (argument === value && !call.instance.prototyped)) return true;
  // The library's wrappers take a `char **` of either form.
  if (checker.unsafe && calledName(call)?.library) return true;
  const purpose: Purpose = { kind: 'argument', call, index };
  if (!checker.unsafe && hasUncheckedLength(type)) {
    checker.reject(value, {
      code: 'bounds/too-short',
      message: `nothing relates ${describe(value, 'this argument')} to the length in ${showType(type)}, which the callee computes`,
      hint: 'declare the parameter with `?`',
    });
    return false;
  }
  const declared = declaredType(call).parameterTypes.at(index);
  const isGeneric = declared?.kind === 'pointer' && declared.to.kind === 'variable' && !checker.unsafe;
  if (isGeneric && value.type.kind === 'pointer' && type.kind === 'pointer' && !checker.faulty.has(value)) {
    const [have, need] = [value.type.to, type.to];
    const isAlike = [have.kind, need.kind].includes('void') || (have.kind === 'integer' && need.kind === 'integer');
    const relation = new Relation(checker, { at: value, purpose });
    const mismatch = !isAlike && isPlainBits(have) && isPlainBits(need) && relation.types(have, need, 'exact');
    if (mismatch) {
      checker.reject(value, mismatchFault({ checker, relation, value, purpose }, type, mismatch));
      return false;
    }
  }
  return checkConversion(checker, value, type, purpose);
}

export function checkCall(checker: Checker, call: CallExpression): void {
  const name = calledName(call);
  if (!name) checkExpression(checker, call.callee);
  const values = call.args.map(asWritten);
  for (const value of values) checkExpression(checker, value);
  if (checker.faulty.has(call.callee)) return void checker.faulty.add(call);
  const fault = checker.unsafe ? undefined : calleeFault(checker, call, name);
  if (fault) return checker.reject(call, fault);

  const waived = new Set<Expression>();
  if (name?.library) {
    if (values.some((value) => checker.faulty.has(value))) return void checker.faulty.add(call);
    checkLibraryCall(call, name.library, contextFor(checker, call, waived));
    if (checker.faulty.has(call)) return;
  }
  if (!checkInstantiation(checker, call.substitution, [declaredType(call)], call)) return void checker.faulty.add(call);
  const verdicts = values.map((value, index) => waived.has(value) || checkArgument(checker, call, index));
  if (checker.unsafe || verdicts.includes(false)) return;

  for (const { longer, shorter } of call.instance.constraints) {
    checker.requireOutlives(longer, shorter, { at: call, purpose: { kind: 'constraint', call } });
  }
  for (const [variable, term] of call.substitution) {
    // The callee may keep such a value in a package, and use it when its locks are no longer held.
    const isKept = declaredType(call).constraints.some(({ longer }) => freeVariables(longer).has(variable));
    if (isKept) requireUnguarded(checker, variable, term, call);
  }
  const demand = { at: call, purpose: { kind: 'call', call } } as const;
  for (const region of regionEffect(declaredType(call), call.substitution)) checker.requireLive(region, demand);
  const extras = name?.library?.intrinsic ? [] : values.slice(call.instance.parameterTypes.length);
  for (const region of extras.flatMap(({ type }) => regionsOf(type))) checker.requireLive(region, demand);
}
