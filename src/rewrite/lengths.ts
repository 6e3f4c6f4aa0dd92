// Writes the bounds of thin pointers, and the parameters that carry them.
import type { Bound, RefinementOf } from '../ir/refinements.js';
import { useSite } from '../source/spelling.js';
import type { Edit } from '../source/token.js';
import type { PointerSite } from '../types/type.js';
import { replace, textOf } from './edits.js';
import { across } from './layout.js';

/** A macro or an enum constant keeps its name, so that the bound follows it. */
export function boundText(bound: Bound): string {
  if (bound.kind === 'tag') return `{valueof(\`${bound.name})}`;
  const { constant, count } = bound;
  const text = constant && textOf(across(useSite(constant.first), useSite(constant.last)));
  return `{${text && /^[A-Za-z_]\w*$/.test(text) ? text : count}}`;
}

/** For the `[` of an array parameter. The bound takes the place of a `?`, and of a length that says the same. */
export function bracketEdit({ token, last }: PointerSite, bound: Bound, words: string): Edit {
  const inside = { file: token.file, start: token.end, end: last.start };
  const text = textOf(inside);
  const rest = text.replace(/^\s*\?/, '');
  const stays = rest.trim() !== '' && `{${rest.trim()}}` !== boundText(bound);
  return stays ? replace({ ...inside, end: inside.end - rest.length }, `@${words} `) : replace(inside, `@${words}`);
}

export function tagEdit({ parameter: { specifiers, type }, name }: RefinementOf<'length-tag'>): Edit {
  return replace(across(specifiers.first, specifiers.last), `${type.isConst ? 'const ' : ''}tag_t<\`${name}>`);
}
