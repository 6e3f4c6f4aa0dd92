import type { Fact, Facts } from '../check/facts.js';
import type { PresumedPlace } from '../cparse/line-map.js';
import { useSite } from '../source/spelling.js';
import type { Diagnostic, Span } from '../source/token.js';
import type { Expression, FunctionDefinition, Node, TranslationUnit, Variable } from '../types/tree.js';
import type { TypeVariable } from '../types/type.js';
import { CTypes } from './c-types.js';
import { cString } from './code.js';
import type { Code } from './emitter.js';
import { value } from './expressions.js';
import { Patches } from './patches.js';

/** What is true of the code being lowered. */
interface Mode {
  /** `@unsafe` or unported. */
  readonly unsafe: boolean;
  /** A constant expression, or one that is never evaluated. It has no checks and no temporaries. */
  readonly constant: boolean;
  readonly within: FunctionDefinition | undefined;
}

/** The state of the lowering of one unit. */
export class Lowering {
  readonly patches: Patches;
  readonly types = new CTypes((length) => this.lengths.get(length) ?? value(this, length));
  readonly errors: Diagnostic[] = [];
  mode: Mode = { unsafe: false, constant: true, within: undefined };

  /** The unit's declarations of the C library's names. */
  readonly library = new Set<Variable>();
  /** Code to use in the place of an expression. */
  readonly replaced = new Map<Expression, Code>();
  /** The variables that hold the run-time values of `tag_t` variables, and the lengths of variable-length arrays. */
  readonly counts = new Map<TypeVariable, Code>();
  readonly lengths = new Map<Expression, Code>();
  /** Declarations for the top of the current function, and for just before the current external declaration. */
  readonly prologue: Code[] = [];
  readonly hoisted: Code[] = [];
  /** The names of the stand-ins for library functions that the unit has so far. */
  readonly thunks = new Set<string>();

  /** For an element of which only a member is wanted: how many of its bytes must be in bounds. */
  readonly needed = new Map<Expression, Code>();
  private names = 0;
  private taken: ReadonlySet<string> | undefined;

  constructor(
    readonly unit: TranslationUnit,
    private readonly facts: Facts,
    private readonly presumed: (span: Span) => PresumedPlace,
    /** The level of `_FORTIFY_SOURCE`, or 0. */
    readonly fortify: number,
  ) {
    this.patches = new Patches(unit.tokens);
  }

  inMode(change: Partial<Mode>, produce: () => Code): Code {
    const outer = this.mode;
    this.mode = { ...outer, ...change };
    const code = produce();
    this.mode = outer;
    return code;
  }

  freshName(): string {
    this.taken ??= new Set(this.unit.tokens.flatMap(({ text }) => (text.startsWith('cyc_') ? [text] : [])));
    while (this.taken.has(`cyc_${++this.names}`));
    return `cyc_${this.names}`;
  }

  /** Whether the check of this fact is left out. */
  omits(fact: Fact, node: Node): boolean {
    return !this.facts.audited && this.isProved(fact, node);
  }

  /** The place that a check names when it fails. `fact` is what it checks, if the checker could have proved that. */
  where(node: Node, fact?: Fact): Code {
    const { name, line } = this.presumed(useSite(node.first));
    return cString(`${fact && this.isProved(fact, node) ? 'proved:' : ''}${name}:${line}`);
  }

  private isProved(fact: Fact, node: Node): boolean {
    return (this.facts[fact] as ReadonlySet<Node>).has(node);
  }

  /** Reports what the checker allows but C cannot express. The result stands in for the missing code. */
  refuse(diagnostic: Omit<Diagnostic, 'at'>, node: Node): Code {
    this.errors.push({ ...diagnostic, at: useSite(node.first) });
    return '0';
  }
}
