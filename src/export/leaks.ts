// Finds the heap memory that only the collector would have freed.
//
// A flow-insensitive, field-based graph says where each pointer value can go: variables, fields, results, and one cell
// for each type that is stored behind a pointer. An allocation from which no path leads to `free` is reported. One
// with such a path is not, though the path may not always be taken.
import { keyOf } from '../rewrite/edits.js';
import { useSite } from '../source/spelling.js';
import type { Diagnostic } from '../source/token.js';
import type { Program } from '../types/program.js';
import { calledName, namedFunction } from '../types/query.js';
import type { CallExpression, Expression, FunctionDefinition, Initialiser, Variable } from '../types/tree.js';
import type { Field, Type } from '../types/type.js';
import { walk, type TreeNode } from '../types/walk.js';

/** An allocation, or the name of a place that holds pointers. */
type Holder = Expression | string;

const [freed, heapHandle, anyArgument, anyResult] = ['free', 'heap', 'argument', 'result'];
/** What generic code stores, and what it can load. */
const [anyCell, everyCell] = ['cell', 'every cell'];

function cellName(type: Type): string {
  const to = type.kind === 'pointer' ? type.to : undefined;
  if (!to || to.kind === 'void' || to.kind === 'variable') return anyCell;
  return `cell ${to.kind === 'record' ? (to.record.tag ?? keyOf(to.record.token)) : to.kind}`;
}

function closure(edges: ReadonlyMap<Holder, readonly Holder[]>, start: Holder): Set<Holder> {
  const reached = new Set([start]);
  for (const holder of reached) for (const next of edges.get(holder) ?? []) reached.add(next);
  return reached;
}

export function findUnfreed(program: Program): Diagnostic[] {
  /** From each holder to those that flow into it. */
  const sources = new Map<Holder, Holder[]>();
  const sites: { readonly node: Expression; readonly handle: Expression | undefined }[] = [];
  const flow = (from: readonly Holder[], to: Holder): void => {
    if (!sources.has(to)) sources.set(to, []);
    sources.get(to)!.push(...from);
  };
  const fieldName = ({ token }: Field): string => `field ${keyOf(token)}`;
  const variableName = (variable: Variable): string =>
    variable.linkage === 'external'
      ? `global ${variable.name}`
      : `local ${keyOf(variable.redeclarations[0]?.token ?? variable.token)}`;
  const resultName = (fn: FunctionDefinition): string => `result ${keyOf(fn.variable.token)}`;
  const definitionsOf = (variable: Variable): readonly FunctionDefinition[] =>
    program.entityOf(variable)?.definitions ?? [];

  function holdersOf(e: Initialiser): Holder[] {
    switch (e.kind) {
      case 'name':
        return [variableName(e.variable)];
      case 'member':
        return [fieldName(e.field)];
      case 'dereference':
      case 'index':
        return [cellName(e.type), cellName(e.type) === anyCell ? everyCell : anyCell];
      case 'convert':
      case 'increment':
        return holdersOf(e.operand);
      case 'assign':
        return holdersOf(e.value);
      case 'binary':
        return e.type.kind === 'pointer' ? [...holdersOf(e.left), ...holdersOf(e.right)] : [];
      case 'conditional':
        return [...holdersOf(e.then ?? e.test), ...holdersOf(e.otherwise)];
      case 'heap-region':
        return [heapHandle];
      case 'call': {
        const callee = calledName(e);
        return callee ? [e, ...definitionsOf(callee.variable).map(resultName)] : [anyResult];
      }
      default:
        return e.kind === 'new' || e.kind === 'newlock' ? [e] : [];
    }
  }

  function store(value: Initialiser, place: Holder): void {
    if (value.type.kind === 'pointer' || value.type.kind === 'variable' || value.type.kind === 'handle')
      flow(holdersOf(value), place);
  }

  function call(node: CallExpression): void {
    const callee = calledName(node);
    const intrinsic = callee?.library?.intrinsic;
    if (intrinsic === 'free' || intrinsic === 'realloc') store(node.args[0], freed);
    if (intrinsic === 'rmalloc' || intrinsic === 'rcalloc') sites.push({ node, handle: node.args[0] });
    if (!callee || intrinsic === 'thread-create') for (const argument of node.args) store(argument, anyArgument);
    for (const { type } of callee ? definitionsOf(callee.variable) : []) {
      node.args
        .slice(0, type.parameters.length)
        .forEach((argument, index) => store(argument, variableName(type.parameters[index])));
    }
  }

  /** A function whose address is taken can be the callee of any call through a pointer. */
  function escape(node: Expression): void {
    const name = namedFunction(node);
    if (name?.variable.name === 'free') flow([anyArgument], freed);
    for (const fn of name ? definitionsOf(name.variable) : []) {
      for (const parameter of fn.type.parameters) flow([anyArgument], variableName(parameter));
      flow([resultName(fn)], anyResult);
    }
  }

  function visit(node: TreeNode, parent: TreeNode | undefined, root: TreeNode): void {
    if (node.kind === 'new' || node.kind === 'newlock' || node.kind === 'spawn') {
      sites.push({ node, handle: node.kind === 'new' ? node.handle : undefined });
    } else if (node.kind === 'call') call(node);
    else if (node.kind === 'assign') store(node.value, holdersOf(node.target)[0] ?? anyCell);
    else if (node.kind === 'return' && node.value && root.kind === 'function') store(node.value, resultName(root));
    else if (node.kind === 'declaration') {
      for (const { variable, initialiser } of node.variables)
        if (initialiser) store(initialiser, variableName(variable));
    } else if (node.kind === 'let') {
      for (const { field, variable } of node.bindings)
        flow(field ? [fieldName(field)] : holdersOf(node.value), variableName(variable));
    } else if (node.kind === 'list') {
      for (const { path, value } of node.items) {
        const last = path.at(-1);
        store(value, last && 'owner' in last ? fieldName(last) : cellName(value.type));
      }
    } else if (node.kind === 'decay' || node.kind === 'address') {
      if (parent?.kind !== 'call' || parent.callee !== node) escape(node);
      if (node.kind === 'decay' || node.operand.type.kind !== 'pointer') return;
      const [cell, places] = [cellName(node.operand.type), holdersOf(node.operand)];
      flow(places, cell);
      for (const place of places) flow([cell, anyCell], place);
    }
  }

  for (const root of program.units.flatMap(({ declarations }) => declarations)) {
    if (root.kind !== 'other') walk(root, (node, parent) => visit(node, parent, root));
  }
  flow(
    [...sources.keys()].filter((holder) => typeof holder === 'string' && holder.startsWith(anyCell)),
    everyCell,
  );

  const released = closure(sources, freed);
  const mayBeHeap = (handle: Expression | undefined): boolean =>
    !handle || holdersOf(handle).some((holder) => closure(sources, holder).has(heapHandle));
  // A header's allocation has a node in each unit, and one that is freed speaks for all.
  const placeOf = ({ first }: Expression): string => keyOf(useSite(first));
  const isFreed = new Set(sites.filter(({ node }) => released.has(node)).map(({ node }) => placeOf(node)));
  return sites
    .filter(({ node, handle }) => !isFreed.has(placeOf(node)) && mayBeHeap(handle))
    .map(({ node }) => ({
      code: 'export/never-freed',
      at: useSite(node.first),
      message: 'only the collector would have freed this memory: no `free` in these files receives it',
    }));
}
