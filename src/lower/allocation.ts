// `new`, and the C library's allocators.
import { calleeAttributes } from '../flow/calls.js';
import { pointerTo } from '../types/build.js';
import { alignOf, offsetOf, sizeOf } from '../types/layout.js';
import type { Intrinsic } from '../types/library/entry.js';
import { asWritten, calledName, holdsSafePointer, isNullConstant } from '../types/query.js';
import type { Attribute, CallExpression, Comprehension, Expression, NewExpression } from '../types/tree.js';
import type { PointerType, Type } from '../types/type.js';
import { holding, isFat } from './c-types.js';
import { directCall } from './calls.js';
import { commaList, quietly, sequence } from './code.js';
import type { Lowering } from './context.js';
import { convertCode } from './conversions.js';
import type { Code } from './emitter.js';
import { plain, value } from './expressions.js';
import { needsNoScan } from './heap.js';
import { isZero, lowerInitialiser } from './initialisers.js';
import { fat, offset } from './pointers.js';

const ALLOCATORS = new Set<Intrinsic | undefined>(['malloc', 'calloc', 'realloc', 'rmalloc', 'rcalloc']);
/** What every block from the runtime is aligned to. */
const GRANULE = 16;

const holdsConst = holding((type) => type.isConst === true);

function isSafePointer(type: Type): type is PointerType {
  return type.kind === 'pointer' && type.form !== 'raw';
}

function isRaw(pointer: Expression): boolean {
  return pointer.type.kind === 'pointer' && pointer.type.form === 'raw' && !isNullConstant(pointer);
}

/** A plain C allocation, as a `void *`. */
function rawAllocation(lowering: Lowering, call: CallExpression, name: string, element: Type): Code {
  const args = call.args.map((argument) => plain(lowering, asWritten(argument)));
  // Raw bytes and numbers are too often a pool for code that is not lowered.
  const isPlain = name === 'malloc' && element.kind === 'record' && needsNoScan(element);
  return `cyc_c_${name}${isPlain ? '_plain' : ''}(${commaList(args)})`;
}

/** For a struct that ends in an array of open length: where that array starts. */
function tailOffset(element: Type): number | undefined {
  const last = element.kind === 'record' ? element.record.fields?.at(-1) : undefined;
  return last?.type.kind === 'array' && (last.type.length ?? 0) <= 1 ? offsetOf(last) : undefined;
}

/** Part of an element could be part of a pointer, even where it may as well be part of a struct's open array. */
function cuttingOf(element: Type): Code {
  return holdsSafePointer(element) ? 'cyc_cut_between' : 'cyc_cut_anywhere';
}

/** Correct C may ask for less than one element: none at all, or a struct without the padding after its open array. */
function wholeSize(lowering: Lowering, size: Code, to: PointerType): Code {
  const width = lowering.types.sizeOf(to.to);
  const tail = tailOffset(to.to);
  if (tail !== undefined) return `cyc_round_up(${size}, ${tail}, ${width}, ${width})`;
  return to.form === 'thin' && width ? `cyc_round_up(${size}, 0, 0, ${width})` : size;
}

/** An allocation for a pointer of type `to`, as a `cyc_fat`. */
function safeAllocation(lowering: Lowering, call: CallExpression, intrinsic: Intrinsic, to: PointerType): Code {
  const element = to.to;
  const inRegion = intrinsic === 'rmalloc' || intrinsic === 'rcalloc';
  const sizes = call.args.slice(inRegion || intrinsic === 'realloc' ? 1 : 0);
  const factors = sizes.map((size) => `(cyc_size)${value(lowering, size)}`);
  const asked = factors.length > 1 ? `cyc_product(${commaList(factors)})` : factors[0];
  const size = intrinsic === 'realloc' && !tailOffset(element) ? asked : wholeSize(lowering, asked, to);
  const kind = needsNoScan(element) ? 'cyc_held | cyc_plain' : 'cyc_held';
  if (intrinsic === 'realloc') {
    const old = asWritten(call.args[0]);
    if (isRaw(old) && lowering.mode.unsafe) return `cyc_realloc_raw(${value(lowering, old)}, ${size})`;
    const width = lowering.types.sizeOf(element) ?? 0;
    return `cyc_realloc(${fat(lowering, call.args[0])}, ${size}, ${width}, ${cuttingOf(element)}, ${kind})`;
  }
  // Only bytes need a hidden terminator.
  const isExact = (sizeOf(element) ?? 0) > 1 && sizes.every(({ kind }) => kind === 'sizeof' || kind === 'integer');
  const suffix = isExact ? '_exactly' : '';
  if (inRegion) return `cyc_rmalloc${suffix}(${value(lowering, call.args[0])}, ${size})`;
  return `cyc_malloc${suffix}(${size}, ${kind})`;
}

