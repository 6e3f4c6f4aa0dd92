// Sizes that the program can see. A fat pointer makes its struct larger, which must not show in a test or in output.
// Each `sizeof` and `offsetof` is followed forward through arithmetic, variables and results to what uses it.
import type { Arithmetic, Global, Load, Measure, Value } from '../../ir/instructions.js';
import { computedFrom } from '../../ir/operands.js';
import type { Ir } from '../../ir/program.js';
import { constantOf, instructionsOf, spanOf, variableRead, withoutCasts } from '../../ir/query.js';
import type { Span } from '../../source/token.js';
import type { Expression, SizeofExpression, Variable } from '../../types/tree.js';
import { walk } from '../../types/walk.js';
import { groupBy } from '../../util/collections.js';
import type { Constraints } from './constraints.js';
import type { Cause } from './graph.js';
import { pinLayout } from './relate.js';
import type { Shape } from './shapes.js';

const comparisons: ReadonlySet<string> = new Set(['==', '!=', '<', '<=', '>', '>=']);

function observes(at: Span, how: string): Cause {
  return { code: 'bounds/observed-size', at, message: `this size is ${how}, so the layout must stay as it is in C` };
}

/** A quotient of two sizes counts elements, which stays the same. */
function carriesSize({ operator, operands }: Arithmetic): boolean {
  return (
    !comparisons.has(operator) &&
    operator !== '!' &&
    !(operator === '/' && operands.every((each) => withoutCasts(each).op === 'measure'))
  );
}

class Tracer {
  private loads: Map<Variable | Global | undefined, Value[]> | undefined;

  constructor(private readonly ir: Ir) {}

  private keyOf(variable: Variable | undefined): Variable | Global | undefined {
    return this.ir.globalOf(variable) ?? variable;
  }

  private loadsOf(variable: Variable): Value[] {
    const isCount = (load: Load): boolean => load.type.kind === 'integer' && load.place.kind === 'variable';
    this.loads ??= groupBy(
      this.ir.bodies.flatMap((body) => instructionsOf(body, 'load').filter(isCount)),
      (load) => this.keyOf(variableRead(load)),
    );
    return this.loads.get(this.keyOf(variable)) ?? [];
  }

  /** How the size is observed, if it is. */
  trace(size: Measure): string | undefined {
    const reached = new Set<Value>([size]);
    let [isPrinted, isUsed] = [false, false];
    for (const value of reached) {
      const { user } = value;
      if (!user || 'kind' in user) continue;
      const known = constantOf(value);
      const isLiteral = (other: Value): boolean =>
        !reached.has(other) &&
        (constantOf(other) ?? 0n) > 1n &&
        !computedFrom(other, (part) => 'op' in part && part.op === 'measure');
      if (user.op === 'cast' || user.op === 'select' || (user.op === 'arithmetic' && carriesSize(user)))
        reached.add(user);
      else if (user.op === 'arithmetic') {
        const isExact = known !== undefined || user.operator === '==' || user.operator === '!=';
        if (isExact && comparisons.has(user.operator) && user.operands.some(isLiteral)) return 'compared with a number';
      } else if ((user.op === 'store' || user.op === 'update') && user.place.kind === 'variable') {
        for (const load of this.loadsOf(user.place.variable)) reached.add(load);
      } else if (user.op === 'return') for (const call of user.position.body.owner.calls) reached.add(call);
      else if (user.op === 'call') {
        if (user.args.indexOf(value) >= user.signature.parameterTypes.length && user.signature.variadic) {
          if (known !== undefined) return 'printed';
          isPrinted = true;
        } else if (!user.library && user.args.some((other) => isLiteral(other) && constantOf(other) === known))
          return 'compared with a number';
        else isUsed = true;
      }
    }
    // A size that is also allocated is printed only to say that this failed.
    return isPrinted && !isUsed ? 'printed' : undefined;
  }
}

/** The sizes that are compared in a `_Static_assert`, the length of an array or the value of an enumerator. */
function comparedStatically(root: Expression): SizeofExpression[] {
  const found: SizeofExpression[] = [];
  const sizesOf = (side: Expression): SizeofExpression[] => {
    const sizes: SizeofExpression[] = [];
    walk(side, (node) => void (['sizeof', 'offsetof'].includes(node.kind) && sizes.push(node as SizeofExpression)));
    return sizes;
  };
  walk(root, (node) => {
    if (node.kind === 'binary' && comparisons.has(node.operator)) found.push(...sizesOf(node));
  });
  return found;
}

export function pinObserved(c: Constraints): void {
  const tracer = new Tracer(c.context.ir);
  for (const [size, shape] of c.measured) {
    const how = shape.kind === 'bits' ? undefined : tracer.trace(size);
    if (how) pinLayout(c, shape, observes(spanOf(size.node), how), false);
  }
  for (const { written } of c.program.units) {
    for (const size of written.detached.flatMap(comparedStatically)) {
      const shape = c.shapes.local(size.typeName?.type ?? size.of, Infinity, size.first);
      pinLayout(c, shape, observes(spanOf(size), 'asserted'), false);
    }
    for (const type of written.observed) {
      const at = type.kind === 'pointer' ? type.site?.token : undefined;
      if (at)
        keepCType(c, c.shapes.local(type, Infinity, at), {
          code: 'bounds/observed-size',
          at,
          message: 'the program chooses by this type',
        });
    }
  }
}

/** Neither bounds nor `const` may be added. */
function keepCType(c: Constraints, shape: Shape, cause: Cause): void {
  if (shape.kind !== 'pointer') return;
  shape.pointer.sharedWithC = true;
  shape.pointer.pin ??= cause;
  keepCType(c, shape.to, cause);
}
