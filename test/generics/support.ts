import { expect } from 'vitest';
import type { Diagnostic, Edit } from '../../src/source/token.js';
import { findAllocators } from '../../src/infer/allocators/index.js';
import type { Context, Withdrawal } from '../../src/infer/context.js';
import { inferGenerics } from '../../src/infer/generics/index.js';
import { Annotations } from '../../src/ir/annotations.js';
import { lowerProgram } from '../../src/ir/program.js';
import { spell } from '../../src/rewrite/spell.js';
import { Visibility } from '../../src/rewrite/visibility.js';
import { applyEdits, editsByFile, orderEdits } from '../../src/rewrite/edits.js';
import { link } from '../../src/types/link.js';
import type { Program } from '../../src/types/program.js';
import { parseUnits, virtualRoot } from '../support/parse.js';

type Files = Readonly<Record<string, string>>;

export interface Options {
  /** Files that stay C. */
  readonly kept?: readonly string[];
  /** The functions whose types the checker is taken to have rejected. */
  readonly rejected?: Readonly<Record<string, readonly Withdrawal[]>>;
  readonly allocators?: readonly string[];
}

export interface Outcome {
  readonly files: Files;
  /** All the files, one after another. */
  readonly text: string;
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

function propose(
  files: Files,
  { kept, rejected = {}, allocators = [] }: Options,
): { edits: Edit[]; findings: readonly Diagnostic[] } {
  const ir = lowerProgram(parseMarked(files, kept));
  const context: Context = {
    ir,
    table: new Annotations(),
    visibility: new Visibility(ir.program),
    editable: ({ dialect }) => dialect,
    staysC: () => false,
    withdrawn: (id, what) => ir.globals.some((each) => each.id === id && rejected[each.entity.name]?.includes(what)),
    hasWithdrawn: () => false,
    isQuoted: () => false,
    mentions: new Map(),
    branches: [],
    keptKeywords: new Set(),
    allocators,
  };
  const { findings } = inferGenerics(context, findAllocators(ir, allocators));
  return { edits: spell(context.table, ir.program, []), findings };
}

/** Runs the analysis alone. Its output must parse, and must leave a second run nothing to do. */
export function generalise(input: string | Files, options: Options = {}): Outcome {
  const before = typeof input === 'string' ? { 'test.c': input } : input;
  const { edits, findings } = propose(before, options);
  const files = { ...before };
  for (const [path, own] of editsByFile(edits)) {
    const name = path.slice(virtualRoot.length + 1);
    files[name] = applyEdits(pragma + before[name], orderEdits(own)).slice(pragma.length);
  }
  const text = Object.values(files).join('\n');
  if (!options.rejected)
    expect(
      propose(files, options).edits.map((edit) => edit.text),
      text,
    ).toEqual([]);
  return { files, text, findings };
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
