// Functions that are passed a mutex beside the data that it guards, as in `add(pthread_mutex_t *m, long *n)`.
import type { Access } from '../../flow/locks/accesses.js';
import { isParameterLock } from '../../flow/locks/declared.js';
import { isHeld } from '../../flow/locks/held.js';
import { isMutexType } from '../../flow/locks/operations.js';
import { type Path, pathAt } from '../../flow/locks/path.js';
import type { User } from '../../ir/instructions.js';
import type { ParameterGuard } from '../../ir/lock-changes.js';
import { forEachPlace } from '../../ir/operands.js';
import { accessOf } from '../../ir/query.js';
import type { Expression, Variable } from '../../types/tree.js';
import type { Routine } from './call-graph.js';
import { containsSynchroniser } from './candidates.js';
import type { Knowledge } from './knowledge.js';

export interface Companion extends ParameterGuard {
  readonly routine: Routine;
  /** The source says so already. */
  readonly declared: boolean;
}

/** The lvalue that a pointer is used for, if it is used for nothing else. */
function followedBy(user: User | undefined): Expression | undefined {
  if (user && 'kind' in user)
    return user.kind === 'pointee' && accessOf(user)?.op !== 'address' ? user.node : undefined;
  return user?.op === 'load' || user?.op === 'cast' || user?.op === 'offset' ? followedBy(user.user) : undefined;
}

function placesThrough({ instructions }: Routine, parameter: Variable): (Expression | undefined)[] {
  const places: (Expression | undefined)[] = [];
  for (const each of instructions)
    forEachPlace(
      each,
      (place) => place.kind === 'variable' && place.variable === parameter && places.push(followedBy(place.user)),
    );
  return places;
}

export function findCompanions({ graph, locksets, sharing, port }: Knowledge): Companion[] {
  return graph.routines.flatMap((routine) => {
    const { fn } = routine;
    const { parameters } = fn.type;
    const mutexes = [...parameters.entries()].filter(([, { type }]) => type.kind === 'pointer' && isMutexType(type.to));
    return (mutexes.length > 0 ? parameters : []).flatMap((parameter, data): Companion[] => {
      const { type } = parameter;
      if (type.kind !== 'pointer' || port.isRaw(type) || containsSynchroniser(type.to)) return [];
      const { lock } = type;
      if (lock.kind === 'mutex' && isParameterLock(lock) && lock.path.length === 0)
        return [{ routine, data, mutex: parameters.indexOf(lock.base!), declared: true }];
      const places = placesThrough(routine, parameter);
      if (lock.kind !== 'nonlock' || routine.isAddressTaken || !places.every((place) => place !== undefined)) return [];
      if (!places.some((place) => sharing.contestedAt(routine, place).length > 0)) return [];
      if ([routine, ...routine.callers.map(({ caller }) => caller)].some(({ body }) => port.withdrawn(body.owner.id)))
        return [];
      const guard = mutexes.find(([position, variable]) =>
        places.every((place) =>
          isHeld(locksets.at(routine, place), pathAt({ kind: 'parameter', variable, position }), 'write'),
        ),
      );
      const companion = guard && { routine, data, mutex: guard[0], declared: false };
      return companion && port.canWrite({ kind: 'effect', fn, locks: [], parameters: [companion] }) ? [companion] : [];
    });
  });
}

/** The mutex, in the caller's terms, that the callee takes before it touches what it is lent. */
export function mutexBeside(companions: readonly Companion[], caller: Routine, access: Access): Path | undefined {
  if (access.kind !== 'lent') return undefined;
  const { call, pointer } = access;
  const companion = companions.find(
    ({ routine, data }) => caller.calleesAt(call).includes(routine) && call.args[data] === pointer,
  );
  const mutex = companion && call.args.at(companion.mutex);
  return mutex && caller.paths.ofPointee(mutex);
}
