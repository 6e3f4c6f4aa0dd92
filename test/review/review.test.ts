import { appendFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { check } from '../../src/port/check-tree.js';
import { port } from '../../src/port/port.js';
import { writeChanges } from '../../src/project/write.js';
import { renderReview } from '../../src/review/formats.js';
import { reviewFormats, type Review, type ReviewComment } from '../../src/review/model.js';
import { review, type ReviewOptions } from '../../src/review/review.js';
import { commit, createBranch, createRepository, createTree, git, readText, writeFiles } from '../support/cli.js';
import { sarifFaults } from '../support/schemas.js';

const ported = (...lines: string[]): string => ['#pragma cyclone', ...lines, ''].join('\n');
const first = 'int first(int @p) { return *p; }';
const needlessRaw = 'static int @cell = &count, *@raw spare = &count;';
const badIndex = 'int third(int @p) { return *(p + 2); }';
const fromInteger = 'int peek(long address) { return *(int *)address; }';

function reviewOf(cwd: string, options: Partial<ReviewOptions> = {}): Promise<Review> {
  return review({ cwd, paths: ['.'], base: 'main', ...options });
}

const outline = (comments: readonly ReviewComment[]): string[] =>
  comments.map(({ kind, file, line }) => `${kind} ${file}:${line}`);

function accept(repository: string, { file, line, endLine, suggestion }: ReviewComment): void {
  const lines = readText(repository, file).split(/(?<=\n)/);
  lines.splice(line - 1, endLine - line + 1, suggestion ?? '');
  writeFiles(repository, { [file]: lines.join('') });
}

async function errorsIn(cwd: string): Promise<readonly unknown[]> {
  return (await check({ cwd, paths: ['.'] })).errors;
}

describe('in ported files', () => {
  test.each([
    ['error', [badIndex], '?p'],
    ['tighter', [needlessRaw], 'spare = &count'],
    ['tighter', ['static int get(int *p) { return *p + count; } int one(void) { return get(&count); }'], 'get(int @p)'],
  ])('a comment of kind %s comes with a suggestion that leaves the tree passing', async (kind, lines, mended) => {
    const repository = createBranch(
      { 'a.c': ported('static int count;', first) },
      { 'a.c': ported('static int count;', first, ...lines) },
    );
    const { comments } = await reviewOf(repository);
    expect(outline(comments)).toEqual([`${kind} a.c:4`]);
    expect(comments[0].suggestion).toContain(mended);
    expect(comments[0].suggestion).not.toMatch(/@raw|@unsafe/);
    accept(repository, comments[0]);
    expect(await errorsIn(repository)).toEqual([]);
    expect((await reviewOf(repository)).comments).toEqual([]);
  });

  test('edits in two files that only work together are one comment with a patch', async () => {
    const repository = createBranch(
      {
        'a.h': ported('int third(int @p);'),
        'a.c': ported('#include "a.h"', 'int third(int @p)', '{', '  return *p;', '}'),
      },
      { 'a.c': ported('#include "a.h"', 'int third(int @p)', '{', '  return *(p + 2);', '}') },
    );
    const { comments } = await reviewOf(repository);
    expect(outline(comments)).toEqual(['error a.c:5']);
    expect(comments[0].suggestion).toBeUndefined();
    git(repository, ['apply'], comments[0].patch);
    expect(await errorsIn(repository)).toEqual([]);
  });

  test('marks that can only go together are one suggestion', async () => {
    const lines = [
      'static int get(int *@raw p)',
      '{',
      '  @unsafe { return *p; }',
      '}',
      'int one(int n) { return get(&n); }',
    ];
    const repository = createBranch({ 'a.c': ported(first) }, { 'a.c': ported(first, ...lines) });
    const { comments } = await reviewOf(repository);
    expect(comments).toMatchObject([{ kind: 'tighter', line: 3, endLine: 5 }]);
    accept(repository, comments[0]);
    expect([readText(repository, 'a.c'), await errorsIn(repository)]).toEqual([
      expect.not.stringMatching(/@raw|@unsafe/),
      [],
    ]);
  });

  test('an edit that mends two errors is offered once', async () => {
    const lines = ['int sum(int @p) {', '  int n = *(p + 1);', '  return n + *(p + 2);', '}'];
    const { comments } = await reviewOf(createBranch({ 'a.c': ported(first) }, { 'a.c': ported(first, ...lines) }));
    expect(comments).toMatchObject([
      { line: 3, suggestion: 'int sum(int ?p) {\n' },
      { line: 5, advice: expect.stringContaining('line 3') },
    ]);
    expect(comments[1].patch).toBeUndefined();
  });

  test('a suggestion keeps CRLF, and a line that is not UTF-8 gets none', async () => {
    const file = (...lines: string[]): Buffer => Buffer.from(ported(...lines).replaceAll('\n', '\r\n'), 'latin1');
    const suggestionFor = async (line: string): Promise<string | undefined> =>
      (await reviewOf(createBranch({ 'a.c': file(first) }, { 'a.c': file(first, line) }))).comments[0].suggestion;
    expect(await suggestionFor(badIndex)).toBe(`${badIndex.replace('@', '?')}\r\n`);
    expect(await suggestionFor(`${badIndex} /* caf\xe9 */`)).toBeUndefined();
  });

  test('with two errors, no single fix passes, so neither is a suggestion', async () => {
    const repository = createBranch(
      { 'a.c': ported(first) },
      { 'a.c': ported(first, badIndex, badIndex.replace('third', 'other')) },
    );
    const result = await reviewOf(repository);
    expect(result.errors).toBe(2);
    expect(result.comments.map(({ suggestion, patch }) => [suggestion, typeof patch])).toEqual([
      [undefined, 'string'],
      [undefined, 'string'],
    ]);
  });

  test('new @unsafe is pointed out, unless it is accepted or was there before', async () => {
    const unsafe = (name: string): string => `@unsafe int ${name}(long n) { return *(int *@raw)n; }`;
    const repository = createBranch(
      { 'a.c': ported(unsafe('old'), first) },
      {
        'a.c': ported(
          `  ${unsafe('old')}`,
          first,
          unsafe('fresh'),
          '/* cyc-port: accept a device, not @raw text */',
          unsafe('known'),
        ),
      },
    );
    const { comments } = await reviewOf(repository);
    expect(outline(comments)).toEqual(['unsafe a.c:4']);
  });

  test('marks that have one cause get one comment, on the line of the cause', async () => {
    const users = [1, 2, 3].flatMap((n) => [`@unsafe static int f${n}(int *@raw p) { return *p; }`, '']);
    const cause = 'int all(long n) { int *@raw p = (int *@raw)n; return f1(p) + f2(p) + f3(p); }';
    const { comments } = await reviewOf(
      createBranch({ 'a.c': ported(first) }, { 'a.c': ported(first, ...users, cause) }),
    );
    expect(outline(comments)).toEqual(['unsafe a.c:9']);
    expect(comments[0].message).toContain('3 more lines: a.c:3, a.c:5, a.c:7');
  });

  test('our own patch makes nothing less safe, but a cause that comes with it is told', async () => {
    const plain = `static int get(int *p) { return *p; }\nint all(long n) { return get((int *)n); }\n`;
    const repository = createBranch({ 'a.c': plain }, {});
    writeChanges((await port({ cwd: repository, paths: ['.'] })).changes, repository);
    expect(readText(repository, 'a.c')).toContain('@unsafe');
    expect((await reviewOf(repository)).comments).toEqual([]);
    appendFileSync(join(repository, 'a.c'), '@unsafe int peek(long at) { return *(int *@raw)at; }\n');
    expect(outline((await reviewOf(repository)).comments)).toEqual(['unsafe a.c:4']);
  });

  test('an error that a deleted line causes is in every format', async () => {
    const file = (...middle: string[]): string => ported('int f(int @q) {', 'int @p;', ...middle, 'return *p;', '}');
    const result = await reviewOf(createBranch({ 'a.c': file('p = q;') }, { 'a.c': file() }));
    expect([result.comments, outline(result.elsewhere)[0]]).toEqual([[], 'error a.c:4']);
    for (const format of reviewFormats) expect(renderReview(result, format)).toContain(result.elsewhere[0].code);
  });

  test('an old error is left alone, and one that the change causes on another line is listed apart', async () => {
    const user = ported('#include "a.h"', 'int *get(void) { return source(); }', badIndex);
    const repository = createBranch(
      { 'a.h': ported('int *source(void);'), 'a.c': user },
      { 'a.h': ported('int *@raw source(void);') },
    );
    const result = await reviewOf(repository);
    expect(result.errors).toBe(1);
    expect(outline([...result.comments, ...result.elsewhere]).filter((line) => line.startsWith('error'))).toEqual([
      'error a.c:3',
    ]);
    expect(result.comments.every(({ file }) => file === 'a.h')).toBe(true);
  });
});

describe('in unported files', () => {
  const sum = 'int sum(int *p) { return p[0] + p[1]; }';
  const dangling = 'int *leak(void) { int n = 1; return &n; }';

  test('only touched lines get comments, the most important first, and never a suggestion', async () => {
    const old = `${fromInteger.replace('peek', 'old')}\n`;
    const repository = createBranch({ 'a.c': old }, { 'a.c': `${old}${sum}\n${fromInteger}\n${dangling}\n` });
    const { comments } = await reviewOf(repository);
    expect(outline(comments)).toEqual(['bug a.c:4', 'blocker a.c:3', 'annotations a.c:2']);
    expect(comments[2].patch).toMatch(/^\+int sum\(int [?@]/m);
    expect(comments.filter(({ suggestion }) => suggestion !== undefined)).toEqual([]);
    expect(await reviewOf(repository, { maxComments: 1 })).toMatchObject({ comments: [{ kind: 'bug' }], omitted: 2 });
  });

  test('a rename is no change, and uncommitted files count', async () => {
    const repository = createRepository({ 'lib/old.c': `${fromInteger}\n` });
    git(repository, ['mv', 'lib/old.c', 'lib/new name é.c']);
    writeFiles(repository, { 'lib/fresh [1].c': `${sum}\n` });
    expect(outline((await reviewOf(join(repository, 'lib'))).comments)).toEqual(['annotations lib/fresh [1].c:1']);
  });
});

test('the summary measures from where the branch began', async () => {
  const repository = createBranch(
    { 'a.c': 'int first(int *p) { return *p; }\n', 'b.c': 'int *b;\n' },
    { 'a.c': ported(first) },
  );
  git(repository, ['switch', 'main']);
  commit(repository, { 'later.c': 'int *c, *d;\n' });
  git(repository, ['switch', 'topic']);
  expect(renderReview(await reviewOf(repository), 'text')).toContain(
    'Safe pointers: 50% (1 of 2), up from 0% (0 of 2)',
  );
});

test('every format carries the comment, its place and its fix', async () => {
  const result = await reviewOf(createBranch({ 'a.c': ported(first) }, { 'a.c': ported(first, badIndex) }));
  const [{ code, suggestion = '' }] = result.comments;
  const json = (format: 'github' | 'sarif' | 'rdjson' | 'gitlab'): unknown => JSON.parse(renderReview(result, format));

  expect(renderReview(result, 'text')).toMatch(/^a\.c:3:\d+: error: [^]*\+ int third\(int \?p\)/);
  expect(json('github')).toMatchObject({
    commit_id: result.commit,
    event: 'COMMENT',
    comments: [
      { path: 'a.c', line: 3, side: 'RIGHT', body: expect.stringContaining(`\`\`\`suggestion\n${suggestion}\`\`\``) },
    ],
  });
  expect(sarifFaults(renderReview(result, 'sarif'))).toEqual([]);
  const replacements = [
    { deletedRegion: { startLine: 3, endLine: 4, endColumn: 1 }, insertedContent: { text: suggestion } },
  ];
  expect(json('sarif')).toMatchObject({
    runs: [{ results: [{ ruleId: code, fixes: [{ artifactChanges: [{ replacements }] }] }] }],
  });
  expect(json('rdjson')).toMatchObject({
    diagnostics: [
      {
        severity: 'ERROR',
        location: { path: 'a.c', range: { start: { line: 3 } } },
        suggestions: [{ text: suggestion.trimEnd() }],
      },
    ],
  });
  expect(json('gitlab')).toMatchObject([
    {
      check_name: code,
      severity: 'blocker',
      fingerprint: expect.stringMatching(/^\w{32}$/),
      location: { path: 'a.c', lines: { begin: 3 } },
    },
  ]);
});

describe('a change from a stranger', () => {
  const secret = '#define WORD hunter2\n#error hunter2\n';
  const outside = createTree({ 'secret.h': secret });
  const use = (include: string): string => ported(`#include ${include}`, 'int f(void) { return WORD; }');

  test.each([
    ['a full path', { 'b.c': use(`"${outside}/secret.h"`) }],
    ['a system directory', { 'b.c': use(`<../../../../../..${outside}/secret.h>`) }],
    ['a link', { 'b.c': use('"alias.h"') }],
    ["git's own directory", { 'b.c': use('".git/secret.h"') }],
    ['an untracked file', { 'b.c': use('".env"') }],
    [
      '-I in its configuration',
      { 'b.c': use('<secret.h>'), 'cyc-port.json': JSON.stringify({ flags: [`-I${outside}`] }) },
    ],
    [
      '-isystem in its configuration',
      { 'b.c': use('<secret.h>'), 'cyc-port.json': JSON.stringify({ flags: ['-isystem', outside] }) },
    ],
    [
      '--sysroot in its configuration',
      {
        'b.c': use('<secret.h>'),
        'compile_commands.json': JSON.stringify([
          {
            directory: '.',
            file: 'b.c',
            arguments: ['cc', `--sysroot=${createTree({ 'usr/include/secret.h': secret })}`, 'b.c'],
          },
        ]),
      },
    ],
  ])('cannot have a file quoted through %s', async (_, change) => {
    const repository = createBranch({ 'a.c': ported(first) }, change);
    symlinkSync(join(outside, 'secret.h'), join(repository, 'alias.h'));
    const result = await reviewOf(writeFiles(repository, { '.git/secret.h': secret, '.env': secret }));
    expect(outline(result.comments)).toContain('error b.c:2');
    expect(JSON.stringify(result)).not.toContain('hunter2');
  });

  test("may use headers that the reviewer's own -I names", async () => {
    const library = createTree({ 'library.h': '#define WORD 1\n' });
    const repository = createBranch({ 'a.c': ported(first) }, { 'b.c': use('<library.h>') });
    expect(await reviewOf(repository, { flags: [`-I${library}`] })).toMatchObject({ errors: 0 });
  });
});
