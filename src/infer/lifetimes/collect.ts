// Builds the structures of one function. Those of its callees serve as their summaries.
import { describe, quote, spanOf } from '../../types/wording.js';
import { hasCleanup } from '../../flow/calls.js';
import type { LibraryEntry } from '../../types/library/entry.js';
import { asWritten, calledName, holdsSafePointer, isNullConstant } from '../../types/query.js';
import type {
  CallExpression,
  Expression,
  FunctionDefinition,
  Initialiser,
  InitialiserList,
  Node,
  Variable,
} from '../../types/tree.js';
import type { Field, Type } from '../../types/type.js';
import { forEachChild, isExpression, type TreeNode } from '../../types/walk.js';
import { baseOf, isMovable, type Links, pointerAlias } from './links.js';
import { type Body, type Port, type Position, type Step, Structure } from './structure.js';
import { isPlainText } from './text.js';

export interface Callees {
  /** The definition, if it is ported code that this run may edit. */
  definitionOf(call: CallExpression): FunctionDefinition | undefined;
  bodyOf(fn: FunctionDefinition): Body | undefined;
  /** Why the function cannot be given a handle, if it cannot. */
  fixedParameters(fn: FunctionDefinition): string | undefined;
}

function step(node: Node, message: string): Step {
  return { at: spanOf(node), message };
}

function writesHeap(type: Type): boolean {
  if (type.kind !== 'pointer' || type.form === 'raw' || type.to.kind === 'function') return false;
  return type.region.kind === 'heap' || writesHeap(type.to);
}

class Collector {
  private readonly variables = new Map<Variable, Structure>();
  private readonly notable = new Set<Structure>();
  private readonly immovable: Body['immovable'][number][] = [];
  private readonly ownCalls: { call: CallExpression; position: Position }[] = [];
  private readonly result: Structure | undefined;
  private position: Position;
  private unsafe: Node | undefined;

  constructor(
    private readonly fn: FunctionDefinition,
    private readonly links: Links,
    private readonly callees: Callees,
  ) {
    this.position = { block: fn.body, index: 0, outer: undefined, depth: 0 };
    this.result = this.carries(fn.type.result) ? this.port('result', fn.type.result) : undefined;
    fn.type.parameters.forEach((parameter, index) => {
      if (this.carries(parameter.type)) this.variables.set(parameter, this.port(index, parameter.type));
    });
  }

  run(): Body {
    const { fn } = this;
    this.visit(fn.body);
    const ported = (): Structure[] => this.roots().filter(({ ports }) => ports.length > 0);
    // One handle serves all that the function allocates for its caller.
    const allocating = ported().filter(({ allocations }) => allocations.length > 0);
    for (const other of allocating) allocating[0].merge(other);
    for (const structure of ported()) this.finishInterface(structure);
    return { fn, structures: this.roots(), immovable: this.immovable };
  }

  private roots(): Structure[] {
    return [...new Set([...this.notable].map(({ root }) => root))];
  }

  private finishInterface(structure: Structure): void {
    const { fn } = this;
    const { allocations, frees, families, ports } = structure;
    const [allocates, releases] = [allocations.length > 0, frees.length > 0];
    for (const { call, position } of this.ownCalls) {
      structure.instances.push({ call, structure });
      if (allocates) allocations.push({ at: call, position, inside: structure });
      if (releases) frees.push({ at: call, position, inside: structure });
    }
    const name = quote(fn.variable.name);
    const fixed = allocates ? this.callees.fixedParameters(fn) : undefined;
    const way = structure.returned ?? structure.stored;
    const at = spanOf(fn.variable.token);
    if (fixed)
      structure.keepOnHeap(
        () => [...(way ? [way] : []), { at, message: `${name} cannot take a region handle: ${fixed}` }],
        way !== undefined,
      );
    // Unless it is for a link or for fresh memory, a parameter is in the heap for a reason that was not seen here.
    if (
      !allocates &&
      families.size === 0 &&
      ports.some((port) => port !== 'result' && writesHeap(fn.type.parameterTypes[port]))
    ) {
      structure.keepOnHeap(() => [{ at, message: `${name} asks for heap memory` }], false);
    }
  }

