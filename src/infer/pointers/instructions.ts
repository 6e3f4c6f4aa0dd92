// Reads one body, an instruction at a time.
import { needsInitialiser } from '../../flow/demands.js';
import type { Body, Control, Declare, Instruction } from '../../ir/instructions.js';
import { entryOf, instructionsOf, spanOf } from '../../ir/query.js';
import { doubtfulItems } from '../../types/overridden.js';
import type { Variable } from '../../types/tree.js';
import { createFrame, hazard, makeRaw, shapeOf, type Constraints } from './constraints.js';
import { shapeOfVariable } from './declarations.js';
import { usedAfterCount } from './idioms.js';
import { dropByteCasts } from './memory.js';
import { locate } from './places.js';
import { forEachHeld, makeAllRaw, outlive, pinLayout } from './relate.js';
import type { Shape } from './shapes.js';
import { flowInto, test, valueShape } from './values.js';

export function readBody(c: Constraints, body: Body): void {
  const { fn } = body;
  const shape = fn && shapeOfVariable(c, fn.variable, fn.variable.token);
  const signature = shape?.kind === 'function' ? c.shapes.signature(shape, fn!.variable.token) : undefined;
  c.frame = createFrame(signature?.result);
  c.regions.bodies.push(c.frame.outlives);
  c.position = entryOf(body);
  signature?.parameters.forEach((parameter, index) => bindParameter(c, fn!.type.parameters[index], parameter));
  for (const each of instructionsOf(body, 'call')) dropByteCasts(c, each);
  for (const instruction of body.instructions) {
    c.position = instruction.position;
    read(c, instruction);
  }
  c.position = undefined;
  for (const parameter of fn ? usedAfterCount(body) : []) {
    const held = c.variables.get(parameter);
    if (held?.kind === 'pointer') c.graph.counted.push(held.pointer);
  }
  if (fn?.dialect) for (const variable of needsInitialiser(fn)) c.uninitialised.add(variable);
}

export function bindLocal(c: Constraints, variable: Variable, shape: Shape, depth = c.position!.depth): void {
  c.variables.set(variable, shape);
  c.homes.set(variable, { kind: 'local', depth, name: `\`${variable.name}\``, at: variable.token });
}

/** In the body a parameter is a local, which may later hold a shorter-lived address. */
function bindParameter(c: Constraints, variable: Variable, shape: Shape): void {
  if (shape.kind !== 'pointer') return bindLocal(c, variable, shape);
  const region = { kind: 'unknown', depth: 1 } as const;
  outlive(c, shape.region, region, variable.token, [shape.pointer]);
  bindLocal(c, variable, { ...shape, region });
}

function read(c: Constraints, instruction: Instruction): void {
  switch (instruction.op) {
    case 'declare':
      return declare(c, instruction);
    case 'clear':
      for (const { value } of doubtfulItems(instruction.node)) {
        hazard(c, {
          code: 'unsafe/attribute',
          at: spanOf(value),
          message: 'a later item replaces this one, and compilers differ on what then happens',
        });
      }
      return;
    case 'test':
      return test(c, instruction.value);
    case 'return': {
      const { value, position } = instruction;
      return value && flowInto(c, value, c.frame.result, position.body.fn!.type.result, 'result');
    }
    case 'open': {
      const whole = shapeOf(c, instruction.value);
      for (const { field, variable } of instruction.node.bindings) {
        bindLocal(
          c,
          variable,
          field ? c.shapes.field(whole.kind === 'record' ? whole : undefined, field, variable.token) : whole,
        );
      }
      return;
    }
    case 'control':
      return control(c, instruction);
    default:
      c.frame.values[instruction.id] = valueShape(c, instruction);
  }
}

function declare(c: Constraints, { variable, node, position: { depth } }: Declare): void {
  if (node.kind === 'region') {
    const region = { kind: 'local', depth, name: `region \`${variable.name}\``, at: node.first } as const;
    c.shapes.bindRegion(node.region, region);
    return bindLocal(c, variable, { kind: 'handle', region });
  }
  if (node.kind !== 'declaration') return;
  if (variable.storage === 'automatic' && variable.type.kind !== 'function')
    bindLocal(c, variable, c.shapes.local(variable.type, depth, variable.token));
  const shape = shapeOfVariable(c, variable, variable.token);
  const cleanup = variable.attributes.find(({ name }) => name === 'cleanup');
  if (!cleanup) return;
  // The compiler calls a `cleanup` function with a C pointer to the variable.
  const at = spanOf(cleanup);
  hazard(c, { code: 'unsafe/attribute', at, message: 'nothing checks the argument of a `cleanup` function' });
  const cause = { code: 'unsafe/attribute', at, message: 'the compiler passes this to a `cleanup` function' };
  pinLayout(c, shape, cause, false);
  for (const global of c.context.ir.globals.filter(({ entity }) => entity.name === cleanup.args[0]?.[0]?.text)) {
    c.cleanups.add(global);
    for (const fn of global.entity.definitions) makeAllRaw(c, shapeOfVariable(c, fn.variable, at), cause);
  }
}

function control(c: Constraints, { node, outputs }: Control): void {
  const at = spanOf(node);
  if (node.kind === 'computed-goto')
    hazard(c, { code: 'unsafe/computed-goto', at, message: 'this jump may go to any address' });
  if (node.kind !== 'asm') return;
  const cause = { code: 'unsafe/asm', at, message: 'the checker cannot see what this assembly does' };
  hazard(c, cause);
  for (const output of outputs) forEachHeld(c, locate(c, output).shape, at, (held) => makeRaw(c, held.pointer, cause));
}
