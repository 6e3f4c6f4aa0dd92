// Integer expressions as mathematical quantities. C's arithmetic wraps, so a sum is an atom of its own, and equals
// its operand plus a constant only where the prover can show that it fits its type.
import { type Definition, type Definitions, definitionsOf } from '../../flow/definitions.js';
import type { BasicBlock, Cfg, Edge } from '../../flow/graph.js';
import { asInteger, commonType, integerBytes, promoted, wrapped } from '../../types/arithmetic.js';
import { sizeType, unsignedType } from '../../types/build.js';
import { operandType as elaboratedType } from '../../types/elaborate/operators.js';
import { constantValue } from '../../types/constant.js';
import { countedArray } from '../../types/evaluated.js';
import { bitFieldOf, promotesExactly } from '../../types/exact.js';
import { sizeOf } from '../../types/layout.js';
import { sameShape } from '../../types/query.js';
import type { BinaryOperator, Expression, Initialiser } from '../../types/tree.js';
import type { Count, IntegerType, Type, TypeVariable } from '../../types/type.js';

export interface Range {
  readonly min: bigint;
  readonly max: bigint;
}

/** An integer that does not change while the place that computes it dominates. Compared by identity. */
export interface Atom extends Range {
  readonly id: number;
  /** Where it is computed. Absent for one that is fixed throughout the call. */
  readonly block: BasicBlock | undefined;
  /** It is this quantity, wrapped into its range. */
  readonly wraps?: Quantity;
  readonly remainder?: { readonly dividend: Quantity; readonly divisor: Quantity };
  /** It is one of these, according to the way by which control came to `block`. */
  readonly choices?: () => readonly { readonly quantity: Quantity; readonly by: Edge | Expression }[];
}

export interface Quantity {
  readonly atom: Atom;
  readonly offset: bigint;
}

export const ZERO: Atom = { id: 0, min: 0n, max: 0n, block: undefined };

export function constant(value: bigint): Quantity {
  return { atom: ZERO, offset: value };
}

export function plus({ atom, offset }: Quantity, more: bigint): Quantity {
  return { atom, offset: offset + more };
}

export function rangeOf({ atom, offset }: Quantity): Range {
  return { min: atom.min + offset, max: atom.max + offset };
}

/** A `_Bool` in memory can be given any byte. */
function typeRange({ name, unsigned }: IntegerType): Range {
  const size = 1n << BigInt(8 * integerBytes[name]);
  return unsigned ? { min: 0n, max: size - 1n } : { min: -size / 2n, max: size / 2n - 1n };
}

function within(inner: Range, outer: Range): boolean {
  return inner.min >= outer.min && inner.max <= outer.max;
}

/** The type that an operand takes part in arithmetic as. It has none where compilers disagree. */
export function operandType(expression: Expression): IntegerType | undefined {
  return promotesExactly(expression) ? asInteger(elaboratedType(expression)) : undefined;
}

/** What a value of any integer type lies in. */
const ANY_INTEGER: Range = { min: -(1n << 127n), max: (1n << 128n) - 1n };

export function sharedType(left: Expression, right: Expression): IntegerType | undefined {
  const [a, b] = [operandType(left), operandType(right)];
  return a && b && asInteger(commonType(a, b));
}

/** Whether a pointer reaches as many elements of one type as of the other. A length that varies has no one width. */
export function sameWidth(a: Type, b: Type): boolean {
  return sizeOf(a) !== undefined && sizeOf(a) === sizeOf(b) && sameShape(a, b);
}

/** Chains of definitions longer than this are cut, which only loses precision. */
const MAX_DEPTH = 64;

export class Quantities {
  private readonly definitions: Definitions;
  private readonly blocks = new Map<object, BasicBlock>();
  private readonly known = new Map<object, Quantity>();
  private readonly sums = new Map<string, Atom>();
  private readonly lengths = new Map<Definition, Quantity>();
  private atoms = 1;
  private depth = 0;

  constructor(
    cfg: Cfg,
    private readonly solved: (count: Count) => Count,
  ) {
    this.definitions = definitionsOf(cfg.fn);
    for (const block of cfg.blocks) {
      for (const step of block.steps) {
        if (step.kind === 'let') for (const opened of step.statement.opened) this.blocks.set(opened, block);
        if (step.kind !== 'evaluate' && step.kind !== 'initialise') continue;
        const maker = step.kind === 'evaluate' ? step.expression : step.variable;
        this.blocks.set(maker, block);
        const definition = this.definitions.madeBy(maker);
        if (definition) this.blocks.set(definition, block);
      }
    }
  }

