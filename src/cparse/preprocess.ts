// The preprocessor of C17 6.10, with gcc's extensions.
//
// Each file is lexed once and its directives are indexed, so a group that is not taken is passed in one step. A unit
// is read a stretch at a time, from one `#include` to the next. Within a stretch the expander (expand.ts) pulls
// tokens, and directives are obeyed as they come up. The expander uses the method that the manual "The GNU C
// Preprocessor Internals" describes, a stack of replacements with each macro disabled while its own is rescanned, in
// place of the hide sets of Prosser's algorithm. It ends because no macro is on that stack twice, and includes nest
// only so deep. A stretch that was read before, under the same macros, is not read again (shared-headers.ts).
//
// Every token remembers where it was spelled, so that it can be edited. The first error ends the unit.
import { expandBuiltin, unquote, type BuiltinContext } from './builtins.js';
import { evaluateCondition } from './condition.js';
import { type Configuration, configure, type PreprocessorHost } from './configuration.js';
import { directivesOf, forgetFile, headerName, operandsOf, type Directive } from './directives.js';
import { Expander, type TextSource } from './expand.js';
import { mappedName } from './flags.js';
import type { Language } from './language.js';
import { setReading } from './lex.js';
import { LIMITS } from './limits.js';
import { LineMap, type PresumedPlace } from './line-map.js';
import { MacroTable } from './macro-table.js';
import { builtinMacro, parseMacro, type Macro } from './macro.js';
import {
  LINE_START,
  SPACED,
  PreprocessError,
  copyToken,
  joinTokens,
  makeToken,
  synthesize,
  type PpToken,
} from '../source/pp-token.js';
import { splitRun } from './number-runs.js';
import { COMMAND_LINE, predefinedMacros } from './predefined.js';
import { findQuotingTrigraph, unreadable } from './readable.js';
import type { FoundFile, HeaderName } from './search.js';
import { findStretch, shareStretch, type Shelf, type Stretch, systemRecordings } from './shared-headers.js';
import { intersectSpans } from './skipped.js';
import { createSourceFile, decodeBytes, decodeName, hasDialectSyntax } from '../source/file.js';
import type { Quotation } from '../source/quotation.js';
import { useSite } from '../source/spelling.js';
import type { Diagnostic, SourceFile, Span, Token } from '../source/token.js';
import { trimmed } from '../util/trimmed.js';
import type { Toolchain } from './toolchain.js';

export type { PreprocessorHost };

/** The stretch's tokens stand in the unit's from `start` on. Other units may have the very same ones. */
export interface SharedRun {
  readonly start: number;
  readonly stretch: Stretch;
  readonly shelf: Shelf;
}

export interface Preprocessed {
  readonly file: SourceFile;
  /** Ends with one `end` token. */
  readonly tokens: readonly Token[];
  /** Every file that was read, the unit's own first. */
  readonly files: readonly SourceFile[];
  /** The text outside system headers that `#if` skipped each time that its file was read. In order in each file. */
  readonly skipped: readonly Span[];
  readonly quoted: readonly Quotation[];
  /** If there is one, the tokens stop short. */
  readonly diagnostics: readonly Diagnostic[];
  readonly toolchain: Toolchain;
  readonly language: Language;
  readonly library: PreprocessorHost['library'];
  readonly runs: readonly SharedRun[];
  /** What `__FILE__` and `__LINE__` would say at a place in a file: its name as it was given, after any `#line`. */
  presumed(span: Span): PresumedPlace;
}

/** `flags` are cc's. Those that have no bearing on preprocessing are ignored. */
export function preprocess(path: string, flags: readonly string[], host: PreprocessorHost): Preprocessed {
  return new Preprocessor(path, configure(flags, host), host).run();
}

/** One reading of one file. */
interface Frame {
  readonly found: FoundFile;
  readonly tokens: readonly PpToken[];
  readonly directives: readonly Directive[];
  /** The next token, and the next directive. */
  position: number;
  directive: number;
  readonly skipped: Span[];
}

/** A stretch on its way to being shared. */
interface Recording {
  readonly tokens: Token[];
  fileName: string | undefined;
  shareable: boolean;
}

const INCLUDES: ReadonlySet<string> = new Set(['include', 'include_next', 'import']);

