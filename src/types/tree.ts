// The typed tree. Names are resolved, every expression has a type, and every conversion is a node.
import type { Quotation } from '../source/quotation.js';
import type { Diagnostic, SourceFile, Span, Token } from '../source/token.js';
import type { LibraryEntry } from './library/entry.js';
import type {
  Count,
  EnumConstant,
  Enumeration,
  Field,
  FunctionType,
  LockName,
  RecordDefinition,
  Substitution,
  Type,
  Typedef,
  TypeVariable,
} from './type.js';

export interface Node {
  readonly first: Token;
  readonly last: Token;
}

export interface Attribute extends Node {
  /** Without surrounding underscores. */
  readonly name: string;
  readonly args: readonly (readonly Token[])[];
  /** The constant argument of `aligned` and `vector_size`. `_Alignas` counts as `aligned`. */
  readonly value?: number;
}

/** The part of a declaration that its declarators share. Empty for implicit `int` with nothing before the name. */
export interface Specifiers extends Node {
  readonly empty: boolean;
  readonly implicitInt: boolean;
  /** The first token of the type itself, after storage classes and qualifiers. */
  readonly typeToken: Token | undefined;
  /** How many declarators share them. */
  declarators: number;
}

/** One declaration of an object, function or parameter. */
export interface Variable {
  readonly name: string;
  /** The name, or where it would stand. */
  readonly token: Token;
  readonly declarator: Node;
  readonly specifiers: Specifiers;
  type: Type;
  /** `static` covers file scope, `extern` and static locals. */
  readonly storage: 'automatic' | 'parameter' | 'static' | 'thread';
  readonly linkage: 'none' | 'internal' | 'external';
  /** The region that holds an automatic variable or parameter. */
  readonly region: TypeVariable | undefined;
  /** Every declaration of the same thing in this unit, this one included: one shared array. */
  readonly redeclarations: readonly Variable[];
  /** A function with a body, or an object with an initialiser or without `extern`. */
  defines: boolean;
  /** Declared by being called. */
  readonly implicit: boolean;
  /** Declared in a dialect file, directly or by a macro used there. */
  readonly dialect?: boolean;
  readonly lock: LockName | undefined;
  readonly attributes: readonly Attribute[];
  addressTaken: boolean;
}

export interface TypeName extends Node {
  readonly type: Type;
  readonly specifiers: Specifiers;
}

interface Typed extends Node {
  /** An lvalue of array or function type keeps that type; a `decay` node turns it into a pointer. */
  type: Type;
}

export type BinaryOperator =
  | '+'
  | '-'
  | '*'
  | '/'
  | '%'
  | '<<'
  | '>>'
  | '&'
  | '|'
  | '^'
  | '<'
  | '<='
  | '>'
  | '>='
  | '=='
  | '!='
  | '&&'
  | '||'
  | ',';

/** Parentheses have no node: they widen `first` and `last` of what they enclose. */
export type Expression =
  | IntegerLiteral
  /** `value` is absent for an imaginary constant, and for a `numbers` token, which fills a range of a table. */
  | (Typed & { readonly kind: 'float'; readonly value: number | undefined })
  | StringLiteral
  | NameExpression
  | (Typed & { readonly kind: 'enum-constant'; readonly constant: EnumConstant })
  | UnaryExpression
  | IncrementExpression
  | AddressExpression
  | DereferenceExpression
  | DecayExpression
  | BinaryExpression
  | AssignExpression
  | ConditionalExpression
  | ConvertExpression
  | CallExpression
  | IndexExpression
  | MemberExpression
  | SizeofExpression
  | CompoundLiteral
  | (Typed & { readonly kind: 'statement-expression'; readonly body: Block })
  /** `_Generic` and `__builtin_choose_expr`. */
  | (Typed & { readonly kind: 'selection'; readonly chosen: Expression })
  | (Typed & { readonly kind: 'va-arg'; readonly list: Expression; readonly typeName: TypeName })
  /** `indexes` are those of the designator that are not constant. */
  | (Typed & {
      readonly kind: 'offsetof';
      readonly typeName: TypeName;
      readonly value: bigint | undefined;
      readonly indexes: readonly Expression[];
    })
  | (Typed & { readonly kind: 'label-address'; readonly label: string })
  /** `NULL` where no macro of that name is defined, `nonlock`, `heap_region`, `newlock()`. */
  | (Typed & { readonly kind: 'null' | 'nonlock' | 'heap-region' | 'newlock' })
  | NewExpression
  | (Typed & { readonly kind: 'numelts'; readonly operand: Expression })
  | (Typed & { readonly kind: 'valueof'; readonly count: Count })
  | (Typed & { readonly kind: 'tagcheck'; readonly member: MemberExpression })
  | (Typed & { readonly kind: 'spawn'; readonly args: readonly Expression[] })
  /** Already reported. */
  | (Typed & { readonly kind: 'error' });

