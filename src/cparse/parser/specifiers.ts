// The part of a declaration before its declarators.
import {
  boolType,
  floatType,
  integerType,
  intType,
  qualified,
  type Qualifiers,
  unqualified,
} from '../../types/build.js';
import type { Mutable } from '../../types/elaborate/context.js';
import { refreshed } from '../../types/elaborate/places.js';
import type { Attribute, Expression, Specifiers } from '../../types/tree.js';
import type { Type, Typedef } from '../../types/type.js';
import { hasDialectSyntax } from '../../source/file.js';
import type { Token } from '../../source/token.js';
import { type Application, dialectConstructor, parseApplication } from './applications.js';
import { joinAttributes, noAttributes, parseAlignas, parseAttributes } from './attributes.js';
import { parseTypeName } from './declarators.js';
import { parseEnum } from './enums.js';
import { parseExpression } from './expressions.js';
import { storageKeywords, typeKeywords } from './keywords.js';
import { isPlainArithmetic, type Parser } from './parser.js';
import { annotationAt } from './pointers.js';
import { parseRecord } from './records.js';
import { parseTypeVariable } from './terms.js';
import { rejectUnsupported } from './unsupported.js';

export interface DeclarationSpecifiers extends Mutable<Qualifiers> {
  readonly node: Mutable<Specifiers>;
  base: Type | Application;
  storage: string | undefined;
  threadLocal: boolean;
  /** `__auto_type` */
  deduced: boolean;
  unsafe: Token | undefined;
  attributes: readonly Attribute[];
}

const floatNames = `_Float16 _Float32 _Float64 _Float128 _Float32x _Float64x _Float128x __float80 __float128 __fp16 __bf16
  _Decimal32 _Decimal64 _Decimal128`;

/** The compiler's own type names. Headers may declare them for a compiler that lacks them. */
const builtinTypes = new Map<string, Type>([
  ['__builtin_va_list', { kind: 'opaque', spelling: '__builtin_va_list', size: process.arch === 'x64' ? 24 : 32 }],
  ['__builtin_sysv_va_list', { kind: 'opaque', spelling: '__builtin_va_list', size: 24 }],
  ['__builtin_ms_va_list', { kind: 'opaque', spelling: '__builtin_ms_va_list', size: 8 }],
  ['__int128_t', integerType('__int128', false)],
  ['__uint128_t', integerType('__int128', true)],
  ...floatNames.split(/\s+/).map((name): [string, Type] => [name, floatType(name, false)]),
]);

function typeNamed(p: Parser, token: Token): Typedef | Type | undefined {
  const meaning = p.names.lookup(token.text);
  if (meaning) return meaning.kind === 'typedef' ? meaning.typedef : undefined;
  return builtinTypes.get(token.text) ?? dialectConstructor(p, token);
}

export function startsTypeName(p: Parser, distance: number): boolean {
  const token = p.peek(distance);
  if (token.kind !== 'identifier') return token.kind === 'type-variable' || annotationAt(p, distance) === 'tagged';
  const keyword = p.keywordOf(token);
  if (keyword) return typeKeywords.has(keyword);
  return typeNamed(p, token) !== undefined && !(hasDialectSyntax(token.file) && p.peek(distance + 1).text === '{');
}

export function startsDeclaration(p: Parser, distance: number): boolean {
  return storageKeywords.has(p.keywordOf(p.peek(distance)) ?? '') || startsTypeName(p, distance);
}

// qualifier = "const" | "volatile" | "_Atomic" | "restrict" | "_Nullable"
/** Reads a qualifier into `qualifiers`, if one is next. */
export function acceptQualifier(p: Parser, qualifiers: Mutable<Qualifiers>): boolean {
  const { keyword } = p;
  if (keyword === 'const') qualifiers.isConst = true;
  else if (keyword === 'volatile') qualifiers.isVolatile = true;
  else if (keyword === '_Atomic') qualifiers.isAtomic = true;
  else if (keyword !== 'restrict' && keyword !== '_Nullable') return false;
  p.next();
  return true;
}

/** The words of an arithmetic type, in any order. */
interface Words {
  main: string | undefined;
  sign: string | undefined;
  longs: number;
  short: boolean;
  complex: boolean;
}

function arithmeticType(p: Parser, { main, sign, longs, short, complex }: Words): Type | undefined {
  const unsigned = sign === 'unsigned';
  const sized = short || longs > 0;
  if (main === 'float' || main === 'double' || (complex && !main && !sign && !sized)) {
    if (sign || short || longs > (main === 'float' ? 0 : 1)) return undefined;
    return floatType(longs > 0 ? 'long double' : (main ?? 'double'), complex);
  }
  if (main === 'char' && !sized) return sign ? integerType('signed char', unsigned) : p.unit.char;
  if (main === '_Bool' && !sized && !sign) return boolType;
  if (main === '__int128' && !sized) return integerType('__int128', unsigned);
  if ((main && main !== 'int') || longs > (short ? 0 : 2)) return undefined;
  return integerType(short ? 'short' : longs === 2 ? 'long long' : longs === 1 ? 'long' : 'int', unsigned);
}

