// The unions under study, and names for the objects that hold them.
import { constantValue } from '../../types/constant.js';
import type { Program } from '../../types/program.js';
import { holdsSafePointer } from '../../types/query.js';
import type { Expression, Variable } from '../../types/tree.js';
import type { Field, RecordDefinition, Type } from '../../types/type.js';

/**
 * An object as a string: `<3>*.kind;` is `v->kind`. A key contains the key of everything that it was computed from,
 * so a store to one object ends what is known of every key that contains its key.
 */
export type Key = string;

/** What a callee's parameters stand for. */
export type Arguments = ReadonlyMap<Variable, Key | undefined>;

/** Past this depth an expression gets no key. */
const maxKeyDepth = 24;

export function memberKey(object: Key, field: Field): Key {
  return `${object}.${field.name || field.owner.fields?.indexOf(field)};`;
}

/** The whole variable, element or pointee that the object is part of. */
export function wholeOf(key: Key): Key {
  return key.replace(/(\.[^.;]+;)+$/, '');
}

export function withoutDetours(key: Key): Key {
  return key.replaceAll('&*', '');
}

export class Subject {
  /** The canonical unions that hold pointers and have no tag yet. */
  readonly unions = new Set<RecordDefinition>();
  private readonly held = new Map<RecordDefinition, readonly RecordDefinition[]>();
  private readonly numbers = new Map<object, number>();

  constructor(readonly program: Program) {
    for (const record of program.units.flatMap(({ records }) => records)) {
      const { keyword, tagged, token, fields = [] } = record;
      const isOpen = keyword === 'union' && !tagged && token.file.dialect && !fields.some(({ requires }) => requires);
      if (isOpen && fields.some(({ type }) => holdsSafePointer(type))) this.unions.add(program.canonical(record));
    }
  }

  /** The union that the field is a member of, if it is under study. */
  unionOf({ owner }: Field): RecordDefinition | undefined {
    const union = owner.keyword === 'union' ? this.program.canonical(owner) : undefined;
    return union && this.unions.has(union) ? union : undefined;
  }

  /** The field in the canonical record, so that every unit names it alike. */
  canonicalField(field: Field): Field {
    return this.program.canonical(field.owner).fields?.[field.owner.fields?.indexOf(field) ?? -1] ?? field;
  }

  /** The unions under study that an object of this type holds, without following pointers. */
  unionsIn(type: Type): readonly RecordDefinition[] {
    if (type.kind === 'array') return this.unionsIn(type.of);
    if (type.kind !== 'record') return [];
    const record = this.program.canonical(type.record);
    let unions = this.held.get(record);
    if (!unions) {
      // Records of different units may hold each other once they are linked.
      this.held.set(record, []);
      const inner = (record.fields ?? []).flatMap((field) => this.unionsIn(field.type));
      this.held.set(record, (unions = [...new Set(this.unions.has(record) ? [record, ...inner] : inner)]));
    }
    return unions;
  }

  numberOf(thing: object): number {
    let number = this.numbers.get(thing);
    if (number === undefined) this.numbers.set(thing, (number = this.numbers.size));
    return number;
  }

  variableKey(variable: Variable): Key {
    return `<${this.numberOf(this.program.entityOf(variable) ?? variable)}>`;
  }

  /** Absent for an expression with side effects. */
  keyOf(expression: Expression, args?: Arguments, depth = 0): Key | undefined {
    if (depth > maxKeyDepth) return undefined;
    const build = (parts: readonly Expression[], join: (...keys: Key[]) => Key): Key | undefined => {
      const keys = parts.map((part) => this.keyOf(part, args, depth + 1));
      return keys.every((key) => key !== undefined) ? withoutDetours(join(...keys)) : undefined;
    };
    switch (expression.kind) {
      case 'name':
        return args?.has(expression.variable) ? args.get(expression.variable) : this.variableKey(expression.variable);
      case 'member':
        return build([expression.object], (object) => memberKey(object, expression.field));
      case 'dereference':
        return build([expression.operand], (pointer) => `${pointer}*`);
      case 'address':
        return build([expression.operand], (object) => `${object}&`);
      case 'index':
        return build([expression.base, expression.index], (base, index) => `${base}[${index}]`);
      case 'binary':
        return build([expression.left, expression.right], (left, right) => `(${left} ${expression.operator} ${right})`);
      case 'convert':
      case 'decay':
        return this.keyOf(expression.operand, args, depth + 1);
      default:
        return constantValue(expression)?.toString();
    }
  }
}
