// Inactive code was not analysed, yet other flags may compile it. Its own pointers are marked raw, and whatever it
// shares with the active code is given a type that it can live with.
import type { Branch } from '../../ir/annotations.js';
import type { Body } from '../../ir/instructions.js';
import { entryOf, localsOf } from '../../ir/query.js';
import { across, contains } from '../../rewrite/layout.js';
import { useSite } from '../../source/spelling.js';
import type { Token } from '../../source/token.js';
import type { Node, Variable } from '../../types/tree.js';
import { groupBy } from '../../util/collections.js';
import type { Context } from '../context.js';
import type { Constraints } from './constraints.js';
import { shapeOfVariable } from './declarations.js';
import type { Hazard } from './graph.js';
import { makeAllRaw } from './relate.js';
import type { Solution } from './solve.js';

function isWithin({ first, last }: Node, { at }: Branch): boolean {
  return contains(across(useSite(first), useSite(last)), at);
}

function bodiesAround({ ir }: Context, branch: Branch): Body[] {
  return ir.bodies.filter(({ fn }) => fn?.last.file === branch.at.file && isWithin(fn, branch));
}

/** Before the solution: twins keep C's types, and what a branch steps needs bounds. */
export function constrainByBranches(c: Constraints): void {
  const { ir, table, branches } = c.context;
  if (branches.length === 0) return;
  const globals = groupBy(
    ir.globals.flatMap(({ entity }) => entity.declarations.filter(({ token }) => !token.file.system)),
    ({ name }) => name,
  );
  const fields = groupBy(
    new Set(c.program.units.flatMap(({ records }) => records.flatMap((record) => record.fields ?? []))),
    ({ name }) => name,
  );
  for (const branch of branches) {
    table.changes.push({ kind: 'keep-branch', branch });
    const inSight = (word: Token): Variable[] =>
      (globals.get(word.text) ?? []).filter(({ linkage, token }) => linkage === 'external' || token.file === word.file);
    for (const at of branch.declared) {
      const cause = {
        code: 'input/not-analysed',
        at,
        message: `an inactive branch declares \`${at.text}\` too, with C's types`,
      };
      // Two definitions with nothing to agree on can each have their own types.
      const twins = inSight(at);
      if (twins.some(({ defines }) => !defines))
        for (const each of twins) makeAllRaw(c, shapeOfVariable(c, each, at), cause);
    }
    const locals = bodiesAround(c.context, branch).flatMap(localsOf);
    for (const at of branch.moved) {
      for (const { type } of [
        ...locals.filter(({ name }) => name === at.text),
        ...inSight(at),
        ...(fields.get(at.text) ?? []),
      ]) {
        const pointer = c.shapes.find(type);
        if (pointer && pointer.pointee.kind !== 'void')
          Object.assign(pointer, { needsBounds: pointer.needsBounds ?? at, leaps: true });
      }
    }
  }
}

/** After it: a function is unsafe if a branch in it does what safe code may not. */
export function branchHazards(c: Constraints, { raw }: Solution): Hazard[] {
  const rawFields = new Set<string>();
  for (const { fields = [] } of c.context.branches.length > 0
    ? c.program.units.flatMap(({ records }) => records)
    : []) {
    for (const { name, type } of fields) if (raw.has(c.shapes.find(type)!)) rawFields.add(name);
  }
  return c.context.branches.flatMap((branch) =>
    bodiesAround(c.context, branch).flatMap((body) => {
      const rawLocals = new Set(
        localsOf(body).flatMap(({ name, type }) => (raw.has(c.shapes.find(type)!) ? name : [])),
      );
      const at = branch.risk ?? branch.names.find(({ text }) => rawLocals.has(text) || rawFields.has(text));
      const message = `this inactive code would not pass the checker, so \`${body.fn!.variable.name}\` is \`@unsafe\``;
      return at ? [{ cause: { code: 'input/not-analysed', at, message }, position: entryOf(body) }] : [];
    }),
  );
}
