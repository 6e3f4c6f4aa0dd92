// Structs and unions.
import { errorType } from '../../types/build.js';
import { type Mutable, quoted } from '../../types/elaborate/context.js';
import { findField } from '../../types/query.js';
import { freeVariables } from '../../types/substitute.js';
import type { Specifiers } from '../../types/tree.js';
import type { Field, MutexName, RecordDefinition, Type, TypeVariable } from '../../types/type.js';
import { walk } from '../../types/walk.js';
import { hasDialectSyntax } from '../../source/file.js';
import type { Token } from '../../source/token.js';
import { trimmed } from '../../util/trimmed.js';
import { type Application, parseApplication } from './applications.js';
import { joinAttributes, parseAttributes, parsePragma } from './attributes.js';
import { parseStaticAssert } from './declarations.js';
import { declaredType, parseDeclarator, parseTrailer } from './declarators.js';
import { parseConstant } from './expressions.js';
import { fixedDefaults, type Parser } from './parser.js';
import type { Tag } from './scope.js';
import { type DeclarationSpecifiers, parseSpecifiers } from './specifiers.js';
import { anchorMutex, bindVariable, parseBinders, parseConstraints, referToPath } from './terms.js';

function createRecord(p: Parser, token: Token, name: Token | undefined): RecordDefinition {
  const record: RecordDefinition = {
    keyword: token.text === 'union' ? 'union' : 'struct',
    tag: name?.text,
    token,
    firstMention: token,
    local: !p.tags.atFileScope,
    tagToken: undefined,
    braces: undefined,
    parameters: [],
    existentials: [],
    constraints: [],
    tagged: false,
    fields: undefined,
    attributes: [],
    pack: undefined,
  };
  if (name) p.tags.declare(name.text, { kind: 'record', record }, p.index);
  (p.system ? p.unit.systemRecords : p.unit.records).push(record);
  return record;
}

/** `here` is for a definition or a bare `struct S;`, which hide a tag of an outer scope. */
export function findTag(p: Parser, { text }: Token, here: boolean): Tag | undefined {
  return here && !p.tags.atFileScope ? p.tags.lookupHere(text) : p.tags.lookup(text);
}

function recordNamed(p: Parser, keyword: Token, name: Token, here: boolean): RecordDefinition {
  const known = findTag(p, name, here);
  if (known?.kind === 'record' && known.record.keyword === keyword.text) return known.record;
  if (known) {
    const owner = known.kind === 'enum' ? 'an enum' : `a ${known.record.keyword}`;
    p.report('type/redeclared', name, `\`${name.text}\` is already the tag of ${owner}`);
  }
  return createRecord(p, keyword, name);
}

/** The token after the tag and a list of nothing but variables, which may be parameters or arguments. */
function afterBinders(p: Parser): Token {
  if (!p.is('<')) return p.token;
  let distance = 1;
  while (p.peek(distance).kind === 'type-variable') {
    distance += p.peek(distance + 1).text === ':' ? 4 : 1;
    if (p.peek(distance).text === '>') return p.peek(distance + 1);
    if (p.peek(distance++).text !== ',') break;
  }
  return p.token;
}

function declareParameters(
  p: Parser,
  record: RecordDefinition,
  name: Token,
  parameters: readonly TypeVariable[],
  defines: boolean,
): void {
  const earlier = record.parameters;
  const agree = parameters.every(
    (parameter, index) => index >= earlier.length || p.unit.kinds.identify(earlier[index], parameter),
  );
  if (!agree || (defines ? parameters.length < earlier.length : record.fields && parameters.length > earlier.length)) {
    p.report('type/redeclared', name, `an earlier mention gives \`${record.keyword} ${name.text}\` other parameters`);
  }
  if (defines) record.parameters = parameters;
  else if (!record.fields && parameters.length > earlier.length)
    record.parameters = [...earlier, ...parameters.slice(earlier.length)];
}

function storableType(p: Parser, type: Type, token: Token): Type {
  let element = type;
  while (element.kind === 'array') element = element.of;
  if (element.kind === 'record' ? element.record.fields : element.kind !== 'void' && element.kind !== 'function')
    return type;
  const why = element.kind === 'record' ? 'which is not defined yet' : 'which has no size';
  p.report('type/incomplete', token, `a field cannot hold ${quoted(element)}, ${why}`, 'make it a pointer');
  return errorType;
}

// field = declarator? (":" constant)? trailer
function parseField(p: Parser, owner: RecordDefinition, specifiers: DeclarationSpecifiers): Field {
  const unnamed = p.is(':') || p.is(';');
  const declarator = parseDeclarator(p, unnamed ? 'abstract' : 'named');
  const bitWidth = p.accept(':') && Number(parseConstant(p, "a bit-field's width"));
  const { attributes, lock, requires } = parseTrailer(p, specifiers, declarator);
  const { type } = declaredType(p, specifiers, declarator, attributes, fixedDefaults, 'field');
  const token = unnamed ? specifiers.node.last : declarator.token;
  return {
    name: declarator.name?.text ?? '',
    token,
    last: unnamed ? token : declarator.last,
    type: storableType(p, type, token),
    owner,
    specifiers: specifiers.node,
    bitWidth,
    lock,
    requires,
    attributes,
  };
}

