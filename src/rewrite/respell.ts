// Writes type variables and type arguments. One spelling may have many sites: a macro's uses, a header's readers, and
// the declarators that share their specifiers. Declarators that disagree are split. The others must agree.
import { lexFile } from '../cparse/lex.js';
import type { Annotations, Respelling } from '../ir/annotations.js';
import { isAdded, siteId } from '../ir/ids.js';
import type { Edit, Token } from '../source/token.js';
import type { Specifiers } from '../types/tree.js';
import { applyEdits, insertBefore, orderEdits, replace, textOf } from './edits.js';
import { across, between, firstAtOrAfter, isPlain, remove, separatorBefore, withBlanksAfter } from './layout.js';
import { Speller } from './speller.js';

interface Wanted {
  readonly respelling: Respelling;
  /** Replaces the `void`, or the name of the struct or typedef. */
  readonly specifier: string;
  readonly dropsConst: boolean;
  /** Goes before the star of a `void *`. Absent when that star goes. */
  readonly stars: string | undefined;
}

function wantedBy(speller: Speller, respelling: Respelling): Wanted {
  const saying = (specifier: string): Wanted => ({ respelling, specifier, dropsConst: false, stars: '' });
  switch (respelling.kind) {
    case 'same':
      return saying(
        speller.name(respelling.token.text) + ('name' in respelling.site ? speller.arguments(respelling.site, []) : ''),
      );
    case 'arguments':
      return saying(speller.name(respelling.token.text) + speller.arguments(respelling.site, respelling.types));
    case 'name':
      return saying(speller.declare(respelling.type));
    case 'pointee':
    case 'pointer': {
      const { isConst, base, declarator } = speller.print(respelling.type, '$');
      const specifier = isConst && !respelling.wasConst ? `const ${base}` : base;
      const stars = respelling.kind === 'pointee' ? declarator.slice(0, -1) : undefined;
      return { respelling, specifier, dropsConst: respelling.wasConst && !isConst, stars };
    }
  }
}

function endsInStar({ respelling }: Wanted): boolean {
  return respelling.kind === 'name' && respelling.type.kind === 'pointer' && !respelling.type.alias;
}

function sameSpecifier(a: Wanted | undefined, b: Wanted | undefined, original: string): boolean {
  return (a?.specifier ?? original) === (b?.specifier ?? original) && !a?.dropsConst === !b?.dropsConst;
}

/** The file's tokens as written, and the position of `token` in them. */
function locate(token: Token): { tokens: readonly Token[]; index: number } {
  const tokens = lexFile(token.file);
  return { tokens, index: firstAtOrAfter(tokens, token.start) };
}

/** The `const` that is written beside the token, on either side. */
function constBeside(token: Token): Token | undefined {
  const { tokens, index } = locate(token);
  return [tokens[index - 1], tokens[index + 1]].find((each) => each?.text === 'const');
}

