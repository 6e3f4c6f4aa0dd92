// Whether a type can be named at a place, in every unit that reads that place.
import { useSite } from '../source/spelling.js';
import type { SourceFile, Span, Token } from '../source/token.js';
import type { Program } from '../types/program.js';
import { sameShape } from '../types/query.js';
import { forEachTerm } from '../types/substitute.js';
import type { ExternalDeclaration, TranslationUnit } from '../types/tree.js';
import type { RecordDefinition, Type, Typedef } from '../types/type.js';
import { contains, firstAtOrAfter } from './layout.js';

interface Entry extends Span {
  readonly order: number;
  readonly declaration: ExternalDeclaration;
}

function tagIn(type: Type): string | undefined {
  if (type.kind === 'pointer') return tagIn(type.to);
  return type.kind === 'record' ? type.record.tag : undefined;
}

/** The file-scope declarations of one unit, by where they are written. */
class UnitIndex {
  private readonly entries = new Map<SourceFile, Entry[]>();
  /** The first typedef or forward declaration that mentions each tag. */
  readonly tags = new Map<string, number>();

  constructor(readonly unit: TranslationUnit) {
    unit.declarations.forEach((declaration, order) => {
      const [first, last] = [useSite(declaration.first), useSite(declaration.last)];
      const entries = this.entries.get(first.file) ?? [];
      this.entries.set(first.file, entries);
      entries.push({ file: first.file, start: first.start, end: last.end, order, declaration });
      if (declaration.kind !== 'declaration' || declaration.variables.length > 0) return;
      const { typedefs, specifiers } = declaration;
      for (const tag of typedefs.length > 0 ? typedefs.map(({ type }) => tagIn(type)) : [specifiers.last.text]) {
        if (tag !== undefined && !this.tags.has(tag)) this.tags.set(tag, order);
      }
    });
    for (const entries of this.entries.values()) entries.sort((a, b) => a.start - b.start || b.order - a.order);
  }

  entryAt(span: Span): Entry | undefined {
    const entries = this.entries.get(span.file) ?? [];
    const entry = entries[firstAtOrAfter(entries, span.start + 1) - 1];
    return entry && contains(entry, span) ? entry : undefined;
  }
}

/** Whether the token is in a declaration that comes earlier in the function's outermost block. */
function declaredEarlierIn({ declaration }: Entry, declared: Span, use: Span): boolean {
  if (declaration.kind !== 'function' || declared.start > use.start) return false;
  return declaration.body.statements.some(
    ({ kind, first, last }) =>
      kind === 'declaration' && useSite(first).start <= declared.start && declared.end <= useSite(last).end,
  );
}

export class Visibility {
  private readonly indexes = new Map<TranslationUnit, UnitIndex>();
  private readonly readers = new Map<SourceFile, TranslationUnit[]>();

  constructor(private readonly program: Program) {}

  private placesOf(use: Span): { index: UnitIndex; entry: Entry }[] {
    if (!this.readers.has(use.file)) {
      this.readers.set(
        use.file,
        this.program.units.filter(({ files }) => files.includes(use.file)),
      );
    }
    return this.readers.get(use.file)!.flatMap((unit) => {
      if (!this.indexes.has(unit)) this.indexes.set(unit, new UnitIndex(unit));
      const index = this.indexes.get(unit)!;
      const entry = index.entryAt(use);
      return entry ? [{ index, entry }] : [];
    });
  }

  private precedes(index: UnitIndex, entry: Entry, declared: Span, use: Span): boolean {
    const home = index.entryAt(declared);
    if (!home) return false;
    if (home === entry) return declaredEarlierIn(entry, declared, use);
    return home.order < entry.order && home.declaration.kind !== 'function';
  }

  /** For the name of a typedef, or the keyword of a definition. */
  isDeclared(declared: Token, at: Token): boolean {
    const [home, use] = [useSite(declared), useSite(at)];
    const places = this.placesOf(use);
    return places.length > 0 && places.every(({ index, entry }) => this.precedes(index, entry, home, use));
  }

  knowsTag({ tag, token }: RecordDefinition, at: Token): boolean {
    const [home, use] = [useSite(token), useSite(at)];
    return this.placesOf(use).every(
      ({ index, entry }) =>
        (index.tags.get(tag!) ?? Infinity) < entry.order ||
        this.precedes(index, entry, home, use) ||
        (entry.declaration.kind !== 'function' && contains(entry, home) && home.start < use.start),
    );
  }

  /** Whether every name in the type is declared before `at`, and means the same there. It may come from another unit. */
  canName(type: Type, at: Token): boolean {
    const use = useSite(at);
    const places = this.placesOf(use);
    const everywhere = (declared: (unit: TranslationUnit) => Token | undefined): boolean =>
      places.every(({ index, entry }) => {
        const token = declared(index.unit);
        return token !== undefined && this.precedes(index, entry, useSite(token), use);
      });
    let visible = places.length > 0;
    forEachTerm(type, (term) => {
      const alias = 'alias' in term ? term.alias?.typedef : undefined;
      const isTwin = ({ name, type }: Typedef): boolean =>
        name === alias!.name && sameShape(type, alias!.type, this.program.canonical);
      if (alias)
        visible &&= everywhere((unit) => (alias.token.file.system ? alias : unit.typedefs.find(isTwin))?.token);
      else if (term.kind === 'record') {
        const isTagged = ({ tag, local }: RecordDefinition): boolean =>
          tag !== undefined && tag === term.record.tag && !local;
        visible &&= everywhere((unit) => {
          const record = unit.records.find(isTagged) ?? unit.systemRecords.find(isTagged);
          return record?.firstMention ?? record?.token;
        });
      } else if (term.kind === 'integer' && term.enumeration) {
        const { tag, token } = term.enumeration;
        visible &&= tag !== undefined && everywhere(() => token);
      }
      return !alias;
    });
    return visible;
  }

  declarationAround(token: Token): Span | undefined {
    return this.placesOf(useSite(token))[0]?.entry;
  }

  /** The declaration before which `struct tag;` would make the record known at `at`. */
  placeToAnnounce(record: RecordDefinition, at: Token): Span | undefined {
    const isLocal = this.placesOf(useSite(record.token)).some(({ entry }) => entry.declaration.kind === 'function');
    return isLocal ? undefined : this.declarationAround(at);
  }
}
