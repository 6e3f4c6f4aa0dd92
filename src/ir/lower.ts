// Lowers the typed tree of one body to instructions.
import { voidType } from '../types/build.js';
import { asWritten, calledName, fieldType, holding, isNullConstant } from '../types/query.js';
import type {
  BinaryExpression,
  CallExpression,
  Declaration,
  Expression,
  Initialiser,
  InitialiserItem,
  InitialiserList,
  NewExpression,
  Statement,
  Variable,
} from '../types/tree.js';
import type { FunctionType, Substitution, Type } from '../types/type.js';
import { forEachChild, isExpression, type TreeNode } from '../types/walk.js';
import type { Body, Instruction, Place, Position, Store, Unnamed, Value, VariablePlace } from './instructions.js';
import { forEachOperand, standsFor } from './operands.js';
import { entryOf } from './query.js';

type Of<Op> = Extract<Instruction, { op: Op }>;
type Parts<Op> = Omit<Of<Op>, 'op' | 'id' | 'node' | 'position' | 'type' | 'user'>;

function adopted<Made extends Place>(place: Made): Made {
  forEachOperand(place, (operand) => (operand.user = place));
  return place;
}

function variablePlace(variable: Variable, node?: VariablePlace['node']): VariablePlace {
  return { kind: 'variable', node, type: node?.type ?? variable.type, user: undefined, variable };
}

function isLiteralNumber(e: Initialiser): boolean {
  return e.kind === 'unary' ? isLiteralNumber(e.operand) : ['integer', 'float', 'enum-constant'].includes(e.kind);
}

/** A number that is stored in a union says which member is in use. */
const holdsUnion = holding((part) => part.kind === 'record' && part.record.keyword === 'union');

class Lowering {
  private position: Position;
  /** What the last statement gave, for a statement expression. */
  private last: Value | undefined;

  constructor(private readonly body: Body) {
    this.position = entryOf(body);
  }

  private emit<Op extends Instruction['op']>(op: Op, id: number, node: Of<Op>['node'], parts: Parts<Op>): Of<Op> {
    const type = op !== 'test' && isExpression(node) ? node.type : voidType;
    const made = { op, id, node, position: this.position, type, user: undefined, ...parts } as unknown as Of<Op>;
    forEachOperand(made, (operand) => (operand.user = made));
    this.body.instructions.push(made);
    return made;
  }

  private next(): number {
    return this.body.size++;
  }

  private within<Result>(change: Partial<Position>, work: () => Result): Result {
    const outer = this.position;
    this.position = { ...outer, ...change };
    const result = work();
    this.position = outer;
    return result;
  }

  /** Lowers the children that `except` does not cover, such as the lengths in a type. */
  private others(node: TreeNode, except: readonly (TreeNode | undefined)[]): void {
    forEachChild(node, (child) => void (isExpression(child) && !except.includes(child) && this.value(child)));
  }

  private place(written: Expression): Place {
    const node = written.kind === 'selection' ? written.chosen : written;
    const { type } = node;
    switch (node.kind) {
      case 'selection':
        return this.place(node);
      case 'name':
        return variablePlace(node.variable, node);
      case 'dereference':
        return adopted({
          kind: 'pointee',
          node,
          type,
          user: undefined,
          pointer: this.value(node.operand),
          index: undefined,
        });
      case 'index': {
        if (node.base.kind === 'decay') {
          const array = this.place(node.base.operand);
          return adopted({ kind: 'element', node, type, user: undefined, array, index: this.value(node.index) });
        }
        const pointer = this.value(node.base);
        return adopted({ kind: 'pointee', node, type, user: undefined, pointer, index: this.value(node.index) });
      }
      case 'member': {
        const object = this.place(node.object);
        return adopted({ kind: 'member', node, type, user: undefined, object, field: node.field, hidden: undefined });
      }
      case 'string':
        return { kind: 'unnamed', node, type, user: undefined };
      case 'compound': {
        const place: Unnamed = { kind: 'unnamed', node, type, user: undefined };
        this.fill(place, node.initialiser, node.witnesses, false);
        return place;
      }
      default:
        // `__real__ z = 1` writes a part of `z`.
        if (node.kind === 'unary' && node.operator.startsWith('__')) return this.place(node.operand);
        return adopted({ kind: 'temporary', node, type, user: undefined, value: this.value(node) });
    }
  }

