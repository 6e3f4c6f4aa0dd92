import { chmodSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import type { Toolchain } from '../../src/cparse/toolchain.js';
import { createTree } from '../support/cli.js';

afterEach(() => vi.unstubAllEnvs());

/** As a new process would, with nothing remembered in memory. */
async function query(flags: readonly string[] = []): Promise<Toolchain> {
  vi.resetModules();
  return (await import('../../src/project/toolchain.js')).queryToolchain(flags);
}

/** Puts a compiler in place that logs its arguments, and gives it an empty cache. */
function loggingCompiler(): { root: string; calls: () => string[] } {
  const root = createTree({ log: '', cc: '#!/bin/sh\necho "$*" >> "${0%/*}/log"\nexec cc "$@"\n' });
  chmodSync(join(root, 'cc'), 0o755);
  vi.stubEnv('CYC_PORT_CC', join(root, 'cc'));
  vi.stubEnv('XDG_CACHE_HOME', root);
  return { root, calls: () => readFileSync(join(root, 'log'), 'utf8').split('\n').slice(0, -1) };
}

describe('the toolchain query', () => {
  it('passes on only the flags that choose a target', async () => {
    const { calls } = loggingCompiler();
    const { macros } = await query(['-std=c99', '-funsigned-char', '-O2', '-DX', '-fplugin=p.so', '@file', '-B.']);
    expect(calls()).toEqual(['-std=c99 -funsigned-char -dM -v -E -x c -']);
    expect([macros.get('__STDC_VERSION__'), macros.get('__CHAR_UNSIGNED__')]).toEqual(['199901L', '1']);
  });

  it('asks once, and again if the cache is damaged or the compiler replaced', async () => {
    const { root, calls } = loggingCompiler();
    const { predefined } = await query();
    expect([(await query()).predefined, calls().length]).toEqual([predefined, 1]);

    for (const name of readdirSync(join(root, 'cyc-port'))) {
      const path = join(root, 'cyc-port', name);
      writeFileSync(path, readFileSync(path, 'utf8').replace('__CHAR_BIT__ 8', '__CHAR_BIT__ 9'));
    }
    expect([(await query()).predefined, calls().length]).toEqual([predefined, 2]);

    writeFileSync(join(root, 'cc'), '# a new version\n', { flag: 'a' });
    expect([(await query()).predefined, calls().length]).toEqual([predefined, 3]);
  });

  it('works with nowhere to keep a cache', async () => {
    const { root } = loggingCompiler();
    vi.stubEnv('XDG_CACHE_HOME', join(root, 'log'));
    expect((await query()).searchPath).not.toEqual([]);
  });

  it('says so when there is no compiler', async () => {
    vi.stubEnv('CYC_PORT_CC', join(createTree({}), 'absent'));
    await expect(query()).rejects.toThrow(/cannot run the C compiler .*CYC_PORT_CC/);
  });
});
