// Uses of a union that a tag cannot follow: its bytes are handled as something else, or a pointer into it is made.
import type { Body, Call, Instruction, Place, Value } from '../../ir/instructions.js';
import { forEachPlace } from '../../ir/operands.js';
import { consumerOf, destinationOf, isNull, withoutCasts } from '../../ir/query.js';
import type { Token } from '../../source/token.js';
import { isUpcast } from '../../types/conversion.js';
import type { Intrinsic } from '../../types/library/entry.js';
import { sameShape } from '../../types/query.js';
import type { RecordDefinition, Type } from '../../types/type.js';
import { isLibraryCall, type Subject } from './subject.js';

export interface Hazard {
  readonly union: RecordDefinition;
  readonly at: Token;
  /** Set where the bytes are used at another type, which is worth a finding. */
  readonly punning: string | undefined;
}

/** These move or release whole objects, and so keep their tags. */
const keepTags = new Set<Intrinsic | undefined>([
  'free',
  'realloc',
  'sort',
  'search',
  'thread-create',
  'printf',
  'zero',
]);

function pointeeOf(value: Value | undefined): Type | undefined {
  const type = value && withoutCasts(value).type;
  return type?.kind === 'pointer' ? type.to : undefined;
}

/** An argument of a generic function keeps its type, whatever the parameter is declared as. */
function convertedTo(value: Value): Type | undefined {
  const [{ user }, type] = [value, destinationOf(value)];
  return type && user && 'op' in user && user.op === 'call'
    ? user.node.instance.parameterTypes[user.args.indexOf(value)]
    : type;
}

function elementOf(type: Type): Type {
  return type.kind === 'array' ? elementOf(type.of) : type;
}

export class Hazards {
  readonly found: Hazard[] = [];
  /** The bodies that touch a member. */
  readonly users = new Set<Body>();

  constructor(private readonly subject: Subject) {
    for (const { instructions } of subject.ir.bodies)
      for (const each of instructions) if (each.position.evaluated) this.visit(each);
  }

  private add(type: Type | undefined, at: Token, punning?: string): void {
    for (const union of type ? this.subject.unionsIn(type) : []) this.found.push({ union, at, punning });
  }

  private same(a: Type, b: Type): boolean {
    return sameShape(elementOf(a), elementOf(b), this.subject.ir.program.canonical);
  }

  private visit(instruction: Instruction): void {
    const { position, node } = instruction;
    const touch = (type: Type): void => {
      if (this.subject.unionsIn(type).length > 0) this.users.add(position.body);
      if (!(position.body.fn ?? position.body.node.last.file).dialect) this.add(type, node.first);
    };
    forEachPlace(instruction, (place) => {
      if (place.kind === 'member' && this.subject.unionOf(place.field)) touch(place.object.type);
      else if (place.kind === 'element' && place.node) this.pointInto(place.array);
    });
    switch (instruction.op) {
      case 'clear':
        return touch(instruction.place.type);
      case 'control':
        return [...instruction.outputs, ...instruction.operands].forEach(({ type }) => this.add(type, node.first));
      case 'declare':
      case 'test':
      case 'return':
      case 'open':
        return;
      default:
        if (instruction.op === 'address') this.pointInto(instruction.place);
        if (instruction.op === 'call' && isLibraryCall(instruction)) this.call(instruction);
        return this.convert(instruction);
    }
  }

  private pointInto(place: Place): void {
    for (let part = place; part.kind === 'member' && part.node; part = part.object) {
      const union = this.subject.unionOf(part.field);
      if (union) this.found.push({ union, at: part.node.last, punning: undefined });
    }
  }

  private call({ library, callee, args }: Call): void {
    const [to, from] = [pointeeOf(args[0]), pointeeOf(args[1])];
    const isWhole =
      keepTags.has(library?.intrinsic) ||
      (library?.intrinsic === 'fill' && args.length > 1 && isNull(withoutCasts(args[1]))) ||
      (library?.intrinsic === 'copy' && to && from && this.same(to, from));
    for (const each of isWhole ? [] : args)
      this.add(pointeeOf(each), each.node.first, `\`${callee!.name}\` handles its bytes`);
  }

  private convert(value: Value): void {
    const type = convertedTo(value);
    if (type?.kind !== 'record' && type?.kind !== 'pointer') return;
    const consumer = consumerOf(value);
    if (consumer && 'op' in consumer && consumer.op === 'call' && isLibraryCall(consumer)) return;
    const { first } = (value.user && 'op' in value.user && value.user.op === 'cast' ? value.user : value).node;
    if (type.kind === 'record') return value.type.kind === 'record' ? undefined : this.add(type, first);
    const [from, { to }] = [pointeeOf(value), type];
    if (!from || from.kind === 'void' || withoutCasts(value).op === 'call') return;
    if (this.subject.unionsIn(from).length + this.subject.unionsIn(to).length === 0) return;
    if (this.same(from, to) || isNull(value)) return;
    // A struct may pass through `void *` and come back. A bare union is more likely to come back as a member.
    if (to.kind === 'void' && !(from.kind === 'record' && from.record.keyword === 'union')) return;
    const isStructs = [from, to].every((side) => side.kind === 'record' && side.record.keyword === 'struct');
    if (isStructs && (isUpcast(from, to) || isUpcast(to, from))) return;
    const punning = to.kind === 'void' ? undefined : 'this conversion views its bytes at another type';
    for (const side of [from, to]) this.add(side, first, punning);
  }
}
