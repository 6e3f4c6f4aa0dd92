import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { afterEach, describe, expect, it, vi } from 'vitest';
import type { FileChange } from '../../src/port/result.js';
import { recoverWrites } from '../../src/project/journal.js';
import { surveyTree } from '../../src/project/selection.js';
import { writeChanges } from '../../src/project/write.js';
import { createTree } from '../support/cli.js';

vi.mock('node:fs', { spy: true });
afterEach(() => vi.resetAllMocks());

const FILES = { 'a.c': 'a\xe9', 'b.c': 'b', 'c.h': 'c' };
const PORTED = { 'a.c': 'a\xe9!', 'b.cyc': 'b!', 'c.h': 'c!' };
const change = (file: string, text: string, renamedTo?: string): FileChange => ({
  file,
  renamedTo,
  before: Buffer.from(text),
  after: Buffer.from(`${text}!`),
});
const CHANGES = [change('a.c', 'a\xe9'), change('b.c', 'b', 'b.cyc'), change('c.h', 'c')];

function contents(root: string): Record<string, string> {
  return Object.fromEntries(fs.readdirSync(root).map((name) => [name, fs.readFileSync(join(root, name), 'utf8')]));
}

describe('writing changes', () => {
  it('replaces and renames files, and keeps their modes', () => {
    const root = createTree(FILES);
    fs.chmodSync(join(root, 'a.c'), 0o444);
    fs.chmodSync(join(root, 'b.c'), 0o775);
    writeChanges(CHANGES, root);
    expect(contents(root)).toEqual(PORTED);
    expect(['a.c', 'b.cyc'].map((name) => fs.statSync(join(root, name)).mode & 0o777)).toEqual([0o444, 0o775]);
  });

  it.each([
    [{ ...FILES, 'c.h': 'edited' }, /c\.h changed after it was read/],
    [{ 'a.c': 'a\xe9', 'b.c': 'b' }, /c\.h was removed/],
    [{ ...FILES, 'b.cyc': 'mine' }, /b\.cyc exists/],
  ])('changes nothing in %j', (files, message) => {
    const root = createTree(files);
    expect(() => writeChanges(CHANGES, root)).toThrow(message);
    expect(contents(root)).toEqual(files);
  });

  it('writes outside the working directory only where the user named', () => {
    const top = createTree({ 'tree/a.c': 'a', 'other/b.c': 'b' });
    const root = join(top, 'tree');
    fs.symlinkSync('../other/b.c', join(root, 'link.c'));
    for (const escape of [change('../other/b.c', 'b'), change('link.c', 'b'), change('a.c', 'a', '../other/a.cyc')]) {
      expect(() => writeChanges([escape], root)).toThrow(/outside the tree/);
    }
    writeChanges([change('../other/b.c', 'b')], root, ['../other']);
    expect(contents(join(top, 'other'))).toEqual({ 'b.c': 'b!' });
  });

  it.each(['fsyncSync', 'renameSync'] as const)(
    'undoes everything when the last %s finds the disk full',
    async (call) => {
      const root = createTree(FILES);
      const real = (await vi.importActual<typeof fs>('node:fs'))[call] as (...args: unknown[]) => void;
      let calls = 0;
      vi.mocked(fs[call]).mockImplementation((...args: unknown[]) => {
        if (!String(args[0]).endsWith('.plan') && ++calls === CHANGES.length)
          throw new Error('ENOSPC: no space left on device, write');
        real(...args);
      });
      expect(() => writeChanges(CHANGES, root)).toThrow(
        'cannot write c.h: no space left on device. No file was changed',
      );
      expect(contents(root)).toEqual(FILES);
    },
  );

  it('finishes before it obeys an interrupt', () => {
    const root = createTree({ 'a.c': 'a', 'b.c': 'b' });
    const contentsOfScript = `
      import { writeChanges } from './src/project/write.ts';
      const change = (name) => ({
        file: name + '.c',
        before: Buffer.from(name),
        get after() { process.kill(process.pid, 'SIGINT'); return Buffer.from('new'); },
      });
      writeChanges(['a', 'b'].map(change), process.cwd());`;
    const stdin = { contents: contentsOfScript, resolveDir: '.' };
    const [script] = buildSync({ stdin, bundle: true, platform: 'node', write: false }).outputFiles;
    expect(spawnSync(process.execPath, { input: script.text, cwd: root }).signal).toBe('SIGINT');
    expect(contents(root)).toEqual({ 'a.c': 'new', 'b.c': 'new' });
  });
});

describe('a write that was killed', () => {
  const recover = (root: string): string[] => recoverWrites(surveyTree({ paths: ['.'], cwd: root }).leftovers, root);

  /** A copy of the tree as it stood before each rename, removal and flush. */
  async function snapshots(): Promise<string[]> {
    const real = await vi.importActual<typeof fs>('node:fs');
    const root = createTree(FILES);
    const trees: string[] = [];
    for (const call of ['fsyncSync', 'renameSync', 'unlinkSync'] as const) {
      vi.mocked(fs[call]).mockImplementation((...args: unknown[]) => {
        trees.push(createTree(contents(root)));
        (real[call] as (...rest: unknown[]) => void)(...args);
      });
    }
    writeChanges(CHANGES, root);
    vi.resetAllMocks();
    return trees;
  }

  it('is finished or undone, at whatever step', async () => {
    const outcomes = (await snapshots()).map((tree) => (recover(tree), contents(tree)));
    expect([...new Set(outcomes.map((files) => JSON.stringify(files)))]).toEqual(
      [FILES, PORTED].map((files) => JSON.stringify(files)),
    );
  });

  it('never overwrites a later edit', async () => {
    const tree = (await snapshots()).find((each) => contents(each)['a.c'] === PORTED['a.c'])!;
    fs.writeFileSync(join(tree, 'c.h'), 'edited');
    expect(recover(tree).at(-1)).toContain('c.h has changed');
    expect(contents(tree)).toEqual({ ...PORTED, 'c.h': 'edited' });
  });

  it('loses no old text that the first release left', () => {
    vi.stubEnv('XDG_CACHE_HOME', createTree());
    const root = createTree({ 'a.c': 'new', '.cyc-port-0123456789abcdef.old': 'old' });
    const kept = recover(root).at(-1)!.split(' ').at(-1)!;
    vi.unstubAllEnvs();
    expect([contents(root), fs.readFileSync(kept, 'utf8')]).toEqual([{ 'a.c': 'new' }, 'old']);
  });
});
