// Type variables, regions, lock names and counts, and the lists that hold them.
import { errorType, heap, nonlock, unknown, variableType } from '../../types/build.js';
import type { Mutable } from '../../types/elaborate/context.js';
import { findField, isTypeKind } from '../../types/query.js';
import type {
  Count,
  Kind,
  LockName,
  MutexName,
  Outlives,
  RecordDefinition,
  Region,
  Term,
  Type,
  TypeVariable,
} from '../../types/type.js';
import { hasDialectSyntax } from '../../source/file.js';
import type { Token } from '../../source/token.js';
import { parseTypeName } from './declarators.js';
import { constantOf, parseAdditive } from './expressions.js';
import type { Parser } from './parser.js';
import { startsTypeName } from './specifiers.js';

const heapName = '`H';

function sortName(kind: Kind): string {
  return isTypeKind(kind) ? 'a type' : kind === 'R' ? 'a region' : kind === 'I' ? 'an integer' : 'a lock name';
}

export function bindVariable(p: Parser, variable: TypeVariable): void {
  p.typeVariables = { variable, outer: p.typeVariables };
}

function findVariable(p: Parser, name: string): TypeVariable | undefined {
  for (let link = p.typeVariables; link; link = link.outer) if (link.variable.name === name) return link.variable;
  return p.collector?.variables.find((variable) => variable.name === name);
}

export function isInScope(p: Parser, variable: TypeVariable): boolean {
  return findVariable(p, variable.name) === variable;
}

export function reportUnbound(p: Parser, token: Token): void {
  p.report(
    'type/unbound-variable',
    token,
    `nothing declares ${token.text} here`,
    "name it in the function's prototype, or among the parameters of the struct or typedef",
  );
}

function reportSort(p: Parser, token: Token, variable: TypeVariable, wanted: Kind): void {
  p.report(
    'type/variable-kind',
    token,
    `\`${variable.name} is ${sortName(variable.kind)}, but ${sortName(wanted)} belongs here`,
  );
}

// kind = "::" ("A" | "B" | "N" | "Z" | "R" | "I" | "L") ("S" | "U")?
function parseKind(p: Parser, token: Token, variable: TypeVariable | undefined): void {
  if (!p.is(':') || p.peek(1).text !== ':' || p.peek(1).spaceBefore) return;
  const first = p.next();
  p.next();
  const written = /^([ABNZRIL])([SU]?)$/.exec(p.token.text);
  if (!written) p.unexpected('a kind: `A`, `B`, `N`, `Z`, `R`, `I` or `L`');
  p.next();
  p.annotation(first);
  if (variable && !p.unit.kinds.fix(variable, written[1] as Kind, written[2] === 'S')) {
    p.report(
      'type/variable-kind',
      token,
      `${token.text} already has kind ${variable.kind}, so it cannot have kind ${written[1]}`,
    );
  }
}

function expectVariable(p: Parser, what: string): Token {
  return p.token.kind === 'type-variable' && hasDialectSyntax(p.token.file) ? p.next() : p.unexpected(what);
}

// variable = type-variable kind?
/** A use of a variable. Absent if it is not declared, which has been reported. */
function parseUse(p: Parser, what: string, binder = p.collector?.binder): TypeVariable | undefined {
  const token = expectVariable(p, what);
  const name = token.text.slice(1);
  let variable = findVariable(p, name);
  if (!variable && p.collector && binder) {
    variable = p.unit.kinds.create(name, binder, token);
    p.collector.variables.push(variable);
  }
  if (!variable) reportUnbound(p, token);
  parseKind(p, token, variable);
  return variable;
}

function parseUseAs(p: Parser, kind: Kind): TypeVariable | undefined {
  const { token } = p;
  if (token.text === heapName) {
    p.report('type/variable-kind', p.next(), `\`H is the heap region, but ${sortName(kind)} belongs here`);
    return undefined;
  }
  const variable = parseUse(p, sortName(kind));
  if (!variable || p.unit.kinds.require(variable, kind)) return variable;
  reportSort(p, token, variable, kind);
  return undefined;
}

export function parseTypeVariable(p: Parser): Type {
  const variable = parseUseAs(p, 'B');
  return variable ? variableType(variable) : errorType;
}

