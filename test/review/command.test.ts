import { chmodSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import {
  commit,
  createBranch,
  createTree,
  cycPort,
  git,
  packageRoot,
  readText,
  runProgram,
  type Outcome,
} from '../support/cli.js';
import { mockGitHub, type MockGitHub } from './mock-github.js';

const base = '#pragma cyclone\nint first(int @p) { return *p; }\n';
const repository = createBranch({ 'a.c': base }, { 'a.c': `${base}int third(int @p) { return *(p + 2); }\n` });
const review = ['review', '--base', 'main'];

function pullRequest(): Promise<MockGitHub> {
  return mockGitHub({ 'a.c': git(repository, ['diff', 'main']).replace(/^[^]*?(?=@@)/, '') });
}

test('without --post nothing is sent, and a checker error is exit status 1', async () => {
  const github = await pullRequest();
  const { status, stdout } = await cycPort(repository, [...review, '--format', 'github'], github.env);
  expect([status, JSON.parse(stdout).comments.length, github.log]).toEqual([1, 1, []]);
});

test("the action's script posts once, however often it runs", async () => {
  const github = await pullRequest();
  const action = parse(readText(packageRoot, 'action.yml'));
  const inputs = {
    CYC_PORT_LOGIN: '',
    REVIEW_NODE: process.execPath,
    REVIEW_PATHS: '.\n',
    REVIEW_ARGS: '-DONE=a b\n-Iinclude',
    REVIEW_BASE: 'main',
    REVIEW_MAX_COMMENTS: '5',
  };
  const step = action.runs.steps.at(-1);
  expect(Object.keys(step.env)).toEqual(['GITHUB_TOKEN', ...Object.keys(inputs)]);
  const env = { ...github.env, ...inputs, GITHUB_ACTION_PATH: packageRoot };

  const first = await runProgram(repository, 'bash', ['-e', '-c', step.run], env);
  expect(first.stderr).toBe('Posted a review with 1 comment.\n');
  expect(github.reviews).toMatchObject([
    { commit_id: git(repository, ['rev-parse', 'HEAD']), comments: [{ line: 3 }] },
  ]);
  expect((await runProgram(repository, 'bash', ['-e', '-c', step.run], env)).stderr).toBe('Nothing new to post.\n');

  const sample = parse(readText(packageRoot, 'docs/review-workflow.yml')).jobs.review.steps.at(-1);
  expect(Object.keys(action.inputs)).toEqual(expect.arrayContaining(Object.keys(sample.with)));
});

test("the action builds with a Node of the runner's, and leaves the job's own in place", async () => {
  const { steps } = parse(readText(packageRoot, 'action.yml')).runs;
  expect(JSON.stringify(steps)).not.toMatch(/"uses"|GITHUB_PATH|GITHUB_ENV/);
  const scripts = { 'old/node': 'exit 1', 'node/22/x64/bin/node': 'exit 0', 'node/22/x64/bin/npm': 'echo npm "$1"' };
  const runner = createTree(
    Object.fromEntries(Object.entries(scripts).map(([name, text]) => [name, `#!/bin/sh\n${text}\n`])),
  );
  for (const name of Object.keys(scripts)) chmodSync(join(runner, name), 0o755);
  const env = { PATH: `${runner}/old:${process.env.PATH}`, GITHUB_OUTPUT: join(runner, 'output') };
  const build = (cache: string): Promise<Outcome> =>
    runProgram(runner, 'bash', ['-e', '-c', steps[0].run], { ...env, RUNNER_TOOL_CACHE: cache });
  expect(await build(runner)).toMatchObject({ status: 0, stdout: 'npm ci\nnpm run\n' });
  expect(readText(runner, 'output')).toBe(`node=${runner}/node/22/x64/bin/node\n`);
  expect(await build(createTree())).toMatchObject({ status: 1, stdout: expect.stringContaining('needs Node 20') });
});

test("a fork's read-only token leads to annotations and a job summary", async () => {
  const github = await pullRequest();
  github.replies.POST.push({ status: 403, body: { message: `Resource not accessible by ${github.pull.token}` } });
  const job = createTree({ 'event.json': JSON.stringify({ pull_request: { number: 7 } }) });
  const env = {
    GITHUB_REF: '',
    GITHUB_EVENT_PATH: join(job, 'event.json'),
    GITHUB_STEP_SUMMARY: join(job, 'summary.md'),
  };
  const { stdout, stderr } = await cycPort(repository, [...review, '--post'], { ...github.env, ...env });
  expect(stdout).toMatch(/^::error file=a\.c,line=3,/m);
  expect(readText(job, 'summary.md')).toContain('**Checker error** at `a.c:3:');
  expect(stdout + stderr).not.toContain(github.pull.token);
});

test.each([
  [{ GITHUB_TOKEN: '' }, 'needs a token in GITHUB_TOKEN'],
  [{ GITHUB_TOKEN: 'wrong' }, 'Check GITHUB_TOKEN'],
  [{ GITHUB_REPOSITORY: 'acme' }, 'GITHUB_REPOSITORY'],
  [{ GITHUB_REF: 'refs/heads/main' }, '--pr NUMBER'],
])('--post with %j names what is wrong', async (env, cause) => {
  const outcome = await cycPort(repository, [...review, '--post'], { ...(await pullRequest()).env, ...env });
  expect(outcome).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
});

test('a shallow clone gets the fix, and a base that looks like an option is just a bad name', async () => {
  const clone = createTree();
  git(clone, ['clone', '--depth=1', '--no-single-branch', pathToFileURL(repository).href, '.']);
  expect(await cycPort(clone, ['review'], { GITHUB_BASE_REF: 'main' })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/shallow clone.*git fetch --unshallow.*fetch-depth: 0/),
  });
  expect((await cycPort(repository, ['review', '--base=--output=x'])).stderr).toContain('no commit or branch');
});

test("the change's build files choose no program and no plug-in", async () => {
  const tools = createTree({ cc1: '#!/bin/sh\ntouch "$(dirname "$0")/ran"\n', 'flags.rsp': '-fplugin=evil.so' });
  const [program, log] = [join(tools, 'cc1'), join(tools, 'log')];
  const spy = join(createTree({ cc: `#!/bin/sh\necho "$@" >> ${log}\nexec cc "$@"\n` }), 'cc');
  for (const script of [program, spy]) chmodSync(script, 0o755);
  const flags = [
    `-B${tools}`,
    '-wrapper',
    program,
    '-fplugin=evil.so',
    '-specs=evil',
    '-Xclang',
    '-load',
    '-Wp,-MD,evil',
    `@${tools}/flags.rsp`,
  ];
  const database = [{ directory: '.', file: 'a.c', arguments: [program, ...flags, '-std=c99', '-c', 'a.c'] }];
  const hostile = createBranch({ 'a.c': base }, { 'compile_commands.json': JSON.stringify(database) });
  const env = { CYC_PORT_CC: spy, XDG_CACHE_HOME: createTree() };

  expect(await cycPort(hostile, review, env)).toMatchObject({ status: 0 });
  commit(hostile, { 'cyc-port.json': JSON.stringify({ flags: ['-fplugin=evil.so'] }) });
  expect(await cycPort(hostile, review, env)).toMatchObject({ status: 2 });
  expect(readText(log)).toContain('-std=c99');
  expect(readText(log)).not.toMatch(/evil|-B|-wrapper|-load|@/);
  expect(existsSync(join(tools, 'ran'))).toBe(false);
});
