// Plans the rewriting of a struct into an existential one. Its hidden fields can only be written all at once, by a
// constructor, and read from a copy that a `let` opens. A plan exists only if that changes no behaviour.
import type { FieldStore, Packing } from '../../ir/annotations.js';
import { blocksOf } from '../../ir/blocks.js';
import type { Body, Instruction, Member, Place, Position, Store, Value } from '../../ir/instructions.js';
import { computedFrom, forEachPlace } from '../../ir/operands.js';
import {
  accessOf,
  hasEffects,
  instructionsOf,
  isNull,
  rootOf,
  samePlace,
  siblingsOf,
  variableRead,
  withoutCasts,
} from '../../ir/query.js';
import type { Witness } from '../../ir/retype.js';
import { objectSpan } from '../../rewrite/existentials.js';
import { isPlain, writtenSpan } from '../../rewrite/layout.js';
import { useSite } from '../../source/spelling.js';
import type { Expression, Node, Statement, Variable } from '../../types/tree.js';
import type { Field } from '../../types/type.js';
import { walk } from '../../types/walk.js';
import { memoised } from '../../util/collections.js';

export interface Subject {
  /** The tag, or the typedef that names it. */
  readonly name: string;
  /** Set where an anonymous struct is given that name. */
  readonly tag: string | undefined;
  readonly fields: readonly Field[];
  readonly hiddenFields: ReadonlySet<string>;
  /** How many types it hides. */
  readonly hiddenTypes: number;
  owns(field: Field): boolean;
  isAllocation(value: Value): boolean;
}

export interface Hiding extends Subject {
  readonly witnesses: Map<Member, Witness>;
  /** Locals that only copy a hidden field, and that a `let` declares instead. */
  readonly opened: Map<Variable, Member>;
  readonly packings: Packing[];
}

const MAX_COPIED_FIELDS = 6;

/** A store to one of the struct's fields that is a whole statement. */
type Assignment = Store & { readonly place: Member };

function sameObject(a: Member, b: Member): boolean {
  return samePlace(a.object, b.object);
}

function isNameable({ node, object }: Member): boolean {
  return objectSpan(node!) !== undefined && !hasEffects(object);
}

/** The local that is the object, or that points to it. */
function rootVariable({ object }: Member): Variable | undefined {
  const variable =
    object.kind === 'variable'
      ? object.variable
      : object.kind === 'pointee' && !object.index
        ? variableRead(object.pointer)
        : undefined;
  return variable?.storage === 'automatic' ? variable : undefined;
}

function fieldStore({ position, place, value }: Assignment): FieldStore {
  return { statement: position.statement!, member: place.node!, value: value.node as Expression };
}

function isOnlyTested(access: Instruction): boolean {
  const { user } = access;
  if (access.op === 'store') return isNull(access.value);
  if (access.op !== 'load' || !user || 'kind' in user) return false;
  return user.op === 'test' || (user.op === 'arithmetic' && ['!', '==', '!=', '&&', '||'].includes(user.operator));
}

/** Whether the values are the same when all are computed before any is stored. */
function canMerge(run: readonly Assignment[]): boolean {
  const readsEarlier = ({ value }: Assignment, index: number): boolean =>
    computedFrom(
      value,
      (part) => 'field' in part && run.slice(0, index).some(({ place }) => place.field === part.field),
    );
  const active = run.filter(({ value }) => hasEffects(value));
  if (run.some(readsEarlier) || active.length === 0) return active.length === 0 && !run.some(readsEarlier);
  const variable = rootVariable(run[0].place);
  const disturbs = (part: Value | Place): boolean =>
    'op' in part ? part.op === 'store' || part.op === 'update' : part.kind === 'variable' && part.variable === variable;
  const isUnsteady = (part: Value | Place): boolean =>
    'kind' in part &&
    (part.kind === 'variable'
      ? part.type.kind !== 'function' && (part.variable.storage === 'static' || part.variable.addressTaken)
      : part.kind === 'pointee' || part.kind === 'element');
  return (
    active.length === 1 &&
    variable !== undefined &&
    !computedFrom(active[0].value, disturbs) &&
    run.every(({ value }) => value === active[0].value || !computedFrom(value, isUnsteady))
  );
}

