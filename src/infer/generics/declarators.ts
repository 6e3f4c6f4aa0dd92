// Turns what each site should say into edits. One spelling may have many sites: a macro's uses, a header's readers,
// and the declarators that share their specifiers. Declarators that disagree are split. The others must agree.
import { lexFile } from '../../cparse/lex.js';
import type { Edit, Token } from '../../source/token.js';
import { keyOf, replace, textOf } from '../../rewrite/edits.js';
import type { Specifiers } from '../../types/tree.js';
import { across, between, isPlain, remove, separatorBefore, withBlanksAfter } from './layout.js';
import { declaredBy, type Site } from './translate.js';

export interface Rewrite {
  readonly site: Site;
  /** Replaces the `void`, or the name of the struct or typedef. */
  readonly specifier: string;
  readonly dropsConst: boolean;
  /** Replaces the star of a `void *`. */
  readonly stars?: string;
}

function sameSpecifier(a: Rewrite | undefined, b: Rewrite | undefined, original: string): boolean {
  return (a?.specifier ?? original) === (b?.specifier ?? original) && !a?.dropsConst === !b?.dropsConst;
}

/** The file's tokens as written, and the position of `token` in them. */
function locate(token: Token): { tokens: readonly Token[]; index: number } {
  const tokens = lexFile(token.file);
  let [low, high] = [0, tokens.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (tokens[middle].start < token.start) low = middle + 1;
    else high = middle;
  }
  return { tokens, index: low };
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

function specifierEdits({ site: { token }, specifier, dropsConst }: Rewrite): Edit[] | undefined {
  const span = specifier.endsWith('*') ? withBlanksAfter(token) : token;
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

function starEdits({ site, stars }: Rewrite): Edit[] {
  if (site.kind !== 'void' || stars === undefined || stars === '*') return [];
  if (stars !== '') return [replace(site.star, stars)];
  const { file, end } = site.star;
  let { start } = site.star;
  // `(void *)` loses its blank with its star. `void *p` keeps it.
  if (/[\s),>[]/.test(file.text.charAt(end)))
    while (start > site.token.end && /[ \t]/.test(file.text[start - 1])) start--;
  return [replace({ file, start, end }, start === site.token.end && /[\w(]/.test(file.text.charAt(end)) ? ' ' : '')];
}

function specifiersAfter({ first, last }: Specifiers, rewrite: Rewrite | undefined): string | undefined {
  const span = across(first, last);
  const edits = rewrite ? specifierEdits(rewrite) : [];
  if (!edits) return undefined;
  let text = textOf(span);
  for (const { start, end, text: inserted } of edits.sort((a, b) => b.start - a.start)) {
    text = text.slice(0, start - span.start) + inserted + text.slice(end - span.start);
  }
  return text.endsWith('*') ? text : `${text} `;
}

function split(rewrites: readonly Rewrite[]): Edit[] | undefined {
  const { specifiers, token } = rewrites[0].site;
  const commas = commasOf(specifiers);
  if (!commas || rewrites.some(({ site }) => !declaredBy(site) || !isPlain(declaredBy(site)!, site.token)))
    return undefined;
  const wanted: (Rewrite | undefined)[] = [];
  for (const rewrite of rewrites) {
    const index = commas.filter(({ start }) => start < declaredBy(rewrite.site)!.start).length;
    if (wanted[index] && !sameSpecifier(wanted[index], rewrite, token.text)) return undefined;
    wanted[index] = rewrite;
  }
  const edits = wanted[0] ? specifierEdits(wanted[0]) : [];
  for (const [index, comma] of commas.entries()) {
    const [before, after] = [wanted[index], wanted[index + 1]];
    if (sameSpecifier(before, after, token.text) && !after?.specifier.endsWith('*')) continue;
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

/** The edits for all the sites of one spelling, or nothing if they cannot all have their way. */
export function editSpelling(rewrites: readonly Rewrite[]): Edit[] | undefined {
  const [first] = rewrites;
  const { specifiers, token } = first.site;
  const stars = new Map<string, Rewrite>();
  for (const rewrite of rewrites) {
    if (rewrite.site.kind !== 'void') continue;
    const key = keyOf(rewrite.site.star);
    if ((stars.get(key) ?? rewrite).stars !== rewrite.stars) return undefined;
    stars.set(key, rewrite);
  }
  const declared = new Set(rewrites.map(({ site }) => declaredBy(site)?.start));
  const coversAll = first.site.kind === 'named' || declared.size >= specifiers.declarators;
  const agree =
    rewrites.every((rewrite) => sameSpecifier(rewrite, first, token.text)) &&
    (coversAll || sameSpecifier(first, undefined, token.text)) &&
    !(specifiers.declarators > 1 && first.specifier.endsWith('*'));
  const edits = agree ? specifierEdits(first) : specifiers.declarators > 1 ? split(rewrites) : undefined;
  return edits && [...edits, ...[...stars.values()].flatMap(starEdits)];
}
