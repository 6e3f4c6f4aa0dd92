// Constraints for calls.
import type { Call, Value } from '../../ir/instructions.js';
import { spanOf, withoutCasts } from '../../ir/query.js';
import { outermostUse } from '../../rewrite/layout.js';
import type { Span } from '../../source/token.js';
import { pointerTo } from '../../types/build.js';
import { sizeOf } from '../../types/layout.js';
import type { LibraryEntry } from '../../types/library/entry.js';
import { staticSize } from '../../types/library/fit.js';
import { mayKeep } from '../../types/library/index.js';
import { isPlainChar, isTypeKind, sameShape } from '../../types/query.js';
import { freeVariables } from '../../types/substitute.js';
import type { NameExpression, Variable } from '../../types/tree.js';
import type { FunctionType, Outlives, Type, TypeVariable } from '../../types/type.js';
import { heap } from '../regions/model.js';
import { allocate, wrappedBlock } from './allocation.js';
import { alike, isUntyped } from './c-types.js';
import {
  access,
  connect,
  hazard,
  needBounds,
  readsBytes,
  shapeOf,
  temporary,
  type Constraints,
} from './constraints.js';
import { transfer } from './convert.js';
import { shapeOfName, shapeOfVariable } from './declarations.js';
import { formatArguments, readString } from './formats.js';
import type { Cause, EdgeKind } from './graph.js';
import { bindLocal } from './instructions.js';
import { copy, fill } from './memory.js';
import { expose, makeAllRaw, pinLayout } from './relate.js';
import {
  bits,
  forEachRegion,
  type Bindings,
  type FunctionShape,
  type PointerShape,
  type Shape,
  type Signature,
} from './shapes.js';
import { sizesIn, tieSizes } from './sizes.js';
import { flowInto } from './values.js';

export function call(c: Constraints, e: Call): Shape {
  const { callee: name, library: entry, args, node } = e;
  const special = entry?.signature && args.length === e.signature.parameterTypes.length && intrinsic(c, e, entry);
  if (special) return special;

  const at = spanOf(node);
  if (entry?.unsafe)
    hazard(c, {
      code: entry.unsafe.code,
      at,
      message: `\`${outermostUse(node.callee.first).text}\`: ${entry.unsafe.why}`,
    });
  const callee = calleeShape(c, e);
  if (callee.kind !== 'function') return c.shapes.local(e.type, Infinity, at);
  const signature = c.shapes.signature(callee, at, { substitution: e.substitution });
  if (node.miscounted || (!callee.type.prototyped && (args.length > 0 || !name))) return unprototyped(c, e, signature);

  const foreign = name !== undefined && !entry?.signature && !c.context.ir.globalOf(name)?.entity.defined;
  const cursor = cursorOf(c, e);
  signature.parameters.slice(0, args.length).forEach((parameter, index) => {
    const [argument, type] = [args[index], node.instance.parameterTypes[index]];
    if (entry && isEndPointer(entry, callee.type.parameterTypes[index])) return;
    if (entry?.signature) prepareParameter(parameter, entry, index);
    if (entry?.signature && parameter.kind === 'pointer') {
      parameter.pointer.hidden ||= mayKeep(entry, index);
      if (parameter.pointer.content === 'bytes' && parameter.pointer.pointee.isConst)
        readsBytes(c, parameter.pointer, at);
    }
    if (entry?.lenient && passesAsC(c, e, index, parameter)) return;
    const target = cursor && index === 0 ? cursor : parameter;
    flowInto(c, argument, target, type, 'argument', { single: entry && reachesOne(e, index) });
    if (parameter.kind === 'pointer' && foreign) handOver(c, parameter, unported(name, at));
  });
  const rest = args.slice(signature.parameters.length);
  if (entry?.intrinsic === 'printf' || entry?.intrinsic === 'scanf') formatArguments(c, e, entry.intrinsic, rest);
  else if (entry?.rest?.kind === 'strings') for (const argument of rest) readString(c, argument, 'string', true);
  else for (const argument of rest) passVariadic(c, argument, foreign || entry ? unported(name, at) : undefined);

  tieGenericSizes(c, e, callee.type, signature);
  holdConstraints(c, callee.type.constraints, signature.bindings, at);
  if (entry?.intrinsic === 'thread-create') lendToThread(c, signature.parameters.at(-1)!, args.at(-1)!);
  if (!entry?.signature) return wrappedBlock(c, e, callee.type, signature.result);
  return cursor ?? ownVersion(c, e) ?? libraryResult(c, e, callee.type, entry, signature);
}

