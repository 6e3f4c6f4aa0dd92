// `region`, `sync` and `@unsafe` blocks as C. A region is released and a lock let go wherever control leaves its
// scope: at the end, and before each jump out. A jump that a macro spells cannot be edited for one use, so such a
// scope falls back on GNU C's `cleanup` attribute.
import { indentOf, lineEndNear, lineStart } from '../rewrite/edits.js';
import { inMacroBody } from '../source/spelling.js';
import type { Span } from '../source/token.js';
import { unqualified } from '../types/build.js';
import { constantValue } from '../types/constant.js';
import { asWritten, isNullConstant } from '../types/query.js';
import type { Block, Expression, Statement, Variable } from '../types/tree.js';
import { walk, type TreeNode } from '../types/walk.js';
import { standsInBlock, type Body } from './body.js';
import { erase, spell } from './c-types.js';
import type { Rewrite } from './rewrite.js';
import { endOutdent, gap, startOutdent } from './spacing.js';
import { closerOf, copyOf, freshName, innerSpan, outerSpan, separator, through, tokensIn } from './text.js';

type Scope = Statement & { readonly kind: 'region' | 'sync' };
type Sync = Scope & { readonly kind: 'sync' };

function isJump(node: TreeNode | undefined): node is Statement {
  return ['return', 'break', 'continue', 'goto'].includes(node?.kind ?? '');
}

/** The scopes around a node, innermost first, as far as the first node that `stops`. */
function scopesAround(body: Body, node: TreeNode, stops: (node: TreeNode) => boolean = () => false): Scope[] {
  const parent = body.parentOf(node);
  if (!parent || stops(parent)) return [];
  const earlier =
    parent.kind === 'block' ? parent.statements.slice(0, parent.statements.indexOf(node as Statement)) : [];
  const here = [parent, ...earlier].filter((each) => each.kind === (each === parent ? 'sync' : 'region')) as Scope[];
  return [...here.reverse(), ...scopesAround(body, parent, stops)];
}

function scopesLeft(body: Body, jump: Statement): Scope[] {
  if (jump.kind === 'goto') {
    const label = body.nodes.find((node) => node.kind === 'label' && node.label === jump.label);
    const kept = label ? scopesAround(body, label) : [];
    return scopesAround(body, jump).filter((scope) => !kept.includes(scope));
  }
  const targets = jump.kind === 'return' ? [] : ['for', 'while', 'do', ...(jump.kind === 'break' ? ['switch'] : [])];
  return scopesAround(body, jump, ({ kind }) => targets.includes(kind));
}

function isPrivate({ storage, addressTaken }: Variable): boolean {
  return (storage === 'automatic' || storage === 'parameter') && !addressTaken;
}

/** Whether the value is the same after a region is released or a lock let go. */
function isSettled(value: Expression): boolean {
  const e = asWritten(value);
  if (e.kind === 'binary') return isSettled(e.left) && isSettled(e.right);
  return e.kind === 'name' ? isPrivate(e.variable) : isNullConstant(e) || constantValue(e) !== undefined;
}

/** The lock's text, if it names the same lock wherever the scope is left. */
function steadyLock({ lock, body }: Sync): string | undefined {
  let root = asWritten(lock);
  const isAddress = root.kind === 'address';
  if (root.kind === 'address') root = root.operand;
  while (isAddress && root.kind === 'member') root = root.object;
  const isLoaded = !isAddress || root.kind === 'dereference';
  if (root.kind === 'dereference') root = root.operand;
  if (root.kind !== 'name' || (isLoaded && !isPrivate(root.variable))) return undefined;
  const { variable } = root;
  let steady = true;
  walk(body, (node) => {
    const target = node.kind === 'assign' ? node.target : node.kind === 'increment' ? node.operand : undefined;
    const hides = node.kind === 'declaration' && node.variables.some((each) => each.variable.name === variable.name);
    steady &&= !hides && !(target?.kind === 'name' && target.variable === variable);
  });
  return steady ? copyOf(lock) : undefined;
}

