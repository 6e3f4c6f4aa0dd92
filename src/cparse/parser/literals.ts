// Numbers, characters and strings.
import { integerBytes, wrapped } from '../../types/arithmetic.js';
import { arrayOf, floatType, integerType, intType, qualified, sizeType, unsignedType } from '../../types/build.js';
import type { Expression } from '../../types/tree.js';
import type { IntegerType } from '../../types/type.js';
import { decodeBytes } from '../../source/file.js';
import type { Token } from '../../source/token.js';
import { masked } from '../charsets.js';
import type { Language } from '../language.js';
import type { Parser } from './parser.js';

const integerPattern = /^(0[xX][\da-fA-F]+|0[bB][01]+|0[0-7]*|[1-9]\d*)([uU]?(?:l|L|ll|LL)?|(?:l|L|ll|LL)[uU])$/;
const decimalPattern = /^((?:\d+\.\d*|\.\d+)(?:e[+-]?\d+)?|\d+e[+-]?\d+|\d+(?=[ij]$))(\w*)$/;
const hexadecimalPattern = /^0x([\da-f]*)\.?([\da-f]*)p([+-]?\d+)(\w*)$/;

const floatSuffixes = new Map([
  ['', 'double'],
  ['d', 'double'],
  ['f', 'float'],
  ['l', 'long double'],
  ['w', '__float80'],
  ['q', '__float128'],
  ['df', '_Decimal32'],
  ['dd', '_Decimal64'],
  ['dl', '_Decimal128'],
  ...['16', '32', '64', '128', '32x', '64x'].map((width): [string, string] => [`f${width}`, `_Float${width}`]),
]);

function integerLiteralType(value: bigint, decimal: boolean, suffix: string): IntegerType {
  if (suffix === '' && value <= 0x7fffffffn) return intType;
  const names = (['int', 'long', 'long long'] as const).slice(suffix.replace('u', '').length);
  const signs = suffix.includes('u') ? [true] : decimal ? [false] : [false, true];
  const candidates = names.flatMap((name) => signs.map((unsigned) => integerType(name, unsigned)));
  return candidates.find((type) => wrapped(value, type) === value) ?? sizeType;
}

function floatLiteral(token: Token): Expression | undefined {
  const text = token.text.toLowerCase();
  const hexadecimal = hexadecimalPattern.exec(text);
  const suffix = (hexadecimal ?? decimalPattern.exec(text))?.at(-1);
  const real = suffix?.replace(/^[ij]|[ij]$/, '');
  const name = real === undefined ? undefined : floatSuffixes.get(real);
  if (!name) return undefined;
  const type = floatType(name, real !== suffix);
  const [, whole, fraction, exponent] = hexadecimal ?? [];
  const value = hexadecimal
    ? parseInt(whole + fraction, 16) * 2 ** (Number(exponent) - 4 * fraction.length)
    : parseFloat(text);
  return { kind: 'float', first: token, last: token, type, value: type.complex ? undefined : value };
}

export function parseNumber(p: Parser): Expression {
  const token = p.next();
  const { text } = token;
  const small = text.length < 10 ? Number(text) : NaN;
  if (Number.isInteger(small) && String(small) === text) {
    return { kind: 'integer', first: token, last: token, type: intType, value: BigInt(small) };
  }
  const integer = integerPattern.exec(text);
  if (!integer)
    return floatLiteral(token) ?? p.fail('syntax/literal', token, `\`${decodeBytes(text)}\` is not a valid number`);
  const [, digits, suffix] = integer;
  const value = BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
  const type = integerLiteralType(value, digits[0] !== '0', suffix.toLowerCase());
  return { kind: 'integer', first: token, last: token, type, value: wrapped(value, type) };
}

const simpleEscapes = new Map(Object.entries({ a: 7, b: 8, e: 27, E: 27, f: 12, n: 10, r: 13, t: 9, v: 11 }));
const piecePattern = /\\(?:([0-7]{1,3})|x([\da-fA-F]+)|u([\da-fA-F]{4})|U([\da-fA-F]{8})|([^]))|[^\\]+/g;

