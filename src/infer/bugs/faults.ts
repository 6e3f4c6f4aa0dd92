// The faults, and how sure the analysis must be of each before it speaks.
import type { Referent } from '../../flow/alias.js';
import { definitionOf, expressionOf, referentsOf } from '../../ir/alias.js';
import type * as ir from '../../ir/instructions.js';
import { computedFrom } from '../../ir/operands.js';
import { isNull as isNullLiteral, withoutCasts } from '../../ir/query.js';
import type { Token } from '../../source/token.js';
import type { Node } from '../../types/tree.js';
import { describe, quote, spanOf } from '../../types/wording.js';
import { allows, factOf, isNull } from './conditions.js';
import type { Frame } from './frame.js';
import { disown, reachable } from './memory.js';
import type { Death, Path } from './path.js';
import { type Atom, isOnStack, type Moment, note, type Note, symbolic } from './values.js';
import type { Symbolic, Unset, Use, Value } from './values.js';

const MAX_BRANCH_NOTES = 4;
export const MAX_NESTED_NOTES = 6;

function report(frame: Frame, code: string, at: Node, message: string, steps: readonly Note[], fault?: Node): void {
  const related = steps.map((step) => ({ at: spanOf(step.at), message: step.message }));
  frame.program.report({ code, at: spanOf(at), message, related }, fault && spanOf(fault));
}

/** The last few branches taken since `since`. */
function branchesSince(path: Path, since: Moment): Note[] {
  const notes: Note[] = [];
  for (let branch = path.branches; branch && branch.forks > since.forks; branch = branch.previous) {
    const { test, outcome } = branch;
    const message = outcome === undefined ? 'this matches no case' : `this is ${outcome}`;
    if (notes.unshift(note(test.node, message)) === MAX_BRANCH_NOTES) break;
  }
  return notes;
}

function births({ origin }: Atom): readonly Note[] {
  if (origin.kind === 'allocation') return origin.notes;
  if (origin.kind === 'temporary') return [note(origin.site, 'made on the stack here')];
  if (origin.kind === 'literal') return [note(origin.site, 'the literal is here')];
  if (origin.kind !== 'variable') return [];
  return [note(origin.variable.token, `${quote(origin.variable.name)} is declared here`)];
}

function nameOf({ origin }: Atom): string {
  if (origin.kind === 'variable') return quote(origin.variable.name);
  return origin.kind === 'literal' ? 'a string literal' : 'a temporary on the stack';
}

function show(value: ir.Value | undefined, fallback = 'this pointer'): string {
  return describe(value && expressionOf(value), fallback);
}

/** The steps inside a callee, after the one that enters it. */
export function entering(at: Node, message: string, inside: readonly Note[]): Note[] {
  return [note(at, message), ...inside.slice(-MAX_NESTED_NOTES)];
}

function stepsOf({ at, call, within, notes }: Use): readonly Note[] {
  if (!call) return notes ?? [note(at, 'used here')];
  const callee = call.library ? quote(call.library.name) : describe(call.node.callee, 'a function');
  return entering(within ? call.node : at, `passed to ${callee} here`, within ? stepsOf(within) : []);
}

export function deathOf(path: Path, object: Atom): Death | undefined {
  const death = path.deaths.get(object.id);
  if (!death || isNull(path, object)) return undefined;
  return death.kind === 'moved' && isNull(path, death.by) ? undefined : death;
}

/** Reports a use of a location that is gone. `frees` says that the use is another `free`. */
export function checkAlive(frame: Frame, path: Path, object: Atom, use: Use, frees = false): void {
  const death = deathOf(path, object);
  if (!death) return;
  frame.abandoned = path.over = true;
  if (path.doubts > death.when.doubts) return;
  const steps = [...births(object), ...death.notes, ...branchesSince(path, death.when), ...stepsOf(use)];
  const say = (code: string, fault: string): void =>
    report(frame, code, use.at, `${show(use.pointer)} ${fault}`, steps);
  if (death.kind === 'ended') say('bug/dangling-stack-address', `points to ${nameOf(object)}, whose block has ended`);
  else if (death.kind === 'moved') say('bug/stale-after-realloc', 'points into a block that `realloc` may have moved');
  else if (frees) say('bug/double-free', 'is freed, but its memory has been freed already');
  else say('bug/use-after-free', 'is used after its memory has been freed');
}

/** A value that is wrong on only some paths counts if no choice separates it from its use, or it is the only choice. */
function isDirect(path: Path, since: Moment): boolean {
  return path.doubts === 0 && (path.forks === since.forks || path.forks <= 1);
}

/** Whether the pointer points to this kind of thing on every path, feasible or not. */
function alwaysPointsTo(pointer: ir.Value | undefined, kind: Referent['kind']): boolean {
  return pointer !== undefined && referentsOf(pointer).every((referent) => referent.kind === kind);
}

