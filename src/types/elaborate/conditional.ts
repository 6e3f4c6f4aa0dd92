// The type of `?:` is one that both arms convert to.
import type { Token } from '../../source/token.js';
import { commonType, isArithmetic } from '../arithmetic.js';
import { one, pointerTo, qualified, unqualified, voidType } from '../build.js';
import { isNullConstant } from '../query.js';
import type { ConditionalExpression, Expression } from '../tree.js';
import type { Count, PointerType, Type } from '../type.js';
import { type Context, type Mutable, someLock, someRegion } from './context.js';
import { adopt, convertAll } from './convert.js';
import { operandType } from './operators.js';
import { value } from './places.js';
import { meetHooks } from './plain-library.js';

interface Arm {
  readonly type: PointerType;
  /** A thin string, whose length only its terminator tells. */
  readonly isString: boolean;
}

function armOf(arm: Expression, type: PointerType): Arm {
  return { type, isString: type.form === 'thin' && type.zeroterm && arm.kind !== 'decay' };
}

function sameCount(a: Count, b: Count): boolean {
  if (a.kind === 'constant') return b.kind === 'constant' && a.value === b.value;
  return a === b || (a.kind === 'variable' && b.kind === 'variable' && a.variable === b.variable);
}

function joinPointers(context: Context, token: Token, first: Arm, second: Arm): PointerType {
  const a = first.type;
  const b = second.type;
  const to = b.to.kind === 'void' ? qualified(b.to, a.to) : qualified(a.to, b.to);
  if (a.form === 'raw' || b.form === 'raw') return pointerTo(to, { form: 'raw' });
  const notNull = a.notNull && b.notNull;
  if (to.kind === 'function') return pointerTo(to, { notNull });
  const region = a.region === b.region ? a.region : someRegion(context, token);
  const lock = a.lock === b.lock ? a.lock : someLock(context, token);
  const zeroterm = a.zeroterm && b.zeroterm;
  const hasString = first.isString || second.isString;
  const thinVoid = [a, b].some((type) => type.form === 'thin' && type.to.kind === 'void');
  if (thinVoid) return pointerTo(to, { notNull, region, lock });
  if (a.form === 'thin' && b.form === 'thin') {
    if (hasString && zeroterm) return pointerTo(to, { notNull, bound: one, zeroterm, region, lock });
    // A decayed array of characters would pass for a string if it stayed thin.
    if (sameCount(a.bound, b.bound) && !a.zeroterm && !b.zeroterm) {
      return pointerTo(to, { notNull, bound: a.bound, region, lock });
    }
  }
  return pointerTo(qualified(to, { isConst: hasString }), {
    form: 'fat',
    zeroterm: zeroterm && !hasString,
    region,
    lock,
  });
}

/** The type of a pointer arm whose other arm is null. */
function orNull(arm: Expression, type: PointerType): PointerType {
  const { to, form, bound, zeroterm, region, lock } = type;
  if (form === 'thin' && arm.kind === 'decay' && to.kind !== 'function') {
    return pointerTo(to, { form: 'fat', zeroterm, region, lock });
  }
  return type.notNull ? pointerTo(to, { form, bound, zeroterm, region, lock }) : unqualified(type);
}

function join(context: Context, then: Expression, otherwise: Expression): Type {
  const a = context.solver.resolve(operandType(then));
  const b = context.solver.resolve(operandType(otherwise));
  if (isArithmetic(a) && isArithmetic(b)) return commonType(a, b);
  if (a.kind === 'error' || b.kind === 'error') return a.kind === 'error' ? a : b;
  if (a.kind === 'void' || b.kind === 'void') return voidType;
  if (a.kind === 'variable' || b.kind === 'variable') return unqualified(a.kind === 'variable' ? a : b);
  if (a.kind === 'pointer' && (b.kind !== 'pointer' || isNullConstant(otherwise))) return orNull(then, a);
  if (b.kind === 'pointer' && (a.kind !== 'pointer' || isNullConstant(then))) return orNull(otherwise, b);
  if (a.kind !== 'pointer' || b.kind !== 'pointer') return unqualified(a);
  return joinPointers(context, then.first, armOf(then, a), armOf(otherwise, b));
}

export function conditional(
  context: Context,
  test: Expression,
  middle: Expression | undefined,
  end: Expression,
): Expression {
  const then = middle && value(context, middle);
  const otherwise = value(context, end);
  const arms = [then ?? test, otherwise];
  if (context.dialect) meetHooks(arms[0], otherwise);
  const node: Mutable<ConditionalExpression> = {
    kind: 'conditional',
    first: test.first,
    last: otherwise.last,
    type: voidType,
    test,
    then,
    otherwise,
  };
  const finish = (): void => {
    node.type = join(context, arms[0], otherwise);
    if (then) [node.then, node.otherwise] = convertAll(context, arms, [node.type, node.type]);
    else [node.otherwise] = convertAll(context, [otherwise], [node.type]);
  };

  const { allocations } = context;
  const typed = arms.find((arm) => !allocations.has(arm) && !isNullConstant(arm))?.type;
  if (allocations.size === 0 || !arms.some((arm) => allocations.has(arm))) finish();
  else if (typed) {
    if (typed.kind === 'pointer') for (const arm of arms) adopt(context, arm, typed);
    finish();
  } else {
    // As in `n ? malloc(n) : NULL`: only what the whole converts to can give the element type.
    node.type = join(context, arms[0], otherwise);
    allocations.set(node, (expected) => {
      if (expected) for (const arm of arms) adopt(context, arm, pointerTo(expected));
      finish();
    });
  }
  return node;
}
