// The arithmetic of `#if`, in 64 bits.
import { LIMITS } from './limits.js';
import { PreprocessError } from '../source/pp-token.js';
import { decodeBytes } from '../source/file.js';
import { useSite } from '../source/spelling.js';
import type { Token } from '../source/token.js';

interface Value {
  readonly number: bigint;
  readonly unsigned: boolean;
}

const PRECEDENCE = new Map(
  ['||', '&&', '|', '^', '&', '== !=', '< > <= >=', '<< >>', '+ -', '* / %'].flatMap((operators, level) =>
    operators.split(' ').map((operator) => [operator, level + 1] as const),
  ),
);
const ESCAPES: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27, E: 27 };
const TRUE: Value = { number: 1n, unsigned: false };
const FALSE: Value = { number: 0n, unsigned: false };

/** `tokens` are already expanded, with `defined` replaced. */
export function evaluateCondition(tokens: readonly Token[], directive: Token, unsignedChar: boolean): boolean {
  let index = 0;
  let depth = 0;
  const peek = (): string => (index < tokens.length ? tokens[index].text : '');

  function fail(message: string, code = 'syntax/directive'): never {
    const at = useSite(tokens[index] ?? tokens.at(-1) ?? directive);
    throw new PreprocessError(code, at, decodeBytes(`${message} in #${directive.text}`));
  }

  function expect(text: string): void {
    if (peek() !== text) fail(`expected \`${text}\``);
    index++;
  }

  function deeper(): void {
    if (++depth > LIMITS.nesting) fail(`more than ${LIMITS.nesting} levels of nesting`, 'input/limit');
  }

  // `live` is false in an operand that is not evaluated, where dividing by zero is no error.
  function expression(live: boolean): Value {
    let value = conditional(live);
    while (peek() === ',') {
      index++;
      value = conditional(live);
    }
    return value;
  }

  function conditional(live: boolean): Value {
    const test = binary(1, live);
    if (peek() !== '?') return test;
    index++;
    deeper();
    const holds = test.number !== 0n;
    const yes = expression(live && holds);
    expect(':');
    const no = conditional(live && !holds);
    depth--;
    return wrap((holds ? yes : no).number, yes.unsigned || no.unsigned);
  }

  function binary(lowest: number, live: boolean): Value {
    let left = unary(live);
    for (;;) {
      const operator = peek();
      const level = PRECEDENCE.get(operator) ?? 0;
      if (level < lowest) return left;
      index++;
      const decided = operator === (left.number === 0n ? '&&' : '||');
      const right = binary(level + 1, live && !decided);
      if (live && right.number === 0n && (operator === '/' || operator === '%')) fail('division by zero');
      left = apply(operator, left, right);
    }
  }

  function unary(live: boolean): Value {
    const operator = peek();
    if (operator.length !== 1 || !'(+-~!'.includes(operator)) return primary();
    deeper();
    index++;
    const value = operator === '(' ? expression(live) : unary(live);
    depth--;
    if (operator === '(') expect(')');
    if (operator === '!') return truth(value.number === 0n);
    return wrap(operator === '-' ? -value.number : operator === '~' ? ~value.number : value.number, value.unsigned);
  }

  function primary(): Value {
    if (index === tokens.length) fail('expected a value');
    const { kind, text } = tokens[index];
    const value = kind === 'identifier' ? FALSE : kind === 'character' ? character(text, unsignedChar) : integer(text);
    if (!value) fail(`expected an integer, not \`${text}\`,`);
    index++;
    return value;
  }

  const { number } = expression(true);
  if (index < tokens.length) fail(`expected an operator before \`${peek()}\``);
  return number !== 0n;
}

function wrap(number: bigint, unsigned: boolean): Value {
  return { number: unsigned ? BigInt.asUintN(64, number) : BigInt.asIntN(64, number), unsigned };
}

function truth(holds: boolean): Value {
  return holds ? TRUE : FALSE;
}

function apply(operator: string, left: Value, right: Value): Value {
  if (operator === '<<' || operator === '>>') {
    const count = right.number > 64n ? 64n : right.number < -64n ? -64n : right.number;
    return wrap(operator === '<<' ? left.number << count : left.number >> count, left.unsigned);
  }
  const unsigned = left.unsigned || right.unsigned;
  const a = unsigned ? BigInt.asUintN(64, left.number) : left.number;
  const b = unsigned ? BigInt.asUintN(64, right.number) : right.number;
  // prettier-ignore
  switch (operator) {
    case '||': return truth(a !== 0n || b !== 0n);
    case '&&': return truth(a !== 0n && b !== 0n);
    case '==': return truth(a === b);
    case '!=': return truth(a !== b);
    case '<': return truth(a < b);
    case '>': return truth(a > b);
    case '<=': return truth(a <= b);
    case '>=': return truth(a >= b);
    case '|': return wrap(a | b, unsigned);
    case '^': return wrap(a ^ b, unsigned);
    case '&': return wrap(a & b, unsigned);
    case '+': return wrap(a + b, unsigned);
    case '-': return wrap(a - b, unsigned);
    case '*': return wrap(a * b, unsigned);
    default: return wrap(b === 0n ? 0n : operator === '/' ? a / b : a % b, unsigned);
  }
}

function integer(text: string): Value | undefined {
  const match = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)(u?l{0,2}|l{1,2}u)$/i.exec(text);
  if (!match) return undefined;
  const number = BigInt(/^0\d/.test(match[1]) ? `0o${match[1]}` : match[1]);
  return wrap(number, /u/i.test(match[2]) || number >= 1n << 63n);
}

function character(text: string, unsignedChar: boolean): Value | undefined {
  const prefix = text.slice(0, text.indexOf("'"));
  const contents = text.slice(prefix.length + 1, -1);
  const pattern = /\\([0-7]{1,3})|\\(?:x([\da-fA-F]+)|u([\da-fA-F]{4})|U([\da-fA-F]{8}))|\\([^])|[^]/gu;
  const codes = [...(prefix ? decodeBytes(contents) : contents).matchAll(pattern)].map((match) => {
    const hexadecimal = match[2] ?? match[3] ?? match[4];
    if (hexadecimal) return BigInt(`0x${hexadecimal}`);
    if (match[1]) return BigInt(`0o${match[1]}`);
    return BigInt(ESCAPES[match[5]] ?? (match[5] ?? match[0]).codePointAt(0));
  });
  if (codes.length === 0) return undefined;
  const last = codes[codes.length - 1];
  if (prefix) return prefix === 'L' ? wrap(BigInt.asIntN(32, last), false) : wrap(last, true);
  if (codes.length === 1) return wrap(unsignedChar ? last & 0xffn : BigInt.asIntN(8, last), unsignedChar);
  return wrap(
    codes.reduce((sum, code) => BigInt.asIntN(32, (sum << 8n) | (code & 0xffn)), 0n),
    false,
  );
}
