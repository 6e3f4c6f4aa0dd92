// Compares our preprocessor with the system compiler's, token by token.
import { spawnSync } from 'node:child_process';
import { lexFile } from '../src/cparse/lex.js';
import { splitRuns } from '../src/cparse/number-runs.js';
import { preprocess, type PreprocessorHost } from '../src/cparse/preprocess.js';
import { createSourceFile } from '../src/source/file.js';
import { systemCompiler } from '../src/project/toolchain.js';

export type Comparison =
  | { readonly outcome: 'same'; readonly tokens: number }
  | { readonly outcome: 'both refuse' }
  | { readonly outcome: 'different'; readonly detail: string };

const SHOWN = 8;

/** Set `SOURCE_DATE_EPOCH` before making the host, so that both sides give `__TIME__` the same value. */
export function compareTokens(path: string, flags: readonly string[], host: PreprocessorHost): Comparison {
  const [program, ...words] = systemCompiler();
  const args = [...words, '-E', '-P', '-w', '-D__CYCLONE__', '-D__NO_CTYPE', ...flags, '-U_FORTIFY_SOURCE'];
  const reference = spawnSync(program, [...args, '-x', 'c', path], { encoding: 'latin1', maxBuffer: 1 << 29 });
  const { tokens, diagnostics } = preprocess(path, flags, host);
  if (reference.status !== 0 || diagnostics.length > 0) {
    if (reference.status !== 0 && diagnostics.length > 0) return { outcome: 'both refuse' };
    const detail = diagnostics.length > 0 ? `only we refuse: ${diagnostics[0].message}` : reference.stderr;
    return { outcome: 'different', detail };
  }

  const theirs = split(reference.stdout.replace(/^#ident .*/gm, ''));
  const ours = splitRuns(tokens.slice(0, -1)).flatMap(({ kind, text }) => (kind === 'pragma' ? split(text) : [text]));
  let index = 0;
  while (index < ours.length && ours[index] === theirs[index]) index++;
  if (index === ours.length && index === theirs.length) return { outcome: 'same', tokens: index };
  const around = (texts: readonly string[]): string => texts.slice(Math.max(index - SHOWN, 0), index + SHOWN).join(' ');
  return { outcome: 'different', detail: `ours:   ${around(ours)}\ntheirs: ${around(theirs)}` };
}

function split(text: string): string[] {
  return splitRuns(lexFile(createSourceFile('', text))).map((token) => token.text);
}
