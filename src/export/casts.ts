// Writes the casts that C needs once type variables are `void *`, and that the dialect's implicit conversions spared.
//
// Each expression has the type that the dialect gave it and the type that C will give it, which comes from the erased
// declarations. A cast goes where the two differ and the use depends on which.
import { useSite } from '../source/spelling.js';
import type { SourceFile } from '../source/token.js';
import { isArithmetic } from '../types/arithmetic.js';
import { longType, pointerTo, unqualified } from '../types/build.js';
import { asWritten, isNullConstant } from '../types/query.js';
import type { Expression, InitialiserList } from '../types/tree.js';
import type { FunctionType, Type } from '../types/type.js';
import { forEachChild, isExpression, type TreeNode } from '../types/walk.js';
import type { Body } from './body.js';
import { converts, erase, hidesType, spell } from './c-types.js';
import type { Rewrite } from './rewrite.js';
import { outerSpan } from './text.js';

function pointee(type: Type): Type {
  return type.kind === 'pointer' ? type.to : type;
}

function calleeOf(callee: Expression): FunctionType | undefined {
  const type = pointee(typeInUse(callee));
  return type.kind === 'function' ? type : undefined;
}

/** The type that C gives the expression as it is written. */
function typeInC(e: Expression): Type {
  switch (e.kind) {
    case 'name':
      return erase(e.variable.type);
    case 'string':
      return e.type.kind === 'array' ? { ...e.type, of: unqualified(e.type.of) } : e.type;
    case 'member':
      return erase(e.field.type);
    case 'call':
      return calleeOf(e.callee)?.result ?? erase(e.type);
    case 'dereference':
      return pointee(typeInUse(e.operand));
    case 'index':
      return e.base.type.kind === 'pointer' ? pointee(typeInUse(e.base)) : e.type;
    case 'address':
      return pointerTo(typeInC(e.operand));
    case 'decay': {
      const type = typeInC(e.operand);
      return pointerTo(type.kind === 'array' ? type.of : type);
    }
    case 'assign':
      return e.operator ? typeInUse(e.target) : typeInC(e.target);
    case 'increment':
      return typeInUse(e.operand);
    case 'binary':
      if (e.type.kind !== 'pointer') return erase(e.type);
      return typeInUse(e.operator === ',' || e.left.type.kind !== 'pointer' ? e.right : e.left);
    default:
      return erase(e.type);
  }
}

/** Whether C sees a `void *` where the dialect knew more. */
function isHidden(e: Expression): boolean {
  if (e.type.kind !== 'pointer' && e.type.kind !== 'integer') return false;
  const known = erase(e.type);
  return pointee(known).kind !== 'void' && hidesType(typeInC(e));
}

/** The type after any cast that a use of the value calls for. */
function typeInUse(e: Expression): Type {
  const type = typeInC(e);
  return hidesType(type) ? erase(e.type) : type;
}

function isPostfixOperand(e: Expression, parent: TreeNode): boolean {
  return ['index', 'call', 'dereference'].includes(parent.kind) && parent.first === e.first;
}

function cast(out: Rewrite, e: Expression, types: string, postfix = false): void {
  const span = outerSpan(e);
  if (!span) return;
  const loose = ['binary', 'conditional', 'assign'].includes(e.kind);
  out.wrap(span, 'cast', `${postfix ? '(' : ''}${types}${loose ? '(' : ''}`, (loose ? ')' : '') + (postfix ? ')' : ''));
  if (types.includes('cyc_word')) out.need('types', span);
}

function reveal(out: Rewrite, e: Expression, postfix = false): void {
  const type = spell(unqualified(erase(e.type)));
  cast(out, e, e.type.kind === 'integer' ? `(${type})(cyc_word)` : `(${type})`, postfix);
}

function warnOfWords(out: Rewrite, e: Expression, from: Type, to: Type): void {
  const differ = (a: Type, b: Type | undefined): boolean => a.kind === 'integer' && b !== undefined && hidesType(b);
  if (differ(from, to)) {
    out.warnUnportable(e.first, 'generic code reads this integer as a `void *`: build with -fno-strict-aliasing');
  } else if (from.kind === 'function' && to.kind === 'function') {
    const others = [to.result, ...to.parameterTypes];
    if (![from.result, ...from.parameterTypes].some((part, index) => differ(part, others[index]))) return;
    out.warnUnportable(e.first, 'generic code calls this function with `void *` in place of its integers');
  }
}

