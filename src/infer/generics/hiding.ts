// Chooses the structs that hide their type, rather than take it as a parameter.
import type { RecordDefinition } from '../../types/type.js';
import { allocationOf } from './calls.js';
import type { Census } from './census.js';
import { isRecord, keyOfMember, type Family } from './families.js';
import { isPlain } from './layout.js';
import { planPacking, type Packing } from './packing.js';
import type { Round } from './round.js';
import { forEachBare, has, Trait, type Term, type Unknown } from './term.js';

function isMixed(census: Census, family: Family): boolean {
  return family.slots.some((_, index) => census.columnOf(family, index).some((term) => has(term, Trait.mixed)));
}

/** Whether the struct keeps a callback beside the pointer to call it with, in several objects that may differ. */
function wantsHiding(round: Round, census: Census, family: Family): boolean {
  const records = family.members.filter(isRecord);
  const terms = records.length === 1 && records[0].keyword === 'struct' ? family.terms.get(records[0])! : [];
  const data = terms.flatMap((term) => (term.kind === 'pointer' && has(term.to, Trait.slot) ? [term.to] : []));
  // Where types have met, nothing shows any more that the callback is given the data.
  const mixed = isMixed(census, family);
  const isPassed = (term: Term): boolean => term === data[0] || (mixed && has(term, Trait.slot));
  const takes = (term: Term): boolean =>
    term.kind === 'pointer' &&
    term.to.kind === 'function' &&
    (term.to.parameters ?? []).some((parameter) => parameter.kind === 'pointer' && isPassed(parameter.to));
  if (data.length === 0 || data.some((slot) => slot !== data[0]) || !terms.some(takes)) return false;
  if (mixed) return true;
  return round.types.sites.some(
    (site) =>
      site.kind === 'named' &&
      site.type.kind === 'record' &&
      round.setting.survey.program.canonical(site.type.record) === records[0] &&
      (site.scope.role === 'global' || (site.declaration !== undefined && 'owner' in site.declaration)),
  );
}

function slotsIn(term: Term): Unknown[] {
  const slots: Unknown[] = [];
  forEachBare(term, (found) => void (has(found, Trait.slot) && slots.push(found)));
  return slots;
}

function returnsSlot(term: Term): boolean {
  return term.kind === 'pointer' && term.to.kind === 'function' && slotsIn(term.to.result).length > 0;
}

/** Plans how the struct would be built and opened, if every use of it can be rewritten. */
function planHiding(round: Round, family: Family, record: RecordDefinition): Packing | undefined {
  const { survey, context } = round.setting;
  const terms = family.terms.get(record)!;
  const typedef = family.members.find((member) => !isRecord(member) && member.type.kind === 'record');
  const name = record.tag ?? (typedef && !isRecord(typedef) ? typedef.name : undefined);
  const bodies = [...(survey.accessors.get(record) ?? [])];
  const users = bodies.flatMap(({ node, owner }) =>
    node.kind === 'function' && node.dialect && context.editable(node.last.file) ? [{ node, owner }] : [],
  );
  if (name === undefined || !isPlain(record.braces!.open) || users.length < bodies.length) return undefined;
  // A slot that only passes through to another struct cannot be hidden.
  if (new Set(terms.flatMap(slotsIn)).size < family.slots.length) return undefined;
  const fields = record.fields!;
  return planPacking(
    {
      name,
      fields,
      hiddenFields: new Set(fields.filter((_, index) => slotsIn(terms[index]).length > 0).map((field) => field.name)),
      hiddenTypes: terms.some(returnsSlot) ? 2 : 1,
      owns: ({ owner }) => survey.program.canonical(owner) === record,
      isAllocation: (expression) => allocationOf(round, expression) !== undefined,
    },
    users,
  );
}

/** Returns whether the family's struct is now to be existential. */
export function chooseHiding(round: Round, census: Census, family: Family): boolean {
  const { decisions } = round.setting;
  const [record] = family.members;
  const key = keyOfMember(record);
  if (!isRecord(record) || decisions.transparent.has(key) || !wantsHiding(round, census, family)) return false;
  const packing = planHiding(round, family, record);
  if (packing) decisions.hide(key, packing, !isMixed(census, family));
  else decisions.transparent.add(key);
  return packing !== undefined;
}
