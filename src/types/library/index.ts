import { groupBy } from '../../util/collections.js';
import type { RecordDefinition } from '../type.js';
import { builtins } from './table/builtins.js';
import { files } from './table/files.js';
import { network } from './table/network.js';
import { processes } from './table/processes.js';
import { stdio } from './table/stdio.js';
import { stdlib } from './table/stdlib.js';
import { strings } from './table/strings.js';
import { threads } from './table/threads.js';
import { time } from './table/time.js';
import { wide } from './table/wide.js';
import type { LibraryEntry } from './entry.js';

const builtinPrefix = '__builtin_';

const rows = groupBy(
  [stdio, stdlib, strings, wide, files, processes, network, time, threads, builtins].flat(),
  ({ name }) => name,
);
const entries = new Map<string, readonly LibraryEntry[]>();

/**
 * The entries for a name: more than one where feature macros choose between prototypes, as for `strerror_r`.
 * `__builtin_memcpy` has the entry of `memcpy`, whose `name` and signature say `memcpy`.
 */
export function libraryVariants(name: string): readonly LibraryEntry[] {
  const listed = rows.get(name);
  if (!listed) return name.startsWith(builtinPrefix) ? libraryVariants(name.slice(builtinPrefix.length)) : [];
  let variants = entries.get(name);
  if (!variants) entries.set(name, (variants = listed.map((row) => row.read())));
  return variants;
}

/** The entry that a name has whatever declares it. For one use of a name, ask its `NameExpression`. */
export function libraryEntry(name: string): LibraryEntry | undefined {
  return libraryVariants(name).find(({ lenient }) => !lenient);
}

export function allLibraryEntries(): LibraryEntry[] {
  return [...rows.keys()].flatMap(libraryVariants);
}

/** Whether this is `FILE`. Its bytes belong to the library: safe code may not read, write or forge them. */
export function isStream(record: RecordDefinition): boolean {
  return record.token.file.system && (record.tag === '_IO_FILE' || record.tag === '__sFILE');
}

/**
 * Whether the callee may hold on to this argument itself after the call, or put its value where the collector cannot
 * see it. A result that points into the argument does not count. An unknown callee may.
 */
export function mayKeep(entry: LibraryEntry | undefined, index: number): boolean {
  const parameter = entry?.parameters.at(index);
  if (!entry || !parameter) return entry?.intrinsic !== 'scanf' && entry?.rest?.kind !== 'strings';
  return parameter.kept === true || parameter.opaque === true || parameter.handler === true;
}

/**
 * Whether bytes that the callee reads through this argument may leave the process's sight, as with `write` and
 * `epoll_ctl`, so that a pointer among them may come back later. An unknown callee's may.
 */
export function mayExportBytes(entry: LibraryEntry | undefined, index: number): boolean {
  const kind = entry?.parameters.at(index)?.extent?.kind;
  return entry?.confined !== true && entry?.pure !== true && kind !== 'string' && kind !== 'writes';
}

/** The compiler's atomic operations and those of stdatomic.h, which take any type and so have no entry. */
export function isAtomicOperation(name: string): boolean {
  return /^(?:__sync_|__atomic_|__c11_atomic_|atomic_)/.test(name);
}

/** Whether a typedef of this name is an object that guards itself against other threads. */
export function isSynchroniserType(name: string): boolean {
  return /^(?:pthread_\w+_t|sem_t|mtx_t|cnd_t|once_flag)$/.test(name);
}
