// Mentions of structs and typedefs, with their arguments. Those left out depend on the position of the declarator,
// so a mention becomes a type only once that is known.
import {
  heap,
  nonlock,
  noQualifiers,
  pointerTo,
  rawVersion,
  restyled,
  unknown,
  variableType,
  voidType,
} from '../../types/build.js';
import { bind, forEachTerm, substitute } from '../../types/substitute.js';
import type { Specifiers } from '../../types/tree.js';
import type { Kind, NameSite, RecordDefinition, Term, Type, Typedef, TypeVariable } from '../../types/type.js';
import { hasDialectSyntax } from '../../source/file.js';
import type { Token } from '../../source/token.js';
import { type Defaults, fixedDefaults, type Parser } from './parser.js';
import { closeAngle, isInScope, parseArgument } from './terms.js';

export interface Application {
  readonly kind: 'application';
  readonly of: RecordDefinition | Typedef;
  readonly args: readonly (Term | undefined)[];
  readonly site: NameSite;
  /** The mention that has the record's body. */
  readonly defines: boolean;
  /** `@raw` follows the name of a pointer typedef. */
  readonly raw?: boolean;
}

const noArguments: readonly Term[] = [];

function fixedDefault(kind: Kind, dialect: boolean, token: Token): Term {
  if (kind === 'R') return heap;
  if (kind === 'L') return nonlock;
  if (kind === 'I') return unknown(token);
  return kind === 'A' || kind === 'Z' ? voidType : pointerTo(voidType, { form: dialect ? 'thin' : 'raw' });
}

/** What stands for `parameter` where the source gives nothing. */
function defaultArgument(
  p: Parser,
  parameter: TypeVariable,
  defaults: Defaults,
  token: Token,
  dialect = p.dialect,
): Term {
  const { kinds } = p.unit;
  if (dialect && defaults.kind === 'inferred') return p.solver.fresh(parameter, token);
  if (dialect && defaults.kind === 'parameter') {
    const variable: TypeVariable = {
      name: '',
      kind: parameter.kind,
      sharable: parameter.sharable,
      binder: 'function',
      token,
    };
    kinds.onChange(parameter, () => Object.assign(variable, { kind: parameter.kind, sharable: parameter.sharable }));
    defaults.quantified.push(variable);
    return variableType(variable);
  }
  if (!kinds.isUndecided(parameter)) return fixedDefault(parameter.kind, dialect, token);
  // Only the struct's body, further on, will tell a region from a type. The term changes in place when it does.
  const term = { ...fixedDefault(parameter.kind, dialect, token) };
  kinds.onChange(parameter, () => Object.assign(term, fixedDefault(parameter.kind, dialect, token)));
  return term;
}

function nameOf(of: RecordDefinition | Typedef): string {
  return 'keyword' in of ? `${of.keyword} ${of.tag}` : of.name;
}

// application = ("<" argument ("," argument)* ">")?
/** Reads the arguments, if any, after the name. The first mention of an incomplete record declares its parameters. */
export function parseApplication(
  p: Parser,
  of: RecordDefinition | Typedef,
  name: Token,
  specifiers: Specifiers,
): Application {
  if ('keyword' in of) p.refer(name, { kind: 'record', record: of });
  else if (of.name !== '') p.refer(name, { kind: 'typedef', typedef: of });
  if (!p.is('<') || !hasDialectSyntax(p.token.file)) {
    return {
      kind: 'application',
      of,
      args: noArguments,
      site: { name, argumentsEnd: undefined, specifiers },
      defines: false,
    };
  }
  const open = p.next();
  const args: (Term | undefined)[] = [];
  const declared = of.parameters.length;
  const isOpen = 'keyword' in of && !of.fields && !p.defining.includes(of);
  p.descend();
  do {
    const known = of.parameters[args.length] as TypeVariable | undefined;
    const parameter =
      known ?? p.unit.kinds.create(p.token.kind === 'type-variable' ? p.token.text.slice(1) : '', 'record', p.token);
    if (!known && isOpen) {
      p.unit.shared.beforeChange(of);
      of.parameters = [...of.parameters, parameter];
    }
    args.push(parseArgument(p, parameter, !known));
  } while (p.accept(','));
  p.ascend();
  const argumentsEnd = closeAngle(p);
  p.annotation(open, argumentsEnd);
  if (args.length > of.parameters.length) {
    const count = declared === 0 ? 'no arguments' : `at most ${declared} argument${declared === 1 ? '' : 's'}`;
    p.report('type/argument-count', name, `\`${nameOf(of)}\` takes ${count}, but is given ${args.length}`);
  }
  return { kind: 'application', of, args, site: { name, argumentsEnd, specifiers }, defines: false };
}

