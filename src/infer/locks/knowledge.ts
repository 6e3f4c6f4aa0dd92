// Runs the analyses of a threaded program in order, and keeps their results together.
import type { Ir } from '../../ir/program.js';
import { instructionsOf } from '../../ir/query.js';
import type { Diagnostic } from '../../source/token.js';
import type { Expression } from '../../types/tree.js';
import { CallGraph } from './call-graph.js';
import { Contexts } from './contexts.js';
import { Discipline } from './discipline.js';
import { Locksets } from './locksets.js';
import type { Port } from './port.js';
import { findRaces, type Races } from './races.js';
import { Readiness } from './readiness.js';
import { Sharing } from './sharing.js';
import { findTeardowns } from './teardown.js';

export interface Knowledge {
  readonly ir: Ir;
  readonly port: Port;
  readonly graph: CallGraph;
  readonly locksets: Locksets;
  readonly contexts: Contexts;
  readonly sharing: Sharing;
  readonly races: Races;
  readonly discipline: Discipline;
  readonly readiness: Readiness;
  /** Where the address of a function that can let a lock go is taken. The checker then accepts no guard. */
  readonly lockPointer: Expression | undefined;
  readonly findings: readonly Diagnostic[];
}

/** Absent if no thread ever starts. */
export function study(ir: Ir, port: Port): Knowledge | undefined {
  const graph = new CallGraph(ir);
  const locksets = new Locksets(graph);
  const contexts = new Contexts(graph, locksets);
  if (contexts.forkJoin.starts.length === 0) return undefined;
  const teardowns = findTeardowns(graph, locksets, contexts);
  const sharing = new Sharing(graph, locksets, contexts, teardowns.premature);
  const [races, discipline] = [findRaces(sharing), new Discipline(graph, locksets, contexts)];
  const findings = [...races.findings, ...discipline.findings, ...teardowns.findings];
  const readiness = new Readiness(graph, locksets);
  const lockPointer = ir.bodies
    .flatMap((body) => instructionsOf(body, 'address'))
    .map(({ place }) => place.node)
    .find((node) => node?.kind === 'name' && node.library?.lock && !['lock', 'try'].includes(node.library.lock.verb));
  return { lockPointer, ir, port, graph, locksets, contexts, sharing, races, discipline, readiness, findings };
}
