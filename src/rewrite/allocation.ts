// Turns `malloc` into `new` or `calloc`, so that fresh memory never holds an unset pointer.
import { inMacroBody, spelledSpan } from '../source/spelling.js';
import type { Edit, Span } from '../source/token.js';
import { asWritten, calledName, isZeroable, sameShape, withoutConversions } from '../types/query.js';
import type { CallExpression, Expression, Statement, Variable } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { insertBefore, replace, textOf } from './edits.js';
import { foldStores } from './fold.js';

export interface AllocationSite {
  readonly call: CallExpression;
  /** The call with the casts around it. */
  readonly whole: Expression;
  readonly element: Type;
  readonly holdsPointers: boolean;
  /** The local that receives it, and the statements after that. */
  readonly receiver?: { readonly variable: Variable; readonly rest: readonly Statement[] };
  /** Whether `new` means the keyword here. */
  readonly mayConstruct: boolean;
}

/** The name that `new Name{...}` can use. */
function constructorName(type: Type, size: Expression): string | undefined {
  if (type.kind !== 'record' || type.record.keyword !== 'struct' || type.record.existentials.length > 0)
    return undefined;
  const written = size.kind === 'sizeof' && size.typeName?.type.alias;
  return (written || type.alias)?.typedef.name ?? type.record.tag;
}

function zeroOf(type: Type): string | undefined {
  if (type.kind === 'pointer') return 'NULL';
  return type.kind === 'integer' ? '0' : type.kind === 'float' && !type.complex ? '0.0' : undefined;
}

/** The cast and the call, without parentheses around both. */
function plainSpan({ call, whole }: AllocationSite): Span | undefined {
  const first = whole.kind === 'convert' && whole.cast ? whole.cast.open : call.callee.first;
  const direct = whole === call || (whole.kind === 'convert' && whole.operand === call && call.last === call.close);
  const span = direct && !inMacroBody(first) ? spelledSpan(first, call.close) : undefined;
  return span && !/\/\*|\/\/|#/.test(textOf(span)) ? span : undefined;
}

function construct(site: AllocationSite, size: Expression): Edit[] | undefined {
  const { element, receiver, mayConstruct, holdsPointers } = site;
  const span = plainSpan(site);
  if (!span || !mayConstruct || size.kind !== 'sizeof' || !sameShape(size.of, element) || !isZeroable(element))
    return undefined;
  const name = constructorName(element, size);
  if (!name) {
    // `new 0` takes its type from where it goes, which only a plain store shows.
    const zero = receiver && !holdsPointers && zeroOf(element);
    return zero ? [replace(span, `new ${zero}`)] : undefined;
  }
  const folded = receiver ? foldStores(receiver.variable, receiver.rest, span) : { fields: [], edits: [] };
  return [replace(span, `new ${name}{${folded.fields.join(', ')}}`), ...folded.edits];
}

/** `malloc(n * size)` becomes `calloc(n, size)`, which also catches overflow. */
function zeroed({ call }: AllocationSite, size: Expression): Edit[] {
  const opening = spelledSpan(call.callee.first, call.open);
  if (!opening) return [];
  const name = replace(opening, `calloc${/\s*\($/.exec(textOf(opening))?.[0] ?? '('}`);
  if (size.kind === 'binary' && size.operator === '*' && size.first === size.left.first) {
    const [left, right] = [size.left, size.right].map(({ first, last }) => spelledSpan(first, last));
    const between = left && right && left.file === opening.file && { ...left, start: left.end, end: right.start };
    if (
      between &&
      left.start >= opening.end &&
      inMacroBody(call.open) === inMacroBody(size.first) &&
      /^\s*\*\s*$/.test(textOf(between))
    ) {
      return [name, replace(between, `,${/\s*\n\s*/.exec(textOf(between))?.[0].replace(/^[ \t]+/, '') ?? ' '}`)];
    }
  }
  return [name, insertBefore({ ...opening, start: opening.end }, '1, ')];
}

/** `constructs` tells that the result is never null. */
export function rewriteAllocation(site: AllocationSite): { edits: Edit[]; constructs: boolean } {
  const { call, element, holdsPointers } = site;
  if (calledName(call)?.library?.intrinsic !== 'malloc') return { edits: [], constructs: false };
  const size = withoutConversions(call.args[0]);
  const edits = construct(site, size);
  if (edits) return { edits, constructs: true };
  const rewrites = holdsPointers && isZeroable(element) && element.kind !== 'variable';
  const single = element.kind === 'variable' && element.variable.kind === 'N';
  return { edits: rewrites || single ? zeroed(site, asWritten(call.args[0])) : [], constructs: false };
}
