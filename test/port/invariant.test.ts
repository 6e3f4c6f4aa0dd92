// A seeded share of the differential and fault-injection runs under bench/.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compareSeed } from '../../bench/csmith.js';
import { judgeMutant, mutantsOf, readSafeProgram } from '../../bench/faults.js';
import { packageRoot } from '../support/cli.js';

describe('random programs', () => {
  test.each([1, 2, 3, 4])('seed %i has the checksum that gcc gives it', async (seed) => {
    expect(await compareSeed(seed, ['--max-funcs', '4'])).toBe('same');
  });
});

describe('injected faults', () => {
  test.each([
    ['basics/matrix.c', 'shift an index'],
    ['basics/strings.c', 'shorten an allocation'],
    ['basics/tree.c', 'drop a null test'],
    ['basics/tree.c', 'drop an initialiser'],
    ['basics/tree.c', "return a local's address"],
  ])('%s: %s', async (name, fault) => {
    const mutants = mutantsOf(readSafeProgram(join(packageRoot, 'fixtures/programs', name))).filter(
      (each) => each.fault === fault,
    );
    const seen = [];
    for (const mutant of mutants.slice(-2)) seen.push(await judgeMutant(mutant));
    expect(seen.filter((outcome) => !['unseen', 'reported', 'aborted', 'zeroed'].includes(outcome))).toEqual([]);
    expect(seen.some((outcome) => outcome !== 'unseen')).toBe(true);
  });
});
