// Finds the fields that link the parts of one structure. Those take the structure's region, and all others stay heap.
import type { Referent } from '../../flow/alias.js';
import { referentsOf } from '../../ir/alias.js';
import { spellingId } from '../../ir/ids.js';
import type { Call, Place, Value } from '../../ir/instructions.js';
import { instructionsOf, withoutCasts } from '../../ir/query.js';
import { calledName } from '../../types/query.js';
import type { Expression } from '../../types/tree.js';
import type { Field, RecordDefinition, Type } from '../../types/type.js';
import { Partition } from '../../util/partition.js';
import type { Context } from '../context.js';
import { extensibleRecords } from '../pointers/collect.js';
import type { Types } from './types.js';

function holdsPointerTo(type: Type): boolean {
  return type.kind === 'array' ? holdsPointerTo(type.of) : type.kind === 'pointer';
}

/** `new`, `malloc` or `calloc`: an allocation that has a counterpart in a region. */
export function isMovable(site: Expression): boolean {
  if (site.kind === 'new') return site.handle === undefined;
  const intrinsic = site.kind === 'call' ? calledName(site)?.library?.intrinsic : undefined;
  return intrinsic === 'malloc' || intrinsic === 'calloc';
}

export function isFree({ library }: Call): boolean {
  return library?.intrinsic === 'free';
}

/** The spelling of the field in `s->f`, `s->f[i]` or `*s->f`. */
function fieldOf(part: Place | Value): number | undefined {
  if ('op' in part)
    return part.op === 'cast' ? fieldOf(part.operand) : part.op === 'load' ? fieldOf(part.place) : undefined;
  if (part.kind === 'member') return spellingId(part.field.token);
  return part.kind === 'element' ? fieldOf(part.array) : part.kind === 'pointee' ? fieldOf(part.pointer) : undefined;
}

function isMovableOrNull(referent: Referent): boolean {
  return referent.kind === 'null' || (referent.kind === 'allocation' && isMovable(referent.site));
}

/** The fields that are freed, and only ever given fresh memory. */
function ownedFields({ ir }: Context, freed: readonly Value[]): Set<number | undefined> {
  const fields = new Set(freed.flatMap((pointer) => fieldOf(pointer) ?? []));
  const stores = (fields.size > 0 ? ir.bodies : [])
    .flatMap((body) => instructionsOf(body, 'store'))
    .filter(
      ({ node, type, place }) => node.kind === 'assign' && type.kind === 'pointer' && fields.has(fieldOf(place)!),
    );
  const owned = new Set(stores.map(({ place }) => fieldOf(place)));
  for (const { place, value } of stores)
    if (owned.has(fieldOf(place)) && !referentsOf(value).every(isMovableOrNull)) owned.delete(fieldOf(place));
  return owned;
}

export class Links {
  /** The spellings of the linking fields. */
  private readonly fields = new Set<number>();
  /** The structs that have a linking field. `linked` adds those that only a pointer typedef ties to the heap. */
  readonly linking = new Set<RecordDefinition>();
  private readonly linked = new Set<RecordDefinition>();
  private readonly families = new Partition<RecordDefinition>();

  constructor(
    private readonly context: Context,
    private readonly types: Types,
    frees: readonly Call[],
  ) {
    const { program } = context.ir;
    const freed = frees.flatMap(({ args }) => args.map(withoutCasts)).filter(({ type }) => types.hasRegion(type));
    const freedRecords = new Set(
      freed.flatMap(({ type }) =>
        type.kind === 'pointer' && type.to.kind === 'record' ? program.canonical(type.to.record) : [],
      ),
    );
    const owned = ownedFields(context, freed);
    const extensible = new Set(
      [...extensibleRecords(context)].filter(
        (record) => record.keyword === 'struct' && record.existentials.length === 0 && !types.gainsRegion(record),
      ),
    );
    const candidates = [...extensible].flatMap(({ fields }) => fields!.filter(({ name }) => name !== ''));
    // Such a struct needs no parameter of its own, but the typedef does.
    for (const { type } of program.units.flatMap((unit) => unit.typedefs)) {
      const target = type.kind === 'pointer' ? this.recordOf(type) : undefined;
      if (target && freedRecords.has(target) && extensible.has(target)) this.linked.add(target);
    }
    for (let count = -1; count !== this.fields.size;) {
      count = this.fields.size;
      for (const field of candidates) {
        const target = this.recordOf(field.type);
        const pointsToFreed = target && freedRecords.has(target) && holdsPointerTo(field.type);
        if (!pointsToFreed && !(target && this.hasLinks(target)) && !owned.has(spellingId(field.token))) continue;
        this.fields.add(spellingId(field.token));
        this.linked.add(field.owner);
        this.linking.add(field.owner);
      }
    }
    for (const field of candidates.filter((each) => this.isLink(each))) {
      const family = this.familyOfType(field.type);
      if (family) this.families.join(field.owner, family);
    }
  }

  recordOf(type: Type): RecordDefinition | undefined {
    const base = this.types.baseOf(type);
    return base.kind === 'record' ? this.context.ir.program.canonical(base.record) : undefined;
  }

  isLink(field: Field): boolean {
    return this.fields.size > 0 && this.fields.has(spellingId(field.token));
  }

  hasLinks(record: RecordDefinition): boolean {
    return this.linking.has(this.context.ir.program.canonical(record));
  }

  /** Structs that link to each other get their region parameters together. One of them stands for all. */
  familyOf(record: RecordDefinition): RecordDefinition | undefined {
    const canonical = this.context.ir.program.canonical(record);
    return this.linked.has(canonical) ? this.families.find(canonical) : undefined;
  }

  familyOfType(type: Type): RecordDefinition | undefined {
    const record = this.recordOf(type);
    return record && this.familyOf(record);
  }
}
