// Reads an unported unit for its declarations. Few links need this, and it loads the whole parser.
import { parseUnit } from '../cparse/parse.js';
import { preprocess } from '../cparse/preprocess.js';
import { optionsFor } from '../project/command-line.js';
import { createHost } from '../project/host.js';
import { queryBuildToolchain } from '../project/toolchain.js';
import { claimsOf, type PlacedClaim } from './declarations.js';
import type { PlainUnit } from './plain-units.js';

/** None if the unit cannot be read as it was compiled: that must not stop a build that the compiler accepts. */
export function readPlainClaims({ path, directory, command }: PlainUnit): PlacedClaim[] {
  const host = createHost({ root: directory, toolchain: () => queryBuildToolchain(command.options) });
  try {
    const input = preprocess(path, optionsFor(command, 'compiler', 'preprocessor'), host);
    const unit = parseUnit(input);
    const isStale = unit.files.some(({ dialect, system }) => dialect && !system);
    return isStale || unit.errors.length > 0 ? [] : claimsOf(input, unit);
  } catch (error) {
    if (error instanceof RangeError) return [];
    throw error;
  }
}
