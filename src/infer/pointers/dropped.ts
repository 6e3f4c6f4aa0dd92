// Macro arguments that this configuration throws away, as `NDEBUG` does with those of `assert`. Another configuration
// compiles them, so the pointers that they follow count as followed. They have no tree, so this goes by names.
import { lexFile, lineEnd, startsDirective } from '../../cparse/lex.js';
import { skippedEverywhere } from '../../cparse/skipped.js';
import type { Body, Position } from '../../ir/instructions.js';
import { entryOf, localsOf } from '../../ir/query.js';
import { across, contains, firstAtOrAfter } from '../../rewrite/layout.js';
import { useSite } from '../../source/spelling.js';
import type { SourceFile, Span, Token } from '../../source/token.js';
import type { Program } from '../../types/program.js';
import type { Node } from '../../types/tree.js';
import { groupBy, memoised } from '../../util/collections.js';
import type { Constraints } from './constraints.js';

/** For each file, a flag at the offset of every name that reached the parser. */
function namesCompiled({ units }: Program): Map<SourceFile, Uint8Array> {
  const compiled = new Map<SourceFile, Uint8Array>();
  let [file, flags]: [SourceFile | undefined, Uint8Array] = [undefined, new Uint8Array()];
  for (const { tokens } of units) {
    for (const token of tokens) {
      if (token.file.system) continue;
      if (token.file !== file)
        flags = memoised(compiled, (file = token.file), () => new Uint8Array(token.file.text.length));
      flags[token.start] = 1;
    }
  }
  return compiled;
}

function extentOf({ first, last }: Node): Span {
  return across(useSite(first), useSite(last));
}

/** The innermost statement around the token that has an instruction. */
function positionOf(body: Body, token: Token): Position {
  let best = entryOf(body);
  for (const { position } of body.instructions) {
    const { statement } = position;
    if (!statement || position === best || position.inExpression || !contains(extentOf(statement), token)) continue;
    if (!best.statement || !contains(extentOf(statement), extentOf(best.statement))) best = position;
  }
  return best;
}

export function followDroppedArguments(c: Constraints): void {
  const { ir, editable } = c.context;
  const compiled = namesCompiled(c.program);
  const skipped = skippedEverywhere(c.program.units);
  const records = new Set(c.program.units.flatMap((unit) => unit.records));
  const fields = groupBy(
    [...records].flatMap((record) => record.fields ?? []),
    ({ name }) => name,
  );
  const globals = groupBy(
    ir.globals.map(({ entity }) => entity.declarations[0]),
    ({ name }) => name,
  );

  for (const body of ir.bodies) {
    if (!body.fn?.dialect) continue;
    const { file, start, end } = extentOf(body.fn.body);
    const flags = compiled.get(file);
    if (!flags || !editable(file)) continue;
    const tokens = lexFile(file);
    const text = (index: number): string => tokens[index]?.text ?? '';
    let isInCall = false;
    for (let index = firstAtOrAfter(tokens, start); tokens[index]?.start < end; index++) {
      const token = tokens[index];
      if (startsDirective(token)) index = lineEnd(tokens, index) - 1;
      else if (flags[token.start]) isInCall = false;
      else if (token.kind === 'identifier' && !skipped.get(file)?.some((span) => contains(span, token))) {
        const [before, after] = [text(index - 1), text(index + 1)];
        isInCall ||= after === '(' && globals.has(token.text);
        if (!isInCall && before !== '*' && after !== '->' && after !== '[') continue;
        const locals = localsOf(body).filter(({ name }) => name === token.text);
        const isField = before === '->' || before === '.';
        const named = isField ? fields.get(token.text) : locals.length > 0 ? locals : globals.get(token.text);
        const pointers = new Set((named ?? []).flatMap(({ type }) => c.shapes.find(type) ?? []));
        for (const pointer of pointers) {
          c.graph.accesses.push({ pointer, position: positionOf(body, token) });
          if (after === '[' && pointers.size === 1) pointer.needsBounds ??= token;
        }
      }
    }
  }
}