/** The local through which a call of `strtok` takes its string and gives its result. */
function cursorOf(c: Constraints, { node, position }: Call): Shape | undefined {
  const { variable, block } = c.cursors.get(node) ?? {};
  if (!variable) return undefined;
  let home = position;
  while (home.statement !== block) home = home.parent!;
  if (!c.variables.has(variable))
    bindLocal(c, variable, c.shapes.local(variable.type, home.depth, variable.token), home.depth);
  const shape = c.variables.get(variable) as PointerShape;
  access(c, shape.pointer);
  needBounds(c, shape.pointer, spanOf(node));
  shape.pointer.written = shape.pointer.nulled = true;
  return shape;
}

/** A function of the port's own making passes its parameters on to one of the library's. */
export function adapt(c: Constraints, adapter: Variable, { type, library, first }: NameExpression): void {
  const own = c.shapes.signature(shapeOfVariable(c, adapter, first) as FunctionShape, first);
  const called = c.shapes.signature(c.shapes.global(type, first) as FunctionShape, first, { substitution: undefined });
  const pass = (kind: EdgeKind, value: Shape, target: Shape): void =>
    void (
      target.kind === 'pointer' &&
      transfer(c, { kind, source: undefined, value, target, type: pointerTo(target.pointer.pointee), at: first })
    );
  called.parameters.forEach((parameter, index) => {
    prepareParameter(parameter, library!, index);
    pass('argument', own.parameters[index], parameter);
  });
  pass('result', called.result, own.result);
}

/**
 * A project may define its own `getopt` or `strdup`. A unit reads that as the library's until the declaration is
 * annotated, so the call must suit both types. Gives the result of the project's version.
 */
function ownVersion(c: Constraints, { callee, args, node, type }: Call): Shape | undefined {
  if (callee!.implicit || callee!.token.file.system || !c.context.ir.globalOf(callee)?.entity.defined) return undefined;
  const at = spanOf(node);
  const shape = shapeOfVariable(c, callee!, at);
  if (shape.kind !== 'function' || shape.type.parameterTypes.length !== args.length) return undefined;
  const { parameters, result } = c.shapes.signature(shape, at, { substitution: undefined });
  args.forEach((source, index) => flowInto(c, source, parameters[index], shape.type.parameterTypes[index], 'argument'));
  if (result.kind === 'pointer' && type.kind === 'pointer' && type.form === 'fat') needBounds(c, result.pointer, at);
  return result;
}

