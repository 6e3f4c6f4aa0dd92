// Turns a fat parameter into a thin one with a bound: `` tag_t<`n> `` and `` @{valueof(`n)} `` where another
// parameter is its length, and `@{4}` where the body needs a fixed number of elements.
//
// The new bound must hide no element that the function reaches. So either every caller passes a whole array with its
// exact length, or the body plainly stays below the bound and every caller has at least that many.
import { spanOf } from '../../types/wording.js';
import { useSite } from '../../source/spelling.js';
import type { Edit, Span } from '../../source/token.js';
import { keyOf, replace, textOf } from '../../rewrite/edits.js';
import { constantValue } from '../../types/constant.js';
import { sizeOf } from '../../types/layout.js';
import { asWritten, isPlainChar } from '../../types/query.js';
import type { CallExpression, Expression, Variable } from '../../types/tree.js';
import type { FunctionType, PointerType, Type } from '../../types/type.js';
import { groupBy } from '../../util/collections.js';
import type { Change, Reason, Stage } from '../stage.js';
import { Body, type PointerUse } from './body.js';
import { type ClosedFunction, closedFunctions } from './callers.js';

/** A fat parameter that may get a bound. */
interface Candidate {
  readonly owner: ClosedFunction;
  readonly position: number;
  readonly uses: readonly PointerUse[];
  /** The position of its length, or how many elements it needs. */
  readonly bound: { readonly length: number } | { readonly count: number; readonly spelling: string };
}

const largestBound = 2 ** 31 - 1;

function isCountable(type: Type): type is PointerType {
  if (type.kind !== 'pointer' || type.form !== 'fat' || type.zeroterm || type.alias || !type.site) return false;
  return type.to.kind !== 'void' && sizeOf(type.to) !== undefined && !type.site.token.expansion;
}

function isParameter(expression: Expression | undefined, parameter: Variable): boolean {
  const inner = expression && asWritten(expression);
  return inner?.kind === 'name' && inner.variable === parameter;
}

/** A macro or an enum constant keeps its name, so that the bound follows it. */
function spellingOf(limit: Expression, count: number): string {
  const site = useSite(limit.first);
  const text = textOf(site);
  return useSite(limit.last).start === site.start && /^[A-Za-z_]\w*$/.test(text) ? text : String(count);
}

function fixedBound(uses: readonly PointerUse[]): Candidate['bound'] | undefined {
  let bound = { count: 1, spelling: '1' };
  for (const use of uses) {
    if (use.kind === 'first') continue;
    const value = use.kind === 'element' && use.limit ? constantValue(use.limit) : undefined;
    if (use.kind !== 'element' || value === undefined || value < 0n || value >= largestBound) return undefined;
    const count = Number(value) + (use.inclusive ? 1 : 0);
    if (count > bound.count) bound = { count, spelling: use.inclusive ? String(count) : spellingOf(use.limit!, count) };
  }
  return bound.count > 1 ? bound : undefined;
}

function candidatesIn(owner: ClosedFunction): Candidate[] {
  const body = new Body(owner.fn);
  const { parameters } = owner.fn.type;
  return parameters.flatMap((pointer, position) => {
    const uses = isCountable(pointer.type) ? body.pointerUses(pointer) : undefined;
    if (!uses) return [];
    const measures = (length: Variable): boolean =>
      uses.some((use) =>
        use.kind === 'element'
          ? isParameter(use.limit, length)
          : use.kind === 'argument' && use.call.args.some((argument) => isParameter(argument, length)),
      );
    const length = parameters.findIndex((parameter) => measures(parameter) && body.suitsTag(parameter));
    const bound = length >= 0 ? { length } : fixedBound(uses);
    return bound ? [{ owner, position, uses, bound }] : [];
  });
}

class Plan {
  private readonly callees = new Map<CallExpression, ClosedFunction>();
  private readonly byParameter = new Map<Variable, Candidate>();
  /** Those whose bound may be less than the array's length. */
  private readonly partial = new Set<Candidate>();

  constructor(candidates: readonly Candidate[]) {
    for (const candidate of candidates) {
      const { owner, position } = candidate;
      this.byParameter.set(owner.fn.type.parameters[position], candidate);
      for (const { node } of owner.calls) this.callees.set(node, owner);
    }
  }

  /** Drops candidates until each of the rest can rely on the others. */
  settle(): Candidate[] {
    for (let before = ''; before !== (before = `${this.byParameter.size} ${this.partial.size}`);) {
      for (const [parameter, candidate] of this.byParameter) {
        const supplied = candidate.owner.calls.every(({ node }) => this.supplies(node, candidate));
        if (!supplied || (this.partial.has(candidate) && !this.staysBelowBound(candidate)))
          this.byParameter.delete(parameter);
      }
    }
    return [...this.byParameter.values()];
  }

