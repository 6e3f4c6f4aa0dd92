// Whether a mutex is sure to be initialised, and not yet destroyed, at a place where the port would like to take it.
import { neverReturns } from '../../flow/calls.js';
import { lockOperation } from '../../flow/locks/operations.js';
import type { Path } from '../../flow/locks/path.js';
import type { Site } from '../../flow/points-to.js';
import type { Expression } from '../../types/tree.js';
import type { TreeNode } from '../../types/walk.js';
import type { Holds } from './holds.js';
import type { CallGraph, Routine } from './routine.js';

/** A call that initialises or destroys a mutex, itself or by way of others. */
interface Milestone {
  readonly node: Expression;
  readonly verb: 'init' | 'destroy';
  readonly mutexes: ReadonlySet<Site>;
  /** For a call of the library itself. */
  readonly path?: Path;
  /** A callee does it only on some condition. */
  readonly doubtful: boolean;
}

export class Lifetimes {
  private readonly milestones = new Map<Routine, Milestone[]>();
  private readonly initialised = new Set<Site>();
  private readonly locked = new Set<Site>();

  constructor(
    graph: CallGraph,
    private readonly holds: Holds,
  ) {
    for (const routine of graph.routines) {
      const found = routine.callNodes.flatMap((node): Milestone[] => {
        const operation = lockOperation(node);
        if (operation?.verb === 'init' || operation?.verb === 'destroy') {
          const mutexes = new Set(graph.pointsTo.pointees(operation.lock));
          if (operation.verb === 'init') for (const mutex of mutexes) this.initialised.add(mutex);
          return [
            { node, verb: operation.verb, mutexes, path: routine.paths.ofPointee(operation.lock), doubtful: false },
          ];
        }
        const callees = routine.calls.get(node)?.callees ?? [];
        const inner = callees.flatMap((callee) => this.lasting(callee));
        return (['init', 'destroy'] as const).flatMap((verb) =>
          [true, false].flatMap((doubtful) => {
            const mutexes = new Set(
              inner
                .filter((each) => each.verb === verb && each.doubtful === doubtful)
                .flatMap((each) => [...each.mutexes]),
            );
            return mutexes.size > 0
              ? [{ node, verb, mutexes, doubtful: doubtful || routine.calls.get(node)?.kind !== 'direct' }]
              : [];
          }),
        );
      });
      this.milestones.set(routine, found);
      for (const { path } of holds.flow(routine).events)
        for (const mutex of holds.mutexes(path)) this.locked.add(mutex);
    }
  }

  isReady(routine: Routine, node: TreeNode, path: Path): boolean {
    const mutexes = this.holds.mutexes(path);
    return mutexes.length > 0 && mutexes.every((mutex) => this.isReadyAt(routine, node, mutex, path, new Set()));
  }

  /** The call later in the routine that initialises this very mutex. */
  laterInit(routine: Routine, node: TreeNode, path: Path): Expression | undefined {
    const own = (this.milestones.get(routine) ?? []).filter((each) => each.path?.key === path.key);
    return own.length === 1 && own[0].verb === 'init' && routine.precedes(node, own[0].node) ? own[0].node : undefined;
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
    mutex: Site,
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
    if (last && path && last.path?.key === path.key) return true;
    // The site stands for many mutexes, and this may be one whose turn has not come.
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
