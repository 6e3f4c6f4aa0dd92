// Results kept between runs. An entry that is missing, damaged or unwritable is only a miss.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

const DIGEST_LENGTH = 64;
/** Once an hour, the oldest entries are removed until the rest take this many bytes. */
const LARGEST_CACHE = 256 << 20;
const TRIM_INTERVAL = 3_600_000;

export function digestOf(...parts: readonly (string | Buffer)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest('hex');
}

export function cacheDirectory(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'cyc-port');
}

export function entryPath(key: string): string {
  return join(cacheDirectory(), digestOf(key));
}

export function readCachedBytes(key: string): Buffer | undefined {
  try {
    const entry = readFileSync(entryPath(key));
    const bytes = entry.subarray(DIGEST_LENGTH + 1);
    return entry.toString('latin1', 0, DIGEST_LENGTH) === digestOf(key, bytes) ? bytes : undefined;
  } catch {
    return undefined;
  }
}

export function readCache(key: string): string | undefined {
  return readCachedBytes(key)?.toString();
}

function trim(directory: string): void {
  const stamp = join(directory, 'trimmed');
  if (Date.now() - (statSync(stamp, { throwIfNoEntry: false })?.mtimeMs ?? 0) < TRIM_INTERVAL) return;
  writeFileSync(stamp, '');
  const paths = readdirSync(directory).flatMap((name) => (/^[0-9a-f]{64}/.test(name) ? join(directory, name) : []));
  const entries = paths.map((path) => ({ path, stats: statSync(path) }));
  let size = 0;
  for (const { path, stats } of entries.sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs)) {
    if ((size += Math.max(stats.size, stats.blksize)) > LARGEST_CACHE) rmSync(path, { force: true });
  }
}

export function writeCache(key: string, content: string | Buffer): void {
  try {
    const path = entryPath(key);
    const temporary = `${path}.${process.pid}.${Math.random()}`;
    const bytes = typeof content === 'string' ? Buffer.from(content) : content;
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    try {
      // The rename is atomic, so parallel runs never see half an entry.
      writeFileSync(temporary, Buffer.concat([Buffer.from(`${digestOf(key, bytes)}\n`), bytes]));
      renameSync(temporary, path);
    } finally {
      rmSync(temporary, { force: true });
    }
    trim(dirname(path));
  } catch {
    // The next run does the work again.
  }
}