/** One of the program's own macros makes or tests for null on behalf of all its users, which says nothing of this one. */
function isInMacro({ first, last }: Node): boolean {
  const isFromOwnMacro = ({ expansion }: Token): boolean =>
    expansion !== undefined && (!expansion.body.file.system || isFromOwnMacro(expansion.name));
  return isFromOwnMacro(first) && isFromOwnMacro(last);
}

/** The variable or field that a pointer is read from, beyond any indexing. */
function nameIn(part: ir.Value | ir.Place): string | undefined {
  if ('op' in part) {
    const value = withoutCasts(part);
    return value.op === 'load' || value.op === 'address' ? nameIn(value.place) : undefined;
  }
  if (part.kind === 'pointee' || part.kind === 'element') return nameIn('array' in part ? part.array : part.pointer);
  return part.kind === 'variable' ? part.variable.name : part.kind === 'member' ? part.field.name : undefined;
}

function nullCause(path: Path, atom: Atom, { pointer }: Use): Note[] | undefined {
  const { origin } = atom;
  if (origin.kind === 'null') {
    const isPlain = isDirect(path, origin.when) && (path.forks === 0 || !isInMacro(origin.site));
    if (!isPlain && !alwaysPointsTo(pointer, 'null')) return undefined;
    return [note(origin.site, origin.message), ...branchesSince(path, origin.when)];
  }
  const { test: branch } = factOf(path, atom);
  if (!branch || path.forks > branch.forks || isInMacro(branch.test.node)) return undefined;
  // A test may be mere caution. It takes a source that does fail, code for that case, or a use in no other case.
  const canFail = origin.kind === 'allocation' || origin.kind === 'failure';
  if (!canFail && !branch.isHandled && path.joins > branch.joins) return undefined;
  // A test of some copy of a pointer was seldom meant to say that the pointer itself can be null.
  const name = pointer && nameIn(pointer);
  if (name === undefined || !computedFrom(branch.test, (part) => nameIn(part) === name)) return undefined;
  return [note(branch.test.node, 'it is null when this test goes this way')];
}

/** Checks an access through a pointer. Afterwards the pointer is known not to be null. */
export function checkAccess(frame: Frame, path: Path, place: Symbolic, use: Use): void {
  const { root } = place.atom;
  if (root.origin.kind === 'variable') return checkAlive(frame, path, root, use);
  const nullAtom = isNull(path, place.atom) ? place.atom : isNull(path, root) && root;
  if (nullAtom) {
    const cause = nullCause(path, nullAtom, use);
    path.over = true;
    if (!cause) return;
    const subject = show(use.pointer && isNullLiteral(use.pointer) ? undefined : use.pointer);
    const message = `${subject} is null when it is dereferenced`;
    return report(frame, 'bug/null-dereference', use.at, message, [...cause, ...stepsOf(use)]);
  }
  checkAlive(frame, path, root, use);
  const fact = factOf(path, root);
  if (fact.use) return;
  noteUse(frame, root, use);
  const how = !allows(fact, 0) ? 'checked' : path.branches ? 'unchecked' : 'at-entry';
  const { low, high, excluded, test } = fact;
  path.facts = path.facts.set(root.id, { low: Math.max(low, 1), high, excluded, test, use: how });
}

export function noteUse(frame: Frame, { origin }: Atom, use: Use): void {
  if (origin.kind === 'parameter' && !frame.uses.has(origin.index)) frame.uses.set(origin.index, use);
}

/** Whether the read is of a local, or a field of one, that no path at all has set. */
function isNeverSet(read: ir.Load | ir.Update): boolean {
  const { place, position } = read;
  if (place.kind === 'variable') return definitionOf(read)?.kind === 'uninitialised';
  if (place.kind !== 'member' || place.object.kind !== 'variable' || place.field.owner.keyword === 'union')
    return false;
  const { variable } = place.object;
  const isTarget = (target: ir.Place): boolean =>
    target.kind === 'member'
      ? target.field === place.field
      : target.kind === 'variable' && target.variable === variable;
  return (
    !variable.addressTaken && !position.body.instructions.some((each) => each.op === 'store' && isTarget(each.place))
  );
}

export type Read =
  | { readonly kind: 'place'; readonly by: ir.Load | ir.Update }
  | { readonly kind: 'string' | 'pointee'; readonly use: Use };

export function reportUnset(frame: Frame, path: Path, { of, when }: Unset, read: Read): void {
  if (!isDirect(path, when) && !(read.kind === 'place' && isNeverSet(read.by))) return;
  const birth =
    'op' in of
      ? note(of.node, 'allocated here, with no value')
      : note(of.token, `${quote(of.name)} is declared here with no value`);
  const say = (at: Node, subject: string, steps: readonly Note[] = [note(at, 'read here')]): void => {
    const message = `${subject} is read before anything is stored in it`;
    report(frame, 'bug/uninitialised-read', at, message, [birth, ...branchesSince(path, when), ...steps]);
  };
  if (read.kind === 'place') say(read.by.place.node!, describe(read.by.place.node, 'this'));
  else if (read.kind === 'string') say(read.use.at, `the string ${show(read.use.pointer, 'here')}`);
  else say(read.use.at, `what ${show(read.use.pointer, 'this')} points to`, stepsOf(read.use));
}

