// What a function's body does with a pointer parameter, and with an integer that may be its length.
import { valueAt } from '../../ir/alias.js';
import type { Body, Call, Instruction, Position, Value } from '../../ir/instructions.js';
import { forEachPlace } from '../../ir/operands.js';
import { constantOf, destinationOf, variableRead } from '../../ir/query.js';
import { commonType, isArithmetic } from '../../types/arithmetic.js';
import { unsignedType } from '../../types/build.js';
import { sameShape } from '../../types/query.js';
import type { Statement, Variable } from '../../types/tree.js';
import { walk } from '../../types/walk.js';
import { memoised } from '../../util/collections.js';

export type PointerUse =
  /** `limit` is a value that the index is below, or the index itself when that is a constant. */
  | { readonly kind: 'element'; readonly limit: Value | undefined; readonly inclusive: boolean }
  /** `*p` or `p->f`. */
  | { readonly kind: 'first' }
  | { readonly kind: 'argument'; readonly call: Call; readonly position: number }
  /** Makes another pointer, which has the same bounds. */
  | { readonly kind: 'derived' };

const comparisons: ReadonlySet<string> = new Set(['<', '<=', '>', '>=', '==', '!=']);

function isNonNegativeConstant(value: Value): boolean {
  return (constantOf(value) ?? -1n) >= 0n;
}

/** Compilers warn when a signed variable is compared with an unsigned one, and when that is tested for its sign. */
function gainsWarning(length: Value, other: Value, operator: string): boolean {
  const isSigned = ({ type }: Value): boolean => type.kind === 'integer' && !type.unsigned;
  const constant = constantOf(other);
  if (!isSigned(length) || constant === undefined) return isSigned(length) && isSigned(other);
  const signTests = length.id < other.id ? ['<', '>='] : ['>', '<='];
  return constant === 0n && signTests.includes(operator);
}

function liesIn(position: Position | undefined, statement: Statement): boolean {
  return position !== undefined && (position.statement === statement || liesIn(position.parent, statement));
}

export class Accesses {
  private readonly byVariable = new Map<Variable, Instruction[]>();
  private hasLabels = false;

  constructor(private readonly body: Body) {
    for (const each of body.instructions)
      forEachPlace(each, (place) => place.kind === 'variable' && this.of(place.variable).push(each));
    walk(body.node, ({ kind }) => void (this.hasLabels ||= kind === 'label'));
  }

  private of(variable: Variable): Instruction[] {
    return memoised(this.byVariable, variable, () => []);
  }

  private changesOf(variable: Variable): Instruction[] {
    return this.of(variable).filter(({ op }) => op !== 'load');
  }

  /** Absent if the variable may change. */
  private readsOfFixed(variable: Variable): Value[] | undefined {
    const all = this.of(variable);
    return !variable.addressTaken && !variable.type.isVolatile && all.every((each) => each.op === 'load')
      ? all
      : undefined;
  }

  /** The `n` of an enclosing `for (...; index < n; ...)` whose body leaves the index alone. */
  private loopLimit(index: Value): Value | undefined {
    const counter = variableRead(index);
    if (counter?.storage !== 'automatic' || counter.addressTaken || this.hasLabels) return undefined;
    for (let inner = index.position; inner.parent; inner = inner.parent) {
      const loop = inner.parent.statement;
      if (loop?.kind !== 'for' || loop.body !== inner.statement || loop.test?.kind !== 'binary') continue;
      const test = valueAt(this.body, loop.test);
      if (test?.op !== 'arithmetic' || test.operator !== '<' || variableRead(test.operands[0]) !== counter) continue;
      return this.changesOf(counter).some(({ position }) => liesIn(position, loop.body)) ? undefined : test.operands[1];
    }
    return undefined;
  }

  private pointerUse(read: Value): PointerUse | undefined {
    const { user } = read;
    if (user && 'kind' in user) {
      if (user.kind !== 'pointee') return undefined;
      if (!user.index) return { kind: 'first' };
      const inclusive = constantOf(user.index) !== undefined;
      return { kind: 'element', limit: inclusive ? user.index : this.loopLimit(user.index), inclusive };
    }
    if (user?.op === 'offset') return user.backwards ? undefined : { kind: 'derived' };
    if (destinationOf(read)?.kind !== 'pointer') return undefined;
    return user?.op === 'call'
      ? { kind: 'argument', call: user, position: user.args.indexOf(read) }
      : { kind: 'derived' };
  }

  /** Absent if the pointer is moved, tested, or used in another way that a bounded thin one would not suit. */
  pointerUses(pointer: Variable): PointerUse[] | undefined {
    const uses = this.readsOfFixed(pointer)?.map((read) => this.pointerUse(read));
    return uses?.every((use) => use !== undefined) ? uses : undefined;
  }

  /** A constant, an unsigned value, or a counter that starts at a constant and only goes up. */
  private isNonNegative(value: Value): boolean {
    const { type } = value;
    if (isNonNegativeConstant(value) || (type.kind === 'integer' && type.unsigned)) return true;
    const counter = variableRead(value);
    if (counter?.storage !== 'automatic' || counter.addressTaken || !sameShape(commonType(type, type), type))
      return false;
    return this.changesOf(counter).every((change) =>
      change.op === 'update'
        ? change.operator === '+' && (!change.operand || isNonNegativeConstant(change.operand))
        : change.op === 'store' && isNonNegativeConstant(change.value),
    );
  }

  private readsAlike(read: Value): boolean {
    const { user, position } = read;
    if (!user) return position.statement?.kind === 'if';
    if ('kind' in user) return true;
    switch (user.op) {
      case 'arithmetic': {
        const { operator, operands } = user;
        const other = operands.find((each) => each !== read);
        if (!other) return operator === '!';
        if (!isArithmetic(other.type) || operator === '&&' || operator === '||') return true;
        if (comparisons.has(operator) && this.isNonNegative(other) && !gainsWarning(read, other, operator)) return true;
        const keepsType = sameShape(commonType(read.type, other.type), commonType(unsignedType, other.type));
        return keepsType && operator !== '<<' && operator !== '>>';
      }
      case 'call':
        return destinationOf(read) !== undefined;
      case 'update':
        return user.type.kind === 'float';
      case 'store':
        return user.node.kind !== 'declaration' || !user.node.specifiers.typeToken?.text.includes('auto_type');
      default:
        return user.op === 'cast' || user.op === 'offset' || user.op === 'return';
    }
  }

  /** Whether the parameter would give the same results as an `unsigned`, given that its value is an array's length. */
  suitsTag(length: Variable): boolean {
    const { type } = length;
    const isWide = type.kind === 'integer' && !type.enumeration && ['int', 'long', 'long long'].includes(type.name);
    const reads = isWide ? this.readsOfFixed(length) : undefined;
    return reads !== undefined && (sameShape(type, unsignedType) || reads.every((read) => this.readsAlike(read)));
  }
}
