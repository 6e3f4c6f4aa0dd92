// Reads what a branch says about an integer field that lies beside a union.
import type { Guard } from '../../flow/cfg.js';
import { definitionOf, valueAt } from '../../ir/alias.js';
import type { Value } from '../../ir/instructions.js';
import { constantOf, rootOf, withoutCasts } from '../../ir/query.js';
import { constantValue } from '../../types/constant.js';
import type { CaseStatement } from '../../types/tree.js';
import type { Field } from '../../types/type.js';
import type { Arguments, Key, Subject } from './subject.js';
import { complement, type Operator, range, satisfying, unite, type ValueSet } from './value-set.js';

/** A field, or some of its bits, in one object. */
export interface Discriminant {
  readonly key: Key;
  readonly field: Field;
  readonly mask: bigint | undefined;
}

export interface Constraint extends Discriminant {
  readonly values: ValueSet;
}

/** Where a value is read: in the function itself, or in a one-line function that it calls. */
interface Frame {
  readonly subject: Subject;
  readonly args: Arguments | undefined;
  readonly depth: number;
}

const maxDepth = 6;
const mirrored: Partial<Record<Operator, Operator>> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

function fieldDiscriminant({ subject, args }: Frame, value: Value): Discriminant | undefined {
  if (value.op !== 'load' || value.place.kind !== 'member' || value.type.kind !== 'integer') return undefined;
  const key = subject.unionsIn(rootOf(value.place).type).length > 0 ? subject.keyOf(value, args) : undefined;
  return key === undefined ? undefined : { key, field: subject.canonicalField(value.place.field), mask: undefined };
}

/** What a local was last set to, or what a one-line function returns. */
function expanded({ subject, args, depth }: Frame, value: Value): [Frame, Value] | undefined {
  if (depth >= maxDepth) return undefined;
  if (value.op === 'load') {
    const isLocal = value.place.kind === 'variable' && value.place.variable.storage === 'automatic';
    const definition = isLocal ? definitionOf(value) : undefined;
    const source = definition?.kind === 'assigned' ? valueAt(value.position.body, definition.value) : undefined;
    return source && [{ subject, args, depth: depth + 1 }, source];
  }
  if (value.op !== 'call') return undefined;
  const { fn, instructions } = subject.ir.bodyCalled(value) ?? {};
  const last = instructions?.at(-1);
  if (last?.op !== 'return' || !last.value || fn?.body.statements[0] !== last.node) return undefined;
  const given = fn.type.parameters.map(
    (parameter, index) => [parameter, value.args[index] && subject.keyOf(value.args[index], args)] as const,
  );
  return [{ subject, args: new Map(given), depth: depth + 1 }, last.value];
}

function discriminantIn(frame: Frame, written: Value): Discriminant | undefined {
  const value = withoutCasts(written);
  if (value.op === 'arithmetic' && value.operator === '&') {
    const [left, right] = value.operands;
    const mask = constantOf(right) ?? constantOf(left);
    const masked = withoutCasts(constantOf(right) === undefined ? right : left);
    const inner = mask === undefined || masked.op === 'arithmetic' ? undefined : discriminantIn(frame, masked);
    return inner && { ...inner, mask };
  }
  const source = expanded(frame, value);
  return source ? discriminantIn(...source) : fieldDiscriminant(frame, value);
}

function constraintsOfTest(frame: Frame, written: Value, truth: boolean): Constraint[] {
  if (frame.depth > maxDepth) return [];
  const test = withoutCasts(written);
  const constrain = (value: Value, values: ValueSet | undefined): Constraint[] => {
    const discriminant = values && discriminantIn(frame, value);
    return discriminant ? [{ ...discriminant, values: truth ? values : complement(values) }] : [];
  };
  if (test.op === 'arithmetic') {
    const { operator, operands } = test;
    const deeper = { ...frame, depth: frame.depth + 1 };
    if (operator === '!') return constraintsOfTest(deeper, operands[0], !truth);
    if (operator === '&&' || operator === '||') {
      const [left, right] = operands.map((side) => constraintsOfTest(deeper, side, truth));
      if ((operator === '&&') === truth) return [...left, ...right];
      return left.flatMap((a) => {
        const b = right.find(({ key, mask }) => key === a.key && mask === a.mask);
        return b ? [{ ...a, values: unite(a.values, b.values) }] : [];
      });
    }
    if (satisfying(operator, 0)) {
      return [operator, mirrored[operator] ?? operator].flatMap((comparison, side) => {
        const constant = constantOf(operands[1 - side]);
        return constant === undefined ? [] : constrain(operands[side], satisfying(comparison, Number(constant)));
      });
    }
  }
  const source = expanded(frame, test);
  return source ? constraintsOfTest(...source, truth) : constrain(test, complement(range(0)));
}

function valuesOf({ value, through }: CaseStatement): ValueSet {
  const low = value && constantValue(value);
  return low === undefined ? [] : range(Number(low), Number((through && constantValue(through)) ?? low));
}

/** `tested` is the value that the guard looks at. */
export function constraintsOf(subject: Subject, guard: Guard, tested: Value): Constraint[] {
  const frame: Frame = { subject, args: undefined, depth: 0 };
  if (guard.kind === 'test') return constraintsOfTest(frame, tested, guard.truth);
  const discriminant = discriminantIn(frame, tested);
  if (guard.kind !== 'case' || !discriminant) return [];
  const { label, statement } = guard;
  const values = label?.value ? valuesOf(label) : complement(unite(statement.cases.flatMap(valuesOf)));
  return [{ ...discriminant, values }];
}

/** The two objects whose fields the branch shows to be equal, as after `if (a->kind != b->kind) return;`. */
export function equalityOf(subject: Subject, guard: Guard, tested: Value): readonly [Key, Key] | undefined {
  const test = withoutCasts(tested);
  if (guard.kind !== 'test' || test.op !== 'arithmetic' || test.operator !== (guard.truth ? '==' : '!='))
    return undefined;
  const [a, b] = test.operands.map((side) => discriminantIn({ subject, args: undefined, depth: 0 }, side));
  return a && b && a.field === b.field && a.mask === b.mask ? [a.key, b.key] : undefined;
}
