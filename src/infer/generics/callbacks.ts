// Functions that C casts to a callback's type, and that need a little more than the loss of the cast.
import { addedVariable, writtenAt } from '../../ir/added-types.js';
import type { Annotations, Change } from '../../ir/annotations.js';
import type { Address, Body, Cast, Value, VariablePlace } from '../../ir/instructions.js';
import { accessOf, destinationOf, functionAddressed, instructionsOf, withoutCasts } from '../../ir/query.js';
import { substituteValue } from '../../ir/splice.js';
import { isPlain } from '../../rewrite/layout.js';
import { unusedName } from '../../rewrite/names.js';
import type { Variable } from '../../types/tree.js';
import { memoised } from '../../util/collections.js';
import { canEdit } from '../context.js';
import type { CastUse, Round } from './round.js';
import { isByteTerm, sameType, valueOf, type FunctionTerm, type Term } from './term.js';
import { TypeWriter, type Vocabulary } from './types.js';

interface FunctionCast {
  readonly address: Address;
  readonly place: VariablePlace;
  readonly from: FunctionTerm;
  readonly to: FunctionTerm;
}

function functionCast({ cast, from, to }: CastUse): FunctionCast | undefined {
  const address = withoutCasts(cast) as Address;
  const place = functionAddressed(address);
  if (!place || from?.to.kind !== 'function' || to.to.kind !== 'function' || !sameType(from.to, to.to))
    return undefined;
  return isPlain(cast.node.first, cast.node.last) ? { address, place, from: from.to, to: to.to } : undefined;
}

function isBoxedString(term: Term): boolean {
  return term.kind === 'pointer' && term.to.kind === 'unknown' && isByteTerm(valueOf(term.to));
}

function isCompared({ setting }: Round, { variable }: VariablePlace): boolean {
  const names = (value: Value): boolean => functionAddressed(withoutCasts(value))?.variable.name === variable.name;
  return setting.ir.bodies.some((body) =>
    instructionsOf(body, 'arithmetic').some(({ operands }) => operands.some(names)),
  );
}

/** Puts the function's bare name in the place of the cast. */
function nameFunction(table: Annotations, cast: Cast, { address, place }: FunctionCast, variable: Variable): void {
  table.changes.push({ kind: 'name-function', node: cast.node, variable });
  const { type } = variable;
  const named: VariablePlace = {
    ...place,
    variable,
    type,
    node: { ...place.node!, variable, type, library: undefined },
  };
  const value: Address = { ...address, place: named };
  named.user = value;
  substituteValue(cast, value);
}

/**
 * The library's string functions take bounds, which a type variable cannot hold. So `(compare_t)strcmp` becomes a
 * function of the file's own that takes thin strings. `defined` holds those that earlier casts have brought.
 */
export function adaptLibraryFunction(
  vocabulary: Vocabulary,
  use: CastUse,
  defined: Map<string, Variable>,
): (() => void) | undefined {
  const { round } = vocabulary;
  const { context } = round.setting;
  const cast = functionCast(use);
  const calls = cast?.place.node;
  const { library } = calls ?? {};
  if (!cast || !calls || calls.type.kind !== 'function' || !library?.signature || library.intrinsic || library.unsafe)
    return undefined;
  const { from, to } = cast;
  const { first } = use.cast.node;
  const takesBounds = [calls.type.result, ...calls.type.parameterTypes].some(
    (type) => type.kind === 'pointer' && type.form === 'fat',
  );
  const refusesNull = calls.type.parameterTypes.some((type) => type.kind === 'pointer' && type.notNull);
  if (
    !(refusesNull || (takesBounds && [to.result, ...(to.parameters ?? [])].some(isBoxedString))) ||
    isCompared(round, cast.place)
  )
    return undefined;
  const before = context.visibility.declarationAround(first);
  if (!before || !canEdit(context, first) || !context.visibility.isDeclared(calls.variable.token, first))
    return undefined;

  const writer = new TypeWriter(vocabulary, use.scope, first);
  const [result, ...parameterTypes] = [from.result, ...(from.parameters ?? [])].map((term) => writer.type(term));
  if (!result || !parameterTypes.every((type) => type !== undefined) || writer.needs.length > 0) return undefined;
  const name = unusedName(first.file, `${calls.variable.name}_callback`);
  const isNew = !defined.has(`${first.file.path} ${name}`);
  const type = writtenAt(
    { ...calls.type, result, parameterTypes, quantified: [], attributes: [], alias: undefined },
    first,
  );
  const variable = memoised(defined, `${first.file.path} ${name}`, () =>
    addedVariable(name, type, first, { storage: 'static', linkage: 'internal', region: undefined }),
  );
  return () => {
    if (isNew) context.table.changes.push({ kind: 'adapter', variable, calls, before });
    nameFunction(context.table, use.cast, cast, variable);
  };
}

/** Whether all that the body does with the pointer is to read numbers and text through it. */
function onlyReads({ instructions }: Body, parameter: Variable): boolean {
  return instructions.every((each) => {
    if (!('place' in each) || each.place.kind !== 'variable' || each.place.variable !== parameter) return true;
    const access = each.op === 'load' && each.user && 'kind' in each.user ? accessOf(each.user) : undefined;
    const target = access?.op === 'address' && access.decays ? destinationOf(access) : undefined;
    return access?.op === 'load' || (target?.kind === 'pointer' && target.to.isConst === true);
  });
}

/** `qsort` wants a comparator of `const` pointers. One that only reads can say so, and then needs no cast. */
export function constifyComparator({ setting: { ir, context } }: Round, use: CastUse): (() => void) | undefined {
  const cast = functionCast(use);
  const global = ir.globalOf(cast?.place.variable);
  if (!cast || !global || global.bodies.length === 0 || global.uses.length > 1) return undefined;
  const changes: Change[] = [];
  for (const [index, wanted] of (cast.to.parameters ?? []).entries()) {
    const given = cast.from.parameters?.[index];
    if (wanted.kind !== 'pointer' || !wanted.toConst || given?.kind !== 'pointer' || given.toConst) continue;
    if (!global.bodies.every((body) => onlyReads(body, body.fn!.type.parameters[index]))) return undefined;
    for (const { type } of global.entity.declarations) {
      const parameter = type.kind === 'function' && !type.alias ? type.parameterTypes[index] : undefined;
      if (parameter?.kind !== 'pointer' || parameter.alias || !parameter.site || parameter.to.kind === 'void')
        return undefined;
      const { site, to } = parameter;
      if (site.token.text !== '*' || !isPlain(site.token, site.specifiers.first) || !canEdit(context, site.token))
        return undefined;
      changes.push({ kind: 'constant-pointee', site, nested: to.kind === 'pointer' && !to.alias });
    }
  }
  if (changes.length === 0) return undefined;
  return () => {
    context.table.changes.push(...changes);
    nameFunction(context.table, use.cast, cast, cast.place.variable);
  };
}
