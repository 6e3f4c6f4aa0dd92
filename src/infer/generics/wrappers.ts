// Types the plain wrappers of `malloc` and its kin, so that each call of one is an allocation of its own type.
import { pointerTo as pointerType } from '../../types/build.js';
import { writtenAt } from '../../ir/added-types.js';
import type { Respelling } from '../../ir/annotations.js';
import { spellingId } from '../../ir/ids.js';
import type { Cast } from '../../ir/instructions.js';
import { instructionsOf, variableRead, withoutCasts } from '../../ir/query.js';
import { dropCast } from '../../ir/splice.js';
import { castSpan } from '../../rewrite/casts.js';
import { isPlain } from '../../rewrite/layout.js';
import { inMacroBody } from '../../source/spelling.js';
import { variableType } from '../../types/build.js';
import type { Type, TypeVariable } from '../../types/type.js';
import { isUntypedPointer } from '../allocators/behaviour.js';
import { carriersOf } from '../allocators/bodies.js';
import type { Allocator } from '../allocators/index.js';
import { canEdit } from '../context.js';
import { isAllocation } from './calls.js';
import { isVoidCast } from './idioms.js';
import { kindOfVariable } from './kinds.js';
import type { Round } from './round.js';
import { isGeneric, unsolved, valueOf, type Term } from './term.js';
import { spellingOfSite } from './translate.js';

/** What a wrapper needs. `undefined` among them is a change that cannot be made. */
type Attempts = (Respelling | Cast | undefined)[];

function retype(
  { setting: { context } }: Round,
  type: Type | undefined,
  variable: TypeVariable,
  statesKind: boolean,
): Respelling | undefined {
  if (type?.kind !== 'pointer' || type.form !== 'thin' || type.isConst || type.to.alias) return undefined;
  const specifiers = type.alias?.site.specifiers ?? type.site?.specifiers;
  const token = type.alias?.site.name ?? specifiers?.typeToken;
  if (!token || !specifiers || specifiers.declarators > 1 || !canEdit(context, token)) return undefined;
  const [base, pointee] = [{ token, specifiers, declared: undefined }, variableType(variable)];
  if (statesKind) context.table.kindsStated.add(pointee);
  if (type.alias)
    return isPlain(token)
      ? { ...base, kind: 'name', site: type.alias.site, type: writtenAt(pointerType(pointee), token) }
      : undefined;
  const isOneWord = token.text === 'void' || (token.text === 'char' && token === specifiers.last);
  return isOneWord && !inMacroBody(token)
    ? { ...base, kind: 'pointee', site: type.site!, type: pointee, wasConst: false }
    : undefined;
}

function retypeWrapper(round: Round, { role, block, global }: Allocator): Attempts {
  const { declarations } = global!.entity;
  const variable: TypeVariable = {
    name: 'a',
    kind: role === 'release' ? 'A' : 'Z',
    sharable: false,
    binder: 'function',
    token: declarations[0].token,
  };
  const attempts = declarations.flatMap(({ type, implicit }): Attempts => {
    if (implicit) return [];
    if (type.kind !== 'function' || type.alias || type.quantified.some(({ name }) => name !== '')) return [undefined];
    const parts = [
      ...(role === 'release' ? [] : [type.result]),
      ...(block === undefined ? [] : [type.parameterTypes[block]]),
    ];
    return parts.map((part, index) => retype(round, part, variable, index === 0));
  });
  // The block's own type must reach the variable.
  for (const { args } of role === 'release' ? global!.calls : []) {
    const cast = args[block!];
    const isRemovable =
      cast &&
      isVoidCast(cast) &&
      cast.operand.type.kind === 'pointer' &&
      !cast.operand.type.to.isConst &&
      !round.casts.some((each) => each.cast === cast);
    if (isRemovable && canEdit(round.setting.context, cast.node.cast!.open) && isPlain(cast.node.cast!.open))
      attempts.push(cast);
  }
  for (const body of global!.bodies) {
    const carriers = carriersOf(body);
    if (block !== undefined) carriers.add(body.fn!.type.parameters[block]);
    for (const { storage, type } of carriers)
      if (storage === 'automatic') attempts.push(retype(round, type, variable, false));
    for (const cast of instructionsOf(body, 'cast')) {
      const operand = withoutCasts(cast);
      if (!isUntypedPointer(cast.type) || !(carriers.has(variableRead(operand)!) || isAllocation(round, operand)))
        continue;
      attempts.push(isPlain(cast.node.cast!.open) && castSpan(cast.node.cast!) ? cast : undefined);
    }
  }
  return attempts;
}

/** A whole-pointer variable is no pointer to a variable, so a wrapper that is given one keeps its `void *`. */
function releasesVariable(round: Round, { name }: Allocator): boolean {
  const isBoxed = (pointee: Term): boolean => {
    const shape = valueOf(pointee);
    if (shape) return shape.kind === 'atom' && typeof shape.identity !== 'string';
    return isGeneric(pointee) && kindOfVariable(unsolved(pointee)!) !== 'A';
  };
  return round.released.some((call) => call.name === name && call.term.kind === 'pointer' && isBoxed(call.term.to));
}

/** Wrappers call each other, so those of one sort are typed all or none. */
export function typeWrappers(round: Round): { readonly claimed: Set<number>; commit(): void } {
  const { allocators, context } = round.setting;
  const wrappers = allocators.all.filter(({ plain, global }) => plain && global?.entity.defined);
  const releasing = wrappers.filter((wrapper) => wrapper.role === 'release' && !releasesVariable(round, wrapper));
  const isWithdrawn = ({ global }: Allocator): boolean =>
    context.withdrawn(global!.id, 'own-types') ||
    global!.calls.some(({ position }) => context.withdrawn(position.body.owner.id, 'used-types'));
  const typed = [wrappers.filter(({ role }) => role !== 'release'), ...releasing.map((wrapper) => [wrapper])]
    .filter((group) => !group.some(isWithdrawn))
    .map((group) => ({ group, attempts: group.flatMap((wrapper) => retypeWrapper(round, wrapper)) }))
    .filter(({ attempts }) => !attempts.includes(undefined));
  const changes = typed.flatMap(({ attempts }) => attempts as (Respelling | Cast)[]);
  return {
    claimed: new Set(
      changes.map((each) => spellingId('op' in each ? each.node.cast!.typeName.specifiers.typeToken! : each.token)),
    ),
    commit(): void {
      for (const each of changes) {
        if ('op' in each) dropCast(context.table, each);
        else context.table.respellings.set(spellingOfSite(each), [each]);
      }
      for (const { group } of typed) group.forEach(allocators.forget);
    },
  };
}
