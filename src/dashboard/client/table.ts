import { leadingTally, type Tally } from '../../report/counts.js';
import { compareText, formatNumber } from '../../report/format.js';
import { groupBy } from '../../util/collections.js';
import { element, note, type Child } from './dom.js';
import { bar, share } from './progress.js';
import { directoryHref, fileHref, hrefOf, type Route } from './route.js';
import { entriesOf, fileEntry, type Entry, type Selection } from './selection.js';

interface Row extends Entry {
  readonly findings: number;
  readonly tally: Tally;
}

interface Column {
  readonly key: string;
  readonly heading: string;
  /** Left out on a narrow screen. */
  readonly wide?: boolean;
  value(row: Row): number | string;
  cell?(row: Row): Child;
}

const allColumns: readonly Column[] = [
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
    value: ({ tally }) => (tally.all === 0 ? 2 : tally.after / tally.all),
    cell: ({ totals, tally }) => element('div', { class: 'gauge' }, bar(totals), share(tally.after, tally.all)),
  },
  { key: 'accesses', heading: 'Accesses', wide: true, value: ({ totals }) => totals.accesses ?? 0 },
  { key: 'pointers', heading: 'Pointers', wide: true, value: ({ totals }) => totals.pointers },
  { key: 'person', heading: 'Needs a person', value: ({ tally }) => tally.all - tally.after },
  { key: 'findings', heading: 'Findings', wide: true, value: ({ findings }) => findings },
  { key: 'changed', heading: 'Lines to change', wide: true, value: ({ totals }) => totals.changedLines },
  { key: 'unanalysed', heading: 'Lines not analysed', wide: true, value: ({ totals }) => totals.unanalysedLines },
];

const defaultSort = '-person';
const filesAtFirst = 15;

function heading(column: Column, sorted: Column, descending: boolean): HTMLElement {
  const nextDescends = column === sorted ? !descending : column.key !== 'name';
  const direction = column === sorted ? (descending ? 'descending' : 'ascending') : undefined;
  const href = hrefOf({ sort: (nextDescends ? '-' : '') + column.key });
  const link = element('a', { id: `sort-${column.key}`, href }, column.heading);
  return element('th', { scope: 'col', class: column.wide ? 'wide' : undefined, 'aria-sort': direction }, link);
}

function tableRow(row: Row, columns: readonly Column[]): HTMLElement {
  const cells = columns.map((column) => {
    const content = column.cell?.(row) ?? formatNumber(Number(column.value(row)));
    return element('td', { class: column.wide ? 'wide' : undefined }, content);
  });
  return element('tr', { class: row.isDirectory ? 'directory' : undefined }, cells);
}

/** The directories in `dir`, then every file under it, so that any file is one click away. */
export function fileTable(dir: string, { files, findings, filtered }: Selection, route: Route): Child {
  if (files.length === 0) return note('No file matches.');
  const columns = allColumns.filter(({ key }) => key !== 'accesses' || files[0].accesses !== undefined);
  const columnOf = (sort: string): Column | undefined => columns.find(({ key }) => key === sort.replace(/^-/, ''));
  const sort = columnOf(route.sort) ? route.sort : defaultSort;
  const [sorted, descending] = [columnOf(sort) ?? columns[0], sort.startsWith('-')];

  const byFile = groupBy(findings, ({ file }) => file);
  const countFindings = (entry: Entry): number =>
    entry.files.reduce((sum, { file }) => sum + (byFile.get(file)?.length ?? 0), 0);
  const inOrder = (entries: readonly Entry[]): Row[] =>
    entries
      .map((entry) => ({ ...entry, findings: countFindings(entry), tally: leadingTally(entry.totals) }))
      .sort((a, b) => {
        const [x, y] = [sorted.value(a), sorted.value(b)];
        const order = typeof x === 'number' && typeof y === 'number' ? x - y : compareText(String(x), String(y));
        return (descending ? -order : order) || compareText(a.name, b.name);
      });
  const directories = filtered ? [] : inOrder(entriesOf(dir, files).filter(({ isDirectory }) => isDirectory));
  const fileRows = inOrder(files.map((file) => fileEntry(file, dir))).slice(0, route.all ? Infinity : filesAtFirst);

  const toggle = route.all ? 'Show fewer' : `Show all ${formatNumber(files.length)} files`;
  return [
    element(
      'table',
      { id: 'files' },
      element(
        'thead',
        {},
        element(
          'tr',
          {},
          columns.map((column) => heading(column, sorted, descending)),
        ),
      ),
      element(
        'tbody',
        {},
        [...directories, ...fileRows].map((row) => tableRow(row, columns)),
      ),
    ),
    files.length > filesAtFirst &&
      note(element('a', { id: 'all', href: hrefOf({ all: route.all ? '' : 'yes' }) }, toggle)),
  ];
}