function isVariablyModified(type: Type): boolean {
  if (type.kind === 'pointer') return isVariablyModified(type.to);
  return type.kind === 'array' && (type.variableLength !== undefined || isVariablyModified(type.of));
}

/** The variable lengths that a type name spells. A typedef's were computed where it stands. */
function writtenLengths(type: Type): Expression[] {
  if (type.alias || (type.kind !== 'pointer' && type.kind !== 'array')) return [];
  if (type.kind === 'pointer') return writtenLengths(type.to);
  return [...(type.variableLength ? [type.variableLength] : []), ...writtenLengths(type.of)];
}

// typeof = ("typeof" | "typeof_unqual") "(" (type-name | expression) ")"
function parseTypeof(p: Parser): Type {
  const dropsQualifiers = p.keywordOf(p.next()) === 'typeof_unqual';
  p.expect('(');
  let type: Type;
  if (startsTypeName(p, 0)) {
    type = parseTypeName(p).type;
    if (!p.unsafe) p.hidden.push(...writtenLengths(type).filter((length) => !isPlainArithmetic(length)));
  } else {
    const operand = refreshed(p, parseExpression(p));
    type = operand.type;
    if (isVariablyModified(type)) p.hide(operand);
    else p.detach(operand);
  }
  p.expect(')');
  return dropsQualifiers ? unqualified(type) : type;
}

// atomic = "_Atomic" "(" type-name ")"
function parseAtomic(p: Parser): Type {
  p.seek(p.index + 2);
  const { type } = parseTypeName(p);
  p.expect(')');
  return qualified(type, { isAtomic: true });
}

// typedef-use = typedef-name application "@raw"?
/** `@raw` after the name makes this one use of a pointer typedef raw. */
function parseTypedefUse(p: Parser, typedef: Typedef, name: Token, node: Specifiers): Application {
  const application = parseApplication(p, typedef, name, node);
  if (p.halfClosed || annotationAt(p, 0) !== 'raw') return application;
  const { type } = typedef;
  if (type.kind !== 'pointer' || type.form === 'fat') {
    const why = type.kind === 'pointer' ? 'a fat pointer, whose layout a raw one lacks' : 'not a pointer';
    const hint =
      type.kind === 'pointer'
        ? 'spell the pointer out, with `*@raw`'
        : `for a pointer to it, write \`${name.text} *@raw\``;
    p.fail('syntax/annotation', p.token, `\`@raw\` cannot follow \`${name.text}\`, which is ${why}`, hint);
  }
  p.annotation(p.next(), p.next());
  return { ...application, raw: true };
}

// whole-type = "void" | record | enum | typeof | atomic | variable | typedef-use
/** A specifier that is a whole type by itself, if one is next. */
function parseWholeType(
  p: Parser,
  keyword: string | undefined,
  node: Specifiers,
  tagged: Token | undefined,
): Type | Application | undefined {
  const { token } = p;
  switch (keyword) {
    case 'void':
      return { kind: 'void', token: p.next() };
    case 'struct':
    case 'union':
      return parseRecord(p, node, tagged);
    case 'enum':
      return parseEnum(p);
    case 'typeof':
    case 'typeof_unqual':
      return parseTypeof(p);
    case '_Atomic':
      return p.peek(1).text === '(' ? parseAtomic(p) : undefined;
    case undefined: {
      if (token.kind === 'type-variable') return parseTypeVariable(p);
      const named = token.kind === 'identifier' ? typeNamed(p, token) : undefined;
      if (!named) return undefined;
      p.next();
      return 'kind' in named ? named : parseTypedefUse(p, named, token, node);
    }
    default:
      return undefined;
  }
}

// type-word = "char" | "int" | "float" | "double" | "_Bool" | "__int128" | "signed" | "unsigned" | "long" | "short"
function acceptWord(p: Parser, keyword: string | undefined, words: Words): boolean {
  switch (keyword) {
    case 'char':
    case 'int':
    case 'float':
    case 'double':
    case '_Bool':
    case '__int128':
      if (words.main) failSecondType(p);
      words.main = keyword;
      break;
    case 'signed':
    case 'unsigned':
      if (words.sign) failSecondType(p);
      words.sign = keyword;
      break;
    case 'long':
      words.longs++;
      break;
    case 'short':
      words.short = true;
      break;
    default:
      return false;
  }
  p.next();
  return true;
}

function failSecondType(p: Parser): never {
  const message = `\`${p.token.text}\` cannot follow another type in one declaration`;
  return p.fail('syntax/expected', p.token, message, p.previous.text === '}' ? 'add `;` after the `}`' : undefined);
}

