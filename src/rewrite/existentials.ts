// Writes the constructors and the `let` statements of an existential struct.
import type { Change, Packing } from '../ir/annotations.js';
import type { Edit, Span } from '../source/token.js';
import type { MemberExpression } from '../types/tree.js';
import { insertAfter, insertBefore, replace, textOf } from './edits.js';
import { across, between, isPlain, removeStatement, separatorBefore, writtenSpan } from './layout.js';
import type { Speller } from './speller.js';

/** The names of opened types. No function takes them for its own variables. */
export const openedNames: readonly string[] = ['e', 'f'];

/** The text of the struct that a member is taken from, or of the pointer to it. */
export function objectSpan({ object, arrow }: MemberExpression): Span | undefined {
  const written = arrow && object.kind === 'dereference' ? object.operand : object;
  return isPlain(written.first, written.last) ? writtenSpan(written) : undefined;
}

function objectText(speller: Speller, member: MemberExpression): string {
  return (member.arrow ? '*' : '') + speller.copy(objectSpan(member)!);
}

function constructorEdits(speller: Speller, name: string, { stores, kept }: Packing['constructions'][number]): Edit[] {
  const { member } = stores[0];
  const edits = stores.flatMap(({ statement, member: { field }, value }, index) => {
    const target = { ...between(statement.first, writtenSpan(value)!), start: statement.first.start };
    const designator = `.${speller.name(field.name)} = `;
    if (index === 0) return [replace(target, `${objectText(speller, member)} = ${name}{${designator}`)];
    const semicolon = stores[index - 1].statement.last;
    if (textOf(between(semicolon, target)).trim() === '')
      return [replace(across(semicolon, target), `, ${designator}`)];
    return [replace(semicolon, ','), replace(target, designator)];
  });
  const prefix = speller.copy(objectSpan(member)!) + (member.arrow ? '->' : '.');
  const copies = kept.map((field) => `, .${speller.name(field.name)} = ${prefix}${speller.name(field.name)}`);
  return [...edits, replace(stores.at(-1)!.statement.last, `${copies.join('')}};`)];
}

export function packEdits(
  speller: Speller,
  { name: tag, hiddenTypes, packing }: Extract<Change, { kind: 'pack' }>,
): Edit[] {
  const name = speller.name(tag);
  let lets = 0;
  const letText = (member: MemberExpression, bindings: Iterable<readonly [field: string, local: string]>): string => {
    const suffix = lets++ === 0 ? '' : String(lets);
    const opened = openedNames.slice(0, hiddenTypes).map((each) => `\`${each}${suffix}`);
    const fields = [...bindings].map(([field, local]) => `.${speller.name(field)} = ${speller.name(local)}`);
    return `let ${name}{<${opened.join(', ')}> ${fields.join(', ')}} = ${objectText(speller, member)};`;
  };

  const edits = packing.constructions.flatMap((each) => constructorEdits(speller, name, each));
  for (const { stores } of packing.copies) {
    const [{ statement: start, member }] = stores;
    const gone = new Set(stores.flatMap(({ statement, declaration }) => [statement, declaration]));
    for (const each of gone) if (each !== start) edits.push(removeStatement(across(each.first, each.last)));
    const bindings = stores.map(({ member: { field }, variable }) => [field.name, variable.name] as const);
    edits.push(replace(across(start.first, start.last), letText(member, bindings)));
  }
  for (const { first, last, needsBraces, objects } of packing.openings) {
    const texts = objects.map((members) => {
      const locals = new Map<string, string>();
      for (const member of members) {
        const { name: field } = member.field;
        if (!locals.has(field)) locals.set(field, speller.localNames(packing.fn).next(field));
        edits.push(replace(across(member.first, member.last), speller.name(locals.get(field)!)));
      }
      return letText(members[0], locals);
    });
    if (needsBraces) edits.push(insertBefore(first.first, `{ ${texts.join(' ')} `), insertAfter(last.last, ' }'));
    else edits.push(insertBefore(first.first, texts.map((text) => text + separatorBefore(first.first)).join('')));
  }
  return edits;
}
