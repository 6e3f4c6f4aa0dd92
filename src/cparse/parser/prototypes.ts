// Most of a system header is functions that the unit never names. They are found by their shape, once for each
// expansion of the header, and passed over.
import type { Preprocessed, SystemRun } from '../preprocess.js';
import type { Token } from '../../source/token.js';
import type { Keywords } from './keywords.js';

/** One function's declaration or definition, by offsets into its run. */
interface Prototype {
  readonly start: number;
  readonly end: number;
  /** Its name, and any tag that its result may declare. */
  readonly names: readonly string[];
}

interface HeaderIndex {
  readonly prototypes: readonly Prototype[];
  /** The names that the header's other declarations may need: those after `typeof`, `sizeof` or `=`. */
  readonly needed: readonly string[];
}

const indexes = new WeakMap<object, HeaderIndex>();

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
      const first = tokens[index + 1].text;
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
    else if (text === 'struct' || text === 'union' || text === 'enum') names.push(tokens[index + 1].text);
    else if (text === ',' || text === '=') plain = false;
    index++;
  }
  return { end: limit };
}

function indexOf(tokens: readonly Token[], run: SystemRun, keywords: Keywords): HeaderIndex {
  const prototypes: Prototype[] = [];
  const needed = new Set<string>();
  for (let start = run.start; start < run.end;) {
    const { end, names } = scan(tokens, start, run.end, keywords);
    if (names) prototypes.push({ start: start - run.start, end: end - run.start, names });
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

/** From the index of the first token of each stretch that need not be read, to the index after its last. */
export function unusedPrototypes({ tokens, systemRuns }: Preprocessed, keywords: Keywords): Map<number, number> {
  const used = new Set<string>();
  const note = (start: number, end: number): void => {
    for (let index = start; index < end; index++) if (tokens[index].kind === 'identifier') used.add(tokens[index].text);
  };
  let position = 0;
  for (const run of systemRuns) {
    if (!indexes.has(run.header)) indexes.set(run.header, indexOf(tokens, run, keywords));
    for (const name of indexes.get(run.header)!.needed) used.add(name);
    note(position, run.start);
    position = run.end;
  }
  if (systemRuns.length > 0) note(position, tokens.length);
  for (const name of used) if (name.startsWith('__builtin_')) used.add(name.slice('__builtin_'.length));

  const stretches = new Map<number, number>();
  for (const run of systemRuns) {
    let open = -1;
    for (const { start, end, names } of indexes.get(run.header)!.prototypes) {
      if (names.some((name) => used.has(name))) continue;
      if (stretches.get(open) !== run.start + start) open = run.start + start;
      stretches.set(open, run.start + end);
    }
  }
  return stretches;
}
