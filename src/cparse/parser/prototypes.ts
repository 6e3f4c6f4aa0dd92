// Most of a system header is functions that the unit never names. They are found by their shape, once for each
// expansion of the header, and passed over.
import type { Preprocessed } from '../preprocess.js';
import type { Stretch } from '../shared-headers.js';
import type { Token } from '../../source/token.js';
import type { Keywords } from './keywords.js';

/** One function's declaration or definition, by offsets into its stretch. */
interface Prototype {
  readonly start: number;
  readonly end: number;
  readonly name: string;
  /** Its name and the compiler's for it, and any tag that its result may declare. */
  readonly names: readonly string[];
}

interface HeaderIndex {
  readonly prototypes: readonly Prototype[];
  /** The names that the header's other declarations may need: those after `typeof`, `sizeof` or `=`. */
  readonly needed: readonly string[];
}

const indexes = new WeakMap<Stretch, HeaderIndex>();

function pastGroup(tokens: readonly Token[], start: number, limit: number): number {
  let index = start;
  for (let depth = 0; index < limit;) {
    const { text, kind } = tokens[index++];
    if (kind !== 'punctuator') continue;
    if (text === '(' || text === '{' || text === '[') depth++;
    else if ((text === ')' || text === '}' || text === ']') && --depth === 0) break;
  }
  return index;
}

/** Finds the end of the declaration at `start`. It has `names` if it is of one plain function. */
function scan(
  tokens: readonly Token[],
  start: number,
  limit: number,
  keywords: Keywords,
): { end: number; names?: string[] } {
  const names: string[] = [];
  let plain = true;
  let stored = false;
  let named = false;
  for (let index = start; index < limit;) {
    const { text, kind } = tokens[index];
    if (text === ';' || kind === 'pragma')
      return { end: index + 1, names: plain && named && text === ';' ? names : undefined };
    if (text === '(' || text === '{' || text === '[') {
      const before = tokens[Math.max(index - 1, start)];
      const first = tokens.at(index + 1)?.text;
      index = pastGroup(tokens, index, limit);
      if (text === '{' && named) return { end: index, names: plain ? names : undefined };
      const keyword = keywords.get(before.text);
      if (text === '(' && (keyword === '__attribute__' || keyword === 'asm')) continue;
      if (text === '(' && stored && !named && !keyword && before.kind === 'identifier' && first !== '*') {
        named = true;
        names.push(before.text);
      } else plain = false;
      continue;
    }
    if (text === 'extern' || text === 'static') stored = true;
    else if (text === 'struct' || text === 'union' || text === 'enum') names.push(tokens.at(index + 1)?.text ?? '');
    else if (text === ',' || text === '=') plain = false;
    index++;
  }
  return { end: limit };
}

function indexOf(tokens: readonly Token[], keywords: Keywords): HeaderIndex {
  const prototypes: Prototype[] = [];
  const needed = new Set<string>();
  for (let start = 0; start < tokens.length;) {
    const { end, names } = scan(tokens, start, tokens.length, keywords);
    if (names)
      prototypes.push({
        start,
        end,
        name: names[names.length - 1],
        names: [...names, ...names.map((name) => `__builtin_${name}`)],
      });
    let evaluates = false;
    // A function's body is never read.
    for (let index = start; index < end && !(names && tokens[index].text === '{'); index++) {
      const { text, kind } = tokens[index];
      evaluates ||= text === '=' || text === 'sizeof' || (kind === 'identifier' && text.includes('typeof'));
      if (evaluates && kind === 'identifier') needed.add(text);
    }
    start = end;
  }
  return { prototypes, needed: [...needed] };
}

/** The functions that the tokens of system headers declare, of which the tree has only those that the unit names. */
export function functionNames(tokens: readonly Token[], keywords: Keywords): string[] {
  return indexOf(tokens, keywords).prototypes.map(({ name }) => name);
}

/** From the index of the first token of each range that need not be read, to the index after its last. */
export function unusedPrototypes({ tokens, runs }: Preprocessed, keywords: Keywords): Map<number, number> {
  const systemRuns = runs.filter(({ stretch }) => stretch.file.system);
  const used = new Set<string>();
  const note = (start: number, end: number): void => {
    for (let index = start; index < end; index++) if (tokens[index].kind === 'identifier') used.add(tokens[index].text);
  };
  let position = 0;
  for (const run of systemRuns) {
    if (!indexes.has(run.stretch)) indexes.set(run.stretch, indexOf(run.stretch.tokens, keywords));
    for (const name of indexes.get(run.stretch)!.needed) used.add(name);
    note(position, run.start);
    position = run.start + run.stretch.tokens.length;
  }
  if (systemRuns.length > 0) note(position, tokens.length);

  const unused = new Map<number, number>();
  for (const run of systemRuns) {
    let open = -1;
    for (const { start, end, names } of indexes.get(run.stretch)!.prototypes) {
      if (names.some((name) => used.has(name))) continue;
      if (unused.get(open) !== run.start + start) open = run.start + start;
      unused.set(open, run.start + end);
    }
  }
  return unused;
}
