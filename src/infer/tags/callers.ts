// The functions whose every call is in sight, so that their signatures may demand more.
import { useSite } from '../../source/spelling.js';
import { textOf } from '../../rewrite/edits.js';
import type { Entity, Program } from '../../types/program.js';
import { calledName } from '../../types/query.js';
import type { CallExpression, Expression, FunctionDefinition } from '../../types/tree.js';
import { walk } from '../../types/walk.js';
import type { StageContext } from '../stage.js';

export interface Call {
  readonly caller: FunctionDefinition;
  readonly node: CallExpression;
}

export interface ClosedFunction {
  readonly entity: Entity;
  readonly fn: FunctionDefinition;
  readonly calls: Call[];
}

/** A header may have users elsewhere, and so may any external name in a tree with no `main`. */
function isPrivate(program: Program, context: StageContext, { name, declarations, definitions }: Entity): boolean {
  if (definitions.length !== 1 || name === 'main' || !definitions[0].dialect || definitions[0].unsafe) return false;
  const isOwn = declarations.every(({ token, implicit }) => {
    const { file } = token;
    const inUnit = program.units.some((unit) => unit.file === file);
    return inUnit && !implicit && !token.expansion && context.editable(file) && !context.staysC(file);
  });
  if (!isOwn || declarations[0].linkage === 'internal') return isOwn;
  return program.functions.some(
    ({ variable }) => variable.name === 'main' && variable.token.file === definitions[0].variable.token.file,
  );
}

/** Of the functions that `wanted` picks, those that only direct calls in dialect code use. */
export function closedFunctions(
  program: Program,
  context: StageContext,
  wanted: (fn: FunctionDefinition) => boolean,
): ClosedFunction[] {
  const closed = new Map<Entity | undefined, ClosedFunction>();
  for (const entity of program.entities) {
    const [fn] = entity.definitions;
    if (fn && wanted(fn) && isPrivate(program, context, entity)) closed.set(entity, { entity, fn, calls: [] });
  }
  if (closed.size === 0) return [];

  for (const caller of program.units.flatMap(({ declarations }) => declarations)) {
    if (caller.kind === 'other') continue;
    const isDialect = caller.kind === 'function' && caller.dialect && !context.staysC(useSite(caller.first).file);
    const callees = new Set<Expression>();
    walk(caller, (node) => {
      const name = node.kind === 'call' && isDialect ? calledName(node) : undefined;
      if (name && node.kind === 'call' && caller.kind === 'function' && node.instance.prototyped) {
        callees.add(name);
        closed.get(program.entityOf(name.variable))?.calls.push({ caller, node });
      } else if (node.kind === 'name' && node.type.kind === 'function' && !callees.has(node)) {
        closed.delete(program.entityOf(node.variable));
      }
    });
  }
  const inactive = new Set(
    program.units.flatMap(({ skipped }) => skipped.flatMap((span) => textOf(span).match(/\w+/g) ?? [])),
  );
  return [...closed.values()].filter(({ entity, calls }) => calls.length > 0 && !inactive.has(entity.name));
}
