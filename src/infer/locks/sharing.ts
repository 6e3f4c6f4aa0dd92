// The accesses that two threads can make to one place at the same time.
import { definitionsOf } from '../../flow/definitions.js';
import { analyseInitialisation } from '../../flow/initialisation.js';
import { isSingleAllocation } from '../../flow/initialising-calls.js';
import { Numbering } from '../../flow/int-map.js';
import { type Access, argumentMode, enclosingLvalue, originOf } from '../../flow/locks/accesses.js';
import { elementOf } from '../../flow/locks/declared.js';
import type { Hold } from '../../flow/locks/held.js';
import { lockOperation, type Mode, typedefNames } from '../../flow/locks/operations.js';
import { extended, type Path, pathAt } from '../../flow/locks/path.js';
import type { Site } from '../../flow/points-to.js';
import { calledName, withoutConversions } from '../../types/query.js';
import type { CallExpression, Expression, Initialiser } from '../../types/tree.js';
import type { Field, Type } from '../../types/type.js';
import { walk } from '../../types/walk.js';
import { type Activation, type Activations, excludes, isAlone, type Moment } from './activations.js';
import type { Holds } from './holds.js';
import { calleeName, type CallGraph, type Routine } from './routine.js';

/** A read or write that the source spells, be it of an lvalue or by a library call through a pointer. */
export interface Touch {
  readonly routine: Routine;
  /** The lvalue, or the pointer that the library is given. */
  readonly data: Expression;
  readonly throughPointer: boolean;
  /** The node at which it happens. */
  readonly when: Expression;
  readonly mode: Mode;
  readonly occurrences: Occurrence[];
}

export interface Occurrence extends Moment {
  readonly touch: Touch;
  readonly sites: readonly Site[];
  /** Those that may happen at the same time, to the same place, with a write among the two. */
  readonly rivals: { readonly other: Occurrence; readonly site: Site; readonly otherSite: Site }[];
}

/** These take care of threads themselves. */
const SELF_SYNCHRONISED = /^(?:pthread_|sem_|__sync_|__atomic_|atomic_|__c11_atomic_|free$|realloc$)/;

/** A mutex, a condition variable, an atomic, or the like. */
export function isSynchroniser(type: Type): boolean {
  const element = elementOf(type);
  const isStream =
    element.kind === 'record' && element.record.token.file.system && typedefNames(element).includes('FILE');
  return (
    element.isAtomic === true ||
    isStream ||
    typedefNames(element).some((name) => /^(?:pthread_\w+_t|sem_t)$/.test(name))
  );
}

function pathOfTouch({ routine, data, throughPointer }: Touch): Path {
  return throughPointer ? routine.paths.ofPointee(data) : routine.paths.ofLvalue(data);
}

function touchesIn(routine: Routine): Touch[] {
  const isPlainCall = (call: CallExpression): boolean =>
    calledName(call) !== undefined && !routine.calls.has(call) && !SELF_SYNCHRONISED.test(calleeName(call));
  const spelled = routine.accesses.flatMap((access: Access) => {
    if (access.kind === 'address' || (access.kind === 'lent' && !isPlainCall(access.call))) return [];
    const when = access.kind === 'lent' ? access.call : access.lvalue;
    return [{ data: access.lvalue, throughPointer: false, when, mode: access.mode }];
  });
  const passed = routine.callNodes
    .filter((call) => isPlainCall(call) && calledName(call)?.library)
    .flatMap((call) =>
      call.args.flatMap((argument, position) => {
        const { kind, type } = originOf(argument);
        if (type.kind !== 'pointer' || kind === 'address' || kind === 'decay' || isSynchroniser(type.to)) return [];
        return [{ data: argument, throughPointer: true, when: call, mode: argumentMode(call, position) }];
      }),
    );
  return [...spelled, ...passed]
    .filter(({ data, throughPointer }) => throughPointer || !isSynchroniser(data.type))
    .map((touch) => ({ ...touch, routine, occurrences: [] }));
}

