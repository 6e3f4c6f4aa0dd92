// The C types that the dialect's types become, and how C spells them.
import { pointerTo, qualified, restyled, unsignedType } from '../types/build.js';
import { sameShape } from '../types/query.js';
import type { IntegerType, Type, VoidType } from '../types/type.js';

/** What is left of a type variable. They are told from a written `void` by identity. */
const hidden: VoidType = { kind: 'void' };
const hiddenConstant: VoidType = { kind: 'void', isConst: true };

/** Whether it is a `void *` only because a type variable was erased. */
export function hidesType(type: Type): boolean {
  return type.kind === 'pointer' && (type.to === hidden || type.to === hiddenConstant);
}

/** A variable of any size can only be pointed to, and so becomes `void`. The others are words, and become `void *`. */
export function isWordKind(kind: string): boolean {
  return kind === 'B' || kind === 'N';
}

function named(spelling: string): Type {
  return { kind: 'opaque', spelling, size: 8 };
}

export function erase(type: Type): Type {
  const { alias } = type;
  if (alias?.typedef.parameters.length) return restyled(erase(alias.typedef.type), type, alias);
  switch (type.kind) {
    case 'variable':
      if (isWordKind(type.variable.kind)) return restyled(pointerTo(hidden), type, alias);
      return type.isConst ? hiddenConstant : hidden;
    case 'pointer':
      return { ...type, form: 'thin', to: erase(type.to) };
    case 'array':
      return { ...type, of: erase(type.of) };
    case 'function':
      return { ...type, result: erase(type.result), parameterTypes: type.parameterTypes.map(erase), quantified: [] };
    case 'record':
      return { ...type, args: [] };
    case 'tag':
      return qualified(unsignedType, type);
    case 'sizeof':
      return { kind: 'integer', name: 'long', unsigned: true };
    case 'handle':
      return pointerTo(named('cyc_region'));
    case 'lock':
      return pointerTo(named('cyc_lock'));
    default:
      return type;
  }
}

function integerName({ name, unsigned, enumeration }: IntegerType): string {
  if (enumeration?.tag) return `enum ${enumeration.tag}`;
  if (name === 'bool') return '_Bool';
  if (!unsigned || name === 'char') return name;
  return name === 'int' ? 'unsigned' : `unsigned ${name.replace('signed ', '')}`;
}

/** Declares `declarator` with an erased type. Without one, it gives a type name. */
export function spell(type: Type, declarator = ''): string {
  const inherited = type.alias?.typedef.type;
  const qualifiers =
    (type.isConst && !inherited?.isConst ? 'const ' : '') +
    (type.isVolatile && !inherited?.isVolatile ? 'volatile ' : '');
  const base = (name: string): string => `${qualifiers}${name} ${declarator}`.trimEnd();
  if (type.alias) return base(type.alias.typedef.name);
  const grouped = declarator.startsWith('*') ? `(${declarator})` : declarator;
  switch (type.kind) {
    case 'pointer':
      return spell(type.to, `*${qualifiers}${declarator}`.trimEnd());
    case 'array':
      return spell(type.of, `${grouped}[${type.length ?? ''}]`);
    case 'function': {
      const parameters = [...type.parameterTypes.map((each) => spell(each)), ...(type.variadic ? ['...'] : [])];
      return spell(type.result, `${grouped}(${type.prototyped ? parameters.join(', ') || 'void' : ''})`);
    }
    case 'integer':
      return base(integerName(type));
    case 'float':
      return base(type.complex ? `${type.name} _Complex` : type.name);
    case 'record':
      return base(`${type.record.keyword} ${type.record.tag ?? '/* unnamed */'}`);
    case 'opaque':
      return base(type.spelling);
    default:
      return base('void');
  }
}

/** Of two types that have the same shape, below their own qualifiers. */
function sameQualifiers(a: Type, b: Type): boolean {
  if (a.kind === 'pointer' && b.kind === 'pointer')
    return !a.to.isConst === !b.to.isConst && sameQualifiers(a.to, b.to);
  if (a.kind !== 'function' || b.kind !== 'function' || !a.prototyped || !b.prototyped) return true;
  const others = [b.result, ...b.parameterTypes];
  return [a.result, ...a.parameterTypes].every((part, index) => sameQualifiers(part, others[index]));
}

/** Whether C converts a pointer to `from` into one to `to` without a cast. A difference of sign alone is let pass. */
export function converts(from: Type, to: Type): boolean {
  if (to.kind === 'void') return !from.isConst || to.isConst === true;
  if (from.kind === 'void') return true;
  if (from.kind === 'integer' && to.kind === 'integer') {
    return from.name.replace('signed ', '') === to.name.replace('signed ', '');
  }
  return sameShape(from, to) && sameQualifiers(from, to);
}
