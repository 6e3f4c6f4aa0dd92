// The packed files, away from this checkout, with only the packages that an install would bring.
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { createTree, packageRoot, readText, runProgram, writeFiles } from '../support/cli.js';

const manifest = JSON.parse(readText(packageRoot, 'package.json'));
const home = createTree({
  'app/main.c': 'static int get(int *p) { return *p; }\nint main(void) { int n = 7; return get(&n); }\n',
});
const installed = join(home, 'node_modules/cyc-port');
const app = join(home, 'app');

beforeAll(() => {
  for (const name of [...manifest.files, 'package.json'])
    cpSync(join(packageRoot, name), join(installed, name), { recursive: true });
  for (const name of Object.keys(manifest.dependencies)) {
    const link = join(home, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(packageRoot, 'node_modules', name), link);
  }
});

test('the commands port, draw and build', async () => {
  const run = (bin: string, ...args: string[]): Promise<unknown> =>
    runProgram(app, join(installed, manifest.bin[bin]), args);
  expect(await run('cyc-port', '--write', '.')).toMatchObject({ status: 0 });
  expect(await run('cyc-port', 'dashboard', '.', '--out', 'page.html')).toMatchObject({ status: 0 });
  expect(await run('cyc-port-cc', 'main.c', '-o', 'main')).toMatchObject({ status: 0 });
  expect(await runProgram(app, './main', [])).toMatchObject({ status: 7 });
});

test('the example in the API manual runs', async () => {
  const example = /```js\n([^]*?)```/.exec(readText(packageRoot, 'docs/api.md'))?.[1] ?? '';
  const user = writeFiles(join(home, 'user'), { 'port.mjs': example, 'src/a.c': 'int get(int *p) { return *p; }\n' });
  expect(await runProgram(user, process.execPath, ['port.mjs'])).toMatchObject({ status: 0, stderr: '' });
  expect(readText(user, 'src/a.c')).toContain('#pragma cyclone');
});
