// Runs the analyses of a threaded program in order, and keeps their results together.
import type { Program } from '../../types/program.js';
import type { Expression } from '../../types/tree.js';
import type { StageContext } from '../stage.js';
import { Activations } from './activations.js';
import { Companions } from './companions.js';
import { Declarations } from './declarations.js';
import { Discipline } from './discipline.js';
import { Holds } from './holds.js';
import { Lifetimes } from './lifetime.js';
import { findStaticAddresses } from './plan.js';
import { findRaces, type Races } from './races.js';
import { CallGraph, type Routine } from './routine.js';
import { Sharing } from './sharing.js';
import { Teardown } from './teardown.js';

export interface Knowledge {
  readonly graph: CallGraph;
  readonly holds: Holds;
  readonly activations: Activations;
  readonly sharing: Sharing;
  readonly races: Races;
  readonly discipline: Discipline;
  readonly teardown: Teardown;
  readonly lifetimes: Lifetimes;
  readonly declarations: Declarations;
  readonly companions: Companions;
  /** By `holderKey`. */
  readonly staticAddresses: ReadonlyMap<string, Expression>;
  isEditable(routine: Routine): boolean;
}

export function study(program: Program, context: StageContext): Knowledge {
  const graph = new CallGraph(program);
  const holds = new Holds(graph);
  const activations = new Activations(graph, holds);
  const teardown = new Teardown(graph, holds, activations);
  const sharing = new Sharing(graph, holds, activations, teardown.premature);
  const declarations = new Declarations(program, context);
  const statics = [
    ...program.units.flatMap((unit) =>
      unit.declarations.filter((each) => each.kind === 'declaration' && !each.first.file.system),
    ),
    ...graph.routines.flatMap(({ cfg }) => cfg.statics),
  ];
  return {
    graph,
    holds,
    activations,
    sharing,
    declarations,
    teardown,
    races: findRaces(sharing),
    discipline: new Discipline(graph, holds, activations),
    lifetimes: new Lifetimes(graph, holds),
    companions: new Companions(
      graph,
      holds,
      sharing,
      (companion) =>
        !context.rejected.has(companionKey(companion.routine)) &&
        declarations.effectEdits(companion.routine, [], [companion]) !== undefined,
    ),
    staticAddresses: findStaticAddresses(statics.filter((each) => each.kind === 'declaration')),
    isEditable: ({ fn }) => fn.dialect && context.editable(fn.body.last.file),
  };
}

export function companionKey({ unit, name }: Routine): string {
  return `lock beside ${unit.file.path} ${name}`;
}
