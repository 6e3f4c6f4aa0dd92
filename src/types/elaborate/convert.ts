// Conversion nodes, and what they teach the solver. Whether a conversion is allowed is the checker's question.
import type { Token } from '../../source/token.js';
import { isInteger, promotedArgument } from '../arithmetic.js';
import { pointerTo, unqualified } from '../build.js';
import { constantValue } from '../constant.js';
import { fieldType, isNullConstant, isPlainChar } from '../query.js';
import { emptySubstitution, instantiate } from '../substitute.js';
import type { ConvertExpression, Expression, TypeName } from '../tree.js';
import type { FunctionType, PointerType, Type } from '../type.js';
import { type Context, someRegion } from './context.js';
import { value } from './places.js';
import { meetHook } from './plain-library.js';

function isNumber(type: Type): boolean {
  return type.kind === 'integer' || type.kind === 'float';
}

/** The one-word type that stands for a value of this type in a type variable. */
export function boxedView(context: Context, type: Type, token: Token): Type {
  if (type.kind !== 'pointer') return isNumber(type) ? promotedArgument(type) : unqualified(type);
  const { to, lock } = type;
  if (type.form === 'raw') return pointerTo(to, { form: 'raw' });
  if (to.kind === 'function') return pointerTo(to);
  return pointerTo(to, { zeroterm: type.zeroterm && isPlainChar(to), region: someRegion(context, token), lock });
}

/** Lines up the pointees, stepping into first members for an upcast. `void` says nothing about the other side. */
function unifyPointees(context: Context, from: Type, to: Type): void {
  if (from.kind === 'void' || to.kind === 'void') return;
  let part: Type = from;
  while (part.kind === 'record' && to.kind === 'record' && part.record !== to.record) {
    const field = part.record.fields?.[0];
    if (!field) return;
    part = fieldType(part, field);
  }
  context.solver.unify(part, to);
}

/** A function that takes `void *` or a pointer to `const` takes narrower pointers too, so that settles nothing yet. */
function unifyFunctions({ solver }: Context, from: FunctionType, to: FunctionType): void {
  for (const [index, given] of from.parameterTypes.slice(0, to.parameterTypes.length).entries()) {
    const wanted = solver.resolve(to.parameterTypes[index]);
    const isWide = given.kind === 'pointer' && (given.to.kind === 'void' || given.to.isConst);
    if (isWide && solver.isOpen(wanted)) solver.suggest(wanted, unqualified(given));
    else solver.unify(unqualified(given), unqualified(wanted));
  }
  solver.unify(from.result, to.result);
}

/** Solves from the positions that must match exactly. */
function solveExact(context: Context, node: ConvertExpression): void {
  const { solver } = context;
  const { operand } = node;
  const from = solver.resolve(operand.type);
  const to = solver.resolve(node.type);
  if (from.kind === 'pointer' && to.kind === 'pointer') {
    if (from.to.kind === 'function' && to.to.kind === 'function') {
      if (from.to.quantified.length > 0) node.substitution ??= solver.freshFor(from.to.quantified, operand.first);
      if (solver.hasOpen) unifyFunctions(context, instantiate(from.to, node.substitution ?? emptySubstitution), to.to);
    } else if (solver.hasOpen) unifyPointees(context, from.to, to.to);
  } else if (from.kind === to.kind && from.kind !== 'variable') solver.unify(from, to);
  else if (to.kind === 'sizeof' && operand.kind === 'sizeof') solver.unify(operand.of, to.of);
  else if (to.kind === 'tag' && isInteger(from)) {
    const count = constantValue(operand);
    if (count !== undefined && count >= 0n) solver.unify({ kind: 'constant', value: Number(count) }, to.count);
  }
}