/** The commas between the declarators, where the declaration is plain text that can become several. */
function commasOf({ first, last, declarators }: Specifiers): Token[] | undefined {
  if (!isPlain(first, last) || /[{#]/.test(textOf(across(first, last)))) return undefined;
  const { tokens, index } = locate(first);
  if (tokens[index - 1]?.text === '(') return undefined;
  const commas: Token[] = [];
  for (let at = locate(last).index + 1, depth = 0; at < tokens.length; at++) {
    const { text } = tokens[at];
    if (text === '#') return undefined;
    if (text === '(' || text === '[' || text === '{') depth++;
    else if (text === ')' || text === ']' || text === '}') depth--;
    else if (depth === 0 && text === ',') commas.push(tokens[at]);
    else if (depth === 0 && text === ';') break;
  }
  return commas.length === declarators - 1 ? commas : undefined;
}

function specifierEdits(wanted: Wanted): Edit[] | undefined {
  const { respelling, specifier, dropsConst } = wanted;
  const { token } = respelling;
  const span = endsInStar(wanted) && /[*?@]$/.test(specifier) ? withBlanksAfter(token) : token;
  const edits = specifier === token.text ? [] : [replace(span, specifier)];
  if (!dropsConst) return edits;
  const qualifier = constBeside(token);
  if (!qualifier) return undefined;
  const isBefore = qualifier.start < token.start;
  return [
    ...edits,
    remove(isBefore ? withBlanksAfter(qualifier) : { ...between(token, qualifier), end: qualifier.end }),
  ];
}

function starEdits({ respelling: { site, token }, stars }: Wanted): Edit[] {
  if (!('token' in site) || stars === '') return [];
  if (stars !== undefined) return [insertBefore(site.token, stars)];
  const { file, end } = site.token;
  let { start } = site.token;
  // `(void *)` loses its blank with its star. `void *p` keeps it.
  if (/[\s),>[]/.test(file.text.charAt(end))) while (start > token.end && /[ \t]/.test(file.text[start - 1])) start--;
  return [replace({ file, start, end }, start === token.end && /[\w(]/.test(file.text.charAt(end)) ? ' ' : '')];
}

function specifiersAfter({ first, last }: Specifiers, wanted: Wanted | undefined): string | undefined {
  const { start, end, file } = across(first, last);
  const edits = wanted ? specifierEdits(wanted) : [];
  const shifted = edits?.map((edit) => ({ ...edit, start: edit.start - start, end: edit.end - start }));
  const text = shifted && applyEdits(file.text.slice(start, end), orderEdits(shifted));
  return text === undefined || /[*?]$/.test(text) ? text : `${text} `;
}

function split(all: readonly Wanted[]): Edit[] | undefined {
  const { specifiers, token } = all[0].respelling;
  const commas = commasOf(specifiers);
  const byDeclarator: (Wanted | undefined)[] = [];
  for (const wanted of all) {
    const { declared } = wanted.respelling;
    if (!commas || !declared || !isPlain(declared, token)) return undefined;
    const index = commas.filter(({ start }) => start < declared.start).length;
    if (byDeclarator[index] && !sameSpecifier(byDeclarator[index], wanted, token.text)) return undefined;
    byDeclarator[index] = wanted;
  }
  const edits = byDeclarator[0] ? specifierEdits(byDeclarator[0]) : [];
  for (const [index, comma] of commas!.entries()) {
    const [before, after] = [byDeclarator[index], byDeclarator[index + 1]];
    if (sameSpecifier(before, after, token.text) && !(after && endsInStar(after))) continue;
    const text = specifiersAfter(specifiers, after);
    if (text === undefined) return undefined;
    const { tokens, index: position } = locate(comma);
    const gap = between(comma, tokens[position + 1]);
    if (textOf(gap).trim() === '')
      edits?.push(replace(across(comma, gap), `;${separatorBefore(specifiers.first)}${text}`));
    else edits?.push(replace(comma, ';'), replace({ ...gap, start: gap.end }, text));
  }
  return edits;
}

function agree(all: readonly Wanted[]): boolean {
  const [first] = all;
  const { specifiers, token, site } = first.respelling;
  const declared = new Set(all.map(({ respelling }) => respelling.declared?.start));
  const coversAll = 'name' in site || declared.size >= specifiers.declarators;
  return (
    all.every((wanted) => sameSpecifier(wanted, first, token.text)) &&
    (coversAll || sameSpecifier(first, undefined, token.text)) &&
    !(specifiers.declarators > 1 && endsInStar(first))
  );
}

/** Whether the declaration is written again as several, so that its specifiers can take no further edit. */
export function splitsDeclaration(table: Annotations, specifiers: Specifiers): boolean {
  const respellings = specifiers.declarators > 1 ? table.respellings.get(siteId(specifiers)) : undefined;
  return respellings !== undefined && !agree(respellings.map((each) => wantedBy(new Speller(table), each)));
}

/** The edits for all the sites of one spelling, or nothing if they cannot all have their way. */
export function respell(speller: Speller, respellings: readonly Respelling[]): Edit[] | undefined {
  const all = respellings.map((each) => wantedBy(speller, each));
  const { specifiers } = respellings[0];
  if (isAdded(specifiers)) return agree(all) ? [] : undefined;
  // A comma would split a macro's argument in two.
  if (all.some(({ respelling, specifier }) => !isPlain(respelling.token) && specifier.includes(','))) return undefined;
  const stars = new Map<number, Wanted>();
  for (const wanted of all) {
    const id = siteId(wanted.respelling.site);
    if ((stars.get(id) ?? wanted).stars !== wanted.stars) return undefined;
    stars.set(id, wanted);
  }
  const edits = agree(all) ? specifierEdits(all[0]) : specifiers.declarators > 1 ? split(all) : undefined;
  return edits && [...edits, ...[...stars.values()].flatMap(starEdits)];
}
