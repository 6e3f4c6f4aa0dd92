// Follows one function, and records each use of a union's member with what was known of the object at that point:
// what its integer fields had been tested for or set to, and which member had been stored last.
import type { BasicBlock, Edge, Step } from '../../flow/cfg.js';
import { type Analysis, replay, solve } from '../../flow/dataflow.js';
import { blocksOf } from '../../ir/blocks.js';
import type { Blocks, Body, Call, Instruction, Member, Store, Value } from '../../ir/instructions.js';
import { forEachPlace } from '../../ir/operands.js';
import { constantOf, instructionsOf, isLocal, isNull, rootOf, withoutCasts } from '../../ir/query.js';
import type { Token } from '../../source/token.js';
import type { Field } from '../../types/type.js';
import { type Constraint, constraintsOf, type Discriminant, equalityOf } from './discriminants.js';
import { isLibraryCall, type Key, type Subject, wholeOf } from './subject.js';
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
  readonly body: Body;
  readonly place: Member;
  readonly at: Token;
  readonly member: Field;
  readonly key: Key | undefined;
  /** It happens on every call. */
  readonly unconditional: boolean;
}

export interface Uses {
  readonly reads: Read[];
  readonly written: Set<Field>;
  /** A member and a field's value that were stored together. */
  readonly pairs: { readonly member: Field; readonly guard: Constraint; readonly at: Token }[];
  /** Stores of zero to a member. */
  readonly clears: { readonly member: Field; readonly key: Key }[];
  /** Stores to a field of a value that is not a constant. */
  readonly computed: Discriminant[];
  readonly tests: Discriminant[];
  readonly calls: Map<Call, State>;
}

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
    private readonly body: Body,
    private readonly blocks: Blocks | undefined,
  ) {
    const declared = instructionsOf(body, 'declare').map(({ variable }) => variable);
    for (const variable of [...(body.fn?.type.parameters ?? []), ...declared]) {
      if (isLocal(variable) && !variable.addressTaken) this.unaliased.add(subject.variableKey(variable));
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
    const test = guard?.kind === 'test' ? guard.test : guard?.kind === 'case' ? guard.statement.test : undefined;
    const tested = test && this.blocks!.valueOf(test);
    if (!guard || !tested) return state;
    const sides = equalityOf(this.subject, guard, tested);
    if (sides) next = withFact(next, { kind: 'equal', key: sides.join('='), sides });
    const learnt = sides
      ? [...state.values()].filter(
          (fact): fact is Fact & Constraint => fact.kind === 'tested' && sides.includes(fact.key),
        )
      : constraintsOf(this.subject, guard, tested);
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
    return this.blocks!.at(step).reduce((next, each) => this.perform(next, each, block.index === 0), state);
  }

  perform(state: State, instruction: Instruction, unconditional: boolean): State {
    switch (instruction.op) {
      case 'declare':
        return this.overwrite(state, this.subject.variableKey(instruction.variable));
      case 'load':
      case 'update':
        if (this.uses)
          forEachPlace(instruction, (place) => place.kind === 'member' && this.read(state, place, unconditional));
        return instruction.op === 'load' || state.size === 0
          ? state
          : this.overwrite(state, this.subject.keyOf(instruction.place));
      case 'store':
        return this.overwrite(this.store(state, instruction), '<unknown>');
      case 'call':
        return this.call(state, instruction);
      default:
        return state;
    }
  }

  private read(state: State, place: Member, unconditional: boolean): void {
    if (!this.subject.unionOf(place.field)) return;
    const [key, member] = [this.subject.keyOf(place.object), this.subject.canonicalField(place.field)];
    const at = place.node!.last;
    this.uses!.reads.push({ body: this.body, place, at, member, key, unconditional, ...knowledgeOf(state, key) });
  }

  /** The callee may store another member in anything that it can reach. */
  private call(state: State, call: Call): State {
    this.uses?.calls.set(call, state);
    if (state.size === 0) return state;
    const passed = call.args.flatMap((argument) => {
      const { type } = withoutCasts(argument);
      const reaches = type.kind === 'pointer' && !type.to.isConst && this.subject.unionsIn(type.to).length > 0;
      return reaches ? (this.subject.keyOf(argument)?.replace(/&$/, '') ?? []) : [];
    });
    const isReachable = (key: Key): boolean =>
      passed.some((object) => key.startsWith(object)) || (!isLibraryCall(call) && !this.unaliased.has(wholeOf(key)));
    return without(state, ({ kind, key }) => (kind === 'stored' || kind === 'assigned') && isReachable(key));
  }

  private overwrite(state: State, target: Key | undefined): State {
    return target === undefined || state.size === 0 ? state : without(state, ({ key }) => key.includes(target));
  }

  private store(state: State, instruction: Store): State {
    const { subject } = this;
    const { place, value } = instruction;
    if (subject.unionsIn(rootOf(place).type).length === 0)
      return state.size === 0 ? state : this.overwrite(state, subject.keyOf(place));
    const key = subject.keyOf(place) ?? '<unknown>';
    const field = place.kind === 'member' && place.type.kind === 'integer' ? place.field : undefined;
    const constant = field && constantOf(value);
    // The old tests stay: code that changes a variant may still read the old member.
    let next = constant === undefined ? this.overwrite(state, key) : state;
    forEachPlace(instruction, (part) => {
      if (part.kind === 'member' && subject.unionOf(part.field))
        next = this.storeMember(
          next,
          subject.keyOf(part.object) ?? '<unknown>',
          subject.canonicalField(part.field),
          value,
        );
    });
    if (!field) return next;
    const discriminant = { key, field: subject.canonicalField(field), mask: undefined };
    if (constant !== undefined)
      return this.storeField(next, { ...discriminant, values: range(Number(constant)) }, value);
    this.uses?.computed.push(discriminant);
    const source = withoutCasts(value);
    const other =
      source.op === 'load' && source.place.kind === 'member' && source.place.field === field && subject.keyOf(source);
    return other ? withFact(next, { kind: 'equal', key: `${key}=${other}`, sides: [key, other] }) : next;
  }

  private pair(state: State, member: Field, guard: Constraint, at: Value): State {
    this.uses?.pairs.push({ member, guard, at: at.node.first });
    return withFact(
      without(state, ({ kind, key }) => kind !== 'stored' && key === guard.key),
      { ...guard, kind: 'tested' },
    );
  }

  private storeMember(state: State, key: Key, member: Field, value: Value): State {
    this.uses?.written.add(member);
    const { stored, changed, guards } = knowledgeOf(state, key);
    if (isNull(value) && guards.length === 0) this.uses?.clears.push({ member, key });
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

  private storeField(state: State, guard: Constraint, at: Value): State {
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

/** The initialiser of a static has no steps in the graph. */
function initialisesStatic({ node, place }: Store): boolean {
  const root = rootOf(place);
  return node.kind !== 'assign' && root.kind === 'variable' && !isLocal(root.variable);
}

export function usesIn(subject: Subject, body: Body): Uses {
  const blocks = body.fn && blocksOf(body);
  const tracker = new Tracker(subject, body, blocks);
  const solution = blocks && solve(blocks.cfg, tracker);
  tracker.uses = { reads: [], written: new Set(), pairs: [], clears: [], computed: [], tests: [], calls: new Map() };
  if (solution) replay(blocks.cfg, tracker, solution);
  const statics = instructionsOf(body, 'store').filter((store) => !blocks || initialisesStatic(store));
  statics.reduce((state, store) => tracker.perform(state, store, false), tracker.entry);
  return tracker.uses;
}
