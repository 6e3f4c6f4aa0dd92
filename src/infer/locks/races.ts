// Decides which races are worth reporting. As in Eraser (Savage and others, 1997), a location should have one lock that
// every access holds. Here it is the lock that most accesses hold, and those without it are the findings.
import { fieldSelectors } from '../../flow/locks/path.js';
import type { MutexOperand } from '../../ir/lock-changes.js';
import { isStatic, type Location } from '../../ir/points-to.js';
import { printMutex } from '../../rewrite/locks-text.js';
import { locate } from '../../source/file.js';
import type { Diagnostic } from '../../source/token.js';
import type { Expression } from '../../types/tree.js';
import { describe, quote, spanOf } from '../../types/wording.js';
import { groupBy, memoised } from '../../util/collections.js';
import type { CallingContext } from './contexts.js';
import { enclosingPlaces, type Instance, type MemoryAccess, pathOfAccess, racesOf, type Sharing } from './sharing.js';

export interface Races {
  readonly findings: Diagnostic[];
  /** The racy accesses, and the calls that lead to them, with the locations that are raced on. */
  readonly nodes: ReadonlyMap<Expression, ReadonlySet<Location>>;
}

function holds({ lockset, access }: Instance, mutex: Location): boolean {
  return lockset.has(mutex) && (access.mode === 'read' || lockset.get(mutex) === 'write');
}

/** A write says more than a read about which lock was meant. */
export function weightOf({ mode }: Pick<MemoryAccess, 'mode'>): number {
  return mode === 'write' ? 3 : 2;
}

export function nameOfMutex({ source, fields }: Location): string {
  const names = [source.kind === 'variable' ? source.variable : { name: '' }, ...fields].map(({ name }) => name);
  return names.some(Boolean) ? quote(names.filter(Boolean).join('.')) : 'its mutex';
}

interface UsualLock {
  readonly mutex: Location;
  /** The accesses that hold it, writes first. */
  readonly witnesses: readonly MemoryAccess[];
}

function usualLockOf(instances: readonly Instance[]): UsualLock | undefined {
  const score = ({ witnesses }: UsualLock): number => witnesses.reduce((sum, access) => sum + weightOf(access), 0);
  const locks = [...new Set(instances.flatMap(({ lockset }) => [...lockset.keys()]))].map((mutex) => {
    const holders = new Set(instances.filter((instance) => holds(instance, mutex)).map(({ access }) => access));
    return { mutex, witnesses: [...holders].sort((a, b) => weightOf(b) - weightOf(a)) };
  });
  return locks.filter(({ witnesses }) => witnesses.length > 0).sort((a, b) => score(b) - score(a))[0];
}

export function findRaces(sharing: Sharing): Races {
  const contested = groupBy(
    sharing.instances.filter(({ conflicts }) => conflicts.length > 0),
    ({ location }) => location,
  );
  const usual = new Map([...contested].map(([location, instances]) => [location, usualLockOf(instances)]));
  const judge = (instance: Instance, other: Instance): Diagnostic | undefined => {
    const { location, access } = instance;
    // A whole struct has no lock of its own when its fields have.
    const lock = usual.get(location) ?? usual.get(other.location);
    const isUnique = sharing.isUnique(location);
    const isCertain = isUnique && !instance.mayBePartitioned && !other.mayBePartitioned;
    if (!lock) return isCertain && access.mode === 'write' ? unguarded(instance, other) : undefined;
    const isOwnMutex = lock.mutex.object === location.object && lock.mutex.fields.length > 0;
    const isDeliberate = isOwnMutex || (isUnique && lock.witnesses[0].mode === 'write');
    return !holds(instance, lock.mutex) && (isCertain || isDeliberate) ? missing(instance, lock) : undefined;
  };

  const findings = new Map<string, Diagnostic>();
  const nodes = new Map<Expression, Set<Location>>();
  const climbed = new Map<Location, Set<CallingContext>>();
  for (const instance of [...contested.values()].flat().sort((a, b) => weightOf(b.access) - weightOf(a.access))) {
    const { access, context, location } = instance;
    const finding = racesOf(instance).reduce<Diagnostic | undefined>(
      (found, other) => found ?? judge(instance, other),
      undefined,
    );
    if (!finding) continue;
    // `x = x + 1` is one race, not two.
    const key = `${finding.at.file.path}:${locate(finding.at).line} ${pathOfAccess(access).key}`;
    if (!findings.has(key)) findings.set(key, finding);
    const [racy, above] = [[access.when], [context]];
    const seen = memoised(climbed, location, () => new Set());
    for (const callee of above) {
      const callers = seen.has(callee) ? [] : callee.callers;
      seen.add(callee);
      for (const { edge, from } of callers.filter((caller) => caller.edge.kind !== 'thread')) {
        racy.push(edge.node);
        above.push(from);
      }
    }
    for (const node of racy) memoised(nodes, node, () => new Set()).add(location);
  }
  return { findings: [...findings.values()], nodes };
}

