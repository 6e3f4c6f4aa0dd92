import { heap, pointerTo, unknown, variableType, voidType } from '../types/build.js';
import { asWritten } from '../types/query.js';
import type { Expression } from '../types/tree.js';
import type { FunctionType, Type, TypeVariable } from '../types/type.js';
import { checkConversion } from './convert.js';
import { checkExpression } from './expression.js';
import { isCopyable } from './kinds.js';
import { regionsOf } from './mentions.js';
import { unsharablePart } from './sharing.js';
import type { Checker } from './state.js';
import { describe, showType, spanOf } from '../types/wording.js';

/** What a new thread runs: a function of its own copy of the data, which starts with no lock held. */
function entryType(data: Type, at: Expression): Type {
  const copy: TypeVariable = { name: '', kind: 'R', sharable: false, binder: 'function', token: at.first };
  const entry: FunctionType = {
    kind: 'function',
    result: voidType,
    parameters: [],
    parameterTypes: [pointerTo(data, { notNull: true, region: variableType(copy) })],
    variadic: false,
    prototyped: true,
    quantified: [copy],
    effect: regionsOf(data),
    constraints: [],
    attributes: [],
    parentheses: undefined,
  };
  return pointerTo(entry);
}

/** `spawn(f, p, size)` copies `*p` and calls `f` on the copy in a new thread. */
export function checkSpawn(checker: Checker, spawn: Expression, args: readonly Expression[]): void {
  const values = args.map(asWritten);
  for (const value of values) checkExpression(checker, value);
  if (checker.unsafe || values.some((value) => checker.faulty.has(value) || value.type.kind === 'error')) return;
  const [entry, pointer, size] = values;
  if (values.length !== 3 || pointer.type.kind !== 'pointer') {
    return checker.reject(spawn, {
      code: 'type/mismatch',
      message: '`spawn` takes a function, a pointer to its data, and the size of the data',
      hint: 'write `spawn(f, p, sizeof *p)`',
    });
  }
  const data = { ...pointer.type.to, isConst: false };
  if (!isCopyable(data)) {
    const message = `\`spawn\` cannot make a copy of ${showType(data)}`;
    return checker.reject(spawn, {
      code: 'type/kind',
      message,
      hint: 'pass a pointer to a struct that holds the data',
    });
  }
  const purpose = { kind: 'thread' } as const;
  const source = pointerTo({ ...data, isConst: true }, { region: unknown(spawn.first), lock: pointer.type.lock });
  const isSound =
    checkConversion(checker, pointer, source, purpose) &&
    checkConversion(checker, entry, entryType(data, spawn), purpose) &&
    checkConversion(checker, size, { kind: 'sizeof', of: data }, purpose);
  if (!isSound) return;
  checker.requireAccess(pointer);
  checker.requireOutlives(data, heap, { at: pointer, purpose, value: pointer });
  checker.deferred.push(() => {
    const part = unsharablePart(checker.names, data);
    if (!part) return;
    const site = part.kind === 'pointer' ? part.site?.token : undefined;
    checker.report(pointer, {
      code: 'lock/not-sharable',
      message: `${describe(pointer, 'the data')} would let the new thread reach ${showType(part)}, which no shared lock guards`,
      hint: 'guard it with `` @lock(`l) ``, and declare the lock name as `` `l::LS ``',
      related: site ? [{ at: spanOf(site), message: 'the pointer is declared here' }] : [],
    });
  });
}
