// Which threads may be running at each point. A thread is named by the call that starts it.
import { type Analysis, replay, solve } from '../../flow/dataflow.js';
import type { Step } from '../../flow/graph.js';
import type { Site } from '../../flow/points-to.js';
import { constantValue } from '../../types/constant.js';
import { withoutConversions } from '../../types/query.js';
import type { CallExpression, Expression } from '../../types/tree.js';
import { type Call, calleeName, type CallGraph, type Routine } from './routine.js';

/**
 * What has happened to each thread since the function began. Where paths meet, a join wins: a loop or a test around
 * a `pthread_join` is taken to mirror the one around the `pthread_create`.
 */
export type Progress = ReadonlyMap<Call, 'running' | 'joined'>;

const NOTHING: Progress = new Map();

function merge(known: Progress, incoming: Progress): Progress {
  const news = [...incoming].filter(
    ([thread, status]) => known.get(thread) !== status && known.get(thread) !== 'joined',
  );
  return news.length === 0 ? known : new Map([...known, ...news]);
}

/** The threads that run, given those that did when the function began. */
export function runningAfter(before: ReadonlySet<Call>, progress: Progress): ReadonlySet<Call> {
  if (progress.size === 0) return before;
  const all = [...before, ...progress.keys()];
  return new Set(all.filter((thread) => progress.get(thread) !== 'joined'));
}

function constantIndex(expression: Expression): bigint | undefined {
  const inner = withoutConversions(expression);
  if (inner.kind === 'address') return constantIndex(inner.operand);
  if (inner.kind === 'member') return constantIndex(inner.object);
  return inner.kind === 'index' ? constantValue(inner.index) : undefined;
}

export class Timeline {
  readonly starts: readonly Call[];
  private readonly outcomes = new Map<Routine, Progress>();
  private readonly points = new Map<Expression, Progress>();

  constructor(private readonly graph: CallGraph) {
    this.starts = graph.routines.flatMap(({ calls }) => [...calls.values()].filter(({ kind }) => kind === 'thread'));
    for (const routine of graph.routines) this.follow(routine);
  }

  /** Just before the node is evaluated. */
  at(node: Expression): Progress {
    return this.points.get(node) ?? NOTHING;
  }

  private follow(routine: Routine): void {
    const changes = new Map<Expression, Progress>();
    for (const node of routine.expressions) {
      const change = this.changeAt(routine, node);
      if (change.size > 0) changes.set(node, change);
    }
    if (changes.size === 0) return;
    let recording = false;
    const step = (progress: Progress, next: Step): Progress => {
      if (recording && next.kind === 'return')
        this.outcomes.set(routine, merge(this.outcomes.get(routine) ?? NOTHING, progress));
      if (next.kind !== 'evaluate') return progress;
      if (recording) this.points.set(next.expression, progress);
      const change = changes.get(next.expression);
      return change ? new Map([...progress, ...change]) : progress;
    };
    const analysis: Analysis<Progress> = { entry: NOTHING, step, join: merge };
    const solution = solve(routine.cfg, analysis);
    recording = true;
    replay(routine.cfg, analysis, solution);
  }

  private changeAt(routine: Routine, node: Expression): Progress {
    const call = routine.calls.get(node);
    if (call?.kind === 'thread') return new Map([[call, 'running']]);
    if (call) return call.callees.reduce((all, callee) => merge(all, this.outcomes.get(callee) ?? NOTHING), NOTHING);
    if (node.kind !== 'call' || calleeName(node) !== 'pthread_join' || node.args.length === 0) return NOTHING;
    return new Map(this.joinedBy(node).map((thread) => [thread, 'joined']));
  }

  private joinedBy(join: CallExpression): Call[] {
    const { pointsTo } = this.graph;
    const handle = withoutConversions(join.args[0]);
    const places: Site[] = pointsTo.sites(handle);
    const index = constantIndex(handle);
    const handleOf = ({ node }: Call): Expression | undefined => (node.kind === 'call' ? node.args[0] : undefined);
    const matches = this.starts.filter((thread) => {
      const target = handleOf(thread);
      const other = target && constantIndex(target);
      if (!target || (index !== undefined && other !== undefined && index !== other)) return false;
      return pointsTo.pointees(target).some((site) => places.includes(site));
    });
    if (matches.length > 0) return matches;
    // The handle was copied, so it may be any whose own place is never joined.
    const joined = this.graph.routines
      .flatMap(({ callNodes }) => callNodes)
      .filter((call) => calleeName(call) === 'pthread_join' || calleeName(call) === 'pthread_detach')
      .flatMap(({ args }) => (args.length > 0 ? pointsTo.sites(withoutConversions(args[0])) : []));
    return this.starts.filter((thread) => {
      const target = handleOf(thread);
      return target && !pointsTo.pointees(target).some((site) => joined.includes(site));
    });
  }
}