function hasUsualArguments({ args }: CallExpression, intrinsic: Intrinsic): boolean {
  return args.length === (intrinsic === 'malloc' || intrinsic === 'free' ? 1 : intrinsic === 'rcalloc' ? 3 : 2);
}

/** The `alloc_size` and `malloc` of a function, or of the pointer that it is called through. */
function allocatorAttributes(call: CallExpression): readonly Attribute[] {
  let callee = call.callee;
  while (callee.kind === 'dereference' || callee.kind === 'decay') callee = callee.operand;
  const own =
    callee.kind === 'member' ? callee.field.attributes : callee.kind === 'name' ? callee.variable.attributes : [];
  return [...calleeAttributes(call), ...call.instance.attributes, ...own];
}

/** A call of the program's own allocator, as a `cyc_fat` with the bounds that `alloc_size` promises. */
function declaredAllocation(lowering: Lowering, call: CallExpression, element: Type): Code | undefined {
  const attributes = allocatorAttributes(call);
  const positions = attributes.find(({ name }) => name === 'alloc_size')?.args;
  const sizes = positions?.map(([token]) => call.args.at(Number.parseInt(token.text, 10) - 1));
  if (!sizes?.length || !sizes.every((size) => size !== undefined)) return undefined;
  const names = sizes.map((size) => {
    const name = lowering.freshName();
    lowering.replaced.set(size, `(${name} = ${value(lowering, size)})`);
    return name;
  });
  const block = lowering.freshName();
  const allocate = `void *${block} = (void *)${value(lowering, call)}`;
  for (const size of sizes) lowering.replaced.delete(size);
  const size = names.length > 1 ? `cyc_product(${commaList(names)})` : names[0];
  const isFresh = attributes.some(({ name }) => name === 'malloc') && holdsSafePointer(element);
  return sequence(
    ...sizes.map(({ type }, index) => `${lowering.types.value(type)} ${names[index]}`),
    allocate,
    ...(isFresh ? [`if (${block}) __builtin_memset(${block}, 0, ${size})`] : []),
    `cyc_bounded(${block}, ${size})`,
  );
}

/** What an allocator gives depends on the pointer that it is converted to. Absent for any other call. */
export function convertAllocation(
  lowering: Lowering,
  call: CallExpression,
  to: PointerType,
  at: Expression,
): Code | undefined {
  if (lowering.mode.constant) return undefined;
  const { intrinsic, name } = calledName(call)?.library ?? {};
  const isAllocator = intrinsic !== undefined && ALLOCATORS.has(intrinsic) && hasUsualArguments(call, intrinsic);
  if (isAllocator && to.form === 'raw' && intrinsic !== 'rmalloc' && intrinsic !== 'rcalloc') {
    return `((${lowering.types.value(to)})${rawAllocation(lowering, call, intrinsic, to.to)})`;
  }
  let block: Code | undefined;
  if (isAllocator) block = safeAllocation(lowering, call, intrinsic, to);
  else if (to.form !== 'raw' && isRaw(call)) block = declaredAllocation(lowering, call, to.to);
  else if (name === 'strdup' && isRaw(call) && call.args.length === 1 && to.form === 'raw') {
    return `((${lowering.types.value(to)})${rawAllocation(lowering, call, name, to.to)})`;
  }
  return block && convertCode(lowering, block, pointerTo(to.to, { form: 'fat' }), to, at);
}

