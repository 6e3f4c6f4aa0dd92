// Reads one body: gives each value that matters a term, unifies what must be equal, and collects the flows. Users are
// read before their operands, since an allocation or a cast to `void *` takes the type of whatever it flows into.
import type {
  Arithmetic,
  Body,
  Call,
  Cast,
  Declare,
  Instruction,
  Load,
  Measure,
  Member,
  Place,
  Select,
  Value,
} from '../../ir/instructions.js';
import { forEachOperand, forEachPlace } from '../../ir/operands.js';
import { isNull, variableRead, withoutCasts } from '../../ir/query.js';
import { isPlain } from '../../rewrite/layout.js';
import type { Span } from '../../source/token.js';
import { voidType } from '../../types/build.js';
import { isCharacter } from '../../types/query.js';
import type { Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { isVoidPointer } from '../allocators/behaviour.js';
import { canEdit } from '../context.js';
import { isAllocation, readAllocation, readCall, valueOfFunction } from './calls.js';
import { idOfMember } from './families.js';
import { overlaid, type Flow } from './flows.js';
import { isByteOffset, isLocalAddress, isMoved, isVoidCast, placeOf } from './idioms.js';
import type { Round } from './round.js';
import {
  atom,
  forEachBare,
  has,
  isByteTerm,
  mapLeaves,
  mark,
  opaque,
  pointerTo,
  recordOf,
  substituteSlots,
  Trait,
  unknown,
  valueOf,
  type Pointer,
  type Term,
} from './term.js';
import type { Scope, Translator } from './translate.js';

const opaquePointer = pointerTo(opaque);

/** Whether the instruction involves a type that could hold an unknown. */
export function concerns(types: Translator, instruction: Instruction): boolean {
  let found = types.matters(instruction.type);
  if (instruction.op === 'declare') return types.matters(instruction.variable.type);
  if (instruction.op === 'measure') return instruction.node.typeName !== undefined && types.matters(instruction.of);
  if (instruction.op === 'call')
    found ||= types.matters(instruction.signature) || types.matters(instruction.callee?.type ?? voidType);
  if (instruction.op === 'return') found ||= types.matters(instruction.position.body.fn!.type.result);
  forEachOperand(instruction, ({ type }) => (found ||= types.matters(type)));
  forEachPlace(instruction, (place) => {
    found ||= types.matters(place.type) || (place.kind === 'pointee' && isVoidPointer(place.pointer.type));
  });
  return found;
}

export class BodyReader {
  readonly flows: Flow[] = [];
  /** Pairs that are best made equal, if nothing else has settled them. */
  readonly hints: { readonly a: Term; readonly b: Term; readonly at: Span }[] = [];
  /** Types whose size is taken, and the elements of what is allocated or copied by size. */
  readonly sizes = new Map<Measure, Term>();
  readonly sized: { readonly call: Call; readonly element: Term; readonly isNew?: boolean }[] = [];

  readonly scope: Scope;
  private readonly locals = new Map<Variable, Term>();
  private readonly terms = new Map<Value | Place, Term>();
  /** What the hidden types are at each place that builds or opens an existential struct. */
  private readonly witnesses = new Map<object, readonly Term[]>();
  private readonly result: Term | undefined;

  constructor(
    readonly round: Round,
    readonly body: Body,
  ) {
    const { fn, owner } = body;
    this.scope = { owner, role: 'body', fresh: () => unknown() };
    const prototype = fn && round.prototypes.get(fn.variable);
    if (prototype?.kind !== 'function') return;
    this.result = prototype.result;
    prototype.parameters?.forEach((term, index) => this.locals.set(fn!.type.parameters[index], term));
  }

  read(): void {
    for (const instruction of this.round.setting.relevant.get(this.body) ?? []) {
      if (concerns(this.round.types, instruction)) this.readInstruction(instruction);
    }
  }

  private matters({ type }: { readonly type: Type }): boolean {
    return this.round.types.matters(type);
  }

  private readInstruction(instruction: Instruction): void {
    switch (instruction.op) {
      case 'declare':
        return this.declare(instruction);
      case 'clear':
        return void (this.matters(instruction.place) && this.round.zeroed.push(this.termAt(instruction.place)));
      case 'store':
        this.flowInto(instruction.value, this.termAt(instruction.place));
        break;
      case 'return':
        return (
          instruction.value &&
          this.readReturn(instruction.value, this.result ?? this.round.types.plain(this.body.fn!.type.result))
        );
      case 'arithmetic':
        return this.readArithmetic(instruction);
      case 'update':
        this.keepVoid(instruction.place);
        break;
      case 'offset':
        return this.keepVoid(instruction.pointer);
      case 'control':
        return [...instruction.outputs, ...instruction.operands].forEach((operand) => this.keepVoid(operand));
      case 'measure':
        return void this.sizes.set(instruction, this.round.types.typeName(instruction.of, this.scope));
      case 'test':
      case 'open':
        return;
      default:
        if (!this.terms.has(instruction)) this.terms.set(instruction, this.compute(instruction));
    }
    forEachPlace(instruction, (place) =>
      place.kind === 'pointee' ? this.keepVoid(place.pointer) : void this.termAt(place),
    );
  }

  private readReturn(value: Value, result: Term): void {
    // A place worked out in bytes is returned untyped because it has no type yet.
    const place = withoutCasts(value);
    if (result.kind === 'pointer' && place.type.kind === 'pointer' && isCharacter(place.type.to)) {
      mark(result.to, Trait.bytes);
      if (place.node.kind === 'binary') this.round.unifier.makeOpaque(result.to);
    }
    this.flowInto(value, result);
  }

  /** For a `void *` that is used as GNU C allows, or out of our sight. */
  private keepVoid(part: Value | Place): void {
    const term = !isVoidPointer(part.type) ? undefined : 'op' in part ? this.termOf(part) : this.termAt(part);
    if (term?.kind === 'pointer') this.round.unifier.makeOpaque(term.to, Trait.bytes);
  }

  private readArithmetic(instruction: Arithmetic): void {
    const { operator, operands } = instruction;
    if (operator === '-') return operands.forEach((operand) => this.keepVoid(operand));
    if (operands.length < 2 || operator === '&&' || operator === '||' || operands.some(isNull)) return;
    this.hints.push({ a: this.termOf(operands[0]), b: this.termOf(operands[1]), at: placeOf(instruction) });
  }

  private declare({ variable, initialised, node }: Declare): void {
    const { round, body, scope } = this;
    if (variable.linkage !== 'none' || node.kind !== 'declaration') return;
    const term = this.termOfVariable(variable);
    if (!initialised && !this.openedBy(variable)) round.uninitialised.push({ body, variable, term });
    for (const web of round.setting.decisions.webs.get(body) ?? []) {
      if (web.variable !== variable) continue;
      const own = mapLeaves(term, (leaf) =>
        leaf.kind === 'unknown' && !leaf.value && !has(leaf, Trait.pinned) ? unknown(leaf.traits) : leaf,
      );
      for (const place of web.places) this.terms.set(place, own);
      round.webs.push({ scope, body, web, term: own, first: term });
      this.hints.push({ a: term, b: own, at: variable.token });
    }
  }

  /** The member whose value a `let` gives the local instead. */
  private openedBy(variable: Variable): Member | undefined {
    for (const { opened } of this.round.setting.decisions.existential.values())
      if (opened.has(variable)) return opened.get(variable);
    return undefined;
  }

  private termOfVariable(variable: Variable): Term {
    const { round } = this;
    const signature = round.signatures.get(round.setting.ir.globalOf(variable)!);
    if (signature) return round.instantiate(signature);
    let term = this.locals.get(variable);
    if (term) return term;
    const [opened, { storage }] = [this.openedBy(variable), variable];
    if (opened) term = this.termAt(opened);
    else if (variable.linkage !== 'none' || storage === 'parameter') return round.types.plain(variable.type);
    else
      term = round.types.declare(
        variable,
        storage === 'automatic' ? this.scope : round.staticScope(this.scope.owner, 'body'),
      );
    this.locals.set(variable, term);
    return term;
  }

  private readMember(member: Member): Term {
    const { round } = this;
    const family = round.types.familyOf(member.field.owner);
    const field = round.types.fieldTerm(member.field);
    const object = family.slots.length > 0 ? valueOf(this.termAt(member.object)) : undefined;
    const args = object?.kind === 'record' ? object.args : [];
    round.accesses.push({ owner: this.scope.owner, family, field, args });
    if (family.mode !== 'existential') return substituteSlots(field, family.slots, args);

    const hiddenBy = idOfMember(family.members[0]);
    const witness = round.setting.decisions.existential.get(hiddenBy)!.witnesses.get(member);
    const builds = witness ? !witness.opens : !member.node;
    const occasion = witness ?? member.list ?? member;
    const types =
      this.witnesses.get(occasion) ??
      family.hidden.map((): Term => (builds ? unknown(Trait.structural) : atom({ hiddenBy })));
    this.witnesses.set(occasion, types);
    types.forEach(
      (argument, index) =>
        argument.kind === 'unknown' && round.instances.push({ generic: family.hidden[index], argument }),
    );
    return substituteSlots(field, family.hidden, types);
  }

  private termAt(place: Place): Term {
    let term = this.terms.get(place);
    if (!term && !this.matters(place)) return this.round.types.plain(place.type);
    if (!term) this.terms.set(place, (term = this.computeAt(place)));
    return term;
  }

  private computeAt(place: Place): Term {
    const { types } = this.round;
    switch (place.kind) {
      case 'variable':
        return valueOfFunction(this, place) ?? this.termOfVariable(place.variable);
      case 'pointee':
      case 'element': {
        const whole = valueOf(place.kind === 'pointee' ? this.termOf(place.pointer) : this.termAt(place.array));
        return whole?.kind === 'pointer' ? whole.to : whole?.kind === 'array' ? whole.of : types.plain(place.type);
      }
      case 'member':
        return this.readMember(place);
      case 'temporary':
        return this.termOf(place.value);
      case 'unnamed': {
        if (place.node.kind === 'compound' && place.node.typeName)
          return types.typeName(place.node.typeName.type, this.scope);
        const term = types.plain(place.type);
        const isWritten = term.kind !== 'record' || types.familyOf(term.record).written.length > 0;
        return isWritten
          ? term
          : recordOf(
              term.record,
              term.args.map(() => unknown(Trait.structural)),
            );
      }
    }
  }

  termOf(value: Value): Term {
    let term = this.terms.get(value);
    if (!term && !this.matters(value)) return this.round.types.plain(value.type);
    if (!term) this.terms.set(value, (term = this.compute(value)));
    return term;
  }

  /** The term of a function that is called by name. */
  termOfCallee(callee: Variable): Term {
    return this.matters(callee) ? this.termOfVariable(callee) : this.round.types.plain(callee.type);
  }

  private compute(value: Value): Term {
    const { types } = this.round;
    switch (value.op) {
      case 'load':
      case 'store':
      case 'update':
        return this.termAt(value.place);
      case 'address':
      case 'allocate': {
        const { place, type } = value;
        const term = this.termAt(place);
        // A literal is `const` only in the dialect, and pointer inference sees to that.
        const isConst = place.node?.kind !== 'string' && type.kind === 'pointer' && type.to.isConst;
        return pointerTo(term.kind === 'array' && (value.op === 'allocate' || value.decays) ? term.of : term, isConst);
      }
      case 'offset':
        return this.termOf(value.pointer);
      case 'select':
        return this.readSelect(value);
      case 'cast':
        return this.readCast(value);
      case 'call':
        return readCall(this, value);
      case 'builtin':
        return value.node.kind === 'va-arg'
          ? types.typeName(value.type, { ...this.scope, fresh: () => opaque })
          : types.plain(value.type);
      default:
        return types.plain(value.type);
    }
  }

  private readSelect({ inputs, type }: Select): Term {
    const typed = inputs.filter((input) => !isNull(input));
    // A choice between null constants is not one itself.
    if (typed.length === 0) return this.round.types.plain(type);
    const isUntyped = isVoidPointer(type);
    const term = isUntyped ? pointerTo(unknown(), type.kind === 'pointer' && type.to.isConst) : this.termOf(typed[0]);
    for (const input of isUntyped ? inputs : inputs.filter((other) => other !== typed[0])) {
      this.flowInto(input, term);
      // The arms must have one type, so neither may be solved while the other stays `void *`.
      const own =
        isUntyped && typed.includes(input) && !isAllocation(this.round, input) ? this.termOf(input) : undefined;
      if (own?.kind === 'pointer' && own.to.kind === 'unknown')
        this.flows.push({ from: term as Pointer, to: own, at: placeOf(input) });
    }
    return term;
  }

  private readCast(cast: Cast): Term {
    const { round } = this;
    const { type } = cast.node.cast!.typeName;
    // No one asked for this `void *`, so it keeps its spelling.
    const term = round.types.typeName(type, this.scope, isVoidPointer(type));
    if (isVoidPointer(type)) return opaquePointer;
    if (term.kind !== 'pointer' || isNull(cast.operand)) return term;
    if (isAllocation(round, cast.operand) || isVoidCast(cast.operand)) {
      this.flowInto(cast.operand, term);
      return term;
    }
    const from = this.termOf(cast.operand);
    if (from.kind !== 'pointer') return term;
    round.casts.push({ scope: this.scope, cast, from, to: term });
    if (from.to.kind !== 'unknown') this.readPunning(from.to, term.to, placeOf(cast));
    else if (isMoved(cast) && isByteTerm(term.to)) round.unifier.makeOpaque(from.to, Trait.bytes);
    else {
      if (isMoved(cast)) round.arrays.push(from.to);
      this.connect(from, term, cast.operand);
    }
    return term;
  }

  private readPunning(from: Term, to: Term, at: Span): void {
    const { unifier, solver } = this.round;
    const [given, wanted] = [valueOf(from), valueOf(to)];
    const part = given && wanted && given !== opaque && overlaid(given, wanted, solver.firstMember);
    if (part) return unifier.unify(part, to, at);
    unifier.mismatch(from, to);
    forEachBare(to, (found) => unifier.makeOpaque(found));
  }

  /** Reads `value` as one that is stored in a `target`. */
  flowInto(value: Value, target: Term): void {
    if (target.kind !== 'pointer') {
      if (this.matters(value)) this.round.unifier.unify(this.termOf(value), target, placeOf(value));
      return;
    }
    if (isVoidCast(value) && this.readUpcast(value, target)) return;
    if (isNull(value) || this.readNullName(value, target)) return mark(target.to, Trait.nullable);
    if (isAllocation(this.round, value)) {
      this.terms.set(value, target);
      return readAllocation(this, value as Call, target);
    }
    const term = this.termOf(value);
    const isLiteral = value.op === 'address' && value.place.node?.kind === 'string';
    this.connect(term.kind !== 'pointer' ? opaquePointer : isLiteral ? pointerTo(term.to) : term, target, value);
  }

  private readNullName(value: Value, to: Pointer): boolean {
    const { ir, members, context } = this.round.setting;
    const variable = variableRead(value);
    const initialiser = variable && members.nullNames.get(ir.globalOf(variable) ?? variable);
    if (!initialiser || !isPlain(value.node.first) || !canEdit(context, value.node.first)) return false;
    this.round.nullUses.push({ load: value as Load, initialiser, to });
    return true;
  }

  /** A cast to `void *` takes the type of whatever it flows into. */
  private readUpcast(cast: Cast, target: Pointer): boolean {
    const { round } = this;
    if (this.terms.has(cast)) return false;
    const isTyped = !isNull(cast) && !isAllocation(round, cast.operand) && !isVoidCast(cast.operand);
    const operand = isTyped ? this.termOf(cast.operand) : undefined;
    const from = operand?.kind === 'pointer' ? operand : undefined;
    const pointee =
      target.to.kind === 'unknown' ? target.to : from?.to.kind === 'unknown' && target.to !== opaque ? from.to : opaque;
    const to = round.types.typeName(cast.node.cast!.typeName.type, { ...this.scope, fresh: () => pointee }) as Pointer;
    this.terms.set(cast, to);
    if (to.to === pointee && (pointee !== opaque || target.to === opaque)) {
      round.casts.push({ scope: this.scope, cast, from, to });
      this.flowInto(cast.operand, target);
    } else {
      this.flowInto(cast.operand, to);
      if (!isNull(cast)) this.connect(to, target, cast);
    }
    return true;
  }

  connect(from: Pointer, to: Pointer, source: Value): void {
    const { unifier } = this.round;
    const at = placeOf(source);
    if (from.to.kind !== 'unknown' && to.to.kind !== 'unknown') {
      if (from.to === opaque) unifier.mismatch(from.to, to.to);
      else if (to.to !== opaque) unifier.unify(from.to, to.to, at);
      return;
    }
    if (isLocalAddress(source)) mark(to.to, Trait.stack);
    if (isByteTerm(to.to) && this.isSizedBuffer(source)) unifier.makeOpaque(from.to, Trait.bytes);
    if (to.to.kind === 'unknown' && isByteOffset(source)) unifier.makeOpaque(to.to, Trait.bytes);
    // No variable can stand for these, and their declarators would have to be rebuilt.
    if (from.to.kind === 'function' || from.to.kind === 'array') unifier.makeOpaque(to.to);
    if (to.to.kind === 'function' || to.to.kind === 'array') unifier.makeOpaque(from.to);
    this.flows.push({ from, to, at });
  }

  /** Whether this is a parameter that comes with its size, so that a `char *` made of it is a view of bytes. */
  private isSizedBuffer(source: Value): boolean {
    const { fn, owner } = this.body;
    if (variableRead(source)?.storage !== 'parameter') return false;
    return fn!.type.parameters.some(
      ({ type, name }) => type.kind === 'integer' && (owner.uses.length === 0 || /size|len|bytes/i.test(name)),
    );
  }
}
