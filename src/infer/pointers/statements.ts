// Constraints for statements and function bodies.
import { needsInitialiser } from '../../flow/demands.js';
import { asWritten, withoutConversions } from '../../types/query.js';
import type {
  Attribute,
  Declaration,
  ForStatement,
  FunctionDefinition,
  LetStatement,
  Statement,
  Variable,
} from '../../types/tree.js';
import { hazard, makeRaw, spanOf, type Collector } from './collector.js';
import { shapeOfVariable } from './declarations.js';
import { flowInto, initialise, test, value } from './expressions.js';
import { forEachHeld, makeAllRaw, outlive, pinLayout } from './relate.js';
import { noteResize } from './rebase.js';
import { bits, type Shape } from './shapes.js';
import { noteAssignment } from './sizes.js';
import { forEachChild, isExpression } from '../../types/walk.js';

export function functionBody(c: Collector, fn: FunctionDefinition): void {
  const at = fn.variable.token;
  const shape = shapeOfVariable(c, fn.variable, at);
  if (shape.kind !== 'function') return;
  const { result, parameters } = c.shapes.signature(shape, at);
  c.regions.bodies.push((c.outlives = []));
  c.place = { fn, statement: undefined };
  c.result = result;
  c.depth = 1;
  fn.type.parameters.forEach((variable, index) => {
    let parameter = parameters[index];
    if (parameter.kind === 'pointer') {
      // In the body a parameter is a local, which may later hold a shorter-lived address.
      const region = { kind: 'unknown', depth: 1 } as const;
      outlive(c, parameter.region, region, variable.token, [parameter.pointer]);
      parameter = { ...parameter, region };
    }
    bindLocal(c, variable, parameter);
  });
  for (const length of fn.hidden ?? []) value(c, length);
  for (const each of fn.body.statements) statement(c, each);
  c.assigned.clear();
  c.resized.clear();
  if (fn.dialect) for (const variable of needsInitialiser(fn)) c.uninitialised.add(variable);
}

function bindLocal(c: Collector, variable: Variable, shape: Shape): void {
  c.variables.set(variable, shape);
  c.homes.set(variable, { kind: 'local', depth: c.depth, name: `\`${variable.name}\``, at: variable.token });
}

export function declaration(c: Collector, node: Declaration): void {
  for (const { variable, initialiser } of node.variables) {
    if (variable.storage === 'automatic' && variable.type.kind !== 'function') {
      bindLocal(c, variable, c.shapes.local(variable.type, c.depth, variable.token));
    }
    const cleanup = variable.attributes.find(({ name }) => name === 'cleanup');
    if (cleanup)
      hazard(c, {
        code: 'unsafe/attribute',
        at: spanOf(cleanup),
        message: 'nothing checks the argument of a `cleanup` function',
      });
    const shape = shapeOfVariable(c, variable, variable.token);
    if (cleanup) keepCLayout(c, cleanup, shape);
    if (initialiser) initialise(c, initialiser, shape);
    if (!initialiser || initialiser.kind === 'list' || !c.place.fn) continue;
    noteAssignment(c, variable, initialiser);
    noteResize(c, variable, initialiser);
  }
  if (!c.place.fn) return;
  // The lengths of variable-length arrays.
  const initialisers = new Set<unknown>(node.variables.map(({ initialiser }) => initialiser));
  forEachChild(node, (child) => isExpression(child) && !initialisers.has(child) && value(c, child));
}

/** The compiler calls a `cleanup` function with a C pointer to the variable. */
function keepCLayout(c: Collector, cleanup: Attribute, shape: Shape): void {
  const cause = {
    code: 'unsafe/attribute',
    at: spanOf(cleanup),
    message: 'the compiler passes this to a `cleanup` function',
  };
  const called = c.program.functions.filter(({ variable }) => variable.name === cleanup.args[0]?.[0]?.text);
  pinLayout(c, shape, cause, false);
  for (const { variable } of called) {
    c.addressTaken.add(variable);
    makeAllRaw(c, shapeOfVariable(c, variable, cause.at), cause);
  }
}

/** Returns the shape of the last expression, which is the value of a statement expression. */
export function statement(c: Collector, node: Statement): Shape {
  const outer = c.place;
  // Inside a statement expression, the enclosing statement is what `@unsafe` can wrap.
  const inExpression =
    outer.statement !== undefined && ['expression', 'return', 'declaration'].includes(outer.statement.kind);
  if (!inExpression) c.place = { fn: outer.fn, statement: node };
  const shape = constrain(c, node);
  c.place = outer;
  return shape;
}

function constrain(c: Collector, node: Statement): Shape {
  switch (node.kind) {
    case 'expression':
      return value(c, node.expression);
    case 'block': {
      let last = bits;
      c.depth++;
      for (const each of node.statements) last = statement(c, each);
      c.depth--;
      return last;
    }
    case 'declaration':
      declaration(c, node);
      break;
    case 'if':
    case 'while':
    case 'do':
      test(c, node.test);
      statement(c, node.kind === 'if' ? node.then : node.body);
      if (node.kind === 'if' && node.otherwise) statement(c, node.otherwise);
      break;
    case 'switch':
    case 'sync':
      value(c, node.kind === 'sync' ? node.lock : node.test);
      return statement(c, node.body);
    case 'case':
    case 'label':
      return statement(c, node.body);
    case 'for':
      forLoop(c, node);
      break;
    case 'return':
      if (node.value) flowInto(c, node.value, c.result, 'result');
      break;
    case 'let':
      open(c, node);
      break;
    case 'region': {
      const region = { kind: 'local', depth: c.depth, name: `region \`${node.handle.name}\``, at: node.first } as const;
      c.shapes.bindRegion(node.region, region);
      bindLocal(c, node.handle, { kind: 'handle', region });
      break;
    }
    case 'computed-goto':
      value(c, node.target);
      hazard(c, { code: 'unsafe/computed-goto', at: spanOf(node), message: 'this jump may go to any address' });
      break;
    case 'asm': {
      const cause = { code: 'unsafe/asm', at: spanOf(node), message: 'the checker cannot see what this assembly does' };
      hazard(c, cause);
      for (const input of node.inputs) value(c, input);
      for (const output of node.outputs)
        forEachHeld(c, value(c, output), cause.at, (held) => makeRaw(c, held.pointer, cause));
      break;
    }
    case 'goto':
    case 'break':
    case 'continue':
    case 'fallthru':
    case 'empty':
      break;
  }
  return bits;
}

function forLoop(c: Collector, node: ForStatement): void {
  c.depth++;
  if (node.init?.kind === 'declaration') declaration(c, node.init);
  else if (node.init) value(c, node.init);
  if (node.test) test(c, node.test);
  if (node.step) value(c, node.step);
  const counter = node.test?.kind === 'binary' && node.test.operator === '<' && withoutConversions(node.test.left);
  const counts = counter && counter.kind === 'name' && c.counters.push(counter.variable);
  statement(c, node.body);
  if (counts) c.counters.pop();
  c.depth--;
}

function open(c: Collector, node: LetStatement): void {
  const whole = value(c, asWritten(node.value));
  for (const { field, variable } of node.bindings) {
    bindLocal(
      c,
      variable,
      field ? c.shapes.field(whole.kind === 'record' ? whole : undefined, field, variable.token) : whole,
    );
  }
}
