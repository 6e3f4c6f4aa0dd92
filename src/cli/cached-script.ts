// Loads a CommonJS bundle with the bytecode that V8 made of it in an earlier run, which saves parsing it again.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';
import { readCachedBytes, writeCache } from '../project/disk-cache.js';

export interface CachedScript {
  readonly exports: unknown;
  /** V8 keeps only the functions that have run, so a run that did much more `work` than the one kept replaces it. */
  save(work: number): void;
}

/** `version` changes with the script's text. */
export function loadScript(filename: string, version: string): CachedScript {
  const key = JSON.stringify([
    'bytecode',
    version,
    process.versions.v8,
    process.arch,
    process.execArgv,
    process.env.NODE_OPTIONS,
  ]);
  const entry = readCachedBytes(key);
  const source = `(function (module, exports, require, __filename) {${readFileSync(filename, 'utf8')}\n})`;
  const script = new Script(source, { filename, cachedData: entry?.subarray(Float64Array.BYTES_PER_ELEMENT) });
  const module = { exports: {} };
  (script.runInThisContext() as (...parts: unknown[]) => void)(
    module,
    module.exports,
    createRequire(filename),
    filename,
  );
  const workKept = entry && !script.cachedDataRejected ? entry.readDoubleLE() : 0;
  return {
    exports: module.exports,
    save(work) {
      if (work > 2 * workKept)
        writeCache(key, Buffer.concat([Buffer.from(Float64Array.of(work).buffer), script.createCachedData()]));
    },
  };
}
