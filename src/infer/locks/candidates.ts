// The declarations that could be given a `@lock`, each with the mutex that its accesses suggest.
import { type Access, enclosingLvalue } from '../../flow/locks/accesses.js';
import { elementOf, lockOf, pathOfName, siblingPath } from '../../flow/locks/declared.js';
import { extended, fieldKey, type Path, pathAt, spell, variableKey } from '../../flow/locks/path.js';
import type { Guard } from '../../ir/lock-changes.js';
import type { Location } from '../../ir/points-to.js';
import { declarationId, type Ir } from '../../ir/program.js';
import type { Expression, Variable } from '../../types/tree.js';
import type { Field, Type } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import type { Routine } from './call-graph.js';
import { type Companion, mutexBeside } from './companions.js';
import type { Knowledge } from './knowledge.js';
import { isExported } from './locksets.js';
import { weightOf } from './races.js';
import { isSynchroniser } from './sharing.js';

export type Holder = Variable | Field;

export function isField(holder: Holder): holder is Field {
  return 'owner' in holder;
}

export function holderKey(holder: Holder): string {
  return isField(holder) ? `.${fieldKey(holder)}` : variableKey(holder);
}

/** The id of the global, or of the struct that has the field. */
export function idOfHolder(ir: Ir, holder: Holder): number {
  return isField(holder) ? declarationId(holder.owner) : (ir.globalOf(holder)?.id ?? declarationId(holder));
}

/** An access to a holder or to a part of it. `object` is the struct that a field is taken from. */
export interface Use {
  readonly routine: Routine;
  readonly access: Access;
  readonly holder: Holder;
  readonly object: Expression | undefined;
}

export interface Candidate {
  readonly holder: Holder;
  readonly guard: Guard;
  /** One list for all the candidates of a holder. */
  readonly uses: readonly Use[];
  /** The places, among those that it covers, that threads contend for. */
  readonly locations: readonly Location[];
  /** An access that holds the guard. Absent if the source has the `@lock` already. */
  readonly witness: Use | undefined;
}

export function momentOf(access: Access): Expression {
  return access.kind === 'lent' ? access.call : access.lvalue;
}

export function neededBy(guard: Guard, routine: Routine, object: Expression | undefined): Path {
  if (guard.kind === 'global') return guard.path;
  return extended(object ? routine.paths.ofLvalue(object) : pathAt({ kind: 'value', value: guard }), guard.selectors);
}

export function containsSynchroniser(type: Type): boolean {
  const element = elementOf(type);
  return (
    isSynchroniser(element) ||
    (element.kind === 'record' && (element.record.fields ?? []).some((field) => containsSynchroniser(field.type)))
  );
}

function usesOf(routine: Routine, access: Access): Use[] {
  const uses: Use[] = [];
  for (let lvalue: Expression | undefined = access.lvalue; lvalue; lvalue = enclosingLvalue(lvalue)) {
    if (lvalue.kind === 'member') uses.push({ routine, access, holder: lvalue.field, object: lvalue.object });
    if (lvalue.kind === 'name' && lvalue.variable.storage === 'static')
      uses.push({ routine, access, holder: lvalue.variable, object: undefined });
  }
  return uses;
}

function declaredGuard(holder: Holder): Guard | undefined {
  const lock = isField(holder) ? holder.lock : lockOf(holder);
  if (lock?.kind !== 'mutex') return undefined;
  const path = lock.base
    ? pathOfName(lock)
    : isField(holder)
      ? siblingPath(pathAt({ kind: 'value', value: holder }), holder, lock.path)
      : undefined;
  return path && (lock.base ? { kind: 'global', path } : { kind: 'sibling', selectors: path.selectors });
}

function keyOfGuard(guard: Guard): string {
  return guard.kind === 'global'
    ? guard.path.key
    : guard.selectors.map((part) => part.kind === 'field' && fieldKey(part.field)).join();
}

/** What a held lock would make of the use's holder. */
function guardsFrom(held: Path, { routine, holder, object }: Use): Guard[] {
  const guards: Guard[] = [];
  const start = object && routine.paths.ofLvalue(object);
  if (start && held.key.startsWith(`${start.key} .`) && isField(holder) && holder.owner.keyword === 'struct') {
    const selectors = held.selectors.slice(start.selectors.length);
    const isDirect = selectors.every(
      ({ kind }, position) => kind === 'field' || (kind === 'load' && position === selectors.length - 1),
    );
    if (isDirect) guards.push({ kind: 'sibling', selectors });
  }
  if (held.root.kind === 'variable' && isExported(held) && spell(held) !== undefined)
    guards.push({ kind: 'global', path: held });
  return guards;
}

/** Best first: what the source says already, sibling mutexes, whole globals, and then fields under a global mutex. */
export function findCandidates({ graph, locksets, sharing }: Knowledge, companions: readonly Companion[]): Candidate[] {
  const all = graph.routines.flatMap((routine) => routine.accesses.flatMap((access) => usesOf(routine, access)));
  const candidates = [...groupBy(all, ({ holder }) => holderKey(holder)).values()].flatMap((uses): Candidate[] => {
    const [{ holder }] = uses;
    const contested = uses.map((use) => ({ use, locations: sharing.contestedAt(use.routine, use.access.lvalue) }));
    const locations = [...new Set(contested.flatMap((each) => each.locations))];
    const declared = declaredGuard(holder);
    if (declared) return [{ holder, guard: declared, uses, locations, witness: undefined }];
    const isExcluded = isField(holder) ? holder.lock || holder.owner.keyword === 'union' : lockOf(holder);
    if (isExcluded || !holder.name || containsSynchroniser(holder.type)) return [];
    const votes = new Map<string, { guard: Guard; witness: Use; count: number }>();
    for (const { use } of contested.filter((each) => each.locations.length > 0)) {
      const { routine, access } = use;
      const beside = mutexBeside(companions, routine, access);
      const held = [
        ...locksets.at(routine, momentOf(access)).map(({ path }) => path),
        ...locksets.callersLocks(routine).values(),
        ...(beside ? [beside] : []),
      ];
      const guards = new Map(held.flatMap((path) => guardsFrom(path, use)).map((guard) => [keyOfGuard(guard), guard]));
      for (const [key, guard] of guards) {
        const vote = votes.get(key) ?? { guard, witness: use, count: 0 };
        vote.count += weightOf(access.kind === 'address' ? { mode: 'read' } : access);
        votes.set(key, vote);
      }
    }
    const most = Math.max(...[...votes.values()].map(({ count }) => count));
    return [...votes.values()]
      .filter(({ count }) => count === most)
      .map(({ guard, witness }) => ({ holder, guard, uses, locations, witness }));
  });
  const rank = ({ witness, guard, holder }: Candidate): number =>
    !witness ? 0 : guard.kind === 'sibling' ? 1 : isField(holder) ? 3 : 2;
  return candidates.sort((a, b) => rank(a) - rank(b));
}
