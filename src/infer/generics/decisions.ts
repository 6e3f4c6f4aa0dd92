import type { Body } from '../../ir/instructions.js';
import { Partition } from '../../util/partition.js';
import type { Hiding } from './packing.js';
import type { Clash } from './unifier.js';
import type { Web } from './webs.js';

/**
 * What earlier rounds have learnt. Each round solves the program afresh under these. They only grow, apart from one
 * restart for each existential struct, so the rounds end.
 *
 * A spelling is named by the place of its star, or by the place of a struct or typedef name and one of its slots.
 */
export class Decisions {
  /** Spellings that stay `void *`, with the clash that made them so. */
  readonly opaque = new Map<string, Clash | undefined>();
  /** Slots that are no parameter, but one type for the whole program. */
  readonly pinned = new Set<string>();
  /** Slots that are one parameter. */
  readonly merged = new Partition<string>();
  /** Spellings of `const void *` that become a type variable, whose instances carry the `const`. */
  readonly unqualified = new Set<string>();
  /** Spellings that stay `void *` because the checker has rejected their declaration. */
  readonly frozen = new Set<string>();
  /** Structs, by id, that hide their type, with how each is built and opened. */
  readonly existential = new Map<number, Hiding>();

  /** Bodies in which two types met, with the webs into which their reused locals are split. */
  readonly webs = new Map<Body, readonly Web[]>();
  /** Structs that cannot hide their type. */
  readonly transparent = new Set<number>();

  isOpaque(spelling: string): boolean {
    return this.opaque.has(spelling) || this.frozen.has(spelling);
  }

  /** Returns whether any was new. */
  keepOpaque(spellings: Iterable<readonly [string, Clash | undefined]>): boolean {
    const before = this.opaque.size;
    for (const [spelling, clash] of spellings) if (!this.opaque.has(spelling)) this.opaque.set(spelling, clash);
    return this.opaque.size > before;
  }

  hide(key: number, hiding: Hiding): void {
    this.existential.set(key, hiding);
    this.restart();
  }

  /** Returns whether any of them was existential. */
  reveal(keys: Iterable<number>): boolean {
    const hidden = [...keys].filter((key) => this.existential.delete(key));
    for (const key of hidden) this.transparent.add(key);
    if (hidden.length > 0) this.restart();
    return hidden.length > 0;
  }

  /** Clashes and pins may have come from what has now been changed. */
  private restart(): void {
    this.opaque.clear();
    this.pinned.clear();
  }
}
