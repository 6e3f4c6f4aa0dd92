// How the dialect's types are spelled in C.
import type { Token } from '../source/token.js';
import { unqualified } from '../types/build.js';
import { holding, isVariableLength } from '../types/query.js';
import type { Expression } from '../types/tree.js';
import type { ArrayType, FunctionType, IntegerType, PointerType, RecordDefinition, Type } from '../types/type.js';
import { commaList } from './code.js';
import type { Code } from './emitter.js';

export function isFat(type: Type): type is PointerType & { form: 'fat' } {
  return type.kind === 'pointer' && type.form === 'fat';
}

/** A thin pointer that reaches as far as a terminator. */
export function isThinString(type: Type): boolean {
  return type.kind === 'pointer' && type.form === 'thin' && type.zeroterm;
}

/** Whether the type, or one that it is derived from, passes the test. Fields do not count. */
export function derivesFrom(type: Type, test: (part: Type) => boolean): boolean {
  if (test(type)) return true;
  if (type.kind === 'pointer') return derivesFrom(type.to, test);
  if (type.kind === 'array') return derivesFrom(type.of, test);
  return type.kind === 'function' && [type.result, ...type.parameterTypes].some((part) => derivesFrom(part, test));
}

export { holding };

function integerName({ name, unsigned }: IntegerType): string {
  if (name === 'bool') return '_Bool';
  if (name === 'char' || !unsigned) return name;
  return name === 'signed char' ? 'unsigned char' : `unsigned ${name}`;
}

export class CTypes {
  /** The tags given to anonymous records, by their opening brace. */
  readonly addedTags = new Map<Token, string>();
  /** New tags for local records that would hide another. */
  readonly changedTags = new Map<RecordDefinition, string>();
  private readonly printed = new WeakMap<Type, Code>();

  /** `lengthOf` gives the code for the length of a variable-length array. */
  constructor(private readonly lengthOf: (length: Expression) => Code) {}

  /** A specifier: it may be followed by a name or a star. */
  print(type: Type): Code {
    let text = this.printed.get(type);
    if (text === undefined) {
      text = this.printUnqualified(type);
      if (type.isAtomic) text = `_Atomic(${text})`;
      if (type.kind !== 'function') text += (type.isConst ? ' const' : '') + (type.isVolatile ? ' volatile' : '');
      if (!derivesFrom(type, isVariableLength)) this.printed.set(type, text);
    }
    return text;
  }

  /** The type of a temporary that holds a value. */
  value(type: Type): Code {
    return this.print(unqualified(type));
  }

  same(a: Type, b: Type): boolean {
    return a === b || this.value(a) === this.value(b);
  }

  /** The distance between elements: 1 for `void`, and nothing when it is not known here. */
  sizeOf(type: Type): Code | undefined {
    if (type.kind === 'void') return '1';
    if (type.kind === 'function' || (type.kind === 'record' && !type.record.fields)) return undefined;
    if (type.kind === 'variable' && type.variable.kind !== 'B' && type.variable.kind !== 'N') return undefined;
    if (type.kind === 'array' && type.length === undefined && !type.variableLength) return undefined;
    return `sizeof(${this.value(type)})`;
  }

  /** Without a hidden terminator. */
  length({ length, variableLength }: ArrayType): Code | undefined {
    return variableLength ? this.lengthOf(variableLength) : length?.toString();
  }

  private printUnqualified(type: Type): Code {
    // Only its name gives a type the attributes of its typedef.
    if (type.alias && type.alias.args.length === 0 && (type.alignment || type.kind === 'opaque')) {
      return type.alias.typedef.name;
    }
    switch (type.kind) {
      case 'void':
        return 'void';
      case 'integer':
        return integerName(type);
      case 'float':
        return type.complex ? `${type.name} _Complex` : type.name;
      case 'pointer':
        return type.form === 'fat' ? 'cyc_fat' : `${this.print(type.to)} *`;
      case 'array': {
        const length = this.length(type) ?? '';
        return `__typeof__(${this.print(type.of)}[${length && type.zeroterm ? `${length} + 1` : length}])`;
      }
      case 'function':
        return `__typeof__(${this.value(type.result)} (${this.parameters(type)}))`;
      case 'record':
        return `${type.record.keyword} ${this.tagOf(type.record)}`;
      case 'variable':
      case 'lock':
        return 'void *';
      case 'handle':
        return 'cyc_region *';
      case 'tag':
        return 'unsigned int';
      case 'sizeof':
        return 'unsigned long';
      case 'opaque':
        return type.element
          ? `__typeof__(${this.print(type.element)} __attribute__((__vector_size__(${type.size}))))`
          : type.spelling;
      case 'error':
        return 'int';
    }
  }

  private parameters(type: FunctionType): Code {
    if (!type.prototyped) return '';
    const types = type.parameterTypes.map((parameter) => this.value(parameter));
    return commaList(type.variadic ? [...types, '...'] : types) || 'void';
  }

  private tagOf(record: RecordDefinition): string {
    const { tag, braces } = record;
    if (tag !== undefined || !braces) return this.changedTags.get(record) ?? tag ?? '';
    let added = this.addedTags.get(braces.open);
    if (!added) this.addedTags.set(braces.open, (added = `cyc_record_${this.addedTags.size + 1}`));
    return added;
  }
}
