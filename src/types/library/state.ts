// Objects that are plain data to the checker, but whose bytes the C library trusts: it keeps pointers and lengths in a
// mutex or a `regex_t`. The first release let safe code reach those bytes, so doing so is reported and not refused.
// The same goes for a definition that takes the place of a function which the run-time checks call.
import { useSite } from '../../source/spelling.js';
import type { Diagnostic, Token } from '../../source/token.js';
import { constantValue } from '../constant.js';
import { isPlainBits, upcastOverlays } from '../conversion.js';
import { sizeOf } from '../layout.js';
import { asWritten, calledName, holding, sameShape, withoutConversions } from '../query.js';
import type {
  CallExpression,
  ConvertExpression,
  Expression,
  Initialiser,
  InitialiserList,
  MemberExpression,
  Node,
  Variable,
} from '../tree.js';
import type { Type } from '../type.js';
import { isExpression, type TreeNode, walk } from '../walk.js';
import { describe, quote, showType, spanOf } from '../wording.js';
import { isNull } from './fit.js';

const STATE = /^(?:pthread_(?:mutex|rwlock|spinlock|cond|attr)_t|mtx_t|cnd_t|regex_t|mbstate_t)$/;

/** The runtime calls these, and the compiler calls the first few to copy and clear a struct. */
const RELIED_ON =
  /^(?:mem(?:chr|cmp|cpy|move|set)|str(?:len|n?cmp|r?chr|str|c?spn)|(?:m|c|re)alloc|free|abort|vsnprintf|qsort|bsearch)$/;

function isNamed({ alias }: Type, names: RegExp): boolean {
  if (!alias) return false;
  const { name, token, type } = alias.typedef;
  return (token.file.system && names.test(name)) || isNamed(type, names);
}

const isRegex = (type: Type): boolean => type.kind === 'record' && type.record.tag === 're_pattern_buffer';
const isState = (type: Type): boolean => isRegex(type) || isNamed(type, STATE);
const holdsState = holding(isState);
/** A copy of one shares its memory with the original, and dangles once either is freed. */
const holdsRegex = holding(isRegex);

function startsWithState(type: Type): boolean {
  if (isState(type)) return true;
  const first = type.kind === 'array' ? type.of : type.kind === 'record' ? type.record.fields?.at(0)?.type : undefined;
  return first !== undefined && startsWithState(first);
}

function isDisguise({ operand, type: to }: ConvertExpression): boolean {
  const from = operand.type;
  if (from.kind !== 'pointer' || to.kind !== 'pointer' || from.form === 'raw' || to.form === 'raw') return false;
  const makesState = holdsState(to.to);
  if (!makesState && (!holdsState(from.to) || to.to.isConst || (to.to.kind === 'void' && to.form === 'thin')))
    return false;
  if (sameShape(from.to, to.to) || isNull(operand)) return false;
  const overlays = upcastOverlays(from.to, to.to);
  const isOneElement = to.form === 'thin' && to.bound.kind === 'constant' && to.bound.value === 1;
  if (!overlays || (isPlainBits(from.to) && !isOneElement)) return true;
  // A struct that only repeats the first fields gives their mutex a second name, by which it could be unlocked unseen.
  return makesState ? overlays[0][1] !== to.to : startsWithState(from.to);
}

/** The arguments that a call clears, copies or frees as whole elements. */
function wholeArguments(call: CallExpression): readonly Expression[] {
  const intrinsic = calledName(call)?.library?.intrinsic;
  const [first, second] = call.args.map(withoutConversions);
  const element = first?.type.kind === 'pointer' ? first.type.to : undefined;
  if (!element || !intrinsic) return [];
  if (intrinsic === 'free' || intrinsic === 'realloc') return call.args.slice(0, 1);
  const [size, width] = [constantValue(call.args.at(-1)!), BigInt(sizeOf(element) || 1)];
  if (size !== undefined && size % width !== 0n) return [];
  const clears = intrinsic === 'zero' || (intrinsic === 'fill' && second && constantValue(second) === 0n);
  const copies = intrinsic === 'copy' && second?.type.kind === 'pointer' && sameShape(second.type.to, element);
  return clears || (copies && !holdsRegex(element)) ? call.args.slice(0, 2) : [];
}

