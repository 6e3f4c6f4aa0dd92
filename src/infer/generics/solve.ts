// One round: solves each recursive group of functions after those that it uses, and makes it generic in what is left.
import type { Body, Global } from '../../ir/instructions.js';
import { computedFrom } from '../../ir/operands.js';
import { stronglyConnected } from '../../util/scc.js';
import { BodyReader, concerns } from './constraints.js';
import { placeOf } from './idioms.js';
import { Round, type Setting } from './round.js';
import {
  classOf,
  fits,
  forEachUnknown,
  has,
  mark,
  opaque,
  partsAgree,
  sameHead,
  Trait,
  unsolved,
  valueOf,
  type RecordTerm,
  type Term,
} from './term.js';

/** Whether making the terms equal would join free unknowns of this body, or give them a value, and nothing else. */
function isHarmless(a: Term, b: Term): boolean {
  const [first, second] = [valueOf(a), valueOf(b)];
  if (first && second) return sameHead(first, second) && partsAgree(first, second, isHarmless);
  if (has(a, Trait.pinned) || has(b, Trait.pinned)) return false;
  return (!first && !second) || (first !== opaque && second !== opaque && isUnused(first ? b : a));
}

/** Nothing outside the body can tell what it is. */
function isUnused(term: Term): boolean {
  return unsolved(term)?.spellings.length === 0 && !has(term, Trait.leaks);
}

function applyHints({ unifier }: Round, { hints, sizes, sized }: BodyReader): void {
  for (const { a, b, at } of hints) if (isHarmless(a, b)) unifier.unify(a, b, at);
  if (sizes.size === 0) return;
  // A size goes with the call that it is written in, or else with the first allocation that it suits.
  const allocated = sized.filter(({ isNew }) => isNew);
  for (const [measure, term] of sizes) {
    const enclosing = sized.filter(({ call }) => computedFrom(call, (part) => part === measure));
    const found = (enclosing.length > 0 ? enclosing : allocated).find(
      ({ element }) => valueOf(element) && fits(element, term),
    );
    if (found) unifier.unify(term, found.element, placeOf(measure));
  }
}

function solveBodies(round: Round, bodies: readonly Body[]): void {
  const clashes = round.unifier.clashes.length;
  const readers = bodies.map((body) => new BodyReader(round, body));
  for (const reader of readers) reader.read();
  round.solver.solve(
    readers.flatMap(({ flows }) => flows),
    readers.flatMap(({ sized }) => sized.map(({ element }) => element)),
  );
  if (round.unifier.clashes.length > clashes) round.clashing.push(...bodies);
  for (const reader of readers) applyHints(round, reader);
}

/**
 * In `f(Tree *tree, Node *node)` the node is one of the tree's, even if the body never puts the two together. So a
 * parameter whose variables occur nowhere else takes those of a parameter that has a field of its type.
 */
function relateParameters(round: Round, global: Global): void {
  const { term } = round.signatures.get(global)!;
  const parameters = term.kind === 'function' ? (term.parameters ?? []) : [];
  const records = parameters
    .flatMap((parameter) => recordBehind(parameter) ?? [])
    .filter(({ args }) => args.length > 0);
  if (records.length < 2) return;
  const occurrences = new Map<Term, number>();
  forEachUnknown(term, (found) => void occurrences.set(found, (occurrences.get(found) ?? 0) + 1));
  const isLone = (argument: Term): boolean =>
    occurrences.get(unsolved(argument)!) === 1 && !has(argument, Trait.pinned);

  for (const part of records.filter(({ args }) => args.some(isLone))) {
    const held = records
      .filter(({ record }) => record !== part.record)
      .flatMap(({ record, args }) => (record.fields ?? []).map((field) => recordBehind(round.fieldOf(field, args))))
      .find((field) => field?.record === part.record && field.args.every(unsolved));
    const agrees = (argument: Term, index: number): boolean =>
      isLone(argument) || unsolved(argument) === unsolved(held!.args[index]);
    if (held && part.args.every(agrees)) round.unifier.unify(held, part, global.entity.declarations[0].token);
  }
}

function recordBehind(term: Term): RecordTerm | undefined {
  return term.kind === 'pointer' ? recordBehind(term.to) : term.kind === 'record' ? term : undefined;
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

export function solveProgram(setting: Setting, number: number): Round {
  const round = new Round(setting, number);
  const { ir, relevant } = setting;
  // No later round has unknowns where the first has none.
  for (const body of number === 1 ? ir.bodies : []) {
    const instructions = body.instructions.filter((each) => concerns(round.types, each));
    if (instructions.length > 0)
      relevant.set(
        body,
        instructions.sort((a, b) => a.id - b.id),
      );
  }
  // A function with no unknown in its prototype breaks any cycle: what it does cannot change what its callers see.
  const generic = new Set([...round.signatures.keys()].filter(({ isFunction }) => isFunction));
  for (const component of stronglyConnected(generic, ({ references }) =>
    [...references].filter((other) => generic.has(other)),
  )) {
    solveBodies(
      round,
      component.flatMap(({ bodies }) => bodies),
    );
    for (const global of component) relateParameters(round, global);
    for (const global of component) generalise(round, global);
  }
  for (const body of relevant.keys()) if (!generic.has(body.owner)) solveBodies(round, [body]);
  return round;
}
