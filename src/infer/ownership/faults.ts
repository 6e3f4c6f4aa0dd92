// The faults, and how sure the analysis must be of each before it speaks.
import { describe, quote, spanOf } from '../../types/wording.js';
import type { Token } from '../../source/token.js';
import type { Referent } from '../../flow/alias.js';
import { definitionsOf } from '../../flow/definitions.js';
import type { Expression, Node } from '../../types/tree.js';
import { isNullConstant, withoutConversions } from '../../types/query.js';
import { type TreeNode, walk } from '../../types/walk.js';
import { allows, factOf, isNull } from './conditions.js';
import type { Frame } from './frame.js';
import { disown, pointerOf, reachable } from './memory.js';
import type { Death, Path } from './path.js';
import { type Atom, isOnStack, type Moment, type Note, type Symbolic, type Unset, type Value } from './values.js';

const MAX_BRANCH_NOTES = 4;

export function note(node: Node, message: string): Note {
  return { at: spanOf(node), message };
}

/** The last few branches taken since `since`. */
function branchesSince(path: Path, since: Moment): Note[] {
  const notes: Note[] = [];
  for (let branch = path.branches; branch && branch.forks > since.forks; branch = branch.previous) {
    if (notes.unshift(note(branch.test, branch.outcome)) === MAX_BRANCH_NOTES) break;
  }
  return notes;
}

function births({ origin }: Atom): readonly Note[] {
  if (origin.kind === 'allocation') return origin.notes;
  if (origin.kind === 'temporary') return [note(origin.site, 'made on the stack here')];
  if (origin.kind === 'literal') return [note(origin.site, 'the literal is here')];
  if (origin.kind !== 'variable') return [];
  return [{ at: spanOf(origin.variable.token), message: `${quote(origin.variable.name)} is declared here` }];
}

function nameOf({ origin }: Atom): string {
  if (origin.kind === 'variable') return quote(origin.variable.name);
  return origin.kind === 'literal' ? 'a string literal' : 'a temporary on the stack';
}

/** Where a pointer is followed: by an lvalue, or by a callee that `inside` leads into. */
export interface Use {
  readonly at: Expression;
  readonly pointer: Expression | undefined;
  readonly inside?: () => readonly Note[];
}

export function useBy(lvalue: Expression): Use {
  return { at: lvalue, pointer: pointerOf(lvalue) };
}

function useNotes({ at, inside }: Use): readonly Note[] {
  return inside ? inside() : [note(at, 'used here')];
}

export function deathOf(path: Path, object: Atom): Death | undefined {
  const death = path.deaths.get(object.id);
  if (!death || isNull(path, object)) return undefined;
  return death.kind === 'moved' && isNull(path, death.by) ? undefined : death;
}

function stop(frame: Frame, path: Path): void {
  frame.abandoned = true;
  path.over = true;
}

/** Reports a use of a location that is gone. `frees` says that the use is another `free`. */
export function checkAlive(frame: Frame, path: Path, object: Atom, use: Use, frees = false): void {
  const death = deathOf(path, object);
  if (!death) return;
  stop(frame, path);
  if (path.doubts > death.when.doubts) return;
  const subject = describe(use.pointer, 'this pointer');
  const related = [...births(object), ...death.notes, ...branchesSince(path, death.when), ...useNotes(use)];
  const report = (code: string, message: string): void =>
    frame.program.report({ code, at: spanOf(use.at), message, related });
  if (death.kind === 'ended') {
    report('bug/dangling-stack-address', `${subject} points to ${nameOf(object)}, whose block has ended`);
  } else if (death.kind === 'moved') {
    report('bug/stale-after-realloc', `${subject} points into a block that \`realloc\` may have moved`);
  } else if (frees) report('bug/double-free', `${subject} is freed, but its memory has been freed already`);
  else report('bug/use-after-free', `${subject} is used after its memory has been freed`);
}

/** A value that is wrong on only some paths counts if no choice separates it from its use, or it is the only choice. */
function isDirect(path: Path, since: Moment): boolean {
  return path.doubts === 0 && (path.forks === since.forks || path.forks <= 1);
}

