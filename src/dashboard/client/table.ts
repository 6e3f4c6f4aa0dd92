import { compareText, formatNumber, groupBy } from '../../report/format.js';
import type { Finding } from '../../report/model.js';
import { element, note, type Child } from './dom.js';
import { bar, share } from './progress.js';
import { directoryHref, fileHref, hrefOf } from './route.js';
import type { Entry } from './selection.js';

interface Row extends Entry {
  readonly findings: number;
}

interface Column {
  readonly key: string;
  readonly heading: string;
  /** Left out on a narrow screen. */
  readonly wide?: boolean;
  value(row: Row): number | string;
  cell?(row: Row): Child;
}

const columns: readonly Column[] = [
  {
    key: 'name',
    heading: 'Name',
    value: ({ name }) => name,
    cell: ({ name, path, isDirectory }) =>
      element('a', { href: isDirectory ? directoryHref(path) : fileHref(path) }, name),
  },
  {
    key: 'safe',
    heading: 'Safe with the patch',
    value: ({ totals }) => (totals.pointers === 0 ? 2 : totals.safePointers / totals.pointers),
    cell: ({ totals }) => element('div', { class: 'gauge' }, bar(totals), share(totals.safePointers, totals.pointers)),
  },
  { key: 'pointers', heading: 'Pointers', wide: true, value: ({ totals }) => totals.pointers },
  { key: 'person', heading: 'Needs a person', value: ({ totals }) => totals.pointers - totals.safePointers },
  { key: 'findings', heading: 'Findings', wide: true, value: ({ findings }) => findings },
  { key: 'changed', heading: 'Lines to change', wide: true, value: ({ totals }) => totals.changedLines },
  { key: 'unanalysed', heading: 'Lines not analysed', wide: true, value: ({ totals }) => totals.unanalysedLines },
];

const defaultSort = '-person';
const mostRows = 500;

export function fileTable(entries: readonly Entry[], findings: readonly Finding[], chosenSort: string): Child {
  if (entries.length === 0) return note('No file matches.');
  const sort = columns.some(({ key }) => key === chosenSort.replace(/^-/, '')) ? chosenSort : defaultSort;
  const descending = sort.startsWith('-');
  const sorted = columns.find(({ key }) => key === sort.replace(/^-/, '')) ?? columns[0];

  const byFile = groupBy(findings, ({ file }) => file);
  const rows = entries
    .map((entry) => ({
      ...entry,
      findings: entry.files.reduce((sum, { file }) => sum + (byFile.get(file)?.length ?? 0), 0),
    }))
    .sort((a, b) => {
      const [x, y] = [sorted.value(a), sorted.value(b)];
      const order = typeof x === 'number' && typeof y === 'number' ? x - y : compareText(String(x), String(y));
      return (descending ? -order : order) || compareText(a.name, b.name);
    });

  function heading(column: Column): HTMLElement {
    const nextDescends = column === sorted ? !descending : column.key !== 'name';
    const direction = column === sorted ? (descending ? 'descending' : 'ascending') : undefined;
    const href = hrefOf({ sort: (nextDescends ? '-' : '') + column.key });
    const link = element('a', { id: `sort-${column.key}`, href }, column.heading);
    return element('th', { scope: 'col', class: column.wide ? 'wide' : undefined, 'aria-sort': direction }, link);
  }
  const cell = (row: Row, column: Column): HTMLElement =>
    element(
      'td',
      { class: column.wide ? 'wide' : undefined },
      column.cell?.(row) ?? formatNumber(Number(column.value(row))),
    );

  return [
    element(
      'div',
      { class: 'scroller' },
      element(
        'table',
        { id: 'files' },
        element('thead', {}, element('tr', {}, columns.map(heading))),
        element(
          'tbody',
          {},
          rows.slice(0, mostRows).map((row) =>
            element(
              'tr',
              {},
              columns.map((column) => cell(row, column)),
            ),
          ),
        ),
      ),
    ),
    rows.length > mostRows && note(`The first ${mostRows} of ${formatNumber(rows.length)}. Search to see the others.`),
  ];
}
