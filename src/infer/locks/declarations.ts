// Edits to declarations: `@lock`, effects, and the attributes of lock wrappers. Each is made in every unit, or not at all.
import type { Edit, Span, Token } from '../../source/token.js';
import { locksOfUnit, PLEDGE_VERBS, type PledgeVerb } from '../../flow/locks/declared.js';
import { fieldKey, type Path, spell, variableKey } from '../../flow/locks/path.js';
import { insertAfter, insertBefore, replace } from '../../rewrite/edits.js';
import type { Program } from '../../types/program.js';
import type { TranslationUnit, Variable } from '../../types/tree.js';
import type { FunctionType } from '../../types/type.js';
import type { StageContext } from '../stage.js';
import { type Guard, guardText, type Holder, holderKey, isField } from './candidates.js';
import type { Companion } from './companions.js';
import type { Routine } from './routine.js';
import { ownSpan } from './text.js';

interface Declared {
  readonly unit: TranslationUnit;
  readonly variable: Variable;
}

/** All the edits, unless one of them cannot be made. */
function allOrNone(lists: readonly (readonly Edit[] | undefined)[]): Edit[] | undefined {
  return lists.every((list) => list !== undefined) ? lists.flat() : undefined;
}

export class Declarations {
  private readonly byKey = new Map<string, Declared[]>();
  private readonly positions = new Map<TranslationUnit, Map<Token, number>>();

  constructor(
    private readonly program: Program,
    private readonly context: StageContext,
  ) {
    for (const unit of program.units) {
      for (const { variable } of unit.written.declarators) {
        if (variable?.storage !== 'static') continue;
        const key = variableKey(variable);
        this.byKey.set(key, [...(this.byKey.get(key) ?? []), { unit, variable }]);
      }
    }
  }

  lockEdits(holder: Holder, guard: Guard): Edit[] | undefined {
    const annotate = (unit: TranslationUnit, first: Token, last: Token): Edit[] | undefined => {
      const span = this.editable(first, last);
      return span && (guard.kind === 'sibling' || this.sees(unit, guard.path))
        ? [insertAfter(span, ` @lock(${guardText(guard)})`)]
        : undefined;
    };
    if (!isField(holder)) {
      const all = this.byKey.get(holderKey(holder)) ?? [];
      return all.length > 0
        ? allOrNone(all.map(({ unit, variable }) => annotate(unit, variable.token, variable.declarator.last)))
        : undefined;
    }
    // A field of the same name would be taken for the mutex.
    const isHidden =
      guard.kind === 'global' && holder.owner.fields?.some(({ name }) => name === guardText(guard)?.split(/\W/)[0]);
    if (holder.bitWidth !== undefined || isHidden) return undefined;
    const twins = this.program.units.flatMap((unit) =>
      unit.records.flatMap(({ fields = [] }) =>
        fields.filter((field) => fieldKey(field) === fieldKey(holder)).map((field) => ({ unit, field })),
      ),
    );
    return twins.length > 0
      ? allOrNone(twins.map(({ unit, field }) => annotate(unit, field.token, field.last)))
      : undefined;
  }

  effectEdits(routine: Routine, locks: readonly Path[], companions: readonly Companion[]): Edit[] | undefined {
    return this.forEachDeclaration(routine, locks, (unit, type, names) => {
      const marks = companions.map(({ data, mutex }) => {
        const parameter = type.parameters[data].type;
        const site = parameter.kind === 'pointer' && !parameter.alias ? parameter.site : undefined;
        const span = site && site.token.text !== '[' ? this.editable(site.last, site.last) : undefined;
        const gap = /\w/.test(span?.file.text[span.end] ?? '') ? ' ' : '';
        return (
          span && [insertAfter(span, `${/\w$/.test(site?.last.text ?? '') ? ' ' : ''}@lock(${names(mutex)})${gap}`)]
        );
      });
      return allOrNone([
        ...marks,
        this.effectEdit(
          unit,
          type,
          locks.map((path) => spellWith(path, names)),
        ),
      ]);
    });
  }

