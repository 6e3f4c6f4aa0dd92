import { resolve } from 'node:path';
import type { Option } from './command-line.js';
import { effectOf } from './compiler-options.js';
import { statOf } from './paths.js';

export const POSITION_INDEPENDENCE = /^-f(?:no-)?pi[ce]$/i;

/** Whether the option bears on how a unit is read, and cannot make the compiler load or run anything. */
export function isUnitFlag({ name }: Option): boolean {
  const { kind } = effectOf(name);
  return (
    kind === 'read' ||
    kind === 'target' ||
    (kind === 'refused' && /^-m[\w=-]+$/.test(name)) ||
    POSITION_INDEPENDENCE.test(name)
  );
}

/**
 * The flags as a `UnitSpec` holds them, each one word, with paths taken from `directory`. The options may come from a
 * file that nobody vetted, so a system root is among those dropped: the compiler loads more than headers from there.
 */
export function unitFlags(options: readonly Option[], directory: string): string[] {
  return options.filter(isUnitFlag).flatMap(({ name, value }) => {
    if (value === undefined) return name.includes('-prefix-map=') ? [] : name;
    if (value === '') return [];
    if (name === '-D' || name === '-U') return name + value;
    const path = resolve(directory, value);
    // A forced header that is not in the directory is left to the search path.
    const searched = (name === '-include' || name === '-imacros') && !statOf(path);
    return name + (searched ? value : path);
  });
}
