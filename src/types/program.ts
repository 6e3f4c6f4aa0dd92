import type { FunctionDefinition, TranslationUnit, Variable } from './tree.js';
import type { RecordDefinition } from './type.js';

/** A function or object with linkage, across every unit that shares it. */
export interface Entity {
  readonly name: string;
  readonly declarations: readonly Variable[];
  /** More than one where a header holds the body, or where several programs each supply their own. */
  readonly definitions: readonly FunctionDefinition[];
  /** Whether some unit has its body or storage. */
  readonly defined: boolean;
}

/** Units that were read together. They may form several programs, each with its own `main`. */
export interface Program {
  /** Only units with a complete tree. */
  readonly units: readonly TranslationUnit[];
  /** Every definition outside system headers, once for each unit that reads it. */
  readonly functions: readonly FunctionDefinition[];
  readonly entities: readonly Entity[];
  /** Absent for a variable with no linkage, and for one that only system headers declare. */
  entityOf(variable: Variable): Entity | undefined;
  /** The one object that stands for this struct in every unit: a complete one, if any unit has the body. */
  canonical(record: RecordDefinition): RecordDefinition;
}
