// The changes that a group of regions needs beyond its own functions: handles, and regions in types.
import { quote, spanOf } from '../../types/wording.js';
import type { Edit } from '../../source/token.js';
import { insertAfter, keyOf, replace } from '../../rewrite/edits.js';
import type { FunctionDefinition } from '../../types/tree.js';
import type { FunctionType, RecordDefinition, Type } from '../../types/type.js';
import { Annotator } from './annotate.js';
import type { Port, Step, Structure } from './structure.js';
import type { Survey } from './survey.js';
import type { Names } from './text.js';

/** How many edits that only keep other code on the heap are worth making for each that moves memory off it. */
const TOLERATED_CLUTTER = 2;

export interface Signatures {
  readonly edits: readonly Edit[];
  /** The name of the handle that each allocating callee now takes. */
  readonly handles: ReadonlyMap<Structure, string>;
  readonly changed: ReadonlySet<FunctionDefinition>;
}

/** The structures inside callees whose allocations join this one. */
export function suppliersOf(structure: Structure): Set<Structure> {
  const found = new Set([structure]);
  for (const { allocations } of found) for (const { inside } of allocations) if (inside) found.add(inside);
  found.delete(structure);
  return found;
}

function typeAt(type: FunctionType, port: Port): Type | undefined {
  return port === 'result' ? type.result : type.parameterTypes[port];
}

/** The name that the signature already gives to one of the structure's pointers. */
function existingName({ fn, ports }: Structure): string | undefined {
  for (const port of ports) {
    for (let type = typeAt(fn.type, port); type?.kind === 'pointer'; type = type.to) {
      if (type.region.kind === 'variable' && type.region.variable.name) return type.region.variable.name;
    }
  }
  return undefined;
}

/** A function that only reads one structure, through one plain pointer, suits any region as it stands. */
function isIndifferent({ fn, ports, relinked, allocations }: Structure): boolean {
  const [port] = ports;
  const type =
    ports.length === 1 && port !== 'result' && !relinked && allocations.length === 0 && typeAt(fn.type, port);
  if (!type) return false;
  return (
    type.kind !== 'pointer' || (type.to.kind !== 'pointer' && (type.alias !== undefined || type.region.kind !== 'heap'))
  );
}

function writeRegion(annotator: Annotator, survey: Survey, { fn, ports }: Structure, region: string): void {
  for (const { type: declared, token } of survey.declarationsOf(fn)) {
    if (declared.kind !== 'function' || !annotator.mayEdit(token)) continue;
    for (const port of ports) {
      const type = typeAt(declared, port);
      if (!type || (region === 'H' && port === 'result')) continue;
      // A parameter whose own region is not written goes nowhere, so it may as well point to the caller's stack.
      const isLoose = port !== 'result' && type.kind === 'pointer' && !type.site?.written.region;
      annotator.write(type, region, region === 'H' ? 'none' : isLoose ? 'inner' : 'all', token);
    }
  }
}

function addHandle(annotator: Annotator, survey: Survey, fn: FunctionDefinition, parameter: string): void {
  for (const { type, token } of survey.declarationsOf(fn)) {
    const parentheses = type.kind === 'function' && !type.alias ? type.parentheses : undefined;
    if (type.kind !== 'function' || !parentheses) annotator.obstacle ??= token;
    else if (annotator.mayEdit(parentheses.open)) {
      const { open, close } = parentheses;
      const isEmpty = type.parameterTypes.length === 0;
      annotator.edits.push(
        isEmpty
          ? replace({ ...open, start: open.end, end: close.start }, parameter)
          : insertAfter(open, `${parameter}, `),
      );
    }
  }
}

/** `regional` are the structures that get a `region` statement. Gives the reason if the change is not to be made. */
export function planSignatures(
  regional: readonly Structure[],
  survey: Survey,
  namesOf: (fn: FunctionDefinition) => Names,
): Signatures | Step {
  const families = new Set<RecordDefinition>(regional.flatMap((structure) => [...structure.families]));
  const suppliers = new Set(regional.flatMap((structure) => [...suppliersOf(structure)]));
  const annotator = new Annotator(survey, families);
  const handles = new Map<Structure, string>();
  const changed = new Set<FunctionDefinition>();
  const clutter = new Set<string>();
  annotator.declareFamilies();

  const interfaces =
    families.size === 0 ? suppliers : [...survey.bodies.values()].flatMap(({ structures }) => structures);
  for (const structure of interfaces) {
    const { fn, ports } = structure;
    const isSupplier = suppliers.has(structure);
    const mentions = ports.some((port) => annotator.takesRegion(typeAt(fn.type, port)!));
    const follows = ports.length > 0 && [...structure.families].some((family) => families.has(family));
    if (!isSupplier && !mentions && !follows) continue;
    const before = annotator.edits.length;
    if (!isSupplier && (structure.escape || structure.allocations.length > 0)) {
      writeRegion(annotator, survey, structure, 'H');
      if (annotator.edits.length > before) clutter.add(keyOf(fn.variable.token));
    } else if (!isIndifferent(structure)) {
      const fresh = isSupplier || !existingName(structure) ? namesOf(fn).next() : '';
      const region = existingName(structure) ?? fresh;
      writeRegion(annotator, survey, structure, region);
      if (isSupplier) {
        handles.set(structure, fresh);
        addHandle(annotator, survey, fn, `region_t<\`${region}> ${fresh}`);
      }
    }
    if (annotator.edits.length === before) continue;
    changed.add(fn);
    if (survey.isAddressTaken(fn)) {
      return {
        at: spanOf(fn.variable.token),
        message: `the type of ${quote(fn.variable.name)} would change, and its address is taken`,
      };
    }
  }
  if (annotator.obstacle)
    return { at: spanOf(annotator.obstacle), message: 'a region would have to be written here, and cannot be' };

  const served = new Set([...regional, ...suppliers]);
  const heapCalls = [...suppliers].flatMap(({ instances }) =>
    instances.filter(({ structure }) => !served.has(structure.root)),
  );
  const moved = [...served].reduce((count, { allocations }) => count + allocations.length, 0);
  if (clutter.size + heapCalls.length > TOLERATED_CLUTTER * moved) {
    const at = spanOf(regional[0].allocations[0].at);
    return {
      at,
      message: 'most other users of the same types or functions need the heap, and would all have to say so',
    };
  }
  return { edits: annotator.edits, handles, changed };
}
