// Whether a unit reads a dialect file. Every unported file of a build pays for this question, so it is first put to
// the text: every `#include` is followed, whatever `#if` or comment it is in, into every directory that has the name.
// Only if that meets the dialect, or a name that a macro gives, is the compiler asked for the unit's exact files.
import { dirname, resolve } from 'node:path';
import { type CommandLine, type Input, inputWords, optionsFor } from '../project/command-line.js';
import { PLATFORM_HEADER } from '../project/includes.js';
import { readBytes, statOf } from '../project/paths.js';
import { queryBuildToolchain } from '../project/toolchain.js';
import { createSourceFile } from '../source/file.js';
import { nameFromBytes } from '../util/file-name.js';
import { askCompiler } from './compiler.js';
import type { Job } from './job.js';
import { withHeadersAsText } from './precompiled.js';

const DIRECTIVE =
  /(?:#|%:)[ \t]*(?:(?:include(?:_next)?|import)\b[ \t]*(?:([<"])([^>"\r\n]+)[>"]|(\w+)[ \t]*(?=\/[*/]|\r?$))?|\/\*)/gm;

function isDialect(path: string, text = readBytes(path) ?? ''): boolean {
  return createSourceFile(path, text).dialect;
}

function mayIncludeDialect(command: CommandLine, path: string, text: string): boolean {
  const values = (pattern: RegExp): string[] =>
    command.options.flatMap(({ name, value }) => (pattern.test(name) ? (value ?? []) : []));
  const directories = values(/^-(?:I|iquote|isystem|idirafter)$/);
  const texts = new Map([[resolve(path), text]]);
  const tried = new Set<string>();
  let systemDirectories: readonly string[] | undefined;

  function visit(name: string, places: readonly string[]): boolean {
    const paths = name.startsWith('/') ? [name] : places.map((place) => `${place}/${name}`);
    const found = paths.filter((each) => statOf(each)?.isFile());
    for (const each of found) if (!texts.has(resolve(each))) texts.set(resolve(each), readBytes(each) ?? '');
    return found.length > 0;
  }

  function follow(name: string, beside: readonly string[]): boolean {
    const key = `${beside.join()}\0${name}`;
    if (tried.size === tried.add(key).size || visit(name, [...beside, ...directories])) return true;
    // The C library's headers are never ported, and include nothing of the user's.
    if (PLATFORM_HEADER.test(name)) return true;
    systemDirectories ??= queryBuildToolchain(command.options).searchPath;
    return visit(name, systemDirectories) || !name.includes('..');
  }

  if (values(/^-include-pch$/).length > 0) return true;
  for (const name of values(/^-i(?:nclude|macros)$/)) follow(name, ['.']);
  const macros = new Set<string>();
  for (const [file, source] of texts) {
    if (isDialect(file, source)) return true;
    for (const [, opening, name, macro] of source.replace(/\\\r?\n/g, '').matchAll(DIRECTIVE)) {
      if (macro) macros.add(macro);
      else if (!opening) return true;
      else if (!follow(nameFromBytes(Buffer.from(name, 'latin1')), opening === '"' ? [dirname(file)] : [])) return true;
    }
  }
  // `#include MACRO` is mostly a hook that nobody has defined.
  if (macros.size === 0) return false;
  const definition = new RegExp(`(?:^|define\\W+)(?:${[...macros].join('|')})\\b`);
  return [...values(/^-D$/), ...texts.values()].some((each) => definition.test(each));
}

export function readsDialect({ command, stdin }: Job, input: Input): boolean {
  const text = input.path === '-' ? stdin?.toString('latin1') : readBytes(input.path);
  if (text === undefined) return false;
  if (isDialect(input.path, text)) return true;
  if (!mayIncludeDialect(command, input.path, text)) return false;
  const flags = optionsFor(withHeadersAsText(command), 'compiler', 'preprocessor');
  const { stdout } = askCompiler([...flags, '-w', '-M', '-MG', '-MT', 'unit', ...inputWords(input)], stdin);
  const names = stdout.replaceAll('\\\n', ' ').match(/(?:\\[ #]|\S)+/g) ?? [];
  return names.some((name) => isDialect(name.replace(/\\([ #])/g, '$1').replaceAll('$$', '$')));
}
