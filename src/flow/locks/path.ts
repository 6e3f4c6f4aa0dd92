// Names for the places where mutexes and their data lie, such that equal names mean the same place.
import { constantValue } from '../../types/constant.js';
import type { Expression, FunctionDefinition, Variable } from '../../types/tree.js';
import type { Field, Type, TypeVariable } from '../../types/type.js';
import { findField } from '../../types/query.js';
import { type Aliases, aliasesOf, type Referent } from '../alias.js';
import { type Definitions, definitionsOf, isRegister } from '../definitions.js';

export type Root =
  | { readonly kind: 'variable'; readonly variable: Variable }
  /** What a parameter pointed to on entry. */
  | { readonly kind: 'parameter'; readonly variable: Variable; readonly position: number }
  /** What some pointer that the function computed points to. */
  | { readonly kind: 'value'; readonly value: object; readonly pointer?: Expression }
  /** Not a place: the lock that a lock-name variable stands for. */
  | { readonly kind: 'name'; readonly variable: TypeVariable };

export type Selector =
  | { readonly kind: 'field'; readonly field: Field }
  | { readonly kind: 'element'; readonly index: bigint | object }
  /** Follows the pointer that is stored at the place so far. */
  | { readonly kind: 'load' };

export interface Path {
  readonly root: Root;
  readonly selectors: readonly Selector[];
  /** Equal for equal paths, in every unit. */
  readonly key: string;
}

const identities = new WeakMap<object, number>();
let nextIdentity = 0;

function identity(thing: object): number {
  if (!identities.has(thing)) identities.set(thing, nextIdentity++);
  return identities.get(thing) ?? 0;
}

export function variableKey(variable: Variable): string {
  return variable.linkage === 'external'
    ? variable.name
    : `${variable.name}#${identity(variable.redeclarations[0] ?? variable)}`;
}

export function fieldKey({ owner, name, token }: Field): string {
  return owner.tag && name ? `${owner.tag}:${name}` : `${name}:${token.file.path}:${token.start}`;
}

function rootKey(root: Root): string {
  switch (root.kind) {
    case 'variable':
      return variableKey(root.variable);
    case 'parameter':
      return `(${root.position})`;
    case 'value':
      return `#${identity(root.value)}`;
    case 'name':
      return `\`${identity(root.variable)}`;
  }
}

function selectorKey(selector: Selector): string {
  if (selector.kind === 'load') return ' *';
  if (selector.kind === 'field') return ` .${fieldKey(selector.field)}`;
  return typeof selector.index === 'bigint' ? ` [${selector.index}]` : ` [#${identity(selector.index)}]`;
}

export function pathAt(root: Root): Path {
  return { root, selectors: [], key: rootKey(root) };
}

export function extended(path: Path, selectors: readonly Selector[]): Path {
  if (selectors.length === 0) return path;
  return {
    root: path.root,
    selectors: [...path.selectors, ...selectors],
    key: path.key + selectors.map(selectorKey).join(''),
  };
}

const LOAD: Selector = { kind: 'load' };

export function fieldSelectors(fields: readonly Field[]): Selector[] {
  return fields.map((field) => ({ kind: 'field', field }));
}

/** The way from a place of this type to the mutex that the field names lead to, following any pointers. */
export function selectorsByName(start: Type, names: readonly string[]): Selector[] | undefined {
  const selectors: Selector[] = [];
  let type = start;
  const followPointer = (): void => {
    if (type.kind !== 'pointer') return;
    selectors.push(LOAD);
    type = type.to;
  };
  for (const name of names) {
    followPointer();
    const fields = type.kind === 'record' ? findField(type.record, name) : undefined;
    if (!fields) return undefined;
    selectors.push(...fieldSelectors(fields));
    type = fields[fields.length - 1].type;
  }
  followPointer();
  return selectors;
}

