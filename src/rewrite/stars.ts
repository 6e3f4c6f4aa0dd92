// Spells the solution at each `*`.
import { annotationWords } from '../cparse/parser/keywords.js';
import type { Star } from '../ir/annotations.js';
import { isAdded, siteId } from '../ir/ids.js';
import { spellings } from '../source/spelling.js';
import type { Edit, Span, Token } from '../source/token.js';
import { pointerTo, unqualified } from '../types/build.js';
import type { PointerSite, Type } from '../types/type.js';
import { insertAfter, insertBefore, replace, textOf } from './edits.js';
import { withBlanksAfter } from './layout.js';
import { bracketEdit } from './lengths.js';
import { starSymbols, starWords, type Speller } from './speller.js';

/** A parameter whose typedef is an array has no star to annotate, so its type is written out. */
function spellOut(speller: Speller, { token, specifiers }: PointerSite, element: Type, star: string): Edit[] {
  const name = specifiers.typeToken && spellings(specifiers.typeToken, specifiers.typeToken).at(-1);
  if (!name) return [];
  const [before, after] = speller.declare(pointerTo(unqualified(element), { form: 'fat' }), '$').split('?$');
  const opening = (before.endsWith('(') ? '(' : '') + star;
  const base = replace(name, before.replace(/\s*\(?$/, ''));
  if (token.kind !== 'identifier' || token === specifiers.typeToken)
    return [{ ...base, text: `${base.text} ${opening}${after}` }];
  return [base, insertBefore(token, star.length > 1 ? `${opening} ` : opening), insertAfter(token, after)];
}

export function starEdits(speller: Speller, star: Star): Edit[] {
  const { site, pointee, form } = star;
  const { token } = site;
  const words = starWords(star);
  if (isAdded(site) || (!form && !words)) return [];
  const after = token.file.text.slice(token.end, token.end + 16);
  if (token.text === '[') {
    if (star.bound) return [bracketEdit(site, star.bound, words)];
    const text = (form === 'fat' ? '?' : '') + words;
    return [insertAfter(token, after.startsWith(']') ? text : `${text} `)];
  }
  const symbol = form ? starSymbols[form] : '*';
  if (!['*', '@', '?'].includes(token.text)) {
    if (pointee.kind !== 'function') return spellOut(speller, site, pointee, symbol + words);
    // A parameter of function type has no star until it is given one.
    if (token.kind === 'identifier') return [insertBefore(token, `(*${words} `), insertAfter(token, ')')];
    return [insertBefore(token, ` (*${words})`)];
  }
  if (form === 'raw' && star.keepsSpacing) {
    // `#` leaves `@raw` out, and must still see whether a blank followed the star.
    const blanks = withBlanksAfter(token);
    return [insertAfter(blanks, /^[ \t]*[\w$]/.test(after) ? '@raw ' : '@raw')];
  }
  if (form === 'raw' && site.last !== token && site.last.file === token.file) {
    // A raw pointer takes no other annotation.
    const written = { file: token.file, start: token.start, end: site.last.end };
    const qualifiers = textOf(written).match(/(?<![`@])\b(const|volatile|_*restrict_*)\b/g) ?? [];
    return [replace(written, ['*@raw', ...qualifiers].join(' '))];
  }
  const inner = pointee.kind === 'pointer' && pointee.site && speller.table.stars.get(siteId(pointee.site));
  const followsFat = pointee.kind === 'pointer' && (pointee.form === 'fat' || (inner && inner.form === 'fat') === true);
  return [restar(token, form ? symbol : token.text, words, after, followsFat)];
}

function restar(token: Token, symbol: string, words: string, after: string, followsFat: boolean): Edit {
  const readsAsAnnotation = symbol === '@' && annotationWords.has(/^\w*/.exec(after)![0]);
  const readsAsTrigraph = followsFat && symbol === '?' && !words && /^[=/'()!<>-]/.test(after);
  const gap = words ? /^[\w*@?(`{]/.test(after) : readsAsAnnotation;
  return replace(token, (readsAsTrigraph ? ' ' : '') + symbol + words + (gap ? ' ' : ''));
}

export function removeConst({ specifiers, token }: PointerSite): Edit[] {
  const { first } = specifiers;
  if (isAdded(specifiers) || first.expansion || token.expansion || first.file !== token.file) return [];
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

/** Where `const` would go for what the star points to: with the specifiers, in the same text as the star. */
export function constSpan({ specifiers, token }: PointerSite): Span | undefined {
  return spellings(specifiers.typeToken!, token).find(({ file, end }) => file === token.file && end === token.end);
}

export function constEdits({ site, constant }: Star): Edit[] {
  if (!constant || isAdded(site.specifiers)) return [];
  return constant === 'added' ? [insertBefore(constSpan(site)!, 'const ')] : removeConst(site);
}
