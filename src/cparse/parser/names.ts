// Declaring names, and finding what a name in an expression denotes.
import { arrayOf, pointerTo, qualified, voidType } from '../../types/build.js';
import { errorNode, type Mutable } from '../../types/elaborate/context.js';
import type { Expression, NameExpression, Node, Specifiers, Variable } from '../../types/tree.js';
import type { FunctionType, Type } from '../../types/type.js';
import type { Token } from '../../source/token.js';
import { noAttributes } from './attributes.js';
import { implicitType } from './builtin-functions.js';
import { dialectKeywords } from './keywords.js';
import { overlayOf } from './library.js';
import type { Parser } from './parser.js';
import type { Meaning } from './scope.js';
import type { Linked } from './unit.js';

const noVariables: readonly Variable[] = [];

interface Named extends Node {
  readonly name: Token | undefined;
  readonly token: Token;
}

/** A variable with no linkage. The caller fills in the rest. */
export function createVariable(
  p: Parser,
  declarator: Named,
  specifiers: Specifiers,
  type: Type,
  storage: Variable['storage'],
): Mutable<Variable> {
  const variable: Mutable<Variable> = {
    name: declarator.name?.text ?? '',
    token: declarator.token,
    declarator: { first: declarator.first, last: declarator.last },
    specifiers,
    type,
    storage,
    linkage: 'none',
    region: storage === 'automatic' ? p.region : undefined,
    redeclarations: noVariables,
    defines: true,
    implicit: false,
    dialect: p.dialect,
    lock: undefined,
    attributes: noAttributes,
    addressTaken: false,
  };
  variable.redeclarations = [variable];
  return variable;
}

/** A variable whose declaration is its name alone. */
export function createBareVariable(
  p: Parser,
  name: Token,
  type: Type,
  storage: Variable['storage'],
): Mutable<Variable> {
  const specifiers = { first: name, last: name, empty: true, implicitInt: false, typeToken: undefined, declarators: 1 };
  return createVariable(p, { first: name, last: name, name, token: name }, specifiers, type, storage);
}

function mayRepeat(earlier: Meaning, later: Meaning): boolean {
  if (earlier.kind === 'variable' && later.kind === 'variable') {
    return earlier.variable.linkage !== 'none' && later.variable.linkage !== 'none';
  }
  return earlier.kind === 'typedef' && later.kind === 'typedef';
}

export function declareName(p: Parser, name: Token, meaning: Meaning): void {
  const earlier = p.names.lookupHere(name.text);
  if (earlier && !mayRepeat(earlier, meaning)) {
    p.report('type/redeclared', name, `\`${name.text}\` is already declared in this scope`);
  }
  p.names.declare(name.text, meaning, p.index);
  p.refer(name, meaning, true);
}

/** How much a declaration says: a prototype counts most, then being in the dialect, which fixes the ABI. */
function authority({ type, dialect, implicit }: Variable): number {
  if (implicit) return -1;
  const isFunction = type.kind === 'function';
  return (
    (isFunction && type.prototyped ? 4 : 0) + (dialect ? 2 : 0) + (isFunction && type.parameters.length > 0 ? 1 : 0)
  );
}

/** An array declared with no length has the one that another declaration gives. */
function composite(type: Type, other: Type): Type {
  const learns =
    type.kind === 'array' && type.length === undefined && other.kind === 'array' && other.length !== undefined;
  return learns ? { ...type, length: other.length } : type;
}

/** Joins the variable to the unit's other declarations of its name. */
export function giveLinkage(p: Parser, variable: Mutable<Variable>, isStatic: boolean): void {
  let linked: Linked | undefined = p.unit.linked.get(variable.name);
  const earlier = linked?.declarations.at(-1);
  if (linked) linked.declarations.push(variable);
  else p.unit.linked.set(variable.name, (linked = { declarations: [variable], best: undefined }));
  variable.linkage = isStatic ? 'internal' : (earlier?.linkage ?? 'external');
  variable.redeclarations = linked.declarations;
  variable.addressTaken = earlier?.addressTaken ?? false;
  if (p.names.atFileScope && (!linked.best || authority(variable) > authority(linked.best))) linked.best = variable;
}

