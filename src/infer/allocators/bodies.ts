// Reads a function's body to learn whether it hands out or takes back memory. The reading ignores control flow.
import { constantValue } from '../../types/constant.js';
import { calledName, isNullConstant, withoutConversions } from '../../types/query.js';
import type { CallExpression, Expression, FunctionDefinition, Variable } from '../../types/tree.js';
import { isExpression, walk, type TreeNode } from '../../types/walk.js';
import { isUntypedPointer, isVoidPointer, namesAllocation, type Behaviour } from './behaviour.js';

export type BehaviourOfCall = (call: CallExpression) => Behaviour | undefined;

interface Body {
  readonly fn: FunctionDefinition;
  readonly values: Map<Variable, Expression[]>;
  /** Locals changed by `++` or a compound assignment. */
  readonly moved: Set<Variable>;
  readonly returned: Expression[];
  readonly calls: CallExpression[];
  /** What is added to a global or a field. */
  readonly advances: { readonly place: Expression; readonly by: Expression }[];
  readonly parents: Map<TreeNode, TreeNode | undefined>;
  readonly uses: Map<Variable, Expression[]>;
}

/** Where a pointer may come from. */
interface Origins {
  readonly calls: CallExpression[];
  readonly parameters: Set<number>;
  /** The variables that carry it. */
  readonly carriers: Set<Variable>;
  offset: boolean;
  /** Some of it is read from a global or a field. */
  stored: boolean;
  unknown: boolean;
}

function localOf(expression: Expression): Variable | undefined {
  if (expression.kind !== 'name') return undefined;
  const { variable } = expression;
  return variable.storage === 'automatic' || variable.storage === 'parameter' ? variable : undefined;
}

function append<Key, Value>(map: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = map.get(key);
  if (list) list.push(value);
  else map.set(key, [value]);
}

function readBody(fn: FunctionDefinition): Body {
  const body: Body = {
    fn,
    values: new Map(),
    moved: new Set(),
    returned: [],
    calls: [],
    advances: [],
    parents: new Map(),
    uses: new Map(),
  };
  walk(fn.body, (node, parent) => {
    body.parents.set(node, parent);
    if (node.kind === 'return' && node.value) body.returned.push(node.value);
    else if (node.kind === 'call') body.calls.push(node);
    else if (node.kind === 'name') append(body.uses, node.variable, node);
    else if (node.kind === 'increment' && localOf(node.operand)) body.moved.add(localOf(node.operand)!);
    else if (node.kind === 'declaration') {
      for (const { variable, initialiser } of node.variables) {
        if (initialiser && initialiser.kind !== 'list') append(body.values, variable, initialiser);
      }
    } else if (node.kind === 'assign') {
      const [local, value] = [localOf(node.target), withoutConversions(node.value)];
      if (local && node.operator) body.moved.add(local);
      else if (local) append(body.values, local, node.value);
      else if (node.operator === '+') body.advances.push({ place: node.target, by: value });
      else if (!node.operator && value.kind === 'binary' && value.operator === '+') {
        body.advances.push({ place: value.left, by: value.right });
      }
    }
  });
  return body;
}

function originsOf(body: Body, expressions: readonly Expression[]): Origins {
  const origins: Origins = {
    calls: [],
    parameters: new Set(),
    carriers: new Set(),
    offset: false,
    stored: false,
    unknown: false,
  };
  const pending = [...expressions];
  const moveFrom = (base: Expression): void => {
    origins.offset = true;
    pending.push(base);
  };
  for (let next = pending.pop(); next; next = pending.pop()) {
    const value = withoutConversions(next);
    const local = localOf(value);
    if (isNullConstant(value)) continue;
    if (value.type.kind !== 'pointer') origins.unknown = true;
    else if (local) {
      if (origins.carriers.has(local)) continue;
      origins.carriers.add(local);
      origins.offset ||= body.moved.has(local);
      origins.unknown ||= local.addressTaken;
      if (local.storage === 'parameter') origins.parameters.add(body.fn.type.parameters.indexOf(local));
      pending.push(...(body.values.get(local) ?? []));
    } else if (value.kind === 'call') origins.calls.push(value);
    else if (value.kind === 'conditional') pending.push(value.then ?? value.test, value.otherwise);
    else if (value.kind === 'assign' && !value.operator) pending.push(value.value);
    else if (value.kind === 'binary' && value.operator === ',') pending.push(value.right);
    else if (value.kind === 'binary') moveFrom(value.left.type.kind === 'pointer' ? value.left : value.right);
    else if (value.kind === 'address' && value.operand.kind === 'index') moveFrom(value.operand.base);
    else if (value.kind === 'name' || value.kind === 'member' || value.kind === 'decay') origins.stored = true;
    else origins.unknown = true;
  }
  return origins;
}

