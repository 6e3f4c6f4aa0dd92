// Turns a fat parameter into a thin one with a bound: `` tag_t<`n> `` and `` @{valueof(`n)} `` where another
// parameter is its length, and `@{4}` where the body needs a fixed number of elements.
//
// The new bound must hide no element that the function reaches. So either every caller passes a whole array with its
// exact length, or the body plainly stays below the bound and every caller has at least that many. The method is
// Houdini's (Flanagan and Leino, FME 2001): guess a bound for each parameter from its uses, and then drop the guesses
// that some call refutes until the rest support each other.
import { expressionOf } from '../../ir/alias.js';
import { isAdded, siteId } from '../../ir/ids.js';
import type { Body, Call, Value } from '../../ir/instructions.js';
import { constantOf, entryOf, spanOf, variableRead } from '../../ir/query.js';
import type { Bound } from '../../ir/refinements.js';
import type { SourceFile } from '../../source/token.js';
import { sizeOf } from '../../types/layout.js';
import { isPlainChar } from '../../types/query.js';
import type { Variable } from '../../types/tree.js';
import type { FunctionType, PointerType, Type } from '../../types/type.js';
import { groupBy, memoised } from '../../util/collections.js';
import { hiddenCallers, isOwnText, isPorted } from '../callers.js';
import type { Context, Notes, Reason } from '../context.js';
import type { PointerFacts } from '../pointers/index.js';
import { freshName } from '../regions/annotate.js';
import { Accesses, type PointerUse } from './body.js';

/** A fat parameter that may get a bound. */
interface Candidate {
  readonly body: Body;
  readonly parameters: readonly Variable[];
  readonly position: number;
  readonly uses: readonly PointerUse[];
  /** The position of its length, or how many elements it needs. */
  readonly bound: { readonly kind: 'length'; readonly position: number } | Extract<Bound, { kind: 'count' }>;
}

const largestBound = 2 ** 31 - 1;

function isCountable({ table }: Context, type: Type): type is PointerType {
  if (type.kind !== 'pointer' || type.alias || !type.site || type.site.token.expansion) return false;
  const star = table.stars.get(siteId(type.site));
  if ((star?.form ?? type.form) !== 'fat' || star?.terminator || (type.form === 'fat' && type.zeroterm)) return false;
  return type.site.token.kind !== 'identifier' && type.to.kind !== 'void' && sizeOf(type.to) !== undefined;
}

/** A header may have users elsewhere, and so may any external name in a tree with no `main`. */
function isClosed(context: Context, body: Body, mains: ReadonlySet<SourceFile>): boolean {
  const { calls, entity } = body.owner;
  const { token, linkage } = body.fn!.variable;
  const isOwn = ({ token: name, type, implicit }: Variable): boolean =>
    !implicit &&
    !type.alias &&
    isOwnText(context, name) &&
    context.ir.program.units.some(({ file }) => file === name.file);
  return (
    entity.name !== 'main' &&
    calls.length > 0 &&
    calls.every(({ signature }) => signature.prototyped) &&
    entity.declarations.every(isOwn) &&
    (linkage === 'internal' || mains.has(token.file)) &&
    !hiddenCallers(context, body)
  );
}

/** The declarations that a change to the signature may upset. */
function affected({ owner }: Body): number[] {
  return [owner.id, ...owner.calls.map(({ position }) => position.body.owner.id)];
}

function signaturesOf({ owner }: Body): FunctionType[] {
  return owner.entity.declarations.map(({ type }) => type as FunctionType);
}

function fixedBound(uses: readonly PointerUse[]): Candidate['bound'] | undefined {
  let bound: Candidate['bound'] | undefined;
  let most = 1;
  for (const use of uses) {
    if (use.kind === 'first') continue;
    const value = use.kind === 'element' && use.limit ? constantOf(use.limit) : undefined;
    if (use.kind !== 'element' || value === undefined || value < 0n || value >= largestBound) return undefined;
    const count = Number(value) + (use.inclusive ? 1 : 0);
    if (count > most) bound = { kind: 'count', count, constant: use.inclusive ? undefined : expressionOf(use.limit!) };
    most = Math.max(most, count);
  }
  return bound;
}

function candidatesIn(context: Context, body: Body): Candidate[] {
  const accesses = new Accesses(body);
  const { parameters } = body.fn!.type;
  const everywhere = (position: number, test: (parameter: Variable) => boolean): boolean =>
    signaturesOf(body).every(
      (type) => type.prototyped && position < type.parameters.length && test(type.parameters[position]),
    );
  const canRetype = ({ specifiers }: Variable): boolean =>
    !specifiers.empty && !isAdded(specifiers) && !specifiers.first.expansion && !specifiers.last.expansion;
  return parameters.flatMap((pointer, position) => {
    const uses = everywhere(position, ({ type }) => isCountable(context, type)) && accesses.pointerUses(pointer);
    if (!uses) return [];
    const beside = uses.flatMap((use) =>
      use.kind === 'element' ? [use.limit] : use.kind === 'argument' ? use.call.args : [],
    );
    const length = parameters.findIndex(
      (parameter, index) =>
        beside.some((value) => variableRead(value) === parameter) &&
        accesses.suitsTag(parameter) &&
        everywhere(index, canRetype),
    );
    const bound = length >= 0 ? ({ kind: 'length', position: length } as const) : fixedBound(uses);
    return bound ? [{ body, parameters, position, uses, bound }] : [];
  });
}

