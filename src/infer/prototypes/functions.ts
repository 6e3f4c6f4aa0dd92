// Gives old-style functions prototypes, in their definitions and wherever they are declared or called.
import { addedVariable, withSpecifiers } from '../../ir/added-types.js';
import type { Change } from '../../ir/annotations.js';
import { added } from '../../ir/ids.js';
import type { Call, Global } from '../../ir/instructions.js';
import type { Redeclaration } from '../../ir/redeclare.js';
import { writtenSpan } from '../../rewrite/layout.js';
import { oldStyleSpan, parameterList } from '../../rewrite/prototypes.js';
import type { Token } from '../../source/token.js';
import { promoted } from '../../types/arithmetic.js';
import type { Mutable } from '../../types/elaborate/context.js';
import { sameShape } from '../../types/query.js';
import type { FunctionDefinition, Variable } from '../../types/tree.js';
import type { FunctionType, Type } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import type { Context } from '../context.js';

/** Callers without a prototype pass `int` and `double`, so a narrower parameter must not appear behind their backs. */
export function hasNarrowParameter({ parameterTypes }: FunctionType): boolean {
  return parameterTypes.some((type) =>
    type.kind === 'float' ? type.name === 'float' : type.kind === 'integer' && !sameShape(promoted(type), type),
  );
}

function lacksPrototype({ type }: Variable): boolean {
  return type.kind === 'function' && !type.prototyped;
}

/** The declarations to fill in and to add. `complete` if every call then has a prototype. */
function planDeclarations(
  context: Context,
  { entity }: Global,
  fn: FunctionDefinition,
  blind: readonly Call[],
): { changes: Change[]; complete: boolean } {
  const { result, parameterTypes, variadic } = fn.type;
  const sameResult = ({ type }: Variable): boolean =>
    type.kind === 'function' && sameShape(type.result, result, context.ir.program.canonical);
  const visible = (token: Token, types: readonly Type[]): boolean =>
    context.editable(token.file) &&
    !context.staysC(token.file) &&
    types.every((type) => context.visibility.canName(type, token));

  const empty = entity.declarations.filter((each) => !each.implicit && !each.defines && lacksPrototype(each));
  const filled = empty.filter(
    (each) => parameterList(each) && !each.token.expansion && sameResult(each) && visible(each.token, parameterTypes),
  );
  const changes: Change[] = filled.map((variable) => ({ kind: 'prototype-declaration', variable, fn }));
  let complete = filled.length === empty.length;
  const uncovered = blind.filter(({ callee }) => !callee!.defines && !filled.includes(callee!));
  for (const [{ callee, position }] of groupBy(uncovered, (call) => call.position.body.unit).values()) {
    // A second declaration may follow one that could not be filled in, if C finds the two compatible.
    const compatible = callee!.implicit || (!hasNarrowParameter(fn.type) && !variadic && sameResult(callee!));
    const before = position.body.node;
    if (
      compatible &&
      writtenSpan({ first: before.first, last: before.first }) &&
      visible(before.first, [result, ...parameterTypes])
    ) {
      const variable = {
        ...addedVariable(entity.name, fn.type, before.first, fn.variable),
        redeclarations: callee!.redeclarations,
      };
      changes.push({ kind: 'declare-function', variable, fn, before });
    } else complete = false;
  }
  return { changes, complete };
}

/** Parameters that share their specifiers get their own, as they will in the prototype. */
function separateParameters({ type }: FunctionDefinition, redeclaration: Redeclaration): void {
  const { parameters } = type;
  for (const parameter of parameters as Mutable<Variable>[]) {
    if (parameter.specifiers.declarators <= 1) continue;
    parameter.specifiers = added({ ...parameter.specifiers, declarators: 1 });
    redeclaration.set(parameter, withSpecifiers(parameter.type, parameter.specifiers));
  }
  Object.assign(type, { prototyped: true, parameterTypes: parameters.map((each) => each.type) });
}

export function prototypeFunction(context: Context, global: Global, redeclaration: Redeclaration): void {
  const { definitions, declarations } = global.entity;
  const [fn] = definitions;
  if (!fn || !declarations.some((each) => lacksPrototype(each) || each.specifiers.implicitInt)) return;
  const { file } = fn.variable.token;
  if (
    !context.editable(file) ||
    context.staysC(file) ||
    definitions.some(({ first }) => first.start !== fn.first.start)
  )
    return;
  const { parameters, variadic } = fn.type;
  const blind = global.calls.filter(
    ({ callee, node, position }) => position.body.fn && (lacksPrototype(callee!) || node.miscounted),
  );
  if (!variadic && blind.some(({ args }) => args.length !== parameters.length)) return;

  const { changes, complete } =
    parameters.length > 0 ? planDeclarations(context, global, fn, blind) : { changes: [], complete: true };
  if (fn.oldStyle && parameters.length > 0) {
    const narrow = hasNarrowParameter(fn.type);
    const rewrites = oldStyleSpan(fn) && !(narrow && (!complete || !declarations.every(lacksPrototype)));
    if (narrow && !rewrites) return;
    for (const each of rewrites ? definitions : []) {
      separateParameters(each, redeclaration);
      redeclaration.changed.add(each.variable);
    }
    if (rewrites) changes.push({ kind: 'prototype-definition', fn });
  }

  const { parameterTypes, quantified } = fn.type;
  const stated = [fn.variable];
  for (const change of changes) {
    context.table.changes.push(change);
    if (change.kind !== 'prototype-declaration' && change.kind !== 'declare-function') continue;
    const { variable } = change;
    redeclaration.set(variable, {
      ...(variable.type as FunctionType),
      parameters,
      parameterTypes,
      variadic,
      quantified,
      prototyped: true,
    });
    if (change.kind === 'prototype-declaration') {
      stated.push(variable);
      continue;
    }
    (declarations as Variable[]).push(variable);
    for (const call of blind)
      if (call.callee!.redeclarations === variable.redeclarations && lacksPrototype(call.callee!))
        call.callee = variable;
  }
  for (const variable of stated)
    if (variable.specifiers.implicitInt) context.table.changes.push({ kind: 'state-result', variable });
}