/** Whether the pointer points to this kind of thing on every path, feasible or not. */
function alwaysPointsTo(frame: Frame, pointer: Expression | undefined, kind: Referent['kind']): boolean {
  return pointer !== undefined && [...frame.aliases.mayPointTo(pointer)].every((referent) => referent.kind === kind);
}

/** One of the program's own macros makes or tests for null on behalf of all its users, which says nothing of this one. */
function isInMacro({ first, last }: Node): boolean {
  const isFromOwnMacro = ({ expansion }: Token): boolean =>
    expansion !== undefined && (!expansion.body.file.system || isFromOwnMacro(expansion.name));
  return isFromOwnMacro(first) && isFromOwnMacro(last);
}

function nameIn(node: TreeNode): string | undefined {
  return node.kind === 'name' ? node.variable.name : node.kind === 'member' ? node.field.name : undefined;
}

/** A test of some copy of a pointer was seldom meant to say that the pointer itself can be null. */
function testsSameName(test: Expression, pointer: Expression | undefined): boolean {
  let inner = pointer && withoutConversions(pointer);
  while (inner?.kind === 'index' || inner?.kind === 'dereference' || inner?.kind === 'decay') {
    inner = inner.kind === 'index' ? inner.base : inner.operand;
  }
  const name = inner && nameIn(inner);
  let isNamed = false;
  walk(test, (node) => void (isNamed ||= name !== undefined && nameIn(node) === name));
  return isNamed;
}

function nullCause(frame: Frame, path: Path, atom: Atom, use: Use): Note[] | undefined {
  const { origin } = atom;
  if (origin.kind === 'null') {
    const isPlain = isDirect(path, origin.when) && (path.forks === 0 || !isInMacro(origin.site));
    if (!isPlain && !alwaysPointsTo(frame, use.pointer, 'null')) return undefined;
    return [note(origin.site, origin.message), ...branchesSince(path, origin.when)];
  }
  const { test } = factOf(path, atom);
  if (!test || isInMacro(test.expression)) return undefined;
  if (path.forks > test.when.forks || !testsSameName(test.expression, use.pointer)) return undefined;
  return [note(test.expression, 'it is null when this test goes this way')];
}

/** Checks an access through a pointer. Afterwards the pointer is known not to be null. */
export function checkAccess(frame: Frame, path: Path, place: Symbolic, use: Use): void {
  const { root } = place.atom;
  if (root.origin.kind === 'variable') return checkAlive(frame, path, root, use);
  const nullAtom = isNull(path, place.atom) ? place.atom : isNull(path, root) && root;
  if (nullAtom) {
    const cause = nullCause(frame, path, nullAtom, use);
    path.over = true;
    if (!cause) return;
    const message = `${describe(use.pointer && isNullConstant(use.pointer) ? undefined : use.pointer, 'this pointer')} is null when it is dereferenced`;
    frame.program.report({
      code: 'bug/null-dereference',
      at: spanOf(use.at),
      message,
      related: [...cause, ...useNotes(use)],
    });
    return;
  }
  checkAlive(frame, path, root, use);
  if (path.facts.get(root.id)?.use) return;
  const fact = factOf(path, root);
  const notes = (): readonly Note[] => useNotes(use);
  noteUse(frame, root, notes);
  path.facts = path.facts.set(root.id, {
    ...fact,
    low: Math.max(fact.low, 1),
    use: { notes, unchecked: allows(fact, 0), atEntry: path.branches === undefined },
  });
}

export function noteUse(frame: Frame, { origin }: Atom, notes: () => readonly Note[]): void {
  if (origin.kind === 'parameter' && !frame.uses.has(origin.index)) frame.uses.set(origin.index, notes);
}

/** Whether the read is of a local, or a field of one, that no path at all has set. */
function isNeverSet({ fn }: Frame, read: Expression): boolean {
  if (read.kind === 'name') return definitionsOf(fn).reaching(read)?.kind === 'uninitialised';
  if (read.kind !== 'member' || read.object.kind !== 'name' || read.field.owner.keyword === 'union') return false;
  const { variable } = read.object;
  let isSet = variable.addressTaken;
  walk(fn, (node) => {
    const target = node.kind === 'assign' && !node.operator ? node.target : undefined;
    isSet ||=
      target?.kind === 'member' ? target.field === read.field : target?.kind === 'name' && target.variable === variable;
    return !isSet;
  });
  return !isSet;
}

