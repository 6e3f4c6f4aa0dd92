// The cyc-port under test: this tree's sources, in this process, or any other build by its command line.
import { spawnSync, type SpawnSyncReturns } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loweredFlags } from '../../src/cc/lowered-flags.js';
import { prelude, runtimeFor } from '../../src/cc/runtime.js';
import { checkProgram } from '../../src/check/check.js';
import { parseUnit } from '../../src/cparse/parse.js';
import { preprocess } from '../../src/cparse/preprocess.js';
import { lowerUnit } from '../../src/lower/lower.js';
import { createHost } from '../../src/project/host.js';
import { locate } from '../../src/source/file.js';
import type { Diagnostic } from '../../src/source/token.js';
import { link } from '../../src/types/link.js';

export const BATCH_FILE = 'batch.cyc';

export interface Build {
  readonly compiler: 'gcc' | 'clang';
  readonly flags: readonly string[];
  /** Keeps the checks that the checker proved needless. */
  readonly audited?: boolean;
}

export interface Complaint {
  readonly line: number;
  /** Absent when it is the C compiler that complains. */
  readonly code: string | undefined;
  readonly message: string;
}

export interface Product {
  /** Builds `text` and `objects` into the program `batch` in `directory`, unless it has complaints. */
  build(text: string, build: Build, objects: readonly string[], directory: string): Complaint[];
}

export function run(directory: string, [program, ...args]: readonly string[], env = {}): SpawnSyncReturns<string> {
  const options = { cwd: directory, env: { ...process.env, ...env }, encoding: 'latin1', maxBuffer: 1 << 28 } as const;
  return spawnSync(program, args, options);
}

function complaintsOf({ status, stderr, error }: SpawnSyncReturns<string>): Complaint[] {
  if (status === 0) return [];
  const found = [...(stderr ?? '').matchAll(/^batch\.cyc:(\d+):(?:\d+:)? error: (.*?)(?: \[([a-z]+\/[a-z-]+)\])?$/gm)];
  if (found.length === 0) throw error ?? new Error(`the build failed: ${stderr.slice(0, 2000)}`);
  return found.map(([, line, message, code]) => ({ line: Number(line), code, message }));
}

export function commandProduct(command: readonly string[]): Product {
  return {
    build(text, { compiler, flags }, objects, directory) {
      writeFileSync(join(directory, BATCH_FILE), text);
      const words = [...command, 'cc', '-w', '-pthread', ...flags, BATCH_FILE, ...objects, '-o', 'batch'];
      return complaintsOf(run(directory, words, { CYC_PORT_CC: compiler }));
    },
  };
}

interface Translation {
  readonly errors: readonly Diagnostic[];
  lower?(audited: boolean): { text: string; errors: readonly Diagnostic[]; flags: readonly string[] };
}

function translate(text: string, compiler: string): Translation {
  const chosen = process.env.CYC_PORT_CC;
  process.env.CYC_PORT_CC = compiler;
  const host = createHost();
  host.overlay(BATCH_FILE, text);
  const input = preprocess(BATCH_FILE, [], host);
  if (chosen === undefined) delete process.env.CYC_PORT_CC;
  else process.env.CYC_PORT_CC = chosen;
  const unit = parseUnit(input);
  if (unit.errors.length > 0) return unit;
  const { errors, facts } = checkProgram(link([unit]));
  const { macros } = input.toolchain;
  const options = {
    common: false,
    renamesLater: false,
    prelude: prelude(macros.has('__clang__') ? 0 : Number(macros.get('__GNUC__'))),
    presumed: input.presumed.bind(input),
  };
  return {
    errors,
    lower: (audited) => ({
      ...lowerUnit(unit, { ...options, facts: { ...facts, audited } }),
      flags: loweredFlags(unit, macros, []),
    }),
  };
}

export function ownProduct(): Product {
  // Several builds in a row share one parse.
  let last: { text: string; compiler: string; translation: Translation } | undefined;
  const complaints = (errors: readonly Diagnostic[]): Complaint[] =>
    errors.map(({ at, code, message }) => ({ line: locate(at).line, code, message }));
  return {
    build(text, { compiler, flags, audited = false }, objects, directory) {
      if (last?.text !== text || last.compiler !== compiler)
        last = { text, compiler, translation: translate(text, compiler) };
      const { errors, lower } = last.translation;
      if (errors.length > 0 || !lower) return complaints(errors);
      const lowered = lower(audited);
      if (lowered.errors.length > 0) return complaints(lowered.errors);
      writeFileSync(join(directory, 'batch.i'), lowered.text, 'latin1');
      const inputs = ['batch.i', ...objects, runtimeFor([]).archive];
      const unlimited = compiler === 'clang' ? ['-ferror-limit=0'] : [];
      return complaintsOf(
        run(directory, [
          compiler,
          '-w',
          '-pthread',
          ...unlimited,
          ...flags,
          ...lowered.flags,
          ...inputs,
          '-o',
          'batch',
        ]),
      );
    },
  };
}
