// The program's structs and typedefs, each once, and the few facts about them that no round of solving changes.
import { spellingId } from '../../ir/ids.js';
import type { Global } from '../../ir/instructions.js';
import type { Ir } from '../../ir/program.js';
import { isNull } from '../../ir/query.js';
import { useSite } from '../../source/spelling.js';
import type { Token } from '../../source/token.js';
import type { Expression, Variable } from '../../types/tree.js';
import type { RecordDefinition, RecordType, Type, Typedef } from '../../types/type.js';
import { isVoidPointer } from '../allocators/behaviour.js';

export interface Members {
  /** Canonical, and complete. */
  readonly records: readonly RecordDefinition[];
  /** One for each spelling. */
  readonly typedefs: readonly Typedef[];
  typedefOf(typedef: Typedef): Typedef;
  /** Records whose definition also declares an object, so that there is no room for both parameters and arguments. */
  readonly definedWithObject: ReadonlySet<RecordDefinition>;
  /** Constant globals that only give a name to the null pointer, with their initialisers. */
  readonly nullNames: ReadonlyMap<Global | Variable, Expression>;
}

/** Tells apart what one macro declares at each of its uses. */
export function identityOf(token: Token): number | string {
  return token.expansion ? `${spellingId(token)}@${spellingId(useSite(token))}:${token.text}` : spellingId(token);
}

/** The struct or union whose body is written in the specifiers of a declaration of this type. */
export function definedBy(type: Type): RecordType | undefined {
  if (type.alias) return undefined;
  if (type.kind === 'pointer') return definedBy(type.to);
  if (type.kind === 'array') return definedBy(type.of);
  if (type.kind === 'function') return definedBy(type.result);
  if (type.kind !== 'record') return undefined;
  return type.record.tag === undefined || type.site?.name === type.record.tagToken ? type : undefined;
}

export function findMembers(ir: Ir): Members {
  const { program } = ir;
  const definedWithObject = new Set<RecordDefinition>();
  const nullNames = new Map<Global | Variable, Expression>();
  const declared = ({ type }: Variable): void => {
    const defined = definedBy(type);
    if (defined) definedWithObject.add(program.canonical(defined.record));
  };
  for (const { entity } of ir.globals) entity.declarations.forEach(declared);
  for (const { instructions } of ir.bodies) {
    for (const each of instructions) {
      if (each.op === 'declare') declared(each.variable);
      if (each.op !== 'store' || each.node.kind !== 'declaration' || each.place.kind !== 'variable') continue;
      const { variable } = each.place;
      if (
        variable.storage === 'static' &&
        variable.type.isConst &&
        isVoidPointer(variable.type) &&
        isNull(each.value)
      ) {
        nullNames.set(ir.globalOf(variable) ?? variable, each.value.node as Expression);
      }
    }
  }

  const typedefs = new Map<number | string, Typedef>();
  const representatives = new Map<Typedef, Typedef>();
  function typedefOf(typedef: Typedef): Typedef {
    let representative = representatives.get(typedef);
    if (representative) return representative;
    const identity = identityOf(typedef.token);
    if (!typedefs.has(identity)) typedefs.set(identity, typedef);
    representatives.set(typedef, (representative = typedefs.get(identity)!));
    return representative;
  }
  for (const unit of program.units) unit.typedefs.forEach(typedefOf);
  const records = program.units.flatMap((unit) => unit.records.filter(({ fields }) => fields).map(program.canonical));
  return { records: [...new Set(records)], typedefs: [...typedefs.values()], typedefOf, definedWithObject, nullNames };
}
