// The core of a port: gives every pointer a form and a region, and marks what stays unsafe.
//
// The method is CCured's inference of pointer kinds (Necula, McPeak and Weimer, POPL 2002). There is a node for each
// spelled `*` and each pointer value, with an edge where a value flows and an equality where two representations must
// agree. Rawness runs forward from the casts that cannot be proved, and the need for bounds runs backward from
// arithmetic. Unlike CCured's wild pointers, a raw one does not spoil what flows into it. Each edge keeps its place, so
// root causes and `cyc-port why` are paths in the graph.
import type { Position } from '../../ir/instructions.js';
import { declarationId } from '../../ir/program.js';
import { spanOf } from '../../ir/query.js';
import { useSite } from '../../source/spelling.js';
import type { Span } from '../../source/token.js';
import { charType, pointerTo, voidType } from '../../types/build.js';
import type { Expression, Node } from '../../types/tree.js';
import type { ArrayType, Type } from '../../types/type.js';
import type { Allocators } from '../allocators/index.js';
import type { Context, Notes } from '../context.js';
import { annotateRegions, nameRecord } from '../regions/annotate.js';
import { taggableUnions } from '../unions/index.js';
import { declareSizes, rewriteAllocations } from './allocation-sites.js';
import { pointerReasons, rootCauses } from './causes.js';
import { collect } from './collect.js';
import { makeRaw, type Constraints } from './constraints.js';
import { shapeOfVariable } from './declarations.js';
import type { Cause, Pointer } from './graph.js';
import { notNullPointers } from './nullability.js';
import { makeAllRaw } from './relate.js';
import { solve, type Solution } from './solve.js';
import { settleUnions } from './unions.js';
import { unsafeCode } from './unsafe-code.js';

/** What later analyses may ask of the solution. */
export interface PointerFacts {
  isRaw(type: Type): boolean;
  isUnsafe(position: Position): boolean;
}

/** Makes raw the pointers of the declarations that the checker has rejected even with `@unsafe`. */
function distrust(c: Constraints): void {
  const { withdrawn, ir } = c.context;
  const cause = (at: Span): Cause => ({
    code: 'internal/rejected',
    at,
    message: 'the checker rejected the annotations that were inferred here',
  });
  for (const pointer of c.graph.pointers) {
    const owner = [...pointer.outgoing, ...pointer.incoming]
      .map(({ position }) => position?.body.owner)
      .find((each) => each && withdrawn(each.id, 'pointers'));
    if (owner) makeRaw(c, pointer, cause(useSite(owner.entity.declarations[0].token)));
  }
  for (const { entity } of ir.globals.filter(({ id }) => withdrawn(id, 'pointers'))) {
    for (const each of entity.declarations)
      makeAllRaw(c, shapeOfVariable(c, each, each.token), cause(useSite(entity.declarations[0].token)));
  }
  for (const owner of ir.program.units.flatMap(({ records, typedefs }) => [...records, ...typedefs])) {
    if (!withdrawn(declarationId(owner), 'pointers')) continue;
    const shapes =
      'keyword' in owner
        ? (owner.fields ?? []).map((field) => c.shapes.field(undefined, field, field.token))
        : [c.shapes.expansion(owner)];
    for (const shape of shapes) makeAllRaw(c, shape, cause(useSite(owner.token)));
  }
}

function annotateStars(c: Constraints, solution: Solution, notNull: ReadonlySet<Pointer>): void {
  const { raw, bounds, terminated, constness, loosened } = solution;
  const { table } = c.context;
  for (const pointer of c.graph.pointers) {
    const { origin, site, array, fixed, name } = pointer;
    const zeroterm = terminated.has(pointer) && !pointer.terminated;
    if (array && zeroterm) table.changes.push({ kind: 'terminate-array', variable: array });
    if (name && raw.has(pointer) && !raw.has(pointer.typedef!)) table.mention(name).raw = true;
    if (origin !== 'declared' || !site) continue;
    const star = table.star(site, pointer.pointee);
    if (raw.has(pointer)) [star.form, star.region] = [fixed === 'raw' ? undefined : 'raw', undefined];
    else if (bounds.fat.has(pointer)) star.form = fixed ? undefined : 'fat';
    else if (notNull.has(pointer)) star.form = 'not-null';
    star.keepsSpacing = c.context.isQuoted(site.token);
    // A parameter whose typedef is an array is written out, so its element needs a name.
    if (star.form && site.token.kind === 'identifier' && pointer.pointee.kind === 'record' && !pointer.pointee.alias)
      nameRecord(c.context, pointer.pointee.record);
    star.terminator = zeroterm
      ? 'zeroterm'
      : pointer.character && !fixed && star.form !== 'fat'
        ? 'nozeroterm'
        : undefined;
    if (constness.added.has(pointer) !== loosened.has(pointer))
      star.constant = loosened.has(pointer) ? 'removed' : 'added';
  }
}

function addCasts({ context, rawArguments, rawTails }: Constraints, { bounds, constness }: Solution): void {
  const cast = (node: Node | undefined, type: Type, isIndexed = false): void =>
    void (node && context.table.changes.push({ kind: 'add-cast', node: node as Expression, type, isIndexed }));
  const unchecked = [
    ...rawArguments,
    ...bounds.unchecked.filter(({ edge }) => edge.from.overrun).map(({ source }) => source),
  ];
  const tails = new Set<Node | undefined>(rawTails.map(({ user }) => (user && 'op' in user ? user.node : undefined)));
  for (const { node } of unchecked) if (!tails.has(node)) cast(node, pointerTo(voidType, { form: 'raw' }));
  for (const { node, type, user } of rawTails)
    cast(
      node,
      pointerTo((type as ArrayType).of, { form: 'raw' }),
      user !== undefined && ('kind' in user || user.user?.node?.kind === 'address'),
    );
  for (const { source, to } of constness.copies) {
    // `#` leaves out only the fat form of this cast.
    const isFat = bounds.fat.has(to) || (source !== undefined && context.isQuoted(spanOf(source.node)));
    cast(source?.node, pointerTo(charType, { form: isFat ? 'fat' : 'thin' }));
  }
}

export function inferPointers(context: Context, allocators: Allocators): Notes & { readonly facts: PointerFacts } {
  const cautious = context.hasWithdrawn('pointers');
  const unions = taggableUnions(context.ir);
  const c = collect(context, allocators, cautious);
  settleUnions(c, cautious ? new Set() : unions.records);
  if (cautious) distrust(c);
  const solution = solve(c);

  addCasts(c, solution);
  const notNull = notNullPointers(c, solution, rewriteAllocations(c, solution));
  const regions = annotateRegions(context, c.regions, solution.regions);
  annotateStars(c, solution, notNull);
  const unsafe = unsafeCode(c, solution);
  const trusted = c.trusted.filter(({ pointer }) => !solution.raw.has(pointer));
  for (const allocator of new Set(trusted.map((each) => each.allocator))) declareSizes(context, allocator);
  const isRaw = (type: Type): boolean =>
    type.kind === 'pointer' && (type.form === 'raw' || solution.raw.has(c.shapes.find(type)!));
  return {
    findings: [...unions.findings, ...rootCauses(c, solution, unsafe.hazards, unsafe.used)],
    reasons: () => [...pointerReasons(c, solution, notNull), ...regions, ...unsafe.reasons],
    facts: { isRaw, isUnsafe: unsafe.covers },
  };
}
