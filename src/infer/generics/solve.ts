// One round: solves each recursive group of functions after those that it uses, and makes it generic in what is left.
import { needsInitialiser } from '../../flow/demands.js';
import { stronglyConnected } from './components.js';
import { BodyReader } from './constraints.js';
import { Round, type Setting } from './round.js';
import type { Body, Global } from './survey.js';
import { classOf, forEachUnknown, mark, Trait, unsolved, valueOf, type Term } from './term.js';

/** Marks the variables that an object of this type holds itself. */
function markZeroed(round: Round, term: Term): void {
  const shape = valueOf(term);
  if (shape?.kind === 'pointer') mark(shape.to, Trait.nullable);
  else if (shape?.kind === 'array') markZeroed(round, shape.of);
  else if (shape?.kind === 'record' && shape.args.length > 0) {
    for (const field of shape.record.fields ?? []) markZeroed(round, round.fieldOf(field, shape.args));
  }
}

function holdsVariable(term: Term): boolean {
  const shape = valueOf(term);
  if (shape?.kind === 'pointer') return unsolved(shape.to) !== undefined;
  return shape?.kind === 'array' ? holdsVariable(shape.of) : shape?.kind === 'record' && shape.args.length > 0;
}

function markNullable(round: Round, { body, zeroed, uninitialised }: BodyReader): void {
  for (const term of zeroed) markZeroed(round, term);
  if (body.node.kind !== 'function' || ![...uninitialised.values()].some(holdsVariable)) return;
  // The core stage gives these locals a null initialiser.
  for (const variable of needsInitialiser(body.node)) {
    const term = uninitialised.get(variable);
    if (term) markZeroed(round, term);
  }
}

/** A variable can stand for a `const` pointee itself, which spares the cast that stored it. */
function unqualifyStoredConstants(round: Round, { flows }: BodyReader): void {
  for (const { from, to } of flows) {
    const variable = unsolved(to.to);
    if (!variable || !from.toConst || to.toConst || variable !== unsolved(from.to)) continue;
    for (const spelling of variable.constSpellings) round.unqualified.add(spelling);
  }
}

function solveBodies(round: Round, bodies: readonly Body[]): void {
  const readers = bodies.map((body) => new BodyReader(round, body));
  for (const reader of readers) reader.read();
  round.solver.solve(
    readers.flatMap(({ flows }) => flows),
    readers.flatMap(({ sized }) => sized.map(({ element }) => element)),
  );
  for (const reader of readers) {
    reader.finish();
    markNullable(round, reader);
    unqualifyStoredConstants(round, reader);
  }
}

function generalise(round: Round, global: Global): void {
  const signature = round.signatures.get(global)!;
  const { term } = signature;
  signature.generalised = true;
  if (term.kind !== 'function') return;
  // A result that nothing else mentions is only ever null, or comes from a cast: a variable would promise too much.
  const result = term.result.kind === 'pointer' ? unsolved(term.result.to) : undefined;
  let mentioned = false;
  for (const parameter of term.parameters ?? [])
    forEachUnknown(parameter, (found) => void (mentioned ||= found === result));
  if (result && !mentioned) round.unifier.pin(result);
  forEachUnknown(term, (found) => {
    if (!found.value && !(classOf(found).traits & Trait.pinned)) mark(found, Trait.quantified);
  });
}

export function solveProgram(setting: Setting): Round {
  const round = new Round(setting);
  // A function with no unknown in its prototype breaks any cycle: what it does cannot change what its callers see.
  const generic = new Set([...round.signatures.keys()].filter(({ isFunction }) => isFunction));
  const components = stronglyConnected(generic, ({ bodies }) =>
    bodies.flatMap(({ references }) => [...references].filter((other) => generic.has(other))),
  );
  for (const component of components) {
    solveBodies(
      round,
      component.flatMap(({ bodies }) => bodies),
    );
    for (const global of component) generalise(round, global);
  }
  for (const body of setting.survey.bodies) {
    if (body.node.kind !== 'function' || !generic.has(body.owner)) solveBodies(round, [body]);
  }
  return round;
}
