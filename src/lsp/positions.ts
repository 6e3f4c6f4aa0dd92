// Between the engine's offsets, which count bytes, and the protocol's positions, which count UTF-16 units.
import type { Position, Range } from 'vscode-languageserver';
import type { Charset } from '../cparse/charsets.js';
import { decodeBytes, lineStarts, lineText, locate } from '../source/file.js';
import type { SourceFile, Span } from '../source/token.js';

export class Positions {
  /** An editor gives text, and the compiler reads bytes: those of the project's -finput-charset, or UTF-8. */
  constructor(private readonly charset?: Charset) {}

  encode(text: string): string {
    return this.charset ? this.charset.encode(text) : Buffer.from(text).toString('latin1');
  }

  decode(bytes: string): string {
    return this.charset ? this.charset.decode(bytes) : decodeBytes(bytes);
  }

  positionOf(file: SourceFile, offset: number): Position {
    const { line, column } = locate({ file, start: offset });
    return { line: line - 1, character: this.decode(file.text.slice(offset - column + 1, offset)).length };
  }

  rangeOf({ file, start, end }: Span): Range {
    return { start: this.positionOf(file, start), end: this.positionOf(file, end) };
  }

  offsetOf(file: SourceFile, { line, character }: Position): number {
    const start = lineStarts(file).at(line);
    if (start === undefined) return file.text.length;
    const bytes = lineText(file, line + 1);
    const text = this.decode(bytes);
    return (
      start +
      (text.length === bytes.length ? Math.min(character, text.length) : this.encode(text.slice(0, character)).length)
    );
  }
}
