// The core of a port: gives every pointer a form and a region, and marks what stays unsafe.
import type { Edit, Span } from '../../source/token.js';
import { addCast, removeCast } from '../../rewrite/casts.js';
import { insertAfter, insertBefore, keyOf } from '../../rewrite/edits.js';
import { addConst, annotateStar, removeConst, type StarAnnotation } from '../../rewrite/stars.js';
import { spellings } from '../../source/spelling.js';
import type { Program } from '../../types/program.js';
import { annotateRegions } from '../regions/annotate.js';
import type { Proposal, StageContext } from '../stage.js';
import { declareSizes, rewriteAllocations } from './allocation-sites.js';
import { pointerReasons, rootCauses, type RootCause } from './causes.js';
import { collect } from './collect.js';
import { makeRaw, type Collector } from './collector.js';
import { taggableUnions } from '../tags/unions.js';
import type { Pointer } from './graph.js';
import { notNullPointers } from './nullability.js';
import { solve, type Solution } from './solve.js';
import { settleUnions } from './unions.js';
import { unsafeCode } from './unsafe-code.js';

/** How much to give up, after the checker has rejected a bolder port. */
export interface Caution {
  readonly regionParameters: boolean;
  /** Places whose pointers must all be raw. */
  readonly distrusts?: (at: Span) => boolean;
}

export interface CoreProposal extends Proposal {
  readonly causes: readonly RootCause[];
}

function distrust(c: Collector, distrusts: (at: Span) => boolean): void {
  const message = 'the checker rejected the annotations that were inferred here';
  for (const pointer of c.graph.pointers) {
    const at = [pointer, ...pointer.outgoing, ...pointer.incoming].find((each) => distrusts(each.at))?.at;
    if (at) makeRaw(c, pointer, { code: 'internal/rejected', at, message });
  }
}

function starEdits(
  c: Collector,
  solution: Solution,
  notNull: ReadonlySet<Pointer>,
  regions: ReadonlyMap<string, string>,
): Edit[] {
  const { raw, bounds, terminated, constness } = solution;
  return c.graph.pointers.flatMap((pointer) => {
    const { origin, site, array, fixed } = pointer;
    const zeroterm = terminated.has(pointer) && !pointer.terminated;
    if (array && zeroterm) return [insertAfter(array.declarator.last, ' @zeroterm')];
    if (origin === 'mention') {
      return raw.has(pointer) && !raw.has(pointer.typedef!) ? [insertAfter(pointer.at, ' @raw')] : [];
    }
    if (origin !== 'declared' || !site) return [];
    let form: StarAnnotation['form'];
    if (raw.has(pointer)) form = fixed === 'raw' ? undefined : 'raw';
    else if (bounds.fat.has(pointer)) form = fixed ? undefined : 'fat';
    else if (notNull.has(pointer)) form = 'not-null';
    const inner = c.shapes.find(pointer.pointee);
    const followsFat = inner !== undefined && bounds.fat.has(inner);
    const terminator = zeroterm ? 'zeroterm' : pointer.character && !fixed && form !== 'fat' ? 'nozeroterm' : undefined;
    const region = raw.has(pointer) ? undefined : regions.get(keyOf(site.token));
    return [
      ...(constness.added.has(pointer) ? addConst(site) : []),
      ...(solution.loosened.has(pointer) ? removeConst(site) : []),
      ...annotateStar(site, pointer.pointee, { form, terminator, region, followsFat }),
    ];
  });
}

function castEdits({ repairs }: Collector, { bounds, constness }: Solution): Edit[] {
  const unchecked = [
    ...repairs.rawArguments,
    ...bounds.unchecked.filter(({ edge }) => edge.from.overrun).map(({ source }) => source),
  ];
  return [
    ...repairs.needlessCasts.flatMap(removeCast),
    ...unchecked.flatMap((argument) => addCast(argument, 'void *@raw')),
    ...constness.copies.flatMap(({ source, to }) =>
      source ? addCast(source, bounds.fat.has(to) ? 'char ?' : 'char *') : [],
    ),
  ];
}

export function inferPointers(program: Program, context: StageContext, caution: Caution): CoreProposal {
  const c = collect(program, context, caution.regionParameters);
  const unions = taggableUnions(program);
  const tagged = settleUnions(c, caution.distrusts ? new Set() : unions.records);
  if (caution.distrusts) distrust(c, caution.distrusts);
  const solution = solve(c);

  const allocations = rewriteAllocations(c, solution.raw);
  const notNull = notNullPointers(c, solution, allocations.constructed);
  const regions = annotateRegions(program, c.regions, solution.regions);
  const unsafe = unsafeCode(c, solution);
  const allocators = new Set(
    c.trusted.filter(({ pointer }) => !solution.raw.has(pointer)).map(({ allocator }) => allocator),
  );
  // Where two edits start together, the earlier one here comes first in the text.
  const edits = [
    ...unsafe.edits,
    ...[...allocators].flatMap(declareSizes),
    ...tagged.map(({ token }) => insertBefore(spellings(token, token)[0] ?? token, '@tagged ')),
    ...castEdits(c, solution),
    ...allocations.edits,
    ...regions.edits,
    ...starEdits(c, solution, notNull, regions.stars),
  ];
  return {
    changes: [{ key: 'core', edits }],
    findings: unions.findings,
    causes: rootCauses(c, solution, unsafe.hazards, unsafe.used),
    get reasons() {
      return [...pointerReasons(c, solution, notNull), ...regions.reasons, ...unsafe.reasons];
    },
  };
}
