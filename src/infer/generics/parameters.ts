// Chooses each family's parameters. It starts with one for every `void *` in reach. Those that the program keeps
// equal are merged, and those that nothing is generic in are pinned.
import { Census } from './census.js';
import { isRecord, type Family } from './families.js';
import { chooseHiding } from './hiding.js';
import type { Round } from './round.js';
import {
  classOf,
  forEachBare,
  forEachUnknown,
  has,
  isGeneric,
  opaque,
  partsOf,
  Trait,
  unsolved,
  valueOf,
  type Term,
  type Unknown,
} from './term.js';
import type { Site } from './translate.js';

/** More parameters than this make every declaration unreadable. */
const MAX_PARAMETERS = 4;

/** One pointer is not worth a parameter that this many declarations would only carry along. */
const MAX_CARRIED = 100;
const CARRIED_PER_USE = 10;

/** A typedef of `void *` itself. */
export function isHandle(family: Family): boolean {
  const [member] = family.members;
  return !isRecord(member) && member.type.kind === 'pointer' && member.type.to.kind === 'void';
}

export type Role = 'key' | 'value';

/** What the names of fields, parameters and typedefs say that each variable is for. */
export function findRoles(round: Round): Map<Unknown, Role> {
  const roles = new Map<Unknown, Role>();
  for (const site of round.types.sites) {
    if (site.scope.role === 'body') continue;
    const args = site.kind === 'void' ? [site.term.to] : site.args;
    args.forEach((argument, index) => {
      const slot = unsolved(argument);
      const role = roleOf(site) ?? (site.kind === 'named' ? roles.get(site.family.slots[index]) : undefined);
      if (slot && role && !roles.has(slot)) roles.set(slot, role);
    });
  }
  return roles;
}

function roleOf(site: Site): Role | undefined {
  if (site.kind === 'named' ? !isHandle(site.family) : site.scope.role !== 'member') return undefined;
  const names = `${site.kind === 'named' ? site.family.name : ''} ${site.declaration?.name ?? ''}`;
  return /key/i.test(names) ? 'key' : /val/i.test(names) ? 'value' : undefined;
}

/** The two operands of a comparison are one type, though a search need not pass them as one. */
function comparedSlots(family: Family): [Unknown, Unknown][] {
  return [...family.terms.values()].flat().flatMap((term) => {
    const callee = term.kind === 'pointer' ? term.to : term;
    if (callee.kind !== 'function' || callee.result.kind !== 'atom' || callee.result.identity === 'nothing') return [];
    const [first, second] = (callee.parameters ?? []).map((parameter) =>
      parameter.kind === 'pointer' && has(parameter.to, Trait.slot) ? unsolved(parameter.to) : undefined,
    );
    // `print(const void *item, void *context)` compares nothing.
    const [isFirstConst, isSecondConst] = (callee.parameters ?? []).map(
      (each) => each.kind === 'pointer' && each.toConst,
    );
    return first && second && !isFirstConst === !isSecondConst ? [[first, second]] : [];
  });
}

function mergeSlots(round: Round, census: Census, family: Family, roles: ReadonlyMap<Unknown, Role>): boolean {
  const { slots, spellings } = family;
  const rows = census.rowsOf(family);
  const compared = comparedSlots(family);
  const same = (a: Term, b: Term): boolean => a.kind === 'unknown' && b.kind === 'unknown' && classOf(a) === classOf(b);
  const differ = (a: Term, b: Term): boolean =>
    [a, b].every((term) => (valueOf(term) ?? opaque) !== opaque) && census.describe(a) !== census.describe(b);
  const apart = (i: number, j: number): boolean => {
    const [first, second] = [roles.get(slots[i]), roles.get(slots[j])];
    return (
      (first !== undefined && second !== undefined && first !== second) || rows.some((row) => differ(row[i], row[j]))
    );
  };
  const groups = slots.map((_, index) => [index]);
  let merged = false;
  for (let j = 1; j < slots.length; j++) {
    for (let i = 0; i < j; i++) {
      const linked =
        rows.some((row) => same(row[i], row[j])) || compared.some(([a, b]) => a === slots[i] && b === slots[j]);
      if (!linked || groups[i] === groups[j] || groups[i].some((a) => groups[j].some((b) => apart(a, b)))) continue;
      const joined = [...groups[i], ...groups[j]];
      for (const index of joined) groups[index] = joined;
      merged = round.setting.decisions.merged.join(spellings[i], spellings[j]) || merged;
    }
  }
  return merged;
}

