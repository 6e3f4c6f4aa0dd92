// From source files to lowered C: preprocess, parse, check, lower.
import { dirname, resolve } from 'node:path';
import { checkProgram } from '../check/check.js';
import { mappedName, readFlags } from '../cparse/flags.js';
import { parseUnit } from '../cparse/parse.js';
import { preprocess, type PreprocessorHost } from '../cparse/preprocess.js';
import { type LinkOptions, type Lowered, lowerUnit } from '../lower/lower.js';
import { optionsFor } from '../project/command-line.js';
import { configPlaces, loadConfig } from '../project/config.js';
import { digestOf } from '../project/disk-cache.js';
import { createHost } from '../project/host.js';
import { loadSignatures } from '../project/signatures.js';
import { queryBuildToolchain } from '../project/toolchain.js';
import { toProblem } from '../report/place.js';
import { renderDiagnostics, renderProblems } from '../report/problems.js';
import type { Diagnostic, SourceFile } from '../source/token.js';
import { uncheckedCallFindings } from '../types/library/unchecked.js';
import { link } from '../types/link.js';
import { remembered } from '../util/memo.js';
import { declarationRecord } from './declarations.js';
import { fortifyLevel } from './fortify-level.js';
import type { Job } from './job.js';
import { makesMachineCode } from './link.js';
import { loweredFlags } from './lowered-flags.js';
import { unsupportedOption } from './machine.js';
import { withoutPrecompiled } from './precompiled.js';
import { prelude } from './runtime.js';

/** It is cached as JSON, so apart from `renamed` it must be plain data. */
export interface LoweredUnit extends Omit<Lowered, 'errors'> {
  /** What to compile it with, after the user's own flags. */
  readonly flags: readonly string[];
  readonly isClang: boolean;
  /** Whether the user's files hold a directive that asks the preprocessor to say something. */
  readonly warns: boolean;
}

/** What a translation took from the file system. */
export interface Sources {
  /** Each path that was tried, with the real path of the file there, or an empty one. */
  readonly searched: readonly (readonly [string, string])[];
  /** Each file's real path, and the digest of its text. */
  readonly read: readonly (readonly [string, string])[];
}

/** `messages` are for the user. There are no `sources` if the result also depends on the time. */
export type Translation =
  | { readonly kind: 'lowered'; readonly unit: LoweredUnit; readonly messages: string; readonly sources?: Sources }
  | { readonly kind: 'rejected'; readonly messages: string };

type UnitResult = Lowered &
  Pick<LoweredUnit, 'flags' | 'isClang'> & {
    readonly files: readonly SourceFile[];
    readonly warnings: readonly Diagnostic[];
  };

const CLOCK = /__(?:DATE|TIME|TIMESTAMP)__/;
const STDIN_NAME = '<stdin>';
const WARNING = /^[ \t]*#[ \t]*(?:warning|pragma[ \t]+GCC[ \t]+(?:warning|poison|dependency))\b/m;

/** Inlined, the checks would count in the user's coverage, and leave a debugger some lines with no code of their own. */
function wantsChecksApart(flags: readonly string[]): boolean {
  const last = (pattern: RegExp): string | undefined => flags.findLast((flag) => pattern.test(flag));
  const isDebugBuild = (last(/^-g(?:gdb|dwarf.*)?\d?$/) ?? '-g0') !== '-g0' && (last(/^-O/) ?? '-O0') === '-O0';
  return isDebugBuild || last(/^(?:--?coverage|-ftest-coverage)$/) !== undefined;
}

/** A few built-ins work only when inlined, and the functions that use them still are. */
function withChecksApart(declarations: string): string {
  const needsCaller = /__builtin_(?:va_arg_pack|alloca|frame_address|return_address|\w*object_size)/;
  const apart = '__noinline__, __no_profile_instrument_function__';
  const functions = declarations.split(/(?=^static )/m);
  return functions
    .map((text) => (needsCaller.test(text) ? text : text.replace('__always_inline__, __artificial__', apart)))
    .join('');
}

