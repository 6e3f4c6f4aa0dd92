// The memory accesses of a function, and which of them are proved or checked.
//
// An access is a dereference or an index that reads or writes, a call through a pointer, or a pointer given to code
// that the program does not define. The checker vouches for those outside `@unsafe` in a dialect file, with two
// exceptions: a pointer given to code with no signature, and a variable that `@unsafe` code has set to a pointer made
// on trust, since no bounds or type lie behind that one. The second is found without regard to order, so one such
// assignment counts against every access through the variable.
import { stateFindings } from './library/state.js';
import { uncheckedCall } from './library/unchecked.js';
import type { Program } from './program.js';
import { asWritten, calledName, isNullConstant, namedFunction, withoutConversions } from './query.js';
import type { CallExpression, Expression, FunctionDefinition, Variable } from './tree.js';
import { walk, type TreeNode } from './walk.js';

export interface Accesses {
  readonly all: number;
  readonly safe: number;
  /** Whether the function hands a pointer to code with no signature. */
  readonly trustsCallee: boolean;
}

/** The dereference or index that a place lies in. */
function enclosingAccess(place: Expression): Expression {
  if (place.kind === 'member') return enclosingAccess(place.object);
  return place.kind === 'selection' ? enclosingAccess(place.chosen) : place;
}

/** The pointer that this one is computed from, without a load. */
function basisOf(pointer: Expression): Expression | undefined {
  switch (pointer.kind) {
    case 'convert':
    case 'increment':
      return pointer.operand;
    case 'binary':
      return pointer.right.type.kind === 'pointer' ? pointer.right : pointer.left;
    case 'address':
    case 'decay': {
      const access = enclosingAccess(pointer.operand);
      return access.kind === 'dereference' ? access.operand : access.kind === 'index' ? access.base : undefined;
    }
    default:
      return undefined;
  }
}

function variableBehind(pointer: Expression): Variable | undefined {
  let at: Expression | undefined = pointer;
  while (at && at.kind !== 'name') at = basisOf(at);
  return at?.variable;
}

function isSafePointer({ type }: Expression): boolean {
  return type.kind === 'pointer' && type.form !== 'raw';
}

/** Whether a safe pointer is converted from a raw one or from an integer. */
function isMadeOnTrust(value: Expression): boolean {
  if (!isSafePointer(value) || isNullConstant(value)) return false;
  for (let at = value; at.kind === 'convert'; at = at.operand) {
    const { type } = at.operand;
    if (type.kind === 'integer' || (type.kind === 'pointer' && type.form === 'raw')) return true;
  }
  return false;
}

/** Literals and functions are left out: no one doubts them, and they would pad the share. */
function isDataPointer(argument: Expression): boolean {
  const given = withoutConversions(argument);
  const isLiteral = given.kind === 'decay' && given.operand.kind === 'string';
  return argument.type.kind === 'pointer' && !isLiteral && !isNullConstant(argument) && !namedFunction(given);
}

function leavesProgram(program: Program, call: CallExpression): boolean {
  const name = calledName(call);
  return name !== undefined && !program.entityOf(name.variable)?.defined;
}

/** `observe` sees every node, so that a caller needs no walk of its own. */
export function countAccesses(program: Program, fn: FunctionDefinition, observe: (node: TreeNode) => void): Accesses {
  let all = 0;
  let trustsCallee = false;
  const vouched: Expression[] = [];
  const onTrust = new Set<Variable | undefined>();
  /** Places whose address alone is used. */
  const untouched = new Set<TreeNode>();

  function scan(root: TreeNode, checked: boolean, evaluated: boolean): void {
    const count = (pointer: Expression, covered = true): void => {
      if (!evaluated) return;
      all++;
      if (checked && covered && isSafePointer(pointer)) vouched.push(pointer);
    };
    walk(root, (node) => {
      const opensUnsafe = node.kind === 'block' && node.unsafe !== undefined;
      const measures = node.kind === 'sizeof' || node.kind === 'alignof';
      if (node !== root && (opensUnsafe || measures)) {
        scan(node, checked && !opensUnsafe, evaluated && !measures);
        return false;
      }
      observe(node);
      if (node.kind === 'address' || node.kind === 'decay') untouched.add(enclosingAccess(node.operand));
      else if (node.kind === 'dereference' && !untouched.has(node)) count(node.operand);
      else if (node.kind === 'index' && !untouched.has(node) && node.base.type.kind === 'pointer') count(node.base);
      else if (node.kind === 'call' && !calledName(node)) count(node.callee);
      else if (node.kind === 'call' && leavesProgram(program, node)) {
        const isChecked = checked && !uncheckedCall(node, program);
        const given = node.args.filter(isDataPointer);
        for (const argument of given) count(asWritten(argument), isChecked);
        if (checked && !isChecked && evaluated) {
          trustsCallee = true;
          // What it was given may be a literal, or a struct with pointers in it.
          if (given.length === 0) all++;
        }
      } else if (checked && (node.kind === 'convert' || node.kind === 'name')) {
        trustsCallee ||= evaluated && uncheckedCall(node, program) !== undefined;
      } else if (!checked && node.kind === 'assign') {
        if (node.target.kind === 'name' && isMadeOnTrust(node.value)) onTrust.add(node.target.variable);
      }
      return true;
    });
  }

  scan(fn, fn.dialect && !fn.unsafe, true);
  trustsCallee ||= fn.dialect && stateFindings(fn).length > 0;
  onTrust.delete(undefined);
  const safe = onTrust.size === 0 ? vouched : vouched.filter((pointer) => !onTrust.has(variableBehind(pointer)));
  return { all, safe: safe.length, trustsCallee };
}
