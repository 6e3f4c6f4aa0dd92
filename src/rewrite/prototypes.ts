// Writes the prototypes and array lengths that old C leaves out.
import type { Change } from '../ir/annotations.js';
import { isAdded, siteId } from '../ir/ids.js';
import { spelledSpan } from '../source/spelling.js';
import type { Edit, Span } from '../source/token.js';
import type { FunctionDefinition, Variable } from '../types/tree.js';
import type { FunctionType, PointerType, Type } from '../types/type.js';
import { heapBounds } from './binders.js';
import { indentOf, insertBefore, lineEndNear, replace, textOf } from './edits.js';
import { isPlain, withLeadingComment, writtenSpan } from './layout.js';
import { handleParameter } from './refinements.js';
import { joinPrinted, type Speller } from './speller.js';

export function parameterList({ type }: Variable): Span | undefined {
  const parentheses = type.kind === 'function' && !type.alias ? type.parentheses : undefined;
  return parentheses && spelledSpan(parentheses.open, parentheses.close);
}

/** From the opening parenthesis to the last declaration of a parameter, where all of that can be replaced. */
export function oldStyleSpan(fn: FunctionDefinition): Span | undefined {
  const [list, last] = [parameterList(fn.variable), fn.oldStyle?.at(-1)?.last];
  if (!list || (last && (last.expansion || last.file !== list.file))) return undefined;
  const span = { ...list, end: last?.end ?? list.end };
  return textOf(span).includes('#') ? undefined : span;
}

/** The pointer that points straight at what the specifiers name. */
function innermostPointer(type: Type, found?: PointerType): PointerType | undefined {
  if (type.alias) return found;
  if (type.kind === 'pointer') return innermostPointer(type.to, type);
  return type.kind === 'array'
    ? innermostPointer(type.of, found)
    : type.kind === 'function'
      ? innermostPointer(type.result)
      : found;
}

/** The parameter as its author spelled it, macros included, or else as its type prints. */
function spellParameter(speller: Speller, parameter: Variable, fn: FunctionDefinition): string {
  const { specifiers, declarator, name, type } = parameter;
  const printed = speller.print(type, speller.name(name));
  const declared =
    !fn.oldStyle || fn.oldStyle.some(({ variables }) => variables.some(({ variable }) => variable === parameter));
  const [shared, own] = [specifiers, declarator].map(writtenSpan);
  if (!declared || specifiers.empty || !shared || !own || shared.end > own.start) return joinPrinted(printed);
  let base = speller.copy(shared);
  if (isAdded(specifiers)) {
    // Other parameters shared these specifiers, so no edit to them was made.
    const star = innermostPointer(type)?.site;
    if (speller.table.respellings.has(siteId(specifiers)) || /[<@]/.test(printed.base)) return joinPrinted(printed);
    if (star && printed.isConst && !/\bconst\b/.test(base)) base = `const ${base}`;
  }
  return `${base}${specifiers.implicitInt ? ' int' : ''} ${speller.copy(own)}`.replace(/\s+/g, ' ');
}

function spellParameters(speller: Speller, fn: FunctionDefinition): string {
  const parameters = fn.type.parameters.map((parameter) => spellParameter(speller, parameter, fn));
  const handles = speller.table.changesOf('take-handle').filter((each) => each.fn === fn);
  return (
    [...handles.map(handleParameter), ...parameters, ...(fn.type.variadic ? ['...'] : [])].join(', ') +
    keptInHeap(speller, fn.type)
  );
}

function keptInHeap({ table }: Speller, type: FunctionType): string {
  const kept = table.changesOf('keep-in-heap').find((each) => each.type.parentheses!.close === type.parentheses?.close);
  return kept ? ` : ${heapBounds(kept.variables)}` : '';
}

export function definitionEdits(speller: Speller, fn: FunctionDefinition): Edit[] {
  const old = oldStyleSpan(fn)!;
  const comments = textOf(old).match(/\/\*[^]*?\*\/|\/\/.*/g) ?? [];
  const newline = lineEndNear(old.file.text, old.start);
  const kept =
    comments.map((comment) => newline + comment).join('') + (comments.at(-1)?.startsWith('//') ? newline : '');
  return [replace(old, `(${spellParameters(speller, fn)})${kept}`)];
}

export function declarationEdits(speller: Speller, variable: Variable, fn: FunctionDefinition): Edit[] {
  return [replace(parameterList(variable)!, `(${spellParameters(speller, fn)})`)];
}

export function resultEdits({ declarator }: Variable): Edit[] {
  const span = writtenSpan({ first: declarator.first, last: declarator.first });
  return span ? [insertBefore(span, 'int ')] : [];
}

/** Above the caller, and above the comment that introduces it. */
export function newDeclarationEdits(
  speller: Speller,
  { variable, fn, before }: Extract<Change, { kind: 'declare-function' }>,
): Edit[] {
  const { result } = variable.type as FunctionType;
  const head = speller.declare(result, `${speller.name(variable.name)}(${spellParameters(speller, fn)})`);
  const text = `${variable.linkage === 'internal' ? 'static ' : ''}${head};`;
  const span = writtenSpan({ first: before.first, last: before.first })!;
  if (indentOf(span) === undefined) return [insertBefore(span, `${text} `)];
  return [insertBefore(withLeadingComment(span), text + lineEndNear(span.file.text, span.start))];
}

/** The place inside the empty brackets of `name[]`. */
export function lengthSpan({ token, declarator }: Variable): Span | undefined {
  const span = isPlain(token) ? writtenSpan({ first: token, last: declarator.last }) : undefined;
  const brackets = span && /^\w+\s*\[\s*\]/.exec(textOf(span));
  return brackets
    ? { ...span, start: span.start + brackets[0].length - 1, end: span.start + brackets[0].length - 1 }
    : undefined;
}