// region = "`H" | variable
export function parseRegion(p: Parser): Region {
  if (p.accept(heapName)) return heap;
  const { token } = p;
  const variable = parseUseAs(p, 'R');
  return variable ? variableType(variable) : unknown(token);
}

// count = variable | additive
export function parseCount(p: Parser): Count {
  const { token } = p;
  if (token.kind === 'type-variable') {
    const variable = parseUseAs(p, 'I');
    return variable ? variableType(variable) : unknown(token);
  }
  const expression = parseAdditive(p);
  if (expression.kind === 'valueof') return expression.count;
  const value = constantOf(p, expression, 'a bound that is not a plain `valueof`');
  if (value < 0n) p.report('type/not-constant', token, 'a bound cannot be negative');
  return { kind: 'constant', value: Number(value) };
}

function recordBehind(type: Type): RecordDefinition | undefined {
  return type.kind === 'pointer' ? recordBehind(type.to) : type.kind === 'record' ? type.record : undefined;
}

/** Notes the fields that a lock name spells, from step `from` of its path on. A `.` or `->` stands between steps. */
export function referToPath(
  p: Parser,
  { token, path }: MutexName,
  from: number,
  root: RecordDefinition | undefined,
): void {
  if (!p.unit.occurrences) return;
  const start = p.tokens.lastIndexOf(token, p.index);
  for (let step = from, record = root; record && step < path.length; step++) {
    const field = findField(record, path[step])?.at(-1);
    if (field) p.refer(p.tokens[start + 2 * step], { kind: 'field', field });
    record = field && recordBehind(field.type);
  }
}

/** Makes the first name of the path the variable that it denotes. A global may be declared after what it guards. */
export function anchorMutex(p: Parser, mutex: Mutable<MutexName>, mayWait = !p.function): void {
  const meaning = p.names.lookup(mutex.path[0]);
  if (!meaning && mayWait) {
    p.unit.mutexes.push(mutex);
    return;
  }
  if (meaning?.kind !== 'variable') {
    p.report(
      'type/undeclared',
      mutex.token,
      `\`${mutex.path[0]}\` is not a declared variable, nor a field of this struct`,
    );
    return;
  }
  p.refer(mutex.token, meaning);
  referToPath(p, mutex, 1, recordBehind(meaning.variable.type));
  mutex.base = meaning.variable;
  mutex.path = mutex.path.slice(1);
}

// lock-name = variable | "nonlock" | "&"? name (("." | "->") name)*
export function parseLockName(p: Parser): LockName {
  const { token } = p;
  if (token.kind === 'type-variable') {
    const variable = parseUseAs(p, 'L');
    return variable ? variableType(variable) : unknown(token);
  }
  if (token.text === 'nonlock' && p.isDialectKeyword(token)) {
    p.next();
    return nonlock;
  }
  p.accept('&');
  const mutex: Mutable<MutexName> = { kind: 'mutex', base: undefined, path: [], token: p.token };
  const path = [p.expectName('a lock name or a mutex').text];
  while (p.accept('.') || p.accept('->')) path.push(p.expectName("a field's name").text);
  mutex.path = path;
  if (p.defaults.kind === 'parameter') p.defaults.mutexes.push(mutex);
  else if (p.fieldLocks) p.fieldLocks.push(mutex);
  else anchorMutex(p, mutex);
  return mutex;
}

/** Reads the `>` of a list, which may be half of a `>>`. */
export function closeAngle(p: Parser): Token {
  if (!p.is('>>')) return p.expect('>', 'to close the list');
  p.halfClosed = !p.halfClosed;
  return p.halfClosed ? p.token : p.next();
}

function isBareVariable(p: Parser): boolean {
  if (p.token.kind !== 'type-variable' || p.is(heapName)) return false;
  const { text } = p.peek(p.peek(1).text === ':' ? 4 : 1);
  return text === ',' || text === '>' || text === '>>';
}

// term = region | count | lock-name | type-name
function parseTermOfKind(p: Parser, kind: Kind): Term {
  if (kind === 'R') return parseRegion(p);
  if (kind === 'I') return parseCount(p);
  if (kind === 'L') return parseLockName(p);
  return p.is(heapName) ? parseTypeVariable(p) : parseTypeName(p).type;
}

