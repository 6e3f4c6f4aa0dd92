// From one source file to lowered C: preprocess, parse, check, lower.
import { checkProgram } from '../check/check.js';
import { parseUnit } from '../cparse/parse.js';
import { preprocess, type PreprocessorHost } from '../cparse/preprocess.js';
import type { Diagnostic } from '../source/token.js';
import { type LinkOptions, type Lowered, lowerUnit } from '../lower/lower.js';
import { UsageError } from '../project/errors.js';
import { link } from '../types/link.js';
import { prelude } from './runtime.js';

export type Translation =
  | (Lowered & { readonly kind: 'lowered'; readonly isClang: boolean })
  | { readonly kind: 'rejected'; readonly errors: readonly Diagnostic[] };

export function translate(
  path: string,
  flags: readonly string[],
  host: PreprocessorHost,
  linking: LinkOptions,
): Translation {
  const input = preprocess(path, flags, host);
  const { macros } = input.toolchain;
  if (
    macros.get('__SIZEOF_LONG__') !== '8' ||
    macros.get('__SIZEOF_POINTER__') !== '8' ||
    macros.get('__BYTE_ORDER__') === '__ORDER_BIG_ENDIAN__'
  ) {
    throw new UsageError('ported code can be built only for 64-bit little-endian machines');
  }
  const unit = parseUnit(input);
  if (unit.errors.length > 0) return { kind: 'rejected', errors: unit.errors };
  const checked = checkProgram(link([unit]));
  if (checked.errors.length > 0) return { kind: 'rejected', errors: checked.errors };
  const isClang = macros.has('__clang__');
  const lowered = lowerUnit(unit, {
    ...linking,
    facts: checked.facts,
    prelude: prelude(isClang ? 0 : Number(macros.get('__GNUC__') ?? 0)),
    presumed: (span) => input.presumed(span),
  });
  const { errors } = lowered;
  return errors.length > 0 ? { kind: 'rejected', errors } : { ...lowered, kind: 'lowered', isClang };
}