function declaresNothing({ statements }: Block): boolean {
  return statements.every(({ kind }) => kind !== 'declaration' && kind !== 'let' && kind !== 'region');
}

/** Puts `enter` and `leave` in place of a block's braces, and takes its lines back to the indentation of `head`. */
function unbrace(out: Rewrite, head: Span, block: Block, enter: string, leave: string): void {
  const first = block.statements[0] && outerSpan(block.statements[0]);
  const [outer, inner] = [indentOf(head), first && indentOf(first)];
  const isDeeper = outer !== undefined && inner?.startsWith(outer) && indentOf(block.last) !== undefined;
  const indent = isDeeper && !inMacroBody(block.last) ? inner!.slice(outer.length) : '';
  // The closing brace is on the last line that is taken back, and has no indentation to spare.
  out.replace(head, (enter || gap) + startOutdent(indent));
  out.replace(
    isDeeper ? { ...through(block.last, block.last), start: block.last.start - outer.length } : block.last,
    endOutdent + (isDeeper ? outer : '') + (leave || gap),
  );
}

export function translateUnsafeBlock(out: Rewrite, body: Body, block: Block): void {
  const span = innerSpan(block);
  const [only, second] = block.statements;
  const isSingle = !second && (only?.kind === 'expression' || isJump(only));
  const parent = body.parentOf(block)?.kind;
  if (!span || parent === 'function' || parent === 'statement-expression' || parent === 'sync') return;
  const open = tokensIn(span)[2];
  const isNeedless = isSingle || (only !== undefined && standsInBlock(body, block) && declaresNothing(block));
  if (isNeedless && open?.text === '{' && block.last.end === span.end) unbrace(out, through(span, open), block, '', '');
}

/** Gives the statement that lets the lock go, or nothing where an attribute does that. */
function translateSync(out: Rewrite, body: Body, node: Sync, byAttribute: boolean): string {
  const span = innerSpan(node);
  const tokens = span ? tokensIn(span) : [];
  const close = tokens[closerOf(tokens, 1)];
  if (!span || tokens[0].text !== 'sync' || !close) {
    out.refuse(node.first, 'this `sync` is put together from several macros');
    return '';
  }
  const isMutex = node.lock.type.kind !== 'lock';
  const [take, give] = isMutex ? ['pthread_mutex_lock', 'pthread_mutex_unlock'] : ['cyc_acquire', 'cyc_let_go'];
  if (!isMutex || byAttribute) out.need('locks', span);
  const lock = byAttribute ? undefined : steadyLock(node);
  const inner = node.body;
  const endsInJump = isJump(inner.kind === 'block' ? inner.statements.at(-1) : inner);
  const between = separator(node, span);
  if (lock === undefined) {
    const depth = scopesAround(body, node).length;
    const held = freshName(depth > 0 ? `held_${depth}` : 'held', body.root);
    const attribute = byAttribute ? ` __attribute__((cleanup(cyc_leave_${isMutex ? 'mutex' : 'lock'})))` : '';
    const leave = byAttribute ? '' : `${give}(${held});`;
    out.replace(through(tokens[0], tokens[1]), `${isMutex ? 'pthread_mutex_t' : 'cyc_lock'} *${held}${attribute} = `);
    out.replace(close, `; ${take}(${held});`);
    out.wrap(span, 'sync', '{ ', leave && !endsInJump ? ` ${leave} }` : ' }');
    return leave;
  }
  const [enter, leave] = [`${take}(${lock});`, `${give}(${lock});`];
  if (!standsInBlock(body, node)) out.wrap(span, 'sync', '{ ', ' }');
  const next = tokens[tokens.indexOf(close) + 1];
  if (inner.kind === 'block' && next.text === '{' && inner.last.end === span.end && declaresNothing(inner)) {
    unbrace(out, through(span, next), inner, enter, endsInJump ? '' : leave);
  } else {
    out.replace({ ...span, end: next.start }, enter + between);
    if (!endsInJump) out.wrap(span, 'unlock', '', between + leave);
  }
  return leave;
}

