// The statements that the dialect adds to C.
import { errorType, qualified, unqualified, variableType } from '../../types/build.js';
import { quoted, rejectOperand } from '../../types/elaborate/context.js';
import { value } from '../../types/elaborate/places.js';
import { fieldType } from '../../types/query.js';
import { bind, substitute } from '../../types/substitute.js';
import type { Expression, LetStatement, Statement, Variable } from '../../types/tree.js';
import type { RecordDefinition, Type, TypeVariable } from '../../types/type.js';
import type { Token } from '../../source/token.js';
import { constructorNamed } from './dialect-expressions.js';
import { parseExpression } from './expressions.js';
import { createBareVariable, declareName } from './names.js';
import type { Parser } from './parser.js';
import { failUnknownType } from './specifiers.js';
import { blockRegion, parseSubstatement } from './statements.js';
import { bindVariable, parseBinders } from './terms.js';
import { failUnsupported, rejectUnsupported } from './unsupported.js';

function declareLocal(p: Parser, name: Token, type: Type): Variable {
  const variable = createBareVariable(p, name, type, 'automatic');
  declareName(p, name, { kind: 'variable', variable });
  return variable;
}

// region-statement = "region" binders? name ";"
/** `region r;`, or `` region<`r> h; `` where the region and its handle have different names. */
function parseRegionStatement(p: Parser): Statement {
  const first = p.next();
  const written = p.is('<') ? parseBinders(p, 'block')[0] : undefined;
  const name = p.expectName("the region's name");
  const region = blockRegion(written?.token ?? name, written?.name ?? name.text);
  const handle = declareLocal(p, name, qualified({ kind: 'handle', region: variableType(region) }, { isConst: true }));
  bindVariable(p, region);
  return { kind: 'region', first, last: p.expect(';'), handle, region };
}

// let-value = "=" expression ";"
function parseLetValue(p: Parser): Expression {
  if (!p.accept('=')) {
    if (p.is('(') || p.is('{')) failUnsupported(p, p.token, 'general patterns');
    p.unexpected('`=` and a value');
  }
  const expression = value(p, parseExpression(p));
  p.expect(';');
  return expression;
}

// pattern-name = name
function parsePatternName(p: Parser): Token {
  rejectUnsupported(p);
  const follower = p.peek(1).text;
  if (p.is('=') || p.is(';') || p.token.kind === 'end') p.unexpected('a name to bind');
  if (!p.isName(p.token) || p.is('NULL') || follower === '{' || follower === '(')
    failUnsupported(p, p.token, 'general patterns');
  return p.next();
}

/** Makes each written variable stand for one of the struct's hidden ones. Those left out get no name. */
function openExistentials(
  p: Parser,
  record: RecordDefinition,
  written: readonly TypeVariable[],
  at: Token,
): TypeVariable[] {
  const { existentials } = record;
  if (written.length > existentials.length) {
    p.report(
      'type/argument-count',
      at,
      `\`${at.text}\` hides ${existentials.length} variables, but the pattern names ${written.length}`,
    );
  }
  for (const variable of written) bindVariable(p, variable);
  return existentials.map(({ kind, sharable }, index) => {
    const variable = written[index] ?? p.unit.kinds.create('', 'opened', at);
    if (!p.unit.kinds.fix(variable, kind, sharable)) {
      p.report('type/variable-kind', variable.token, `\`${variable.name} stands for a variable of kind ${kind}`);
    }
    return Object.assign(variable, { kind, sharable });
  });
}

