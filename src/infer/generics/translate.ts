// From the types of the tree to terms. Each spelling that could be rewritten is recorded as a site.
import type {
  Field,
  FunctionType,
  IntegerType,
  NameSite,
  PointerType,
  RecordType,
  Term as TreeTerm,
  Type,
  Typedef,
  TypeVariable,
} from '../../types/type.js';
import { isAdded, siteId, spellingId } from '../../ir/ids.js';
import type { Global } from '../../ir/instructions.js';
import type { Token } from '../../source/token.js';
import { isTypeKind } from '../../types/query.js';
import { isType } from '../../types/substitute.js';
import type { Specifiers, Variable } from '../../types/tree.js';
import type { PointerSite } from '../../types/type.js';
import { canEdit } from '../context.js';
import { familyOf, findFamilies, isRecord, type Declared, type Family } from './families.js';
import { definedBy } from './members.js';
import type { Setting } from './round.js';
import {
  arrayOf,
  atom,
  forEachUnknown,
  functionOf,
  mark,
  opaque,
  opaqueUnknown,
  pointerTo,
  rebuild,
  recordOf,
  substituteSlots,
  Trait,
  unchanged,
  unknown,
  type Pointer,
  type Shape,
  type Term,
  type Unknown,
} from './term.js';

export type Owner = Global | Family;

/** One declaration, or one body. */
export interface Scope {
  readonly owner: Owner;
  readonly role: 'prototype' | 'global' | 'member' | 'body';
  /** Set for a prototype. */
  readonly declaration?: Variable;
  /** Gives the term for a spelling that is free to change. */
  fresh(spelling: string): Term;
}

interface SiteBase {
  readonly scope: Scope;
  /** The `void`, or the name of the struct or typedef. */
  readonly token: Token;
  readonly specifiers: Specifiers;
  readonly declaration: Variable | Field | Typedef | undefined;
  readonly spellings: readonly string[];
}

export interface VoidSite extends SiteBase {
  readonly kind: 'void';
  readonly site: PointerSite;
  readonly type: PointerType;
  readonly term: Pointer;
}

export interface NamedSite extends SiteBase {
  readonly kind: 'named';
  readonly site: NameSite;
  readonly type: Type;
  readonly family: Family;
  readonly member: Declared;
  readonly args: readonly Term[];
}

export type Site = VoidSite | NamedSite;

/** The name that the site helps to declare, when the specifiers are that name's own. */
export function declaredBy({ declaration, specifiers }: Site): Token | undefined {
  return declaration && 'specifiers' in declaration && declaration.specifiers !== specifiers
    ? undefined
    : declaration?.token;
}

/** Sites with one id share their text. */
export function spellingOfSite({ token, specifiers }: Pick<Site, 'token' | 'specifiers'>): number {
  return isAdded(specifiers) ? siteId(specifiers) : spellingId(token);
}

/** Where the site's text stands. A filled-in prototype has the sites of its definition. */
export function placeOfSite({ scope: { declaration }, token }: Site): Token {
  return declaration?.defines === false ? declaration.token : token;
}

interface Whereabouts {
  /** Absent where nothing is spelled, or nothing may be recorded. */
  readonly scope: Scope | undefined;
  readonly declaration: Site['declaration'];
  /** Set where a `void *` must stay one. */
  readonly fixed: boolean;
  readonly inCallback: boolean;
}

/** Structs that each hold two of the last would otherwise double their slots at every level. */
const MAX_SLOTS = 32;

const nowhere: Whereabouts = { scope: undefined, declaration: undefined, fixed: true, inCallback: false };

export function isBoxed({ kind }: TypeVariable): boolean {
  return kind === 'B' || kind === 'N';
}

/** The traits that an unknown takes from a type variable that it instantiates. */
export function traitsOfKind(variable: TypeVariable): number {
  return variable.kind === 'N' ? Trait.nullable : isBoxed(variable) ? 0 : Trait.pointee;
}

function integerName({ name, unsigned }: IntegerType): string {
  return unsigned && name !== 'char' ? `unsigned ${name}` : name;
}

function isSize(parameter: Variable | undefined): boolean {
  return parameter?.type.kind === 'integer' && /^(sz|n?bytes|\w*(size|len|length))$/i.test(parameter.name);
}