/** Makes a value fit a place that has the type `wanted` in C. */
function fit(out: Rewrite, value: Expression, wanted: Type, castsVoid: boolean): void {
  const e = asWritten(value);
  const given = typeInC(e);
  if (wanted.kind !== 'pointer') {
    if (isHidden(e) && e.type.kind === 'integer') reveal(out, e);
  } else if (given.kind !== 'pointer') {
    if (hidesType(wanted) && isArithmetic(given) && !isNullConstant(e)) cast(out, e, '(void *)(cyc_word)');
  } else if (!converts(given.to, wanted.to) && !isNullConstant(e)) {
    cast(out, e, `(${spell(unqualified(wanted))})`);
    warnOfWords(out, e, given.to, wanted.to);
  } else if (castsVoid && hidesType(given) && wanted.to.kind !== 'void')
    cast(out, e, `(${spell(unqualified(wanted))})`);
}

function itemsOf(list: InitialiserList): [Expression, Type][] {
  return list.items.flatMap(({ path, value }): [Expression, Type][] => {
    let type = erase(list.type);
    for (const step of path) type = 'owner' in step ? erase(step.type) : type.kind === 'array' ? type.of : type;
    return value.kind === 'list' ? [] : [[value, type]];
  });
}

/** The children whose values are stored somewhere, each with the C type of that place. */
function storesOf(node: TreeNode, { root }: Body): [Expression, Type][] {
  switch (node.kind) {
    case 'call': {
      const callee = calleeOf(node.callee);
      const wanted = callee?.prototyped ? callee.parameterTypes : [];
      return node.args.slice(0, wanted.length).map((argument, index) => [argument, wanted[index]]);
    }
    case 'assign':
      return node.operator ? [] : [[node.value, typeInC(node.target)]];
    case 'declaration':
      return node.variables.flatMap(({ variable, initialiser }): [Expression, Type][] =>
        initialiser && initialiser.kind !== 'list' ? [[initialiser, erase(variable.type)]] : [],
      );
    case 'return':
      return node.value && root.kind === 'function' ? [[node.value, erase(root.type.result)]] : [];
    case 'list':
      return itemsOf(node);
    case 'new':
      return isExpression(node.value) ? [[node.value, pointee(erase(node.type))]] : [];
    default:
      return [];
  }
}

/** Whether the parent cares what a pointer points to. */
function needsPointee(parent: TreeNode): boolean {
  if (parent.kind === 'binary') return parent.operator === '+' || parent.operator === '-';
  return ['dereference', 'index', 'call', 'conditional'].includes(parent.kind);
}

function fitOperand(out: Rewrite, child: Expression, parent: TreeNode): void {
  const e = asWritten(child);
  if (!isHidden(e)) return;
  const isTarget = parent.kind === 'assign' && parent.target === child;
  if (parent.kind === 'increment' || (isTarget && parent.operator)) {
    const type = e.type.kind === 'integer' ? '(cyc_word *)' : `(${spell(pointerTo(erase(e.type)))})`;
    cast(out, e, `*${type}&`, true);
  } else if (e.type.kind === 'integer') {
    if (!isTarget && !['address', 'expression', 'sizeof'].includes(parent.kind)) reveal(out, e);
  } else if (needsPointee(parent)) reveal(out, e, isPostfixOperand(e, parent));
}

/** The files that cast every `void *` before they use it. They may be built as C++, or with -Wc++-compat. */
export function filesThatCastVoid(bodies: readonly Body[]): Set<SourceFile> {
  const [casting, lax] = [new Set<SourceFile>(), new Set<SourceFile>()];
  for (const { root, nodes } of bodies) {
    for (const node of nodes) {
      if (node.kind !== 'convert' || node.type.kind !== 'pointer' || isNullConstant(node)) continue;
      const [from, to] = [typeInC(node.operand), erase(node.type)];
      if (from.kind !== 'pointer' || from.to.kind !== 'void' || hidesType(from) || pointee(to).kind === 'void')
        continue;
      if (node.operand.kind === 'call') (node.cast ? casting : lax).add(useSite(root.last).file);
    }
  }
  return new Set([...casting].filter((file) => !lax.has(file)));
}

export function addCasts(out: Rewrite, body: Body, castsVoid: boolean): void {
  for (const node of body.nodes) {
    if (node.kind === 'convert' && !node.cast) continue;
    const stores = new Map(storesOf(node, body));
    forEachChild(node, (child) => {
      if (!isExpression(child)) return;
      const wanted = stores.get(child);
      if (wanted) fit(out, child, wanted, castsVoid);
      else fitOperand(out, child, node);
    });
  }
}

/** The text that reads a field of generic type, `access`, as a value of type `known`. */
export function revealed(access: string, declared: Type, known: Type): string {
  const [given, wanted] = [erase(declared), unqualified(erase(known))];
  if (given.kind !== 'pointer') return access;
  if (wanted.kind !== 'pointer') return `(${spell(wanted)})(${spell(longType)})${access}`;
  return converts(given.to, wanted.to) ? access : `(${spell(wanted)})${access}`;
}
