// Each program asserts its own results.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { createTree, runProgram } from '../support/cli.js';
import { printed, shell } from './support.js';

const directory = join(import.meta.dirname, 'programs');
const strict = '-Wall -Wextra -Werror -Wshadow -Wcast-qual -Wconversion -Wstrict-prototypes -Wno-array-bounds';

function standardOf(name: string): string {
  if (name === 'modern.cyc' || name === 'temporaries.cyc') return '-std=gnu11 -Wno-shadow';
  return name === 'unions.cyc' ? '-std=c11 -pedantic' : '-std=c89 -pedantic';
}

describe.each([
  ['gcc', '-O0'],
  ['clang', '-O2'],
])('%s %s', (compiler, level) => {
  test.each(readdirSync(directory))('builds %s without a warning, and it runs', async (name) => {
    const script = `cyc ${level} ${strict} ${standardOf(name)} ${name}; ulimit -d 200000; ./a.out; echo finished`;
    expect(await printed({ [name]: readFileSync(join(directory, name)) }, script, { CYC_PORT_CC: compiler })).toBe(
      'finished\n',
    );
  });
});

describe('a failed check names its line and aborts', () => {
  const source = readFileSync(join(import.meta.dirname, 'faults.cyc'), 'utf8');
  const faults = source.split('\n').flatMap((text, index) => {
    const message = / \/\/ (.*)/.exec(text)?.[1];
    return message ? [[index + 1, message] as const] : [];
  });
  const tree = createTree({ 'faults.cyc': source });
  beforeAll(async () => expect((await shell(tree, 'cyc -O2 -w faults.cyc')).stderr).toBe(''));

  test.each(faults)('line %i: %s', async (line, message) => {
    const { stdout, stderr } = await runProgram(tree, 'sh', ['-c', `ulimit -c 0; ./a.out ${line}; echo $?`]);
    expect(stdout).toBe('134\n');
    expect(stderr).toMatch(new RegExp(`^faults.cyc:${line}: `));
    expect(stderr).toContain(message);
  });
});

test('long and deep input is lowered', async () => {
  const branches = Array.from({ length: 3000 }, (_, n) => `if (p[0] == ${n}) return ${n % 7};`).join('\nelse ');
  const source = `#pragma cyclone
static const char ?names[] = { ${'"x", '.repeat(20_000)} };
int pick(int ?p) { ${branches} return 0; }
int sum(int *p) { return ${'*p + '.repeat(3000)} names[19999][0]; }`;
  expect(await printed({ 'deep.c': source }, 'cyc -fsyntax-only deep.c; echo lowered')).toBe('lowered\n');
});
