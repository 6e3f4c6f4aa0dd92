import { Numbering } from '../../flow/int-map.js';
import type * as ir from '../../ir/instructions.js';
import type { Diagnostic, Span } from '../../source/token.js';
import type { FunctionDefinition, Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import type { EntryRead, Summary } from './summary.js';
import { type AccessClass, type Atom, Atoms, type Origin, symbolic, type Symbolic, type Use } from './values.js';

/** What the analysis of one function needs from that of the program. */
export interface Surroundings {
  summaryOf(call: ir.Call): Summary | undefined;
  /** One declaration that stands for a global in every unit. */
  canonical(variable: Variable): Variable;
  /** Of the findings about one fault, the one with the shortest path is kept. */
  report(finding: Diagnostic, fault?: Span): void;
}

/** What all the paths through one function share. No summary or finding leads back to it. */
export class Frame {
  readonly fn: FunctionDefinition;
  readonly atoms = new Atoms();
  readonly variables = new Numbering<Variable | ir.Unnamed>();
  readonly classes = new Numbering<AccessClass>();
  /** The parameters that some path stores, frees or otherwise passes out of sight. */
  readonly kept = new Set<number>();
  /** What some path frees or reallocates. */
  readonly released = new Set<Atom>();
  /** How some path reads, writes or frees through each parameter. */
  readonly uses = new Map<number, Use>();
  /** What the function reads through its parameters before it branches or writes. */
  readonly reads: EntryRead[] = [];
  /** The shared memory that some path writes. */
  writes: Set<AccessClass> | 'anything' = new Set();
  /** Whether some path ends, or may end, in a call that does not return. */
  mayExit = false;
  /** Whether some feasible path was not followed to its end. */
  abandoned = false;

  constructor(
    readonly body: ir.Body,
    readonly program: Surroundings,
    /** Whether the function allocates or frees, and so deserves more effort. */
    readonly managesMemory: boolean,
  ) {
    this.fn = body.fn!;
  }

  unknown(type: Type, source?: string | object, origin?: Origin): Symbolic {
    return symbolic(withRangeOf(type, this.atoms.fresh(origin, source)));
  }
}

export function withRangeOf(type: Type, atom: Atom): Atom {
  if (type.kind === 'pointer' || (type.kind === 'integer' && type.unsigned)) atom.low = 0;
  if (type.kind === 'integer' && type.name === 'bool') atom.high = 1;
  return atom;
}
