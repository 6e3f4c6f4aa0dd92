// Spells the solution at each `*`.
import { annotationWords } from '../cparse/parser/keywords.js';
import { spellings } from '../cparse/spelling.js';
import type { Edit } from '../cparse/token.js';
import type { PointerSite } from '../types/type.js';
import { insertAfter, insertBefore, replace } from './edits.js';

export interface StarAnnotation {
  /** Absent when the spelling stays. */
  readonly form: 'raw' | 'fat' | 'not-null' | undefined;
  readonly zeroterm: boolean;
  readonly region: string | undefined;
}

const symbols = { raw: '*', fat: '?', 'not-null': '@' } as const;

export function annotateStar({ token }: PointerSite, { form, zeroterm, region }: StarAnnotation): Edit[] {
  const words = form === 'raw' ? '@raw' : `${zeroterm ? '@zeroterm' : ''}${region ? `\`${region}` : ''}`;
  if (!form && !words) return [];
  const after = token.file.text.slice(token.end, token.end + 16);
  if (token.text === '[') {
    const text = (form === 'fat' ? '?' : '') + words;
    return [insertAfter(token, after.startsWith(']') ? text : `${text} `)];
  }
  // A parameter of function type has no star until it is given one.
  if (token.kind === 'identifier') return words ? [insertBefore(token, `(*${words} `), insertAfter(token, ')')] : [];
  if (!['*', '@', '?'].includes(token.text)) return [];

  const symbol = form ? symbols[form] : token.text;
  const readsAsAnnotation = symbol === '@' && annotationWords.has(/^\w*/.exec(after)![0]);
  const readsAsTrigraph = symbol === '?' && /[*?]/.test(token.file.text[token.start - 1]) && /^[=/'()!<>-]/.test(after);
  const gap = words ? /^[\w*@?(`{]/.test(after) : readsAsAnnotation || readsAsTrigraph;
  return [replace(token, symbol + words + (gap ? ' ' : ''))];
}

/** Makes the type at the start of the star's declaration `const`. */
export function addConst({ specifiers, token }: PointerSite): Edit[] {
  const span = spellings(specifiers.typeToken!, token).find(
    ({ file, end }) => file === token.file && end === token.end,
  );
  return span ? [insertBefore(span, 'const ')] : [];
}
