// One pointer level of a declarator: its sigil, qualifiers and annotations.
import { heap, nonlock, one, type Qualifiers, unknown, variableType } from '../../types/build.js';
import type { Mutable } from '../../types/elaborate/context.js';
import { isPlainChar } from '../../types/query.js';
import type { Attribute, Specifiers } from '../../types/tree.js';
import type { Count, LockName, PointerSite, PointerType, Region, Type, TypeVariable } from '../../types/type.js';
import { hasDialectSyntax } from '../../source/file.js';
import type { Token } from '../../source/token.js';
import { parseAttributes } from './attributes.js';
import { annotationWords } from './keywords.js';
import type { Defaults, Parser } from './parser.js';
import { acceptQualifier } from './specifiers.js';
import { parseCount, parseLockName, parseRegion } from './terms.js';

/** What the source says of one level. */
export interface PointerStep extends Mutable<Qualifiers> {
  readonly kind: 'pointer';
  readonly token: Token;
  last: Token;
  fat: boolean;
  notNull: boolean;
  raw: boolean;
  zeroterm: boolean | undefined;
  bound: Count | undefined;
  region: Region | undefined;
  lock: LockName | undefined;
}

export function pointerStep(token: Token): PointerStep {
  return {
    kind: 'pointer',
    token,
    last: token,
    fat: token.text === '?',
    notNull: token.text === '@',
    raw: false,
    zeroterm: undefined,
    bound: undefined,
    region: undefined,
    lock: undefined,
    isConst: false,
    isVolatile: false,
    isAtomic: false,
  };
}

const takesOperand: ReadonlySet<string> = new Set(['numelts', 'lock', 'region', 'requires']);

/** The word of the annotation at `distance`, if one is there. */
export function annotationAt(p: Parser, distance: number): string | undefined {
  const sign = p.peek(distance);
  if (sign.text !== '@' || !hasDialectSyntax(sign.file)) return undefined;
  const { text, spaceBefore } = p.peek(distance + 1);
  if (spaceBefore || !annotationWords.has(text)) return undefined;
  return !takesOperand.has(text) || p.peek(distance + 2).text === '(' ? text : undefined;
}

export function isSigil(token: Token): boolean {
  return token.text === '*' || ((token.text === '?' || token.text === '@') && hasDialectSyntax(token.file));
}

/** Reads `@word(operand)`. */
export function parseOperand<T>(p: Parser, parse: (p: Parser) => T): T {
  p.seek(p.index + 3);
  const operand = parse(p);
  p.expect(')', 'to close the annotation');
  return operand;
}

// annotation-word = "@numelts" "(" count ")" | "@lock" "(" lock-name ")" | "@region" "(" region ")" | "@raw"
//                 | "@zeroterm" | "@nozeroterm" | "@notnull" | "@nullable" | "@fat" | "@thin"
function acceptWord(p: Parser, step: PointerStep): boolean {
  const word = annotationAt(p, 0);
  if (word === 'numelts') step.bound = parseOperand(p, parseCount);
  else if (word === 'lock') step.lock = parseOperand(p, parseLockName);
  else if (word === 'region') step.region = parseOperand(p, parseRegion);
  else {
    if (word === 'raw') step.raw = true;
    else if (word === 'zeroterm' || word === 'nozeroterm') step.zeroterm = word === 'zeroterm';
    else if (word === 'notnull' || word === 'nullable') step.notNull = word === 'notnull';
    else if (word === 'fat' || word === 'thin') step.fat = word === 'fat';
    else return false;
    p.seek(p.index + 2);
  }
  return true;
}

// annotation = region | "{" count "}" | annotation-word
export function acceptAnnotation(p: Parser, step: PointerStep): boolean {
  const first = p.token;
  if (!hasDialectSyntax(first.file)) return false;
  if (first.kind === 'type-variable') {
    if (step.region) p.unexpected('one region for a pointer');
    step.region = parseRegion(p);
  } else if (p.accept('{')) {
    step.bound = parseCount(p);
    p.expect('}', 'to close the bound');
  } else if (!acceptWord(p, step)) return false;
  step.last = p.previous;
  p.annotation(first);
  return true;
}

// pointer = sigil (qualifier | annotation | attributes)*
// sigil = "*" | "@" | "?"
export function parsePointer(p: Parser, attributes: Attribute[]): PointerStep {
  if (annotationAt(p, 0) && p.isName(p.peek(2))) {
    const word = `@${p.peek(1).text}`;
    p.fail(
      'syntax/annotation',
      p.token,
      `\`${word}\` cannot stand here`,
      `a pointer's annotations follow its star, as in \`int *${word} p\``,
    );
  }
  const step = pointerStep(p.next());
  for (;;) {
    if (p.keyword === '__attribute__') attributes.push(...parseAttributes(p));
    else if (!acceptQualifier(p, step) && !acceptAnnotation(p, step)) return step;
  }
}

function defaultRegion(defaults: Defaults, token: Token): Region {
  if (defaults.kind === 'fixed') return heap;
  if (defaults.kind === 'inferred') return unknown(token);
  const variable: TypeVariable = { name: '', kind: 'R', sharable: false, binder: 'function', token };
  defaults.quantified.push(variable);
  return variableType(variable);
}

function contradiction(step: PointerStep, to: Type): string | undefined {
  const { fat, notNull, raw, zeroterm, bound, region, lock } = step;
  if (raw && (fat || notNull || zeroterm || bound || region || lock)) {
    return 'a raw pointer promises nothing, so it is spelled `*@raw` and takes no other annotation';
  }
  if (fat && bound) return 'a fat pointer carries its bounds, so it takes no fixed one';
  if (to.kind === 'function' && (fat || bound || zeroterm)) return 'a pointer to a function has no bounds';
  return undefined;
}

function writtenIn({ region, bound, zeroterm, raw, lock }: Partial<PointerStep>): PointerSite['written'] {
  return { region: !!region, bound: !!bound, zeroterm: zeroterm !== undefined, raw: !!raw, lock: !!lock };
}

const nothingWritten = writtenIn({});

export function pointerType(
  p: Parser,
  step: PointerStep,
  to: Type,
  specifiers: Specifiers,
  defaults: Defaults,
): PointerType {
  const { token, last } = step;
  const fault = hasDialectSyntax(token.file) ? contradiction(step, to) : undefined;
  if (fault) p.fail('syntax/annotation', token, fault);
  const form = step.raw || !token.file.dialect ? 'raw' : step.fat ? 'fat' : 'thin';
  const placeless = form === 'raw' || to.kind === 'function';
  const written = step.last === token ? nothingWritten : writtenIn(step);
  return {
    kind: 'pointer',
    isConst: step.isConst,
    isVolatile: step.isVolatile,
    isAtomic: step.isAtomic,
    alias: undefined,
    to,
    form,
    notNull: step.notNull,
    bound: step.bound ?? one,
    zeroterm: step.zeroterm ?? (form === 'thin' && isPlainChar(to)),
    region: placeless ? heap : (step.region ?? defaultRegion(defaults, token)),
    lock: step.lock ?? (!placeless && defaults.kind === 'inferred' ? unknown(token) : nonlock),
    site: { token, last, specifiers, written },
  };
}
