// Enters a round's solution in the annotation table, and notes what in it cannot be written.
import { addedStar, addedVariable, writtenAt } from '../../ir/added-types.js';
import type { Annotations, Change, Respelling } from '../../ir/annotations.js';
import { siteId, spellingId } from '../../ir/ids.js';
import type { Body } from '../../ir/instructions.js';
import { substituteValue } from '../../ir/splice.js';
import { contains, isPlain } from '../../rewrite/layout.js';
import { respell } from '../../rewrite/respell.js';
import { Speller } from '../../rewrite/speller.js';
import type { Declaration, NameExpression, Node, Specifiers, Variable } from '../../types/tree.js';
import type { Type, TypeVariable } from '../../types/type.js';
import { groupBy, memoised } from '../../util/collections.js';
import { canEdit } from '../context.js';
import { findRemovals } from './casts.js';
import { idOfMember, isRecord, type Family } from './families.js';
import { kindOfVariable, Names } from './kinds.js';
import { isHandle } from './parameters.js';
import type { Round } from './round.js';
import { has, hiddenIn, isGeneric, isVoid, opaque, sameType, Trait, valueOf, type Term } from './term.js';
import { declaredBy, placeOfSite, spellingOfSite, type Scope, type Site } from './translate.js';
import { TypeWriter, type Vocabulary } from './types.js';

export interface Typing {
  readonly respellings: Map<number, Respelling[]>;
  /** The sites that change, for `why`. */
  readonly rewritten: Site[];
  /** Sites whose type cannot be written there. */
  readonly unwritable: Site[];
  /** Existential structs whose hidden type would have to be named. */
  readonly exposed: Set<number>;
  /** Bodies with a web whose type cannot be written. */
  readonly unsplittable: Body[];
  /** Run once the round is known to be the last. */
  readonly commits: (() => void)[];
}

export function termsAt(site: Site): readonly Term[] {
  return site.kind === 'void' ? [site.term.to] : site.args;
}

/** A typedef of `void *` takes a parameter when most of its uses are generic. */
function findUntouched(round: Round): Set<Family> {
  const balance = new Map<Family, number>();
  for (const family of round.types.families) if (family.mode === 'open' && isHandle(family)) balance.set(family, 0);
  for (const site of round.types.sites) {
    if (site.kind !== 'named' || !balance.has(site.family) || site.args.length === 0) continue;
    const [argument] = site.args;
    balance.set(
      site.family,
      balance.get(site.family)! + (isGeneric(argument) ? 1 : valueOf(argument) === opaque ? -1 : 0),
    );
  }
  return new Set([...balance].filter(([{ slots }, lead]) => slots.length > 0 && lead <= 0).map(([family]) => family));
}

class Writer {
  readonly typing: Typing = {
    respellings: new Map(),
    rewritten: [],
    unwritable: [],
    exposed: new Set(),
    unsplittable: [],
    commits: [],
  };
  private readonly vocabulary: Vocabulary;
  private readonly table: Annotations;
  private readonly speller: Speller;
  private readonly unkinded = new Map<Scope, Set<TypeVariable>>();

  constructor(private readonly round: Round) {
    this.vocabulary = { round, names: new Names(round), untouched: findUntouched(round) };
    this.table = round.setting.context.table;
    this.speller = new Speller(this.table);
  }

  private add(changes: readonly Change[]): void {
    if (changes.length > 0) this.typing.commits.push(() => this.table.changes.push(...changes));
  }

  /** A prototype states each kind once, except an `::N` that a struct or typedef in it already asks for. */
  private findUnkinded(scope: Scope, sites: readonly Site[]): Set<TypeVariable> {
    const { names, untouched, round } = this.vocabulary;
    const { owner, role } = scope;
    const variables = new Set(
      role === 'prototype' && 'entity' in owner
        ? [...names.of(owner).values(), ...round.signatures.get(owner)!.written]
        : [],
    );
    for (const site of variables.size > 0 ? sites : []) {
      if (site.kind !== 'named' || untouched.has(site.family)) continue;
      if (isRecord(site.member) && !round.setting.context.visibility.isDeclared(site.member.token, placeOfSite(site)))
        continue;
      site.args.forEach((argument, index) => {
        const variable = new TypeWriter(this.vocabulary, scope, site.token).variableOf(argument);
        if (variable?.kind === 'N' && kindOfVariable(site.family.slots[index]) === 'N') variables.delete(variable);
      });
    }
    return variables;
  }