export function reportUnset(
  frame: Frame,
  path: Path,
  unset: Unset,
  read: Expression,
  subject: string,
  steps: readonly Note[] = [note(read, 'read here')],
): void {
  if (!isDirect(path, unset.when) && !isNeverSet(frame, read)) return;
  frame.program.report({
    code: 'bug/uninitialised-read',
    at: spanOf(read),
    message: `${subject} is read before anything is stored in it`,
    related: [unset.note(), ...branchesSince(path, unset.when), ...steps],
  });
}

/** Reports a `free` of something that `malloc` did not return, and says whether it was one. */
export function checkHeap(frame: Frame, path: Path, { atom, offset }: Symbolic, use: Use): boolean {
  const { root } = atom;
  const isInterior = atom.origin.kind === 'allocation' && offset !== 0 && atom.origin.notes.length === 1;
  if (!isInterior && !['variable', 'temporary', 'literal'].includes(root.origin.kind)) return false;
  stop(frame, path);
  if (path.doubts > 0 && !alwaysPointsTo(frame, use.pointer, 'variable')) return true;
  const subject = describe(use.pointer, 'this pointer');
  frame.program.report({
    code: 'bug/invalid-free',
    at: spanOf(use.at),
    message: isInterior
      ? `${subject} is freed, but it does not point to the start of its block`
      : `${subject} is freed, but it points to ${nameOf(root)}, which is not on the heap`,
    related: [...births(root), ...branchesSince(path, { forks: 0, doubts: 0 }), ...useNotes(use)],
  });
  return true;
}

/** Reports the allocations that `roots` no longer lead to. */
export function checkLeaks(frame: Frame, path: Path, roots: readonly Value[], at: Node, why: string): void {
  const live = reachable(path, roots);
  for (const object of path.owned) {
    const { origin } = object;
    if (live.has(object) || origin.kind !== 'allocation') continue;
    disown(path, object);
    if (path.doubts > origin.when.doubts) continue;
    frame.program.report({
      code: 'bug/leak',
      at: spanOf(at),
      message: `the memory from ${describe(origin.site, 'this call')} is never freed: ${why}`,
      related: [...origin.notes, ...branchesSince(path, origin.when), note(at, why)],
    });
  }
}

/** Reports the stack addresses that outlive the call, in its result or in memory that others can reach. */
export function checkOutlivingAddresses(
  frame: Frame,
  path: Path,
  result: Value,
  returned: Node,
  value?: Expression,
): void {
  const name = quote(frame.fn.variable.name);
  const report = (object: Atom, at: Node, message: string, steps: Note[]): void =>
    frame.program.report({
      code: 'bug/dangling-stack-address',
      at: spanOf(at),
      message,
      related: [...births(object), ...steps],
    });
  for (const object of reachable(path, [result])) {
    const isResult = result.kind === 'symbolic' && result.atom.root === object;
    if (!isOnStack(object) || (path.doubts > 0 && !(isResult && alwaysPointsTo(frame, value, 'variable')))) continue;
    const message = `${name} returns ${isResult ? '' : 'a value that holds '}the address of ${nameOf(object)}, which ends with the call`;
    report(object, returned, message, [note(returned, 'returned here')]);
  }
  path.shared.forEach(({ cells }) => {
    for (const { atom, value, target, calls } of cells) {
      // When a call follows the store, the address was most likely meant for that call alone.
      if (!target || calls < path.calls || path.doubts > 0 || value.kind !== 'symbolic') continue;
      const [object, holder] = [value.atom.root, atom.root];
      if (!isOnStack(object) || isOnStack(holder) || deathOf(path, holder) || !outlivesCall(holder)) continue;
      const subject = target.kind === 'call' ? nameOf(holder) : describe(target, 'this');
      const message = `${subject} still holds the address of ${nameOf(object)} when ${name} returns`;
      report(object, target, message, [
        note(target, 'its address is stored here'),
        note(returned, `${name} returns here`),
      ]);
    }
  });
}

function outlivesCall({ origin }: Atom): boolean {
  return origin.kind === 'initial'
    ? outlivesCall(origin.from.root)
    : origin.kind === 'variable' || origin.kind === 'parameter';
}