/** Character constants and `__builtin_types_compatible_p` too. */
export interface IntegerLiteral extends Typed {
  readonly kind: 'integer';
  readonly value: bigint;
}

/** `__func__` too. In a dialect file the elements are `const` and the array is zero-terminated. */
export interface StringLiteral extends Typed {
  readonly kind: 'string';
  /** The elements, without the terminator. */
  readonly value: string;
}

export interface NameExpression extends Typed {
  readonly kind: 'name';
  /** The declaration in scope. For a function, one with a prototype when the unit has one, a dialect one first. */
  readonly variable: Variable;
  /** Set for the C library's names. In a dialect file, the type is then that of the dialect signature. */
  readonly library: LibraryEntry | undefined;
}

export interface UnaryExpression extends Typed {
  readonly kind: 'unary';
  readonly operator: '+' | '-' | '~' | '!' | '__real__' | '__imag__';
  readonly operand: Expression;
}

export interface IncrementExpression extends Typed {
  readonly kind: 'increment';
  readonly operator: '++' | '--';
  readonly prefix: boolean;
  readonly operand: Expression;
}

export interface AddressExpression extends Typed {
  readonly kind: 'address';
  readonly operand: Expression;
}

export interface DereferenceExpression extends Typed {
  readonly kind: 'dereference';
  readonly operand: Expression;
}

/** An array or function used as a pointer. */
export interface DecayExpression extends Typed {
  readonly kind: 'decay';
  readonly operand: Expression;
}

/** Arithmetic and compared operands carry no `convert` nodes. */
export interface BinaryExpression extends Typed {
  readonly kind: 'binary';
  readonly operator: BinaryOperator;
  readonly left: Expression;
  readonly right: Expression;
}

export interface AssignExpression extends Typed {
  readonly kind: 'assign';
  /** Absent for plain `=`. */
  readonly operator: BinaryOperator | undefined;
  readonly target: Expression;
  readonly value: Expression;
}

export interface ConditionalExpression extends Typed {
  readonly kind: 'conditional';
  readonly test: Expression;
  /** Absent in `a ?: b`. */
  readonly then: Expression | undefined;
  readonly otherwise: Expression;
}

/**
 * A cast, or the conversion that C applies in an assignment, initialiser, prototyped argument, `return` or arm
 * of `?:`. An implicit one is there even between equal types, unless both are arithmetic or `void`.
 */
export interface ConvertExpression extends Typed {
  readonly kind: 'convert';
  readonly operand: Expression;
  /** Set for a cast. `first` is then its opening parenthesis, unless more enclose it. */
  readonly cast: { readonly open: Token; readonly typeName: TypeName; readonly close: Token } | undefined;
  /** How a polymorphic function is instantiated to become this function pointer. */
  substitution?: Substitution;
}

export interface CallExpression extends Typed {
  readonly kind: 'call';
  /** A pointer to a function: a direct call has a `decay` of a `name`. */
  readonly callee: Expression;
  readonly args: readonly Expression[];
  readonly open: Token;
  readonly close: Token;
  /** What each of the callee's quantified variables stands for here. */
  substitution: Substitution;
  /** The callee's type after `substitution`. */
  instance: FunctionType;
  /** The declaration in scope has no prototype, and another one shows that the number of arguments is wrong. */
  readonly miscounted?: boolean;
}

/** `base` is the pointer, whichever way round it was written. An array base is a `decay`. */
export interface IndexExpression extends Typed {
  readonly kind: 'index';
  readonly base: Expression;
  readonly index: Expression;
}

/** `p->f` is a member of a `dereference`. Each anonymous member on the way has a node of its own. */
export interface MemberExpression extends Typed {
  readonly kind: 'member';
  readonly object: Expression;
  readonly field: Field;
  readonly arrow: boolean;
}

export interface SizeofExpression extends Typed {
  readonly kind: 'sizeof' | 'alignof';
  readonly of: Type;
  readonly operand: Expression | undefined;
  readonly typeName: TypeName | undefined;
}

