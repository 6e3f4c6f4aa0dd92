// Recomputes the types of a body's values after its declarations have changed. Calls and conversions go through the
// parser's own elaborator, so that each type argument comes out as the checker will infer it from the patched text.
import { pointerTo, unqualified, variableType } from '../types/build.js';
import { call } from '../types/elaborate/calls.js';
import { conditional } from '../types/elaborate/conditional.js';
import type { Context, Mutable } from '../types/elaborate/context.js';
import { cast, convert } from '../types/elaborate/convert.js';
import { Solver } from '../types/elaborate/solver.js';
import { calledName, fieldType } from '../types/query.js';
import { bind, substitute } from '../types/substitute.js';
import type { Expression, InitialiserList, Variable } from '../types/tree.js';
import type { FunctionType, Term, Type, TypeVariable } from '../types/type.js';
import { isExpression } from '../types/walk.js';
import type { Body, Call, Instruction, Member, Place, Value } from './instructions.js';
import { forEachPlace } from './operands.js';
import type { Redeclaration } from './redeclare.js';

/** One building or opening of an existential struct. The members that share it agree on the hidden types. */
export interface Witness {
  readonly opens: boolean;
}

export interface Existentials {
  readonly witnesses: ReadonlyMap<Member, Witness>;
  /** Locals that a `let` declares, with the type of what they are given. */
  readonly opened: ReadonlySet<Variable>;
}

function pointeeOf(type: Type): Type | undefined {
  return type.kind === 'pointer' ? type.to : undefined;
}

function isNumber({ kind }: Type): boolean {
  return kind === 'integer' || kind === 'float' || kind === 'void';
}

function typeNameOf(instruction: Instruction): Type | undefined {
  const { node } = instruction;
  if (instruction.op === 'cast') return instruction.node.cast?.typeName.type;
  if (instruction.op === 'measure') return instruction.node.typeName?.type;
  return node.kind === 'va-arg' ? node.typeName.type : undefined;
}

class Retyping {
  private readonly solver = new Solver();
  private readonly context: Context;
  /** The nodes that the elaborator has built anew. It may go on changing their types until the body ends. */
  private readonly rebuilt = new Map<Value, Expression>();
  private readonly conversions: (readonly [Value, Expression | undefined])[] = [];
  private readonly hidden = new Map<Witness | InitialiserList, Map<TypeVariable, Term>>();
  private readonly unnamed = new Set<Place>();

  constructor(
    private readonly body: Body,
    private readonly declarations: Redeclaration,
    private readonly existentials: Existentials | undefined,
  ) {
    const { dialect } = body.node.last.file;
    const ignore = (): void => {};
    const { solver } = this;
    this.context = {
      dialect,
      unsafe: true,
      region: body.fn?.body.region,
      solver,
      allocations: new Map(),
      report: ignore,
      detach: ignore,
      refer: ignore,
    };
  }

  private nodeOf(value: Value): Expression {
    return this.rebuilt.get(value) ?? (value.node as Expression);
  }

  private typeOf(value: Value): Type {
    return this.solver.resolve(this.rebuilt.get(value)?.type ?? value.type);
  }

  private set(part: Instruction | Place, type: Type | undefined): void {
    if (!type || type.kind === 'error') return;
    part.type = type;
    if (part.node && isExpression(part.node) && !('kind' in part && part.node.kind === 'new')) part.node.type = type;
  }

  private witnessed({ field }: Member, witness: Witness | InitialiserList): Map<TypeVariable, Term> {
    const standIn = (variable: TypeVariable): Term =>
      'opens' in witness && witness.opens
        ? variableType({ ...variable, binder: 'opened' })
        : this.solver.fresh(variable, field.token);
    if (!this.hidden.has(witness)) {
      const { existentials } = field.owner;
      this.hidden.set(witness, new Map(bind(existentials, existentials.map(standIn))));
    }
    return this.hidden.get(witness)!;
  }

