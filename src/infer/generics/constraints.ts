// Reads one body: gives each expression that matters a term, unifies what must be equal, and collects the flows.
import type { Span } from '../../source/token.js';
import { asWritten, isCharacter, isNullConstant, withoutConversions } from '../../types/query.js';
import type {
  BinaryExpression,
  CallExpression,
  ConditionalExpression,
  ConvertExpression,
  Declaration,
  Expression,
  Initialiser,
  InitialiserList,
  MemberExpression,
  NameExpression,
  NewExpression,
  Variable,
} from '../../types/tree.js';
import type { Field, Type } from '../../types/type.js';
import type { TreeNode } from '../../types/walk.js';
import { isVoidPointer } from '../allocators/behaviour.js';
import { allocationOf, readAllocation, readCall, valueOfFunction } from './calls.js';
import { keyOfMember, type Family } from './families.js';
import { overlaid, type Flow } from './flows.js';
import { armsOf, isByteOffset, isLocalAddress, isVoidCast } from './idioms.js';
import type { Round } from './round.js';
import { concerns } from './steps.js';
import { placeOf, type Body } from './survey.js';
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
import type { Scope } from './translate.js';

const opaquePointer = pointerTo(opaque);

export class BodyReader {
  readonly flows: Flow[] = [];
  /** Pairs that are best made equal, if nothing else has settled them. */
  readonly hints: { readonly a: Term; readonly b: Term; readonly at: Span }[] = [];
  /** Types whose size is taken, and the elements of what is allocated or copied by size. */
  readonly sizes = new Map<TreeNode, Term>();
  readonly sized: { readonly call: CallExpression; readonly element: Term; readonly isNew?: boolean }[] = [];

  readonly scope: Scope;
  private readonly locals = new Map<Variable, Term>();
  private readonly webTerms = new Map<NameExpression, Term>();
  private readonly terms = new Map<TreeNode, Term>();
  /** What the hidden types are at each place that builds or opens an existential struct. */
  private readonly witnesses = new Map<object, readonly Term[]>();
  private readonly result: Term | undefined;

  constructor(
    readonly round: Round,
    readonly body: Body,
  ) {
    const { node, owner } = body;
    this.scope = { owner, role: 'body', fresh: () => unknown() };
    const prototype = node.kind === 'function' ? round.prototypes.get(node.variable) : undefined;
    if (node.kind !== 'function' || prototype?.kind !== 'function') return;
    this.result = prototype.result;
    prototype.parameters?.forEach((term, index) => this.locals.set(node.type.parameters[index], term));
  }

  read(): void {
    const { types } = this.round;
    for (const step of this.body.steps) if (!this.terms.has(step) && concerns(types, step)) this.readStep(step);
  }

  private matters({ type }: { readonly type: Type }): boolean {
    return this.round.types.matters(type);
  }

  private readStep(step: TreeNode): void {
    switch (step.kind) {
      case 'declaration':
        return this.readDeclaration(step);
      case 'return':
        return this.readReturn(step.value!, this.result ?? this.round.types.plain(step.value!.type));
      case 'assign':
        return step.operator ? this.spoil(step.target) : this.flowInto(step.value, this.termOf(step.target));
      case 'binary':
        return this.readBinary(step);
      case 'increment':
      case 'dereference':
        return this.spoil(step.operand);
      case 'index':
        return this.spoil(step.base);
      case 'asm':
        return [...step.outputs, ...step.inputs].forEach((operand) => this.spoil(operand));
      case 'sizeof':
      case 'alignof':
      case 'offsetof':
        return void this.sizes.set(step, this.round.types.typeName(step.typeName!.type, this.scope));
      default:
        this.terms.set(step, this.compute(step as Expression));
    }
  }

