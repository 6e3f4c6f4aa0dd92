// The constraints of a call: of the program's own functions, of allocators, and of the C library.
import { intType } from '../../types/build.js';
import { formatOf } from '../../types/library/format.js';
import { asWritten, calledName, isNullConstant } from '../../types/query.js';
import type { CallExpression, Expression, NameExpression } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { isVoidPointer, libraryBehaviour, type Behaviour } from '../allocators/behaviour.js';
import type { BodyReader } from './constraints.js';
import type { Round } from './round.js';
import {
  fits,
  functionOf,
  mark,
  opaque,
  plainChar,
  pointerTo,
  spoilt,
  Trait,
  unknown,
  valueOf,
  type FunctionTerm,
  type Pointer,
  type Term,
} from './term.js';
import { placeOf } from './survey.js';

/** Takes any pointer, as so many bytes. */
function byteSink(): Pointer {
  return pointerTo(spoilt(Trait.bytes), true);
}

function callback(result: Term, ...parameters: Term[]): Pointer {
  return pointerTo(functionOf(result, parameters));
}

export function behaviourOf(round: Round, call: CallExpression): Behaviour | undefined {
  const library = calledName(call)?.library;
  if (!library) return round.setting.allocators.ofCall(call);
  const takesHandle = library.intrinsic === 'rmalloc' || library.intrinsic === 'rcalloc';
  if (takesHandle || library.intrinsic === 'alloca')
    return { role: 'allocate', sizes: [], block: undefined, plain: true };
  return libraryBehaviour(library);
}

/** The call, when the expression is a new block that can be of any type. */
export function allocationOf(round: Round, expression: Expression): CallExpression | undefined {
  const node = asWritten(expression);
  return node.kind === 'call' && (behaviourOf(round, node)?.role ?? 'release') !== 'release' ? node : undefined;
}

export function readAllocation(reader: BodyReader, call: CallExpression, target: Pointer): void {
  const { block, plain } = behaviourOf(reader.round, call)!;
  mark(target.to, Trait.bytes);
  reader.round.zeroed.push(target.to);
  reader.sized.push({ call, element: target.to, isNew: true });
  readAllocatorArguments(reader, call, block);
  const old = block === undefined ? undefined : call.args[block];
  if (!old || !plain || isNullConstant(old)) return;
  const term = reader.termOf(old);
  if (term.kind === 'pointer' && fits(term.to, target.to)) reader.connect(term, target, old);
}

function calleeOf(reader: BodyReader, call: CallExpression): FunctionTerm | undefined {
  const name = calledName(call);
  const pointer = name?.library ? pointerTo(reader.round.types.plain(name.variable.type)) : reader.termOf(call.callee);
  const callee = pointer.kind === 'pointer' ? valueOf(pointer.to) : undefined;
  return callee?.kind === 'function' ? callee : undefined;
}

/** An allocator's other `void *` arguments are its own state, which it alone understands. */
function readAllocatorArguments(reader: BodyReader, call: CallExpression, block: number | undefined): void {
  const parameters = calleeOf(reader, call)?.parameters ?? [];
  call.args.forEach((argument, index) => {
    if (index === block || !parameters[index]) return;
    reader.flowInto(argument, isVoidPointer(argument.type) ? byteSink() : parameters[index]);
  });
}

/** Reads an argument that may be any pointer, and gives its term. */
function readAny(reader: BodyReader, argument: Expression): Term {
  let inner = asWritten(argument);
  while (inner.kind === 'convert' && isVoidPointer(inner.type) && inner.operand.type.kind === 'pointer') {
    inner = asWritten(inner.operand);
  }
  return reader.termOf(inner);
}

/** `free` suits every destructor's type. */
export function valueOfFunction(reader: BodyReader, name: NameExpression): Term | undefined {
  const { types, setting } = reader.round;
  if (name.type.kind !== 'function') return undefined;
  const behaviour = name.library ? libraryBehaviour(name.library) : setting.allocators.ofDeclaration(name.variable);
  const term = name.library || behaviour?.role === 'release' ? types.plain(name.variable.type) : undefined;
  if (term?.kind !== 'function' || behaviour?.role !== 'release' || term.parameters?.length !== 1) {
    return name.library && term;
  }
  return functionOf(term.result, [pointerTo(unknown())]);
}

