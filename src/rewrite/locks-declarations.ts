// `@lock`, effects, and the attributes of lock wrappers. Each is written on every declaration, or not at all.
import { lexFile } from '../cparse/lex.js';
import { siteId } from '../ir/ids.js';
import { fieldKey, type LockChangeOf, type Path, spell, variableKey } from '../ir/lock-changes.js';
import type { Edit, SourceFile, Span, Token } from '../source/token.js';
import type { Program } from '../types/program.js';
import { forEachTerm } from '../types/substitute.js';
import type { FunctionDefinition, TranslationUnit, Variable } from '../types/tree.js';
import type { FunctionType, Term } from '../types/type.js';
import { groupBy, memoised } from '../util/collections.js';
import { insertAfter, insertBefore, replace } from './edits.js';
import { firstAtOrAfter } from './layout.js';
import { guardText, ownSpan } from './locks-text.js';
import type { Speller } from './speller.js';

interface Declared {
  readonly unit: TranslationUnit;
  readonly variable: Variable;
}

type Attempt = readonly Edit[] | undefined;

/** How one declaration of a function says a parameter's name, or a lock. */
type Naming = (lock: number | Path) => string;

function allOrNone(attempts: readonly Attempt[]): Edit[] | undefined {
  return attempts.length > 0 && attempts.every((edits) => edits !== undefined) ? attempts.flat() : undefined;
}

export class LockDeclarations {
  private byKey: ReadonlyMap<string, readonly Declared[]> | undefined;
  private readonly tokens = new Map<SourceFile, readonly Token[]>();

  constructor(
    readonly speller: Speller,
    private readonly program: Program,
    private readonly isEditable: (file: SourceFile) => boolean,
  ) {}

  /** A lock or a name, with the words that are keywords of the dialect changed. */
  renamed(text: string): string {
    return text.replace(/\w+/g, (word) => this.speller.name(word));
  }

  guard({ holder, guard }: LockChangeOf<'guard'>): Edit[] | undefined {
    const annotate = (unit: TranslationUnit, first: Token, last: Token): Attempt => {
      const span = guard.kind === 'sibling' || this.sees(unit, guard.path) ? this.editable(first, last) : undefined;
      return span && [insertAfter(span, ` @lock(${this.renamed(guardText(guard))})`)];
    };
    if (!('owner' in holder))
      return allOrNone(
        this.declarationsOf(holder).map(({ unit, variable }) =>
          annotate(unit, variable.token, variable.declarator.last),
        ),
      );
    // A field of the same name would be taken for the mutex.
    const isHidden =
      guard.kind === 'global' && holder.owner.fields?.some(({ name }) => name === startOf(guard.path)?.name);
    if (holder.bitWidth !== undefined || isHidden) return undefined;
    return allOrNone(
      this.program.units.flatMap((unit) =>
        unit.records
          .flatMap(({ fields = [] }) => fields.filter((field) => fieldKey(field) === fieldKey(holder)))
          .map(({ token, last }) => annotate(unit, token, last)),
      ),
    );
  }

  effect({ fn, locks, parameters }: LockChangeOf<'effect'>): Edit[] | undefined {
    return this.forEachDeclaration(fn, locks, (type, name) => {
      const marks = parameters.map(({ data, mutex }) => {
        const parameter = type.parameters[data].type;
        const site = parameter.kind === 'pointer' && !parameter.alias ? parameter.site : undefined;
        const span = site && site.token.text !== '[' ? this.editable(site.last) : undefined;
        if (!span) return undefined;
        const gap = (beside: string): string => (/\w/.test(beside) ? ' ' : '');
        const text = `${gap(this.speller.copy(span).slice(-1))}@lock(${name(mutex)})${gap(span.file.text.charAt(span.end))}`;
        return [insertAfter(span, text)];
      });
      return allOrNone([...marks, this.effectEdit(type, locks.map(name))]);
    });
  }

  pledge({ fn, pledges }: LockChangeOf<'pledge'>): Edit[] | undefined {
    const paths = pledges.map(({ path }) => path);
    return this.forEachDeclaration(fn, paths, (_, name, { specifiers: { typeToken, declarators } }) => {
      const span = typeToken && declarators === 1 ? this.editable(typeToken) : undefined;
      const list = pledges.map(({ verb, path }) => `${verb}(${name(path)})`).join(', ');
      return span && [insertBefore(span, `__attribute__((${list})) `)];
    });
  }

