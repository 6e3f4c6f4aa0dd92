import { libraryEntry } from '../types/library/index.js';
import type { TranslationUnit } from '../types/tree.js';

/** What lowered code must be compiled with, after the user's own `flags`. `macros` are the compiler's predefined ones. */
export function loweredFlags(
  unit: TranslationUnit,
  macros: ReadonlyMap<string, string>,
  flags: readonly string[],
): string[] {
  const isClang = macros.has('__clang__');
  const version = Number(macros.get(isClang ? '__clang_major__' : '__GNUC__'));
  const defined = unit.declarations.flatMap((each) => (each.kind === 'function' ? each.variable : []));
  return [
    // Views and boxed values break C's aliasing rules, and a large local array must not reach past the stack.
    '-fno-strict-aliasing',
    '-fstack-clash-protection',
    // The checker's proofs take it that sums wrap, that a loop may never end, and that a function does what it says.
    ...(flags.lastIndexOf('-ftrapv') > flags.lastIndexOf('-fno-trapv') ? [] : ['-fwrapv']),
    ...(version >= (isClang ? 13 : 10) ? ['-fno-finite-loops'] : []),
    ...defined
      .filter(({ name, token }) => !token.file.system && libraryEntry(name))
      .map(({ name }) => `-fno-builtin-${name}`),
    // These warnings rest on comments, layout and typedefs that lowering drops.
    '-Wno-implicit-fallthrough',
    '-Wno-unused-local-typedefs',
    '-Wno-misleading-indentation',
    ...(isClang ? ['-Wno-unknown-warning-option', '-Wno-gnu-line-marker', '-Qunused-arguments'] : []),
  ];
}