  private port(port: Port, type: Type): Structure {
    const structure = this.fresh();
    this.adoptsTypedef(structure, type);
    structure.ports.push(port);
    this.notable.add(structure);
    return structure;
  }

  /** A typedef of a pointer to a linked struct is in the heap only until its family takes a region. */
  private adoptsTypedef(structure: Structure, type: Type): boolean {
    const family = pointerAlias(type) && this.links.familyOfType(type);
    if (family) structure.root.families.add(family);
    return family !== undefined;
  }

  private fresh(): Structure {
    const structure = new Structure(this.fn);
    if (this.fn.unsafe)
      this.pin(
        structure,
        this.fn,
        () => `${quote(this.fn.variable.name)} is \`@unsafe\`, so nothing checks its regions`,
      );
    return structure;
  }

  /** Whether a value of this type can lead to memory that might be in a region. */
  private carries(type: Type): boolean {
    if (type.kind === 'pointer') return type.form !== 'raw' && type.to.kind !== 'function';
    if (type.kind === 'array') return this.carries(type.of);
    return type.kind === 'record' && this.links.hasLinks(type.record);
  }

  private pin(structure: Structure | undefined, at: Node, message: () => string): void {
    structure?.root.keepOnHeap(() => [step(at, message())], false);
  }

  /** As `pin`, for a place where the memory leaves. */
  private lose(structure: Structure | undefined, at: Node, message: () => string): void {
    structure?.root.keepOnHeap(() => [step(at, message())], true);
  }

  /** Memory that comes from somewhere else, and so drags whatever it meets onto the heap. */
  private foreign(
    at: Expression,
    message = (): string => `it is mixed with ${describe(at, 'other memory')}, which is on the heap`,
  ): Structure {
    const structure = this.fresh();
    this.pin(structure, at, message);
    return structure;
  }

  private ofVariable(variable: Variable): Structure {
    let structure = this.variables.get(variable);
    if (!structure) this.variables.set(variable, (structure = this.fresh()));
    return structure;
  }

  private visit(node: TreeNode): void {
    if (isExpression(node)) return void this.value(node);
    switch (node.kind) {
      case 'block': {
        const { position: outer, unsafe } = this;
        const isBody = node === this.fn.body;
        if (node.unsafe) this.unsafe ??= node;
        node.statements.forEach((statement, index) => {
          this.position = {
            block: node,
            index,
            outer: isBody ? undefined : outer,
            depth: isBody ? 0 : outer.depth + 1,
          };
          this.visit(statement);
        });
        [this.position, this.unsafe] = [outer, unsafe];
        return;
      }
      case 'declaration':
        for (const { variable, initialiser } of node.variables) this.declare(variable, initialiser);
        return;
      case 'return': {
        const value = node.value && this.value(node.value);
        if (!this.result) return this.lose(value, node, () => 'it is returned here');
        if (value) this.result.merge(value).returned ??= step(node, 'it is returned here');
        return;
      }
      case 'let':
      case 'asm':
      case 'sync':
        return forEachChild(node, (child) =>
          isExpression(child) && node.kind !== 'sync'
            ? this.pin(this.value(child), node, () => 'it is not followed past here')
            : this.visit(child),
        );
      default:
        return forEachChild(node, (child) => this.visit(child));
    }
  }

  private declare(variable: Variable, initialiser: Initialiser | undefined): void {
    if (variable.storage !== 'automatic') return;
    const structure = this.ofVariable(variable);
    const value = initialiser && this.value(initialiser);
    const declarator = variable.declarator;
    if (!this.carries(variable.type))
      return this.pin(value, declarator, () => `it is stored in ${quote(variable.name)}, which is not followed`);
    structure.root.holders.push({ variable, position: this.position });
    if (value) structure.merge(value);
    if (hasCleanup(variable)) this.pin(structure, declarator, () => 'a `cleanup` function sees it');
    if (!this.adoptsTypedef(structure, variable.type) && writesHeap(variable.type))
      this.pin(structure, declarator, () => `${quote(variable.name)} is declared to point to the heap`);
  }

