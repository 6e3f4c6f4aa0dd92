// The unions under study, and names for the objects that hold them.
import type { Call, Place, Value } from '../../ir/instructions.js';
import type { Ir } from '../../ir/program.js';
import { constantOf } from '../../ir/query.js';
import { holdsSafePointer } from '../../types/query.js';
import type { Variable } from '../../types/tree.js';
import type { Field, RecordDefinition, Type } from '../../types/type.js';
import { memoised } from '../../util/collections.js';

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

export function isLibraryCall({ library, callee }: Call): boolean {
  return library !== undefined || callee?.token.file.system === true;
}

export class Subject {
  /** The canonical unions that hold pointers and have no tag yet. */
  readonly unions = new Set<RecordDefinition>();
  private readonly held = new Map<RecordDefinition, readonly RecordDefinition[]>();
  private readonly numbers = new Map<object, number>();

  constructor(readonly ir: Ir) {
    const { program } = ir;
    for (const record of program.units.flatMap(({ records }) => records)) {
      const { keyword, tagged, token, fields = [] } = record;
      const isOpen = keyword === 'union' && !tagged && token.file.dialect && !fields.some(({ requires }) => requires);
      if (isOpen && fields.some(({ type }) => holdsSafePointer(type))) this.unions.add(program.canonical(record));
    }
  }

  /** The union that the field is a member of, if it is under study. */
  unionOf({ owner }: Field): RecordDefinition | undefined {
    const union = owner.keyword === 'union' ? this.ir.program.canonical(owner) : undefined;
    return union && this.unions.has(union) ? union : undefined;
  }

  /** The field in the canonical record, so that every unit names it alike. */
  canonicalField(field: Field): Field {
    return this.ir.program.canonical(field.owner).fields?.[field.owner.fields?.indexOf(field) ?? -1] ?? field;
  }

  /** The unions under study that an object of this type holds, without following pointers. */
  unionsIn(type: Type): readonly RecordDefinition[] {
    if (type.kind === 'array') return this.unionsIn(type.of);
    if (type.kind !== 'record') return [];
    const record = this.ir.program.canonical(type.record);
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
    return memoised(this.numbers, thing, () => this.numbers.size);
  }

  variableKey(variable: Variable): Key {
    return `<${this.numberOf(this.ir.globalOf(variable) ?? variable)}>`;
  }

  /** Absent for what has side effects. */
  keyOf(part: Place | Value, args?: Arguments, depth = 0): Key | undefined {
    if (depth > maxKeyDepth) return undefined;
    const build = (parts: readonly (Place | Value)[], join = (...keys: Key[]): Key => keys[0]): Key | undefined => {
      const keys = parts.map((each) => this.keyOf(each, args, depth + 1));
      return keys.every((key) => key !== undefined) ? withoutDetours(join(...keys)) : undefined;
    };
    const indexed = (base: Key, index: Key): Key => `${base}[${index}]`;
    if ('kind' in part) {
      switch (part.kind) {
        case 'variable':
          return args?.has(part.variable) ? args.get(part.variable) : this.variableKey(part.variable);
        case 'member':
          return build([part.object], (object) => memberKey(object, part.field));
        case 'pointee':
          return part.index ? build([part.pointer, part.index], indexed) : build([part.pointer], (key) => `${key}*`);
        case 'element':
          if (part.index) return build([part.array, part.index], indexed);
          return build([part.array], (array) => `${array}[${part.at}]`);
        case 'unnamed':
          return `<${this.numberOf(part)}>`;
        case 'temporary':
          return undefined;
      }
    }
    switch (part.op) {
      case 'load':
        return build([part.place]);
      case 'address':
        return build([part.place], (object) => (part.decays ? object : `${object}&`));
      case 'cast':
        return build([part.operand]);
      case 'offset':
        return build([part.pointer, part.index], (base, by) => `${indexed(base, part.backwards ? `-${by}` : by)}&`);
      case 'arithmetic':
        return constantOf(part)?.toString() ?? build(part.operands, (...keys) => `(${part.operator} ${keys.join()})`);
      default:
        return constantOf(part)?.toString();
    }
  }
}
