// A jump may not skip the start of something that the code after it relies on.
import type { Diagnostic } from '../source/token.js';
import type { Node } from '../types/tree.js';
import { encloses, type Scope } from './scope.js';
import { spanOf } from '../types/wording.js';

const guarded: Partial<Record<Scope['kind'], string>> = {
  region: 'a `region`',
  let: 'a `let`',
  sync: 'a `sync`',
  array: 'a variable-length array',
  expression: 'a statement expression',
};

interface Jump {
  readonly at: Node;
  readonly from: Scope;
  readonly to: string | Scope;
  readonly unsafe: boolean;
}

function skippedOpening({ at, from }: Jump, to: Scope): Diagnostic | undefined {
  for (let scope: Scope | undefined = to; scope && !encloses(scope, from); scope = scope.parent) {
    const what = guarded[scope.kind];
    if (!what) continue;
    return {
      code: scope.kind === 'sync' ? 'lock/jump-into-sync' : 'region/jump-into-scope',
      at: spanOf(at),
      message: `this jumps into the scope of ${what} without running it`,
      hint: 'put it in a block of its own that ends before the label, or move it before the jump',
      related: [{ at: spanOf(scope.opener), message: 'the scope starts here' }],
    };
  }
  return undefined;
}

/** Such an array has its block's region, yet a jump back over its declaration releases it before the block ends. */
function releasedArray({ at, from, unsafe }: Jump, to: Scope): Diagnostic | undefined {
  let array: Scope | undefined;
  for (let scope: Scope | undefined = from; scope && !encloses(scope, to); scope = scope.parent) {
    if (scope.kind === 'array') array = scope;
    else if (scope.kind === 'block') array = undefined;
  }
  if (!array || unsafe) return undefined;
  return {
    code: 'region/jump-into-scope',
    at: spanOf(at),
    message: 'this jump releases a variable-length array while pointers to it may remain',
    hint: 'put the array in a block of its own that starts after the label',
    related: [{ at: spanOf(array.opener), message: 'the array is declared here' }],
  };
}

type Part = 'loop' | 'switch' | 'expression';

export class Jumps {
  /** The scopes of the enclosing `switch` statements. */
  readonly switches: Scope[] = [];
  private readonly labels = new Map<string, Scope[]>();
  private readonly jumps: Jump[] = [];
  private readonly parts: Part[] = [];

  /** Judges a part of a loop or `switch`: its body, or an `expression` that runs on each turn. */
  within(part: Part, judge: () => void): void {
    this.parts.push(part);
    judge();
    this.parts.pop();
  }

  /** Compilers disagree on which loop such a jump leaves, and a comprehension would be left half filled. */
  leavesExpression(kind: 'break' | 'continue'): boolean {
    return this.parts.findLast((part) => kind === 'break' || part !== 'switch') === 'expression';
  }

  label(name: string, scope: Scope): void {
    this.labels.set(name, [...(this.labels.get(name) ?? []), scope]);
  }

  add(jump: Jump): void {
    this.jumps.push(jump);
  }

  errors(): Diagnostic[] {
    return this.jumps.flatMap((jump) => {
      // `__label__` lets one name label several places: the jump is judged by the one that suits it.
      const targets = typeof jump.to === 'string' ? (this.labels.get(jump.to) ?? []) : [jump.to];
      const faults = targets.map((to) => skippedOpening(jump, to) ?? releasedArray(jump, to));
      return faults.every((fault) => fault !== undefined) ? faults.slice(0, 1) : [];
    });
  }
}
