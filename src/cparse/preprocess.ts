// Obeys directives and feeds the rest of the text to the macro expander. The first error ends the unit.
import { expandBuiltin, unquote, type BuiltinContext } from './builtins.js';
import { evaluateCondition } from './condition.js';
import { directivesOf, headerName, operandsOf, type Directive } from './directives.js';
import { Expander, type TextSource } from './expand.js';
import { readFlags } from './flags.js';
import { LIMITS } from './limits.js';
import { LineMap, type PresumedPlace } from './line-map.js';
import { MacroTable } from './macro-table.js';
import { builtinMacro, parseMacro, type Macro } from './macro.js';
import {
  LINE_START,
  PreprocessError,
  copyToken,
  joinTokens,
  makeToken,
  synthesize,
  type PpToken,
} from '../source/pp-token.js';
import { COMMAND_LINE, commandLineFile, predefinedMacros } from './predefined.js';
import { unreadable } from './readable.js';
import { HeaderSearch, type FileReader, type FoundFile, type HeaderName } from './search.js';
import { findShared, share, type SharedHeader } from './shared-headers.js';
import { intersectSpans } from './skipped.js';
import { createSourceFile, decodeBytes, hasDialectSyntax } from '../source/file.js';
import type { Quotation } from '../source/quotation.js';
import { useSite } from '../source/spelling.js';
import type { Diagnostic, SourceFile, Span, Token } from '../source/token.js';
import type { Toolchain } from './toolchain.js';

/** The world outside the preprocessor. */
export interface PreprocessorHost extends FileReader {
  toolchain(flags: readonly string[]): Toolchain;
  /** The time for `__DATE__` and `__TIME__`, in the date's UTC fields. */
  now(): Date;
  /** Advice for a header that was not found. */
  adviseOnHeader(name: string, includer: SourceFile): string;
}

/** `tokens[start..end)` came from one `#include` of a system header in the user's code. */
export interface SystemRun {
  readonly start: number;
  readonly end: number;
  /** The same object, with the same tokens, wherever the header expands the same way. */
  readonly header: object;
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
  readonly systemRuns: readonly SystemRun[];
  /** What `__FILE__` and `__LINE__` would say at a place in a file: its name as it was given, after any `#line`. */
  presumed(span: Span): PresumedPlace;
}

/** `flags` are cc's. Those that have no bearing on preprocessing are ignored. */
export function preprocess(path: string, flags: readonly string[], host: PreprocessorHost): Preprocessed {
  return new Preprocessor(path, configure(flags, host), host).run();
}

/** What units with the same flags have in common. */
interface Configuration {
  readonly toolchain: Toolchain;
  readonly search: HeaderSearch;
  readonly commandLine: SourceFile;
}

const configurations = new WeakMap<PreprocessorHost, Map<string, Configuration>>();