/** How many arrays one call is given, well under the engine's limit on arguments. */
const BATCH = 10_000;

class Preprocessor implements TextSource, BuiltinContext {
  readonly toolchain: Toolchain;
  readonly expander: Expander;
  private readonly macros: MacroTable;
  private readonly output: (readonly Token[])[] = [];
  private length = 0;
  private readonly files = new Set<SourceFile>();
  private readonly entered = new Set<SourceFile>();
  private readonly skipped = new Map<SourceFile, readonly Span[]>();
  private readonly runs: SharedRun[] = [];
  private readonly pushedMacros = new Map<string, (Macro | undefined)[]>();
  private readonly lines = new LineMap();
  private readonly state: ReturnType<BuiltinContext['unitState']> & { depth: number };
  private frame!: Frame;
  private recording: Recording = { tokens: [], fileName: undefined, shareable: false };
  /** What is left of a run of numbers among a macro's arguments, last first. */
  private numbers: PpToken[] = [];

  constructor(
    private readonly path: string,
    private readonly configuration: Configuration,
    private readonly host: PreprocessorHost,
  ) {
    const { toolchain, input } = configuration.language;
    this.toolchain = toolchain;
    this.state = { path: mappedName(path, configuration.flags), depth: 0, now: host.now(), counter: 0 };
    this.macros = new MacroTable(predefinedMacros(toolchain));
    this.expander = new Expander(this.macros, this, toolchain.macros.has('__STRICT_ANSI__'), input);
  }

  run(): Preprocessed {
    const { path, output, runs, toolchain } = this;
    const { language, commandLine } = this.configuration;
    const diagnostics: Diagnostic[] = [];
    let file = createSourceFile(path, '');
    try {
      const found = this.host.read(path);
      this.files.add((file = found ?? file));
      const at = { file, start: 0, end: 0 };
      if (!found) throw new PreprocessError('input/unreadable', at, 'the file cannot be read');
      if (language.refused) {
        const hint = 'use UTF-8, an ISO 8859 or Windows code page, CP932, EUC, GBK or Big5';
        throw new PreprocessError('input/encoding', at, `${language.refused} is not supported`, hint);
      }
      this.readFile({ file: commandLine, path: COMMAND_LINE, resume: undefined });
      this.readFile({ file, path, resume: undefined });
    } catch (error) {
      if (!(error instanceof PreprocessError)) throw error;
      const { diagnostic } = error;
      const inFlags = diagnostic.at.file === commandLine;
      const message = `${diagnostic.message}, in the flags for this file`;
      diagnostics.push(inFlags ? { ...diagnostic, at: { file, start: 0, end: 0 }, message } : diagnostic);
    } finally {
      this.expander.abandon();
      this.macros.close();
    }
    output.push([makeToken(file, file.text.length, file.text.length, 'end', '', LINE_START | SPACED)]);
    let tokens: Token[] = [];
    for (let index = 0; index < output.length; index += BATCH)
      tokens = tokens.concat(...output.slice(index, index + BATCH));
    const skipped = [...this.skipped.values()].flat();
    const presumed = this.lines.presumed.bind(this.lines);
    const { quoted } = this.expander;
    return {
      file,
      tokens,
      files: [...this.files],
      skipped,
      quoted,
      diagnostics,
      toolchain,
      language,
      library: this.host.library,
      runs,
      presumed,
    };
  }

  read(): PpToken | undefined {
    const { frame } = this;
    if (this.numbers.length > 0) return this.numbers.pop();
    while (frame.position < frame.tokens.length) {
      const token = frame.tokens[frame.position];
      if (!(token.flags & LINE_START) || token.text !== '#') {
        frame.position++;
        if (!this.expander.collecting || token.kind !== 'numbers') return token;
        return (this.numbers = splitRun(token).reverse()).pop();
      }
      const { name, start } = frame.directives[frame.directive];
      if (INCLUDES.has(name) || (name === 'imacros' && frame.found.path === COMMAND_LINE)) {
        if (!this.expander.collecting) return undefined;
        throw new PreprocessError('syntax/directive', frame.tokens[start + 1], "#include is in a macro's arguments");
      }
      this.obey(this.takeDirective(frame.directive));
    }
    return undefined;
  }

