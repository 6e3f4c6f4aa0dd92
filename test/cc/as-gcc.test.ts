// A ported file under options that do more than choose code: the results are compared with the compiler's own.
import { expect, test } from 'vitest';
import { createTree } from '../support/cli.js';
import { printed, shell } from './support.js';

/** It is C as well, so the compiler can take it. */
const project = {
  'u.h': '#pragma cyclone\nint at(int *p);\n',
  'u.c': '#pragma cyclone\n#include "u.h"\nconst char *where = __FILE__;\nint at(int *p) {\n  return *p;\n}\n',
  'm.c': '#include <stdio.h>\nint at(int *);\nint main(void) { int n = 3; return puts("ran") < 0 || at(&n) != 3; }\n',
};

test.each([
  [
    'gcc',
    '-MD -c ../u.c -o out.o',
    '-Wp,-MMD,deps -c ../u.c -o out.o',
    '-MMD -MP -MT x -c ../u.c',
    '-MD ../u.c ../m.c',
  ],
  [
    'gcc',
    '--coverage -g -gsplit-dwarf ../u.c ../m.c -o prog',
    '-save-temps -c ../u.c -o out.o',
    '-save-temps ../u.c ../m.c',
  ],
  ['clang', '-Wp,-MMD,deps -c ../u.c -o out.o', '-ftest-coverage -MD ../u.c ../m.c -o prog'],
])('with %s it writes the same files for %s and others', async (compiler, ...lines) => {
  const script = `export CYC_PORT_CC=${compiler}
show() { (cd $(mktemp -dp .); "$@" -w; ls; cat deps *.d 2>/dev/null || true); }
for line in ${lines.map((line) => `'${line}'`).join(' ')}; do diff <(show ${compiler} $line) <(show cyc $line); done; echo same`;
  expect(await printed(project, script)).toBe('same\n');
});

test('coverage counts the lines of the source and no others', async () => {
  const script = 'cyc --coverage u.c m.c -o p; ./p; gcov p-u.gcda | grep File; grep -v " -:" u.c.gcov | tr -d " *"';
  expect(await printed(project, script)).toBe("ran\nFile 'u.c'\n1:4:intat(intp){\n1:5:returnp;\n");
});

test.each(['gcc', 'clang'])(
  "Debian's flags give %s a hardened program that is the same in any directory",
  async (compiler) => {
    const script = `export CYC_PORT_CC=${compiler} DEB_BUILD_MAINT_OPTIONS=hardening=+all
for d in one second; do mkdir $d; cp *.[ch] $d; (cd $d
  flags=$(for f in CPPFLAGS CFLAGS LDFLAGS; do dpkg-buildflags --get $f; done)
  cyc $flags -Wno-unused-command-line-argument -c "$PWD/u.c"; cyc $flags u.o m.c -o p); done
cmp one/p second/p; one/p; grep -c "$PWD" one/p || true
readelf -dlW one/p | grep -oE 'BIND_NOW|GNU_RELRO|GNU_STACK.* RW ' | cut -d' ' -f1`;
    expect(await printed(project, script)).toBe('ran\n0\nGNU_STACK\nGNU_RELRO\nBIND_NOW\n');
  },
);

test('a precompiled header of the dialect is read as text', async () => {
  const files = { ...project, 'all.h': '#pragma once\n#include "f.h"\n', 'f.h': '#pragma cyclone\nint f(char ?s);\n' };
  const script = `echo 'int g(void) { return f("a"); }' > g.c
cyc all.h; cyc -Winvalid-pch -Werror -MD -include all.h -c g.c; nm -u g.o | grep -o 'f__fat.*'
export CYC_PORT_CC=clang
cyc -x c-header all.h -o made.pch; cyc -MD -include-pch made.pch -c g.c; cyc -MD -include all.h -c g.c; grep -c f.h g.d`;
  expect(await printed(files, script)).toBe('f__fat_1\n1\n');
});

test('macros are those of the real compile', async () => {
  const source = `#pragma cyclone
#if LEVEL != 3 || !defined __CET__ && defined __x86_64__ || !defined __SSP_ALL__ || !defined __FAST_MATH__
#error wrong
#endif
#warning heard
`;
  const script =
    'cyc -Wp,-DLEVEL=3 -ULEVEL $(test $(arch) = x86_64 && echo -fcf-protection) -fstack-protector-all -Ofast --std c99 -c a.c';
  expect(await shell(createTree({ 'a.c': source }), script)).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('#warning heard'),
  });
});

test.each([
  ['cyc -fpack-struct', '`-fpack-struct`'],
  ['CYC_PORT_CC=clang cyc -O2 -Xclang -fpack-struct=2 -g', '`-Xclang -fpack-struct=2`'],
])('%s is refused for ported code only', async (command, name) => {
  const { stdout, stderr } = await shell(createTree(project), `${command} -c m.c; ${command} -c u.c || echo $?`);
  expect(stdout).toBe('1\n');
  expect(stderr).toMatch(/^u\.c:1:1: error: .*\[input\/option\]$/m);
  expect(stderr).toContain(name);
});

test('the dialect is found behind any kind of #include', async () => {
  const files = {
    'inc/f.h': '#pragma cyclone\nint f(char ?s);\n',
    'a.c': '#define NAME <f.h>\n#include NAME\n',
    'b.c': '# /* odd */ include "f.h"\n',
    'c.c': '#inc\\\nlude "f.h"\n',
    'd.c': '#include HOOK\n',
    'e.c': '#if 0\n#include "f.h"\n#endif\nint new;\n',
  };
  const script = 'cyc -Iinc -DHOOK="<f.h>" -c [a-e].c; cc -c e.c -o plain.o; cmp e.o plain.o; echo built';
  expect(await printed(files, script)).toBe('built\n');
});

test('a cached translation is used only while all that it read is the same', async () => {
  const source = (name: string): string => `#pragma cyclone\n#include <n.h>\nint ${name}(void) { return N; }\n`;
  const files = {
    'late/n.h': '#define N 1\n',
    ...Object.fromEntries([...'abcde'].map((name) => [`${name}.c`, source(name)])),
  };
  const script = `export XDG_CACHE_HOME=$PWD/cache; F='-Iearly -Ilate -O -flto'
value() { cyc $F --emit-c e.c | grep -v '^#' | tr -d '[:space:]' | grep -o '.;}$' | cut -c1; }
kept() { grep -la '"kind":"lowered"' cache/cyc-port/* | wc -l; }
for f in a b c; do cyc $F -c $f.c; kept; done
value; touch -r late/n.h time; echo '#define N 2' > late/n.h; touch -r time late/n.h; value
mkdir early; echo '#define N 3' > early/n.h; value
for f in cache/cyc-port/*; do echo damaged >> $f; done; value; rm -r cache; value`;
  expect(await printed(files, script)).toBe('1\n2\n5\n1\n2\n3\n3\n3\n');
});
