import { errorType, unqualified } from '../../types/build.js';
import { boxedView } from '../../types/elaborate/convert.js';
import { type Mutable, quoted } from '../../types/elaborate/context.js';
import { completedBy, initialise } from '../../types/elaborate/initialise.js';
import { value } from '../../types/elaborate/places.js';
import { requestedAlignment } from '../../types/layout.js';
import { freeVariables } from '../../types/substitute.js';
import type { Attribute, Declaration, FunctionDefinition, Initialiser, Variable } from '../../types/tree.js';
import type { Type, Typedef, TypeVariable } from '../../types/type.js';
import type { Token } from '../../source/token.js';
import { trimmed } from '../../util/trimmed.js';
import { type Declarator, declaredType, parseDeclarator, parseTrailer, type Trailer } from './declarators.js';
import { parseAssignment, parseConditional } from './expressions.js';
import { parseDefinition, startsBody } from './functions.js';
import { parseInitialiser } from './initialisers.js';
import { createVariable, declareName, giveLinkage, inheritLength } from './names.js';
import { type Collector, fixedDefaults, type Parser } from './parser.js';
import { type DeclarationSpecifiers, parseSpecifiers } from './specifiers.js';
import { reportUnbound } from './terms.js';

// static-assert = "_Static_assert" "(" conditional ("," string*)? ")" ";"
/** Whether a static assertion holds is left to the compiler: the dialect changes sizes. */
export function parseStaticAssert(p: Parser): Token {
  p.next();
  p.expect('(');
  p.detach(parseConditional(p));
  if (p.accept(',')) while (p.token.kind === 'string') p.next();
  p.expect(')');
  return p.expect(';');
}

/** The variables that this declaration is the first to name, of those that `type` mentions. */
function collectedIn(p: Parser, type: Type): TypeVariable[] {
  const collected = p.collector?.variables ?? [];
  if (collected.length === 0) return [];
  const mentioned = freeVariables(type);
  return collected.filter((variable) => mentioned.has(variable));
}

/** A function binds the variables that its declaration names. Nothing else does. */
function quantify(p: Parser, type: Type, declarator: Declarator): Type {
  const named = collectedIn(p, type);
  if (named.length === 0) return type;
  if (type.kind !== 'function') {
    for (const variable of named) reportUnbound(p, variable.token);
    return errorType;
  }
  const step = declarator.steps.at(-1);
  if (step?.kind !== 'function') return { ...type, quantified: [...named, ...type.quantified] };
  step.quantified.unshift(...named);
  return type;
}

function declareTypedef(
  p: Parser,
  specifiers: DeclarationSpecifiers,
  declarator: Declarator,
  attributes: readonly Attribute[],
): Typedef {
  const { token, parameters = [] } = declarator;
  let { type } = declaredType(p, specifiers, declarator, attributes, fixedDefaults, 'declaration');
  const unbound = collectedIn(p, type).filter((variable) => !parameters.includes(variable));
  for (const variable of unbound) reportUnbound(p, variable.token);
  if (unbound.length > 0) type = errorType;
  const alignment = requestedAlignment(attributes);
  if (alignment > 0) type = { ...type, alignment };
  const transparent = attributes.find(({ name }) => name === 'transparent_union');
  if (transparent && type.kind === 'record') {
    p.unit.shared.beforeChange(type.record);
    if (type.record.token !== specifiers.node.typeToken) p.unit.shared.forbid();
    type.record.attributes = [...type.record.attributes, transparent];
  }
  const typedef = { name: token.text, token, parameters, type };
  declareName(p, token, { kind: 'typedef', typedef });
  if (!p.system) p.unit.typedefs.push(typedef);
  return typedef;
}

function storageOf(p: Parser, { storage, threadLocal }: DeclarationSpecifiers): Variable['storage'] {
  if (threadLocal) return 'thread';
  return p.names.atFileScope || storage === 'static' || storage === 'extern' ? 'static' : 'automatic';
}

export function declareVariable(
  p: Parser,
  specifiers: DeclarationSpecifiers,
  declarator: Declarator,
  { attributes, lock }: Trailer,
  context: 'declaration' | 'definition',
): Mutable<Variable> {
  const storage = storageOf(p, specifiers);
  const written = declaredType(
    p,
    specifiers,
    declarator,
    attributes,
    storage === 'automatic' ? p.defaults : fixedDefaults,
    context,
  );
  const type = (written.type = quantify(p, written.type, declarator));
  const isFunction = type.kind === 'function';
  const variable = createVariable(p, declarator, specifiers.node, type, isFunction ? 'static' : storage);
  written.variable = variable;
  variable.attributes = attributes;
  variable.lock = lock;
  variable.defines = isFunction ? context === 'definition' : specifiers.storage !== 'extern' || p.is('=');
  if (isFunction || p.names.atFileScope || specifiers.storage === 'extern') {
    giveLinkage(p, variable, specifiers.storage === 'static');
    inheritLength(p, variable);
  }
  return variable;
}

