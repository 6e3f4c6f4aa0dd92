// The checker's rejections are bugs of ours, so none is at hand. These tests put some in.
import { beforeEach, expect, test, vi } from 'vitest';
import { port } from '../../src/port/port.js';
import { useSite } from '../../src/source/spelling.js';
import type { Program } from '../../src/types/program.js';
import { createTree } from '../support/cli.js';

/** Rejects the function of this name while its text, with its file's before it, matches. */
const objection = vi.hoisted(() => ({ name: '', holds: (_own: string, _file: string): boolean => false, checks: 0 }));

vi.mock('../../src/check/check.js', async (original) => {
  const real = await original<typeof import('../../src/check/check.js')>();
  const findErrors = (program: Program): unknown[] => {
    objection.checks++;
    const injected = program.functions.flatMap(({ variable, first, last }) => {
      const { file, start } = useSite(first);
      const objects = variable.name === objection.name && objection.holds(file.text.slice(start, last.end), file.text);
      return objects ? [{ code: 'type/mismatch', at: last, message: 'injected' }] : [];
    });
    return [...real.findErrors(program), ...injected];
  };
  return { ...real, findErrors };
});

const files = {
  'pick.c':
    'void *pick(void *a, void *b, const int *weights) { return weights[1] ? a : b; }\nint first(int *p) { return p[1]; }\n',
  'other.c': 'int second(int *p) { return p[2]; }\n',
};

async function portWith(holds: typeof objection.holds): Promise<{ text: string; internal: string[] }> {
  Object.assign(objection, { name: 'pick', holds });
  const { changes, report } = await port({ cwd: createTree(files), paths: ['.'] });
  const internal = report.findings.filter(({ code }) => code === 'internal/rejected').map(({ message }) => message);
  return { text: changes.map(({ after }) => after.toString()).join(''), internal };
}

beforeEach(() => void (objection.checks = 0));

test('a port that is accepted is checked once', async () => {
  expect(await portWith(() => false)).toMatchObject({
    text: expect.stringContaining('`a pick(`a a, `a b, const int ?weights)'),
    internal: [],
  });
  expect(objection.checks).toBe(1);
});

test('type variables go first, and nothing else with them', async () => {
  const { text, internal } = await portWith((own) => own.includes('`a'));
  expect(text).toMatch(/^void .*pick\(void .*const int \?weights/m);
  expect(text).not.toContain('@unsafe');
  expect(internal).toEqual([]);
});

test('then the function is marked, and gets back what was not to blame', async () => {
  const { text, internal } = await portWith((own) => !own.includes('@unsafe'));
  expect(text).toContain('@unsafe `a pick(`a a, `a b, const int ?weights)');
  expect(internal).toEqual([expect.stringContaining('the function is `@unsafe`')]);
});

test('then its pointers are raw, and those of other functions are not', async () => {
  const { text, internal } = await portWith((own) => own.includes('?weights'));
  expect(text).toContain('const int *@raw weights');
  expect(text).toContain('int first(int ?p)');
  expect(internal).not.toEqual([]);
});

test('then its file is left as C, and the others are ported', async () => {
  const { text, internal } = await portWith((_, file) => file.includes('#pragma cyclone'));
  expect(text).toBe('#pragma cyclone\nint second(int ?p) { return p[2]; }\n');
  expect(internal).toContainEqual(expect.stringContaining('this file is left as it is'));
});

test('and if nothing helps, nothing is changed', async () => {
  expect(await portWith(() => true)).toEqual({ text: '', internal: [expect.stringContaining('nothing was changed')] });
});
