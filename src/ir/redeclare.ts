// Gives the program's declarations the types that the table has for them, as if its edits had been made and parsed.
// The input's trees belong to the port, so they are changed in place.
import type { Token } from '../source/token.js';
import { heap, pointerTo, qualified, restyled, variableType, voidType } from '../types/build.js';
import type { Mutable } from '../types/elaborate/context.js';
import type { Solver } from '../types/elaborate/solver.js';
import { isTypeKind } from '../types/query.js';
import { bind, freeVariables, isType, substitute } from '../types/substitute.js';
import type { Variable } from '../types/tree.js';
import type {
  Field,
  FunctionType,
  NameSite,
  RecordDefinition,
  Term,
  Type,
  Typedef,
  TypeVariable,
} from '../types/type.js';
import { groupBy } from '../util/collections.js';
import type { Annotations, Respelling } from './annotations.js';
import { siteId, spellingId } from './ids.js';
import type { Ir } from './program.js';

/** Where a type is written, which decides what its omitted arguments mean. */
export interface Setting {
  readonly declared?: Token;
  /** The parameters of the struct or typedef that it is a part of. */
  readonly own?: readonly TypeVariable[];
  /** In a body. */
  readonly solver?: Solver;
}

function mapAll<Item>(items: readonly Item[], map: (item: Item, index: number) => Item): readonly Item[] {
  const mapped = items.map(map);
  return mapped.every((item, index) => item === items[index]) ? items : mapped;
}

export class Redeclaration {
  /** The declarations whose type is not what it was. */
  readonly changed = new Set<Variable | Field>();
  private readonly bySite: Map<number, Respelling[]>;
  private readonly constant: Set<number>;
  private readonly kept: Map<number, readonly TypeVariable[]>;
  /** Whether each typedef that has been reached has changed. */
  private readonly typedefs = new Map<Typedef, boolean>();

  constructor(
    private readonly ir: Ir,
    private readonly table: Annotations,
  ) {
    this.bySite = groupBy([...table.respellings.values()].flat(), ({ site }) => siteId(site));
    this.constant = new Set(table.changesOf('constant-pointee').map(({ site }) => siteId(site)));
    this.kept = new Map(
      table.changesOf('keep-in-heap').map(({ type, variables }) => [spellingId(type.parentheses!.close), variables]),
    );
  }

  get isEmpty(): boolean {
    return this.changed.size === 0 && this.bySite.size === 0 && this.table.binders.size === 0;
  }

  private respelling(id: number, { declared }: Setting): Respelling | undefined {
    const all = this.bySite.get(id);
    return all?.find((each) => each.declared?.start === declared?.start) ?? all?.[0];
  }

  private arguments(
    owner: RecordDefinition | Typedef,
    args: readonly Term[],
    site: NameSite | undefined,
    setting: Setting,
  ): readonly Term[] {
    const { parameters } = owner;
    if (parameters.length === 0) return args;
    const respelling = site && this.respelling(siteId(site), setting);
    const given =
      respelling?.kind === 'arguments' ? [...respelling.types, ...args.slice(respelling.types.length)] : args;
    const inner = { own: setting.own, solver: setting.solver };
    const mapped = mapAll(given, (term) => (isType(term) ? this.type(term, inner) : term));
    if (mapped.length >= parameters.length) return mapped;
    const { name = owner.token } = site ?? {};
    return parameters.map((parameter) => {
      if (setting.own === parameters) return variableType(parameter);
      if (setting.solver) return setting.solver.fresh(parameter, name);
      return 'AZ'.includes(parameter.kind)
        ? voidType
        : pointerTo(voidType, { form: name.file.dialect ? 'thin' : 'raw' });
    });
  }

  private alias(type: Type, { typedef, args, site }: NonNullable<Type['alias']>, setting: Setting): Type {
    const respelling = this.respelling(siteId(site), setting);
    if (respelling?.kind === 'name') return qualified(this.type(respelling.type, {}), type);
    const hasChanged = this.typedef(typedef);
    const given = this.arguments(typedef, args, site, setting);
    if (!hasChanged && given === args) return type;
    const expansion = qualified(substitute(typedef.type, bind(typedef.parameters, given)), type);
    // A parameter of array or function type has been adjusted to a pointer.
    if (type.kind === 'pointer' && (expansion.kind === 'array' || expansion.kind === 'function')) {
      return {
        ...type,
        to: expansion.kind === 'array' ? expansion.of : expansion,
        alias: { typedef, args: given, site },
      };
    }
    return restyled(expansion, expansion, { typedef, args: given, site });
  }