/** `(T){...}`, and the dialect's `Name{...}`, which has no `typeName` and is not an lvalue. */
export interface CompoundLiteral extends Typed {
  readonly kind: 'compound';
  readonly typeName: TypeName | undefined;
  readonly initialiser: InitialiserList;
  /** The block that holds it; absent at file scope. */
  readonly region: TypeVariable | undefined;
  /** What an existential struct's hidden variables stand for. */
  witnesses?: Substitution;
}

export interface NewExpression extends Typed {
  readonly kind: 'new';
  /** The handle of `rnew`. */
  readonly handle: Expression | undefined;
  readonly value: Expression | InitialiserList | Comprehension;
}

export interface Comprehension extends Node {
  readonly kind: 'comprehension';
  readonly index: Variable;
  readonly count: Expression;
  readonly element: Expression;
}

/** An array may be initialised by a bare `string`; any other expression has its `convert`. */
export type Initialiser = Expression | InitialiserList;

/** Elided braces and designators are resolved: each item names the part that it fills. */
export interface InitialiserList extends Node {
  readonly kind: 'list';
  type: Type;
  readonly items: readonly InitialiserItem[];
  /** What an existential struct's hidden variables stand for. */
  witnesses?: Substitution;
}

export interface InitialiserItem {
  /** From the list's object to the part. Empty for a scalar in braces. */
  readonly path: readonly (Field | { readonly index: number; readonly through: number })[];
  readonly value: Initialiser;
}

export interface Declaration extends Node {
  readonly kind: 'declaration';
  readonly specifiers: Specifiers;
  readonly variables: readonly { readonly variable: Variable; readonly initialiser: Initialiser | undefined }[];
  readonly typedefs: readonly Typedef[];
}

export interface Block extends Node {
  readonly kind: 'block';
  readonly statements: readonly Statement[];
  /** A function's body has the function's region, which holds the parameters too. */
  readonly region: TypeVariable;
  /** The `@` of `@unsafe`, which is then `first`. */
  readonly unsafe: Token | undefined;
}

export interface CaseStatement extends Node {
  readonly kind: 'case';
  /** Absent for `default`. */
  readonly value: Expression | undefined;
  readonly through: Expression | undefined;
  readonly body: Statement;
}

export interface ForStatement extends Node {
  readonly kind: 'for';
  readonly init: Declaration | Expression | undefined;
  readonly test: Expression | undefined;
  readonly step: Expression | undefined;
  readonly body: Statement;
  /** Holds what `init` declares. */
  readonly region: TypeVariable;
}

/** `let S{<`a> .f = y} = s;`, `let <`l> lk = newlock();` and `let x = e;`. The bindings are copies. */
export interface LetStatement extends Node {
  readonly kind: 'let';
  readonly opened: readonly TypeVariable[];
  readonly bindings: readonly { readonly field: Field | undefined; readonly variable: Variable }[];
  readonly value: Expression;
}

export type Statement =
  | Declaration
  | Block
  | CaseStatement
  | ForStatement
  | LetStatement
  | (Node & { readonly kind: 'expression'; readonly expression: Expression })
  | (Node & {
      readonly kind: 'if';
      readonly test: Expression;
      readonly then: Statement;
      readonly otherwise: Statement | undefined;
    })
  | (Node & { readonly kind: 'while' | 'do'; readonly test: Expression; readonly body: Statement })
  | (Node & {
      readonly kind: 'switch';
      readonly test: Expression;
      readonly body: Statement;
      readonly cases: readonly CaseStatement[];
    })
  | (Node & { readonly kind: 'label'; readonly label: string; readonly body: Statement })
  | (Node & { readonly kind: 'goto'; readonly label: string })
  | (Node & { readonly kind: 'computed-goto'; readonly target: Expression })
  | (Node & { readonly kind: 'return'; readonly value: Expression | undefined })
  /** `empty` covers `;`, pragmas, attribute statements, `__label__` and `_Static_assert`. */
  | (Node & { readonly kind: 'break' | 'continue' | 'fallthru' | 'empty' })
  | (Node & {
      readonly kind: 'asm';
      readonly outputs: readonly Expression[];
      readonly inputs: readonly Expression[];
      readonly labels: readonly string[];
    })
  /** `region r;` lasts to the end of the enclosing block. */
  | (Node & { readonly kind: 'region'; readonly handle: Variable; readonly region: TypeVariable })
  | (Node & { readonly kind: 'sync'; readonly lock: Expression; readonly body: Statement });

