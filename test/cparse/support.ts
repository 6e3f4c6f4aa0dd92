import { preprocess, type Preprocessed } from '../../src/cparse/preprocess.js';
import { createHost } from '../../src/project/host.js';

/** Preprocesses the first of some files that exist only in memory. */
export function preprocessFiles(files: Record<string, string>, flags: readonly string[] = []): Preprocessed {
  const host = createHost({ root: '/virtual' });
  for (const [path, text] of Object.entries(files)) host.overlay(path, text);
  return preprocess(Object.keys(files)[0], flags, host);
}

export function preprocessText(text: string, flags: readonly string[] = []): Preprocessed {
  return preprocessFiles({ 'main.c': text }, flags);
}

/** The tokens with one space between each two, or the diagnostic's code. */
export function show({ tokens, diagnostics }: Preprocessed): string {
  const texts = tokens.slice(0, -1).map((token) => token.text);
  return diagnostics.length > 0 ? diagnostics[0].code : texts.join(' ');
}
