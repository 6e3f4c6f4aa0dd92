// The whole program as instructions, with its call graph.
import { useSite } from '../source/spelling.js';
import type { Entity, Program } from '../types/program.js';
import type { FunctionDefinition, Variable } from '../types/tree.js';
import { stronglyConnected } from '../util/scc.js';
import { spellingId } from './ids.js';
import type { Body, Call, Global } from './instructions.js';
import { lower } from './lower.js';
import { forEachPlace } from './operands.js';

export interface Ir {
  readonly program: Program;
  readonly bodies: readonly Body[];
  readonly globals: readonly Global[];
  /** The strongly connected components of `Global.references`, each after those that it refers to. */
  readonly components: readonly (readonly Global[])[];
  globalOf(variable: Variable | undefined): Global | undefined;
  bodyOf(fn: FunctionDefinition): Body;
  /** The body that a direct call runs, when only one is possible. */
  bodyCalled(call: Call): Body | undefined;
}

/** Names a function, global, struct or typedef by where a reader sees its name. */
export function declarationId({ token }: Pick<Variable, 'token'>): number {
  return spellingId(useSite(token));
}

function globalFor(entity: Entity): Global {
  const { declarations } = entity;
  const home = declarations.find(({ defines }) => defines) ?? declarations.find(({ token }) => !token.file.system);
  const isFunction = declarations[0].type.kind === 'function';
  const id = declarationId(home ?? declarations[0]);
  return { entity, id, isFunction, bodies: [], calls: [], uses: [], references: new Set() };
}

export function lowerProgram(program: Program): Ir {
  const globals = new Map(program.entities.map((entity) => [entity, globalFor(entity)]));
  const globalOf = (variable: Variable | undefined): Global | undefined =>
    variable && variable.linkage !== 'none' ? globals.get(program.entityOf(variable)!) : undefined;

  const bodies = new Map<Body['node'], Body>();
  const written = program.units.flatMap((unit) =>
    unit.declarations.flatMap((node) => (node.kind === 'other' || node.last.file.system ? [] : { unit, node })),
  );
  for (const { unit, node } of written) {
    if (bodies.has(node)) continue;
    const fn = node.kind === 'function' ? node : undefined;
    const declared = node.kind === 'function' ? node : node.variables.find(({ initialiser }) => initialiser);
    const owner = globalOf(declared?.variable);
    if (!owner) continue;
    const body: Body = { node, fn, owner, unit, instructions: [], size: 0 };
    lower(body);
    bodies.set(node, body);
    owner.bodies.push(body);
    for (const instruction of body.instructions) {
      const called = instruction.op === 'call' && globalOf(instruction.callee);
      if (called) {
        called.calls.push(instruction);
        owner.references.add(called);
      }
      forEachPlace(instruction, (place) => {
        const used = place.kind === 'variable' && place.node && globalOf(place.variable);
        if (!used) return;
        used.uses.push(place);
        owner.references.add(used);
      });
    }
  }

  return {
    program,
    bodies: [...bodies.values()],
    globals: [...globals.values()],
    components: stronglyConnected(globals.values(), ({ references }) => references),
    globalOf,
    bodyOf: (fn) => bodies.get(fn)!,
    bodyCalled({ callee, library }) {
      const candidates = (!library && globalOf(callee)?.bodies) || [];
      if (candidates.length <= 1) return candidates[0];
      return candidates.find(({ fn }) => fn && callee!.redeclarations.includes(fn.variable));
    },
  };
}
