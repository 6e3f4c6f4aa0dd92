// Finds misuses of memory by following feasible paths through each function, callees first. docs/lifetimes.md says
// what is reported and what is held back.
import type { Diagnostic } from '../../source/token.js';
import { keyOf } from '../../rewrite/edits.js';
import type { Program } from '../../types/program.js';
import { calledName } from '../../types/query.js';
import type { CallExpression, FunctionDefinition } from '../../types/tree.js';
import { calleesFirst, callsIn, definitionCalled } from '../call-graph.js';
import { explore } from './explore.js';
import { Frame, type Surroundings } from './frame.js';
import type { Summary } from './summary.js';

/** A program that never frees, and leaks in more places than this, does so on purpose. */
const MAX_ACCIDENTAL_LEAKS = 8;

/** Keeps one finding for each fault: the one with the shortest path. */
function record(findings: Map<string, Diagnostic>, finding: Diagnostic): void {
  const related = finding.related ?? [];
  // One allocation leaks once, however many returns lose it.
  const place =
    finding.code === 'bug/leak'
      ? related.findLast(({ message }) => /^(?:allocated|returned by)/.test(message))
      : undefined;
  const key = `${finding.code} ${keyOf(place?.at ?? finding.at)}`;
  if (related.length < (findings.get(key)?.related?.length ?? Infinity)) findings.set(key, finding);
}

export function findBugs(program: Program): Diagnostic[] {
  const findings = new Map<string, Diagnostic>();
  const summaries = new Map<FunctionDefinition, Summary | undefined>();
  const surroundings: Surroundings = {
    summaryOf(call) {
      const callee = definitionCalled(program, call);
      return callee && summaries.get(callee);
    },
    canonical: (variable) => program.entityOf(variable)?.declarations[0] ?? variable.redeclarations[0] ?? variable,
    report: (finding) => record(findings, finding),
  };
  const managesMemory = (call: CallExpression): boolean => {
    const library = calledName(call)?.library;
    if (library) return library.allocates === true || library.intrinsic === 'free';
    const summary = surroundings.summaryOf(call);
    return summary !== undefined && (summary.releases.length > 0 || summary.result?.kind === 'fresh');
  };

  const calls = new Map(program.functions.map((fn) => [fn, callsIn(fn)]));
  const calleesOf = (fn: FunctionDefinition): FunctionDefinition[] =>
    (calls.get(fn) ?? []).flatMap((call) => definitionCalled(program, call) ?? []);
  for (const fn of calleesFirst(program.functions, calleesOf)) {
    const made = calls.get(fn);
    if (made) summaries.set(fn, explore(new Frame(fn, surroundings, made.some(managesMemory))));
  }
  const all = [...findings.values()];
  const others = all.filter(({ code }) => code !== 'bug/leak');
  const frees = [...calls.values()].some((made) =>
    made.some((call) => calledName(call)?.library?.intrinsic === 'free'),
  );
  return frees || all.length - others.length <= MAX_ACCIDENTAL_LEAKS ? all : others;
}
