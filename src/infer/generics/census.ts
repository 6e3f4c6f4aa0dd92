// Counts how each family is used: with which arguments, and whether functions do anything with them.
import { groupBy } from '../../util/collections.js';
import type { Family } from './families.js';
import type { Round } from './round.js';
import {
  classOf,
  forEachBare,
  forEachUnknown,
  has,
  isGeneric,
  partsOf,
  Trait,
  unsolved,
  valueOf,
  type Term,
  type Unknown,
} from './term.js';
import type { NamedSite } from './translate.js';

/** The arguments of one use of a family. */
type Row = readonly Term[];

/** How many mentions pass a slot a variable that the function uses, and how many one that it only carries. */
export interface Mentions {
  used: number;
  carried: number;
}

export class Census {
  private readonly rows = new Map<Family, Map<string, Row>>();
  /** Variables that a function takes or returns by themselves. */
  private readonly bare = new Set<Unknown>();
  /** Variables that a function passes from one family to another. */
  private readonly shared = new Set<Unknown>();
  private readonly numbers = new Map<unknown, number>();

  private readonly arguments = new Map<Unknown, Set<Term>>();
  private readonly columns = new Map<Unknown, Term[]>();
  private readonly mentions = new Map<Unknown, Mentions>();
  private readonly instances;

  constructor(private readonly round: Round) {
    this.instances = groupBy(round.instances, ({ generic }) => classOf(generic));
    for (const { term } of round.signatures.values()) this.noteSignature(term);
    const nested: NamedSite[] = [];
    for (const site of round.types.sites) {
      if (site.kind !== 'named' || site.scope.owner === site.family) continue;
      if (site.scope.role === 'member') nested.push(site);
      else this.count(site);
    }
    const inner = groupBy(nested, ({ scope }) => scope.owner);
    const { families } = round.types;
    const isOpen = ({ mode }: Family): boolean => mode === 'open';
    for (const outer of [...families.filter((family) => !isOpen(family)), ...families.filter(isOpen).reverse()]) {
      const rows = this.rowsOf(outer);
      for (const site of inner.get(outer) ?? []) {
        site.args.forEach((argument, index) => {
          const [from, to] = [unsolved(argument), this.mentionsOf(site.family.slots[index])];
          if (!from) return;
          to.carried += this.mentionsOf(from).carried;
          to.used += this.mentionsOf(from).used;
          for (const term of [...(this.arguments.get(from) ?? [])]) this.noteArgument(site.family.slots[index], term);
        });
        for (const row of rows.length > 0 ? rows : [[]]) {
          this.add(
            site.family,
            site.args.map((argument) => row[outer.slots.indexOf(unsolved(argument)!)] ?? argument),
          );
        }
      }
    }
  }

  private count({ family, args }: NamedSite): void {
    this.add(family, args);
    args.forEach((argument, index) => {
      if (isGeneric(argument))
        this.mentionsOf(family.slots[index])[this.exposure(argument) === 'bare' ? 'used' : 'carried']++;
    });
  }

  /** Those of the families that pass the slot on count too. */
  mentionsOf(slot: Unknown): Mentions {
    if (!this.mentions.has(slot)) this.mentions.set(slot, { used: 0, carried: 0 });
    return this.mentions.get(slot)!;
  }

  /** The arguments for one slot, with all that their variables are instantiated with in turn. */
  columnOf(family: Family, index: number): Term[] {
    const slot = family.slots[index];
    if (this.columns.has(slot)) return this.columns.get(slot)!;
    const column = new Set(this.arguments.get(slot));
    for (const term of column) {
      for (const { argument } of this.instances.get(unsolved(term)!) ?? []) column.add(classOf(argument));
    }
    return this.columns.set(slot, [...column]).get(slot)!;
  }

  private noteSignature(signature: Term): void {
    if (signature.kind !== 'function') return;
    forEachBare(signature, (found) => this.bare.add(found));
    const homes = new Map<Unknown, Family>();
    const visit = (term: Term): void => {
      const shape = valueOf(term);
      if (shape?.kind !== 'record') return (shape ? partsOf(shape) : []).forEach(visit);
      const family = this.round.types.familyOf(shape.record);
      forEachUnknown(shape, (found) => {
        if ((homes.get(found) ?? family) !== family) this.shared.add(found);
        homes.set(found, family);
      });
    };
    visit(signature);
  }

  private numberOf(identity: unknown): number {
    if (!this.numbers.has(identity)) this.numbers.set(identity, this.numbers.size);
    return this.numbers.get(identity)!;
  }

  /** Equal for equal types, whatever variables are in them. */
  describe(term: Term): string {
    const shape = valueOf(term);
    if (!shape) return '_';
    const head = shape.kind === 'atom' ? shape.identity : shape.kind === 'record' ? shape.record : shape.kind;
    return `${this.numberOf(head)}(${partsOf(shape)
      .map((part) => this.describe(part))
      .join()})`;
  }

  exposure(term: Term): 'bare' | 'shared' | undefined {
    const variable = isGeneric(term) ? unsolved(term)! : undefined;
    if (!variable) return undefined;
    // What an annotated or existential struct passes on is as good as a function's own variable.
    if (this.bare.has(variable) || (has(variable, Trait.slot) && has(variable, Trait.nullable))) return 'bare';
    return this.shared.has(variable) ? 'shared' : undefined;
  }

  private noteArgument(slot: Unknown, term: Term): void {
    const terms = this.arguments.get(slot) ?? new Set<Term>();
    this.arguments.set(slot, terms.add(term.kind === 'unknown' ? classOf(term) : term));
  }

  private add(family: Family, row: Row): void {
    row.forEach((term, index) => this.noteArgument(family.slots[index], term));
    const classes = row.map((term) => (term.kind === 'unknown' ? classOf(term) : undefined));
    const pattern = row.map(
      (term, index) => `${classes[index] && classes.indexOf(classes[index])}:${this.describe(term)}`,
    );
    const rows = this.rows.get(family) ?? new Map<string, Row>();
    this.rows.set(family, rows.set(pattern.join(' '), row));
  }

  rowsOf(family: Family): Row[] {
    return [...(this.rows.get(family)?.values() ?? [])];
  }
}
