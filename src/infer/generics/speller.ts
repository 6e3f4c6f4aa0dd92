// Spells solved terms at a site.
import type { Edit } from '../../source/token.js';
import { insertBefore, lineEndNear } from '../../rewrite/edits.js';
import { unqualified } from '../../types/build.js';
import { printType } from '../../types/print.js';
import type { Family } from './families.js';
import { kindOfVariable, type Names } from './kinds.js';
import { withLeadingComment } from './layout.js';
import type { Round } from './round.js';
import {
  has,
  isConstant,
  opaque,
  Trait,
  unsolved,
  valueOf,
  type RecordTerm,
  type Shape,
  type Term,
  type Unknown,
} from './term.js';
import type { Site } from './translate.js';
import type { Visibility } from './visibility.js';

/** A type that needs no parentheses: `const`, a type specifier, and stars. */
export interface Spelling {
  readonly isConst: boolean;
  readonly base: string;
  readonly stars: string;
}

export function textOfSpelling({ isConst, base, stars }: Spelling): string {
  return `${isConst ? 'const ' : ''}${base}${stars && ' '}${stars}`;
}

export function textOfDeclaration(spelling: Spelling, name: string): string {
  return textOfSpelling(spelling) + (spelling.stars.endsWith('*') ? name : ` ${name}`);
}

/** What a speller shares with the others of its round. */
export interface Vocabulary {
  readonly round: Round;
  readonly names: Names;
  readonly visibility: Visibility;
  /** Typedefs of `void *` that stay as they are, so that their typed uses must do without them. */
  readonly untouched: ReadonlySet<Family>;
}

function word(base: string): Spelling {
  return { isConst: false, base, stars: '' };
}

/** Each method gives nothing for a type that cannot be written at the site. */
export class Speller {
  /** Forward declarations that the text so far relies on. */
  readonly announcements: Edit[] = [];

  /** Variables in `unkinded` get their kind on first use, and are taken out. */
  constructor(
    private readonly vocabulary: Vocabulary,
    private readonly site: Pick<Site, 'scope' | 'token'>,
    private readonly unkinded: Set<Unknown>,
  ) {}

  private variable(term: Term): Spelling | undefined {
    const variable = unsolved(term);
    const name = variable && this.vocabulary.names.of(this.site.scope.owner).get(variable);
    if (!variable || name === undefined) return undefined;
    return word(this.unkinded.delete(variable) ? withKind(name, variable) : `\`${name}`);
  }

  isVoid(term: Term): boolean {
    const variable = unsolved(term);
    return variable ? !this.vocabulary.names.of(this.site.scope.owner).has(variable) : valueOf(term) === opaque;
  }

  pointer(to: Term, toConst: boolean): Spelling | undefined {
    const variable = unsolved(to);
    if (variable && !this.isVoid(to) && kindOfVariable(variable) !== 'A') return this.variable(to);
    const pointee = this.pointee(to, toConst);
    return pointee && { ...pointee, stars: `${pointee.stars}${pointee.stars.endsWith('const') ? ' ' : ''}*` };
  }

  type(term: Term): Spelling | undefined {
    return this.pointee(term, false);
  }

  private pointee(term: Term, isConst: boolean): Spelling | undefined {
    const shape = valueOf(term);
    const spelling = this.isVoid(term) ? word('void') : shape ? this.shape(shape) : this.variable(term);
    if (!spelling || !(isConst || isConstant(term))) return spelling;
    return spelling.stars ? { ...spelling, stars: `${spelling.stars}const` } : { ...spelling, isConst: true };
  }

  arguments({ slots }: Family, args: readonly Term[]): string | undefined {
    const texts = slots.map((slot, index) => {
      const argument = args[index] ?? opaque;
      const isConst = valueOf(argument) === opaque && has(argument, Trait.constant);
      const spelling = kindOfVariable(slot) === 'A' ? this.pointee(argument, isConst) : this.pointer(argument, isConst);
      return spelling && textOfSpelling(spelling);
    });
    return texts.includes(undefined) ? undefined : texts.length > 0 ? `<${texts.join(', ')}>` : '';
  }

  private alias({ alias }: Shape): Spelling | undefined {
    const { round, visibility, untouched } = this.vocabulary;
    if (!alias || alias.typedef.type.isConst || !visibility.isDeclared(alias.typedef.token, this.site.token))
      return undefined;
    const family = round.types.familyOf(alias.typedef);
    const args = untouched.has(family) ? undefined : this.arguments(family, alias.args);
    return args === undefined ? undefined : word(alias.typedef.name + args);
  }

  private shape(shape: Shape): Spelling | undefined {
    if (shape.source?.isVolatile || shape.source?.isAtomic) return undefined;
    const named = this.alias(shape);
    if (named) return named;
    if (shape.kind === 'pointer') return this.pointer(shape.to, shape.toConst);
    if (shape.kind === 'record') return this.record(shape);
    const { source } = shape;
    if (shape.kind !== 'atom' || (source?.kind !== 'integer' && source?.kind !== 'float')) return undefined;
    const enumeration = source.kind === 'integer' ? source.enumeration : undefined;
    if (
      enumeration &&
      !(enumeration.tag && this.vocabulary.visibility.isDeclared(enumeration.token, this.site.token))
    ) {
      return undefined;
    }
    return word(printType({ ...unqualified(source), alias: undefined }));
  }

  private record({ record, args }: RecordTerm): Spelling | undefined {
    const { round, visibility } = this.vocabulary;
    const family = round.types.familyOf(record);
    const written = record.tag === undefined ? undefined : this.arguments(family, args);
    if (written === undefined) return undefined;
    const name = `${record.keyword} ${record.tag}`;
    if (!visibility.knowsTag(record, this.site.token)) {
      const place = visibility.placeToAnnounce(record, this.site.token);
      // A unit that never sees the body could not know the kinds of the parameters.
      if (!place || record.parameters.length > 0 || family.slots.length > 0) return undefined;
      if (!round.setting.context.editable(place.file)) return undefined;
      const lineEnd = lineEndNear(place.file.text, place.start);
      this.announcements.push(insertBefore(withLeadingComment(place), `${name};${lineEnd}`));
    }
    return word(name + written);
  }
}

export function withKind(name: string, variable: Unknown): string {
  const kind = kindOfVariable(variable);
  return kind === 'B' ? `\`${name}` : `\`${name}::${kind}`;
}
