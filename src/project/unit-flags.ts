import { resolve } from 'node:path';
import { takesPath, writeFlag, type Flag } from '../cparse/flags.js';
import { statOf } from './paths.js';

/**
 * The flags as a `UnitSpec` holds them, with paths taken from `directory`. A system root is dropped: these flags may
 * come from a file that nobody vetted, and the compiler loads more than headers from there.
 */
export function unitFlags(flags: readonly Flag[], directory: string): string[] {
  return flags
    .filter(({ name }) => name !== '--sysroot' && name !== '-isysroot')
    .map((flag) => {
      const path = resolve(directory, flag.value);
      // A forced header that is not in the directory is left to the search path.
      const searched = (flag.name === '-include' || flag.name === '-imacros') && !statOf(path);
      return writeFlag(takesPath(flag) && !searched ? { ...flag, value: path } : flag);
    });
}
