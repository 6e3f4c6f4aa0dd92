// Code is C text with marks in it that stand for runs of the unit's tokens. Only render.ts looks inside.
import { encodeBytes } from '../source/file.js';
import type { Code } from './emitter.js';

export const MARK_START = '\x01';
export const MARK_END = '\x02';

/** The tokens from `start` up to `end`. An empty run says only where the code after it comes from. */
export function tokenRun(start: number, end: number): Code {
  return `${MARK_START}${start},${end}${MARK_END}`;
}

export const QUIET_START = `${MARK_START}+${MARK_END}`;
export const QUIET_END = `${MARK_START}-${MARK_END}`;

/** Keeps the compiler from warning about the user's tokens too, where they now make up a construct of ours. */
export function quietly(code: Code): Code {
  return QUIET_START + code + QUIET_END;
}

export function cString(text: string): Code {
  const escape = (byte: string): string => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`;
  return `"${encodeBytes(text).replace(/[^ -~]|["\\?]/g, escape)}"`;
}

/** A statement expression. It ends the life of any compound literal inside it, so prefer a function of the runtime. */
export function sequence(...statements: Code[]): Code {
  return `({ ${statements.reduce((all, statement) => `${all}${statement}; `, '')}})`;
}

/** Unlike `join`, this does not copy the pieces, which keeps deep nesting linear. */
export function commaList(pieces: readonly Code[]): Code {
  return pieces.reduce((all, piece, index) => (index === 0 ? piece : `${all}, ${piece}`), '');
}