/** Whether the expression has the look of `(n + 7) & ~7` or `(n + 7) / 8 * 8`, and if so, `n`. */
function roundedOperand(size: Expression): Expression | undefined {
  if (size.kind !== 'binary') return undefined;
  const inner = withoutConversions(size.left);
  const scaledBack = size.operator === '*' && inner.kind === 'binary' && inner.operator === '/';
  if (size.operator !== '&' && !scaledBack) return undefined;
  let operand = scaledBack ? withoutConversions(inner.left) : inner;
  while (operand.kind === 'binary' && (operand.operator === '+' || operand.operator === '-')) {
    operand = withoutConversions(operand.left);
  }
  return operand;
}

function agreed(lists: readonly (readonly number[] | undefined)[]): readonly number[] | undefined {
  return lists.every((list) => list?.join() === lists[0]?.join()) ? lists[0] : undefined;
}

/** The parameters whose product is `size`, give or take rounding up and a least size. */
function factorsOf(body: Body, size: Expression, open = new Set<Variable>()): readonly number[] | undefined {
  const value = withoutConversions(size);
  const varying = (choices: readonly Expression[]): (readonly number[] | undefined)[] =>
    choices.filter((choice) => constantValue(choice) === undefined).map((choice) => factorsOf(body, choice, open));
  const rounded = roundedOperand(value);
  if (rounded) return factorsOf(body, rounded, open);
  if (constantValue(value) === 1n) return [];
  if (value.kind === 'conditional') return agreed(varying([value.then ?? value.test, value.otherwise]));
  if (value.kind === 'binary' && value.operator === '*') {
    const [left, right] = [factorsOf(body, value.left, open), factorsOf(body, value.right, open)];
    return left && right && [...left, ...right];
  }
  const local = localOf(value);
  if (!local || local.addressTaken || body.moved.has(local)) return undefined;
  const own = local.storage === 'parameter' ? [[body.fn.type.parameters.indexOf(local)]] : [];
  if (open.has(local)) return own[0];
  open = new Set([...open, local]);
  return agreed([...own, ...varying(body.values.get(local) ?? [])]);
}

/** `size` less the constant room that it makes for a header. */
function withoutHeader(size: Expression): Expression {
  const sum = withoutConversions(size);
  if (sum.kind !== 'binary' || sum.operator !== '+') return sum;
  if (constantValue(sum.left) !== undefined) return withoutHeader(sum.right);
  return constantValue(sum.right) === undefined ? sum : withoutHeader(sum.left);
}

function requestedSize(body: Body, call: CallExpression, sizes: readonly number[], offset: boolean): number[] {
  const factors: number[] = [];
  for (const argument of sizes.map((index) => call.args[index])) {
    const found = argument && factorsOf(body, offset ? withoutHeader(argument) : argument);
    if (!found) return [];
    factors.push(...found);
  }
  return factors;
}

/** Whether a carrier's use leaves the block's contents alone, or only clears them. */
function onlyPassesAlong(body: Body, use: Expression, carriers: Set<Variable>, ofCall: BehaviourOfCall): boolean {
  let [child, parent] = [use as TreeNode, body.parents.get(use)];
  while (parent?.kind === 'convert') [child, parent] = [parent, body.parents.get(parent)];
  switch (parent?.kind) {
    case 'assign':
      return !parent.operator && carriers.has(localOf(parent.target)!);
    case 'declaration':
      return parent.variables.some(({ variable, initialiser }) => initialiser === child && carriers.has(variable));
    case 'binary':
      return parent.operator !== '+' && parent.operator !== '-';
    case 'call': {
      const position = parent.args.indexOf(child as Expression);
      const intrinsic = calledName(parent)?.library?.intrinsic;
      if (intrinsic === 'fill') return constantValue(parent.args[1]) === 0n;
      return intrinsic === 'zero' || intrinsic === 'printf' || ofCall(parent)?.block === position;
    }
    case 'dereference':
    case 'index':
    case 'increment':
    case 'list':
      return false;
    default:
      return !parent || !isExpression(parent) || parent.kind === 'unary' || parent.kind === 'conditional';
  }
}

function staysUntouched(body: Body, { carriers }: Origins, ofCall: BehaviourOfCall): boolean {
  return [...carriers].every((carrier) =>
    (body.uses.get(carrier) ?? []).every((use) => onlyPassesAlong(body, use, carriers, ofCall)),
  );
}

function blockArgument(call: CallExpression, ofCall: BehaviourOfCall): Expression | undefined {
  return call.args[ofCall(call)?.block ?? -1];
}