export class Sharing {
  readonly touches: readonly Touch[];
  private readonly shared = new Set<Site>();
  /** For each object, the parts of it that some two accesses contend for. */
  private readonly contested = new Map<Site, Set<Site>>();
  /** For each site, the mutexes that any access to it holds. */
  private readonly mutexes = new Map<Site, Set<Site>>();
  /** Objects of which a run makes only one. */
  private readonly unique = new Set<Site>();

  constructor(
    private readonly graph: CallGraph,
    private readonly holds: Holds,
    private readonly activations: Activations,
    /** Functions that destroy a mutex which other threads may still use. */
    private readonly premature: ReadonlySet<Routine>,
  ) {
    this.findShared();
    this.touches = graph.routines.flatMap(touchesIn);
    const byObject = new Map<Site, { occurrence: Occurrence; site: Site }[]>();
    for (const touch of this.touches) {
      for (const activation of activations.of(touch.routine)) {
        const occurrence = this.occurrence(touch, activation);
        touch.occurrences.push(occurrence);
        for (const site of occurrence.sites) {
          const list = byObject.get(site.object) ?? [];
          byObject.set(site.object, list);
          list.push({ occurrence, site });
        }
      }
    }
    for (const list of byObject.values()) this.findRivals(list);
  }

  /** The places in or around the lvalue that threads contend for. */
  contestedAt(lvalue: Expression): Site[] {
    return this.graph.pointsTo
      .sites(lvalue)
      .flatMap((site) => [...(this.contested.get(site.object) ?? [])].filter((part) => part.overlaps(site)));
  }

  mutexesAt(site: Site): Iterable<Site> {
    return this.mutexes.get(site) ?? [];
  }

  /** False only for an access that no other thread can make at the same time unless a lock keeps the two apart. */
  mayRace(node: Expression): boolean {
    const touches = this.touches.filter(({ when }) => when === node);
    return (
      touches.length === 0 || touches.some(({ occurrences }) => occurrences.some((each) => races(each).length > 0))
    );
  }

  /** Whether every access to the site is to the very same object, so that a race on it is more than a guess. */
  isUnique({ object }: Site): boolean {
    return this.unique.has(object);
  }

  /** Whether threads may well be working on different elements of an array here. */
  mayBePartitioned({ touch }: Occurrence, site: Site): boolean {
    const { source, fields } = site;
    const type = source.kind === 'variable' ? source.variable.type : undefined;
    const isBlock = source.kind === 'expression' && !isSingleAllocation(source.expression);
    if (type?.kind !== 'array' && !isBlock && !fields.some((field) => field.type.kind === 'array')) return false;
    if (touch.throughPointer) return true;
    let lvalue: Expression | undefined = touch.data;
    let isWhole = false;
    for (; lvalue && lvalue.kind !== 'index'; lvalue = enclosingLvalue(lvalue))
      isWhole ||= lvalue.type.kind === 'array';
    if (lvalue?.kind !== 'index') return !isWhole;
    const base = withoutConversions(lvalue.base);
    const isWholeArray = base.kind === 'decay' || (base.kind === 'name' && base.variable.storage === 'static');
    return (
      !isWholeArray ||
      dependsOnThread(touch.routine, lvalue.index, new Set()) ||
      enclosingIndexes(lvalue).some((index) => dependsOnThread(touch.routine, index, new Set()))
    );
  }

  private findShared(): void {
    const { pointsTo, routines } = this.graph;
    const handed = this.activations.timeline.starts.flatMap(({ args }) => pointsTo.pointees(args[0]));
    for (const routine of routines) {
      for (const node of routine.expressions) {
        // Naming a static is what makes it a site.
        if (node.kind === 'name' && node.variable.storage === 'static') pointsTo.variable(node.variable);
        const creates = node.kind === 'call' || node.kind === 'new' || node.kind === 'compound';
        const isLocal = node.kind === 'name' && node.variable.storage !== 'thread' && node.variable.addressTaken;
        if (isLocal && this.graph.runsOnce(routine, routine.fn.body) && !this.isDeclaredInLoop(routine, node))
          this.unique.add(pointsTo.variable(node.variable));
        if (!creates || !this.graph.runsOnce(routine, node)) continue;
        for (const site of pointsTo.pointees(node))
          if (site.source.kind === 'expression' && site.source.expression === node) this.unique.add(site);
      }
    }
    for (const site of pointsTo.statics()) this.unique.add(site);
    for (const site of [...pointsTo.statics(), ...handed]) this.shared.add(site.object);
    for (const object of this.shared) for (const site of object.successors()) this.shared.add(site.object);
  }

