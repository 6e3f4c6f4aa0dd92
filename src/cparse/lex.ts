// Splits bytes into preprocessing tokens. It never fails: what is no token comes out as `other`.
import { type Charset, masked } from './charsets.js';
import { LIMITS } from './limits.js';
import { annotationWords } from './parser/keywords.js';
import { LINE_START, PAINTED, SPACED, makeToken, type PpToken } from '../source/pp-token.js';
import { textStart } from '../source/file.js';
import { trimmed } from '../util/trimmed.js';
import type { SourceFile, Token, TokenKind } from '../source/token.js';

const enum Class {
  Other,
  Blank,
  Newline,
  Letter,
  Digit,
  Quote,
  Punctuation,
}

const CLASSES = new Uint8Array(256).map((_, code) => {
  const character = String.fromCharCode(code);
  if (code === 0 || ' \t\f\v'.includes(character)) return Class.Blank;
  if ('\r\n'.includes(character)) return Class.Newline;
  if (/[A-Za-z_$\x80-\xff]/.test(character)) return Class.Letter;
  if (/\d/.test(character)) return Class.Digit;
  if (`"'`.includes(character)) return Class.Quote;
  return '[](){}.&*+-~!/%<>^|?:;=,#@'.includes(character) ? Class.Punctuation : Class.Other;
});

/** By first byte, longest first. */
const PUNCTUATORS: string[][] = Array.from({ length: 128 }, () => []);
// prettier-ignore
for (const text of [
  '%:%:', '...', '<<=', '>>=', '->', '++', '--', '<<', '>>', '<=', '>=', '==', '!=', '&&', '||',
  '*=', '/=', '%=', '+=', '-=', '&=', '^=', '|=', '##', '<:', ':>', '<%', '%>', '%:', ...'[](){}.&*+-~!/%<>^|?:;=,#@',
]) PUNCTUATORS[text.charCodeAt(0)].push(text);

const DIGRAPHS = new Map(Object.entries({ '<:': '[', ':>': ']', '<%': '{', '%>': '}', '%:': '#', '%:%:': '##' }));
const LITERAL_PREFIXES = new Set(['L', 'u', 'U', 'u8']);
const INCLUDES = new Set(['include', 'include_next', 'import']);

const CONTINUATION = /\\[ \t\f\v]*(?:\r\n?|\n)/g;
const REST_OF_LINE = /[^\r\n]*/y;
const HEADER_NAME = /<[^>\r\n]*>|"[^"\r\n]*"/y;
const UNIVERSAL_NAME = /\\(?:u[\da-fA-F]{4}|U[\da-fA-F]{8})/y;
const [BACKSLASH, BACKQUOTE, SLASH, STAR, DOT, PLUS, MINUS, DOUBLE_QUOTE] = [...'\\`/*.+-"'].map((c) =>
  c.charCodeAt(0),
);

/** One number of a table, with its comma. A number with any other spelling ends the run. */
const TABLE_ENTRY =
  /-?(?:(?:0[xX][\da-fA-F]+|0[0-7]*|[1-9]\d*)[uU]?(?:ll?|LL?)?|\d+\.\d*(?:[eE][+-]?\d+)?[fF]?),[ \t\r\n]*/y;
/** The fewest numbers that make one `numbers` token. */
export const SHORTEST_RUN = 1000;

const TRIGRAPH = /\?\?([=()<>!-])/g;

/** What a unit's flags change about lexing. A file keeps that of the last unit that read it. */
export interface Reading {
  readonly input: Charset | undefined;
  /** They count in literals only: elsewhere `??` may be the dialect's, and is otherwise a syntax error. */
  readonly trigraphs: boolean;
}

const PLAIN: Reading = { input: undefined, trigraphs: false };
const readings = new WeakMap<SourceFile, Reading>();
const lexed = new WeakMap<SourceFile, readonly PpToken[]>();

/** The file as written, directives included. There is no `end` token. */
export function lexFile(file: SourceFile): readonly PpToken[] {
  let tokens = lexed.get(file);
  if (!tokens) lexed.set(file, (tokens = lexText(file, file.text)));
  return tokens;
}

/** Says how the file's bytes are to be lexed from now on. Returns whether that may change its tokens. */
export function setReading(file: SourceFile, { input, trigraphs }: Reading): boolean {
  const old = readings.get(file) ?? PLAIN;
  const differs =
    (input?.pairs !== old.input?.pairs && /[\x80-\xff]/.test(file.text)) ||
    (trigraphs !== old.trigraphs && file.text.includes('??'));
  if (differs) readings.set(file, { input, trigraphs });
  return differs;
}