function intrinsic(c: Constraints, e: Call, entry: LibraryEntry): Shape | undefined {
  switch (entry.intrinsic) {
    case 'malloc':
    case 'calloc':
    case 'rmalloc':
    case 'rcalloc':
    case 'realloc':
      return allocate(c, e, entry.intrinsic === 'realloc');
    case 'free':
      return bits;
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

function calleeShape(c: Constraints, e: Call): Shape {
  if (e.callee) return shapeOfName(c, e.callee, e.library && e.signature, e.node.first);
  const pointer = shapeOf(c, e.pointer!);
  if (pointer.kind !== 'pointer') return bits;
  access(c, pointer.pointer);
  return pointer.to;
}

function unported(name: Variable | undefined, at: Span): Cause {
  return { code: 'unsafe/unported', at, message: `\`${name?.name}\` is C that the port cannot see` };
}

function builtin(c: Constraints, variable: Variable, at: Span): Cause {
  const varargs = variable.name.includes('_va_');
  // `va_end` needs `@unsafe`, but no finding beside that of its `va_start`.
  const start =
    varargs &&
    c.graph.hazards.findLast(
      ({ cause, position }) => position?.body === c.position?.body && cause.code === 'unsafe/varargs',
    );
  if (start) return start.cause;
  const code = varargs ? 'unsafe/varargs' : 'unsafe/no-prototype';
  return { code, at, message: `the compiler's \`${variable.name}\` has no dialect signature` };
}

function handOver(c: Constraints, { pointer, to }: Extract<Shape, { kind: 'pointer' }>, cause: Cause): void {
  if (isUntyped(pointer.pointee)) c.escapes.push({ pointer, cause });
  else pinLayout(c, to, cause, true);
}

/** An argument for `...` goes as a C pointer, and comes out of `va_arg` raw. */
function passVariadic(c: Constraints, argument: Value, foreign: Cause | undefined): void {
  const shape = shapeOf(c, argument);
  if (shape.kind !== 'pointer') return;
  shape.pointer.hidden = true;
  shape.pointer.written ||= foreign !== undefined && shape.pointer.origin !== 'literal' && shape.to.kind !== 'bits';
  if (foreign) return expose(c, shape.to, foreign);
  const cause = { code: 'unsafe/varargs', at: spanOf(argument.node), message: 'this is passed with no type' };
  makeAllRaw(c, shape.to, cause);
  c.variadic.push({ pointer: shape.pointer, cause });
}

/** With no prototype in sight the caller passes plain C values, so that is what the definition must take. */
function unprototyped(c: Constraints, e: Call, signature: Signature): Shape {
  const name = e.callee;
  const at = spanOf(e.node);
  const cause = { code: 'unsafe/no-prototype', at, message: 'the arguments of this call have no prototype to check' };
  if (!e.library?.unsafe) hazard(c, name?.name.startsWith('__') ? builtin(c, name, at) : cause);
  const definition = c.context.ir.globalOf(name)?.entity.definitions[0];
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
  pointer.lenient = entry.lenient ?? false;
  const isString =
    entry.parameters[index].extent?.kind === 'string' || (pointer.written && isPlainChar(pointer.pointee));
  if (isUntyped(pointer.pointee)) pointer.content = isString ? 'string' : 'bytes';
}

/** Takes an argument that a lenient signature cannot describe, and returns whether this is one. */
function passesAsC(c: Constraints, { args, library, callee, node }: Call, index: number, parameter: Shape): boolean {
  const [{ type }, shape] = [args[index], shapeOf(c, args[index])];
  if (shape.kind !== 'pointer' || parameter.kind !== 'pointer' || type.kind !== 'pointer') return false;
  const [at, wanted] = [spanOf(node), parameter.pointer.pointee];
  if (library!.parameters[index].extent?.kind === 'vector' && shape.to.kind === 'pointer') {
    // The strings may be fat or thin, but in a vector that goes as C they must be one word.
    needBounds(c, shape.pointer, at);
    connect(c, { kind: 'part', from: shape.pointer, to: shape.to.pointer, at });
    return true;
  }
  const fits =
    alike(c.program, type.to, wanted) ||
    wanted.kind === 'variable' ||
    (c.shapes.isPlain(type.to) && c.shapes.isPlain(wanted));
  if (fits || (wanted.isConst && isUntyped(wanted))) return false;
  handOver(c, shape, unported(callee, at));
  return true;
}

/** `fread(p, sizeof *p, 1, f)` needs no more than the one object that a thin pointer has. */
function reachesOne({ args, library, node, signature }: Call, index: number): boolean {
  const [argument, parameter, extent] = [
    args[index],
    signature.parameterTypes[index],
    library!.parameters[index]?.extent,
  ];
  const { type } = argument;
  if (type.kind !== 'pointer' || isUntyped(type.to) || parameter.kind !== 'pointer' || !extent) return false;
  if (extent.kind === 'bits') return type.to.kind === 'record';
  // The library finds the bounds of a whole variable by itself, as in `(struct sockaddr *)&address`.
  const inner = withoutCasts(argument);
  if (library!.lenient && inner !== argument && inner.op === 'address' && inner.place.kind === 'variable') return true;
  const count = 'count' in extent ? staticSize(extent.count, node) : undefined;
  return (
    count !== undefined &&
    Number(count) * (parameter.to.kind === 'void' ? 1 : (sizeOf(parameter.to) ?? Infinity)) <= (sizeOf(type.to) ?? 0)
  );
}

/** A callee that takes or returns memory of any type learns the size of its elements from another argument. */
function tieGenericSizes(c: Constraints, e: Call, type: FunctionType, { result }: Signature): void {
  const generic = (declared: Type | undefined): boolean =>
    declared?.kind === 'pointer' &&
    (declared.to.kind === 'void' || (declared.to.kind === 'variable' && 'AZ'.includes(declared.to.variable.kind)));
  const tie = (shape: Shape, actual: Type, always: boolean): void => {
    if (shape.kind !== 'pointer' || actual.kind !== 'pointer' || shape.to.kind === 'bits') return;
    if (always || sizesIn(c, e.args).length > 0) tieSizes(c, e.args, shape.to, actual.to, spanOf(e.node));
  };
  e.args.forEach((argument, index) => {
    if (generic(type.parameterTypes[index])) tie(shapeOf(c, argument), argument.type, e.library?.intrinsic === 'sort');
  });
  if (generic(type.result)) tie(result, e.type, true);
}

/** Of the declared constraints, only `regions(`a) <= `H` concerns regions that the inference chooses. */
export function holdConstraints(c: Constraints, constraints: readonly Outlives[], bindings: Bindings, at: Span): void {
  for (const { longer, shorter } of constraints) {
    if (longer.kind !== 'variable' || shorter.kind !== 'heap') continue;
    const shape = [...bindings].find(([variable]) => variable.name === longer.variable.name)?.[1];
    keepInHeap(c, shape ?? bits, at, false);
  }
}

/** Lending a local to a thread that is joined is common, and no reason to make all of the thread's data raw. */
function lendToThread(c: Constraints, shape: Shape, argument: Value): void {
  const at = spanOf(argument.node);
  keepInHeap(c, shape, at, true);
  const promised = (variable: TypeVariable): boolean =>
    c.position?.body.fn?.type.constraints.some(
      ({ longer }) => longer.kind === 'variable' && longer.variable === variable,
    ) ?? false;
  const hidden = [...freeVariables(argument.type)].find(
    (each) => isTypeKind(each.kind) && each.binder === 'function' && !promised(each),
  );
  if (hidden)
    hazard(c, { code: 'region/escape', at, message: 'the thread gets data of any type, which may point to a local' });
}

function keepInHeap(c: Constraints, shape: Shape, at: Span, waivable: boolean): void {
  forEachRegion(shape, (longer, receiver) => {
    c.frame.outlives.push({
      longer,
      shorter: heap,
      at,
      unless: receiver ? [receiver] : [],
      receiver,
      waivable,
      position: c.position,
    });
  });
}

/** A result or end pointer that points into an argument is that argument, moved. */
function libraryResult(c: Constraints, e: Call, type: FunctionType, entry: LibraryEntry, { result }: Signature): Shape {
  const passed = e.args.map((argument) => shapeOf(c, argument));
  const at = spanOf(e.node);
  const declared = type.result;
  const shares = (parameter: Type): boolean =>
    declared.kind === 'pointer' &&
    parameter.kind === 'pointer' &&
    sameShape(parameter.to, declared.to) &&
    parameter.site?.written.region === true &&
    declared.site?.written.region === true;
  const index = entry.pointsInto ?? type.parameterTypes.findIndex(shares);
  const [origin, source] = [passed[index], e.args[index]];
  if (result.kind === 'pointer' && declared.kind === 'pointer') result.pointer.nulled = !declared.notNull;
  if (origin?.kind !== 'pointer' || withoutCasts(source).type.kind !== 'pointer') return result;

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
    const given = e.args[position].type;
    if (!isEndPointer(entry, type.parameterTypes[position]) || end.kind !== 'pointer') return;
    if (end.to.kind !== 'pointer' || given.kind !== 'pointer' || given.to.kind !== 'pointer') return;
    access(c, end.pointer);
    access(c, end.to.pointer);
    transfer(c, { kind: 'store', source, value: derive(given.to.to, bits), target: end.to, type: given.to, at });
  });
  if (result.kind !== 'pointer' || e.type.kind !== 'pointer') return result;
  return derive(e.type.to, result.to);
}