export function translateUnit(
  path: string,
  flags: readonly string[],
  host: PreprocessorHost,
  linking: LinkOptions,
): UnitResult | Pick<Lowered, 'errors'> {
  const input = preprocess(path, flags, host);
  const unit = parseUnit(input);
  if (unit.errors.length > 0) return unit;
  const program = link([unit]);
  const checked = checkProgram(program);
  if (checked.errors.length > 0) return checked;
  const { macros } = input.toolchain;
  const isClang = macros.has('__clang__');
  const declarations = prelude(isClang ? 0 : Number(macros.get('__GNUC__') ?? 0));
  const prefixMaps = readFlags(flags);
  const lowered = lowerUnit(unit, {
    ...linking,
    facts: checked.facts,
    prelude: (wantsChecksApart(flags) ? withChecksApart(declarations) : declarations) + declarationRecord(input, unit),
    fortify: fortifyLevel(input, flags),
    presumed: (span) => input.presumed(span),
    reported(span) {
      const { name, line } = input.presumed(span);
      return { name: mappedName(name, prefixMaps), line };
    },
  });
  return {
    ...lowered,
    isClang,
    flags: loweredFlags(unit, macros, flags),
    files: input.files,
    warnings: flags.includes('-w') ? [] : [...checked.warnings, ...uncheckedCallFindings(program, 'unit')],
  };
}

/** The units of one translator share the work on their headers. `-` is standard input. */
export function createTranslator({ command, directory, stdin, colour }: Job): (path: string) => Translation {
  const files = createHost({ root: directory, toolchain: () => queryBuildToolchain(command.options) });
  if (stdin) files.overlay(resolve(directory, STDIN_NAME), stdin.toString('latin1'));
  // A header that is shared is not searched for again, so a unit answers for every search made so far.
  const searched = new Map<string, string>();
  function read(path: string): SourceFile | undefined {
    const file = files.read(path);
    searched.set(path, file?.path ?? '');
    return file;
  }
  /** A source has the signatures of the nearest configuration. The files that gave them come with the host. */
  const hostIn = remembered((place: string) => {
    const { signatures } = loadConfig({}, directory, [place, directory]);
    const settings = [...configPlaces([place, directory]), ...signatures].flatMap((path) => read(path) ?? []);
    const host = { ...files, read, library: loadSignatures(signatures, directory) };
    return { host, settings };
  });
  const digestOfFile = remembered((file: SourceFile) => digestOf(file.text));
  const options = withoutPrecompiled(command.options);
  const refusal = unsupportedOption(options);
  const flags = optionsFor({ ...command, options }, 'compiler', 'preprocessor');
  const common = flags.lastIndexOf('-fcommon') > flags.lastIndexOf('-fno-common');
  const rejected = (errors: readonly Diagnostic[]): Translation => ({
    kind: 'rejected',
    messages: renderDiagnostics(errors, directory, { colour }),
  });

  return (given) => {
    const path = given === '-' ? STDIN_NAME : given;
    const { host, settings } = hostIn(dirname(resolve(directory, path)));
    if (refusal) {
      const at = { file: host.read(path)!, start: 0, end: 0 };
      return rejected([
        { code: 'input/option', at, message: refusal, hint: 'build without it, or leave this file as C' },
      ]);
    }
    const result = translateUnit(path, flags, host, { common, renamesLater: makesMachineCode(command) });
    if (!('text' in result)) return rejected(result.errors);
    const { errors, warnings, files: all, ...unit } = result;
    if (errors.length > 0) return rejected(errors);
    const own = all.filter((file) => !file.system).map((file) => file.text);
    const isTimeless = ![...own, ...flags].some((text) => CLOCK.test(text));
    const digests = [...all, ...settings].map((file) => [file.path, digestOfFile(file)] as const);
    return {
      kind: 'lowered',
      unit: {
        ...unit,
        warns: own.some((text) => WARNING.test(text)),
      },
      messages: renderProblems(
        { formatVersion: 1, files: 1, errors: [], warnings: warnings.map((each) => toProblem(each, directory)) },
        { colour },
      ),
      sources: isTimeless ? { searched: [...searched], read: digests } : undefined,
    };
  };
}
