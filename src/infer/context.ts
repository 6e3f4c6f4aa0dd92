// What every analysis is given, and what it gives back beside its entries in the table.
import type { Annotations, Branch } from '../ir/annotations.js';
import type { Ir } from '../ir/program.js';
import type { Visibility } from '../rewrite/visibility.js';
import type { Diagnostic, SourceFile, Span, Token } from '../source/token.js';

/** Why a line came out as it did, for `cyc-port why`. */
export interface Reason {
  readonly at: Span;
  readonly message: string;
  /** From the nearest cause to the root. */
  readonly chain: readonly { readonly at: Span; readonly message: string }[];
}

export interface Notes {
  readonly findings: readonly Diagnostic[];
  /** Computed only if someone asks. */
  reasons(): readonly Reason[];
}

/** What a declaration can be made to do without, after the checker has rejected it. Each step gives up more. */
export const withdrawalSteps = ['refinements', 'own-types', 'used-types', 'safety', 'pointers'] as const;
export type Withdrawal = (typeof withdrawalSteps)[number];

export interface Context {
  readonly ir: Ir;
  readonly table: Annotations;
  readonly visibility: Visibility;
  /** Whether the port may edit the file: never a system header or a kept file. */
  editable(file: SourceFile): boolean;
  /**
   * Whether the file is only context. It is ported with the rest, but its edits are dropped at the end, so
   * what it declares or calls must keep its name and its number of parameters.
   */
  staysC(file: SourceFile): boolean;
  /** For the `declarationId` of a function, global, struct or typedef. */
  withdrawn(id: number, what: Withdrawal): boolean;
  /** Whether any declaration is. */
  hasWithdrawn(what: Withdrawal): boolean;
  /** Whether a macro turns the text into a string or a name, so that an edit would show. */
  isQuoted(span: Span): boolean;
  /** The names in C that the build compiles and no unit holds. */
  readonly mentions: ReadonlyMap<string, Span>;
  readonly branches: readonly Branch[];
  /** Keywords of the dialect that the program uses as names, and must keep. */
  readonly keptKeywords: ReadonlySet<string>;
  /** Functions and function-pointer fields that the configuration names as allocators. */
  readonly allocators: readonly string[];
}

export function canEdit(context: Context, token: Token): boolean {
  return token.file.dialect && !token.synthetic && context.editable(token.file) && !context.isQuoted(token);
}