export class Translator {
  readonly sites: Site[] = [];
  /** Inner ones first. */
  readonly families: Family[] = [];
  private readonly byMember = new Map<Declared, Family>();
  private readonly started = new Set<Family>();
  private readonly building = new Map<Family, Scope>();
  private readonly plainTerms = new Map<Type, Term>();

  constructor(private readonly setting: Setting) {
    const families = findFamilies(setting, (member) => {
      const tokens = isRecord(member) ? [member.token, member.tagToken ?? member.token] : [member.token];
      // Region arguments are written already, and a new type parameter would shift them.
      return tokens.every((token) => this.canEdit(token)) && member.parameters.every(({ kind }) => kind !== 'R');
    });
    for (const family of families) this.enrol(family);
    for (const family of families) if (family.mode === 'open') this.build(family);
    for (const family of families) this.build(family);
  }

  private canEdit(token: Token): boolean {
    return canEdit(this.setting.context, token);
  }

  private enrol(family: Family): Family {
    for (const member of family.members) this.byMember.set(member, family);
    for (const variable of family.written) {
      family.slots.push(unknown(Trait.slot | traitsOfKind(variable)));
      family.spellings.push(variable.name);
    }
    return family;
  }

  /** With its slots complete, unless it is being built. */
  familyOf(member: Declared): Family {
    const representative = isRecord(member)
      ? this.setting.ir.program.canonical(member)
      : this.setting.members.typedefOf(member);
    const family = this.byMember.get(representative) ?? this.enrol(familyOf([representative], 'closed'));
    if (family.mode === 'open') this.build(family);
    return family;
  }

  /** In terms of the family's slots and hidden unknowns. */
  fieldTerm(field: Field): Term {
    const terms = this.termsOf(this.setting.ir.program.canonical(field.owner));
    return terms[field.owner.fields!.indexOf(field)] ?? this.plain(field.type);
  }

  termsOf(member: Declared): readonly Term[] {
    const family = this.familyOf(member);
    this.build(family);
    return family.terms.get(member) ?? this.translateMember(family, member);
  }

  private translateMember(family: Family, member: Declared): readonly Term[] {
    const scope = this.building.get(family);
    const place = (declaration: Whereabouts['declaration'], fixed: boolean): Whereabouts => ({
      scope,
      declaration,
      fixed,
      inCallback: false,
    });
    const terms = isRecord(member)
      ? (member.fields ?? []).map((field) => {
          const fixed = member.keyword === 'union' && field.type.kind === 'pointer' && field.type.to.kind === 'void';
          // One program's callbacks say nothing of what a library's other users will register.
          const isOpenEnded = family.isSprawling && field.type.kind === 'pointer' && field.type.to.kind === 'function';
          return this.convert(field.type, place(field, fixed || isOpenEnded || this.isHook(field)));
        })
      : [this.convert(member.type, place(member, false))];
    family.terms.set(member, terms);
    return terms;
  }

  private isHook(declaration: Variable | Field): boolean {
    return declaration.type.kind === 'pointer' && this.setting.allocators.ofDeclaration(declaration) !== undefined;
  }

  private build(family: Family): void {
    if (this.started.has(family)) return;
    this.started.add(family);
    const made = new Map<string, Unknown>();
    const fresh = (spelling: string): Term => {
      if (family.mode === 'existential') return unknown(Trait.slot | Trait.nullable);
      const name = this.setting.decisions.merged.find(spelling);
      if (made.has(name)) return made.get(name)!;
      const pinned =
        family.mode === 'closed' || family.slots.length >= MAX_SLOTS || this.setting.decisions.pinned.has(name);
      const found = unknown(pinned ? Trait.pinned | Trait.declared : Trait.slot);
      made.set(name, found);
      if (pinned) found.blame.push(name);
      else {
        family.slots.push(found);
        family.spellings.push(name);
      }
      if (pinned && this.setting.decisions.isOpaque(name)) found.value = opaque;
      return found;
    };
    this.building.set(family, { owner: family, role: 'member', fresh });
    for (const member of family.members) if (!family.terms.has(member)) this.translateMember(family, member);
    this.building.delete(family);
    if (family.mode === 'existential') this.hide(family);
    this.families.push(family);
  }