/** The fields, or else the root, whose stored pointers the path follows. It means another place once one changes. */
export function loadsOf({ root, selectors }: Path): (Field | Root)[] {
  return selectors.flatMap((selector, position) => {
    if (selector.kind !== 'load') return [];
    const holder = selectors.slice(0, position).findLast((earlier) => earlier.kind !== 'element');
    return [holder?.kind === 'field' ? holder.field : root];
  });
}

/** The path as C would spell the place. `undefined` if it goes through a value that has no name. */
export function spell({ root, selectors }: Path): string | undefined {
  if (root.kind === 'value') return undefined;
  if (root.kind === 'name') return root.variable.name ? `\`${root.variable.name}` : undefined;
  let text = root.variable.name;
  let isPointer = root.kind === 'parameter';
  for (const selector of selectors) {
    if (selector.kind === 'element') return undefined;
    if (selector.kind === 'load' && isPointer) return undefined;
    if (selector.kind === 'field' && !selector.field.name) continue;
    if (selector.kind === 'field') text += (isPointer ? '->' : '.') + selector.field.name;
    isPointer = selector.kind === 'load';
  }
  return text;
}

/** Gives the expressions of one function their paths. */
export class Paths {
  private readonly aliases: Aliases;
  private readonly definitions: Definitions;

  constructor(private readonly fn: FunctionDefinition) {
    this.aliases = aliasesOf(fn);
    this.definitions = definitionsOf(fn);
  }

  ofLvalue(lvalue: Expression): Path {
    switch (lvalue.kind) {
      case 'name':
        return pathAt({ kind: 'variable', variable: lvalue.variable });
      case 'member':
        return extended(this.ofLvalue(lvalue.object), fieldSelectors([lvalue.field]));
      case 'dereference':
        return this.ofPointee(lvalue.operand);
      case 'index':
        return this.element(lvalue.base, lvalue.index);
      case 'selection':
        return this.ofLvalue(lvalue.chosen);
      default:
        return pathAt({ kind: 'value', value: lvalue });
    }
  }

  ofPointee(pointer: Expression): Path {
    if (pointer.kind === 'convert' && pointer.operand.type.kind === 'pointer') return this.ofPointee(pointer.operand);
    if (pointer.kind === 'address') return this.ofLvalue(pointer.operand);
    if (pointer.kind === 'decay') return extended(this.ofLvalue(pointer.operand), [{ kind: 'element', index: 0n }]);
    if (pointer.kind === 'binary' && pointer.operator === '+' && pointer.left.type.kind === 'pointer') {
      return this.element(pointer.left, pointer.right);
    }
    const isStored = pointer.kind === 'name' ? !isRegister(pointer.variable) : isPlace(pointer);
    if (isStored) return extended(this.ofLvalue(pointer), [LOAD]);
    const { referent, path, moved } = this.aliases.mustPointTo(pointer);
    if (moved) {
      const definition = pointer.kind === 'name' ? this.definitions.reaching(pointer) : undefined;
      return pathAt({ kind: 'value', value: definition ?? pointer, pointer });
    }
    return extended(this.ofReferent(referent, path.length === 0 ? pointer : undefined), fieldSelectors(path));
  }

  private ofReferent(referent: Referent, pointer: Expression | undefined): Path {
    if (referent.kind === 'variable') return pathAt(referent);
    if (referent.kind !== 'parameter') {
      const origin =
        referent.kind === 'result' ? referent.expression : referent.kind === 'allocation' ? referent.site : pointer;
      return pathAt({ kind: 'value', value: referent, pointer: origin });
    }
    return pathAt({ ...referent, position: this.fn.type.parameters.indexOf(referent.variable) });
  }

  private element(base: Expression, index: Expression): Path {
    const value = constantValue(index);
    if (value === 0n) return this.ofPointee(base);
    const start = base.kind === 'decay' ? this.ofLvalue(base.operand) : this.ofPointee(base);
    const definition = index.kind === 'name' ? this.definitions.reaching(index) : undefined;
    return extended(start, [{ kind: 'element', index: value ?? definition ?? index }]);
  }
}

function isPlace({ kind }: Expression): boolean {
  return kind === 'member' || kind === 'dereference' || kind === 'index';
}
