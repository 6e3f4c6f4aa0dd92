// Builds a function's control-flow graph, at the grain of single expression nodes.
import { lengthsIn, lengthsOfVariable } from '../types/evaluated.js';
import type {
  Block,
  CaseStatement,
  Declaration,
  Expression,
  ForStatement,
  FunctionDefinition,
  Initialiser,
  Statement,
  Variable,
} from '../types/tree.js';
import { Builder, connect, newBlock } from './builder.js';
import { ExpressionSteps } from './expression-steps.js';
import type { BasicBlock, Cfg, Edge, Guard, StatementOf, Step } from './graph.js';

export type { Access, BasicBlock, Cfg, Edge, Evaluation, Guard, StatementOf, Step } from './graph.js';

/** A block, `for` or `sync`: something that a jump may have to leave. */
interface Scope {
  readonly parent: Scope | undefined;
  readonly depth: number;
  readonly statement: Block | ForStatement | StatementOf<'sync'>;
  readonly variables: Variable[];
}

interface Target {
  readonly block: BasicBlock;
  readonly scope: Scope | undefined;
}

/** A jump whose label may come later. Without a label it is a computed `goto`. */
interface Jump extends Target {
  readonly statement: Statement;
  readonly label: string | undefined;
}

const graphs = new WeakMap<FunctionDefinition, Cfg>();

export function cfgOf(fn: FunctionDefinition): Cfg {
  let cfg = graphs.get(fn);
  if (!cfg) graphs.set(fn, (cfg = new StatementSteps(fn).build()));
  return cfg;
}

/** For a pass that visits each function once. A graph is as large as its function's tree. */
export function forgetCfg(fn: FunctionDefinition): void {
  graphs.delete(fn);
}

class StatementSteps {
  private readonly graph: Builder;
  private readonly expressions: ExpressionSteps;
  private scope: Scope | undefined;
  private breakTo: Target | undefined;
  private continueTo: Target | undefined;
  private dispatch: (Target & { readonly statement: StatementOf<'switch'> }) | undefined;
  private skipsDeclarations = false;
  /** `__label__` lets several labels share a name. */
  private readonly labels = new Map<string, Target[]>();
  private readonly statics: Declaration[] = [];
  private readonly jumps: Jump[] = [];
  private readonly cases = new Map<CaseStatement, { block: BasicBlock; of: StatementOf<'switch'> }>();

  constructor(private readonly fn: FunctionDefinition) {
    this.graph = new Builder(!fn.dialect || fn.unsafe !== undefined);
    this.expressions = new ExpressionSteps(this.graph, (body, to) => this.block(body, to));
  }

  build(): Cfg {
    const { graph, fn } = this;
    for (const parameter of fn.type.parameters) this.expressions.lengths(lengthsIn(parameter.type));
    // The body's variables outlast the closing brace's `return` step, as they do any other.
    this.scope = { parent: undefined, depth: 0, statement: fn.body, variables: [] };
    for (const statement of fn.body.statements) this.statement(statement);
    graph.emit({ kind: 'return', statement: undefined });
    const end = graph.current;
    this.resolveJumps();
    markReachable(graph.blocks);
    const blocks = graph.blocks.flatMap((block) => [...funnel(block), block]);
    blocks.forEach((block, index) => (block.index = index));
    return {
      fn,
      blocks,
      cases: this.cases,
      end,
      statics: this.statics,
      skipsDeclarations: this.skipsDeclarations || this.jumps.length > 0,
      returnsTwice: graph.returnsTwice,
    };
  }

