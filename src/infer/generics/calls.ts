// The constraints of a call: of the program's own functions, of allocators, and of the C library.
import type { Call, Value, VariablePlace } from '../../ir/instructions.js';
import { destinationOf, isNull } from '../../ir/query.js';
import { intType } from '../../types/build.js';
import { formatOf } from '../../types/library/format.js';
import type { Type } from '../../types/type.js';
import { isVoidPointer, libraryBehaviour, type Behaviour } from '../allocators/behaviour.js';
import type { BodyReader } from './constraints.js';
import { isVoidCast, placeOf } from './idioms.js';
import type { Round } from './round.js';
import {
  fits,
  functionOf,
  mark,
  opaque,
  opaqueUnknown,
  plainChar,
  pointerTo,
  Trait,
  unknown,
  valueOf,
  type FunctionTerm,
  type Pointer,
  type Term,
} from './term.js';

/** Takes any pointer, as so many bytes. */
function byteSink(): Pointer {
  return pointerTo(opaqueUnknown(Trait.bytes), true);
}

function callback(result: Term, ...parameters: Term[]): Pointer {
  return pointerTo(functionOf(result, parameters));
}

export function behaviourOf(round: Round, call: Call): Behaviour | undefined {
  const { library } = call;
  if (!library) return round.setting.allocators.ofCall(call);
  const takesHandle = library.intrinsic === 'rmalloc' || library.intrinsic === 'rcalloc';
  if (takesHandle || library.intrinsic === 'alloca')
    return { role: 'allocate', sizes: [], block: undefined, plain: true };
  return libraryBehaviour(library);
}

/** Whether the value is a new block that can be of any type. */
export function isAllocation(round: Round, value: Value): boolean {
  return value.op === 'call' && (behaviourOf(round, value)?.role ?? 'release') !== 'release';
}

export function readAllocation(reader: BodyReader, call: Call, target: Pointer): void {
  const { block, plain } = behaviourOf(reader.round, call)!;
  mark(target.to, Trait.bytes);
  reader.round.zeroed.push(target.to);
  reader.sized.push({ call, element: target.to, isNew: true });
  readAllocatorArguments(reader, call, block);
  const old = block === undefined ? undefined : call.args[block];
  if (!old || !plain || isNull(old)) return;
  const term = reader.termOf(old);
  if (term.kind === 'pointer' && fits(term.to, target.to)) reader.connect(term, target, old);
}

function calleeOf(reader: BodyReader, { callee, library, pointer }: Call): FunctionTerm | undefined {
  const target = pointer && reader.termOf(pointer);
  const named = callee && (library ? reader.round.types.plain(callee.type) : reader.termOfCallee(callee));
  const term = named ?? (target?.kind === 'pointer' ? valueOf(target.to) : undefined);
  return term?.kind === 'function' ? term : undefined;
}

/** An allocator's other `void *` arguments are its own state, which it alone understands. */
function readAllocatorArguments(reader: BodyReader, call: Call, block: number | undefined): void {
  const parameters = calleeOf(reader, call)?.parameters ?? [];
  call.args.forEach((argument, index) => {
    if (index === block || !parameters[index]) return;
    reader.flowInto(argument, isVoidPointer(destinationOf(argument) ?? argument.type) ? byteSink() : parameters[index]);
  });
}

/** Reads an argument that may be any pointer, and gives its term. */
function readAny(reader: BodyReader, argument: Value): Term {
  return isVoidCast(argument) && argument.operand.type.kind === 'pointer'
    ? readAny(reader, argument.operand)
    : reader.termOf(argument);
}

/** `free` suits every destructor's type. */
export function valueOfFunction(reader: BodyReader, { variable, node, type }: VariablePlace): Term | undefined {
  const { types, setting } = reader.round;
  if (type.kind !== 'function') return undefined;
  const library = node?.library;
  const behaviour = library ? libraryBehaviour(library) : setting.allocators.ofDeclaration(variable);
  const term = library || behaviour?.role === 'release' ? types.plain(variable.type) : undefined;
  if (term?.kind !== 'function' || behaviour?.role !== 'release' || term.parameters?.length !== 1) {
    return library && term;
  }
  return functionOf(term.result, [pointerTo(unknown())]);
}

function readBlockOperation(reader: BodyReader, call: Call, blocks: number): void {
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
function readArray(reader: BodyReader, call: Call, base: Value): Term {
  const element = unknown(Trait.bytes | Trait.structural | Trait.element);
  reader.flowInto(base, pointerTo(element, true));
  reader.sized.push({ call, element });
  return element;
}

function readFormat(reader: BodyReader, call: Call): void {
  const format = formatOf(call.node, 'printf');
  call.args.forEach((argument, index) => {
    const need = format?.needs[index - format.first];
    if (need?.kind === 'pointer' || !isVoidPointer(argument.type)) return;
    reader.flowInto(argument, need?.kind === 'string' ? pointerTo(plainChar, true) : byteSink());
  });
}

/** Gives the result, for the calls that the C prototype does not describe. */
function readIntrinsic(reader: BodyReader, call: Call, result: Term): Term | undefined {
  const { args } = call;
  switch (call.library?.intrinsic) {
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

export function readCall(reader: BodyReader, call: Call): Term {
  const { round } = reader;
  const behaviour = behaviourOf(round, call);
  if (behaviour) {
    readAllocatorArguments(reader, call, behaviour.block);
    const block = behaviour.role === 'release' && call.callee ? call.args[behaviour.block!] : undefined;
    if (block) round.released.push({ name: call.callee!.name, term: reader.termOf(block) });
    return behaviour.role === 'release' ? round.types.plain(call.type) : byteSink();
  }
  const callee = calleeOf(reader, call);
  const result = callee?.result ?? round.types.plain(call.type);
  const special = readIntrinsic(reader, call, result);
  if (special) return special;
  const takesBytes = call.library !== undefined || (call.callee && !round.setting.ir.globalOf(call.callee));
  const sized = takesBytes && call.signature.parameterTypes.some(isSize);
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
