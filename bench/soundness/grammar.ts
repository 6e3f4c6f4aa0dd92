// Programs from a grammar that the dialect's features build together. Each feature adds ways to make the same few
// sorts of phrase, so its forms land inside every other feature's. A program draws on only a few features, which
// makes their mixtures far likelier than drawing on all would ("swarm testing", Groce and others, ISSTA 2012).
//
// In a template, `$sort` is a phrase of that sort, and `$sort:x` the same phrase each time that `x` recurs. `#name`
// is one of the features' things, which is declared on first use. `#_x` is a fresh name.
import { Random } from './random.js';

export interface Thing {
  /** Its declaration at file scope, or at the top of the function, with `#self` for its name. Of several, one is used. */
  readonly global?: string | readonly string[];
  readonly local?: string | readonly string[];
  /** A statement for the end of the function, which would go wrong if the thing had been damaged. */
  readonly probe?: string;
}

export interface Feature {
  readonly name: string;
  readonly things: Readonly<Record<string, Thing>>;
  /** Templates by sort, which the checker should mostly accept. */
  readonly rules: Readonly<Record<string, readonly string[]>>;
  /** Templates that are often unsound. They are drawn less often, so that most programs are accepted. */
  readonly risky?: Readonly<Record<string, readonly string[]>>;
}

export interface Program {
  /** Every name at file scope ends in it, so that programs can share a file. */
  readonly id: number;
  /** What it was made from. */
  readonly origin: string;
  /** Defines `int run_ID(int n)`. */
  readonly text: string;
}

interface Rule {
  readonly template: string;
  readonly weight: number;
  readonly sorts: readonly string[];
}

const HOLE = /\$(\w+)(?::(\w))?|#(\w+)/g;
const DEEPEST = 4;
const WEIGHTS = { core: 7, chosen: 12, risky: 1 };

/** A thing's declaration has come to need the thing itself. */
class Circular extends Error {}

function rulesOf(core: Feature, chosen: readonly Feature[]): Map<string, Rule[]> {
  const rules = new Map<string, Rule[]>();
  const add = (table: Feature['rules'], weight: number): void => {
    for (const [sort, templates] of Object.entries(table)) {
      const made = templates.map((template) => {
        const sorts = [...template.matchAll(HOLE)].flatMap(([, inner]) => inner ?? []);
        return { template, weight, sorts };
      });
      rules.set(sort, [...(rules.get(sort) ?? []), ...made]);
    }
  };
  for (const feature of [core, ...chosen]) {
    add(feature.rules, feature === core ? WEIGHTS.core : WEIGHTS.chosen);
    add(feature.risky ?? {}, WEIGHTS.risky);
  }
  return rules;
}

/** For each sort that these rules can finish, the least depth that a phrase needs. */
function heightsOf(rules: ReadonlyMap<string, readonly Rule[]>): Map<string, number> {
  const heights = new Map<string, number>();
  for (let height = 0; height <= rules.size; height++) {
    const isReady = ({ sorts }: Rule): boolean => sorts.every((sort) => (heights.get(sort) ?? height) < height);
    for (const [sort, own] of rules) if (!heights.has(sort) && own.some(isReady)) heights.set(sort, height);
  }
  return heights;
}

class Draft {
  readonly globals: string[] = [];
  readonly locals: string[] = [];
  readonly probes: string[] = [];
  private readonly states = new Map<string, 'declaring' | 'declared'>();
  private readonly heights: ReadonlyMap<string, number>;
  private names = 0;

  constructor(
    private readonly id: number,
    private readonly random: Random,
    private readonly rules: ReadonlyMap<string, readonly Rule[]>,
    private readonly things: Feature['things'],
  ) {
    this.heights = heightsOf(rules);
  }

  /** `room` is how many more levels may lie below. */
  phrase(sort: string, room: number): string {
    const limit = Math.max(room, this.heights.get(sort) ?? 0);
    const fits = ({ sorts }: Rule): boolean => sorts.every((inner) => (this.heights.get(inner) ?? limit) < limit);
    const candidates = this.rules.get(sort)?.filter(fits) ?? [];
    if (candidates.length === 0) throw new Error(`no rule makes a $${sort}`);
    for (let tries = 0; ; tries++) {
      try {
        return this.fill(this.random.weighted(candidates).template, limit - 1, '');
      } catch (error) {
        if (!(error instanceof Circular) || tries > 20) throw error;
      }
    }
  }

  fill(template: string, room: number, self: string): string {
    const bound = new Map<string, string>();
    const once = (key: string, make: () => string): string => {
      if (!bound.has(key)) bound.set(key, make());
      return bound.get(key)!;
    };
    return template.replace(HOLE, (whole, sort?: string, label?: string, name = '') => {
      // Most operands are shallow, or nearly every program would hold something to refuse.
      const inner = (): string => this.phrase(sort!, this.random.below(room + 1));
      if (sort) return label ? once(whole, inner) : inner();
      if (name.startsWith('_')) return once(name, () => `${name.slice(1)}${++this.names}_${this.id}`);
      return name === 'self' ? self : this.thing(name);
    });
  }

  private thing(key: string): string {
    const name = `${key}_${this.id}`;
    const state = this.states.get(key);
    if (state === 'declaring') throw new Circular();
    if (state) return name;
    const { global, local, probe } = this.things[key] ?? {};
    if (!global && !local) throw new Error(`no feature declares #${key}`);
    this.states.set(key, 'declaring');
    try {
      const declaration = this.fill(this.random.pick([global ?? local!].flat()), 1, name);
      (global ? this.globals : this.locals).push(declaration);
    } finally {
      this.states.delete(key);
    }
    this.states.set(key, 'declared');
    if (probe) this.probes.push(this.fill(probe, 0, name));
    return name;
  }
}

/** `core` is in every program, and must be able to finish the sorts that the others share. */
export function generate(id: number, core: Feature, features: readonly Feature[]): Program {
  const random = new Random(id);
  const chosen = [...new Set(Array.from({ length: 2 + random.below(2) }, () => random.pick(features)))];
  const things = Object.assign({}, ...[core, ...features].map((feature) => feature.things));
  const draft = new Draft(id, random, rulesOf(core, chosen), things);
  const statements = Array.from({ length: 2 + random.below(3) }, () => draft.phrase('stmt', DEEPEST));
  const body = [...draft.locals, ...statements, ...draft.probes, 'return 0;'].map((line) => `  ${line}`);
  const lines = [...draft.globals, `int run_${id}(int n) {`, ...body, '}'];
  return { id, origin: chosen.map(({ name }) => name).join(' + '), text: lines.join('\n') };
}