  private hide(family: Family): void {
    const [taken, returned] = [unknown(Trait.kept), unknown(Trait.kept)];
    const gather = (term: Term, into: Unknown): void =>
      forEachUnknown(term, (found) => {
        if (found.value || found === taken || found === returned || !(found.traits & Trait.slot)) return;
        found.link = into;
        into.traits |= found.traits;
        if (!family.hidden.includes(into)) family.hidden[into === taken ? 'unshift' : 'push'](into);
      });
    for (const term of family.terms.get(family.members[0])!) {
      if (term.kind === 'pointer' && term.to.kind === 'function') {
        for (const parameter of term.to.parameters ?? []) gather(parameter, taken);
        gather(term.to.result, returned);
      } else gather(term, taken);
    }
  }

  /** Whether the type's term could hold an unknown. */
  matters(type: Type): boolean {
    switch (type.kind) {
      case 'pointer':
        return type.to.kind === 'void' || this.matters(type.to);
      case 'array':
        return this.matters(type.of);
      case 'function':
        return this.matters(type.result) || type.parameterTypes.some((parameter) => this.matters(parameter));
      case 'record': {
        const family = this.familyOf(type.record);
        return family.slots.length > 0 || (family.mode === 'open' && this.building.has(family));
      }
      case 'variable':
        return true;
      default:
        return false;
    }
  }

  /** For a type that no one spelled here. Its `void *` is opaque. */
  plain(type: Type): Term {
    let term = this.plainTerms.get(type);
    if (!term) this.plainTerms.set(type, (term = this.convert(type, nowhere)));
    return term;
  }

  /** `fixed` keeps every `void *` in the type. */
  declare(variable: Variable, scope: Scope, fixed = false): Term {
    const place = { scope, declaration: variable, fixed: fixed || this.isHook(variable), inCallback: false };
    return variable.type.kind === 'function' && !variable.type.alias
      ? this.convertFunction(variable.type, place, false)
      : this.convert(variable.type, place);
  }

  typeName(type: Type, scope: Scope, fixed = false): Term {
    return this.convert(type, { scope, declaration: undefined, fixed, inCallback: false });
  }

  private convert(type: Type, place: Whereabouts): Term {
    if (type.alias && this.matters(type)) return this.convertAlias(type, place);
    const alias = type.alias && { typedef: type.alias.typedef, args: [] };
    const inner = alias ? nowhere : place;
    switch (type.kind) {
      case 'pointer':
        if (type.to.kind === 'void') return this.convertVoidPointer(type, inner);
        return pointerTo(this.convert(type.to, inner), type.to.isConst, type, alias);
      case 'array':
        return arrayOf(this.convert(type.of, inner), type, alias);
      case 'function':
        return this.convertFunction(type, inner, true);
      case 'record': {
        const record = this.setting.ir.program.canonical(type.record);
        return recordOf(record, this.argumentsAt(type, record, type.site, inner), type, alias);
      }
      case 'variable': {
        const family = place.scope?.role === 'member' ? (place.scope.owner as Family) : undefined;
        const slot = family?.slots[family.written.findIndex(({ name }) => name === type.variable.name)];
        const term = slot ?? atom(type.variable);
        return isBoxed(type.variable) ? pointerTo(term) : term;
      }
      case 'integer':
        return atom(integerName(type), type, alias);
      case 'float':
        return atom(type.complex ? `complex ${type.name}` : type.name, type, alias);
      default:
        return atom(type.kind === 'void' ? 'nothing' : type.kind, type, alias);
    }
  }

  private convertFunction(type: FunctionType, place: Whereabouts, isCallback: boolean): Shape {
    const inCallback = place.inCallback || isCallback;
    const result = this.convert(type.result, isCallback ? { ...place, inCallback } : place);
    const parameters = type.parameterTypes.map((parameterType, index) => {
      const parameter = type.parameters[index];
      const declaration = parameter?.name ? parameter : undefined;
      const fixed = place.fixed || (parameter !== undefined && this.isHook(parameter));
      const term = this.convert(parameterType, { scope: place.scope, declaration, fixed, inCallback });
      if (term.kind === 'pointer' && term.toConst && isSize(type.parameters[index + 1])) mark(term.to, Trait.bytes);
      return term;
    });
    return functionOf(result, type.prototyped || parameters.length > 0 ? parameters : undefined, type);
  }

