// Groups a draft's edits into changes that can stand or fall alone.
import { useSite } from '../../cparse/spelling.js';
import type { Span } from '../../cparse/token.js';
import { compareText, groupBy } from '../../report/format.js';
import { Partition } from '../allocators/partition.js';
import type { Change } from '../stage.js';
import type { Draft } from './draft.js';
import { keyOfMember } from './families.js';
import { across } from './layout.js';
import type { Round } from './round.js';
import type { Owner } from './translate.js';

export interface Group extends Change {
  /** The existential structs in it, by key. */
  readonly existentials: readonly string[];
}

/** What each function, global, struct and typedef mentions. */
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

export function groupEdits(round: Round, { edits }: Draft): Group[] {
  const edited = new Set(edits.map(({ owner }) => owner));
  const changed = new Set(edits.filter(({ isInterface }) => isInterface).map(({ owner }) => owner));
  const partition = new Partition<Owner>();
  for (const sharing of groupBy(edits, ({ edit }) => `${edit.file.path}:${edit.start}:${edit.end}`).values()) {
    for (const { owner } of sharing) partition.join(sharing[0].owner, owner);
  }
  const bystanders: { readonly user: Owner; readonly used: Owner }[] = [];
  for (const [user, all] of findUses(round)) {
    for (const used of all) {
      if (!changed.has(used)) continue;
      if (edited.has(user)) partition.join(used, user);
      else bystanders.push({ user, used });
    }
  }
  const affected = groupBy(bystanders, ({ used }) => partition.find(used));
  const keys = new Set<string>();
  return [...groupBy(edits, ({ owner }) => partition.find(owner))].map(([root, own]) => {
    const owners = [...new Set(own.map(({ owner }) => owner))];
    const existentials = owners.flatMap((owner) =>
      'slots' in owner && owner.mode === 'existential' ? [keyOfMember(owner.members[0])] : [],
    );
    const [name] = owners.map((owner) => owner.name).sort(compareText);
    const stem = `${existentials.length > 0 ? 'existential' : 'generic'} ${name}`;
    let key = stem;
    for (let count = 2; keys.has(key); count++) key = `${stem} ${count}`;
    keys.add(key);
    const users = new Set((affected.get(root) ?? []).map(({ user }) => user));
    return {
      key,
      edits: [...new Set(own.map(({ edit }) => edit))],
      affects: [...users].flatMap(spansOf),
      existentials,
    };
  });
}
