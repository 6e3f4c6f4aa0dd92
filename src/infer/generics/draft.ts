// Writes a round's solution as edits, and notes what in it cannot be written.
import type { Edit, Span } from '../../source/token.js';
import { insertAfter, insertBefore, keyOf, replace, textOf } from '../../rewrite/edits.js';
import type { Variable } from '../../types/tree.js';
import { groupBy } from '../../util/collections.js';
import { findRemovals } from './casts.js';
import { editSpelling, type Rewrite } from './declarators.js';
import { isRecord, keyOfMember, type Family } from './families.js';
import { kindOfVariable, Names } from './kinds.js';
import { across, contains, isPlain, separatorBefore, writtenSpan } from './layout.js';
import { isHandle } from './parameters.js';
import type { Round } from './round.js';
import { Speller, textOfDeclaration, textOfSpelling, withKind, type Vocabulary } from './speller.js';
import type { Body } from './survey.js';
import {
  has,
  hiddenIn,
  isGeneric,
  isVoid,
  opaque,
  sameType,
  Trait,
  unsolved,
  valueOf,
  type Term,
  type Unknown,
} from './term.js';
import type { NamedSite, Owner, Scope, Site, VoidSite } from './translate.js';
import type { Visibility } from './visibility.js';

export interface OwnedEdit {
  readonly owner: Owner;
  readonly edit: Edit;
  /** Whether it changes what other code sees of its owner. */
  readonly isInterface: boolean;
}

export interface Draft {
  readonly edits: OwnedEdit[];
  readonly rewrites: Rewrite[];
  /** Sites whose type cannot be written there. */
  readonly unwritable: Site[];
  /** Existential structs whose hidden type would have to be named. */
  readonly exposed: Set<string>;
  /** Bodies with a web whose type cannot be written. */
  readonly unsplittable: Body[];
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

function heapBounds(variables: readonly (readonly [Unknown, string])[]): string {
  return variables.map(([, name]) => `regions(\`${name}) <= \`H`).join(', ');
}

class Writer {
  readonly draft: Draft = { edits: [], rewrites: [], unwritable: [], exposed: new Set(), unsplittable: [] };
  private readonly vocabulary: Vocabulary;
  private readonly unkinded = new Map<Scope, Set<Unknown>>();
  private readonly announcements = new Map<Site, readonly Edit[]>();

  constructor(
    private readonly round: Round,
    visibility: Visibility,
  ) {
    this.vocabulary = { round, visibility, names: new Names(round), untouched: findUntouched(round) };
  }

  private add({ owner, role }: Pick<Scope, 'owner' | 'role'>, edits: readonly Edit[]): void {
    for (const edit of edits) this.draft.edits.push({ owner, edit, isInterface: role !== 'body' });
  }

  /** A prototype states each kind once, except an `::N` that a struct or typedef in it already asks for. */
  private findUnkinded(scope: Scope, sites: readonly Site[]): Set<Unknown> {
    const { names, visibility, untouched } = this.vocabulary;
    const variables = new Set(scope.role === 'prototype' ? names.of(scope.owner).keys() : []);
    for (const site of variables.size > 0 ? sites : []) {
      if (site.kind !== 'named' || untouched.has(site.family)) continue;
      if (isRecord(site.member) && !visibility.isDeclared(site.member.token, site.token)) continue;
      site.args.forEach((argument, index) => {
        const variable = unsolved(argument);
        if (variable && [variable, site.family.slots[index]].every((each) => kindOfVariable(each) === 'N'))
          variables.delete(variable);
      });
    }
    return variables;
  }

  private rewriteVoid(site: VoidSite, speller: Speller): Rewrite | undefined {
    const { owner } = site.scope;
    const unchanged = { site, specifier: site.token.text, dropsConst: false, stars: '*' };
    if (speller.isVoid(site.term.to) || ('slots' in owner && this.vocabulary.untouched.has(owner))) return unchanged;
    const wasConst = site.type.to.isConst === true;
    const spelling = speller.pointer(site.term.to, wasConst);
    if (!spelling) return undefined;
    const specifier = spelling.isConst && !wasConst ? `const ${spelling.base}` : spelling.base;
    return { site, specifier, dropsConst: wasConst && !spelling.isConst, stars: spelling.stars };
  }

  private rewriteNamed(site: NamedSite, speller: Speller): Rewrite | undefined {
    const { family, args, token, type } = site;
    const saying = (specifier: string): Rewrite => ({ site, specifier, dropsConst: false });
    if (!this.vocabulary.untouched.has(family)) {
      const text = speller.arguments(family, args);
      // Left out, the arguments of a struct that already has parameters mean what they did before.
      if (family.written.length > 0) return saying(token.text + (args.every(isVoid) ? '' : (text ?? '')));
      return text === undefined ? undefined : saying(token.text + text);
    }
    if (speller.isVoid(args[0])) return saying(token.text);
    const spelling = speller.pointer(args[0], type.kind === 'pointer' && type.to.isConst === true);
    return !spelling || (spelling.stars && type.isConst) ? undefined : saying(textOfSpelling(spelling));
  }

  private rewrite(site: Site): Rewrite | undefined {
    for (const hidden of termsAt(site).map(hiddenIn)) if (hidden) this.draft.exposed.add(hidden);
    const speller = new Speller(this.vocabulary, site, this.unkinded.get(site.scope)!);
    const rewrite = site.kind === 'void' ? this.rewriteVoid(site, speller) : this.rewriteNamed(site, speller);
    this.announcements.set(site, speller.announcements);
    return rewrite;
  }

