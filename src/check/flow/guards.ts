// Which locks guard an lvalue.
import { enclosingLvalue, originOf, pointerOf } from '../../flow/locks/accesses.js';
import { elementOf, isParameterLock, lockOf, pathOfName, siblingPath } from '../../flow/locks/declared.js';
import { extended, fieldSelectors, type Path, pathAt, type Paths, spell } from '../../flow/locks/path.js';
import { fieldType } from '../../types/query.js';
import { bind, substitute } from '../../types/substitute.js';
import type { Expression, MemberExpression, Variable } from '../../types/tree.js';
import type { Field, LockName, PointerType, RecordType, Type } from '../../types/type.js';
import type { Token } from '../../source/token.js';
import { describe, quote } from '../../types/wording.js';
import type { Solution } from './context.js';

export interface Guard {
  readonly path: Path;
  /** The lock as a message names it. */
  readonly text: string;
  /** The declaration that has the `@lock`, unless a pointer's type does. */
  readonly declared: Token | undefined;
}

export function showPath(path: Path): string {
  const text = spell(path);
  return text === undefined ? 'a lock that has no name here' : quote(text);
}

/**
 * Whether an argument's lock need not equal its parameter's, because the flow rules judge the call instead: guarded
 * data that is lent while its mutex is held, or passed beside its mutex.
 */
export function flowJudgesLock(argument: Expression, from: PointerType, to: PointerType): boolean {
  const { kind } = originOf(argument);
  const isLent = (kind === 'address' || kind === 'decay') && from.lock.kind === 'mutex' && to.lock.kind === 'nonlock';
  return isLent || isParameterLock(to.lock);
}

export function holdsGuardedField(type: Type): boolean {
  const element = elementOf(type);
  return (
    element.kind === 'record' &&
    (element.record.fields ?? []).some((field) => field.lock || holdsGuardedField(field.type))
  );
}

export class Guards {
  /** `paths` is asked for only when a sibling field is a guard. */
  constructor(
    private readonly solution: Solution,
    private readonly parameters: readonly Variable[],
    private readonly paths: () => Pick<Paths, 'ofLvalue' | 'ofPointee'>,
  ) {}

  named(name: LockName | undefined, declared?: Token): Guard[] {
    const path = name && pathOfName(this.solution.lock(name), this.parameters);
    return path ? [{ path, text: showPath(path), declared }] : [];
  }

  /** The locks of the lvalue and of all that it is a part of. */
  around(start: Expression): Guard[] {
    const guards: Guard[] = [];
    for (let lvalue: Expression | undefined = start; lvalue; lvalue = enclosingLvalue(lvalue)) {
      const pointer = pointerOf(lvalue)?.type;
      if (pointer?.kind === 'pointer' && pointer.form !== 'raw') guards.push(...this.named(pointer.lock));
      if (lvalue.kind === 'name') guards.push(...this.named(lockOf(lvalue.variable), lvalue.variable.token));
      if (lvalue.kind === 'member' && lvalue.field.owner.keyword === 'union') guards.push(...this.overlaid(lvalue));
      if (lvalue.kind !== 'member' || !lvalue.field.lock || lvalue.object.type.kind !== 'record') continue;
      const { object, field } = lvalue;
      const sibling = (names: string): string =>
        describe({ ...(lvalue as Expression & { kind: 'member' }), field: { ...field, name: names } }, quote(names));
      guards.push(...this.ofField(object.type as RecordType, field, () => this.paths().ofLvalue(object), sibling));
    }
    return guards;
  }

  /** The other members of a union lie in the same bytes, so their locks guard this one too. */
  private overlaid({ object, field }: MemberExpression): Guard[] {
    const { type } = object;
    if (type.kind !== 'record') return [];
    const others = (type.record.fields ?? []).filter((other) => other !== field);
    return others.flatMap((other) => this.ofMember(type, other, () => this.paths().ofLvalue(object)));
  }

  private ofMember(record: RecordType, field: Field, object: () => Path): Guard[] {
    return [
      ...this.ofField(record, field, object, (names) => `its ${quote(names)}`),
      ...this.inside(fieldType(record, field), () => extended(object(), fieldSelectors([field]))),
    ];
  }

  /** The locks of the fields inside an object that is read or written whole. */
  inside(type: Type, object: () => Path): Guard[] {
    if (!holdsGuardedField(type)) return [];
    // Each element has a mutex of its own, and no name stands for them all.
    if (type.kind === 'array') return this.inside(type.of, () => pathAt({ kind: 'value', value: type }));
    if (type.kind !== 'record') return [];
    return (type.record.fields ?? []).flatMap((field) => this.ofMember(type, field, object));
  }

  private ofField(record: RecordType, field: Field, object: () => Path, show: (names: string) => string): Guard[] {
    const { lock, token } = field;
    if (lock?.kind !== 'mutex' || lock.base) {
      const name = lock && substitute(lock, bind(record.record.parameters, record.args));
      // A package's hidden lock is named by `let`, which copies the whole package.
      const isHidden = name?.kind === 'variable' && name.variable.binder === 'existential';
      return isHidden ? [] : this.named(name, token);
    }
    const path = siblingPath(object(), field, lock.path) ?? pathAt({ kind: 'value', value: field });
    return [{ path, text: show(lock.path.join('.')), declared: token }];
  }
}