  private readReturn(value: Expression, result: Term): void {
    // A place worked out in bytes is returned untyped because it has no type yet.
    const place = withoutConversions(value);
    if (result.kind === 'pointer' && place.type.kind === 'pointer' && isCharacter(place.type.to)) {
      mark(result.to, Trait.bytes);
      if (place.kind === 'binary') this.round.unifier.spoil(result.to);
    }
    this.flowInto(value, result);
  }

  /** For a `void *` that is used as GNU C allows, or out of our sight. */
  private spoil(expression: Expression): void {
    const term = isVoidPointer(expression.type) ? this.termOf(expression) : undefined;
    if (term?.kind === 'pointer') this.round.unifier.spoil(term.to, Trait.bytes);
  }

  private readBinary(node: BinaryExpression): void {
    const { operator, left, right } = node;
    if (operator === '+' || operator === '-') return [left, right].forEach((operand) => this.spoil(operand));
    if (operator === ',' || operator === '&&' || operator === '||') return;
    if (isNullConstant(left) || isNullConstant(right)) return;
    const [a, b] = [this.termOf(left), this.termOf(right)];
    this.hints.push({ a, b, at: placeOf(node) });
  }

  private readDeclaration({ variables }: Declaration): void {
    const { round } = this;
    for (const { variable, initialiser } of variables) {
      const opened = this.openedBy(variable);
      if (opened) this.locals.set(variable, opened);
      else if (variable.linkage === 'none' && this.matters(variable)) {
        const scope = variable.storage === 'automatic' ? this.scope : round.staticScope(this.scope.owner, 'body');
        this.locals.set(variable, round.types.declare(variable, scope));
        if (!initialiser) round.uninitialised.push({ body: this.body, variable, term: this.locals.get(variable)! });
        this.declareWebs(variable);
      }
      if (initialiser) this.initialise(this.termOfVariable(variable), initialiser);
    }
  }

  private declareWebs(variable: Variable): void {
    const { round, body, scope } = this;
    const first = this.locals.get(variable)!;
    for (const web of round.setting.decisions.webs.get(body) ?? []) {
      if (web.variable !== variable) continue;
      const term = mapLeaves(first, (leaf) =>
        leaf.kind === 'unknown' && !leaf.value && !has(leaf, Trait.pinned) ? unknown(leaf.traits) : leaf,
      );
      for (const name of web.names) this.webTerms.set(name, term);
      round.webs.push({ scope, body, web, term, first });
      this.hints.push({ a: first, b: term, at: variable.token });
    }
  }

  /** The term of a local that a `let` binds instead. */
  private openedBy(variable: Variable): Term | undefined {
    for (const { bound } of this.round.setting.decisions.existential.values()) {
      const member = bound.get(variable);
      if (member) return this.readMember(member);
    }
    return undefined;
  }

  private initialise(target: Term, initialiser: Initialiser): void {
    if (initialiser.kind === 'list') this.readList(target, initialiser);
    else if (this.matters(initialiser) || this.matters(asWritten(initialiser))) this.flowInto(initialiser, target);
  }

  private readList(target: Term, list: InitialiserList): void {
    if (this.matters(list)) this.round.zeroed.push(target);
    for (const { path, value } of list.items) {
      if (value.kind !== 'list' && value.type.kind !== 'pointer' && value.type.kind !== 'record') continue;
      let part = target;
      for (const step of path) {
        if ('owner' in step) part = this.fieldOf(part, step, list);
        else if (part.kind === 'array') part = part.of;
      }
      this.initialise(part, value);
    }
  }

  /** `occasion` stands for one building or opening of an existential struct. */
  private fieldOf(object: Term | undefined, field: Field, occasion: object | undefined, opens = false): Term {
    const { round } = this;
    const family = round.types.familyOf(field.owner);
    const term = round.types.fieldTerm(field);
    const shape = object && valueOf(object);
    const args = shape?.kind === 'record' ? shape.args : [];
    round.accesses.push({ owner: this.scope.owner, family, field: term, args });
    if (family.mode === 'existential')
      return substituteSlots(term, family.hidden, this.hiddenTypes(family, occasion, opens));
    return substituteSlots(term, family.slots, args);
  }

