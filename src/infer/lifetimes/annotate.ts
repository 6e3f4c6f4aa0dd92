// Writes region names into declared types.
import type { Edit, Token } from '../../source/token.js';
import { insertAfter, insertBefore, keyOf, replace, textOf } from '../../rewrite/edits.js';
import type { NameSite, PointerType, RecordDefinition, Type, Typedef } from '../../types/type.js';
import { baseOf, pointerAlias } from './links.js';
import type { Survey } from './survey.js';
import { isPlainText } from './text.js';

/** The name of a struct's or typedef's new parameter. */
const OWN = 'r';

/** Gathers edits, and notes the first place where one could not be made. */
export class Annotator {
  readonly edits: Edit[] = [];
  obstacle: Token | undefined;

  constructor(
    private readonly survey: Survey,
    /** The families whose structs take a region. */
    private readonly families: ReadonlySet<RecordDefinition>,
  ) {}

  /** Whether the type mentions a struct or typedef that gets a region parameter. */
  takesRegion(type: Type): boolean {
    const { links } = this.survey;
    const base = baseOf(type);
    if (base.kind !== 'record' || !this.families.has(links.familyOf(base.record)!)) return false;
    return links.hasLinks(base.record) || pointerAlias(type) !== undefined;
  }

  /** Whether an edit may be made at the token. If not, the whole annotation fails. */
  mayEdit(token: Token): boolean {
    const { context } = this.survey;
    const may = isPlainText(token) && token.file.dialect && context.editable(token.file) && !context.staysC(token.file);
    if (!may) this.obstacle ??= token;
    return may;
  }

  private appendArgument({ name, argumentsEnd }: NameSite, existing: number, region: string): void {
    if (!this.mayEdit(name)) return;
    if (!argumentsEnd) {
      if (existing > 0) this.obstacle ??= name;
      return void this.edits.push(insertAfter(name, `<\`${region}>`));
    }
    this.edits.push(insertBefore({ ...argumentsEnd, start: argumentsEnd.end - 1 }, `, \`${region}`));
  }

  private star({ site }: PointerType, region: string, near: Token): void {
    if (!site || site.token.text === '[') return void (this.obstacle ??= near);
    if (!this.mayEdit(site.token)) return;
    const { file, start } = site.token;
    const written = site.written.region ? /`\w+/.exec(textOf({ file, start, end: site.last.end })) : null;
    if (written) {
      const span = { file, start: start + written.index, end: start + written.index + written[0].length };
      if (textOf(span) !== `\`${region}`) this.edits.push(replace(span, `\`${region}`));
      return;
    }
    const [before, after] = [/\w/.test(site.last.text), /[\w?*@]/.test(file.text[site.last.end] ?? '')];
    this.edits.push(insertAfter(site.last, `${before ? ' ' : ''}\`${region}${after ? ' ' : ''}`));
  }

  /** `pointers` says which levels get the region. The struct at the bottom always does, if it takes one. */
  write(type: Type, region: string, pointers: 'all' | 'inner' | 'none', near: Token): void {
    if (type.alias) {
      const { site, typedef } = type.alias;
      if (this.takesRegion(type)) this.appendArgument(site, typedef.parameters.length, region);
      // The pointer inside any other typedef is in the heap for all its users.
      else if (type.kind === 'pointer' && type.form !== 'raw' && pointers !== 'none') this.obstacle ??= site.name;
    } else if (type.kind === 'array') this.write(type.of, region, pointers === 'inner' ? 'all' : pointers, near);
    else if (type.kind === 'pointer' && type.form !== 'raw' && type.to.kind !== 'function') {
      if (pointers === 'all') this.star(type, region, near);
      this.write(type.to, region, pointers === 'inner' ? 'all' : pointers, near);
    } else if (type.kind === 'record' && this.takesRegion(type)) {
      if (!type.site) this.obstacle ??= near;
      // Where the struct is defined, the mention is its parameter list.
      else if (keyOf(type.site.name) !== keyOf(type.record.tagToken ?? type.record.token)) {
        this.appendArgument(type.site, type.record.parameters.length, region);
      }
    }
  }

  private appendParameter(name: Token, existing: readonly { name: string }[]): void {
    if (existing.some((parameter) => parameter.name === OWN)) this.obstacle ??= name;
    if (!this.mayEdit(name)) return;
    const close = name.file.text.indexOf('>', name.end);
    this.edits.push(
      existing.length > 0 ? insertBefore({ ...name, start: close }, `, \`${OWN}`) : insertAfter(name, `<\`${OWN}>`),
    );
  }

  private declareRecord(record: RecordDefinition, typedefs: readonly Typedef[]): void {
    const { program, links } = this.survey;
    const copies = program.units.flatMap(({ records }) => records.filter((each) => program.canonical(each) === record));
    // A unit that lacks the body could not tell that the new parameter is a region.
    if (copies.some(({ fields, token }) => !fields || keyOf(token) !== keyOf(record.token)))
      this.obstacle ??= record.token;
    if (record.tagToken) this.appendParameter(record.tagToken, record.parameters);
    else {
      const name = typedefs.find(
        ({ type }) => type.kind === 'record' && program.canonical(type.record) === record,
      )?.name;
      const isFree =
        name !== undefined && program.units.every(({ records }) => records.every(({ tag }) => tag !== name));
      if (!isFree || record.parameters.length > 0) this.obstacle ??= record.token;
      else if (this.mayEdit(record.token)) this.edits.push(insertAfter(record.token, ` ${name}<\`${OWN}>`));
    }
    for (const field of record.fields ?? []) if (links.isLink(field)) this.write(field.type, OWN, 'all', field.token);
  }

  /** Gives a region parameter to each struct of the families, and to each typedef of one. */
  declareFamilies(): void {
    if (this.families.size === 0) return;
    const { program, links } = this.survey;
    const typedefs = program.units
      .flatMap((unit) => unit.typedefs)
      .filter(
        ({ type }) =>
          this.takesRegion(type) || (type.kind === 'pointer' && this.families.has(links.familyOfType(type)!)),
      );
    for (const family of this.families)
      for (const record of links.membersOf(family)) if (links.hasLinks(record)) this.declareRecord(record, typedefs);
    for (const { token, parameters, type } of typedefs) {
      if (parameters.some(({ kind }) => kind === 'R')) this.obstacle ??= token;
      this.appendParameter(token, parameters);
      const base = baseOf(type);
      const isAnonymous = !type.alias && base.kind === 'record' && !base.record.tag;
      if (!isAnonymous) this.write(type, OWN, 'all', token);
      else if (type.kind === 'pointer') this.star(type, OWN, token);
    }
  }
}
