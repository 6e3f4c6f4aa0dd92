// Inactive code inside a function was not analysed, yet other flags may compile it. Where it plainly does what safe
// code may not, the function is marked, so that those builds keep working.
import { lexFile } from '../../cparse/lex.js';
import { skippedEverywhere } from '../../cparse/skipped.js';
import { entryOf } from '../../ir/query.js';
import type { Span, Token } from '../../source/token.js';
import type { FunctionDefinition } from '../../types/tree.js';
import { walk } from '../../types/walk.js';
import type { Constraints } from './constraints.js';
import type { Hazard, Pointer } from './graph.js';
import type { Solution } from './solve.js';

const NEVER_BUILT = /^\s*#\s*(if|elif|ifdef)\b(\s*0\b|[^!|\n]*\b(__cplusplus|_?WIN(32|64)|_MSC_VER|_*MSDOS_*|_*VMS)\b)/;

function isNeverBuilt({ file: { text }, start }: Span): boolean {
  const condition = text
    .slice(Math.max(0, start - 2000), start)
    .match(/^[ \t]*#\s*(if|el).*/gm)
    ?.at(-1);
  return NEVER_BUILT.test(condition ?? '');
}

function localPointers(c: Constraints, fn: FunctionDefinition): Map<string, Pointer | undefined> {
  const variables = [...fn.type.parameters];
  walk(
    fn,
    (node) => void (node.kind === 'declaration' && variables.push(...node.variables.map((each) => each.variable))),
  );
  return new Map(variables.map(({ name, type }) => [name, c.shapes.find(type)]));
}

function riskyToken(
  tokens: readonly Token[],
  locals: ReadonlyMap<string, Pointer | undefined>,
  { raw, bounds }: Solution,
): Token | undefined {
  return tokens.find((token, index) => {
    const [before, next, after] = [-1, 1, 2].map((offset) => tokens[index + offset]?.text ?? '');
    if (token.text === '*') {
      const declares = /^\w+$/.test(before) && /^\w+$/.test(next) && after === '=';
      return declares || next === ')';
    }
    const pointer = before === '.' || before === '->' ? undefined : locals.get(token.text);
    if (!pointer) return /^_*asm_*$|^malloc$/.test(token.text);
    const moves = ['[', '++', '--', '+=', '-=', '+'].includes(next) || before === '++' || before === '--';
    return raw.has(pointer) || (moves && !bounds.fat.has(pointer));
  });
}

export function inactiveHazards(c: Constraints, solution: Solution): Hazard[] {
  const skipped = skippedEverywhere(c.program.units);
  return c.program.functions.flatMap((fn) => {
    const { first, last } = fn.body;
    const inside = (span: Span): boolean => span.start > first.start && span.end <= last.start;
    const spans =
      first.file === last.file ? skipped.get(last.file)?.filter((span) => inside(span) && !isNeverBuilt(span)) : [];
    if (!spans?.length) return [];
    const tokens = lexFile(last.file).filter(({ start }) =>
      spans.some((span) => span.start <= start && start < span.end),
    );
    const at = riskyToken(tokens, localPointers(c, fn), solution);
    const message = `this inactive code would not pass the checker, so \`${fn.variable.name}\` is \`@unsafe\``;
    return at
      ? [{ cause: { code: 'input/not-analysed', at, message }, position: entryOf(c.context.ir.bodyOf(fn)) }]
      : [];
  });
}
