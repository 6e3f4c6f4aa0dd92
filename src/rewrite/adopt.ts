// A header may be ported before the file that defines its functions. The definitions then take its type variables.
import type { Edit, SourceFile } from '../source/token.js';
import { printTerm } from '../types/print.js';
import type { Program } from '../types/program.js';
import { isTypeKind } from '../types/query.js';
import { freeVariables } from '../types/substitute.js';
import type { NameSite, Type } from '../types/type.js';
import { insertAfter, replace, textOf } from './edits.js';

function isGeneric(type: Type): boolean {
  return [...freeVariables(type)].some(({ name, kind }) => name !== '' && isTypeKind(kind));
}

/** Where the type is written as a struct or typedef name, and how many arguments that takes. */
function mention(type: Type): { site: NameSite | undefined; count: number } | undefined {
  if (type.alias) return { site: type.alias.site, count: type.alias.typedef.parameters.length };
  return type.kind === 'record' ? { site: type.site, count: type.record.parameters.length } : undefined;
}

/** The edits that make `plain` read as `generic`. An `undefined` among them is a part that cannot be written. */
function adopt(plain: Type, generic: Type): (Edit | undefined)[] {
  if (generic.kind !== 'function' && !isGeneric(generic)) return [];
  const [own, model] = [mention(plain), mention(generic)];
  if (own || model) {
    const end = model?.site?.argumentsEnd;
    if (!own?.site || !end || own.count === 0 || own.site.name.expansion) return [undefined];
    return [insertAfter(own.site.name, textOf({ file: end.file, start: model.site!.name.end, end: end.end }))];
  }
  if (plain.kind === 'pointer' && generic.kind === 'variable') {
    const [word, star] = [plain.to.kind === 'void' ? plain.to.token : undefined, plain.site?.token];
    if (!word || !star || word.expansion || star.expansion || plain.to.isConst) return [undefined];
    const kind = generic.variable.kind === 'N' ? '::N' : '';
    return [replace(word, printTerm(generic) + kind), replace(star, word.end === star.start ? ' ' : '')];
  }
  if (plain.kind === 'pointer' && generic.kind === 'pointer') return adopt(plain.to, generic.to);
  if (plain.kind !== 'function' || generic.kind !== 'function') return [undefined];
  const parts = [generic.result, ...generic.parameterTypes];
  return [plain.result, ...plain.parameterTypes].flatMap((part, index) =>
    parts[index] ? adopt(part, parts[index]) : [undefined],
  );
}

export function adoptTypeVariables(program: Program, editable: (file: SourceFile) => boolean): Edit[] {
  return program.functions.flatMap(({ variable, dialect, type }) => {
    const prototype = variable.redeclarations.find(({ token }) => token.file.dialect);
    if (dialect || !prototype || !editable(variable.token.file)) return [];
    const edits = adopt(type, prototype.type);
    return edits.every((edit) => edit !== undefined) ? edits : [];
  });
}
