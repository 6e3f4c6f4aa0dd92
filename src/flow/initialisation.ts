// Definite assignment and nullness for each field, with must-points-to and escapedness (dissertation, section 6.2).
import { constantValue } from '../types/constant.js';
import { fieldType, isNullConstant, sameShape } from '../types/query.js';
import type { AssignExpression, Expression, Initialiser, InitialiserList, Node, Variable } from '../types/tree.js';
import type { Field, Type } from '../types/type.js';
import { attributesOf, hasCleanup, initialisedPositions } from './calls.js';
import {
  type Cell,
  ESCAPED,
  FAILED,
  NOT_NULL,
  NULL,
  type Owner,
  piecesOf,
  type Place,
  SET,
  UNSET,
  UNSET_ESCAPED,
  withCellAt,
  withNullness,
} from './cell.js';
import { type Analysis, replay, solve } from './dataflow.js';
import type { BasicBlock, Cfg, Edge, Evaluation, Step } from './graph.js';
import { applyCall } from './initialising-calls.js';
import { IntMap } from './int-map.js';
import { type Fault, joinStates, type Lvalue, Machine, PLAIN, type State, type Value } from './machine.js';
import { Owners } from './memory.js';
import { mayNeedValue, needsValue } from './needs-value.js';
import { type Order, orderOf, rootOf } from './order.js';

export interface UninitialisedUse extends Omit<Fault, 'gap'> {
  readonly owner: Owner;
  readonly path: readonly Field[];
  readonly unsafe: boolean;
}

export interface Initialisation {
  readonly faults: readonly UninitialisedUse[];
  /** `dereference`, `index`, `convert` and `call` nodes whose pointer operand is not null. */
  readonly notNull: ReadonlySet<Expression>;
  /** Lvalues that nothing outside this call of the function can reach, and conversions of pointers to such places. */
  readonly unshared: ReadonlySet<Expression>;
}

/**
 * `exact` is the checker's verdict. `any-forms` finds every local that the checker could object to, whichever forms
 * the pointers are given later: all pointers need a value, and none is followed.
 */
export type Precision = 'exact' | 'any-forms';

const results = new WeakMap<Cfg, Initialisation>();

export function analyseInitialisation(cfg: Cfg, precision: Precision = 'exact'): Initialisation {
  if (precision === 'any-forms') return new InitialisationAnalysis(cfg, mayNeedValue, false).run();
  let result = results.get(cfg);
  if (!result) results.set(cfg, (result = new InitialisationAnalysis(cfg, needsValue, !cfg.returnsTwice).run()));
  return result;
}

function isTracked({ storage, type }: Variable): boolean {
  const isLocal = storage === 'automatic' || storage === 'parameter';
  return isLocal && type.kind !== 'integer' && type.kind !== 'float' && type.kind !== 'function';
}

function isPointer(type: Type): boolean {
  return type.kind === 'pointer' || type.kind === 'variable';
}

function typed(cell: Cell, type: Type): Cell {
  return type.kind === 'pointer' && type.notNull && type.form === 'thin' ? withNullness(cell, 'not-null') : cell;
}

class InitialisationAnalysis implements Analysis<State> {
  readonly entry: State;
  private readonly owners: Owners;
  private readonly order: Order;
  private readonly outputs: Place[] = [];
  private readonly cleanups = new Set<Variable>();
  private readonly enclosed = new Set<number>();
  private readonly result = {
    faults: [] as UninitialisedUse[],
    notNull: new Set<Expression>(),
    unshared: new Set<Expression>(),
  };
  /** Lvalues that are unshared unless a later operand of the open group lets them escape. */
  private unsettled: [Expression, Place][] = [];
  private reporting = false;
  private unsafe = false;

