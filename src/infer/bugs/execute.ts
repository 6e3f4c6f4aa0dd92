// Runs one instruction along one path. A value waits on the path's stack until its one user takes it.
import { hasCleanup } from '../../flow/calls.js';
import { isRegister } from '../../flow/definitions.js';
import type { BasicBlock, Step } from '../../flow/graph.js';
import { baseOf } from '../../ir/alias.js';
import type * as ir from '../../ir/instructions.js';
import { constantOf, isLocal } from '../../ir/query.js';
import { intType } from '../../types/build.js';
import { offsetOf, sizeOf } from '../../types/layout.js';
import type { Node, Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { quote } from '../../types/wording.js';
import { converted, displace, opaque, operate, type Typed } from './arithmetic.js';
import { addressOfGlobal, applyCall } from './calls.js';
import { negate } from './conditions.js';
import { checkAccess, checkDropped, checkReturn, reportUnset } from './faults.js';
import type { Frame } from './frame.js';
import { escape, expose, filling, invalidate, isScalar, load, store } from './memory.js';
import type { Path } from './path.js';
import type { Exit } from './summary.js';
import { constant, NOTHING, note, nullPointer, type Origin, symbolic, type Symbolic, type Value } from './values.js';

const MAX_ENTRY_READS = 8;

type Literal = ir.Constant | ir.Measure;

/** An instruction, or something that only the graph says. A literal is made when it is taken. */
export type Action =
  | Exclude<ir.Instruction, Literal | ir.Test | ir.Select>
  | { readonly op: 'yield'; readonly value: ir.Value; readonly to: ir.Value; readonly isTested: boolean }
  | { readonly op: 'discard'; readonly value: ir.Value }
  | { readonly op: 'leave'; readonly step: Step & { kind: 'leave' } }
  | { readonly op: 'end' };

export function actionsOf(blocks: ir.Blocks, { steps }: BasicBlock): Action[] {
  const actions: Action[] = [];
  const add = (each: ir.Instruction): void => {
    const { op } = each;
    if (op !== 'constant' && op !== 'measure' && op !== 'test' && op !== 'select') actions.push(each);
  };
  for (const step of steps) {
    if (step.kind === 'leave') actions.push({ op: 'leave', step });
    else if (step.kind === 'return' && !step.statement) actions.push({ op: 'end' });
    else if (step.kind === 'discard') {
      const value = blocks.valueOf(step.value);
      if (value) actions.push({ op: 'discard', value });
    } else if (step.kind === 'yield' && step.to.kind === 'conditional') {
      const [value, to] = [blocks.valueOf(step.value), blocks.valueOf(step.to)];
      if (value && to) actions.push({ op: 'yield', value, to, isTested: step.value === step.to.test });
    } else {
      blocks.at(step).forEach(add);
    }
  }
  return actions;
}

function literal(frame: Frame, path: Path, operand: Literal): Value {
  const { node, type } = operand;
  if (type.kind === 'pointer') return nullPointer(frame, path, node);
  if (node.kind === 'float') return symbolic(frame.atoms.derived(`float ${node.value}`, []));
  const value = node.kind === 'integer' ? node.value : constantOf(operand);
  return value === undefined ? frame.unknown(type) : constant(Number(value));
}

export function take(frame: Frame, path: Path, operand: ir.Value): Value {
  if (operand.op === 'constant' || operand.op === 'measure') return literal(frame, path, operand);
  return path.pop(operand) ?? NOTHING;
}

function takeTyped(frame: Frame, path: Path, operand: ir.Value): Typed {
  return { value: take(frame, path, operand), type: operand.type };
}

function takeAs(frame: Frame, path: Path, operand: ir.Value, type: Type): Value {
  const value = take(frame, path, operand);
  if (type.kind === 'pointer' && value.kind === 'constant' && value.value === 0)
    return nullPointer(frame, path, operand.node);
  return converted(frame, path, value, operand.type, type);
}

function setRegister(frame: Frame, path: Path, variable: Variable, value: Value | undefined): void {
  if (path.owned.length > 0 && variable.type.kind !== 'integer') path.dropped = true;
  path.registers = path.registers.set(frame.variables.of(variable), value);
}

/** A new location. Without `contents` it is shared memory from the start. */
function newObject(frame: Frame, path: Path, origin: Origin, contents: Value | undefined): Symbolic {
  const atom = frame.atoms.fresh(origin);
  atom.low = 1;
  if (contents) path.objects = path.objects.set(atom.id, [filling(Infinity, contents)]);
  return symbolic(atom);
}

export function declare(frame: Frame, path: Path, variable: Variable, contents: Value): void {
  if (isRegister(variable)) return setRegister(frame, path, variable, contents);
  const isPrivate = !variable.type.isVolatile && !hasCleanup(variable);
  const { atom } = newObject(frame, path, { kind: 'variable', variable }, isPrivate ? contents : undefined);
  path.homes = path.homes.set(frame.variables.of(variable), atom);
}

export function addressOf(frame: Frame, path: Path, variable: Variable): Value {
  if (!isLocal(variable) || variable.type.kind === 'function') return addressOfGlobal(frame, variable);
  if (isRegister(variable)) return NOTHING;
  const key = frame.variables.of(variable);
  // A jump has passed over the declaration.
  if (!path.homes.get(key)) declare(frame, path, variable, NOTHING);
  return symbolic(path.homes.get(key)!, 0, variable.type.kind === 'array' ? undefined : `:${variable.name}`);
}

/** A compound literal has a home while its stores fill it. */
function addressOfUnnamed(frame: Frame, path: Path, place: ir.Unnamed, by: ir.Instruction): Value {
  const { node: site } = place;
  if (site.kind !== 'compound')
    return site.kind === 'string' ? newObject(frame, path, { kind: 'literal', site }, undefined) : NOTHING;
  const key = frame.variables.of(place);
  const home = path.homes.get(key) ?? newObject(frame, path, { kind: 'temporary', site }, NOTHING).atom;
  const isFilling = by.node === site.initialiser;
  path.homes = path.homes.set(key, isFilling ? home : undefined);
  // Its block is not tracked, so it could not tell when the pointers in it are lost.
  if (!isFilling && by.op !== 'load') expose(frame, path, home);
  return symbolic(home);
}

/** The address of a place, as far as it is known. A register has none. */
function locate(frame: Frame, path: Path, place: ir.Place, by: ir.Instruction): Value {
  switch (place.kind) {
    case 'variable':
      return addressOf(frame, path, place.variable);
    case 'pointee': {
      const index = place.index && take(frame, path, place.index);
      const pointer = take(frame, path, place.pointer);
      return index ? displace(frame, path, pointer, index, place.type) : pointer;
    }
    case 'element': {
      const filled = place.at === undefined ? NOTHING : constant(place.at);
      const index = place.index ? take(frame, path, place.index) : filled;
      return displace(frame, path, locate(frame, path, place.array, by), index, place.type);
    }
    case 'member': {
      const { name, owner } = place.field;
      const object = locate(frame, path, place.object, by);
      const offset = offsetOf(place.field);
      if (object.kind !== 'symbolic' || offset === undefined) return lose(frame, path, object);
      // Members of a union overlap whatever their names.
      const inUnion = object.access === 'union' || owner.keyword === 'union';
      return symbolic(object.atom, object.offset + offset, inUnion ? 'union' : name);
    }
    case 'unnamed':
      return addressOfUnnamed(frame, path, place, by);
    case 'temporary':
      return lose(frame, path, take(frame, path, place.value));
  }
}

/** The value is used in a way that is not modelled. */
function lose(frame: Frame, path: Path, value: Value): Value {
  escape(frame, path, value);
  return NOTHING;
}

function registerOf(place: ir.Place): Variable | undefined {
  return place.kind === 'variable' && isRegister(place.variable) ? place.variable : undefined;
}

function isBitField(place: ir.Place): boolean {
  return place.kind === 'member' && place.field.bitWidth !== undefined;
}

function access(frame: Frame, path: Path, place: ir.Place, address: Symbolic): void {
  if (place.kind !== 'variable' && place.node)
    checkAccess(frame, path, address, { at: place.node, pointer: baseOf(place) });
}

function read(frame: Frame, path: Path, by: ir.Load | ir.Update, address: Value): Value {
  const { place } = by;
  const { type } = place;
  const register = registerOf(place);
  let value: Value | undefined;
  if (register) value = path.registers.get(frame.variables.of(register));
  else if (address.kind === 'symbolic' && type.kind !== 'array' && type.kind !== 'void') {
    access(frame, path, place, address);
    if (isBitField(place)) return frame.unknown(type, address.access);
    const { origin } = address.atom;
    const isAtEntry = path.forks === 0 && frame.writes !== 'anything' && frame.writes.size === 0;
    if (origin.kind === 'parameter' && isAtEntry && isScalar(type) && frame.reads.length < MAX_ENTRY_READS)
      frame.reads.push({ index: origin.index, offset: address.offset, at: place.node! });
    value = load(frame, path, address, sizeOf(type) ?? Infinity, type);
  }
  if (!isScalar(type)) return value?.kind === 'aggregate' ? value : NOTHING;
  if (value?.kind === 'symbolic' && value.atom.origin.kind === 'null' && type.kind !== 'pointer' && value.offset === 0)
    return type.kind === 'integer' ? constant(0) : frame.unknown(type);
  if (value?.kind === 'constant' || value?.kind === 'symbolic') return value;
  if (value?.kind === 'unset') reportUnset(frame, path, value, { kind: 'place', by });
  // Once is enough.
  const arbitrary = frame.unknown(type);
  if (value && !path.over) write(frame, path, place, address, arbitrary);
  return arbitrary;
}

function write(frame: Frame, path: Path, place: ir.Place, address: Value, value: Value): void {
  const register = registerOf(place);
  if (register) return setRegister(frame, path, register, value);
  if (address.kind !== 'symbolic') return escape(frame, path, value);
  access(frame, path, place, address);
  const { node, type } = place;
  if (!isBitField(place)) {
    const target = node && { at: node, pointer: baseOf(place) };
    return store(frame, path, address, sizeOf(type) ?? Infinity, type, value, target);
  }
  expose(frame, path, address.atom);
  if (address.access) invalidate(frame, path, address.access);
}

function update(frame: Frame, path: Path, instruction: ir.Update): Value {
  const { place, operator, operand, node } = instruction;
  const right = operand ? takeTyped(frame, path, operand) : { value: constant(1), type: intType };
  const address = locate(frame, path, place, instruction);
  const before = read(frame, path, instruction, address);
  const after = operate(frame, path, { value: before, type: place.type }, operator, right, place.type);
  if (!path.over) write(frame, path, place, address, after);
  return node.kind === 'increment' && !node.prefix ? before : after;
}

/** The value of `&&` or `||`, which the last test decides. Absent if that test is not a plain operand. */
function decidedTruth(path: Path, value: ir.Value): boolean | undefined {
  let inner = value;
  // Long chains lean left, and the last test is most often near the right end.
  for (; inner.op === 'arithmetic' && (inner.operator === '&&' || inner.operator === '||'); inner = inner.operands[0]) {
    const truth = decidedTruth(path, inner.operands[1]);
    if (truth !== undefined || constantOf(inner.operands[1]) !== undefined) return truth;
  }
  if (inner === path.lastTest) return path.lastTruth;
  const negated =
    inner.op === 'arithmetic' && inner.operator === '!' ? decidedTruth(path, inner.operands[0]) : undefined;
  return negated === undefined ? undefined : !negated;
}

function calculate(frame: Frame, path: Path, instruction: ir.Arithmetic): Value {
  const { node, operands, type } = instruction;
  if (node.kind === 'binary') {
    if (node.operator === '&&' || node.operator === '||') {
      const truth = decidedTruth(path, instruction);
      return truth === undefined ? frame.unknown(type, 'logical') : constant(Number(truth));
    }
    const right = takeTyped(frame, path, operands[1]);
    return operate(frame, path, takeTyped(frame, path, operands[0]), node.operator, right, type);
  }
  const value = take(frame, path, operands[0]);
  if (instruction.operator === '!') return negate(frame, value);
  if (instruction.operator !== '-' || type.kind !== 'integer')
    return opaque(frame, instruction.operator, [value], type);
  return operate(frame, path, { value: constant(0), type }, '-', { value, type }, type);
}

function call(frame: Frame, path: Path, instruction: ir.Call): Value {
  const { node, pointer } = instruction;
  const args = instruction.args.map((argument, index) => takeAs(frame, path, argument, node.args[index].type));
  const callee = pointer && take(frame, path, pointer);
  if (callee?.kind === 'symbolic') checkAccess(frame, path, callee, { at: node, pointer });
  return path.over ? NOTHING : applyCall(frame, path, instruction, args);
}

function leave(frame: Frame, path: Path, { scope, variables }: Step & { kind: 'leave' }): void {
  // The body's variables end with the `return` that follows.
  if (scope === frame.fn.body) return;
  const brace: Node = { first: scope.last, last: scope.last };
  for (const variable of variables) {
    const key = frame.variables.of(variable);
    const home = path.homes.get(key);
    setRegister(frame, path, variable, undefined);
    if (!home) continue;
    const notes = [note(brace, `the block of ${quote(variable.name)} ends here`)];
    path.homes = path.homes.set(key, undefined);
    path.objects = path.objects.set(home.id, undefined);
    path.deaths = path.deaths.set(home.id, { kind: 'ended', notes, when: path.now });
  }
  checkDropped(frame, path, brace, 'the last pointer to it goes out of scope');
}

/** A path that returns is added to `exits`. */
export function execute(frame: Frame, path: Path, action: Action, exits: Exit[]): void {
  switch (action.op) {
    case 'load':
      return path.push(action, read(frame, path, action, locate(frame, path, action.place, action)));
    case 'store': {
      const value = takeAs(frame, path, action.value, action.place.type);
      write(frame, path, action.place, locate(frame, path, action.place, action), value);
      return action.node.kind === 'assign' ? path.push(action, value) : undefined;
    }
    case 'update':
      return path.push(action, update(frame, path, action));
    case 'address':
      return path.push(action, locate(frame, path, action.place, action));
    case 'offset': {
      const index = takeTyped(frame, path, action.index);
      const pointer = takeTyped(frame, path, action.pointer);
      return path.push(action, operate(frame, path, pointer, action.backwards ? '-' : '+', index, action.type));
    }
    case 'cast': {
      const { operand, type } = action;
      return path.push(action, takeAs(frame, path, operand, type.kind === 'void' ? operand.type : type));
    }
    case 'arithmetic':
      return path.push(action, calculate(frame, path, action));
    case 'call':
      return path.push(action, call(frame, path, action));
    case 'allocate':
    case 'builtin':
      for (const operand of action.op === 'builtin' ? action.operands : action.handle ? [action.handle] : [])
        escape(frame, path, take(frame, path, operand));
      return path.push(action, frame.unknown(action.type));
    case 'declare': {
      const { variable, node } = action;
      const isUnset = node.kind === 'declaration' && variable.type.kind !== 'opaque';
      return declare(frame, path, variable, isUnset ? { kind: 'unset', of: variable, when: path.now } : NOTHING);
    }
    case 'clear': {
      const { place, node } = action;
      const zero = nullPointer(frame, path, node, 'it is zeroed here');
      const cells = [filling(sizeOf(place.type) ?? Infinity, zero)];
      const value: Value = isScalar(place.type) ? zero : { kind: 'aggregate', cells };
      return write(frame, path, place, locate(frame, path, place, action), value);
    }
    case 'open':
      return escape(frame, path, take(frame, path, action.value));
    case 'control':
      return action.operands.forEach((operand) => path.pop(operand));
    case 'yield': {
      const value = takeAs(frame, path, action.value, action.to.type);
      // In `a ?: b` the branch still needs `a`, and the other arm replaces it.
      path.pop(action.to);
      if (action.isTested) path.push(action.value, value);
      return path.push(action.to, value);
    }
    case 'discard':
      if (path.pop(action.value)?.kind === 'symbolic' && action.value.op !== 'store') path.dropped = true;
      return checkDropped(frame, path, action.value.node, 'the last pointer to it is lost');
    case 'leave':
      return leave(frame, path, action.step);
    case 'return':
    case 'end': {
      const statement = action.op === 'return' ? action : undefined;
      const result = statement?.value ? takeAs(frame, path, statement.value, frame.fn.type.result) : NOTHING;
      // The process ends with `main`, and its memory with it.
      if (frame.fn.variable.name !== 'main') checkReturn(frame, path, result, statement);
      return void exits.push({ path, result });
    }
  }
}
