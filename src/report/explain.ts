// The catalogue of codes, for `cyc-port explain` and for the manual.
import { groupBy } from '../util/collections.js';
import type { CodeEntry } from './codes/entry.js';
import { familyOf } from './format.js';
import { codeBlock, codeSpan, joinBlocks, prose, table } from './markup.js';
import { joinLines, painter, wrap, type TextOptions } from './terminal.js';

export function renderEntry(entry: CodeEntry, options: TextOptions = {}): string {
  const paint = painter(options);
  const example = (heading: string, text: string | undefined): string[] =>
    text === undefined
      ? []
      : [
          '',
          heading,
          ...text
            .trim()
            .split('\n')
            .map((line) => `    ${line}`.trimEnd()),
        ];
  return joinLines([
    paint('bold', `${entry.code}: ${entry.title}`),
    '',
    ...wrap('', entry.why),
    '',
    ...wrap('', entry.advice),
    ...example(paint('red', 'Wrong:'), entry.wrong),
    ...example(paint('green', 'Right:'), entry.right),
  ]);
}

export function renderEntryList(entries: readonly CodeEntry[]): string {
  const width = Math.max(...entries.map(({ code }) => code.length));
  return joinLines(entries.map(({ code, title }) => `${code.padEnd(width)}  ${title}`));
}

function entryBlocks({ code, title, why, advice, wrong, right }: CodeEntry): (string | undefined)[] {
  return [
    `### ${code}`,
    `**${prose(title.replace(/\.$/, ''))}.** ${prose(why)}`,
    prose(advice),
    wrong && `Wrong:\n\n${codeBlock('c', wrong.trim())}`,
    right && `Right:\n\n${codeBlock('c', right.trim())}`,
  ];
}

/** The text of docs/codes.md. */
export function renderCatalogue(entries: readonly CodeEntry[]): string {
  const link = (code: string): string => `[${codeSpan(code)}](#${code.replace('/', '')})`;
  return joinBlocks([
    '# Codes',
    'Every checker error and every finding has a code. `cyc-port explain CODE` prints its entry.\n' +
      '`npm run docs` writes this page from the entries under `src/report/codes`.',
    ...[...groupBy(entries, ({ code }) => familyOf(code))].flatMap(([family, members]) => [
      `## ${family}`,
      table(
        ['Code', 'Meaning'],
        'll',
        members.map(({ code, title }) => [link(code), prose(title)]),
      ),
      ...members.flatMap(entryBlocks),
    ]),
  ]);
}
