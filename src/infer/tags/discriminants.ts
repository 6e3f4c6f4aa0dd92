// Reads what a branch says about an integer field that lies beside a union.
import type { Guard } from '../../flow/cfg.js';
import { definitionsOf } from '../../flow/definitions.js';
import { constantValue } from '../../types/constant.js';
import { withoutConversions } from '../../types/query.js';
import type { BinaryOperator, CaseStatement, Expression, FunctionDefinition } from '../../types/tree.js';
import type { Field } from '../../types/type.js';
import { definitionCalled } from '../call-graph.js';
import type { Arguments, Key, Subject } from './subject.js';
import { complement, range, satisfying, unite, type ValueSet } from './value-set.js';

/** A field, or some of its bits, in one object. */
export interface Discriminant {
  readonly key: Key;
  readonly field: Field;
  readonly mask: bigint | undefined;
}

export interface Constraint extends Discriminant {
  readonly values: ValueSet;
}

/** Where an expression is read: in `fn` itself, or in a one-line function that it calls. */
interface Frame {
  readonly subject: Subject;
  readonly fn: FunctionDefinition;
  readonly args: Arguments | undefined;
  readonly depth: number;
}

const maxDepth = 6;
const mirrored: Partial<Record<BinaryOperator, BinaryOperator>> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

function fieldDiscriminant(subject: Subject, expression: Expression, args?: Arguments): Discriminant | undefined {
  if (expression.kind !== 'member' || expression.type.kind !== 'integer') return undefined;
  let whole: Expression = expression;
  while (whole.kind === 'member') whole = whole.object;
  const key = subject.unionsIn(whole.type).length > 0 ? subject.keyOf(expression, args) : undefined;
  return key === undefined ? undefined : { key, field: subject.canonicalField(expression.field), mask: undefined };
}

/** What a local was last set to, or what a one-line function returns. */
function expanded(frame: Frame, expression: Expression): [Frame, Expression] | undefined {
  const { subject, fn, args, depth } = frame;
  if (depth >= maxDepth) return undefined;
  if (expression.kind === 'name' && expression.variable.storage === 'automatic') {
    const definition = definitionsOf(fn).reaching(expression);
    return definition?.kind === 'assigned' && definition.value.kind !== 'list'
      ? [{ ...frame, depth: depth + 1 }, definition.value]
      : undefined;
  }
  const callee = expression.kind === 'call' ? definitionCalled(subject.program, expression) : undefined;
  const [only, ...rest] = callee?.body.statements ?? [];
  if (!callee || expression.kind !== 'call' || only?.kind !== 'return' || !only.value || rest.length > 0)
    return undefined;
  const given = callee.type.parameters.map((parameter, index) => {
    const argument = expression.args.at(index);
    return [parameter, argument && subject.keyOf(argument, args)] as const;
  });
  return [{ subject, fn: callee, args: new Map(given), depth: depth + 1 }, only.value];
}

function discriminantIn(frame: Frame, written: Expression): Discriminant | undefined {
  const expression = withoutConversions(written);
  if (expression.kind === 'binary' && expression.operator === '&') {
    const right = constantValue(expression.right);
    const mask = right ?? constantValue(expression.left);
    const masked = withoutConversions(right === undefined ? expression.right : expression.left);
    const inner = mask === undefined || masked.kind === 'binary' ? undefined : discriminantIn(frame, masked);
    return inner && { ...inner, mask };
  }
  const source = expanded(frame, expression);
  return source ? discriminantIn(...source) : fieldDiscriminant(frame.subject, expression, frame.args);
}

function compared(
  frame: Frame,
  operator: BinaryOperator,
  left: Expression,
  right: Expression,
  truth: boolean,
): Constraint[] {
  const constant = constantValue(right);
  const values = constant === undefined ? undefined : satisfying(operator, Number(constant));
  const discriminant = values && discriminantIn(frame, left);
  return discriminant ? [{ ...discriminant, values: truth ? values : complement(values) }] : [];
}

function constraintsOfTest(frame: Frame, written: Expression, truth: boolean): Constraint[] {
  const test = withoutConversions(written);
  const deeper = { ...frame, depth: frame.depth + 1 };
  if (frame.depth > maxDepth) return [];
  if (test.kind === 'unary' && test.operator === '!') return constraintsOfTest(deeper, test.operand, !truth);
  if (test.kind === 'binary' && (test.operator === '&&' || test.operator === '||')) {
    const [left, right] = [test.left, test.right].map((side) => constraintsOfTest(deeper, side, truth));
    if ((test.operator === '&&') === truth) return [...left, ...right];
    return left.flatMap((a) => {
      const b = right.find(({ key, mask }) => key === a.key && mask === a.mask);
      return b ? [{ ...a, values: unite(a.values, b.values) }] : [];
    });
  }
  if (test.kind === 'binary' && satisfying(test.operator, 0)) {
    const { operator, left, right } = test;
    return [
      ...compared(frame, operator, left, right, truth),
      ...compared(frame, mirrored[operator] ?? operator, right, left, truth),
    ];
  }
  const source = expanded(frame, test);
  if (source) return constraintsOfTest(...source, truth);
  const discriminant = discriminantIn(frame, test);
  return discriminant ? [{ ...discriminant, values: truth ? complement(range(0)) : range(0) }] : [];
}

function valuesOf({ value, through }: CaseStatement): ValueSet {
  const low = value && constantValue(value);
  return low === undefined ? [] : range(Number(low), Number((through && constantValue(through)) ?? low));
}

export function constraintsOf(subject: Subject, fn: FunctionDefinition, guard: Guard): Constraint[] {
  const frame: Frame = { subject, fn, args: undefined, depth: 0 };
  if (guard.kind === 'test') return constraintsOfTest(frame, guard.test, guard.truth);
  const discriminant = guard.kind === 'case' ? discriminantIn(frame, guard.statement.test) : undefined;
  if (guard.kind !== 'case' || !discriminant) return [];
  const values = guard.label?.value
    ? valuesOf(guard.label)
    : complement(unite(guard.statement.cases.flatMap(valuesOf)));
  return [{ ...discriminant, values }];
}

/** The two objects whose fields the branch shows to be equal, as after `if (a->kind != b->kind) return;`. */
export function equalityOf(subject: Subject, fn: FunctionDefinition, guard: Guard): readonly [Key, Key] | undefined {
  const test = guard.kind === 'test' ? withoutConversions(guard.test) : undefined;
  if (guard.kind !== 'test' || test?.kind !== 'binary' || test.operator !== (guard.truth ? '==' : '!='))
    return undefined;
  const [a, b] = [test.left, test.right].map((side) =>
    discriminantIn({ subject, fn, args: undefined, depth: 0 }, side),
  );
  return a && b && a.field === b.field && a.mask === b.mask ? [a.key, b.key] : undefined;
}