function readBlockOperation(reader: BodyReader, call: CallExpression, blocks: number): void {
  const pointees = call.args.slice(0, blocks).flatMap((argument) => {
    const term = readAny(reader, argument);
    if (term.kind !== 'pointer') return [];
    reader.connect(term, byteSink(), argument);
    reader.sized.push({ call, element: term.to });
    return [term.to];
  });
  if (blocks === 1) reader.round.zeroed.push(...pointees);
  else if (
    pointees.length === 2 &&
    pointees.every(({ kind }) => kind !== 'unknown') &&
    fits(pointees[0], pointees[1])
  ) {
    reader.round.unifier.unify(pointees[0], pointees[1], placeOf(call));
  }
}

/** Gives the element. */
function readArray(reader: BodyReader, call: CallExpression, base: Expression): Term {
  const element = unknown(Trait.bytes | Trait.structural | Trait.element);
  reader.flowInto(base, pointerTo(element, true));
  reader.sized.push({ call, element });
  return element;
}

function readFormat(reader: BodyReader, call: CallExpression): void {
  const format = formatOf(call, 'printf');
  call.args.forEach((argument, index) => {
    const need = format?.needs[index - format.first];
    if (need?.kind === 'pointer' || !isVoidPointer(asWritten(argument).type)) return;
    reader.flowInto(argument, need?.kind === 'string' ? pointerTo(plainChar, true) : byteSink());
  });
}

/** Gives the result, for the calls that the C prototype does not describe. */
function readIntrinsic(reader: BodyReader, call: CallExpression, result: Term): Term | undefined {
  const { args } = call;
  switch (calledName(call)?.library?.intrinsic) {
    case 'copy':
      readBlockOperation(reader, call, 2);
      return result;
    case 'fill':
    case 'zero':
      readBlockOperation(reader, call, 1);
      return result;
    case 'printf':
      readFormat(reader, call);
      return result;
    case 'sort': {
      if (args.length !== 4) return undefined;
      const element = pointerTo(readArray(reader, call, args[0]), true);
      reader.flowInto(args[3], callback(reader.round.types.plain(intType), element, element));
      return result;
    }
    case 'search': {
      if (args.length !== 5) return undefined;
      const [key, element] = [pointerTo(unknown(Trait.structural), true), readArray(reader, call, args[1])];
      reader.flowInto(args[0], key);
      reader.flowInto(args[4], callback(reader.round.types.plain(intType), key, pointerTo(element, true)));
      return pointerTo(element);
    }
    case 'thread-create': {
      if (args.length !== 4) return undefined;
      const argument = pointerTo(unknown(Trait.structural | Trait.kept));
      reader.flowInto(args[2], callback(pointerTo(unknown()), argument));
      reader.flowInto(args[3], argument);
      return result;
    }
    default:
      return undefined;
  }
}

function isSize(type: Type): boolean {
  return type.kind === 'integer' && type.unsigned && (type.name === 'long' || type.alias !== undefined);
}

export function readCall(reader: BodyReader, call: CallExpression): Term {
  const { round } = reader;
  const name = calledName(call);
  const behaviour = behaviourOf(round, call);
  if (behaviour) {
    readAllocatorArguments(reader, call, behaviour.block);
    const block = behaviour.role === 'release' && name ? call.args[behaviour.block!] : undefined;
    if (block) round.released.push({ name: name!.variable.name, term: reader.termOf(block) });
    return behaviour.role === 'release' ? round.types.plain(call.type) : byteSink();
  }
  const callee = calleeOf(reader, call);
  const result = callee?.result ?? round.types.plain(call.type);
  const special = readIntrinsic(reader, call, result);
  if (special) return special;
  const takesBytes = name?.library !== undefined || (name && !round.setting.survey.globalOf(name.variable));
  const sized = takesBytes && call.instance.parameterTypes.some(isSize);
  call.args.forEach((argument, index) => {
    const parameter = callee?.parameters?.[index];
    if (!parameter) {
      if (argument.type.kind === 'pointer') reader.flowInto(argument, pointerTo(opaque));
    } else
      reader.flowInto(
        argument,
        sized && parameter.kind === 'pointer' && parameter.to === opaque ? byteSink() : parameter,
      );
  });
  return result;
}