const verb = ({ mode }: MemoryAccess): string => (mode === 'write' ? 'written' : 'read');

function subject({ data, operand }: MemoryAccess): string {
  return 'op' in operand ? `what ${describe(data, 'this argument')} points to` : describe(data, 'this data');
}

/** The calls by which a thread comes to the access, outermost first. */
function route({ callers: [way], routine }: CallingContext): NonNullable<Diagnostic['related']> {
  if (!way) return [];
  const [at, name] = [spanOf(way.edge.node), quote(routine.name)];
  if (way.edge.kind === 'thread') return [{ at, message: `a thread starts in ${name} here` }];
  return [...route(way.from), { at, message: `${name} is called here` }];
}

/** The way to the mutex from the code at the access. */
function operandFor({ operand }: MemoryAccess, mutex: Location): MutexOperand | undefined {
  const { source, fields } = mutex;
  for (const place of 'kind' in operand ? enclosingPlaces(operand) : []) {
    if (place.kind === 'member' && place.field.owner.token.start === fields.at(-1)?.owner.token.start)
      return { from: place.object.node!, isPointer: false, selectors: fieldSelectors(fields.slice(-1)) };
  }
  const isGlobal = source.kind === 'variable' && isStatic(mutex) && source.variable.type.kind !== 'array';
  return isGlobal ? { from: source.variable, isPointer: false, selectors: fieldSelectors(fields) } : undefined;
}

function missing({ access, lockset, context }: Instance, { mutex, witnesses }: UsualLock): Diagnostic {
  const operand = operandFor(access, mutex);
  const pointer = operand && printMutex(operand);
  const lock = pointer ? quote(pointer.replace(/^&/, '')) : nameOfMutex(mutex);
  const witness = witnesses.find((each) => each !== access) ?? witnesses[0];
  const isReadLock = lockset.has(mutex);
  return {
    code: 'lock/missing',
    at: spanOf(access.data),
    message: `${subject(access)} is ${verb(access)} ${isReadLock ? 'under only a read lock on' : 'without'} ${lock}, which guards it elsewhere`,
    hint: isReadLock
      ? 'take the lock with `pthread_rwlock_wrlock`'
      : `put it in ${pointer ? quote(`sync (${pointer})`) : 'a `sync` on that mutex'}, and then remove any \`@unsafe\` around it`,
    related: [
      { at: spanOf(witness.data), message: `here it is ${verb(witness)} with the lock held` },
      ...route(context),
    ],
  };
}

function unguarded({ access, context }: Instance, { access: other }: Instance): Diagnostic {
  const message =
    other === access ? 'another thread can run this same code' : `another thread can have it ${verb(other)} here`;
  return {
    code: 'lock/unguarded',
    at: spanOf(access.data),
    message: `${subject(access)} is written while another thread can use it, and no lock guards it`,
    hint: 'put every access in a `sync` on one mutex, or make it `_Atomic` or thread-local',
    related: [{ at: spanOf(other.data), message }, ...route(context)],
  };
}
