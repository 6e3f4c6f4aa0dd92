// Divides a draft into changes, one for each function, global, struct and typedef, and retreats from a rejected one.
// No change is ever just left out: the program is solved again with its spellings frozen, so that the rest still agree.
import { useSite } from '../../source/spelling.js';
import type { Span } from '../../source/token.js';
import { keyOf } from '../../rewrite/edits.js';
import { groupBy } from '../../util/collections.js';
import { Partition } from '../../util/partition.js';
import type { Change } from '../stage.js';
import type { Draft } from './draft.js';
import { keyOfMember } from './families.js';
import { across } from './layout.js';
import type { Round } from './round.js';
import { forEachUnknown, isGeneric } from './term.js';
import type { Owner } from './translate.js';

export interface OwnedChange extends Change {
  readonly owner: Owner;
  /** The owners whose changes depend on each other, this one among them. */
  readonly group: readonly Owner[];
  /** The existential structs, by key, that it defines, builds or opens. */
  readonly existentials: readonly string[];
}

/** What each owner mentions. */
function findUses(round: Round): Map<Owner, Set<Owner>> {
  const uses = new Map<Owner, Set<Owner>>();
  const note = (user: Owner, used: Owner): void => void uses.set(user, (uses.get(user) ?? new Set<Owner>()).add(used));
  for (const site of round.types.sites) if (site.kind === 'named') note(site.scope.owner, site.family);
  for (const { owner, references } of round.setting.survey.bodies) {
    for (const global of references) if (round.signatures.has(global)) note(owner, global);
  }
  for (const { owner, family } of round.accesses) note(owner, family);
  return uses;
}

function spansOf(owner: Owner): Span[] {
  if ('slots' in owner) return [];
  return owner.bodies.map(({ node }) => across(useSite(node.first), useSite(node.last)));
}

function identify(owner: Owner): string {
  return `${owner.name} ${'slots' in owner ? keyOfMember(owner.members[0]) : keyOf(owner.declarations[0].token)}`;
}

function existentialsOf(group: readonly Owner[]): string[] {
  return group.flatMap((owner) =>
    'slots' in owner && owner.mode === 'existential' ? [keyOfMember(owner.members[0])] : [],
  );
}

export function divideDraft(round: Round, { edits }: Draft): OwnedChange[] {
  const byOwner = groupBy(edits, ({ owner }) => owner);
  const changed = new Set(edits.filter(({ isInterface }) => isInterface).map(({ owner }) => owner));
  const partition = new Partition<Owner>();
  const uses = findUses(round);
  for (const [user, all] of uses) {
    for (const used of all) {
      if (!changed.has(used)) continue;
      partition.join(used, user);
      // A user with no edit of its own can still be where the checker objects.
      if (!byOwner.has(user)) byOwner.set(user, []);
    }
  }
  const { frozenOwners } = round.setting.decisions;
  return [...groupBy(byOwner.keys(), (owner) => partition.find(owner)).values()].flatMap((group) =>
    group.map((owner) => {
      const existentials = existentialsOf([owner, ...(uses.get(owner) ?? [])]);
      const stage = existentials.length > 0 ? 'existential' : frozenOwners.has(identify(owner)) ? 'frozen' : 'generic';
      const own = new Set(byOwner.get(owner)!.map(({ edit }) => edit));
      return {
        key: `${stage} ${identify(owner)}`,
        edits: [...own],
        affects: spansOf(owner),
        owner,
        group,
        existentials,
      };
    }),
  );
}

/** Whether its own edits can go while its group's stay. Others are built on a generic one. */
function standsAlone(round: Round, { owner, edits }: OwnedChange): boolean {
  if ('slots' in owner || edits.length === 0 || round.setting.decisions.frozenOwners.has(identify(owner))) return false;
  const signature = round.signatures.get(owner);
  let generic = false;
  if (signature) forEachUnknown(signature.term, (found) => void (generic ||= isGeneric(found)));
  return !generic;
}

/** Gives up the least that could answer for each rejected change. Returns whether there was anything left to give up. */
export function retreat(round: Round, rejected: readonly OwnedChange[]): boolean {
  const { decisions } = round.setting;
  if (decisions.reveal(rejected.flatMap(({ existentials }) => existentials))) return true;
  const owners = new Set(rejected.flatMap((change) => (standsAlone(round, change) ? [change.owner] : change.group)));
  if (decisions.reveal(existentialsOf([...owners]))) return true;
  const before = decisions.frozen.size + decisions.frozenOwners.size;
  for (const owner of owners) {
    decisions.frozenOwners.add(identify(owner));
    if ('slots' in owner) for (const spelling of owner.spellings) decisions.frozen.add(spelling);
  }
  for (const { scope, spellings } of round.types.sites) {
    if (owners.has(scope.owner)) for (const spelling of spellings) decisions.frozen.add(spelling);
  }
  return decisions.frozen.size + decisions.frozenOwners.size > before;
}
