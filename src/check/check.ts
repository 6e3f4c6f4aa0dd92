// The judge. It reads one function at a time, and knows the others only by their declarations.
import type { Diagnostic, Token } from '../source/token.js';
import type { Program } from '../types/program.js';
import type { ExternalDeclaration, TranslationUnit, Variable } from '../types/tree.js';
import type { RecordDefinition } from '../types/type.js';
import { walk } from '../types/walk.js';
import { directiveFaults } from './attributes.js';
import { checkDeclaration } from './declaration.js';
import type { Facts } from './facts.js';
import { checkFlow, checkStatics } from './flow/index.js';
import { checkFunction } from './function.js';
import { checkRecord } from './record.js';
import { checkEntity } from './redeclaration.js';
import { explainEscape } from './region-errors.js';
import { Checker } from './state.js';
import { checkUnported } from './unported.js';
import { spanOf } from '../types/wording.js';

export interface CheckError extends Diagnostic {
  readonly unit: TranslationUnit;
  readonly within: ExternalDeclaration;
}

export interface CheckResult {
  readonly errors: CheckError[];
  /** Code that builds, but is not known to be safe. A strict check refuses it. */
  readonly warnings: CheckError[];
  readonly facts: Facts;
}

type Home = Pick<CheckError, 'unit' | 'within'>;

function newFacts(): Facts {
  return { notNull: new Set(), inBounds: new Set() };
}

/** Solves what the walk left open, and gives every error. */
function conclude(checker: Checker): Diagnostic[] {
  for (const judgement of checker.deferred) judgement();
  const escapes = checker.regions.solve().map((escape) => explainEscape(checker, escape));
  return [...checker.errors, ...escapes, ...checker.jumps.errors()];
}

/** What a run gathers beside its errors. */
interface Gathered {
  readonly warnings: CheckError[];
  /** Absent when nothing will be lowered. */
  readonly facts: Facts | undefined;
}

function checkExternal(program: Program, { unit, within }: Home, { warnings, facts }: Gathered): Diagnostic[] {
  const { file } = spanOf(within.last);
  if (within.kind === 'other' || file.system) return [];
  const fn = within.kind === 'function' ? within : undefined;
  const checker = new Checker(program, unit, fn);
  if (!(fn?.dialect ?? file.dialect)) {
    checkUnported(checker, within);
    return checker.errors;
  }
  if (within.kind === 'declaration') checkDeclaration(checker, within);
  else checkFunction(checker, within);
  const errors = conclude(checker);
  const { names } = checker;
  const flow =
    within.kind === 'function' ? checkFlow(within, facts, names, checker) : checkStatics(within, names, unit);
  for (const warning of checker.warnings) warnings.push({ ...warning, unit, within });
  // What flow analysis says of an expression that is already wrong would be the same fault again.
  const skipsCode = errors.some(({ code }) => code === 'region/jump-into-scope');
  const isNew = ({ at, code }: Diagnostic): boolean =>
    !(skipsCode && code.startsWith('init/')) &&
    !errors.some((error) => error.at.file === at.file && error.at.start < at.end && at.start < error.at.end);
  return [...errors, ...flow.filter(isNew)];
}

function enclosing(unit: TranslationUnit, token: Token): ExternalDeclaration {
  const { file, start } = spanOf(token);
  const found = unit.declarations.find((declaration) => {
    const span = spanOf(declaration);
    return span.file === file && span.start <= start && start < span.end;
  });
  return found ?? { kind: 'other', first: token, last: token };
}

/** Whether the token is in `@unsafe` code. For what the walk does not come to: definitions of structs, directives. */
function isInUnsafe(within: ExternalDeclaration, token: Token): boolean {
  if (within.kind !== 'function') return false;
  const { start } = spanOf(token);
  let found = within.unsafe !== undefined;
  walk(within, (node) => {
    if (node.kind === 'block' && node.unsafe) found ||= spanOf(node).start <= start && start < spanOf(node).end;
    return !found;
  });
  return found;
}

