// The parser's state: a cursor over the tokens, the scopes, and where in a declaration or function it stands.
import { isArithmetic } from '../../types/arithmetic.js';
import type { Adoption, Context, Mutable } from '../../types/elaborate/context.js';
import { Solver } from '../../types/elaborate/solver.js';
import { sizeOf } from '../../types/layout.js';
import type { CaseStatement, Expression, Referent } from '../../types/tree.js';
import type { MutexName, RecordDefinition, Type, TypeVariable } from '../../types/type.js';
import { walk } from '../../types/walk.js';
import { decodeBytes, hasDialectSyntax } from '../../source/file.js';
import { useSite } from '../../source/spelling.js';
import type { Diagnostic, Span, Token } from '../../source/token.js';
import { dialectKeywords } from './keywords.js';
import { type Meaning, Namespace, type Tag } from './scope.js';
import type { Unit } from './unit.js';

/** How deep brackets, statements and prefix operators may nest. Chains of `else if` or of operators do not count. */
export const nestingLimit = 4096;

/** Ends the reading of a statement or declaration. */
export class ParseError extends Error {
  constructor(readonly diagnostic: Diagnostic) {
    super(diagnostic.message);
  }
}

/** What an omitted region, lock or type argument means: the heap, something to infer, or a new variable. */
export type Defaults =
  | { readonly kind: 'fixed' }
  | { readonly kind: 'inferred' }
  | { readonly kind: 'parameter'; readonly quantified: TypeVariable[]; readonly mutexes: Mutable<MutexName>[] };

export const fixedDefaults: Defaults = { kind: 'fixed' };
export const inferredDefaults: Defaults = { kind: 'inferred' };

/** The type variables in scope, innermost first. */
export interface VariableChain {
  readonly variable: TypeVariable;
  readonly outer: VariableChain | undefined;
}

/** The variables that a declaration names before it is known whether a function or a typedef will bind them. */
export interface Collector {
  binder: 'function' | 'typedef';
  readonly variables: TypeVariable[];
}

export interface FunctionState {
  readonly name: string;
  readonly result: Type;
  readonly labels: Set<string>;
  readonly jumps: { readonly label: string; readonly token: Token }[];
  /** The labels of `__label__` in scope, under names that no other label has. */
  localLabels: ReadonlyMap<string, string>;
  localLabelCount: number;
  loops: number;
  cases: CaseStatement[] | undefined;
}

/** What a failure in the middle of a statement or declaration may leave changed. */
export type ParserState = Readonly<
  Pick<Parser, 'depth' | 'region' | 'unsafe' | 'typeVariables' | 'collector' | 'defaults' | 'fieldLocks'> & {
    scopes: number;
    defining: number;
    loops: number;
    cases: FunctionState['cases'];
  }
>;

