// The annotation table: all that a port has decided. Analyses write it, and src/rewrite alone turns it into text.
import type { Span, Token } from '../source/token.js';
import type {
  Block,
  CallExpression,
  CaseStatement,
  ConvertExpression,
  Declaration,
  Expression,
  ExternalDeclaration,
  FunctionDefinition,
  MemberExpression,
  NameExpression,
  Node,
  Specifiers,
  Statement,
  Variable,
} from '../types/tree.js';
import type {
  Field,
  FunctionType,
  NameSite,
  PointerSite,
  RecordDefinition,
  Type,
  Typedef,
  TypeVariable,
} from '../types/type.js';
import { siteId, spellingId } from './ids.js';
import type { LockChange } from './lock-changes.js';
import type { Bound, Refinement } from './refinements.js';

/** What a pointer gains at its star. Whatever is absent stays as it is written. */
export interface Star {
  readonly site: PointerSite;
  readonly pointee: Type;
  form?: 'raw' | 'fat' | 'not-null';
  /** With `not-null`. */
  bound?: Bound;
  terminator?: 'zeroterm' | 'nozeroterm';
  region?: string;
  constant?: 'added' | 'removed';
  /** A macro makes a string of the text around it. */
  keepsSpacing?: boolean;
}

/** What a use of a struct or typedef gains after its type arguments. */
export interface Mention {
  readonly site: NameSite;
  regions: readonly string[];
  raw: boolean;
}

/** The parameters that a struct or typedef gains. */
export interface Binder {
  readonly owner: RecordDefinition | Typedef;
  types: readonly TypeVariable[];
  regions: readonly string[];
  /** The type variables are hidden, and must be in the heap. */
  existential: boolean;
  /** For an anonymous struct that now needs a name. */
  tag: string | undefined;
}

/** A `void *`, or a use of a struct or typedef, that is to say something else. */
export type Respelling = {
  /** The `void`, or the name. */
  readonly token: Token;
  readonly specifiers: Specifiers;
  /** The name that is declared, where several may share the specifiers. */
  readonly declared: Token | undefined;
} & (
  | { readonly kind: 'same'; readonly site: PointerSite | NameSite }
  /** `void *` becomes a pointer to `type`, or for `pointer` becomes `type`, which is a variable. */
  | {
      readonly kind: 'pointee' | 'pointer';
      readonly site: PointerSite;
      readonly type: Type;
      readonly wasConst: boolean;
    }
  | { readonly kind: 'arguments'; readonly site: NameSite; readonly types: readonly Type[] }
  /** A typedef's name gives way to `type`. */
  | { readonly kind: 'name'; readonly site: NameSite; readonly type: Type }
);

export interface FieldStore {
  readonly statement: Statement;
  readonly member: MemberExpression;
  readonly value: Expression;
}

/** How one function builds and opens an existential struct. */
export interface Packing {
  readonly fn: FunctionDefinition;
  /** Neighbouring stores that become one constructor, which also copies the fields in `kept`. */
  readonly constructions: { readonly stores: readonly FieldStore[]; readonly kept: readonly Field[] }[];
  /** Locals that only copy a hidden field, and that a `let` in place of the first statement declares instead. */
  readonly copies: { readonly stores: readonly (FieldStore & { variable: Variable; declaration: Statement })[] }[];
  /** Reads that a `let` before the statements makes in advance, with one list of members for each object. */
  readonly openings: {
    readonly first: Statement;
    readonly last: Statement;
    readonly needsBraces: boolean;
    readonly objects: MemberExpression[][];
  }[];
}