/** Gives an `extern` array the length of an earlier declaration that is in sight. */
export function inheritLength(p: Parser, variable: Variable): void {
  const earlier = variable.type.kind === 'array' ? p.names.lookup(variable.name) : undefined;
  if (earlier?.kind === 'variable' && earlier.variable.redeclarations === variable.redeclarations) {
    variable.type = composite(variable.type, earlier.variable.type);
  }
}

function declareImplicitly(p: Parser, name: Token): Variable {
  const variable = createBareVariable(p, name, implicitType(p, name), 'static');
  variable.implicit = true;
  variable.defines = false;
  giveLinkage(p, variable, false);
  p.unit.implicit.push(variable);
  return variable;
}

/** The declaration that a name has at this point, before better ones are considered. */
function declarationInSight(p: Parser, name: Token, called: boolean): Variable | undefined {
  const meaning = p.names.lookup(name.text);
  if (meaning?.kind === 'variable') return meaning.variable;
  const implicit = p.unit.linked.get(name.text)?.declarations.find((variable) => variable.implicit);
  return implicit ?? (called ? declareImplicitly(p, name) : undefined);
}

function variableName(p: Parser, token: Token, declared: Variable): NameExpression {
  const linked = declared.linkage === 'none' ? undefined : p.unit.linked.get(declared.name);
  if (linked) p.unit.shared.forbid();
  const best = linked?.best;
  const variable =
    best && best.type.kind === declared.type.kind && authority(best) > authority(declared) ? best : declared;
  const overlay = linked && overlayOf(p, variable, linked);
  const type = overlay?.type ?? composite(variable.type, declared.type);
  return { kind: 'name', first: token, last: token, type, variable, library: overlay?.entry };
}

/** The name of a function as its declaration in sight has it, if that declaration gives no prototype. */
export function unprototypedName(p: Parser, name: NameExpression): NameExpression | undefined {
  const variable = declarationInSight(p, name.variable.token, false);
  if (variable?.type.kind !== 'function' || variable.type.prototyped) return undefined;
  const type: FunctionType = variable.type;
  return { ...name, type, variable, library: undefined };
}

function undeclaredName(p: Parser, token: Token): Expression {
  const { text } = token;
  if (text === 'NULL' && p.dialect) return { kind: 'null', first: token, last: token, type: pointerTo(voidType) };
  if (text === '__func__' || text === '__FUNCTION__' || text === '__PRETTY_FUNCTION__') {
    const value = p.function?.name ?? '';
    const type = arrayOf(qualified(p.unit.char, { isConst: true }), value.length + 1, p.dialect);
    return { kind: 'string', first: token, last: token, type, value };
  }
  const hint = dialectKeywords.has(text) ? 'if this is the dialect, start the file with `#pragma cyclone`' : undefined;
  p.report('type/undeclared', token, `\`${text}\` is not declared`, hint);
  return errorNode({ first: token, last: token });
}

export function parseName(p: Parser): Expression {
  const meaning = p.names.lookup(p.token.text);
  if (meaning?.kind === 'typedef')
    p.fail('syntax/expected', p.token, `expected an expression, but \`${p.token.text}\` is a type`);
  const token = p.next();
  if (meaning?.kind === 'constant') {
    p.refer(token, meaning);
    return { kind: 'enum-constant', first: token, last: token, type: meaning.type, constant: meaning.constant };
  }
  const declared = meaning?.variable ?? declarationInSight(p, token, p.is('('));
  if (declared) p.refer(token, meaning ?? { kind: 'variable', variable: declared });
  return declared ? variableName(p, token, declared) : undeclaredName(p, token);
}
