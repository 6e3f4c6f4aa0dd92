// Each function is judged from the declarations that it sees, so all declarations of one thing must agree.
import type { Diagnostic } from '../source/token.js';
import { libraryEntry } from '../types/library/index.js';
import type { Entity, Program } from '../types/program.js';
import type { TranslationUnit, Variable } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { quote, spanOf } from '../types/wording.js';
import { groupBy } from '../util/collections.js';
import { remembered } from '../util/memo.js';
import { Agreement, type Difference, type Strictness } from './agreement.js';
import { type Claim, claimOf, compareClaims, governing, isComplete, isInDialect, usesOf } from './claims.js';
import { hiddenDisagreements, type Link } from './opaque.js';
import type { Checker } from './state.js';

/** A hand-written declaration of a library function has no effect: the library's own signature is used. */
function isLibrarys({ name, redeclarations }: Variable, entity: Entity | undefined): boolean {
  return !!libraryEntry(name) && !entity?.defined && !redeclarations.some(({ defines }) => defines);
}

/** Lowering converts the outermost pointers of a C definition to those of its dialect declaration. */
function withThinOutside(type: Type): Type {
  const thin = (part: Type): Type => (part.kind === 'pointer' ? { ...part, form: 'raw' } : part);
  if (type.kind !== 'function') return thin(type);
  return { ...type, result: thin(type.result), parameterTypes: type.parameterTypes.map(thin) };
}

/** What to say of two declarations of a name, wherever they were compared. */
export function describeDisagreement(
  name: string,
  strictness: Strictness,
  { reason }: Difference,
): Omit<Diagnostic, 'at'> {
  return {
    code: strictness === 'exact' ? 'type/redeclaration' : 'type/layout',
    message: `the declarations of ${quote(name)} disagree: ${reason}`,
    hint:
      strictness === 'exact'
        ? 'write the same annotations in both, or better, declare it once in a header'
        : 'a `?` pointer is larger than a C pointer: include the ported declaration, or use `*` in both',
  };
}

function disagreement(variable: Variable, other: Variable, strictness: Strictness, found: Difference): Diagnostic {
  const related = [{ at: spanOf(other.token), message: `${quote(variable.name)} is also declared here` }];
  for (const field of found.fields ?? [])
    related.push({ at: spanOf(field.token), message: 'one of the fields is here' });
  return { ...describeDisagreement(variable.name, strictness, found), at: spanOf(variable.token), related };
}

function compare(
  program: Program,
  variable: Variable,
  other: Variable,
  strictness: Strictness,
): Diagnostic | undefined {
  const agreement = new Agreement(program);
  const found =
    agreement.types(variable.type, other.type, strictness) ??
    (strictness === 'exact' ? agreement.locks(variable.lock, other.lock) : undefined);
  return found && disagreement(variable, other, strictness, found);
}

/** Compares a declaration with the others in its own unit. */
export function checkRedeclaration({ program, errors }: Checker, variable: Variable): void {
  const { redeclarations } = variable;
  if (redeclarations.length === 1 || !isComplete(variable)) return;
  const reference = governing(redeclarations);
  if (!isInDialect(reference) || isLibrarys(variable, program.entityOf(variable))) return;
  let error: Diagnostic | undefined;
  if (!isInDialect(variable)) {
    const found = new Agreement(program).types(
      withThinOutside(variable.type),
      withThinOutside(reference.type),
      'layout',
    );
    error = found && disagreement(variable, reference, 'layout', found);
  } else if (variable !== reference) error = compare(program, variable, reference, 'exact');
  const [first] = redeclarations;
  if (variable.defines && isInDialect(variable) && !isInDialect(first) && !first.implicit && isComplete(first)) {
    error ??= compare(program, variable, first, 'layout');
  }
  if (error) errors.push(error);
}

interface Reference extends Link {
  readonly from: TranslationUnit;
  readonly to: TranslationUnit;
  readonly variables: readonly [user: Variable, definition: Variable];
}

const isDefining = (declarations: readonly Variable[]): boolean => declarations.some(({ defines }) => defines);

/** What is worked out once for a program, and only if two declarations make it worth the walk. */
class Linking {
  private readonly usesIn = remembered(usesOf);
  private hidden: Map<Variable, Diagnostic> | undefined;

  constructor(private readonly program: Program) {}

  claim(variable: Variable): Claim {
    return claimOf(variable, () => {
      const uses = this.program.units.map((unit) => this.usesIn(unit).get(variable.redeclarations));
      return uses.includes('write') ? 'write' : (uses.find((use) => use !== undefined) ?? 'none');
    });
  }

