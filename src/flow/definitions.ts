// Static single assignment, as a side table: which definition does each read of a local see?
// Two reads with the same definition, one of which dominates the other, give the same value.
import type { Expression, FunctionDefinition, Initialiser, NameExpression, Variable } from '../types/tree.js';
import { hasCleanup } from './calls.js';
import { cfgOf } from './cfg.js';
import { type Analysis, runBlock, solve } from './dataflow.js';
import type { BasicBlock, Cfg, Edge, Step } from './graph.js';
import { IntMap, Numbering } from './int-map.js';
import { orderOf } from './order.js';

export type Definition = { readonly variable: Variable } & (
  | { readonly kind: 'parameter' | 'uninitialised' }
  /** Set by `asm`, `let` or the like, or in an order that C leaves open. */
  | { readonly kind: 'opaque' }
  /** By an initialiser or a plain `=`. */
  | { readonly kind: 'assigned'; readonly value: Initialiser }
  /** By an `increment` or a compound `assign`, whose target reads the previous definition. */
  | { readonly kind: 'updated'; readonly by: Expression }
  | Merge
);

export interface Merge {
  readonly kind: 'merge';
  readonly variable: Variable;
  readonly at: BasicBlock;
  readonly inputs: { readonly edge: Edge; definition: Definition }[];
}

export interface Definitions {
  /** Absent for a variable that is not a register, and for a read whose order C leaves open. */
  reaching(name: NameExpression): Definition | undefined;
  /** What an assignment or increment of a register defines, or what first sets a parameter or initialised local. */
  madeBy(maker: Expression | Variable): Definition | undefined;
}

/** A scalar local or parameter that only its own name can change. */
export function isRegister(variable: Variable): boolean {
  const { storage, type } = variable;
  if ((storage !== 'automatic' && storage !== 'parameter') || variable.addressTaken || type.isVolatile) return false;
  if (type.kind === 'record' || type.kind === 'array' || type.kind === 'function') return false;
  return !hasCleanup(variable);
}

const tables = new WeakMap<FunctionDefinition, Definitions>();

export function definitionsOf(fn: FunctionDefinition): Definitions {
  let table = tables.get(fn);
  if (!table) tables.set(fn, (table = new ReachingDefinitions(cfgOf(fn))));
  return table;
}

type State = IntMap<Definition>;

class ReachingDefinitions implements Analysis<State>, Definitions {
  readonly entry: State = IntMap.empty();
  private readonly variables = new Numbering<Variable>();
  private readonly made = new Map<object, Definition>();
  private readonly unset = new Map<Variable, Definition>();
  private readonly merges = new Map<BasicBlock, Map<Variable, Merge>>();
  private readonly reads = new Map<NameExpression, Definition>();
  /** Merges that turned out to have one input, and what stands for them. */
  private readonly replaced = new Map<Definition, Definition>();
  private readonly raced: ReadonlySet<Expression>;

  constructor(cfg: Cfg) {
    this.raced = orderOf(cfg).raced;
    for (const variable of cfg.fn.type.parameters) {
      this.entry = this.define(this.entry, variable, { kind: 'parameter', variable });
    }
    // After a second return from `setjmp`, any assignment may or may not have happened.
    if (cfg.returnsTwice) return;
    const solution = solve(cfg, this);
    for (const block of cfg.blocks) {
      const start = solution[block.index];
      if (!start || !block.successors.some((edge) => this.merges.has(edge.to))) continue;
      const end = runBlock(this, block, start);
      for (const edge of block.successors) {
        for (const { variable, inputs } of this.merges.get(edge.to)?.values() ?? []) {
          inputs.push({ edge, definition: this.current(end, variable) });
        }
      }
    }
    this.dropTrivialMerges();
  }

  reaching(name: NameExpression): Definition | undefined {
    const definition = this.reads.get(name);
    return definition && this.resolve(definition);
  }

  madeBy(maker: Expression | Variable): Definition | undefined {
    return this.made.get(maker);
  }

