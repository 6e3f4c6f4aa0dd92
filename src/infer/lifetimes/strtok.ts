// `strtok` keeps its place in a static, which the dialect allows only for a string on the heap. Where one function
// both starts and continues a scan, `strtok_r` keeps that place in a local instead, and the string may be anywhere.
import type { Edit, SourceFile } from '../../source/token.js';
import { aliasesOf } from '../../flow/alias.js';
import { cfgOf } from '../../flow/cfg.js';
import { type Analysis, replay, solve } from '../../flow/dataflow.js';
import { insertBefore, replace } from '../../rewrite/edits.js';
import type { Program } from '../../types/program.js';
import { calledName, isNullConstant } from '../../types/query.js';
import type { Block, CallExpression, Expression, FunctionDefinition } from '../../types/tree.js';
import { type TreeNode, walk } from '../../types/walk.js';
import { groupBy } from '../../util/collections.js';
import { Partition } from '../../util/partition.js';
import { callsIn, definitionCalled } from '../call-graph.js';
import { insertStatement, isPlainText, Names } from './text.js';

/** The calls that may have started the current scan. `foreign` if some other code may have. */
type Starts = ReadonlySet<CallExpression> | 'foreign';

interface Call {
  readonly caller: FunctionDefinition;
  readonly call: CallExpression;
}

function isStrtok(call: CallExpression): boolean {
  return calledName(call)?.library?.name === 'strtok' && call.args.length === 2;
}

/** The function's calls, grouped by scan. Absent if it may continue a scan that it did not start. */
function scansOf(
  fn: FunctionDefinition,
  calls: readonly CallExpression[],
  interferes: (call: CallExpression) => boolean,
): CallExpression[][] | undefined {
  const scans = new Partition<CallExpression>();
  const analysis = (onContinue: (call: CallExpression, starts: Starts) => void): Analysis<Starts> => ({
    entry: 'foreign',
    step(starts, step) {
      if (step.kind !== 'evaluate' || step.expression.kind !== 'call') return starts;
      const call = step.expression;
      if (!isStrtok(call)) return interferes(call) ? 'foreign' : starts;
      if (!isNullConstant(call.args[0])) return new Set([call]);
      onContinue(call, starts);
      return starts;
    },
    join(known, incoming) {
      if (known === 'foreign' || incoming === 'foreign') return 'foreign';
      return [...incoming].every((call) => known.has(call)) ? known : new Set([...known, ...incoming]);
    },
  });
  let isLocal = true;
  const record = analysis((call, starts) => {
    if (starts === 'foreign') isLocal = false;
    else for (const start of starts) scans.join(start, call);
  });
  replay(
    cfgOf(fn),
    record,
    solve(
      cfgOf(fn),
      analysis(() => {}),
    ),
  );
  return isLocal ? [...groupBy(calls.filter(isStrtok), (call) => scans.find(call)).values()] : undefined;
}

/** A variable that is sometimes null, as in `strtok(first ? line : NULL, ...)`, both starts and continues. */
function mayBeNull(fn: FunctionDefinition, { args: [string] }: CallExpression): boolean {
  return !isNullConstant(string) && [...aliasesOf(fn).mayPointTo(string)].some(({ kind }) => kind === 'null');
}

/** Whether the pointer is to a variable or an allocation, in this function or else in each of its callers. */
function isSurelyString(fn: FunctionDefinition, pointer: Expression | undefined, callers: readonly Call[]): boolean {
  if (!pointer) return false;
  return [...aliasesOf(fn).mayPointTo(pointer)].every((referent) => {
    if (referent.kind !== 'parameter') return referent.kind === 'variable' || referent.kind === 'allocation';
    const index = fn.type.parameters.indexOf(referent.variable);
    return callers.length > 0 && callers.every(({ caller, call }) => isSurelyString(caller, call.args[index], []));
  });
}

function mayBeOnStack(fn: FunctionDefinition, { args: [string] }: CallExpression): boolean {
  return [...aliasesOf(fn).mayPointTo(string)].some((referent) =>
    referent.kind === 'variable'
      ? referent.variable.storage !== 'static'
      : referent.kind !== 'allocation' && referent.kind !== 'null',
  );
}

/** The innermost block that holds all the calls, and in which a declaration can stand first. */
function blockAround(fn: FunctionDefinition, calls: readonly CallExpression[]): Block {
  const parents = new Map<TreeNode, TreeNode | undefined>();
  walk(fn.body, (node, parent) => void parents.set(node, parent));
  const counts = new Map<Block, number>();
  for (const call of calls) {
    for (let node = parents.get(call); node; node = parents.get(node)) {
      if (node.kind !== 'block' || !isPlainText(node.first) || parents.get(node)?.kind === 'switch') continue;
      counts.set(node, (counts.get(node) ?? 0) + 1);
    }
  }
  return [...counts].find(([, count]) => count === calls.length)?.[0] ?? fn.body;
}

function rewriteScan(fn: FunctionDefinition, calls: readonly CallExpression[], names: Names): Edit[] {
  const block = blockAround(fn, calls);
  const isEditable = (call: CallExpression): boolean => isPlainText(calledName(call)!.first) && isPlainText(call.close);
  if (!calls.some((call) => mayBeOnStack(fn, call)) || !calls.every(isEditable) || !isPlainText(block.first)) return [];
  const name = names.next(['rest']);
  return [
    insertStatement(block.statements[0], `char *${name} = NULL;`),
    ...calls.flatMap((call) => [replace(calledName(call)!.first, 'strtok_r'), insertBefore(call.close, `, &${name}`)]),
  ];
}

/** Edits to plain C. There are none unless every scan in the program stays within one function. */
export function localiseScans(program: Program, editable: (file: SourceFile) => boolean): Edit[] {
  const mentions = program.units.some(({ files }) =>
    files.some(({ system, text }) => !system && text.includes('strtok')),
  );
  if (!mentions || program.entities.some(({ name, defined }) => name === 'strtok_r' && defined)) return [];
  const calls = new Map(program.functions.map((fn) => [fn, callsIn(fn)]));
  const all = [...calls].flatMap(([caller, made]) => made.map((call) => ({ caller, call })));
  const callers = groupBy(all, ({ call }) => definitionCalled(program, call));
  const tokenising = new Set(all.filter(({ call }) => isStrtok(call)).map(({ caller }) => caller));
  for (const fn of tokenising) for (const { caller } of callers.get(fn) ?? []) tokenising.add(caller);
  const interferes = (call: CallExpression): boolean => tokenising.has(definitionCalled(program, call)!);
  const edits: Edit[] = [];
  for (const fn of tokenising) {
    const own = calls.get(fn)!.filter(isStrtok);
    const scans = own.length > 0 ? scansOf(fn, own, interferes) : [];
    if (!scans || own.some((call) => mayBeNull(fn, call))) return [];
    // A call with no sequel may be in a wrapper, which is given null to go on.
    const lone = scans.filter((scan) => scan.length === 1).flat();
    if (!lone.every((call) => isSurelyString(fn, call.args[0], callers.get(fn) ?? []))) return [];
    const names = new Names(fn);
    if (editable(fn.variable.token.file)) edits.push(...scans.flatMap((scan) => rewriteScan(fn, scan, names)));
  }
  return edits;
}
