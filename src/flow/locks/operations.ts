// What the threads library does with locks.
import { calledName } from '../../types/query.js';
import type { CallExpression, Expression } from '../../types/tree.js';
import type { Type } from '../../types/type.js';

/** A read lock permits reads only. */
export type Mode = 'read' | 'write';

export interface Operation {
  /** `try` may fail without waiting. `wait` lets the lock go, and has it again when it returns. */
  readonly verb: 'lock' | 'try' | 'unlock' | 'wait' | 'init' | 'destroy';
  readonly mode: Mode;
  /** The argument that points to the lock. */
  readonly lock: Expression;
}

const VERBS: Readonly<Record<string, Operation['verb'] | undefined>> = {
  lock: 'lock',
  rdlock: 'lock',
  wrlock: 'lock',
  trylock: 'try',
  tryrdlock: 'try',
  trywrlock: 'try',
  timedlock: 'try',
  timedrdlock: 'try',
  timedwrlock: 'try',
  unlock: 'unlock',
  init: 'init',
  destroy: 'destroy',
};

export function lockOperation(call: CallExpression): Operation | undefined {
  const callee = calledName(call)?.variable;
  if (!callee?.name.startsWith('pthread_') || callee.redeclarations.some(({ defines }) => defines)) return undefined;
  if (/^pthread_cond_(?:timed|clock)?wait$/.test(callee.name)) {
    return call.args.length > 1 ? { verb: 'wait', mode: 'write', lock: call.args[1] } : undefined;
  }
  const word = /^pthread_(?:mutex|rwlock|spin)_([a-z]+)$/.exec(callee.name)?.[1] ?? '';
  const verb = Object.hasOwn(VERBS, word) ? VERBS[word] : undefined;
  if (!verb || call.args.length === 0) return undefined;
  return { verb, mode: word.endsWith('rdlock') ? 'read' : 'write', lock: call.args[0] };
}

/** The typedef names that a type was written with, outermost first. */
export function typedefNames(type: Type): string[] {
  return type.alias ? [type.alias.typedef.name, ...typedefNames(type.alias.typedef.type)] : [];
}

export function isMutexType(type: Type): boolean {
  return typedefNames(type).some((name) => /^pthread_(?:mutex|rwlock|spinlock)_t$/.test(name));
}
