// Compares the declarations of the objects in a link, by the rules that `check` applies to files.
import type { Linkage } from '../check/agreement.js';
import { compareClaims, type Disagreement, hidesParameters } from '../check/claims.js';
import { partsOf } from '../check/mentions.js';
import { hiddenDisagreements, type Link } from '../check/opaque.js';
import { describeDisagreement } from '../check/redeclaration.js';
import { printable } from '../report/format.js';
import type { RecordDefinition, Term } from '../types/type.js';
import { groupBy } from '../util/collections.js';
import { type PlacedClaim, readDeclarations } from './declarations.js';
import type { PlainUnit } from './plain-units.js';

interface Reference extends Link {
  readonly claims: readonly [user: PlacedClaim, definition: PlacedClaim];
}

/** Each object has its own copy of every struct. */
const SEPARATE: Linkage = { canonical: (record) => record };

/** Whether lowering lays out some part of the type otherwise than C would. */
function differsFromC(type: Term, seen: Set<RecordDefinition>): boolean {
  if ((type.kind === 'pointer' && type.form === 'fat') || (type.kind === 'array' && type.zeroterm)) return true;
  if (type.kind !== 'record' || seen.has(type.record)) return partsOf(type).some((part) => differsFromC(part, seen));
  seen.add(type.record);
  const parts = [...type.args, ...(type.record.fields ?? []).map((field) => field.type)];
  return type.record.tagged || parts.some((part) => differsFromC(part, seen));
}

/** Every claim with the definition that the linker may have chosen for it. Common and weak names have several. */
function referencesOf(units: readonly (readonly PlacedClaim[])[]): Reference[] {
  const mentions = units.flatMap((unit) => unit.map((claim) => ({ unit, type: claim.type, claim })));
  return [...groupBy(mentions, ({ claim }) => claim.name).values()].flatMap((same) => {
    const definitions = same.filter(({ claim }) => claim.defines);
    const definition = definitions.find(({ claim }) => claim.dialect) ?? definitions.at(0);
    const users = same.filter((user) => user !== definition && (user.claim.dialect || definition?.claim.dialect));
    // A common variable that a unit never touches has that unit's type for nobody.
    const active = users.filter(({ claim }) => claim.use !== 'none' || claim.type.kind === 'function');
    return definition ? active.map((user) => ({ user, definition, claims: [user.claim, definition.claim] })) : [];
  });
}

function compare({ claims }: Reference): Disagreement | undefined {
  const reason = 'one has no prototype, and the other takes a pointer';
  const isHidden = claims.every(({ dialect }) => dialect) && hidesParameters(...claims);
  return isHidden ? { reason, strictness: 'exact' } : compareClaims(SEPARATE, ...claims);
}

function textOf({ claims: [user, definition] }: Reference, found: Disagreement): string {
  const { message, code, hint } = describeDisagreement(user.name, found.strictness, found);
  const lines = [`${user.place}: error: ${message} [${code}]`, `${definition.place}: note: it is defined here`];
  return [...lines, `  hint: ${hint}`].map((line) => `${printable(line)}\n`).join('');
}

/** The errors, as text. `findPlain` gives the unported units that may use one of these names. */
export async function checkLink(
  section: Buffer,
  findPlain: (names: ReadonlySet<string>) => PlainUnit[],
): Promise<string[]> {
  const units = readDeclarations(section);
  const atRisk = units.flat().filter(({ dialect, type }) => dialect && differsFromC(type, new Set()));
  const plain = atRisk.length > 0 ? findPlain(new Set(atRisk.map(({ name }) => name))) : [];
  if (plain.length > 0) units.push(...plain.map((await import('./plain-claims.js')).readPlainClaims));
  const references = referencesOf(units);
  const direct = new Map(references.map((reference) => [reference, compare(reference)]));
  const agreed = references.filter((each) => !direct.get(each) && each.claims.every(({ dialect }) => dialect));
  const hidden = hiddenDisagreements(SEPARATE, agreed);
  const errors = references.flatMap((reference) => {
    const difference = hidden.get(reference);
    const found = direct.get(reference) ?? (difference && { ...difference, strictness: 'exact' as const });
    return found ? [textOf(reference, found)] : [];
  });
  return [...new Set(errors)];
}
