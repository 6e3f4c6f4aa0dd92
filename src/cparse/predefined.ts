// The macros that a unit starts with: the compiler's, ours, and those of the command line.
import { directivesOf, operandsOf } from './directives.js';
import type { Flag } from './flags.js';
import { builtinMacro, parseMacro, type Macro } from './macro.js';
import { createSourceFile, encodeBytes } from '../source/file.js';
import type { SourceFile } from '../source/token.js';
import type { Toolchain } from './toolchain.js';

const COMPUTED = [
  ...['__FILE__', '__FILE_NAME__', '__BASE_FILE__', '__LINE__', '__COUNTER__', '__INCLUDE_LEVEL__'],
  ...['__DATE__', '__TIME__', '__TIMESTAMP__', '_Pragma', '__has_include', '__has_include_next'],
];

/** With `__NO_CTYPE`, glibc's `isalpha` and its kin stay calls and do not index a table through a raw pointer. */
const OURS = '#define __CYCLONE__ 1\n#define __NO_CTYPE 1\n';

/** These turn calls of the C library into inline code, to which its dialect signatures would not apply. */
const NEVER_DEFINED = /^(?:_FORTIFY_SOURCE|__OPTIMIZE__|__OPTIMIZE_SIZE__)\b/;

const tables = new WeakMap<Toolchain, ReadonlyMap<string, Macro>>();

export function predefinedMacros(toolchain: Toolchain): ReadonlyMap<string, Macro> {
  const known = tables.get(toolchain);
  if (known) return known;
  const file = createSourceFile('<built-in>', `${toolchain.predefined}\n${OURS}`, true);
  const { tokens, directives } = directivesOf(file);
  const macros = new Map<string, Macro>();
  for (const directive of directives) {
    const line = operandsOf(tokens, directive);
    if (!NEVER_DEFINED.test(line[0].text)) macros.set(line[0].text, parseMacro(line));
  }
  const computed = builtinMacro({ file, start: 0, end: 0 });
  for (const name of [...COMPUTED, ...toolchain.featureTests]) macros.set(name, computed);
  tables.set(toolchain, macros);
  return macros;
}

/** `-D`, `-U`, `-imacros` and `-include` as a file of directives, to be read first. */
export function commandLineFile(flags: readonly Flag[]): SourceFile {
  const definitions: string[] = [];
  const includes: string[] = [];
  for (const flag of flags) {
    const value = encodeBytes(flag.value.split(/[\r\n]/)[0]);
    if (flag.name === '-U') definitions.push(`#undef ${value}`);
    else if (flag.name === '-include' || flag.name === '-imacros') includes.push(`#${flag.name.slice(1)} "${value}"`);
    else if (flag.name === '-D' && !NEVER_DEFINED.test(value)) {
      definitions.push(`#define ${value.includes('=') ? value.replace('=', ' ') : `${value} 1`}`);
    }
  }
  // The blank lines keep a value that ends in a backslash from swallowing the next flag.
  return createSourceFile(COMMAND_LINE, [...definitions, ...includes].join('\n\n'), true);
}

export const COMMAND_LINE = '<command-line>';