  private hiddenTypes(family: Family, occasion: object | undefined, opens: boolean): readonly Term[] {
    const hiddenBy = keyOfMember(family.members[0]);
    const types =
      (occasion && this.witnesses.get(occasion)) ??
      family.hidden.map((): Term => (opens ? atom({ hiddenBy }) : unknown(Trait.structural)));
    if (occasion) this.witnesses.set(occasion, types);
    family.hidden.forEach((generic, index) => {
      const argument = types[index];
      if (argument.kind === 'unknown') this.round.instances.push({ generic, argument });
    });
    return types;
  }

  private readMember(member: MemberExpression): Term {
    const { round } = this;
    const family = round.types.familyOf(member.field.owner);
    if (family.mode !== 'existential') {
      return this.fieldOf(family.slots.length > 0 ? this.termOf(member.object) : undefined, member.field, undefined);
    }
    const occasion = round.setting.decisions.existential.get(keyOfMember(family.members[0]))!.occasions.get(member);
    return this.fieldOf(undefined, member.field, occasion, occasion?.kind !== 'construction');
  }

  private termOfVariable(variable: Variable): Term {
    const { round } = this;
    const global = variable.linkage === 'none' ? undefined : round.setting.survey.globalOf(variable);
    const signature = global && round.signatures.get(global);
    if (signature) return round.instantiate(signature);
    return this.locals.get(variable) ?? round.types.plain(variable.type);
  }

  termOf(expression: Expression): Term {
    const node = asWritten(expression);
    let term = this.terms.get(node);
    if (term) return term;
    if (!this.matters(node)) return this.round.types.plain(node.type);
    term = this.compute(node);
    // An assignment has yet to be read as a step.
    if (node.kind !== 'assign') this.terms.set(node, term);
    return term;
  }

  private pointeeOf(pointer: Expression, type: Type): Term {
    const term = valueOf(this.termOf(pointer));
    return term?.kind === 'pointer' ? term.to : this.round.types.plain(type);
  }

  private compute(node: Expression): Term {
    const { types } = this.round;
    switch (node.kind) {
      case 'name':
        return this.webTerms.get(node) ?? valueOfFunction(this, node) ?? this.termOfVariable(node.variable);
      case 'address':
        return pointerTo(this.termOf(node.operand), node.operand.type.isConst);
      case 'decay': {
        const operand = this.termOf(node.operand);
        // A literal is `const` only in the dialect, and the core stage sees to that.
        const isConst = node.operand.kind !== 'string' && node.type.kind === 'pointer' && node.type.to.isConst;
        return pointerTo(operand.kind === 'array' ? operand.of : operand, isConst);
      }
      case 'dereference':
        return this.pointeeOf(node.operand, node.type);
      case 'index':
        return this.pointeeOf(node.base, node.type);
      case 'member':
        return this.readMember(node);
      case 'increment':
        return this.termOf(node.operand);
      case 'assign':
        return this.termOf(node.target);
      case 'binary':
        return this.termOf(node.operator !== ',' && node.left.type.kind === 'pointer' ? node.left : node.right);
      case 'conditional':
        return this.readConditional(node);
      case 'convert':
        return this.readCast(node);
      case 'call':
        return readCall(this, node);
      case 'selection':
        return this.termOf(node.chosen);
      case 'statement-expression':
        return this.readStatementExpression(node);
      case 'va-arg':
        return types.typeName(node.typeName.type, { ...this.scope, fresh: () => opaque });
      case 'compound': {
        const term = node.typeName ? types.typeName(node.typeName.type, this.scope) : this.unspelled(node.type);
        this.readList(term, node.initialiser);
        return term;
      }
      case 'new':
        return this.readNew(node);
      default:
        return types.plain(node.type);
    }
  }

