// Infers which lock guards which data, and reports the accesses and lock calls that break the pattern.
import type { Edit } from '../../source/token.js';
import type { Mode } from '../../flow/locks/operations.js';
import type { Path } from '../../flow/locks/path.js';
import type { Site } from '../../flow/points-to.js';
import { keyOf } from '../../rewrite/edits.js';
import type { Program } from '../../types/program.js';
import type { TreeNode } from '../../types/walk.js';
import { groupBy } from '../../util/collections.js';
import type { Change, Reason, Stage, StageContext } from '../stage.js';
import { type Candidate, findCandidates, guardText, holderKey } from './candidates.js';
import type { Handover } from './holds.js';
import { companionKey, type Knowledge, study } from './knowledge.js';
import { pairChanges } from './pairs.js';
import { type Fix, Plan, type SyncFix } from './plan.js';
import type { Routine } from './routine.js';
import { statementEdits, unsafeStatement } from './statements.js';
import { spanOf } from '../../types/wording.js';

interface Choice {
  readonly candidate: Candidate;
  readonly edits: readonly Edit[];
  readonly fixes: readonly Fix[];
}

function startsThreads({ units }: Program): boolean {
  return units.some(({ tokens }) =>
    tokens.some(({ text, file }) => !file.system && (text === 'pthread_create' || (text === 'spawn' && file.dialect))),
  );
}

function keyOfCandidate({ holder, guard }: Candidate): string {
  return `lock ${keyOf(holder.token)} ${guardText(guard)}`;
}

export const locksStage: Stage = (program, context) => {
  if (!startsThreads(program)) return { changes: [], findings: [] };
  const known = study(program, context);
  if (known.activations.timeline.starts.length === 0) return { changes: [], findings: [] };
  const candidates = findCandidates(known.graph, known.holds, known.sharing, known.companions);
  let { choices, reasons } = choose(known, context, candidates, []);
  // Moving the initialisation of a mutex up puts more accesses after it.
  const hoisted = choices.flatMap(({ fixes }) =>
    fixes.filter((fix): fix is SyncFix => fix.kind === 'sync' && fix.hoists !== undefined),
  );
  if (hoisted.length > 0) ({ choices, reasons } = choose(known, context, candidates, hoisted));
  const taken = new Set<TreeNode>();
  for (const fix of choices.flatMap(({ fixes }) => fixes)) {
    const statement =
      fix.kind === 'sync' ? fix.statement : fix.kind === 'unsafe' ? unsafeStatement(fix.routine, fix) : undefined;
    if (statement) taken.add(statement);
  }
  const pairs = known.graph.routines
    .filter(known.isEditable)
    .flatMap((routine) => pairChanges(routine, known.holds, taken, context.rejected));
  const findings = [...known.races.findings, ...known.discipline.findings, ...known.teardown.findings];
  return { changes: [...changesFor(known, choices), ...pairs], findings, reasons };
};

function choose(
  known: Knowledge,
  context: StageContext,
  candidates: readonly Candidate[],
  hoisted: readonly SyncFix[],
): { choices: Choice[]; reasons: Reason[] } {
  const choices: Choice[] = [];
  const refusals = new Map<string, Reason>();
  const covered = new Set<Site>();
  const done = new Set<string>();
  for (const candidate of candidates) {
    const { holder, guard, sites, witness } = candidate;
    if (context.rejected.has(keyOfCandidate(candidate)) || done.has(holderKey(holder))) continue;
    if (witness && sites.every((site) => covered.has(site))) continue;
    const edits = witness ? known.declarations.lockEdits(holder, guard) : [];
    if (!edits) continue;
    const { fixes, obstacle } = new Plan(
      known,
      candidate,
      choices.flatMap((choice) => choice.fixes),
      hoisted,
    );
    if (obstacle && witness) {
      const message = `\`${holder.name}\` has no \`@lock\`, though \`${guardText(guard)}\` seems to guard it`;
      const chain = [{ at: spanOf(obstacle), message: 'the checker could not be shown that the lock is held here' }];
      refusals.set(holderKey(holder), { at: holder.token, message, chain });
      continue;
    }
    choices.push({ candidate, edits, fixes });
    done.add(holderKey(holder));
    refusals.delete(holderKey(holder));
    for (const site of sites) covered.add(site);
  }
  return { choices, reasons: [...choices.flatMap(reasonsFor), ...refusals.values()] };
}

