// White space around removed text. An edit cannot see its neighbours, so it leaves a mark, and the marks are resolved
// in the finished text. Source has one character per byte, so characters above U+00FF are free to serve.

/** Stands where text was removed. */
export const gap = '\u0100';

/** Stands for the pointer that a type variable becomes. */
export const voidPointer = '\u0104';

/** The lines between this and `endOutdent` lose `indent`. */
export function startOutdent(indent: string): string {
  return `\u0101${indent}\u0102`;
}

export const endOutdent = '\u0103';

const innermostOutdent = /\u0101([ \t]*)\u0102([^\u0101\u0103]*)\u0103/g;
/** After a backslash, the line is the end of a macro and must stay. */
const emptiedLine = /(?<=^|^\xef\xbb\xbf|(?<!\\\r?)\n)[ \t]*\u0100[\u0100 \t]*(?:\r?\n|$)/g;
const gaps = /(?<![ \t])([ \t]*)\u0100(?:[ \t]*\u0100)*([ \t]*)/g;

function outdent(text: string): string {
  const once = text.replace(innermostOutdent, (_, indent: string, lines: string) =>
    lines.replace(new RegExp(`(?<!\\\\\\r?)\\n${indent}`, 'g'), '\n'),
  );
  return once === text ? text : outdent(once);
}

/** Whether the text has more of one style than of another. */
function prefers(text: string, style: RegExp, other: RegExp): boolean {
  return (text.match(style)?.length ?? 0) > (text.match(other)?.length ?? 0);
}

/** `T *@raw p` may have been `T *p` or `T * p`, so the file's other stars decide. Results often differ from the rest. */
function starStyles(text: string): { readonly spacesResults: boolean; readonly spacesOthers: boolean } {
  return {
    spacesResults: prefers(text, /\w +\*+ \w+ *\(/g, /\w +\*+\w+ *\(/g),
    spacesOthers: prefers(
      text,
      /\b(?:char|void|struct \w+) +\*+ \w+ *[,;)=]/g,
      /\b(?:char|void|struct \w+) +\*+\w+ *[,;)=]/g,
    ),
  };
}

export function tidy(marked: string): string {
  const { spacesResults, spacesOthers } = starStyles(marked);
  const hugsType = prefers(marked, /\b(?:char|void|int)\*/g, /\b(?:char|void|int) \*/g);
  const text = outdent(marked)
    .replace(emptiedLine, '')
    .replaceAll(voidPointer, (hugsType ? 'void*' : 'void *') + gap);
  return text.replace(gaps, (whole: string, before: string, after: string, at: number) => {
    const [left, next] = [text.slice(Math.max(0, at - 16), at), text[at + whole.length] ?? '\n'];
    if (/(?:^|\n)$/.test(left)) return before;
    if (/[,;)\]\r\n]/.test(next)) return before === '' && after !== ' ' ? after : '';
    if (before !== '') return next === '/' ? after : before;
    if (next === '*' && left.endsWith('*')) return '';
    if (/[[(]$/.test(left)) return '';
    if (after === '') return /\w$/.test(left) && /\w/.test(next) ? ' ' : '';
    const starLeadsName = /[^\w*\u0100][*\u0100]*\*$/.test(left) && /[\w*(]/.test(next);
    const spaced = /^\w+ *\(/.test(text.slice(at + whole.length, at + 100)) ? spacesResults : spacesOthers;
    return starLeadsName && after === ' ' && !spaced ? '' : after;
  });
}