  private supplies({ args }: CallExpression, candidate: Candidate): boolean {
    const { position, bound } = candidate;
    const pointer = asWritten(args[position]);
    const source = pointer.kind === 'name' ? this.byParameter.get(pointer.variable) : undefined;
    const argument = args[position].type;
    if (
      pointer.type.kind !== 'pointer' ||
      argument.kind !== 'pointer' ||
      sizeOf(pointer.type.to) !== sizeOf(argument.to)
    )
      return false;
    if (source && 'length' in source.bound) {
      if (this.partial.has(source)) this.partial.add(candidate);
      return 'length' in bound && isParameter(args[bound.length], source.owner.fn.type.parameters[source.bound.length]);
    }
    const { form, notNull, bound: have } = pointer.type;
    const need = 'length' in bound ? Number(constantValue(args[bound.length]) ?? NaN) : bound.count;
    if (
      form !== 'thin' ||
      !notNull ||
      have.kind !== 'constant' ||
      !(need >= 0 && need <= Math.min(have.value, largestBound))
    )
      return false;
    if (pointer.kind !== 'decay' && pointer.type.zeroterm) return false;
    if (need < have.value) this.partial.add(candidate);
    return true;
  }

  private staysBelowBound({ owner, uses, bound }: Candidate): boolean {
    if ('count' in bound) return true;
    const length = owner.fn.type.parameters[bound.length];
    return uses.every((use) => {
      if (use.kind === 'element') return isParameter(use.limit, length);
      const callee = use.kind === 'argument' ? this.callees.get(use.call) : undefined;
      return (
        use.kind === 'argument' && callee !== undefined && this.byParameter.has(callee.fn.type.parameters[use.position])
      );
    });
  }
}

function boundEdit({ site, to }: PointerType, bound: string): Edit | undefined {
  if (!site) return undefined;
  const { file, start } = site.token;
  const written = file.text.slice(start, site.last.end);
  const sigil = /^(\[\s*)?\?/.exec(written);
  if (!sigil) return undefined;
  const isLength = written.slice(sigil[0].length).trim() === `${bound}]`;
  const span: Span = {
    file,
    start: start + sigil[0].length - 1,
    end: isLength ? site.last.start : start + sigil[0].length,
  };
  const text = `@{${bound}}${isPlainChar(to) && !site.written.zeroterm ? ' @nozeroterm' : ''}`;
  return replace(span, /[\w`]/.test(file.text[span.end]) ? `${text} ` : text);
}

function tagEdit({ specifiers: { first, last }, type }: Variable, name: string): Edit | undefined {
  if (first.expansion || last.expansion) return undefined;
  return replace(
    { file: first.file, start: first.start, end: last.end },
    `${type.isConst ? 'const ' : ''}tag_t<\`${name}>`,
  );
}

function tagNames({ entity }: ClosedFunction, lengths: readonly number[]): Map<number, string> {
  const taken = new Set(
    entity.declarations.flatMap(({ type }) => (type as FunctionType).quantified.map(({ name }) => name)),
  );
  taken.add(entity.name);
  const names = new Map<number, string>();
  for (const length of lengths) {
    let name = 'n';
    for (let suffix = 2; taken.has(name); suffix++) name = `n${suffix}`;
    taken.add(name);
    names.set(length, name);
  }
  return names;
}

/** The edits to every declaration of the function. Absent if one of them cannot be made. */
function editsFor(owner: ClosedFunction, candidates: readonly Candidate[]): Edit[] | undefined {
  const names = tagNames(owner, [
    ...new Set(candidates.flatMap(({ bound }) => ('length' in bound ? [bound.length] : []))),
  ]);
  const { declarations } = owner.entity;
  const edits = declarations.flatMap(({ type }) => {
    if (type.kind !== 'function' || type.alias || !type.prototyped) return [undefined];
    return [
      ...[...names].map(([length, name]) => tagEdit(type.parameters[length], name)),
      ...candidates.map(({ position, bound }) => {
        const pointer = type.parameterTypes[position];
        // A prototype may come before the constant's definition.
        const text =
          'length' in bound
            ? `valueof(\`${names.get(bound.length)})`
            : declarations.length > 1
              ? `${bound.count}`
              : bound.spelling;
        return isCountable(pointer) ? boundEdit(pointer, text) : undefined;
      }),
    ];
  });
  return edits.every((edit) => edit !== undefined) ? edits : undefined;
}

function reasonFor({ owner, position, bound }: Candidate): Reason {
  const { parameters } = owner.fn.type;
  const count = 'length' in bound ? `\`${parameters[bound.length].name}\`` : bound.spelling;
  return {
    at: useSite(parameters[position].token),
    message: `\`${parameters[position].name}\` is thin, because every caller shows that it has ${count} elements`,
    chain: owner.calls
      .slice(0, 3)
      .map(({ node }) => ({ at: useSite(node.args[position].first), message: 'the length is known here' })),
  };
}

function changeKey({ fn }: ClosedFunction): string {
  return `bounds ${keyOf(fn.variable.token)}`;
}

export const tagsStage: Stage = (program, context) => {
  const possible = closedFunctions(
    program,
    context,
    ({ type }) => type.prototyped && type.parameterTypes.some(isCountable),
  )
    .filter((owner) => !context.rejected.has(changeKey(owner)))
    .flatMap((owner) => {
      const candidates = candidatesIn(owner);
      return candidates.length > 0 && editsFor(owner, candidates) ? candidates : [];
    });
  const chosen = new Plan(possible).settle();
  const changes = [...groupBy(chosen, ({ owner }) => owner)].map(([owner, candidates]): Change => ({
    key: changeKey(owner),
    edits: editsFor(owner, candidates) ?? [],
    affects: owner.calls.map(({ node }) => spanOf(node)),
  }));
  return { changes, findings: [], reasons: chosen.map(reasonFor) };
};
