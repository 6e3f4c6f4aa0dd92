// Finds the fields that link the parts of one structure. Those take the structure's region, and all others stay heap.
import { aliasesOf, type Referent } from '../../flow/alias.js';
import { keyOf } from '../../rewrite/edits.js';
import type { Program } from '../../types/program.js';
import { calledName, withoutConversions } from '../../types/query.js';
import type { Expression, FunctionDefinition } from '../../types/tree.js';
import type { Field, RecordDefinition, Type } from '../../types/type.js';
import { walk } from '../../types/walk.js';
import { Partition } from '../../util/partition.js';

/** What is left of a type once its pointers and arrays are taken off. */
export function baseOf(type: Type): Type {
  if (type.kind === 'pointer' && type.form !== 'raw') return baseOf(type.to);
  return type.kind === 'array' ? baseOf(type.of) : type;
}

/** The typedef name for a pointer, at whatever level the type has one. */
export function pointerAlias(type: Type): Type | undefined {
  if (type.kind === 'array') return pointerAlias(type.of);
  return type.kind !== 'pointer' ? undefined : type.alias ? type : pointerAlias(type.to);
}

function holdsPointerTo(type: Type): boolean {
  return type.kind === 'array' ? holdsPointerTo(type.of) : type.kind === 'pointer';
}

/** `new`, `malloc` or `calloc`: an allocation that has a counterpart in a region. */
export function isMovable(site: Expression): boolean {
  if (site.kind === 'new') return site.handle === undefined;
  const intrinsic = site.kind === 'call' ? calledName(site)?.library?.intrinsic : undefined;
  return intrinsic === 'malloc' || intrinsic === 'calloc';
}

/** The field in `s->f`, `s->f[i]` or `*s->f`. */
function fieldOf(expression: Expression): Field | undefined {
  const inner = withoutConversions(expression);
  if (inner.kind === 'member') return inner.field;
  if (inner.kind === 'index') return fieldOf(inner.base);
  return inner.kind === 'decay' || inner.kind === 'dereference' ? fieldOf(inner.operand) : undefined;
}

function isMovableOrNull(referent: Referent): boolean {
  return referent.kind === 'null' || (referent.kind === 'allocation' && isMovable(referent.site));
}

/** A struct that can be given one more parameter, for a region. */
function mayTakeRegion({ keyword, token, existentials, parameters }: RecordDefinition): boolean {
  const isPlain = existentials.length === 0 && parameters.every(({ kind }) => kind !== 'R');
  return keyword === 'struct' && isPlain && token.file.dialect;
}

export class Links {
  /** The spellings of the linking fields. */
  private readonly fields = new Set<string>();
  /** The structs that have a linking field. `linked` adds those that only a pointer typedef ties to the heap. */
  private readonly linking = new Set<RecordDefinition>();
  private readonly linked = new Set<RecordDefinition>();
  private readonly families = new Partition<RecordDefinition>();

  constructor(private readonly program: Program) {
    const { freedRecords, ownedFields } = this.survey();
    const records = new Set(program.units.flatMap((unit) => unit.records.map((record) => program.canonical(record))));
    const candidates = [...records].filter(mayTakeRegion).flatMap((record) => record.fields ?? []);
    // Such a struct needs no parameter of its own, but the typedef does.
    for (const { type } of program.units.flatMap((unit) => unit.typedefs)) {
      const target = type.kind === 'pointer' ? this.recordOf(type) : undefined;
      if (target && freedRecords.has(target) && mayTakeRegion(target)) this.linked.add(target);
    }
    for (let count = -1; count !== this.fields.size;) {
      count = this.fields.size;
      for (const field of candidates) {
        const target = this.recordOf(field.type);
        const pointsToFreed = target && freedRecords.has(target) && holdsPointerTo(field.type);
        if (!pointsToFreed && !(target && this.hasLinks(target)) && !ownedFields.has(keyOf(field.token))) continue;
        if (field.name === '') continue;
        this.fields.add(keyOf(field.token));
        this.linked.add(field.owner);
        this.linking.add(field.owner);
        if (target && this.linked.has(target)) this.families.join(field.owner, target);
      }
    }
    for (const field of candidates.filter((each) => this.isLink(each))) {
      const family = this.familyOfType(field.type);
      if (family) this.families.join(field.owner, family);
    }
  }

  /** The structs that are freed, and the fields that are freed and only ever given fresh memory. */
  private survey(): { freedRecords: Set<RecordDefinition>; ownedFields: Set<string> } {
    const freedRecords = new Set<RecordDefinition>();
    const freedFields = new Set<string>();
    const stores: { fn: FunctionDefinition; field: Field; value: Expression }[] = [];
    for (const fn of this.program.functions) {
      walk(fn, (node) => {
        if (node.kind === 'assign' && !node.operator && node.type.kind === 'pointer') {
          const field = fieldOf(node.target);
          if (field) stores.push({ fn, field, value: node.value });
        }
        if (node.kind !== 'call' || calledName(node)?.library?.intrinsic !== 'free' || !node.args[0]) return;
        const { type } = withoutConversions(node.args[0]);
        const field = fieldOf(node.args[0]);
        if (type.kind !== 'pointer' || type.form === 'raw') return;
        if (type.to.kind === 'record') freedRecords.add(this.program.canonical(type.to.record));
        if (field) freedFields.add(keyOf(field.token));
      });
    }
    const ownedFields = new Set<string>();
    const relevant = stores.filter(({ field }) => freedFields.has(keyOf(field.token)));
    for (const { field } of relevant) ownedFields.add(keyOf(field.token));
    for (const { fn, field, value } of relevant) {
      if (![...aliasesOf(fn).mayPointTo(value)].every(isMovableOrNull)) ownedFields.delete(keyOf(field.token));
    }
    return { freedRecords, ownedFields };
  }

  private recordOf(type: Type): RecordDefinition | undefined {
    const base = baseOf(type);
    return base.kind === 'record' ? this.program.canonical(base.record) : undefined;
  }

  isLink(field: Field): boolean {
    return this.fields.size > 0 && this.fields.has(keyOf(field.token));
  }

  hasLinks(record: RecordDefinition): boolean {
    return this.linking.has(this.program.canonical(record));
  }

  /** Structs that link to each other get their region parameters together. One of them stands for all. */
  familyOf(record: RecordDefinition): RecordDefinition | undefined {
    const canonical = this.program.canonical(record);
    return this.linked.has(canonical) ? this.families.find(canonical) : undefined;
  }

  familyOfType(type: Type): RecordDefinition | undefined {
    const record = this.recordOf(type);
    return record && this.familyOf(record);
  }

  membersOf(family: RecordDefinition): RecordDefinition[] {
    return [...this.linked].filter((record) => this.families.find(record) === family);
  }
}
