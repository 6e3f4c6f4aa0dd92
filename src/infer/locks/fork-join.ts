// Which threads each function has started and joined at each point: a forward dataflow analysis, callees first, in
// which a call applies its callee's outcome. A thread is named by the call that starts it.
import { type Analysis, replay, solve } from '../../flow/dataflow.js';
import type { Step } from '../../flow/graph.js';
import type { Call, Place, Value } from '../../ir/instructions.js';
import type { Location } from '../../ir/points-to.js';
import { constantOf, withoutCasts } from '../../ir/query.js';
import type { TreeNode } from '../../types/walk.js';
import type { CallEdge, CallGraph, Routine } from './call-graph.js';

/**
 * What has happened to each thread since the function began. Where paths meet, a join wins: a loop or a test around
 * a `pthread_join` is taken to mirror the one around the `pthread_create`.
 */
export type Progress = ReadonlyMap<CallEdge, 'running' | 'joined'>;

const NOTHING: Progress = new Map();

function merge(known: Progress, incoming: Progress): Progress {
  const news = [...incoming].filter(([thread, status]) => ![status, 'joined'].includes(known.get(thread) ?? ''));
  return news.length === 0 ? known : new Map([...known, ...news]);
}

/** The threads that run, given those that did when the function began. */
export function runningAfter(before: ReadonlySet<CallEdge>, progress: Progress): ReadonlySet<CallEdge> {
  if (progress.size === 0) return before;
  return new Set([...before, ...progress.keys()].filter((thread) => progress.get(thread) !== 'joined'));
}

function constantIndex(of: Place | Value): bigint | undefined {
  const part = 'op' in of ? withoutCasts(of) : of;
  if ('index' in part) return part.index && constantOf(part.index);
  return 'place' in part ? constantIndex(part.place) : 'object' in part ? constantIndex(part.object) : undefined;
}

export class ForkJoin {
  readonly starts: readonly CallEdge[];
  private readonly outcomes = new Map<Routine, Progress>();
  private readonly points = new Map<TreeNode, Progress>();

  constructor(private readonly graph: CallGraph) {
    this.starts = graph.routines.flatMap(({ edges }) => [...edges.values()].filter(({ kind }) => kind === 'thread'));
    for (const routine of graph.routines) this.follow(routine);
  }

  /** Just before the node is evaluated. */
  at(node: TreeNode): Progress {
    return this.points.get(node) ?? NOTHING;
  }

  private follow(routine: Routine): void {
    const changes = new Map<TreeNode, Progress>();
    for (const [node, edge] of routine.edges) {
      const outcomes = edge.callees.map((callee) => this.outcomes.get(callee) ?? NOTHING);
      changes.set(node, edge.kind === 'thread' ? new Map([[edge, 'running']]) : outcomes.reduce(merge));
    }
    for (const call of routine.calls.filter(({ library }) => library?.thread === 'join'))
      changes.set(call.node, new Map(this.joinedBy(call).map((thread) => [thread, 'joined'])));
    if ([...changes.values()].every(({ size }) => size === 0)) return;
    let recording = false;
    const step = (progress: Progress, next: Step): Progress => {
      if (recording && next.kind === 'return')
        this.outcomes.set(routine, merge(this.outcomes.get(routine) ?? NOTHING, progress));
      if (next.kind !== 'evaluate') return progress;
      if (recording) this.points.set(next.expression, progress);
      const change = changes.get(next.expression);
      return change?.size ? new Map([...progress, ...change]) : progress;
    };
    const analysis: Analysis<Progress> = { entry: NOTHING, step, join: merge };
    const solution = solve(routine.cfg, analysis);
    recording = true;
    replay(routine.cfg, analysis, solution);
  }

  private joinedBy(join: Call): CallEdge[] {
    const { pointsTo, routines } = this.graph;
    const handlesOf = ({ args }: Call): readonly Location[] => {
      const handle = args.length > 0 ? withoutCasts(args[0]) : undefined;
      return handle?.op === 'load' ? pointsTo.locations(handle.place) : [];
    };
    const isKeptIn = ({ site }: CallEdge, handles: readonly Location[], index?: bigint): boolean => {
      if (site.op !== 'call' || (index !== undefined && (constantIndex(site.args[0]) ?? index) !== index)) return false;
      return pointsTo.locations(site.args[0]).some((location) => handles.includes(location));
    };
    const matches = this.starts.filter((start) =>
      isKeptIn(start, handlesOf(join), join.args[0] && constantIndex(join.args[0])),
    );
    if (matches.length > 0) return matches;
    // The handle was copied, so it may be any whose own place is never joined.
    const ends = routines.flatMap(({ calls }) =>
      calls.filter(({ library }) => library?.thread === 'join' || library?.thread === 'detach').flatMap(handlesOf),
    );
    return this.starts.filter((start) => start.site.op === 'call' && !isKeptIn(start, ends));
  }
}
