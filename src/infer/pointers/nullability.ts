// Which parameters and results are never null. Locals stay `*`, since the checker's flow analysis follows them.
import { isAdded } from '../../ir/ids.js';
import type { Body, Global, Instruction, Value } from '../../ir/instructions.js';
import { variableRead } from '../../ir/query.js';
import { inMacroBody } from '../../source/spelling.js';
import type { Variable } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { memoised } from '../../util/collections.js';
import type { Constraints } from './constraints.js';
import { reach, type Edge, type Pointer } from './graph.js';
import { guardedLoads, mayReturnNothing, usedAtOnce } from './null-facts.js';
import type { Solution } from './solve.js';

/** The stars that spell one parameter or result, in all its declarations. */
interface Candidate {
  readonly stars: Pointer[];
  /** A parameter that callers outside the port may pass null for. */
  readonly open: boolean;
}

export function notNullPointers(
  c: Constraints,
  { raw, bounds }: Solution,
  constructed: ReadonlySet<Pointer>,
): Set<Pointer> {
  const guarded = new Map<Body, ReadonlySet<Instruction>>();
  const hasMain = c.program.functions.some(({ variable }) => variable.name === 'main');
  const candidates = c.context.ir.globals.flatMap((global) =>
    candidatesOf(c, global, hasMain, (p) => !raw.has(p) && !bounds.fat.has(p) && !p.fixed),
  );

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
  const isGuarded = (load: Value): boolean => {
    const { body } = load.position;
    return variableRead(load)?.linkage === 'none' && memoised(guarded, body, () => guardedLoads(body)).has(load);
  };
  const unguarded = ({ kind, source }: Edge): boolean =>
    kind !== 'part' && kind !== 'width' && !(source && isGuarded(source));
  // Only the flows that can reach a candidate are worth a dataflow analysis.
  const relevant = reach(
    candidates.flatMap(({ stars }) => stars),
    'backward',
    ({ kind, to }) => kind !== 'part' && kind !== 'width' && !mayStartNull(to),
  );
  const nullable = reach(
    c.graph.pointers.filter(mayStartNull),
    'forward',
    (edge) => relevant.has(edge.to) && unguarded(edge),
  );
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

function ownStar(c: Constraints, type: Type): Pointer | undefined {
  if (
    type.kind !== 'pointer' ||
    type.alias ||
    !type.site ||
    inMacroBody(type.site.token) ||
    c.context.isQuoted(type.site.token)
  )
    return undefined;
  return type.site.token.text === '*' || isAdded(type.site) ? c.shapes.find(type) : undefined;
}

function plainLocals(c: Constraints): Pointer[] {
  return [...c.homes.keys()].flatMap((variable) => {
    const star = variable.storage === 'automatic' && !variable.addressTaken && ownStar(c, variable.type);
    return star && !c.uninitialised.has(variable) ? [star] : [];
  });
}

function candidatesOf(
  c: Constraints,
  global: Global,
  hasMain: boolean,
  isThin: (pointer: Pointer) => boolean,
): Candidate[] {
  const {
    entity,
    bodies: [body],
  } = global;
  if (global.uses.length > 0 || c.cleanups.has(global)) return [];
  const [fn] = entity.definitions;
  const declarations = entity.declarations.filter(({ implicit }) => !implicit);
  const types = declarations.map(({ type }) => type);
  const changeable = (v: Variable): boolean => !v.type.alias && c.context.editable(v.token.file);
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
      p !== undefined && isThin(p) && p.outgoing.every(({ kind, to }) => kind !== 'same' || all.has(to));
    return stars.every(alone) ? stars : undefined;
  };
  const inHeader = declarations.some(({ token }) => token.file !== fn.first.file);
  const exported = fn.variable.linkage === 'external' && (inHeader || !hasMain);
  const candidates: Candidate[] = [];
  const result = gather((type) => type.result);
  if (result && !mayReturnNothing(body)) candidates.push({ stars: result, open: false });
  let used: Set<Variable> | undefined;
  fn.type.parameters.forEach((parameter, index) => {
    const stars = !parameter.addressTaken && gather((type) => type.parameterTypes[index]);
    if (stars) candidates.push({ stars, open: exported && !(used ??= usedAtOnce(body)).has(parameter) });
  });
  return candidates;
}
