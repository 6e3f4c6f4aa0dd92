// Gives `extern T name[];` the length of its definition, without which no index into it can be checked.
import { spellings } from '../source/spelling.js';
import type { Edit, SourceFile } from '../source/token.js';
import type { Program } from '../types/program.js';
import { replace, textOf } from './edits.js';

export function addArrayLengths(program: Program, editable: (file: SourceFile) => boolean): Edit[] {
  return program.entities.flatMap(({ declarations }) => {
    const lengths = new Set(
      declarations.map(({ type, defines }) => (defines && type.kind === 'array' ? type.length : undefined)),
    );
    lengths.delete(undefined);
    if (lengths.size !== 1) return [];
    return declarations.flatMap(({ type, defines, declarator, token }) => {
      if (defines || type.kind !== 'array' || type.alias || !editable(token.file) || token.expansion) return [];
      const span = spellings(token, declarator.last).at(-1);
      const brackets = span && /^\w+\s*\[\s*\]/.exec(textOf(span));
      if (!brackets) return [];
      const close = span.start + brackets[0].length - 1;
      return [replace({ file: span.file, start: close, end: close }, String([...lengths][0]))];
    });
  });
}
