import { parseUnit } from '../../src/cparse/parse.js';
import { preprocess } from '../../src/cparse/preprocess.js';
import { createHost } from '../../src/project/host.js';
import { link } from '../../src/types/link.js';
import type { Program } from '../../src/types/program.js';
import type { TranslationUnit } from '../../src/types/tree.js';

/** Where the files pretend to be. Nothing is written to disk. */
export const virtualRoot = '/virtual';

/** Parses each `.c` and `.cyc` file among `files`, with errors or without. */
export function parseUnits(files: Readonly<Record<string, string>>, flags: readonly string[] = []): TranslationUnit[] {
  const host = createHost();
  for (const [name, text] of Object.entries(files)) host.overlay(`${virtualRoot}/${name}`, text);
  return Object.keys(files)
    .filter((name) => /\.(c|cyc)$/.test(name))
    .map((name) => parseUnit(preprocess(`${virtualRoot}/${name}`, flags, host)));
}

/** The default name makes the text dialect. Name it `.c` for C. */
export function parseText(text: string, name = 'test.cyc', flags: readonly string[] = []): TranslationUnit {
  return parseUnits({ [name]: text }, flags)[0];
}

export function parseFiles(files: Readonly<Record<string, string>>, flags: readonly string[] = []): Program {
  return link(parseUnits(files, flags));
}