  /** Absent for a count that may differ from one evaluation to the next, such as an unopened existential's. */
  ofCount(written: Count): Quantity | undefined {
    const count = this.solved(written);
    if (count.kind === 'constant') return constant(BigInt(count.value));
    if (count.kind !== 'variable' || !this.isFixed(count.variable)) return undefined;
    return this.remember(count.variable, () => this.fresh(typeRange(unsignedType), count.variable));
  }

  of(expression: Expression): Quantity {
    return this.remember(expression, () => {
      const range = typeRange(asInteger(expression.type) ?? sizeType);
      if (!promotesExactly(expression)) return this.fresh(bitFieldOf(expression) ? range : ANY_INTEGER, expression);
      if (this.depth > MAX_DEPTH) return this.fresh(range, expression);
      this.depth++;
      const quantity = this.compute(expression, range);
      this.depth--;
      return quantity ?? this.fresh(range, expression);
    });
  }

  ofDefinition(definition: Definition): Quantity | undefined {
    const type = asInteger(definition.variable.type);
    // Two reads of an uninitialised variable need not agree.
    if (!type || definition.kind === 'uninitialised') return undefined;
    return this.remember(definition, () => {
      if (definition.kind === 'assigned' && definition.value.kind !== 'list' && asInteger(definition.value.type)) {
        return this.converted(this.of(definition.value), type);
      }
      const updated = definition.kind === 'updated' ? this.afterUpdate(definition.by, type) : undefined;
      if (definition.kind !== 'merge') return updated ?? this.fresh(typeRange(type), definition);
      const choices: Atom['choices'] = () =>
        definition.inputs.map(({ edge, definition: input }) => ({
          quantity: this.ofDefinition(input) ?? this.atom({ ...typeRange(type), block: edge.from }),
          by: edge,
        }));
      return this.atom({ ...typeRange(type), block: definition.at, choices });
    });
  }

  /** The quantity as a value of the type. */
  converted(quantity: Quantity, type: IntegerType): Quantity {
    const { atom, offset } = quantity;
    if (atom === ZERO) return constant(wrapped(offset, type));
    const range = type.name === 'bool' ? { min: 0n, max: 1n } : typeRange(type);
    if (within(rangeOf(quantity), range)) return quantity;
    const key = `${atom.id} ${offset} ${range.max}`;
    const sum = this.sums.get(key) ?? this.atom({ ...range, block: atom.block, wraps: quantity }).atom;
    this.sums.set(key, sum);
    return { atom: sum, offset: 0n };
  }

  /** How many elements a pointer reaches at least, if anything could be known of that. */
  lengthOf(pointer: Initialiser, depth = 0): Quantity | undefined {
    const { type } = pointer;
    if (type.kind !== 'pointer' || type.form === 'raw' || depth > MAX_DEPTH) return undefined;
    if (type.form === 'thin') return this.ofCount(type.bound);
    if (pointer.kind === 'convert') {
      const from = pointer.operand.type;
      const keepsLength = from.kind === 'pointer' && (from.form === 'fat' || pointer.operand.kind === 'decay');
      return keepsLength && sameWidth(from.to, type.to) ? this.lengthOf(pointer.operand, depth + 1) : undefined;
    }
    const definition = pointer.kind === 'name' ? this.definitions.reaching(pointer) : undefined;
    if (!definition) return undefined;
    const copied = definition.kind === 'assigned' ? this.lengthOf(definition.value, depth + 1) : undefined;
    return this.lengths.get(definition) ?? copied;
  }

  private isFixed(variable: TypeVariable): boolean {
    return variable.binder === 'function' || this.blocks.has(variable);
  }

  private remember(key: object, compute: () => Quantity): Quantity {
    const quantity = this.known.get(key) ?? compute();
    this.known.set(key, quantity);
    return quantity;
  }

  private atom(traits: Omit<Atom, 'id'>): Quantity {
    return { atom: { ...traits, id: this.atoms++ }, offset: 0n };
  }

  private fresh(range: Range, maker: object): Quantity {
    return this.atom({ ...range, block: this.blocks.get(maker) });
  }

  private compute(expression: Expression, range: Range): Quantity | undefined {
    const type = asInteger(expression.type);
    if (!type) return undefined;
    if (expression.type.kind === 'tag') return this.ofCount(expression.type.count);
    switch (expression.kind) {
      case 'name': {
        const definition = this.definitions.reaching(expression);
        return definition && this.ofDefinition(definition);
      }
      case 'valueof':
        return this.ofCount(expression.count);
      case 'numelts':
        return this.numelts(expression, expression.operand, range);
      case 'convert':
        return asInteger(expression.operand.type) ? this.converted(this.of(expression.operand), type) : undefined;
      case 'selection':
        return this.of(expression.chosen);
      case 'increment':
      case 'assign': {
        if (expression.kind === 'increment' && !expression.prefix) return this.of(expression.operand);
        const definition = this.definitions.madeBy(expression);
        return definition && this.ofDefinition(definition);
      }
      case 'binary':
        if (expression.operator === ',') return this.of(expression.right);
        return this.arithmetic(expression, expression.operator, expression.left, expression.right);
      case 'conditional': {
        const { then, otherwise } = expression;
        if (!then) return undefined;
        const choices: Atom['choices'] = () =>
          [then, otherwise].map((arm) => ({ quantity: this.converted(this.of(arm), type), by: arm }));
        return this.atom({ ...range, block: this.blocks.get(expression), choices });
      }
      default: {
        const value = constantValue(expression);
        return value === undefined ? undefined : constant(value);
      }
    }
  }

