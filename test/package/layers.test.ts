// Holds the imports between the folders of src to the architecture.
import { join, relative, resolve } from 'node:path';
import { Project, SyntaxKind, type SourceFile } from 'ts-morph';
import { expect, test } from 'vitest';
import { packageRoot } from '../support/cli.js';

const front = ['source', 'cparse', 'types'];

/** What each folder may take values from. Types alone may be shared more widely, as they leave no trace at run time. */
const mayImport: Readonly<Record<string, readonly string[]>> = {
  source: [],
  types: ['source'],
  cparse: ['source', 'types'],
  flow: front,
  check: [...front, 'flow'],
  ir: [...front, 'flow'],
  rewrite: [...front, 'flow', 'ir'],
  infer: [...front, 'flow', 'ir', 'rewrite'],
  lower: [...front, 'flow'],
  project: front,
  report: ['source', 'project'],
  git: ['project'],
  port: [...front, 'flow', 'check', 'ir', 'infer', 'rewrite', 'project', 'report'],
  cc: [...front, 'check', 'lower', 'project', 'report'],
  review: ['source', 'cparse', 'rewrite', 'project', 'port', 'report', 'git'],
  export: [...front, 'flow', 'check', 'rewrite', 'project', 'report'],
  lsp: [...front, 'check', 'rewrite', 'project', 'port', 'report'],
  dashboard: ['project', 'port', 'report', 'git'],
  cli: ['cc', 'project', 'port', 'report', 'review', 'dashboard', 'export', 'lsp'],
  'index.ts': ['project', 'port', 'report', 'review', 'dashboard', 'export'],
};

/** Sorting and plurals. It imports nothing, so any folder may use it, as any may use `util`. */
const sharedHelpers = 'report/format.ts';

interface Import {
  readonly from: string;
  /** A path under src, or a package. */
  readonly to: string;
  readonly typeOnly: boolean;
  readonly lazy: boolean;
}

const src = join(packageRoot, 'src');

function importsOf(file: SourceFile): Import[] {
  return file.getImportStringLiterals().map((literal) => {
    const name = literal.getLiteralText();
    const statement =
      literal.getParent().asKind(SyntaxKind.ImportDeclaration) ??
      literal.getParent().asKind(SyntaxKind.ExportDeclaration);
    const lazy = literal.getParent().isKind(SyntaxKind.CallExpression);
    return {
      from: relative(src, file.getFilePath()),
      to: name.startsWith('.') ? relative(src, resolve(file.getDirectoryPath(), name.replace(/\.js$/, '.ts'))) : name,
      typeOnly: statement?.isTypeOnly() ?? !lazy,
      lazy,
    };
  });
}

const imports = new Project({ skipLoadingLibFiles: true }).addSourceFilesAtPaths(`${src}/**/*.ts`).flatMap(importsOf);
const folderOf = (path: string): string => path.split('/')[0];
const shown = (found: readonly Import[]): string[] => found.map(({ from, to }) => `${from} -> ${to}`);

test('each folder takes values only from the folders below it', () => {
  const crossing = imports.filter(
    ({ from, to, typeOnly }) =>
      !typeOnly &&
      to.endsWith('.ts') &&
      to !== sharedHelpers &&
      folderOf(to) !== 'util' &&
      folderOf(from) !== folderOf(to),
  );
  expect(crossing.length).toBeGreaterThan(100);
  expect(loadedWith(sharedHelpers)).toEqual([sharedHelpers]);
  expect(shown(crossing.filter(({ from, to }) => !mayImport[folderOf(from)]?.includes(folderOf(to))))).toEqual([]);
});

test('the checker knows nothing of the inference, not even its types', () => {
  const judges = ['check', 'flow', 'lower', ...front];
  expect(shown(imports.filter(({ from, to }) => judges.includes(folderOf(from)) && folderOf(to) === 'infer'))).toEqual(
    [],
  );
});

test('the analysis touches no file or process, and only posting a review uses the network', () => {
  const analysis = [...front, 'flow', 'check', 'ir', 'infer', 'rewrite', 'lower'];
  const inputOutput = imports.filter(
    ({ from, to }) => analysis.includes(folderOf(from)) && /^node:(fs|child_process)/.test(to),
  );
  expect(shown(inputOutput)).toEqual([]);
  const network = imports.filter(({ to }) => /^(node:(https?|net|dns|tls)|@octokit)/.test(to));
  expect([...new Set(network.map(({ from }) => from))]).toEqual(['review/post.ts']);
});

function loadedWith(entry: string): string[] {
  const loaded = new Set([entry]);
  for (const file of loaded) {
    for (const { from, to, typeOnly, lazy } of imports) if (from === file && !typeOnly && !lazy) loaded.add(to);
  }
  return [...loaded];
}

test('help loads no analysis, and no command loads a heavy package that it may not need', () => {
  expect(loadedWith('cli/program.ts').filter((file) => front.includes(folderOf(file)))).toEqual([]);
  expect(loadedWith('cli/main-cc.ts')).not.toContain('commander');
  for (const entry of ['cli/main-cc.ts', 'cli/commands/port.ts', 'cli/commands/review.ts', 'port/port.ts']) {
    expect(loadedWith(entry).filter((name) => /^(tree-sitter|@octokit|ajv|echarts)/.test(name))).toEqual([]);
  }
});
