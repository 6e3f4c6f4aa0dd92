// `new`, `rnew` and `Name{...}` as C. Where it can, an allocation becomes the `malloc` and the stores that a C
// programmer would write. The others use the support header.
import { textOf } from '../rewrite/edits.js';
import type { Span, Token } from '../source/token.js';
import { pointerTo, unqualified } from '../types/build.js';
import { alignOf } from '../types/layout.js';
import { asWritten, isNullConstant, sameShape, withoutConversions } from '../types/query.js';
import type {
  Comprehension,
  CompoundLiteral,
  Expression,
  NewExpression,
  Statement,
  Variable,
  WrittenDeclarator,
} from '../types/tree.js';
import type { Type } from '../types/type.js';
import { walk } from '../types/walk.js';
import { standsInBlock, userOf, type Body } from './body.js';
import { erase, spell } from './c-types.js';
import type { Rewrite } from './rewrite.js';
import { closerOf, copyOf, freshName, outerSpan, separator, through, tokensIn, wordTokens } from './text.js';

const mallocAlignment = 16;

/** An allocation as it is written. */
interface Site {
  readonly node: NewExpression;
  readonly element: Type;
  readonly tokens: readonly Token[];
  readonly span: Span;
  /** The index of the first token after `new` or `rnew(...)`. */
  readonly valueAt: number;
}

/** The local variable that an allocation goes straight into, as the last thing that a statement does. */
interface Receiver {
  readonly variable: Variable;
  readonly statement: Statement;
  readonly span: Span;
}

function receiverOf(body: Body, { node, span: own, element }: Site): Receiver | undefined {
  const user = userOf(body, node);
  const statement = user?.kind === 'assign' ? body.parentOf(user) : user;
  let variable: Variable | undefined;
  if (user?.kind === 'assign' && user.target.kind === 'name') variable = user.target.variable;
  else if (user?.kind === 'declaration') {
    const last = user.variables.at(-1)!;
    if (last.initialiser?.kind !== 'list' && last.initialiser && asWritten(last.initialiser) === node)
      variable = last.variable;
  }
  if (!variable || (statement?.kind !== 'expression' && statement?.kind !== 'declaration')) return undefined;
  const type = erase(variable.type);
  const span = standsInBlock(body, statement) ? outerSpan(statement) : undefined;
  const endsWithIt = span?.file === own.file && tokensIn({ ...span, start: own.end }).length === 1;
  // Nothing else can see a local whose address is not taken, so it may be set before its object is complete.
  const isPrivate = variable.linkage === 'none' && variable.storage !== 'static' && !variable.addressTaken;
  let isMentioned = false;
  walk(node, (inner) => void (isMentioned ||= inner.kind === 'name' && inner.variable === variable));
  const fits = type.kind === 'pointer' && !type.to.isConst && sameShape(type.to, element);
  return endsWithIt && isPrivate && fits && !isMentioned ? { variable, statement, span } : undefined;
}

function declares({ unit }: Body, name: string): boolean {
  const isIt = ({ variable }: WrittenDeclarator): boolean => variable?.name === name;
  return unit.files.some(({ path }) => path.endsWith('/stdlib.h')) || unit.written.declarators.some(isIt);
}

function plainAllocation(out: Rewrite, body: Body, { element, span }: Site, zeroed: boolean): string {
  const isDeclared = declares(body, zeroed ? 'calloc' : 'malloc');
  if (!isDeclared) out.need('types', span);
  const call = !isDeclared ? 'cyc_calloc(1, ' : zeroed ? 'calloc(1, ' : 'malloc(';
  return `(${spell(pointerTo(element))})${call}sizeof(${spell(element)}))`;
}

