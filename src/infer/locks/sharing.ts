// The accesses that conflict: two that may happen in parallel, to overlapping locations, with a write among them. Only
// locations that escape their thread count. A conflict is a race unless the two locksets meet.
import { analyseInitialisation } from '../../flow/initialisation.js';
import { isSingleAllocation } from '../../flow/initialising-calls.js';
import { Numbering } from '../../flow/int-map.js';
import { argumentMode } from '../../flow/locks/accesses.js';
import { elementOf } from '../../flow/locks/declared.js';
import type { Hold } from '../../flow/locks/held.js';
import { type Mode, typedefNames } from '../../flow/locks/operations.js';
import { extended, type Path, pathAt } from '../../flow/locks/path.js';
import { definitionOf, placeAt, valueAt } from '../../ir/alias.js';
import type { Call, Instruction, Place, Value } from '../../ir/instructions.js';
import { forEachOperand } from '../../ir/operands.js';
import { isStatic, type Location } from '../../ir/points-to.js';
import { variableRead, withoutCasts } from '../../ir/query.js';
import { isStream, isSynchroniserType } from '../../types/library/index.js';
import type { Expression } from '../../types/tree.js';
import type { Field, Type } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import { type CallGraph, mutexOf, type Routine } from './call-graph.js';
import {
  type CallingContext,
  type Contexts,
  isAlone,
  isAtomic,
  keyOfSets,
  mayHappenInParallel,
  type Point,
} from './contexts.js';
import type { Locksets } from './locksets.js';

/** A load or store, or what a call of the library does through a pointer. */
export interface MemoryAccess {
  readonly routine: Routine;
  /** The place, or the pointer that the library is given. */
  readonly operand: Place | Value;
  /** The checker's names for the operand, and for the moment of the access. */
  readonly data: Expression;
  readonly when: Expression;
  readonly mode: Mode;
}

/** An access to one location, in one calling context. */
export interface Instance extends Point {
  readonly access: MemoryAccess;
  readonly location: Location;
  /** Whether threads may well be working on different elements of an array here. */
  readonly mayBePartitioned: boolean;
  readonly conflicts: Instance[];
}

/** A mutex, a condition variable, an atomic, or the like. */
export function isSynchroniser(type: Type): boolean {
  const element = elementOf(type);
  if (element.isAtomic || (element.kind === 'record' && isStream(element.record))) return true;
  return typedefNames(element).some(isSynchroniserType);
}

function takesCareOfThreads(call: Call): boolean {
  const { synchronises, lock, intrinsic } = call.library ?? {};
  return (
    synchronises === true || lock !== undefined || intrinsic === 'free' || intrinsic === 'realloc' || isAtomic(call)
  );
}

function accessesBy(routine: Routine, instruction: Instruction): MemoryAccess[] {
  const ofPlace = (operand: Place, mode: Mode, when?: Expression): MemoryAccess[] => {
    const { node: data, kind, type } = operand;
    const isData = data && kind !== 'unnamed' && type.kind !== 'function' && !isSynchroniser(type);
    return isData ? [{ routine, operand, data, when: when ?? data, mode }] : [];
  };
  const { op } = instruction;
  if (op === 'load' || op === 'store' || op === 'update')
    return ofPlace(instruction.place, op === 'load' ? 'read' : 'write');
  if (op !== 'call' || !instruction.callee || routine.edges.has(instruction.node) || takesCareOfThreads(instruction))
    return [];
  const { node: when, args, library } = instruction;
  return args.map(withoutCasts).flatMap((operand, position) => {
    const mode = argumentMode(when, position);
    if (operand.op === 'address') return ofPlace(operand.place, mode, when);
    const isFollowed = library && operand.type.kind === 'pointer' && !isSynchroniser(operand.type.to);
    return isFollowed ? [{ routine, operand, data: when.args[position], when, mode }] : [];
  });
}

export function pathOfAccess({ routine, operand, data }: MemoryAccess): Path {
  return 'op' in operand ? routine.paths.ofPointee(data) : routine.paths.ofLvalue(data);
}

/** The conflicts that no lock keeps apart. */
export function racesOf({ conflicts, lockset, context }: Instance): Instance[] {
  return conflicts.filter(
    (other) =>
      !(context.ordered && other.context.ordered) &&
      ![...lockset].some(
        ([mutex, mode]) => other.lockset.has(mutex) && [mode, other.lockset.get(mutex)].includes('write'),
      ),
  );
}

/** An access that may be to more locations than this says nothing about any of them. */
const MAX_LOCATIONS = 16;