/** A body further on may give the record more parameters than it has now. */
function awaitBody(p: Parser, record: RecordDefinition, args: Term[], defaults: Defaults, token: Token): void {
  if (record.fields || p.system || (p.function && !p.defining.includes(record))) return;
  const { dialect } = p;
  const inside = p.defining.includes(record);
  const waiting = p.unit.awaitingBody.get(record) ?? [];
  p.unit.awaitingBody.set(record, waiting);
  waiting.push(() => {
    for (const parameter of record.parameters.slice(args.length)) {
      args.push(inside ? variableType(parameter) : defaultArgument(p, parameter, defaults, token, dialect));
    }
  });
}

function expand(p: Parser, typedef: Typedef, args: readonly Term[], { site, raw }: Application): Type {
  const expansion = substitute(typedef.type, bind(typedef.parameters, args));
  if (expansion !== typedef.type) {
    // Substitution has copied argument lists that were waiting for a body.
    forEachTerm(expansion, (term) => {
      if (term.kind === 'record') awaitBody(p, term.record, term.args as Term[], fixedDefaults, site.name);
    });
  }
  const type = raw && expansion.kind === 'pointer' ? rawVersion(expansion) : expansion;
  return typedef.name === '' ? type : restyled(type, type, { typedef, args, site });
}

/** `declared` are the parameters of a typedef being declared, which a record defined in it takes by name. */
export function applicationType(
  p: Parser,
  application: Application,
  defaults: Defaults,
  declared?: readonly TypeVariable[],
): Type {
  const { of, site, defines } = application;
  if (of.parameters.length === 0 && !('keyword' in of)) return expand(p, of, noArguments, application);
  const args = of.parameters.map((parameter, index): Term => {
    const written = application.args[index];
    if (written) return written;
    const namesake = defines ? declared?.find(({ name }) => name === parameter.name) : undefined;
    if (namesake && p.unit.kinds.identify(namesake, parameter)) return variableType(namesake);
    const isOwn = 'keyword' in of && isInScope(p, parameter);
    return isOwn ? variableType(parameter) : defaultArgument(p, parameter, defaults, site.name);
  });
  if (!('keyword' in of)) return expand(p, of, args, application);
  awaitBody(p, of, args, defaults, site.name);
  return restyled({ kind: 'record', record: of, args, site }, noQualifiers, undefined);
}

const handleTypes: Readonly<
  Record<string, readonly [Kind, (parameter: Term & { kind: 'variable' }) => Type] | undefined>
> = {
  region_t: ['R', (region) => ({ kind: 'handle', region })],
  tag_t: ['I', (count) => ({ kind: 'tag', count })],
  lock_t: ['L', (name) => ({ kind: 'lock', name })],
  sizeof_t: ['A', (of) => ({ kind: 'sizeof', of })],
};

/** `region_t`, `tag_t`, `lock_t` and `sizeof_t` act as typedefs of one parameter that leave no name behind. */
export function dialectConstructor(p: Parser, token: Token): Typedef | undefined {
  const shape = p.isDialectKeyword(token) ? handleTypes[token.text] : undefined;
  if (!shape) return undefined;
  const parameter: TypeVariable = { name: '', kind: shape[0], sharable: false, binder: 'typedef', token };
  return { name: '', token, parameters: [parameter], type: shape[1](variableType(parameter)) };
}