  private statement(statement: Statement): void {
    const { graph, expressions } = this;
    switch (statement.kind) {
      case 'declaration':
        return this.declaration(statement);
      case 'block':
        return this.block(statement, undefined);
      case 'expression':
        return expressions.discard(statement.expression);
      case 'let':
        expressions.evaluate(statement.value);
        for (const { variable } of statement.bindings) this.define(variable, undefined);
        return graph.emit({ kind: 'let', statement });
      case 'region':
        return this.define(statement.handle, undefined);
      case 'if':
        return this.choice(statement);
      case 'while':
        return this.loop(statement.test, statement.body, undefined);
      case 'do':
        return this.doLoop(statement.body, statement.test);
      case 'for':
        return this.within(statement, () => {
          if (statement.init?.kind === 'declaration') this.declaration(statement.init);
          else if (statement.init) expressions.discard(statement.init);
          this.loop(statement.test, statement.body, statement.step);
        });
      case 'switch':
        return this.switch(statement);
      case 'case':
        this.caseLabel(statement);
        return this.statement(statement.body);
      case 'label':
        this.label(statement.label);
        return this.statement(statement.body);
      case 'goto':
        return this.goto(statement, statement.label);
      case 'computed-goto':
        expressions.discard(statement.target);
        return this.goto(statement, undefined);
      case 'break':
        return this.jump(this.breakTo);
      case 'continue':
        return this.jump(this.continueTo);
      case 'return':
        if (statement.value) expressions.evaluate(statement.value);
        for (const step of exits(this.scope, undefined)) if (step.kind === 'release') graph.emit(step);
        graph.emit({ kind: 'return', statement });
        return void graph.start();
      case 'fallthru':
        return graph.emit({ kind: 'fallthru', statement });
      case 'empty':
        // The only attribute that stands as a statement is `fallthrough`.
        if (/^(?:__attribute|\[)/.test(statement.first.text)) graph.emit({ kind: 'fallthru', statement });
        return;
      case 'asm':
        return this.asm(statement);
      case 'sync':
        expressions.evaluate(statement.lock);
        graph.emit({ kind: 'acquire', statement });
        return this.within(statement, () => this.statement(statement.body));
    }
  }

  private within(statement: Scope['statement'], build: () => void): void {
    const parent = this.scope;
    this.scope = { parent, depth: (parent?.depth ?? 0) + 1, statement, variables: [] };
    build();
    this.graph.current.steps.push(...exits(this.scope, parent));
    this.scope = parent;
  }

  /** `to` is the statement expression whose body this is. */
  private block(block: Block, to: Expression | undefined): void {
    const { graph } = this;
    const entersUnsafe = block.unsafe !== undefined && !graph.unsafe;
    if (entersUnsafe) {
      graph.unsafe = true;
      graph.enter();
    }
    this.within(block, () => {
      for (const statement of block.statements) {
        if (to && statement === block.statements.at(-1)) this.result(statement, to);
        else this.statement(statement);
      }
    });
    if (entersUnsafe) {
      graph.unsafe = false;
      graph.enter();
    }
  }

  /** The last statement of a statement expression gives it its value, even after a label. */
  private result(statement: Statement, to: Expression): void {
    if (statement.kind === 'label') {
      this.label(statement.label);
      this.result(statement.body, to);
    } else if (statement.kind === 'expression') {
      this.expressions.evaluate(statement.expression);
      this.graph.emit({ kind: 'yield', value: statement.expression, to });
    } else this.statement(statement);
  }

  private label(name: string): void {
    const targets = this.labels.get(name) ?? [];
    targets.push({ block: this.graph.enter(), scope: this.scope });
    this.labels.set(name, targets);
  }

  private declaration(declaration: Declaration): void {
    if (declaration.variables.some(({ variable }) => variable.storage !== 'automatic')) this.statics.push(declaration);
    for (const typedef of declaration.typedefs) this.expressions.lengths(lengthsIn(typedef.type));
    for (const { variable, initialiser } of declaration.variables) {
      this.expressions.lengths(lengthsOfVariable(variable));
      if (variable.storage !== 'automatic' || variable.type.kind === 'function') continue;
      if (initialiser) this.define(variable, initialiser);
      else this.declare(variable);
    }
  }

  private declare(variable: Variable): void {
    let { scope } = this;
    while (scope?.statement.kind === 'sync') scope = scope.parent;
    scope?.variables.push(variable);
    this.graph.emit({ kind: 'declare', variable });
  }

  private define(variable: Variable, initialiser: Initialiser | undefined): void {
    this.declare(variable);
    if (initialiser) this.expressions.evaluate(initialiser);
    this.graph.emit({ kind: 'initialise', variable, initialiser });
  }

  /** Each link of an else-if chain joins on its own, so that neighbouring states differ little. */
  private choice(first: StatementOf<'if'>): void {
    const { graph } = this;
    const joins: BasicBlock[] = [];
    let link: Statement | undefined = first;
    while (link?.kind === 'if') {
      const [yes, no, after] = [newBlock(), newBlock(), newBlock()];
      this.expressions.branch(link.test, yes, no);
      graph.start(yes);
      this.statement(link.then);
      connect(graph.current, after);
      graph.start(no);
      joins.push(after);
      link = link.otherwise;
    }
    if (link) this.statement(link);
    for (const after of joins.reverse()) graph.enter(after);
  }

  private loop(test: Expression | undefined, body: Statement, step: Expression | undefined): void {
    const { graph } = this;
    const [start, next, after] = [newBlock(), newBlock(), newBlock()];
    const head = graph.enter();
    if (test) this.expressions.branch(test, start, after);
    else connect(head, start);
    graph.start(start);
    this.loopBody(body, next, after);
    if (step) this.expressions.discard(step);
    connect(graph.current, head);
    graph.start(after);
  }

  private doLoop(body: Statement, test: Expression): void {
    const after = newBlock();
    const head = this.graph.enter();
    this.loopBody(body, newBlock(), after);
    this.expressions.branch(test, head, after);
    this.graph.start(after);
  }

  private loopBody(body: Statement, next: BasicBlock, after: BasicBlock): void {
    const { breakTo, continueTo, scope } = this;
    this.breakTo = { block: after, scope };
    this.continueTo = { block: next, scope };
    this.statement(body);
    this.breakTo = breakTo;
    this.continueTo = continueTo;
    this.graph.enter(next);
  }

  private switch(statement: StatementOf<'switch'>): void {
    const { graph, breakTo, dispatch, scope } = this;
    const after = newBlock();
    this.expressions.evaluate(statement.test);
    this.dispatch = { block: graph.current, scope, statement };
    this.breakTo = { block: after, scope };
    if (statement.cases.every((label) => label.value)) {
      connect(graph.current, after, { kind: 'case', statement, label: undefined });
    }
    graph.start();
    this.statement(statement.body);
    graph.enter(after);
    this.dispatch = dispatch;
    this.breakTo = breakTo;
  }

  private caseLabel(label: CaseStatement): void {
    const block = this.graph.enter();
    if (!this.dispatch) return;
    const { statement } = this.dispatch;
    connect(this.dispatch.block, block, { kind: 'case', statement, label });
    this.cases.set(label, { block, of: statement });
    for (let { scope } = this; scope && scope !== this.dispatch.scope; scope = scope.parent) {
      this.skipsDeclarations ||= scope.variables.length > 0;
    }
  }

  private jump(target: Target | undefined): void {
    if (!target) return;
    this.graph.current.steps.push(...exits(this.scope, target.scope));
    connect(this.graph.current, target.block);
    this.graph.start();
  }

  private goto(statement: Statement, label: string | undefined): void {
    this.jumps.push({ block: this.graph.current, scope: this.scope, statement, label });
    this.graph.start();
  }

  private asm(statement: StatementOf<'asm'>): void {
    const { graph } = this;
    for (const output of statement.outputs) this.expressions.evaluate(output, 'write');
    for (const input of statement.inputs) this.expressions.discard(input);
    graph.emit({ kind: 'asm', statement });
    const from = graph.current;
    for (const label of statement.labels) {
      connect(from, graph.start());
      this.goto(statement, label);
    }
    connect(from, graph.start());
  }

  private resolveJumps(): void {
    // Computed jumps share one block, so that an interpreter's edges do not grow with the square of its opcodes.
    let anywhere: BasicBlock | undefined;
    for (const { block, scope, statement, label } of this.jumps) {
      const guard: Guard = { kind: 'goto', statement };
      if (label === undefined) {
        if (!anywhere) {
          anywhere = this.graph.start();
          for (const target of [...this.labels.values()].flat()) connect(anywhere, target.block, guard);
        }
        connect(block, anywhere, guard);
        continue;
      }
      const targets = this.labels.get(label) ?? [];
      if (targets.length === 0) continue;
      const shared = (target: Target): number => commonScope(scope, target.scope)?.depth ?? 0;
      const target = targets.reduce((best, other) => (shared(other) > shared(best) ? other : best));
      block.steps.push(...exits(scope, commonScope(scope, target.scope)));
      connect(block, target.block, guard);
    }
  }
}

/** The steps that leave `inner` and its parents, up to but not including `outer`. */
function exits(inner: Scope | undefined, outer: Scope | undefined): Step[] {
  const steps: Step[] = [];
  for (let scope = inner; scope && scope !== outer; scope = scope.parent) {
    const { statement, variables } = scope;
    if (statement.kind === 'sync') steps.push({ kind: 'release', statement });
    else if (variables.length > 0) steps.push({ kind: 'leave', scope: statement, variables });
  }
  return steps;
}

function commonScope(a: Scope | undefined, b: Scope | undefined): Scope | undefined {
  while (a && b && a !== b) {
    if (a.depth >= b.depth) a = a.parent;
    else b = b.parent;
  }
  return a && b;
}

const MAX_FAN_IN = 16;

/**
 * Leads many forward edges into a block through a tree of empty ones, and returns those. Joining thousands of states
 * one after another would compare each with the sum of all the differences so far.
 */
function funnel(block: BasicBlock): BasicBlock[] {
  if (block.predecessors.length <= MAX_FAN_IN) return [];
  const added: BasicBlock[] = [];
  const backward = block.predecessors.filter(({ from }) => from.index >= block.index);
  let edges = block.predecessors.filter(({ from }) => from.index < block.index);
  while (edges.length > MAX_FAN_IN) {
    const level: Edge[] = [];
    for (let start = 0; start < edges.length; start += MAX_FAN_IN) {
      const meeting = {
        ...newBlock(),
        unsafe: block.unsafe,
        reachable: true,
        predecessors: edges.slice(start, start + MAX_FAN_IN),
      };
      for (const edge of meeting.predecessors) edge.to = meeting;
      meeting.successors.push({ from: meeting, to: block, guard: undefined });
      level.push(meeting.successors[0]);
      added.push(meeting);
    }
    edges = level;
  }
  block.predecessors = [...edges, ...backward];
  return added;
}

function markReachable(blocks: readonly BasicBlock[]): void {
  const pending = [blocks[0]];
  for (let block = pending.pop(); block; block = pending.pop()) {
    if (block.reachable) continue;
    block.reachable = true;
    for (const edge of block.successors) pending.push(edge.to);
  }
  for (const block of blocks) block.predecessors = block.predecessors.filter((edge) => edge.from.reachable);
}
