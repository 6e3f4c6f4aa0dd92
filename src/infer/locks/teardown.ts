// A mutex that is destroyed, or freed with its object, while a thread that locks it has not been joined.
import { expressionOf } from '../../ir/alias.js';
import type { Location } from '../../ir/points-to.js';
import type { Diagnostic } from '../../source/token.js';
import type { Expression } from '../../types/tree.js';
import { spanOf } from '../../types/wording.js';
import { type CallGraph, mutexOf, type Routine } from './call-graph.js';
import { type CallingContext, type Contexts, isAlone, mayHappenInParallel } from './contexts.js';
import { describePointee } from './discipline.js';
import { type Locksets, nodeOf } from './locksets.js';

/** A wait on a condition, here or in every caller, is taken to be for the threads. */
function hasWaited({ routine, callers }: CallingContext, node: Expression, depth = 0): boolean {
  if (routine.calls.some((call) => mutexOf(call, 'wait') && routine.precedes(call.node, node))) return true;
  return depth < 4 && callers.length > 0 && callers.every(({ edge, from }) => hasWaited(from, edge.node, depth + 1));
}

/** `premature` holds the functions that do it. */
export function findTeardowns(
  graph: CallGraph,
  locksets: Locksets,
  contexts: Contexts,
): { findings: Diagnostic[]; premature: Set<Routine> } {
  /** An object that is made while threads run, or over and over, may be one that they no longer reach. */
  const predatesThreads = ({ source }: Location): boolean => {
    if (source.kind !== 'allocation') return source.kind === 'variable';
    const maker = graph.byBody.get(source.body);
    if (!maker || maker.inLoop(source.node) || maker.callers.some(({ caller, node }) => caller.inLoop(node)))
      return false;
    return contexts.of(maker).some((context) => isAlone(contexts.point(context, source.node)));
  };
  const users = graph.routines.flatMap((routine) =>
    locksets.flow(routine).events.flatMap((event) =>
      (event.kind === 'acquire' ? contexts.of(routine).filter(({ thread }) => thread.parent) : []).flatMap(
        (context) => {
          const mutexes = locksets.mutexes(event.path, routine, context.arguments).filter(predatesThreads);
          return mutexes.map((mutex) => ({ at: nodeOf(event), mutex, point: contexts.point(context, nodeOf(event)) }));
        },
      ),
    ),
  );
  const [findings, premature] = [[] as Diagnostic[], new Set<Routine>()];
  for (const routine of graph.routines) {
    for (const call of routine.calls) {
      const [{ node }, isFree] = [call, call.library?.intrinsic === 'free'];
      const pointer = isFree ? call.args.at(0) : mutexOf(call, 'destroy');
      if (!pointer) continue;
      const [user] = contexts.of(routine).flatMap((context) => {
        // Among the workers, a count of references is the usual way to know that the others have finished.
        if (context.thread.parent || context.ordered || hasWaited(context, node)) return [];
        if (contexts.isFresh(context, routine.pathTo(pointer), node)) return [];
        const [here, ended] = [contexts.point(context, node), graph.pointsTo.locations(pointer, context.arguments)];
        return users.filter(
          ({ mutex, point }) => ended.some((each) => each.overlaps(mutex)) && mayHappenInParallel(here, point),
        );
      });
      if (!user) continue;
      premature.add(routine);
      findings.push({
        code: 'lock/destroyed-in-use',
        at: spanOf(node),
        message: `${describePointee(expressionOf(pointer), 'this')} is ${isFree ? 'freed with a mutex in it' : 'destroyed'} while a thread that locks it may not have finished`,
        hint: 'join those threads first',
        related: [{ at: spanOf(user.at), message: 'a thread that has not been joined locks it here' }],
      });
    }
  }
  return { findings, premature };
}
