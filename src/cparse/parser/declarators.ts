// A declarator is read as a list of steps, and turned into a type only when all of it is known: the defaults of a
// level depend on whether a function further out returns it.
import { isInteger } from '../../types/arithmetic.js';
import { errorType, qualified, rawVersion } from '../../types/build.js';
import { constantValue } from '../../types/constant.js';
import { type Mutable, quoted } from '../../types/elaborate/context.js';
import { value } from '../../types/elaborate/places.js';
import type { Attribute, Expression, Node, TypeName, WrittenDeclarator } from '../../types/tree.js';
import type { FunctionType, LockName, Type, TypeVariable } from '../../types/type.js';
import type { Token } from '../../source/token.js';
import { trimmed } from '../../util/trimmed.js';
import { applicationType } from './applications.js';
import { joinAttributes, noAttributes, parseAsmLabel, parseAttributes, pastAttributes, resized } from './attributes.js';
import { parseAssignment, parseExpression } from './expressions.js';
import { type FunctionStep, parseParameters } from './parameters.js';
import { type Defaults, fixedDefaults, type Parser } from './parser.js';
import {
  acceptAnnotation,
  annotationAt,
  isSigil,
  parseOperand,
  parsePointer,
  type PointerStep,
  pointerStep,
  pointerType,
} from './pointers.js';
import { acceptQualifier, type DeclarationSpecifiers, parseSpecifiers, startsDeclaration } from './specifiers.js';
import { parseBinders, parseLockName } from './terms.js';

interface ArrayStep {
  readonly kind: 'array';
  /** What the brackets say of the pointer that a parameter becomes. */
  readonly pointer: PointerStep;
  readonly annotated: boolean;
  readonly size: Expression | undefined;
  readonly zeroterm: boolean;
}

type Step = PointerStep | ArrayStep | FunctionStep;

export interface Declarator extends Node {
  readonly name: Token | undefined;
  /** The name, or the token after where it would stand. */
  readonly token: Token;
  readonly empty: boolean;
  /** From the specifiers' type outward to the name. */
  readonly steps: readonly Step[];
  readonly attributes: readonly Attribute[];
  /** A typedef's. */
  readonly parameters: readonly TypeVariable[] | undefined;
}

export type Naming = 'named' | 'typedef' | 'optional' | 'abstract';

function acceptBracketSigil(p: Parser, pointer: PointerStep): boolean {
  const { token } = p;
  if (!isSigil(token) || annotationAt(p, 0)) return false;
  if (token.text === '*' && !annotationAt(p, 1) && p.peek(1).kind !== 'type-variable') return false;
  pointer.fat = token.text === '?';
  pointer.notNull = token.text === '@';
  p.annotation(p.next());
  return true;
}

// brackets = "[" (sigil | annotation | qualifier | "static" | attributes)* ("*" | assignment)? "]"
//            ("@zeroterm" | "@nozeroterm")?
function parseBrackets(p: Parser): ArrayStep {
  const pointer = pointerStep(p.next());
  let annotated = false;
  for (;;) {
    if (acceptBracketSigil(p, pointer) || acceptAnnotation(p, pointer)) annotated = true;
    else if (p.keyword === '__attribute__') parseAttributes(p);
    else if (!acceptQualifier(p, pointer) && !p.accept('static')) break;
  }
  if (p.is('*') && p.peek(1).text === ']') p.next();
  const size = p.is(']') ? undefined : value(p, parseAssignment(p));
  pointer.last = p.expect(']');
  const word = annotationAt(p, 0);
  if (word === 'zeroterm' || word === 'nozeroterm') {
    pointer.zeroterm = word === 'zeroterm';
    p.annotation(p.next(), p.next());
  }
  return { kind: 'array', pointer, annotated, size, zeroterm: word === 'zeroterm' };
}

/** Whether a `(` where the name could be groups a declarator, rather than opening a parameter list. */
function opensGroup(p: Parser, naming: Naming): boolean {
  if (naming === 'named' || naming === 'typedef') return true;
  const distance = pastAttributes(p, 1);
  const { text } = p.peek(distance);
  return text !== ')' && text !== '...' && text !== ';' && !startsDeclaration(p, distance);
}