  constructor(
    private readonly cfg: Cfg,
    needs: (type: Type) => boolean,
    private readonly followsPointers: boolean,
  ) {
    const owners = (this.owners = new Owners(needs));
    this.order = orderOf(cfg);
    const outputs = initialisedPositions(attributesOf(cfg.fn.variable));
    let memory = IntMap.empty<Cell>();
    cfg.fn.type.parameters.forEach((variable, position) => {
      const { type } = variable;
      if (!isTracked(variable)) return;
      let cell = type.isVolatile ? ESCAPED : SET;
      if (outputs.includes(position) && type.kind === 'pointer' && !type.isVolatile) {
        // The caller may know the place by other names, so it has escaped from the start.
        const target = owners.place({ kind: 'output', variable }, type.to);
        memory = owners.write(memory, target, UNSET_ESCAPED);
        cell = { ...SET, target };
        this.outputs.push(target);
      }
      memory = owners.write(memory, owners.variable(variable), cell);
    });
    this.entry = { memory, before: undefined, stack: undefined };
  }

  run(): Initialisation {
    const solution = solve(this.cfg, this);
    this.reporting = true;
    replay(this.cfg, this, solution);
    return this.result;
  }

  join(known: State, incoming: State): State {
    return joinStates(this.owners, known, incoming);
  }

  follow(state: State, { guard }: Edge): State {
    if (guard?.kind !== 'test' && guard?.kind !== 'case') return state;
    const machine = this.machine(state);
    const { tests } = machine.take(guard.kind === 'test' ? guard.test : guard.statement.test);
    if (tests && guard.kind === 'test') {
      const isNull = guard.truth === tests.nullWhen;
      const { target } = this.refine(machine, tests.place, isNull);
      if (isNull && target?.path.length === 0 && this.owners.ownerOf(target).kind !== 'variable') {
        machine.memory = this.owners.write(machine.memory, target, FAILED);
      }
    }
    return machine.state;
  }

  step(state: State, step: Step, block: BasicBlock): State {
    const machine = this.machine(state);
    this.unsafe = block.unsafe;
    if (machine.before && step.kind !== 'unordered' && !this.order.unordered.has(step)) machine.before = undefined;
    switch (step.kind) {
      case 'evaluate':
        machine.push(step.expression, this.evaluate(machine, step));
        break;
      case 'yield': {
        const { cell } = machine.take(step.value);
        if (machine.stack?.of === step.to) machine.take(step.to);
        machine.push(step.to, { cell: this.kept(machine, cell, step.value) });
        break;
      }
      case 'discard':
        if (step.stored) machine.consume(step.value);
        else machine.take(step.value);
        break;
      case 'list':
        machine.push(step.list, { cell: this.list(machine, step.list) });
        break;
      case 'declare':
        this.declare(machine, step.variable);
        break;
      case 'initialise': {
        const { variable, initialiser } = step;
        const cell = initialiser ? this.kept(machine, machine.take(initialiser).cell, initialiser) : SET;
        machine.store(this.named(variable, false, false), cell, initialiser ?? variable.declarator);
        break;
      }
      case 'let':
        machine.consume(step.statement.value);
        break;
      case 'leave':
        for (const variable of step.variables.filter(isTracked)) {
          this.cleanUp(machine, variable);
          machine.memory = this.owners.write(machine.memory, this.owners.variable(variable), UNSET);
        }
        break;
      case 'acquire':
        machine.consume(step.statement.lock);
        break;
      case 'asm':
        for (const output of step.statement.outputs.toReversed()) {
          machine.store(machine.take(output).lvalue, SET, output);
        }
        break;
      case 'return':
        this.return(machine, step.statement?.value, step.statement ?? closingBrace(this.cfg));
        break;
      case 'unordered':
        if (step.depth === 0 && step.phase === 'open') machine.before = machine.memory;
        if (step.depth === 0 && step.phase === 'close') this.closeGroup(machine);
        break;
      case 'release':
      case 'fallthru':
        break;
    }
    return machine.state;
  }

  private machine(state: State): Machine {
    return new Machine(this.owners, state, this.enclosed, this.report);
  }

  private readonly report = ({ gap, ...fault }: Fault): void => {
    if (!this.reporting) return;
    this.result.faults.push({ ...fault, owner: this.owners.ownerOf(gap), path: gap.path, unsafe: this.unsafe });
  };

  /** A value on its way into memory or across a join. */
  private kept(machine: Machine, cell: Cell, at: Node): Cell {
    if (this.followsPointers) return cell;
    machine.release(cell, at);
    return SET;
  }

