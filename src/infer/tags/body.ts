// What a function's body does with a pointer parameter, and with an integer that may be its length.
import { commonType, isArithmetic } from '../../types/arithmetic.js';
import { unsignedType } from '../../types/build.js';
import { constantValue } from '../../types/constant.js';
import { sameShape } from '../../types/query.js';
import type {
  CallExpression,
  Expression,
  FunctionDefinition,
  Initialiser,
  NameExpression,
  Variable,
} from '../../types/tree.js';
import { type TreeNode, walk } from '../../types/walk.js';

export type PointerUse =
  /** `limit` is an expression that the index is below, or the index itself when that is a constant. */
  | { readonly kind: 'element'; readonly limit: Expression | undefined; readonly inclusive: boolean }
  /** `*p` or `p->f`. */
  | { readonly kind: 'first' }
  | { readonly kind: 'argument'; readonly call: CallExpression; readonly position: number }
  /** Makes another pointer, which has the same bounds. */
  | { readonly kind: 'derived' };

const comparisons: ReadonlySet<string> = new Set(['<', '<=', '>', '>=', '==', '!=']);

function isNonNegativeConstant(expression: Expression): boolean {
  return (constantValue(expression) ?? -1n) >= 0n;
}

export class Body {
  private readonly parents = new Map<TreeNode, TreeNode | undefined>();
  private readonly mentions = new Map<Variable, NameExpression[]>();
  private readonly initialisers = new Map<Variable, Initialiser | undefined>();
  private hasLabels = false;

  constructor(fn: FunctionDefinition) {
    walk(fn, (node, parent) => {
      this.parents.set(node, parent);
      this.hasLabels ||= node.kind === 'label';
      if (node.kind === 'declaration')
        for (const { variable, initialiser } of node.variables) this.initialisers.set(variable, initialiser);
      if (node.kind !== 'name') return;
      const earlier = this.mentions.get(node.variable);
      if (earlier) earlier.push(node);
      else this.mentions.set(node.variable, [node]);
    });
  }

  private usesOf(variable: Variable): { name: NameExpression; parent: TreeNode }[] {
    return (this.mentions.get(variable) ?? []).map((name) => ({ name, parent: this.parents.get(name)! }));
  }

  private changesOf(variable: Variable): TreeNode[] {
    return this.usesOf(variable)
      .filter(
        ({ name, parent }) =>
          parent.kind === 'increment' || parent.kind === 'asm' || (parent.kind === 'assign' && parent.target === name),
      )
      .map(({ parent }) => parent);
  }

  isFixed(variable: Variable): boolean {
    return !variable.addressTaken && !variable.type.isVolatile && this.changesOf(variable).length === 0;
  }

  private isWithin(node: TreeNode, ancestor: TreeNode): boolean {
    let part: TreeNode | undefined = node;
    while (part && part !== ancestor) part = this.parents.get(part);
    return part !== undefined;
  }

  /** The `n` of an enclosing `for (...; index < n; ...)` whose body leaves the index alone. */
  private loopLimit(index: Expression): Expression | undefined {
    if (
      index.kind !== 'name' ||
      index.variable.storage !== 'automatic' ||
      index.variable.addressTaken ||
      this.hasLabels
    )
      return undefined;
    for (
      let inner: TreeNode = index, outer = this.parents.get(inner);
      outer;
      inner = outer, outer = this.parents.get(outer)
    ) {
      if (outer.kind !== 'for' || outer.body !== inner) continue;
      const { test, body } = outer;
      if (
        test?.kind !== 'binary' ||
        test.operator !== '<' ||
        test.left.kind !== 'name' ||
        test.left.variable !== index.variable
      )
        continue;
      return this.changesOf(index.variable).some((change) => this.isWithin(change, body)) ? undefined : test.right;
    }
    return undefined;
  }

  private pointerUse(name: NameExpression, parent: TreeNode): PointerUse | undefined {
    const user = this.parents.get(parent);
    switch (parent.kind) {
      case 'index': {
        if (user?.kind === 'address') return { kind: 'derived' };
        const inclusive = constantValue(parent.index) !== undefined;
        return { kind: 'element', limit: inclusive ? parent.index : this.loopLimit(parent.index), inclusive };
      }
      case 'dereference':
        return { kind: user?.kind === 'address' ? 'derived' : 'first' };
      case 'binary':
        return parent.operator === '+' && parent.left === name ? { kind: 'derived' } : undefined;
      case 'convert':
        if (parent.type.kind !== 'pointer') return undefined;
        return user?.kind === 'call' && !parent.cast
          ? { kind: 'argument', call: user, position: user.args.indexOf(parent) }
          : { kind: 'derived' };
      default:
        return undefined;
    }
  }

  /** Absent if the pointer is moved, tested, or used in another way that a bounded thin one would not suit. */
  pointerUses(pointer: Variable): PointerUse[] | undefined {
    const uses = this.usesOf(pointer).map(({ name, parent }) => this.pointerUse(name, parent));
    return this.isFixed(pointer) && uses.every((use) => use !== undefined) ? uses : undefined;
  }

  /** A constant, an unsigned value, or a counter that starts at a constant and only goes up. */
  private isNonNegative(expression: Expression): boolean {
    if (isNonNegativeConstant(expression) || (expression.type.kind === 'integer' && expression.type.unsigned))
      return true;
    if (expression.kind !== 'name' || expression.variable.storage !== 'automatic' || expression.variable.addressTaken)
      return false;
    if (!sameShape(commonType(expression.type, expression.type), expression.type)) return false;
    const start = this.initialisers.get(expression.variable);
    if (start && (start.kind === 'list' || !isNonNegativeConstant(start))) return false;
    return this.changesOf(expression.variable).every((change) =>
      change.kind === 'assign'
        ? (change.operator ?? '+') === '+' && isNonNegativeConstant(change.value)
        : change.kind === 'increment' && change.operator === '++',
    );
  }

  private readsAlike(name: NameExpression, parent: TreeNode): boolean {
    switch (parent.kind) {
      case 'binary': {
        const other = parent.left === name ? parent.right : parent.left;
        if (!isArithmetic(other.type) || parent.operator === '&&' || parent.operator === '||') return true;
        if (comparisons.has(parent.operator) && this.isNonNegative(other)) return true;
        const keepsType = sameShape(commonType(name.type, other.type), commonType(unsignedType, other.type));
        return keepsType && parent.operator !== '<<' && parent.operator !== '>>' && parent.operator !== ',';
      }
      case 'call':
        return parent.instance.prototyped && parent.args.indexOf(name) < parent.instance.parameterTypes.length;
      case 'assign':
        return !parent.operator || parent.target.type.kind === 'float';
      case 'unary':
        return parent.operator === '!';
      case 'declaration':
        return !parent.specifiers.typeToken?.text.includes('auto_type');
      default:
        return ['convert', 'index', 'return', 'if', 'list', 'comprehension'].includes(parent.kind);
    }
  }

  /** Whether the parameter would give the same results as an `unsigned`, given that its value is an array's length. */
  suitsTag(length: Variable): boolean {
    const { type } = length;
    if (
      type.kind !== 'integer' ||
      type.enumeration ||
      !['int', 'long', 'long long'].includes(type.name) ||
      !this.isFixed(length)
    )
      return false;
    return (
      sameShape(type, unsignedType) || this.usesOf(length).every(({ name, parent }) => this.readsAlike(name, parent))
    );
  }
}
