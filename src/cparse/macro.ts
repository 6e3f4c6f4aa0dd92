import { PAINTED, PreprocessError, joinTokens, type PpToken } from '../source/pp-token.js';
import type { Span } from '../source/token.js';

/** One operand of a replacement list. `#` and `##` are folded into the flags. */
export interface Part {
  readonly token: PpToken;
  /** With its `#`, and the parentheses of a `__VA_OPT__`. */
  readonly span: Span;
  readonly spaceBefore: boolean;
  /** The index of the parameter that it names, or -1. */
  readonly parameter: number;
  /** The contents of a `__VA_OPT__`. */
  readonly optional: readonly Part[] | undefined;
  readonly stringified: boolean;
  readonly pastesLeft: boolean;
  pastesRight: boolean;
}

/** One `#define`. Units that read the same line share the object. */
export interface Macro {
  /** Absent for an object-like macro. */
  readonly parameters: readonly string[] | undefined;
  readonly variadic: boolean;
  readonly tokens: readonly PpToken[];
  readonly body: Span;
  /** Its replacement is computed, like that of `__LINE__`. */
  readonly builtin: boolean;
  /** Filled in at the first use: most macros of system headers have none. */
  parts: readonly Part[] | undefined;
  /** Whether its replacement is being rescanned now. */
  active: boolean;
}

/** A macro with no text of its own. */
export function builtinMacro(body: Span): Macro {
  return { parameters: undefined, variadic: false, tokens: [], body, builtin: true, parts: undefined, active: false };
}

/** Reads the `#define` whose macro name is `line[0]`. */
export function parseMacro(line: readonly PpToken[]): Macro {
  let index = 1;
  let parameters: string[] | undefined;
  let variadic = false;
  const textAt = (position: number): string => (position < line.length ? line[position].text : '');
  const malformed = (): PreprocessError =>
    new PreprocessError('syntax/directive', line[index] ?? line[0], `malformed parameter list of \`${line[0].text}\``);

  if (textAt(1) === '(' && !line[1].spaceBefore) {
    parameters = [];
    for (index = 2; textAt(index) !== ')';) {
      if (variadic || (parameters.length > 0 && textAt(index++) !== ',')) throw malformed();
      if (textAt(index) === '...') parameters.push('__VA_ARGS__');
      else if (line[index]?.kind === 'identifier') parameters.push(line[index++].text);
      else throw malformed();
      variadic = textAt(index) === '...';
      if (variadic) index++;
    }
    index++;
  }
  const tokens = line.slice(index);
  const { file, end } = line[line.length - 1];
  const body = { file, start: tokens.length > 0 ? tokens[0].start : end, end };
  return { parameters, variadic, tokens, body, builtin: false, parts: undefined, active: false };
}

/** Whether two definitions say the same, wherever they are written. */
export function sameDefinition(a: Macro, b: Macro): boolean {
  return (
    a.builtin === b.builtin &&
    a.variadic === b.variadic &&
    a.parameters?.join() === b.parameters?.join() &&
    joinTokens(a.tokens) === joinTokens(b.tokens)
  );
}

export function partsOf(macro: Macro): readonly Part[] {
  return (macro.parts ??= splitParts(macro, macro.tokens, macro.variadic));
}

function splitParts(macro: Macro, tokens: readonly PpToken[], allowsOptional: boolean): Part[] {
  const parts: Part[] = [];
  let pastesLeft = false;
  for (let index = 0; index < tokens.length; index++) {
    const first = tokens[index];
    if (first.text === '##') {
      if (parts.length === 0 || index === tokens.length - 1) {
        throw new PreprocessError('syntax/macro', first, '`##` needs a token on each side');
      }
      pastesLeft = parts[parts.length - 1].pastesRight = true;
      continue;
    }
    const stringified = first.text === '#' && macro.parameters !== undefined;
    const token = stringified && index + 1 < tokens.length ? tokens[++index] : first;
    const parameter = macro.parameters && !(token.flags & PAINTED) ? macro.parameters.indexOf(token.text) : -1;
    let optional: Part[] | undefined;
    if (allowsOptional && token.text === '__VA_OPT__') {
      const close = closingParenthesis(tokens, index + 1);
      if (close < 0) throw new PreprocessError('syntax/macro', token, '`__VA_OPT__` needs text in parentheses');
      optional = splitParts(macro, tokens.slice(index + 2, close), false);
      index = close;
    }
    if (stringified && parameter < 0 && !optional) {
      throw new PreprocessError('syntax/macro', first, '`#` must be followed by a parameter of the macro');
    }
    const span = { file: first.file, start: first.start, end: tokens[index].end };
    const { spaceBefore } = first;
    parts.push({ token, span, spaceBefore, parameter, optional, stringified, pastesLeft, pastesRight: false });
    pastesLeft = false;
  }
  return parts;
}

function closingParenthesis(tokens: readonly PpToken[], open: number): number {
  if (tokens[open]?.text !== '(') return -1;
  for (let index = open, depth = 0; index < tokens.length; index++) {
    if (tokens[index].text === '(') depth++;
    else if (tokens[index].text === ')' && --depth === 0) return index;
  }
  return -1;
}
