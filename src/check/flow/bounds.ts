// Which accesses stay in bounds, and which cannot. The rest are checked at run time.
import type { Evaluation } from '../../flow/graph.js';
import { isInteger } from '../../types/arithmetic.js';
import { constantValue } from '../../types/constant.js';
import type { Expression, IndexExpression } from '../../types/tree.js';
import type { PointerType } from '../../types/type.js';
import { describe, showCount, spanOf } from '../../types/wording.js';
import { type FlowContext, forEachEvaluation } from './context.js';
import { constant, plus, type Quantity, sameWidth } from './quantity.js';

export function checkBounds(context: FlowContext): void {
  const { cfg } = context;
  // Only `numelts` or a local array can tell anything of a fat pointer's length.
  let knowsLengths = false;
  forEachEvaluation(cfg, ({ expression }) => {
    const isFat = expression.type.kind === 'pointer' && expression.type.form === 'fat';
    const fattensArray = isFat && expression.kind === 'convert' && expression.operand.kind === 'decay';
    knowsLengths ||= expression.kind === 'numelts' || (fattensArray && expression.operand.operand.kind !== 'string');
  });
  forEachEvaluation(cfg, (step, unsafe) => {
    const { expression } = step;
    const pointer =
      expression.kind === 'index' ? expression.base : 'operand' in expression ? expression.operand : undefined;
    const type = pointer?.type;
    if (!pointer || type?.kind !== 'pointer' || type.form === 'raw' || (type.form === 'fat' && !knowsLengths)) return;
    // A string is bounded by its terminator, and has checks of its own.
    if (type.form === 'thin' && type.zeroterm && pointer.kind !== 'decay') return;
    if (expression.kind === 'index') checkIndex(context, step, expression, type, unsafe);
    else if (context.facts && (expression.kind === 'dereference' || expression.kind === 'convert'))
      proveStart(context, expression, pointer, type);
  });
}

/** `*p`, and the conversion of a fat pointer to a thin one, need the first few elements. */
function proveStart(context: FlowContext, node: Expression, pointer: Expression, from: PointerType): void {
  const to = node.kind === 'convert' ? node.type : undefined;
  if (to && (from.form !== 'fat' || to.kind !== 'pointer' || to.form !== 'thin' || !sameWidth(from.to, to.to))) return;
  const bound = context.solution.count(from.bound);
  if (from.form === 'thin' && bound.kind === 'constant') {
    if (bound.value > 0) context.facts?.inBounds.add(node);
    return;
  }
  const { quantities, conditions, prover } = context.arithmetic();
  const needed = to?.kind === 'pointer' ? quantities.ofCount(to.bound) : constant(1n);
  const [length, here] = [quantities.lengthOf(pointer), conditions.at(node)];
  // A null pointer has no elements, and converts to a thin one that reaches none.
  if (needed && length && here && prover.atMost(needed, length, here)) context.facts?.inBounds.add(node);
}

function checkIndex(
  context: FlowContext,
  step: Evaluation,
  node: IndexExpression,
  type: PointerType,
  unsafe: boolean,
): void {
  const { base, index } = node;
  if (!isInteger(index.type)) return;
  const bound = context.solution.count(type.bound);
  const value = constantValue(index);
  const mayObject = !unsafe && type.form === 'thin' && step.access !== 'address';
  if (type.form === 'thin' && bound.kind === 'constant' && value !== undefined) {
    if (value >= 0n && value < BigInt(bound.value)) context.facts?.inBounds.add(node);
    else if (mayObject) reportOutside(context, node, type);
    return;
  }
  if (!context.facts && (!mayObject || base.kind === 'decay')) return;
  const { quantities, conditions, prover } = context.arithmetic();
  const [length, here] = [quantities.lengthOf(base), conditions.at(node)];
  if (!length || !here) return;
  const position = quantities.of(index);
  const atMost = (small: Quantity, large: Quantity): boolean => prover.atMost(small, large, here);
  if (atMost(plus(position, 1n), length) && atMost(constant(0n), position)) context.facts?.inBounds.add(node);
  else if (mayObject && base.kind !== 'decay' && (atMost(length, position) || atMost(position, constant(-1n)))) {
    reportOutside(context, node, type);
  }
}

function reportOutside({ errors, solution }: FlowContext, node: IndexExpression, type: PointerType): void {
  const bound = solution.count(type.bound);
  const elements = `${showCount(bound)} element${bound.kind === 'constant' && bound.value === 1 ? '' : 's'}`;
  errors.push({
    code: 'bounds/out-of-range',
    at: spanOf(node),
    message: `${describe(node.index, 'this index')} is always outside ${describe(node.base, 'the array')}, which has ${elements}`,
    hint:
      node.base.kind === 'decay'
        ? 'indexes run from 0 to one less than the length'
        : 'indexes run from 0 to one less than the bound; use `?` for a pointer to more elements',
  });
}
