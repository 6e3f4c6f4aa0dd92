import { join } from 'node:path';
import { expect, test } from 'vitest';
import { annotationWords, dialectKeywords } from '../../src/cparse/parser/keywords.js';
import { commandPath, createTree, packageRoot, readText, runProgram } from '../support/cli.js';
import { project } from './project.js';

test('Neovim shows errors, applies a fix, renames, jumps and ports', async () => {
  const root = createTree({ ...project, 'cyc-port.json': '{ "flags": ["-Iinclude"] }' });
  const home = createTree();
  const { stdout } = await runProgram(
    root,
    'nvim',
    [
      ...['--headless', '--clean', '-n', '--cmd', "let g:cyc_port_command = [$NODE, $CYC_PORT, 'lsp']"],
      ...['-S', join(packageRoot, 'editors/neovim/cyc-port.lua'), '-S', join(import.meta.dirname, 'session.lua')],
    ],
    { NODE: process.execPath, CYC_PORT: commandPath, XDG_CACHE_HOME: home, XDG_DATA_HOME: home, XDG_STATE_HOME: home },
  );
  expect(JSON.parse(stdout)).toEqual({
    errors: ['(', ';'],
    fixed: '/* 😀 */ int third(int ?p) { return *(p + 2); }',
    hover: '```c\nint ?p\n```',
    renamed: '/* 😀 */ int third(int ?row) { return *(row + 2); }',
    definition: '3:value',
    ported: expect.stringMatching(/length\(.*char \?/),
  });
});

test("VS Code's grammar knows every word of the dialect", () => {
  const grammar = JSON.parse(readText(packageRoot, 'editors/vscode/cyclone.tmLanguage.json'));
  const [{ patterns }] = Object.values<{ patterns: { match: string }[] }>(grammar.injections);
  const words = [...dialectKeywords, ...[...annotationWords].map((word) => `@${word}`), '`a::B'];
  expect(words.filter((word) => !patterns.some(({ match }) => new RegExp(match).exec(word)?.[0] === word))).toEqual([]);
});
