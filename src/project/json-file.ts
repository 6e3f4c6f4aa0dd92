import { readFileSync } from 'node:fs';
import { nameFromBytes, systemPath } from '../util/file-name.js';
import { UsageError, causeOf } from './errors.js';
import { realPath, statOf } from './paths.js';

/** The text of a file of settings or names. Windows shells write UTF-16 when output is redirected. */
export function decodeText(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  if (mark === 'fffe' || mark === 'feff')
    return new TextDecoder(mark === 'fffe' ? 'utf-16le' : 'utf-16be').decode(bytes);
  return nameFromBytes(bytes).replace(/^\ufeff/, '');
}

/** `shown` is the file's name in messages. */
export function readJson(path: string, shown: string, readable?: (path: string) => boolean): unknown {
  const real = realPath(path);
  if (real === undefined) throw new UsageError(`${shown}: no such file`);
  if (readable && !readable(real)) throw new UsageError(`${shown} is outside the repository`);
  if (!statOf(real)?.isFile()) throw new UsageError(`${shown} is not a regular file`);
  let bytes: Buffer;
  try {
    bytes = readFileSync(systemPath(real));
  } catch (error) {
    throw new UsageError(`cannot read ${shown}: ${causeOf(error)}`);
  }
  const text = decodeText(bytes);
  try {
    return JSON.parse(text);
  } catch (error) {
    const cause = causeOf(error).replace(/\s+/g, ' ');
    const position = / in JSON at position (\d+).*/.exec(cause);
    const line = position ? `:${text.slice(0, Number(position[1])).split('\n').length}` : '';
    throw new UsageError(`${shown}${line}: not valid JSON: ${cause.slice(0, position?.index)}`);
  }
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isStringList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}
