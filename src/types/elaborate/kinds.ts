// Infers the kinds that the source leaves out, from the positions in which each variable stands.
import type { Token } from '../../source/token.js';
import { isSubkind, isTypeKind } from '../query.js';
import type { Kind, TypeVariable } from '../type.js';

interface Inference {
  /** What the positions so far demand. Absent before the first. */
  required: Kind | undefined;
  readonly listeners: (() => void)[];
}

function sameSort(a: Kind, b: Kind): boolean {
  return a === b || (isTypeKind(a) && isTypeKind(b));
}

function meet(a: Kind, b: Kind): Kind {
  return isSubkind(a, b) ? a : isSubkind(b, a) ? b : 'N';
}

export class Kinds {
  /** The variables whose kind may still change. */
  private readonly inferred = new Map<TypeVariable, Inference>();

  create(name: string, binder: TypeVariable['binder'], token: Token): TypeVariable {
    const variable: TypeVariable = { name, kind: 'B', sharable: false, binder, token };
    this.inferred.set(variable, { required: undefined, listeners: [] });
    return variable;
  }

  isFixed(variable: TypeVariable): boolean {
    return !this.inferred.has(variable);
  }

  /** Whether nothing says yet if the variable is a type, a region, an integer or a lock. */
  isUndecided(variable: TypeVariable): boolean {
    const inference = this.inferred.get(variable);
    return inference !== undefined && inference.required === undefined;
  }

  onChange(variable: TypeVariable, listener: () => void): void {
    this.inferred.get(variable)?.listeners.push(listener);
  }

  freeze(variable: TypeVariable): void {
    this.inferred.delete(variable);
  }

  /** A written kind. False if it contradicts what is known. */
  fix(variable: TypeVariable, kind: Kind, sharable: boolean): boolean {
    const inference = this.inferred.get(variable);
    if (!inference) return variable.kind === kind;
    if (inference.required && !sameSort(inference.required, kind)) return false;
    this.inferred.delete(variable);
    variable.kind = kind;
    variable.sharable = sharable;
    for (const listener of inference.listeners) listener();
    return true;
  }

  /** A position that demands `kind`. False if the variable is of another sort; narrower kinds are the checker's. */
  require(variable: TypeVariable, kind: Kind): boolean {
    const inference = this.inferred.get(variable);
    if (!inference) return sameSort(variable.kind, kind);
    const before = inference.required;
    if (before && !sameSort(before, kind)) return false;
    const required = before ? meet(before, kind) : kind;
    if (required === before) return true;
    inference.required = required;
    // A typedef only passes its parameters on, so it need not be narrower than what it abbreviates.
    variable.kind = isTypeKind(required) && variable.binder !== 'typedef' ? meet(required, 'B') : required;
    for (const listener of inference.listeners) listener();
    return true;
  }

  /** `argument` is given for `parameter`, whose own kind may be learnt only later. */
  pass(argument: TypeVariable, parameter: TypeVariable): boolean {
    const down = (): boolean => this.isUndecided(parameter) || this.require(argument, parameter.kind);
    const up = (): void => {
      if (this.isUndecided(parameter) && !this.isUndecided(argument)) this.require(parameter, argument.kind);
    };
    this.onChange(parameter, down);
    if (this.isUndecided(parameter)) this.onChange(argument, up);
    up();
    return down();
  }

  /** Two spellings of one parameter: a kind written on either is the kind of both. */
  identify(first: TypeVariable, second: TypeVariable): boolean {
    const copy = (from: TypeVariable, to: TypeVariable): boolean => {
      if (this.isFixed(from) && !this.isFixed(to)) return this.fix(to, from.kind, from.sharable);
      return this.isUndecided(from) || this.require(to, from.kind);
    };
    this.onChange(first, () => copy(first, second));
    this.onChange(second, () => copy(second, first));
    return copy(first, second) && copy(second, first);
  }
}
