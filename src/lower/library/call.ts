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
  /** Set when `pass`, `before` or `finish` needs the values in variables. */
  readonly holds?: boolean;
  /** Declarations; then statements for just before the call, and for after it. */
  readonly prepare?: Code;
  readonly before?: (value: Code, held: readonly Code[]) => Code;
  readonly finish?: (value: Code, held: readonly Code[]) => Code;
}

export interface Call {
  readonly callee: Code;
  /** Arguments that go ahead of the operands. */
  readonly leading: readonly Code[];
  readonly operands: readonly Operand[];
  /** A check that belongs to no operand. */
  readonly guard?: Code;
  /** The C type that holds what the callee returns. Absent for `void`. */
  readonly resultType: Code | undefined;
  /** Makes the call's value from that and the operands' variables. */
  readonly result?: (value: Code, held: readonly Code[]) => Code;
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
function mustHold({ operands, guard, result }: Call): boolean {
  if (result || operands.some((operand) => operand.holds)) return true;
  const checks = operands.filter((operand) => operand.pass).length + (guard ? 1 : 0);
  // A `va_list` cannot be assigned. The calls that take one are `@unsafe` anyway.
  if (checks === 0 || operands.some(({ source }) => source.type.kind === 'opaque')) return false;
  return operands.some((operand) => (checks > 1 || !operand.pass) && mayWriteMemory(operand.source));
}

/** The operands are evaluated in the compiler's usual order. */
export function generateCall(call: Call, emit: Emitter): Code {
  const { callee, leading, operands, guard, resultType } = call;
  const callWith = (values: readonly Code[]): Code => {
    const passed = operands.map(({ pass }, index) => pass?.(values[index], values) ?? values[index]);
    const code = `${callee}(${[...leading, ...passed].join(', ')})`;
    return guard ? `(${guard}, ${code})` : code;
  };
  if (!mustHold(call)) return callWith(operands.map((operand) => operand.code));

  const names = operands.map(() => emit.freshName());
  const result = emit.freshName();
  const declarations = operands.map(({ type, prepare = '' }, index) => `${type()} ${names[index]}; ${prepare}`);
  const assignments = operands.map(({ code }, index) => `, (${names[index]} = ${code}, 0)`);
  const steps = (step: 'before' | 'finish'): Code =>
    operands.map((operand, index) => operand[step]?.(names[index], names) ?? '').join('');
  const finishes = steps('finish');
  const keepsResult = resultType !== undefined && (finishes !== '' || call.result !== undefined);
  if (keepsResult) declarations.push(`${resultType} ${result}; `);
  const rest = keepsResult
    ? `${result} = (${resultType})${callWith(names)}; ${finishes}${call.result?.(result, names) ?? result}; `
    : `${callWith(names)}; ${finishes}`;
  return `(__extension__ ({ ${declarations.join('')}cyc_sequence(0${assignments.join('')}); ${steps('before')}${rest}}))`;
}