  private placeType(place: Place): Type | undefined {
    switch (place.kind) {
      case 'variable':
        return this.declarations.changed.has(place.variable) && !place.node?.library ? place.variable.type : undefined;
      case 'pointee':
        return pointeeOf(this.typeOf(place.pointer));
      case 'element':
        return place.array.type.kind === 'array' ? place.array.type.of : undefined;
      case 'member': {
        const [object, witness] = [
          this.solver.resolve(place.object.type),
          this.existentials?.witnesses.get(place) ?? place.list,
        ];
        if (witness && !place.hidden && place.field.owner.existentials.length > 0)
          place.hidden = this.witnessed(place, witness);
        const type = object.kind === 'record' ? fieldType(object, place.field) : undefined;
        return type && place.hidden ? substitute(type, place.hidden) : type;
      }
      case 'temporary':
        return this.typeOf(place.value);
      case 'unnamed':
        if (place.node.kind !== 'compound' || !place.node.typeName || this.unnamed.has(place)) return undefined;
        this.unnamed.add(place);
        return this.declarations.type(place.type, { solver: this.solver });
    }
  }

  private flow(value: Value | undefined, target: Type | undefined): void {
    if (!value || !target || isNumber(target) || value.type.kind === 'array') return;
    this.conversions.push([value, convert(this.context, this.nodeOf(value), target)]);
  }

  private call(instruction: Call): void {
    const { node, callee, pointer, library, args } = instruction;
    const name = calledName(node);
    const target =
      name && callee ? { ...name, variable: callee, type: library ? name.type : callee.type } : this.nodeOf(pointer!);
    const syntax = {
      ...node,
      callee: target,
      args: args.map((each) => this.nodeOf(each)),
      miscounted: !!node.miscounted,
    };
    const rebuilt = call(this.context, syntax);
    if (rebuilt.kind !== 'call') return;
    this.rebuilt.set(instruction, rebuilt);
    args.forEach((each, index) => this.conversions.push([each, rebuilt.args[index]]));
  }

  private instruction(instruction: Instruction): void {
    const { context, solver, declarations } = this;
    forEachPlace(instruction, (place) => this.set(place, this.placeType(place)));
    const written = typeNameOf(instruction);
    const named = written && declarations.type(written, { solver });
    switch (instruction.op) {
      case 'declare': {
        const { variable } = instruction;
        if (variable.linkage === 'none')
          declarations.variable(variable, variable.storage === 'automatic' ? solver : undefined);
        return;
      }
      case 'load':
      case 'update':
        return this.set(instruction, instruction.place.type);
      case 'store': {
        const { place, value } = instruction;
        if (place.kind === 'variable' && this.existentials?.opened.has(place.variable)) {
          declarations.set(place.variable, this.typeOf(value));
          this.set(place, place.variable.type);
        }
        this.flow(value, place.type);
        return instruction.node.kind === 'assign' ? this.set(instruction, unqualified(place.type)) : undefined;
      }
      case 'address': {
        const { type } = instruction.place;
        const to = instruction.decays && type.kind === 'array' ? type.of : type;
        return this.set(instruction, instruction.type.kind === 'pointer' ? { ...instruction.type, to } : undefined);
      }
      case 'offset': {
        const to = pointeeOf(this.typeOf(instruction.pointer));
        return this.set(instruction, to && pointerTo(to, { form: 'fat' }));
      }
      case 'cast': {
        if (isNumber(instruction.type)) return;
        const { open, typeName, close } = instruction.node.cast!;
        const rebuilt = cast(context, open, { ...typeName, type: named! }, close, this.nodeOf(instruction.operand));
        this.rebuilt.set(instruction, rebuilt);
        return void this.conversions.push([instruction.operand, rebuilt]);
      }
      case 'select': {
        if (isNumber(instruction.type)) return;
        const [then, otherwise] = instruction.inputs.map((input) => this.nodeOf(input));
        const rebuilt = conditional(context, then, then, otherwise);
        this.rebuilt.set(instruction, rebuilt);
        if (rebuilt.kind !== 'conditional') return;
        return void this.conversions.push(
          [instruction.inputs[0], rebuilt.then],
          [instruction.inputs[1], rebuilt.otherwise],
        );
      }
      case 'call':
        return this.call(instruction);
      case 'return':
        return this.flow(instruction.value, this.body.fn?.type.result);
      case 'measure':
        return void (instruction.of =
          named ?? (instruction.operand && this.typeOf(instruction.operand)) ?? instruction.of);
      case 'builtin':
        return this.set(instruction, named);
      default:
        return;
    }
  }

