// From source files to lowered C: preprocess, parse, check, lower.
import { resolve } from 'node:path';
import { checkProgram } from '../check/check.js';
import { parseUnit } from '../cparse/parse.js';
import { preprocess, type PreprocessorHost } from '../cparse/preprocess.js';
import { type LinkOptions, type Lowered, lowerUnit } from '../lower/lower.js';
import { type Input, optionsFor } from '../project/command-line.js';
import { createHost } from '../project/host.js';
import { queryBuildToolchain } from '../project/toolchain.js';
import { renderDiagnostics } from '../report/problems.js';
import type { Diagnostic } from '../source/token.js';
import { link } from '../types/link.js';
import type { Job } from './job.js';
import { makesMachineCode } from './link.js';
import { loweredFlags } from './lowered-flags.js';
import { unsupportedOption } from './machine.js';
import { withoutPrecompiled } from './precompiled.js';
import { prelude } from './runtime.js';

export interface LoweredUnit extends Lowered {
  readonly isClang: boolean;
  /** What to compile it with, after the user's own flags. */
  readonly flags: readonly string[];
  /** Whether the user's files hold a directive that asks the preprocessor to say something. */
  readonly warns: boolean;
}

export type Translations =
  | { readonly kind: 'lowered'; readonly units: readonly LoweredUnit[] }
  | { readonly kind: 'rejected'; readonly messages: string };

const STDIN_NAME = '<stdin>';
const WARNING = /^[ \t]*#[ \t]*(?:warning|pragma[ \t]+GCC[ \t]+(?:warning|poison|dependency))\b/m;

/** Keeps the branches of the checks out of the user's coverage. A few built-ins work only when inlined, and still are. */
function uncounted(declarations: string): string {
  const needsCaller = /__builtin_(?:va_arg_pack|alloca|frame_address|return_address|\w*object_size)/;
  const apart = '__noinline__, __unused__, __no_profile_instrument_function__';
  const functions = declarations.split(/(?=^static )/m);
  return functions
    .map((text) =>
      needsCaller.test(text) ? text : text.replace(/__inline__([^]*?)__always_inline__, __artificial__/, `$1${apart}`),
    )
    .join('');
}

export function translateUnit(
  path: string,
  flags: readonly string[],
  host: PreprocessorHost,
  linking: LinkOptions,
): LoweredUnit | Pick<Lowered, 'errors'> {
  const input = preprocess(path, flags, host);
  const unit = parseUnit(input);
  if (unit.errors.length > 0) return unit;
  const checked = checkProgram(link([unit]));
  if (checked.errors.length > 0) return checked;
  const { macros } = input.toolchain;
  const isClang = macros.has('__clang__');
  const declarations = prelude(isClang ? 0 : Number(macros.get('__GNUC__') ?? 0));
  const measuresCoverage = flags.some((flag) => /^(?:--?coverage|-ftest-coverage)$/.test(flag));
  const lowered = lowerUnit(unit, {
    ...linking,
    facts: checked.facts,
    prelude: measuresCoverage ? uncounted(declarations) : declarations,
    presumed: (span) => input.presumed(span),
  });
  return {
    ...lowered,
    isClang,
    flags: loweredFlags(unit, macros, flags),
    warns: input.files.some((file) => !file.system && WARNING.test(file.text)),
  };
}

/** Gives a unit for each of `inputs`, or the errors of them all. */
export function translate({ command, directory, stdin }: Job, inputs: readonly Input[]): Translations {
  const where = { root: directory, toolchain: () => queryBuildToolchain(command.options) };
  const host = createHost(where);
  if (stdin) host.overlay(resolve(directory, STDIN_NAME), stdin.toString('latin1'));
  const paths = inputs.map(({ path }) => (path === '-' ? STDIN_NAME : path));
  const rejected = (errors: readonly Diagnostic[]): Translations => ({
    kind: 'rejected',
    messages: renderDiagnostics(errors, directory, { colour: process.stderr.isTTY }),
  });

  const options = withoutPrecompiled(command.options);
  const message = unsupportedOption(options);
  if (message) {
    const at = { file: host.read(paths[0])!, start: 0, end: 0 };
    return rejected([{ code: 'input/option', at, message, hint: 'build without it, or leave these files as C' }]);
  }
  const flags = optionsFor({ ...command, options }, 'compiler', 'preprocessor');
  const common = flags.lastIndexOf('-fcommon') > flags.lastIndexOf('-fno-common');
  const results = paths.map((path) =>
    translateUnit(path, flags, host, { common, renamesLater: makesMachineCode(command) }),
  );
  const errors = results.flatMap((result) => result.errors);
  return errors.length > 0
    ? rejected(errors)
    : { kind: 'lowered', units: results.filter((result) => 'text' in result) };
}
