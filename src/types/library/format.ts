// Reads printf and scanf formats, and says what each further argument must be.
import { sizeOf } from '../layout.js';
import type { CallExpression, Expression } from '../tree.js';
import type { IntegerName } from '../type.js';

export type FormatFamily = 'printf' | 'scanf';

export type FloatName = 'float' | 'double' | 'long double';

/** What one conversion, or one `*` in it, needs of its argument. */
export type Need =
  /** A value to print. */
  | { readonly kind: 'integer'; readonly name: IntegerName }
  | { readonly kind: 'float'; readonly name: FloatName }
  /** `%p`: any pointer. */
  | { readonly kind: 'pointer' }
  /** `%s` in printf: characters read up to a terminator, or to the precision. `argument` counts like `needs`. */
  | {
      readonly kind: 'string';
      readonly precision: number | { readonly argument: number } | undefined;
      readonly wide: boolean;
    }
  /** A pointer to one number to store: scanf's conversions, and `%n`. */
  | { readonly kind: 'store-integer'; readonly name: IntegerName }
  | { readonly kind: 'store-float'; readonly name: FloatName }
  /** `%c` in scanf: room for `count` characters. */
  | { readonly kind: 'store-characters'; readonly count: number }
  /** `%s` and `%[` in scanf: a buffer. `letter` is the offset of the `s` or `[` in the format. */
  | { readonly kind: 'store-string'; readonly letter: number };

export type FormatArgument = Need & {
  /** The conversion as written, such as `%-8s`. */
  readonly conversion: string;
};

export interface Format {
  /** One for each argument after the format, in order. With a `problem`, those before it. */
  readonly needs: readonly FormatArgument[];
  /** Why the arguments cannot be typed. */
  readonly problem: string | undefined;
}

const integerNames: Readonly<Record<string, IntegerName>> = {
  '': 'int',
  hh: 'signed char',
  h: 'short',
  l: 'long',
  ll: 'long long',
  q: 'long long',
  L: 'long long',
  j: 'long long',
  z: 'long',
  Z: 'long',
  t: 'long',
};

