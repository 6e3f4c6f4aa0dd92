// Infers which lock guards which data, and reports the accesses and lock calls that break the pattern.
//
// It is a static lockset analysis. Each function gets its locksets relative to its entry, and a summary of what it
// acquires and releases, as in RELAY (Voung, Jhala and Lerner, 2007). Calling contexts make the locksets absolute and say
// which accesses may happen in parallel. The locks that are held at the contested accesses to a declaration then vote for
// its guard, and a guard is written only if every access can be made to satisfy the checker, whose own dataflow analysis
// in src/flow/locks says what it will see as held.
import { locksOfUnit, PLEDGE_VERBS } from '../../flow/locks/declared.js';
import type { Mode } from '../../flow/locks/operations.js';
import type { Path } from '../../flow/locks/path.js';
import type { LockChange } from '../../ir/lock-changes.js';
import { type Location, threadStart } from '../../ir/points-to.js';
import { guardText } from '../../rewrite/locks-text.js';
import { quote, spanOf } from '../../types/wording.js';
import { groupBy } from '../../util/collections.js';
import type { Context, Notes, Reason } from '../context.js';
import type { PointerFacts } from '../pointers/index.js';
import type { Routine } from './call-graph.js';
import { type Candidate, findCandidates, idOfHolder } from './candidates.js';
import { type Companion, findCompanions } from './companions.js';
import { type Knowledge, study } from './knowledge.js';
import { statementChanges } from './locking.js';
import { findPairs } from './pairs.js';
import { type Fix, Plan, type TakeFix } from './plan.js';
import { portOf } from './port.js';

/** `touched` has the ids of the declarations in which a rejection may be due to these changes. */
export function inferLocks(context: Context, pointers: PointerFacts): Notes & { readonly touched: readonly number[] } {
  const { ir, table } = context;
  const known =
    ir.bodies.some(({ instructions }) => instructions.some(threadStart)) && study(ir, portOf(context, pointers));
  if (!known) return { findings: [], reasons: () => [], touched: [] };
  const companions = findCompanions(known);
  const candidates = findCandidates(known, companions);
  let plans = choose(known, companions, candidates, []);
  const accepted = (): Plan[] => plans.filter(({ obstacle }) => !obstacle);
  // Moving the initialisation of a mutex up puts more accesses after it.
  const hoisted = accepted().flatMap(({ fixes }) =>
    fixes.filter((fix): fix is TakeFix => fix.kind === 'take' && !!fix.init),
  );
  if (hoisted.length > 0) plans = choose(known, companions, candidates, hoisted);

  const touched: number[] = [];
  for (const { holder, guard, witness, uses } of accepted().map(({ candidate }) => candidate)) {
    if (witness) table.locks.push({ kind: 'guard', holder, guard });
    if (witness) touched.push(idOfHolder(ir, holder), ...new Set(uses.map(({ routine }) => routine.body.owner.id)));
  }
  const beside = groupBy(
    companions.filter(({ declared }) => !declared),
    ({ routine }) => routine,
  );
  const fixes = groupBy(
    accepted().flatMap((plan) => plan.fixes),
    ({ routine }) => routine,
  );
  const isChecked = accepted().length + beside.size > 0;
  for (const routine of known.graph.routines) {
    const own = fixes.get(routine) ?? [];
    const statements = statementChanges(known, routine, own);
    const contract = isChecked ? contractOf(known, routine, own, beside.get(routine) ?? []) : [];
    const changes = [...contract, ...statements, ...findPairs(known, routine, statements)];
    table.locks.push(...changes);
    if (changes.length > 0) touched.push(routine.body.owner.id);
    if (contract.length > 0) touched.push(...routine.callers.map(({ caller }) => caller.body.owner.id));
  }
  return { findings: known.findings, reasons: () => plans.flatMap(reasonsFor), touched };
}

/** The plan for each declaration: the first that works, or else the last that failed. */
function choose(
  known: Knowledge,
  companions: readonly Companion[],
  candidates: readonly Candidate[],
  hoisted: readonly TakeFix[],
): Plan[] {
  const { port } = known;
  const plans = new Map<Candidate['uses'], Plan>();
  const [covered, accepted] = [new Set<Location>(), [] as Fix[]];
  for (const candidate of candidates) {
    const { holder, guard, uses, locations, witness } = candidate;
    if (plans.has(uses) && !plans.get(uses)!.obstacle) continue;
    if (witness && locations.every((location) => covered.has(location))) continue;
    if (witness && (port.withdrawn(idOfHolder(known.ir, holder)) || !port.canWrite({ kind: 'guard', holder, guard })))
      continue;
    const plan = new Plan(known, companions, candidate, accepted, hoisted);
    plans.set(uses, plan);
    if (plan.obstacle) continue;
    accepted.push(...plan.fixes);
    for (const location of locations) covered.add(location);
  }
  return [...plans.values()];
}

/** What the function's declarations must say: the locks that it needs, takes or lets go. */
function contractOf(
  { locksets, port }: Knowledge,
  routine: Routine,
  fixes: readonly Fix[],
  parameters: readonly Companion[],
): LockChange[] {
  const { fn, body } = routine;
  const needs = (mode: Mode): Map<string, Path> =>
    new Map(fixes.flatMap((fix) => (fix.kind === 'effect' && fix.mode === mode ? [[fix.path.key, fix.path]] : [])));
  const writes = needs('write');
  const pledges = PLEDGE_VERBS.flatMap((verb) => {
    const paths =
      verb === 'read_locked'
        ? [...needs('read').values()].filter(({ key }) => !writes.has(key))
        : locksets.summary(routine)[verb].flatMap(({ exact, path }) => (exact ? [path] : []));
    const stated = locksOfUnit(routine.body.unit).pledgedPaths(fn.variable, verb);
    return paths.filter(({ key }) => !stated.some((path) => path.key === key)).map((path) => ({ verb, path }));
  });
  const changes: LockChange[] = [];
  if (writes.size + parameters.length > 0)
    changes.push({ kind: 'effect', fn, locks: [...writes.values()], parameters });
  if (pledges.length > 0 && !port.withdrawn(body.owner.id)) changes.push({ kind: 'pledge', fn, pledges });
  return changes.filter((change) => port.canWrite(change));
}

function reasonsFor({ candidate: { holder, guard, witness }, fixes, obstacle }: Plan): Reason[] {
  if (!witness) return [];
  const [at, name, lock] = [holder.token, quote(holder.name), quote(guardText(guard))];
  if (obstacle) {
    const chain = [{ at: spanOf(obstacle), message: 'the checker could not be shown that the lock is held here' }];
    return [{ at, message: `${name} has no \`@lock\`, though ${lock} seems to guard it`, chain }];
  }
  const root = {
    at: spanOf(witness.access.lvalue),
    message: `threads share ${name}, and use it here with ${lock} held`,
  };
  const own = { at, message: `${name} is guarded by ${lock}` };
  const explain = (fix: Fix): Omit<Reason, 'chain'> => {
    switch (fix.kind) {
      case 'effect':
        return {
          at: fix.routine.fn.variable.token,
          message: `${quote(fix.routine.name)} needs its callers to hold ${lock}`,
        };
      case 'take':
        return {
          at: spanOf(fix.statement),
          message: `this races with nothing, but takes ${lock} so that the checker can tell`,
        };
      case 'race':
        return { at: spanOf(fix.node), message: `this does not hold ${lock}, and is kept as it is inside \`@unsafe\`` };
    }
  };
  return [{ ...own, chain: [root] }, ...fixes.map((fix) => ({ ...explain(fix), chain: [own, root] }))];
}
