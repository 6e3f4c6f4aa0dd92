// Which parameters and results are never null. Locals stay `*`, since the checker's flow analysis follows them.
import { inMacroBody } from '../../source/spelling.js';
import { nullFacts, type NullFacts } from './null-facts.js';
import type { Entity } from '../../types/program.js';
import { asWritten } from '../../types/query.js';
import type { FunctionDefinition, Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import type { Collector } from './collector.js';
import { reach, type Edge, type Pointer } from './graph.js';
import type { Solution } from './solve.js';

/** The stars that spell one parameter or result, in all its declarations. */
interface Candidate {
  readonly stars: Pointer[];
  /** A parameter that callers outside the port may pass null for. */
  readonly open: boolean;
}

export function notNullPointers(
  c: Collector,
  { raw, bounds }: Solution,
  constructed: ReadonlySet<Pointer>,
): Set<Pointer> {
  const facts = new Map<FunctionDefinition, NullFacts>();
  const factsOf = (fn: FunctionDefinition): NullFacts => {
    if (!facts.has(fn)) facts.set(fn, nullFacts(fn));
    return facts.get(fn)!;
  };
  const hasMain = c.program.functions.some(({ variable }) => variable.name === 'main');
  const candidates = c.program.entities
    .flatMap((entity) => candidatesOf(c, entity, hasMain, factsOf))
    .filter(({ stars }) => stars.every((p) => !raw.has(p) && !bounds.fat.has(p) && !p.fixed));

  // Only what is followed here may be trusted: the candidates, and the locals that always start with a value.
  const followed = new Set([
    ...candidates.filter(({ open }) => !open).flatMap(({ stars }) => stars),
    ...plainLocals(c),
  ]);
  const mayStartNull = (p: Pointer): boolean => {
    if (p.nulled) return !constructed.has(p);
    if (p.notNull || ['object', 'array', 'literal', 'heap', 'derived'].includes(p.origin)) return false;
    return !followed.has(p) && !(p.origin !== 'foreign' && p.incoming.length > 0 && p.incoming.every(isStep));
  };
  const unguarded = ({ kind, source, place }: Edge): boolean =>
    kind !== 'part' && kind !== 'width' && !(source && place.fn && factsOf(place.fn).notNull.has(asWritten(source)));
  const nullable = reach(c.graph.pointers.filter(mayStartNull), 'forward', unguarded);
  const nullArrives = (p: Pointer): boolean =>
    p.nulled || p.incoming.some((edge) => edge.kind !== 'same' && nullable.has(edge.from) && unguarded(edge));
  const tested = (p: Pointer): boolean => p.tested || p.outgoing.some(({ kind, to }) => kind === 'store' && to.tested);
  // A definition takes the `@` that its prototype got in an earlier port.
  const written = c.graph.pointers.filter(({ notNull, origin }) => notNull && origin === 'declared');
  const inherited = [
    ...reach(written, 'forward', ({ kind, to }) => kind === 'same' && to.origin === 'declared').keys(),
  ];
  const inferred = new Set(
    candidates
      .filter(({ stars, open }) => !open && !stars.some((p) => nullArrives(p) || tested(p)))
      .flatMap(({ stars }) => stars),
  );
  return new Set([...inherited, ...inferred]);
}

const isStep = ({ kind }: Edge): boolean => kind === 'step';

function ownStar(c: Collector, type: Type): Pointer | undefined {
  if (type.kind !== 'pointer' || type.alias || !type.site || inMacroBody(type.site.token)) return undefined;
  return type.site.token.text === '*' ? c.shapes.find(type) : undefined;
}

function plainLocals(c: Collector): Pointer[] {
  return [...c.homes.keys()].flatMap((variable) => {
    const star = variable.storage === 'automatic' && !variable.addressTaken && ownStar(c, variable.type);
    return star && !c.uninitialised.has(variable) ? [star] : [];
  });
}

function candidatesOf(
  c: Collector,
  entity: Entity,
  hasMain: boolean,
  factsOf: (fn: FunctionDefinition) => NullFacts,
): Candidate[] {
  const [fn] = entity.definitions;
  const declarations = entity.declarations.filter(({ implicit }) => !implicit);
  const types = declarations.map(({ type }) => type);
  const changeable = (v: Variable): boolean =>
    !c.addressTaken.has(v) && !v.type.alias && c.context.editable(v.token.file);
  if (!fn || entity.name === 'main' || !declarations.every(changeable)) return [];
  if (entity.definitions.some((other) => other.first.start !== fn.first.start || other.first.file !== fn.first.file))
    return [];

  const gather = (typeOf: (type: Extract<Type, { kind: 'function' }>) => Type | undefined): Pointer[] | undefined => {
    const stars = types.map((type) => {
      const part = type.kind === 'function' ? typeOf(type) : undefined;
      return part && ownStar(c, part);
    });
    const all = new Set(stars);
    const alone = (p: Pointer | undefined): p is Pointer =>
      p !== undefined && p.outgoing.every(({ kind, to }) => kind !== 'same' || all.has(to));
    return stars.every(alone) ? stars : undefined;
  };
  const inHeader = declarations.some(({ token }) => token.file !== fn.first.file);
  const exported = fn.variable.linkage === 'external' && (inHeader || !hasMain);
  const candidates: Candidate[] = [];
  const result = gather((type) => type.result);
  if (result && !factsOf(fn).mayReturnNothing) candidates.push({ stars: result, open: false });
  fn.type.parameters.forEach((parameter, index) => {
    const stars = !parameter.addressTaken && gather((type) => type.parameterTypes[index]);
    if (stars) candidates.push({ stars, open: exported && !factsOf(fn).alwaysUsed.has(parameter) });
  });
  return candidates;
}