  private declare(machine: Machine, variable: Variable): void {
    if (!isTracked(variable)) return;
    const place = this.owners.variable(variable);
    if (machine.before) this.enclosed.add(place.owner);
    if (hasCleanup(variable)) this.cleanups.add(variable);
    // A backward jump may bring control here again while pointers to the variable live on.
    const escaped = piecesOf(this.owners.read(machine.memory, place)).some((piece) => piece.escaped);
    const hidden = escaped || variable.type.isVolatile || hasCleanup(variable);
    machine.memory = this.owners.write(machine.memory, place, hidden ? UNSET_ESCAPED : UNSET);
  }

  private cleanUp(machine: Machine, variable: Variable): void {
    const place = this.owners.variable(variable);
    if (!this.cleanups.has(variable) || this.owners.read(machine.memory, place) === UNSET) return;
    machine.escape(place, variable.declarator);
  }

  private return(machine: Machine, value: Expression | undefined, at: Node): void {
    if (value) machine.consume(value);
    for (const variable of this.cleanups) this.cleanUp(machine, variable);
    for (const output of this.outputs) {
      const gap = this.owners.gapIn(machine.memory, output);
      if (gap) this.report({ at, gap, by: 'return', unordered: false });
    }
  }

  private closeGroup(machine: Machine): void {
    machine.before = undefined;
    for (const [lvalue, place] of this.unsettled) {
      if (!this.isUnshared(machine, place)) this.result.unshared.delete(lvalue);
    }
    this.unsettled = [];
  }

  private noteUnshared(machine: Machine, node: Expression, place: Place | undefined): void {
    if (!place || !this.reporting || !this.isUnshared(machine, place)) return;
    this.result.unshared.add(node);
    if (machine.before) this.unsettled.push([node, place]);
  }

  private isUnshared(machine: Machine, place: Place): boolean {
    return this.followsPointers && !piecesOf(this.owners.read(machine.memory, place)).some((piece) => piece.escaped);
  }

  private refine(machine: Machine, place: Place, isNull: boolean): Cell {
    const cell = withNullness(this.owners.read(machine.memory, place), isNull ? 'null' : 'not-null');
    machine.memory = this.owners.write(machine.memory, place, cell);
    return cell;
  }

  private prove(node: Expression, pointer: Value): void {
    if (this.reporting && this.followsPointers && pointer.cell.nullness === 'not-null') this.result.notNull.add(node);
  }

  private named(variable: Variable, contended: boolean, unstable: boolean): Lvalue | undefined {
    if (!isTracked(variable)) return undefined;
    return { place: this.owners.variable(variable), extent: 'all', contended, unstable };
  }

  private evaluate(machine: Machine, step: Evaluation): Value {
    const { expression } = step;
    switch (expression.kind) {
      case 'name': {
        const { variable } = expression;
        const { shared, raced, busy } = this.order;
        const unstable = raced.has(expression) || (variable.addressTaken && busy.has(step));
        const lvalue = this.named(variable, variable.addressTaken || shared.has(expression), unstable);
        return this.access(machine, step, lvalue, NOT_NULL);
      }
      case 'member':
        return this.member(machine, step, expression.object, expression.field);
      case 'dereference':
        return this.dereference(machine, step, expression.operand, true);
      case 'index':
        machine.consume(expression.index);
        return this.dereference(machine, step, expression.base, constantValue(expression.index) === 0n);
      case 'address':
      case 'decay':
        return this.address(machine, expression.operand);
      case 'convert':
        return this.convert(machine, expression, expression.operand);
      case 'assign':
        if (expression.operator) {
          machine.consume(expression.value);
          return this.update(machine, expression.target);
        }
        return this.assign(machine, expression);
      case 'increment':
        return this.update(machine, expression.operand);
      case 'binary':
        return this.binary(machine, expression.operator, expression.left, expression.right);
      case 'call': {
        const cell = applyCall(machine, expression, this.followsPointers);
        this.prove(expression, machine.take(expression.callee));
        return { cell: typed(cell, expression.type) };
      }
      case 'new': {
        const { value, handle, type } = expression;
        const { cell } = machine.take(value.kind === 'comprehension' ? value.count : value);
        if (handle) machine.consume(handle);
        if (!this.followsPointers || type.kind !== 'pointer' || type.form !== 'thin') {
          machine.release(cell, value);
          return { cell: NOT_NULL };
        }
        const target = this.owners.place({ kind: 'allocation', site: expression }, type.to);
        machine.memory = this.owners.write(machine.memory, target, cell);
        return { cell: { ...NOT_NULL, target } };
      }
      case 'compound':
        if (!expression.typeName) return { cell: machine.take(expression.initialiser).cell };
        machine.consume(expression.initialiser);
        return this.access(machine, step, undefined, NOT_NULL);
      case 'conditional':
      case 'statement-expression': {
        if (machine.stack?.of !== expression) return PLAIN;
        const { cell } = machine.take(expression);
        if (cell.blocked) this.report({ at: expression, gap: cell.blocked, by: 'escape', unordered: false });
        return cell.initialised ? { cell } : PLAIN;
      }
      case 'selection':
        return machine.take(expression.chosen);
      case 'spawn':
        for (const argument of expression.args.toReversed()) machine.consume(argument);
        return PLAIN;
      case 'unary':
      case 'numelts':
        machine.take(expression.operand);
        return PLAIN;
      case 'tagcheck':
        machine.take(expression.member.object);
        return PLAIN;
      case 'va-arg':
        machine.take(expression.list);
        return PLAIN;
      case 'sizeof':
        if (expression.operand && machine.stack?.of === expression.operand) machine.take(expression.operand);
        return PLAIN;
      case 'string':
        return { cell: NOT_NULL };
      case 'null':
        return { cell: NULL };
      default:
        return PLAIN;
    }
  }