function translateRegion(out: Rewrite, body: Body, node: Scope & { kind: 'region' }, byAttribute: boolean): string {
  const span = innerSpan(node);
  if (!span) {
    out.refuse(node.first, 'this `region` is put together from several macros');
    return '';
  }
  const attribute = byAttribute ? ' __attribute__((cleanup(cyc_leave_region)))' : '';
  // An array of one, so that its name is the handle.
  out.replace(span, `cyc_region ${node.handle.name}[1]${attribute} = {{0}};`);
  out.need('regions', span);
  const block = body.parentOf(node);
  if (byAttribute || block?.kind !== 'block') return '';
  const leave = `cyc_release(${node.handle.name});`;
  if (isJump(block.statements.at(-1))) return leave;
  const { file, start } = block.last;
  const indent = indentOf(block.last) === undefined ? undefined : indentOf(span);
  if (indent === undefined) out.wrap(block.last, leave, `${leave} `);
  else {
    const line = { ...through(block.last, block.last), start: lineStart(file.text, start) };
    out.wrap(line, leave, indent + leave + lineEndNear(file.text, start));
  }
  return leave;
}

function leaveBefore(out: Rewrite, body: Body, jump: Statement, leaves: readonly string[]): void {
  const span = outerSpan(jump)!;
  const value = jump.kind === 'return' && jump.value && !isSettled(jump.value) ? jump.value : undefined;
  const inBlock = standsInBlock(body, jump) || body.parentOf(jump)?.kind === 'sync';
  if (!value || body.root.kind !== 'function') {
    const between = inBlock ? separator(jump, span) : ' ';
    return out.wrap(span, 'leave', (inBlock ? '' : '{ ') + leaves.join(between) + between, inBlock ? '' : ' }');
  }
  const type = unqualified(erase(body.root.type.result));
  const result = type.kind === 'void' ? '' : freshName('result', body.root);
  const isComma = asWritten(value).kind === 'binary' && tokensIn(span).some(({ text }) => text === ',');
  out.replace(jump.first, result ? `{ ${spell(type, result)} =` : '{');
  if (isComma) out.wrap(outerSpan(value)!, 'comma', '(', ')');
  out.wrap(span, 'leave', '', ` ${leaves.join(' ')} return${result && ` ${result}`}; }`);
}

export function translateScopes(out: Rewrite, body: Body): void {
  const scopes = body.nodes.filter((node): node is Scope => node.kind === 'region' || node.kind === 'sync');
  if (scopes.length === 0) return;
  const exits = body.nodes.filter(isJump).map((jump) => ({ jump, left: scopesLeft(body, jump) }));
  const isEditable = (jump: Statement): boolean => !inMacroBody(jump.first) && outerSpan(jump) !== undefined;
  const leaves = new Map<Scope, string>();
  for (const scope of scopes) {
    const block = body.parentOf(scope);
    const hasEnd =
      scope.kind === 'sync' || (block?.kind === 'block' && standsInBlock(body, scope) && !inMacroBody(block.last));
    const byAttribute = !hasEnd || exits.some(({ jump, left }) => left.includes(scope) && !isEditable(jump));
    if (byAttribute)
      out.warnUnportable(scope.first, 'a macro leaves this scope, so it needs the `cleanup` attribute of GNU C');
    const translated =
      scope.kind === 'sync'
        ? translateSync(out, body, scope, byAttribute)
        : translateRegion(out, body, scope, byAttribute);
    leaves.set(scope, translated);
  }
  for (const { jump, left } of exits) {
    const statements = left.flatMap((scope) => leaves.get(scope) || []);
    if (statements.length > 0) leaveBefore(out, body, jump, statements);
  }
}