function configure(args: readonly string[], host: PreprocessorHost): Configuration {
  const known = configurations.get(host) ?? new Map<string, Configuration>();
  const key = args.join('\0');
  let configuration = known.get(key);
  if (!configuration) {
    const flags = readFlags(args);
    const toolchain = host.toolchain(args);
    const search = new HeaderSearch(flags, toolchain.searchPath, host);
    configuration = { toolchain, search, commandLine: commandLineFile(flags) };
    configurations.set(host, known.set(key, configuration));
  }
  return configuration;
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

/** A system header on its way to being shared. */
interface Recording {
  readonly searched: Set<string>;
  readonly files: Set<SourceFile>;
  shareable: boolean;
}

class Preprocessor implements TextSource, BuiltinContext {
  readonly toolchain: Toolchain;
  readonly expander: Expander;
  private readonly macros: MacroTable;
  private readonly output: Token[] = [];
  private readonly files = new Set<SourceFile>();
  private readonly skipped = new Map<SourceFile, readonly Span[]>();
  private readonly systemRuns: SystemRun[] = [];
  private readonly pushedMacros = new Map<string, (Macro | undefined)[]>();
  private readonly lines = new LineMap();
  private readonly state: ReturnType<BuiltinContext['unitState']> & { depth: number };
  private frame!: Frame;
  private recording: Recording | undefined;

  constructor(
    path: string,
    private readonly configuration: Configuration,
    private readonly host: PreprocessorHost,
  ) {
    this.toolchain = configuration.toolchain;
    this.macros = new MacroTable(predefinedMacros(this.toolchain));
    this.expander = new Expander(this.macros, this, this.toolchain.macros.has('__STRICT_ANSI__'));
    this.state = { path, depth: 0, now: host.now(), counter: 0 };
  }

  run(): Preprocessed {
    const { path } = this.state;
    const found = this.host.read(path);
    const file = found ?? createSourceFile(path, '');
    const diagnostics: Diagnostic[] = [];
    this.files.add(file);
    try {
      if (!found) throw new PreprocessError('input/unreadable', { file, start: 0, end: 0 }, 'the file cannot be read');
      this.readFile({ file: this.configuration.commandLine, path: COMMAND_LINE, resume: undefined });
      this.readFile({ file, path, resume: undefined });
    } catch (error) {
      if (!(error instanceof PreprocessError)) throw error;
      const { diagnostic } = error;
      const inFlags = diagnostic.at.file === this.configuration.commandLine;
      const message = `${diagnostic.message}, in the flags for this file`;
      diagnostics.push(inFlags ? { ...diagnostic, at: { file, start: 0, end: 0 }, message } : diagnostic);
    } finally {
      this.expander.abandon();
    }
    this.output.push(makeToken(file, file.text.length, file.text.length, 'end', '', true, LINE_START, false));
    const { output: tokens, toolchain, systemRuns } = this;
    const skipped = [...this.skipped.values()].flat();
    const presumed = this.lines.presumed.bind(this.lines);
    const { quoted } = this.expander;
    return { file, tokens, files: [...this.files], skipped, quoted, diagnostics, toolchain, systemRuns, presumed };
  }

  read(): PpToken | undefined {
    const { frame } = this;
    while (frame.position < frame.tokens.length) {
      const token = frame.tokens[frame.position++];
      if (!(token.flags & LINE_START) || token.text !== '#') return token;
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

  presumedPlace(token: PpToken): PresumedPlace {
    return this.lines.presumed(useSite(token));
  }

  unitState(): ReturnType<BuiltinContext['unitState']> {
    this.forbidSharing();
    return this.state;
  }

  hasInclude(header: HeaderName, next: boolean): boolean {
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
    if (this.recording) this.recording.shareable = false;
  }

  private readFile(found: FoundFile): void {
    const { file, path } = found;
    const problem = file.system ? undefined : unreadable(file);
    if (problem) throw new PreprocessError(problem.code, problem.at, problem.message, problem.hint);
    const { tokens: shared, directives, error } = directivesOf(file);
    if (error) throw error;
    if (shared.length > 0) this.expander.chargeUnit(shared.length, shared[0]);
    // A file that is read again gets fresh tokens, so that none of the user's is in the output twice.
    const tokens = this.skipped.has(file) ? shared.map((token) => copyToken(token)) : shared;
    const outer = this.frame;
    this.lines.enter(file, path);
    const skipped: Span[] = [];
    this.frame = { found, tokens, directives, position: 0, directive: 0, skipped };
    const { expander, output } = this;
    for (let token = expander.next(); token; token = expander.next()) output.push(token);
    if (!file.system) this.skipped.set(file, intersectSpans(this.skipped.get(file) ?? skipped, skipped));
    this.frame = outer;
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
    const { tokens, found } = this.frame;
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
      case 'include':
      case 'include_next':
      case 'import':
        return this.include(directive);
      case 'line':
        return this.setLine(this.expander.expandLine(operandsOf(tokens, directive)), directive);
      case 'pragma': {
        const hash = tokens[directive.start];
        const line = synthesize(hash, 'pragma', '', { ...hash, end: tokens[directive.end - 1].end });
        const token = this.pragma(operandsOf(tokens, directive), line);
        if (token) this.output.push(token);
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
        if (directive.name === 'imacros' && found.path === COMMAND_LINE) return this.includeMacros(directive);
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
    const name = operands[1]?.kind === 'string' ? decodeBytes(unquote(operands[1].text)) : undefined;
    this.lines.renumber(frame.tokens[directive.end - 1], Number(operands[0].text) >>> 0, name);
  }

  private findHeader(header: HeaderName, next: boolean): FoundFile | undefined {
    this.recording?.searched.add(header.name);
    return this.configuration.search.find(header, this.frame.found, next);
  }

  private include(directive: Directive): void {
    const { tokens, found: includer } = this.frame;
    const operands = operandsOf(tokens, directive);
    const at = operands[0] ?? tokens[directive.start + 1];
    if (this.expander.collecting)
      throw new PreprocessError('syntax/directive', at, "#include is in a macro's arguments");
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
    this.recording?.files.add(file);
    if (!file.system) this.forbidSharing();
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
    if (file.system && !this.recording) this.readSystemHeader(found);
    else this.readFile(found);
    this.state.depth--;
  }

  private includeMacros(directive: Directive): void {
    const [tokens, runs] = [this.output.length, this.systemRuns.length];
    this.include(directive);
    this.output.length = tokens;
    this.systemRuns.length = runs;
  }

  private readSystemHeader(found: FoundFile): void {
    const start = this.output.length;
    let header = findShared(found.file, this.toolchain, this.macros, this.configuration.search);
    if (header) {
      this.macros.replay(header.macros);
      for (const file of header.files) this.files.add(file);
      for (const token of header.tokens) this.output.push(token);
    } else header = this.record(found);
    if (header && this.output.length > start) this.systemRuns.push({ start, end: this.output.length, header });
  }

  private record(found: FoundFile): SharedHeader | undefined {
    const start = this.output.length;
    const recording: Recording = (this.recording = { searched: new Set(), files: new Set(), shareable: true });
    const macros = (this.macros.trace = { reads: new Map(), expanded: new Set<Macro>(), writes: new Map() });
    this.readFile(found);
    this.recording = this.macros.trace = undefined;
    if (!recording.shareable) return undefined;
    const { searched, files } = recording;
    const overrides = this.configuration.search.overrides(searched);
    const header = { toolchain: this.toolchain, macros, searched, overrides, files, tokens: this.output.slice(start) };
    share(found.file, header);
    return header;
  }
}

/** `#pragma once` is kept as a macro that no program can name, so that shared headers trace it like any other. */
function onceName(file: SourceFile): string {
  return `#once ${file.path}`;
}
