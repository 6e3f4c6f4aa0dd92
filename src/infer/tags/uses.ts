// Follows one function, and records each use of a union's member with what was known of the object at that point:
// what its integer fields had been tested for or set to, and which member had been stored last.
import { type BasicBlock, cfgOf, type Edge, type Step } from '../../flow/cfg.js';
import { type Analysis, replay, solve } from '../../flow/dataflow.js';
import { constantValue } from '../../types/constant.js';
import { calledName, isNullConstant, withoutConversions } from '../../types/query.js';
import type {
  AssignExpression,
  CallExpression,
  Expression,
  FunctionDefinition,
  Initialiser,
  MemberExpression,
} from '../../types/tree.js';
import type { Field } from '../../types/type.js';
import { type Constraint, constraintsOf, type Discriminant, equalityOf } from './discriminants.js';
import { type Key, memberKey, type Subject, wholeOf } from './subject.js';
import { intersect, range, unite } from './value-set.js';

type Fact =
  /** `assigned` is a value that was stored, and that no store of a member has gone with yet. */
  | (Constraint & { readonly kind: 'tested' | 'assigned' })
  /** Two objects have the same value in a field. `key` contains both keys. */
  | { readonly kind: 'equal'; readonly key: Key; readonly sides: readonly [Key, Key] }
  /** `paired` lists the fields whose stores have gone with this one. */
  | { readonly kind: 'stored'; readonly key: Key; readonly members: readonly Field[]; readonly paired: readonly Key[] };

export type State = ReadonlyMap<string, Fact>;

/** What is known of one union at one point. */
export interface Knowledge {
  readonly guards: readonly Constraint[];
  /** Fields that have been set since the last store of a member. */
  readonly changed: readonly Constraint[];
  /** The members that may have been stored last, when a store is certain. */
  readonly stored: readonly Field[] | undefined;
}

export interface Read extends Knowledge {
  readonly fn: FunctionDefinition;
  readonly node: MemberExpression;
  readonly member: Field;
  readonly key: Key | undefined;
  /** It happens on every call of `fn`. */
  readonly unconditional: boolean;
}

export interface Uses {
  readonly reads: Read[];
  readonly written: Set<Field>;
  /** A member and a field's value that were stored together. */
  readonly pairs: { readonly member: Field; readonly guard: Constraint; readonly at: Expression }[];
  /** Stores of zero to a member. */
  readonly clears: { readonly member: Field; readonly key: Key; readonly at: Expression }[];
  /** Stores to a field of a value that is not a constant. */
  readonly computed: Discriminant[];
  readonly tests: Discriminant[];
  readonly calls: Map<CallExpression, State>;
}

/** The steps from a whole object to a part of it. */
type Route = readonly { readonly object: Key; readonly field: Field }[];

/** Older facts give way, which keeps a long function linear. */
const maxFacts = 48;

function idOf(fact: Fact): string {
  return `${fact.kind} ${fact.key} ${'mask' in fact ? fact.mask : ''}`;
}

function withFact(state: State, fact: Fact): State {
  const next = new Map(state).set(idOf(fact), fact);
  if (next.size > maxFacts) next.delete(next.keys().next().value!);
  return next;
}

function without(state: State, isStale: (fact: Fact) => boolean): State {
  return [...state.values()].some(isStale) ? new Map([...state].filter(([, fact]) => !isStale(fact))) : state;
}

function isBeside(field: Key, union: Key): boolean {
  return wholeOf(field) === wholeOf(union) && !field.startsWith(union);
}

export function knowledgeOf(state: State, union: Key | undefined): Knowledge {
  const facts = union === undefined ? [] : [...state.values()];
  const constraints = (kind: 'tested' | 'assigned'): Constraint[] =>
    facts.filter((fact): fact is Fact & Constraint => fact.kind === kind && isBeside(fact.key, union!));
  const stored = facts.find((fact) => fact.kind === 'stored' && fact.key === union);
  return {
    guards: constraints('tested'),
    changed: constraints('assigned'),
    stored: stored?.kind === 'stored' ? stored.members : undefined,
  };
}

/** The constraint, and the same for each field that is known to equal its own. */
function withEquals(state: State, constraint: Constraint): Constraint[] {
  const keys = [...state.values()].flatMap((fact) =>
    fact.kind === 'equal' && fact.sides.includes(constraint.key) ? fact.sides : [],
  );
  return [...new Set([constraint.key, ...keys])].map((key) => ({ ...constraint, key }));
}

function joinFacts(known: Fact, incoming: Fact): Fact {
  if (known.kind === 'stored') {
    const added =
      incoming.kind === 'stored' ? incoming.members.filter((member) => !known.members.includes(member)) : [];
    return added.length === 0 ? known : { ...known, members: [...known.members, ...added] };
  }
  if (known.kind === 'equal' || !('values' in incoming)) return known;
  const values = unite(known.values, incoming.values);
  return values.join() === known.values.join() ? known : { ...known, values };
}