  /** Only for what the declarations do not state yet. */
  pledgeEdits(routine: Routine, wanted: Partial<Record<PledgeVerb, readonly Path[]>>): Edit[] | undefined {
    const pledges = PLEDGE_VERBS.flatMap((verb) => {
      const stated = locksOfUnit(routine.unit).pledgedPaths(routine.fn.variable, verb);
      const fresh = (wanted[verb] ?? []).filter(({ key }) => !stated.some((path) => path.key === key));
      return fresh.map((path) => ({ verb, path }));
    });
    if (pledges.length === 0) return [];
    return this.forEachDeclaration(
      routine,
      pledges.map(({ path }) => path),
      (_, __, names, { specifiers }) => {
        const span =
          specifiers.typeToken && specifiers.declarators === 1
            ? this.editable(specifiers.typeToken, specifiers.typeToken)
            : undefined;
        const list = pledges.map(({ verb, path }) => `${verb}(${spellWith(path, names)})`).join(', ');
        return span && [insertBefore(span, `__attribute__((${list})) `)];
      },
    );
  }

  /** `names` gives a parameter's name in that declaration, and sees to it that it has one. */
  private forEachDeclaration(
    { fn }: Routine,
    locks: readonly Path[],
    edit: (
      unit: TranslationUnit,
      type: FunctionType,
      names: (position: number) => string,
      variable: Variable,
    ) => Edit[] | undefined,
  ): Edit[] | undefined {
    const all = this.byKey.get(variableKey(fn.variable)) ?? [];
    if (all.length === 0 || (this.program.entityOf(fn.variable)?.definitions.length ?? 0) > 1) return undefined;
    return allOrNone(
      all.map(({ unit, variable }) => {
        const { type } = variable;
        if (type.kind !== 'function' || type.alias || type.parameters.length !== fn.type.parameters.length)
          return undefined;
        const isVisible = (path: Path): boolean =>
          path.root.kind !== 'variable' ||
          (this.sees(unit, path) && type.parameters.every(({ name }) => name !== spell(path)?.split(/\W/)[0]));
        const namings: (Edit[] | undefined)[] = [];
        const names = (position: number): string => {
          const { name, declarator, type: own } = type.parameters[position];
          const last = own.kind === 'pointer' && own.site && !own.alias ? own.site.last : declarator.last;
          const span = name || last.text === ']' ? undefined : this.editable(last, last);
          if (!name) namings.push(span && [insertAfter(span, ` ${fn.type.parameters[position].name}`)]);
          return name || fn.type.parameters[position].name;
        };
        const edits = locks.every(isVisible) ? edit(unit, type, names, variable) : undefined;
        return allOrNone([...namings, edits]);
      }),
    );
  }

  private effectEdit(unit: TranslationUnit, type: FunctionType, locks: readonly string[]): Edit[] | undefined {
    if (!type.parentheses) return undefined;
    const positions = this.positions.get(unit) ?? new Map(unit.tokens.map((token, position) => [token, position]));
    this.positions.set(unit, positions);
    const { open, close } = type.parentheses;
    const inside = unit.tokens.slice((positions.get(open) ?? 0) + 1, positions.get(close));
    let depth = 0;
    const contract = inside.findIndex(({ text }, position) => {
      depth += '([{'.includes(text) ? 1 : ')]}'.includes(text) ? -1 : 0;
      const isColon = text === ':' && inside[position - 1]?.text !== ':' && inside[position + 1]?.text !== ':';
      return depth === 0 && (text === ';' || isColon);
    });
    if (type.effect) {
      const brace = inside[contract + 1];
      const span = brace?.text === '{' ? this.editable(brace, brace) : undefined;
      return locks.length === 0
        ? []
        : span && [insertAfter(span, locks.join(', ') + (type.effect.length > 0 ? ', ' : ''))];
    }
    // A written effect replaces the default one, which has every named variable.
    const named = type.quantified
      .filter(({ name, kind }) => name !== '' && kind !== 'I')
      .map(({ name }) => `\`${name}`);
    const text = `; {${[...locks, ...named].join(', ')}}`;
    const last = (contract < 0 ? inside.at(-1) : inside[contract - 1]) ?? open;
    const span = this.editable(last, last);
    return (
      span && [last.text === 'void' && type.parameters.length === 0 ? replace(span, text) : insertAfter(span, text)]
    );
  }

  private editable(first: Token, last: Token): Span | undefined {
    const span = ownSpan({ first, last });
    return span?.file.dialect && this.context.editable(span.file) ? span : undefined;
  }

  /** Whether the unit declares the global that the path starts from. */
  private sees(unit: TranslationUnit, { root }: Path): boolean {
    if (root.kind !== 'variable') return false;
    return (this.byKey.get(variableKey(root.variable)) ?? []).some((each) => each.unit === unit);
  }
}

function spellWith(path: Path, names: (position: number) => string): string {
  const text = spell(path) ?? '';
  return path.root.kind === 'parameter' ? names(path.root.position) + text.slice(path.root.variable.name.length) : text;
}