  private value(written: Expression, castWith?: Substitution): Value {
    const node = asWritten(written);
    const substitution = (written !== node && written.kind === 'convert' && written.substitution) || castWith;
    if (node.kind === 'statement-expression') {
      this.within({ inExpression: true }, () => this.statement(node.body));
      return this.last ?? this.emit('constant', this.next(), node, {});
    }
    const inner = standsFor(node);
    if (inner) {
      if (node.kind === 'binary') this.value(node.left);
      return this.value(inner);
    }
    const id = this.next();
    switch (node.kind) {
      case 'integer':
      case 'float':
      case 'enum-constant':
      case 'null':
        return this.emit('constant', id, node, {});
      case 'name':
      case 'dereference':
      case 'index':
      case 'member':
      case 'string':
      case 'compound':
        return this.emit('load', id, node, { place: this.place(node) });
      case 'decay':
        return this.emit('address', id, node, { place: this.place(node.operand), decays: true, substitution });
      case 'address': {
        const { operand } = node;
        if (operand.kind !== 'index')
          return this.emit('address', id, node, { place: this.place(operand), decays: false, substitution });
        const pointer = this.value(operand.base);
        return this.emit('offset', id, node, { pointer, index: this.value(operand.index), backwards: false });
      }
      case 'convert':
        if (node.type.kind === 'pointer' && !node.type.alias && isNullConstant(node))
          return this.emit('constant', id, node, {});
        this.others(node, [node.operand]);
        return this.emit('cast', id, node, { operand: this.value(node.operand, node.substitution) });
      case 'unary':
        return this.emit('arithmetic', id, node, { operator: node.operator, operands: [this.value(node.operand)] });
      case 'binary':
        return this.binary(id, node);
      case 'increment': {
        const operator = node.operator === '++' ? '+' : '-';
        return this.emit('update', id, node, { place: this.place(node.operand), operator, operand: undefined });
      }
      case 'assign': {
        const [place, value, { operator }] = [this.place(node.target), this.value(node.value), node];
        return operator
          ? this.emit('update', id, node, { place, operator, operand: value })
          : this.emit('store', id, node, { place, value });
      }
      case 'conditional': {
        const test = this.test(node.test);
        return this.emit('select', id, node, {
          inputs: [node.then ? this.value(node.then) : test, this.value(node.otherwise)],
        });
      }
      case 'call':
        return this.call(id, node);
      case 'new':
        return this.allocate(id, node);
      case 'sizeof':
      case 'alignof': {
        const { operand, of } = node;
        this.others(node, [operand]);
        const evaluated = of.kind === 'array' && of.variableLength !== undefined && this.position.evaluated;
        return this.emit('measure', id, node, {
          of,
          operand: operand && this.within({ evaluated }, () => this.value(operand)),
        });
      }
      case 'offsetof':
        this.others(node, []);
        return this.emit('measure', id, node, { of: node.typeName.type, operand: undefined });
      default: {
        const operands: Value[] = [];
        forEachChild(node, (child) => void (isExpression(child) && operands.push(this.value(child))));
        return this.emit('builtin', id, node, { operands });
      }
    }
  }

  private test(node: Expression): Value {
    const value = this.value(node);
    if (value.type.kind === 'pointer' || value.type.kind === 'variable')
      this.emit('test', this.next(), node, { value });
    return value;
  }

  private binary(id: number, node: BinaryExpression): Value {
    const { operator } = node;
    const operands = [this.value(node.left), this.value(node.right)];
    if (node.type.kind !== 'pointer') return this.emit('arithmetic', id, node, { operator, operands });
    const [pointer, index] = node.left.type.kind === 'pointer' ? operands : operands.reverse();
    return this.emit('offset', id, node, { pointer, index, backwards: operator === '-' });
  }

  private call(id: number, node: CallExpression): Value {
    const name = calledName(node);
    const pointer = name ? undefined : this.value(node.callee);
    const { type } = node.callee;
    return this.emit('call', id, node, {
      callee: name?.variable,
      library: name?.library,
      pointer,
      args: node.args.map((argument) => this.value(argument)),
      signature: (name?.type ?? (type.kind === 'pointer' ? type.to : type)) as FunctionType,
      substitution: node.substitution,
    });
  }

  private allocate(id: number, node: NewExpression): Value {
    const { value, type } = node;
    const handle = node.handle && this.value(node.handle);
    const pointee = type.kind === 'pointer' ? type.to : type;
    const place: Unnamed = {
      kind: 'unnamed',
      node,
      type: value.kind === 'list' ? value.type : pointee,
      user: undefined,
    };
    if (value.kind === 'list') this.fill(place, value, value.witnesses, false);
    else {
      if (value.kind === 'comprehension') {
        this.value(value.count);
        this.emit('declare', this.next(), value, { variable: value.index, initialised: true });
      }
      this.store(node, place, value.kind === 'comprehension' ? value.element : value);
    }
    return this.emit('allocate', id, node, { place, handle });
  }

  private store(node: Store['node'], place: Place, source: Expression): void {
    const id = this.next();
    this.emit('store', id, node, { place, value: this.value(source) }).type = voidType;
  }