class Planner {
  readonly packing: Packing;
  private readonly members: Member[] = [];
  /** The instructions of each statement, with those of the statements inside it. */
  private readonly contents = new Map<Statement | undefined, Instruction[]>();
  /** From a merged store's statement to its whole run. */
  private readonly runs = new Map<Statement, readonly Assignment[]>();
  private readonly openings = new Map<Statement, { readonly position: Position; readonly objects: Member[][] }>();
  private hasJumps = false;

  constructor(
    private readonly hiding: Hiding,
    private readonly body: Body,
  ) {
    this.packing = { fn: body.fn!, constructions: [], copies: [], openings: [] };
    walk(body.fn!, ({ kind }) => void (this.hasJumps ||= kind === 'label' || kind === 'case'));
    for (const instruction of body.instructions) {
      for (let at: Position | undefined = instruction.position; at; at = at.parent)
        memoised(this.contents, at.statement, () => []).push(instruction);
      forEachPlace(
        instruction,
        (place) => place.kind === 'member' && place.node && this.isHidden(place) && this.members.push(place),
      );
    }
  }

  private isHidden({ field }: Member): boolean {
    return this.hiding.owns(field) && this.hiding.hiddenFields.has(field.name);
  }

  /** The store that is all of the statement. */
  private storeIn(statement: Statement | undefined): Store | undefined {
    const last =
      statement && isPlain(statement.first, statement.last) ? this.contents.get(statement)?.at(-1) : undefined;
    const isWhole =
      statement?.kind === 'expression'
        ? statement.expression === last?.node
        : statement?.kind === 'declaration' && statement.variables.length === 1;
    return last?.op === 'store' && isWhole ? last : undefined;
  }

  private assignmentIn(statement: Statement | undefined): Assignment | undefined {
    const store = this.storeIn(statement);
    return store?.place.kind === 'member' && store.place.node && this.hiding.owns(store.place.field)
      ? (store as Assignment)
      : undefined;
  }

  /** The names of the fields that may hold something before the statement runs. */
  private fieldsSetBefore({ position, place }: Assignment): ReadonlySet<string> {
    const all = new Set(this.hiding.fields.map(({ name }) => name));
    const [variable, statements, set] = [rootVariable(place), siblingsOf(position)!, new Set<string>()];
    for (let index = statements.indexOf(position.statement!) - 1; variable && !this.hasJumps && index >= 0; index--) {
      for (const each of (this.contents.get(statements[index]) ?? []).toReversed()) {
        if (each.op === 'declare' && each.variable === variable) return place.node!.arrow ? all : set;
        const root = 'place' in each ? rootOf(each.place) : undefined;
        if (root?.kind !== 'variable' || root.variable !== variable) continue;
        if (each.op === 'store' && each.place === root) {
          const isFresh =
            each.position.statement === statements[index] && this.hiding.isAllocation(withoutCasts(each.value));
          return isFresh && place.node!.arrow ? set : all;
        }
        const object = each.op === 'load' && each.place === root && each.user && 'kind' in each.user ? each.user : root;
        const { user } = object;
        if (user && 'field' in user && each.op !== 'clear' && user.node) set.add(user.field.name);
        else if (each.op !== 'load' || !(isOnlyTested(each) || !each.position.evaluated)) return all;
      }
    }
    return all;
  }

  /** The stores to other fields of the same object that directly follow `from`, or precede it. */
  private neighbours(from: Assignment, step: 1 | -1): Assignment[] {
    const statements = siblingsOf(from.position)!;
    const found: Assignment[] = [];
    for (let index = statements.indexOf(from.position.statement!) + step; ; index += step) {
      const store = this.assignmentIn(statements[index]);
      if (!store || this.runs.has(statements[index]) || !sameObject(store.place, from.place)) break;
      if ([from, ...found].some(({ place }) => place.field === store.place.field)) break;
      found.push(store);
    }
    return step > 0 ? found : found.reverse();
  }