export function forgetTokens(file: SourceFile): void {
  lexed.delete(file);
}

/** Whether a token of `lexFile` is the first on its line, after continuations are joined. */
export function startsLine(token: Token): boolean {
  return ((token as PpToken).flags & LINE_START) !== 0;
}

/** Whether a token of `lexFile` is the `#` of a directive. */
export function startsDirective(token: Token): boolean {
  return startsLine(token) && token.text === '#';
}

/** The index after the last token on the line of `tokens[index]`. */
export function lineEnd(tokens: readonly PpToken[], index: number): number {
  do index++;
  while (index < tokens.length && !(tokens[index].flags & LINE_START));
  return index;
}

/** The tokens claim to be in `file`, with offsets into `source`. It stops one token past the limit for a file. */
export function lexText(file: SourceFile, source: string, joinsRuns = true): readonly PpToken[] {
  // Continuations are taken out first. `joins` holds where each was, and `shifts` the bytes removed before it.
  const joins: number[] = [];
  const shifts = [0];
  const { input, trigraphs } = readings.get(file) ?? PLAIN;
  const seen = masked(source, input);
  const text = seen.replace(CONTINUATION, (match: string, offset: number) => {
    const removed = shifts[joins.length];
    joins.push(offset - removed);
    shifts.push(removed + match.length);
    return '';
  });
  const bytes = seen === source ? text : withoutContinuations(source, joins, shifts);
  joins.push(text.length + 1);

  const tokens: PpToken[] = [];
  let join = 0;
  let flags = LINE_START;
  let space = false;
  let expectsHeader = false;
  let inDirective = false;
  /** No long run of numbers starts before this. */
  let searched = joinsRuns ? 0 : text.length;
  let offset = textStart(text);
  while (offset < text.length && tokens.length <= LIMITS.fileTokens) {
    const start = offset;
    const code = text.charCodeAt(offset++);
    const next = offset < text.length ? text.charCodeAt(offset) : 0;
    const group = classOf(code);
    if (group === Class.Blank || group === Class.Newline) {
      if (group === Class.Newline) flags = LINE_START;
      space = true;
      continue;
    }
    if (code === SLASH && (next === SLASH || next === STAR)) {
      const end = next === SLASH ? matchEnd(REST_OF_LINE, text, offset) : text.indexOf('*/', offset + 1) + 2;
      if (end > offset) {
        offset = end;
        space = true;
        continue;
      }
    }

    let kind: TokenKind = 'other';
    let spelling: string | undefined;
    if (flags) inDirective = text[start] === '#' || text.startsWith('%:', start);
    let run = 0;
    if (group === Class.Digit && start >= searched && !inDirective && startsEntry(tokens.at(-1))) {
      for (TABLE_ENTRY.lastIndex = start; TABLE_ENTRY.test(text); run++) searched = TABLE_ENTRY.lastIndex;
    }
    if (run >= SHORTEST_RUN) {
      kind = 'numbers';
      offset = text.lastIndexOf(',', searched - 1);
      spelling = text.slice(start, offset).replace(/[\r\n]/g, ' ');
    } else if (expectsHeader && !flags && matchEnd(HEADER_NAME, text, start) > start) {
      kind = 'string';
      offset = HEADER_NAME.lastIndex;
    } else if (group === Class.Letter || (code === BACKSLASH && matchEnd(UNIVERSAL_NAME, text, start) > start)) {
      kind = 'identifier';
      offset = nameEnd(text, start);
    } else if (group === Class.Digit || (code === DOT && classOf(next) === Class.Digit)) {
      kind = 'number';
      offset = numberEnd(text, offset);
    } else if (code === SLASH && next === STAR) {
      spelling = '/*';
      offset = text.length;
    } else if (group === Class.Punctuation) {
      kind = 'punctuator';
      spelling = punctuatorAt(text, start, code, next);
      offset = start + spelling.length;
      if (spelling.length > 1) spelling = DIGRAPHS.get(spelling) ?? spelling;
    } else if (code === BACKQUOTE && classOf(next) === Class.Letter) {
      kind = 'type-variable';
      offset = nameEnd(text, offset);
    }

    const prefixed =
      kind === 'identifier' &&
      offset - start <= 2 &&
      offset < text.length &&
      classOf(text.charCodeAt(offset)) === Class.Quote &&
      LITERAL_PREFIXES.has(text.slice(start, offset));
    if (prefixed || (group === Class.Quote && kind === 'other')) {
      const quote = prefixed ? offset : start;
      const end = literalEnd(text, quote);
      kind = end < 0 ? 'other' : text.charCodeAt(quote) === DOUBLE_QUOTE ? 'string' : 'character';
      offset = end < 0 ? matchEnd(REST_OF_LINE, text, quote) : end;
    }
    spelling ??= kind === 'identifier' ? intern(bytes, start, offset) : bytes.slice(start, offset);
    if (trigraphs) spelling = spelling.replace(TRIGRAPH, (_, last: string) => '#[]{}|~'['=()<>!-'.indexOf(last)]);

    expectsHeader = false;
    if (kind === 'identifier' && !flags) {
      const previous = tokens[tokens.length - 1];
      if (previous.text === '#') expectsHeader = startsLine(previous) && INCLUDES.has(spelling);
      // The word is part of the annotation, whatever macro or macro parameter shares its name.
      else if (previous.text === '@' && !space && annotationWords.has(spelling)) flags = PAINTED;
    }
    while (joins[join] <= start) join++;
    const from = start + shifts[join];
    while (joins[join] < offset) join++;
    tokens.push(makeToken(file, from, offset + shifts[join], kind, spelling, space ? flags | SPACED : flags));
    flags = 0;
    space = false;
  }
  return trimmed(tokens);
}

