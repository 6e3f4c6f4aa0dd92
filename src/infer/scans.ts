// `strtok` keeps its place in a static, which the dialect allows only for a string on the heap. Where one function
// both starts and continues a scan, `strtok_r` keeps that place in a local instead, and the string may be anywhere.
import { aliasesOf, type Referent } from '../flow/alias.js';
import { replay, solve, type Analysis } from '../flow/dataflow.js';
import { addedVariable, writtenAt } from '../ir/added-types.js';
import type { Change } from '../ir/annotations.js';
import { blocksOf } from '../ir/blocks.js';
import type { Body, Call, Position, Value } from '../ir/instructions.js';
import { instructionsOf, isNull } from '../ir/query.js';
import { isPlain } from '../rewrite/layout.js';
import { LocalNames } from '../rewrite/names.js';
import { charType, pointerTo } from '../types/build.js';
import type { Block, Expression } from '../types/tree.js';
import { groupBy } from '../util/collections.js';
import { Partition } from '../util/partition.js';
import type { Context } from './context.js';

/** The calls that may have started the current scan. `foreign` if some other code may have. */
type Starts = ReadonlySet<Call> | 'foreign';

function isScan({ library, args }: Call): boolean {
  return library?.reentrant !== undefined && library.intrinsic === undefined && args.length === 2;
}

/** The function's calls, grouped by scan. Absent if it may continue a scan that it did not start. */
function scansOf(body: Body, calls: readonly Call[], interferes: (call: Call) => boolean): Call[][] | undefined {
  const blocks = blocksOf(body);
  const scans = new Partition<Call>();
  let isLocal = true;
  const analysis = (records: boolean): Analysis<Starts> => ({
    entry: 'foreign',
    step(starts, step) {
      const [call] = blocks.at(step);
      if (call?.op !== 'call') return starts;
      if (!isScan(call)) return interferes(call) ? 'foreign' : starts;
      if (!isNull(call.args[0])) return new Set([call]);
      if (records && starts === 'foreign') isLocal = false;
      else if (records) for (const start of starts as ReadonlySet<Call>) scans.join(start, call);
      return starts;
    },
    join(known, incoming) {
      if (known === 'foreign' || incoming === 'foreign') return 'foreign';
      return [...incoming].every((call) => known.has(call)) ? known : new Set([...known, ...incoming]);
    },
  });
  replay(blocks.cfg, analysis(true), solve(blocks.cfg, analysis(false)));
  return isLocal ? [...groupBy(calls, (call) => scans.find(call)).values()] : undefined;
}

function referentsOf({ position, node }: Value): Referent[] {
  return position.body.fn ? [...aliasesOf(position.body.fn).mayPointTo(node as Expression)] : [];
}

/** A variable that is sometimes null, as in `strtok(first ? line : NULL, ...)`, both starts and continues. */
function mayBeNull({ args: [string] }: Call): boolean {
  return !isNull(string) && referentsOf(string).some(({ kind }) => kind === 'null');
}

/** Whether the pointer is to a variable or an allocation, in this function or else in each of its callers. */
function isSurelyString(pointer: Value | undefined, callers: readonly Call[]): boolean {
  return (
    pointer !== undefined &&
    referentsOf(pointer).every((referent) => {
      if (referent.kind !== 'parameter') return referent.kind === 'variable' || referent.kind === 'allocation';
      const index = pointer.position.body.fn!.type.parameters.indexOf(referent.variable);
      return callers.length > 0 && callers.every(({ args }) => isSurelyString(args[index], []));
    })
  );
}

function mayBeOnStack({ args: [string] }: Call): boolean {
  return referentsOf(string).some((referent) =>
    referent.kind === 'variable'
      ? referent.variable.storage !== 'static'
      : referent.kind !== 'allocation' && referent.kind !== 'null',
  );
}

/** The blocks around the position in which a declaration can stand first, innermost first. */
function blocksAround({ parent }: Position): Block[] {
  if (!parent) return [];
  const { statement } = parent;
  const fits = statement?.kind === 'block' && isPlain(statement.first) && parent.parent?.statement?.kind !== 'switch';
  return [...(fits ? [statement] : []), ...blocksAround(parent)];
}

function cursorFor(scan: readonly Call[], names: LocalNames): Change[] {
  const block = blocksAround(scan[0].position).find((each) =>
    scan.every(({ position }) => blocksAround(position).includes(each)),
  );
  if (!block || !scan.some(mayBeOnStack) || !scan.every(({ node }) => isPlain(node.callee.first, node.close)))
    return [];
  const type = writtenAt(pointerTo(charType), block.first);
  const variable = addedVariable(names.next('rest'), type, block.first, {
    storage: 'automatic',
    linkage: 'none',
    region: block.region,
  });
  return [{ kind: 'cursor', variable, block, calls: scan.map(({ node }) => node) }];
}

/** Changes nothing unless every scan in the program stays within one function. */
export function localiseScans({ ir, table, editable, staysC }: Context): void {
  const scanning = groupBy(
    ir.bodies.flatMap((body) => instructionsOf(body, 'call').filter(isScan)),
    ({ position }) => position.body,
  );
  const replacement = [...scanning.values()][0]?.[0].library!.reentrant;
  if (!replacement || ir.globals.some(({ entity }) => entity.name === replacement && entity.defined)) return;
  const interfering = new Set([...scanning.keys()].map(({ owner }) => owner));
  for (const { calls } of interfering) for (const { position } of calls) interfering.add(position.body.owner);
  const changes: Change[] = [];
  for (const [body, calls] of scanning) {
    const scans = body.fn && scansOf(body, calls, ({ callee }) => interfering.has(ir.globalOf(callee)!));
    if (!scans || calls.some(mayBeNull)) return;
    // A call with no sequel may be in a wrapper, which is given null to go on.
    if (!scans.every((scan) => scan.length > 1 || isSurelyString(scan[0].args[0], body.owner.calls))) return;
    const [names, { file }] = [new LocalNames(body.fn!), body.fn!.variable.token];
    if (editable(file) && !staysC(file)) changes.push(...scans.flatMap((scan) => cursorFor(scan, names)));
  }
  table.changes.push(...changes);
}
