// Which types two threads may both reach.
import { lockNamesIn } from '../flow/locks/declared.js';
import { isMutexType, typedefNames } from '../flow/locks/operations.js';
import { fieldType } from '../types/query.js';
import type { Variable } from '../types/tree.js';
import type { Field, LockName, RecordDefinition, RecordType, Type } from '../types/type.js';
import { quote, showLock } from '../types/wording.js';
import type { Names } from './names.js';
import type { Fault } from './state.js';

function isSharedLock(name: LockName): boolean {
  return (
    (name.kind === 'mutex' && name.base?.storage !== 'thread') || (name.kind === 'variable' && name.variable.sharable)
  );
}

function isSynchroniser(type: Type): boolean {
  return type.isAtomic === true || isMutexType(type) || typedefNames(type).includes('pthread_cond_t');
}

/** An object needs no lock on the pointer to it when each of its parts has a lock of its own, or is one. */
function guardsItself(type: Type): boolean {
  if (type.kind === 'function' || isSynchroniser(type)) return true;
  if (type.kind !== 'record' || type.record.keyword === 'union') return false;
  return type.record.fields?.every((field) => field.lock !== undefined || guardsItself(field.type)) ?? false;
}

/** The first part of `type` through which a second thread could reach data that no lock guards. */
export function unsharablePart(names: Names, type: Type, seen = new Set<RecordDefinition>()): Type | undefined {
  switch (type.kind) {
    case 'pointer':
      if (type.form === 'raw') return undefined;
      if (!isSharedLock(names.lock(type.lock)) && !guardsItself(type.to)) return type;
      return unsharablePart(names, type.to, seen);
    case 'array':
      return unsharablePart(names, type.of, seen);
    case 'lock':
      return isSharedLock(names.lock(type.name)) ? undefined : type;
    case 'variable':
      return type.variable.sharable ? undefined : type;
    case 'handle':
      return type.region.kind === 'heap' ? undefined : type;
    case 'record':
      return unsharableField(names, type, seen);
    default:
      return undefined;
  }
}

function unsharableField(names: Names, type: RecordType, seen: Set<RecordDefinition>): Type | undefined {
  const { record, args } = type;
  if (!record.fields) return type;
  // Inside its own definition a struct may be given other arguments, so then they must all be sharable.
  const parts = seen.has(record)
    ? record.parameters.flatMap(({ kind }, index): Type[] => {
        if (kind === 'R' || kind === 'I') return [];
        return [kind === 'L' ? { kind: 'lock', name: args[index] as LockName } : (args[index] as Type)];
      })
    : record.fields.map((field) => fieldType(type, field));
  seen.add(record);
  for (const part of parts) {
    const found = unsharablePart(names, part, seen);
    if (found) return found;
  }
  return undefined;
}

/** Each thread or call has its own copy of some mutexes. Such a one excludes nobody from data that they all reach. */
export function lockNameFault(holder: Variable | Field): Fault | undefined {
  const storage = 'owner' in holder ? 'field' : holder.storage;
  const carried = lockNamesIn(holder.type.kind === 'function' ? holder.type.result : holder.type);
  const isPrivate = (name: LockName | undefined): boolean => {
    const home = name?.kind === 'mutex' ? name.base?.storage : undefined;
    if (home === 'automatic') return storage === 'static' || storage === 'thread';
    return home === 'thread' && (storage === 'static' || storage === 'field');
  };
  const name = [holder.lock, ...carried].find(isPrivate);
  if (name?.kind !== 'mutex') return undefined;
  const owner = name.base?.storage === 'thread' ? 'thread' : 'call';
  return {
    code: 'lock/not-sharable',
    message: `each ${owner} has its own ${showLock(name)}, so holding it keeps no other away from ${quote(holder.name)}`,
    hint: 'guard it with a static mutex',
  };
}
