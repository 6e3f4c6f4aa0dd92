// The directives of a file, found once and shared by every unit that reads it.
import { forgetTokens, lexFile, lineEnd, startsDirective } from './lex.js';
import { LIMITS } from './limits.js';
import type { Macro } from './macro.js';
import { PreprocessError, joinTokens, type PpToken } from '../source/pp-token.js';
import { decodeName } from '../source/file.js';
import type { HeaderName } from './search.js';
import type { SourceFile } from '../source/token.js';

export interface Directive {
  /** Empty for a lone `#`. */
  readonly name: string;
  /** Token indices: of the `#`, and after the last token. */
  readonly start: number;
  readonly end: number;
  /** For `#if`, `#elif`, `#else` and their kin, the index of the directive that ends the group. */
  next: number;
  /** For `#define`, once it has been obeyed. */
  macro: Macro | undefined;
}

export interface FileDirectives {
  readonly tokens: readonly PpToken[];
  readonly directives: readonly Directive[];
  /** The macro that, once defined, leaves nothing of the file. */
  readonly guard: string | undefined;
  /** Why no unit can read the file: its conditionals do not nest, or a comment has no end. */
  readonly error: PreprocessError | undefined;
}

const OPENS = new Set(['if', 'ifdef', 'ifndef']);
const CONTINUES = new Set(['elif', 'elifdef', 'elifndef', 'else', 'endif']);
const indexed = new WeakMap<SourceFile, FileDirectives>();

export function directivesOf(file: SourceFile): FileDirectives {
  let result = indexed.get(file);
  if (!result) indexed.set(file, (result = index(lexFile(file))));
  return result;
}

/** Frees the work kept for a text that has been replaced. Spans may keep the file itself alive for long after. */
export function forgetFile(file: SourceFile): void {
  indexed.delete(file);
  forgetTokens(file);
}

/** The tokens after the directive's name. */
export function operandsOf(tokens: readonly PpToken[], directive: Directive): PpToken[] {
  return tokens.slice(directive.start + 2, directive.end);
}

/** Reads `"name"` or `<name>` from the start of the tokens. */
export function headerName(tokens: readonly PpToken[]): HeaderName | undefined {
  if (tokens.length === 0) return undefined;
  const close = tokens[0].text === '<' ? tokens.findIndex((token) => token.text === '>') : 0;
  const text = joinTokens(tokens.slice(0, close + 1));
  if (!/^(?:<.+>|".+")$/.test(text)) return undefined;
  return { name: decodeName(text.slice(1, -1)), angled: text[0] === '<' };
}

function index(tokens: readonly PpToken[]): FileDirectives {
  const directives: Directive[] = [];
  const open: Directive[] = [];
  let error: PreprocessError | undefined;
  const complain = ({ start, name }: Directive, problem: string): void => {
    error ??= new PreprocessError('syntax/directive', tokens[start + 1], `#${name} ${problem}`);
  };
  const last = tokens.at(-1);
  if (last?.text === '/*') {
    error = new PreprocessError('syntax/comment', { ...last, end: last.start + 2 }, 'this comment has no end');
  }

  if (last && tokens.length > LIMITS.fileTokens) {
    error = new PreprocessError('input/limit', last, `the file has more than ${LIMITS.fileTokens} tokens`);
  }

  for (let start = 0, end: number; start < tokens.length; start = end) {
    end = lineEnd(tokens, start);
    if (!startsDirective(tokens[start])) continue;
    const name = end > start + 1 ? tokens[start + 1].text : '';
    const directive: Directive = { name, start, end, next: -1, macro: undefined };
    if (CONTINUES.has(name)) {
      const previous = open.pop();
      if (!previous) complain(directive, 'has no #if');
      else if (previous.name === 'else' && name !== 'endif') complain(directive, 'comes after #else');
      else previous.next = directives.length;
      if (name !== 'endif') open.push(directive);
    } else if (OPENS.has(name)) open.push(directive);
    directives.push(directive);
  }
  if (open.length > 0) complain(open[open.length - 1], 'has no #endif');
  return { tokens, directives, guard: findGuard(tokens, directives), error };
}

function findGuard(tokens: readonly PpToken[], directives: readonly Directive[]): string | undefined {
  const textOf = ({ start, end }: Directive): string => joinTokens(tokens.slice(start + 1, end));
  const marked = directives.length > 0 && directives[0].start === 0 && textOf(directives[0]) === 'pragma cyclone';
  const first = directives.at(marked ? 1 : 0);
  if (first?.start !== (marked ? directives[0].end : 0) || first.next < 0) return undefined;
  const last = directives[first.next];
  if (last.name !== 'endif' || last.end !== tokens.length) return undefined;
  const match = /^(?:ifndef (\w+)|if ?! ?defined(?: (\w+)| ?\( ?(\w+) ?\)))$/.exec(textOf(first));
  return match ? (match[1] ?? match[2] ?? match[3]) : undefined;
}