export interface FunctionDefinition extends Node {
  readonly kind: 'function';
  readonly variable: Variable;
  readonly type: FunctionType;
  readonly body: Block;
  /** Defined in a dialect file. */
  readonly dialect: boolean;
  /** The `@` of `@unsafe`. */
  readonly unsafe: Token | undefined;
  /** Set for an old-style definition: the declarations between `)` and `{`. */
  readonly oldStyle: readonly Declaration[] | undefined;
  /**
   * Expressions outside `@unsafe` that may run although `walk` does not reach them, and that do more than arithmetic
   * on variables: array lengths in parameters and local structs, and `typeof` of a variable-length array.
   */
  readonly hidden?: readonly Expression[];
  /** A syntax error took part of the body, or something that it names. It is there for editors, and is not judged. */
  readonly broken?: boolean;
}

/**
 * `other` covers pragmas, top-level `asm`, `_Static_assert`, a stray `;`, system functions that nothing names, and
 * what a syntax error took.
 */
export type ExternalDeclaration = Declaration | FunctionDefinition | (Node & { readonly kind: 'other' });

/** One declarator as it is written, in any position. */
export interface WrittenDeclarator {
  readonly specifiers: Specifiers;
  /** What the specifiers denote. */
  readonly base: Type;
  /** Without an initialiser or a bit width. Absent when it has no tokens. */
  readonly declarator: Node | undefined;
  readonly name: Token | undefined;
  /** After a parameter's adjustment. */
  readonly type: Type;
  readonly variable?: Variable;
  readonly context: 'declaration' | 'definition' | 'parameter' | 'field' | 'type-name';
}

/** Syntax outside system headers that the tree does not lead to. */
export interface Written {
  /** Every stretch of dialect that can be dropped to leave C. A pointer's `*`, `@` or `?` is not among them. */
  readonly annotations: readonly Node[];
  readonly declarators: readonly WrittenDeclarator[];
  /** The outermost expressions that `walk` does not reach: in `typeof`, array lengths, enum values... */
  readonly detached: readonly Expression[];
  /** The types that `_Generic` chooses by, and those that `__builtin_types_compatible_p` compares. */
  readonly observed: readonly Type[];
}

/** What a name stands for. */
export type Referent =
  | { readonly kind: 'variable'; readonly variable: Variable }
  | { readonly kind: 'typedef'; readonly typedef: Typedef }
  | { readonly kind: 'constant'; readonly constant: EnumConstant }
  | { readonly kind: 'record'; readonly record: RecordDefinition }
  | { readonly kind: 'enum'; readonly enumeration: Enumeration }
  | { readonly kind: 'field'; readonly field: Field }
  | { readonly kind: 'label'; readonly label: string; readonly function: string }
  /** For a `.` or `->`, whatever follows it: the type of the operand before it. */
  | { readonly kind: 'access'; readonly type: Type };

export interface Occurrence {
  readonly token: Token;
  readonly referent: Referent;
  readonly declares: boolean;
}

export interface TranslationUnit {
  readonly file: SourceFile;
  /** Every file that was read, this one and system headers included. */
  readonly files: readonly SourceFile[];
  /** What the preprocessor gave. Every node's `first` and `last` are in it, in order. */
  readonly tokens: readonly Token[];
  /** In source order, system headers' included. The bodies of their functions are left empty. */
  readonly declarations: readonly ExternalDeclaration[];
  readonly written: Written;
  /** The structs, unions and typedefs declared outside system headers, in any scope. */
  readonly records: readonly RecordDefinition[];
  readonly typedefs: readonly Typedef[];
  /** The structs and unions that system headers declare or complete. */
  readonly systemRecords: readonly RecordDefinition[];
  /** The functions that are declared only by being called, at least at first. */
  readonly implicit: readonly Variable[];
  /** The text that `#if` skipped, outside system headers. */
  readonly skipped: readonly Span[];
  /** The text that `#` or `##` took as an operand, outside system headers. An edit there changes the program. */
  readonly quoted: readonly Quotation[];
  /** Every name outside system headers, even in a statement that failed. Empty unless an editor asked for it. */
  readonly occurrences: readonly Occurrence[];
  /** What stops the unit from being C or dialect at all. A `syntax/` or `input/` one leaves the tree incomplete. */
  readonly errors: readonly Diagnostic[];
}