  /** A parameter that a lock is named by gets a name where it has none. */
  private forEachDeclaration(
    fn: FunctionDefinition,
    locks: readonly Path[],
    edit: (type: FunctionType, name: Naming, variable: Variable) => Attempt,
  ): Edit[] | undefined {
    const entity = this.program.entityOf(fn.variable);
    if (!entity || entity.definitions.length > 1 || entity.declarations.some(({ implicit }) => implicit))
      return undefined;
    const attempts = this.declarationsOf(fn.variable).map(({ unit, variable }) => {
      const { type } = variable;
      if (
        type.kind !== 'function' ||
        type.alias ||
        !type.prototyped ||
        type.parameters.length !== fn.type.parameters.length
      )
        return undefined;
      const isVisible = (path: Path): boolean =>
        !startOf(path) || (this.sees(unit, path) && type.parameters.every(({ name }) => name !== startOf(path)?.name));
      const namings: Attempt[] = [];
      const nameAt = (position: number): string => {
        const { name } = type.parameters[position];
        if (name) return name;
        // After `]` or `)`, the name belongs somewhere inside.
        const last = this.listOf(type)?.ends[position];
        const span = last && !/[\])]/.test(last.text) ? last : undefined;
        namings.push(span && [insertAfter(span, ` ${this.renamed(fn.type.parameters[position].name)}`)]);
        return fn.type.parameters[position].name;
      };
      const name: Naming = (lock) => {
        if (typeof lock === 'number') return this.renamed(nameAt(lock));
        const [{ root }, text] = [lock, spell(lock) ?? ''];
        return this.renamed(
          root.kind === 'parameter' ? nameAt(root.position) + text.slice(root.variable.name.length) : text,
        );
      };
      const edits = locks.every(isVisible) ? edit(type, name, variable) : undefined;
      return allOrNone([...namings, edits]);
    });
    return allOrNone(attempts);
  }

  /** The last token of each parameter as it is written, and the tokens between the parameters and the `)`. */
  private listOf({ parentheses }: FunctionType): { ends: Token[]; contract: Token[] } | undefined {
    const list = parentheses && this.editable(parentheses.open, parentheses.close);
    if (!list) return undefined;
    const all = memoised(this.tokens, list.file, () => lexFile(list.file));
    const tokens = all.slice(firstAtOrAfter(all, list.start), firstAtOrAfter(all, list.end));
    const ends: Token[] = [];
    let depth = 0;
    for (const [position, { text }] of tokens.entries()) {
      depth += /^[([{<]$/.test(text) ? 1 : /^(?:[)\]}]|>>?)$/.test(text) ? -text.length : 0;
      const isColon = text === ':' && tokens[position - 1].text !== ':' && tokens[position + 1].text !== ':';
      const isLast = depth === 0 || (depth === 1 && (text === ';' || isColon));
      if (isLast || (depth === 1 && text === ',')) ends.push(tokens[position - 1]);
      if (isLast) return { ends, contract: tokens.slice(position, -1) };
    }
    return undefined;
  }

  private effectEdit(type: FunctionType, locks: readonly string[]): Attempt {
    const list = this.listOf(type);
    if (list?.ends.length !== Math.max(type.parameters.length + Number(type.variadic), 1)) return undefined;
    if (type.effect) {
      if (locks.length === 0) return [];
      const brace = list.contract.at(1);
      return brace?.text === '{'
        ? [insertAfter(brace, locks.join(', ') + (type.effect.length > 0 ? ', ' : ''))]
        : undefined;
    }
    // A written effect replaces the default one, which has every named variable.
    const text = `; {${[...locks, ...this.variablesOf(type).map((name) => `\`${name}`)].join(', ')}}`;
    const last = list.ends.at(-1)!;
    return [type.parameters.length === 0 && last.text === 'void' ? replace(last, text) : insertAfter(last, text)];
  }

  /** The type and region variables that the prototype will name. */
  private variablesOf(type: FunctionType): string[] {
    const { stars, mentions } = this.speller.table;
    const names = type.quantified.flatMap(({ name, kind }) => (kind === 'I' ? [] : name));
    const visit = (term: Term): boolean => {
      const alias = 'alias' in term ? term.alias : undefined;
      const mention = alias?.site ?? (term.kind === 'record' ? term.site : undefined);
      if (mention) names.push(...(mentions.get(siteId(mention))?.regions ?? []));
      else if (term.kind === 'pointer' && term.site) names.push(stars.get(siteId(term.site))?.region ?? '');
      for (const argument of alias?.args ?? []) forEachTerm(argument, visit);
      return !alias;
    };
    for (const part of [type.result, ...type.parameterTypes]) forEachTerm(part, visit);
    return [...new Set(names)].filter((name) => name !== '' && name !== 'H');
  }

  private editable(first: Token, last = first): Span | undefined {
    const span = ownSpan({ first, last });
    return span?.file.dialect && this.isEditable(span.file) ? span : undefined;
  }

  private declarationsOf(variable: Variable): readonly Declared[] {
    this.byKey ??= groupBy(
      this.program.units.flatMap((unit) =>
        unit.written.declarators.flatMap(({ variable }) =>
          variable?.storage === 'static' ? [{ unit, variable }] : [],
        ),
      ),
      ({ variable }) => variableKey(variable),
    );
    return this.byKey.get(variableKey(variable)) ?? [];
  }

  /** Whether the unit declares the global that the path starts from. */
  private sees(unit: TranslationUnit, path: Path): boolean {
    const global = startOf(path);
    return global !== undefined && this.declarationsOf(global).some((each) => each.unit === unit);
  }
}

function startOf({ root }: Path): Variable | undefined {
  return root.kind === 'variable' ? root.variable : undefined;
}
