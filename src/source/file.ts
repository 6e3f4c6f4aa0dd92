import { isUtf8 } from 'node:buffer';
import { nameFromBytes, nameToBytes } from '../util/file-name.js';
import type { SourceFile, Span } from './token.js';

const BYTE_ORDER_MARK = '\xef\xbb\xbf';

export function createSourceFile(path: string, text: string, system = false): SourceFile {
  return { path, text, system, dialect: path.endsWith('.cyc') || startsWithPragma(text), unmarked: false };
}

/** The file as the porter reads it. */
export function asPorting(file: SourceFile): SourceFile {
  return file.dialect ? file : { ...file, dialect: true, unmarked: true };
}

export function hasDialectSyntax(file: SourceFile): boolean {
  return file.dialect && !file.unmarked;
}

/** The offset of the first byte after any byte order mark. */
export function textStart(text: string): number {
  return text.startsWith(BYTE_ORDER_MARK) ? BYTE_ORDER_MARK.length : 0;
}

function startsWithPragma(text: string): boolean {
  const blank = /[ \t\f\v\r\n]+|\/\*[^]*?\*\/|\/\/[^]*?(?<!\\[ \t]*\r?)[\r\n]/y;
  let offset = (blank.lastIndex = textStart(text));
  while (blank.test(text)) offset = blank.lastIndex;
  const pragma = /#[ \t]*pragma[ \t]+cyclone\b/y;
  pragma.lastIndex = offset;
  return pragma.test(text);
}

/** Bytes as a person reads them: UTF-8 where they are valid UTF-8, and otherwise Latin-1. */
export function decodeBytes(bytes: string): string {
  if (!/[\x80-\xff]/.test(bytes) || /[\u0100-\uffff]/.test(bytes)) return bytes;
  const buffer = Buffer.from(bytes, 'latin1');
  return isUtf8(buffer) ? buffer.toString('utf8') : bytes;
}

/** The UTF-8 bytes of a text or a file's name, one character each. */
export function encodeBytes(text: string): string {
  return nameToBytes(text).toString('latin1');
}

/** The file name that these bytes spell. */
export function decodeName(bytes: string): string {
  return /[\x80-\xff]/.test(bytes) ? nameFromBytes(Buffer.from(bytes, 'latin1')) : bytes;
}

const lineTables = new WeakMap<SourceFile, number[]>();

/** The offset at which each line starts. LF, CRLF and a lone CR all end a line. */
export function lineStarts(file: SourceFile): readonly number[] {
  let starts = lineTables.get(file);
  if (!starts) {
    starts = [textStart(file.text)];
    const lineEnd = /\r\n?|\n/g;
    while (lineEnd.test(file.text)) starts.push(lineEnd.lastIndex);
    lineTables.set(file, starts);
  }
  return starts;
}

/** Both count from 1. The column counts bytes of `lineText`. */
export function locate(span: Pick<Span, 'file' | 'start'>): { line: number; column: number } {
  const starts = lineStarts(span.file);
  let low = 0;
  let high = starts.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if (starts[middle] <= span.start) low = middle;
    else high = middle - 1;
  }
  return { line: low + 1, column: Math.max(span.start - starts[low], 0) + 1 };
}

/** A line's bytes, without its line end or a byte order mark. Empty past the end of the file. */
export function lineText(file: SourceFile, line: number): string {
  const starts = lineStarts(file);
  if (line < 1 || line > starts.length) return '';
  return file.text.slice(starts[line - 1], starts[line]).replace(/\r?\n$|\r$/, '');
}
