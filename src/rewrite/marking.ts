// Edits to tokens as they are written: they mark each file, free the keywords and forget old verdicts.
import { lexFile, lineEnd, startsDirective } from '../cparse/lex.js';
import { textStart } from '../source/file.js';
import type { Edit, SourceFile, Token } from '../source/token.js';
import { insertBefore, lineEndNear, replace } from './edits.js';

/** The pragma goes below a leading comment that stands apart, since that is usually the licence. */
export function addPragma(file: SourceFile): Edit {
  const { text } = file;
  const begin = textStart(text);
  const first = lexFile(file)[0]?.start ?? text.length;
  const banner = /^\s*(?:\/\*[^]*?\*\/[ \t]*\r?\n|(?:\/\/.*[^\\\r\n]\r?\n|\/\/\r?\n)+)[ \t]*\r?\n/.exec(
    text.slice(begin, first),
  );
  const start = begin + (banner?.[0].length ?? 0);
  return insertBefore({ file, start, end: start }, `#pragma cyclone${lineEndNear(text, start)}`);
}

/** The file's identifiers, outside `#include` lines. */
export function identifiersOf(file: SourceFile): Token[] {
  const tokens = lexFile(file);
  const identifiers: Token[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index];
    if (startsDirective(token) && /^(include|error|warning)/.test(tokens[index + 1]?.text ?? ''))
      index = lineEnd(tokens, index) - 1;
    // `new T` is C++, in a branch that C never takes.
    else if (
      token.kind === 'identifier' &&
      !(token.text === 'new' && tokens[index + 1]?.kind === 'identifier' && !tokens[index + 1].text.startsWith('__'))
    ) {
      identifiers.push(token);
    }
  }
  return identifiers;
}

export function renameEdits(file: SourceFile, renamed: ReadonlyMap<string, string>): Edit[] {
  if (renamed.size === 0 || !file.unmarked) return [];
  return identifiersOf(file).flatMap((token) =>
    renamed.has(token.text) ? replace(token, renamed.get(token.text)!) : [],
  );
}

/** Removes `@raw` and `@unsafe`, so that they are inferred anew. */
export function forgetVerdicts(file: SourceFile): Edit[] {
  const tokens = lexFile(file);
  const { text } = file;
  return tokens.flatMap((token, index) => {
    const word = tokens[index + 1];
    if (token.text !== '@' || word?.start !== token.end || !['raw', 'unsafe'].includes(word.text)) return [];
    const through = (end: number): Edit => replace({ ...token, end }, '');
    if (word.text === 'raw') {
      if (text[token.start - 1] === ' ' && /[\w>]/.test(text[token.start - 2])) {
        return [replace({ file, start: token.start - 1, end: word.end }, '')];
      }
      const starHugsType = /\w\*$/.test(text.slice(token.start - 2, token.start));
      return [through(word.end + (text[word.end] === ' ' && !starHugsType ? 1 : 0))];
    }
    const statement = /^ \{ ([^;{}\r\n]*;) \}/.exec(text.slice(word.end, word.end + 1000));
    if (!statement) return [through(word.end + /^\s*/.exec(text.slice(word.end, word.end + 80))![0].length)];
    const close = word.end + statement[0].length;
    return [through(word.end + 3), replace({ file, start: close - 2, end: close }, '')];
  });
}
