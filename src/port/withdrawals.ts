// What to give up when the checker rejects a port, which is a bug of ours. The declaration that holds the error loses
// one kind of annotation at a time, the cheapest first.
import { withdrawalSteps, type Withdrawal } from '../infer/context.js';
import { declarationId, type Ir } from '../ir/program.js';
import { across, contains } from '../rewrite/layout.js';
import { useSite } from '../source/spelling.js';
import type { Span } from '../source/token.js';
import { groupBy, memoised } from '../util/collections.js';

/** A declaration of the input, at its place before the port. */
export interface Suspect {
  readonly id: number;
  readonly at: Span;
  /** What there is to withdraw from it, in order. */
  readonly steps: readonly Withdrawal[];
}

/** The ids of the declarations that the optional analyses have changed. */
export interface Touched {
  readonly refinements: ReadonlySet<number>;
  readonly types: ReadonlySet<number>;
}

export function suspectsIn(ir: Ir, touched: Touched, anchor: (at: Span) => Span): Suspect[] {
  const nodes = new Set(
    ir.program.units.flatMap(({ declarations }) => declarations.filter(({ last }) => !last.file.system)),
  );
  const records = groupBy(
    new Set(ir.program.units.flatMap((unit) => unit.records)),
    ({ token }) => useSite(token).file,
  );
  return [...nodes].flatMap((node) => {
    if (node.kind === 'other') return [];
    const at = across(useSite(node.first), useSite(node.last));
    const variables = node.kind === 'function' ? [node.variable] : node.variables.map(({ variable }) => variable);
    const ids = variables.flatMap((variable) => ir.globalOf(variable)?.id ?? []);
    if (node.kind === 'declaration' && ids.length === 0) {
      const defined =
        node.specifiers.last.text === '}'
          ? (records.get(at.file) ?? []).filter(({ token }) => contains(at, useSite(token)))
          : [];
      ids.push(...[...defined, ...node.typedefs].map(declarationId));
    }
    return ids.map((id) => {
      const optional = {
        refinements: touched.refinements.has(id),
        'own-types': touched.types.has(id),
        'used-types': touched.types.has(id),
      };
      const steps = withdrawalSteps.filter(
        (step) => ({ ...optional, safety: node.kind === 'function', pointers: true })[step],
      );
      return { id, at: anchor(at), steps };
    });
  });
}

export class Withdrawals {
  /** What each declaration does without now, and all that has been tried for it. */
  private readonly state = new Map<number, { active: Set<Withdrawal>; readonly tried: Set<Withdrawal> }>();

  readonly has = (id: number, what: Withdrawal): boolean => this.state.get(id)?.active.has(what) ?? false;

  readonly hasAny = (what: Withdrawal): boolean => [...this.state.values()].some(({ active }) => active.has(what));

  /** Takes the next step for the declaration and returns it, if there is one left. */
  advance({ id, steps }: Suspect): Withdrawal | undefined {
    const state = memoised(this.state, id, () => ({ active: new Set<Withdrawal>(), tried: new Set<Withdrawal>() }));
    const step = steps.find((each) => !state.tried.has(each));
    if (!step) return undefined;
    state.tried.add(step);
    // What did not help is given back once `@unsafe` is tried, and taken again if that does not help either.
    state.active = new Set(step === 'safety' ? [step] : state.tried);
    return step;
  }
}
