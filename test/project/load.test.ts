import { symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describe, expect, it } from 'vitest';
import { splitCommand } from '../../src/project/compile-commands.js';
import { UsageError } from '../../src/project/errors.js';
import { loadProject } from '../../src/project/load.js';
import type { Project, ProjectOptions } from '../../src/project/project.js';
import { scanSymbols } from '../../src/project/symbols.js';
import { createWorkspace } from '../../src/project/workspace.js';
import { createTree } from '../support/cli.js';

const MAIN = 'int main(void) { return 0; }\n';

function load(files: Record<string, string>, options: Partial<ProjectOptions> = {}): Project {
  return loadProject({ paths: ['.'], ...options, cwd: join(createTree(files), options.cwd ?? '') });
}

const named = (project: Project): string[] => project.named.map((path) => relative(project.root, path));
const units = (project: Project): string[] =>
  project.units.map(({ path, flags }) => [path, ...flags].join(' ').replaceAll(`${project.root}/`, ''));
const writable = (project: Project, names: readonly string[]): string[] =>
  names.filter((name) => project.writable(join(project.root, name)));

function errors(project: Project): string[] {
  const workspace = createWorkspace(project);
  return project.units.flatMap((unit) => workspace.parse(unit).errors.map(({ code, hint }) => `${code}: ${hint}`));
}

describe('choosing files', () => {
  it('honours .gitignore files at every level', () => {
    const project = load({
      '.git/info/exclude': 'mine.c\n',
      '.gitignore': '\ufeffbuild/\r\n*.gen.c\r\n/top.c\r\n',
      'src/.gitignore': '!kept.gen.c\n',
      ...Object.fromEntries(
        [
          'a.c',
          'top.c',
          'mine.c',
          'build/b.c',
          'src/top.c',
          'src/x.gen.c',
          'src/kept.gen.c',
          '.hidden/h.c',
          'out/CMakeFiles/probe.c',
        ].map((name) => [name, '']),
      ),
    });
    expect(named(project)).toEqual(['a.c', 'src/kept.gen.c', 'src/top.c']);
    expect(writable(project, ['a.c', 'build/config.h', '../other.h', '.git/x.h'])).toEqual(['a.c']);
  });

  it('reads an ignored path when it is named, or is where the run starts', () => {
    const files = { '.git/HEAD': '', '.gitignore': 'work/\n*.gen.c\n', 'work/a.c': '', 'b.gen.c': '' };
    expect(writable(load(files, { paths: ['work', 'b.gen.c'] }), ['work/a.c', 'b.gen.c'])).toHaveLength(2);
    expect(named(load(files, { cwd: 'work' }))).toEqual(['a.c']);
  });

  it('applies excludes and keeps', () => {
    const names = ['a.c', 'api.h', 'inc/pub.h', 'src/b.c', 'src/b_test.c', 'src/vendor/v.c'];
    const project = load(Object.fromEntries(names.map((name) => [name, ''])), {
      exclude: ['vendor/', '*_test.c'],
      keep: ['./api.h', 'inc'],
    });
    expect(named(project)).toEqual(['a.c', 'api.h', 'inc/pub.h', 'src/b.c']);
    expect(writable(project, names)).toEqual(['a.c', 'src/b.c']);
  });

  it('counts a linked file once, survives a loop, and never writes through a link that leaves the tree', () => {
    const top = createTree({ 'tree/d/a.c': '', 'outside/o.c': '', 'outside/more/m.c': '' });
    const links = {
      'same.c': 'd/a.c',
      'd/loop': '..',
      'o.c': '../outside/o.c',
      more: '../outside/more',
      'gone.c': 'x',
    };
    for (const [link, target] of Object.entries(links)) symlinkSync(target, join(top, 'tree', link));
    const project = loadProject({ paths: ['.'], cwd: join(top, 'tree') });
    expect(named(project)).toEqual(['../outside/o.c', 'd/a.c']);
    expect(writable(project, named(project))).toEqual(['d/a.c']);
    expect(project.renamable(join(project.root, 'd/a.c'))).toBe(false);
  });

  it.each([
    [{ paths: ['absent'] }, /absent: no such file/],
    [{ paths: ['notes.txt'] }, /only \.c, \.h and \.cyc/],
    [{ paths: ['cpp/x.cpp'] }, /C\+\+/],
    [{ paths: ['cpp'] }, /C\+\+/],
    [{ paths: ['docs'] }, /found no \.c/],
    [{ exclude: ['*.c', 'cpp'] }, /after the excludes/],
    [{ keep: ['includ/*.h'] }, /matches no file/],
    [{ flags: ['-std=c77'] }, /c77/],
    [{ flags: ['-D1=2'] }, /name of a macro/],
    [{ config: 'absent.json' }, /absent\.json: no such file/],
    [{ compileCommands: 'docs' }, /compile_commands\.json: no such file/],
  ])('refuses %j', (options, message) => {
    const attempt = (): Project => load({ 'a.c': '', 'notes.txt': '', 'cpp/x.cpp': '', 'docs/x.md': '' }, options);
    expect(attempt).toThrow(UsageError);
    expect(attempt).toThrow(message);
  });

  it('names C++ as the cause, whatever the file is called', () => {
    const project = load({
      'a.c': '#include "a.h"\n',
      'a.h': '',
      'b.cpp': '#include "a.h"\n',
      'c.c': '#include <iostream>\n',
      'd.c': 'namespace n { int x; }\n',
    });
    const places = project.problems.map(({ code, at }) => `${code} ${relative(project.root, at.file.path)}`);
    expect(places).toEqual(['input/cplusplus b.cpp', 'input/cplusplus a.h']);
    expect(errors(project)).toEqual(Array(2).fill(expect.stringContaining('input/cplusplus')));
  });

  it('names a character that only looks like a space or a quote', () => {
    const project = load({ 'a.c': 'int f(int n) { return\u00a0n; }', 'b.c': 'char *s = \u201chi\u201d;' });
    expect(errors(project)).toEqual(Array(2).fill(expect.stringContaining('input/encoding')));
  });

  it('takes no unit for a source that only works when included, and one for a header that nothing includes', () => {
    const project = load({
      'all.c': '#define T int\n#include "part.c"\n#include "table.c"\n#include "whole.c"\n',
      'part.c': 'T part(T x) { return x; }\n',
      'table.c': 'static int table[2];\n',
      'whole.c': 'int whole(void) { return 1; }\n',
      'alone.h': '#include "inner.h"\n',
      'inner.h': 'int inner(void);\n',
      'list.h': 'X(1), X(2)\n',
    });
    expect(units(project)).toEqual(['all.c', 'whole.c', 'alone.h']);
    expect(project.named.filter(project.renamable)).toEqual([join(project.root, 'all.c')]);
  });
});

