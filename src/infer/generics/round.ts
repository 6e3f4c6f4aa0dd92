// The state of one round of solving, and the terms of the program's functions and globals.
import type { Body, Cast, Global, Instruction, Load } from '../../ir/instructions.js';
import type { Ir } from '../../ir/program.js';
import { useSite } from '../../source/spelling.js';
import type { Expression, Variable } from '../../types/tree.js';
import type { Field, TypeVariable } from '../../types/type.js';
import type { Allocators } from '../allocators/index.js';
import type { Context } from '../context.js';
import type { Decisions } from './decisions.js';
import type { Family } from './families.js';
import { FlowSolver } from './flows.js';
import { identityOf, type Members } from './members.js';
import {
  has,
  isConstant,
  mapLeaves,
  mark,
  opaque,
  substituteSlots,
  Trait,
  unknown,
  type Pointer,
  type Term,
  type Unknown,
} from './term.js';
import { traitsOfKind, Translator, type Owner, type Scope } from './translate.js';
import { Unifier } from './unifier.js';
import type { Web } from './webs.js';

/** What stays the same from round to round. */
export interface Setting {
  readonly ir: Ir;
  readonly context: Context;
  readonly members: Members;
  readonly allocators: Allocators;
  readonly decisions: Decisions;
  /** The names that an inactive branch declares too, as `void *` perhaps. */
  readonly twinned: ReadonlySet<string>;
  /** The instructions that could matter in any round, users first. The first round fills it. */
  readonly relevant: Map<Body, readonly Instruction[]>;
}

/** A cast that may have become needless. */
export interface CastUse {
  readonly scope: Scope;
  readonly cast: Cast;
  /** Absent for a null pointer. */
  readonly from: Pointer | undefined;
  readonly to: Pointer;
}

export interface Signature {
  readonly term: Term;
  /** The type variables that it has already. */
  readonly written: readonly TypeVariable[];
  /** Those of them that must be in the heap. */
  readonly kept: ReadonlySet<TypeVariable>;
  generalised: boolean;
}

const PATIENT_ROUNDS = 20;

export class Round {
  readonly unifier = new Unifier();
  readonly types: Translator;
  readonly solver: FlowSolver;
  readonly signatures = new Map<Global, Signature>();
  /** The term of each function definition's own prototype. */
  readonly prototypes = new Map<Variable, Term>();
  /** What each use of a generic function makes of its variables. */
  readonly instances: { readonly generic: Unknown; readonly argument: Unknown }[] = [];
  readonly casts: CastUse[] = [];
  /** Uses of a constant that names the null pointer. */
  readonly nullUses: { load: Load; initialiser: Expression; to: Pointer }[] = [];
  readonly accesses: { owner: Owner; family: Family; field: Term; args: readonly Term[] }[] = [];
  /** What each call of a wrapper of `free` is given. */
  readonly released: { name: string; term: Term }[] = [];
  /** Unknowns whose values are indexed or moved once they are converted back. */
  readonly arrays: Term[] = [];

  /** Objects that may be filled with zeros, and locals that have no initialiser. */
  readonly zeroed: Term[] = [];
  readonly uninitialised: { body: Body; variable: Variable; term: Term }[] = [];
  /** The bodies in which two types met. */
  readonly clashing: Body[] = [];
  /** Each web of a reused local, with its term and that of the local. */
  readonly webs: { scope: Scope; body: Body; web: Web; term: Term; first: Term }[] = [];

  constructor(
    readonly setting: Setting,
    readonly number: number,
  ) {
    this.types = new Translator(setting);
    this.solver = new FlowSolver(this.unifier, (shape) => {
      const field = shape.kind === 'record' && shape.record.keyword === 'struct' && shape.record.fields?.[0];
      return field ? this.fieldOf(field, shape.args) : undefined;
    });
    for (const global of setting.ir.globals) this.declare(global);
  }

  fieldOf(field: Field, args: readonly Term[]): Term {
    return substituteSlots(this.types.fieldTerm(field), this.types.familyOf(field.owner).slots, args);
  }

  /** A scope whose unknowns are each one type for the whole program. */
  staticScope(owner: Owner, role: Scope['role']): Scope {
    const fresh = (spelling: string): Term => {
      const made = unknown(Trait.pinned);
      made.blame.push(spelling);
      return made;
    };
    return { owner, role, fresh };
  }

