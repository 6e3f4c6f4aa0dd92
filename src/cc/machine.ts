// The checker's proofs rest on the sizes and layouts of types. Options that are known to change them are refused by
// name, and the compiler is asked about all others, so that no option passes only because nobody listed it.
import { type Option, refusal, wordsOf } from '../project/command-line.js';
import { readCache, writeCache } from '../project/disk-cache.js';
import { UsageError } from '../project/errors.js';
import { fingerprint, systemCompiler, toolchainOptions } from '../project/toolchain.js';
import { askCompiler } from './compiler.js';

const FAULT = 'cyc_port_layout';
/** The reader follows these, so they are kept out of the question. */
const MODELLED = /^-f(?:no-)?short-enums$/;

const PROBE = `
struct padded { char a; long b; char c; double d; };
struct bits { char a; int b : 4; char c : 4; };
struct inner { long a; };
struct outer { struct inner; char b; };
enum small { one };
typedef char ${FAULT}[sizeof(int) == 4 && sizeof(long) == 8 && sizeof(void *) == 8 && sizeof(long double) == 16
  && sizeof 1.0 == 8 && sizeof(_Bool) == 1 && sizeof(enum small) == 4 && sizeof(struct padded) == 32
  && sizeof(struct bits) == 4 && sizeof(struct outer) == 1 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 1 : -1];
`;

function keepsLayout(options: readonly Option[]): boolean {
  const flags = options.flatMap(wordsOf);
  const key = JSON.stringify([PROBE, systemCompiler().map(fingerprint), flags]);
  if (readCache(key) !== undefined) return true;
  const { ok, stderr } = askCompiler([...flags, '-w', '-fsyntax-only', '-x', 'c', '-'], PROBE);
  if (ok) writeCache(key, '');
  // Of an option that it does not know, the compiler will speak for itself.
  return !stderr.includes(FAULT);
}

/** Why ported code cannot be compiled with these options, if it cannot. */
export function unsupportedOption(all: readonly Option[]): string | undefined {
  const refused = refusal(all);
  if (refused) return refused;
  if (all.some(({ name }) => name === '-include-pch')) {
    return '`-include-pch` is supported only where the header lies beside its precompiled form';
  }
  const options = toolchainOptions(all).filter(({ name }) => !MODELLED.test(name));
  if (keepsLayout(options)) return undefined;
  if (!keepsLayout([])) {
    const compiler = systemCompiler().join(' ');
    throw new UsageError(
      `ported code can be built only for 64-bit little-endian machines with the usual layout of types, which '${compiler}' does not give`,
    );
  }
  const culprit = options.find((_, index) => !keepsLayout(options.slice(0, index + 1)))!;
  return `\`${wordsOf(culprit).join(' ')}\` is not supported: it changes the sizes or the layout of types`;
}
