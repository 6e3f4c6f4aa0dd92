// Uses of a union that a tag cannot follow: its bytes are handled as something else, or a pointer into it is made.
import type { Token } from '../../source/token.js';
import { isUpcast } from '../../types/conversion.js';
import { calledName, isNullConstant, sameShape, withoutConversions } from '../../types/query.js';
import type { CallExpression, ConvertExpression, Expression, ExternalDeclaration } from '../../types/tree.js';
import type { RecordDefinition, Type } from '../../types/type.js';
import { type TreeNode, walk } from '../../types/walk.js';
import type { Subject } from './subject.js';

export interface Hazard {
  readonly union: RecordDefinition;
  readonly at: Token;
  /** Set where the bytes are used at another type, which is worth a finding. */
  readonly punning: string | undefined;
}

/** Library functions that move or release whole objects, and so keep their tags. */
const keepTags = new Set(['free', 'realloc', 'sort', 'search', 'thread-create', 'printf']);

function pointeeOf({ type }: Expression): Type | undefined {
  return type.kind === 'pointer' ? type.to : undefined;
}

function elementOf(type: Type): Type {
  return type.kind === 'array' ? elementOf(type.of) : type;
}

class Search {
  readonly hazards: Hazard[] = [];
  /** Whether anything touches a member. */
  touches = false;
  /** Conversions that a library call has accounted for. */
  private readonly excused = new Set<Expression>();

  constructor(
    private readonly subject: Subject,
    private readonly unported: boolean,
  ) {}

  private add(type: Type | undefined, at: Token, punning?: string): void {
    for (const union of type ? this.subject.unionsIn(type) : []) this.hazards.push({ union, at, punning });
  }

  private same(a: Type, b: Type): boolean {
    return sameShape(elementOf(a), elementOf(b), (record) => this.subject.program.canonical(record));
  }

  visit(node: TreeNode): boolean {
    if (node.kind === 'address' || node.kind === 'decay') this.pointInto(node.operand);
    else if (node.kind === 'call') this.call(node);
    else if (node.kind === 'convert' && !this.excused.has(node)) this.convert(node);
    else if (node.kind === 'asm')
      for (const operand of [...node.outputs, ...node.inputs]) this.add(operand.type, node.first);
    else if (node.kind === 'list' || (node.kind === 'member' && this.subject.unionOf(node.field))) {
      const type = node.kind === 'list' ? node.type : node.object.type;
      this.touches ||= this.subject.unionsIn(type).length > 0;
      if (this.unported) this.add(type, node.first);
    }
    return node.kind !== 'sizeof' && node.kind !== 'alignof';
  }

  private pointInto(place: Expression): void {
    for (let part = place; part.kind === 'member'; part = part.object) {
      const union = this.subject.unionOf(part.field);
      if (union) this.hazards.push({ union, at: part.last, punning: undefined });
    }
  }

  private call(call: CallExpression): void {
    const name = calledName(call);
    if (!name || !(name.library || name.variable.token.file.system)) return;
    const intrinsic = name.library?.intrinsic ?? '';
    const [first, second] = call.args.map(withoutConversions);
    const [to, from] = [first, second].map((argument) => argument && pointeeOf(argument));
    const isWhole =
      keepTags.has(intrinsic) ||
      intrinsic === 'zero' ||
      (intrinsic === 'fill' && second && isNullConstant(second)) ||
      (intrinsic === 'copy' && to && from && this.same(to, from));
    for (const argument of call.args) {
      for (let step = argument; step.kind === 'convert'; step = step.operand) this.excused.add(step);
      if (!isWhole)
        this.add(
          pointeeOf(withoutConversions(argument)),
          argument.first,
          `\`${name.variable.name}\` handles its bytes`,
        );
    }
  }

  private convert({ operand, type, first }: ConvertExpression): void {
    if (type.kind === 'record' && operand.type.kind !== 'record') return this.add(type, first);
    const source = withoutConversions(operand);
    const from = pointeeOf(source);
    if (!from || type.kind !== 'pointer' || this.same(from, type.to) || isNullConstant(operand)) return;
    const { to } = type;
    // A struct may pass through `void *` and come back. A bare union is more likely to come back as a member.
    if (to.kind === 'void' && !(from.kind === 'record' && from.record.keyword === 'union')) return;
    if (from.kind === 'void' || source.kind === 'call') return;
    const [fromUnions, toUnions] = [from, to].map((side) => this.subject.unionsIn(side));
    const isStructs = [from, to].every((side) => side.kind === 'record' && side.record.keyword === 'struct');
    if (isStructs && (isUpcast(from, to) || isUpcast(to, from))) return;
    for (const union of new Set([...fromUnions, ...toUnions])) {
      const punning = to.kind === 'void' ? undefined : 'this conversion views its bytes at another type';
      this.hazards.push({ union, at: first, punning });
    }
  }
}

export function hazardsIn(
  subject: Subject,
  declaration: ExternalDeclaration,
): { hazards: readonly Hazard[]; touches: boolean } {
  if (declaration.kind === 'other') return { hazards: [], touches: false };
  const dialect =
    declaration.kind === 'function'
      ? declaration.dialect
      : declaration.variables.every(({ variable }) => variable.dialect);
  const search = new Search(subject, !dialect);
  walk(declaration, (node) => search.visit(node));
  return search;
}