  private numelts(expression: Expression, operand: Expression, range: Range): Quantity | undefined {
    const array = countedArray(operand) ?? operand.type;
    if (array.kind === 'array') return array.length === undefined ? undefined : constant(BigInt(array.length));
    if (array.kind !== 'pointer') return undefined;
    if (array.form === 'thin') return array.notNull && !array.zeroterm ? this.ofCount(array.bound) : undefined;
    const definition = operand.kind === 'name' ? this.definitions.reaching(operand) : undefined;
    if (!definition || definition.kind === 'uninitialised') return undefined;
    const block = definition.kind === 'merge' ? definition.at : this.blocks.get(definition);
    const isPlaced = block !== undefined || definition.kind === 'parameter';
    if (!isPlaced) return this.fresh(range, expression);
    const length = this.lengths.get(definition) ?? this.atom({ ...range, block });
    this.lengths.set(definition, length);
    return length;
  }

  private afterUpdate(update: Expression, type: IntegerType): Quantity | undefined {
    if (update.kind === 'increment') {
      return this.converted(plus(this.of(update.operand), update.operator === '++' ? 1n : -1n), type);
    }
    if (update.kind !== 'assign' || !update.operator) return undefined;
    const result = this.arithmetic(update, update.operator, update.target, update.value);
    return result && this.converted(result, type);
  }

  private arithmetic(
    at: Expression,
    operator: BinaryOperator,
    left: Expression,
    right: Expression,
  ): Quantity | undefined {
    if (['<', '<=', '>', '>=', '==', '!=', '&&', '||'].includes(operator)) return this.fresh({ min: 0n, max: 1n }, at);
    const shifts = operator === '<<' || operator === '>>';
    const shifted = shifts && asInteger(right.type) ? operandType(left) : undefined;
    const type = shifts ? shifted && asInteger(promoted(shifted)) : sharedType(left, right);
    if (!type) return undefined;
    const a = this.converted(this.of(left), type);
    const b = shifts ? this.of(right) : this.converted(this.of(right), type);
    if (operator === '+' && a.atom === ZERO) return this.converted(plus(b, a.offset), type);
    if (b.atom === ZERO && (operator === '+' || operator === '-')) {
      return this.converted(plus(a, operator === '+' ? b.offset : -b.offset), type);
    }
    const value = a.atom === ZERO && b.atom === ZERO && at.kind === 'binary' ? constantValue(at) : undefined;
    if (value !== undefined) return constant(value);
    const whole = typeRange(type);
    const estimate = resultRange(operator, rangeOf(a), rangeOf(b), BigInt(8 * integerBytes[type.name]));
    const range = estimate && within(estimate, whole) ? estimate : whole;
    const remainder = operator === '%' ? { dividend: a, divisor: b } : undefined;
    return this.atom({ ...range, block: this.blocks.get(at), remainder });
  }
}

/** The range of an operation's exact result. */
function resultRange(operator: BinaryOperator, a: Range, b: Range, bits: bigint): Range | undefined {
  const natural = a.min >= 0n && b.min >= 0n;
  switch (operator) {
    case '+':
      return { min: a.min + b.min, max: a.max + b.max };
    case '-':
      return { min: a.min - b.max, max: a.max - b.min };
    case '*':
      return natural ? { min: a.min * b.min, max: a.max * b.max } : undefined;
    case '/':
      return natural && b.min > 0n ? { min: a.min / b.max, max: a.max / b.min } : undefined;
    case '%':
      return b.min > 0n ? { min: a.min >= 0n ? 0n : 1n - b.max, max: b.max - 1n } : undefined;
    case '&':
      if (natural) return { min: 0n, max: a.max < b.max ? a.max : b.max };
      return a.min >= 0n ? { min: 0n, max: a.max } : b.min >= 0n ? { min: 0n, max: b.max } : undefined;
    case '>>':
      return natural && b.max < bits ? { min: a.min >> b.max, max: a.max >> b.min } : undefined;
    case '<<':
      return natural && b.max < bits ? { min: a.min << b.min, max: a.max << b.max } : undefined;
    default:
      return undefined;
  }
}