/** `if (!p) ...` straight after the allocation. It was dead code behind `new`, but must come before the stores now. */
function nullTestAfter(body: Body, { statement, variable }: Receiver): Statement | undefined {
  const block = body.parentOf(statement);
  const next = block?.kind === 'block' ? block.statements[block.statements.indexOf(statement) + 1] : undefined;
  if (next?.kind !== 'if' || next.otherwise) return undefined;
  const test = asWritten(next.test);
  const isReceiver = (operand: Expression): boolean => {
    const e = withoutConversions(operand);
    return e.kind === 'name' && e.variable === variable;
  };
  if (test.kind === 'unary') return test.operator === '!' && isReceiver(test.operand) ? next : undefined;
  const sides = test.kind === 'binary' && test.operator === '==' ? [test.left, test.right] : [];
  return sides.some(isReceiver) && sides.some(isNullConstant) ? next : undefined;
}

/** `p = new T{.a = x, .b = y};` becomes `p = malloc(...); p->a = x; p->b = y;`. */
function unfold(out: Rewrite, body: Body, site: Site, { initialiser }: CompoundLiteral): boolean {
  const { tokens, element } = site;
  const receiver = receiverOf(body, site);
  const stores = initialiser.items.flatMap(({ path: [field, deeper], value }) => {
    if (!field || deeper || !('owner' in field) || !field.name || value.kind === 'list') return [];
    const isAssignable = field.type.kind !== 'array' && field.type.kind !== 'record' && !field.type.isConst;
    const span = isAssignable ? outerSpan(value) : undefined;
    const isHere = span?.file === site.span.file && span.start > site.span.start && span.end < site.span.end;
    return isHere ? [{ field, span, value }] : [];
  });
  const fields = element.kind === 'record' && element.record.keyword === 'struct' ? element.record.fields : undefined;
  const hasComment = /\/\*|\/\/|#/.test(textOf(site.span));
  if (!receiver || !fields || hasComment || stores.length < initialiser.items.length) return false;

  const isComplete = fields.every((field) => stores.some((store) => store.field === field));
  const test = nullTestAfter(body, receiver);
  if (test) {
    const end = outerSpan(test);
    const copies = stores.map(({ value, span }) => (out.isWrapped(span) ? undefined : copyOf(value)));
    if (!end || copies.includes(undefined)) return false;
    const lines = stores.map(({ field }, index) => `${receiver.variable.name}->${field.name} = ${copies[index]};`);
    out.replace(site.span, plainAllocation(out, body, site, !isComplete));
    out.wrap(end, 'stores', '', ['', ...lines].join(separator(test, end)));
    return true;
  }
  let from = site.span.start;
  let lead = plainAllocation(out, body, site, !isComplete);
  for (const { field, span } of stores) {
    const store = `${receiver.variable.name}->${field.name} = `;
    out.replace(
      { ...span, start: from, end: span.start },
      `${lead};${separator(receiver.statement, receiver.span)}${store}`,
    );
    [from, lead] = [span.end, ''];
  }
  out.replace({ ...site.span, start: from, end: tokens.at(-1)!.end }, lead);
  return true;
}

/** Replaces the tokens up to the value. `handle` gives the text around a region's handle, which stays in place. */
function replaceHead(out: Rewrite, site: Site, onHeap: string, handle: readonly [string, string], skipped = 0): void {
  const { tokens, valueAt, node } = site;
  const upTo = (first: Token): Span => ({ ...through(first, first), end: tokens[valueAt + skipped].start });
  if (!node.handle) return out.replace(upTo(tokens[0]), onHeap);
  out.replace(through(tokens[0], tokens[1]), handle[0]);
  out.replace(upTo(tokens[valueAt - 1]), handle[1]);
}

