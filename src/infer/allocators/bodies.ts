// Reads a function's body to learn whether it hands out or takes back memory. The reading ignores control flow.
import type { Body, Call, Instruction, Offset, Place, Store, Value } from '../../ir/instructions.js';
import { constantOf, consumerOf, instructionsOf, isLocal, isNull, withoutCasts } from '../../ir/query.js';
import type { FunctionDefinition, Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import { isUntypedPointer, isVoidPointer, namesAllocation, type Behaviour } from './behaviour.js';

export type BehaviourOfCall = (call: Call) => Behaviour | undefined;

/** A body, indexed by what it does with each local. */
interface Locals {
  readonly fn: FunctionDefinition;
  readonly body: Body;
  readonly values: Map<Variable | undefined, Store[]>;
  /** Changed by `++` or a compound assignment, and of those the ones that may get smaller. */
  readonly moved: Set<Variable | undefined>;
  readonly lessened: Set<Variable | undefined>;
  readonly returned: Value[];
  readonly calls: Call[];
}

/** Where a pointer may come from. */
interface Origins {
  readonly calls: Call[];
  readonly parameters: Set<number>;
  /** The variables that carry it. */
  readonly carriers: Set<Variable>;
  offset: boolean;
  /** Some of it is read from a global or a field. */
  stored: boolean;
  unknown: boolean;
}

function localAt(place: Place): Variable | undefined {
  return place.kind === 'variable' && isLocal(place.variable) ? place.variable : undefined;
}

function localOf(value: Value): Variable | undefined {
  return value.op === 'load' ? localAt(value.place) : undefined;
}

function indexLocals(body: Body): Locals {
  return {
    fn: body.fn!,
    body,
    values: groupBy(instructionsOf(body, 'store'), ({ place }) => localAt(place)),
    moved: new Set(instructionsOf(body, 'update').map(({ place }) => localAt(place))),
    lessened: new Set(
      instructionsOf(body, 'update').flatMap(({ place, operator, type }) =>
        operator === '+' && type.kind === 'integer' && type.unsigned ? [] : localAt(place),
      ),
    ),
    returned: instructionsOf(body, 'return').flatMap(({ value }) => value ?? []),
    calls: instructionsOf(body, 'call'),
  };
}

function valuesOf({ values }: Locals, local: Variable): Value[] {
  return (values.get(local) ?? []).map(({ value }) => value);
}

function originsOf(locals: Locals, values: readonly Value[]): Origins {
  const origins: Origins = {
    calls: [],
    parameters: new Set(),
    carriers: new Set(),
    offset: false,
    stored: false,
    unknown: false,
  };
  const pending = [...values];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const value = withoutCasts(next);
    const local = localOf(value);
    if (isNull(value)) continue;
    if (value.type.kind !== 'pointer') origins.unknown = true;
    else if (local) {
      if (origins.carriers.has(local)) continue;
      origins.carriers.add(local);
      origins.offset ||= locals.moved.has(local);
      origins.unknown ||= local.addressTaken;
      if (local.storage === 'parameter') origins.parameters.add(locals.fn.type.parameters.indexOf(local));
      pending.push(...valuesOf(locals, local));
    } else if (value.op === 'call') origins.calls.push(value);
    else if (value.op === 'select') pending.push(...value.inputs);
    else if (value.op === 'store') pending.push(value.value);
    else if (value.op === 'offset') {
      origins.offset = true;
      pending.push(value.pointer);
    } else if (
      value.op === 'load'
        ? ['variable', 'member', 'element'].includes(value.place.kind)
        : value.op === 'address' && value.decays
    )
      origins.stored = true;
    else origins.unknown = true;
  }
  return origins;
}

function operandsOf(value: Value, ...operators: string[]): Value[] | undefined {
  const isMatch = value.op === 'arithmetic' && value.operands.length === 2 && operators.includes(value.operator);
  return isMatch ? value.operands.map(withoutCasts) : undefined;
}

/** Whether the value has the look of `(n + 7) & ~7` or `(n + 7) / 8 * 8`, and if so, `n`. */
function roundedOperand(size: Value): Value | undefined {
  const scaled = operandsOf(size, '*')?.[0];
  let operand = (scaled ? operandsOf(scaled, '/') : operandsOf(size, '&'))?.[0];
  while (operand && operandsOf(operand, '+', '-')) operand = operandsOf(operand, '+', '-')![0];
  return operand;
}

