// Reads the whole program once and gathers every constraint.
import { spellingId } from '../../ir/ids.js';
import { inMacroBody } from '../../source/spelling.js';
import type { RecordDefinition } from '../../types/type.js';
import type { Allocators } from '../allocators/index.js';
import type { Context } from '../context.js';
import type { RegionConstraints } from '../regions/model.js';
import { adapt } from './calls.js';
import { settleCarriers } from './carriers.js';
import { createFrame, type Constraints } from './constraints.js';
import { pinMentioned, tieDeclarations, tieRecords, visitTypedefs } from './declarations.js';
import { createGraph } from './graph.js';
import { constrainByBranches } from './inactive.js';
import { readBody } from './instructions.js';
import { pinObserved } from './observed.js';
import { followDroppedArguments } from './dropped.js';
import { separateVariants } from './variants.js';
import { Shapes } from './shapes.js';
import { pinLooseSizes } from './sizes.js';
import { findStretchedTails } from './spans.js';

/** The structs whose one definition every unit sees, so that a parameter added to it reaches them all. */
export function extensibleRecords({ ir: { program }, editable, staysC }: Context): Set<RecordDefinition> {
  const records = new Set(program.units.flatMap((unit) => unit.records));
  const canGain = ({ token, fields, parameters, tag }: RecordDefinition): boolean =>
    fields !== undefined &&
    parameters.every(({ kind }) => kind !== 'R' && tag !== undefined) &&
    editable(token.file) &&
    !inMacroBody(token);
  const extensible = new Set([...records].map((record) => program.canonical(record)).filter(canGain));
  for (const record of records) {
    const canonical = program.canonical(record);
    if (!record.fields || spellingId(record.token) !== spellingId(canonical.token)) extensible.delete(canonical);
  }
  // A later run cannot revise a region parameter, so it waits until every user of the struct is ported.
  for (const unit of program.units.filter(({ file }) => staysC(file))) {
    for (const record of unit.records) if (!staysC(record.token.file)) extensible.delete(program.canonical(record));
  }
  return extensible;
}

/** With `cautious`, no struct gets a region parameter. */
export function collect(context: Context, allocators: Allocators, cautious: boolean): Constraints {
  const { ir, table } = context;
  const graph = createGraph();
  const frame = createFrame();
  const regions: RegionConstraints = { bodies: [frame.outlives], twins: [], slots: new Map(), candidates: new Map() };
  const extensible = cautious ? new Set() : extensibleRecords(context);
  const c: Constraints = {
    context,
    program: ir.program,
    graph,
    regions,
    shapes: new Shapes(context, graph, regions, (record) => extensible.has(record)),
    allocators,
    variables: new Map(),
    homes: new Map(),
    uninitialised: new Set(),
    allocations: new Map(),
    trusted: [],
    crossings: [],
    escapes: [],
    variadic: [],
    integral: new Set(),
    pinnedRecords: new Set(),
    unionUses: [],
    measured: new Map(),
    looseSizes: new Set(),
    cleanups: new Set(),
    rawArguments: [],
    cursors: new Map(
      table.changesOf('cursor').flatMap((cursor) => cursor.calls.map((call) => [call, cursor] as const)),
    ),
    stretchedTails: findStretchedTails(ir),
    rawTails: [],
    overlaid: new Set(),
    genericsHide: false,
    frame,
    position: undefined,
  };
  visitTypedefs(c);
  tieRecords(c);
  for (const body of ir.bodies) readBody(c, body);
  c.frame = frame;
  for (const { variable, calls } of table.changesOf('adapter')) adapt(c, variable, calls);
  for (const global of ir.globals) tieDeclarations(c, global);
  separateVariants(c);
  settleCarriers(c);
  pinLooseSizes(c);
  pinObserved(c);
  pinMentioned(c);
  constrainByBranches(c);
  followDroppedArguments(c);
  return c;
}
