// Declared types as they will read once the table's forms and regions are written.
import { siteId, spellingId } from '../../ir/ids.js';
import type { PointerType, RecordDefinition, Type, Typedef } from '../../types/type.js';
import type { Context } from '../context.js';
import type { PointerFacts } from '../pointers/index.js';

/** Whether a typedef names the pointer at some level of the type. */
export function hasPointerAlias(type: Type): boolean {
  if (type.kind === 'array') return hasPointerAlias(type.of);
  return type.kind === 'pointer' && (type.alias !== undefined || hasPointerAlias(type.to));
}

export class Types {
  constructor(
    private readonly context: Context,
    private readonly facts: PointerFacts,
  ) {}

  /** A safe pointer to data. */
  hasRegion(type: Type): boolean {
    return type.kind === 'pointer' && type.to.kind !== 'function' && !this.facts.isRaw(type);
  }

  /** What is left of a type once its safe pointers and arrays are taken off. */
  baseOf(type: Type): Type {
    if (type.kind === 'pointer' && this.hasRegion(type)) return this.baseOf(type.to);
    return type.kind === 'array' ? this.baseOf(type.of) : type;
  }

  /** The region that the source or the table names at the star. */
  regionAt({ site, region }: PointerType): string | undefined {
    const inferred = site && this.context.table.stars.get(siteId(site))?.region;
    if (inferred || !site?.written.region) return inferred;
    return region.kind === 'variable' ? region.variable.name : region.kind === 'heap' ? 'H' : undefined;
  }

  gainsRegion({ token }: RecordDefinition | Typedef): boolean {
    return (this.context.table.binders.get(spellingId(token))?.regions.length ?? 0) > 0;
  }

  /** For the type of a parameter or local. */
  asksForHeap(type: Type): boolean {
    if (type.kind !== 'pointer' || !this.hasRegion(type)) return false;
    return type.region.kind === 'heap' || this.regionAt(type) === 'H' || this.asksForHeap(type.to);
  }

  /** The names of all the regions that the table writes in the type. */
  inferredNames(type: Type): string[] {
    const site = type.alias?.site ?? (type.kind === 'record' ? type.site : undefined);
    if (site) return [...(this.context.table.mentions.get(siteId(site))?.regions ?? [])];
    if (type.kind === 'function')
      return [type.result, ...type.parameterTypes].flatMap((each) => this.inferredNames(each));
    if (type.kind === 'array') return this.inferredNames(type.of);
    return type.kind === 'pointer' ? [this.regionAt(type) ?? [], this.inferredNames(type.to)].flat() : [];
  }
}
