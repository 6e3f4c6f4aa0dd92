// Constraints for calls.
import type { Span } from '../../source/token.js';
import { useSite } from '../../source/spelling.js';
import { textOf } from '../../rewrite/edits.js';
import { constantValue } from '../../types/constant.js';
import { sizeOf } from '../../types/layout.js';
import type { LibraryEntry } from '../../types/library/entry.js';
import { asWritten, calledName, isTypeKind, withoutConversions } from '../../types/query.js';
import { freeVariables } from '../../types/substitute.js';
import type { CallExpression, Expression, NameExpression } from '../../types/tree.js';
import type { FunctionType, Outlives, Type, TypeVariable } from '../../types/type.js';
import { heap } from '../regions/model.js';
import { allocate } from './allocation.js';
import { isUntyped } from './c-types.js';
import { access, connect, hazard, needBounds, spanOf, temporary, type Collector } from './collector.js';
import { transfer } from './convert.js';
import { shapeOfName, shapeOfVariable } from './declarations.js';
import { flowInto, value } from './expressions.js';
import { formatArguments } from './formats.js';
import type { Cause } from './graph.js';
import { copy, fill, release } from './memory.js';
import { expose, makeAllRaw, pinLayout } from './relate.js';
import { bits, forEachRegion, type Bindings, type Shape, type Signature } from './shapes.js';
import { sizesIn, tieSizes } from './sizes.js';

export function call(c: Collector, e: CallExpression): Shape {
  const name = calledName(e);
  const entry = name?.library;
  const special = entry?.signature && e.args.length === e.instance.parameterTypes.length && intrinsic(c, e, entry);
  if (special) return special;

  const at = spanOf(e);
  if (entry?.unsafe)
    hazard(c, {
      code: entry.unsafe.code,
      at,
      message: `\`${textOf(useSite(e.first)).split('(')[0].trim()}\`: ${entry.unsafe.why}`,
    });
  const callee = calleeShape(c, e, name);
  if (callee.kind !== 'function') {
    for (const argument of e.args) value(c, argument);
    return c.shapes.local(e.type, Infinity, at);
  }
  const signature = c.shapes.signature(callee, at, { substitution: e.substitution });
  if (e.miscounted || (!callee.type.prototyped && (e.args.length > 0 || !name)))
    return unprototyped(c, e, name, signature);

  const foreign = name !== undefined && !entry?.signature && !c.program.entityOf(name.variable)?.defined;
  const passed = signature.parameters.map((parameter, index) => {
    const argument = e.args[index];
    if (!argument) return bits;
    if (entry && isEndPointer(entry, callee.type.parameterTypes[index])) return value(c, asWritten(argument));
    if (entry?.signature) prepareParameter(parameter, entry, index);
    const shape = flowInto(c, argument, parameter, 'argument', entry && reachesOne(e, argument));
    if (parameter.kind === 'pointer' && foreign) handOver(c, parameter, unported(name, at));
    return shape;
  });
  const rest = e.args.slice(signature.parameters.length);
  if (entry?.intrinsic === 'printf' || entry?.intrinsic === 'scanf') formatArguments(c, e, entry.intrinsic, rest);
  else for (const argument of rest) passVariadic(c, argument, foreign || entry ? unported(name, at) : undefined);

  tieGenericSizes(c, e, callee.type, passed, signature, entry);
  holdConstraints(c, callee.type.constraints, signature.bindings, at);
  if (entry?.intrinsic === 'thread-create') lendToThread(c, signature.parameters[3], e.args[3]);
  const own = name && entry?.signature && ownVersion(c, e, name, passed);
  if (own) return own;
  return entry?.signature ? libraryResult(c, e, callee.type, entry, signature, passed) : signature.result;
}

/**
 * A project may define its own `getopt` or `strdup`. A unit reads that as the library's until the declaration is
 * annotated, so the call must suit both types. Gives the result of the project's version.
 */
function ownVersion(
  c: Collector,
  e: CallExpression,
  { variable }: NameExpression,
  passed: readonly Shape[],
): Shape | undefined {
  if (variable.implicit || variable.token.file.system || !c.program.entityOf(variable)?.defined) return undefined;
  const at = spanOf(e);
  const shape = shapeOfVariable(c, variable, at);
  if (shape.kind !== 'function' || shape.type.parameterTypes.length !== passed.length) return undefined;
  const { parameters, result } = c.shapes.signature(shape, at, { substitution: undefined });
  passed.forEach((value, index) => {
    const [source, type] = [asWritten(e.args[index]), shape.type.parameterTypes[index]];
    transfer(c, { kind: 'argument', source, value, target: parameters[index], type, at });
  });
  if (result.kind === 'pointer' && e.type.kind === 'pointer' && e.type.form === 'fat')
    needBounds(c, result.pointer, at);
  return result;
}

