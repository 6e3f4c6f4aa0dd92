// Reads code that `#if` leaves out and that other flags may compile. It has no tree, so this goes by its tokens.
import { lexFile, lineEnd, startsDirective } from '../cparse/lex.js';
import { skippedEverywhere } from '../cparse/skipped.js';
import type { Branch } from '../ir/annotations.js';
import { useSite } from '../source/spelling.js';
import type { Edit, SourceFile, Span, Token } from '../source/token.js';
import type { Program } from '../types/program.js';
import { groupBy } from '../util/collections.js';
import { insertAfter, insertBefore } from './edits.js';
import { across, contains, firstAtOrAfter } from './layout.js';

const NEVER_BUILT = /^\s*#\s*(if|elif|ifdef)\b(\s*0\b|[^!|\n]*\b(__cplusplus|_?WIN(32|64)|_MSC_VER|_*MSDOS_*|_*VMS)\b)/;
const typeWords = /^(void|char|short|int|long|float|double|signed|unsigned|_Bool|const|volatile|\w+_t|FILE)$/;
const steps = new Set(['[', '++', '--', '+=', '-=', '+']);

function isNeverBuilt({ file: { text }, start }: Span): boolean {
  const conditions = text.slice(Math.max(0, start - 2000), start).match(/^[ \t]*#\s*(if|el|endif).*/gm) ?? [];
  const [previous = '', last = ''] = [conditions.at(-2), conditions.at(-1)];
  return NEVER_BUILT.test(last) || (/#\s*else/.test(last) && /#\s*if\s+1\s*(\/[*/].*)?$/.test(previous));
}

function codeIn({ file, start, end }: Span): Token[] {
  const all = lexFile(file);
  const code: Token[] = [];
  for (let index = firstAtOrAfter(all, start); index < all.length && all[index].start < end; index++) {
    if (startsDirective(all[index])) index = lineEnd(all, index) - 1;
    else code.push(all[index]);
  }
  return code;
}

function declaratorStars(tokens: readonly Token[], typedefs: ReadonlySet<string>): Token[] {
  const text = (index: number): string => tokens[index]?.text ?? '';
  const isType = (index: number): boolean =>
    typeWords.test(text(index)) || typedefs.has(text(index)) || /^(struct|union|enum)$/.test(text(index - 1));
  const stars = new Set<Token>();
  let inDeclaration = -1;
  let depth = 0;
  tokens.forEach((token, index) => {
    if ('([{'.includes(token.text)) depth++;
    else if (')]}'.includes(token.text)) depth--;
    if (token.text === ';' || token.text === '{' || depth < inDeclaration) inDeclaration = -1;
    else if (isType(index) && ['', ';', '{', '}'].includes(text(index - 1))) inDeclaration = depth;
    if (token.text !== '*' || text(index + 1) === '@') return;
    const before = text(index - 1);
    const isNested = before === '(' && (isType(index - 2) || stars.has(tokens[index - 2])) && text(index - 3) !== '(';
    if (
      isType(index - 1) ||
      stars.has(tokens[index - 1]) ||
      isNested ||
      text(index + 1) === ')' ||
      (before === ',' && depth === inDeclaration)
    )
      stars.add(token);
  });
  return [...stars];
}

/** Whether a function has no pointer, and no name but those that it declares as numbers. It is safe as it stands. */
function isArithmeticOnly(tokens: readonly Token[]): boolean {
  const words =
    /^(void|char|short|int|long|float|double|signed|unsigned|const|static|inline|return|if|else|while|for)$/;
  const declared = new Set(
    tokens.filter((_, index) => typeWords.test(tokens[index - 1]?.text ?? '')).map(({ text }) => text),
  );
  const isPlain = ({ kind, text }: Token): boolean =>
    kind === 'identifier'
      ? words.test(text) || declared.has(text)
      : kind !== 'string' && !['*', '[', '&', '...'].includes(text);
  return tokens.every(isPlain);
}

function atFileScope(tokens: readonly Token[]): Pick<Branch, 'definitions' | 'declared'> {
  const [definitions, declared]: Token[][] = [[], []];
  let [depth, start, isFunction] = [0, 0, false];
  tokens.forEach((token, index) => {
    const next = tokens[index + 1]?.text;
    if (
      depth === 0 &&
      token.kind === 'identifier' &&
      index > start &&
      next &&
      '([=;,'.includes(next) &&
      !token.text.startsWith('__')
    )
      declared.push(token);
    if ('([{'.includes(token.text)) depth++;
    else if (')]}'.includes(token.text)) depth--;
    if (depth !== 0) return;
    if (token.text === ')' && next === '{' && !tokens.slice(start, index).some(({ text }) => text === '='))
      isFunction = true;
    else if (token.text === ';' || (token.text === '}' && isFunction)) {
      if (isFunction && !isArithmeticOnly(tokens.slice(start, index))) definitions.push(tokens[start]);
      [start, isFunction] = [index + 1, false];
    }
  });
  // Its end is in active code.
  if (isFunction) definitions.push(tokens[start]);
  return { definitions, declared };
}

export function findBranches({ units }: Program, editable: (file: SourceFile) => boolean): Branch[] {
  const typedefs = new Set(units.flatMap((unit) => unit.typedefs.map(({ name }) => name)));
  const nodes = new Set(units.flatMap(({ declarations }) => declarations.filter(({ last }) => !last.file.system)));
  const extents = groupBy(
    [...nodes].map(({ first, last }) => across(useSite(first), useSite(last))),
    ({ file }) => file,
  );
  return [...skippedEverywhere(units)].flatMap(([file, spans]) =>
    (editable(file) ? spans : []).flatMap((at): Branch[] => {
      const tokens = isNeverBuilt(at) ? [] : codeIn(at);
      if (tokens.length === 0) return [];
      const isNested = extents.get(file)?.some((extent) => contains(extent, tokens[0]));
      const stars = declaratorStars(tokens, typedefs);
      const isStepped = (token: Token, index: number): boolean =>
        token.kind === 'identifier' &&
        !stars.includes(tokens[index - 1]) &&
        (steps.has(tokens[index + 1]?.text) || ['++', '--'].includes(tokens[index - 1]?.text));
      return [
        {
          at,
          stars,
          ...(isNested ? { definitions: [], declared: [] } : atFileScope(tokens)),
          moved: tokens.filter(isStepped),
          names: tokens.filter(({ kind }) => kind === 'identifier'),
          risk: stars[0] ?? tokens.find(({ text }) => /^_*asm_*$|^(malloc|va_arg|va_start)$/.test(text)),
        },
      ];
    }),
  );
}

/** Its pointers stay as they are in C, and so its functions are not safe code. */
export function branchEdits({ stars, definitions }: Branch): Edit[] {
  return [
    ...definitions.map((first) => insertBefore(first, '@unsafe ')),
    ...stars.map((star) => insertAfter(star, /[\w*(]/.test(star.file.text.charAt(star.end)) ? '@raw ' : '@raw')),
  ];
}
