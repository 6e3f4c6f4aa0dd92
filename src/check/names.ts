// Lock names and compile-time integers have no subtyping, so their unknowns are solved by unification.
import { nonlock } from '../types/build.js';
import type { Variable } from '../types/tree.js';
import type { Count, LockName, Unknown } from '../types/type.js';

type Name = LockName | Count;

function sameBase(a: Variable | undefined, b: Variable | undefined): boolean {
  return a === b || (a !== undefined && b !== undefined && a.redeclarations.includes(b));
}

export function sameName(a: Name, b: Name): boolean {
  if (a.kind === 'variable' && b.kind === 'variable') return a.variable === b.variable;
  if (a.kind === 'constant' && b.kind === 'constant') return a.value === b.value;
  if (a.kind === 'mutex' && b.kind === 'mutex') return sameBase(a.base, b.base) && a.path.join() === b.path.join();
  return a === b || (a.kind === 'nonlock' && b.kind === 'nonlock');
}

export class Names {
  private readonly solved = new Map<Unknown, Name>();

  /** Makes the two names equal, if they can be. */
  unify(a: Name, b: Name): boolean {
    if (a === b) return true;
    const [left, right] = [this.find(a), this.find(b)];
    if (sameName(left, right)) return true;
    if (right.kind === 'unknown') this.solved.set(right, left);
    else if (left.kind === 'unknown') this.solved.set(left, right);
    else return false;
    return true;
  }

  /** An unknown that nothing constrains is `nonlock`. */
  readonly lock = (name: LockName): LockName => {
    const found = this.find(name);
    return found.kind === 'mutex' || (found.kind === 'variable' && found.variable.kind === 'L') ? found : nonlock;
  };

  readonly count = (count: Count): Count => {
    const found = this.find(count);
    return found.kind === 'nonlock' || found.kind === 'mutex' ? count : found;
  };

  find(name: Name): Name {
    const chain: Unknown[] = [];
    let found = name;
    while (found.kind === 'unknown') {
      const next = this.solved.get(found);
      if (!next) break;
      chain.push(found);
      found = next;
    }
    for (const unknown of chain) this.solved.set(unknown, found);
    return found;
  }
}