describe('finding headers', () => {
  it('takes the nearest, hides no system header, and looks in ignored directories', () => {
    const project = load({
      '.gitignore': 'build\n',
      'one/src/a.c': '#include <string.h>\n#include <lib/api.h>\n#include "made.h"\nONE x; size_t n;',
      'two/src/b.c': '#include <lib/api.h>\nTWO y;',
      'one/conf/conf.h': 'typedef int ONE;',
      'two/conf/conf.h': 'typedef int TWO;',
      'include/lib/api.h': '#include "conf.h"',
      'include/string.h': '#error for another platform',
      'build/made.h': '',
    });
    expect(units(project)).toEqual([
      'one/src/a.c -iquoteone/conf -idirafterinclude -iquotebuild',
      'two/src/b.c -iquotetwo/conf -idirafterinclude',
    ]);
    expect(errors(project)).toEqual([]);
  });

  it('looks above the working directory', () => {
    const project = load({ 'src/a.c': '#include "a.h"\n', 'include/a.h': '' }, { cwd: 'src' });
    expect(errors(project)).toEqual([]);
    expect(writable(project, ['../include/a.h'])).toEqual([]);
  });

  it('leaves the search to -I when there is one, and names the flag that is missing', () => {
    const project = load({ 'a.c': '#include <sub/a.h>\n', 'x y/sub/a.h': '' }, { flags: ['-Iother'] });
    expect(errors(project)).toEqual(['input/missing-header: pass -I x y']);
  });

  it('finds a header whose path is not ASCII', () => {
    const project = load({ 'a.c': '#include "caf\u00e9.h"\n', 'r\u00e9p/caf\u00e9.h': '' });
    expect(errors(project)).toEqual([]);
  });

  it('reads nothing that a confined run may not', () => {
    const top = createTree({
      'repo/a.c': '#include <stdio.h>\n#include "../private.h"\n',
      'private.h': '#error private',
    });
    const project = loadProject({
      paths: ['.'],
      cwd: `${top}/repo`,
      readable: (path) => path.startsWith(`${top}/repo`),
    });
    expect(errors(project)).toEqual([expect.stringContaining('outside the repository')]);
  });
});

describe('context', () => {
  it('is what shares a header or a symbol, and no other program', () => {
    const project = load(
      {
        'net/net.c': '#include "net.h"\nvoid note(char *);\nint send_all(char *s) { note(s); return 0; }\n',
        'net/net.h': 'int send_all(char *);',
        'app/main.c': `#include "net.h"\n${MAIN}`,
        'app/old.c': 'poke() { return send_all("x"); }\n',
        'log/log.c': 'void note(char *s) { flush_log(); }\n',
        'log/flush.c': 'int flush_log(void) { return 0; }\n',
        'fork/net.c': 'int send_all(char *s) { return 1; }\n',
        'fork/user.c': 'int f(void) { return send_all(0); }\n',
        'tool/tool.c': MAIN,
      },
      { paths: ['net'] },
    );
    expect(units(project)).toEqual(['net/net.c', 'app/main.c -iquotenet', 'app/old.c', 'log/flush.c', 'log/log.c']);
  });

  it('leaves out programs with their own main', () => {
    const program = 'int helper(void);\nint main(void) { return helper(); }\n';
    const helper = 'int helper(void) { return 0; }\n';
    const files = {
      'a/main.c': program,
      'a/second.c': program,
      'a/helper.c': helper,
      'b/main.c': program,
      'b/helper.c': helper,
    };
    expect(units(load(files, { paths: ['a/main.c'] }))).toEqual(['a/main.c', 'a/helper.c']);
  });

  it('goes by external symbols only', () => {
    const { defines, uses } = scanSymbols(`#define M(x) \\\n  { x
      struct s; typedef int t; static int hidden, *also(void) ; extern int shared; int count = 1, table[2] = { 1, 2 };
      static void local(void) {}
      int proto(int) NORETURN;
      char *old(a, b) int a; char *b; { local(); M(a); return called("}"); }
      int last(int n) { int inner; return n + (inner / (n)); }`);
    expect([...defines]).toEqual(['count', 'table', 'old', 'last']);
    expect([...uses].sort()).toEqual(['also', 'called', 'proto', 'shared']);
  });
});

