// A port renames a variable called `new` to `new_`, to free the keyword. This gives such names back, where they are
// private to one file and the old name is free again.
import { lexFile, lexText } from '../cparse/lex.js';
import { dialectKeywords } from '../cparse/parser/keywords.js';
import { applyEdits, replace } from '../rewrite/edits.js';
import type { SourceFile } from '../source/token.js';
import type { Program } from '../types/program.js';

/** `text` is the file as C. */
export function restoreNames(text: string, file: SourceFile, { units, entities }: Program): string {
  const candidates = [...dialectKeywords].filter((word) => text.includes(`${word}_`));
  const readers = units.filter(({ files }) => files.includes(file));
  // Code that is also built as C++ has its own reason to avoid `new`.
  const isPrivate = readers.length > 0 && readers.every((unit) => unit.file === file) && !file.path.endsWith('.h');
  if (candidates.length === 0 || !isPrivate || text.includes('__cplusplus')) return text;

  const tokens = lexText(file, text);
  const own = new Set(tokens.map((token) => token.text));
  const others = [...new Set(readers.flatMap(({ files }) => files))].filter((other) => other !== file);
  const isElsewhere = (name: string): boolean =>
    others.some((other) => other.text.includes(name) && lexFile(other).some((token) => token.text === name));
  const isExported = (name: string): boolean =>
    entities.some((entity) => entity.name === name && entity.declarations[0].linkage === 'external');
  const restored = new Set(
    candidates
      .filter((word) => own.has(`${word}_`) && !own.has(word) && !own.has('##'))
      .filter((word) => !isExported(`${word}_`) && !isElsewhere(`${word}_`) && !isElsewhere(word))
      .map((word) => `${word}_`),
  );
  const edits = tokens
    .filter((token) => restored.has(token.text))
    .map((token) => replace(token, token.text.slice(0, -1)));
  return applyEdits(text, edits);
}