function prefixOf({ text }: Token): string {
  return text.slice(0, text.indexOf(text[text.length - 1]));
}

function elementType(p: Parser, prefix: string): IntegerType {
  if (prefix === 'L') {
    const name = p.unit.language.toolchain.macros.get('__WCHAR_TYPE__') ?? 'int';
    return integerType(name.includes('short') ? 'short' : 'int', name.includes('unsigned'));
  }
  return prefix === 'u' ? integerType('short', true) : prefix === 'U' ? unsignedType : p.unit.char;
}

function appendText(units: number[], text: string, width: number): void {
  if (width === 1) for (const byte of Buffer.from(text, 'utf8')) units.push(byte);
  else if (width === 2) for (let index = 0; index < text.length; index++) units.push(text.charCodeAt(index));
  else for (const character of text) units.push(character.codePointAt(0)!);
}

function appendBytes(units: number[], bytes: string): void {
  for (let index = 0; index < bytes.length; index++) units.push(bytes.charCodeAt(index));
}

/** Appends the literal's elements, each `width` bytes wide. `prefix` is that of the whole run of literals. */
function appendUnits(units: number[], token: Token, prefix: string, width: number, language: Language): void {
  const { input } = language;
  const execution = prefix === '' ? language.execution : undefined;
  const append = (text: string): void =>
    execution ? appendBytes(units, execution.encode(text)) : appendText(units, text, width);
  const body = token.text.slice(prefixOf(token).length + 1, -1);
  for (const match of masked(body, input).matchAll(piecePattern)) {
    const [, octal, hexadecimal, short, long, other] = match;
    const piece = body.slice(match.index, match.index + match[0].length);
    const universal = short ?? long;
    if (octal ?? hexadecimal)
      units.push((octal ? parseInt(octal, 8) : parseInt(hexadecimal.slice(-8), 16)) % 256 ** width);
    else if (universal) append(String.fromCodePoint(Math.min(parseInt(universal, 16), 0x10ffff)));
    else if (other) units.push(simpleEscapes.get(other) ?? piece.charCodeAt(1));
    else if (width === 1 && input === execution) appendBytes(units, piece);
    else append(input ? input.decode(piece) : decodeBytes(piece));
  }
}

export function parseCharacter(p: Parser): Expression {
  const token = p.next();
  const element = elementType(p, prefixOf(token));
  const width = integerBytes[element.name];
  const units: number[] = [];
  appendUnits(units, token, prefixOf(token), width, p.unit.language);
  if (units.length === 0) p.fail('syntax/literal', token, 'a character constant cannot be empty');
  const value =
    width === 1 && units.length > 1
      ? wrapped(
          units.slice(-4).reduce((sum, unit) => (sum << 8n) + BigInt(unit), 0n),
          intType,
        )
      : wrapped(BigInt(units[units.length - 1]), element);
  return { kind: 'integer', first: token, last: token, type: width === 1 ? intType : element, value };
}

/** Adjacent literals make one. */
export function parseString(p: Parser): Expression {
  const start = p.index;
  while (p.token.kind === 'string') p.next();
  const pieces = p.tokens.slice(start, p.index);
  const prefix = pieces.map(prefixOf).find((written) => written !== '') ?? '';
  const element = elementType(p, prefix);
  const width = integerBytes[element.name];
  const units: number[] = [];
  for (const piece of pieces) appendUnits(units, piece, prefix, width, p.unit.language);
  const value =
    width === 1
      ? Buffer.from(units).toString('latin1')
      : units.map((unit) => String.fromCharCode(Math.min(unit, 0xffff))).join('');
  const type = arrayOf(qualified(element, { isConst: p.dialect }), units.length + 1, p.dialect && width === 1);
  return { kind: 'string', first: pieces[0], last: p.previous, type, value };
}
