// What the threads library does with locks.
import type { LockFact } from '../../types/library/entry.js';
import { libraryEntry } from '../../types/library/index.js';
import { calledName } from '../../types/query.js';
import type { CallExpression, Expression, Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';

/** A read lock permits reads only. */
export type Mode = 'read' | 'write';

export interface Operation extends Omit<LockFact, 'argument'> {
  /** The argument that points to the lock. */
  readonly lock: Expression;
}

/** What the library's function of that name does to a lock. The program may have its own by the same name. */
export function lockFactOf({ name, redeclarations }: Variable): LockFact | undefined {
  return redeclarations.some(({ defines }) => defines) ? undefined : libraryEntry(name)?.lock;
}

export function lockOperation(call: CallExpression): Operation | undefined {
  const callee = calledName(call)?.variable;
  const fact = callee && lockFactOf(callee);
  const lock = fact && call.args.at(fact.argument);
  return lock && { verb: fact.verb, mode: fact.mode, lock };
}

/** The typedef names that a type was written with, outermost first. */
export function typedefNames(type: Type): string[] {
  return type.alias ? [type.alias.typedef.name, ...typedefNames(type.alias.typedef.type)] : [];
}

export function isMutexType(type: Type): boolean {
  return typedefNames(type).some((name) => /^pthread_(?:mutex|rwlock|spinlock)_t$/.test(name));
}