// deduced = "=" assignment
/** `__auto_type`: the variable is not in scope in its own initialiser. */
function parseDeduced(
  p: Parser,
  specifiers: DeclarationSpecifiers,
  declarator: Declarator,
  trailer: Trailer,
): Declaration['variables'][number] {
  p.expect('=', 'and an initialiser after `__auto_type`');
  const given = value(p, parseAssignment(p));
  const { type } = given;
  specifiers.base =
    type.kind === 'pointer' && type.notNull && !type.site ? boxedView(p, type, declarator.token) : unqualified(type);
  const variable = declareVariable(p, specifiers, declarator, trailer, 'declaration');
  declareName(p, declarator.token, { kind: 'variable', variable });
  return { variable, initialiser: initialise(p, variable.type, given) };
}

function rejectSizeless(p: Parser, variable: Variable): void {
  const { type } = variable;
  // At file scope, the struct's body may still follow.
  const isOpen = type.kind === 'record' && !type.record.fields && (!p.names.atFileScope || p.is('='));
  if (!variable.defines || !(isOpen || type.kind === 'void')) return;
  p.report(
    'type/incomplete',
    variable.token,
    `\`${variable.name}\` cannot hold ${quoted(type)}, which has no size here`,
  );
  variable.type = errorType;
}

// initialisation = deduced | ("=" initialiser)?
function parseVariable(
  p: Parser,
  specifiers: DeclarationSpecifiers,
  declarator: Declarator,
  trailer: Trailer,
): Declaration['variables'][number] {
  if (specifiers.deduced) return parseDeduced(p, specifiers, declarator, trailer);
  const variable = declareVariable(p, specifiers, declarator, trailer, 'declaration');
  rejectSizeless(p, variable);
  declareName(p, declarator.token, { kind: 'variable', variable });
  if (!p.is('=')) return { variable, initialiser: undefined };
  if (variable.type.kind === 'function') p.unexpected("`;` or a function's body");
  p.next();
  const { collector } = p;
  p.collector = undefined;
  const initialiser: Initialiser = initialise(p, variable.type, parseInitialiser(p, true));
  p.collector = collector;
  variable.type = completedBy(variable.type, initialiser);
  return { variable, initialiser };
}

// declarators = (init-declarator ("," init-declarator)*)? ";" | declarator trailer definition
// init-declarator = declarator trailer initialisation
function parseDeclarators(
  p: Parser,
  first: Token,
  specifiers: DeclarationSpecifiers,
): Declaration | FunctionDefinition {
  const variables: Declaration['variables'][number][] = [];
  const typedefs: Typedef[] = [];
  const isTypedef = specifiers.storage === 'typedef';
  if (specifiers.unsafe && p.is('{'))
    p.fail('syntax/annotation', specifiers.unsafe, 'an `@unsafe` block belongs inside a function');
  if (!p.is(';')) {
    do {
      const declarator = parseDeclarator(p, isTypedef ? 'typedef' : 'named');
      const trailer = parseTrailer(p, specifiers, declarator);
      if (trailer.requires)
        p.fail('syntax/annotation', trailer.requires.first, '`@requires` belongs on a member of a union');
      if (isTypedef) typedefs.push(declareTypedef(p, specifiers, declarator, trailer.attributes));
      else if (variables.length === 0 && startsBody(p, declarator))
        return parseDefinition(p, first, specifiers, declarator, trailer);
      else variables.push(parseVariable(p, specifiers, declarator, trailer));
    } while (p.accept(','));
  } else for (const variable of p.collector?.variables ?? []) reportUnbound(p, variable.token);
  if (specifiers.unsafe && !variables.every(({ variable }) => variable.type.kind === 'function')) {
    p.fail('syntax/annotation', specifiers.unsafe, '`@unsafe` belongs before a function definition or a block');
  }
  return {
    kind: 'declaration',
    first,
    last: p.expect(';'),
    specifiers: specifiers.node,
    variables: trimmed(variables),
    typedefs: trimmed(typedefs),
  };
}

function collecting<T>(p: Parser, read: () => T): T {
  const { collector } = p;
  p.collector = { binder: 'function', variables: [] } satisfies Collector;
  const result = read();
  p.collector = collector;
  return result;
}

// declaration = specifiers declarators
/** A function definition is possible only at file scope. */
export function parseDeclaration(p: Parser): Declaration | FunctionDefinition {
  return collecting(p, () => {
    const first = p.token;
    const specifiers = parseSpecifiers(p);
    if (specifiers.node.empty && !p.isName(p.token) && !p.is('*') && !p.is('(')) p.unexpected('a declaration');
    return parseDeclarators(p, first, specifiers);
  });
}

// signature = specifiers declarator trailer ";"
/** The type of one declaration, which declares nothing. */
export function parseSignature(p: Parser): Type {
  return collecting(p, () => {
    const specifiers = parseSpecifiers(p);
    const declarator = parseDeclarator(p, 'named');
    const { attributes } = parseTrailer(p, specifiers, declarator);
    p.expect(';');
    if (declarator.steps.some((step) => step.kind === 'function' && step.oldStyle.length > 0)) p.unexpected('a type');
    return quantify(
      p,
      declaredType(p, specifiers, declarator, attributes, fixedDefaults, 'declaration').type,
      declarator,
    );
  });
}
