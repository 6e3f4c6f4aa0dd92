// Whether a mutex is sure to be initialised, and not yet destroyed, at a place where the port would like to take it.
import { neverReturns } from '../../flow/calls.js';
import type { Path } from '../../flow/locks/path.js';
import type { Call } from '../../ir/instructions.js';
import type { Location } from '../../ir/points-to.js';
import type { Expression } from '../../types/tree.js';
import type { TreeNode } from '../../types/walk.js';
import { groupBy } from '../../util/collections.js';
import type { Locksets } from './locksets.js';
import { type CallGraph, mutexOf, type Routine } from './call-graph.js';

/** A call that initialises or destroys a mutex, itself or by way of others. */
interface Milestone {
  readonly node: Expression;
  readonly verb: 'init' | 'destroy';
  readonly mutexes: ReadonlySet<Location>;
  /** For a call of the library itself. */
  readonly own?: { readonly call: Call; readonly key: string };
  /** A callee does it only on some condition. */
  readonly doubtful: boolean;
}

export class Readiness {
  private readonly milestones = new Map<Routine, Milestone[]>();
  private readonly initialised = new Set<Location>();
  private readonly locked = new Set<Location>();

  constructor(
    graph: CallGraph,
    private readonly locksets: Locksets,
  ) {
    for (const routine of graph.routines) {
      const found = routine.calls.flatMap((call): Milestone[] => {
        const { node } = call;
        const pointer = mutexOf(call, 'init', 'destroy');
        if (!pointer) {
          const isDirect = routine.edges.get(node)?.kind === 'direct';
          const inner = routine.calleesAt(node).flatMap((callee) => this.lasting(callee));
          return [...groupBy(inner, ({ verb, doubtful }) => `${verb} ${doubtful}`).values()]
            .map((some) => ({
              node,
              verb: some[0].verb,
              doubtful: some[0].doubtful || !isDirect,
              mutexes: new Set(some.flatMap(({ mutexes }) => [...mutexes])),
            }))
            .sort((a, b) => Number(a.verb === 'destroy') - Number(b.verb === 'destroy'));
        }
        const [verb, mutexes] = [
          mutexOf(call, 'init') ? 'init' : 'destroy',
          new Set(graph.pointsTo.locations(pointer)),
        ] as const;
        if (verb === 'init') for (const mutex of mutexes) this.initialised.add(mutex);
        return [{ node, verb, mutexes, own: { call, key: routine.pathTo(pointer).key }, doubtful: false }];
      });
      this.milestones.set(routine, found);
      for (const { path } of locksets.flow(routine).events)
        for (const mutex of locksets.mutexes(path, routine)) this.locked.add(mutex);
    }
  }

  isReady(routine: Routine, node: TreeNode, path: Path): boolean {
    const mutexes = this.locksets.mutexes(path, routine);
    return mutexes.length > 0 && mutexes.every((mutex) => this.isReadyAt(routine, node, mutex, path, new Set()));
  }

  /** The call later in the routine that initialises this very mutex. */
  laterInit(routine: Routine, node: TreeNode, path: Path): Call | undefined {
    const [only, ...others] = (this.milestones.get(routine) ?? []).filter(({ own }) => own?.key === path.key);
    return others.length === 0 && only?.verb === 'init' && routine.precedes(node, only.node)
      ? only.own?.call
      : undefined;
  }

  /** What a call of the routine leaves behind. A destroy on a way out after a failure, or before a new init, is not. */
  private lasting(routine: Routine): Milestone[] {
    const all = this.milestones.get(routine) ?? [];
    const isUndone = ({ node, mutexes }: Milestone): boolean =>
      all.some(({ verb, mutexes: again, node: other }) => {
        const isSame = verb === 'init' && [...mutexes].every((mutex) => again.has(mutex));
        return isSame && (routine.precedes(node, other) || leavesEarly(routine.armOf(node)));
      });
    return all
      .filter((each) => each.verb === 'init' || !isUndone(each))
      .map((each) => ({ ...each, doubtful: each.doubtful || routine.armOf(each.node) !== undefined }));
  }

  private isReadyAt(
    routine: Routine,
    node: TreeNode,
    mutex: Location,
    path: Path | undefined,
    seen: Set<TreeNode>,
  ): boolean {
    if (seen.has(node)) return true;
    seen.add(node);
    const all = (this.milestones.get(routine) ?? []).filter((each) => each.mutexes.has(mutex) && each.node !== node);
    const isOnTheWay = (milestone: Milestone): boolean => {
      const arm = routine.armOf(milestone.node);
      return !arm || routine.contains(arm, node) || isPassedToGoOn(routine, arm, node);
    };
    const before = all.filter((each) => routine.precedes(each.node, node));
    const last = before.findLast((each) =>
      each.verb === 'init'
        ? isOnTheWay(each) && !each.doubtful
        : isOnTheWay(each) || !leavesEarly(routine.armOf(each.node)),
    );
    if (last?.verb === 'destroy') return false;
    if (last && path && last.own?.key === path.key) return true;
    // The location stands for many mutexes, and this may be one whose turn has not come.
    if (all.some((each) => each.verb === 'init' && !before.includes(each))) return false;
    if (last) return true;
    if (routine.callers.length > 0)
      return routine.callers.every((call) => this.isReadyAt(call.caller, call.node, mutex, undefined, seen));
    // With no call to initialise it, it has an initialiser. A library's callers hand it objects that are ready.
    return this.initialised.has(mutex) ? !routine.isMain && mutex.source.kind !== 'variable' : this.locked.has(mutex);
  }
}

/** For `if (a || b) return;`: whatever comes after it has evaluated `b`. */
function isPassedToGoOn(routine: Routine, arm: TreeNode, node: TreeNode): boolean {
  const outer = routine
    .ancestry(arm)
    .slice(1)
    .find((part) => part.kind !== 'binary' || part.operator !== '||');
  if (outer?.kind !== 'if' || !routine.contains(outer.test, arm) || !leavesEarly(outer.then)) return false;
  const around = routine.armOf(outer);
  return routine.precedes(outer, node) && (!around || routine.contains(around, node));
}

function leavesEarly(arm: TreeNode | undefined): boolean {
  if (arm?.kind === 'block') return leavesEarly(arm.statements.at(-1));
  return (
    arm?.kind === 'return' ||
    (arm?.kind === 'expression' && arm.expression.kind === 'call' && neverReturns(arm.expression))
  );
}
