import { expect } from 'vitest';
import type { Diagnostic } from '../../src/source/token.js';
import { genericsStage } from '../../src/infer/generics/index.js';
import type { Change, Proposal } from '../../src/infer/stage.js';
import { applyEdits, editsByFile, orderEdits } from '../../src/rewrite/edits.js';
import { link } from '../../src/types/link.js';
import type { Program } from '../../src/types/program.js';
import { parseUnits, virtualRoot } from '../support/parse.js';

type Files = Readonly<Record<string, string>>;

export interface Options {
  /** Files that stay C. */
  readonly kept?: readonly string[];
  readonly rejected?: readonly string[];
  readonly allocators?: readonly string[];
}

export interface Outcome {
  readonly files: Files;
  /** All the files, one after another. */
  readonly text: string;
  readonly changes: readonly Change[];
  readonly findings: readonly Diagnostic[];
}

const pragma = '#pragma cyclone\n';

export function parseMarked(input: string | Files, kept: readonly string[] = []): Program {
  const files = Object.entries(typeof input === 'string' ? { 'test.c': input } : input);
  const units = parseUnits(
    Object.fromEntries(files.map(([name, text]) => [name, kept.includes(name) ? text : pragma + text])),
  );
  expect(units.flatMap(({ errors }) => errors.map(({ message }) => message))).toEqual([]);
  return link(units);
}

function propose(files: Files, { kept, rejected, allocators = [] }: Options): Proposal {
  return genericsStage(parseMarked(files, kept), {
    editable: ({ dialect }) => dialect,
    staysC: () => false,
    rejected: new Set(rejected),
    allocators,
  });
}

/** Runs the stage. Its output must parse, and must leave a second run nothing to do. */
export function generalise(input: string | Files, options: Options = {}): Outcome {
  const before = typeof input === 'string' ? { 'test.c': input } : input;
  const { changes, findings } = propose(before, options);
  const files = { ...before };
  for (const [path, edits] of editsByFile(changes.flatMap((change) => change.edits))) {
    const name = path.slice(virtualRoot.length + 1);
    files[name] = applyEdits(pragma + before[name], orderEdits(edits)).slice(pragma.length);
  }
  const text = Object.values(files).join('\n');
  if (!options.rejected)
    expect(
      propose(files, options).changes.flatMap(({ edits }) => edits.map((edit) => edit.text)),
      text,
    ).toEqual([]);
  return { files, text, changes, findings };
}

/** A container with `push` and `pop`, for tests of its users. */
export const stack = [
  '#include <stdlib.h>',
  'struct stack { void *items[8]; int size; };',
  'struct stack *make(void) { return calloc(1, sizeof(struct stack)); }',
  'void push(struct stack *s, void *item) { s->items[s->size++] = item; }',
  'void *pop(struct stack *s) { return s->size ? s->items[--s->size] : NULL; }',
  '',
].join('\n');