  atParenthesis(): boolean {
    const { tokens, position } = this.frame;
    return position < tokens.length && tokens[position].text === '(';
  }

  builtin(name: PpToken): PpToken | undefined {
    return expandBuiltin(name, this);
  }

  presumedLine(token: PpToken): number {
    return this.lines.presumed(useSite(token)).line;
  }

  presumedFile(token: PpToken): string {
    return (this.recording.fileName = mappedName(this.lines.presumed(useSite(token)).name, this.configuration.flags));
  }

  unitState(): ReturnType<BuiltinContext['unitState']> {
    this.forbidSharing();
    return this.state;
  }

  hasInclude(header: HeaderName, next: boolean): boolean {
    this.forbidSharing();
    return this.findHeader(header, next) !== undefined;
  }

  /** Obeys a pragma that is meant for the preprocessor, or returns one token for the compiler. */
  pragma(operands: readonly PpToken[], place: PpToken): PpToken | undefined {
    const [first, second, third] = operands.map((token) => token.text);
    const { file } = this.frame.found;
    if (first === 'once') {
      this.macros.set(onceName(file), builtinMacro(place));
    } else if (first === 'cyclone') {
      if (hasDialectSyntax(file)) return undefined;
      const hint = 'move it above everything but comments';
      throw new PreprocessError(
        'syntax/directive',
        useSite(place),
        '#pragma cyclone must come first in its file',
        hint,
      );
    } else if ((first === 'push_macro' || first === 'pop_macro') && operands[2]?.kind === 'string') {
      this.forbidSharing();
      const name = unquote(third);
      const saved = this.pushedMacros.get(name) ?? [];
      this.pushedMacros.set(name, saved);
      if (first === 'push_macro') saved.push(this.macros.get(name));
      else if (saved.length > 0) this.macros.set(name, saved.pop());
    } else if (first === 'GCC' && second === 'error') {
      throw new PreprocessError(
        'input/error-directive',
        useSite(place),
        decodeBytes(`#pragma ${joinTokens(operands)}`),
      );
    } else if (!/^(?:GCC|clang) (?:system_header|poison|dependency|warning)$/.test(`${first} ${second}`)) {
      const expands = first === 'omp' && this.toolchain.macros.has('_OPENMP');
      const words = expands ? this.expander.expandLine(operands) : operands;
      return synthesize(place, 'pragma', `#pragma ${joinTokens(words)}`.trimEnd());
    }
    return undefined;
  }

  private forbidSharing(): void {
    this.recording.shareable = false;
  }

  private readFile(found: FoundFile): void {
    const { file, path } = found;
    const { language } = this.configuration;
    if (!file.system && setReading(file, language)) {
      forgetFile(file);
      this.host.recordings.forget(file);
    }
    const problem = file.system
      ? undefined
      : (unreadable(file) ?? (language.trigraphs ? findQuotingTrigraph(file) : undefined));
    if (problem) throw new PreprocessError(problem.code, problem.at, problem.message, problem.hint);
    const { tokens: lexed, directives, error } = directivesOf(file);
    if (error) throw error;
    const isAgain = this.entered.has(file);
    this.entered.add(file);
    if (!isAgain) this.expander.allowFor(lexed.length);
    if (lexed.length > 0) this.expander.chargeUnit(lexed.length, lexed[0]);
    // A file that is read again gets fresh tokens, so that none of the user's is in the output twice.
    const isFresh = isAgain && !file.system;
    const tokens = isFresh ? lexed.map((token) => copyToken(token)) : lexed;
    const outer = this.frame;
    this.lines.enter(file, path);
    const skipped: Span[] = [];
    const frame = (this.frame = { found, tokens, directives, position: 0, directive: 0, skipped });
    for (;;) {
      this.readStretch(!isFresh && !this.lines.isRenumbered(file));
      if (frame.directive === directives.length) break;
      const directive = this.takeDirective(frame.directive);
      if (directive.name === 'imacros') this.includeMacros(directive);
      else this.include(directive);
    }
    if (!file.system) this.skipped.set(file, intersectSpans(this.skipped.get(file) ?? skipped, skipped));
    this.frame = outer;
  }