/** Reports a `free` of something that `malloc` did not return, and says whether it was one. */
export function checkHeap(frame: Frame, path: Path, { atom, offset }: Symbolic, use: Use): boolean {
  const { root } = atom;
  const isInterior = atom.origin.kind === 'allocation' && offset !== 0 && atom.origin.site.library !== undefined;
  if (!isInterior && !['variable', 'temporary', 'literal'].includes(root.origin.kind)) return false;
  frame.abandoned = path.over = true;
  if (path.doubts > 0 && !alwaysPointsTo(use.pointer, 'variable')) return true;
  const fault = isInterior
    ? 'does not point to the start of its block'
    : `points to ${nameOf(root)}, which is not on the heap`;
  const steps = [...births(root), ...branchesSince(path, { forks: 0, doubts: 0 }), ...stepsOf(use)];
  report(frame, 'bug/invalid-free', use.at, `${show(use.pointer)} is freed, but it ${fault}`, steps);
  return true;
}

/** Reports the allocations that `roots` no longer lead to. Each leaks once, however many paths lose it. */
function checkLeaks(frame: Frame, path: Path, roots: readonly Value[], at: Node, why: string): void {
  const live = reachable(path, roots);
  for (const object of path.owned) {
    const { origin } = object;
    if (live.has(object) || origin.kind !== 'allocation') continue;
    disown(path, object);
    if (path.doubts > origin.when.doubts) continue;
    const message = `the memory from ${show(origin.site, 'this call')} is never freed: ${why}`;
    const steps = [...origin.notes, ...branchesSince(path, origin.when), note(at, why)];
    report(frame, 'bug/leak', at, message, steps, origin.site.node);
  }
}

export function checkDropped(frame: Frame, path: Path, at: Node, why: string): void {
  if (!path.dropped) return;
  path.dropped = false;
  if (path.owned.length === 0) return;
  const roots = [...path.operands];
  path.registers.forEach((value) => roots.push(value));
  path.homes.forEach((home) => roots.push(symbolic(home)));
  checkLeaks(frame, path, roots, at, why);
}

function outlivesCall({ origin }: Atom): boolean {
  if (origin.kind === 'initial') return outlivesCall(origin.from.root);
  return origin.kind === 'variable' || origin.kind === 'parameter';
}

/** Reports a dead result, the stack addresses that outlive the call, and the memory that is lost with it. */
export function checkReturn(frame: Frame, path: Path, result: Value, statement: ir.Return | undefined): void {
  const { body, variable } = frame.fn;
  const [at, pointer] = [statement?.node ?? { first: body.last, last: body.last }, statement?.value];
  const name = (): string => quote(variable.name);
  const returned = note(at, 'returned here');
  if (pointer && result.kind === 'symbolic' && result.atom.root.origin.kind !== 'variable')
    checkAlive(frame, path, result.atom.root, { at: expressionOf(pointer), pointer, notes: [returned] });
  for (const object of reachable(path, [result])) {
    const isResult = result.kind === 'symbolic' && result.atom.root === object;
    if (!isOnStack(object) || (path.doubts > 0 && !(isResult && alwaysPointsTo(pointer, 'variable')))) continue;
    const address = `${isResult ? '' : 'a value that holds '}the address of ${nameOf(object)}`;
    const message = `${name()} returns ${address}, which ends with the call`;
    report(frame, 'bug/dangling-stack-address', at, message, [...births(object), returned]);
  }
  path.shared.forEach(({ cells }) => {
    for (const { atom, value, target, calls } of cells) {
      // When a call follows the store, the address was most likely meant for that call alone.
      if (!target || calls < path.calls || path.doubts > 0 || value.kind !== 'symbolic') continue;
      const [object, holder] = [value.atom.root, atom.root];
      if (!isOnStack(object) || isOnStack(holder) || deathOf(path, holder) || !outlivesCall(holder)) continue;
      const subject = target.call ? nameOf(holder) : describe(target.at, 'this');
      const message = `${subject} still holds the address of ${nameOf(object)} when ${name()} returns`;
      const steps = [note(target.at, 'its address is stored here'), note(at, `${name()} returns here`)];
      report(frame, 'bug/dangling-stack-address', target.at, message, [...births(object), ...steps]);
    }
  });
  if (path.owned.length > 0) checkLeaks(frame, path, [result], at, `${name()} returns with no pointer to it left`);
}