  /** Puts the solved type arguments in place of their stand-ins. */
  private finish(): void {
    const { solver, context } = this;
    for (const [allocation, adopt] of context.allocations) {
      context.allocations.delete(allocation);
      adopt(undefined);
    }
    solver.close(context.dialect);
    const resolved = (substitution: ReadonlyMap<TypeVariable, Term>): Map<TypeVariable, Term> =>
      new Map([...substitution].map(([variable, term]) => [variable, solver.resolve(term)]));
    for (const hidden of this.hidden.values())
      for (const [variable, term] of resolved(hidden)) hidden.set(variable, term);
    for (const [value, node] of this.conversions) {
      if (value.op === 'address' && node?.kind === 'convert')
        value.substitution = node.substitution && resolved(node.substitution);
    }
    for (const instruction of this.body.instructions) {
      forEachPlace(instruction, (place) => this.set(place, solver.resolve(place.type)));
      const rebuilt = this.rebuilt.get(instruction as Value);
      if (!isNumber(instruction.type) || rebuilt) this.set(instruction, solver.resolve((rebuilt ?? instruction).type));
      if (instruction.op === 'declare') instruction.variable.type = solver.resolve(instruction.variable.type);
      else if (instruction.op === 'measure')
        (instruction.node as Mutable<{ of: Type }>).of = instruction.of = solver.resolve(instruction.of);
      else if (instruction.op === 'call' && rebuilt?.kind === 'call') {
        instruction.signature = (pointeeOf(solver.resolve(rebuilt.callee.type)) ??
          instruction.signature) as FunctionType;
        instruction.substitution = resolved(rebuilt.substitution);
        instruction.node.instance = solver.resolve(rebuilt.instance);
      }
    }
  }

  run(): void {
    for (const instruction of this.body.instructions) this.instruction(instruction);
    this.finish();
  }
}

function isAffected({ instructions, fn }: Body, declarations: Redeclaration): boolean {
  const { changed } = declarations;
  const changes = (type: Type | undefined): boolean => type !== undefined && declarations.type(type, {}) !== type;
  if (fn && changed.has(fn.variable)) return true;
  return instructions.some((instruction) => {
    if (instruction.op === 'declare') return changes(instruction.variable.type);
    let found = changes(typeNameOf(instruction)) || (instruction.op === 'call' && changed.has(instruction.callee!));
    forEachPlace(instruction, (place) => {
      if (place.kind === 'variable') found ||= changed.has(place.variable);
      else
        found ||= place.kind === 'member' ? changed.has(place.field) : place.kind === 'unnamed' && changes(place.type);
    });
    return found;
  });
}

export function retypeBody(body: Body, declarations: Redeclaration, existentials?: Existentials): void {
  new Retyping(body, declarations, existentials).run();
}

/** Retypes, and returns, those that mention a declaration which has changed. */
export function retypeBodies(
  bodies: readonly Body[],
  declarations: Redeclaration,
  existentials?: Existentials,
): Body[] {
  const affected = declarations.isEmpty ? [] : bodies.filter((body) => isAffected(body, declarations));
  for (const body of affected) retypeBody(body, declarations, existentials);
  return affected;
}