function reachesInside(node: MemberExpression, user: TreeNode | undefined): boolean {
  const { object, field } = node;
  if (isState(object.type)) {
    const isChanged = user?.kind === 'assign' ? user.target === node : user?.kind === 'increment';
    return field.name !== 're_nsub' || isChanged || user?.kind === 'address';
  }
  const { keyword, tagged, fields = [] } = field.owner;
  const isOverlaid = keyword === 'union' && !tagged && !field.requires;
  return isOverlaid && fields.some((other) => other !== field && holdsState(other.type));
}

/** Zero, or what one of the library's own macros gives. */
function isBlank(value: Initialiser): boolean {
  if (value.kind === 'list') return value.items.every((item) => isBlank(item.value));
  return value.first.file.system || isNull(value);
}

function fillsInside({ type, items }: InitialiserList): boolean {
  return items.some(({ path, value }) => {
    let part = type;
    for (const step of path) {
      if (isState(part)) return !isBlank(value);
      part = 'owner' in step ? step.type : part.kind === 'array' ? part.of : part;
    }
    return false;
  });
}

function isCopied(node: Expression, user: TreeNode | undefined): boolean {
  if (node.type.kind !== 'record' || node.kind === 'compound' || node.kind === 'assign') return false;
  if (user?.kind === 'assign' && user.target === node) return false;
  return holdsRegex(node.type) && !['member', 'address', 'sizeof', 'alignof'].includes(user?.kind ?? '');
}

/** Whether the library is left to read, at any later time, a buffer that the program can still write. */
function sharesBuffer(call: CallExpression): boolean {
  const index = calledName(call)?.library?.parameters.findIndex(({ kept, copied }) => kept && copied) ?? -1;
  const given = call.args[index] && withoutConversions(call.args[index]);
  const source = given?.kind === 'decay' ? given.operand : given;
  return source !== undefined && source.kind !== 'string';
}

function replacesHelper({ name, defines, linkage, type }: Variable): boolean {
  if (!defines || !RELIED_ON.test(name)) return false;
  return linkage === 'external' || (type.kind === 'function' && name.startsWith('mem'));
}

/** The places in the safe code of `root` that could mislead the C library. */
export function stateFindings(root: TreeNode): Diagnostic[] {
  const findings: Diagnostic[] = [];
  const report = (at: Node | Token, message: string, hint = "use it only through the library's functions"): void =>
    void findings.push({ code: 'unsafe/library-state', at: spanOf(at), message, hint });
  const define = (variable: Variable): void => {
    if (!replacesHelper(variable)) return;
    const message = `the run-time checks call ${quote(variable.name)}, and would trust this definition of it`;
    report(variable.token, message, 'rename it, or make the function `@unsafe`');
  };
  const whole = new Set<Expression>();
  walk(root, (node, user) => {
    if ((node.kind === 'block' || node.kind === 'function') && node.unsafe) return false;
    if (node.kind === 'function') define(node.variable);
    else if (node.kind === 'declaration') for (const { variable } of node.variables) define(variable);
    else if (node.kind === 'list' && fillsInside(node)) report(node, "this sets fields that are the C library's own");
    if (!isExpression(node) || useSite(node.first).file.system) return true;
    if (node.kind === 'call') for (const argument of wholeArguments(node)) whole.add(argument);
    if (node.kind === 'call' && sharesBuffer(node)) {
      const message = 'the environment keeps this string, and a later write could remove its terminator';
      report(node, message, 'use `setenv`, which makes a copy');
    }
    if (node.kind === 'convert' && whole.has(node)) whole.add(node.operand);
    else if (node.kind === 'convert' && isDisguise(node)) {
      const types = `${showType(node.operand.type)} as ${showType(node.type)}`;
      report(node, `using ${types} gives another way into an object whose bytes the C library trusts`);
    } else if (node.kind === 'member' && reachesInside(node, user)) {
      report(node, `${describe(node, 'this member')} lies in bytes that the C library trusts`);
    } else if (isCopied(node, user)) {
      const subject = describe(asWritten(node), 'this');
      report(node, `a copy of ${subject} dangles once \`regfree\` has freed either`, 'pass a pointer to it');
    }
    return true;
  });
  return findings;
}
