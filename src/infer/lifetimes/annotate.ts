// Gathers the regions that a plan would write into declared types, at the spots where region inference writes its own.
import { isAdded, siteId } from '../../ir/ids.js';
import type { Token } from '../../source/token.js';
import type { NameSite, RecordDefinition, Type, Typedef } from '../../types/type.js';
import { isOwnText } from '../callers.js';
import { isDefinition } from '../pointers/shapes.js';
import { declareParameters } from '../regions/annotate.js';
import type { Spot } from '../regions/model.js';
import type { Survey } from './survey.js';
import { hasPointerAlias } from './types.js';

type Owner = RecordDefinition | Typedef;

/** The name of a struct's or typedef's new parameter. */
const OWN = 'r';

export class Annotator {
  readonly writes: { readonly spot: Spot; readonly region: string }[] = [];
  /** The first place where a region could not be written. */
  obstacle: Token | undefined;
  readonly owners: Owner[] = [];

  /** Gives a region parameter to each struct of the families, and to each typedef of one. */
  constructor(
    private readonly survey: Survey,
    private readonly families: ReadonlySet<RecordDefinition>,
  ) {
    if (families.size === 0) return;
    const { links, types, context } = survey;
    const typedefs = [...new Set(context.ir.program.units.flatMap((unit) => unit.typedefs))].filter(
      ({ type }) => this.takesRegion(type) || (type.kind === 'pointer' && families.has(links.familyOfType(type)!)),
    );
    for (const record of links.linking) {
      if (!families.has(links.familyOf(record)!)) continue;
      this.declare(record);
      // An anonymous struct takes its tag from a typedef.
      const isNamed =
        record.tag ?? typedefs.some(({ type }) => type.kind === 'record' && links.recordOf(type) === record);
      if (!isNamed) this.obstacle ??= record.token;
      for (const field of record.fields!) if (links.isLink(field)) this.write(field.type, OWN, 'all', field.token);
    }
    for (const typedef of typedefs) {
      const { type, token } = typedef;
      const base = types.baseOf(type);
      this.declare(typedef);
      this.write(type, OWN, 'all', base.kind === 'record' && !base.record.tag ? undefined : token);
    }
  }

  private declare(owner: Owner): void {
    const hasRegion = owner.parameters.some(({ kind, name }) => kind === 'R' || name === OWN);
    if (hasRegion || this.survey.types.gainsRegion(owner)) this.obstacle ??= owner.token;
    if (this.mayEdit(owner.token)) this.owners.push(owner);
  }

  /** Whether the type mentions a struct or typedef that gets a region parameter. */
  takesRegion(type: Type): boolean {
    const { links } = this.survey;
    const record = links.recordOf(type);
    return !!record && this.families.has(links.familyOf(record)!) && (links.hasLinks(record) || hasPointerAlias(type));
  }

  /** Whether an edit may be made at the token. If not, the whole plan fails. */
  mayEdit(token: Token): boolean {
    const may = isOwnText(this.survey.context, token);
    if (!may) this.obstacle ??= token;
    return may;
  }

  private mention(site: NameSite, owner: Owner, region: string): void {
    const spot: Spot = { kind: 'argument', site, owner, part: 'inside' };
    // Where the struct is defined, the mention is its parameter list.
    if (isDefinition(spot) || !this.mayEdit(site.name)) return;
    const statesTypes = site.argumentsEnd || isAdded(site) || this.survey.context.table.respellings.has(siteId(site));
    if (owner.parameters.length > 0 && !statesTypes) this.obstacle ??= site.name;
    this.writes.push({ spot, region });
  }

  /**
   * `pointers` says which levels get the region. The struct at the bottom always does, if it takes one. `near` is to
   * blame if that struct has no name to take it.
   */
  write(type: Type, region: string, pointers: 'all' | 'inner' | 'none', near: Token | undefined): void {
    const { types } = this.survey;
    const below = pointers === 'inner' ? 'all' : pointers;
    if (type.alias) {
      const { site, typedef } = type.alias;
      if (this.takesRegion(type)) this.mention(site, typedef, region);
      // The pointer inside any other typedef is in the heap for all its users.
      else if (types.hasRegion(type) && pointers !== 'none') this.obstacle ??= site.name;
    } else if (type.kind === 'array') this.write(type.of, region, below, near);
    else if (type.kind === 'pointer' && types.hasRegion(type)) {
      const { site, to } = type;
      if (pointers === 'all' && types.regionAt(type) !== region) {
        if (!site || site.written.region) this.obstacle ??= site?.token ?? near;
        else if (this.mayEdit(site.token)) this.writes.push({ spot: { kind: 'star', site, pointee: to }, region });
      }
      this.write(to, region, below, near);
    } else if (type.kind === 'record' && this.takesRegion(type)) {
      if (type.site && type.record.tag) this.mention(type.site, type.record, region);
      else this.obstacle ??= near;
    }
  }

  commit(): void {
    const { context } = this.survey;
    for (const owner of this.owners) declareParameters(context, owner, ['inside']);
    for (const { spot, region } of this.writes) {
      if (spot.kind === 'star') context.table.star(spot.site, spot.pointee).region = region;
      else context.table.mention(spot.site).regions = [region];
    }
  }
}
