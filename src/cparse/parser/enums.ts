import { asInteger, wrapped } from '../../types/arithmetic.js';
import { integerType, intType, unsignedType } from '../../types/build.js';
import type { Mutable } from '../../types/elaborate/context.js';
import type { Enumeration, IntegerName, IntegerType } from '../../types/type.js';
import type { Token } from '../../source/token.js';
import { parseAttributes, skipPragmas } from './attributes.js';
import { parseTypeName } from './declarators.js';
import { parseConstant } from './expressions.js';
import { declareName } from './names.js';
import type { Parser } from './parser.js';
import { findTag } from './records.js';
import type { Meaning, Tag } from './scope.js';
import { startsTypeName } from './specifiers.js';

/** The type that gcc chooses: unsigned unless a value is negative, and as narrow as `int` or, if packed, narrower. */
function underlyingType(values: readonly bigint[], packed: boolean): IntegerType {
  const unsigned = values.every((value) => value >= 0n);
  const names: IntegerName[] = packed ? ['signed char', 'short', 'int'] : ['int'];
  const candidates = names.map((name) => integerType(name, unsigned));
  return (
    candidates.find((type) => values.every((value) => wrapped(value, type) === value)) ?? integerType('long', unsigned)
  );
}

type Constant = Mutable<Meaning & { kind: 'constant' }>;

// enumerators = enumerator ("," enumerator)* ","? "}"
// enumerator = name attributes ("=" constant)?
function parseConstants(p: Parser): Constant[] {
  const constants: Constant[] = [];
  let value = 0n;
  do {
    skipPragmas(p);
    if (p.is('}') && constants.length > 0) break;
    const token = p.expectName("an enum constant's name");
    parseAttributes(p);
    if (p.accept('=')) value = parseConstant(p, "an enum constant's value");
    const constant = { name: token.text, token, value };
    const type = wrapped(value, intType) === value ? intType : underlyingType([value], false);
    const meaning: Constant = { kind: 'constant', constant, type };
    declareName(p, token, meaning);
    constants.push(meaning);
    value++;
  } while (p.accept(','));
  skipPragmas(p);
  p.expect('}', 'or `,` in the enum');
  return constants;
}

function enumTag(p: Parser, keyword: Token, name: Token | undefined, defines: boolean): Tag & { kind: 'enum' } {
  const known = name && findTag(p, name, defines);
  if (known?.kind === 'enum' && !(defines && known.type.enumeration?.constants.length)) return known;
  if (known) {
    const clash = known.kind === 'enum' ? 'already has a body' : `is the tag of a ${known.record.keyword}`;
    p.report('type/redeclared', name, `\`${name.text}\` ${clash}`);
  }
  // A body that comes later will change it.
  if (!defines) p.unit.shared.forbid();
  const enumeration: Enumeration = { tag: name?.text, token: keyword, constants: [] };
  const tag: Tag = { kind: 'enum', type: { ...unsignedType, enumeration } };
  if (name) p.tags.declare(name.text, tag, p.index);
  return tag;
}

// enum = "enum" attributes tag? (":" type-name)? ("{" enumerators attributes)?
export function parseEnum(p: Parser): IntegerType {
  const keyword = p.next();
  const leading = parseAttributes(p);
  const name = p.isName(p.token) ? p.next() : undefined;
  const hasType = p.is(':') && (startsTypeName(p, 1) || p.peek(2).text === '{');
  const fixed = hasType && p.next() ? asInteger(parseTypeName(p).type) : undefined;
  if (!name && !p.is('{')) p.unexpected('a tag or `{` after `enum`');
  const tag = enumTag(p, keyword, name, p.is('{'));
  const enumeration = tag.type.enumeration!;
  if (name) p.refer(name, { kind: 'enum', enumeration }, p.is('{'));
  if (!p.accept('{')) return tag.type;

  const constants = parseConstants(p);
  enumeration.constants = constants.map(({ constant }) => constant);
  const packed = [...leading, ...parseAttributes(p)].some((attribute) => attribute.name === 'packed');
  const { name: integerName, unsigned } =
    fixed ??
    underlyingType(
      enumeration.constants.map(({ value }) => value),
      packed || p.unit.language.shortEnums,
    );
  for (const meaning of constants) if (meaning.type !== intType) meaning.type = integerType(integerName, unsigned);
  // Earlier mentions share this object, so they learn the size too.
  return Object.assign(tag.type, { name: integerName, unsigned });
}
