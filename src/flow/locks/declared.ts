// What declarations say about locks: `@lock` on data, effects on functions, and `acquires` and `releases`.
import type { Token } from '../../source/token.js';
import { forEachTerm } from '../../types/substitute.js';
import type { Attribute, CallExpression, TranslationUnit, Variable } from '../../types/tree.js';
import type { Field, FunctionType, LockName, Term, Type } from '../../types/type.js';
import { isExpression, walk } from '../../types/walk.js';
import { Assigners } from './assigners.js';
import { isMutexType } from './operations.js';
import { extended, fieldKey, type Path, pathAt, type Paths, type Root, selectorsByName, variableKey } from './path.js';

/** The lock that any declaration of the variable gives it. */
export function lockOf(variable: Variable): LockName | undefined {
  return variable.lock ?? variable.redeclarations.find(({ lock }) => lock)?.lock;
}

/** The mutex that lies at `names` from a global, or from what one of `parameters` points to. */
function mutexPath(base: Variable, names: readonly string[], parameters: readonly Variable[]): Path | undefined {
  const { type } = base;
  if (base.storage !== 'parameter') {
    const selectors = selectorsByName(type, names);
    return selectors && extended(pathAt({ kind: 'variable', variable: base }), selectors);
  }
  const position = parameters.indexOf(base);
  const selectors = type.kind === 'pointer' && position >= 0 ? selectorsByName(type.to, names) : undefined;
  return selectors && extended(pathAt({ kind: 'parameter', variable: base, position }), selectors);
}

/** Absent for `nonlock`, and for a sibling field, which means nothing without its object. */
export function pathOfName(name: LockName, parameters: readonly Variable[] = []): Path | undefined {
  if (name.kind === 'variable') return pathAt({ kind: 'name', variable: name.variable });
  if (name.kind !== 'mutex' || !name.base) return undefined;
  // Another function's parameter names a lock that nothing here can hold.
  return mutexPath(name.base, name.path, parameters) ?? pathAt({ kind: 'value', value: name });
}

/** For `int *@lock(m) p`, where `m` is another parameter. */
export function isParameterLock(name: LockName): boolean {
  return name.kind === 'mutex' && name.base?.storage === 'parameter';
}

/** The lock that guards a field of the struct at `object`. */
export function siblingPath(object: Path, field: Field, names: readonly string[]): Path | undefined {
  const selectors = selectorsByName(ownerType(field), names);
  return selectors && extended(object, selectors);
}

/** The lock names in a term, but not in its function types, which have effects of their own. */
export function lockNamesIn(term: Term): LockName[] {
  const names: LockName[] = [];
  forEachTerm(term, (part) => {
    if (part.kind === 'mutex' || part.kind === 'unknown') names.push(part);
    if (part.kind === 'variable' && part.variable.kind === 'L') names.push(part);
    if (part.kind === 'pointer') names.push(...lockNamesIn(part.lock), ...lockNamesIn(part.to));
    return !['function', 'pointer', 'handle', 'tag', 'sizeof'].includes(part.kind);
  });
  return names;
}

/** The locks that a caller must hold: the written effect, or else all that the parameters' types name. */
export function effectOf(type: FunctionType): LockName[] {
  return (type.effect ?? type.parameterTypes).flatMap(lockNamesIn);
}

/** A callee's path in the caller's terms. */
export function atCall(path: Path, call: CallExpression, paths: Paths): Path {
  const argument = path.root.kind === 'parameter' ? call.args[path.root.position] : undefined;
  if (argument) return extended(paths.ofPointee(argument), path.selectors);
  return path.root.kind === 'parameter' ? pathAt({ kind: 'value', value: call }) : path;
}

/** `read_locked` is an effect that a read lock satisfies. */
export const PLEDGE_VERBS = ['releases', 'acquires', 'read_locked'] as const;
export type PledgeVerb = (typeof PLEDGE_VERBS)[number];

export interface Pledge {
  readonly attribute: Attribute;
  /** Absent if the attribute does not name a mutex. */
  readonly path: Path | undefined;
}

/** The lock declarations of one unit. */
export class UnitLocks {
  private readonly globals = new Map<string, Variable>();
  /** The keys of the variables and fields that hold, or point to, a mutex that some declaration relies on. */
  private readonly guards = new Set<string>();

  private assigners: Assigners | undefined;

  /** Whether the unit mentions lock annotations at all. Most do not, and then no lock rule has anything to say. */
  readonly isUsed: boolean;

