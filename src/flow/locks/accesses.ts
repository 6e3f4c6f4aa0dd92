// The places that a function reads and writes, as the lock rules see them.
import { calledName } from '../../types/query.js';
import { freeVariables } from '../../types/substitute.js';
import type { CallExpression, Expression } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { walk } from '../../types/walk.js';
import type { BasicBlock, Cfg } from '../graph.js';
import type { Mode } from './operations.js';

export type Access = { readonly lvalue: Expression; readonly block: BasicBlock } & (
  | { readonly kind: 'direct'; readonly mode: Mode }
  /** Its address goes straight to a callee that cannot keep it, so the access happens during the call. */
  | { readonly kind: 'lent'; readonly mode: Mode; readonly call: CallExpression; readonly pointer: Expression }
  /** Its address may be kept. For an argument, `pointer` has the parameter's type. */
  | { readonly kind: 'address'; readonly pointer: Expression }
);

/** The lvalue of which this one is a part: a struct for a member, an array for an element. */
export function enclosingLvalue(lvalue: Expression): Expression | undefined {
  if (lvalue.kind === 'member') return lvalue.object;
  if (lvalue.kind === 'selection') return lvalue.chosen;
  if (lvalue.kind === 'unary') return lvalue.operand;
  const pointer = pointerOf(lvalue);
  const origin = pointer && originOf(pointer);
  return origin?.kind === 'decay' || origin?.kind === 'address' ? origin.operand : undefined;
}

export function pointerOf(lvalue: Expression): Expression | undefined {
  return lvalue.kind === 'dereference' ? lvalue.operand : lvalue.kind === 'index' ? lvalue.base : undefined;
}

/** The pointer that is left when conversions and arithmetic are stripped off. */
export function originOf(pointer: Expression): Expression {
  if (pointer.kind === 'convert' && pointer.operand.type.kind === 'pointer') return originOf(pointer.operand);
  if (pointer.kind !== 'binary' || pointer.type.kind !== 'pointer' || pointer.operator === ',') return pointer;
  return originOf(pointer.left.type.kind === 'pointer' ? pointer.left : pointer.right);
}

function isPlace({ kind, type }: Expression): boolean {
  return (
    type.kind !== 'function' && (kind === 'name' || kind === 'member' || kind === 'dereference' || kind === 'index')
  );
}

/** Whether the callee's type gives it no way to keep an argument: a region that it mentions nowhere else. */
function onlyBorrows(call: CallExpression, position: number, isDiscarded: boolean): boolean {
  const library = calledName(call)?.library;
  if (library?.intrinsic === 'thread-create' && position === 3) return false;
  const declared = call.callee.type.kind === 'pointer' ? call.callee.type.to : call.callee.type;
  if (declared.kind !== 'function') return false;
  const parameter: Type | undefined = declared.parameterTypes[position];
  // What is done with a raw pointer is the business of `@unsafe` code.
  if (!parameter || (parameter.kind === 'pointer' && parameter.form === 'raw')) return true;
  if (parameter.kind !== 'pointer' || parameter.region.kind !== 'variable') return false;
  const { variable } = parameter.region;
  const others = declared.parameterTypes.filter((_, other) => other !== position);
  const outlets = [parameter.to, ...others, ...(isDiscarded ? [] : [declared.result])];
  const isOwn = declared.quantified.includes(variable) && declared.constraints.length === 0;
  return isOwn && !outlets.some((type) => freeVariables(type).has(variable));
}

export function accessesOf(cfg: Cfg): Access[] {
  const steps = cfg.blocks
    .filter((block) => block.reachable)
    .flatMap((block) => block.steps.map((step) => ({ step, block })));
  const discarded = new Set<Expression>();
  /** Addresses that are used on the spot, or only compared or measured. */
  const spent = new Set<Expression>();
  const lent = new Map<Expression, { call: CallExpression; position: number }>();
  for (const { step } of steps) {
    if (step.kind === 'discard' && !step.stored) discarded.add(step.value).add(originOf(step.value));
    if (step.kind !== 'evaluate') continue;
    const { expression } = step;
    const pointer = pointerOf(expression);
    if (pointer) spent.add(originOf(pointer));
    else if (expression.kind === 'numelts') spent.add(originOf(expression.operand));
    else if (expression.kind === 'convert' && expression.type.kind === 'void') discarded.add(expression.operand);
    else if (expression.kind === 'binary' && expression.type.kind !== 'pointer' && expression.operator !== ',') {
      spent.add(originOf(expression.left)).add(originOf(expression.right));
    } else if (expression.kind === 'call') {
      expression.args.forEach((argument, position) => lent.set(originOf(argument), { call: expression, position }));
    }
  }
  return steps.flatMap(({ step, block }): Access[] => {
    if (step.kind !== 'evaluate') return [];
    const { expression, access, whole } = step;
    if (expression.kind === 'tagcheck')
      return [{ kind: 'direct', lvalue: expression.member.object, mode: 'read', block }];
    if (isPlace(expression) && whole && access !== 'address') {
      return [{ kind: 'direct', lvalue: expression, mode: access === 'read' ? 'read' : 'write', block }];
    }
    const isAddress = expression.kind === 'address' || expression.kind === 'decay';
    const isPart = isAddress && expression.operand.kind === 'unary';
    if (!isAddress || spent.has(expression) || !(isPart || isPlace(expression.operand))) return [];
    const loan = lent.get(expression);
    const taken = { lvalue: expression.operand, pointer: loan?.call.args[loan.position] ?? expression, block };
    if (!loan || !onlyBorrows(loan.call, loan.position, discarded.has(loan.call)))
      return [{ kind: 'address', ...taken }];
    return [{ kind: 'lent', ...taken, call: loan.call, mode: argumentMode(loan.call, loan.position) }];
  });
}

/** What a callee may do through a pointer argument. */
export function argumentMode(call: CallExpression, position: number): Mode {
  const { type } = call.args[position];
  const isFormatted =
    calledName(call)?.library?.intrinsic === 'printf' &&
    position >= call.instance.parameterTypes.length &&
    !mayStoreCount(call);
  return isFormatted || (type.kind === 'pointer' && type.to.isConst) ? 'read' : 'write';
}

/** Whether the format of a `printf` may have a `%n`, which writes through its argument. */
function mayStoreCount({ args, instance }: CallExpression): boolean {
  let found = false;
  walk(args[instance.parameterTypes.length - 1], (node) => {
    if (node.kind === 'string') found ||= /%[^a-zA-Z%]*[hjlLqtzZ]*n/.test(node.value.replaceAll('%%', ''));
  });
  return found;
}
