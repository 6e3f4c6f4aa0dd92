// Spells types as the dialect does. What the source would leave out is left out: the heap, unknowns, unnamed defaults.
import { isPlainChar } from './query.js';
import type { FunctionType, IntegerType, PointerType, Term, Type } from './type.js';

function isUnspoken(term: Term): boolean {
  return term.kind === 'unknown' || (term.kind === 'variable' && term.variable.name === '');
}

/** Any argument of a type constructor. One with no name is `_`. */
export function printTerm(term: Term): string {
  switch (term.kind) {
    case 'heap':
      return '`H';
    case 'nonlock':
      return 'nonlock';
    case 'unknown':
      return '_';
    case 'constant':
      return String(term.value);
    case 'mutex': {
      const path = term.path.join('.');
      if (!term.base || path === '') return term.base?.name ?? path;
      return term.base.name + (term.base.type.kind === 'pointer' ? '->' : '.') + path;
    }
    default:
      return printType(term);
  }
}

function printArguments(args: readonly Term[]): string {
  const spoken = args.slice(0, args.findLastIndex((argument) => !isUnspoken(argument)) + 1);
  return spoken.length === 0 ? '' : `<${spoken.map(printTerm).join(', ')}>`;
}

function qualifiersOf(type: Type, implied?: Type): string[] {
  const words: string[] = [];
  if (type.isConst && !implied?.isConst) words.push('const');
  if (type.isVolatile && !implied?.isVolatile) words.push('volatile');
  if (type.isAtomic && !implied?.isAtomic) words.push('_Atomic');
  return words;
}

function printInteger({ name, unsigned, enumeration }: IntegerType): string {
  if (enumeration?.tag) return `enum ${enumeration.tag}`;
  if (name === 'bool') return '_Bool';
  if (!unsigned || name === 'char') return name;
  if (name === 'int') return 'unsigned';
  return name === 'signed char' ? 'unsigned char' : `unsigned ${name}`;
}

function printPointer(type: PointerType): string {
  if (type.form === 'raw') return ['*@raw', ...qualifiersOf(type)].join(' ');
  let text = type.form === 'fat' ? '?' : type.notNull ? '@' : '*';
  const { bound } = type;
  if (type.form === 'thin' && (bound.kind !== 'constant' || bound.value !== 1)) {
    text += bound.kind === 'constant' ? `{${bound.value}}` : `{valueof(${printTerm(bound)})}`;
  }
  const words: string[] = [];
  if (type.form === 'fat' && type.notNull) words.push('@notnull');
  if (type.zeroterm !== (type.form === 'thin' && isPlainChar(type.to))) {
    words.push(type.zeroterm ? '@zeroterm' : '@nozeroterm');
  }
  if (type.lock.kind !== 'nonlock' && !isUnspoken(type.lock)) words.push(`@lock(${printTerm(type.lock)})`);
  const spokenRegion = type.region.kind === 'heap' ? type.site?.written.region : !isUnspoken(type.region);
  if (spokenRegion) words.push(printTerm(type.region));
  return text + [...words, ...qualifiersOf(type)].join(' ');
}

function printParameters(type: FunctionType): string {
  if (!type.prototyped) return '()';
  const parameters = type.parameterTypes.map((parameter) => printType(parameter));
  if (type.variadic) parameters.push('...');
  let text = parameters.join(', ') || 'void';
  if (type.effect) text += `; {${type.effect.map(printTerm).join(', ')}}`;
  const constraints = type.constraints.map(({ longer, shorter }) => {
    const isRegion = longer.kind === 'heap' || (longer.kind === 'variable' && longer.variable.kind === 'R');
    return `${isRegion ? printTerm(longer) : `regions(${printTerm(longer)})`} <= ${printTerm(shorter)}`;
  });
  return constraints.length > 0 ? `(${text} : ${constraints.join(', ')})` : `(${text})`;
}

function declare(base: string, qualifiers: readonly string[], declarator: string): string {
  return [...qualifiers, base].join(' ') + (declarator === '' || declarator.startsWith('[') ? '' : ' ') + declarator;
}

/** The type as a declaration of `name`, or as a type name. */
export function printType(type: Type, name = ''): string {
  if (type.alias) {
    const { typedef, args } = type.alias;
    const madeRaw =
      type.kind === 'pointer' && type.form === 'raw' && typedef.type.kind === 'pointer' && typedef.type.form !== 'raw';
    return declare(
      typedef.name + printArguments(args) + (madeRaw ? ' @raw' : ''),
      qualifiersOf(type, typedef.type),
      name,
    );
  }
  const named = (base: string): string => declare(base, qualifiersOf(type), name);
  switch (type.kind) {
    case 'pointer': {
      const star = printPointer(type);
      const declarator = star + (star.length > 1 && name !== '' ? ' ' : '') + name;
      const nested = !type.to.alias && (type.to.kind === 'array' || type.to.kind === 'function');
      return printType(type.to, nested ? `(${declarator})` : declarator);
    }
    case 'array': {
      const length = type.variableLength ? '*' : (type.length ?? '');
      return printType(type.of, `${name}[${length}]${type.zeroterm ? ' @zeroterm' : ''}`);
    }
    case 'function':
      return printType(type.result, name + printParameters(type));
    case 'void':
      return named('void');
    case 'integer':
      return named(printInteger(type));
    case 'float':
      return named(type.complex ? `_Complex ${type.name}` : type.name);
    case 'record':
      return named(`${type.record.keyword} ${type.record.tag ?? '{...}'}${printArguments(type.args)}`);
    case 'variable':
      return named(type.variable.name === '' ? '_' : '`' + type.variable.name);
    case 'handle':
      return named(`region_t<${printTerm(type.region)}>`);
    case 'tag':
      return named(`tag_t<${printTerm(type.count)}>`);
    case 'lock':
      return named(`lock_t<${printTerm(type.name)}>`);
    case 'sizeof':
      return named(`sizeof_t<${printType(type.of)}>`);
    case 'opaque':
      return named(type.spelling);
    case 'error':
      return named('_');
  }
}
