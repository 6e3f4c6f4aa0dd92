// The edges between instructions, and the one change that is made to them.
import type { Expression } from '../types/tree.js';
import type { Instruction, Place, User, Value } from './instructions.js';

/** The operand that gives the expression its value, where the expression adds nothing: `a, b`, `&*p`, `_Generic`. */
export function standsFor(node: Expression): Expression | undefined {
  if (node.kind === 'selection') return node.chosen;
  if (node.kind === 'binary') return node.operator === ',' ? node.right : undefined;
  if ((node.kind !== 'address' && node.kind !== 'decay') || node.operand.kind !== 'dereference') return undefined;
  return node.kind === 'address' || node.operand.type.kind === 'function' ? node.operand.operand : undefined;
}

/** The values and places that it takes directly, in the order of their evaluation. */
export function forEachOperand(user: User, visit: (operand: Value | Place) => void): void {
  if ('kind' in user) return forEachPart(user, visit);
  switch (user.op) {
    case 'load':
    case 'address':
    case 'clear':
      return visit(user.place);
    case 'store':
      visit(user.place);
      return visit(user.value);
    case 'update':
      visit(user.place);
      return user.operand && visit(user.operand);
    case 'offset':
      visit(user.pointer);
      return visit(user.index);
    case 'cast':
    case 'measure':
      return user.operand && visit(user.operand);
    case 'control':
      return [...user.outputs, ...user.operands].forEach((each) => visit(each));
    case 'arithmetic':
    case 'builtin':
      return user.operands.forEach((each) => visit(each));
    case 'select':
      return user.inputs.forEach((each) => visit(each));
    case 'call':
      if (user.pointer) visit(user.pointer);
      return user.args.forEach((each) => visit(each));
    case 'allocate':
      if (user.handle) visit(user.handle);
      return visit(user.place);
    case 'test':
    case 'return':
    case 'open':
      return user.value && visit(user.value);
    case 'constant':
    case 'declare':
      return;
  }
}

function forEachPart(place: Place, visit: (operand: Value | Place) => void): void {
  switch (place.kind) {
    case 'pointee':
    case 'element':
      visit(place.kind === 'pointee' ? place.pointer : place.array);
      return place.index && visit(place.index);
    case 'member':
      return visit(place.object);
    case 'temporary':
      return visit(place.value);
    case 'variable':
    case 'unnamed':
      return;
  }
}

/** The instruction's places and the places that they are parts of, innermost first. */
export function forEachPlace(instruction: Instruction, visit: (place: Place) => void): void {
  const inward = (place: Place): void => {
    if (place.kind === 'member') inward(place.object);
    else if (place.kind === 'element') inward(place.array);
    visit(place);
  };
  if ('place' in instruction) inward(instruction.place);
  else if (instruction.op === 'control') instruction.outputs.forEach(inward);
}

/** Whether `test` holds of the value or of anything that it is computed from. */
export function computedFrom(root: Value | Place, test: (part: Value | Place) => boolean): boolean {
  const pending = [root];
  for (let part = pending.pop(); part; part = pending.pop()) {
    if (test(part)) return true;
    forEachOperand(part, (operand) => pending.push(operand));
  }
  return false;
}

/** Makes the user of `old` take `value` instead. The caller takes `old` out of its body. */
export function replaceOperand(old: Value, value: Value): void {
  const user = old.user as Record<string, unknown> | undefined;
  value.user = old.user;
  for (const [key, held] of Object.entries(user ?? {})) {
    if (held === old && key !== 'user') user![key] = value;
    else if (Array.isArray(held) && held.includes(old)) held[held.indexOf(old)] = value;
  }
}
