// Questions about instructions that several analyses ask.
import { inMacroBody, spelledSpan, useSite } from '../source/spelling.js';
import type { SourceFile, Span } from '../source/token.js';
import { constantValue } from '../types/constant.js';
import { isNullConstant } from '../types/query.js';
import type { Node, Statement, Variable } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { isExpression } from '../types/walk.js';
import type { Body, Instruction, Place, Position, User, Value, VariablePlace } from './instructions.js';
import { computedFrom } from './operands.js';

export function withoutCasts(value: Value): Value {
  return value.op === 'cast' ? withoutCasts(value.operand) : value;
}

export function constantOf({ node }: Value): bigint | undefined {
  return isExpression(node) ? constantValue(node) : undefined;
}

/** `NULL`, a constant zero, or one of them cast to `void *`. */
export function isNull({ op, node }: Value): boolean {
  return (op === 'constant' || op === 'cast' || op === 'arithmetic') && isNullConstant(node);
}

/** The variable that the value is read from, whole. */
export function variableRead(value: Value | undefined): Variable | undefined {
  return value?.op === 'load' && value.place.kind === 'variable' ? value.place.variable : undefined;
}

export function isLocal({ storage }: Variable): boolean {
  return storage === 'automatic' || storage === 'parameter';
}

/** The whole object that a member or element lies in. */
export function rootOf(place: Place): Exclude<Place, { kind: 'member' | 'element' }> {
  return place.kind === 'member' ? rootOf(place.object) : place.kind === 'element' ? rootOf(place.array) : place;
}

/** The instruction that reads, writes or takes the address of the place, or of a part of it. */
export function accessOf(place: Place): Instruction | undefined {
  let user: User | undefined = place.user;
  while (user && 'kind' in user) user = user.user;
  return user;
}

/** What takes the value, beyond any casts. */
export function consumerOf({ user }: Value): User | undefined {
  return user && 'op' in user && user.op === 'cast' ? consumerOf(user) : user;
}

export function hasEffects(root: Value | Place): boolean {
  return computedFrom(
    root,
    (part) =>
      'op' in part &&
      (['call', 'store', 'update', 'builtin', 'allocate'].includes(part.op) || part.position.inExpression),
  );
}

/** Whether two places are written alike and have no effects, so that they are one object while nothing is stored. */
export function samePlace(a: Place, b: Place): boolean {
  switch (a.kind) {
    case 'variable':
      return b.kind === a.kind && a.variable === b.variable;
    case 'member':
      return b.kind === a.kind && a.field === b.field && samePlace(a.object, b.object);
    case 'element':
      return b.kind === a.kind && sameValue(a.index, b.index) && samePlace(a.array, b.array);
    case 'pointee':
      return b.kind === a.kind && sameValue(a.index, b.index) && sameValue(a.pointer, b.pointer);
    case 'unnamed':
    case 'temporary':
      return false;
  }
}

export function sameValue(a: Value | undefined, b: Value | undefined): boolean {
  if (!a || !b) return a === b;
  switch (a.op) {
    case 'load':
    case 'address':
      return b.op === a.op && samePlace(a.place, b.place);
    case 'cast':
      return b.op === a.op && a.type.kind === b.type.kind && sameValue(a.operand, b.operand);
    case 'offset':
      return (
        b.op === a.op && a.backwards === b.backwards && sameValue(a.pointer, b.pointer) && sameValue(a.index, b.index)
      );
    case 'arithmetic':
      return (
        b.op === a.op && a.operator === b.operator && a.operands.every((each, i) => sameValue(each, b.operands[i]))
      );
    default:
      return constantOf(a) !== undefined && constantOf(a) === constantOf(b);
  }
}

export function instructionsOf<Op extends Instruction['op']>(body: Body, op: Op): Extract<Instruction, { op: Op }>[] {
  return body.instructions.filter((each): each is Extract<Instruction, { op: Op }> => each.op === op);
}

/** The statements of the block that the position's statement stands directly in, if it does. */
export function siblingsOf({ parent }: Position): readonly Statement[] | undefined {
  return parent?.statement?.kind === 'block' ? parent.statement.statements : undefined;
}

function spell({ first, last }: Node): Span {
  const spelled = spelledSpan(first, last);
  if (spelled && !spelled.file.system) return spelled;
  return inMacroBody(first) && !first.file.system && !first.synthetic ? first : useSite(first);
}

/** Tracing a node through macros is costly, and few of the places that an analysis notes are ever shown. */
class LazySpan implements Span {
  private span: Span | undefined;

  constructor(private readonly node: Node) {}

  get file(): SourceFile {
    return (this.span ??= spell(this.node)).file;
  }

  get start(): number {
    return (this.span ??= spell(this.node)).start;
  }

  get end(): number {
    return (this.span ??= spell(this.node)).end;
  }
}

/** Where a finding about the node belongs: in the project's macro that spells it, or else where a reader sees it. */
export function spanOf(node: Node): Span {
  return new LazySpan(node);
}

/** The type that the value is converted to, by the cast, store, call, choice or return that takes it. */
export function destinationOf(value: Value): Type | undefined {
  const { user } = value;
  if (!user || 'kind' in user) return undefined;
  if (user.op === 'store') return user.place.type;
  if (user.op === 'return') return user.position.body.fn?.type.result;
  if (user.op === 'call')
    return user.signature.prototyped ? user.signature.parameterTypes[user.args.indexOf(value)] : undefined;
  return user.op === 'cast' || user.op === 'select' ? user.type : undefined;
}

/** The function whose address the value is. */
export function functionAddressed(value: Value): VariablePlace | undefined {
  const place = value.op === 'address' ? value.place : undefined;
  return place?.kind === 'variable' && place.type.kind === 'function' ? place : undefined;
}

/** The position of a function as a whole. */
export function entryOf(body: Body): Position {
  return {
    body,
    statement: undefined,
    parent: undefined,
    depth: body.fn ? 1 : 0,
    inExpression: false,
    evaluated: true,
  };
}

/** The parameters of a function, and every variable that its body declares. */
export function localsOf(body: Body): Variable[] {
  return [...body.fn!.type.parameters, ...instructionsOf(body, 'declare').map(({ variable }) => variable)];
}