export class Sharing {
  readonly instances: readonly Instance[];
  /** The moments of the accesses that are known to race with nothing. */
  private readonly quiet: Set<Expression>;
  /** For each object, the parts of it that threads contend for. */
  private readonly contested = new Map<Location, Set<Location>>();
  /** For each location, the mutexes that any access to it holds. */
  readonly mutexes = new Map<Location, Set<Location>>();

  constructor(
    private readonly graph: CallGraph,
    private readonly locksets: Locksets,
    private readonly contexts: Contexts,
    /** Functions that destroy a mutex which other threads may still use. */
    private readonly premature: ReadonlySet<Routine>,
  ) {
    const accesses = graph.routines.flatMap((routine) =>
      routine.instructions.flatMap((each) => accessesBy(routine, each)),
    );
    this.quiet = new Set(accesses.map(({ when }) => when));
    this.instances = accesses.flatMap((access) =>
      contexts.of(access.routine).flatMap((context) => this.instancesOf(access, context)),
    );
    for (const some of groupBy(this.instances, ({ location }) => location.object).values()) this.findConflicts(some);
    for (const instance of this.instances) if (racesOf(instance).length > 0) this.quiet.delete(instance.access.when);
  }

  /** The locations in or around the lvalue that threads contend for. */
  contestedAt({ body }: Routine, lvalue: Expression): Location[] {
    const place = placeAt(body, lvalue);
    const locations = place ? this.graph.pointsTo.locations(place) : [];
    return locations.flatMap((location) =>
      [...(this.contested.get(location.object) ?? [])].filter((part) => part.overlaps(location)),
    );
  }

  /** False only for an access that no other thread can make at the same time unless a lock keeps the two apart. */
  mayRace(node: Expression): boolean {
    return !this.quiet.has(node);
  }

  /** Whether a run makes only one such object, so that a race on it is more than a guess. */
  isUnique(location: Location): boolean {
    const { source } = location;
    const { graph } = this;
    if (source.kind === 'allocation') {
      const maker = graph.byBody.get(source.body);
      return maker !== undefined && graph.runsOnce(maker, source.node);
    }
    if (source.kind !== 'variable' || isStatic(location)) return source.kind === 'variable';
    const home = graph.homes.get(source.variable);
    return home !== undefined && source.variable.addressTaken && graph.runsOnce(home.routine, home.node);
  }

  private instancesOf(access: MemoryAccess, context: CallingContext): Instance[] {
    const { routine, operand, data, when } = access;
    const { pointsTo } = this.graph;
    const locations = pointsTo
      .locations(operand, context.arguments)
      .filter(
        (each) =>
          pointsTo.escapes(each) && !(each.source.kind === 'variable' && each.source.variable.token.file.system),
      );
    if (locations.length > MAX_LOCATIONS) this.quiet.delete(when);
    if (locations.length === 0 || locations.length > MAX_LOCATIONS) return [];
    const point = this.contexts.point(context, when, this.relevantHolds(access));
    if (isAlone(point) || analyseInitialisation(routine.cfg).unshared.has(data)) return [];
    if (this.isOwnObject(access, context) || this.followsWait(access, context)) return [];
    return locations.map((location) => {
      const mayBePartitioned = isArray(location) && ('op' in operand || isIndexedByThread(operand));
      return { ...point, access, location, mayBePartitioned, conflicts: [] };
    });
  }