  /** `share` gives the type its sites: the same ones as any equal type at this spelling has. */
  private respelling(
    site: Site,
    writer: TypeWriter,
    share: (type: Type, key: string, after?: Specifiers) => Type,
  ): Respelling | undefined {
    const { untouched } = this.vocabulary;
    const { token, specifiers, scope, type: before } = site;
    const base = { token, specifiers, declared: declaredBy(site) };
    const wasConst = before.kind === 'pointer' && before.to.isConst === true;
    const same = { ...base, kind: 'same', site: site.site } as const;
    if (site.kind === 'void') {
      if (writer.isVoid(site.term.to) || ('slots' in scope.owner && untouched.has(scope.owner))) return same;
      const type = writer.pointer(site.term.to, wasConst);
      if (type?.kind !== 'pointer') return type && { ...base, kind: 'pointer', site: site.site, type, wasConst };
      // The stars before the old one belong to this declarator alone.
      const starred = (to: Type): Type =>
        to.kind === 'pointer' && !to.alias
          ? { ...to, to: starred(to.to), site: addedStar(site.site.token, specifiers) }
          : share(to, 'base', specifiers);
      const pointee = memoised(this.pointees, `${siteId(site.site)} ${this.speller.declare(type)}`, () =>
        starred(type.to),
      );
      return { ...base, kind: 'pointee', site: site.site, type: pointee, wasConst };
    }
    const { family, args } = site;
    if (untouched.has(family)) {
      if (writer.isVoid(args[0])) return same;
      const type = writer.pointer(args[0], wasConst);
      if (!type || (type.kind === 'pointer' && before.isConst)) return undefined;
      return { ...base, kind: 'name', site: site.site, type: share(type, `${base.declared?.start}`) };
    }
    const types = writer.arguments(family, args);
    // Left out, the arguments of a struct that already has parameters mean what they did before.
    if (family.written.length > 0 && (!types || args.every(isVoid))) return same;
    const whole = types?.map((type) => this.speller.declare(type)).join();
    return (
      types && {
        ...base,
        kind: 'arguments',
        site: site.site,
        types: types.map((type, index) => share(type, `${index} ${whole}`)),
      }
    );
  }

  private readonly pointees = new Map<string, Type>();

  private writeSpelling(id: number, sites: readonly Site[]): void {
    const shared = new Map<string, Type>();
    const needs: Change[] = [];
    const attempts = sites.map((site) => {
      for (const hidden of termsAt(site).map(hiddenIn)) if (hidden !== undefined) this.typing.exposed.add(hidden);
      const writer = new TypeWriter(this.vocabulary, site.scope, placeOfSite(site), this.unkinded.get(site.scope));
      const share = (type: Type, key: string, after?: Specifiers): Type =>
        memoised(shared, `${key} ${this.speller.declare(type)}`, () => writtenAt(type, site.token, after));
      const respelling = this.respelling(site, writer, share);
      needs.push(...writer.needs);
      return respelling;
    });
    if (attempts.every((each) => each?.kind === 'same')) return;
    if (attempts.every((each) => each !== undefined) && respell(this.speller, attempts)) {
      this.typing.respellings.set(id, attempts);
      this.typing.rewritten.push(...sites);
      return this.add(needs);
    }
    // A body may leave arguments out, for the checker to work out at each use of the macro.
    const canOmit = (site: Site): boolean =>
      site.kind === 'named' &&
      site.scope.role === 'body' &&
      !isPlain(site.token) &&
      !this.vocabulary.untouched.has(site.family);
    if (!sites.every(canOmit)) this.typing.unwritable.push(...sites);
  }