function agreed(lists: readonly (readonly number[] | undefined)[]): readonly number[] | undefined {
  return lists.every((list) => list?.join() === lists[0]?.join()) ? lists[0] : undefined;
}

/** The parameters whose product is `size`, give or take rounding up and a least size. */
function factorsOf(locals: Locals, size: Value, open = new Set<Variable>()): readonly number[] | undefined {
  const value = withoutCasts(size);
  const varying = (choices: readonly Value[]): (readonly number[] | undefined)[] =>
    choices.filter((choice) => constantOf(choice) === undefined).map((choice) => factorsOf(locals, choice, open));
  const rounded = roundedOperand(value);
  if (rounded) return factorsOf(locals, rounded, open);
  if (constantOf(value) === 1n) return [];
  if (value.op === 'select') return agreed(varying(value.inputs));
  const factors = operandsOf(value, '*')?.map((each) => factorsOf(locals, each, open));
  if (factors) return factors[0] && factors[1] && [...factors[0], ...factors[1]];
  const local = localOf(value);
  if (!local || local.addressTaken || locals.lessened.has(local)) return undefined;
  const own = local.storage === 'parameter' ? [[locals.fn.type.parameters.indexOf(local)]] : [];
  if (open.has(local)) return own[0];
  open = new Set([...open, local]);
  return agreed([...own, ...varying(valuesOf(locals, local))]);
}

/** `size` less the constant room that it makes for a header. */
function withoutHeader(size: Value): Value {
  const terms = operandsOf(withoutCasts(size), '+');
  const rest = terms?.filter((term) => constantOf(term) === undefined);
  return rest?.length === 1 ? withoutHeader(rest[0]) : size;
}

function requestedSize(locals: Locals, call: Call, sizes: readonly number[], offset: boolean): number[] {
  const factors = sizes.map(
    (index) => call.args[index] && factorsOf(locals, offset ? withoutHeader(call.args[index]) : call.args[index]),
  );
  return factors.every((each) => each !== undefined) ? factors.flat() : [];
}

/** Whether a carrier's use leaves the block's contents alone, or only clears them. */
function onlyPassesAlong(use: Value, carriers: Set<Variable>, ofCall: BehaviourOfCall): boolean {
  const user = consumerOf(use);
  if (!user || 'kind' in user) return !user;
  switch (user.op) {
    case 'store':
      return carriers.has(localAt(user.place)!);
    case 'arithmetic':
      return user.operator !== '-';
    case 'call': {
      const intrinsic = user.library?.intrinsic;
      if (intrinsic === 'fill') return constantOf(user.args[1]) === 0n;
      return (
        intrinsic === 'zero' ||
        intrinsic === 'printf' ||
        ofCall(user)?.block === user.args.map(withoutCasts).indexOf(use)
      );
    }
    default:
      return ['test', 'return', 'select'].includes(user.op);
  }
}

function staysUntouched({ body }: Locals, { carriers }: Origins, ofCall: BehaviourOfCall): boolean {
  return body.instructions.every((each) => {
    if (!('place' in each) || each.op === 'store' || !carriers.has(localAt(each.place)!)) return true;
    return each.op === 'load' && onlyPassesAlong(each, carriers, ofCall);
  });
}

function blockArgument(call: Call, ofCall: BehaviourOfCall): Value | undefined {
  return call.args[ofCall(call)?.block ?? -1];
}

/** What the instruction adds to a global or a field, and the type of that. */
function advanceOf(each: Instruction): readonly [Type, Value] | undefined {
  if ((each.op !== 'update' && each.op !== 'store') || localAt(each.place)) return undefined;
  if (each.op === 'update') return each.operator === '+' && each.operand ? [each.type, each.operand] : undefined;
  const sum = withoutCasts(each.value);
  if (sum.op === 'offset') return sum.backwards ? undefined : [sum.type, sum.index];
  return operandsOf(sum, '+') && [sum.type, operandsOf(sum, '+')![1]];
}