  private isDeclaredInLoop(routine: Routine, name: Expression & { kind: 'name' }): boolean {
    const block = routine.ancestry(name).find((node) => node.kind === 'block' && node.region === name.variable.region);
    return block !== undefined && routine.inLoop(block);
  }

  private occurrence(touch: Touch, activation: Activation): Occurrence {
    const { routine, data, when, throughPointer } = touch;
    const { pointsTo } = this.graph;
    const moment = this.activations.moment(activation, when, this.relevantHolds(touch));
    const all = isAlone(moment)
      ? []
      : throughPointer
        ? pointsTo.pointees(data, activation)
        : pointsTo.sites(data, activation);
    const sites = all.filter(
      ({ object, source }) =>
        this.shared.has(object) && !(source.kind === 'variable' && source.variable.token.file.system),
    );
    const isPrivate =
      sites.length > 0 &&
      (analyseInitialisation(routine.cfg).unshared.has(data) ||
        this.isOwnObject(touch, activation) ||
        this.followsWait(touch, activation));
    return { ...moment, touch, sites: isPrivate ? [] : sites, rivals: [] };
  }

  /** `a->mu` does not guard `b->n`, though `a` and `b` may come from the same allocation site or array. */
  private relevantHolds(touch: Touch): readonly Hold[] {
    const { routine, when } = touch;
    const held = this.holds.at(routine, when);
    const data = pathOfTouch(touch);
    const isPlain = ({ root, selectors }: Path): boolean =>
      selectors.every(({ kind }) => kind !== 'load') &&
      (root.kind !== 'value' || ['name', 'call'].includes(root.pointer?.kind ?? ''));
    const kindOf = ({ selectors }: Path): Field | undefined =>
      selectors.findLast((part) => part.kind === 'field')?.field;
    return held.filter(({ path }) => {
      // Two such mutexes were most likely sorted, and taken under other names.
      if (held.some((other) => other.path !== path && kindOf(other.path) === kindOf(path))) return true;
      const mutex = path.selectors.at(-1);
      const depth = data.selectors.findIndex(
        (part) => part.kind === 'field' && mutex?.kind === 'field' && part.field.owner === mutex.field.owner,
      );
      if (!mutex || depth < 0 || !isPlain(path) || !isPlain(data)) return true;
      return extended(pathAt(data.root), [...data.selectors.slice(0, depth), mutex]).key === path.key;
    });
  }

  /** The first thread reads a result after it has waited on a condition, most likely for the others to finish. */
  private followsWait({ routine, when, mode }: Touch, { thread }: Activation): boolean {
    if (mode === 'write' || thread.parent || this.holds.at(routine, when).length > 0) return false;
    const waits = (call: CallExpression): boolean => lockOperation(call)?.verb === 'wait';
    return routine.callNodes.some((call) => {
      const isLoopShared = routine
        .ancestry(when)
        .some((outer) => outer.kind !== 'block' && routine.inLoop(outer) && routine.contains(outer, call));
      const isWait =
        waits(call) ||
        routine.calls
          .get(call)
          ?.callees.some(
            (callee) =>
              callee.callNodes.some(waits) &&
              callee.accesses.every(
                (access) => access.kind !== 'direct' || access.mode === 'read' || access.lvalue.kind === 'name',
              ),
          );
      return isWait && routine.calls.get(call)?.kind !== 'thread' && routine.precedes(call, when) && !isLoopShared;
    });
  }

