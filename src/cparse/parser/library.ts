// Lays the dialect's signatures for the C library over the declarations of a unit.
import { isArithmetic } from '../../types/arithmetic.js';
import { intType, longType, sizeType } from '../../types/build.js';
import { sizeOf } from '../../types/layout.js';
import type { LibraryEntry } from '../../types/library/entry.js';
import { libraryVariants } from '../../types/library/index.js';
import { printType } from '../../types/print.js';
import { forEachTerm, isType } from '../../types/substitute.js';
import type { Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { lexFile } from '../lex.js';
import { useSite } from '../../source/spelling.js';
import type { SourceFile, Token } from '../../source/token.js';
import { parseSignature } from './declarations.js';
import { Parser } from './parser.js';
import type { Linked, Unit } from './unit.js';

/** For a unit that calls the library without including its headers. */
const standardTypes = new Map<string, Type>([
  ['size_t', sizeType],
  ['uintmax_t', sizeType],
  ['ssize_t', longType],
  ['off_t', longType],
  ['time_t', longType],
  ['intmax_t', longType],
  ['wchar_t', intType],
]);

const signatureTokens = new WeakMap<LibraryEntry, readonly Token[]>();

function tokensOf(entry: LibraryEntry, text: string): readonly Token[] {
  let tokens = signatureTokens.get(entry);
  if (!tokens) {
    const file: SourceFile = { path: '<C library>', text, system: true, dialect: true };
    const words = lexFile(file);
    signatureTokens.set(entry, (tokens = [...words, { ...words[words.length - 1], kind: 'end', text: '' }]));
  }
  return tokens;
}

function readSignature(unit: Unit, tokens: readonly Token[], errors: Unit['errors']): Type | undefined {
  const p = new Parser({ ...unit, errors, systemRecords: [] }, tokens);
  p.dialect = p.system = true;
  p.enterScope();
  for (const token of tokens) {
    const type = standardTypes.get(token.text);
    const meaning = type && p.names.lookup(token.text);
    if (type && !(meaning?.kind === 'typedef' && meaning.typedef.token.file.system)) {
      p.names.declare(token.text, { kind: 'typedef', typedef: { name: token.text, token, parameters: [], type } }, 0);
    }
  }
  let type: Type | undefined;
  p.attempt(() => (type = parseSignature(p)));
  return errors.length === 0 ? type : undefined;
}

/** Absent when the entry has none, or names a type that the unit has not declared. */
export function signatureOf(unit: Unit, entry: LibraryEntry): Type | undefined {
  if (!entry.signature) return undefined;
  let type = unit.signatures.get(entry.signature);
  if (!type) {
    type = readSignature(unit, tokensOf(entry, entry.signature), []);
    if (type) unit.signatures.set(entry.signature, type);
  }
  return type;
}

function isSystem(variable: Variable): boolean {
  return useSite(variable.token).file.system;
}

/** Whether the type says what only the dialect can, which a copy of a C library prototype would not. */
function isAnnotated(type: Type): boolean {
  let annotated = false;
  forEachTerm(type, (term) => {
    if (term.kind === 'pointer' ? term.form === 'fat' || term.notNull : term.kind === 'variable' && isType(term))
      annotated = true;
  });
  return annotated;
}

function isOwn(declaration: Variable): boolean {
  return !declaration.implicit && !isSystem(declaration) && (declaration.defines || isAnnotated(declaration.type));
}

function isWrittenRaw({ type }: Variable): boolean {
  return type.kind === 'pointer' && type.site?.written.raw === true;
}

/** Whether the name that was just read, or something that it leads to, is assigned, stepped or has its address taken. */
function isChanged(p: Parser): boolean {
  let [before, after] = [-2, 0];
  while (['(', '*'].includes(p.peek(before).text)) before--;
  for (let depth = 0; depth > 0 || [')', '['].includes(p.peek(after).text); after++) {
    const { text, kind } = p.peek(after);
    if (kind === 'end') break;
    depth += Number(text === '[') - Number(text === ']');
  }
  return ['&', '++', '--'].includes(p.peek(before).text) || /^(?:[-+]?=|\+\+|--)$/.test(p.peek(after).text);
}

/** Whether a declaration written by hand could be of the library's function or object. */
function resembles(declared: Type, signature: Type): boolean {
  if (declared.kind !== 'function' || signature.kind !== 'function') {
    return (
      (declared.kind === 'function') === (signature.kind === 'function') &&
      isArithmetic(declared) === isArithmetic(signature)
    );
  }
  if (!declared.prototyped) return true;
  const wanted = signature.parameterTypes;
  return (
    declared.variadic === signature.variadic &&
    declared.parameterTypes.length === wanted.length &&
    declared.parameterTypes.every((type, index) => isArithmetic(type) === isArithmetic(wanted[index]))
  );
}

export interface Overlay {
  readonly entry: LibraryEntry;
  /** The dialect signature, in dialect code. */
  readonly type: Type | undefined;
}

/** Whether the two are called alike: pointers meet pointers, and numbers meet numbers of their size. */
function agrees(declared: Type, signature: Type): boolean {
  if (declared.kind !== 'function' || signature.kind !== 'function') return declared.kind === signature.kind;
  const alike = (theirs: Type, ours: Type): boolean => {
    // glibc takes a socket's address as a transparent union of pointers.
    if (ours.kind === 'pointer')
      return theirs.kind === 'pointer' || (theirs.kind === 'record' && theirs.record.keyword === 'union');
    return theirs.kind === ours.kind && sizeOf(theirs) === sizeOf(ours);
  };
  const wanted = signature.parameterTypes;
  return (
    alike(declared.result, signature.result) &&
    declared.variadic === signature.variadic &&
    declared.parameterTypes.length === wanted.length &&
    declared.parameterTypes.every((type, index) => alike(type, wanted[index]))
  );
}

/** A name such as `connect` or `error` is the library's only where a system header says so, and the unit does not define it. */
function lenientOverlay(p: Parser, variants: readonly LibraryEntry[], { declarations }: Linked): Overlay | undefined {
  const declared = declarations.find(isSystem);
  if (!declared || declarations.some(isOwn)) return undefined;
  for (const entry of variants) {
    const type = signatureOf(p.unit, entry);
    if (type && agrees(declared.type, type)) return { entry, type: p.dialect ? type : undefined };
  }
  return undefined;
}

/** A project's own signature must agree with the header. If it does not, that is an error at the signature. */
function statedOverlay(
  p: Parser,
  entry: LibraryEntry,
  variable: Variable,
  { declarations }: Linked,
): Overlay | undefined {
  if (declarations.some(isOwn)) return undefined;
  const type = signatureOf(p.unit, entry);
  if (type && !variable.implicit && agrees(variable.type, type)) return { entry, type: p.dialect ? type : undefined };
  if (!p.dialect || variable.implicit || !entry.stated) return undefined;
  const errors: Unit['errors'] = [];
  if (!type) readSignature(p.unit, tokensOf(entry, entry.signature!), errors);
  const { file, start } = entry.stated;
  const fault = errors.at(0)?.diagnostic;
  const at = { file, start: start + (fault?.at.start ?? 0), end: start + (fault?.at.end ?? 1) };
  const message = fault
    ? `the signature of \`${entry.name}\` cannot be read: ${fault.message}`
    : `the signature of \`${entry.name}\` does not agree with its declaration, \`${printType(variable.type)}\``;
  const related = [{ at: useSite(p.previous), message: 'it is used here' }];
  p.unit.errors.push({ tokenIndex: p.index, diagnostic: { code: 'type/signature', at, message, related } });
  return undefined;
}

/** The library's entry for a name, unless the project has something of its own by that name. */
export function overlayOf(p: Parser, variable: Variable, linked: Linked): Overlay | undefined {
  if (variable.linkage !== 'external') return undefined;
  const stated = p.unit.library?.get(variable.name);
  if (stated) return statedOverlay(p, stated, variable, linked);
  const variants = libraryVariants(variable.name);
  const entry = variants.at(0);
  if (entry?.lenient) return lenientOverlay(p, variants, linked);
  const { declarations } = linked;
  if (!entry || (!p.dialect && (entry.intrinsic === 'rmalloc' || entry.intrinsic === 'rcalloc'))) return undefined;
  const byHand = declarations.filter((declaration) => !declaration.implicit && !isSystem(declaration));
  if (byHand.some(isOwn)) return undefined;
  if (entry.readOnly && (isChanged(p) || byHand.some(isWrittenRaw))) return { entry, type: undefined };
  const signature = p.dialect || byHand.length > 0 ? signatureOf(p.unit, entry) : undefined;
  // A copy of the library's prototype would need the types that the signature needs.
  if (entry.signature && !signature && byHand.some(({ type }) => type.kind === 'function' && type.prototyped))
    return undefined;
  if (signature && !byHand.every(({ type }) => resembles(type, signature))) return undefined;
  if (signature && (signature.kind === 'function') !== (variable.type.kind === 'function')) return undefined;
  return { entry, type: p.dialect ? signature : undefined };
}
