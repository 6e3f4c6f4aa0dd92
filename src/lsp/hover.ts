// What to say of the name or the pointer annotation at a place.
import type { Explanation } from '../port/result.js';
import { formatPlace } from '../report/format.js';
import { codeBlock, codeSpan, prose } from '../report/markup.js';
import type { Span } from '../source/token.js';
import { printType } from '../types/print.js';
import type { Referent, WrittenDeclarator } from '../types/tree.js';
import type { PointerType, Type } from '../types/type.js';
import type { View } from './session.js';
import { macrosNamed, referentsOf, wordAt } from './symbols.js';

export interface Subject {
  readonly at: Span;
  /** As it would be declared, in the file's bytes. */
  readonly text: string;
  /** For a raw or fat pointer: the declarator that `why` is asked about. */
  readonly pointer?: Span;
}

/** A longer macro or struct is cut short. */
const MAX_LINES = 30;

/** The pointer levels that the declarator itself spells. */
export function writtenPointers({ type, base }: WrittenDeclarator): PointerType[] {
  const levels: PointerType[] = [];
  for (let level: Type = type; level !== base && !level.alias;) {
    if (level.kind === 'pointer') levels.push(level);
    if (level.kind !== 'pointer' && level.kind !== 'array' && level.kind !== 'function') break;
    level = level.kind === 'pointer' ? level.to : level.kind === 'array' ? level.of : level.result;
  }
  return levels;
}

function describe(referent: Referent): string | undefined {
  switch (referent.kind) {
    case 'variable':
      return printType(referent.variable.type, referent.variable.name);
    case 'field':
      return printType(referent.field.type, referent.field.name);
    case 'typedef':
      return `typedef ${printType(referent.typedef.type, referent.typedef.name)}`;
    case 'constant':
      return `${referent.constant.name} = ${referent.constant.value}`;
    case 'enum':
      return `enum ${referent.enumeration.tag}`;
    case 'record': {
      const { keyword, tag, tagged, parameters, fields } = referent.record;
      const list = parameters.length > 0 ? `<${parameters.map(({ name }) => `\`${name}`).join(', ')}>` : '';
      const body = fields?.map(({ type, name }) => `  ${printType(type, name)};\n`).join('');
      return `${tagged ? '@tagged ' : ''}${keyword} ${tag}${list}${body === undefined ? '' : ` {\n${body}}`}`;
    }
    case 'label':
    case 'access':
      return undefined;
  }
}

function pointerAt({ file, unit }: View, offset: number): Subject | undefined {
  for (const written of unit.written.declarators) {
    const { base, name, type, declarator } = written;
    const stretches = writtenPointers(written).flatMap(({ site, form }) =>
      site && site.token !== name ? { first: site.token, last: site.last, form } : [],
    );
    // `Name @raw`
    const { last } = written.specifiers;
    if (base.kind === 'pointer' && base.alias && last.text === 'raw')
      stretches.push({ first: { ...base.alias.site.name, start: last.start - 1 }, last, form: 'raw' });
    const found = stretches.find(
      ({ first, last }) => first.file === file && last.file === file && first.start <= offset && offset < last.end,
    );
    if (!found) continue;
    const at = { file, start: found.first.start, end: found.last.end };
    const end = declarator?.last.file === file ? Math.max(name?.end ?? 0, at.end) : at.end;
    const pointer = found.form !== 'thin' && file.dialect ? { ...at, end } : undefined;
    return { at, text: printType(type, name?.text), pointer };
  }
  return undefined;
}

export function subjectAt(view: View, offset: number): Subject | undefined {
  const word = wordAt(view.file, offset);
  const texts = word ? referentsOf(view, word).flatMap((referent) => describe(referent) ?? []) : [];
  const pointer = word && texts.length > 0 && offset < word.end ? undefined : pointerAt(view, offset);
  if (pointer || !word) return pointer;
  if (texts.length === 0)
    texts.push(...macrosNamed(view.unit, word.text).map(({ line }) => line.file.text.slice(line.start, line.end)));
  const lines = [...new Set(texts)].join('\n').split('\n');
  const text = (lines.length > MAX_LINES ? [...lines.slice(0, MAX_LINES), '...'] : lines).join('\n');
  return text ? { at: word, text } : undefined;
}

export function renderHover(declaration: string, reasons: readonly Explanation[] | string): string {
  const chains =
    typeof reasons === 'string'
      ? [prose(reasons)]
      : reasons.flatMap(({ message, chain }) => [
          prose(message),
          chain.map((step) => `- ${codeSpan(formatPlace(step))}: ${prose(step.message)}`).join('\n'),
        ]);
  return [codeBlock('c', declaration), ...chains].filter(Boolean).join('\n\n');
}
