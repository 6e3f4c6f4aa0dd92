// A local that is reused for a second container, or a second `void *`, is really two variables. Its stores and the
// loads that they reach form webs, as in register allocation, and a web with a type of its own gets its own variable.
import { definitionsOf, isRegister, type Definition } from '../../flow/definitions.js';
import type { Body, Declare, VariablePlace } from '../../ir/instructions.js';
import { forEachPlace } from '../../ir/operands.js';
import { instructionsOf, siblingsOf } from '../../ir/query.js';
import { hasNoDirective, isPlain } from '../../rewrite/layout.js';
import { inMacroBody } from '../../source/spelling.js';
import type { Expression, FunctionDefinition, Variable } from '../../types/tree.js';
import { groupBy } from '../../util/collections.js';
import { Partition } from '../../util/partition.js';

/** Uses of a local that share no value with its first uses. */
export interface Web {
  readonly variable: Variable;
  readonly declare: Declare;
  readonly places: readonly VariablePlace[];
}

function websOf(fn: FunctionDefinition, variable: Variable, uses: readonly VariablePlace[]): VariablePlace[][] {
  const definitions = definitionsOf(fn);
  const sources = uses.map(({ node, user }) =>
    user && 'op' in user && user.op === 'store'
      ? definitions.madeBy(user.node as Expression)
      : definitions.reaching(node!),
  );
  if (sources.some((source) => !source || source.kind === 'updated' || source.kind === 'opaque')) return [];
  const partition = new Partition<Definition | Variable>();
  const reached = new Set(sources as Definition[]);
  for (const definition of reached) {
    if (definition.kind === 'merge') {
      for (const input of definition.inputs) partition.join(definition, input.definition);
      for (const input of definition.inputs) reached.add(input.definition);
    } else if (definition.kind !== 'assigned' || definition === definitions.madeBy(variable))
      partition.join(variable, definition);
  }
  if (!definitions.madeBy(variable)) partition.join(variable, sources[0]!);
  const roots = new Map(uses.map((use, index) => [use, partition.find(sources[index]!)]));
  const webs = groupBy(uses, (use) => roots.get(use));
  webs.delete(partition.find(variable));
  return [...webs.values()];
}

/** The webs, after the first, of the locals that `matters` picks and that can be renamed. */
export function findWebs(body: Body, matters: (variable: Variable) => boolean): Web[] {
  // Code that `#if` leaves out would go on using the old name.
  if (!body.fn || !hasNoDirective(body.fn)) return [];
  const places: VariablePlace[] = [];
  for (const each of body.instructions.toSorted((a, b) => a.id - b.id)) {
    forEachPlace(each, (place) => place.kind === 'variable' && place.node && places.push(place));
  }
  const usesOf = groupBy(places, ({ variable }) => variable);
  return instructionsOf(body, 'declare').flatMap((declare) => {
    const { variable, node, position } = declare;
    const uses = usesOf.get(variable) ?? [];
    const standsAlone =
      node.kind === 'declaration' &&
      position.statement === node &&
      siblingsOf(position) &&
      isPlain(node.first, node.last);
    const renamable = uses.every(({ node: name }) => name!.first === name!.last && !inMacroBody(name!.first));
    if (!standsAlone || !isRegister(variable) || !matters(variable) || uses.length < 2 || !renamable) return [];
    return websOf(body.fn!, variable, uses).map((web) => ({ variable, declare, places: web }));
  });
}