  step(state: State, step: Step): State {
    switch (step.kind) {
      case 'evaluate':
        return this.evaluate(state, step.expression, step.access !== 'write');
      case 'declare':
        return this.forget(state, step.variable);
      case 'initialise': {
        const { variable, initialiser: value } = step;
        return this.define(
          state,
          variable,
          value ? { kind: 'assigned', variable, value } : { kind: 'opaque', variable },
        );
      }
      case 'leave':
        return step.variables.reduce((rest, variable) => this.forget(rest, variable), state);
      case 'asm':
        return step.statement.outputs.reduce((rest, output) => {
          const variable = variableOf(output);
          return variable ? this.define(rest, output, { kind: 'opaque', variable }) : rest;
        }, state);
      default:
        return state;
    }
  }

  join(known: State, incoming: State, at: BasicBlock): State {
    return known.merge(incoming, (_mine, _theirs, key) => {
      const variable = this.variables.items[key];
      const merges = this.merges.get(at) ?? new Map<Variable, Merge>();
      const merge: Merge = merges.get(variable) ?? { kind: 'merge', variable, at, inputs: [] };
      this.merges.set(at, merges.set(variable, merge));
      return merge;
    });
  }

  private evaluate(state: State, expression: Expression, reads: boolean): State {
    if (expression.kind === 'name' && reads && isRegister(expression.variable) && !this.raced.has(expression)) {
      this.reads.set(expression, this.current(state, expression.variable));
    }
    if (expression.kind !== 'assign' && expression.kind !== 'increment') return state;
    const target = expression.kind === 'assign' ? expression.target : expression.operand;
    const variable = variableOf(target);
    if (!variable) return state;
    if (target.kind !== 'name' || this.raced.has(target)) {
      return this.define(state, expression, { kind: 'opaque', variable });
    }
    if (expression.kind === 'assign' && !expression.operator) {
      return this.define(state, expression, { kind: 'assigned', variable, value: expression.value });
    }
    return this.define(state, expression, { kind: 'updated', variable, by: expression });
  }

  private define(state: State, maker: object, fresh: Definition): State {
    if (!isRegister(fresh.variable)) return state;
    if (!this.made.has(maker)) this.made.set(maker, fresh);
    return state.set(this.variables.of(fresh.variable), this.made.get(maker));
  }

  private forget(state: State, variable: Variable): State {
    const key = this.variables.find(variable);
    return key === undefined ? state : state.set(key, undefined);
  }

  private current(state: State, variable: Variable): Definition {
    const definition = state.get(this.variables.of(variable)) ?? this.unset.get(variable);
    if (definition) return definition;
    const unset: Definition = { kind: 'uninitialised', variable };
    this.unset.set(variable, unset);
    return unset;
  }

  /** The engine merges whenever a later pass brings a new definition, even if every edge ends up bringing that one. */
  private dropTrivialMerges(): void {
    const merges = [...this.merges].sort(([a], [b]) => a.index - b.index).flatMap(([, each]) => [...each.values()]);
    for (let changed = true; changed;) {
      changed = false;
      for (const merge of merges) {
        if (this.replaced.has(merge)) continue;
        for (const input of merge.inputs) input.definition = this.resolve(input.definition);
        const others = merge.inputs.map((input) => input.definition).filter((definition) => definition !== merge);
        if (others.length === 0 || others.some((definition) => definition !== others[0])) continue;
        this.replaced.set(merge, others[0]);
        changed = true;
      }
    }
  }

  private resolve(definition: Definition): Definition {
    let last = definition;
    for (let next = this.replaced.get(last); next; next = this.replaced.get(last)) last = next;
    if (last !== definition) this.replaced.set(definition, last);
    return last;
  }
}

function variableOf(target: Expression): Variable | undefined {
  if (target.kind === 'selection') return variableOf(target.chosen);
  if (target.kind === 'unary') return variableOf(target.operand);
  return target.kind === 'name' ? target.variable : undefined;
}