// opening = (typedef-name | tag) "{" binders? (pattern ("," pattern)*)? (","? "..." | ",")? "}" let-value
// pattern = ("." name "=")? pattern-name
function parseOpening(p: Parser, first: Token): LetStatement {
  const of = constructorNamed(p, p.token) ?? failUnknownType(p);
  const name = p.next();
  p.refer(name, 'keyword' in of ? { kind: 'record', record: of } : { kind: 'typedef', typedef: of });
  const record = 'keyword' in of ? of : of.type.kind === 'record' ? of.type.record : undefined;
  if (record?.keyword !== 'struct') return failUnsupported(p, name, 'general patterns');
  p.expect('{');
  const written = p.is('<') ? parseBinders(p, 'opened') : [];
  const patterns: { readonly label: Token | undefined; readonly name: Token }[] = [];
  do {
    if (p.is('}') || p.accept('...')) break;
    const label = p.accept('.') && p.expectName("a field's name");
    if (label) p.expect('=');
    patterns.push({ label, name: parsePatternName(p) });
  } while (p.accept(','));
  p.expect('}', 'to close the pattern');

  let subject = parseLetValue(p);
  const { type } = subject;
  const instance = type.kind === 'record' && type.record === record ? type : undefined;
  if (!instance) subject = rejectOperand(p, subject, subject, `this pattern opens a \`${name.text}\``);
  const opened = openExistentials(p, record, written, name);
  const opening = bind(record.existentials, opened.map(variableType));
  const fields = record.fields ?? [];
  const bindings: LetStatement['bindings'][number][] = [];
  let position = -1;
  for (const pattern of patterns) {
    position = pattern.label ? fields.findIndex((field) => field.name === pattern.label?.text) : position + 1;
    const field = fields.at(position < 0 ? fields.length : position);
    if (!field && instance) {
      const lack = pattern.label ? `no member named \`${pattern.label.text}\`` : 'no more members';
      p.report('type/no-member', pattern.label ?? pattern.name, `${quoted(instance)} has ${lack}`);
    }
    if (field && pattern.label) p.refer(pattern.label, { kind: 'field', field });
    if (pattern.name.text === '_') continue;
    const held = field && instance ? unqualified(substitute(fieldType(instance, field), opening)) : errorType;
    bindings.push({ field, variable: declareLocal(p, pattern.name, held) });
  }
  return { kind: 'let', first, last: p.previous, opened, bindings, value: subject };
}

// let = "let" (opening | binders? pattern-name let-value)
function parseLet(p: Parser): LetStatement {
  const first = p.next();
  if (p.isName(p.token) && p.peek(1).text === '{') return parseOpening(p, first);
  const opened = p.is('<') ? parseBinders(p, 'opened') : [];
  const name = parsePatternName(p);
  const subject = parseLetValue(p);
  for (const variable of opened) {
    bindVariable(p, variable);
    if (subject.kind === 'newlock' && opened.length === 1 && p.unit.kinds.fix(variable, 'L', true)) {
      variable.sharable = true;
      subject.type = { kind: 'lock', name: variableType(variable) };
    } else if (subject.type.kind !== 'error') {
      p.report(
        'type/operand',
        subject.first,
        'only `newlock()` gives a name to open this way, and it gives one lock name',
      );
    }
  }
  const variable = declareLocal(p, name, unqualified(subject.type));
  return { kind: 'let', first, last: p.previous, opened, bindings: [{ field: undefined, variable }], value: subject };
}

// sync = "sync" "(" expression ")" substatement
function parseSync(p: Parser): Statement {
  const first = p.next();
  p.expect('(', 'after `sync`');
  const lock = value(p, parseExpression(p));
  p.expect(')');
  const body = parseSubstatement(p);
  return { kind: 'sync', first, last: body.last, lock, body };
}

/** unistd.h declares a function `sync`, which takes no argument. */
function startsSync(p: Parser): boolean {
  if (p.peek(2).text === ')') return false;
  if (p.isDialectKeyword(p.token)) return true;
  const meaning = p.names.lookup('sync');
  return meaning?.kind === 'variable' && meaning.variable.token.file.system && p.peek(1).text === '(';
}

// dialect-declaration = let | region-statement
/** Reads `region` or `let`, which declare names as a declaration does, if one is next. */
export function parseDialectDeclaration(p: Parser): Statement | undefined {
  if ((!p.is('region') && !p.is('let')) || !p.isDialectKeyword(p.token) || p.peek(1).text === ':') return undefined;
  return p.is('let') ? parseLet(p) : parseRegionStatement(p);
}

// dialect-statement = sync | "fallthru" ";"
/** Reads `sync` or `fallthru`, if one is next. */
export function parseDialectStatement(p: Parser): Statement | undefined {
  if (p.is('sync') && startsSync(p)) return parseSync(p);
  if (!p.is('fallthru') || !p.isDialectKeyword(p.token)) return undefined;
  const first = p.next();
  if (p.is('(')) failUnsupported(p, first, 'general patterns');
  if (!p.function?.cases) p.fail('syntax/misplaced', first, '`fallthru` belongs inside a `switch`');
  return { kind: 'fallthru', first, last: p.expect(';') };
}
