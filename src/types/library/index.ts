import type { RecordDefinition } from '../type.js';
import { builtins } from './builtins.js';
import type { LibraryEntry } from './entry.js';
import { posix } from './posix.js';
import { stdio } from './stdio.js';
import { stdlib } from './stdlib.js';
import { strings } from './strings.js';

const builtinPrefix = '__builtin_';

export const libraryEntries: readonly LibraryEntry[] = [...stdio, ...stdlib, ...strings, ...posix, ...builtins];

const byName = new Map(libraryEntries.map((entry) => [entry.name, entry]));

/** `__builtin_memcpy` has the entry of `memcpy`, whose `name` and signature say `memcpy`. */
export function libraryEntry(name: string): LibraryEntry | undefined {
  return (
    byName.get(name) ?? (name.startsWith(builtinPrefix) ? byName.get(name.slice(builtinPrefix.length)) : undefined)
  );
}

/** Whether this is `FILE`. Its bytes belong to the library: safe code may not read, write or forge them. */
export function isStream(record: RecordDefinition): boolean {
  return record.token.file.system && (record.tag === '_IO_FILE' || record.tag === '__sFILE');
}
