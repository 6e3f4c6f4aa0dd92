// Macros whose values are computed: `__LINE__`, `__has_include`, `_Pragma` and their kin.
import { headerName } from './directives.js';
import type { Expander } from './expand.js';
import { lexText } from './lex.js';
import { PreprocessError, synthesize, type PpToken } from '../source/pp-token.js';
import type { HeaderName } from './search.js';
import { encodeBytes } from '../source/file.js';
import { useSite } from '../source/spelling.js';
import { quote } from './substitute.js';
import type { Toolchain } from './toolchain.js';

/** What built-in macros ask of the preprocessor. */
export interface BuiltinContext {
  readonly expander: Expander;
  readonly toolchain: Toolchain;
  /** The file and line that `#line` would have a token be at. */
  presumedLine(token: PpToken): number;
  presumedFile(token: PpToken): string;
  /** Facts that differ between units. Asking keeps the current stretch from being shared. */
  unitState(): { readonly path: string; readonly depth: number; readonly now: Date; counter: number };
  hasInclude(header: HeaderName, next: boolean): boolean;
  pragma(operands: readonly PpToken[], place: PpToken): PpToken | undefined;
}

export function expandBuiltin(name: PpToken, context: BuiltinContext): PpToken | undefined {
  const number = (value: number | string): PpToken => synthesize(name, 'number', String(value));
  const string = (value: string): PpToken => synthesize(name, 'string', quote(encodeBytes(value)));
  switch (name.text) {
    case '__LINE__':
      return number(context.presumedLine(name));
    case '__FILE__':
      return string(context.presumedFile(name));
    case '__FILE_NAME__':
      return string(context.presumedFile(name).replace(/^.*\//s, ''));
    case '__BASE_FILE__':
      return string(context.unitState().path);
    case '__INCLUDE_LEVEL__':
      return number(context.unitState().depth);
    case '__COUNTER__':
      return number(context.unitState().counter++);
    case '__DATE__':
    case '__TIME__':
    case '__TIMESTAMP__':
      return string(formatTime(name.text, context.unitState().now));
    case '_Pragma':
      // In an argument it waits for the rescan, so that it acts once for each place where it lands.
      return context.expander.inArgument ? name : pragmaOperator(name, context);
    case '__has_include':
    case '__has_include_next': {
      const header = headerName(readOperand(name, context.expander));
      if (!header) throw misuse(name, 'a header name');
      return number(Number(context.hasInclude(header, name.text.endsWith('next'))));
    }
    default: {
      const operand = readOperand(name, context.expander).map((token) => token.text);
      return number(context.toolchain.test(name.text, operand.join('')));
    }
  }
}

/** The contents of a string literal, as `_Pragma` and `#line` read it. */
export function unquote(literal: string): string {
  return literal.slice(literal.indexOf('"') + 1, -1).replace(/\\(["\\])/g, '$1');
}

function misuse(name: PpToken, wanted: string): PreprocessError {
  return new PreprocessError('syntax/macro', useSite(name), `\`${name.text}\` needs ${wanted} in parentheses`);
}

function readOperand(name: PpToken, expander: Expander): PpToken[] {
  if (expander.next()?.text !== '(') throw misuse(name, 'an operand');
  const operand: PpToken[] = [];
  for (;;) {
    const token = operand[0]?.text === '<' ? expander.nextUnexpanded() : expander.next();
    if (!token) throw misuse(name, 'an operand');
    if (token.text === ')') return operand;
    operand.push(token);
  }
}

function pragmaOperator(name: PpToken, context: BuiltinContext): PpToken | undefined {
  const operand = readOperand(name, context.expander);
  if (operand.length !== 1 || operand[0].kind !== 'string') throw misuse(name, 'one string literal');
  const words = lexText(name.file, unquote(operand[0].text)).map((word) => {
    const placed = synthesize(name, word.kind, word.text);
    placed.spaceBefore = word.spaceBefore;
    return placed;
  });
  return context.pragma(words, name);
}

/** `now` holds the wall-clock time in its UTC fields. */
function formatTime(macro: string, now: Date): string {
  const [weekday, paddedDay, month, year, time] = now.toUTCString().split(/,? /);
  const day = paddedDay.replace(/^0/, ' ');
  if (macro === '__TIME__') return time;
  return macro === '__DATE__' ? `${month} ${day} ${year}` : `${weekday} ${month} ${day} ${time} ${year}`;
}
