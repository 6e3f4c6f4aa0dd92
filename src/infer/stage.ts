import type { Diagnostic, Edit, SourceFile, Span } from '../source/token.js';
import type { Program } from '../types/program.js';

/** Edits that stand or fall together. */
export interface Change {
  /** Names the change the same way when the stage runs again on the same text. */
  readonly key: string;
  readonly edits: readonly Edit[];
  /** Places that it does not edit, but where it would be to blame for a checker error. */
  readonly affects?: readonly Span[];
}

/** Why a line came out as it did, for `cyc-port why`. */
export interface Reason {
  readonly at: Span;
  readonly message: string;
  /** From the nearest cause to the root. */
  readonly chain: readonly { readonly at: Span; readonly message: string }[];
}

export interface Proposal {
  readonly changes: readonly Change[];
  readonly findings: readonly Diagnostic[];
  readonly reasons?: readonly Reason[];
}

export interface StageContext {
  /** Whether a stage may edit the file: never a system header or a kept file. */
  editable(file: SourceFile): boolean;
  /**
   * Whether the file is only context. It is ported with the rest, but its edits are dropped at the end, so
   * what it declares or calls must keep its name and its number of parameters.
   */
  staysC(file: SourceFile): boolean;
  /** Keys of changes that the checker rejected. A stage must do without them. */
  readonly rejected: ReadonlySet<string>;
  /** Functions and function-pointer fields that the configuration names as allocators. */
  readonly allocators: readonly string[];
}

/** One source-to-source step of a port. The next stage reads the edited text afresh. */
export type Stage = (program: Program, context: StageContext) => Proposal;
