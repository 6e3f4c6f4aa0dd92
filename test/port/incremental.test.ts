import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { port } from '../../src/port/port.js';
import { createTree, packageRoot, readText } from '../support/cli.js';
import { portTree, runAsC, runPorted } from './support.js';

const sources = ['app/main.c', 'store/store.c', 'text/append.c', 'text/split.c'];
const build = ['-Iinclude', ...sources];

function library(): string {
  const tree = createTree();
  cpSync(join(packageRoot, 'fixtures/library'), tree, { recursive: true });
  return tree;
}

describe('part of a tree', () => {
  const orders = fc.sample(fc.shuffledSubarray(sources, { minLength: sources.length }), { seed: 7, numRuns: 3 });

  test.each(orders)(
    'builds and behaves after each of %s, %s, %s, %s, and ends as safe as one port',
    async (...order) => {
      const { stdout } = await runAsC(library(), build);
      const together = (await port({ cwd: library(), paths: ['.'] })).report.totals;
      const tree = library();
      for (const file of order) {
        await portTree(tree, [file]);
        expect(await runPorted(tree, build)).toMatchObject({ status: 0, stdout });
      }
      const { report, patch } = await port({ cwd: tree, paths: ['.'] });
      expect(patch.toString()).toBe('');
      expect(report.totals.safePointers).toBe(together.safePointers);
      expect(report.totals.safeFunctions).toBe(together.safeFunctions);
      expect(together.safePointers).toBe(together.pointers);
    },
  );

  test('edits only the named files and their headers, and suggests the rest', async () => {
    const { changes, report } = await portTree(library(), ['text']);
    expect(changes.map(({ file }) => file)).toEqual(['include/text.h', 'text/append.c', 'text/split.c']);
    expect(report.nextFiles).toContain('app/main.c');
  });

  test('a prototype keeps its C type while its definition is unported', async () => {
    const tree = createTree({
      'say.h': 'int say(char *text);\n',
      'say.c': '#include <stdio.h>\n#include "say.h"\nint say(char *text) { return puts(text); }\n',
      'main.c': '#include "say.h"\nint main(void) { say("hello"); return 0; }\n',
    });
    for (const file of ['main.c', 'say.c']) {
      await portTree(tree, [file]);
      expect((await runPorted(tree, ['main.c', 'say.c'])).stdout).toBe('hello\n');
    }
  });

  test('a definition takes the `@` that its prototype got while it was unported', async () => {
    const tree = createTree({
      'name.h': 'const int *origin(void);\n',
      'name.c': '#include "name.h"\nconst int *origin(void) { static int zero; return &zero; }\n',
      'main.c': '#include "name.h"\nint main(void) { return *origin(); }\n',
    });
    for (const file of ['main.c', 'name.c']) await portTree(tree, [file]);
    expect(readText(tree, 'name.c')).toContain('const int @origin(void)');
  });

  test('a definition takes the type variables of its ported prototype', async () => {
    const tree = createTree({
      'h.h': '#pragma cyclone\ntypedef int (*source<`a>)(`a);\nint pull(source<`a> from, `a state, `b unused);\n',
      'a.c': '#include "h.h"\nint pull(source from, void *state, void* unused) { return from(state); }\n',
    });
    await portTree(tree, ['a.c']);
    expect(readText(tree, 'a.c')).toMatch(/pull\(source<`a> from, `a state, `b +unused\)/);
  });

  test('several programs may share names', async () => {
    const program = (field: string, body: string): string => `
      #include <stdio.h>
      struct item { ${field} };
      int show(struct item *it) { return printf("%d\\n", ${body}); }
      int main(void) { static int data[2] = {4, 5}; struct item it = {data}; show(&it); return 0; }`;
    const tree = createTree({
      'a/main.c': program('int *one;', '*it->one'),
      'b/main.c': program('int *all;', 'it->all[1]'),
    });
    await portTree(tree);
    expect(readText(tree, 'a/main.c')).toContain('int *one;');
    expect(readText(tree, 'b/main.c')).toContain('int ?all;');
    expect((await runPorted(tree, ['b/main.c'])).stdout).toBe('5\n');
  });
});

describe('porting again', () => {
  const source = (lookup: string): string => `
#include <stdint.h>
struct user { int id; struct user *friend; };
static struct user users[2];
static struct user *lookup(int index) { return ${lookup}; }
static int friend_of(struct user *u) { struct user *f = u->friend; return f ? f->id : u->id; }
static int *device(void) { return (int *)0x1000; }
int main(int argc, char **argv) { struct user *me = lookup(0); return friend_of(me) + (argc > 9 && *device()); }
`;
  const forged = '(struct user *)((uintptr_t)users + index * sizeof *users)';

  test('mending the top root cause frees the pointers that the report promised', async () => {
    const tree = createTree({ 'main.c': source(forged) });
    const { findings, totals } = (await portTree(tree)).report;
    const top = findings.reduce((best, each) => (each.frees > best.frees ? each : best));
    expect(top).toMatchObject({ code: 'cast/int-to-pointer', line: 5, frees: 3 });

    const mended = readText(tree, 'main.c').replace(
      /\(struct user \*@raw\)\(\(uintptr_t\).*\*users\)/,
      '&users[index]',
    );
    writeFileSync(join(tree, 'main.c'), mended);
    const again = (await portTree(tree)).report.totals;
    expect(again.safePointers).toBe(totals.safePointers + top.frees);
    expect(readText(tree, 'main.c')).toMatch(/^static int friend_of/m);
    expect(readText(tree, 'main.c')).toContain('int *@raw device');
  });

  test("a person's annotations stay", async () => {
    const text = '#pragma cyclone\nint first(int ?all, int @one, int *@raw other) { return *all + *one + !other; }\n';
    const tree = createTree({ 'a.c': text });
    await portTree(tree);
    expect(readText(tree, 'a.c')).toBe(text.replace('*@raw ', '*'));
  });

  test('a pointer that has to become raw loses its region', async () => {
    const ported = '#pragma cyclone\nint *kept;\nvoid keep(int *`H const p) { kept = p; }\n';
    const tree = createTree({ 'a.c': ported, 'b.c': 'void keep(int *p);\nvoid poke(long a) { keep((int *)a); }\n' });
    await portTree(tree);
    expect(readText(tree, 'a.c')).toContain('keep(int *@raw const p)');
  });

  test('why follows a raw pointer back to its cause', async () => {
    const { why } = await port({ cwd: createTree({ 'main.c': source(forged) }), paths: ['.'] });
    const raw = why('main.c', 6).find(({ message }) => message.includes('@raw'));
    expect(raw?.chain.map(({ line }) => line)).toEqual([8, 8, 5, 5]);
    expect(raw?.chain.at(-1)?.message).toContain('cast/int-to-pointer');
  });
});
