// Writes `new`, `calloc` and the sizes that an allocator promises.
import type { Change } from '../ir/annotations.js';
import { inMacroBody, spelledSpan, spellings } from '../source/spelling.js';
import type { Edit, Span } from '../source/token.js';
import { asWritten } from '../types/query.js';
import type { CallExpression, Node, Statement } from '../types/tree.js';
import { indentOf, insertAfter, insertBefore, lineStart, replace, textOf } from './edits.js';
import { between, contains, isPlain, writtenSpan } from './layout.js';
import type { Speller } from './speller.js';

const MAX_LINE = 100;

type Construction = Extract<Change, { kind: 'construct' }>;

/** The text that `new` would replace, if nothing in it would be lost. */
export function constructionSpan({ first, last }: Node): Span | undefined {
  const span = inMacroBody(first) ? undefined : spelledSpan(first, last);
  return span && !/\/\*|\/\/|#/.test(textOf(span)) ? span : undefined;
}

/** The statement's line, if it has the line to itself and follows `previous` with no comment or directive between. */
function ownLine({ first, last }: Statement, previous: number): Span | undefined {
  const { file } = first;
  if (!isPlain(first, last) || indentOf(first) === undefined) return undefined;
  const ending = /^[ \t]*\r?\n/.exec(file.text.slice(last.end, last.end + 80));
  if (!ending || /\/[*/]|#/.test(file.text.slice(previous, last.end))) return undefined;
  return { file, start: lineStart(file.text, first.start), end: last.end + ending[0].length };
}

/** The first of the stores, as many as go on the allocation's line. `skipped` stands between them and it. */
export function storesThatFit(
  node: Node,
  skipped: Statement | undefined,
  stores: Construction['stores'],
): Construction['stores'] {
  const { file, start, end } = constructionSpan(node)!;
  if (skipped && (!isPlain(skipped.last) || file.text.slice(end, skipped.last.end).includes('#'))) return [];
  let [width, previous] = [start - lineStart(file.text, start) + 20, skipped?.last.end ?? end];
  const stop = stores.findIndex(({ statement, fields, value }) => {
    const [line, span] = [statement.first.file === file && ownLine(statement, previous), writtenSpan(value)];
    if (!line || !span || /[\r\n]/.test(textOf(span))) return true;
    for (const { name } of fields) width += `.${name} = ${textOf(span)}, `.length;
    previous = line.end;
    return width > MAX_LINE;
  });
  return stop < 0 ? stores : stores.slice(0, stop);
}

export function constructEdits(speller: Speller, { node, element, name, stores, handle }: Construction): Edit[] {
  const word = handle ? `rnew(${handle})` : 'new';
  const span = constructionSpan(node)!;
  if (name === undefined) return [replace(span, `${word} ${element.kind === 'float' ? '0.0' : '0'}`)];
  const items = stores.flatMap(({ fields, value }) =>
    fields.map((field) => `.${speller.name(field.name)} = ${speller.copy(writtenSpan(value)!)}`),
  );
  const lines = stores.map(({ statement }) => replace(ownLine(statement, statement.first.start)!, ''));
  return [replace(span, `${word} ${speller.name(name)}{${items.join(', ')}}`), ...lines];
}

/** The text `malloc(`, where the size that follows can take a second argument without meeting a macro's commas. */
export function mallocSpan({ callee, open }: CallExpression): Span | undefined {
  return spelledSpan(callee.first, open);
}

/** `malloc(n * size)` becomes `calloc(n, size)`, which also catches overflow. */
export function callocEdits(call: CallExpression, handle?: string): Edit[] {
  const [opening, size] = [mallocSpan(call)!, asWritten(call.args[0])];
  const start = `calloc${/\s*\($/.exec(textOf(opening))?.[0] ?? '('}`;
  const name = replace(opening, handle ? `r${start}${handle}, ` : start);
  const closing = spelledSpan(call.callee.first, call.close);
  if (size.kind === 'binary' && size.operator === '*' && size.first === size.left.first && closing) {
    const [left, right] = [size.left, size.right].map(({ first, last }) =>
      spellings(first, last).find((span) => contains(closing, span)),
    );
    const gap = left && right && between(left, right);
    if (gap && /^\s*\*\s*$/.test(textOf(gap))) {
      return [name, replace(gap, `,${/\s*\n\s*/.exec(textOf(gap))?.[0].replace(/^[ \t]+/, '') ?? ' '}`)];
    }
  }
  return [name, insertAfter(opening, '1, ')];
}

export function allocationSizeEdits({
  declaration,
  sizes,
  isFresh,
}: Extract<Change, { kind: 'allocation-size' }>): Edit[] {
  // A program with its own allocator often defines `malloc` as a macro.
  const attribute = `__attribute__((${isFresh ? '__malloc__, ' : ''}alloc_size(${sizes.map((index) => index + 1).join(', ')})))`;
  const last = 'owner' in declaration ? declaration.last : declaration.declarator.last;
  const span = spellings(declaration.specifiers.first, last).at(-1);
  if (!span) return [];
  const hasBody = declaration.type.kind === 'function' && 'defines' in declaration && declaration.defines;
  return [hasBody ? insertBefore(span, `${attribute} `) : insertAfter(span, ` ${attribute}`)];
}
