// A function with all that lock inference wants to know of it, and the graph of calls between them.
import { aliasesOf, allocates } from '../../flow/alias.js';
import { cfgOf } from '../../flow/cfg.js';
import type { BasicBlock, Cfg } from '../../flow/graph.js';
import { type Access, accessesOf } from '../../flow/locks/accesses.js';
import { Paths, variableKey } from '../../flow/locks/path.js';
import { PointsTo, threadStart } from '../../flow/points-to.js';
import type { Program } from '../../types/program.js';
import { calledName } from '../../types/query.js';
import type { CallExpression, Expression, FunctionDefinition, TranslationUnit } from '../../types/tree.js';
import { forEachChild, type TreeNode, walk } from '../../types/walk.js';

export interface Call {
  readonly node: Expression;
  readonly caller: Routine;
  readonly callees: readonly Routine[];
  /** `thread` starts the callees as threads. `callback` hands them to the library or the system, to call at will. */
  readonly kind: 'direct' | 'indirect' | 'thread' | 'callback';
  readonly args: readonly Expression[];
}

export class Routine {
  readonly cfg: Cfg;
  readonly paths: Paths;
  readonly accesses: readonly Access[];
  readonly calls = new Map<Expression, Call>();
  readonly callers: Call[] = [];
  /** Every call that control can reach, the library's included, in source order. */
  readonly callNodes: CallExpression[] = [];
  private readonly blocks = new Map<Expression, BasicBlock>();
  private readonly parents = new Map<TreeNode, TreeNode>();
  private readonly ranges = new Map<TreeNode, readonly [number, number]>();

  constructor(
    readonly fn: FunctionDefinition,
    readonly unit: TranslationUnit,
  ) {
    this.cfg = cfgOf(fn);
    this.paths = new Paths(fn);
    this.accesses = accessesOf(this.cfg);
    for (const block of this.cfg.blocks.filter(({ reachable }) => reachable)) {
      for (const step of block.steps) {
        if (step.kind !== 'evaluate') continue;
        this.blocks.set(step.expression, block);
        if (step.expression.kind === 'call') this.callNodes.push(step.expression);
      }
    }
    let position = 0;
    const number = (node: TreeNode): void => {
      const start = position++;
      forEachChild(node, (child) => {
        this.parents.set(child, node);
        number(child);
      });
      this.ranges.set(node, [start, position]);
    };
    number(fn.body);
  }

  get name(): string {
    return this.fn.variable.name;
  }

  get isMain(): boolean {
    return this.name === 'main' && this.fn.variable.linkage === 'external';
  }

  /** The nodes that control can reach. */
  get expressions(): Iterable<Expression> {
    return this.blocks.keys();
  }

  isUnsafe(node: Expression): boolean {
    return this.blocks.get(node)?.unsafe ?? true;
  }

  parent(node: TreeNode): TreeNode | undefined {
    return this.parents.get(node);
  }

  /** The node and all that enclose it, innermost first. */
  ancestry(node: TreeNode): TreeNode[] {
    const nodes: TreeNode[] = [];
    for (let next: TreeNode | undefined = node; next; next = this.parents.get(next)) nodes.push(next);
    return nodes;
  }

  contains(outer: TreeNode, inner: TreeNode): boolean {
    const [start, end] = this.range(outer);
    const [position] = this.range(inner);
    return start <= position && position < end;
  }

  /** Whether the first ends before the second begins, in the source. */
  precedes(first: TreeNode, second: TreeNode): boolean {
    return this.range(first)[1] <= this.range(second)[0];
  }

  inLoop(node: TreeNode): boolean {
    return this.ancestry(node).some(({ kind }) => kind === 'for' || kind === 'while' || kind === 'do');
  }

  /** The innermost arm of a choice that the node lies in. */
  armOf(node: TreeNode): TreeNode | undefined {
    return this.ancestry(node).find((part) => {
      const whole = this.parents.get(part);
      if (whole?.kind === 'if' || whole?.kind === 'switch' || whole?.kind === 'conditional') return part !== whole.test;
      return whole?.kind === 'binary' && (whole.operator === '&&' || whole.operator === '||') && part === whole.right;
    });
  }

  isDiscarded(node: Expression): boolean {
    const parent = this.parents.get(node);
    return parent?.kind === 'expression' || (parent?.kind === 'convert' && parent.type.kind === 'void');
  }

  private range(node: TreeNode): readonly [number, number] {
    return this.ranges.get(node) ?? [-1, -1];
  }
}

