// A library function used as a value. Its address will not do where a call has fat pointers or checks, so a
// stand-in makes the checked call. Stand-ins are weak and named by their type: equal ones compare equal across files.
import { createHash } from 'node:crypto';
import { emptySubstitution } from '../types/substitute.js';
import type { CallExpression, Expression, NameExpression } from '../types/tree.js';
import type { FunctionType, PointerType, Type } from '../types/type.js';
import { derivesFrom, isFat } from './c-types.js';
import { hasSignature, lowerCall } from './calls.js';
import { commaList } from './code.js';
import type { Lowering } from './context.js';
import { convertExpression } from './conversions.js';
import type { Code } from './emitter.js';
import { addsChecks } from './library/index.js';

function isRaw(type: Type | undefined): boolean {
  return type?.kind === 'pointer' && type.form === 'raw';
}

/** The runtime's function that does an allocator's job for a pointer with no fat in its type. */
function allocatorFor(name: NameExpression, target: FunctionType): Code | undefined {
  const { library } = name;
  switch (library?.intrinsic) {
    case 'malloc':
    case 'calloc':
    case 'realloc':
      return `cyc_c_${library.intrinsic}`;
    case 'free':
      if (target.parameterTypes.length > 0 && !isRaw(target.parameterTypes[0])) return 'cyc_free';
      return hasSignature(name) ? 'cyc_free_raw' : undefined;
    default:
      return undefined;
  }
}

function thunkBody(lowering: Lowering, name: NameExpression, target: FunctionType, names: readonly string[]): Code {
  const { first, last } = name;
  const signature = name.type as FunctionType;
  // These parameters have the types that the caller's own code would have passed.
  const isGeneric = name.library?.intrinsic !== undefined;
  const args = target.parameterTypes.map((type, index): Expression => {
    const parameter: Expression = { kind: 'error', type, first, last };
    lowering.replaced.set(parameter, names[index]);
    const wanted = signature.parameterTypes[index];
    if (type.kind !== 'pointer' || (isGeneric && isFat(type))) return parameter;
    return { kind: 'convert', operand: parameter, cast: undefined, type: wanted, first, last };
  });
  const callee: Expression = { kind: 'decay', operand: name, type: signature, first, last };
  const call: CallExpression = {
    ...{ kind: 'call', callee, args, first, last, open: first, close: last },
    ...{ type: signature.result, substitution: emptySubstitution, instance: signature },
  };
  if (target.result.kind === 'void') return `${lowerCall(lowering, call)};`;
  return `return ${convertExpression(lowering, call, target.result, call)};`;
}

function thunkFor(lowering: Lowering, name: NameExpression, target: FunctionType): Code {
  const { types } = lowering;
  const forms = [target.result, ...target.parameterTypes].map((type) => (type.kind === 'pointer' ? type.form : ''));
  const digest = createHash('sha256')
    .update(`${types.print(target)} ${forms.join()}`)
    .digest('hex');
  const thunk = `cyc_${name.variable.name}_${digest.slice(0, 8)}`;
  if (lowering.thunks.has(thunk)) return thunk;
  lowering.thunks.add(thunk);
  const names = target.parameterTypes.map(() => lowering.freshName());
  const parameters = commaList(target.parameterTypes.map((type, index) => `${types.value(type)} ${names[index]}`));
  const mode = { constant: false, unsafe: false, within: undefined };
  const body = lowering.inMode(mode, () => thunkBody(lowering, name, target, names));
  lowering.hoisted.push(
    `__attribute__((__weak__)) ${types.value(target.result)} ${thunk}(${parameters || 'void'}) { ${body} }`,
  );
  return thunk;
}

/** The library function as a pointer of type `to`. */
export function libraryFunctionAs(lowering: Lowering, name: NameExpression, to: PointerType): Code {
  const signature = name.type as FunctionType;
  const target = to.to.kind === 'function' ? to.to : undefined;
  const cast = (code: Code): Code => `((${lowering.types.value(to)})${code})`;
  const itself = lowering.patches.copy(name);
  if (!target) return isFat(to) ? `cyc_unbounded((void *)${itself})` : cast(itself);
  const isAllocator = ['malloc', 'calloc', 'realloc'].includes(name.library?.intrinsic ?? '');
  const canForward =
    !target.variadic && !signature.variadic && target.parameterTypes.length === signature.parameterTypes.length;
  const isChecked =
    canForward && hasSignature(name) && !derivesFrom(signature, isFat) && addsChecks(name.library!, signature);
  const needsThunk =
    isChecked ||
    derivesFrom(target, isFat) ||
    (isAllocator && target.result.kind === 'pointer' && !isRaw(target.result));
  if (!needsThunk || !hasSignature(name)) return cast(allocatorFor(name, target) ?? itself);
  if (canForward) return cast(thunkFor(lowering, name, target));
  const message = `\`${name.variable.name}\` cannot be checked when it is called through this pointer`;
  return lowering.refuse(
    { code: 'type/no-lowering', message, hint: 'point to a function of your own that calls it' },
    name,
  );
}
