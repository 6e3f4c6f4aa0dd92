// A mutex that is destroyed, or freed with its object, while a thread that locks it has not been joined.
import type { Diagnostic } from '../../source/token.js';
import { lockOperation } from '../../flow/locks/operations.js';
import type { Site } from '../../flow/points-to.js';
import { calledName } from '../../types/query.js';
import type { CallExpression, Expression } from '../../types/tree.js';
import { type Activation, type Activations, isAlone, type Moment } from './activations.js';
import type { Holds } from './holds.js';
import type { CallGraph, Routine } from './routine.js';
import { spanOf } from '../../types/wording.js';
import { printPure, quoted } from './text.js';

interface User {
  readonly at: Expression;
  readonly mutex: Site;
  readonly moment: Moment;
}

export class Teardown {
  readonly findings: Diagnostic[] = [];
  /** The functions that do it. */
  readonly premature = new Set<Routine>();
  private readonly users: User[];

  constructor(
    private readonly graph: CallGraph,
    holds: Holds,
    private readonly activations: Activations,
  ) {
    this.users = graph.routines.flatMap((routine) =>
      holds.flow(routine).events.flatMap(({ kind, path, at: statement }) => {
        const at = statement.kind === 'sync' ? statement.lock : statement;
        const threads = kind === 'acquire' ? activations.of(routine).filter(({ thread }) => thread.parent) : [];
        return threads.flatMap((activation) =>
          holds.mutexes(path, activation).map((mutex) => ({ at, mutex, moment: activations.moment(activation, at) })),
        );
      }),
    );
    for (const routine of graph.routines) for (const call of routine.callNodes) this.judge(routine, call);
  }

  private judge(routine: Routine, call: CallExpression): void {
    const isFree = calledName(call)?.library?.intrinsic === 'free';
    const pointer = isFree || lockOperation(call)?.verb === 'destroy' ? call.args.at(0) : undefined;
    if (!pointer) return;
    for (const activation of this.activations.of(routine)) {
      // Among the workers, a count of references is the usual way to know that the others have finished.
      if (activation.thread.parent || activation.ordered || this.hasWaited(activation, call)) continue;
      if (this.activations.isFresh(activation, routine.paths.ofPointee(pointer), call)) continue;
      const moment = this.activations.moment(activation, call);
      const ended = this.graph.pointsTo.pointees(pointer, activation);
      const user = this.users.find(
        ({ mutex, moment: theirs }) =>
          ended.some((site) => site.overlaps(mutex)) &&
          this.activations.mayOverlap(moment, theirs) &&
          this.predatesThreads(mutex),
      );
      if (!user) continue;
      const name = quoted(printPure(pointer)?.replace(/^&/, ''), 'this');
      this.premature.add(routine);
      this.findings.push({
        code: 'lock/destroyed-in-use',
        at: spanOf(call),
        message: `${name} is ${isFree ? 'freed with a mutex in it' : 'destroyed'} while a thread that locks it may not have finished`,
        hint: 'join those threads first',
        related: [{ at: spanOf(user.at), message: 'a thread that has not been joined locks it here' }],
      });
      return;
    }
  }

  /** A wait on a condition, here or in every caller, is taken to be for the threads. */
  private hasWaited({ routine, callers }: Activation, node: Expression, depth = 0): boolean {
    if (routine.callNodes.some((call) => lockOperation(call)?.verb === 'wait' && routine.precedes(call, node)))
      return true;
    return (
      depth < 4 && callers.length > 0 && callers.every(({ call, from }) => this.hasWaited(from, call.node, depth + 1))
    );
  }

  /** An object that is made while threads run, or over and over, may be one that they no longer reach. */
  private predatesThreads({ source }: Site): boolean {
    if (source.kind !== 'expression') return source.kind === 'variable';
    const { expression } = source;
    const maker = this.graph.routines.find((routine) => routine.contains(routine.fn.body, expression));
    const isRepeated =
      maker && (maker.inLoop(expression) || maker.callers.some(({ caller, node }) => caller.inLoop(node)));
    return (
      !!maker &&
      !isRepeated &&
      this.activations.of(maker).some((each) => isAlone(this.activations.moment(each, expression)))
    );
  }
}