/** How many elements the value is known to reach. */
function extentOf({ op, type }: Value): number | undefined {
  if (type.kind !== 'pointer' || type.form !== 'thin' || !type.notNull || type.bound.kind !== 'constant')
    return undefined;
  return op === 'address' || (!type.zeroterm && type.site?.written.bound) ? type.bound.value : undefined;
}

/** Drops candidates until each of the rest can rely on the others. */
function settle({ ir, table }: Context, candidates: readonly Candidate[]): Candidate[] {
  const live = new Map<Variable | undefined, Candidate>(
    candidates.map((each) => [each.parameters[each.position], each]),
  );
  /** Those whose bound may be less than the array's length. */
  const partial = new Set<Candidate>();

  const recast = new Set<object>(table.changesOf('add-cast').map(({ node }) => node));

  const supplies = ({ args, node }: Call, candidate: Candidate): boolean => {
    const { position, bound } = candidate;
    const [given, wanted] = [args[position].type, node.instance.parameterTypes[position]];
    if (given.kind !== 'pointer' || wanted.kind !== 'pointer' || sizeOf(given.to) !== sizeOf(wanted.to)) return false;
    if (recast.has(args[position].node)) return false;
    const source = live.get(variableRead(args[position]));
    if (source?.bound.kind === 'length') {
      if (partial.has(source)) partial.add(candidate);
      return bound.kind === 'length' && variableRead(args[bound.position]) === source.parameters[source.bound.position];
    }
    const have = extentOf(args[position]) ?? NaN;
    const need = bound.kind === 'length' ? Number(constantOf(args[bound.position]) ?? NaN) : bound.count;
    if (need < have) partial.add(candidate);
    return need >= 0 && need <= Math.min(have, largestBound);
  };
  const staysBelowBound = ({ parameters, uses, bound }: Candidate): boolean =>
    bound.kind === 'count' ||
    uses.every((use) =>
      use.kind === 'element'
        ? variableRead(use.limit) === parameters[bound.position]
        : use.kind === 'argument' && live.has(ir.bodyCalled(use.call)?.fn?.type.parameters[use.position]),
    );

  for (let before = -1; before !== (before = partial.size + candidates.length - live.size);) {
    for (const [parameter, candidate] of live) {
      const supplied = candidate.body.owner.calls.every((call) => supplies(call, candidate));
      if (!supplied || (partial.has(candidate) && !staysBelowBound(candidate))) live.delete(parameter);
    }
  }
  return [...live.values()];
}

/** For the candidates of one function. */
function annotate({ table }: Context, body: Body, candidates: readonly Candidate[]): void {
  const signatures = signaturesOf(body);
  const taken = [body.owner.entity, ...signatures.flatMap(({ quantified }) => quantified)].map(({ name }) => name);
  const names = new Map<number, string>();
  const tagAt = (length: number): string =>
    memoised(names, length, () => {
      const name = freshName('n', (each) => taken.includes(each) || [...names.values()].includes(each));
      for (const { parameters } of signatures)
        table.changes.push({ kind: 'length-tag', parameter: parameters[length], name });
      return name;
    });
  for (const { position, bound } of candidates) {
    for (const { parameterTypes } of signatures) {
      const { site, to } = parameterTypes[position] as PointerType;
      const star = table.star(site!, to);
      star.form = 'not-null';
      star.terminator = isPlainChar(to) && !site!.written.zeroterm ? 'nozeroterm' : undefined;
      // A prototype may come before the constant's definition.
      if (bound.kind === 'count') star.bound = signatures.length > 1 ? { ...bound, constant: undefined } : bound;
      else star.bound = { kind: 'tag', name: tagAt(bound.position) };
    }
  }
}

function reasonFor({ body, parameters, position, bound }: Candidate): Reason {
  const count = bound.kind === 'length' ? `\`${parameters[bound.position].name}\`` : bound.count;
  return {
    at: parameters[position].token,
    message: `\`${parameters[position].name}\` is thin, because every caller shows that it has ${count} elements`,
    chain: body.owner.calls
      .slice(0, 3)
      .map(({ args }) => ({ at: spanOf(args[position].node), message: 'the length is known here' })),
  };
}

export function inferLengths(context: Context, facts: PointerFacts): Notes & { readonly touched: Set<number> } {
  const { ir, keptKeywords, withdrawn } = context;
  const mains = new Set(
    ir.program.functions.flatMap(({ variable: { name, token } }) => (name === 'main' ? token.file : [])),
  );
  const isWanted = (body: Body): boolean =>
    isPorted(context, body) &&
    body.fn!.type.parameterTypes.some((type) => isCountable(context, type)) &&
    !body.fn!.unsafe &&
    !facts.isUnsafe(entryOf(body)) &&
    isClosed(context, body, mains) &&
    !affected(body).some((id) => withdrawn(id, 'refinements'));
  const bodies = keptKeywords.has('tag_t') || keptKeywords.has('valueof') ? [] : ir.bodies.filter(isWanted);
  const chosen = settle(
    context,
    bodies.flatMap((body) => candidatesIn(context, body)),
  );
  for (const [body, candidates] of groupBy(chosen, (each) => each.body)) annotate(context, body, candidates);
  return {
    findings: [],
    reasons: () => chosen.map(reasonFor),
    touched: new Set(chosen.flatMap(({ body }) => affected(body))),
  };
}
