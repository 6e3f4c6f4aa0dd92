// The ways in which an argument reaches a wrapper or the library.
import { promotedArgument } from '../../types/arithmetic.js';
import { unqualified } from '../../types/build.js';
import { asWritten, isCharacter } from '../../types/query.js';
import type { Expression } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import type { Code, Emitter } from '../emitter.js';
import type { Operand } from './call.js';

/** The call being lowered. */
export interface Site {
  readonly emit: Emitter;
  /** The first two arguments of a check: the place, and the function's name. */
  readonly origin: Code;
  readonly at: Code;
}

export function isFat(type: Type): boolean {
  return type.kind === 'pointer' && type.form === 'fat';
}

/** As C would pass it. Every pointer is a `void *`, so that no type of the dialect has to match the header's. */
export function plainOperand(source: Expression, { emit }: Site): Operand {
  if (source.type.kind === 'pointer') return { source, code: `((void *)${emit.plain(source)})`, type: () => 'void *' };
  const type = (): Code => emit.type(unqualified(promotedArgument(source.type)));
  return { source, code: emit.plain(source), type };
}

export function fatOperand(source: Expression, { emit }: Site): Operand {
  return { source, code: emit.fat(source), type: () => 'cyc_fat' };
}

/** A literal or a thin string, whose terminator the type guarantees. */
function knownString(source: Expression): Expression | undefined {
  const written = asWritten(source);
  if (written.kind === 'decay') return written.operand.kind === 'string' ? written : undefined;
  const { type } = written;
  return type.kind === 'pointer' && type.form === 'thin' && type.zeroterm && isCharacter(type.to) ? written : undefined;
}

/** A string that is only read. A thin one is not measured, which would make a walk along it quadratic. */
export function stringOperand(source: Expression, site: Site): Operand {
  const known = knownString(source);
  if (!known) return fatOperand(source, site);
  const value = site.emit.value(known);
  const code = known.kind === 'decay' ? `cyc_unbounded(${value})` : `cyc_thin_string(${site.at}, ${value})`;
  return { source, code, type: () => 'cyc_fat' };
}

/** A string for the library itself, which will read up to its terminator. */
export function terminatedOperand(source: Expression, site: Site, nullable = false): Operand {
  const known = knownString(source);
  if (known?.kind === 'decay') return plainOperand(known, site);
  const check = nullable ? 'cyc_terminated_or_null' : 'cyc_terminated';
  return { ...stringOperand(source, site), pass: (value) => `${check}(${site.origin}, ${value})` };
}

/** A pointer through which the library will touch `size` bytes. */
export function sizedOperand(source: Expression, size: Code, site: Site): Operand {
  return { source, code: `cyc_bytes(${site.origin}, ${site.emit.fat(source)}, ${size})`, type: () => 'void *' };
}
