// Walks the whole program once and gathers every constraint.
import { inMacroBody } from '../../source/spelling.js';
import { keyOf } from '../../rewrite/edits.js';
import type { Program } from '../../types/program.js';
import type { RecordDefinition } from '../../types/type.js';
import { findAllocators } from '../allocators.js';
import type { RegionConstraints } from '../regions/model.js';
import type { StageContext } from '../stage.js';
import { settleCarriers } from './carriers.js';
import type { Collector } from './collector.js';
import { tieEntity, tieRecords, visitTypedefs } from './declarations.js';
import { createGraph } from './graph.js';
import { bits, Shapes } from './shapes.js';
import { pinLooseSizes } from './sizes.js';
import { declaration, functionBody } from './statements.js';

/** The structs whose one definition every unit sees, so that a parameter added to it reaches them all. */
function extensibleRecords(program: Program, context: StageContext): Set<RecordDefinition> {
  const records = program.units.flatMap((unit) => unit.records);
  const extensible = new Set(
    records
      .map((record) => program.canonical(record))
      .filter(
        ({ token, fields, parameters }) =>
          fields && parameters.every(({ kind }) => kind !== 'R') && context.editable(token.file) && !inMacroBody(token),
      ),
  );
  for (const record of records) {
    const canonical = program.canonical(record);
    if (!record.fields || keyOf(record.token) !== keyOf(canonical.token)) extensible.delete(canonical);
  }
  // A later run cannot revise a region parameter, so it waits until every user of the struct is ported.
  for (const unit of program.units.filter(({ file }) => context.staysC(file))) {
    for (const record of unit.records) {
      if (!context.staysC(record.token.file)) extensible.delete(program.canonical(record));
    }
  }
  return extensible;
}

export function collect(program: Program, context: StageContext, regionParameters: boolean): Collector {
  const graph = createGraph();
  const regions: RegionConstraints = { bodies: [], twins: [], slots: new Map(), gates: new Map() };
  const extensible = regionParameters ? extensibleRecords(program, context) : new Set();
  const fileScope = { outlives: [], place: { fn: undefined, statement: undefined }, depth: 0, result: bits };
  regions.bodies.push(fileScope.outlives);
  const c: Collector = {
    program,
    context,
    graph,
    regions,
    shapes: new Shapes(program, context, graph, regions, (record) => extensible.has(record)),
    allocators: findAllocators(program, context.allocators),
    variables: new Map(),
    homes: new Map(),
    uninitialised: new Set(),
    allocations: new Map(),
    trusted: [],
    crossings: [],
    escapes: [],
    pinnedRecords: new Set(),
    unionUses: [],
    measured: new Map(),
    looseSizes: new Set(),
    assigned: new Map(),
    resized: new Set(),
    used: new Set(),
    addressTaken: new Set(),
    repairs: { needlessCasts: [], rawArguments: [] },
    counters: [],
    unevaluated: false,
    ...fileScope,
  };
  visitTypedefs(c);
  tieRecords(c);
  for (const unit of program.units) {
    for (const node of unit.declarations) {
      if (node.kind === 'other' || node.last.file.system) continue;
      if (node.kind === 'function') functionBody(c, node);
      else declaration(c, node);
      Object.assign(c, fileScope);
    }
  }
  for (const entity of program.entities) tieEntity(c, entity);
  settleCarriers(c);
  pinLooseSizes(c);
  return c;
}
