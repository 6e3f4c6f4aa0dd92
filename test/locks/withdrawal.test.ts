// What lock inference does without, once the checker has rejected a declaration.
import { expect, test } from 'vitest';
import type { Context } from '../../src/infer/context.js';
import { inferLocks } from '../../src/infer/locks/index.js';
import type { PointerFacts } from '../../src/infer/pointers/index.js';
import { Annotations } from '../../src/ir/annotations.js';
import { lowerProgram } from '../../src/ir/program.js';
import { parseFiles } from '../support/parse.js';

const source = `#pragma cyclone
#include <pthread.h>
static pthread_mutex_t mu = PTHREAD_MUTEX_INITIALIZER;
static int reads, writes;
static void count(void) { writes++; }
static void *work(void *unused) { pthread_mutex_lock(&mu); reads++; count(); pthread_mutex_unlock(&mu); return 0; }
int main(void) { pthread_t a, b; pthread_create(&a, 0, work, 0); pthread_create(&b, 0, work, 0); return 0; }
`;

/** The changes that are left when the named declaration is withdrawn, and the declarations that they touch. */
function inferredWithout(name: string | undefined): { changes: string[]; touched: string[] } {
  const ir = lowerProgram(parseFiles({ 'a.c': source }));
  const table = new Annotations();
  const nameOf = (id: number): string => ir.globals.find((global) => global.id === id)!.entity.name;
  const context: Partial<Context> = {
    ir,
    table,
    editable: () => true,
    isQuoted: () => false,
    withdrawn: (id) => nameOf(id) === name,
  };
  const facts: Partial<PointerFacts> = { isRaw: () => false, isUnsafe: () => false };
  const { touched } = inferLocks(context as Context, facts as PointerFacts);
  return {
    changes: table.locks.map((change) => (change.kind === 'guard' ? change.holder.name : change.kind)).sort(),
    touched: [...new Set(touched.map(nameOf))].sort(),
  };
}

test.each([
  [undefined, ['effect', 'reads', 'sync', 'writes'], ['count', 'reads', 'work', 'writes']],
  ['reads', ['effect', 'sync', 'writes'], ['count', 'work', 'writes']],
  ['count', ['reads', 'sync'], ['reads', 'work']],
  ['work', [], []],
])('withdrawing %s', (name, changes, touched) => expect(inferredWithout(name)).toEqual({ changes, touched }));
