// What `cyc-port why` says of each allocation.
import { spanOf } from '../../ir/query.js';
import { inMacroBody, useSite } from '../../source/spelling.js';
import type { Span } from '../../source/token.js';
import { quote, spanOf as useOf } from '../../types/wording.js';
import type { Reason } from '../context.js';
import { place } from './placement.js';
import type { Event, Step, Structure } from './structure.js';
import type { Survey } from './survey.js';

const MAX_CALLERS = 6;

/** Where a person would ask about a site: where it is used and, if a macro spells it, in that macro. */
function placesOf({ node: site }: Event['at']): Span[] {
  const word = site.kind === 'call' ? site.open : site.first;
  return inMacroBody(word) && !word.file.system ? [useOf(site), word] : [useOf(site)];
}

/** Follows memory that leaves its function up through the first caller, until something keeps it on the heap. */
function whyHeap(start: Structure, refusals: ReadonlyMap<Structure, readonly Step[]>): readonly Step[] {
  const chain: Step[] = [];
  for (let structure = start, depth = 0; depth < MAX_CALLERS; depth++) {
    const { body, escape, returned, stored, instances } = structure;
    const refusal = refusals.get(structure) ?? escape?.();
    if (refusal) return [...chain, ...refusal];
    const [name, { token }] = [quote(body.owner.entity.name), body.fn!.variable];
    chain.push(
      returned ?? stored ?? { at: useSite(token), message: `it shares a variable with a parameter of ${name}` },
    );
    const caller = instances.find((instance) => instance.structure.root !== structure);
    if (!caller) return [...chain, { at: useSite(token), message: `no caller of ${name} bounds its life` }];
    chain.push({
      at: spanOf(caller.call.node),
      message: `${quote(caller.structure.body.owner.entity.name)} receives it here`,
    });
    structure = caller.structure.root;
  }
  return chain;
}

/** `moved` has the structures that are now in a region, or take a handle. `refusals` has the other local ones. */
export function explainSites(
  survey: Survey,
  moved: ReadonlyMap<Structure, string>,
  refusals: Map<Structure, readonly Step[]>,
): Reason[] {
  survey.summarise();
  for (const structure of survey.structures()) {
    // The port itself did not need to look at these, since they are never freed.
    const isLocal = structure.ports.length === 0 && structure.allocations.length > 0;
    const verdict = isLocal && !moved.has(structure) && !refusals.has(structure) && place(structure, survey);
    if (verdict && !('block' in verdict)) refusals.set(structure, verdict);
  }
  const reasons: Reason[] = [];
  const stays = 'this allocation stays on the heap';
  for (const { structures, immovable } of survey.summaries.values()) {
    for (const { site, why } of immovable) {
      for (const at of placesOf(site)) reasons.push({ at, message: stays, chain: [{ at, message: why }] });
    }
    for (const structure of structures) {
      const sites = structure.allocations.filter(({ inside }) => !inside);
      if (sites.length === 0) continue;
      const { ports, frees, returned, stored } = structure;
      let account = { message: stays, chain: moved.has(structure) ? [] : whyHeap(structure, refusals) };
      if (moved.has(structure) && ports.length > 0) {
        account = { message: "this allocates in the caller's region", chain: [returned ?? stored ?? []].flat() };
      } else if (moved.has(structure)) {
        account = {
          message: 'this allocates in a region',
          chain: [{ at: spanOf(frees[0].at.node), message: 'it was freed here, and goes nowhere that lasts longer' }],
        };
      }
      for (const at of sites.flatMap((site) => placesOf(site.at))) reasons.push({ at, ...account });
    }
  }
  return reasons;
}