  /** The structure that an lvalue lies in. For a variable, that is also the one that it points to. */
  private container(lvalue: Expression): Structure | undefined {
    switch (lvalue.kind) {
      case 'name': {
        const { variable } = lvalue;
        if (variable.storage !== 'automatic' && variable.storage !== 'parameter') return undefined;
        const structure = this.ofVariable(variable);
        if (this.unsafe)
          this.pin(structure, lvalue, () => 'it is used in `@unsafe` code, where nothing checks its region');
        return structure;
      }
      case 'member':
        return this.container(lvalue.object);
      case 'dereference':
        return this.value(lvalue.operand);
      case 'index':
        this.value(lvalue.index);
        return this.value(lvalue.base);
      case 'selection':
        return this.container(lvalue.chosen);
      case 'string':
        return this.fresh();
      default:
        return this.value(lvalue);
    }
  }

  /** Whether the pointers in an lvalue belong to its container's structure. Notes the links on the way. */
  private isLinked(lvalue: Expression, container: Structure): boolean {
    if (lvalue.kind === 'index' && lvalue.base.kind === 'decay') return this.isLinked(lvalue.base.operand, container);
    return (
      lvalue.kind !== 'member' || (this.follow(lvalue.field, container) && this.isLinked(lvalue.object, container))
    );
  }

  private follow(field: Field, container: Structure): boolean {
    if (!this.links.isLink(field)) return false;
    container.root.families.add(this.links.familyOf(field.owner)!);
    return true;
  }

  private store(target: Expression, value: Structure | undefined, at: Node): Structure | undefined {
    const container = this.container(target);
    if (!value) return undefined;
    const message = (): string => `it is stored in ${describe(target, 'memory')}`;
    if (!container || !this.carries(target.type) || !this.isLinked(target, container)) {
      this.lose(value, at, () => `${message()}, which may outlast any region`);
      return value;
    }
    const merged = container.merge(value);
    if (target.kind === 'name') return merged;
    merged.relinked = true;
    merged.stored ??= step(at, message());
    return merged;
  }

  private list(list: InitialiserList): Structure {
    const whole = this.fresh();
    for (const { path, value: item } of list.items) {
      const value = this.value(item);
      if (!value) continue;
      if (path.every((part) => !('owner' in part) || this.follow(part, whole))) whole.merge(value).relinked = true;
      else this.lose(value, item, () => 'it is stored in a field that may outlast any region');
    }
    return whole;
  }

  private allocate(site: Expression, structure: Structure): Structure {
    this.notable.add(structure);
    structure.root.allocations.push({ at: site, position: this.position, inside: undefined });
    if (!isPlainText(site.kind === 'call' ? site.callee.first : site.first))
      this.pin(structure, site, () => 'the allocation is spelled in a macro');
    if (this.unsafe) this.pin(structure, site, () => 'it is allocated in `@unsafe` code');
    return structure;
  }

