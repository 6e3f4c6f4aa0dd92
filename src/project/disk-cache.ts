// Small texts kept between runs. An entry that is missing, damaged or unwritable is only a miss.
import { createHash, randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

export function cacheDirectory(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'cyc-port');
}

function entryPath(key: string): string {
  return join(cacheDirectory(), digest(key));
}

export function readCache(key: string): string | undefined {
  try {
    const entry = readFileSync(entryPath(key), 'utf8');
    const text = entry.slice(entry.indexOf('\n') + 1);
    return entry.startsWith(digest(key + text)) ? text : undefined;
  } catch {
    return undefined;
  }
}

export function writeCache(key: string, text: string): void {
  try {
    const path = entryPath(key);
    const temporary = `${path}.${randomUUID()}`;
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    try {
      // The rename is atomic, so parallel runs never see half an entry.
      writeFileSync(temporary, `${digest(key + text)}\n${text}`);
      renameSync(temporary, path);
    } finally {
      rmSync(temporary, { force: true });
    }
  } catch {
    // The next run asks again.
  }
}
