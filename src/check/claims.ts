// What one unit believes of a function or object that it shares with others. `check` compares these across the units
// that it reads, and `cc` across the objects that it links.
import { attributesOf, saysNoReturn } from '../flow/calls.js';
import { PLEDGE_VERBS } from '../flow/locks/declared.js';
import type { Token } from '../source/token.js';
import { calledName, holdsSafePointer } from '../types/query.js';
import type { Expression, TranslationUnit, Variable } from '../types/tree.js';
import type { LockName, Type } from '../types/type.js';
import { type TreeNode, walk } from '../types/walk.js';
import { quote, spanOf } from '../types/wording.js';
import { Agreement, type Difference, type Linkage, type Strictness } from './agreement.js';

/** The most that a unit does with a name. Only safe code reads or writes it: unsafe code answers for itself. */
export type Use = 'none' | 'unsafe' | 'read' | 'write';

export interface Claim {
  readonly name: string;
  readonly type: Type;
  readonly lock: LockName | undefined;
  readonly dialect: boolean;
  readonly defines: boolean;
  readonly use: Use;
  readonly noReturn: boolean;
  /** The attributes that callers rely on and the body is held to, by name. */
  readonly pledges: Readonly<Record<string, string>>;
}

export interface Disagreement extends Difference {
  readonly strictness: Strictness;
}

const USES: readonly Use[] = ['none', 'unsafe', 'read', 'write'];

export function isInDialect({ token }: Variable): boolean {
  return spanOf(token).file.dialect;
}

export function isComplete({ type, defines }: Variable): boolean {
  return type.kind !== 'function' || type.prototyped || defines;
}

/** The declaration by which a unit uses the thing. */
export function governing(declarations: readonly Variable[]): Variable {
  const complete = declarations.filter(isComplete);
  return complete.find(isInDialect) ?? complete.at(0) ?? declarations.find(isInDialect) ?? declarations[0];
}

/** The variable that a place is a part of. */
function holderOf(place: Expression): Expression {
  for (;;) {
    const pointer = place.kind === 'index' ? place.base : place.kind === 'dereference' ? place.operand : undefined;
    if (place.kind === 'member' && !place.arrow) place = place.object;
    else if (pointer?.kind === 'decay') place = pointer.operand;
    else return place;
  }
}

function onlyReads(user: TreeNode | undefined): boolean {
  if (user?.kind === 'call') return calledName(user)?.library?.intrinsic === 'printf';
  if (user?.kind === 'convert') return user.type.kind !== 'pointer' || user.type.to.isConst === true;
  return user?.kind === 'index' || user?.kind === 'dereference';
}

/** The place that a node may write, now or through the address that it takes. */
function writtenBy(node: TreeNode, parent: TreeNode | undefined): Expression | undefined {
  if (node.kind === 'assign') return node.target;
  const takesAddress = (node.kind === 'address' || node.kind === 'decay') && !onlyReads(parent);
  return node.kind === 'increment' || takesAddress ? node.operand : undefined;
}

/** How the unit uses each name with external linkage, by the name's list of declarations. */
export function usesOf({ declarations, written }: TranslationUnit): Map<readonly Variable[], Use> {
  const uses = new Map<readonly Variable[], Use>();
  const note = (name: Expression, use: Use): void => {
    if (name.kind !== 'name' || name.variable.linkage !== 'external') return;
    const { redeclarations } = name.variable;
    if (USES.indexOf(use) > USES.indexOf(uses.get(redeclarations) ?? 'none')) uses.set(redeclarations, use);
  };
  const visit = (root: TreeNode, isSafe: boolean): void =>
    walk(root, (node, parent) => {
      if (isSafe && (node.kind === 'block' || node.kind === 'function') && node.unsafe) {
        visit(node, false);
        return false;
      }
      if (node.kind === 'name') note(node, isSafe ? 'read' : 'unsafe');
      const place = isSafe && writtenBy(node, parent);
      if (place) note(holderOf(place), 'write');
      return true;
    });
  for (const root of [...declarations, ...written.detached])
    if (root.kind !== 'other') visit(root, spanOf(root.last).file.dialect);
  return uses;
}

/** A function's attributes of this name, with its parameters named by position. */
function pledged({ redeclarations }: Variable, verb: string): string {
  const spelled = redeclarations.flatMap(({ attributes, type }) => {
    if (type.kind !== 'function') return [];
    const neutral = ({ text }: Token, index: number): string => {
      const position = index === 0 ? type.parameters.findIndex(({ name }) => name === text) : -1;
      return position < 0 ? text : `#${position}`;
    };
    const named = [...attributes, ...type.attributes].filter(({ name }) => name === verb);
    return named.flatMap(({ args }) => args.map((tokens) => tokens.map(neutral).join(' ')));
  });
  return [...new Set(spelled)].sort().join();
}

/** `variable` is the unit's governing declaration. Finding the use takes a walk, so it waits until it is wanted. */
export function claimOf(variable: Variable, findUse: () => Use): Claim {
  const { name, type, lock, redeclarations } = variable;
  const pledges = ['initializes', ...PLEDGE_VERBS].map((verb) => [verb, pledged(variable, verb)] as const);
  return {
    ...{ name, type, lock },
    dialect: isInDialect(variable),
    defines: redeclarations.some(({ defines }) => defines),
    get use() {
      return findUse();
    },
    noReturn: saysNoReturn(attributesOf(variable)),
    pledges: Object.fromEntries(pledges.filter(([, spelled]) => spelled !== '')),
  };
}

function isConstant(type: Type): boolean {
  return type.kind === 'array' ? isConstant(type.of) : type.isConst === true;
}

/** What the user counts on beyond the type, and the definition does not give. */
function unkeptPromise(user: Claim, definition: Claim): string | undefined {
  if (user.noReturn && !definition.noReturn) return 'they differ in the attribute `noreturn`';
  const verb = Object.keys({ ...user.pledges, ...definition.pledges }).find(
    (name) => user.pledges[name] !== definition.pledges[name],
  );
  if (verb) return `they differ in the attribute ${quote(verb)}`;
  if (user.type.kind === 'function' || isConstant(user.type) || !isConstant(definition.type)) return undefined;
  return user.use === 'write' ? 'it is defined `const`, and may be written here' : undefined;
}

export function compareClaims(linkage: Linkage, user: Claim, definition: Claim): Disagreement | undefined {
  const strictness = user.dialect && definition.dialect ? 'exact' : 'layout';
  const agreement = new Agreement(linkage);
  let difference = agreement.types(user.type, definition.type, strictness);
  if (strictness === 'exact') {
    const reason = unkeptPromise(user, definition);
    difference ??= agreement.locks(user.lock, definition.lock) ?? (reason ? { reason } : undefined);
  }
  return difference && { ...difference, strictness };
}

/** Whether safe code calls, with no prototype, a function that follows a pointer it is given. */
export function hidesParameters(user: Claim, { type }: Claim): boolean {
  if (user.type.kind !== 'function' || user.type.prototyped || user.defines || type.kind !== 'function') return false;
  return type.parameterTypes.some(holdsSafePointer) && (user.use === 'read' || user.use === 'write');
}
