// What the threads library does with locks.
import { calledName } from '../../types/query.js';
import type { CallExpression, Expression, Variable } from '../../types/tree.js';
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

export function verbOf({ name, redeclarations }: Variable): Operation['verb'] | undefined {
  if (!name.startsWith('pthread_') || redeclarations.some(({ defines }) => defines)) return undefined;
  if (/^pthread_cond_(?:timed|clock)?wait$/.test(name)) return 'wait';
  const word = /^pthread_(?:mutex|rwlock|spin)_([a-z]+)$/.exec(name)?.[1] ?? '';
  return Object.hasOwn(VERBS, word) ? VERBS[word] : undefined;
}

export function lockOperation(call: CallExpression): Operation | undefined {
  const callee = calledName(call)?.variable;
  const verb = callee && verbOf(callee);
  const lock = call.args.at(verb === 'wait' ? 1 : 0);
  return verb && lock && { verb, mode: callee.name.endsWith('rdlock') ? 'read' : 'write', lock };
}

/** The typedef names that a type was written with, outermost first. */
export function typedefNames(type: Type): string[] {
  return type.alias ? [type.alias.typedef.name, ...typedefNames(type.alias.typedef.type)] : [];
}

export function isMutexType(type: Type): boolean {
  return typedefNames(type).some((name) => /^pthread_(?:mutex|rwlock|spinlock)_t$/.test(name));
}