// steps = attributes pointer* ("(" steps attributes ")" | name binders?)? (parameters | brackets)*
function parseSteps(
  p: Parser,
  naming: Naming,
  declarator: Mutable<Declarator>,
  steps: Step[],
  attributes: Attribute[],
): void {
  p.descend();
  if (p.keyword === '__attribute__') attributes.push(...parseAttributes(p));
  while (isSigil(p.token)) {
    p.descend();
    steps.push(parsePointer(p, attributes));
  }
  const pointers = steps.length;
  const inner: Step[] = [];
  declarator.token = p.token;
  if (p.is('(') && opensGroup(p, naming)) {
    p.next();
    parseSteps(p, naming, declarator, inner, attributes);
    attributes.push(...parseAttributes(p));
    p.expect(')', 'to close the declarator');
  } else if (naming !== 'abstract' && p.isName(p.token)) {
    declarator.name = p.next();
    if (naming === 'typedef' && p.is('<')) declarator.parameters = parseBinders(p, 'typedef');
  } else if (naming === 'named' || naming === 'typedef') p.unexpected('a name to declare');

  while (p.is('(') || (p.is('[') && p.peek(1).text !== '[')) {
    p.descend();
    steps.splice(pointers, 0, p.is('(') ? parseParameters(p) : parseBrackets(p));
  }
  for (let count = 0; count <= steps.length; count++) p.ascend();
  steps.push(...inner);
}

// declarator = steps
export function parseDeclarator(p: Parser, naming: Naming): Declarator {
  const start = p.index;
  const first = p.token;
  const steps: Step[] = [];
  const attributes: Attribute[] = [];
  const declarator: Mutable<Declarator> = {
    first,
    last: first,
    name: undefined,
    token: first,
    empty: true,
    steps,
    attributes,
    parameters: undefined,
  };
  parseSteps(p, naming, declarator, steps, attributes);
  declarator.empty = p.index === start;
  if (!declarator.empty) declarator.last = p.previous;
  return declarator;
}

export interface Trailer {
  /** Those of the specifiers and of the declarator too. */
  readonly attributes: readonly Attribute[];
  readonly lock: LockName | undefined;
  readonly requires: Expression | undefined;
}

// trailer = (attributes | asm-label | "@lock" "(" lock-name ")" | "@requires" "(" expression ")")*
/** What may follow a declarator: attributes, an `asm` label, `@lock` and `@requires`. */
export function parseTrailer(p: Parser, specifiers: DeclarationSpecifiers, declarator: Declarator): Trailer {
  let attributes = joinAttributes(specifiers.attributes, declarator.attributes);
  let lock: LockName | undefined;
  let requires: Expression | undefined;
  for (;;) {
    const first = p.token;
    const word = annotationAt(p, 0);
    if (word === 'lock') lock = parseOperand(p, parseLockName);
    else if (word === 'requires') requires = parseOperand(p, parseExpression);
    else {
      const more = p.keyword === 'asm' ? [parseAsmLabel(p)] : parseAttributes(p);
      if (more.length === 0 && p.token === first) return { attributes, lock, requires };
      attributes = joinAttributes(attributes, more);
      continue;
    }
    p.annotation(first);
  }
}

function arrayType(p: Parser, step: ArrayStep, of: Type): Type {
  const { size, zeroterm, pointer } = step;
  if (step.annotated) {
    p.fail(
      'syntax/annotation',
      pointer.token,
      "only a parameter's first brackets take pointer annotations",
      'write `@zeroterm` after the brackets',
    );
  }
  if (of.kind === 'function' || of.kind === 'void' || (of.kind === 'record' && !of.record.fields)) {
    p.report('type/incomplete', pointer.token, `an array cannot hold ${quoted(of)}, which has no size here`);
    return errorType;
  }
  const length = size && constantValue(size);
  if (size && size.type.kind !== 'error' && (!isInteger(size.type) || (length ?? 0n) < 0n)) {
    p.report('type/not-constant', size.first, "an array's length must be an integer that is not negative");
    return errorType;
  }
  if (length === undefined) return { kind: 'array', of, length, variableLength: size, zeroterm };
  return { kind: 'array', of, length: Number(length), variableLength: undefined, zeroterm };
}