export class CallGraph {
  readonly pointsTo: PointsTo;
  /** Callees come before their callers, except around a cycle. */
  readonly routines: Routine[] = [];
  private readonly byDefinition = new Map<FunctionDefinition, Routine>();
  /** The keys of the functions that are named other than in a direct call. */
  private readonly pointedTo = new Set<string>();

  constructor(readonly program: Program) {
    this.pointsTo = new PointsTo(program);
    for (const unit of program.units) {
      for (const declaration of unit.declarations) {
        if (declaration.kind === 'other' || declaration.first.file.system) continue;
        if (declaration.kind === 'function') this.byDefinition.set(declaration, new Routine(declaration, unit));
        const called = new Set<Expression | undefined>();
        walk(declaration, (node) => {
          if (node.kind === 'call') called.add(calledName(node));
          if (node.kind === 'name' && node.type.kind === 'function' && !called.has(node))
            this.pointedTo.add(variableKey(node.variable));
        });
      }
    }
    const all = [...this.byDefinition.values()];
    for (const routine of all) for (const node of routine.expressions) this.connect(routine, node);
    const handlers = new Set(all.filter((routine) => routine.callers.length === 0 && this.isPointedTo(routine)));
    for (const routine of handlers.size > 0 ? all : []) {
      for (const node of routine.expressions) {
        const callees = node.kind === 'name' && node.type.kind === 'function' ? this.routinesAt(node) : [];
        this.add({
          node,
          caller: routine,
          kind: 'callback',
          args: [],
          callees: callees.filter((each) => handlers.has(each)),
        });
      }
    }
    const seen = new Set<Routine>();
    const visit = (routine: Routine): void => {
      if (seen.has(routine)) return;
      seen.add(routine);
      for (const { callees } of routine.calls.values()) callees.forEach(visit);
      this.routines.push(routine);
    };
    all.forEach(visit);
  }

  isPointedTo({ fn }: Routine): boolean {
    return this.pointedTo.has(variableKey(fn.variable));
  }

  routinesAt(pointer: Expression): Routine[] {
    return this.pointsTo.functions(pointer).flatMap((fn) => this.byDefinition.get(fn) ?? []);
  }

  /** Whether the expression allocates, or calls a function that returns only what it has allocated. */
  isFreshResult(routine: Routine, pointer: Expression, depth = 0): boolean {
    const callees = routine.calls.get(pointer)?.callees;
    if (!callees || depth > 3) return allocates(pointer);
    return callees.every((callee) =>
      callee.cfg.blocks.every(({ steps, reachable }) => {
        const last = steps.at(-1);
        const value = reachable && last?.kind === 'return' ? last.statement?.value : undefined;
        return [...(value ? aliasesOf(callee.fn).mayPointTo(value) : [])].every((referent) => {
          if (referent.kind === 'result') return this.isFreshResult(callee, referent.expression, depth + 1);
          return referent.kind === 'null' || referent.kind === 'allocation';
        });
      }),
    );
  }

  /** Whether the node is evaluated at most once in a run. */
  runsOnce(routine: Routine, node: TreeNode, depth = 0): boolean {
    if (routine.inLoop(node) || routine.callers.length > 1 || depth > 16) return false;
    return routine.callers.every((call) => this.runsOnce(call.caller, call.node, depth + 1));
  }

  /** The routines that these may call, these included. */
  reachableFrom(start: readonly Routine[], intoThreads: boolean): Set<Routine> {
    const reached = new Set(start);
    for (const { calls } of reached) {
      for (const { kind, callees } of calls.values()) {
        if (intoThreads || kind !== 'thread') for (const callee of callees) reached.add(callee);
      }
    }
    return reached;
  }

  private connect(caller: Routine, node: Expression): void {
    const thread = threadStart(node);
    if (thread)
      this.add({ node, caller, kind: 'thread', args: [thread.argument], callees: this.routinesAt(thread.start) });
    else if (node.kind === 'call') {
      const kind = calledName(node) ? 'direct' : 'indirect';
      this.add({ node, caller, kind, args: node.args, callees: this.routinesAt(node.callee) });
    }
  }

  private add(call: Call): void {
    if (call.callees.length === 0) return;
    call.caller.calls.set(call.node, call);
    for (const callee of call.callees) callee.callers.push(call);
  }
}

export function calleeName(call: CallExpression): string {
  return calledName(call)?.variable.name ?? '';
}