class Tracker implements Analysis<State> {
  readonly entry: State = new Map();
  /** Set once the states have settled. */
  uses: Uses | undefined;
  /** The variables that nothing but their own names can reach. */
  private readonly unaliased = new Set<Key>();

  constructor(
    private readonly subject: Subject,
    private readonly fn: FunctionDefinition | undefined,
  ) {
    const steps = fn ? cfgOf(fn).blocks.flatMap((block) => block.steps) : [];
    const locals = steps.flatMap((step) => (step.kind === 'declare' ? [step.variable] : []));
    for (const variable of [...(fn?.type.parameters ?? []), ...locals]) {
      if (!variable.addressTaken) this.unaliased.add(subject.variableKey(variable));
    }
  }

  join(known: State, incoming: State): State {
    const joined = new Map<string, Fact>();
    for (const [id, fact] of known) {
      const other = incoming.get(id);
      if (other) joined.set(id, other === fact ? fact : joinFacts(fact, other));
    }
    return [...known].every(([id, fact]) => joined.get(id) === fact) ? known : joined;
  }

  follow(state: State, { guard }: Edge): State {
    let next = state;
    if (!guard || !this.fn) return state;
    const sides = equalityOf(this.subject, this.fn, guard);
    if (sides) next = withFact(next, { kind: 'equal', key: sides.join('='), sides });
    const learnt = sides
      ? [...state.values()].filter(
          (fact): fact is Fact & Constraint => fact.kind === 'tested' && sides.includes(fact.key),
        )
      : constraintsOf(this.subject, this.fn, guard);
    for (const constraint of learnt.flatMap((one) => withEquals(next, one))) {
      const fact: Fact = { ...constraint, kind: 'tested' };
      const before = next.get(idOf(fact));
      const narrowed = before?.kind === 'tested' ? intersect(before.values, fact.values) : fact.values;
      // A contradiction means that something unseen has changed the field.
      next = withFact(next, narrowed.length > 0 ? { ...fact, values: narrowed } : fact);
      next = without(next, ({ kind, key }) => kind === 'assigned' && key === constraint.key);
      this.uses?.tests.push(constraint);
    }
    return next;
  }

  step(state: State, step: Step, block: BasicBlock): State {
    if (step.kind === 'declare') return this.overwrite(state, this.subject.variableKey(step.variable));
    if (step.kind === 'initialise' && step.initialiser)
      return this.initialise(state, this.subject.variableKey(step.variable), [], step.initialiser);
    if (step.kind !== 'evaluate') return state;
    const { expression, access } = step;
    switch (expression.kind) {
      case 'member':
        if (access === 'read' || access === 'update') this.read(state, expression, block.index === 0);
        return state;
      case 'assign':
        return this.assign(state, expression);
      case 'increment':
        return this.overwrite(state, this.subject.keyOf(expression.operand));
      case 'compound':
        this.initialise(this.entry, '<literal>', [], expression.initialiser);
        return state;
      case 'call':
        return this.call(state, expression);
      default:
        return state;
    }
  }

  private read(state: State, node: MemberExpression, unconditional: boolean): void {
    if (!this.uses || !this.fn || !this.subject.unionOf(node.field)) return;
    const key = this.subject.keyOf(node.object);
    this.uses.reads.push({
      fn: this.fn,
      node,
      member: this.subject.canonicalField(node.field),
      key,
      unconditional,
      ...knowledgeOf(state, key),
    });
  }

  /** The callee may store another member in anything that it can reach. */
  private call(state: State, call: CallExpression): State {
    this.uses?.calls.set(call, state);
    if (state.size === 0) return state;
    const name = calledName(call);
    const isLibrary = name && (name.library || name.variable.token.file.system);
    const passed = call.args.flatMap((argument) => {
      const { type } = withoutConversions(argument);
      const reaches = type.kind === 'pointer' && !type.to.isConst && this.subject.unionsIn(type.to).length > 0;
      return reaches ? (this.subject.keyOf(argument)?.replace(/&$/, '') ?? []) : [];
    });
    const isReachable = (key: Key): boolean =>
      passed.some((object) => key.startsWith(object)) || (!isLibrary && !this.unaliased.has(wholeOf(key)));
    return without(state, ({ kind, key }) => (kind === 'stored' || kind === 'assigned') && isReachable(key));
  }

  private overwrite(state: State, target: Key | undefined): State {
    return target === undefined || state.size === 0 ? state : without(state, ({ key }) => key.includes(target));
  }