  /** Nothing, for a value that leads to no memory that could be in a region. */
  private value(expression: Initialiser): Structure | undefined {
    switch (expression.kind) {
      case 'list':
        return this.list(expression);
      case 'name':
      case 'member':
      case 'dereference':
      case 'index': {
        const container = this.container(expression);
        if (!this.carries(expression.type)) return undefined;
        return container && this.isLinked(expression, container) ? container : this.foreign(expression);
      }
      case 'address':
      case 'decay': {
        const { operand } = expression;
        if (operand.kind === 'string' || operand.type.kind === 'function')
          return void (operand.kind === 'dereference' && this.container(operand));
        const container = this.container(operand) ?? this.foreign(operand);
        // Elements are judged where they are indexed. Any other address of a heap field would let a store hide from us.
        if (this.carries(operand.type) && !this.isLinked(operand, container) && expression.kind === 'address') {
          this.pin(container, expression, () => 'the address of a field that points to the heap is taken');
        }
        return container;
      }
      case 'assign':
        if (expression.operator) return (this.value(expression.value), this.value(expression.target));
        return this.store(expression.target, this.value(expression.value), expression);
      case 'increment':
        return this.value(expression.operand);
      case 'selection':
        return this.value(expression.chosen);
      case 'binary': {
        const [left, right] = [this.value(expression.left), this.value(expression.right)];
        if (expression.operator === ',') return right;
        return expression.type.kind === 'pointer' ? (left ?? right) : undefined;
      }
      case 'conditional': {
        const test = this.value(expression.test);
        const [then, otherwise] = [
          expression.then ? this.value(expression.then) : test,
          this.value(expression.otherwise),
        ];
        return then && otherwise ? then.merge(otherwise) : (then ?? otherwise);
      }
      case 'convert':
        return this.convert(expression, expression.operand);
      case 'compound':
        return this.list(expression.initialiser);
      case 'new': {
        const { value, handle } = expression;
        if (value.kind === 'comprehension') this.value(value.count);
        const contents = this.value(value.kind === 'comprehension' ? value.element : value) ?? this.fresh();
        if (!handle) return this.allocate(expression, contents);
        this.pin(contents, expression, () => 'it is mixed with memory that already has a region');
        return contents;
      }
      case 'call':
        return this.call(expression);
      case 'sizeof':
      case 'alignof':
        return undefined;
      case 'unary':
      case 'numelts':
        return void this.value(expression.operand);
      default:
        return this.unmodelled(expression);
    }
  }

  private unmodelled(expression: Expression): Structure | undefined {
    const { unsafe } = this;
    // The value of a statement expression is not traced, so nothing that it names may move.
    if (expression.kind === 'statement-expression' && expression.type.kind !== 'void') this.unsafe ??= expression;
    forEachChild(expression, (child) =>
      isExpression(child)
        ? this.pin(this.value(child), expression, () => 'it is not followed past here')
        : this.visit(child),
    );
    this.unsafe = unsafe;
    const isOpaque = this.carries(expression.type) && expression.kind !== 'null' && expression.kind !== 'string';
    return isOpaque ? this.foreign(expression) : undefined;
  }

  private convert(conversion: Expression, operand: Expression): Structure | undefined {
    const { type } = conversion;
    const value = this.value(operand);
    if (type.kind === 'void' || (type.kind === 'integer' && type.name === 'bool')) return undefined;
    if (this.carries(type))
      return value ?? (this.carries(operand.type) || isNullConstant(operand) ? undefined : this.foreign(operand));
    const what =
      type.kind === 'pointer' ? 'a raw pointer' : type.kind === 'integer' ? 'an integer' : 'a value of a type variable';
    this.lose(value, conversion, () => `it becomes ${what} here, which could be kept for any time`);
    return undefined;
  }

  private call(call: CallExpression): Structure | undefined {
    const entry = calledName(call)?.library;
    if (entry?.signature && !entry.unsafe) return this.libraryCall(call, entry);
    this.value(call.callee);
    const args = call.args.map((argument) => this.value(argument));
    const callee = this.callees.definitionOf(call);
    const body = callee && this.callees.bodyOf(callee);
    const result = this.carries(call.type) ? this.fresh() : undefined;
    const name = describe(call.callee, 'a function');
    const seen = new Set<Port>();
    const at = (port: Port): Structure | undefined => (seen.add(port), port === 'result' ? result : args[port]);
    if (callee === this.fn && this.isTransparent(call, callee)) {
      this.ownCalls.push({ call, position: this.position });
      for (const own of [...this.notable]) for (const port of [...own.root.ports]) at(port)?.merge(own);
    } else if (body && this.isTransparent(call, body.fn)) {
      for (const inside of body.structures)
        if (inside.ports.length > 0) this.instantiate(call, inside, inside.ports.map(at), name);
    }
    args.forEach((argument, index) => {
      if (!seen.has(index)) this.lose(argument, call.args[index], () => `it is passed to ${name}, which may keep it`);
    });
    if (!seen.has('result')) this.pin(result, call, () => `it is mixed with the result of ${name}`);
    return result;
  }