/** `new {for i < n : e}` needs a loop, and so a statement or GNU C's statement expression. */
function fillInLoop(out: Rewrite, body: Body, site: Site, { index, count }: Comprehension): void {
  const { tokens, element, node, span } = site;
  const countEnd = outerSpan(count)?.end;
  const colon = tokens.find(({ start, text }) => text === ':' && countEnd !== undefined && start >= countEnd);
  if (!colon) return out.refuse(span, 'this comprehension is put together from several macros');
  const [region, length, items] = ['region', 'length', 'items'].map((name) => freshName(`new_${name}`, node));
  const receiver = receiverOf(body, site);
  const asStatement = receiver && !receiver.variable.type.isConst;
  const open = asStatement ? `NULL;${separator(receiver.statement, receiver.span)}{ ` : '__extension__ ({ ';
  const counter = spell(unqualified(index.type));
  const counted = `${counter} ${length} = `;
  replaceHead(out, site, open + counted, [`${open}cyc_region *${region} = `, `; ${counted}`], 4);
  const allocation = `cyc_rcalloc(${node.handle ? region : 'NULL'}, ${length}, sizeof *${items})`;
  out.replace(
    { ...span, start: countEnd!, end: colon.end },
    `; ${spell(pointerTo(element), items)} = ${allocation}; ` +
      `for (${counter} ${index.name} = 0; ${index.name} < ${length}; ${index.name}++) ${items}[${index.name}] =`,
  );
  if (asStatement) out.replace(through(tokens.at(-1)!, receiver.span), `; ${receiver.variable.name} = ${items}; }`);
  else {
    out.replace(tokens.at(-1)!, `; ${items}; })`);
    out.warnUnportable(span, 'this comprehension becomes a statement expression, which is GNU C');
  }
  out.need('regions', span);
}

function isZero(value: Expression): boolean {
  const e = asWritten(value);
  return isNullConstant(e) || (e.kind === 'float' && e.value === 0);
}

export function translateNew(out: Rewrite, body: Body, node: NewExpression): void {
  const tokens = wordTokens(node);
  if (!tokens || !/^r?new$/.test(tokens[0].text) || node.type.kind !== 'pointer') {
    return out.refuse(node.first, 'this allocation is put together from several macros');
  }
  const span = through(tokens[0], tokens.at(-1)!);
  const element = unqualified(erase(node.type.to));
  const site = { node, element, tokens, span, valueAt: node.handle ? closerOf(tokens, 1) + 1 : 1 };
  const { value } = node;
  if (alignOf(element) > mallocAlignment)
    out.warnOfDifference(span, '`malloc` does not align memory as this type asks');
  if (value.kind === 'comprehension') return fillInLoop(out, body, site, value);

  const built = value.kind === 'list' ? undefined : asWritten(value);
  const constructor = built?.kind === 'compound' && !built.typeName ? built : undefined;
  const isEmpty = constructor ? constructor.initialiser.items.length === 0 : built !== undefined && isZero(built);
  // A block of bytes has a hidden terminator, which only the support header gives it.
  const isBytes = node.type.zeroterm;
  if (!node.handle && isEmpty && !isBytes) {
    return out.replace(span, plainAllocation(out, body, site, true));
  }
  if (!node.handle && constructor && unfold(out, body, site, constructor)) return;

  const spelled = spell(element);
  const type = /[([]/.test(spelled) ? `__typeof__(${spelled})` : spelled;
  if (type !== spelled) out.warnUnportable(span, 'this allocation names its type with `__typeof__`, which is GNU C');
  const isList = value.kind === 'list' && tokens[site.valueAt].text === '{';
  replaceHead(out, site, `CYC_NEW(${type}, `, ['CYC_RNEW(', `, ${type}, `], isList ? 1 : 0);
  if (isList) out.replace(tokens.at(-1)!, value.items.length === 0 ? '0)' : ')');
  else out.wrap(span, 'new', '', ')');
  out.need('new', span);
}

/** `Name{...}` is a compound literal, or just its braces where an initialiser may stand. */
export function translateConstructor(out: Rewrite, body: Body, node: CompoundLiteral): void {
  const tokens = wordTokens(node);
  const open = tokens?.findIndex(({ text }) => text === '{') ?? -1;
  if (!tokens || open < 0) return out.refuse(node.first, 'this constructor is put together from several macros');
  const user = userOf(body, node);
  const isInitialiser = node.first.text !== '(' && ['declaration', 'list', 'new'].includes(user?.kind ?? '');
  const type = isInitialiser ? '' : `(${spell(unqualified(erase(node.type)))})`;
  out.replace({ ...through(tokens[0], tokens[0]), end: tokens[open].start }, type);
  if (node.initialiser.items.length === 0) out.replace(tokens[open], '{0');
}
