import type { Feature } from '../grammar.js';
import { locks } from './locks.js';
import { fatPointers, initialisation, regions, statics, strings } from './memory.js';
import { arithmetic, evaluation, rows } from './numbers.js';
import { functions, generics, tags, unions } from './types.js';

export { core } from './core.js';

export const features: readonly Feature[] = [
  arithmetic,
  evaluation,
  fatPointers,
  functions,
  generics,
  initialisation,
  locks,
  regions,
  rows,
  statics,
  strings,
  tags,
  unions,
];
