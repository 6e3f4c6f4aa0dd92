// Types that the port writes itself. Their stars and names get sites, so that later analyses can annotate them too.
import type { Token } from '../source/token.js';
import { restyled } from '../types/build.js';
import { isType } from '../types/substitute.js';
import type { Specifiers, Variable } from '../types/tree.js';
import type { NameSite, PointerSite, Term, Type } from '../types/type.js';
import { added } from './ids.js';

const nothingWritten: PointerSite['written'] = {
  region: false,
  bound: false,
  zeroterm: false,
  raw: false,
  lock: false,
};

export function addedSpecifiers(host: Token): Specifiers {
  return added({ first: host, last: host, empty: false, implicitInt: false, typeToken: host, declarators: 1 });
}

export function addedStar(host: Token, specifiers: Specifiers): PointerSite {
  return added({ token: host, last: host, specifiers, written: nothingWritten });
}

/** A variable that the port declares beside `host`. */
export function addedVariable(
  name: string,
  type: Type,
  host: Token,
  like: Pick<Variable, 'storage' | 'linkage' | 'region'>,
): Variable {
  const redeclarations: Variable[] = [];
  const { storage, linkage, region } = like;
  const variable: Variable = {
    name,
    token: host,
    declarator: { first: host, last: host },
    specifiers: addedSpecifiers(host),
    type,
    storage,
    linkage,
    region,
    redeclarations,
    defines: false,
    implicit: false,
    dialect: true,
    lock: undefined,
    attributes: [],
    addressTaken: false,
  };
  redeclarations.push(variable);
  return variable;
}

/** A copy of the type as it would be if it were written at `host`, after the given specifiers or with its own. */
export function writtenAt(type: Type, host: Token, specifiers = addedSpecifiers(host)): Type {
  const name = (): NameSite => added({ name: host, argumentsEnd: undefined, specifiers });
  const argument = (term: Term): Term => (isType(term) ? writtenAt(term, host) : term);
  if (type.alias) return restyled(type, type, { ...type.alias, args: type.alias.args.map(argument), site: name() });
  switch (type.kind) {
    case 'pointer':
      return { ...type, to: writtenAt(type.to, host, specifiers), site: addedStar(host, specifiers) };
    case 'array':
      return { ...type, of: writtenAt(type.of, host, specifiers) };
    case 'record':
      return { ...type, args: type.args.map(argument), site: name() };
    case 'function': {
      const parameterTypes = type.parameterTypes.map((each) => writtenAt(each, host));
      const parameters = parameterTypes.map((each, index) =>
        addedVariable(type.parameters[index]?.name ?? '', each, host, {
          storage: 'parameter',
          linkage: 'none',
          region: undefined,
        }),
      );
      const parentheses = { open: host, close: host };
      return { ...type, result: writtenAt(type.result, host, specifiers), parameters, parameterTypes, parentheses };
    }
    default:
      return type;
  }
}

/** The same declarator after specifiers of its own, for a declaration that is taken apart. */
export function withSpecifiers(type: Type, specifiers: Specifiers): Type {
  if (type.alias) return restyled(type, type, { ...type.alias, site: added({ ...type.alias.site, specifiers }) });
  switch (type.kind) {
    case 'pointer':
      return { ...type, to: withSpecifiers(type.to, specifiers), site: type.site && { ...type.site, specifiers } };
    case 'array':
      return { ...type, of: withSpecifiers(type.of, specifiers) };
    case 'function':
      return { ...type, result: withSpecifiers(type.result, specifiers) };
    case 'record':
      return { ...type, site: type.site && added({ ...type.site, specifiers }) };
    default:
      return type;
  }
}