const printConversion = /%(?:(\d+)\$)?[-+ #0'I]*(\*(?:\d+\$)?|\d+)?(?:\.(\*(?:\d+\$)?|\d*))?(hh|ll|[hlqLjzZt])?([^]?)/g;
const scanConversion = /%(?:(\d+)\$)?([*']*)(\d*)(m?)(hh|ll|[hlqLjzt])?(\[\^?\]?[^\]]*\]|[^]?)/g;

/** Gathers needs by position, for both `%d` and `%2$d`. */
class Needs {
  private readonly slots = new Map<number, FormatArgument>();
  private numbered: boolean | undefined;
  problem: string | undefined;

  /** Returns the argument's index. */
  add(position: string | undefined, need: Need, conversion: string): number {
    const numbered = position !== undefined;
    if (numbered !== (this.numbered ??= numbered)) this.problem ??= 'it mixes numbered and unnumbered conversions';
    const index = numbered ? Number(position) - 1 : this.slots.size;
    const earlier = this.slots.get(index);
    const sameTwice = earlier?.conversion === conversion && need.kind !== 'store-string';
    if (earlier && !sameTwice) this.problem ??= `it uses argument ${index + 1} in two ways`;
    if (this.problem === undefined) this.slots.set(index, { ...need, conversion });
    return index;
  }

  reject(conversion: string): void {
    this.problem ??= `\`${conversion}\` is not a conversion that can be checked`;
  }

  finish(): Format {
    const needs: FormatArgument[] = [];
    for (let need = this.slots.get(0); need; need = this.slots.get(needs.length)) needs.push(need);
    if (needs.length < this.slots.size) this.problem ??= `it skips argument ${needs.length + 1}`;
    return { needs, problem: this.problem };
  }
}

function parsePrint(format: string, needs: Needs): void {
  for (const [conversion, position, width, precision, length = '', letter] of format.matchAll(printConversion)) {
    const star = (text: string): number =>
      needs.add(/\d+/.exec(text)?.[0], { kind: 'integer', name: 'int' }, conversion);
    if (width?.startsWith('*')) star(width);
    const limit = precision?.startsWith('*') ? { argument: star(precision) } : precision && Number(precision);
    const add = (need: Need): number => needs.add(position, need, conversion);
    // glibc counts a position as an argument even where the conversion takes none.
    if ((letter === '%' || letter === 'm') && position === undefined) continue;
    if (/[diouxXbB]/.test(letter)) add({ kind: 'integer', name: integerNames[length] });
    else if (letter === 'c' || letter === 'C') add({ kind: 'integer', name: 'int' });
    else if (/[aAeEfFgG]/.test(letter)) add({ kind: 'float', name: /L|ll|q/.test(length) ? 'long double' : 'double' });
    else if (/^(?:l?s|S)$/.test(length + letter))
      add({ kind: 'string', precision: limit === '' ? 0 : limit, wide: length + letter !== 's' });
    else if (letter === 'p') add({ kind: 'pointer' });
    else if (letter === 'n') add({ kind: 'store-integer', name: integerNames[length] });
    else needs.reject(conversion);
  }
}

function scannedFloat(length: string): FloatName {
  if (/L|ll|q/.test(length)) return 'long double';
  return /[ljzt]/.test(length) ? 'double' : 'float';
}

function parseScan(format: string, needs: Needs, isWide: boolean): void {
  for (const match of format.matchAll(scanConversion)) {
    const [conversion, position, flags, width, allocates, length = '', letter] = match;
    const add = (need: Need): number => needs.add(position, need, conversion);
    const end = match.index + conversion.length;
    // Old glibc reads `%as` as a string to allocate, and C99 as a float before an `s`.
    const ambiguous = letter === 'a' && /[sS[]/.test(format.charAt(end));
    if (letter === '%' || (flags.includes('*') && /^(?:[diouxXnaAeEfFgGcCsSp]|\[.+)$/s.test(letter))) continue;
    if (isWide && /^[cs[]/.test(letter)) needs.reject(conversion);
    else if (allocates || ambiguous || letter === '[') needs.reject(conversion);
    else if (/^[diouxXn]$/.test(letter)) add({ kind: 'store-integer', name: integerNames[length] });
    else if (/^[aAeEfFgG]$/.test(letter)) add({ kind: 'store-float', name: scannedFloat(length) });
    else if (letter === 'c' && length === '') add({ kind: 'store-characters', count: Number(width) || 1 });
    else if (/^[s[]/.test(letter) && length === '') add({ kind: 'store-string', letter: end - letter.length });
    else needs.reject(conversion);
  }
}

export function parseFormat(family: FormatFamily, format: string, isWide = false): Format {
  const needs = new Needs();
  const terminator = format.indexOf('\0');
  (family === 'printf' ? parsePrint : parseScan)(terminator < 0 ? format : format.slice(0, terminator), needs, isWide);
  return needs.finish();
}

function unwrapped(e: Expression): Expression {
  let inner = e;
  // A cast that drops `const` makes a writable copy, which is no longer a literal.
  const keepsText = (outer: Expression): boolean => outer.type.kind === 'pointer' && outer.type.to.isConst === true;
  while (inner.kind === 'decay' || (inner.kind === 'convert' && (!inner.cast || keepsText(inner)))) {
    inner = inner.operand;
  }
  return inner;
}

/** `unit` is the size of the characters that the function reads. A literal of any other says something else to it. */
function literalFormat(family: FormatFamily, e: Expression, unit: number | undefined): Format | undefined {
  const inner = unwrapped(e);
  if (inner.kind === 'string') {
    const suits = inner.type.kind === 'array' && sizeOf(inner.type.of) === unit;
    return suits ? parseFormat(family, inner.value, unit !== 1) : undefined;
  }
  if (family === 'scanf' || inner.kind !== 'conditional' || !inner.then) return undefined;
  const [a, b] = [inner.then, inner.otherwise].map((arm) => literalFormat(family, arm, unit));
  if (!a || !b || a.problem || b.problem) return undefined;
  const [short, long] = a.needs.length <= b.needs.length ? [a, b] : [b, a];
  const spell = (need: FormatArgument): string => JSON.stringify({ ...need, conversion: undefined });
  return short.needs.every((need, index) => spell(need) === spell(long.needs[index])) ? long : undefined;
}

/**
 * The format of a call of a `printf` or `scanf` intrinsic: `needs[i]` is for `call.args[first + i]`. Absent when the
 * format is neither a literal nor, for printf, a choice between literals that agree.
 */
export function formatOf(
  call: CallExpression,
  family: FormatFamily,
): (Format & { readonly first: number }) | undefined {
  const first = call.instance.parameterTypes.length;
  const parameter = call.instance.parameterTypes.at(-1);
  const unit = parameter?.kind === 'pointer' ? sizeOf(parameter.to) : undefined;
  const format = call.args[first - 1] && literalFormat(family, call.args[first - 1], unit);
  return format && { ...format, first };
}