export type Change =
  | Refinement
  // Declarations that C left incomplete.
  | { readonly kind: 'state-result'; readonly variable: Variable }
  | { readonly kind: 'prototype-definition'; readonly fn: FunctionDefinition }
  | { readonly kind: 'prototype-declaration'; readonly variable: Variable; readonly fn: FunctionDefinition }
  | {
      readonly kind: 'declare-function';
      readonly variable: Variable;
      readonly fn: FunctionDefinition;
      readonly before: ExternalDeclaration;
    }
  | { readonly kind: 'prototype-pointer'; readonly list: Node; readonly parameters: readonly Variable[] }
  | { readonly kind: 'array-length'; readonly variable: Variable; readonly length: number }
  | { readonly kind: 'declare-tag'; readonly record: RecordDefinition; readonly before: Span }
  // Annotations that have no star.
  | { readonly kind: 'keep-in-heap'; readonly type: FunctionType; readonly variables: readonly TypeVariable[] }
  | { readonly kind: 'constant-pointee'; readonly site: PointerSite; readonly nested: boolean }
  | { readonly kind: 'tag-union'; readonly record: RecordDefinition }
  | { readonly kind: 'terminate-array'; readonly variable: Variable }
  | {
      readonly kind: 'allocation-size';
      readonly declaration: Variable | Field;
      readonly sizes: readonly number[];
      readonly isFresh: boolean;
    }
  | { readonly kind: 'unsafe-function'; readonly fn: FunctionDefinition }
  | { readonly kind: 'unsafe-statements'; readonly first: Statement; readonly last: Statement }
  | { readonly kind: 'keep-branch'; readonly branch: Branch }
  // Expressions.
  | {
      readonly kind: 'drop-cast';
      readonly node: ConvertExpression;
      readonly cast: NonNullable<ConvertExpression['cast']>;
    }
  | { readonly kind: 'add-cast'; readonly node: Expression; readonly type: Type; readonly isIndexed: boolean }
  | { readonly kind: 'name-function'; readonly node: Node; readonly variable: Variable }
  | { readonly kind: 'inline-null'; readonly node: NameExpression; readonly value: Expression }
  | {
      /** `malloc` becomes `new`, and takes in the stores that follow it. */
      readonly kind: 'construct';
      readonly node: Node;
      readonly element: Type;
      readonly name: string | undefined;
      handle?: string;
      readonly stores: readonly {
        readonly statement: Statement;
        readonly fields: readonly Field[];
        readonly value: Expression;
      }[];
    }
  | { readonly kind: 'zero-allocation'; readonly node: CallExpression; handle?: string }
  // Statements.
  | { readonly kind: 'initialise'; readonly variable: Variable }
  | { readonly kind: 'fallthru'; readonly label: CaseStatement }
  /** At the end of the function, or in a `return` that has no value. */
  | { readonly kind: 'return-null'; readonly fn: FunctionDefinition; readonly statement: Statement | undefined }
  | {
      readonly kind: 'split-local';
      readonly variable: Variable;
      readonly before: Declaration;
      readonly uses: readonly Node[];
    }
  | { readonly kind: 'adapter'; readonly variable: Variable; readonly calls: NameExpression; readonly before: Span }
  | { readonly kind: 'pack'; readonly name: string; readonly hiddenTypes: number; readonly packing: Packing }
  /** Calls of `strtok` that keep their place in a new local. */
  | {
      readonly kind: 'cursor';
      readonly variable: Variable;
      readonly block: Block;
      readonly calls: readonly CallExpression[];
    };

/** Everything is keyed by the id of its spelling, so that all the uses of a macro or header have one entry. */
export class Annotations {
  readonly stars = new Map<number, Star>();
  readonly mentions = new Map<number, Mention>();
  readonly binders = new Map<number, Binder>();
  /** One list for each `void` or name, with what each declarator or use of a macro needs it to say. */
  readonly respellings = new Map<number, readonly Respelling[]>();
  /** The uses of type variables at which their kind is to be written. */
  readonly kindsStated = new Set<Type>();
  /** Names that are keywords of the dialect, and what they become. */
  readonly renamed = new Map<string, string>();
  readonly changes: Change[] = [];
  readonly locks: LockChange[] = [];

  star(site: PointerSite, pointee: Type): Star {
    let star = this.stars.get(siteId(site));
    if (!star) this.stars.set(siteId(site), (star = { site, pointee }));
    return star;
  }

  mention(site: NameSite): Mention {
    let mention = this.mentions.get(siteId(site));
    if (!mention) this.mentions.set(siteId(site), (mention = { site, regions: [], raw: false }));
    return mention;
  }

  binder(owner: Binder['owner']): Binder {
    const id = spellingId(owner.token);
    let binder = this.binders.get(id);
    if (!binder) this.binders.set(id, (binder = { owner, types: [], regions: [], existential: false, tag: undefined }));
    return binder;
  }

  changesOf<Kind extends Change['kind']>(kind: Kind): Extract<Change, { kind: Kind }>[] {
    return this.changes.filter((change): change is Extract<Change, { kind: Kind }> => change.kind === kind);
  }
}

/** The statements that a packing joins, replaces or puts a `let` before. */
export function statementsOf({ constructions, copies, openings }: Packing): Statement[] {
  return [
    ...[...constructions, ...copies].flatMap(({ stores }) => stores.map(({ statement }) => statement)),
    ...openings.map(({ first }) => first),
  ];
}

/** A branch that some build may take, in a file of the project. */
export interface Branch {
  readonly at: Span;
  /** The stars of its declarators and casts. */
  readonly stars: readonly Token[];
  /** The first token of each function that it defines, and that may not be safe. */
  readonly definitions: readonly Token[];
  /** What it declares at file scope. */
  readonly declared: readonly Token[];
  /** The names that it indexes or steps, and all the names in it. */
  readonly moved: readonly Token[];
  readonly names: readonly Token[];
  /** Something that safe code could not do with any pointers. */
  readonly risk: Token | undefined;
}
