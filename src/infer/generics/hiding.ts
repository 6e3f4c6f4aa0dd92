// Chooses the structs that hide their type, rather than take it as a parameter.
import { forEachPlace } from '../../ir/operands.js';
import { isPlain } from '../../rewrite/layout.js';
import { nameAfter, unusedName } from '../../rewrite/names.js';
import type { Field, RecordDefinition, Type } from '../../types/type.js';
import { canEdit } from '../context.js';
import { behaviourOf } from './calls.js';
import type { Census } from './census.js';
import { idOfMember, isRecord, type Family } from './families.js';
import { definedBy } from './members.js';
import { planHiding, type Hiding, type Subject } from './packing.js';
import type { Round } from './round.js';
import { classOf, has, partsOf, Trait, type Term, type Unknown } from './term.js';

/** Whether the callback, or one in the table of methods that it points to, takes a pointer that `test` picks. */
function takes(round: Round, term: Term, test: (pointee: Term) => boolean, inTable = false): boolean {
  if (term.kind !== 'pointer') return false;
  const target = term.to;
  if (target.kind === 'function')
    return (target.parameters ?? []).some((each) => each.kind === 'pointer' && test(each.to));
  if (inTable || target.kind !== 'record' || target.args.length === 0) return false;
  return (target.record.fields ?? []).some((field) => takes(round, round.fieldOf(field, target.args), test, true));
}

/** Whether the struct is part of a global or of another struct, and so likely one of many. */
function isStored({ types, setting: { ir, members } }: Round, record: RecordDefinition, family: Family): boolean {
  if (members.definedWithObject.has(record) || family.mode === 'closed' || family.members.filter(isRecord).length > 1)
    return true;
  return types.sites.some(
    ({ type, scope, declaration }) =>
      type.kind === 'record' &&
      ir.program.canonical(type.record) === record &&
      (scope.role === 'global' || (declaration !== undefined && 'owner' in declaration)),
  );
}

/** Whether the struct keeps a callback beside the pointer to call it with, in several objects that may differ. */
function wantsHiding(round: Round, census: Census, family: Family, record: RecordDefinition): boolean {
  const terms = family.terms.get(record)!;
  const data = new Set<Unknown>();
  for (const term of terms) if (term.kind === 'pointer' && term.to.kind === 'unknown') data.add(classOf(term.to));
  if (data.size !== 1) return false;
  const [pointee] = data;
  const instances = has(pointee, Trait.slot) ? census.columnOf(family, family.slots.indexOf(pointee)) : [pointee];
  // Where types have met, nothing shows any more that the callback is given the data.
  if (instances.some((term) => has(term, Trait.mixed))) {
    const isOwn = (term: Term): boolean =>
      term.kind === 'pointer' && term.to.kind === 'record' && term.to.args === family.slots;
    return terms.some((term) => !isOwn(term) && takes(round, term, ({ kind }) => kind === 'unknown'));
  }
  // Only what is in the heap can be hidden, and a parameter does as well while each object has one type.
  if (instances.some((term) => has(term, Trait.stack))) return false;
  const isData = (term: Term): boolean => term.kind === 'unknown' && classOf(term) === pointee;
  return terms.some((term) => takes(round, term, isData, true)) && isStored(round, record, family);
}

/** Whether the term has an unknown in it, other than as an argument of the family itself. */
function hides(family: Family, term: Term): boolean {
  if (term.kind === 'unknown') return true;
  return !(term.kind === 'record' && term.args === family.slots) && partsOf(term).some((part) => hides(family, part));
}

/** A constructor needs a name. An anonymous struct is given a tag, after the first thing that it declares. */
function nameOf({ setting: { ir, members } }: Round, record: RecordDefinition): { name: string; isNew: boolean } {
  const defines = (type: Type): boolean => {
    const defined = definedBy(type);
    return defined !== undefined && ir.program.canonical(defined.record) === record;
  };
  const known = record.tag ?? members.typedefs.find(({ type }) => type.kind === 'record' && defines(type))?.name;
  if (known !== undefined) return { name: known, isNew: false };
  const { close } = record.braces!;
  const isTag = (name: string): boolean => members.records.some(({ tag }) => tag === name);
  return { name: unusedName(close.file, `${nameAfter(close) ?? 'callback'}_entry`, isTag), isNew: true };
}

/** Plans how the struct would be built and opened, if every use of it can be rewritten. */
function plan(round: Round, family: Family, record: RecordDefinition): Hiding | undefined {
  const { ir, context } = round.setting;
  const [terms, fields, { open }] = [family.terms.get(record)!, record.fields!, record.braces!];
  const owns = ({ owner }: Field): boolean => ir.program.canonical(owner) === record;
  const users = ir.bodies.filter(({ instructions }) => {
    let found = false;
    for (const each of instructions)
      forEachPlace(
        each,
        (place) => (found ||= place.kind === 'member' && place.node !== undefined && owns(place.field)),
      );
    return found;
  });
  if (
    !isPlain(open) ||
    !canEdit(context, open) ||
    !users.every(({ fn }) => fn?.dialect && context.editable(fn.last.file))
  )
    return undefined;
  const { name, isNew } = nameOf(round, record);
  const returnsHidden = (term: Term): boolean =>
    term.kind === 'pointer' && term.to.kind === 'function' && hides(family, term.to.result);
  const subject: Subject = {
    name,
    tag: isNew ? name : undefined,
    fields,
    hiddenFields: new Set(fields.filter((_, index) => hides(family, terms[index])).map((field) => field.name)),
    hiddenTypes: terms.some(returnsHidden) ? 2 : 1,
    owns,
    isAllocation: (value) => value.op === 'call' && behaviourOf(round, value)?.role === 'allocate',
  };
  return planHiding(subject, users);
}

/** An anonymous member's fields are used as its host's own, so nothing can build or open it. */
function isAnonymousMember({ setting: { ir, members } }: Round, record: RecordDefinition): boolean {
  return members.records.some(({ fields }) =>
    fields!.some(
      ({ name, type }) => name === '' && type.kind === 'record' && ir.program.canonical(type.record) === record,
    ),
  );
}

/** Returns whether one of the family's structs is now to be existential. */
export function chooseHiding(round: Round, census: Census, family: Family): boolean {
  const { decisions } = round.setting;
  if (family.mode === 'existential' || family.isSprawling) return false;
  return family.members.filter(isRecord).some((record) => {
    const key = idOfMember(record);
    const isFree = record.keyword === 'struct' && record.parameters.length === 0 && record.existentials.length === 0;
    if (!isFree || decisions.transparent.has(key) || !wantsHiding(round, census, family, record)) return false;
    const hiding = isAnonymousMember(round, record) ? undefined : plan(round, family, record);
    if (hiding) decisions.hide(key, hiding);
    else decisions.transparent.add(key);
    return hiding !== undefined;
  });
}
