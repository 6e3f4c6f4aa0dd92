// Spells the solution at each `*`.
import { annotationWords } from '../cparse/parser/keywords.js';
import { spellings } from '../source/spelling.js';
import type { Edit, Token } from '../source/token.js';
import { pointerTo, unqualified } from '../types/build.js';
import { printType } from '../types/print.js';
import type { PointerSite, Type } from '../types/type.js';
import { insertAfter, insertBefore, replace, textOf } from './edits.js';

export interface StarAnnotation {
  /** Absent when the spelling stays. */
  readonly form: 'raw' | 'fat' | 'not-null' | undefined;
  readonly terminator: 'zeroterm' | 'nozeroterm' | undefined;
  /** The pointee is a fat pointer, whose `?` may stand just before. */
  readonly followsFat: boolean;
  readonly region: string | undefined;
}

const symbols = { raw: '*', fat: '?', 'not-null': '@' } as const;

/** A parameter whose typedef is an array has no star to annotate, so its type is written out. */
function spellOut({ token, specifiers }: PointerSite, element: Type, star: string): Edit[] {
  const name = specifiers.typeToken && spellings(specifiers.typeToken, specifiers.typeToken).at(-1);
  if (!name) return [];
  const [before, after] = printType(pointerTo(unqualified(element), { form: 'fat' }), '$').split('?$');
  const opening = (before.endsWith('(') ? '(' : '') + star;
  const base = replace(name, before.replace(/\s*\(?$/, ''));
  if (token.kind !== 'identifier' || token === specifiers.typeToken)
    return [{ ...base, text: `${base.text} ${opening}${after}` }];
  return [base, insertBefore(token, star.length > 1 ? `${opening} ` : opening), insertAfter(token, after)];
}

export function annotateStar(
  site: PointerSite,
  pointee: Type,
  { form, terminator, region, followsFat }: StarAnnotation,
): Edit[] {
  const { token } = site;
  const words = form === 'raw' ? '@raw' : `${terminator ? `@${terminator}` : ''}${region ? `\`${region}` : ''}`;
  if (!form && !words) return [];
  const after = token.file.text.slice(token.end, token.end + 16);
  if (token.text === '[') {
    const text = (form === 'fat' ? '?' : '') + words;
    return [insertAfter(token, after.startsWith(']') ? text : `${text} `)];
  }
  const symbol = form ? symbols[form] : '*';
  if (!['*', '@', '?'].includes(token.text)) {
    if (pointee.kind !== 'function') return spellOut(site, pointee, symbol + words);
    // A parameter of function type has no star until it is given one.
    if (token.kind === 'identifier') return [insertBefore(token, `(*${words} `), insertAfter(token, ')')];
    return [insertBefore(token, ` (*${words})`)];
  }
  if (form === 'raw' && site.last !== token && site.last.file === token.file) {
    // A raw pointer takes no other annotation.
    const written = { file: token.file, start: token.start, end: site.last.end };
    const qualifiers = textOf(written).match(/(?<![`@])\b(const|volatile|_*restrict_*)\b/g) ?? [];
    return [replace(written, ['*@raw', ...qualifiers].join(' '))];
  }
  return [respell(token, form ? symbol : token.text, words, after, followsFat)];
}

function respell(token: Token, symbol: string, words: string, after: string, followsFat: boolean): Edit {
  const readsAsAnnotation = symbol === '@' && annotationWords.has(/^\w*/.exec(after)![0]);
  const readsAsTrigraph = followsFat && symbol === '?' && !words && /^[=/'()!<>-]/.test(after);
  const gap = words ? /^[\w*@?(`{]/.test(after) : readsAsAnnotation;
  return replace(token, (readsAsTrigraph ? ' ' : '') + symbol + words + (gap ? ' ' : ''));
}

export function removeConst({ specifiers: { first }, token }: PointerSite): Edit[] {
  if (first.expansion || token.expansion || first.file !== token.file) return [];
  const word = /\bconst\b[ \t]*/.exec(token.file.text.slice(first.start, token.start));
  return word
    ? [
        replace(
          { file: token.file, start: first.start + word.index, end: first.start + word.index + word[0].length },
          '',
        ),
      ]
    : [];
}

/** Makes the type at the start of the star's declaration `const`. */
export function addConst({ specifiers, token }: PointerSite): Edit[] {
  const span = spellings(specifiers.typeToken!, token).find(
    ({ file, end }) => file === token.file && end === token.end,
  );
  return span ? [insertBefore(span, 'const ')] : [];
}
