// What the parts of the speller share: the table, the edits so far, and the printing of annotated types.
import type { Annotations, Star } from '../ir/annotations.js';
import { siteId, spellingId } from '../ir/ids.js';
import type { Edit, Span } from '../source/token.js';
import { unqualified } from '../types/build.js';
import { printType } from '../types/print.js';
import { isType } from '../types/substitute.js';
import type { FunctionDefinition } from '../types/tree.js';
import type { NameSite, Term, Type, TypeVariable } from '../types/type.js';
import { applyEdits, editsByFile, orderEdits, textOf } from './edits.js';
import { firstAtOrAfter } from './layout.js';
import { boundText } from './lengths.js';
import { LocalNames } from './names.js';

/** A declaration of some type, in the three parts that an edit may need apart. */
export interface Printed {
  readonly isConst: boolean;
  /** The type specifier. */
  readonly base: string;
  readonly declarator: string;
}

export function joinPrinted({ isConst, base, declarator }: Printed): string {
  return `${isConst ? 'const ' : ''}${base}${declarator === '' || declarator.startsWith('[') ? '' : ' '}${declarator}`;
}

/** The annotations that follow a star. */
export function starWords({ form, bound, terminator, region }: Partial<Star>): string {
  if (bound) return [boundText(bound), starWords({ terminator, region })].filter(Boolean).join(' ');
  return form === 'raw' ? '@raw' : `${terminator ? `@${terminator}` : ''}${region ? `\`${region}` : ''}`;
}

export const starSymbols = { raw: '*', fat: '?', 'not-null': '@' } as const;

export function variableText({ name, kind }: TypeVariable, statesKind: boolean): string {
  return statesKind && kind !== 'B' ? `\`${name}::${kind}` : `\`${name}`;
}

export class Speller {
  private inner = new Map<string, Edit[]>();
  private readonly scopes = new Map<FunctionDefinition, LocalNames>();

  constructor(readonly table: Annotations) {}

  /** Sets the edits that `copy` applies. */
  annotate(edits: readonly Edit[]): void {
    this.inner = new Map([...editsByFile(edits)].map(([path, list]) => [path, orderEdits(list)]));
  }

  /** The text of the span with its own annotations, for use in another place. */
  copy(span: Span): string {
    const edits = this.inner.get(span.file.path) ?? [];
    const inside: Edit[] = [];
    for (let at = firstAtOrAfter(edits, span.start); at < edits.length && edits[at].end <= span.end; at++) {
      inside.push({ ...edits[at], start: edits[at].start - span.start, end: edits[at].end - span.start });
    }
    return applyEdits(textOf(span), inside);
  }

  name(word: string): string {
    return this.table.renamed.get(word) ?? word;
  }

  localNames(fn: FunctionDefinition): LocalNames {
    if (!this.scopes.has(fn)) this.scopes.set(fn, new LocalNames(fn));
    return this.scopes.get(fn)!;
  }

  /** What follows the name of a struct or typedef. */
  arguments(site: NameSite | undefined, args: readonly Term[]): string {
    const mention = site && this.table.mentions.get(siteId(site));
    const types = args.filter(isType).map((type) => this.declare(type));
    const all = [...types, ...(mention?.regions ?? []).map((name) => `\`${name}`)];
    return (all.length > 0 ? `<${all.join(', ')}>` : '') + (mention?.raw ? ' @raw' : '');
  }

  declare(type: Type, name = ''): string {
    return joinPrinted(this.print(type, name));
  }

  print(type: Type, declarator: string, isConst = type.isConst === true): Printed {
    const named = (base: string): Printed => ({
      isConst,
      base: (type.isVolatile ? 'volatile ' : '') + base,
      declarator,
    });
    if (type.alias) {
      const { typedef, site, args } = type.alias;
      return {
        ...named(this.name(typedef.name) + this.arguments(site, args)),
        isConst: isConst && !typedef.type.isConst,
      };
    }
    switch (type.kind) {
      case 'pointer': {
        const star = type.site && this.table.stars.get(siteId(type.site));
        const own = type.form === 'fat' ? 'fat' : type.notNull ? 'not-null' : undefined;
        const form = star?.form ?? (type.form === 'raw' && !type.site ? 'raw' : own);
        const words = [starWords({ ...star, form }), isConst ? 'const' : ''].filter(Boolean).join(' ');
        const text = (form ? starSymbols[form] : '*') + words + (words && declarator ? ' ' : '') + declarator;
        const nested = !type.to.alias && (type.to.kind === 'array' || type.to.kind === 'function');
        return this.print(type.to, nested ? `(${text})` : text, star?.constant && star.constant === 'added');
      }
      case 'array':
        return this.print(type.of, `${declarator}[${type.length ?? ''}]`);
      case 'function': {
        const parameters = [
          ...type.parameterTypes.map((each) => this.declare(each)),
          ...(type.variadic ? ['...'] : []),
        ];
        return this.print(type.result, `${declarator}(${type.prototyped ? parameters.join(', ') || 'void' : ''})`);
      }
      case 'record':
        return named(
          `${type.record.keyword} ${this.name(type.record.tag ?? this.table.binders.get(spellingId(type.record.token))?.tag ?? '')}${this.arguments(type.site, type.args)}`,
        );
      case 'variable':
        return named(variableText(type.variable, this.table.kindsStated.has(type)));
      default:
        return named(printType(unqualified(type)));
    }
  }
}
