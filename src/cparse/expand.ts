// Macro expansion. Replacements wait on a stack to be rescanned. A macro is off while its replacement is on the
// stack, and a name met while its macro is off is painted, never to expand. So the stack holds each macro at most
// once, and expansion ends.
import type { Charset } from './charsets.js';
import { LIMITS } from './limits.js';
import type { MacroTable } from './macro-table.js';
import type { Macro } from './macro.js';
import { PAINTED, PreprocessError, copyToken, type PpToken } from '../source/pp-token.js';
import type { Quotation } from '../source/quotation.js';
import { useSite } from '../source/spelling.js';
import { expansionInArgument, substitute, unspaced, type ArgumentExpander, type Replacement } from './substitute.js';
import type { Expansion } from '../source/token.js';

/** The text under the stack of replacements. */
export interface TextSource {
  /** The next token of the current file, after obeying any directives. Absent at an `#include` too. */
  read(): PpToken | undefined;
  /** Whether `(` comes next, with no directive before it. */
  atParenthesis(): boolean;
  /** The value of a built-in macro, if it has one here. It may read operands from the expander. */
  builtin(name: PpToken): PpToken | undefined;
}

interface Context {
  readonly tokens: readonly PpToken[];
  index: number;
  readonly spaceAfter: boolean;
  /** Absent for an argument or a directive's line, whose end is not read past. */
  readonly macro: Macro | undefined;
}

export class Expander implements ArgumentExpander {
  /** Whether a macro's arguments are being read. */
  collecting = false;
  readonly quoted: Quotation[] = [];
  /** Tokens read from files or made by macros so far. */
  unitWork = 0;
  /** Whether the tokens go to a directive, and not to the output. */
  private inDirective = false;
  private readonly stack: Context[] = [];
  private top: Context | undefined;
  /** The macro use whose argument is being expanded. */
  private argumentOf: Expansion | undefined;
  /** Whether white space came before text that has since expanded to nothing. */
  private spaceOwed = false;
  private nesting = 0;
  private allowance: number = LIMITS.unitTokens;
  private workBeforeUse = 0;

  constructor(
    private readonly macros: MacroTable,
    private readonly source: TextSource,
    /** ISO C mode, in which `f()` passes one empty variable argument, not none. */
    private readonly strict: boolean,
    readonly charset: Charset | undefined,
  ) {}

  /** Whether an argument is being expanded ahead of its substitution. */
  get inArgument(): boolean {
    return this.argumentOf !== undefined;
  }

  /** The next token with macros expanded. Absent at the end of the file, argument or directive. */
  next(): PpToken | undefined {
    for (;;) {
      const token = this.nextUnexpanded();
      if (!token) return undefined;
      if (token.kind !== 'identifier' || token.flags & PAINTED) return token;
      const macro = this.macros.get(token.text);
      if (!macro) return token;
      if (macro.active) return paint(token);
      if (macro.builtin) {
        this.enter(token);
        const value = this.source.builtin(token);
        this.nesting--;
        if (value) return value;
      } else {
        if (!this.top) this.workBeforeUse = this.unitWork;
        if (macro.parameters && !this.atParenthesis()) return token;
        this.expand(token, macro);
      }
    }
  }

  nextUnexpanded(): PpToken | undefined {
    const context = this.unfinished();
    if (!context) {
      this.spaceOwed = false;
      return this.source.read();
    }
    if (context.index === context.tokens.length) return undefined;
    let token = context.tokens[context.index++];
    if (this.spaceOwed && !token.spaceBefore) token = withSpace(token, true);
    this.spaceOwed = false;
    return token;
  }

  /** The operands of a directive, expanded. `read` may stand in for `next`. */
  expandLine(tokens: readonly PpToken[], read = (): PpToken | undefined => this.next()): PpToken[] {
    this.inDirective = true;
    this.workBeforeUse = this.unitWork;
    const output: PpToken[] = [];
    this.push(unspaced(tokens), undefined);
    for (let token = read(); token; token = read()) output.push(token);
    this.pop();
    this.inDirective = false;
    return output;
  }

  expandArgument(tokens: readonly PpToken[], use: Expansion): Replacement {
    if (!tokens.some((token) => token.kind === 'identifier' && this.macros.get(token.text))) return unspaced(tokens);
    this.enter(use.name as PpToken);
    const outer = this.argumentOf;
    this.argumentOf = use;
    const output: PpToken[] = [];
    // The space before the argument is not part of it.
    this.push(unspaced(tokens[0].spaceBefore ? tokens.with(0, withSpace(tokens[0], false)) : tokens), undefined);
    for (let token = this.next(); token; token = this.next()) output.push(token);
    const spaceAfter = this.spaceOwed;
    this.pop();
    this.argumentOf = outer;
    this.nesting--;
    return { tokens: output, spaceBefore: output.length > 0 && output[0].spaceBefore, spaceAfter };
  }