/** A call of an allocator or of `free` with no conversion around it. Absent for any other call. */
export function lowerAllocatorCall(lowering: Lowering, call: CallExpression, intrinsic: Intrinsic): Code | undefined {
  if (intrinsic === 'alloca') return directCall(lowering, call);
  if (intrinsic !== 'free') {
    if (!ALLOCATORS.has(intrinsic)) return undefined;
    return (
      (call.type.kind === 'pointer' && convertAllocation(lowering, call, call.type, call)) || directCall(lowering, call)
    );
  }
  if (!hasUsualArguments(call, intrinsic)) return directCall(lowering, call);
  let pointer = asWritten(call.args[0]);
  // `free((void *)p)` frees a safe pointer too.
  while (pointer.kind === 'convert' && pointer.operand.type.kind === 'pointer' && !isSafePointer(pointer.type)) {
    pointer = pointer.operand;
  }
  const isSafe = isSafePointer(pointer.type) || pointer.type.kind === 'variable';
  return `${isSafe || !lowering.mode.unsafe ? 'cyc_free' : 'cyc_c_free'}((void *)${plain(lowering, pointer)})`;
}

function store(lowering: Lowering, place: Code, type: Type, initialiser: Code, isList: boolean): Code {
  if (type.kind !== 'array' && !holdsConst(type)) {
    return `${place} = ${isList ? `(${lowering.types.print(type)})` : ''}${initialiser}`;
  }
  const copy = lowering.freshName();
  const declaration = `${lowering.types.print(type)} ${copy} = ${initialiser}`;
  return `{ ${declaration}; __builtin_memcpy((void *)&${place}, &${copy}, sizeof ${copy}); }`;
}

function newArray(lowering: Lowering, node: NewExpression, region: Code, count: Code, element: Type): Code {
  const type = lowering.types.print(element);
  return `cyc_new_array(${region}, ${count}, sizeof(${type}), __alignof__(${type}), ${lowering.where(node)})`;
}

function comprehension(
  lowering: Lowering,
  node: NewExpression,
  loop: Comprehension,
  region: Code,
  element: Type,
): Code {
  const { types } = lowering;
  const [count, array, position] = [lowering.freshName(), lowering.freshName(), lowering.freshName()];
  const place = `((${types.print(element)} *)${array}.cur)[${position}]`;
  const index = `${types.value(loop.index.type)} ${loop.index.name} = ${position}`;
  const fill = store(lowering, place, element, `(${lowerInitialiser(lowering, loop.element, element)})`, false);
  return sequence(
    `cyc_offset ${position}, ${count} = ${offset(lowering, loop.count)}`,
    `cyc_fat ${array} = ${newArray(lowering, node, region, count, element)}`,
    `for (${position} = 0; ${position} < ${count}; ${position}++) { ${index}; ${fill}; }`,
    array,
  );
}

export function lowerNew(lowering: Lowering, node: NewExpression): Code {
  const { types, mode } = lowering;
  const { value: source } = node;
  const type = node.type as PointerType;
  if (mode.constant) return isFat(type) ? 'cyc_span(0, 0)' : `((${types.value(type)})0)`;
  const region = node.handle ? value(lowering, node.handle) : '0';
  const fromArray = (code: Code): Code => convertCode(lowering, code, { ...type, form: 'fat' }, type, node);
  if (source.kind === 'comprehension') return fromArray(comprehension(lowering, node, source, region, type.to));

  const block = lowering.freshName();
  const isArray = source.type.kind === 'array' && type.to.kind !== 'array';
  const whole = isArray || source.kind === 'list' ? source.type : type.to;
  const initialiser = (): Code => lowerInitialiser(lowering, source, whole);
  const fill = (place: Code): Code[] => {
    if (isZero(source)) return [];
    const isBare = source.kind === 'list' || whole.kind === 'array';
    return [
      store(lowering, place, whole, isBare ? quietly(initialiser()) : `(${initialiser()})`, source.kind === 'list'),
    ];
  };
  // Bytes get a hidden terminator, which only arrays have room for.
  if (isArray || isFat(type) || alignOf(whole) > GRANULE || type.zeroterm) {
    const count = whole.kind === 'array' && isArray ? String(whole.length ?? 0) : '1';
    const allocate = `cyc_fat ${block} = ${newArray(lowering, node, region, count, type.to)}`;
    return fromArray(sequence(allocate, ...fill(`*(${types.print(whole)} *)${block}.cur`), block));
  }
  const allocate = `${types.value(type)} ${block} = cyc_new(${region}, sizeof *${block}, ${lowering.where(node)})`;
  return sequence(allocate, ...fill(`*${block}`), block);
}