  constructor(readonly unit: TranslationUnit) {
    this.isUsed = mentionsLocks(unit);
    if (!this.isUsed) return;
    for (const declaration of unit.declarations) {
      if (declaration.kind === 'other' || declaration.first.file.system) continue;
      const declared = declaration.kind === 'function' ? [declaration] : declaration.variables;
      for (const { variable } of declared) {
        this.globals.set(variable.name, variable);
        this.noteGuards(variable);
      }
      if (declaration.kind !== 'function') continue;
      walk(declaration.body, (node) => {
        if (node.kind === 'declaration') for (const { variable } of node.variables) this.noteGuards(variable);
        return !isExpression(node);
      });
    }
    for (const record of unit.records) for (const field of record.fields ?? []) this.noteGuards(field);
  }

  get hasGuards(): boolean {
    return this.guards.size > 0;
  }

  /** Whether safe code might depend on holding the mutex at this path. */
  mayGuard({ root, selectors }: Path): boolean {
    const last = selectors.findLast((selector) => selector.kind !== 'element');
    if (last?.kind === 'field') return this.guards.has(fieldKey(last.field));
    const isNamed = !last && root.kind === 'variable' && isMutexType(elementOf(root.variable.type));
    return isNamed ? this.guards.has(variableKey(root.variable)) : this.hasGuards;
  }

  /** Whether the call could change the pointer that is stored in a field or variable. */
  mayChange(holder: Field | Root, call: CallExpression): boolean {
    if ('owner' in holder) return !holder.type.isConst;
    if (holder.kind !== 'variable') return true;
    const { variable } = holder;
    if (variable.type.isConst) return false;
    if (variable.linkage === 'external' || variable.addressTaken) return true;
    if (variable.storage !== 'static' && variable.storage !== 'thread') return false;
    return (this.assigners ??= new Assigners(this.unit)).mayAssign(call, variable);
  }

  pledgedPaths(fn: Variable, verb: PledgeVerb): Path[] {
    return this.pledges(fn, verb).flatMap(({ path }) => path ?? []);
  }

  /** The locks that a function's attributes of this name speak of. */
  pledges(fn: Variable, verb: PledgeVerb): Pledge[] {
    const found = new Map<string | undefined, Pledge>();
    for (const { attributes, type } of [fn, ...fn.redeclarations]) {
      if (type.kind !== 'function') continue;
      for (const attribute of [...attributes, ...type.attributes].filter(({ name }) => name === verb)) {
        for (const tokens of attribute.args) {
          const [first, ...names] = tokens.filter(({ kind }) => kind === 'identifier').map(({ text }) => text);
          const base = type.parameters.find(({ name }) => name === first) ?? this.globals.get(first);
          const path = base && mutexPath(base, names, type.parameters);
          found.set(path?.key, { attribute, path });
        }
      }
    }
    return [...found.values()];
  }

  private noteGuards(holder: Variable | Field): void {
    const names = holder.lock ? [holder.lock] : [];
    forEachTerm(holder.type, (term) => {
      if (term.kind === 'mutex') names.push(term);
    });
    for (const name of names) {
      if (name.kind !== 'mutex') continue;
      const start = name.base?.type ?? ('owner' in holder ? ownerType(holder) : undefined);
      const selectors = start && selectorsByName(start, name.path);
      const last = selectors?.findLast((selector) => selector.kind === 'field');
      this.guards.add(last ? fieldKey(last.field) : name.base ? variableKey(name.base) : '');
    }
  }
}

export function elementOf(type: Type): Type {
  return type.kind === 'array' ? elementOf(type.of) : type;
}

function ownerType({ owner }: Field): Type {
  return { kind: 'record', record: owner, args: [], site: undefined };
}

function mentionsLocks({ tokens }: TranslationUnit): boolean {
  return tokens.some(({ text, file }, position) => {
    if (!file.dialect) return false;
    const previous = tokens[position - 1]?.text;
    if (text === 'lock') return previous === '@';
    // The braces of an effect follow a semicolon and close before a parenthesis or the constraints.
    if (text === '{') return previous === ';' && isEffect(tokens, position);
    return text === 'lock_t' || PLEDGE_VERBS.some((verb) => verb === text);
  });
}

function isEffect(tokens: readonly Token[], open: number): boolean {
  let close = open + 1;
  while (close < tokens.length && !['{', '}', ';'].includes(tokens[close].text)) close++;
  return tokens[close]?.text === '}' && [')', ':'].includes(tokens[close + 1]?.text);
}

const units = new WeakMap<TranslationUnit, UnitLocks>();

export function locksOfUnit(unit: TranslationUnit): UnitLocks {
  let locks = units.get(unit);
  if (!locks) units.set(unit, (locks = new UnitLocks(unit)));
  return locks;
}
