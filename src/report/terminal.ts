import { printable } from './format.js';

export interface TextOptions {
  /** Whether to use terminal colours. */
  readonly colour?: boolean;
}

const styles = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

export type Paint = (style: keyof typeof styles, text: string) => string;

export function painter({ colour }: TextOptions): Paint {
  return colour ? (style, text) => `\x1b[${styles[style]}m${text}\x1b[0m` : (_, text) => text;
}

/** Breaks prose at spaces. `first` begins the first line, and as many spaces begin the others. */
export function wrap(first: string, text: string, width = 100): string[] {
  const lines: string[] = [];
  let line = first;
  for (const word of text.split(/\s+/).filter(Boolean).map(printable)) {
    if (line.length > first.length && line.length + word.length >= width) {
      lines.push(line);
      line = ' '.repeat(first.length);
    }
    line += line.length > first.length ? ` ${word}` : word;
  }
  return [...lines, line];
}

const excerptWidth = 160;

/** A numbered source line with a marker under the columns. A very long line is cut to the part around them. */
export function excerpt(
  at: { readonly source: string; readonly line: number; readonly column: number; readonly endColumn?: number },
  paint: Paint,
): string[] {
  if (at.source.trim() === '') return [];
  const cut = at.source.length > excerptWidth ? Math.max(0, at.column - 1 - excerptWidth / 2) : 0;
  const lead = cut > 0 ? '…' : '';
  const shown = lead + printable(at.source.slice(cut, cut + excerptWidth));
  const start = lead.length + at.column - 1 - cut;
  const width = Math.min((at.endColumn ?? at.column + 1) - at.column, shown.length - start);
  const number = String(at.line).padStart(5);
  const indent = shown.slice(0, start).replace(/[^\t]/g, ' ');
  return [
    `${paint('dim', `${number} |`)} ${shown}${at.source.length > cut + excerptWidth ? '…' : ''}`,
    `${paint('dim', `${' '.repeat(number.length)} |`)} ${indent}${paint('green', '^'.padEnd(width, '~'))}`,
  ];
}

export function joinLines(lines: readonly string[]): string {
  return lines.map((line) => `${line}\n`).join('');
}
