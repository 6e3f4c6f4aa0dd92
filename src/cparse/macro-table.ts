import { sameDefinition, type Macro } from './macro.js';

/** The home of one name, for every unit in turn. A trace holds these, so that checking it looks nothing up. */
interface Slot {
  macro: Macro | undefined;
  /** The numbers of the last traces that consulted or set the name, expanded it, and set it. */
  known: number;
  expanded: number;
  written: number;
}

interface Binding {
  readonly slot: Slot;
  readonly macro: Macro | undefined;
}

/** How a stretch of preprocessing depended on the macros, and changed them. */
export interface MacroTrace {
  /** The names that it consulted before setting them: those that were no macro, and what the others meant. */
  readonly plain: Slot[];
  readonly consulted: Binding[];
  /** Those whose own tokens may have reached the output. An equal definition elsewhere will not do for these. */
  readonly expanded: Binding[];
  readonly writes: Binding[];
}

const slots = new Map<string, Slot>();
let traces = 0;

function slotOf(name: string): Slot {
  let slot = slots.get(name);
  if (!slot) slots.set(name, (slot = { macro: undefined, known: 0, expanded: 0, written: 0 }));
  return slot;
}

function emptyTrace(): MacroTrace {
  return { plain: [], consulted: [], expanded: [], writes: [] };
}

/** The macros of one unit. Only one table is in use at a time, until its `close`. */
export class MacroTable {
  private trace = emptyTrace();
  private number = ++traces;
  private readonly finished: MacroTrace[] = [];

  constructor(initial: ReadonlyMap<string, Macro>) {
    initial.forEach((macro, name) => this.set(name, macro));
  }

  get(name: string): Macro | undefined {
    const slot = slotOf(name);
    const { macro } = slot;
    if (slot.known !== this.number) {
      slot.known = this.number;
      if (macro) this.trace.consulted.push({ slot, macro });
      else this.trace.plain.push(slot);
    }
    return macro;
  }

  set(name: string, macro: Macro | undefined): void {
    const slot = slotOf(name);
    slot.macro = macro;
    slot.known = slot.written = this.number;
    this.trace.writes.push({ slot, macro });
  }

  noteExpanded(name: string, macro: Macro): void {
    const slot = slotOf(name);
    if (slot.expanded === this.number || slot.written === this.number) return;
    slot.expanded = this.number;
    this.trace.expanded.push({ slot, macro });
  }

  /** All that has happened since the last call. */
  takeTrace(): MacroTrace {
    const { trace } = this;
    this.finished.push(trace);
    this.trace = emptyTrace();
    this.number = ++traces;
    return trace;
  }

  /** Whether the traced stretch would go the same way now. */
  agreesWith({ plain, consulted, expanded }: MacroTrace): boolean {
    return (
      consulted.every(
        ({ slot, macro }) => slot.macro === macro || (slot.macro && sameDefinition(slot.macro, macro!)),
      ) &&
      expanded.every(({ slot, macro }) => slot.macro === macro) &&
      plain.every((slot) => slot.macro === undefined)
    );
  }

  replay(trace: MacroTrace): void {
    for (const { slot, macro } of trace.writes) slot.macro = macro;
    this.finished.push(trace);
  }

  close(): void {
    this.takeTrace();
    for (const { writes } of this.finished) for (const { slot } of writes) slot.macro = undefined;
  }
}
