// `new` and `rnew`. What they allocate depends on the pointer that the result converts to, which is read later.
import type { Token } from '../../source/token.js';
import { isArithmetic } from '../arithmetic.js';
import { arrayOf, errorType, heap, pointerTo, unqualified, voidType } from '../build.js';
import { isByteSized, isNullConstant } from '../query.js';
import type { Comprehension, Expression, NewExpression } from '../tree.js';
import type { Type } from '../type.js';
import { type Context, type Mutable, rejectOperand, someLock } from './context.js';
import { boxedView, convert } from './convert.js';
import { type Braces, initialiseList } from './initialise.js';
import { value } from './places.js';

/** Whether the value should become a `wanted`, rather than the pointer to it being converted. */
function becomes(context: Context, given: Expression, wanted: Type): boolean {
  if (context.solver.isOpen(wanted)) return false;
  if (isArithmetic(wanted)) return isArithmetic(given.type);
  if (wanted.kind !== 'pointer' && wanted.kind !== 'variable') return false;
  return given.type.kind === 'pointer' || isNullConstant(given);
}

function ownElementType(context: Context, sample: Expression | undefined, several: boolean): Type {
  if (!sample) return voidType;
  const { type } = sample;
  return several && type.kind === 'pointer' && type.form === 'thin'
    ? boxedView(context, type, sample.first)
    : unqualified(type);
}

function withValues(
  context: Context,
  contents: Expression | Braces | Comprehension,
): Expression | Braces | Comprehension {
  if (contents.kind === 'comprehension') return { ...contents, element: value(context, contents.element) };
  if (contents.kind !== 'braces') return value(context, contents);
  return contents;
}

function sampleOf(context: Context, contents: Expression | Braces | Comprehension): Expression | undefined {
  if (contents.kind === 'comprehension') return contents.element;
  if (contents.kind !== 'braces') return contents;
  const first = contents.entries[0]?.value;
  return first && first.kind !== 'braces' ? value(context, first) : undefined;
}

export function allocate(
  context: Context,
  first: Token,
  given: Expression | undefined,
  written: Expression | Braces | Comprehension,
): Expression {
  const { last } = written;
  const handle = given && value(context, given);
  if (handle && handle.type.kind !== 'handle') {
    return rejectOperand(context, { first, last }, handle, '`rnew` needs a region handle');
  }
  const region = handle?.type.kind === 'handle' ? handle.type.region : heap;
  const lock = someLock(context, first);
  const contents = withValues(context, written);
  const several = contents.kind === 'braces' || contents.kind === 'comprehension';
  const pointer = (element: Type): Type =>
    pointerTo(element, {
      form: several ? 'fat' : 'thin',
      notNull: !several,
      zeroterm: isByteSized(element),
      region,
      lock,
    });
  const sample = sampleOf(context, contents);
  const own = ownElementType(context, sample, several);

  const node: Mutable<NewExpression> = {
    kind: 'new',
    first,
    last,
    type: pointer(own),
    handle,
    value: { kind: 'error', first, last, type: errorType },
  };
  context.allocations.set(node, (expected) => {
    const isList = contents.kind === 'braces' && expected && !context.solver.isOpen(expected);
    let element = expected && (isList || (sample && becomes(context, sample, expected))) ? unqualified(expected) : own;
    if (element.kind === 'void') {
      const hint = 'assign or cast the result to a pointer of the type that you mean';
      context.report('type/unknown-argument', first, `nothing says which type this \`${first.text}\` allocates`, hint);
      element = errorType;
    }
    node.type = pointer(element);
    if (contents.kind === 'braces') node.value = initialiseList(context, arrayOf(element, undefined), contents);
    else if (contents.kind !== 'comprehension') node.value = convert(context, contents, element);
    else node.value = { ...contents, element: convert(context, contents.element, element) };
  });
  return node;
}
