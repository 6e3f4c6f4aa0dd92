import type { Node } from '../types/tree.js';
import type { TypeVariable } from '../types/type.js';

/** A stretch of a function body. A `region`, a `let` or a variable-length array opens one for the rest of its block. */
export interface Scope {
  readonly kind: 'block' | 'statement' | 'region' | 'let' | 'sync' | 'array' | 'expression';
  readonly parent: Scope | undefined;
  readonly opener: Node;
  /** The shortest-lived region that is alive here. */
  readonly region: TypeVariable;
  /** Scopes are numbered as they open, so that a scope's descendants lie between `first` and `last`. */
  readonly first: number;
  last: number;
}

export function encloses(outer: Scope, inner: Scope): boolean {
  return outer.first <= inner.first && inner.first <= outer.last;
}

/** The scopes of one function, built as its body is walked. */
export class Scopes {
  current: Scope | undefined;
  private opened = 0;
  private readonly binders = new Map<TypeVariable, Scope>();

  open(kind: Scope['kind'], opener: Node, region = this.current?.region): void {
    if (!region) return;
    const isNew = region !== this.current?.region;
    this.current = { kind, parent: this.current, opener, region, first: this.opened++, last: Infinity };
    if (isNew) this.bind([region]);
  }

  /** Closes every scope that was opened since `outer` was current. */
  closeTo(outer: Scope | undefined): void {
    while (this.current && this.current !== outer) {
      this.current.last = this.opened - 1;
      this.current = this.current.parent;
    }
  }

  /** Opens the block that C implies around a statement with no braces, on meeting the first object that lives in it. */
  adopt(opener: Node, region: TypeVariable | undefined): void {
    if (region && !this.binders.has(region)) this.open('statement', opener, region);
  }

  bind(variables: readonly TypeVariable[]): void {
    if (!this.current) return;
    for (const variable of variables) this.binders.set(variable, this.current);
  }

  binderOf(variable: TypeVariable): Scope | undefined {
    return this.binders.get(variable);
  }

  isVisible(variable: TypeVariable, from: Scope): boolean {
    const binder = this.binders.get(variable);
    return binder !== undefined && encloses(binder, from);
  }
}
