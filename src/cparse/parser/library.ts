// Lays the dialect's signatures for the C library over the declarations of a unit.
import { isArithmetic } from '../../types/arithmetic.js';
import { intType, longType, sizeType } from '../../types/build.js';
import type { LibraryEntry } from '../../types/library/entry.js';
import { libraryEntry } from '../../types/library/index.js';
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

function readSignature(unit: Unit, tokens: readonly Token[]): Type | undefined {
  const errors: Unit['errors'] = [];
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
  let type = unit.signatures.get(entry.name);
  if (!type && entry.signature) {
    type = readSignature(unit, tokensOf(entry, entry.signature));
    if (type) unit.signatures.set(entry.name, type);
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

/** The library's entry for a name, unless the project has something of its own by that name. */
export function overlayOf(p: Parser, variable: Variable, { declarations }: Linked): Overlay | undefined {
  const entry = variable.linkage === 'external' ? libraryEntry(variable.name) : undefined;
  if (!entry || (!p.dialect && (entry.intrinsic === 'rmalloc' || entry.intrinsic === 'rcalloc'))) return undefined;
  const byHand = declarations.filter((declaration) => !declaration.implicit && !isSystem(declaration));
  if (byHand.some(({ defines, type }) => defines || isAnnotated(type))) return undefined;
  const signature = p.dialect || byHand.length > 0 ? signatureOf(p.unit, entry) : undefined;
  // A copy of the library's prototype would need the types that the signature needs.
  if (entry.signature && !signature && byHand.some(({ type }) => type.kind === 'function' && type.prototyped))
    return undefined;
  if (signature && !byHand.every(({ type }) => resembles(type, signature))) return undefined;
  if (signature && (signature.kind === 'function') !== (variable.type.kind === 'function')) return undefined;
  return { entry, type: p.dialect ? signature : undefined };
}
