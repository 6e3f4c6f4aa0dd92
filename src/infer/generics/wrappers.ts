// Types the plain wrappers of `malloc` and its kin, so that each call of one is an allocation of its own type.
import { inMacroBody } from '../../source/spelling.js';
import type { Edit, Token } from '../../source/token.js';
import { replace } from '../../rewrite/edits.js';
import { asWritten, withoutConversions } from '../../types/query.js';
import type { FunctionDefinition, Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { walk } from '../../types/walk.js';
import type { Allocator } from '../allocators.js';
import { isUntypedPointer } from '../allocators/behaviour.js';
import { carriersOf } from '../allocators/bodies.js';
import { allocationOf } from './calls.js';
import { castSpan, removeCast } from './casts.js';
import { kindOfVariable } from './kinds.js';
import { isPlain, withBlanksAfter } from './layout.js';
import type { Round } from './round.js';
import { isGeneric, unsolved, valueOf, type Term } from './term.js';

/** `undefined` among them is an edit that cannot be made. */
type Attempts = (Edit | undefined)[];

function retype(round: Round, type: Type, variable: string): Edit | undefined {
  if (type.kind !== 'pointer' || type.form !== 'thin' || type.isConst || type.to.alias) return undefined;
  const specifiers = type.alias?.site.specifiers ?? type.site?.specifiers;
  const token: Token | undefined = type.alias?.site.name ?? specifiers?.typeToken;
  if (!token || specifiers!.declarators > 1 || !round.types.canEdit(token)) return undefined;
  if (type.alias) return isPlain(token) ? replace(withBlanksAfter(token), `${variable} *`) : undefined;
  const isOneWord = token.text === 'void' || (token.text === 'char' && token === specifiers!.last);
  return isOneWord && !inMacroBody(token) ? replace(token, variable) : undefined;
}

function retypePrototype(round: Round, { role, block }: Allocator, { type, implicit }: Variable): Attempts {
  if (implicit) return [];
  if (type.kind !== 'function' || type.alias || type.quantified.some(({ name }) => name !== '')) return [undefined];
  const parameter = block === undefined ? undefined : type.parameterTypes[block];
  if (role === 'release') return [parameter && retype(round, parameter, '`a::A')];
  return [
    retype(round, type.result, '`a::Z'),
    ...(block === undefined ? [] : [parameter && retype(round, parameter, '`a')]),
  ];
}

function retypeBody(round: Round, { block }: Allocator, fn: FunctionDefinition): Attempts {
  const carriers = carriersOf(fn);
  if (block !== undefined) carriers.add(fn.type.parameters[block]);
  const attempts = [...carriers].flatMap(({ storage, type }) =>
    storage === 'automatic' ? [retype(round, type, '`a')] : [],
  );
  walk(fn.body, (node) => {
    if (node.kind !== 'convert' || !node.cast || !isUntypedPointer(node.type)) return;
    const operand = withoutConversions(node);
    if (!(operand.kind === 'name' && carriers.has(operand.variable)) && !allocationOf(round, asWritten(operand)))
      return;
    const span = isPlain(node.cast.open) ? castSpan(node) : undefined;
    attempts.push(...(span ? removeCast(node, span) : [undefined]));
  });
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
export function typeWrappers(round: Round): { readonly name: string; readonly edits: readonly Edit[] }[] {
  const wrappers = round.setting.allocators.all.filter(({ plain, entity }) => plain && entity?.defined);
  const allocating = wrappers.filter(({ role }) => role !== 'release');
  const releasing = wrappers.filter((wrapper) => wrapper.role === 'release' && !releasesVariable(round, wrapper));
  return [allocating, ...releasing.map((wrapper) => [wrapper])].flatMap((group) => {
    const attempts = group.flatMap((wrapper) => [
      ...wrapper.entity!.declarations.flatMap((declaration) => retypePrototype(round, wrapper, declaration)),
      ...wrapper.entity!.definitions.flatMap((fn) => retypeBody(round, wrapper, fn)),
    ]);
    return group.length === 0 || attempts.includes(undefined)
      ? []
      : [{ name: group[0].name, edits: attempts as Edit[] }];
  });
}
