import type { Diagnostic, Token } from '../source/token.js';
import { heap, variableType } from '../types/build.js';
import type { Program } from '../types/program.js';
import type { Expression, FunctionDefinition, Node, TranslationUnit, Variable } from '../types/tree.js';
import type { Region, Term } from '../types/type.js';
import { Jumps } from './jumps.js';
import { regionsOf } from './mentions.js';
import { Names } from './names.js';
import type { Demand } from './purpose.js';
import { RegionConstraints } from './regions.js';
import { Scopes } from './scope.js';
import { spanOf } from '../types/wording.js';

/** A diagnostic that has not been given its place yet. */
export type Fault = Omit<Diagnostic, 'at'>;

/** What is known while one function or file-scope declaration is judged. */
export class Checker {
  readonly errors: Diagnostic[] = [];
  readonly warnings: Diagnostic[] = [];
  readonly scopes = new Scopes();
  readonly regions = new RegionConstraints(this.scopes);
  readonly names = new Names();
  readonly jumps = new Jumps();
  /** Expressions that were reported, or whose type rests on one that was. Nothing more is said about them. */
  readonly faulty = new Set<Expression>();
  /** Variables that belong to a construct and may not change: a region's handle, a comprehension's index. */
  readonly frozen = new Set<Variable>();
  /** Judgements that wait until every lock name and count is solved. */
  readonly deferred: (() => void)[] = [];
  unsafe = false;
  /** In the initialiser of a static object, which is computed before the program runs. */
  constant = false;

  constructor(
    readonly program: Program,
    readonly unit: TranslationUnit,
    readonly fn: FunctionDefinition | undefined,
  ) {}

  report(at: Node | Token, fault: Fault): void {
    this.errors.push({ ...fault, at: spanOf(at) });
  }

  warn(at: Node | Token, fault: Fault): void {
    this.warnings.push({ ...fault, at: spanOf(at) });
  }

  reject(expression: Expression, fault: Fault): void {
    this.faulty.add(expression);
    this.report(expression, fault);
  }

  requireOutlives(longer: Term, shorter: Region, demand: Demand): void {
    for (const region of regionsOf(longer)) this.regions.require(region, shorter, demand);
  }

  /** The memory behind a safe pointer or a handle is used here. */
  requireAccess(value: Expression, at: Node = value): void {
    const { type } = value;
    if (type.kind !== 'pointer' && type.kind !== 'handle') return;
    this.requireLive(type.region, { at, purpose: { kind: 'access' }, value });
  }

  requireLive(region: Region, demand: Demand): void {
    const scope = this.scopes.current;
    this.regions.require(region, scope ? variableType(scope.region) : heap, demand);
  }
}