  private fresh(spelling: string, place: Whereabouts, traits: number): Term {
    const { scope } = place;
    if (!scope || place.fixed) return opaque;
    if (this.setting.decisions.isOpaque(spelling)) {
      return opaqueUnknown(this.setting.decisions.opaque.get(spelling) ? Trait.mixed : 0);
    }
    const term = scope.fresh(spelling);
    mark(term, Trait.declared | traits | (place.inCallback ? Trait.structural : 0));
    return term;
  }

  private convertVoidPointer(type: PointerType, place: Whereabouts): Pointer {
    const { site, to } = type;
    const token =
      to.kind === 'void' && !to.alias && !to.isVolatile ? (site && isAdded(site) ? site.token : to.token) : undefined;
    const untouched =
      site !== undefined &&
      (site.token.text === '*' || isAdded(site)) &&
      type.form === 'thin' &&
      !Object.values(site.written).includes(true);
    if (!place.scope || !token || !untouched || type.notNull || !this.canEdit(token) || !this.canEdit(site.token)) {
      return pointerTo(opaque, to.isConst, type);
    }
    const spelling = String(siteId(site));
    const toConst = to.isConst === true && !this.setting.decisions.unqualified.has(spelling);
    const term = pointerTo(this.fresh(spelling, place, toConst ? Trait.readOnly : 0), toConst, type);
    const { scope, declaration } = place;
    const { specifiers } = site;
    this.sites.push({ kind: 'void', scope, declaration, specifiers, token, site, type, term, spellings: [spelling] });
    return term;
  }

  private writtenArguments(member: Declared, args: readonly TreeTerm[], place: Whereabouts): Term[] {
    return member.parameters.flatMap((parameter, index) => {
      if (!isTypeKind(parameter.kind)) return [];
      const argument = args[index];
      if (!argument || !isType(argument) || argument.kind === 'void') return [opaque];
      const fixed = argument.kind === 'pointer' && argument.to.kind === 'void';
      const term = this.convert(argument, fixed ? nowhere : { ...place, declaration: undefined });
      if (!isBoxed(parameter)) return [term];
      return [term.kind === 'pointer' ? term.to : atom(parameter)];
    });
  }

  private argumentsAt(type: Type, member: Declared, site: NameSite | undefined, place: Whereabouts): readonly Term[] {
    const family = this.familyOf(member);
    const { scope } = place;
    const own = scope?.owner === family;
    if (family.slots.length === 0 && !(own && family.mode === 'open')) return [];
    if (family.written.length > 0 && (site?.argumentsEnd || !scope || definedBy(type))) {
      return this.writtenArguments(member, type.alias?.args ?? (type as RecordType).args, place);
    }
    if (own && family.mode !== 'open') return family.slots;
    if (!scope || !site || !this.canEdit(site.name)) {
      if (own) return family.slots;
      return family.slots.map(() => (scope?.role === 'body' ? unknown(Trait.structural) : opaque));
    }
    // Declarators that share the name can be split, so each has arguments of its own.
    const declarator = site.specifiers.declarators > 1 && place.declaration ? `,${place.declaration.token.start}` : '';
    const stem = siteId(site) + declarator;
    const spellings = own ? [] : family.spellings.map((slot) => `${stem}/${slot}`);
    const isHandle = !isRecord(member) && member.type.kind === 'pointer' && member.type.to.kind === 'void';
    const args = own ? family.slots : spellings.map((each) => this.fresh(each, place, isHandle ? 0 : Trait.structural));
    // A definition has parameters, and no arguments.
    if (!definedBy(type)) {
      const { declaration } = place;
      const { specifiers, name: token } = site;
      this.sites.push({
        kind: 'named',
        scope,
        declaration,
        specifiers,
        token,
        site,
        type,
        family,
        member,
        args,
        spellings,
      });
    }
    return args;
  }

  private convertAlias(type: Type, place: Whereabouts): Term {
    const typedef = this.setting.members.typedefOf(type.alias!.typedef);
    const family = this.familyOf(typedef);
    const [body] = this.termsOf(typedef);
    const args = this.argumentsAt(type, typedef, type.alias!.site, place);
    const term = args === family.slots ? body : substituteSlots(body, family.slots, args);
    return term.kind === 'unknown' || term === opaque ? term : rebuild(term, unchanged, type, { typedef, args });
  }
}