  charge(tokens: number, at: PpToken): void {
    this.chargeUnit(tokens, at);
    if (this.unitWork - this.workBeforeUse > LIMITS.expansionTokens) {
      const message = `this macro use makes more than ${LIMITS.expansionTokens} tokens`;
      throw new PreprocessError('input/limit', useSite(at), message);
    }
  }

  chargeUnit(tokens: number, at: PpToken): void {
    this.unitWork += tokens;
    if (this.unitWork > this.allowance) {
      throw new PreprocessError('input/limit', useSite(at), `the unit has more than ${this.allowance} tokens`);
    }
  }

  /** Raises the limit for a file that the unit has not read before. */
  allowFor(tokens: number): void {
    this.allowance += tokens * LIMITS.tokensPerToken;
  }

  /** Turns macros back on after a failure, because other units share them. */
  abandon(): void {
    while (this.top) this.pop();
  }

  private enter(at: PpToken): void {
    if (++this.nesting > LIMITS.nesting) {
      throw new PreprocessError('input/limit', useSite(at), `macro uses are nested more than ${LIMITS.nesting} deep`);
    }
  }

  private push({ tokens, spaceAfter }: Replacement, macro: Macro | undefined): void {
    if (this.top) this.stack.push(this.top);
    this.top = { tokens, index: 0, spaceAfter, macro };
    this.spaceOwed = false;
    if (macro) macro.active = true;
  }

  private pop(): void {
    if (this.top?.macro) this.top.macro.active = false;
    if (this.top?.spaceAfter) this.spaceOwed = true;
    this.top = this.stack.pop();
  }

  private unfinished(): Context | undefined {
    while (this.top?.macro && this.top.index === this.top.tokens.length) this.pop();
    return this.top;
  }

  private atParenthesis(): boolean {
    const context = this.unfinished();
    if (!context) return this.source.atParenthesis();
    return context.index < context.tokens.length && context.tokens[context.index].text === '(';
  }

  private expand(token: PpToken, macro: Macro): void {
    const name = this.argumentOf ? copyToken(token, expansionInArgument(token, this.argumentOf)) : token;
    const written: PpToken[][] = [];
    const last = macro.parameters ? this.collectArguments(name, macro, macro.parameters.length, written) : name;
    if (!this.inDirective) this.macros.noteExpanded(token.text, macro);
    const use = { name, last, body: macro.body };
    this.push(substitute({ macro, use, written, expanded: [] }, this), macro);
    this.spaceOwed = token.spaceBefore;
  }

  /** Fills `written`, and returns the closing parenthesis. */
  private collectArguments(name: PpToken, macro: Macro, count: number, written: PpToken[][]): PpToken {
    const wasCollecting = this.collecting;
    this.collecting = true;
    this.nextUnexpanded();
    let argument: PpToken[] = [];
    let depth = 0;
    let token = this.nextUnexpanded();
    for (; token && (token.text !== ')' || depth > 0); token = this.nextUnexpanded()) {
      if (token.kind === 'identifier') {
        if (this.top && this.macros.get(token.text)?.active) token = paint(token);
      } else if (token.text === '(') depth++;
      else if (token.text === ')') depth--;
      else if (token.text === ',' && depth === 0 && !(macro.variadic && written.length === count - 1)) {
        written.push(argument);
        argument = [];
        continue;
      }
      argument.push(token);
    }
    this.collecting = wasCollecting;
    if (!token)
      throw new PreprocessError('syntax/macro', useSite(name), `no \`)\` ends the arguments of \`${name.text}\``);

    const takesNone = count === 0 || (count === 1 && macro.variadic && !this.strict);
    if (written.length > 0 || argument.length > 0 || !takesNone) written.push(argument);
    const required = macro.variadic ? count - 1 : count;
    if (written.length < required || written.length > count) {
      const wanted = `${macro.variadic ? 'at least ' : ''}${required} argument${required === 1 ? '' : 's'}`;
      throw new PreprocessError(
        'syntax/macro',
        useSite(name),
        `\`${name.text}\` takes ${wanted}, not ${written.length}`,
      );
    }
    this.charge(argument.length >> 2, name);
    return token;
  }
}

function withSpace(token: PpToken, spaceBefore: boolean): PpToken {
  const copy = copyToken(token);
  copy.spaceBefore = spaceBefore;
  return copy;
}

function paint(token: PpToken): PpToken {
  const painted = copyToken(token);
  painted.flags |= PAINTED;
  return painted;
}
