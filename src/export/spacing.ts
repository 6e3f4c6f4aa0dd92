// White space around removed text. An edit cannot see its neighbours, so it leaves a mark, and the marks are resolved
// in the finished text. Source has one character per byte, so characters above U+00FF are free to serve.

/** Stands where text was removed. */
export const gap = '\u0100';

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

/** Whether the file mostly writes `T * p`, which an annotation after the star makes look like `T *p`. */
function spacesStars(text: string): boolean {
  const count = (pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  return count(/\b(?:char|void|struct \w+) \*+ [a-z_]/gi) > count(/\b(?:char|void|struct \w+) \*+[a-z_]/gi);
}

export function tidy(marked: string): string {
  const spaced = spacesStars(marked);
  const text = outdent(marked).replace(emptiedLine, '');
  return text.replace(gaps, (whole: string, before: string, after: string, at: number) => {
    const [left, next] = [text.slice(Math.max(0, at - 16), at), text[at + whole.length] ?? '\n'];
    if (/(?:^|\n)$/.test(left)) return before;
    if (/[,;)\]\r\n]/.test(next)) return before === '' && after !== ' ' ? after : '';
    if (before !== '') return before;
    if (/[[(]$/.test(left)) return '';
    if (after === '') return /\w$/.test(left) && /\w/.test(next) ? ' ' : '';
    const starLeadsName = /[^\w*\u0100][*\u0100]*\*$/.test(left) && /[\w*(]/.test(next);
    return starLeadsName && after === ' ' && !spaced ? '' : after;
  });
}