  private assign(state: State, { target, operator, value }: AssignExpression): State {
    const route: Route[number][] = [];
    let whole = target;
    for (; whole.kind === 'member'; whole = whole.object) {
      route.unshift({ object: this.subject.keyOf(whole.object) ?? '<unknown>', field: whole.field });
    }
    const key = this.subject.keyOf(target);
    if (operator || this.subject.unionsIn(whole.type).length === 0) return this.overwrite(state, key);
    return this.overwrite(this.store(state, key ?? '<unknown>', route, value), '<unknown>');
  }

  initialise(state: State, key: Key, route: Route, initialiser: Initialiser): State {
    if (route.length === 0 && this.subject.unionsIn(initialiser.type).length === 0) return state;
    if (initialiser.kind !== 'list') return this.store(state, key, route, initialiser);
    let next = state;
    for (const { path, value } of initialiser.items) {
      let object = key;
      const steps = [...route];
      for (const step of path) {
        if ('owner' in step) steps.push({ object, field: step });
        object = 'owner' in step ? memberKey(object, step) : `${object}[${step.index}]`;
      }
      next = this.initialise(next, object, steps, value);
    }
    return next;
  }

  private store(state: State, key: Key, route: Route, value: Expression): State {
    const last = route.at(-1)?.field;
    const members = route.filter(({ field }) => this.subject.unionOf(field));
    const constant = last?.type.kind === 'integer' ? constantValue(value) : undefined;
    // The old tests stay: code that changes a variant may still read the old member.
    let next = constant === undefined ? this.overwrite(state, key) : state;
    for (const { object, field } of members)
      next = this.storeMember(next, object, this.subject.canonicalField(field), value);
    if (last?.type.kind !== 'integer') return next;
    const discriminant = { key, field: this.subject.canonicalField(last), mask: undefined };
    if (constant !== undefined)
      return this.storeField(next, { ...discriminant, values: range(Number(constant)) }, value);
    this.uses?.computed.push(discriminant);
    const source = withoutConversions(value);
    const other = source.kind === 'member' && source.field === last ? this.subject.keyOf(source) : undefined;
    if (other === undefined) return next;
    return withFact(next, { kind: 'equal', key: `${key}=${other}`, sides: [key, other] });
  }

  private pair(state: State, member: Field, guard: Constraint, at: Expression): State {
    this.uses?.pairs.push({ member, guard, at });
    return withFact(
      without(state, ({ kind, key }) => kind !== 'stored' && key === guard.key),
      { ...guard, kind: 'tested' },
    );
  }

  private storeMember(state: State, key: Key, member: Field, value: Expression): State {
    this.uses?.written.add(member);
    const { stored, changed, guards } = knowledgeOf(state, key);
    if (isNullConstant(value) && guards.length === 0) this.uses?.clears.push({ member, key, at: value });
    if (stored?.length === 1 && stored[0] === member && changed.length === 0) return state;
    const mayAlias = (other: Key): boolean => ![key, other].some((one) => this.unaliased.has(wholeOf(one)));
    const isOverwritten = (fact: Fact): boolean =>
      fact.kind === 'stored' &&
      fact.members[0].owner === member.owner &&
      !fact.members.includes(member) &&
      mayAlias(fact.key);
    let next = without(state, isOverwritten);
    for (const guard of changed) next = this.pair(next, member, guard, value);
    return withFact(next, { kind: 'stored', key, members: [member], paired: changed.map((guard) => guard.key) });
  }

  private storeField(state: State, guard: Constraint, at: Expression): State {
    const waiting = [...state.values()].find(
      (fact) => fact.kind === 'stored' && isBeside(guard.key, fact.key) && !fact.paired.includes(guard.key),
    );
    if (waiting?.kind !== 'stored' || waiting.members.length > 1)
      return withFact(state, { ...guard, kind: 'assigned' });
    return withFact(this.pair(state, waiting.members[0], guard, at), {
      ...waiting,
      paired: [...waiting.paired, guard.key],
    });
  }
}

function noUses(): Uses {
  return { reads: [], written: new Set(), pairs: [], clears: [], computed: [], tests: [], calls: new Map() };
}

export function usesInFunction(subject: Subject, fn: FunctionDefinition): Uses {
  const cfg = cfgOf(fn);
  const tracker = new Tracker(subject, fn);
  const solution = solve(cfg, tracker);
  const uses = (tracker.uses = noUses());
  replay(cfg, tracker, solution);
  return uses;
}

/** For a variable with static storage. */
export function usesInInitialiser(subject: Subject, initialiser: Initialiser): Uses {
  const tracker = new Tracker(subject, undefined);
  const uses = (tracker.uses = noUses());
  tracker.initialise(tracker.entry, '<static>', [], initialiser);
  return uses;
}
