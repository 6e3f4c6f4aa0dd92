// The lengths of variable-length arrays. Each runs once, where src/types/evaluated.ts says, into a variable of ours.
// The type and every check then use that variable, however the program's own variables change.
import { lengthsIn, lengthsOf, lengthsOfVariable } from '../types/evaluated.js';
import { sizeOf } from '../types/layout.js';
import { isVariableLength } from '../types/query.js';
import type { Expression, FunctionDefinition, Variable, WrittenDeclarator } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { isExpression, walk } from '../types/walk.js';
import { commaList } from './code.js';
import type { Lowering } from './context.js';
import { hasEffects } from './effects.js';
import type { Code } from './emitter.js';
import { value } from './expressions.js';

/** A length with effects is in `@unsafe` code, and the compiler has run it already. */
function lengthsOfParameter({ type }: Variable): Expression[] {
  return lengthsIn(type).filter((length) => !hasEffects(length));
}

/** Gives each length in the function its variable, and returns their declarations. */
export function nameLengths(lowering: Lowering, fn: FunctionDefinition): Code {
  const { lengths, patches } = lowering;
  let declarations = '';
  const name = (length: Expression): void => {
    lengths.set(length, lowering.freshName());
    declarations += `cyc_offset ${lengths.get(length)} = 0; `;
  };
  const replace = (length: Expression): void => {
    if (lengths.has(length)) return;
    name(length);
    patches.add(length, (original) => lengths.get(length) ?? original());
  };
  fn.type.parameters.flatMap(lengthsOfParameter).forEach(name);
  walk(fn.body, (node) => {
    if (node.kind === 'declaration') {
      for (const { type } of node.typedefs) lengthsIn(type).forEach(replace);
      for (const { variable } of node.variables) lengthsOfVariable(variable).forEach(replace);
    } else if (node.kind === 'sizeof' || node.kind === 'alignof') {
      if (node.typeName) lengthsIn(node.of).forEach(replace);
    } else if (isExpression(node)) lengthsOf(node).forEach(replace);
  });
  return declarations;
}

/** The size of the type, by steps that fail if it overflows. */
function checkedSize(lowering: Lowering, type: Type, at: Code): Code {
  if (type.kind !== 'array' || !isVariableLength(type)) return String(sizeOf(type) ?? 1);
  return `cyc_array_size(${lowering.types.length(type) ?? 0}, ${checkedSize(lowering, type.of, at)}, ${at})`;
}

/** Runs some lengths of a type, and checks the sizes that they give. Empty if there are none. */
function run(lowering: Lowering, type: Type, wanted: readonly Expression[]): Code {
  const { lengths } = lowering;
  const steps = wanted.flatMap((length) => {
    const kept = lengths.get(length);
    if (!kept) return [];
    lengths.delete(length);
    const code = `${kept} = (cyc_offset)${value(lowering, length)}`;
    lengths.set(length, kept);
    return [code];
  });
  if (steps.length === 0) return '';
  let isOutermost = true;
  for (let level = type; level.kind === 'array' || level.kind === 'pointer';) {
    if (isOutermost && isVariableLength(level)) steps.push(checkedSize(lowering, level, lowering.where(wanted[0])));
    isOutermost = level.kind === 'pointer';
    level = level.kind === 'array' ? level.of : level.to;
  }
  return commaList(steps);
}

function asDeclaration(lowering: Lowering, code: Code): Code {
  return code && `cyc_size ${lowering.freshName()} = (${code}); `;
}

export function runParameterLengths(lowering: Lowering, parameter: Variable): Code {
  return asDeclaration(lowering, run(lowering, parameter.type, lengthsOfParameter(parameter)));
}

/** What must run just before a declarator, as a declaration. Lengths in the specifiers go with the first. */
export function lengthsBefore(
  lowering: Lowering,
  written: WrittenDeclarator,
  isFirst: boolean,
): (() => Code) | undefined {
  const { patches, lengths } = lowering;
  const { context, type, declarator, specifiers } = written;
  if (context !== 'declaration' || !declarator) return undefined;
  const isOwn = (length: Expression): boolean =>
    patches.contains(declarator, length.first) || (isFirst && patches.contains(specifiers, length.first));
  const own = lengthsIn(type).filter((length) => lengths.has(length) && isOwn(length));
  return own.length > 0 ? () => asDeclaration(lowering, run(lowering, type, own)) : undefined;
}

/** The code of a cast, literal or `sizeof`, after the lengths in its type name have run. */
export function afterLengths(lowering: Lowering, node: Expression, code: Code): Code {
  const own = lengthsOf(node).filter((length) => lowering.patches.contains(node, length.first));
  const before = own.length > 0 && run(lowering, node.kind === 'sizeof' ? node.of : node.type, own);
  return before ? `(${before}, ${code})` : code;
}