// modifier = storage-class | "_Thread_local" | "_Noreturn" | "inline" | "__extension__" | attributes | alignas
//          | qualifier
/** Reads a specifier that says nothing of the type, if one is next. */
function acceptModifier(p: Parser, keyword: string | undefined, specifiers: DeclarationSpecifiers): boolean {
  const add = (attributes: readonly Attribute[]): boolean => {
    specifiers.attributes = joinAttributes(specifiers.attributes, attributes);
    return true;
  };
  switch (keyword) {
    case 'typedef':
    case 'extern':
    case 'static':
    case 'auto':
    case 'register':
      if (specifiers.storage) p.unexpected('one storage class at most');
      specifiers.storage = keyword;
      if (keyword === 'typedef' && p.collector) p.collector.binder = 'typedef';
      break;
    case '_Thread_local':
      specifiers.threadLocal = true;
      break;
    case '_Noreturn':
      add([{ first: p.token, last: p.token, name: 'noreturn', args: [] }]);
      break;
    case 'inline':
    case '__extension__':
      break;
    case '__attribute__':
      return add(parseAttributes(p));
    case '_Alignas':
      return add([parseAlignas(p)]);
    case undefined:
      return p.is('[') && p.peek(1).text === '[' && add(parseAttributes(p));
    default:
      return acceptQualifier(p, specifiers);
  }
  p.next();
  return true;
}

/** A name where a type should be, followed by what could only be a declarator. */
function rejectUnknownType(p: Parser): void {
  rejectUnsupported(p);
  const next = p.peek(1);
  const isPointer =
    next.text === '*' ||
    (hasDialectSyntax(next.file) && (next.text === '?' || (next.text === '@' && !annotationAt(p, 1))));
  if (p.isName(p.token) && (isPointer || p.isName(next) || typeKeywords.has(p.keywordOf(next) ?? ''))) {
    if (p.keywordOf(next) !== '__attribute__') failUnknownType(p);
  }
}

export function failUnknownType(p: Parser): never {
  const { text } = p.token;
  const tag = p.tags.lookup(text);
  const hint = tag
    ? `write \`${tag.kind === 'enum' ? 'enum' : tag.record.keyword} ${text}\``
    : 'include the header that declares it, or pass the `-I` and `-D` flags of your build';
  return p.fail('syntax/unknown-type', p.token, `\`${text}\` is not the name of a type`, hint);
}

// specifiers = (whole-type | type-word | "_Complex" | "__auto_type" | "@tagged" | "@unsafe" | modifier)*
export function parseSpecifiers(p: Parser): DeclarationSpecifiers {
  const start = p.index;
  const first = p.token;
  const node: Mutable<Specifiers> = {
    first,
    last: first,
    empty: false,
    implicitInt: false,
    typeToken: undefined,
    declarators: 0,
  };
  const specifiers: DeclarationSpecifiers = {
    node,
    base: intType,
    storage: undefined,
    threadLocal: false,
    deduced: false,
    unsafe: undefined,
    attributes: noAttributes,
    isConst: false,
    isVolatile: false,
    isAtomic: false,
  };
  const words: Words = { main: undefined, sign: undefined, longs: 0, short: false, complex: false };
  let whole: Type | Application | undefined;
  let hasWords = false;
  let tagged: Token | undefined;
  for (;;) {
    const { token, keyword } = p;
    if (!whole && !hasWords && (whole = parseWholeType(p, keyword, node, tagged))) node.typeToken ??= token;
    else if (!whole && acceptWord(p, keyword, words)) {
      hasWords = true;
      node.typeToken ??= token;
    } else if (keyword === '_Complex') {
      words.complex = true;
      node.typeToken ??= token;
      p.next();
    } else if (keyword === '__auto_type') {
      specifiers.deduced = true;
      whole = intType;
      node.typeToken ??= p.next();
    } else if (token.text === '@') {
      const word = annotationAt(p, 0);
      const follower = p.peek(2);
      if (word === 'tagged' && p.keywordOf(follower) === 'union') tagged = token;
      else if (word === 'unsafe' && (!node.typeToken || !/^[;,=()[]$/.test(follower.text))) specifiers.unsafe = token;
      else break;
      p.seek(p.index + 2);
      p.annotation(token);
    } else if (!acceptModifier(p, keyword, specifiers)) {
      if (keyword && typeKeywords.has(keyword)) failSecondType(p);
      break;
    }
  }

  if (!node.typeToken) rejectUnknownType(p);
  node.empty = p.index === start;
  node.implicitInt = !node.typeToken;
  node.last = node.empty ? first : p.previous;
  const base =
    whole ??
    arithmeticType(p, words) ??
    p.fail('syntax/expected', node.typeToken ?? first, 'these words do not make a type');
  specifiers.base = words.complex && base.kind === 'float' ? { ...base, complex: true } : base;
  return specifiers;
}