  /** Reads on to the next `#include` that is not skipped, or to the end of the file. */
  private readStretch(mayShare: boolean): void {
    const { frame, expander } = this;
    const { file, path } = frame.found;
    const { language, flags } = this.configuration;
    const shelf = (file.system ? systemRecordings : this.host.recordings).shelfOf(file);
    const start = frame.directive;
    let stretch = mayShare ? findStretch(shelf, start, language, mappedName(path, flags), this.macros) : undefined;
    let isShared = true;
    if (stretch) {
      this.macros.replay(stretch.macros);
      expander.unitWork += stretch.work;
      for (const span of stretch.skipped) frame.skipped.push(span);
      for (const quotation of stretch.quoted) expander.quoted.push(quotation);
      frame.directive = stretch.end;
    } else {
      stretch = this.expandStretch();
      // Few units include another's own file, so its text is kept only where macros made much of it.
      const pays = this.state.depth > 0 || stretch.work > stretch.tokens.length / 4;
      isShared = mayShare && this.recording.shareable && pays;
      if (isShared) shareStretch(shelf, start, stretch);
    }
    if (stretch.tokens.length === 0) return;
    if (isShared) this.runs.push({ start: this.length, stretch, shelf });
    this.output.push(stretch.tokens);
    this.length += stretch.tokens.length;
  }

  private expandStretch(): Stretch {
    const { frame, expander } = this;
    const [skipped, quoted, work] = [frame.skipped.length, expander.quoted.length, expander.unitWork];
    const tokens: Token[] = [];
    this.recording = { tokens, fileName: undefined, shareable: true };
    this.macros.takeTrace();
    for (let token = expander.next(); token; token = expander.next()) tokens.push(token);
    const stretch = {
      file: frame.found.file,
      language: this.configuration.language,
      fileName: this.recording.fileName,
      macros: this.macros.takeTrace(),
      tokens: trimmed(tokens),
      skipped: frame.skipped.slice(skipped),
      quoted: expander.quoted.slice(quoted),
      work: expander.unitWork - work,
      end: frame.directive,
    };
    tokens.length = 0;
    return stretch;
  }

  /** Moves to the end of a directive's line. */
  private takeDirective(index: number): Directive {
    const { frame } = this;
    const directive = frame.directives[index];
    frame.directive = index + 1;
    frame.position = directive.end;
    return directive;
  }

  private obey(directive: Directive): void {
    const { tokens } = this.frame;
    const word = tokens[directive.start + 1];
    switch (directive.name) {
      case 'define':
        directive.macro ??= parseMacro(operandsOf(tokens, this.named(directive)));
        return this.macros.set(tokens[directive.start + 2].text, directive.macro);
      case 'undef':
        return this.macros.set(tokens[this.named(directive).start + 2].text, undefined);
      case 'if':
      case 'ifdef':
      case 'ifndef':
        while (!this.holds(directive)) directive = this.skipGroup(directive);
        return;
      case 'elif':
      case 'elifdef':
      case 'elifndef':
      case 'else':
        while (directive.name !== 'endif') directive = this.skipGroup(directive);
        return;
      case 'line':
        return this.setLine(this.expander.expandLine(operandsOf(tokens, directive)), directive);
      case 'pragma': {
        const hash = tokens[directive.start];
        const line = synthesize(hash, 'pragma', '', { ...hash, end: tokens[directive.end - 1].end });
        const token = this.pragma(operandsOf(tokens, directive), line);
        if (token) this.recording.tokens.push(token);
        return;
      }
      case 'error': {
        const message = decodeBytes(`#${joinTokens(tokens.slice(directive.start + 1, directive.end))}`);
        const hint = 'pass the -D flags that the real build uses, or point -p at its compile_commands.json';
        throw new PreprocessError('input/error-directive', word, message, hint);
      }
      case '':
      case 'endif':
      case 'warning':
      case 'ident':
      case 'sccs':
      case 'assert':
      case 'unassert':
        return;
      default:
        if (word.kind === 'number') return this.setLine(tokens.slice(directive.start + 1, directive.end), directive);
        throw new PreprocessError('syntax/directive', word, decodeBytes(`#${word.text} is not a directive`));
    }
  }

  /** Checks that a macro's name follows the directive's own. */
  private named(directive: Directive): Directive {
    const { tokens } = this.frame;
    if (directive.end > directive.start + 2 && tokens[directive.start + 2].kind === 'identifier') return directive;
    throw new PreprocessError('syntax/directive', tokens[directive.start + 1], `#${directive.name} needs a macro name`);
  }