describe('compile commands', () => {
  it('give each configuration its flags, and nothing that could run', () => {
    const unsafe = [
      '-fplugin=p.so',
      '-B.',
      '-specs=s',
      '@more',
      '-wrapper',
      'w',
      '--sysroot=.',
      '-Xclang',
      '-load',
      '-o',
      '-Dx',
    ];
    const entries = [
      { directory: '.', file: '../a.c', command: './cc -I ../inc "-DNAME=\\"a b\\"" -O2 -c ../a.c' },
      { directory: '.', file: '../a.c', command: './cc -I../inc -DNAME=\'"a b"\' -fPIC -g -c ../a.c' },
      { directory: '..', file: 'a.c', arguments: ['./cc', '-std=c99', '-mcpu=no-such', '-mno-such', ...unsafe, '-UX'] },
      { directory: '..', file: 'b.c', arguments: ['cc', '-DB'] },
    ];
    const files = { 'a.c': '', 'b.cyc': '', 'c.c': '', 'build/compile_commands.json': JSON.stringify(entries) };
    expect(units(load(files, { flags: ['-DALL'] })).map((unit) => unit.replace(' -mcpu=no-such', ''))).toEqual([
      'a.c -Iinc -DNAME="a b" -DALL',
      'a.c -std=c99 -UX -DALL',
      'b.cyc -DB -DALL',
      'c.c -DALL',
    ]);
  });

  it('are split as a shell would', () => {
    expect(splitCommand(` a\\ b '' "c\\d\\"" '$(e)\\'f\t`)).toEqual(['a b', '', 'c\\d"', '$(e)\\f']);
  });

  it.each([
    ['{}', /expected a list/],
    ['[{"file": "a.c"}]', /entry 1 needs "command"/],
    ['[null]', /entry 1 needs "file"/],
    ['[\n{"file" 1}]', /db\.json:2: not valid JSON/],
  ])('refuse %j', (text, message) => {
    expect(() => load({ 'a.c': '', 'db.json': text }, { compileCommands: 'db.json' })).toThrow(message);
  });
});

describe('the configuration file', () => {
  it('is found above the working directory, and its paths start from it', () => {
    const config = {
      formatVersion: 1,
      flags: ['-I src/inc', '-DA'],
      exclude: ['src/old'],
      keep: ['*.h'],
      allocators: ['get'],
    };
    const files = { '.git/HEAD': '', 'cyc-port.json': JSON.stringify(config), 'src/a.c': '', 'src/old/b.c': '' };
    const project = load(files, { cwd: 'src', flags: ['-UA'] });
    expect(units(project)).toEqual(['a.c -Iinc -DA -UA']);
    expect(writable(project, ['a.c', 'a.h'])).toEqual(['a.c']);
    expect(project.allocators).toEqual(['get']);
  });

  it.each([
    ['', /cyc-port\.json: not valid JSON/],
    ['[]', /expected an object/],
    ['{"formatVersion": 2}', /reads only 1/],
    ['{"excludes": []}', /unknown key "excludes"/],
    ['{"keep": "a.h"}', /"keep" must be a list/],
    ['{"flags": ["-fplugin=x.so"]}', /not a whole preprocessor flag/],
    ['{"flags": ["-DA -DB"]}', /one flag in each string/],
    ['{"flags": ["-I"]}', /not a whole preprocessor flag/],
    ['{"allocators": ["a b"]}', /not the name of a function/],
  ])('refuses %j', (text, message) => {
    expect(() => load({ 'a.c': '', 'cyc-port.json': text })).toThrow(message);
  });
});

describe('the workspace', () => {
  it('parses a unit again only when a file that it read has changed', () => {
    const project = load({ 'a.c': '#include "a.h"\n', 'a.h': 'int a;', 'b.c': '#include <stdio.h>\n' });
    const workspace = createWorkspace(project);
    const before = project.units.map((unit) => workspace.parse(unit));
    workspace.overlay(join(project.root, 'a.h'), 'int a; int b;');
    const after = project.units.map((unit) => workspace.parse(unit));
    expect(after[0].declarations).toHaveLength(before[0].declarations.length + 1);
    expect(after[0].file).toBe(before[0].file);
    expect(after[1]).toBe(before[1]);
  });
});
