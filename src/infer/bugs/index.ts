// Finds misuses of memory by symbolic execution. Each function is run once, callees first, on symbols for its inputs.
// A path forks at every test that its facts leave open, and the paths that return are condensed into a summary, which
// callers apply in place of the body. That is the scheme of PREfix (Bush, Pincus and Sielaff, "A Static Analyzer for
// Finding Dynamic Programming Errors", 2000). There is no solver: a symbol has an interval, and a branch that intervals
// cannot settle makes the path doubtful. Only so many paths pass a block, so the cost is linear and bugs can be missed.
// docs/bugs.md says what is reported and what is held back.
import { spellingId } from '../../ir/ids.js';
import type { Body, Call } from '../../ir/instructions.js';
import type { Ir } from '../../ir/program.js';
import { instructionsOf } from '../../ir/query.js';
import type { Diagnostic } from '../../source/token.js';
import { postorder } from '../../util/postorder.js';
import { explore } from './explore.js';
import { Frame, type Surroundings } from './frame.js';
import type { Summary } from './summary.js';

/** A program that never frees, and leaks in more places than this, does so on purpose. */
const MAX_ACCIDENTAL_LEAKS = 8;

export function findBugs(ir: Ir): Diagnostic[] {
  const findings = new Map<string, Diagnostic>();
  const summaries = new Map<Body | undefined, Summary | undefined>();
  const surroundings: Surroundings = {
    summaryOf: (call) => summaries.get(ir.bodyCalled(call)),
    canonical: (variable) => ir.globalOf(variable)?.entity.declarations[0] ?? variable.redeclarations[0] ?? variable,
    report(finding, fault = finding.at) {
      const key = `${finding.code} ${spellingId(fault)}`;
      if (finding.related!.length < (findings.get(key)?.related?.length ?? Infinity)) findings.set(key, finding);
    },
  };
  const isFree = ({ library }: Call): boolean => library?.intrinsic === 'free';
  const managesMemory = (call: Call): boolean => {
    if (call.library) return call.library.allocates === true || isFree(call);
    const summary = surroundings.summaryOf(call);
    return summary !== undefined && (summary.releases.length > 0 || summary.result?.kind === 'fresh');
  };
  const callsIn = new Map(ir.bodies.map((body) => [body, instructionsOf(body, 'call')]));
  const calleesOf = (body: Body): Body[] => callsIn.get(body)!.flatMap((call) => ir.bodyCalled(call) ?? []);

  let frees = false;
  // A component also holds functions that only mention each other, and those have an order among themselves.
  const bodies = ir.components.flat().flatMap((global) => (global.isFunction ? global.bodies : []));
  for (const body of postorder(bodies, calleesOf)) {
    const calls = callsIn.get(body)!;
    frees ||= calls.some(isFree);
    if (body.fn) summaries.set(body, explore(new Frame(body, surroundings, calls.some(managesMemory))));
  }
  const all = [...findings.values()];
  const others = all.filter(({ code }) => code !== 'bug/leak');
  return frees || all.length - others.length <= MAX_ACCIDENTAL_LEAKS ? all : others;
}
