// Which calls may let go of a lock that the caller holds, and take it again before they return. Only a function with
// a lock in its effect may. Of those that the unit defines, only the ones that unlock, or call one that may.
import { calledName } from '../../types/query.js';
import type { CallExpression, FunctionDefinition, TranslationUnit } from '../../types/tree.js';
import { walk } from '../../types/walk.js';
import { effectOf, locksOfUnit } from './declared.js';
import { lockOperation } from './operations.js';

export function mayLetGo(unit: TranslationUnit, call: CallExpression, seen = new Set<FunctionDefinition>()): boolean {
  const name = calledName(call);
  const locks = locksOfUnit(unit);
  if (name && locks.pledges(name.variable, 'releases').length > 0) return true;
  const isLentLock =
    effectOf(call.instance).length > 0 || (name && locks.pledges(name.variable, 'read_locked').length > 0);
  if (name?.library || !isLentLock) return false;
  const definition = unit.declarations.find(
    (each): each is FunctionDefinition =>
      each.kind === 'function' && !!name?.variable.redeclarations.includes(each.variable),
  );
  if (!definition) return true;
  if (seen.has(definition)) return false;
  seen.add(definition);
  let found = false;
  walk(definition, (node) => {
    if (node.kind === 'call') found ||= lockOperation(node)?.verb === 'unlock' || mayLetGo(unit, node, seen);
    return !found;
  });
  return found;
}
