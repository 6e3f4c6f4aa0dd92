// Each function is judged from the declarations that it sees, so all declarations of one thing must agree.
import type { Diagnostic, Token } from '../source/token.js';
import { attributesOf, saysNoReturn } from '../flow/calls.js';
import { PLEDGE_VERBS } from '../flow/locks/declared.js';
import { libraryEntry } from '../types/library/index.js';
import type { Entity, Program } from '../types/program.js';
import type { Variable } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { Agreement, type Difference, type Strictness } from './agreement.js';
import type { Checker } from './state.js';
import { quote, spanOf } from '../types/wording.js';

export function isInDialect({ token }: Variable): boolean {
  return spanOf(token).file.dialect;
}

function isComplete({ type, defines }: Variable): boolean {
  return type.kind !== 'function' || type.prototyped || defines;
}

/** The declaration by which a unit uses the thing. */
function governing(declarations: readonly Variable[]): Variable {
  const complete = declarations.filter(isComplete);
  return complete.find(isInDialect) ?? complete.at(0) ?? declarations.find(isInDialect) ?? declarations[0];
}

/** A hand-written declaration of a library function has no effect: the library's own signature is used. */
function isLibrarys({ name, redeclarations }: Variable, entity: Entity | undefined): boolean {
  return !!libraryEntry(name) && !entity?.defined && !redeclarations.some(({ defines }) => defines);
}

/** Lowering converts the outermost pointers of a C definition to those of its dialect declaration. */
function withThinOutside(type: Type): Type {
  const thin = (part: Type): Type => (part.kind === 'pointer' ? { ...part, form: 'raw' } : part);
  if (type.kind !== 'function') return thin(type);
  return { ...type, result: thin(type.result), parameterTypes: type.parameterTypes.map(thin) };
}

function disagreement(variable: Variable, other: Variable, strictness: Strictness, found: Difference): Diagnostic {
  const name = quote(variable.name);
  const related = [{ at: spanOf(other.token), message: `${name} is also declared here` }];
  for (const field of found.fields ?? [])
    related.push({ at: spanOf(field.token), message: 'one of the fields is here' });
  return {
    code: strictness === 'exact' ? 'type/redeclaration' : 'type/layout',
    at: spanOf(variable.token),
    message: `the declarations of ${name} disagree: ${found.reason}`,
    hint:
      strictness === 'exact'
        ? 'write the same annotations in both, or better, declare it once in a header'
        : 'a `?` pointer is larger than a C pointer: include the ported declaration, or use `*` in both',
    related,
  };
}

function compare(
  program: Program,
  variable: Variable,
  other: Variable,
  strictness: Strictness,
): Diagnostic | undefined {
  const agreement = new Agreement(program);
  const found =
    agreement.types(variable.type, other.type, strictness) ??
    (strictness === 'exact' ? agreement.locks(variable.lock, other.lock) : undefined);
  return found && disagreement(variable, other, strictness, found);
}

/** Compares a declaration with the others in its own unit. */
export function checkRedeclaration({ program, errors }: Checker, variable: Variable): void {
  const { redeclarations } = variable;
  if (redeclarations.length === 1 || !isComplete(variable)) return;
  const reference = governing(redeclarations);
  if (!isInDialect(reference) || isLibrarys(variable, program.entityOf(variable))) return;
  let error: Diagnostic | undefined;
  if (!isInDialect(variable)) {
    const found = new Agreement(program).types(
      withThinOutside(variable.type),
      withThinOutside(reference.type),
      'layout',
    );
    error = found && disagreement(variable, reference, 'layout', found);
  } else if (variable !== reference) error = compare(program, variable, reference, 'exact');
  const [first] = redeclarations;
  if (variable.defines && isInDialect(variable) && !isInDialect(first) && !first.implicit && isComplete(first)) {
    error ??= compare(program, variable, first, 'layout');
  }
  if (error) errors.push(error);
}

/** A function's attributes of this name, with its parameters named by position. */
function pledges({ redeclarations }: Variable, verb: string): string {
  const spelled = redeclarations.flatMap(({ attributes, type }) => {
    if (type.kind !== 'function') return [];
    const neutral = ({ text }: Token, index: number): string => {
      const position = index === 0 ? type.parameters.findIndex(({ name }) => name === text) : -1;
      return position < 0 ? text : `#${position}`;
    };
    const named = [...attributes, ...type.attributes].filter(({ name }) => name === verb);
    return named.flatMap(({ args }) => args.map((tokens) => tokens.map(neutral).join(' ')));
  });
  return [...new Set(spelled)].sort().join();
}

/** What callers may assume of a function beyond its type. Only its own unit holds the body to it. */
function unkeptPromise(user: Variable, definition: Variable): Diagnostic | undefined {
  const verb =
    saysNoReturn(attributesOf(user)) && !saysNoReturn(attributesOf(definition))
      ? 'noreturn'
      : ['initializes', ...PLEDGE_VERBS].find((name) => pledges(user, name) !== pledges(definition, name));
  if (!verb) return undefined;
  return disagreement(user, definition, 'exact', { reason: `they differ in the attribute ${quote(verb)}` });
}

function compareUnits(program: Program, user: Variable, other: Variable): Diagnostic | undefined {
  if (!isInDialect(user) || !isInDialect(other)) return compare(program, user, other, 'layout');
  return compare(program, user, other, 'exact') ?? unkeptPromise(user, other);
}

/** Compares what each unit believes of one function or object. Each error comes with the declaration at fault. */
export function checkEntity(program: Program, entity: Entity): [Variable, Diagnostic][] {
  const { declarations } = entity;
  if (declarations.length < 2 || !declarations.some(isInDialect) || isLibrarys(declarations[0], entity)) return [];
  const units = [...new Set(declarations.map(({ redeclarations }) => redeclarations))];
  const isDefining = (unit: readonly Variable[]): boolean => unit.some(({ defines }) => defines);
  const definitions = units.filter(isDefining).map(governing);
  const users = units.filter((unit) => !isDefining(unit)).map(governing);
  const references = definitions.length > 0 ? definitions : [governing(users)];
  // Where several programs each define the name, a user need agree only with one of them.
  return users.flatMap((user): [Variable, Diagnostic][] => {
    if (user.token.file.system) return [];
    let first: Diagnostic | undefined;
    for (const reference of references) {
      const error = reference === user ? undefined : compareUnits(program, user, reference);
      if (!error) return [];
      first ??= error;
    }
    return first ? [[user, first]] : [];
  });
}