  /** Whether reading goes on after this directive of a conditional, none of whose groups has been taken. */
  private holds(directive: Directive): boolean {
    const { name, start } = directive;
    const { tokens } = this.frame;
    if (name === 'else' || name === 'endif') return true;
    if (name !== 'if' && name !== 'elif') {
      const defined = this.macros.get(tokens[this.named(directive).start + 2].text) !== undefined;
      return defined !== name.endsWith('ndef');
    }
    const condition = this.expander.expandLine(operandsOf(tokens, directive), () => this.nextInCondition());
    return evaluateCondition(condition, tokens[start + 1], this.toolchain.macros.has('__CHAR_UNSIGNED__'));
  }

  private nextInCondition(): PpToken | undefined {
    const { expander } = this;
    const token = expander.next();
    if (token?.text !== 'defined') return token;
    const first = expander.nextUnexpanded();
    const name = first?.text === '(' ? expander.nextUnexpanded() : first;
    if (name?.kind !== 'identifier' || (name !== first && expander.nextUnexpanded()?.text !== ')')) {
      throw new PreprocessError('syntax/directive', useSite(token), '`defined` needs one macro name');
    }
    return synthesize(token, 'number', this.macros.get(name.text) ? '1' : '0');
  }

  /** Skips the group after a directive, and returns the directive that ends it. */
  private skipGroup(directive: Directive): Directive {
    const { tokens, found, skipped } = this.frame;
    const closing = this.takeDirective(directive.next);
    if (!found.file.system && closing.start > directive.end) {
      skipped.push({ file: found.file, start: tokens[directive.end].start, end: tokens[closing.start - 1].end });
    }
    return closing;
  }

  private setLine(operands: readonly PpToken[], directive: Directive): void {
    const { frame } = this;
    if (!/^\d+$/.test(operands[0]?.text ?? '')) {
      throw new PreprocessError('syntax/directive', frame.tokens[directive.start + 1], '#line needs a line number');
    }
    const name = operands[1]?.kind === 'string' ? decodeName(unquote(operands[1].text)) : undefined;
    this.forbidSharing();
    this.lines.renumber(frame.tokens[directive.end - 1], Number(operands[0].text) >>> 0, name);
  }

  private findHeader(header: HeaderName, next: boolean): FoundFile | undefined {
    return this.configuration.search.find(header, this.frame.found, next);
  }

  private include(directive: Directive): void {
    const { tokens, found: includer } = this.frame;
    const operands = operandsOf(tokens, directive);
    const at = operands[0] ?? tokens[directive.start + 1];
    const header = headerName(this.expander.expandLine(operands));
    if (!header) throw new PreprocessError('syntax/directive', at, '#include needs "file" or <file>');
    const found = this.findHeader(header, directive.name === 'include_next');
    if (!found) {
      const hint = this.host.adviseOnHeader(header.name, includer.file);
      throw new PreprocessError('input/missing-header', at, `cannot find the header \`${header.name}\``, hint);
    }

    const { file } = found;
    const seen = this.files.has(file);
    this.files.add(file);
    if (this.macros.get(onceName(file))) return;
    if (directive.name === 'import') this.macros.set(onceName(file), builtinMacro(at));
    const guard = seen ? directivesOf(file).guard : undefined;
    if (guard !== undefined && this.macros.get(guard)) return;

    if (++this.state.depth > LIMITS.includeDepth) {
      const hint = 'look for a header that includes itself and has no guard';
      throw new PreprocessError('input/limit', at, `#include is nested more than ${LIMITS.includeDepth} deep`, hint);
    }
    // Opening a file costs as much as many tokens, even when it holds few.
    this.expander.chargeUnit(50, at);
    this.readFile(found);
    this.state.depth--;
  }

  private includeMacros(directive: Directive): void {
    const [chunks, runs, length] = [this.output.length, this.runs.length, this.length];
    this.include(directive);
    this.output.length = chunks;
    this.runs.length = runs;
    this.length = length;
  }
}

/** `#pragma once` is kept as a macro that no program can name, so that shared headers trace it like any other. */
function onceName(file: SourceFile): string {
  return `#once ${file.path}`;
}