  private scopeOf(global: Global, variable: Variable): Scope {
    const role = global.isFunction ? 'prototype' : 'global';
    // Code that we cannot see may do anything with what it is given.
    if (!global.entity.defined && (global.calls.length + global.uses.length > 0 || !global.isFunction))
      return { owner: global, role, fresh: () => opaque };
    if (this.setting.twinned.has(global.entity.name)) return { owner: global, role, fresh: () => opaque };
    if (!global.isFunction) return this.staticScope(global, role);
    const fresh = (spelling: string): Term => {
      const made = unknown();
      made.spellings.push(spelling);
      return made;
    };
    return { owner: global, role, declaration: variable, fresh };
  }

  private declare(global: Global): void {
    const seen = new Set<number | string>();
    const declarations = global.entity.declarations.filter(({ token, type, defines, implicit }) => {
      if (!this.types.matters(type)) return false;
      return (
        (global.isFunction && defines) || (!implicit && !seen.has(identityOf(token)) && seen.add(identityOf(token)))
      );
    });
    if (declarations.length === 0) return;
    const isAllocator = global.isFunction && this.setting.allocators.ofDeclaration(declarations[0]) !== undefined;
    const terms = declarations.map((variable) => {
      const term = this.types.declare(variable, this.scopeOf(global, variable), isAllocator);
      if (variable.defines) this.prototypes.set(variable, term);
      return term;
    });
    // One that has been ported already speaks for the rest.
    const complete = [...terms.keys()].filter((index) => terms[index].kind === 'function' && terms[index].parameters);
    const best = complete.find((index) => !declarations[index].token.file.unmarked) ?? complete[0] ?? 0;
    declarations.forEach(({ token }, index) => this.unifier.unify(terms[best], terms[index], useSite(token)));
    const { type } = declarations[best];
    this.signatures.set(global, {
      term: terms[best],
      written: type.kind === 'function' ? type.quantified : [],
      kept: new Set(
        (type.kind === 'function' ? type.constraints : []).flatMap(({ longer, shorter }) =>
          longer.kind === 'variable' && shorter.kind === 'heap' ? [longer.variable] : [],
        ),
      ),
      generalised: false,
    });
  }

  /**
   * The term for one use. It has its own copy of each solved unknown too: a use that disagrees then spoils only the
   * copy, whose blame has the next round give the function its `void *` back.
   */
  instantiate({ term, written, kept, generalised }: Signature): Term {
    if (!generalised && written.length === 0) return term;
    const copies = new Map<unknown, Unknown>();
    const copy = (part: Term, blame: readonly string[]): Term =>
      mapLeaves(part, (leaf) => {
        const key = leaf.kind === 'atom' ? leaf.identity : leaf;
        if (copies.has(key)) return copies.get(key)!;
        if (leaf.kind === 'atom') {
          const variable = written.find((each) => each === leaf.identity);
          if (!variable) return leaf;
          const traits = traitsOfKind(variable) | Trait.structural | (kept.has(variable) ? Trait.kept : 0);
          return copies.set(key, unknown(traits)).get(key)!;
        }
        if (!generalised || leaf.traits & Trait.pinned || leaf.value === opaque) return leaf;
        const made = unknown(leaf.traits & (Trait.structural | Trait.bytes));
        copies.set(key, made);
        if (leaf.value) this.copyValue(leaf, made, blame, copy);
        else this.instances.push({ generic: leaf, argument: made });
        return made;
      });
    return copy(term, []);
  }

  private copyValue(
    from: Unknown,
    to: Unknown,
    outerBlame: readonly string[],
    copy: (part: Term, blame: readonly string[]) => Term,
  ): void {
    to.blame = [...(from.spellings.length > 0 ? from.spellings : outerBlame)];
    // Blame goes one call deeper each round, which is exact but slow on a long chain of calls.
    if (this.number > PATIENT_ROUNDS) to.blame = [...new Set([...to.blame, ...from.blame])];
    to.value = copy(from.value!, to.blame) as Unknown['value'];
    to.evidence = from.evidence;
    to.originals.push(from);
    mark(to, Trait.declared | (isConstant(from) ? Trait.constant : has(from, Trait.readOnly) ? 0 : Trait.mutable));
  }
}
