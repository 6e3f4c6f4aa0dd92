// Questions about types and expressions that every stage asks.
import { integerBytes } from './arithmetic.js';
import { qualified } from './build.js';
import { constantValue } from './constant.js';
import { bind, isType, substitute } from './substitute.js';
import type { CallExpression, Expression, NameExpression } from './tree.js';
import type { Field, FunctionType, Kind, RecordDefinition, RecordType, Term, Type, TypeVariable } from './type.js';

/** The type of a field in this instance of its record, with the record's qualifiers. Existentials stay themselves. */
export function fieldType(record: RecordType, field: Field): Type {
  return qualified(substitute(field.type, bind(record.record.parameters, record.args)), record);
}

/** The fields that lead to a member, through any anonymous ones. */
export function findField(record: RecordDefinition, name: string): Field[] | undefined {
  for (const field of record.fields ?? []) {
    if (field.name === name) return [field];
    if (field.name !== '' || field.type.kind !== 'record') continue;
    const rest = findField(field.type.record, name);
    if (rest) return [field, ...rest];
  }
  return undefined;
}

/** Remembers an answer about a record's fields, where it does not depend on the arguments. */
function askFields(
  answers: WeakMap<RecordDefinition, boolean>,
  type: RecordType,
  ask: (fields: readonly Type[]) => boolean,
): boolean {
  const { record } = type;
  if (!record.fields) return ask([]);
  if (record.parameters.length > 0) return ask(record.fields.map((field) => fieldType(type, field)));
  let answer = answers.get(record);
  if (answer === undefined) answers.set(record, (answer = ask(record.fields.map((field) => field.type))));
  return answer;
}

const holdsAnswers = new WeakMap<RecordDefinition, boolean>();

/**
 * Whether arbitrary bytes could make an invalid value: a safe pointer, a handle, a lock, a tag, a type variable, a
 * `@tagged` union, or a struct that a dialect file leaves incomplete. Raw pointers are plain bits.
 */
export function holdsSafePointer(type: Type): boolean {
  switch (type.kind) {
    case 'pointer':
      return type.form !== 'raw';
    case 'array':
      return holdsSafePointer(type.of);
    case 'record':
      if (!type.record.fields) return type.record.token.file.dialect;
      return type.record.tagged || askFields(holdsAnswers, type, (fields) => fields.some(holdsSafePointer));
    case 'variable':
    case 'handle':
    case 'lock':
    case 'tag':
    case 'sizeof':
      return true;
    case 'void':
    case 'integer':
    case 'float':
    case 'function':
    case 'opaque':
    case 'error':
      return false;
  }
}

const zeroableAnswers = new WeakMap<RecordDefinition, boolean>();

/** Whether all-zero bytes are a value of the type. */
export function isZeroable(type: Type): boolean {
  switch (type.kind) {
    case 'pointer':
      return !type.notNull || type.form === 'raw';
    case 'array':
      return isZeroable(type.of);
    case 'record':
      if (!type.record.fields) return !type.record.token.file.dialect;
      return type.record.tagged || askFields(zeroableAnswers, type, (fields) => fields.every(isZeroable));
    case 'variable':
      return type.variable.kind === 'N' || type.variable.kind === 'Z';
    case 'tag':
      if (type.count.kind === 'variable') return type.count.variable.binder === 'existential';
      return type.count.kind === 'constant' && type.count.value === 0;
    case 'handle':
    case 'lock':
    case 'sizeof':
    case 'function':
      return false;
    case 'void':
    case 'integer':
    case 'float':
    case 'opaque':
    case 'error':
      return true;
  }
}

/** The narrowest kind. An integer is `B`, yet zeroable too: ask `hasKind` whether a term suits a variable. */
export function kindOf(term: Term): Kind {
  switch (term.kind) {
    case 'heap':
    case 'unknown':
      return 'R';
    case 'nonlock':
    case 'mutex':
      return 'L';
    case 'constant':
      return 'I';
    case 'variable':
      return term.variable.kind;
    case 'pointer':
      if (term.form === 'fat') return isZeroable(term) ? 'Z' : 'A';
      return isZeroable(term) ? 'N' : 'B';
    case 'integer':
      return integerBytes[term.name] === 4 || integerBytes[term.name] === 8 ? 'B' : 'Z';
    case 'handle':
    case 'lock':
    case 'tag':
    case 'sizeof':
      return 'B';
    case 'error':
      return 'N';
    default:
      return isZeroable(term) ? 'Z' : 'A';
  }
}

export function isSubkind(narrow: Kind, wide: Kind): boolean {
  if (narrow === wide) return true;
  if (narrow === 'N') return wide === 'B' || wide === 'Z' || wide === 'A';
  return wide === 'A' && (narrow === 'B' || narrow === 'Z');
}

/** Whether a variable of this kind may stand for the term. */
export function hasKind(term: Term, kind: Kind): boolean {
  if (term.kind === 'unknown' || term.kind === 'error') return true;
  if (kind === 'Z') return isType(term) && isZeroable(term);
  return isSubkind(kindOf(term), kind);
}

export function isTypeKind(kind: Kind): boolean {
  return kind !== 'R' && kind !== 'I' && kind !== 'L';
}

export function isPlainChar(type: Type): boolean {
  return type.kind === 'integer' && type.name === 'char';
}

/** Strips casts and implicit conversions, but not decay. */
export function withoutConversions(expression: Expression): Expression {
  let inner = expression;
  while (inner.kind === 'convert') inner = inner.operand;
  return inner;
}

/** Strips implicit conversions only. */
export function asWritten(expression: Expression): Expression {
  let inner = expression;
  while (inner.kind === 'convert' && !inner.cast) inner = inner.operand;
  return inner;
}