interface Usage {
  /** Slots that some code reads or writes. */
  readonly live: Set<Unknown>;
  /** Slots that are reached, by code that knows their type, straight through a field. */
  readonly known: Set<Unknown>;
}

function findUsage(round: Round): Usage {
  const usage: Usage = { live: new Set(), known: new Set() };
  for (const { family, field, args } of round.accesses) {
    forEachBare(field, (slot) => usage.live.add(slot));
    forEachUnknown(field, (slot) => {
      const argument = args[family.slots.indexOf(slot)];
      if (argument && (valueOf(argument) ?? opaque) !== opaque) usage.known.add(slot);
    });
  }
  const passOn = (term: Term): void => {
    const shape = valueOf(term);
    if (shape?.kind !== 'record') return (shape ? partsOf(shape) : []).forEach(passOn);
    round.types.familyOf(shape.record).slots.forEach((slot, index) => {
      if (usage.live.has(slot) && shape.args[index])
        forEachUnknown(shape.args[index], (found) => void usage.live.add(found));
    });
  };
  for (const { mode, members, slots } of round.types.families) {
    if (mode !== 'open' || !members.some(isRecord)) for (const slot of slots) usage.live.add(slot);
  }
  for (const { terms } of round.types.families) [...terms.values()].flat().forEach(passOn);
  return usage;
}

function deservesParameter(round: Round, census: Census, usage: Usage, family: Family, index: number): boolean {
  const slot = family.slots[index];
  const column = census.columnOf(family, index);
  const untyped = column.filter((term) => valueOf(term) === opaque);
  const typed = column.filter((term) => (valueOf(term) ?? opaque) !== opaque);
  const types = new Set(typed.map((term) => census.describe(term))).size;
  const exposures = new Set(column.map((term) => census.exposure(term)));
  if (isHandle(family)) return types !== 1 || untyped.length > 0 || column.some(isGeneric);
  if (!usage.live.has(slot)) return false;
  // A typedef that only names a struct has whatever parameters the struct keeps.
  if (family.members.every((member) => !isRecord(member) && member.type.kind === 'record')) return true;
  const { used, carried } = census.mentionsOf(slot);
  if (family.members.some(isRecord) && carried > MAX_CARRIED && carried > CARRIED_PER_USE * used) return false;
  if (types > 1 || (types === 1 && untyped.some((term) => has(term, Trait.mixed)))) return true;
  if (types === 0 && untyped.some((term) => has(term, Trait.bytes))) return false;
  // An instance cannot be fat, but a field can.
  if (types === 1 && isPrivate(family) && typed.some((term) => isArray(round, term))) return false;
  if (exposures.has('bare')) return true;
  if (!family.members.some(isRecord) && types === 0) return untyped.length === 0;
  if (types === 1 && untyped.length > 0 && exposures.has('shared')) return true;
  return exposures.has('shared') && !usage.known.has(slot);
}

function isPrivate({ members }: Family): boolean {
  return members.every(({ token }) => !token.file.path.endsWith('.h'));
}

function isArray(round: Round, term: Term): boolean {
  return (
    term.kind === 'unknown' &&
    round.arrays.some((array) => array.kind === 'unknown' && classOf(array) === classOf(term))
  );
}

/** Makes the decisions of one kind that this round supports, and returns whether there were any. */
export function chooseParameters(round: Round): boolean {
  const { decisions } = round.setting;
  const families = round.types.families.filter(({ mode, slots }) => mode === 'open' && slots.length > 0);

  const census = new Census(round);
  const roles = findRoles(round);
  if (families.filter((family) => mergeSlots(round, census, family, roles)).length > 0) return true;

  if (round.types.families.filter((family) => chooseHiding(round, census, family)).length > 0) return true;

  const usage = findUsage(round);
  const before = decisions.pinned.size;
  for (const family of families) {
    const kept = family.spellings.filter((_, index) => deservesParameter(round, census, usage, family, index));
    family.spellings.forEach((spelling, index) => {
      if (kept.length <= MAX_PARAMETERS && kept.includes(spelling)) return;
      decisions.pinned.add(spelling);
      // With no arguments left, a mention that had to stay `void *` can no longer say so itself.
      if (census.columnOf(family, index).includes(opaque)) decisions.keepOpaque([[spelling, undefined]]);
    });
  }
  return decisions.pinned.size > before;
}