/** A pool hands out what its cursor points at, and moves the cursor by the size. */
function poolSize(locals: Locals): readonly number[] | undefined {
  const steps = locals.body.instructions.flatMap((each) => {
    const [type, by] = advanceOf(each) ?? [];
    const factors = by && factorsOf(locals, by);
    return factors?.length ? [type!.kind === 'integer' || isUntypedPointer(type!) ? factors : []] : [];
  });
  const inBytes = ({ type, index, backwards }: Offset): boolean =>
    backwards || isUntypedPointer(type) || constantOf(index) !== undefined;
  return steps.length === 0 ? undefined : (instructionsOf(locals.body, 'offset').every(inBytes) && agreed(steps)) || [];
}

function readAllocator(locals: Locals, ofCall: BehaviourOfCall): Behaviour | undefined {
  const { fn, calls, returned } = locals;
  const { name } = fn.variable;
  const result = originsOf(locals, returned);
  const inner = result.calls.map(ofCall);
  if (result.unknown || inner.some((behaviour) => !behaviour || behaviour.role === 'release')) return undefined;
  let sizes = result.calls.map((call, index): readonly number[] =>
    requestedSize(locals, call, inner[index]!.sizes, result.offset),
  );
  if (result.stored) {
    // A parser that takes `n` bytes of its input looks just like a pool.
    const pooled = namesAllocation(name) || calls.some(ofCall) ? poolSize(locals) : undefined;
    if (!pooled) return undefined;
    // A call of some other size refills the pool, and the cursor alone says how much of that is handed out.
    sizes = [...sizes.filter((each) => each.length > 0 || !result.offset), pooled];
  }
  if (sizes.length === 0) return undefined;

  const whole = originsOf(locals, [...returned, ...calls.flatMap((call) => blockArgument(call, ofCall) ?? [])]);
  const blocks = [...whole.parameters].filter((index) => isUntypedPointer(fn.type.parameterTypes[index]));
  if (blocks.length > 1 || [...result.parameters].some((index) => !blocks.includes(index))) return undefined;
  const untouched = staysUntouched(locals, whole, ofCall);
  if (blocks.length === 0) {
    // What fills its block is a constructor, unless its name says that the contents mean nothing.
    if (!untouched && !/[mc]alloc$/i.test(name) && !(namesAllocation(name) && (result.offset || result.stored)))
      return undefined;
    const resizes = (call: Call): boolean =>
      ofCall(call)!.block !== undefined && !isNull(blockArgument(call, ofCall) ?? call);
    if (result.calls.some(resizes)) return undefined;
  }
  const plain =
    untouched &&
    !whole.offset &&
    !whole.stored &&
    !whole.unknown &&
    [...whole.carriers].every(({ type }) => isUntypedPointer(type)) &&
    calls.every((call) => ofCall(call)?.plain ?? true);
  const agreedSizes = agreed(sizes) ?? [];
  return {
    role: blocks.length > 0 ? 'resize' : 'allocate',
    sizes: agreedSizes.length <= 2 ? agreedSizes : [],
    block: blocks[0],
    plain,
  };
}

function readDeallocator(locals: Locals, ofCall: BehaviourOfCall): Behaviour | undefined {
  const releases = locals.calls.filter((call) => blockArgument(call, ofCall));
  const released = originsOf(
    locals,
    releases.map((call) => blockArgument(call, ofCall)!),
  );
  const [block, ...others] = released.parameters;
  if (block === undefined || others.length > 0 || !isVoidPointer(locals.fn.type.parameterTypes[block]))
    return undefined;
  const untouched = staysUntouched(locals, released, ofCall);
  // What looks inside its argument is a destructor, which has a type.
  if (!untouched && !released.offset) return undefined;
  if (releases.some((call) => ofCall(call)!.role === 'resize' && consumerOf(call))) return undefined;
  const plain = untouched && !released.offset && releases.every((call) => ofCall(call)!.plain);
  return { role: 'release', sizes: [], block, plain };
}

/** Gives a function that answers for the body, however often it is asked, from what is known of its callees by then. */
export function bodyReader(body: Body): (ofCall: BehaviourOfCall) => Behaviour | undefined {
  const locals = indexLocals(body);
  return (ofCall) => (locals.fn.type.result.kind === 'pointer' ? readAllocator : readDeallocator)(locals, ofCall);
}

/** The locals and parameters that hold what the function returns. */
export function carriersOf(body: Body): Set<Variable> {
  const locals = indexLocals(body);
  return originsOf(locals, locals.returned).carriers;
}