  /** Until an lvalue is read, its value's cell stands for its address, of which only the nullness is known. */
  private access(machine: Machine, step: Evaluation, lvalue: Lvalue | undefined, address: Cell): Value {
    const { expression, access, whole } = step;
    this.noteUnshared(machine, expression, lvalue?.place);
    if (!whole || access !== 'read') return { cell: address, lvalue };
    if (!lvalue) return { cell: typed(SET, expression.type) };
    const cell = typed(machine.load(lvalue, expression), expression.type);
    const testable = isPointer(expression.type) && lvalue.extent === 'all' && !lvalue.unstable;
    return testable ? { cell, tests: { place: lvalue.place, nullWhen: false } } : { cell };
  }

  private member(machine: Machine, step: Evaluation, object: Expression, field: Field): Value {
    const { cell, lvalue } = machine.take(object);
    // A struct that is not an lvalue: the result of a call, an assignment or a constructor.
    if (!lvalue) machine.release(cell, object);
    const address = cell.nullness === 'not-null' ? NOT_NULL : SET;
    if (!lvalue) return this.access(machine, step, undefined, address);
    const { place, extent } = lvalue;
    if (extent !== 'all' || place.type.kind !== 'record' || place.type.record !== field.owner) {
      return this.access(machine, step, { ...lvalue, extent: 'part' }, address);
    }
    if (field.owner.keyword === 'union') return this.access(machine, step, { ...lvalue, extent: 'member' }, address);
    const part = { owner: place.owner, path: [...place.path, field], type: fieldType(place.type, field) };
    const unstable = lvalue.unstable || part.type.isVolatile === true;
    return this.access(machine, step, { ...lvalue, place: part, unstable }, address);
  }

  private dereference(machine: Machine, step: Evaluation, operand: Expression, atStart: boolean): Value {
    const { expression, access } = step;
    const pointer = machine.take(operand);
    this.prove(expression, pointer);
    const { type } = operand;
    const isData = expression.type.kind !== 'void' && expression.type.kind !== 'function';
    const checked = type.kind === 'pointer' && type.form !== 'raw' && !(this.unsafe && expression.kind === 'index');
    if (checked && isData && access !== 'address' && pointer.tests) this.refine(machine, pointer.tests.place, false);

    const { target: place } = pointer.cell;
    const inArray = place?.type.kind === 'array';
    const followed = place && isData && (atStart || inArray);
    if (!followed) machine.release(pointer.cell, operand);
    const extent = inArray ? 'part' : 'all';
    const lvalue: Lvalue | undefined = followed
      ? { place, extent, contended: true, unstable: this.order.busy.has(step) }
      : undefined;
    return this.access(machine, step, lvalue, atStart && pointer.cell.nullness === 'not-null' ? NOT_NULL : SET);
  }

