// Function definitions. A body is skipped at first, and read once every file-scope declaration is known: a call then
// finds a prototype that comes after it, and a name that the unit defines is not taken for the library's.
import type { Mutable } from '../../types/elaborate/context.js';
import { settle } from '../../types/elaborate/settle.js';
import type { Block, FunctionDefinition, Variable } from '../../types/tree.js';
import type { FunctionType } from '../../types/type.js';
import type { Token } from '../../source/token.js';
import { declareVariable } from './declarations.js';
import type { Declarator, Trailer } from './declarators.js';
import { declareName } from './names.js';
import { type FunctionStep, parseOldStyleParameters } from './parameters.js';
import { type FunctionState, inferredDefaults, Parser } from './parser.js';
import { likelyEnd, mentionsDoubtful } from './recovery.js';
import { type DeclarationSpecifiers, startsDeclaration } from './specifiers.js';
import { blockRegion, parseBlockIn } from './statements.js';
import { bindVariable } from './terms.js';

export function startsBody(p: Parser, declarator: Declarator): boolean {
  const step = declarator.steps.at(-1);
  return step?.kind === 'function' && (p.is('{') || (step.oldStyle.length > 0 && startsDeclaration(p, 0)));
}

function readBody(p: Parser, definition: Mutable<FunctionDefinition>, step: FunctionStep): void {
  const { type, variable, body } = definition;
  const state: FunctionState = {
    name: variable.name,
    result: type.result,
    labels: new Set(),
    jumps: [],
    localLabels: new Map(),
    localLabelCount: 0,
    loops: 0,
    cases: undefined,
  };
  p.function = state;
  p.dialect = definition.dialect;
  p.unsafe = !definition.dialect || definition.unsafe !== undefined;
  p.defaults = inferredDefaults;
  p.enterScope();
  p.names.restore(step.names);
  p.tags.restore(step.tags);
  bindVariable(p, body.region);
  for (const quantified of type.quantified) {
    p.unit.kinds.freeze(quantified);
    if (quantified.name !== '') bindVariable(p, quantified);
  }

  const { detached, declarators } = p.unit;
  const before = [detached.length, declarators.length];
  definition.body = parseBlockIn(p, body.region, undefined);
  for (const { label, token } of state.jumps) {
    if (!state.labels.has(label))
      p.report('type/undeclared', token, `\`${variable.name}\` has no label \`${token.text}\``);
  }
  settle(p, [definition.body, ...detached.slice(before[0])], declarators.slice(before[1]));
}

function isRedefinition({ redeclarations, type }: Variable): boolean {
  const bodies = redeclarations.filter(
    (other) => other.defines && !other.token.file.system && !other.attributes.some(({ name }) => name === 'gnu_inline'),
  );
  return type.kind === 'function' && bodies.length > 1;
}

// definition = old-style-declaration* block
export function parseDefinition(
  p: Parser,
  first: Token,
  specifiers: DeclarationSpecifiers,
  declarator: Declarator,
  trailer: Trailer,
): FunctionDefinition {
  const { token } = declarator;
  if (!p.names.atFileScope) {
    const message = `\`${token.text}\` is defined inside another function, and nested functions are not supported`;
    p.fail('syntax/nested-function', token, message, 'add the missing `}` before it, or move it to file scope');
  }
  const step = declarator.steps.at(-1) as FunctionStep;
  const oldStyle = step.oldStyle.length > 0 ? parseOldStyleParameters(p, step) : undefined;
  const variable = declareVariable(p, specifiers, declarator, trailer, 'definition');
  if (isRedefinition(variable)) p.report('type/redeclared', token, `\`${token.text}\` already has a body`);
  declareName(p, token, { kind: 'variable', variable });
  const region = blockRegion(token, token.text);
  for (const parameter of step.parameters) (parameter as Mutable<Variable>).region = region;

  const start = p.index;
  const open = p.token;
  const close = p.matching(start, '{', '}');
  const limit = close < p.limit ? close : likelyEnd(p, start);
  p.seek(limit);
  const last = p.next();
  const unread: Block = { kind: 'block', first: open, last, statements: [], region, unsafe: undefined };
  const definition: Mutable<FunctionDefinition> = {
    kind: 'function',
    first,
    last,
    variable,
    type: variable.type as FunctionType,
    body: unread,
    dialect: p.dialect,
    unsafe: specifiers.unsafe,
    oldStyle,
    hidden: p.hidden,
    broken: false,
  };
  if (p.system && close < p.limit) return definition;
  const { packing, hidden } = p;
  p.unit.bodies.push(() => {
    const inner = new Parser(p.unit, p.tokens, start, start);
    inner.packing = packing;
    inner.hidden = hidden;
    inner.limit = limit;
    inner.broken = definition.broken || mentionsDoubtful(inner, start, limit);
    definition.broken = !inner.attempt(() => readBody(inner, definition, step)) || inner.broken;
  });
  return definition;
}
