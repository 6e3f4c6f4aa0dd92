// A local that is reused for a second container, or a second `void *`, is really two variables. Its assignments and the
// reads that they reach form webs, and a web that has a type of its own gets a variable of its own.
import { inMacroBody } from '../../source/spelling.js';
import { definitionsOf, isRegister, type Definition } from '../../flow/definitions.js';
import { textOf } from '../../rewrite/edits.js';
import type { Declaration, FunctionDefinition, NameExpression, Variable } from '../../types/tree.js';
import { walk, type TreeNode } from '../../types/walk.js';
import { Partition } from '../../util/partition.js';
import { isPlain, writtenSpan } from './layout.js';

/** Uses of a local that share no value with its first uses. */
export interface Web {
  readonly variable: Variable;
  readonly declaration: Declaration;
  readonly names: readonly NameExpression[];
}

interface Use {
  readonly name: NameExpression;
  readonly parent: TreeNode | undefined;
}

function websOf(fn: FunctionDefinition, variable: Variable, uses: readonly Use[]): NameExpression[][] {
  const definitions = definitionsOf(fn);
  const partition = new Partition<Definition | Variable>();
  const seen = new Set<Definition>();
  const connect = (start: Definition): void => {
    const pending = [start];
    for (let definition = pending.pop(); definition; definition = pending.pop()) {
      if (seen.has(definition)) continue;
      seen.add(definition);
      if (definition.kind === 'merge') {
        for (const input of definition.inputs) partition.join(definition, input.definition);
        pending.push(...definition.inputs.map((input) => input.definition));
      } else if (definition.kind !== 'assigned' || definition === definitions.madeBy(variable)) {
        partition.join(variable, definition);
      }
    }
  };
  const sources = uses.map(({ name, parent }) => {
    const isTarget = parent?.kind === 'assign' && !parent.operator && parent.target === name;
    return isTarget ? definitions.madeBy(parent) : definitions.reaching(name);
  });
  if (sources.some((source) => !source || source.kind === 'updated' || source.kind === 'opaque')) return [];
  for (const source of sources) connect(source!);
  if (!definitions.madeBy(variable)) partition.join(variable, sources[0]!);
  const webs = new Map<unknown, NameExpression[]>();
  uses.forEach(({ name }, index) => {
    const root = partition.find(sources[index]!);
    if (root === partition.find(variable)) return;
    if (!webs.has(root)) webs.set(root, []);
    webs.get(root)!.push(name);
  });
  return [...webs.values()];
}

/** The webs, after the first, of the locals that `matters` picks and that can be renamed. */
export function findWebs(fn: FunctionDefinition, matters: (variable: Variable) => boolean): Web[] {
  // Code that `#if` leaves out would go on using the old name.
  const span = writtenSpan(fn);
  if (!span || /^\s*#/m.test(textOf(span))) return [];
  const locals = new Map<Variable, { declaration: Declaration; uses: Use[] }>();
  walk(fn.body, (node, parent) => {
    if (node.kind === 'name') locals.get(node.variable)?.uses.push({ name: node, parent });
    if (node.kind !== 'declaration' || parent?.kind !== 'block' || !isPlain(node.first, node.last)) return;
    for (const { variable } of node.variables) {
      if (isRegister(variable) && matters(variable)) locals.set(variable, { declaration: node, uses: [] });
    }
  });
  return [...locals].flatMap(([variable, { declaration, uses }]) => {
    const renamable = uses.every(({ name }) => name.first === name.last && !inMacroBody(name.first));
    const webs = uses.length > 1 && renamable ? websOf(fn, variable, uses) : [];
    return webs.map((names) => ({ variable, declaration, names }));
  });
}
