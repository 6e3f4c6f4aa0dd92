// The prover and what it needs, built only for a function that has a question for it.
import type { Cfg } from '../../flow/graph.js';
import type { Count } from '../../types/type.js';
import { Conditions } from './conditions.js';
import { Prover } from './prover.js';
import { Quantities } from './quantity.js';

export interface Arithmetic {
  readonly quantities: Quantities;
  readonly conditions: Conditions;
  readonly prover: Prover;
}

export function lazyArithmetic(cfg: Cfg, solved: (count: Count) => Count): () => Arithmetic {
  let arithmetic: Arithmetic | undefined;
  return () => {
    if (arithmetic) return arithmetic;
    const quantities = new Quantities(cfg, solved);
    const conditions = new Conditions(cfg, quantities);
    return (arithmetic = { quantities, conditions, prover: new Prover(cfg, conditions) });
  };
}