  private unspelled(type: Type): Term {
    const term = this.round.types.plain(type);
    return term.kind === 'record'
      ? recordOf(
          term.record,
          term.args.map(() => unknown(Trait.structural)),
        )
      : term;
  }

  private readNew({ type, value }: NewExpression): Term {
    if (value.kind === 'comprehension') return pointerTo(this.termOf(value.element));
    if (value.kind !== 'list') return pointerTo(this.termOf(value));
    return this.round.types.plain(type);
  }

  /** Its last expression may use locals that have yet to be read. */
  private readStatementExpression(node: Expression & { kind: 'statement-expression' }): Term {
    const last = node.body.statements.at(-1);
    for (const statement of node.body.statements) {
      if (statement.kind !== 'declaration' || this.terms.has(statement)) continue;
      this.terms.set(statement, opaque);
      this.readDeclaration(statement);
    }
    return last?.kind === 'expression' ? this.termOf(last.expression) : this.round.types.plain(node.type);
  }

  private readConditional(node: ConditionalExpression): Term {
    const arms = armsOf(node);
    const typed = arms.filter((arm) => !isNullConstant(arm));
    // A choice between null constants is not one itself.
    if (typed.length === 0) return this.round.types.plain(node.type);
    const isUntyped = isVoidPointer(node.type);
    const toConst = node.type.kind === 'pointer' && node.type.to.isConst;
    const term = isUntyped ? pointerTo(unknown(), toConst) : this.termOf(typed[0]);
    for (const arm of isUntyped ? arms : arms.filter((other) => other !== typed[0])) {
      this.flowInto(arm, term);
      // The arms must have one type, so neither may be solved while the other stays `void *`.
      const own = isUntyped && typed.includes(arm) && !allocationOf(this.round, arm) ? this.termOf(arm) : undefined;
      if (own?.kind === 'pointer' && own.to.kind === 'unknown')
        this.flows.push({ from: term as Pointer, to: own, at: placeOf(arm) });
    }
    return term;
  }

  private readCast(node: ConvertExpression): Term {
    const { round } = this;
    const { type } = node.cast!.typeName;
    if (isVoidPointer(type)) {
      // No one asked for this `void *`, so it keeps its spelling.
      this.terms.set(node, opaquePointer);
      round.types.typeName(type, this.scope, true);
      return opaquePointer;
    }
    const term = round.types.typeName(type, this.scope);
    if (term.kind !== 'pointer' || isNullConstant(node.operand)) return term;
    if (allocationOf(round, node.operand) || isVoidCast(asWritten(node.operand))) {
      this.flowInto(node.operand, term);
      return term;
    }
    const operand = this.termOf(node.operand);
    if (operand.kind !== 'pointer') return term;
    round.casts.push({ scope: this.scope, node, from: operand, to: term });
    if (operand.to.kind === 'unknown') this.readDowncast(node, operand, term);
    else this.readPunning(operand.to, term.to, placeOf(node));
    return term;
  }

  private readDowncast(node: ConvertExpression, from: Pointer, to: Pointer): void {
    const isMoved = this.round.setting.survey.moved.has(node);
    if (isMoved && isByteTerm(to.to)) return this.round.unifier.spoil(from.to, Trait.bytes);
    if (isMoved) this.round.arrays.push(from.to);
    this.connect(from, to, node.operand);
  }

  private readPunning(from: Term, to: Term, at: Span): void {
    const { unifier, solver } = this.round;
    const [given, wanted] = [valueOf(from), valueOf(to)];
    const part = given && wanted && given !== opaque && overlaid(given, wanted, solver.firstMember);
    if (part) return unifier.unify(part, to, at);
    unifier.mismatch(from, to);
    forEachBare(to, (found) => unifier.spoil(found));
  }

