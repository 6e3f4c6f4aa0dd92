// Parameter lists: prototypes with their effects and constraints, and the name lists of old-style definitions.
import { intType } from '../../types/build.js';
import type { Mutable } from '../../types/elaborate/context.js';
import type { Declaration, Specifiers, Variable } from '../../types/tree.js';
import type { MutexName, Outlives, Term, TypeVariable } from '../../types/type.js';
import { hasDialectSyntax } from '../../source/file.js';
import type { Token } from '../../source/token.js';
import { declaredType, parseDeclarator, parseTrailer } from './declarators.js';
import { createVariable, declareName } from './names.js';
import type { Parser } from './parser.js';
import type { Declared, Meaning, Tag } from './scope.js';
import { type DeclarationSpecifiers, failUnknownType, parseSpecifiers, startsDeclaration } from './specifiers.js';
import { anchorMutex, parseConstraints, parseEffect } from './terms.js';

export interface FunctionStep {
  readonly kind: 'function';
  parameters: Variable[];
  /** The names of an old-style list. */
  readonly oldStyle: Token[];
  variadic: boolean;
  prototyped: boolean;
  readonly quantified: TypeVariable[];
  effect: readonly Term[] | undefined;
  constraints: readonly Outlives[];
  parentheses: { readonly open: Token; readonly close: Token };
  /** What the list declares, which a body sees too. */
  names: Declared<Meaning>;
  tags: Declared<Tag>;
}

// parameter = declarator trailer
function parseParameter(p: Parser, specifiers: DeclarationSpecifiers, naming: 'named' | 'optional'): Variable {
  const declarator = parseDeclarator(p, naming);
  const { attributes, lock } = parseTrailer(p, specifiers, declarator);
  const written = declaredType(p, specifiers, declarator, attributes, p.defaults, 'parameter');
  const variable = createVariable(p, declarator, specifiers.node, written.type, 'parameter');
  variable.attributes = attributes;
  variable.lock = lock;
  written.variable = variable;
  if (declarator.name) declareName(p, declarator.name, { kind: 'variable', variable });
  return variable;
}

// prototype = (specifiers parameter ",")* (specifiers parameter | "...")
function parsePrototype(p: Parser, step: FunctionStep): void {
  do {
    if (p.accept('...')) {
      step.variadic = true;
      return;
    }
    const specifiers = parseSpecifiers(p);
    if (specifiers.node.empty) {
      if (p.isName(p.token)) failUnknownType(p);
      p.unexpected("a parameter's type");
    }
    const parameter = parseParameter(p, specifiers, 'optional');
    if (parameter.type.kind !== 'void') step.parameters.push(parameter);
    else if (parameter.name !== '' || step.parameters.length > 0 || p.is(',')) {
      p.fail('syntax/expected', specifiers.node.first, '`void` must be the only parameter, and have no name');
    }
  } while (p.accept(','));
}

// contract = (";" effect)? (":" constraints)?
function parseContract(p: Parser, step: FunctionStep): void {
  const first = p.token;
  if (!hasDialectSyntax(first.file) || (!p.is(';') && !p.is(':'))) return;
  if (p.accept(';')) step.effect = parseEffect(p);
  if (p.accept(':')) step.constraints = parseConstraints(p);
  p.annotation(first);
}

/** Runs `read` in the scope of the parameters, with their defaults. */
function inParameterScope(p: Parser, step: FunctionStep, read: () => void): void {
  const { defaults } = p;
  const mutexes: Mutable<MutexName>[] = [];
  p.defaults = { kind: 'parameter', quantified: step.quantified, mutexes };
  p.enterScope();
  read();
  for (const mutex of mutexes) anchorMutex(p, mutex);
  step.names = p.names.leave();
  step.tags = p.tags.leave();
  p.defaults = defaults;
}

// parameters = "(" (name ("," name)* | prototype? contract) ")"
export function parseParameters(p: Parser): FunctionStep {
  const open = p.next();
  const step: FunctionStep = {
    kind: 'function',
    parameters: [],
    oldStyle: [],
    variadic: false,
    prototyped: false,
    quantified: [],
    effect: undefined,
    constraints: [],
    parentheses: { open, close: open },
    names: [],
    tags: [],
  };
  const follower = p.peek(1).text;
  if (p.isName(p.token) && (follower === ',' || follower === ')') && !startsDeclaration(p, 0)) {
    do step.oldStyle.push(p.expectName("a parameter's name"));
    while (p.accept(','));
  } else if (!p.is(')')) {
    step.prototyped = true;
    inParameterScope(p, step, () => {
      if (!hasDialectSyntax(p.token.file) || (!p.is(';') && !p.is(':'))) parsePrototype(p, step);
      parseContract(p, step);
    });
  }
  step.parentheses = { open, close: p.expect(')', 'to close the parameter list') };
  return step;
}

/** An old-style parameter that no declaration gives a type. */
function undeclaredParameter(p: Parser, name: Token): Variable {
  const specifiers: Specifiers = {
    first: name,
    last: name,
    empty: true,
    implicitInt: true,
    typeToken: undefined,
    declarators: 1,
  };
  const variable = createVariable(p, { first: name, last: name, name, token: name }, specifiers, intType, 'parameter');
  declareName(p, name, { kind: 'variable', variable });
  return variable;
}

// old-style-declaration = specifiers parameter ("," parameter)* ";"
function parseOldStyleDeclaration(p: Parser): Declaration {
  if (!startsDeclaration(p, 0)) p.unexpected("a parameter's declaration or `{`");
  const specifiers = parseSpecifiers(p);
  const variables: Declaration['variables'][number][] = [];
  do variables.push({ variable: parseParameter(p, specifiers, 'named'), initialiser: undefined });
  while (p.accept(','));
  const { node } = specifiers;
  return { kind: 'declaration', first: node.first, last: p.expect(';'), specifiers: node, variables, typedefs: [] };
}

// old-style-declaration*
/** The declarations between an old-style definition's `)` and its `{`. They give the step its parameters. */
export function parseOldStyleParameters(p: Parser, step: FunctionStep): Declaration[] {
  const declarations: Declaration[] = [];
  inParameterScope(p, step, () => {
    while (!p.is('{')) declarations.push(parseOldStyleDeclaration(p));
    const declared = declarations.flatMap(({ variables }) => variables.map(({ variable }) => variable));
    step.parameters = step.oldStyle.map(
      (name) => declared.find((variable) => variable.name === name.text) ?? undeclaredParameter(p, name),
    );
    step.oldStyle.forEach((name, index) => p.refer(name, { kind: 'variable', variable: step.parameters[index] }));
    for (const stray of declared.filter((variable) => !step.parameters.includes(variable))) {
      p.report('type/undeclared', stray.token, `\`${stray.name}\` is not in the function's list of parameters`);
    }
  });
  return declarations;
}
