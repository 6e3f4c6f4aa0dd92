// Questions about types as C sees them, before any pointer has a form.
import type { Program } from '../../types/program.js';
import { isCharacter } from '../../types/query.js';
import { isType } from '../../types/substitute.js';
import type { FunctionType, Type, TypeVariable } from '../../types/type.js';

/** `void` and the character types: what C code uses for memory of any type. */
export function isUntyped(type: Type): boolean {
  return type.kind === 'void' || isCharacter(type);
}

export function isNumbers(type: Type): boolean {
  return type.kind === 'array' ? isNumbers(type.of) : type.kind === 'integer' || type.kind === 'float';
}

/**
 * Whether two pointees could be given the same dialect type. Their own qualifiers and all pointer forms are ignored;
 * `const` further down is not, and neither is a missing prototype. For functions, the first is the one stored.
 */
export function alike(program: Program, first: Type, second: Type): boolean {
  const paired = new Map<TypeVariable, TypeVariable | undefined>();

  function functions(a: FunctionType, b: FunctionType): boolean {
    for (const variable of a.quantified) paired.set(variable, undefined);
    return (
      a.variadic === b.variadic &&
      a.parameterTypes.length === b.parameterTypes.length &&
      same(a.result, b.result) &&
      a.parameterTypes.every((type, index) => (a === first ? accepts : same)(type, b.parameterTypes[index]))
    );
  }

  /** A function may take more than the pointer that holds it asks: `const` data, or any word as a `void *`. */
  function accepts(parameter: Type, argument: Type): boolean {
    if (parameter.kind !== 'pointer') return same(parameter, argument);
    if (parameter.to.kind === 'void' && argument.kind === 'variable') return true;
    if (argument.kind !== 'pointer' || (argument.to.isConst && !parameter.to.isConst)) return false;
    return parameter.to.kind === 'void' ? argument.to.kind !== 'function' : same(parameter.to, argument.to);
  }

  function same(a: Type, b: Type): boolean {
    if (a === b) return true;
    switch (a.kind) {
      case 'integer':
        return b.kind === a.kind && a.name === b.name && a.unsigned === b.unsigned;
      case 'float':
        return b.kind === a.kind && a.name === b.name && a.complex === b.complex;
      case 'pointer':
        return b.kind === a.kind && !a.to.isConst === !b.to.isConst && same(a.to, b.to);
      case 'array':
        return b.kind === a.kind && (a.length ?? b.length) === (b.length ?? a.length) && same(a.of, b.of);
      case 'function':
        return b.kind === a.kind && functions(a, b);
      case 'record':
        return (
          b.kind === a.kind &&
          program.canonical(a.record) === program.canonical(b.record) &&
          a.args.every((term, i) => !isType(term) || !b.args[i] || !isType(b.args[i]) || sameArgument(term, b.args[i]))
        );
      case 'variable':
        if (b.kind !== a.kind) return false;
        if (paired.has(a.variable) && !paired.get(a.variable)) paired.set(a.variable, b.variable);
        return (paired.get(a.variable) ?? a.variable) === b.variable;
      case 'opaque':
        return b.kind === a.kind && a.spelling === b.spelling;
      default:
        return b.kind === a.kind;
    }
  }

  function sameArgument(a: Type, b: Type): boolean {
    return (a.kind === 'variable' && 'RIL'.includes(a.variable.kind)) || same(a, b);
  }

  return same(first, second);
}