  private writeSpelling(sites: readonly Site[]): void {
    const attempts = sites.map((site) => this.rewrite(site));
    const rewrites = attempts.filter((rewrite) => rewrite !== undefined);
    // A comma would split a macro's argument in two.
    const splitsArgument = rewrites.some(({ site, specifier }) => !isPlain(site.token) && specifier.includes(','));
    const edits = rewrites.length === sites.length && !splitsArgument ? editSpelling(rewrites) : undefined;
    if (edits) {
      for (const site of sites) this.add(site.scope, [...this.announcements.get(site)!, ...edits]);
      if (edits.length > 0) this.draft.rewrites.push(...rewrites);
      return;
    }
    // A body may leave arguments out, for the checker to work out at each use of the macro.
    const canOmit = (site: Site): boolean =>
      site.kind === 'named' &&
      site.scope.role === 'body' &&
      !isPlain(site.token) &&
      !this.vocabulary.untouched.has(site.family);
    if (!sites.every(canOmit)) this.draft.unwritable.push(...sites);
  }

  private writeHeads(family: Family): void {
    const { names, untouched } = this.vocabulary;
    if (family.mode === 'closed' || untouched.has(family)) return;
    const variables = [...names.of(family)];
    if (variables.length === 0) return;
    const head = `<${variables.map(([variable, name]) => withKind(name, variable)).join(', ')}>`;
    const scope = { owner: family, role: 'member' } as const;
    for (const member of family.members) {
      if (!isRecord(member)) this.add(scope, [insertAfter(member.token, head)]);
      else if (family.mode === 'existential') {
        this.add(scope, this.round.setting.decisions.existential.get(keyOfMember(member))!.naming);
        const bounds = heapBounds(variables);
        const { first } = member.fields![0].specifiers;
        const separator = isPlain(first) ? separatorBefore(first) : ' ';
        this.add(scope, [
          insertAfter(member.braces!.open, `${separator}${head} : ${bounds}${separator === ' ' ? ' ' : ''}`),
        ]);
      } else if (member.tagToken) this.add(scope, [insertAfter(member.tagToken, head)]);
    }
  }

  /** A function that hides a value, or hands it to a thread, needs it to be in the heap. */
  private writeConstraints({ owner, declaration }: Scope): void {
    const kept = [...this.vocabulary.names.of(owner)].filter(([variable]) => has(variable, Trait.kept));
    if (kept.length === 0 || declaration?.type.kind !== 'function') return;
    const { parentheses, constraints } = declaration.type;
    if (!parentheses || !this.round.types.canEdit(parentheses.close)) return;
    const text = `${constraints.length > 0 ? ', ' : ' : '}${heapBounds(kept)}`;
    this.add({ owner, role: 'prototype' }, [insertBefore(parentheses.close, text)]);
  }

  /** Declares a local for each web whose type differs from that of the local it is a part of. */
  private writeWebs(): void {
    const made: { readonly variable: Variable; readonly term: Term; readonly name: string }[] = [];
    for (const { scope, body, web, term, first } of this.round.webs) {
      if (sameType(term, first)) continue;
      const { variable, declaration } = web;
      const siblings = made.filter((other) => other.variable === variable);
      let name = siblings.find((other) => sameType(other.term, term))?.name;
      if (name === undefined) {
        const speller = new Speller(this.vocabulary, { scope, token: variable.token }, new Set());
        const spelling = speller.type(term);
        if (!spelling || speller.announcements.length > 0) this.draft.unsplittable.push(body);
        if (!spelling) continue;
        let count = siblings.length + 2;
        while (
          new RegExp(`\\b${variable.name}${count}\\b`).test(variable.token.file.text) ||
          siblings.some((other) => other.name === `${variable.name}${count}`)
        )
          count++;
        made.push({ variable, term, name: (name = `${variable.name}${count}`) });
        const text = `${textOfDeclaration(spelling, name)};`;
        this.add(scope, [insertBefore(declaration.first, text + separatorBefore(declaration.first))]);
      }
      this.add(
        scope,
        web.names.map((use) => replace(use.first, name)),
      );
    }
  }

  write(claimed: readonly Span[]): Draft {
    const { round } = this;
    const removals = findRemovals(this.vocabulary);
    const removed = groupBy(removals, ({ scope }) => scope.owner);
    const starts = new Set(claimed.map(keyOf));
    const isTaken = ({ token, scope }: Site): boolean =>
      starts.has(keyOf(token)) || (removed.get(scope.owner) ?? []).some(({ span }) => contains(span, token));
    const sites = round.types.sites.filter((site) => !isTaken(site));
    for (const [scope, own] of groupBy(sites, (site) => site.scope))
      this.unkinded.set(scope, this.findUnkinded(scope, own));
    for (const spelling of groupBy(sites, ({ token }) => keyOf(token)).values()) this.writeSpelling(spelling);
    for (const family of round.types.families) this.writeHeads(family);
    for (const scope of this.unkinded.keys()) this.writeConstraints(scope);
    this.writeWebs();
    for (const { scope, edits } of removals) this.add(scope, edits);
    for (const { scope, name, value, to } of round.nullUses) {
      const span = writtenSpan(value);
      const text = span && /^\w+$/.test(textOf(span)) ? textOf(span) : 'NULL';
      if (!isVoid(to.to)) this.add(scope, [replace(across(name.first, name.last), text)]);
    }
    for (const { edits } of round.setting.decisions.existential.values()) {
      for (const { owner, edit } of edits) this.add({ owner, role: 'body' }, [edit]);
    }
    return this.draft;
  }
}

/** `claimed` is text that other changes rewrite. */
export function writeDraft(round: Round, visibility: Visibility, claimed: readonly Span[]): Draft {
  return new Writer(round, visibility).write(claimed);
}
