// Turns code into preprocessed C. Line markers keep each token on the user's line. They also pass off generated text,
// and text that came from a macro, as a system header's: the compiler would not have warned about either.
import type { PresumedPlace } from '../cparse/line-map.js';
import { lineStarts, locate } from '../source/file.js';
import { useSite } from '../source/spelling.js';
import type { SourceFile, Span, Token } from '../source/token.js';
import { cString, MARK_END, MARK_START, QUIET_END, QUIET_START } from './code.js';
import type { Code } from './emitter.js';

/** Tokens keep their columns, for the compiler's carets, up to this one. */
const LAST_COLUMN = 160;
/** A gap of more lines than this gets a marker instead. */
const LONGEST_GAP = 6;

/** These are about macros and files, which are gone. */
const PREPROCESSOR_PRAGMA =
  /^#\s*pragma\s+(?:GCC|clang)\s+(?:deprecated|restrict_expansion|final|poison|system_header|dependency)\b/;

export interface RenderOptions {
  readonly tokens: readonly Token[];
  readonly file: SourceFile;
  readonly presumed: (span: Span) => PresumedPlace;
  /** Text to put just before a token. */
  readonly before: ReadonlyMap<Token, string>;
}

interface Position extends PresumedPlace {
  readonly inMainFile: boolean;
}

class Writer {
  private readonly pieces: string[] = [];
  private readonly quoted = new Map<string, string>();
  private at: Position;
  private mainName: string;
  private quiet = false;
  private column = 1;

  constructor(start: Position) {
    this.at = start;
    this.mainName = start.name;
    this.mark(start, '');
  }

  write(text: string, position: Position, quiet: boolean, column = 0): void {
    this.moveTo(position, quiet);
    const wanted = column <= LAST_COLUMN ? column - this.column : 0;
    const gap = Math.max(wanted, this.column > 1 && !joins(this.pieces.at(-1)!, text) ? 1 : 0);
    if (gap > 0) this.pieces.push(' '.repeat(gap));
    this.pieces.push(text);
    this.column += gap + text.length;
  }

  /** Brackets and commas never draw a warning themselves, so they need no marker. */
  writeGenerated(text: string, position: Position): void {
    const quiet = /[^\s(),;]/.test(text) || this.quiet;
    this.write(text, position, quiet);
  }

  writeLine(text: string, position: Position, quiet: boolean): void {
    this.moveTo(position, quiet);
    if (this.column > 1) this.mark(position, quiet ? ' 3' : '');
    this.pieces.push(text, '\n');
    this.at = { ...position, line: position.line + 1 };
  }

  finish(): string {
    return `${this.pieces.join('')}\n`;
  }

  private moveTo(position: Position, quiet: boolean): void {
    const { at } = this;
    if (position === at && quiet === this.quiet) return;
    const gap = position.line - at.line;
    const flag = quiet ? ' 3' : '';
    if (position.inMainFile !== at.inMainFile) {
      // The compiler warns of unused definitions only in the main file, so a header must be entered and left.
      if (at.inMainFile) this.mainName = at.name;
      else if (position.name !== this.mainName) this.mark({ ...position, name: this.mainName }, ' 2');
      this.mark(position, (at.inMainFile ? ' 1' : position.name === this.mainName ? ' 2' : '') + flag);
    } else if (quiet !== this.quiet || position.name !== at.name || gap < 0 || gap > LONGEST_GAP) {
      this.mark(position, flag);
    } else if (gap > 0) {
      this.pieces.push('\n'.repeat(gap));
      this.column = 1;
    }
    this.at = position;
    this.quiet = quiet;
  }

  private mark({ name, line }: PresumedPlace, flags: string): void {
    let quoted = this.quoted.get(name);
    if (!quoted) this.quoted.set(name, (quoted = cString(name)));
    this.pieces.push(`${this.column > 1 ? '\n' : ''}# ${line} ${quoted}${flags}\n`);
    this.column = 1;
  }
}

/** Whether two texts stay two tokens with nothing between them. */
function joins(before: string, after: string): boolean {
  return '()[]{},;'.includes(before.at(-1)!) || '()[]{},;'.includes(after[0]);
}

/** `prelude` is C that comes before the unit's own. */
export function render(prelude: string, code: Code, { tokens, file, presumed, before }: RenderOptions): string {
  /** Most tokens are on the line of the one before, which is quick to see. */
  let line: (Span & { readonly position: Position }) | undefined;
  function positionOf(token: Token): Position {
    const site = useSite(token);
    if (site.file !== line?.file || site.start < line.start || site.start >= line.end) {
      const starts = lineStarts(site.file);
      const number = locate(site).line;
      const place = presumed(site);
      const position = { name: place.name, line: place.line, inMainFile: site.file === file };
      line = { file: site.file, start: starts[number - 1], end: starts[number] ?? Infinity, position };
    }
    return line.position;
  }

  let position: Position = { ...presumed({ file, start: 0, end: 0 }), inMainFile: true };
  let quietDepth = 0;
  const writer = new Writer(position);
  // Debuggers and coverage tools take line 0 for code that has no source, and would look for any other file.
  for (const text of prelude.split(/^(#.*)$/m)) {
    const joined = text.replaceAll('\n', ' ').trim();
    if (joined) writer.writeLine(joined, { name: position.name, line: 0, inMainFile: false }, true);
  }
  for (let offset = 0; offset < code.length;) {
    const mark = code.indexOf(MARK_START, offset);
    const generated = code.slice(offset, mark < 0 ? code.length : mark).trim();
    if (generated) writer.writeGenerated(generated, position);
    if (mark < 0) break;
    offset = code.indexOf(MARK_END, mark) + 1;
    const quieting = Number(code.startsWith(QUIET_START, mark)) - Number(code.startsWith(QUIET_END, mark));
    quietDepth += quieting;
    if (quieting !== 0) continue;
    const comma = code.indexOf(',', mark);
    const start = Number(code.slice(mark + 1, comma));
    const end = Number(code.slice(comma + 1, offset - 1));
    if (start === end) position = positionOf(tokens[start]);
    for (let index = start; index < end; index++) {
      const token = tokens[index];
      if (token.kind === 'end' || (token.kind === 'pragma' && PREPROCESSOR_PRAGMA.test(token.text))) continue;
      position = positionOf(token);
      const quiet = quietDepth > 0 || token.file.system || token.expansion !== undefined;
      const inserted = before.get(token);
      if (inserted) writer.write(inserted, position, quiet);
      if (token.kind === 'pragma') writer.writeLine(token.text, position, quiet);
      else writer.write(token.text, position, quiet, quiet ? 0 : token.start - line!.start + 1);
    }
  }
  return writer.finish();
}
