// The changes that a group of regions needs beyond its own functions: handles, and regions in types.
import type { Body } from '../../ir/instructions.js';
import { declarationId } from '../../ir/program.js';
import { spanOf } from '../../ir/query.js';
import { useSite } from '../../source/spelling.js';
import type { FunctionType, Type } from '../../types/type.js';
import { quote } from '../../types/wording.js';
import { Annotator } from './annotate.js';
import { calleesOf, type Port, type Step, type Structure } from './structure.js';
import type { Survey } from './survey.js';

/** How many edits that only keep other code on the heap are worth making for each that moves memory off it. */
const TOLERATED_CLUTTER = 2;

/** A name that is free in the function, or else is that of `region`. */
export type Namer = (body: Body, region?: string) => string;

export interface Plan {
  /** The structures that get a `region` statement. */
  readonly regional: readonly Structure[];
  readonly annotator: Annotator;
  /** What each allocating callee now takes. */
  readonly handles: ReadonlyMap<Structure, { readonly handle: string; readonly region: string }>;
  /** The declarations in which an error would be this plan's fault. */
  readonly affected: readonly number[];
}

function typeAt(type: FunctionType, port: Port): Type | undefined {
  return port === 'result' ? type.result : type.parameterTypes[port];
}

/** The name that the signature already gives to one of the structure's pointers. */
function existingName({ body, ports }: Structure, { types }: Survey): string | undefined {
  for (const port of ports) {
    for (let type = typeAt(body.fn!.type, port); type?.kind === 'pointer' && !type.alias; type = type.to) {
      if ((types.regionAt(type) ?? 'H') !== 'H') return types.regionAt(type);
    }
  }
  return undefined;
}

/** A function that only reads one structure, through one plain pointer, suits any region as it stands. */
function isIndifferent({ body, ports, relinked, allocations }: Structure, { types }: Survey): boolean {
  const [port] = ports;
  if (ports.length !== 1 || port === 'result' || relinked || allocations.length > 0) return false;
  const type = body.fn!.type.parameterTypes[port];
  return type.kind !== 'pointer' || (type.to.kind !== 'pointer' && (!!type.alias || types.regionAt(type) !== 'H'));
}

function writeRegion(annotator: Annotator, { types }: Survey, { body, ports }: Structure, region: string): void {
  for (const { type: declared, token } of body.owner.entity.declarations) {
    if (declared.kind !== 'function' || !annotator.mayEdit(token)) continue;
    for (const port of ports) {
      const type = typeAt(declared, port);
      if (!type || (region === 'H' && port === 'result')) continue;
      // A parameter whose own region is not written goes nowhere, so it may as well point to the caller's stack.
      const isLoose = port !== 'result' && type.kind === 'pointer' && (!!type.alias || !types.regionAt(type));
      annotator.write(type, region, region === 'H' ? 'none' : isLoose ? 'inner' : 'all', token);
    }
  }
}

/** Gives the reason if the change is not to be made. */
export function planSignatures(regional: readonly Structure[], survey: Survey, nameIn: Namer): Plan | Step {
  const { context } = survey;
  const families = new Set(regional.flatMap((structure) => [...structure.families]));
  const suppliers = calleesOf(regional, 'allocations');
  const annotator = new Annotator(survey, families);
  const handles = new Map<Structure, { handle: string; region: string }>();
  const clutter = new Set<number>();

  for (const structure of families.size === 0 ? suppliers : survey.structures()) {
    const { body, ports } = structure;
    const { type, variable } = body.fn!;
    const isSupplier = suppliers.has(structure);
    const mentions = ports.some((port) => annotator.takesRegion(typeAt(type, port)!));
    const follows = ports.length > 0 && [...structure.families].some((family) => families.has(family));
    if (!isSupplier && !mentions && !follows) continue;
    const before = annotator.writes.length;
    if (!isSupplier && (structure.escape || structure.allocations.length > 0)) {
      writeRegion(annotator, survey, structure, 'H');
      if (annotator.writes.length > before) clutter.add(body.owner.id);
    } else if (!isIndifferent(structure, survey)) {
      const existing = existingName(structure, survey);
      // A handle may share the name of its region, unless the function has another use for it.
      const handle = isSupplier || !existing ? nameIn(body, existing) : existing;
      writeRegion(annotator, survey, structure, existing ?? handle);
      if (isSupplier) handles.set(structure, { handle, region: existing ?? handle });
    }
    for (const { type: declared, token } of isSupplier ? body.owner.entity.declarations : []) {
      if (declared.kind !== 'function' || declared.alias || !declared.parentheses) annotator.obstacle ??= token;
      else annotator.mayEdit(declared.parentheses.open);
    }
    if (annotator.writes.length > before && body.owner.uses.length > 0) {
      const message = `the type of ${quote(variable.name)} would change, and its address is taken`;
      return { at: useSite(variable.token), message };
    }
  }
  if (annotator.obstacle)
    return { at: useSite(annotator.obstacle), message: 'a region would have to be written here, and cannot be' };

  const at = spanOf(regional[0].allocations[0].at.node);
  const served = new Set([...regional, ...suppliers]);
  const heapCalls = [...suppliers].flatMap(({ instances }) =>
    instances.filter(({ structure }) => !served.has(structure.root)),
  );
  const moved = [...served].reduce((count, { allocations }) => count + allocations.length, 0);
  if (clutter.size + heapCalls.length > TOLERATED_CLUTTER * moved)
    return {
      at,
      message: 'most other users of the same types or functions need the heap, and would all have to say so',
    };

  const callers = [...suppliers].flatMap(({ body }) => body.owner.calls.map(({ position }) => position.body));
  const changed = [...served, ...calleesOf(regional, 'frees')].map(({ body }) => body);
  const bodies = families.size > 0 ? context.ir.bodies : [...changed, ...callers];
  const affected = [...bodies.map(({ owner }) => owner.id), ...annotator.owners.map(declarationId)];
  if (affected.some((id) => context.withdrawn(id, 'refinements')))
    return { at, message: 'the checker did not accept a region for it' };
  return { regional, annotator, handles, affected };
}
