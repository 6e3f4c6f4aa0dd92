// Functions that are passed a mutex beside the data that it guards, as in `add(pthread_mutex_t *m, long *n)`.
import { originOf, pointerOf } from '../../flow/locks/accesses.js';
import { isParameterLock } from '../../flow/locks/declared.js';
import { isHeld } from '../../flow/locks/held.js';
import { isMutexType } from '../../flow/locks/operations.js';
import { type Path, pathAt } from '../../flow/locks/path.js';
import type { CallExpression, Expression } from '../../types/tree.js';
import { containsSynchroniser } from './candidates.js';
import type { Holds } from './holds.js';
import type { CallGraph, Routine } from './routine.js';
import type { Sharing } from './sharing.js';

/** Both are positions among the parameters. */
export interface Companion {
  readonly routine: Routine;
  readonly data: number;
  readonly mutex: number;
  /** The source says so already. */
  readonly declared: boolean;
}

export class Companions {
  readonly all: readonly Companion[];

  /** `mayDeclare` says whether the function's declarations can be given the annotation. */
  constructor(graph: CallGraph, holds: Holds, sharing: Sharing, mayDeclare: (companion: Companion) => boolean) {
    this.all = graph.routines.flatMap((routine) => {
      const { parameters } = routine.fn.type;
      const mutexes = parameters.filter(({ type }) => type.kind === 'pointer' && isMutexType(type.to));
      return (mutexes.length > 0 ? parameters : []).flatMap((parameter, data): Companion[] => {
        const { type } = parameter;
        if (type.kind !== 'pointer' || type.form === 'raw' || containsSynchroniser(type.to)) return [];
        const { lock } = type;
        if (lock.kind === 'mutex' && isParameterLock(lock) && lock.path.length === 0) {
          return [{ routine, data, mutex: parameters.findIndex((each) => each === lock.base), declared: true }];
        }
        const mentions = [...routine.expressions].filter((node) => node.kind === 'name' && node.variable === parameter);
        const places = [...routine.expressions].filter(
          (node) => pointerOf(node) && mentions.includes(originOf(pointerOf(node) ?? node)),
        );
        const isKept = routine.accesses.some(
          (access) => access.kind !== 'direct' && places.some((place) => routine.contains(access.lvalue, place)),
        );
        if (lock.kind !== 'nonlock' || places.length !== mentions.length || isKept) return [];
        if (!places.some((place) => sharing.contestedAt(place).length > 0)) return [];
        const mutex = mutexes.find((variable) => {
          const path = pathAt({ kind: 'parameter', variable, position: parameters.indexOf(variable) });
          return places.every((place) => isHeld(holds.at(routine, place), path, 'write'));
        });
        const companion = mutex && { routine, data, mutex: parameters.indexOf(mutex), declared: false };
        return companion && !graph.isPointedTo(routine) && mayDeclare(companion) ? [companion] : [];
      });
    });
  }

  /** The mutex, in the caller's terms, that the callee takes before it touches what this argument points to. */
  mutexBeside(caller: Routine, call: CallExpression, argument: Expression): Path | undefined {
    const callees = caller.calls.get(call)?.callees ?? [];
    const companion = this.all.find(({ routine, data }) => callees.includes(routine) && call.args[data] === argument);
    const mutex = companion && call.args.at(companion.mutex);
    return mutex && caller.paths.ofPointee(mutex);
  }
}