function solveByValue(context: Context, { operand, type, cast, first }: ConvertExpression): void {
  const { solver } = context;
  const from = solver.resolve(operand.type);
  const to = solver.resolve(type);
  if (solver.isOpen(to)) {
    // A plain 0 is a number, unless the variable can only stand for a pointer.
    const isZero = from.kind === 'integer' && !(to.kind === 'variable' && to.variable.kind === 'N');
    if (!isNullConstant(operand) || isZero) solver.unify(boxedView(context, from, first), to);
  } else if (solver.isOpen(from)) {
    const saysNothing = to.kind === 'pointer' ? to.to.kind === 'void' : to.kind === 'void' || (cast && isNumber(to));
    if (saysNothing) return;
    const isBoxed = to.kind === 'pointer' && to.form !== 'fat';
    solver.unify(from, isBoxed ? unqualified(to) : boxedView(context, to, first));
  } else if (from.kind === 'pointer' && to.kind === 'pointer' && from.form === 'thin' && to.form === 'thin') {
    if (solver.isOpen(to.bound) && !isNullConstant(operand)) solver.unify(from.bound, to.bound);
  }
}

/** Of several values for one variable, the one that the others convert to goes first. */
function precedence({ operand }: ConvertExpression): number {
  const { type } = operand;
  if (isNullConstant(operand)) return 3;
  if (type.kind !== 'pointer') return 2;
  return type.form === 'raw' ? 0 : type.to.isConst ? 1 : 2;
}

/** Tells an allocation what it is converted to. A cast to `void *` in between passes the news on. */
export function adopt(context: Context, operand: Expression, target: PointerType): void {
  if (target.to.kind === 'void') return;
  let allocation = operand;
  while (allocation.kind === 'convert' && allocation.type.kind === 'pointer' && allocation.type.to.kind === 'void') {
    allocation = allocation.operand;
  }
  const adoption = context.allocations.get(allocation);
  context.allocations.delete(allocation);
  adoption?.(target.to);
}

function solve(context: Context, nodes: readonly ConvertExpression[]): void {
  const { solver, allocations } = context;
  if (context.dialect) for (const { operand, type } of nodes) meetHook(operand, type);
  const waiting = allocations.size > 0 ? nodes.filter((node) => allocations.has(node.operand)) : [];
  for (const node of nodes) if (!allocations.has(node.operand)) solveExact(context, node);
  if (solver.hasOpen) {
    for (const node of nodes.toSorted((a, b) => precedence(a) - precedence(b))) solveByValue(context, node);
  }
  if (allocations.size === 0) return;
  for (const node of nodes) {
    const target = solver.resolve(node.type);
    if (target.kind === 'pointer') adopt(context, node.operand, target);
  }
  for (const node of waiting) solveExact(context, node);
}

/** Converts values that are given together, such as a call's arguments, each to its target. */
export function convertAll(context: Context, values: readonly Expression[], targets: readonly Type[]): Expression[] {
  const nodes: ConvertExpression[] = [];
  const converted = values.map((given, index): Expression => {
    const operand = value(context, given);
    if (index >= targets.length) return operand;
    const target = context.solver.resolve(targets[index]);
    if (target.kind === 'void' || (isNumber(target) && isNumber(operand.type))) return operand;
    const { first, last } = operand;
    const node: ConvertExpression = {
      kind: 'convert',
      first,
      last,
      type: unqualified(target),
      operand,
      cast: undefined,
    };
    nodes.push(node);
    return node;
  });
  if (nodes.length > 0) solve(context, nodes);
  return converted;
}

export function convert(context: Context, given: Expression, target: Type): Expression {
  return convertAll(context, [given], [target])[0];
}

export function cast(context: Context, open: Token, typeName: TypeName, close: Token, given: Expression): Expression {
  const operand = value(context, given);
  const node: ConvertExpression = {
    kind: 'convert',
    first: open,
    last: operand.last,
    type: unqualified(typeName.type),
    operand,
    cast: { open, typeName, close },
  };
  if (!isNumber(node.type)) solve(context, [node]);
  return node;
}