  /** Reads `expression` as a value that is stored in a `target`. */
  flowInto(expression: Expression, target: Term): void {
    const node = asWritten(expression);
    if (target.kind !== 'pointer') {
      if (this.matters(node)) this.round.unifier.unify(this.termOf(node), target, placeOf(node));
      return;
    }
    if (isVoidCast(node) && this.readUpcast(node, target)) return;
    if (isNullConstant(node) || this.readNullName(node, target)) return mark(target.to, Trait.nullable);
    const allocation = allocationOf(this.round, node);
    if (allocation) {
      this.terms.set(allocation, target);
      return readAllocation(this, allocation, target);
    }
    const term = this.termOf(node);
    const isLiteral = node.kind === 'decay' && node.operand.kind === 'string';
    this.connect(term.kind !== 'pointer' ? opaquePointer : isLiteral ? pointerTo(term.to) : term, target, node);
  }

  private readNullName(node: Expression, to: Pointer): node is NameExpression {
    if (node.kind !== 'name') return false;
    const { survey } = this.round.setting;
    const value = survey.nullNames.get(survey.globalOf(node.variable) ?? node.variable);
    if (!value || node.first.expansion || !this.round.types.canEdit(node.first)) return false;
    this.round.nullUses.push({ scope: this.scope, name: node, value, to });
    return true;
  }

  /** A cast to `void *` takes the type of whatever it flows into. */
  private readUpcast(node: ConvertExpression, target: Pointer): boolean {
    const { round } = this;
    const { type } = node.cast!.typeName;
    const isNull = isNullConstant(node);
    if (this.terms.has(node) || (isNull && !type.alias)) return false;
    const isTyped = !isNull && !allocationOf(round, node.operand) && !isVoidCast(asWritten(node.operand));
    const operand = isTyped ? this.termOf(node.operand) : undefined;
    const from = operand?.kind === 'pointer' ? operand : undefined;
    const pointee =
      target.to.kind === 'unknown' ? target.to : from?.to.kind === 'unknown' && target.to !== opaque ? from.to : opaque;
    const to = round.types.typeName(type, { ...this.scope, fresh: () => pointee }) as Pointer;
    this.terms.set(node, to);
    if (to.to === pointee && (pointee !== opaque || target.to === opaque)) {
      round.casts.push({ scope: this.scope, node, from, to });
      this.flowInto(node.operand, target);
    } else {
      this.flowInto(node.operand, to);
      if (!isNull) this.connect(to, target, node);
    }
    return true;
  }

  connect(from: Pointer, to: Pointer, source: Expression): void {
    const { unifier } = this.round;
    const at = placeOf(source);
    if (from.to.kind !== 'unknown' && to.to.kind !== 'unknown') {
      if (from.to === opaque) unifier.mismatch(from.to, to.to);
      else if (to.to !== opaque) unifier.unify(from.to, to.to, at);
      return;
    }
    if (isLocalAddress(source)) mark(to.to, Trait.stack);
    if (isByteTerm(to.to) && this.isSizedBuffer(source)) unifier.spoil(from.to, Trait.bytes);
    if (to.to.kind === 'unknown' && isByteOffset(source)) unifier.spoil(to.to, Trait.bytes);
    // No variable can stand for these, and their declarators would have to be rebuilt.
    if (from.to.kind === 'function' || from.to.kind === 'array') unifier.spoil(to.to);
    if (to.to.kind === 'function' || to.to.kind === 'array') unifier.spoil(from.to);
    this.flows.push({ from, to, at });
  }

  /** Whether this is a parameter that comes with its size, so that a `char *` made of it is a view of bytes. */
  private isSizedBuffer(source: Expression): boolean {
    const { node, owner } = this.body;
    if (source.kind !== 'name' || source.variable.storage !== 'parameter' || node.kind !== 'function') return false;
    const integers = node.type.parameters.filter(({ type }) => type.kind === 'integer');
    return integers.some(({ name }) => owner.valueUses === 0 || /size|len|bytes/i.test(name));
  }
}
