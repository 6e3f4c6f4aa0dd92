import { core, features } from './features/index.js';
import { generate, type Program } from './grammar.js';
import { mutate, type Seed } from './mutator.js';
import type { Oracle, Verdict } from './oracle.js';

const BATCH_SIZE = 400;

/** Every fifth program is a mutant, if there are seeds. */
export function programFor(id: number, seeds: readonly Seed[]): Program {
  return id % 5 === 0 && seeds.length > 0 ? mutate(id, seeds) : generate(id, core, features);
}

/** The verdicts on `count` programs, numbered from `first`. */
export function* campaign(
  oracle: Oracle,
  seeds: readonly Seed[],
  first: number,
  count: number,
): Generator<[Program, Verdict]> {
  for (let start = first; start < first + count; start += BATCH_SIZE) {
    const length = Math.min(BATCH_SIZE, first + count - start);
    yield* oracle.judge(Array.from({ length }, (_, index) => programFor(start + index, seeds)));
  }
}
