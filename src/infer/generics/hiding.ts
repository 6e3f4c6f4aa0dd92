// Chooses the structs that hide their type, rather than take it as a parameter.
import { insertBefore } from '../../rewrite/edits.js';
import type { RecordDefinition, Type } from '../../types/type.js';
import { behaviourOf } from './calls.js';
import type { Census } from './census.js';
import { isRecord, keyOfMember, type Family } from './families.js';
import { isPlain } from './layout.js';
import { planPacking, type Packing } from './packing.js';
import type { Round } from './round.js';
import { definedBy } from './survey.js';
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
function isStored({ types, setting: { survey } }: Round, record: RecordDefinition, family: Family): boolean {
  if (survey.definedWithObject.has(record) || family.mode === 'closed' || family.members.filter(isRecord).length > 1)
    return true;
  return types.sites.some(
    ({ type, scope, declaration }) =>
      type.kind === 'record' &&
      survey.program.canonical(type.record) === record &&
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
function nameOf({ setting: { survey } }: Round, record: RecordDefinition): { name: string; isNew: boolean } {
  const defines = (type: Type): boolean => {
    const defined = definedBy(type);
    return defined !== undefined && survey.program.canonical(defined.record) === record;
  };
  const known = record.tag ?? survey.typedefs.find(({ type }) => type.kind === 'record' && defines(type))?.name;
  if (known !== undefined) return { name: known, isNew: false };
  const { file, end } = record.braces!.close;
  let name = `${/\w+/.exec(file.text.slice(end, end + 200))?.[0] ?? 'callback'}_entry`;
  while (file.text.includes(name) || survey.records.some(({ tag }) => tag === name)) name += '_';
  return { name, isNew: true };
}

/** Plans how the struct would be built and opened, if every use of it can be rewritten. */
function planHiding(round: Round, family: Family, record: RecordDefinition): Packing | undefined {
  const { survey, context } = round.setting;
  const terms = family.terms.get(record)!;
  const bodies = [...(survey.accessors.get(record) ?? [])];
  const users = bodies.flatMap(({ node, owner }) =>
    node.kind === 'function' && node.dialect && context.editable(node.last.file) ? [{ node, owner }] : [],
  );
  const { open } = record.braces!;
  if (!isPlain(open) || !round.types.canEdit(open) || users.length < bodies.length) return undefined;
  const { name, isNew } = nameOf(round, record);
  const fields = record.fields!;
  const returnsHidden = (term: Term): boolean =>
    term.kind === 'pointer' && term.to.kind === 'function' && hides(family, term.to.result);
  return planPacking(
    {
      name,
      naming: isNew ? [insertBefore(open, `${/\w/.test(open.file.text[open.start - 1]) ? ' ' : ''}${name} `)] : [],
      fields,
      hiddenFields: new Set(fields.filter((_, index) => hides(family, terms[index])).map((field) => field.name)),
      hiddenTypes: terms.some(returnsHidden) ? 2 : 1,
      owns: ({ owner }) => survey.program.canonical(owner) === record,
      isAllocation: (expression) => expression.kind === 'call' && behaviourOf(round, expression)?.role === 'allocate',
    },
    users,
  );
}

/** An anonymous member's fields are used as its host's own, so nothing can build or open it. */
function isAnonymousMember({ setting: { survey } }: Round, record: RecordDefinition): boolean {
  return survey.records.some(({ fields }) =>
    fields!.some(
      ({ name, type }) => name === '' && type.kind === 'record' && survey.program.canonical(type.record) === record,
    ),
  );
}

/** Returns whether one of the family's structs is now to be existential. */
export function chooseHiding(round: Round, census: Census, family: Family): boolean {
  const { decisions } = round.setting;
  if (family.mode === 'existential' || family.isSprawling) return false;
  return family.members.filter(isRecord).some((record) => {
    const key = keyOfMember(record);
    const isFree = record.keyword === 'struct' && record.parameters.length === 0 && record.existentials.length === 0;
    if (!isFree || decisions.transparent.has(key) || !wantsHiding(round, census, family, record)) return false;
    const packing = isAnonymousMember(round, record) ? undefined : planHiding(round, family, record);
    if (packing) decisions.hide(key, packing);
    else decisions.transparent.add(key);
    return packing !== undefined;
  });
}
