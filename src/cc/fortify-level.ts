import type { Preprocessed } from '../cparse/preprocess.js';
import { readCache, writeCache } from '../project/disk-cache.js';
import { fingerprint, systemCompiler } from '../project/toolchain.js';
import { askCompiler } from './compiler.js';

const DEFINITION = /^[ \t]*#[ \t]*define[ \t]+_FORTIFY_SOURCE[ \t]+(\d)/m;

/** Some distributions' compilers define it whenever they optimise. */
function defaultLevel(): number {
  const key = `default fortification of ${systemCompiler().map(fingerprint).join(' ')}`;
  const known = readCache(key);
  const level = known ?? DEFINITION.exec(askCompiler(['-O2', '-dM', '-E', '-x', 'c', '-']).stdout)?.[1] ?? '0';
  if (known === undefined) writeCache(key, level);
  return Number(level);
}

/** The level that glibc's headers would have used. It needs optimisation, and the third needs gcc 12 or clang. */
export function fortifyLevel({ files, skipped, toolchain }: Preprocessed, flags: readonly string[]): number {
  const optimisation = flags.findLast((flag) => flag.startsWith('-O'));
  if (optimisation === undefined || optimisation === '-O0') return 0;
  const { macros } = toolchain;
  const words = flags
    .join('\0')
    .replace(/(-[DU])\0/g, '$1')
    .split('\0');
  const given = words.findLast((word) => /^-[DU]_FORTIFY_SOURCE\b/.test(word));
  const sanitizes = flags.some((flag) => /^-fsanitize=.*address/.test(flag));
  let level = given?.startsWith('-D') ? Number(given.split('=').at(1) ?? 1) : 0;
  if (given === undefined && !sanitizes) level = defaultLevel();
  for (const file of files) {
    const found = file.system ? null : DEFINITION.exec(file.text);
    if (found && !skipped.some((span) => span.file === file && span.start <= found.index && found.index < span.end))
      level = Number(found[1]);
  }
  const hasDynamicSizes = macros.has('__clang__') || Number(macros.get('__GNUC__')) >= 12;
  return Math.min(level || 0, hasDynamicSizes ? 3 : 2);
}
