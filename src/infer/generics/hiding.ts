// Chooses the structs that hide their type, rather than take it as a parameter.
import type { RecordDefinition } from '../../types/type.js';
import { allocationOf } from './calls.js';
import type { Census } from './census.js';
import { isRecord, keyOfMember, type Family } from './families.js';
import { isPlain } from './layout.js';
import { planPacking, type Packing } from './packing.js';
import type { Round } from './round.js';
import { classOf, has, partsOf, Trait, type Term } from './term.js';

function isMixed(census: Census, family: Family): boolean {
  return family.slots.some((_, index) => census.columnOf(family, index).some((term) => has(term, Trait.mixed)));
}

/** Whether the struct keeps a callback beside the pointer to call it with, in several objects that may differ. */
function wantsHiding(round: Round, census: Census, family: Family): boolean {
  const records = family.members.filter(isRecord);
  const terms = records.length === 1 && records[0].keyword === 'struct' ? family.terms.get(records[0])! : [];
  const data = terms.flatMap((term) =>
    term.kind === 'pointer' && term.to.kind === 'unknown' && has(term.to, Trait.slot) ? [term.to] : [],
  );
  // Where types have met, nothing shows any more that the callback is given the data.
  const mixed = isMixed(census, family);
  const isPassed = (term: Term): boolean => term === data[0] || (mixed && has(term, Trait.slot));
  const takes = (term: Term): boolean => {
    const target = term.kind === 'pointer' ? term.to : term;
    if (target.kind === 'function')
      return (target.parameters ?? []).some((each) => each.kind === 'pointer' && isPassed(each.to));
    // A table of methods.
    if (!mixed || target.kind !== 'record' || target.args === family.slots || target.args.length === 0) return false;
    return (target.record.fields ?? []).some(
      (field) =>
        field.type.kind === 'pointer' && field.type.to.kind === 'function' && takes(round.fieldOf(field, target.args)),
    );
  };
  if (data.length === 0 || data.some((slot) => slot !== data[0]) || !terms.some(takes)) return false;
  if (mixed) return true;
  // Only what is in the heap can be hidden, and a parameter does as well while each object has one type.
  if (census.columnOf(family, family.slots.indexOf(classOf(data[0]))).some((term) => has(term, Trait.stack)))
    return false;
  return round.types.sites.some(
    (site) =>
      site.kind === 'named' &&
      site.type.kind === 'record' &&
      round.setting.survey.program.canonical(site.type.record) === records[0] &&
      (site.scope.role === 'global' || (site.declaration !== undefined && 'owner' in site.declaration)),
  );
}

/** Whether the term has a slot in it, other than as an argument of the family itself. */
function hides(round: Round, family: Family, term: Term): boolean {
  if (term.kind === 'unknown') return has(term, Trait.slot);
  if (term.kind === 'record' && round.types.familyOf(term.record) === family) return false;
  return partsOf(term).some((part) => hides(round, family, part));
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
  const returnsSlot = (term: Term): boolean =>
    term.kind === 'pointer' && term.to.kind === 'function' && hides(round, family, term.to.result);
  const fields = record.fields!;
  return planPacking(
    {
      name,
      fields,
      hiddenFields: new Set(fields.filter((_, index) => hides(round, family, terms[index])).map((field) => field.name)),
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
  if (packing) decisions.hide(key, packing);
  else decisions.transparent.add(key);
  return packing !== undefined;
}