  /** The run of stores that one constructor replaces: all the neighbours if it can, and else as few as will do. */
  private runFrom(store: Assignment): Assignment[] | undefined {
    const following = [store, ...this.neighbours(store, 1)];
    const needed = following.slice(0, following.findLastIndex(({ place }) => this.isHidden(place)) + 1);
    return [[...this.neighbours(store, -1), ...following], needed].find((run) => {
      const names = new Set(run.map(({ place }) => place.field.name));
      const isWhole = names.size === run.length && [...this.hiding.hiddenFields].every((name) => names.has(name));
      return isWhole && !names.has('') && run.every(({ value }) => writtenSpan(value.node)) && canMerge(run);
    });
  }

  private planConstruction(store: Assignment): void {
    const { fields } = this.hiding;
    const run = isNameable(store.place) && siblingsOf(store.position) && this.runFrom(store);
    if (!run) return;
    const set = this.fieldsSetBefore(run[0]);
    const kept = fields.filter(({ name }) => set.has(name) && !run.some(({ place }) => place.field.name === name));
    // Writing back a field that another thread or a handler may change would lose its change.
    const isScalar = ({ name, type }: Field): boolean =>
      name !== '' && type.kind !== 'array' && type.kind !== 'record' && !type.isVolatile && !type.isAtomic;
    if (kept.length > MAX_COPIED_FIELDS || !kept.every(isScalar) || fields.some(({ type }) => type.isConst)) return;
    const witness = { opens: false };
    for (const { place, position } of run) {
      this.hiding.witnesses.set(place, witness);
      this.runs.set(position.statement!, run);
    }
    this.packing.constructions.push({ stores: run.map(fieldStore), kept });
  }

  /** For `local = s->field;` or `T local = s->field;`, where that is the local's only value. */
  private copyIn(statement: Statement): { variable: Variable; source: Member; declaration: Statement } | undefined {
    const store = this.storeIn(statement);
    const source = store?.value.op === 'load' ? store.value.place : undefined;
    const variable = store?.place.kind === 'variable' ? store.place.variable : undefined;
    if (
      source?.kind !== 'member' ||
      !this.isHidden(source) ||
      variable?.storage !== 'automatic' ||
      variable.addressTaken
    )
      return undefined;
    const declaration = instructionsOf(this.body, 'declare').find((each) => each.variable === variable)!.node;
    if (
      declaration.kind !== 'declaration' ||
      declaration.variables.length > 1 ||
      !isPlain(declaration.first, declaration.last)
    )
      return undefined;
    const siblings = siblingsOf(store!.position) ?? [];
    const later = new Set(
      siblings.slice(siblings.indexOf(statement) + 1).flatMap((each) => this.contents.get(each) ?? []),
    );
    const uses = this.body.instructions.filter(
      (each) => 'place' in each && each.place.kind === 'variable' && each.place.variable === variable,
    );
    return uses.every((use) => use === store || (use.op === 'load' && later.has(use)))
      ? { variable, source, declaration }
      : undefined;
  }

  private planCopies(position: Position): boolean {
    const siblings = siblingsOf(position) ?? [];
    const witness = { opens: true };
    const sources: Member[] = [];
    const stores: Packing['copies'][number]['stores'][number][] = [];
    for (const statement of siblings.slice(siblings.indexOf(position.statement!))) {
      const copy = this.copyIn(statement);
      if (
        !copy ||
        !isNameable(copy.source) ||
        sources.some((each) => !sameObject(each, copy.source) || each.field === copy.source.field)
      )
        break;
      const { source, variable, declaration } = copy;
      sources.push(source);
      stores.push({ statement, member: source.node!, value: source.node!, variable, declaration });
      this.hiding.witnesses.set(source, witness);
      this.hiding.opened.set(variable, source);
    }
    if (stores.length > 0) this.packing.copies.push({ stores });
    return stores.length > 0;
  }