  hiddenDisagreement(user: Variable): Diagnostic | undefined {
    this.hidden ??= this.hasAmbiguousTag() ? this.findHidden() : new Map();
    return this.hidden.get(user);
  }

  /** Whether some struct that a ported file leaves incomplete has several definitions. */
  private hasAmbiguousTag(): boolean {
    const records = new Set(this.program.units.flatMap((unit) => unit.records));
    return [...groupBy(records, ({ tag }) => tag).values()].some((same) => {
      const places = same.flatMap(({ fields, token }) => (fields ? `${token.file.path}:${token.start}` : []));
      return new Set(places).size > 1 && same.some(({ fields, token }) => !fields && token.file.dialect);
    });
  }

  /** Each use of a name that one other unit defines. */
  private references(): Reference[] {
    const { program } = this;
    const definers = new Map<Variable, TranslationUnit>();
    for (const unit of program.units)
      for (const { variable } of unit.written.declarators) if (variable?.defines) definers.set(variable, unit);
    return program.units.flatMap((from) =>
      [...this.usesIn(from).keys()].flatMap((declarations): Reference[] => {
        const definitions = program.entityOf(declarations[0])?.declarations.filter(({ defines }) => defines) ?? [];
        const [to, ...others] = new Set(definitions.map((variable) => definers.get(variable)));
        if (!to || others.length > 0 || to === from) return [];
        const [user, definition] = [governing(declarations), governing(definitions[0].redeclarations)];
        const ends = { user: { unit: from, type: user.type }, definition: { unit: to, type: definition.type } };
        return [{ ...ends, from, to, variables: [user, definition] }];
      }),
    );
  }

  /** A tree may hold several programs, so each unit that no other uses is taken with just those that it needs. */
  private findHidden(): Map<Variable, Diagnostic> {
    const references = this.references();
    const leaving = groupBy(references, ({ from }) => from);
    const used = new Set(references.map(({ to }) => to));
    const covered = new Set<TranslationUnit>();
    const found = new Map<Variable, Diagnostic>();
    for (const root of this.program.units.toSorted((a, b) => Number(used.has(a)) - Number(used.has(b)))) {
      if (covered.has(root)) continue;
      const needed = new Set([root]);
      for (const unit of needed) for (const { to } of leaving.get(unit) ?? []) needed.add(to);
      for (const unit of needed) covered.add(unit);
      const links = references.filter(({ from, variables }) => needed.has(from) && variables.every(isInDialect));
      for (const [{ variables }, difference] of hiddenDisagreements(this.program, links))
        found.set(variables[0], disagreement(...variables, 'exact', difference));
    }
    return found;
  }
}

function isSameText({ token }: Variable, { redeclarations }: Variable): boolean {
  return redeclarations.some((other) => other.token.file === token.file && other.token.start === token.start);
}

const linkings = new WeakMap<Program, Linking>();

/** Compares what each unit believes of one function or object. Each error comes with the declaration at fault. */
export function checkEntity(program: Program, entity: Entity): [Variable, Diagnostic][] {
  const { declarations } = entity;
  if (declarations.length < 2 || !declarations.some(isInDialect) || isLibrarys(declarations[0], entity)) return [];
  const linking = linkings.get(program) ?? new Linking(program);
  linkings.set(program, linking);
  const units = [...new Set(declarations.map(({ redeclarations }) => redeclarations))];
  const definitions = units.filter(isDefining).map(governing);
  const users = units.filter((unit) => !isDefining(unit)).map(governing);
  const references = definitions.length > 0 ? definitions : [governing(users)];
  const claims = references.map((reference) => linking.claim(reference));
  return users.flatMap((user): [Variable, Diagnostic][] => {
    if (user.token.file.system) return [];
    const claim = linking.claim(user);
    const found = references.map((reference, index) =>
      reference === user ? undefined : compareClaims(program, claim, claims[index]),
    );
    // Where several programs each define the name, a user need agree only with one of them.
    const [first] = found.includes(undefined) ? [] : found;
    // A header may read otherwise under this unit's macros, which is harmless for what the unit never uses.
    if (first && isSameText(user, references[0]) && claim.use === 'none') return [];
    const error = first ? disagreement(user, references[0], first.strictness, first) : linking.hiddenDisagreement(user);
    return error ? [[user, error]] : [];
  });
}