function intrinsic(c: Collector, e: CallExpression, entry: LibraryEntry): Shape | undefined {
  switch (entry.intrinsic) {
    case 'malloc':
    case 'calloc':
    case 'rmalloc':
    case 'rcalloc':
    case 'realloc':
      return allocate(c, e, entry.intrinsic === 'realloc');
    case 'free':
      return release(c, e);
    case 'copy':
      return copy(c, e);
    case 'fill':
      return fill(c, e, e.args[1], e.args[2]);
    case 'zero':
      return fill(c, e, undefined, e.args[1]);
    default:
      return undefined;
  }
}

function calleeShape(c: Collector, e: CallExpression, name: NameExpression | undefined): Shape {
  if (name) return shapeOfName(c, name);
  const pointer = value(c, e.callee);
  if (pointer.kind !== 'pointer') return bits;
  access(c, pointer.pointer);
  return pointer.to;
}

function unported(name: NameExpression | undefined, at: Span): Cause {
  return { code: 'unsafe/unported', at, message: `\`${name?.variable.name}\` is C that the port cannot see` };
}

function builtin(c: Collector, { variable }: NameExpression, at: Span): Cause {
  const varargs = variable.name.includes('_va_');
  // `va_end` needs `@unsafe`, but no finding beside that of its `va_start`.
  const start =
    varargs &&
    c.graph.hazards.findLast(({ cause, place }) => place.fn === c.place.fn && cause.code === 'unsafe/varargs');
  if (start) return start.cause;
  const code = varargs ? 'unsafe/varargs' : 'unsafe/no-prototype';
  return { code, at, message: `the compiler's \`${variable.name}\` has no dialect signature` };
}

function handOver(c: Collector, { pointer, to }: Extract<Shape, { kind: 'pointer' }>, cause: Cause): void {
  if (isUntyped(pointer.pointee)) c.escapes.push({ pointer, cause });
  else pinLayout(c, to, cause, true);
}

/** An argument for `...` goes as a C pointer, and comes out of `va_arg` raw. */
function passVariadic(c: Collector, argument: Expression, foreign: Cause | undefined): void {
  const shape = value(c, argument);
  if (shape.kind !== 'pointer') return;
  shape.pointer.written ||= foreign !== undefined && shape.pointer.origin !== 'literal' && shape.to.kind !== 'bits';
  if (foreign) expose(c, shape.to, foreign);
  else
    makeAllRaw(c, shape.to, { code: 'unsafe/varargs', at: spanOf(argument), message: 'this is passed with no type' });
}

/** With no prototype in sight the caller passes plain C values, so that is what the definition must take. */
function unprototyped(c: Collector, e: CallExpression, name: NameExpression | undefined, signature: Signature): Shape {
  const at = spanOf(e);
  const cause = { code: 'unsafe/no-prototype', at, message: 'the arguments of this call have no prototype to check' };
  if (!name?.library?.unsafe) hazard(c, name?.variable.name.startsWith('__') ? builtin(c, name, at) : cause);
  const definition = name && c.program.entityOf(name.variable)?.definitions[0];
  if (definition) {
    const defined = shapeOfVariable(c, definition.variable, at);
    if (defined.kind === 'function') {
      for (const parameter of c.shapes.signature(defined, at).parameters) makeAllRaw(c, parameter, cause);
    }
  }
  for (const argument of e.args) passVariadic(c, argument, name && !definition ? unported(name, at) : undefined);
  return signature.result;
}

/** Where `strtol` says how far it read. It takes the `const` and the region of the string. */
function isEndPointer({ pointsInto }: LibraryEntry, parameter: Type): boolean {
  return pointsInto !== undefined && parameter.kind === 'pointer' && parameter.to.kind === 'pointer';
}

function prepareParameter(parameter: Shape, entry: LibraryEntry, index: number): void {
  if (parameter.kind !== 'pointer' || parameter.pointer.origin !== 'foreign') return;
  const { pointer } = parameter;
  pointer.written = !pointer.pointee.isConst;
  if (!isUntyped(pointer.pointee)) return;
  pointer.content =
    entry.strings?.includes(index) || (pointer.written && /^s|gets$/.test(entry.name)) ? 'string' : 'bytes';
}

/** `fread(p, sizeof *p, 1, f)` needs no more than the one object that a thin pointer has. */
function reachesOne(e: CallExpression, argument: Expression): boolean {
  const { type } = asWritten(argument);
  if (type.kind !== 'pointer' || isUntyped(type.to) || argument.type.kind !== 'pointer') return false;
  if (argument.type.to.kind !== 'void') return false;
  const sizes = e.args.filter(({ type }) => type.kind === 'integer' && type.name === 'long' && type.unsigned);
  const bytes = sizes.reduce((product, size) => product * Number(constantValue(size) ?? Infinity), 1);
  return sizes.length > 0 && bytes <= (sizeOf(type.to) ?? 0);
}