  /** The same object, where nothing in it changes. */
  type(type: Type, setting: Setting): Type {
    if (type.alias) return this.alias(type, type.alias, setting);
    switch (type.kind) {
      case 'pointer': {
        const id = type.site && siteId(type.site);
        const respelling = id === undefined ? undefined : this.respelling(id, setting);
        if (respelling?.kind === 'pointer') return qualified(respelling.type, type);
        let to = respelling?.kind === 'pointee' ? this.type(respelling.type, {}) : this.type(type.to, setting);
        if (this.constant.has(id!) && !to.isConst) to = qualified(to, { isConst: true });
        return to === type.to ? type : { ...type, to };
      }
      case 'array': {
        const of = this.type(type.of, setting);
        return of === type.of ? type : { ...type, of };
      }
      case 'record': {
        const args = this.arguments(type.record, type.args, type.site, setting);
        return args === type.args ? type : { ...type, args };
      }
      case 'function': {
        const result = this.type(type.result, setting);
        const parameterTypes = mapAll(type.parameterTypes, (each, index) => {
          const parameter = type.parameters[index];
          const mapped = this.type(each, { own: setting.own, solver: setting.solver, declared: parameter?.token });
          if (parameter) this.set(parameter, mapped === each ? parameter.type : mapped);
          return mapped;
        });
        return result === type.result && parameterTypes === type.parameterTypes
          ? type
          : { ...type, result, parameterTypes };
      }
      default:
        return type;
    }
  }

  set(declaration: Variable | Field, type: Type): void {
    if (type === declaration.type) return;
    (declaration as Mutable<Field>).type = type;
    this.changed.add(declaration);
  }

  private typedef(typedef: Mutable<Typedef>): boolean {
    let hasChanged = this.typedefs.get(typedef);
    if (hasChanged !== undefined || typedef.token.file.system) return hasChanged ?? false;
    const binder = this.table.binders.get(spellingId(typedef.token));
    if (binder) typedef.parameters = binder.types;
    const type = this.type(typedef.type, { declared: typedef.token, own: typedef.parameters });
    hasChanged = binder !== undefined || type !== typedef.type;
    typedef.type = type;
    this.typedefs.set(typedef, hasChanged);
    return hasChanged;
  }

  /** A declared function is generic in the variables that its type names. */
  private generalised(type: FunctionType): FunctionType {
    const named = [...freeVariables(type)].filter(({ kind }) => isTypeKind(kind));
    const kept = (type.parentheses && this.kept.get(spellingId(type.parentheses.close))) ?? [];
    const constraints = [...type.constraints, ...kept.map((each) => ({ longer: variableType(each), shorter: heap }))];
    return { ...type, quantified: [...type.quantified, ...named], constraints };
  }

  variable(variable: Variable, solver?: Solver): void {
    const type = this.type(variable.type, { declared: variable.token, solver });
    if (type !== variable.type) this.set(variable, type.kind === 'function' ? this.generalised(type) : type);
  }

  /** Everything but the locals, which `retypeBodies` does where their omitted arguments can be solved. */
  run(): void {
    const { program } = this.ir;
    const records = new Set(program.units.flatMap((unit) => unit.records));
    for (const record of records) {
      const binder = this.table.binders.get(spellingId(program.canonical(record).token));
      if (!binder?.existential) record.parameters = binder?.types ?? record.parameters;
      else {
        record.existentials = binder.types;
        record.constraints = binder.types.map((each) => ({ longer: variableType(each), shorter: heap }));
      }
    }
    for (const unit of program.units) for (const typedef of unit.typedefs) this.typedef(typedef);
    for (const { fields = [], parameters } of records) {
      for (const field of fields) this.set(field, this.type(field.type, { declared: field.token, own: parameters }));
    }
    for (const { entity } of this.ir.globals) {
      for (const variable of entity.declarations) if (!variable.token.file.system) this.variable(variable);
      for (const fn of entity.definitions) (fn as Mutable<typeof fn>).type = fn.variable.type as FunctionType;
    }
    for (const { variable } of this.table.changesOf('adapter')) this.variable(variable);
  }
}
