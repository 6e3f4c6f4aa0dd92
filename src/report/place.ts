// From the engine's spans, which count bytes, to the places and text that people read.
import { relative, sep } from 'node:path';
import { decodeBytes, lineText, locate } from '../source/file.js';
import type { Diagnostic, Span } from '../source/token.js';
import type { Place, Problem, QuotedStep } from './model.js';

export function relativePath(root: string, path: string): string {
  return relative(root, path).split(sep).join('/');
}

/** Columns count UTF-16 units of the decoded line, as editors and SARIF do. A system header keeps its full path. */
export function placeOf(at: Span, root: string): Place {
  const { line, column } = locate(at);
  const before = at.file.text.slice(at.start - column + 1, at.start);
  return {
    file: at.file.system ? at.file.path : relativePath(root, at.file.path),
    line,
    column: decodeBytes(before).length + 1,
  };
}

function quote(at: Span, message: string, root: string): QuotedStep {
  const place = placeOf(at, root);
  const source = decodeBytes(lineText(at.file, place.line));
  const width = decodeBytes(at.file.text.slice(at.start, Math.min(at.end, at.start + source.length * 4))).length;
  const endColumn = Math.max(place.column + 1, Math.min(place.column + width, source.length + 1));
  return { ...place, endColumn, message: decodeBytes(message), source };
}

export function toProblem(diagnostic: Diagnostic, root: string): Problem {
  return {
    code: diagnostic.code,
    ...quote(diagnostic.at, diagnostic.message, root),
    advice: decodeBytes(diagnostic.hint ?? ''),
    related: (diagnostic.related ?? []).map(({ at, message }) => quote(at, message, root)),
    fix: (diagnostic.fix ?? []).map(({ file, start, end, text }) => ({
      file: relativePath(root, file.path),
      start,
      end,
      text: decodeBytes(text),
    })),
  };
}