  /** A generic function can move pointers between its arguments as values of a type variable, unseen. */
  private isTransparent(call: CallExpression, { type }: FunctionDefinition): boolean {
    const actual = [...call.instance.parameterTypes, call.instance.result];
    const generic = [...type.parameterTypes, type.result].flatMap((declared, index) =>
      declared.kind === 'pointer' && baseOf(declared).kind === 'variable' ? [actual[index]] : [],
    );
    const hidesPointers = generic.some((each) => each?.kind === 'pointer' && this.carries(each.to));
    const byValue = [...type.parameterTypes, type.result].filter((declared) => declared.kind === 'variable');
    return call.args.length >= type.parameters.length && !(hidesPointers && generic.length + byValue.length > 1);
  }

  private instantiate(
    call: CallExpression,
    inside: Structure,
    parts: readonly (Structure | undefined)[],
    name: string,
  ): void {
    const structure = parts.reduce<Structure>((merged, part) => (part ? merged.merge(part) : merged), this.fresh());
    const event = { at: call, position: this.position, inside };
    inside.instances.push({ call, structure });
    structure.inheritEscape(inside, () => step(call, `it passes through ${name} here`));
    if (this.unsafe) this.pin(structure, call, () => 'it is used in `@unsafe` code, where nothing checks its region');
    if (inside.allocations.length > 0) structure.allocations.push(event);
    if (inside.frees.length > 0) structure.frees.push(event);
    if (inside.allocations.length + inside.frees.length > 0) this.notable.add(structure);
    for (const family of inside.families) structure.families.add(family);
    structure.relinked ||= inside.relinked || inside.ports.length > 1;
    if (inside.ports.some((port) => port !== 'result')) structure.stored ??= inside.stored;
  }

  private libraryCall(call: CallExpression, entry: LibraryEntry): Structure | undefined {
    const name = quote(entry.name);
    const { intrinsic } = entry;
    const args = call.args.map((argument) => this.value(intrinsic ? asWritten(argument) : argument));
    if (isMovable(call) && this.carries(call.type)) return this.allocate(call, this.fresh());
    if (intrinsic === 'free') {
      args[0]?.root.frees.push({ at: call, position: this.position, inside: undefined });
      return undefined;
    }
    if (entry.allocates)
      this.immovable.push({
        site: call,
        why: isMovable(call) ? 'its result is a raw pointer' : `${name} has no counterpart that takes a region`,
      });
    const { parameterTypes } = call.instance;
    const moved = args.filter((argument, index) => {
      const { type } = asWritten(call.args[index]);
      const isKept =
        index === entry.keeps || intrinsic === 'realloc' || (!intrinsic && writesHeap(parameterTypes[index] ?? type));
      if (isKept)
        this.lose(argument, call, () =>
          intrinsic === 'realloc' ? 'it is given to `realloc`, and a region cannot resize' : `${name} keeps it`,
        );
      // `strtol` stores a pointer into one argument through another, and `memcpy` copies links.
      return type.kind === 'pointer' && type.to.kind !== 'function' && holdsSafePointer(type.to);
    });
    const base = args[entry.pointsInto ?? 0];
    const isShared = entry.pointsInto !== undefined || /^str(?:tok_r|sep)$/.test(entry.name);
    const merged = isShared
      ? moved.reduce((all, part) => (all && part ? all.merge(part) : (all ?? part)), base)
      : undefined;
    if (merged && moved.length > 1) merged.relinked = true;
    if (!this.carries(call.type)) return undefined;
    if (isShared) return merged;
    return this.foreign(call, () => `it is mixed with the result of ${name}, which is on the heap`);
  }
}

export function collect(fn: FunctionDefinition, links: Links, callees: Callees): Body {
  return new Collector(fn, links, callees).run();
}