// member = specifiers (field ("," field)*)? ";"
function parseMember(p: Parser, owner: RecordDefinition, fields: Field[]): void {
  const specifiers = parseSpecifiers(p);
  if (specifiers.node.empty) p.unexpected("a field's type or `}`");
  const { base } = specifiers;
  const isAnonymous = base.kind === 'application' && base.defines && 'keyword' in base.of && !base.of.tag;
  if (!p.is(';') || isAnonymous) {
    do fields.push(parseField(p, owner, specifiers));
    while (p.accept(','));
  }
  if (!p.is('}')) p.expect(';');
}

// members = (binders (":" constraints)?)? (member | static-assert | pragma | ";")*
function parseMembers(p: Parser, record: RecordDefinition): Field[] {
  const fields: Field[] = [];
  if (p.is('<') && hasDialectSyntax(p.token.file)) {
    const first = p.token;
    record.existentials = parseBinders(p, 'existential');
    for (const variable of record.existentials) bindVariable(p, variable);
    if (p.accept(':')) record.constraints = parseConstraints(p);
    p.annotation(first);
  }
  while (!p.is('}')) {
    while (p.keyword === '__extension__') p.next();
    if (p.token.kind === 'pragma') parsePragma(p);
    else if (p.keyword === '_Static_assert') parseStaticAssert(p);
    else if (!p.accept(';')) parseMember(p, record, fields);
  }
  const names = new Set<string>();
  for (const field of fields) {
    const { name, token } = field;
    if (name !== '') p.refer(token, { kind: 'field', field }, true);
    if (name !== '' && names.has(name))
      p.report('type/redeclared', token, `there is already a field named \`${name}\``);
    names.add(name);
  }
  return fields;
}

/** Variables of the surrounding declaration that the fields mention become parameters, so that instances can differ. */
function captureVariables(record: RecordDefinition, fields: readonly Field[]): void {
  const own = new Set([...record.parameters, ...record.existentials]);
  const mentioned = fields.flatMap(({ type, lock, requires }) => [
    ...freeVariables(type),
    ...(lock ? freeVariables(lock) : []),
    ...(requires ? countsIn(requires) : []),
  ]);
  record.parameters = [...record.parameters, ...new Set(mentioned.filter((variable) => !own.has(variable)))];
}

function countsIn(condition: NonNullable<Field['requires']>): TypeVariable[] {
  const variables: TypeVariable[] = [];
  walk(condition, (node) => {
    if (node.kind === 'valueof' && node.count.kind === 'variable') variables.push(node.count.variable);
  });
  return variables;
}

// record-body = "{" members "}"
function parseBody(p: Parser, record: RecordDefinition): void {
  const { typeVariables, defaults, fieldLocks } = p;
  const locks: Mutable<MutexName>[] = [];
  p.descend();
  p.defining.push(record);
  p.defaults = fixedDefaults;
  p.fieldLocks = locks;
  for (const parameter of record.parameters) bindVariable(p, parameter);

  const open = p.expect('{');
  const fields = parseMembers(p, record);
  record.braces = { open, close: p.next() };
  record.pack = p.packing.at(-1);
  record.fields = trimmed(fields);
  if (p.typeVariables || p.collector?.variables.length) captureVariables(record, fields);
  for (const mutex of locks) {
    if (findField(record, mutex.path[0])) referToPath(p, mutex, 0, record);
    else anchorMutex(p, mutex);
  }
  for (const complete of p.unit.awaitingBody.get(record) ?? []) complete();
  p.unit.awaitingBody.delete(record);

  p.defining.pop();
  p.typeVariables = typeVariables;
  p.defaults = defaults;
  p.fieldLocks = fieldLocks;
  p.ascend();
}

// record = ("struct" | "union") attributes (tag application | tag? binders? record-body attributes)
export function parseRecord(p: Parser, specifiers: Specifiers, tagged: Token | undefined): Application {
  const keyword = p.next();
  const attributes = parseAttributes(p);
  const name = p.isName(p.token) ? p.next() : undefined;
  const follower = afterBinders(p).text;
  const defines = follower === '{';
  const standsAlone = follower === ';' && specifiers.first === keyword && p.defining.length === 0;
  if (!name && !defines) p.unexpected(`a tag or \`{\` after \`${keyword.text}\``);

  let record = name ? recordNamed(p, keyword, name, defines || standsAlone) : createRecord(p, keyword, undefined);
  if (name && !defines && !standsAlone) return parseApplication(p, record, name, specifiers);
  if (defines || p.is('<')) p.unit.shared.beforeChange(record, defines ? keyword : undefined);
  if (name && defines && (record.fields || p.defining.includes(record))) {
    p.report('type/redeclared', name, `\`${keyword.text} ${name.text}\` already has a body`);
    record = createRecord(p, keyword, undefined);
  }
  if (name) p.refer(name, { kind: 'record', record }, true);
  const parameters = p.is('<') ? parseBinders(p, 'record') : undefined;
  const site = { name: name ?? keyword, argumentsEnd: parameters && p.previous, specifiers };
  declareParameters(p, record, site.name, parameters ?? [], defines);
  if (defines) {
    record.token = keyword;
    record.tagToken = name;
    record.tagged = tagged !== undefined;
    parseBody(p, record);
    record.attributes = joinAttributes(attributes, parseAttributes(p));
  }
  return { kind: 'application', of: record, args: [], site, defines };
}