function startsEntry(previous: PpToken | undefined): boolean {
  return !previous || previous.text === ',' || previous.text === '{';
}

function withoutContinuations(source: string, joins: readonly number[], shifts: readonly number[]): string {
  const starts = [0, ...joins];
  return starts
    .map((start, index) => source.slice(start + shifts[index], (joins[index] ?? Infinity) + shifts[index]))
    .join('');
}

function classOf(code: number): Class {
  return code < 256 ? (CLASSES[code] as Class) : Class.Letter;
}

const recentNames = new Array<string>(1 << 15).fill('');

/** Names are compared and looked up at every later stage, which is fastest when equal ones are one string. */
function intern(text: string, start: number, end: number): string {
  let hash = 0;
  for (let offset = start; offset < end; offset++) hash = (Math.imul(hash, 33) + text.charCodeAt(offset)) | 0;
  const slot = (hash ^ (hash >>> 15)) & (recentNames.length - 1);
  const known = recentNames[slot];
  let same = known.length === end - start;
  for (let index = 0; same && index < known.length; index++) {
    same = known.charCodeAt(index) === text.charCodeAt(start + index);
  }
  if (same) return known;
  // As a property's key, the name becomes the very string that a literal in our own code is.
  const keyed = Object.create(null) as Record<string, number>;
  keyed[text.slice(start, end)] = 0;
  return (recentNames[slot] = Object.keys(keyed)[0]);
}

function matchEnd(pattern: RegExp, text: string, offset: number): number {
  pattern.lastIndex = offset;
  return pattern.test(text) ? pattern.lastIndex : -1;
}

function punctuatorAt(text: string, start: number, code: number, next: number): string {
  const candidates = PUNCTUATORS[code];
  let index = classOf(next) === Class.Punctuation ? 0 : candidates.length - 1;
  while (index < candidates.length - 1 && !text.startsWith(candidates[index], start)) index++;
  return candidates[index];
}

function nameEnd(text: string, offset: number): number {
  while (offset < text.length) {
    const code = text.charCodeAt(offset);
    const group = classOf(code);
    if (group === Class.Letter || group === Class.Digit) offset++;
    else if (code === BACKSLASH && matchEnd(UNIVERSAL_NAME, text, offset) > 0) offset = UNIVERSAL_NAME.lastIndex;
    else break;
  }
  return offset;
}

function numberEnd(text: string, offset: number): number {
  for (; offset < text.length; offset++) {
    const code = text.charCodeAt(offset);
    const group = classOf(code);
    if (group === Class.Letter || group === Class.Digit || code === DOT) continue;
    if ((code !== PLUS && code !== MINUS) || !'eEpP'.includes(text[offset - 1])) break;
  }
  return offset;
}

/** The offset after the closing quote, or -1 if the line ends first. */
function literalEnd(text: string, start: number): number {
  const quote = text.charCodeAt(start);
  for (let offset = start + 1; offset < text.length; offset++) {
    const code = text.charCodeAt(offset);
    if (code === quote) return offset + 1;
    if (classOf(code) === Class.Newline) break;
    if (code === BACKSLASH) offset++;
  }
  return -1;
}
