import { sameDefinition, type Macro } from './macro.js';

/** How a stretch of preprocessing depended on the macros, and changed them. */
export interface MacroTrace {
  /** What each name meant when first consulted, unless the stretch had set it by then. */
  readonly reads: Map<string, Macro | undefined>;
  /** Macros whose own tokens may have reached the output. */
  readonly expanded: Set<Macro>;
  readonly writes: Map<string, Macro | undefined>;
}

/** The macros of one unit. */
export class MacroTable {
  trace: MacroTrace | undefined;
  private readonly macros: Map<string, Macro | undefined>;

  constructor(initial: ReadonlyMap<string, Macro> = new Map()) {
    this.macros = new Map(initial);
  }

  get(name: string): Macro | undefined {
    const macro = this.macros.get(name);
    if (this.trace && !this.trace.writes.has(name)) this.trace.reads.set(name, macro);
    return macro;
  }

  set(name: string, macro: Macro | undefined): void {
    this.macros.set(name, macro);
    this.trace?.writes.set(name, macro);
  }

  /** Whether the traced stretch would go the same way now. */
  agreesWith(trace: MacroTrace): boolean {
    for (const [name, then] of trace.reads) {
      const now = this.macros.get(name);
      if (now !== then && (!now || !then || trace.expanded.has(then) || !sameDefinition(now, then))) return false;
    }
    return true;
  }

  replay(trace: MacroTrace): void {
    trace.writes.forEach((macro, name) => this.macros.set(name, macro));
  }
}
