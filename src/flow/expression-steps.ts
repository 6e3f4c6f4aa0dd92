// Turns expressions into steps and branches.
import { constantValue } from '../types/constant.js';
import { countedArray, evaluatedOperand, lengthsOf } from '../types/evaluated.js';
import { sizeOf } from '../types/layout.js';
import { calledName, isVariableLength } from '../types/query.js';
import type {
  Block,
  CallExpression,
  Comprehension,
  ConditionalExpression,
  Expression,
  Initialiser,
  InitialiserList,
} from '../types/tree.js';
import { type Builder, connect, newBlock } from './builder.js';
import { neverReturns, returnsTwice } from './calls.js';
import type { Access, BasicBlock } from './graph.js';

const UNEVALUATED = new Set([
  '__builtin_constant_p',
  '__builtin_classify_type',
  '__builtin_object_size',
  '__builtin_dynamic_object_size',
]);

/** Whether it makes no difference when the operand is evaluated. */
function isInert(operand: Initialiser, access: Access): boolean {
  switch (operand.kind) {
    case 'integer':
    case 'float':
    case 'string':
    case 'enum-constant':
    case 'null':
      return true;
    case 'offsetof':
      return operand.indexes.length === 0;
    case 'sizeof':
      return !isVariableLength(operand.of);
    case 'name':
      return access === 'write' || access === 'address';
    case 'member':
      return isInert(operand.object, access);
    case 'convert':
    case 'unary':
      return lengthsOf(operand).length === 0 && isInert(operand.operand, 'read');
    case 'decay':
      return isInert(operand.operand, 'address');
    default:
      return false;
  }
}

/** The argument of `__builtin_expect`, which is the call's value. */
function expected(expression: Expression): Expression | undefined {
  const isHint = expression.kind === 'call' && calledName(expression)?.variable.name === '__builtin_expect';
  if (!isHint || expression.args.length !== 2 || !isInert(expression.args[1], 'read')) return undefined;
  // On its way to `long`, a wider or floating value may become zero.
  const [value] = expression.args;
  return value.type.kind !== 'float' && (sizeOf(value.type) ?? 0) <= 8 ? value : undefined;
}

export class ExpressionSteps {
  constructor(
    private readonly graph: Builder,
    /** Builds the body of a statement expression. */
    private readonly block: (body: Block, to: Expression) => void,
  ) {}

  evaluate(expression: Initialiser, access: Access = 'read', whole = true): void {
    if (expression.kind === 'list') {
      this.unordered(
        expression,
        expression.items.map((item) => item.value),
      );
      this.graph.emit({ kind: 'list', list: expression });
      return;
    }
    this.lengths(lengthsOf(expression));
    this.operands(expression, access, whole);
    this.graph.emit({ kind: 'evaluate', expression, access, whole });
    if (expression.kind === 'call') this.afterCall(expression);
  }

  discard(value: Expression): void {
    // `(void)x` silences a warning about an unused variable, and reads nothing.
    if (value.kind === 'convert' && value.type.kind === 'void' && value.operand.kind === 'name') return;
    this.evaluate(value);
    this.graph.emit({ kind: 'discard', value });
  }

  lengths(lengths: readonly Expression[]): void {
    for (const length of lengths) this.discard(length);
  }

  /** Ends the current block with edges to `yes` and `no`. */
  branch(test: Expression, yes: BasicBlock, no: BasicBlock): void {
    const { graph } = this;
    const hinted = expected(test);
    if (hinted) return this.branch(hinted, yes, no);
    if (test.kind === 'unary' && test.operator === '!') return this.branch(test.operand, no, yes);
    if (test.kind === 'binary' && (test.operator === '&&' || test.operator === '||')) {
      const right = newBlock();
      if (test.operator === '&&') this.branch(test.left, right, no);
      else this.branch(test.left, yes, right);
      graph.start(right);
      return this.branch(test.right, yes, no);
    }
    if (test.kind === 'binary' && test.operator === ',') {
      this.discard(test.left);
      return this.branch(test.right, yes, no);
    }
    if (test.kind === 'binary' && (test.operator === '!=' || test.operator === '==')) {
      const { left, right } = test;
      if (right.kind === 'integer' && right.value === 0n && isLogical(left)) {
        return test.operator === '!=' ? this.branch(left, yes, no) : this.branch(left, no, yes);
      }
    }
    const constant = constantValue(test);
    if (constant !== undefined) return connect(graph.current, constant === 0n ? no : yes);
    this.evaluate(test);
    connect(graph.current, yes, { kind: 'test', test, truth: true });
    connect(graph.current, no, { kind: 'test', test, truth: false });
  }