  private address(machine: Machine, operand: Expression): Value {
    const { cell, lvalue } = machine.take(operand);
    const root = rootOf(operand);
    // A weak symbol's address may be null.
    const isWeak = root.kind === 'name' && root.variable.attributes.some(({ name }) => name === 'weak');
    const address = isWeak ? SET : cell;
    if (!lvalue) return { cell: address };
    // An array inside an array is followed as the outer one: no store into it counts as initialising it.
    const isRow = operand.type.kind === 'array' && lvalue.place.type.kind === 'array';
    if (lvalue.extent === 'all' || isRow) return { cell: { ...address, target: lvalue.place } };
    machine.expose(lvalue.place, operand.type, operand);
    return { cell: address };
  }

  private convert(machine: Machine, conversion: Expression, operand: Expression): Value {
    const value = machine.take(operand);
    const [from, to] = [operand.type, conversion.type];
    this.prove(conversion, value);
    this.noteUnshared(machine, conversion, value.cell.target);
    if (to.kind === 'void') return PLAIN;
    if (to.kind === 'record') return { cell: value.cell };
    if (isPointer(to) && isNullConstant(operand)) return { cell: NULL };
    if (!isPointer(from) || !isPointer(to)) {
      machine.release(value.cell, operand);
      return PLAIN;
    }
    const isOpaque = to.kind === 'pointer' && to.to.kind === 'void';
    const isSame = to.kind === 'pointer' && from.kind === 'pointer' && to.form !== 'raw' && sameShape(from.to, to.to);
    if (!value.cell.target || isOpaque || isSame) {
      return { cell: typed(value.cell, to), tests: value.tests };
    }
    machine.release(value.cell, operand);
    return { cell: typed(withNullness(SET, value.cell.nullness), to) };
  }

  private assign(machine: Machine, assignment: AssignExpression): Value {
    const { target, value } = assignment;
    const cell = this.kept(machine, machine.take(value).cell, value);
    const { lvalue } = machine.take(target);
    machine.store(lvalue && this.order.chained.has(assignment) ? { ...lvalue, contended: false } : lvalue, cell, value);
    const testable = lvalue?.extent === 'all' && isPointer(target.type) && !(machine.before && lvalue.unstable);
    return testable ? { cell, tests: { place: lvalue.place, nullWhen: false } } : { cell };
  }

  private update(machine: Machine, target: Expression): Value {
    const { lvalue } = machine.take(target);
    if (!lvalue || !isPointer(target.type)) return PLAIN;
    machine.release(machine.load(lvalue, target), target);
    machine.store(lvalue, SET, target);
    return PLAIN;
  }

  private binary(machine: Machine, operator: string, left: Expression, right: Expression): Value {
    if (operator === '&&' || operator === '||') return PLAIN;
    const second = machine.take(right);
    if (operator === ',') return { cell: second.cell };
    const first = machine.take(left);
    if (operator === '==' || operator === '!=') {
      const pointer = isNullConstant(right) ? first : isNullConstant(left) ? second : PLAIN;
      if (!pointer.tests) return PLAIN;
      const { place, nullWhen } = pointer.tests;
      return { cell: SET, tests: { place, nullWhen: operator === '==' ? !nullWhen : nullWhen } };
    }
    if (operator === '+' || operator === '-') {
      machine.release(first.cell, left);
      machine.release(second.cell, right);
    }
    return PLAIN;
  }

  /** What a list leaves out is zero, and the checker sees to it that zero is fit for the type. */
  private list(machine: Machine, list: InitialiserList): Cell {
    const values: [Initialiser, Cell][] = list.items.toReversed().map(({ value }) => [value, machine.take(value).cell]);
    let whole = SET;
    values.reverse().forEach(([value, cell], position) => {
      const { path } = list.items[position];
      const fields = path.filter((part): part is Field => 'owner' in part && part.owner.keyword === 'struct');
      if (fields.length === path.length) whole = withCellAt(whole, fields, cell);
      else machine.release(cell, value);
    });
    return whole;
  }
}

export function closingBrace({ fn }: Cfg): Node {
  return { first: fn.body.last, last: fn.body.last };
}
