import type { Expression } from '../../types/tree.js';
import { walk } from '../../types/walk.js';
import type { Code, Emitter } from '../emitter.js';

/** One argument of the call that is generated. */
export interface Operand {
  readonly source: Expression;
  readonly code: Code;
  /** The C type of `code`, for when it has to be held in a variable. */
  readonly type: () => Code;
  /** Turns the value into what is passed, with the checks that need. `held` has every operand's variable. */
  readonly pass?: (value: Code, held: readonly Code[]) => Code;
  /** Set when `pass` or `finish` needs the values in variables. */
  readonly holds?: boolean;
  /** Statements for before and after the call. */
  readonly prepare?: Code;
  readonly finish?: (value: Code) => Code;
}

/** Whether evaluating the expression might change a string or close a stream. */
function mayWriteMemory(expression: Expression): boolean {
  let writes = false;
  walk(expression, (node) => {
    if (node.kind === 'call' || node.kind === 'assign') writes = true;
    if (node.kind === 'increment' && (node.operand.kind !== 'name' || node.operand.variable.addressTaken))
      writes = true;
    return !writes;
  });
  return writes;
}

/** A check must see memory as the callee will, so it may not run before another argument's side effects. */
function mustHold(operands: readonly Operand[]): boolean {
  if (operands.some((operand) => operand.holds)) return true;
  const checked = operands.filter((operand) => operand.pass);
  // A `va_list` cannot be assigned. The calls that take one are `@unsafe` anyway.
  if (checked.length === 0 || operands.some(({ source }) => source.type.kind === 'opaque')) return false;
  return operands.some((operand) => (checked.length > 1 || !operand.pass) && mayWriteMemory(operand.source));
}

/** Calls `callee` with `leading` and then the operands, which are evaluated in the compiler's usual order. */
export function generateCall(
  callee: Code,
  leading: readonly Code[],
  operands: readonly Operand[],
  emit: Emitter,
): Code {
  const callWith = (values: readonly Code[]): Code => {
    const passed = operands.map(({ pass }, index) => pass?.(values[index], values) ?? values[index]);
    return `${callee}(${[...leading, ...passed].join(', ')})`;
  };
  if (!mustHold(operands)) return callWith(operands.map((operand) => operand.code));

  const names = operands.map(() => emit.freshName());
  const declarations = operands.map(({ type, prepare = '' }, index) => `${type()} ${names[index]}; ${prepare}`);
  const assignments = operands.map(({ code }, index) => `(${names[index]} = ${code}, 0)`);
  const finishes = operands.flatMap(({ finish }, index) => finish?.(names[index]) ?? []);
  const result = emit.freshName();
  // Only the scanf family has work left after the call, and it returns an `int`.
  const call =
    finishes.length === 0 ? callWith(names) : `${result} = ${callWith(names)}; ${finishes.join(' ')} ${result}`;
  const resultDeclaration = finishes.length === 0 ? '' : `int ${result}; `;
  return `(__extension__ ({ ${resultDeclaration}${declarations.join('')}cyc_sequence(0, ${assignments.join(', ')}); ${call}; }))`;
}
