// Runs the commands of docs/migration.md, and holds their output to what the page shows.
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { marked } from 'marked';
import { expect, test } from 'vitest';
import { commandPath, createTree, packageRoot, readText, runProgram } from '../support/cli.js';

test('the walk-through works as written', async () => {
  const home = createTree();
  const [project, bin] = [join(home, 'concord'), join(home, 'bin')];
  cpSync(join(packageRoot, 'fixtures/example'), project, { recursive: true });
  mkdirSync(bin);
  symlinkSync(commandPath, join(bin, 'cyc-port'));

  const blocks = marked.lexer(readText(packageRoot, 'docs/migration.md')).filter((token) => token.type === 'code');
  let output = '';
  for (const { lang, text } of blocks) {
    if (lang === 'sh') {
      const { status, stdout } = await runProgram(project, 'bash', ['-ec', `exec 2>&1\n${text}`], {
        PATH: `${bin}:${process.env.PATH}`,
      });
      expect(status, `${text}\n${stdout}`).toBe(0);
      output = stdout;
    } else {
      for (const shown of text.split('\n...\n')) expect(output).toContain(shown);
    }
  }
  expect(readText(home, 'history.jsonl').trimEnd().split('\n')).toHaveLength(5);
}, 600_000);
