// Typed pointers that travel through `void *` or `char *`. Whatever may come out again must agree with what went in.
import { sameShape } from '../../types/query.js';
import { groupBy } from '../../util/collections.js';
import { Partition } from '../../util/partition.js';
import { alike, isUntyped } from './c-types.js';
import type { Constraints, Crossing } from './constraints.js';
import { equateCommonFields } from './convert.js';
import { reach, type Cause, type Edge, type Pointer } from './graph.js';
import { quoted } from './idioms.js';
import { equate, expose, forEachHeld, makeAllRaw, pinLayout } from './relate.js';
import { elementOf } from './shapes.js';

function carries({ from, to }: Edge): boolean {
  return isUntyped(from.pointee) && isUntyped(to.pointee);
}

/** Pointers that may hold the same address. */
function components({ graph }: Constraints): Partition<Pointer> {
  const partition = new Partition<Pointer>();
  for (const { outgoing } of graph.pointers)
    for (const edge of outgoing) if (carries(edge)) partition.join(edge.from, edge.to);
  return partition;
}

function reconcile(c: Constraints, crossings: readonly Crossing[]): void {
  const groups: Crossing[][] = [];
  for (const crossing of crossings) {
    const group = groups.find(([first]) => sameShape(first.type, crossing.type, c.program.canonical));
    if (group) group.push(crossing);
    else groups.push([crossing]);
  }
  const leaves = (group: readonly Crossing[]): Crossing | undefined => group.find((each) => each.direction === 'out');
  const outs = groups.flatMap((group) => leaves(group) ?? []);
  for (const group of groups) {
    const [first] = group;
    const exit = leaves(group);
    if (exit) for (const { shape, at } of group) equate(c, first.shape, shape, at, [exit.carrier]);
    for (const other of outs) {
      if (other === exit) continue;
      const message = `a pointer to ${quoted(first.type)} may come back here as one to ${quoted(other.type)}`;
      const cause: Cause = { code: 'cast/type-punning', at: other.at, message };
      if (first.shape.kind === 'record' && other.shape.kind === 'record') {
        equateCommonFields(c, first.shape, other.shape, other.at, [other.carrier]);
      } else if (first.shape.kind === 'record' && other.shape.kind === 'pointer') {
        // An offset, or none, may lead to any field of that type.
        const slot = other.shape;
        forEachHeld(c, first.shape, other.at, (held) => {
          if (alike(c.program, held.pointer.pointee, slot.pointer.pointee))
            equate(c, held, slot, other.at, [other.carrier]);
        });
      } else if (first.shape.kind === other.shape.kind && first.shape.kind !== 'bits') {
        for (const { shape } of [...group, other]) makeAllRaw(c, shape, cause);
      }
    }
    if (exit?.shape.kind === 'function' && group.every(({ direction }) => direction === 'out')) {
      const message = 'this function comes from outside the port';
      makeAllRaw(c, exit.shape, { code: 'cast/function-type', at: exit.at, message });
    }
  }
}

/** A pointer that lies alone in untyped memory stays one word, unless we see every way in which it is reached. */
function pinLoosePointers(c: Constraints, partition: Partition<Pointer>, crossings: readonly Crossing[]): void {
  const componentsWith = (test: (pointer: Pointer) => boolean): Set<Pointer> =>
    new Set(c.graph.pointers.filter((p) => isUntyped(p.pointee) && test(p)).map((p) => partition.find(p)));
  const counted = componentsWith(
    (p) => p.content === 'bytes' || (p.needsBounds !== undefined && c.looseSizes.size > 0),
  );
  const known = componentsWith(({ origin }) => origin === 'heap' || origin === 'array');
  for (const { direction, carrier } of crossings) if (direction === 'in') known.add(partition.find(carrier));
  for (const { carrier, shape, at } of crossings) {
    const component = partition.find(carrier);
    if (elementOf(shape).kind !== 'pointer' || !isUntyped(carrier.pointee)) continue;
    if (!counted.has(component) && known.has(component)) continue;
    const message = 'a pointer is kept in untyped memory here, where it takes one word';
    pinLayout(c, shape, { code: 'bounds/pointer-size', at, message }, false);
  }
}

export function settleCarriers(c: Constraints): void {
  const partition = components(c);
  const crossings = c.crossings.filter(({ shape }) => shape.kind !== 'bits');
  for (const component of groupBy(crossings, ({ carrier }) => partition.find(carrier)).values())
    reconcile(c, component);
  pinLoosePointers(c, partition, crossings);

  // What `...` carries has C's types at both ends, even if one end says only `void *`.
  const variadic = new Map(c.variadic.map(({ pointer, cause }) => [partition.find(pointer), cause]));
  for (const { carrier, shape } of crossings) {
    const cause = variadic.get(partition.find(carrier));
    if (cause) makeAllRaw(c, shape, cause);
  }
  const integral = new Set([...c.integral].map((pointer) => partition.find(pointer)));
  reconcile(
    c,
    crossings.filter(({ carrier, shape }) => shape.kind !== 'record' && integral.has(partition.find(carrier))),
  );

  const causes = new Map(c.escapes.map(({ pointer, cause }) => [pointer, cause]));
  const escaping = reach(causes.keys(), 'backward', carries);
  for (const [pointer, edge] of escaping) if (edge) causes.set(pointer, causes.get(edge.to)!);
  for (const { direction, carrier, shape } of c.crossings) {
    const cause = direction === 'in' && causes.get(carrier);
    if (!cause) continue;
    if (cause.code === 'unsafe/unported') expose(c, shape, cause);
    else pinLayout(c, shape, cause, false);
  }
}