function describe(token: Token): string {
  if (token.kind === 'end') return 'the end of the file';
  if (token.kind === 'pragma') return 'a pragma';
  const text = decodeBytes(token.text).replace(
    /\p{Cc}/gu,
    (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  return token.kind === 'type-variable' ? text : `\`${text.length > 40 ? `${text.slice(0, 40)}...` : text}\``;
}

function siteOf(token: Token): Span {
  const { file, start, end } = useSite(token);
  return { file, start, end };
}

export function isPlainArithmetic(expression: Expression): boolean {
  let plain = true;
  walk(expression, (node) => {
    if (node.kind === 'sizeof' && sizeOf(node.of) !== undefined) return false;
    const isOperation = /^(integer|enum-constant|name|unary|binary|conditional|convert|valueof)$/.test(node.kind);
    return (plain &&= isOperation && 'type' in node && isArithmetic(node.type));
  });
  return plain;
}

export class Parser implements Context {
  token: Token;
  /** The current token's keyword of C, in its usual spelling. */
  keyword: string | undefined;
  dialect = false;
  unsafe = true;
  /** In a declaration of a system header. */
  system = false;
  region: TypeVariable | undefined = undefined;
  readonly solver = new Solver();
  readonly allocations = new Map<Expression, Adoption>();
  readonly names: Namespace<Meaning>;
  readonly tags: Namespace<Tag>;
  typeVariables: VariableChain | undefined = undefined;
  collector: Collector | undefined = undefined;
  defaults: Defaults = fixedDefaults;
  function: FunctionState | undefined = undefined;
  /** The records whose bodies are being read, outermost first. */
  readonly defining: RecordDefinition[] = [];
  /** Inside a record's body: the lock names that may turn out to be its fields. */
  fieldLocks: Mutable<MutexName>[] | undefined = undefined;
  /** The limits of `#pragma pack`, the one in force last. */
  packing: readonly (number | undefined)[] = [undefined];
  /** The first half of a `>>` has closed an argument list. */
  halfClosed = false;
  /** What `FunctionDefinition.hidden` will list. */
  hidden: Expression[] = [];
  depth = 0;
  /** The index of the last token that belongs to what is being read: the end of the unit, or of a body. */
  limit: number;
  /** Some of the function was lost to a syntax error, so what the rest means is uncertain. */
  broken = false;
  /** The local names that may have been lost. */
  doubtful: Set<string> | undefined = undefined;

  /** File-scope names declared after token `horizon` are out of sight. */
  constructor(
    readonly unit: Unit,
    readonly tokens: readonly Token[],
    public index = 0,
    horizon = Infinity,
  ) {
    this.token = tokens[index];
    this.keyword = this.keywordOf(this.token);
    this.limit = tokens.length - 1;
    this.names = new Namespace(unit.names, horizon);
    this.tags = new Namespace(unit.tags, horizon);
  }

  get previous(): Token {
    return this.tokens[this.index - 1];
  }

  keywordOf(token: Token): string | undefined {
    return token.kind === 'identifier' ? this.unit.keywords.get(token.text) : undefined;
  }

  isName(token: Token): boolean {
    return token.kind === 'identifier' && !(token === this.token ? this.keyword : this.unit.keywords.has(token.text));
  }

  isDialectKeyword(token: Token): boolean {
    return hasDialectSyntax(token.file) && dialectKeywords.has(token.text) && !this.names.lookup(token.text);
  }

  peek(distance: number): Token {
    return this.tokens[Math.min(this.index + distance, this.tokens.length - 1)];
  }

  next(): Token {
    const { token } = this;
    if (this.index < this.tokens.length - 1) this.seek(this.index + 1);
    return token;
  }

  seek(index: number): void {
    this.index = index;
    this.token = this.tokens[index];
    this.keyword = this.keywordOf(this.token);
  }

  is(text: string): boolean {
    return this.token.text === text;
  }

  accept(text: string): Token | undefined {
    return this.token.text === text ? this.next() : undefined;
  }

  expect(text: string, purpose?: string): Token {
    if (this.token.text === text) return this.next();
    const wanted = purpose ? `\`${text}\` ${purpose}` : `\`${text}\``;
    if (text !== ';' || this.index === 0 || this.isStrayDialect()) return this.unexpected(wanted);
    return this.fail(
      'syntax/expected',
      this.previous,
      `expected ${wanted} after ${describe(this.previous)}, but found ${describe(this.token)}`,
    );
  }

  expectName(what: string): Token {
    return this.isName(this.token) ? this.next() : this.unexpected(what);
  }

  /** The index of the bracket that closes the one at `start`, or that of the end. */
  matching(start: number, open: string, close: string): number {
    let index = start;
    for (let depth = 0; index < this.tokens.length - 1; index++) {
      const { text } = this.tokens[index];
      if (text === open) depth++;
      else if (text === close && --depth === 0) break;
    }
    return index;
  }

  private isStrayDialect(): boolean {
    const { token } = this;
    return (
      !hasDialectSyntax(token.file) && (token.kind === 'type-variable' || token.text === '@' || token.text === '?')
    );
  }

  unexpected(wanted: string): never {
    const hint = this.isStrayDialect() ? 'if this is the dialect, start the file with `#pragma cyclone`' : undefined;
    return this.fail('syntax/expected', this.token, `expected ${wanted}, but found ${describe(this.token)}`, hint);
  }

  fail(code: string, at: Token, message: string, hint?: string): never {
    throw new ParseError({ code, at: siteOf(at), message, ...(hint && { hint }) });
  }

  report(code: string, at: Token, message: string, hint?: string): void {
    if (this.broken) return;
    this.unit.errors.push({
      tokenIndex: this.index,
      diagnostic: { code, at: siteOf(at), message, ...(hint && { hint }) },
    });
  }

  /** Runs `read`, and records the syntax error that ends it, if one does. */
  attempt(read: () => void): boolean {
    try {
      read();
      return true;
    } catch (error) {
      if (!(error instanceof ParseError)) throw error;
      this.unit.errors.push({ tokenIndex: this.index, diagnostic: error.diagnostic });
      return false;
    }
  }

  save(): ParserState {
    const { depth, region, unsafe, typeVariables, collector, defaults, fieldLocks } = this;
    const scopes = this.names.depth;
    const defining = this.defining.length;
    const loops = this.function?.loops ?? 0;
    const cases = this.function?.cases;
    return { depth, region, unsafe, typeVariables, collector, defaults, fieldLocks, scopes, defining, loops, cases };
  }

  restore({ scopes, defining, loops, cases, ...rest }: ParserState): void {
    Object.assign(this, rest);
    while (this.names.depth > scopes) this.leaveScope();
    this.names.endTrace();
    this.tags.endTrace();
    this.defining.length = defining;
    this.halfClosed = false;
    if (this.function) Object.assign(this.function, { loops, cases });
  }

  descend(): void {
    if (++this.depth > nestingLimit) {
      this.fail('syntax/too-deep', this.token, `this is nested more than ${nestingLimit} levels deep`);
    }
  }

  ascend(): void {
    this.depth--;
  }

  enterScope(): void {
    this.names.enter();
    this.tags.enter();
  }

  leaveScope(): void {
    this.names.leave();
    this.tags.leave();
  }

  /** Notes that the tokens from `first` to the last one read are dialect that C does without. */
  annotation(first: Token, last = this.previous): void {
    if (!this.system) this.unit.annotations.push({ first, last });
  }

  refer(token: Token, referent: Referent, declares = false): void {
    if (!this.system) this.unit.occurrences?.push({ token, referent, declares });
  }

  /** Detaches an expression that the program evaluates all the same. */
  hide(expression: Expression): void {
    this.detach(expression);
    if (!this.unsafe && !isPlainArithmetic(expression)) this.hidden.push(expression);
  }

  detach(expression: Expression): void {
    if (!this.system) this.unit.detached.push(expression);
  }
}
