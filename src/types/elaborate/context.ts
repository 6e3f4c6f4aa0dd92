// Elaboration builds typed nodes from their parts. The parser calls it as it reads.
import type { Token } from '../../source/token.js';
import { errorType, heap, nonlock, unknown } from '../build.js';
import { printType } from '../print.js';
import type { Expression, Node, Referent } from '../tree.js';
import type { LockName, Region, Type, TypeVariable } from '../type.js';
import type { Solver } from './solver.js';

export type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

/** Gives an allocation its element type: that of the pointer it converts to, or its own when there is none. */
export type Adoption = (expected: Type | undefined) => void;

/** Where an expression stands. */
export interface Context {
  /** In a declaration of a dialect file. */
  readonly dialect: boolean;
  /** In `@unsafe` or unported code. */
  readonly unsafe: boolean;
  /** The innermost block. Absent at file scope. */
  readonly region: TypeVariable | undefined;
  readonly solver: Solver;
  /** The allocations that still wait for an element type. */
  readonly allocations: Map<Expression, Adoption>;
  report(code: string, at: Token, message: string, hint?: string): void;
  /** Notes an expression that is written but will not be in the tree. */
  detach(expression: Expression): void;
  /** Notes what a name stands for, for editors. */
  refer(token: Token, referent: Referent): void;
}

export function errorNode({ first, last }: Node): Expression {
  return { kind: 'error', first, last, type: errorType };
}

export function someRegion(context: Context, token: Token): Region {
  return context.region && context.dialect ? unknown(token) : heap;
}

export function someLock(context: Context, token: Token): LockName {
  return context.region && context.dialect ? unknown(token) : nonlock;
}

/** Reports that an operand has the wrong type, unless that follows from an earlier error. */
export function rejectOperand(context: Context, whole: Node, operand: Expression, demand: string): Expression {
  const { type } = operand;
  if (context.solver.isOpen(type.kind === 'pointer' ? type.to : type)) {
    context.report(
      'type/unknown-argument',
      operand.first,
      'nothing before this point says which type this value has',
      'write the type arguments where the variable is declared, as in `struct List<int *>`',
    );
  } else if (type.kind !== 'error') {
    context.report('type/operand', operand.first, `${demand}, but this is ${quoted(type)}`);
  }
  return errorNode(whole);
}

export function quoted(type: Type): string {
  const text = printType(type);
  return text.includes('`') ? `\`\` ${text} \`\`` : `\`${text}\``;
}