  /** A function that makes, initialises or destroys an object has it to itself, until it starts a thread. */
  private isOwnObject(touch: Touch, activation: Activation): boolean {
    const { routine, when } = touch;
    const path = pathOfTouch(touch);
    if (this.activations.isFresh(activation, path, when)) return true;
    if (path.root.kind === 'variable' || this.activations.timeline.at(when).size > 0) return false;
    if ([activation, ...activation.callers.map(({ from }) => from)].some((each) => this.premature.has(each.routine)))
      return false;
    return routine.callNodes.some((call) => {
      const operation = lockOperation(call);
      if (operation?.verb !== 'init' && operation?.verb !== 'destroy') return false;
      const mutex = routine.paths.ofPointee(operation.lock);
      return mutex.selectors.length > 0 && path.key.startsWith(mutex.key.slice(0, mutex.key.lastIndexOf(' .')));
    });
  }

  private contest(site: Site): void {
    this.contested.set(site.object, (this.contested.get(site.object) ?? new Set<Site>()).add(site));
  }

  /** Occurrences that are alike in all that matters are compared once, so a much-used global costs little. */
  private findRivals(list: readonly { occurrence: Occurrence; site: Site }[]): void {
    const numbers = new Numbering<object>();
    const kinds = new Map<string, { site: Site; members: Occurrence[] }>();
    for (const { occurrence, site } of list) {
      const { activation, held, running, touch } = occurrence;
      const sets = [[site, activation.thread], held.keys(), running].map((things) =>
        [...things].map((thing) => numbers.of(thing)).join(),
      );
      const key = [
        ...sets,
        [...held.values()].join(),
        touch.mode,
        activation.ordered,
        this.mayBePartitioned(occurrence, site),
      ].join(' ');
      const kind = kinds.get(key) ?? { site, members: [] };
      kinds.set(key, kind);
      kind.members.push(occurrence);
    }
    for (const { site, members } of kinds.values()) {
      const [sample] = members;
      this.mutexes.set(site, new Set([...this.mutexesAt(site), ...sample.held.keys()]));
      // What a thread changes under a lock is meant to be guarded, even if no other thread wants it just then.
      const isLockedWrite = sample.touch.mode === 'write' && sample.held.size > 0;
      if (isLockedWrite && this.isUnique(site) && !this.mayBePartitioned(sample, site)) this.contest(site);
      for (const theirs of kinds.values()) {
        const [other] = theirs.members;
        if ((sample.touch.mode === 'read' && other.touch.mode === 'read') || !site.overlaps(theirs.site)) continue;
        if (!this.activations.mayOverlap(sample, other)) continue;
        this.contest(site);
        for (const member of members) {
          const rival = theirs.members.find((each) => each.touch !== member.touch) ?? other;
          member.rivals.push({ other: rival, site, otherSite: theirs.site });
        }
      }
    }
  }
}

function enclosingIndexes(lvalue: Expression): Expression[] {
  const outer = enclosingLvalue(lvalue);
  return outer ? [...(outer.kind === 'index' ? [outer.index] : []), ...enclosingIndexes(outer)] : [];
}

/** Whether the index comes from a parameter or a call, or was copied from shared memory, as a claimed slot is. */
function dependsOnThread(routine: Routine, index: Initialiser, seen: Set<object>, isCopy = false): boolean {
  let depends = false;
  walk(index, (node) => {
    if (node.kind === 'index') return false;
    if (node.kind === 'call' || node.kind === 'dereference') depends = true;
    if (node.kind !== 'name') return true;
    const first = definitionsOf(routine.fn).reaching(node);
    depends ||= !first && (isCopy || node.variable.storage !== 'static');
    const definitions = new Set(first ? [first] : []);
    for (const definition of definitions) {
      if (seen.has(definition)) continue;
      seen.add(definition);
      if (definition.kind === 'merge') for (const input of definition.inputs) definitions.add(input.definition);
      else if (definition.kind === 'assigned') depends ||= dependsOnThread(routine, definition.value, seen, true);
      else if (definition.kind === 'updated') depends ||= dependsOnThread(routine, definition.by, seen, true);
      else depends = true;
    }
    return true;
  });
  return depends;
}

/** The rivals that no lock keeps apart from the occurrence. */
export function races(occurrence: Occurrence): Occurrence['rivals'] {
  const { ordered } = occurrence.activation;
  return occurrence.rivals.filter(
    ({ other }) => !excludes(occurrence, other) && !(ordered && other.activation.ordered),
  );
}