/** A pool hands out what its cursor points at, and moves the cursor by the size. */
function poolSize(body: Body): readonly number[] | undefined {
  const countsBytes = ({ type }: Expression): boolean => type.kind === 'integer' || isUntypedPointer(type);
  const steps = body.advances.flatMap(({ place, by }) => {
    const factors = factorsOf(body, by);
    return factors?.length ? [countsBytes(place) ? factors : []] : [];
  });
  return steps.length === 0 ? undefined : (agreed(steps) ?? []);
}

function offsetsAreBytes(body: Body): boolean {
  for (const node of body.parents.keys()) {
    if (node.kind === 'address' && node.operand.kind === 'index' && !isUntypedPointer(node.type)) return false;
    if (node.kind !== 'binary' || node.operator !== '+' || node.type.kind !== 'pointer') continue;
    if (!isUntypedPointer(node.type) && constantValue(node.right) === undefined) return false;
  }
  return true;
}

function readAllocator(body: Body, ofCall: BehaviourOfCall): Behaviour | undefined {
  const { name } = body.fn.variable;
  const result = originsOf(body, body.returned);
  const inner = result.calls.map(ofCall);
  if (result.unknown || inner.some((behaviour) => !behaviour || behaviour.role === 'release')) return undefined;
  const sizes = result.calls.map((call, index): readonly number[] =>
    requestedSize(body, call, inner[index]!.sizes, result.offset),
  );
  if (result.stored) {
    // A parser that takes `n` bytes of its input looks just like a pool.
    const pooled = namesAllocation(name) || body.calls.some(ofCall) ? poolSize(body) : undefined;
    if (!pooled) return undefined;
    sizes.push(offsetsAreBytes(body) ? pooled : []);
  }
  if (sizes.length === 0) return undefined;

  const oldBlocks = body.calls.flatMap((call) => blockArgument(call, ofCall) ?? []);
  const whole = originsOf(body, [...body.returned, ...oldBlocks]);
  const blocks = [...whole.parameters].filter((index) => isUntypedPointer(body.fn.type.parameterTypes[index]));
  if (blocks.length > 1 || [...result.parameters].some((index) => !blocks.includes(index))) return undefined;
  const untouched = staysUntouched(body, whole, ofCall);
  if (blocks.length === 0) {
    // What fills its block is a constructor, unless its name says that the contents mean nothing.
    if (!untouched && !/[mc]alloc$/i.test(name) && !(namesAllocation(name) && (result.offset || result.stored))) {
      return undefined;
    }
    if (inner.some((behaviour, index) => !isNullBlock(result.calls[index], behaviour!))) return undefined;
  }
  const plain =
    untouched &&
    !whole.offset &&
    !whole.stored &&
    !whole.unknown &&
    [...whole.carriers].every(({ type }) => isUntypedPointer(type)) &&
    body.calls.every((call) => ofCall(call)?.plain ?? true);
  const agreedSizes = agreed(sizes) ?? [];
  return {
    role: blocks.length > 0 ? 'resize' : 'allocate',
    sizes: agreedSizes.length <= 2 ? agreedSizes : [],
    block: blocks[0],
    plain,
  };
}

function isNullBlock(call: CallExpression, { block }: Behaviour): boolean {
  return block === undefined || (block < call.args.length && isNullConstant(call.args[block]));
}

function readDeallocator(body: Body, ofCall: BehaviourOfCall): Behaviour | undefined {
  const releases = body.calls.filter((call) => blockArgument(call, ofCall));
  const released = originsOf(
    body,
    releases.map((call) => blockArgument(call, ofCall)!),
  );
  const [block, ...others] = released.parameters;
  if (block === undefined || others.length > 0 || !isVoidPointer(body.fn.type.parameterTypes[block])) return undefined;
  const untouched = staysUntouched(body, released, ofCall);
  // What looks inside its argument is a destructor, which has a type.
  if (!untouched && !released.offset) return undefined;
  if (releases.some((call) => ofCall(call)!.role === 'resize' && !isDiscarded(body, call))) return undefined;
  const plain = untouched && !released.offset && releases.every((call) => ofCall(call)!.plain);
  return { role: 'release', sizes: [], block, plain };
}

function isDiscarded(body: Body, call: CallExpression): boolean {
  const parent = body.parents.get(call);
  return parent?.kind === 'expression' || (parent?.kind === 'convert' && parent.type.kind === 'void');
}

/** Gives a function that answers for `fn`, however often it is asked, from what is known of its callees by then. */
export function bodyReader(fn: FunctionDefinition): (ofCall: BehaviourOfCall) => Behaviour | undefined {
  const body = readBody(fn);
  return (ofCall) => (fn.type.result.kind === 'pointer' ? readAllocator : readDeallocator)(body, ofCall);
}

/** The locals and parameters that hold what the function returns. */
export function carriersOf(fn: FunctionDefinition): Set<Variable> {
  const body = readBody(fn);
  return originsOf(body, body.returned).carriers;
}