  private operands(expression: Expression, access: Access, whole: boolean): void {
    switch (expression.kind) {
      case 'unary':
        // The parts of a complex number are lvalues.
        return this.evaluate(expression.operand, access);
      case 'numelts':
        return countedArray(expression.operand) ? undefined : this.evaluate(expression.operand);
      case 'dereference':
      case 'convert':
        return this.evaluate(expression.operand);
      case 'increment':
        return this.evaluate(expression.operand, 'update');
      case 'address':
      case 'decay':
        return this.evaluate(expression.operand, 'address');
      case 'member':
        return this.evaluate(expression.object, access, false);
      case 'tagcheck':
        return this.evaluate(expression.member.object, 'read', false);
      case 'selection':
        return this.evaluate(expression.chosen, access, whole);
      case 'va-arg':
        return this.evaluate(expression.list);
      case 'binary':
        if (expression.operator === '&&' || expression.operator === '||') {
          const after = newBlock();
          this.branch(expression, after, after);
          this.graph.start(after);
        } else if (expression.operator === ',') {
          this.discard(expression.left);
          this.evaluate(expression.right);
        } else this.unordered(expression, [expression.left, expression.right]);
        return;
      case 'assign':
        return this.unordered(
          expression,
          [expression.target, expression.value],
          expression.operator ? 'update' : 'write',
        );
      case 'index':
        return this.unordered(expression, [expression.base, expression.index]);
      case 'call':
        if (UNEVALUATED.has(calledName(expression)?.variable.name ?? '')) return;
        return this.unordered(expression, [expression.callee, ...expression.args]);
      case 'offsetof':
        this.unordered(expression, expression.indexes);
        for (const value of expression.indexes.toReversed()) this.graph.emit({ kind: 'discard', value });
        return;
      case 'spawn':
        return this.unordered(expression, expression.args);
      case 'conditional':
        return this.conditional(expression);
      case 'compound':
        return this.evaluate(expression.initialiser);
      case 'statement-expression':
        return this.block(expression.body, expression);
      case 'new': {
        const { handle, value } = expression;
        if (value.kind !== 'comprehension') return this.unordered(expression, handle ? [handle, value] : [value]);
        this.unordered(expression, handle ? [handle, value.count] : [value.count]);
        return this.comprehension(value);
      }
      case 'sizeof': {
        const operand = evaluatedOperand(expression);
        return operand && this.evaluate(operand, 'address');
      }
      case 'integer':
      case 'float':
      case 'string':
      case 'name':
      case 'enum-constant':
      case 'alignof':
      case 'label-address':
      case 'null':
      case 'nonlock':
      case 'heap-region':
      case 'newlock':
      case 'valueof':
      case 'error':
        return;
    }
  }

  private unordered(
    group: Expression | InitialiserList,
    operands: readonly Initialiser[],
    first: Access = 'read',
  ): void {
    const { graph } = this;
    const accessOf = (position: number): Access => (position === 0 ? first : 'read');
    const active = operands.filter((operand, position) => !isInert(operand, accessOf(position)));
    if (active.length < 2) {
      operands.forEach((operand, position) => this.evaluate(operand, accessOf(position)));
      return;
    }
    const depth = graph.depth++;
    operands.forEach((operand, position) => {
      graph.emit({ kind: 'unordered', phase: position === 0 ? 'open' : 'next', group, depth });
      this.evaluate(operand, accessOf(position));
    });
    graph.emit({ kind: 'unordered', phase: 'close', group, depth });
    graph.depth--;
  }

  private conditional(to: ConditionalExpression): void {
    const { graph } = this;
    const [yes, no, after] = [newBlock(), newBlock(), newBlock()];
    const { test, then } = to;
    if (then) {
      this.branch(test, yes, no);
      graph.start(yes);
      this.evaluate(then);
      graph.emit({ kind: 'yield', value: then, to });
    } else {
      // In `a ?: b` the test is the value, unless the other arm yields after it.
      this.evaluate(test);
      graph.emit({ kind: 'yield', value: test, to });
      connect(graph.current, yes, { kind: 'test', test, truth: true });
      connect(graph.current, no, { kind: 'test', test, truth: false });
      graph.start(yes);
    }
    connect(graph.current, after);
    graph.start(no);
    this.evaluate(to.otherwise);
    graph.emit({ kind: 'yield', value: to.otherwise, to });
    graph.enter(after);
  }

  private comprehension(comprehension: Comprehension): void {
    const { graph } = this;
    const head = graph.enter();
    graph.emit({ kind: 'declare', variable: comprehension.index });
    graph.emit({ kind: 'initialise', variable: comprehension.index, initialiser: undefined });
    connect(head, graph.start(), { kind: 'iterate', comprehension });
    this.evaluate(comprehension.element);
    graph.emit({ kind: 'discard', value: comprehension.element, stored: true });
    connect(graph.current, head);
    connect(head, graph.start());
  }

  private afterCall(call: CallExpression): void {
    if (returnsTwice(call)) this.graph.returnsTwice = true;
    if (neverReturns(call)) this.graph.start();
  }
}

/** Whether the expression's value is 0 or 1 according to a test that `branch` takes apart. */
function isLogical(expression: Expression): boolean {
  const inner = expected(expression) ?? expression;
  if (inner.kind === 'unary') return inner.operator === '!';
  return inner.kind === 'binary' && ['&&', '||', '==', '!=', '<', '<=', '>', '>='].includes(inner.operator);
}
