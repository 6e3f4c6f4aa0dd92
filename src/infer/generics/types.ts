// From solved terms back to the types of the tree, where the place that needs one can name all of its parts.
import { pointerTo as pointerType } from '../../types/build.js';
import { addedSpecifiers } from '../../ir/added-types.js';
import type { Change } from '../../ir/annotations.js';
import type { Token } from '../../source/token.js';
import { noQualifiers, qualified, restyled, variableType, voidType } from '../../types/build.js';
import type { Type, TypeVariable } from '../../types/type.js';
import type { Family } from './families.js';
import { kindOfVariable, type Names } from './kinds.js';
import type { Round } from './round.js';
import { has, isConstant, opaque, Trait, unsolved, valueOf, type RecordTerm, type Shape, type Term } from './term.js';
import { isBoxed, type Scope } from './translate.js';

/** What all the places of one round share. */
export interface Vocabulary {
  readonly round: Round;
  readonly names: Names;
  /** Typedefs of `void *` that stay as they are, so that their typed uses must do without them. */
  readonly untouched: ReadonlySet<Family>;
}

/** Each method gives nothing for a type that cannot be written at the place. */
export class TypeWriter {
  /** Forward declarations that the types so far rely on. */
  readonly needs: Change[] = [];

  /** Variables in `unkinded` get their kind on first use, and are taken out. */
  constructor(
    private readonly vocabulary: Vocabulary,
    private readonly scope: Scope,
    private readonly at: Token,
    private readonly unkinded = new Set<TypeVariable>(),
  ) {}

  /** Whether the term is `void` here: a variable of some other function is. */
  isVoid(term: Term): boolean {
    return unsolved(term) ? !this.variableOf(term) : valueOf(term) === opaque;
  }

  variableOf(term: Term): TypeVariable | undefined {
    const { owner, role } = this.scope;
    const shape = valueOf(term);
    if (!shape) return this.vocabulary.names.of(owner).get(unsolved(term)!);
    // A definition takes the variables that an earlier port gave its prototype.
    const written =
      'entity' in owner && role === 'prototype' ? this.vocabulary.round.signatures.get(owner)?.written : undefined;
    return shape.kind === 'atom' ? written?.find((each) => each === shape.identity && each.name !== '') : undefined;
  }

  private use(variable: TypeVariable): Type {
    const type = variableType(variable);
    if (this.unkinded.delete(variable)) this.vocabulary.round.setting.context.table.kindsStated.add(type);
    return type;
  }

  pointer(to: Term, toConst: boolean): Type | undefined {
    const variable = this.variableOf(to);
    if (variable && isBoxed(variable)) return this.use(variable);
    const pointee = this.type(to, toConst);
    return pointee && pointerType(pointee);
  }

  type(term: Term, isConst = false): Type | undefined {
    const variable = this.variableOf(term);
    const type = variable ? this.use(variable) : this.isVoid(term) ? voidType : this.shape(valueOf(term)!);
    return type && qualified(type, { isConst: isConst || isConstant(term) });
  }

  arguments({ slots }: Family, args: readonly Term[]): Type[] | undefined {
    const types = slots.map((slot, index) => {
      const argument = args[index] ?? opaque;
      const isConst = valueOf(argument) === opaque && has(argument, Trait.constant);
      return kindOfVariable(slot) === 'A' ? this.type(argument, isConst) : this.pointer(argument, isConst);
    });
    return types.every((type) => type !== undefined) ? types : undefined;
  }

  private alias({ alias }: Shape): Type | undefined {
    const { round, untouched } = this.vocabulary;
    const { typedef } = alias ?? {};
    if (!typedef || typedef.type.isConst || !round.setting.context.visibility.isDeclared(typedef.token, this.at))
      return undefined;
    const family = round.types.familyOf(typedef);
    const args = untouched.has(family) ? undefined : this.arguments(family, alias!.args);
    const site = { name: this.at, argumentsEnd: undefined, specifiers: addedSpecifiers(this.at) };
    return args && restyled(typedef.type, typedef.type, { typedef, args, site });
  }

  private shape(shape: Shape): Type | undefined {
    const { source } = shape;
    if (source?.isVolatile || source?.isAtomic) return undefined;
    const named = this.alias(shape);
    if (named) return named;
    if (shape.kind === 'pointer') return this.pointer(shape.to, shape.toConst);
    if (shape.kind === 'record') return this.record(shape);
    if (shape.kind !== 'atom' || (source?.kind !== 'integer' && source?.kind !== 'float')) return undefined;
    const number = restyled(source, noQualifiers, undefined);
    return source.kind === 'float' ||
      !source.enumeration ||
      this.vocabulary.round.setting.context.visibility.canName(number, this.at)
      ? number
      : undefined;
  }

  private record({ record, args }: RecordTerm): Type | undefined {
    const { round } = this.vocabulary;
    const { visibility, editable } = round.setting.context;
    const family = round.types.familyOf(record);
    const types = record.tag === undefined ? undefined : this.arguments(family, args);
    if (types && !visibility.knowsTag(record, this.at)) {
      const before = visibility.placeToAnnounce(record, this.at);
      // A unit that never sees the body could not know the kinds of the parameters.
      if (!before || !editable(before.file) || record.parameters.length > 0 || family.slots.length > 0)
        return undefined;
      this.needs.push({ kind: 'declare-tag', record, before });
    }
    return types && { kind: 'record', record, args: types, site: undefined };
  }
}
