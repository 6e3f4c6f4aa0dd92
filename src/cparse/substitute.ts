// Builds the replacement of one macro use: arguments in place of parameters, then `#` and `##`.
import { type Charset, masked } from './charsets.js';
import { lexText } from './lex.js';
import { partsOf, type Macro, type Part } from './macro.js';
import {
  CLOSES_ARGUMENT,
  CLOSES_USE,
  EDGES,
  OPENS_ARGUMENT,
  OPENS_USE,
  PreprocessError,
  moveToken,
  synthesize,
  type PpToken,
  type Substitution,
} from '../source/pp-token.js';
import { decodeBytes, hasDialectSyntax } from '../source/file.js';
import { noteQuoted, type Quotation } from '../source/quotation.js';
import { useSite } from '../source/spelling.js';
import type { Expansion, Span, TokenKind } from '../source/token.js';

/** Where a macro or an argument comes to nothing, the white space before it still shows in the result of `#`. */
export interface Replacement {
  readonly tokens: readonly PpToken[];
  readonly spaceBefore: boolean;
  readonly spaceAfter: boolean;
}

export interface Invocation {
  readonly macro: Macro;
  readonly use: Expansion;
  /** As written. The variable arguments are one entry, which is missing if they were left out. */
  readonly written: readonly (readonly PpToken[])[];
  /** Each argument with its macros expanded, once that has been needed. */
  readonly expanded: (Replacement | undefined)[];
}

export interface ArgumentExpander {
  readonly quoted: Quotation[];
  readonly charset: Charset | undefined;
  expandArgument(tokens: readonly PpToken[], use: Expansion): Replacement;
  /** Counts work against the limits. */
  charge(tokens: number, at: PpToken): void;
}

const NONE: readonly PpToken[] = [];
const NOTHING = unspaced(NONE);

export function substitute(invocation: Invocation, expander: ArgumentExpander): Replacement {
  const replacement = replaceParts(partsOf(invocation.macro), invocation, expander);
  const { tokens } = replacement;
  if (tokens.length > 0) {
    tokens[0].flags |= OPENS_USE;
    tokens[0].spaceBefore ||= invocation.use.name.spaceBefore;
    tokens[tokens.length - 1].flags |= CLOSES_USE;
  }
  return replacement;
}

export function unspaced(tokens: readonly PpToken[]): Replacement {
  return { tokens, spaceBefore: false, spaceAfter: false };
}

/** The `expansion` of a token in an argument of `use`: `use`, unless that would hide the macro that spelled it. */
export function expansionInArgument(token: PpToken, use: Expansion): Expansion {
  if (!token.expansion) return use;
  for (let outer = use.name.expansion; outer; outer = outer.name.expansion) if (outer === token.expansion) return use;
  return token.expansion;
}

export function quote(text: string, charset?: Charset): string {
  const seen = masked(text, charset);
  return `"${text.replace(/["\\]/g, (special, offset: number) => (seen[offset] === special ? `\\${special}` : special))}"`;
}

function replaceParts(parts: readonly Part[], invocation: Invocation, expander: ArgumentExpander): Replacement {
  const { macro, use } = invocation;
  const output: PpToken[] = [];
  // Where the result of the current chain of `##` starts, in the output and in the body.
  let chain = 0;
  let chainStart = 0;
  let space = false;
  expander.charge(parts.length + 1, use.name as PpToken);
  for (let index = 0; index < parts.length; index++) {
    const part = parts[index];
    const mark = output.length;
    if (!part.pastesLeft) {
      chain = mark;
      chainStart = part.span.start;
      space ||= part.spaceBefore && index > 0;
    }
    const { spaceBefore, spaceAfter } = appendPart(output, part, invocation, expander);

    if (part.pastesLeft && mark > chain) {
      const isRest = macro.variadic && part.parameter + 1 === macro.parameters?.length && !part.stringified;
      if (isRest && output[mark - 1].text === ',') {
        // GNU C: `, ## __VA_ARGS__` pastes nothing, and drops the comma when the arguments are left out.
        if (part.parameter >= invocation.written.length) output.pop();
      } else if (output.length > mark) {
        const span = { file: part.span.file, start: chainStart, end: part.span.end };
        expander.charge(output[mark - 1].text.length + output[mark].text.length, use.name as PpToken);
        for (const operand of output.slice(mark - 1, mark + 1)) noteQuoted(expander.quoted, '##', use, [operand]);
        output.splice(mark - 1, 2, paste(output[mark - 1], output[mark], span, use));
      }
    } else if (output.length > mark) {
      output[mark].spaceBefore = space || spaceBefore;
      space = false;
    }
    space ||= spaceAfter;
  }
  return { tokens: output, spaceBefore: output.length > 0 && output[0].spaceBefore, spaceAfter: space };
}

