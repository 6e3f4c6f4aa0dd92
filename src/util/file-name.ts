// A file's name is bytes, which need not be UTF-8. As a string, each byte that is no part of a UTF-8 character is the
// lone surrogate U+DC00 plus that byte, as in Python's PEP 383, so every name can be turned back into its bytes.
import { isUtf8 } from 'node:buffer';

const STRAY = /[\udc80-\udcff]/u;
const STRAY_BASE = 0xdc00;

export function nameFromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let name = '';
  for (let at = 0; at < bytes.length;) {
    const width = [1, 2, 3, 4].find((length) => isUtf8(bytes.subarray(at, at + length)));
    name += width ? bytes.toString('utf8', at, at + width) : String.fromCharCode(STRAY_BASE + bytes[at]);
    at += width ?? 1;
  }
  return name;
}

export function hasStrayBytes(name: string): boolean {
  return STRAY.test(name);
}

export function nameToBytes(name: string): Buffer {
  if (!hasStrayBytes(name)) return Buffer.from(name);
  return Buffer.concat(
    [...name].map((each) => (hasStrayBytes(each) ? Buffer.of(each.charCodeAt(0) - STRAY_BASE) : Buffer.from(each))),
  );
}

/** A path as `node:fs` must be given it. */
export function systemPath(path: string): string | Buffer {
  return hasStrayBytes(path) ? nameToBytes(path) : path;
}

export function isHeaderName(path: string): boolean {
  return path.endsWith('.h');
}