function checkDefinition(program: Program, unit: TranslationUnit, record: RecordDefinition): CheckError[] {
  if (!spanOf(record.token).file.dialect) return [];
  const checker = new Checker(program, unit, undefined);
  checker.unsafe = record.local === true && isInUnsafe(enclosing(unit, record.token), record.token);
  checkRecord(checker, record);
  return conclude(checker).map((error) => ({ ...error, unit, within: enclosing(unit, record.token) }));
}

/** One error for each place and code: a header is read by many units, and a macro may use its argument twice. */
function distinct(errors: readonly CheckError[]): CheckError[] {
  const byPlace = new Map<string, CheckError>();
  for (const error of errors) {
    const key = `${error.at.file.path}:${error.at.start}:${error.code}`;
    if (!byPlace.has(key)) byPlace.set(key, error);
  }
  return [...byPlace.values()];
}

function unitErrors(unit: TranslationUnit, program: Program, gathered: Gathered): CheckError[] {
  if (!unit.files.some((file) => file.dialect)) return [];
  const errors = unit.records.flatMap((record) => checkDefinition(program, unit, record));
  for (const { token, fault, severity } of directiveFaults(unit)) {
    const within = enclosing(unit, token);
    if (isInUnsafe(within, token)) continue;
    (severity === 'error' ? errors : gathered.warnings).push({ ...fault, at: spanOf(token), unit, within });
  }
  for (const within of unit.declarations) {
    const found = checkExternal(program, { unit, within }, gathered).sort((a, b) => a.at.start - b.at.start);
    for (const error of found) errors.push({ ...error, unit, within });
  }
  return distinct(errors);
}

/** Where each variable is declared, or for an implicit declaration, first used. */
function findHomes(program: Program, wanted: ReadonlySet<Variable>): Map<Variable, Home> {
  const homes = new Map<Variable, Home>();
  for (const unit of wanted.size > 0 ? program.units : []) {
    for (const within of unit.declarations) {
      if (within.kind === 'other') continue;
      const note = (variable: Variable): void => {
        if (wanted.has(variable) && !homes.has(variable)) homes.set(variable, { unit, within });
      };
      walk(within, (node) => {
        if (node.kind === 'declaration') for (const { variable } of node.variables) note(variable);
        else if (node.kind === 'name' || node.kind === 'function') note(node.variable);
      });
    }
  }
  return homes;
}

function programErrors(program: Program, gathered: Gathered): CheckError[] {
  const errors = program.units.flatMap((unit) => unitErrors(unit, program, gathered));
  const disagreements = program.entities.flatMap((entity) => checkEntity(program, entity));
  const homes = findHomes(program, new Set(disagreements.map(([variable]) => variable)));
  for (const [variable, error] of disagreements) {
    const [unit] = program.units;
    errors.push({ ...error, ...(homes.get(variable) ?? { unit, within: enclosing(unit, variable.token) }) });
  }
  return distinct(errors);
}

/** Judges every unit, and compares their declarations. */
export function checkProgram(program: Program): CheckResult {
  const facts = newFacts();
  return { ...judge(program, facts), facts };
}

/** The errors and warnings of `checkProgram`. With no `facts` to fill, it is spared the cost of proving them. */
export function judge(program: Program, facts?: Facts): Omit<CheckResult, 'facts'> {
  const warnings: CheckError[] = [];
  const errors = programErrors(program, { warnings, facts });
  return { errors, warnings: distinct(warnings) };
}

export function findErrors(program: Program): CheckError[] {
  return judge(program).errors;
}

/** The errors and warnings of one definition, apart from those of its attributes and pragmas. */
export function errorsIn(
  program: Program,
  unit: TranslationUnit,
  within: ExternalDeclaration,
): Omit<CheckResult, 'facts'> {
  const warnings: CheckError[] = [];
  const found = checkExternal(program, { unit, within }, { warnings, facts: undefined });
  return { errors: distinct(found.map((error) => ({ ...error, unit, within }))), warnings: distinct(warnings) };
}
