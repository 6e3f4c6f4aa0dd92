// Summarises functions, callees first, and only as many of them as the question needs.
import type { Body, Call, Global } from '../../ir/instructions.js';
import { instructionsOf } from '../../ir/query.js';
import { isPlain } from '../../rewrite/layout.js';
import { closure } from '../../util/closure.js';
import { hiddenCallers, isPorted } from '../callers.js';
import type { Context } from '../context.js';
import type { PointerFacts } from '../pointers/index.js';
import { collect } from './collect.js';
import { Earlier } from './earlier.js';
import { isFree, isMovable, Links } from './links.js';
import type { Structure, Summary } from './structure.js';
import { Types } from './types.js';

export class Survey {
  readonly types: Types;
  readonly earlier: Earlier;
  /** Callees first. */
  readonly summaries = new Map<Body, Summary>();
  /** Whether control can leave a function without returning, while the process goes on. */
  jumps = false;
  private readonly frees: Call[] = [];
  private knownLinks: Links | undefined;

  /** Starts with the functions that both allocate and free, themselves or by calls. Only they can open a region. */
  constructor(
    readonly context: Context,
    readonly facts: PointerFacts,
  ) {
    this.types = new Types(context, facts);
    this.earlier = new Earlier(context.table);
    const allocating = new Set<Global>();
    for (const { instructions, owner } of context.ir.bodies) {
      for (const each of instructions) {
        if (each.op !== 'allocate' && (each.op !== 'call' || !each.library)) continue;
        if (isMovable(each.node)) allocating.add(owner);
        else if (each.op === 'call' && isFree(each)) this.frees.push(each);
        else if (each.op === 'call')
          this.jumps ||= !!(each.library!.jumps || each.library!.returnsTwice) || each.library!.thread === 'exit';
      }
    }
    const ownerOf = ({ position }: Call): Global => position.body.owner;
    const [allocate, free] = [allocating, this.frees.map(ownerOf)].map((start) =>
      closure(start, ({ calls }) => calls.map(ownerOf)),
    );
    const calleesOf = ({ bodies }: Global): Global[] =>
      bodies.flatMap((body) => instructionsOf(body, 'call').flatMap(({ callee }) => context.ir.globalOf(callee) ?? []));
    const needed = closure(
      [...allocate].filter((each) => free.has(each)),
      calleesOf,
    );
    this.summarise((global) => needed.has(global));
  }

  get links(): Links {
    return (this.knownLinks ??= new Links(this.context, this.types, this.frees));
  }

  summarise(isWanted: (global: Global) => boolean = () => true): void {
    for (const body of this.context.ir.components
      .flat()
      .filter(isWanted)
      .flatMap(({ bodies }) => bodies))
      if (!this.summaries.has(body) && isPorted(this.context, body)) this.summaries.set(body, collect(body, this));
  }

  structures(): Structure[] {
    return [...this.summaries.values()].flatMap(({ structures }) => structures);
  }

  /** Why the function cannot gain a parameter or be deleted, if it cannot. */
  whyFixed(body: Body): string | undefined {
    const { calls, entity } = body.owner;
    if (body.fn!.variable.linkage === 'external') return 'it is not `static`, so code outside the port can call it';
    const isSized = this.earlier.sized.has(body.fn!.variable);
    if (isSized || entity.declarations.some(({ attributes }) => attributes.some(({ args }) => args.length > 0)))
      return 'an attribute counts its parameters';
    return calls.every(({ node }) => isPlain(node.open)) ? hiddenCallers(this.context, body) : 'a macro calls it';
  }

  /** Whether running the calls may come back to `body`. Gives the first that may. */
  reentering(calls: readonly Call[], body: Body): Call | undefined {
    const seen = new Set<Body>();
    const onward = (call: Call): Call[] => {
      const callee = this.context.ir.bodyCalled(call);
      return callee && !seen.has(callee) && seen.add(callee) ? instructionsOf(callee, 'call') : [];
    };
    const comesBack = (call: Call): boolean => !call.callee || this.context.ir.bodyCalled(call) === body;
    return calls.find((call) => [...closure([call], onward)].some(comesBack));
  }
}