  /** `a->mu` does not guard `b->n`, though `a` and `b` may come from the same allocation site or array. */
  private relevantHolds(access: MemoryAccess): readonly Hold[] {
    const held = this.locksets.at(access.routine, access.when);
    const data = pathOfAccess(access);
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
  private followsWait({ routine, when, mode }: MemoryAccess, { thread }: CallingContext): boolean {
    if (mode === 'write' || thread.parent || this.locksets.at(routine, when).length > 0) return false;
    const waits = (call: Call): boolean => mutexOf(call, 'wait') !== undefined;
    const onlyWaits = ({ calls, accesses }: Routine): boolean =>
      calls.some(waits) &&
      accesses.every((access) => access.kind !== 'direct' || access.mode === 'read' || access.lvalue.kind === 'name');
    const loops = routine.ancestry(when).filter((outer) => outer.kind !== 'block' && routine.inLoop(outer));
    return routine.calls.some(
      (call) =>
        routine.precedes(call.node, when) &&
        !loops.some((loop) => routine.contains(loop, call.node)) &&
        (waits(call) || (!call.library && routine.calleesAt(call.node).some(onlyWaits))),
    );
  }

  /** A function that makes, initialises or destroys an object has it to itself, until it starts a thread. */
  private isOwnObject(access: MemoryAccess, context: CallingContext): boolean {
    const { routine, when } = access;
    const path = pathOfAccess(access);
    if (this.contexts.isFresh(context, path, when)) return true;
    if (path.root.kind === 'variable' || this.contexts.forkJoin.at(when).size > 0) return false;
    if (this.premature.has(routine) || context.callers.some(({ from }) => this.premature.has(from.routine)))
      return false;
    return routine.calls.some((call) => {
      const pointer = mutexOf(call, 'init', 'destroy');
      const mutex = pointer && routine.pathTo(pointer);
      return !!mutex?.selectors.length && path.key.startsWith(mutex.key.slice(0, mutex.key.lastIndexOf(' .')));
    });
  }

  /** Instances that are alike in all that matters are compared once, so a much-used global costs little. */
  private findConflicts(instances: readonly Instance[]): void {
    const numbers = new Numbering<object>();
    const classes = groupBy(instances, ({ location, context, lockset, running, access, mayBePartitioned }) => {
      const sets = keyOfSets(numbers, [[location], [context.thread], lockset.keys(), running]);
      return [sets, ...lockset.values(), access.mode, context.ordered, mayBePartitioned].join(' ');
    });
    const contested = new Set<Location>();
    this.contested.set(instances[0].location.object, contested);
    for (const members of classes.values()) {
      const [sample] = members;
      const { location, lockset, access } = sample;
      this.mutexes.set(location, new Set([...(this.mutexes.get(location) ?? []), ...lockset.keys()]));
      // What a thread changes under a lock is meant to be guarded, even if no other thread wants it just then.
      if (access.mode === 'write' && lockset.size > 0 && this.isUnique(location) && !sample.mayBePartitioned)
        contested.add(location);
      for (const others of classes.values()) {
        const [other] = others;
        if (access.mode === 'read' && other.access.mode === 'read') continue;
        if (!location.overlaps(other.location) || !mayHappenInParallel(sample, other)) continue;
        contested.add(location);
        for (const member of members)
          member.conflicts.push(others.find((each) => each.access !== member.access) ?? other);
      }
    }
  }
}

function isArray({ source, fields }: Location): boolean {
  if (fields.some(({ type }) => type.kind === 'array')) return true;
  if (source.kind === 'allocation') return !isSingleAllocation(source.node);
  return source.kind === 'variable' && source.variable.type.kind === 'array';
}

/** The place and those that it is a part of, innermost first. */
export function enclosingPlaces(place: Place): Place[] {
  const outer = place.kind === 'member' ? place.object : place.kind === 'element' ? place.array : undefined;
  return outer ? [place, ...enclosingPlaces(outer)] : [place];
}

function indexOf(place: Place): Value | undefined {
  return 'index' in place ? place.index : undefined;
}

/** Whether a place in an array may be a different one in each thread. */
function isIndexedByThread(place: Place): boolean {
  const parts = enclosingPlaces(place);
  const element = parts.find(indexOf);
  if (!element) return parts.every(({ type }) => type.kind !== 'array');
  if (element.kind === 'pointee' && variableRead(withoutCasts(element.pointer))?.storage !== 'static') return true;
  return parts.some((part) => dependsOnThread(indexOf(part), new Set(), false));
}

/** Whether an index comes from a parameter or a call, or was copied from shared memory, as a claimed slot is. */
function dependsOnThread(of: Place | Value | undefined, seen: Set<object>, isCopy: boolean): boolean {
  if (!of || ('kind' in of && indexOf(of))) return false;
  if ('kind' in of ? of.kind === 'pointee' : of.op === 'call') return true;
  let depends = false;
  forEachOperand(of, (operand) => (depends ||= dependsOnThread(operand, seen, isCopy)));
  if (depends || !('kind' in of) || of.kind !== 'variable') return depends;
  const read = of.user && 'op' in of.user && (of.user.op === 'load' || of.user.op === 'update') ? of.user : undefined;
  const first = read && definitionOf(read);
  if (!first) return isCopy || of.variable.storage !== 'static';
  const definitions = [first];
  for (const definition of definitions) {
    if (seen.has(definition)) continue;
    seen.add(definition);
    const source = definition.kind === 'assigned' ? definition.value : definition.kind === 'updated' && definition.by;
    if (definition.kind === 'merge') definitions.push(...definition.inputs.map((input) => input.definition));
    else if (!source || dependsOnThread(valueAt(read.position.body, source), seen, true)) return true;
  }
  return false;
}
