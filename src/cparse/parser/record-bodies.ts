// Finds where a unit defines each struct and union, from its tokens alone. It may miss a definition or take a local
// one, which costs only some sharing.
import type { Token } from '../../source/token.js';
import type { Preprocessed } from '../preprocess.js';
import type { Stretch } from '../shared-headers.js';

type Body = readonly [tag: string, keyword: Token];

const known = new WeakMap<Stretch, readonly Body[]>();

/** What may stand between a tag and its `{`: the dialect's parameters. */
const IN_BINDERS = /^(?:[<>,:]|`.*|[A-Z]{1,2})$/;

const IN_ATTRIBUTE: ReadonlySet<string> = new Set(['__attribute__', '__attribute', '(']);

function scan(tokens: readonly Token[], start: number, end: number): Body[] {
  const bodies: Body[] = [];
  for (let index = start; index < end - 2; index++) {
    const keyword = tokens[index];
    if (keyword.text !== 'struct' && keyword.text !== 'union') continue;
    let tag = index + 1;
    for (let depth = 0; tag < end - 2 && (depth > 0 || IN_ATTRIBUTE.has(tokens[tag].text)); tag++) {
      depth += Number(tokens[tag].text === '(') - Number(tokens[tag].text === ')');
    }
    let after = tag + 1;
    if (tokens[after].text === '<') while (after < end - 1 && IN_BINDERS.test(tokens[after].text)) after++;
    if (tokens[after].text === '{') bodies.push([tokens[tag].text, keyword]);
    index = tag;
  }
  return bodies;
}

/** For each tag, the `struct` or `union` keyword of its first definition. */
export function recordBodies({ tokens, runs }: Preprocessed): Map<string, Token> {
  const lists: (readonly Body[])[] = [];
  let position = 0;
  for (const { start, stretch } of runs) {
    const bodies = known.get(stretch) ?? scan(stretch.tokens, 0, stretch.tokens.length);
    known.set(stretch, bodies);
    lists.push(scan(tokens, position, start), bodies);
    position = start + stretch.tokens.length;
  }
  return new Map([...lists, scan(tokens, position, tokens.length)].flat().reverse());
}
