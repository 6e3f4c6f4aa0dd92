// Whether a type from one file can be written at a place in another.
import type { Token } from '../source/token.js';
import type { Program } from '../types/program.js';
import { sameShape } from '../types/query.js';
import { forEachTerm } from '../types/substitute.js';
import type { TranslationUnit } from '../types/tree.js';
import type { Type } from '../types/type.js';

interface Positions {
  /** By file, then by offset: the same header has other tokens in each unit. */
  readonly spelled: Map<Token['file'], Map<number, number>>;
  /** The first mention of each tag, and of each word in a system header. */
  readonly tags: Map<string, number>;
  readonly systemWords: Map<string, number>;
}

const known = new WeakMap<TranslationUnit, Positions>();

function positionsIn(unit: TranslationUnit): Positions {
  let positions = known.get(unit);
  if (positions) return positions;
  known.set(unit, (positions = { spelled: new Map(), tags: new Map(), systemWords: new Map() }));
  const { spelled, tags, systemWords } = positions;
  const first = <Key>(map: Map<Key, number>, key: Key, index: number): unknown => map.has(key) || map.set(key, index);
  unit.tokens.forEach(({ file, start, text }, index) => {
    if (!spelled.has(file)) spelled.set(file, new Map());
    first(spelled.get(file)!, start, index);
    if (file.system) first(systemWords, text, index);
    if (/^(struct|union|enum)$/.test(unit.tokens[index - 1]?.text)) first(tags, text, index);
  });
  return positions;
}

/** Whether every name in the type is declared before `token`, and means the same there. */
export function visibleAt(program: Program, unit: TranslationUnit, token: Token, type: Type): boolean {
  const { spelled, tags, systemWords } = positionsIn(unit);
  const indexOf = ({ file, start }: Token): number | undefined => spelled.get(file)?.get(start);
  const earlier = (index: number | undefined): boolean => (index ?? Infinity) < (indexOf(token) ?? 0);
  let visible = true;
  forEachTerm(type, (term) => {
    const alias = 'alias' in term ? term.alias?.typedef : undefined;
    if (alias?.token.file.system) visible &&= earlier(systemWords.get(alias.name));
    else if (alias) {
      const twin = unit.typedefs.find(({ name }) => name === alias.name);
      visible &&=
        twin !== undefined && earlier(indexOf(twin.token)) && sameShape(twin.type, alias.type, program.canonical);
    } else if (term.kind === 'record') visible &&= earlier(tags.get(term.record.tag ?? ''));
    else if (term.kind === 'integer' && term.enumeration) visible &&= earlier(tags.get(term.enumeration.tag ?? ''));
    return !alias;
  });
  return visible;
}
