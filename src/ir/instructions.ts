// The form that every analysis reads: three-address code in which an instruction is its own value, as in LLVM, over
// places that say which object is meant, as in Rust's MIR. C's implicit conversions have no instruction: a value is
// converted by the store, call or return that takes it. Each value and place has one user, so code can be read
// forwards from its operands or backwards from what needs it.
import type { BasicBlock, Cfg, Step } from '../flow/graph.js';
import type { LibraryEntry } from '../types/library/entry.js';
import type { Entity } from '../types/program.js';
import type {
  AssignExpression,
  BinaryOperator,
  CallExpression,
  CompoundLiteral,
  ConvertExpression,
  Declaration,
  Expression,
  FunctionDefinition,
  IncrementExpression,
  InitialiserList,
  LetStatement,
  NameExpression,
  NewExpression,
  SizeofExpression,
  Statement,
  StringLiteral,
  TranslationUnit,
  UnaryExpression,
  Variable,
} from '../types/tree.js';
import type { Field, FunctionType, Substitution, Type } from '../types/type.js';
import type { TreeNode } from '../types/walk.js';

/** The statement that an instruction belongs to. The instructions of one statement share it. */
export interface Position {
  readonly body: Body;
  /** Absent at file scope, and for the lengths in a function's parameters. */
  readonly statement: Statement | undefined;
  readonly parent: Position | undefined;
  /** How many scopes lie around it. A function's own is the first. */
  readonly depth: number;
  /** In a statement expression. */
  readonly inExpression: boolean;
  /** False in the operand of `sizeof`. */
  readonly evaluated: boolean;
}

export type User = Instruction | Place;

interface PlaceBase<Kind, Node> {
  readonly kind: Kind;
  readonly node: Node;
  type: Type;
  user: User | undefined;
}

/** An initialiser's target has no node. */
export interface VariablePlace extends PlaceBase<'variable', NameExpression | undefined> {
  variable: Variable;
}

/** `*pointer` or `pointer[index]`. */
export interface Pointee extends PlaceBase<'pointee', Expression> {
  pointer: Value;
  index: Value | undefined;
}

/** `array[index]`. In an initialiser, which may fill a range, there is no index. */
export interface Element extends PlaceBase<'element', Expression | undefined> {
  readonly array: Place;
  index: Value | undefined;
  /** In an initialiser, the one element that is filled. */
  readonly at?: number;
}

export interface Member extends PlaceBase<'member', (Expression & { kind: 'member' }) | undefined> {
  readonly object: Place;
  readonly field: Field;
  /** What an existential struct's hidden variables stand for here. */
  hidden: Substitution | undefined;
  /** In an initialiser, the innermost braces around its item. */
  readonly list?: InitialiserList;
}

/** An object with no name. The stores that fill it and its one later use share the place. */
export type Unnamed = PlaceBase<'unnamed', CompoundLiteral | NewExpression | StringLiteral>;

/** A value that is used as an object, as in `f().x`. */
export interface Temporary extends PlaceBase<'temporary', Expression> {
  value: Value;
}

export type Place = VariablePlace | Pointee | Element | Member | Unnamed | Temporary;

interface Base<Op, Node> {
  readonly op: Op;
  /** Unique in its body, and lower than those of its operands. */
  readonly id: number;
  readonly node: Node;
  readonly position: Position;
  /** `void` for an instruction that has no value. */
  type: Type;
  user: User | undefined;
}

/** A literal number, an enumerator or `NULL`. */
export type Constant = Base<'constant', Expression>;

export interface Load extends Base<'load', Expression> {
  readonly place: Place;
}

/** An assignment, or one part of an initialiser. */
export interface Store extends Base<'store', AssignExpression | Declaration | InitialiserList | NewExpression> {
  readonly place: Place;
  value: Value;
}

/** `place op= operand`, or without an operand `++` and `--`. */
export interface Update extends Base<'update', AssignExpression | IncrementExpression> {
  readonly place: Place;
  readonly operator: BinaryOperator;
  operand: Value | undefined;
}

export interface Address extends Base<'address', Expression> {
  readonly place: Place;
  /** An array that stands for its first element, or a function for its address. */
  readonly decays: boolean;
  /** What a generic function's variables stand for in the pointer that takes it. */
  substitution: Substitution | undefined;
}