/** A callee that takes or returns memory of any type learns the size of its elements from another argument. */
function tieGenericSizes(
  c: Collector,
  e: CallExpression,
  type: FunctionType,
  passed: readonly Shape[],
  { result }: Signature,
  entry: LibraryEntry | undefined,
): void {
  const generic = (declared: Type | undefined): boolean =>
    declared?.kind === 'pointer' &&
    (declared.to.kind === 'void' || (declared.to.kind === 'variable' && 'AZ'.includes(declared.to.variable.kind)));
  const tie = (shape: Shape, actual: Type, always: boolean): void => {
    if (shape.kind !== 'pointer' || actual.kind !== 'pointer' || shape.to.kind === 'bits') return;
    if (always || sizesIn(c, e.args).length > 0) tieSizes(c, e.args, shape.to, actual.to, spanOf(e));
  };
  passed.forEach((shape, index) => {
    if (generic(type.parameterTypes[index])) tie(shape, asWritten(e.args[index]).type, entry?.intrinsic === 'sort');
  });
  if (generic(type.result)) tie(result, e.type, true);
}

/** Of the declared constraints, only `regions(`a) <= `H` concerns regions that the inference chooses. */
export function holdConstraints(c: Collector, constraints: readonly Outlives[], bindings: Bindings, at: Span): void {
  for (const { longer, shorter } of constraints) {
    if (longer.kind !== 'variable' || shorter.kind !== 'heap') continue;
    const shape = [...bindings].find(([variable]) => variable.name === longer.variable.name)?.[1];
    keepInHeap(c, shape ?? bits, at, false);
  }
}

/** Lending a local to a thread that is joined is common, and no reason to make all of the thread's data raw. */
function lendToThread(c: Collector, shape: Shape, argument: Expression): void {
  const at = spanOf(argument);
  keepInHeap(c, shape, at, true);
  const promised = (variable: TypeVariable): boolean =>
    c.place.fn?.type.constraints.some(({ longer }) => longer.kind === 'variable' && longer.variable === variable) ??
    false;
  const hidden = [...freeVariables(argument.type)].find(
    (each) => isTypeKind(each.kind) && each.binder === 'function' && !promised(each),
  );
  if (hidden)
    hazard(c, { code: 'region/escape', at, message: 'the thread gets data of any type, which may point to a local' });
}

function keepInHeap(c: Collector, shape: Shape, at: Span, waivable: boolean): void {
  forEachRegion(shape, (longer, receiver) => {
    c.outlives.push({
      longer,
      shorter: heap,
      at,
      unless: receiver ? [receiver] : [],
      receiver,
      waivable,
      place: c.place,
    });
  });
}

/** A result or end pointer that points into an argument is that argument, moved. */
function libraryResult(
  c: Collector,
  e: CallExpression,
  type: FunctionType,
  entry: LibraryEntry,
  { result }: Signature,
  passed: readonly Shape[],
): Shape {
  const at = spanOf(e);
  const declared = type.result;
  const shares = (parameter: Type): boolean =>
    declared.kind === 'pointer' &&
    parameter.kind === 'pointer' &&
    parameter.site?.written.region === true &&
    declared.site?.written.region === true;
  const index = entry.pointsInto ?? type.parameterTypes.findIndex(shares);
  const [origin, argument] = [passed[index], e.args[index]];
  if (result.kind === 'pointer' && declared.kind === 'pointer') result.pointer.nulled = !declared.notNull;
  if (origin?.kind !== 'pointer' || withoutConversions(argument).type.kind !== 'pointer') return result;

  const source = asWritten(argument);
  const derive = (pointee: Type, to: Shape): Extract<Shape, { kind: 'pointer' }> => {
    const derived = temporary(
      c,
      'derived',
      at,
      { ...pointee, isConst: origin.pointer.pointee.isConst },
      to,
      origin.region,
    );
    derived.pointer.nulled = true;
    derived.pointer.found = true;
    connect(c, { kind: 'step', from: origin.pointer, to: derived.pointer, at, source });
    return derived;
  };
  passed.forEach((end, position) => {
    const given = asWritten(e.args[position]).type;
    if (!isEndPointer(entry, type.parameterTypes[position]) || end.kind !== 'pointer') return;
    if (end.to.kind !== 'pointer' || given.kind !== 'pointer' || given.to.kind !== 'pointer') return;
    access(c, end.pointer);
    access(c, end.to.pointer);
    transfer(c, { kind: 'store', source, value: derive(given.to.to, bits), target: end.to, type: given.to, at });
  });
  if (result.kind !== 'pointer' || e.type.kind !== 'pointer') return result;
  return derive(e.type.to, result.to);
}