  /** Evaluates every item, zeroes the object and then stores them. A static's plain numbers tell no analysis anything. */
  private fill(
    root: VariablePlace | Unnamed,
    outermost: InitialiserList,
    witnesses: Substitution | undefined,
    isStatic: boolean,
  ): void {
    const id = this.next();
    const stores: (readonly [id: number, Place, Value])[] = [];
    const part = (object: Place, step: InitialiserItem['path'][number], list: InitialiserList): Place => {
      const { type: whole } = object;
      if ('index' in step) {
        const type: Type = whole.kind === 'array' ? whole.of : whole;
        const at = step.index === step.through ? step.index : undefined;
        return adopted({
          kind: 'element',
          node: undefined,
          type,
          user: undefined,
          array: object,
          index: undefined,
          at,
        });
      }
      const type = whole.kind === 'record' ? fieldType(whole, step) : step.type;
      return adopted({
        kind: 'member',
        node: undefined,
        type,
        user: undefined,
        object,
        field: step,
        hidden: list.witnesses ?? (list === outermost ? witnesses : undefined),
        list,
      });
    };
    const visit = (whole: () => Place, list: InitialiserList): void => {
      for (const { path, value } of list.items) {
        if (isStatic && isLiteralNumber(value)) continue;
        const target = (): Place => path.reduce((object, step) => part(object, step, list), whole());
        if (value.kind === 'list') visit(target, value);
        else stores.push([this.next(), target(), this.value(value)]);
      }
    };
    visit(() => (root.kind === 'variable' ? variablePlace(root.variable) : root), outermost);
    this.emit('clear', id, outermost, { place: root });
    for (const [each, place, value] of stores) this.emit('store', each, outermost, { place, value });
  }

  declaration(node: Declaration): void {
    if (this.body.fn) {
      const initialisers = node.variables.map(({ initialiser }) => initialiser);
      this.others(node, initialisers);
    }
    for (const { variable, initialiser } of node.variables) {
      this.emit('declare', this.next(), node, { variable, initialised: initialiser !== undefined });
      if (!initialiser) continue;
      if (initialiser.kind !== 'list') this.store(node, variablePlace(variable), initialiser);
      else
        this.fill(
          variablePlace(variable),
          initialiser,
          undefined,
          variable.storage !== 'automatic' && !holdsUnion(variable.type),
        );
    }
  }

  private statement(node: Statement): void {
    const parent = this.position;
    const { body, inExpression, evaluated } = parent;
    const opensScope = node.kind === 'for' || (node.kind === 'block' && node !== body.fn?.body);
    this.position = {
      body,
      statement: node,
      parent,
      depth: parent.depth + Number(opensScope),
      inExpression,
      evaluated,
    };
    this.last = undefined;
    this.contents(node);
    if (node.kind !== 'expression' && node.kind !== 'block' && node.kind !== 'label') this.last = undefined;
    this.position = parent;
  }

  private contents(node: Statement): void {
    switch (node.kind) {
      case 'expression':
        return void (this.last = this.value(node.expression));
      case 'declaration':
        return this.declaration(node);
      case 'block':
        return node.statements.forEach((each) => this.statement(each));
      case 'if':
        this.test(node.test);
        this.statement(node.then);
        return node.otherwise && this.statement(node.otherwise);
      case 'while':
      case 'switch':
        this.test(node.test);
        return this.statement(node.body);
      case 'do':
        this.statement(node.body);
        return void this.test(node.test);
      case 'for':
        if (node.init?.kind === 'declaration') this.declaration(node.init);
        else if (node.init) this.value(node.init);
        if (node.test) this.test(node.test);
        if (node.step) this.value(node.step);
        return this.statement(node.body);
      case 'case':
      case 'label':
        return this.statement(node.body);
      case 'return':
        return void this.emit('return', this.next(), node, { value: node.value && this.value(node.value) });
      case 'let':
        this.emit('open', this.next(), node, { value: this.value(node.value) });
        for (const { variable } of node.bindings)
          this.emit('declare', this.next(), node, { variable, initialised: true });
        return;
      case 'region':
        return void this.emit('declare', this.next(), node, { variable: node.handle, initialised: true });
      case 'sync':
        this.emit('control', this.next(), node, { operands: [this.value(node.lock)], outputs: [] });
        return this.statement(node.body);
      case 'computed-goto':
        return void this.emit('control', this.next(), node, { operands: [this.value(node.target)], outputs: [] });
      case 'asm': {
        const [id, outputs] = [this.next(), node.outputs.map((output) => this.place(output))];
        return void this.emit('control', id, node, {
          operands: node.inputs.map((input) => this.value(input)),
          outputs,
        });
      }
      case 'goto':
      case 'break':
      case 'continue':
      case 'fallthru':
      case 'empty':
        return;
    }
  }

  run(): void {
    const { node } = this.body;
    if (node.kind === 'declaration') return this.declaration(node);
    this.others(node, []);
    for (const length of node.hidden ?? []) this.value(length);
    this.statement(node.body);
  }
}

/** Fills in the body's instructions. */
export function lower(body: Body): void {
  new Lowering(body).run();
}
