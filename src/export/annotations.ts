// Takes the dialect out of declarations, going by what the parser saw written.
import { lineEnd, lexFile, startsDirective } from '../cparse/lex.js';
import type { SourceFile, Token } from '../source/token.js';
import type { TranslationUnit, WrittenDeclarator } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { groupBy } from '../util/collections.js';
import { isWordKind } from './c-types.js';
import type { Rewrite } from './rewrite.js';
import { gap, voidPointer } from './spacing.js';
import type { Section } from './support.js';
import { closerOf, innerSpan, through, tokensIn } from './text.js';

export const builtInTypes = new Map<string, { readonly text: string; readonly section?: Section }>([
  ['tag_t', { text: 'unsigned' }],
  ['sizeof_t', { text: 'size_t', section: 'types' }],
  ['region_t', { text: `cyc_region *${gap}`, section: 'regions' }],
  ['lock_t', { text: `cyc_lock *${gap}`, section: 'locks' }],
]);

export function replaceBuiltInType(out: Rewrite, token: Token): void {
  const { text, section } = builtInTypes.get(token.text)!;
  out.replace(token, text);
  if (section) out.need(section, token);
}

function replaceSigils(out: Rewrite, type: Type): void {
  if (type.alias) return;
  if (type.kind === 'array') replaceSigils(out, type.of);
  if (type.kind === 'function') replaceSigils(out, type.result);
  if (type.kind !== 'pointer') return;
  const sigil = type.site?.token;
  if (sigil?.text === '?' || sigil?.text === '@') out.replace(sigil, '*');
  replaceSigils(out, type.to);
}

/** The declarators share one type. Where that becomes a pointer, each needs a star of its own. */
function replaceBase(out: Rewrite, shared: readonly WrittenDeclarator[]): void {
  const [{ base, specifiers }] = shared;
  const token = specifiers.typeToken;
  if (!token?.file.dialect || base.alias) return;
  if (base.kind === 'variable' && token.kind === 'type-variable') {
    if (!isWordKind(base.variable.kind)) return out.replace(token, 'void');
    const before = tokensIn({ ...token, start: Math.max(0, token.start - 12), end: token.start }).at(-1);
    // The qualifier belongs to the pointer, and so moves behind the star.
    if (before?.text === 'const') out.replace(through(before, token), `void *const${gap}`);
    else out.replace(token, voidPointer);
  } else if (builtInTypes.has(token.text)) {
    replaceBuiltInType(out, token);
    if (base.kind !== 'handle' && base.kind !== 'lock') return;
  } else return;
  for (const { declarator } of shared.slice(1)) {
    const span = declarator && innerSpan(declarator);
    if (span) out.wrap(span, 'star', '*');
  }
}

const ownAttributes = /^_*(?:initializes|acquires|releases)_*$/;

/** They tell the checker that a hook allocates. gcc warns of `malloc` on a pointer. */
const hookAttributes = /^_*(?:malloc|alloc_size)_*$/;

/** `at` is the index of `__attribute__`. */
function removeAttributes(out: Rewrite, tokens: readonly Token[], at: number, names: RegExp): void {
  const close = tokens[at + 2]?.text === '(' ? closerOf(tokens, at + 2) : -1;
  const own: [number, number][] = [];
  let others = false;
  for (let index = at + 3; index < close; index++) {
    const last = tokens[index + 1].text === '(' ? closerOf(tokens, index + 1) : index;
    if (names.test(tokens[index].text)) own.push([index, last]);
    else others ||= tokens[index].text !== ',';
    index = last;
  }
  if (own.length > 0 && !others && tokens[close + 1]) out.drop(through(tokens[at], tokens[close + 1]));
  // C allows an empty attribute between commas.
  else for (const [first, last] of own) out.drop(through(tokens[first], tokens[last]));
}

function removeHookAttributes(out: Rewrite, { type, declarator }: WrittenDeclarator): void {
  const span = declarator && type.kind === 'pointer' && type.to.kind === 'function' ? innerSpan(declarator) : undefined;
  if (!span?.file.dialect) return;
  const tokens = tokensIn({ ...span, end: span.end + 200 });
  const at = tokens.findIndex(
    ({ text, start }) => text === '__attribute__' || (start >= span.end && /^[,;=)]$/.test(text)),
  );
  if (tokens[at]?.text === '__attribute__') removeAttributes(out, tokens, at, hookAttributes);
}

export function removeAnnotations(out: Rewrite, { written }: TranslationUnit): void {
  for (const annotation of written.annotations) {
    const span = innerSpan(annotation);
    if (span) out.drop(span);
    else out.refuse(annotation.first, 'this annotation is put together from several macros');
  }
  for (const declarator of written.declarators) {
    replaceSigils(out, declarator.type);
    removeHookAttributes(out, declarator);
  }
  for (const shared of groupBy(written.declarators, ({ specifiers }) => specifiers).values()) replaceBase(out, shared);
}

/** The pragma, the attributes that only the checker knows, and includes of `.cyc` files. All are plain from the tokens, active or not. */
export function removeMarks(out: Rewrite, file: SourceFile): void {
  const tokens = lexFile(file);
  for (const [index, token] of tokens.entries()) {
    if (token.text === '__attribute__') removeAttributes(out, tokens, index, ownAttributes);
    else if (startsDirective(token) && tokens[index + 1]?.text === 'pragma' && tokens[index + 2]?.text === 'cyclone') {
      out.drop(through(token, tokens[lineEnd(tokens, index) - 1]));
    } else if (tokens[index - 1]?.text === 'include' && token.text.endsWith('.cyc"')) {
      out.replace(token, token.text.replace(/yc"$/, '"'));
    }
  }
}