/** `NULL`, a constant zero, or one of them cast to `void *`, with or without an implicit conversion around it. */
export function isNullConstant(expression: Expression): boolean {
  let inner = expression;
  while (inner.kind === 'convert' && inner.type.kind === 'pointer') {
    if (inner.cast && inner.type.to.kind !== 'void') return false;
    inner = inner.operand;
  }
  if (inner.kind === 'null') return true;
  return inner.type.kind === 'integer' && constantValue(inner) === 0n;
}

/** The function that `f`, `&f` or `*f` names. */
export function namedFunction(expression: Expression): NameExpression | undefined {
  let inner = expression;
  for (;;) {
    if (inner.kind === 'decay' || inner.kind === 'address' || inner.kind === 'dereference') inner = inner.operand;
    else if (inner.kind === 'selection') inner = inner.chosen;
    else return inner.kind === 'name' && inner.type.kind === 'function' ? inner : undefined;
  }
}

/** The function of a direct call. */
export function calledName(call: CallExpression): NameExpression | undefined {
  return namedFunction(call.callee);
}

/** What a `_Generic` or `__builtin_choose_expr` stands for. Any other expression is itself. */
export function chosenOf(expression: Expression): Expression {
  return expression.kind === 'selection' ? chosenOf(expression.chosen) : expression;
}

/** An array whose size is known only at run time. */
export function isVariableLength(type: Type): boolean {
  return type.kind === 'array' && (type.variableLength !== undefined || isVariableLength(type.of));
}

/** Such an array, or a type that leads to one through pointers. */
export function isVariablyModified(type: Type): boolean {
  if (type.kind === 'pointer') return isVariablyModified(type.to);
  return type.kind === 'array' && (type.variableLength !== undefined || isVariablyModified(type.of));
}

/** Makes a test of whether an object of a type has a part that passes `test`, itself included. */
export function holding(test: (part: Type) => boolean): (type: Type) => boolean {
  const answers = new WeakMap<RecordDefinition, boolean>();
  return function holds(type): boolean {
    if (test(type)) return true;
    if (type.kind === 'array') return holds(type.of);
    if (type.kind !== 'record' || !type.record.fields) return false;
    let answer = answers.get(type.record);
    if (answer === undefined) answers.set(type.record, (answer = type.record.fields.some((f) => holds(f.type))));
    return answer;
  };
}

export function isLvalue(expression: Expression): boolean {
  switch (expression.kind) {
    case 'name':
    case 'dereference':
    case 'index':
    case 'string':
    case 'error':
      return true;
    case 'compound':
      return expression.typeName !== undefined;
    case 'member':
      return isLvalue(expression.object);
    case 'selection':
      return isLvalue(expression.chosen);
    case 'unary':
      return expression.operator.startsWith('__') && isLvalue(expression.operand);
    default:
      return false;
  }
}

/**
 * Whether two types are the same C type with the same layout. Qualifiers, regions, locks, nullability, bounds and
 * terminators do not count, and thin is like raw. Pass `Program.canonical` to compare types of two units.
 */
export function sameShape(
  first: Type,
  second: Type,
  canonical: (record: RecordDefinition) => RecordDefinition = (record) => record,
): boolean {
  const paired = new Map<TypeVariable, TypeVariable | undefined>();

  function sameFunction(a: FunctionType, b: FunctionType): boolean {
    for (const variable of a.quantified) paired.set(variable, undefined);
    if (!same(a.result, b.result)) return false;
    if (!a.prototyped || !b.prototyped) return true;
    if (a.variadic !== b.variadic || a.parameterTypes.length !== b.parameterTypes.length) return false;
    return a.parameterTypes.every((type, index) => same(type, b.parameterTypes[index]));
  }

  function sameArgument(a: Term, b: Term | undefined): boolean {
    return !b || !isType(a) || !isType(b) || same(a, b);
  }

  function same(a: Type, b: Type): boolean {
    if (a === b || a.kind === 'error' || b.kind === 'error') return true;
    switch (a.kind) {
      case 'integer':
        return b.kind === a.kind && a.name === b.name && a.unsigned === b.unsigned;
      case 'float':
        return b.kind === a.kind && a.name === b.name && a.complex === b.complex;
      case 'pointer':
        return b.kind === a.kind && (a.form === 'fat') === (b.form === 'fat') && same(a.to, b.to);
      case 'array':
        return b.kind === a.kind && (a.length ?? b.length) === (b.length ?? a.length) && same(a.of, b.of);
      case 'function':
        return b.kind === a.kind && sameFunction(a, b);
      case 'record':
        if (b.kind !== a.kind || canonical(a.record) !== canonical(b.record)) return false;
        return a.args.every((argument, index) => sameArgument(argument, b.args[index]));
      case 'variable':
        if (b.kind !== a.kind) return false;
        if (paired.has(a.variable) && !paired.get(a.variable)) paired.set(a.variable, b.variable);
        return (paired.get(a.variable) ?? a.variable) === b.variable;
      case 'sizeof':
        return b.kind === a.kind && same(a.of, b.of);
      case 'opaque':
        return b.kind === a.kind && a.spelling === b.spelling;
      case 'void':
      case 'handle':
      case 'tag':
      case 'lock':
        return b.kind === a.kind;
    }
  }

  return same(first, second);
}

/** `char`, `signed char` or `unsigned char`. */
export function isCharacter(type: Type): boolean {
  return type.kind === 'integer' && (type.name === 'char' || type.name === 'signed char');
}

/** `void`, or any one-byte integer, `_Bool` included. */
export function isByteSized(type: Type): boolean {
  return type.kind === 'void' || (type.kind === 'integer' && integerBytes[type.name] === 1);
}