/** The sort that a term looks like, where no parameter says. */
function apparentKind(p: Parser): Kind {
  if (p.is(heapName)) return 'R';
  if (startsTypeName(p, 0)) return 'B';
  return p.is('nonlock') || p.names.lookup(p.token.text)?.kind === 'variable' ? 'L' : 'I';
}

// argument = "_" | term
/** An argument for `parameter`. `_` leaves it to the default. `introduces` says that it declares the parameter. */
export function parseArgument(p: Parser, parameter: TypeVariable, introduces: boolean): Term | undefined {
  const { kinds } = p.unit;
  const { token } = p;
  if (p.is('_') && !p.names.lookup('_')) return void p.next();
  if (!isBareVariable(p)) {
    if (kinds.isUndecided(parameter)) kinds.require(parameter, apparentKind(p));
    return parseTermOfKind(p, parameter.kind);
  }
  const variable = parseUse(p, 'an argument');
  if (!variable) return isTypeKind(parameter.kind) ? errorType : unknown(token);
  if (introduces ? kinds.identify(variable, parameter) : kinds.pass(variable, parameter)) return variableType(variable);
  reportSort(p, token, variable, parameter.kind);
  return isTypeKind(parameter.kind) ? errorType : unknown(token);
}

// binders = "<" variable ("," variable)* ">"
/** `<`a, `r::R>`, which declares its variables. A typedef's may have been named already, to its left. */
export function parseBinders(p: Parser, binder: TypeVariable['binder']): TypeVariable[] {
  const open = p.expect('<');
  const variables: TypeVariable[] = [];
  do {
    const { token } = p;
    if (token.text === heapName) p.unexpected('a variable');
    const name = expectVariable(p, 'a variable such as `a').text.slice(1);
    const earlier =
      binder === 'typedef' ? p.collector?.variables.find((variable) => variable.name === name) : undefined;
    const variable = earlier ?? p.unit.kinds.create(name, binder, token);
    if (binder === 'typedef' && !earlier) p.collector?.variables.push(variable);
    if (variables.some((other) => other.name === name))
      p.report('type/redeclared', token, `${token.text} is declared twice`);
    parseKind(p, token, variable);
    variables.push(variable);
  } while (p.accept(','));
  p.annotation(open, closeAngle(p));
  return variables;
}

// regions-of = ("regions" | "locks") "(" type-name ")" | region
/** A region, or a type that stands for its regions or locks. */
function parseRegionsOf(p: Parser): Region | Type {
  if ((p.is('regions') || p.is('locks')) && p.peek(1).text === '(') {
    p.seek(p.index + 2);
    const { type } = parseTypeName(p);
    p.expect(')');
    return type;
  }
  if (p.accept(heapName)) return heap;
  const { token } = p;
  const variable = parseUse(p, 'a region or `regions(...)`');
  if (variable && p.unit.kinds.isUndecided(variable)) p.unit.kinds.require(variable, 'R');
  return variable ? variableType(variable) : unknown(token);
}

// effect-member = regions-of | lock-name
function parseEffectMember(p: Parser): Term {
  const isCall = (p.is('regions') || p.is('locks')) && p.peek(1).text === '(';
  return isCall || p.token.kind === 'type-variable' ? parseRegionsOf(p) : parseLockName(p);
}

// effect = effect-set ("+" effect-set)*
// effect-set = effect-member | "{" (effect-member ("," effect-member)*)? "}"
/** What follows the `;` of a parameter list: sets in braces and single members, joined by `+`. */
export function parseEffect(p: Parser): Term[] {
  const effect: Term[] = [];
  do {
    if (!p.accept('{')) effect.push(parseEffectMember(p));
    else {
      if (!p.is('}')) {
        do effect.push(parseEffectMember(p));
        while (p.accept(','));
      }
      p.expect('}', 'to close the effect');
    }
  } while (p.accept('+'));
  return effect;
}

// constraints = constraint ("," constraint)*
// constraint = regions-of ("<=" | ">") region
/** `` `a <= `b ``, or as Cyclone 1.0 spells it, `` `a > `b ``. */
export function parseConstraints(p: Parser): Outlives[] {
  const constraints: Outlives[] = [];
  do {
    const longer = parseRegionsOf(p);
    if (!p.accept('>')) p.expect('<=', 'in a constraint');
    constraints.push({ longer, shorter: parseRegion(p) });
  } while (p.accept(','));
  return constraints;
}
