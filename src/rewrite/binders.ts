// Writes the parameters of structs and typedefs, and the regions that their uses pass.
import type { Binder, Mention } from '../ir/annotations.js';
import type { Edit } from '../source/token.js';
import type { NameSite, RecordDefinition, TypeVariable } from '../types/type.js';
import { insertAfter, insertBefore, textOf } from './edits.js';
import { isPlain, separatorBefore } from './layout.js';
import { variableText } from './speller.js';

function quotedAll(names: readonly string[]): string[] {
  return names.map((name) => `\`${name}`);
}

export function heapBounds(variables: readonly TypeVariable[]): string {
  return variables.map(({ name }) => `regions(\`${name}) <= \`H`).join(', ');
}

function hide({ braces, fields }: RecordDefinition, variables: readonly TypeVariable[]): Edit {
  const { first } = fields![0].specifiers;
  const separator = isPlain(first) ? separatorBefore(first) : ' ';
  const head = `<${variables.map((each) => variableText(each, true)).join(', ')}>`;
  return insertAfter(braces!.open, `${separator}${head} : ${heapBounds(variables)}${separator === ' ' ? ' ' : ''}`);
}

export function binderEdits({ owner, types, regions, existential, tag }: Binder): Edit[] {
  const isRecord = 'keyword' in owner;
  const name = isRecord ? owner.tagToken : owner.token;
  const list = [...(existential ? [] : types.map((each) => variableText(each, true))), ...quotedAll(regions)].join(
    ', ',
  );
  const edits = existential && isRecord ? [hide(owner, types)] : [];
  // An anonymous struct with no name to gain uses the parameters of what it is a part of.
  if (!name) return tag ? [...edits, insertAfter(owner.token, ` ${tag}${list && `<${list}>`}`)] : edits;
  if (list === '') return edits;
  const hasList = owner.parameters.length > (existential ? 0 : types.length);
  const close = name.file.text.indexOf('>', name.end);
  return [...edits, hasList ? insertBefore({ ...name, start: close }, `, ${list}`) : insertAfter(name, `<${list}>`)];
}

/** For a use whose type arguments stay as they are. */
export function mentionEdits({ site: { name, argumentsEnd }, regions, raw }: Mention): Edit[] {
  const list = quotedAll(regions).join(', ');
  const after = (list && !argumentsEnd ? `<${list}>` : '') + (raw ? ' @raw' : '');
  return [
    ...(list && argumentsEnd ? [insertBefore({ ...argumentsEnd, start: argumentsEnd.end - 1 }, `, ${list}`)] : []),
    ...(after ? [insertAfter(argumentsEnd ?? name, after)] : []),
  ];
}

/** How many arguments stand between the angle brackets. */
export function writtenArguments({ name, argumentsEnd }: NameSite): number {
  if (!argumentsEnd) return 0;
  let text = textOf({ file: name.file, start: name.end, end: argumentsEnd.start }).replace('<', '');
  for (let last = ''; last !== text;) [last, text] = [text, text.replace(/<[^<>]*>?|\([^()]*\)/g, '')];
  return text.split(',').length;
}