  /** Whether the member can be read before its statement with the same result and no new fault. */
  private canReadAhead(member: Member, { position }: Instruction): boolean {
    const statement = position.statement!;
    const declares = statement.kind === 'declaration' && statement.variables.length === 1 && siblingsOf(position);
    if (position.inExpression || !(declares || ['expression', 'return', 'if', 'switch'].includes(statement.kind)))
      return false;
    const own = this.contents.get(statement)!.filter((each) => each.position.statement === statement);
    const isBefore = (part: Node): boolean => useSite(part.last).end <= member.node!.first.start;
    const testsObject = (test: Value | undefined): boolean => {
      const tested = test?.op === 'arithmetic' && ['==', '!='].includes(test.operator) ? test.operands[0] : test;
      return (
        tested?.op === 'load' &&
        tested.place.kind === 'member' &&
        sameObject(tested.place, member) &&
        !hasEffects(test!)
      );
    };
    const { valueOf } = blocksOf(this.body);
    // What runs only after a test may rely on it, unless that test has already reached the same object.
    const guards = own.flatMap(({ node }) => {
      if (node.kind === 'conditional') return !isBefore(node) && isBefore(node.test) ? [node.test] : [];
      return node.kind === 'binary' && ['&&', '||'].includes(node.operator) && !isBefore(node) && isBefore(node.left)
        ? [node.left]
        : [];
    });
    const isSequenced = own.some(
      (each) => !each.user && each.op !== 'declare' && isBefore(each.node) && hasEffects(each as Value),
    );
    return !isSequenced && guards.every((guard) => testsObject(valueOf(guard)));
  }

  private planRead(member: Member): boolean {
    const access = accessOf(member)!;
    const { statement, evaluated } = access.position;
    if (access.op !== 'load' || !evaluated || !isNameable(member) || !this.canReadAhead(member, access)) return false;
    if (!isPlain(member.node!.first, member.node!.last, statement!.first, statement!.last)) return false;
    if (this.planCopies(access.position)) return true;
    const position = this.runs.get(statement!)?.[0].position ?? access.position;
    const { objects } = memoised(this.openings, position.statement!, () => ({ position, objects: [] }));
    const group = objects.find(([first]) => sameObject(first, member));
    this.hiding.witnesses.set(member, group ? this.hiding.witnesses.get(group[0])! : { opens: true });
    if (group) group.push(member);
    else objects.push([member]);
    return true;
  }

  plan(): boolean {
    const pending = (member: Member): boolean => !this.hiding.witnesses.has(member);
    for (const member of this.members) {
      const store = this.assignmentIn(accessOf(member)!.position.statement);
      if (pending(member) && store?.place === member) this.planConstruction(store);
    }
    if (!this.members.every((member) => !pending(member) || isOnlyTested(accessOf(member)!) || this.planRead(member)))
      return false;
    for (const [first, { position, objects }] of this.openings) {
      // Nothing may jump past a `let` into its scope.
      const needsBraces = !siblingsOf(position) || (this.hasJumps && first.kind !== 'declaration');
      const last = this.runs.get(first)?.at(-1)!.position.statement ?? first;
      this.packing.openings.push({
        first,
        last,
        needsBraces,
        objects: objects.map((members) => members.map(({ node }) => node!)),
      });
    }
    return true;
  }
}

export function planHiding(subject: Subject, users: readonly Body[]): Hiding | undefined {
  const hiding: Hiding = { ...subject, witnesses: new Map(), opened: new Map(), packings: [] };
  for (const body of users) {
    const planner = new Planner(hiding, body);
    if (!planner.plan()) return undefined;
    hiding.packings.push(planner.packing);
  }
  return hiding;
}
