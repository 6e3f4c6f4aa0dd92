// `@lock`, effects, and the attributes of lock wrappers. Each is written on every declaration, or not at all.
import { lexFile } from '../cparse/lex.js';
import { fieldKey, type LockChangeOf, type Path, spell, variableKey } from '../ir/lock-changes.js';
import type { Edit, SourceFile, Span, Token } from '../source/token.js';
import type { Program } from '../types/program.js';
import type { FunctionDefinition, TranslationUnit, Variable } from '../types/tree.js';
import type { FunctionType } from '../types/type.js';
import { groupBy } from '../util/collections.js';
import { insertAfter, insertBefore, replace } from './edits.js';
import { guardText, ownSpan } from './locks-text.js';

/** What the other annotations of a port make of the text. */
export interface Annotated {
  /** The text of the span with its annotations, for use in another place. */
  copy(span: Span): string;
  /** C text with the names that are keywords of the dialect changed. */
  renamed(text: string): string;
  /** The type and region variables that a function's prototype will name. */
  variablesOf(type: FunctionType): readonly string[];
}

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

  constructor(
    private readonly program: Program,
    private readonly isEditable: (file: SourceFile) => boolean,
    readonly text: Annotated,
  ) {}

  guard({ holder, guard }: LockChangeOf<'guard'>): Edit[] | undefined {
    const annotate = (unit: TranslationUnit, first: Token, last: Token): Attempt => {
      const span = guard.kind === 'sibling' || this.sees(unit, guard.path) ? this.editable(first, last) : undefined;
      return span && [insertAfter(span, ` @lock(${this.text.renamed(guardText(guard))})`)];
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
        const text = `${gap(this.text.copy(span).slice(-1))}@lock(${name(mutex)})${gap(span.file.text.charAt(span.end))}`;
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
        const { name, declarator, type: own } = type.parameters[position];
        if (name) return name;
        const last = own.kind === 'pointer' && own.site && !own.alias ? own.site.last : declarator.last;
        const span = last.text === ']' ? undefined : this.editable(last);
        namings.push(span && [insertAfter(span, ` ${this.text.renamed(fn.type.parameters[position].name)}`)]);
        return fn.type.parameters[position].name;
      };
      const name: Naming = (lock) => {
        if (typeof lock === 'number') return this.text.renamed(nameAt(lock));
        const [{ root }, text] = [lock, spell(lock) ?? ''];
        return this.text.renamed(
          root.kind === 'parameter' ? nameAt(root.position) + text.slice(root.variable.name.length) : text,
        );
      };
      const edits = locks.every(isVisible) ? edit(type, name, variable) : undefined;
      return allOrNone([...namings, edits]);
    });
    return allOrNone(attempts);
  }

  private effectEdit(type: FunctionType, locks: readonly string[]): Attempt {
    const list = type.parentheses && this.editable(type.parentheses.open, type.parentheses.close);
    if (!list) return undefined;
    const { file, start, end } = list;
    const written = type.effect || type.constraints.length > 0 ? lexFile(file) : [];
    const inside = written.filter((token) => start < token.start && token.end < end);
    const contract = contractIn(inside);
    if (type.effect) {
      if (locks.length === 0) return [];
      const brace = inside[contract + 1];
      return brace?.text === '{'
        ? [insertAfter(brace, locks.join(', ') + (type.effect.length > 0 ? ', ' : ''))]
        : undefined;
    }
    // A written effect replaces the default one, which has every named variable.
    const text = `; {${[...locks, ...this.text.variablesOf(type).map((name) => `\`${name}`)].join(', ')}}`;
    const stop = contract > 0 ? inside[contract - 1].end : end - 1;
    return [replace({ file, start: type.parameters.length === 0 ? start + 1 : stop, end: stop }, text)];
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

/** The position of the `;` or `:` that ends the parameters. */
function contractIn(tokens: readonly Token[]): number {
  let depth = 0;
  return tokens.findIndex(({ text }, position) => {
    depth += '([{'.includes(text) ? 1 : ')]}'.includes(text) ? -1 : 0;
    const isColon = text === ':' && tokens[position - 1]?.text !== ':' && tokens[position + 1]?.text !== ':';
    return depth === 0 && (text === ';' || isColon);
  });
}