function reasonsFor({ candidate: { holder, guard, witness }, fixes }: Choice): Reason[] {
  if (!witness) return [];
  const [name, lock] = [`\`${holder.name}\``, `\`${guardText(guard)}\``];
  const root = {
    at: spanOf(witness.access.lvalue),
    message: `threads share ${name}, and use it here with ${lock} held`,
  };
  const own = { at: holder.token, message: `${name} is guarded by ${lock}` };
  const explain = (fix: Fix): Omit<Reason, 'chain'> => {
    switch (fix.kind) {
      case 'effect':
        return {
          at: fix.routine.fn.variable.token,
          message: `\`${fix.routine.name}\` needs its callers to hold ${lock}`,
        };
      case 'sync':
        return {
          at: spanOf(fix.statement),
          message: `this races with nothing, but takes ${lock} so that the checker can tell`,
        };
      case 'unsafe':
        return { at: spanOf(fix.node), message: `this does not hold ${lock}, and is kept as it is inside \`@unsafe\`` };
    }
  };
  return [{ ...own, chain: [root] }, ...fixes.map((fix) => ({ ...explain(fix), chain: [own, root] }))];
}

/** One change for each `@lock`. An edit that several of them need is in each, and is made once. */
function changesFor(known: Knowledge, choices: readonly Choice[]): Change[] {
  const { declarations, graph, holds, companions } = known;
  const fixes = choices.flatMap((choice) => choice.fixes);
  const inBodies = statementEdits(fixes);
  const effects = groupBy(
    fixes.filter((fix) => fix.kind === 'effect'),
    ({ routine }) => routine,
  );
  const beside = groupBy(
    companions.all.filter(({ declared }) => !declared),
    ({ routine }) => routine,
  );
  const signature = (routine: Routine): Edit[] => {
    const inMode = (mode: Mode): Map<string, Path> =>
      new Map(effects.get(routine)?.flatMap((fix) => (fix.mode === mode ? [[fix.path.key, fix.path]] : [])));
    const [writes, reads, mutexes] = [inMode('write'), inMode('read'), beside.get(routine) ?? []];
    const effect =
      writes.size + mutexes.length > 0 ? declarations.effectEdits(routine, [...writes.values()], mutexes) : [];
    const shared = declarations.pledgeEdits(routine, {
      read_locked: [...reads.values()].filter(({ key }) => !writes.has(key)),
    });
    return [...(effect ?? []), ...(shared ?? [])];
  };
  const exact = (locks: readonly Handover[]): Path[] => locks.filter((lock) => lock.exact).map(({ path }) => path);
  const pledges = graph.routines.flatMap((routine) => {
    const { acquires, releases } = holds.summary(routine);
    return declarations.pledgeEdits(routine, { acquires: exact(acquires), releases: exact(releases) }) ?? [];
  });
  const changes: Change[] = choices.map(({ candidate, edits, fixes: own }) => ({
    key: keyOfCandidate(candidate),
    edits: [
      ...edits,
      ...pledges,
      ...own.flatMap((fix) => (fix.kind === 'effect' ? signature(fix.routine) : (inBodies.get(fix) ?? []))),
    ],
    affects: [
      ...candidate.uses.map(({ access }) => spanOf(access.lvalue)),
      ...own.flatMap((fix) => (fix.kind === 'effect' ? fix.routine.callers.map(({ node }) => spanOf(node)) : [])),
    ],
  }));
  for (const routine of beside.keys()) {
    changes.push({
      key: companionKey(routine),
      edits: [...signature(routine), ...pledges],
      affects: routine.callers.map(({ node }) => spanOf(node)),
    });
  }
  return changes.filter(({ edits }) => edits.length > 0);
}