  private writeBinders(family: Family): void {
    const types = [...this.vocabulary.names.of(family).values()];
    if (family.mode === 'closed' || this.vocabulary.untouched.has(family) || types.length === 0) return;
    for (const member of family.members) {
      const tag = this.round.setting.decisions.existential.get(idOfMember(member))?.tag;
      this.typing.commits.push(() =>
        Object.assign(this.table.binder(member), { types, existential: family.mode === 'existential', tag }),
      );
    }
  }

  /** A function that hides a value, or hands it to a thread, needs it to be in the heap. */
  private writeConstraints({ owner, declaration }: Scope): void {
    const variables = [...this.vocabulary.names.of(owner)].flatMap(([unknown, variable]) =>
      has(unknown, Trait.kept) ? variable : [],
    );
    const type = declaration?.type;
    if (variables.length === 0 || type?.kind !== 'function' || !type.parentheses) return;
    if (canEdit(this.round.setting.context, type.parentheses.close))
      this.add([{ kind: 'keep-in-heap', type, variables }]);
  }

  /** Declares a local for each web whose type differs from that of the local it is a part of. */
  private writeWebs(): void {
    const made: { readonly term: Term; readonly old: Variable; readonly variable: Variable; readonly uses: Node[] }[] =
      [];
    for (const { scope, body, web, term, first } of this.round.webs) {
      if (sameType(term, first)) continue;
      const { variable: old, declare, places } = web;
      let local = made.find((other) => other.old === old && sameType(other.term, term));
      if (!local) {
        const writer = new TypeWriter(this.vocabulary, scope, old.token);
        const type = writer.type(term);
        if (!type || writer.needs.length > 0) this.typing.unsplittable.push(body);
        if (!type) continue;
        const variable = addedVariable(
          this.speller.localNames(body.fn!).next(old.name),
          writtenAt(type, old.token),
          old.token,
          old,
        );
        made.push((local = { term, old, variable, uses: [] }));
        this.add([{ kind: 'split-local', variable, before: declare.node as Declaration, uses: local.uses }]);
        this.typing.commits.push(() =>
          body.instructions.splice(body.instructions.indexOf(declare), 0, {
            ...declare,
            id: body.size++,
            variable,
            initialised: false,
          }),
        );
      }
      const { variable, uses } = local;
      uses.push(...places.map(({ node }) => node!));
      this.typing.commits.push(() => places.forEach((place) => (place.variable = variable)));
    }
  }

  write(claimed: ReadonlySet<number>): Typing {
    const { round, table, typing } = this;
    const removals = findRemovals(this.vocabulary);
    const removed = groupBy(removals, ({ scope }) => scope.owner);
    const isTaken = ({ token, scope }: Site): boolean =>
      claimed.has(spellingId(token)) || (removed.get(scope.owner) ?? []).some(({ span }) => contains(span, token));
    const sites = round.types.sites.filter((site) => !isTaken(site));
    for (const [scope, own] of groupBy(sites, (site) => site.scope))
      this.unkinded.set(scope, this.findUnkinded(scope, own));
    for (const [id, spelling] of groupBy(sites, spellingOfSite)) this.writeSpelling(id, spelling);
    for (const family of round.types.families) this.writeBinders(family);
    for (const scope of this.unkinded.keys()) this.writeConstraints(scope);
    this.writeWebs();
    typing.commits.push(...removals.map(({ commit }) => commit));
    for (const { load, initialiser } of round.nullUses.filter(({ to }) => !isVoid(to.to))) {
      this.add([{ kind: 'inline-null', node: load.node as NameExpression, value: initialiser }]);
      const { id, position, type, node } = load;
      const { first, last } = node;
      typing.commits.push(() =>
        substituteValue(load, {
          op: 'constant',
          id,
          position,
          type,
          user: undefined,
          node: { kind: 'null', first, last, type },
        }),
      );
    }
    for (const { name, hiddenTypes, packings } of round.setting.decisions.existential.values()) {
      this.add(packings.map((packing) => ({ kind: 'pack', name, hiddenTypes, packing })));
    }
    typing.commits.push(() => typing.respellings.forEach((each, id) => table.respellings.set(id, each)));
    return typing;
  }
}

/** `claimed` are the spellings that other changes rewrite. */
export function writeTyping(round: Round, claimed: ReadonlySet<number>): Typing {
  return new Writer(round).write(claimed);
}
