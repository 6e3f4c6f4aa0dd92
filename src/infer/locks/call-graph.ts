// The shared call graph, with the edges that only points-to sets give: calls through pointers, thread starts and
// handlers. Its nodes carry what the checker's lock rules know of each function.
import { allocates } from '../../flow/alias.js';
import type { Cfg } from '../../flow/graph.js';
import { type Access, accessesOf } from '../../flow/locks/accesses.js';
import { type Path, Paths } from '../../flow/locks/path.js';
import { expressionOf, referentsOf } from '../../ir/alias.js';
import { blocksOf } from '../../ir/blocks.js';
import type { Body, Call, Instruction, Position, Value } from '../../ir/instructions.js';
import { Nesting } from '../../ir/nesting.js';
import { type Arguments, type PointsTo, pointsToOf, threadStart } from '../../ir/points-to.js';
import type { Ir } from '../../ir/program.js';
import { entryOf, instructionsOf } from '../../ir/query.js';
import type { LockFact } from '../../types/library/entry.js';
import type { Expression, Variable } from '../../types/tree.js';
import type { TreeNode } from '../../types/walk.js';
import { postorder } from '../../util/postorder.js';

export interface CallEdge {
  readonly site: Value;
  readonly node: Expression;
  readonly caller: Routine;
  readonly callees: readonly Routine[];
  /** `thread` starts the callees as threads. `callback` hands them to the library or the system, to call at will. */
  readonly kind: 'direct' | 'indirect' | 'thread' | 'callback';
  readonly args: readonly Value[];
}

/** The pointer to the mutex, if the call does one of these things to one. */
export function mutexOf({ library, args }: Call, ...verbs: LockFact['verb'][]): Value | undefined {
  return library?.lock && verbs.includes(library.lock.verb) ? args[library.lock.argument] : undefined;
}

export class Routine extends Nesting {
  readonly cfg: Cfg;
  readonly paths: Paths;
  /** As the checker will see them. */
  readonly accesses: readonly Access[];
  /** Those that control can reach, and the calls among them. */
  readonly instructions: readonly Instruction[];
  readonly calls: readonly Call[];
  readonly edges = new Map<TreeNode, CallEdge>();
  readonly callers: CallEdge[] = [];
  readonly name: string;
  readonly isMain: boolean;
  readonly isAddressTaken: boolean;
  private readonly positions: ReadonlyMap<TreeNode | undefined, Position>;

  constructor(readonly body: Body) {
    super(body.fn!);
    const blocks = blocksOf(body);
    this.cfg = blocks.cfg;
    this.paths = new Paths(this.fn);
    this.accesses = accessesOf(this.cfg);
    this.instructions = this.cfg.blocks.flatMap((block) => (block.reachable ? blocks.of(block) : []));
    this.calls = this.instructions.filter((each) => each.op === 'call');
    this.positions = new Map(body.instructions.map(({ position }) => [position.statement, position]));
    this.name = this.fn.variable.name;
    this.isMain = this.name === 'main' && this.fn.variable.linkage === 'external';
    this.isAddressTaken = body.owner.uses.length > 0;
  }

  calleesAt(node: TreeNode): readonly Routine[] {
    return this.edges.get(node)?.callees ?? [];
  }

  /** The checker's name for what a pointer points to. */
  pathTo(pointer: Value): Path {
    return this.paths.ofPointee(expressionOf(pointer));
  }

  positionOf(node: TreeNode): Position {
    const around = this.ancestry(node).find((outer) => this.positions.has(outer));
    return this.positions.get(around) ?? entryOf(this.body);
  }

  /** The instructions of a statement. */
  within(statement: TreeNode): Instruction[] {
    return this.body.instructions.filter(({ node }) => this.contains(statement, node));
  }
}

export class CallGraph {
  readonly pointsTo: PointsTo;
  /** Callees come before their callers, except around a cycle. */
  readonly routines: readonly Routine[];
  readonly byBody: ReadonlyMap<Body, Routine>;
  /** Where each local is declared. */
  readonly homes = new Map<Variable, { readonly routine: Routine; readonly node: TreeNode }>();

  constructor(ir: Ir) {
    this.pointsTo = pointsToOf(ir);
    this.byBody = new Map(ir.bodies.flatMap((body) => (body.fn ? [[body, new Routine(body)]] : [])));
    const all = [...this.byBody.values()];
    const connect = (
      caller: Routine,
      site: Value,
      kind: CallEdge['kind'],
      args: readonly Value[],
      callees = this.calleesOf(site),
    ): void => {
      const edge = { site, node: expressionOf(site), caller, kind, args, callees };
      if (callees.length > 0) caller.edges.set(edge.node, edge);
      for (const callee of callees) callee.callers.push(edge);
    };
    for (const caller of all) {
      for (const site of caller.instructions.filter((each) => each.op === 'call' || each.op === 'builtin')) {
        const thread = threadStart(site);
        if (thread) connect(caller, site, 'thread', [thread[1]]);
        else if (site.op === 'call') connect(caller, site, site.pointer ? 'indirect' : 'direct', site.args);
      }
    }
    for (const routine of all) {
      for (const parameter of routine.fn.type.parameters) this.homes.set(parameter, { routine, node: routine.fn.body });
      for (const { variable, node } of instructionsOf(routine.body, 'declare'))
        this.homes.set(variable, { routine, node });
    }
    const handlers = new Set(all.filter(({ callers, isAddressTaken }) => isAddressTaken && callers.length === 0));
    for (const caller of all) {
      for (const site of caller.instructions) {
        if (site.op !== 'address' || site.place.type.kind !== 'function') continue;
        connect(
          caller,
          site,
          'callback',
          [],
          this.calleesOf(site).filter((callee) => handlers.has(callee)),
        );
      }
    }
    this.routines = this.reachableFrom(all, true);
  }

  /** What a call or a thread start may run, or a function's address stands for. */
  calleesOf(site: Value, given?: Arguments): Routine[] {
    const start = threadStart(site)?.[0];
    const { pointsTo } = this;
    const bodies =
      !start && site.op === 'call' ? pointsTo.callees(site, given) : pointsTo.functions(start ?? site, given);
    return bodies.flatMap((body) => this.byBody.get(body) ?? []);
  }

  /** The routines that these may call, these included. */
  reachableFrom(roots: readonly Routine[], intoThreads: boolean): Routine[] {
    return postorder(roots, ({ edges }) =>
      [...edges.values()].flatMap(({ kind, callees }) => (intoThreads || kind !== 'thread' ? callees : [])).reverse(),
    );
  }

  /** Whether the expression allocates, or calls a function that returns only what it has allocated. */
  isFreshResult(routine: Routine, pointer: Expression, depth = 0): boolean {
    if (!routine.edges.has(pointer) || depth > 3) return allocates(pointer);
    return routine
      .calleesAt(pointer)
      .every((callee) =>
        callee.instructions
          .flatMap((each) => (each.op === 'return' && each.value ? referentsOf(each.value) : []))
          .every((referent) =>
            referent.kind === 'result'
              ? this.isFreshResult(callee, referent.expression, depth + 1)
              : referent.kind === 'null' || referent.kind === 'allocation',
          ),
      );
  }

  /** Whether the node is evaluated at most once in a run. */
  runsOnce(routine: Routine, node: TreeNode, depth = 0): boolean {
    if (routine.inLoop(node) || routine.callers.length > 1 || depth > 16) return false;
    return routine.callers.every((edge) => this.runsOnce(edge.caller, edge.node, depth + 1));
  }
}
