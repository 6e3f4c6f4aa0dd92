// C that the build compiles, but that is not C until a generator has run: the actions of a grammar, or a template.
// It cannot be parsed, so every name in it counts as a use, and so does every name in the macros that it may use.
import { extname } from 'node:path';
import { createSourceFile } from '../source/file.js';
import type { Span } from '../source/token.js';
import { GRAMMAR_EXTENSIONS, TEMPLATE_EXTENSIONS } from './generated.js';
import { readBytes } from './paths.js';

/** A comment counts only after white space, since a scanner's patterns hold the same characters. */
const NAME_OR_COMMENT = /(?<=^|\s)\/\*[^]*?\*\/|^[ \t]*#[ \t]*include.*|[A-Za-z_]\w*/gm;
const DEFINITION = /^[ \t]*#[ \t]*define[ \t]+(\w+)((?:\\\r?\n|.)*)/gm;

export function holdsC(path: string): boolean {
  const extension = extname(path).slice(1);
  if (TEMPLATE_EXTENSIONS.includes(extension)) return /\.[ch]\.\w+$/.test(path);
  // Lisp, manual pages and others use these extensions too.
  return GRAMMAR_EXTENSIONS.includes(extension) && /^%[%{a-z]|!re2c|%%\{/m.test(readBytes(path) ?? '');
}

/** `headers` are those that the file may include. */
export function mentionsIn(path: string, headers: Iterable<string>): Map<string, Span> {
  const file = createSourceFile(path, readBytes(path) ?? '');
  const mentions = new Map<string, Span>();
  for (const { 0: name, index: start } of file.text.matchAll(NAME_OR_COMMENT)) {
    if (/^\w/.test(name) && !mentions.has(name)) mentions.set(name, { file, start, end: start + name.length });
  }
  const bodies = new Map<string, string>();
  for (const header of headers) {
    for (const [, name, body] of (readBytes(header) ?? '').matchAll(DEFINITION)) {
      bodies.set(name, `${bodies.get(name) ?? ''} ${body}`);
    }
  }
  for (const [macro, at] of mentions) {
    for (const name of bodies.get(macro)?.match(/[A-Za-z_]\w*/g) ?? []) if (!mentions.has(name)) mentions.set(name, at);
  }
  return mentions;
}
