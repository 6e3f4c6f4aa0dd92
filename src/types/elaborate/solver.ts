// Solves omitted type and integer arguments by unification, within one function or initialiser. It only ever adds
// solutions: where two types differ it moves on, and the checker finds the difference at the conversion.
import type { Token } from '../../source/token.js';
import { pointerTo, qualified, unknown, variableType, voidType } from '../build.js';
import { isSubkind } from '../query.js';
import { emptySubstitution, freeVariables, isType, mapTerm } from '../substitute.js';
import type { Substitution, Term, Type, TypeVariable, VariableType } from '../type.js';

/** What is left of `type` once the qualifiers of `pattern` are accounted for. */
function beyondQualifiers(type: Type, pattern: Type): Type {
  if (type.kind === 'array' && pattern.isConst) return { ...type, of: beyondQualifiers(type.of, pattern) };
  if (!(pattern.isConst && type.isConst) && !(pattern.isVolatile && type.isVolatile)) return type;
  return {
    ...type,
    isConst: type.isConst && !pattern.isConst,
    isVolatile: type.isVolatile && !pattern.isVolatile,
    alias: type.alias?.typedef.type.isConst ? undefined : type.alias,
  };
}

export class Solver {
  private readonly open = new Set<TypeVariable>();
  private readonly solutions = new Map<TypeVariable, Term>();
  /** Solutions to use if nothing better turns up. */
  private fallbacks: (readonly [Type, Type])[] = [];

  /** Whether any type may mention a placeholder. */
  get used(): boolean {
    return this.open.size > 0 || this.solutions.size > 0;
  }

  get hasOpen(): boolean {
    return this.open.size > 0;
  }

  /** A stand-in for a variable: a placeholder to solve here, or an unknown region or lock for the checker. */
  fresh(variable: TypeVariable, token: Token): Term {
    if (variable.kind === 'R' || variable.kind === 'L') return unknown(token);
    const placeholder: TypeVariable = { name: '', kind: variable.kind, sharable: false, binder: 'opened', token };
    this.open.add(placeholder);
    return variableType(placeholder);
  }

  freshFor(variables: readonly TypeVariable[], token: Token): Substitution {
    if (variables.length === 0) return emptySubstitution;
    const substitution = new Map<TypeVariable, Term>();
    for (const variable of variables) substitution.set(variable, this.fresh(variable, token));
    return substitution;
  }

  /** Whether the term is a placeholder with no solution yet. It must be resolved. */
  isOpen(term: Term): boolean {
    return term.kind === 'variable' && this.open.has(term.variable);
  }

  resolve<T extends Term>(term: T): T {
    if (this.solutions.size === 0) return term;
    return mapTerm(term, (part) => {
      if (part.kind !== 'variable') return undefined;
      const solution = this.solutions.get(part.variable);
      if (!solution) return undefined;
      const resolved = this.resolve(solution);
      this.solutions.set(part.variable, resolved);
      return isType(resolved) ? qualified(resolved, part) : resolved;
    });
  }

  private solve(placeholder: VariableType, term: Term): void {
    if (term.kind === 'unknown' || isType(placeholder) !== isType(term)) return;
    if (freeVariables(term).has(placeholder.variable)) return;
    this.open.delete(placeholder.variable);
    this.solutions.set(placeholder.variable, isType(term) ? beyondQualifiers(term, placeholder) : term);
  }

  unify(first: Term, second: Term): void {
    if (this.open.size > 0) this.match(this.resolve(first), this.resolve(second));
  }

  private unifyAll(first: readonly Term[], second: readonly Term[]): void {
    for (let index = 0; index < Math.min(first.length, second.length); index++) this.unify(first[index], second[index]);
  }

  private match(a: Term, b: Term): void {
    if (a === b) return;
    const openA = a.kind === 'variable' && this.open.has(a.variable) ? a : undefined;
    const openB = b.kind === 'variable' && this.open.has(b.variable) ? b : undefined;
    // Of two placeholders, the one with the narrower kind survives.
    if (openA && !(openB && isSubkind(openA.variable.kind, openB.variable.kind))) return this.solve(openA, b);
    if (openB) return this.solve(openB, a);
    if (a.kind === 'pointer' && b.kind === 'pointer') this.unifyAll([a.to, a.bound], [b.to, b.bound]);
    else if (a.kind === 'array' && b.kind === 'array') this.match(a.of, b.of);
    else if (a.kind === 'sizeof' && b.kind === 'sizeof') this.match(a.of, b.of);
    else if (a.kind === 'tag' && b.kind === 'tag') this.match(a.count, b.count);
    else if (a.kind === 'record' && b.kind === 'record' && a.record === b.record) this.unifyAll(a.args, b.args);
    else if (a.kind === 'function' && b.kind === 'function') {
      this.unifyAll(a.parameterTypes, b.parameterTypes);
      this.unify(a.result, b.result);
    }
  }

  suggest(placeholder: Type, solution: Type): void {
    this.fallbacks.push([placeholder, solution]);
  }

  /** For a use that cannot wait. */
  takeSuggestions(): void {
    for (const [placeholder, solution] of this.fallbacks) this.unify(placeholder, solution);
    this.fallbacks = [];
  }

  /** Gives every open placeholder its default. */
  close(dialect: boolean): void {
    this.takeSuggestions();
    for (const placeholder of this.open) {
      const { kind, token } = placeholder;
      const word = pointerTo(voidType, dialect ? { region: unknown(token) } : { form: 'raw' });
      this.solutions.set(placeholder, kind === 'I' ? unknown(token) : kind === 'A' || kind === 'Z' ? voidType : word);
    }
    this.open.clear();
  }

  reset(): void {
    this.open.clear();
    this.solutions.clear();
  }
}