/** Returns what was appended, for the white space around it. */
function appendPart(output: PpToken[], part: Part, invocation: Invocation, expander: ArgumentExpander): Replacement {
  const { macro, use, written } = invocation;
  if (part.parameter < 0 && !part.optional) {
    output.push(moveToken(part.token, use, use));
    return NOTHING;
  }

  let operand: Replacement;
  if (part.optional) {
    const hasRest = expandedArgument(invocation, (macro.parameters?.length ?? 0) - 1, expander).tokens.length > 0;
    operand = hasRest ? replaceParts(part.optional, invocation, expander) : NOTHING;
  } else if (part.stringified || part.pastesLeft || part.pastesRight) {
    operand = unspaced(written[part.parameter] ?? NONE);
  } else {
    operand = expandedArgument(invocation, part.parameter, expander);
  }
  const { tokens } = operand;
  expander.charge(tokens.length, use.name as PpToken);

  if (part.stringified) {
    const text = stringify(tokens, expander.charset);
    noteQuoted(expander.quoted, '#', use, tokens);
    expander.charge(text.length >> 1, use.name as PpToken);
    output.push(madeInBody(part.token, 'string', text, part.span, use));
  } else if (part.optional) {
    for (const token of tokens) output.push(token);
  } else if (tokens.length > 0) {
    const first = output.length;
    let step: Substitution | undefined;
    for (const source of tokens) {
      const { origin } = source;
      const flags = source.flags & EDGES;
      if (step?.flags !== flags || step.origin !== origin) step = { use, parameter: part.span, flags, origin };
      output.push(moveToken(source, expansionInArgument(source, use), step));
    }
    output[first].flags |= OPENS_ARGUMENT;
    output[output.length - 1].flags |= CLOSES_ARGUMENT;
  }
  return part.stringified ? NOTHING : operand;
}

function expandedArgument(invocation: Invocation, index: number, expander: ArgumentExpander): Replacement {
  return (invocation.expanded[index] ??= expander.expandArgument(invocation.written[index] ?? NONE, invocation.use));
}

function madeInBody(place: PpToken, kind: TokenKind, text: string, span: Span, use: Expansion): PpToken {
  return moveToken(synthesize(place, kind, text, span), use, use);
}

/** How many tokens from `index` on are something that the porter adds inside the operand of `#`. */
function addedByPort(tokens: readonly PpToken[], index: number): number {
  const { text, file } = tokens[index];
  if ((text !== '@' && text !== '(') || !hasDialectSyntax(file)) return 0;
  const [second, third, fourth, fifth] = tokens.slice(index + 1, index + 5) as (PpToken | undefined)[];
  if (text === '@') return second?.text === 'raw' && !second.spaceBefore ? 2 : 0;
  const isCast = second?.text === 'char' && third?.text === '?' && fourth?.text === ')';
  return isCast && (fifth?.kind === 'string' || fifth?.kind === 'identifier') ? 4 : 0;
}

/** `@raw` and the cast `(char ?)` are left out, so that the string is what it was in C. */
function stringify(tokens: readonly PpToken[], charset: Charset | undefined): string {
  let text = '';
  for (let index = 0; index < tokens.length; index++) {
    const { spaceBefore } = tokens[index];
    for (let added = 1; added > 0 && index < tokens.length; index += added) added = addedByPort(tokens, index);
    const token = tokens.at(index);
    if (!token) break;
    if (spaceBefore && text) text += ' ';
    text +=
      token.kind === 'string' || token.kind === 'character' ? quote(token.text, charset).slice(1, -1) : token.text;
  }
  return `"${text}"`;
}

function paste(left: PpToken, right: PpToken, span: Span, use: Expansion): PpToken {
  const text = left.text + right.text;
  const tokens = lexText(span.file, text);
  if (tokens.length !== 1 || tokens[0].end - tokens[0].start !== text.length || tokens[0].kind === 'other') {
    const message = `pasting \`${left.text}\` and \`${right.text}\` in \`${use.name.text}\` does not give one token`;
    throw new PreprocessError('syntax/macro', useSite(use.name), decodeBytes(message));
  }
  return madeInBody(left, tokens[0].kind, tokens[0].text, span, use);
}