/** `pointer + index`, `pointer - index` or `&pointer[index]`. */
export interface Offset extends Base<'offset', Expression> {
  pointer: Value;
  index: Value;
  readonly backwards: boolean;
}

/** One that the source spells. */
export interface Cast extends Base<'cast', ConvertExpression> {
  operand: Value;
}

/** An operator whose result is a number. Its operands may be pointers. */
export interface Arithmetic extends Base<'arithmetic', Expression> {
  readonly operator: BinaryOperator | UnaryExpression['operator'];
  readonly operands: Value[];
}

/** `?:`. The graph's `yield` steps say which input a path takes. */
export interface Select extends Base<'select', Expression> {
  readonly inputs: Value[];
}

export interface Call extends Base<'call', CallExpression> {
  /** The declaration that a direct call goes by. */
  callee: Variable | undefined;
  readonly library: LibraryEntry | undefined;
  /** The function pointer of any other call. */
  pointer: Value | undefined;
  readonly args: Value[];
  /** The callee's type, and what its variables stand for here. */
  signature: FunctionType;
  substitution: Substitution;
}

/** `new` or `rnew`, after the stores that fill `place`. */
export interface Allocate extends Base<'allocate', NewExpression> {
  readonly place: Unnamed;
  handle: Value | undefined;
}

/** `sizeof`, `_Alignof` or `offsetof`. */
export interface Measure extends Base<'measure', SizeofExpression | (Expression & { kind: 'offsetof' })> {
  of: Type;
  operand: Value | undefined;
}

/** `va_arg`, a label's address, `numelts`, `spawn` and the dialect's other words. The node says which. */
export interface Builtin extends Base<'builtin', Expression> {
  readonly operands: Value[];
}

export type Value =
  | Constant
  | Load
  | Store
  | Update
  | Address
  | Offset
  | Cast
  | Arithmetic
  | Select
  | Call
  | Allocate
  | Measure
  | Builtin;

/** A variable comes into being: a local, a static, a region's handle or a binding of `let`. */
export interface Declare extends Base<'declare', TreeNode> {
  readonly variable: Variable;
  readonly initialised: boolean;
}

/** A braced initialiser zeroes its object. Its stores follow. */
export interface Clear extends Base<'clear', InitialiserList> {
  readonly place: Place;
}

/** A pointer is used for its truth. Branches themselves are the edges of the graph. */
export interface Test extends Base<'test', Expression> {
  value: Value;
}

export interface Return extends Base<'return', Statement> {
  value: Value | undefined;
}

/** Gives the bindings of a `let` their values. */
export interface Open extends Base<'open', LetStatement> {
  value: Value;
}

/** `asm`, a computed `goto`, or the lock that a `sync` takes. */
export interface Control extends Base<'control', Statement> {
  readonly operands: Value[];
  readonly outputs: readonly Place[];
}

export type Instruction = Value | Declare | Clear | Test | Return | Open | Control;

/** A function's body, or a declaration at file scope that has initialisers. */
export interface Body {
  readonly node: FunctionDefinition | Declaration;
  readonly fn: FunctionDefinition | undefined;
  readonly owner: Global;
  readonly unit: TranslationUnit;
  /** In source order, each after its operands. */
  instructions: Instruction[];
  /** One more than the highest id. */
  size: number;
}

/** A function or object with linkage: a node of the call graph. */
export interface Global {
  readonly entity: Entity;
  /** The same in every unit, and each time that the same input is read. */
  readonly id: number;
  readonly isFunction: boolean;
  readonly bodies: Body[];
  /** The direct calls of it. */
  readonly calls: Call[];
  /** Every other mention. */
  readonly uses: VariablePlace[];
  /** What its bodies call or mention. */
  readonly references: Set<Global>;
}

/** A body as the dataflow engine walks it. */
export interface Blocks {
  readonly cfg: Cfg;
  /** The instructions that a step of the graph performs. Many steps perform none. */
  at(step: Step): readonly Instruction[];
  of(block: BasicBlock): Instruction[];
  /** For the tests on the graph's edges. */
  valueOf(expression: Expression): Value | undefined;
}
