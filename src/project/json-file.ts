import { readFileSync } from 'node:fs';
import { UsageError, causeOf } from './errors.js';
import { realPath, statOf } from './paths.js';

/** `shown` is the file's name in messages. */
export function readJson(path: string, shown: string, readable?: (path: string) => boolean): unknown {
  const real = realPath(path);
  if (real === undefined) throw new UsageError(`${shown}: no such file`);
  if (readable && !readable(real)) throw new UsageError(`${shown} is outside the repository`);
  if (!statOf(real)?.isFile()) throw new UsageError(`${shown} is not a regular file`);
  let bytes: Buffer;
  try {
    bytes = readFileSync(real);
  } catch (error) {
    throw new UsageError(`cannot read ${shown}: ${causeOf(error)}`);
  }
  // Windows shells write UTF-16 when output is redirected. The decoder drops a byte order mark.
  const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8';
  let text = '';
  try {
    text = new TextDecoder(encoding).decode(bytes);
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