function functionType(p: Parser, step: FunctionStep, result: Type, attributes: readonly Attribute[]): FunctionType {
  const { parameters, variadic, prototyped, quantified, effect, constraints, parentheses } = step;
  const isValue = result.kind !== 'array' && result.kind !== 'function';
  if (!isValue)
    p.report('type/operand', parentheses.open, `a function cannot return ${quoted(result)}`, 'return a pointer to it');
  return {
    kind: 'function',
    result: isValue ? result : errorType,
    parameters: trimmed(parameters),
    parameterTypes: parameters.map(({ type }) => type),
    variadic,
    prototyped,
    quantified,
    effect,
    constraints,
    attributes,
    parentheses,
  };
}

/** A parameter whose array or function type is not spelled by brackets becomes a pointer at its name. */
function adjusted(p: Parser, type: Type, specifiers: DeclarationSpecifiers, token: Token, defaults: Defaults): Type {
  if (type.kind !== 'array' && type.kind !== 'function') return type;
  const step = pointerStep(token);
  step.fat = step.notNull = false;
  const pointer = pointerType(p, step, type.kind === 'array' ? type.of : type, specifiers.node, defaults);
  return type.alias?.typedef.token.file.system ? rawVersion(pointer) : pointer;
}

/** The type that a declarator gives its name. It is noted among the unit's written declarators. */
export function declaredType(
  p: Parser,
  specifiers: DeclarationSpecifiers,
  declarator: Declarator,
  attributes: readonly Attribute[],
  defaults: Defaults,
  context: WrittenDeclarator['context'],
): Mutable<WrittenDeclarator> {
  const { steps, name } = declarator;
  const lastFunction = steps.findLastIndex((step) => step.kind === 'function');
  const named = specifiers.base;
  const plain =
    named.kind === 'application'
      ? applicationType(p, named, lastFunction < 0 ? defaults : fixedDefaults, declarator.parameters)
      : named;
  const base = qualified(resized(plain, attributes), specifiers);
  let type = base;
  for (let index = 0; index < steps.length; index++) {
    const step = steps[index];
    if (step.kind === 'function')
      type = functionType(p, step, type, index === lastFunction ? attributes : noAttributes);
    else if (step.kind === 'pointer')
      type = pointerType(p, step, type, specifiers.node, index < lastFunction ? fixedDefaults : defaults);
    else {
      const isParameter = context === 'parameter' && index === steps.length - 1;
      type = isParameter ? pointerType(p, step.pointer, type, specifiers.node, defaults) : arrayType(p, step, type);
      const isWalked =
        type.kind === 'array' && type.variableLength && (context === 'declaration' || context === 'type-name');
      if (!step.size || (isWalked && index > lastFunction)) continue;
      if (constantValue(step.size) === undefined) p.hide(step.size);
      else p.detach(step.size);
    }
  }
  if (context === 'parameter') type = adjusted(p, type, specifiers, declarator.token, defaults);
  specifiers.node.declarators++;
  const written = {
    specifiers: specifiers.node,
    base,
    declarator: declarator.empty ? undefined : { first: declarator.first, last: declarator.last },
    name,
    type,
    variable: undefined,
    context,
  };
  if (!p.system) p.unit.declarators.push(written);
  return written;
}

// type-name = specifiers declarator
export function parseTypeName(p: Parser): TypeName {
  p.descend();
  const specifiers = parseSpecifiers(p);
  if (specifiers.node.empty || specifiers.storage) p.unexpected('a type');
  const declarator = parseDeclarator(p, 'abstract');
  const attributes = joinAttributes(specifiers.attributes, declarator.attributes);
  const { type } = declaredType(p, specifiers, declarator, attributes, p.defaults, 'type-name');
  p.ascend();
  return { first: specifiers.node.first, last: p.previous, type, specifiers: specifiers.node };
}
