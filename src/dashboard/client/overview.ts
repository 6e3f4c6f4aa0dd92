import { compareText, familyOf, formatNumber, plural } from '../../report/format.js';
import { sumFiles } from '../../report/counts.js';
import type { PageData } from '../data.js';
import { element, fill, note, panel } from './dom.js';
import { findingLists } from './findings.js';
import { bar, cards } from './progress.js';
import { amend, fileHref, hrefOf, type Route } from './route.js';
import { commonDirectory, fileFilters, select } from './selection.js';
import { fileTable } from './table.js';
import { createTreemap } from './treemap.js';
import { createTrend } from './trend.js';

const nextFilesShown = 10;

function menu(
  field: 'show' | 'family',
  label: string,
  choices: readonly (readonly [string, string])[],
): HTMLSelectElement {
  const options = choices.map(([value, text]) => element('option', { value }, text));
  const made = element('select', { id: field, 'aria-label': label }, options);
  made.addEventListener('change', () => amend({ [field]: made.value }));
  return made;
}

/** The four questions. Controls and charts are made once, and `draw` fills in what the route selects. */
export function createOverview({ report, history }: PageData): { element: HTMLElement; draw(route: Route): void } {
  const families = [...new Set(report.findings.map(({ code }) => familyOf(code)))].sort(compareText);
  const show = menu(
    'show',
    'Files to show',
    [...fileFilters].map(([value, { label }]) => [value, label]),
  );
  const family = menu('family', 'Findings to show', [
    ['', 'All findings'],
    ...families.map((name) => [name, name] as const),
  ]);
  const [progress, table, findings] = [element('div'), element('div'), element('div')];
  const status = element('span', { class: 'note', role: 'status' });
  const trend = createTrend(history);
  const treemap = createTreemap();
  const next = report.nextFiles.slice(0, nextFilesShown);

  function draw(route: Route): void {
    const selection = select(report, route);
    const { files, filtered } = selection;
    const within = select(report, { ...route, q: '', show: '', family: '' }).files;
    const totals = route.dir === '' ? report.totals : sumFiles(within);
    const dir = within.length > 0 ? commonDirectory(within) : route.dir;

    const size = `${plural(totals.pointers, 'pointer')} and ${plural(totals.functions, 'function')} in ${plural(totals.files, 'file')}`;
    fill(
      progress,
      note(`${size}. The patch changes ${formatNumber(totals.changedLines)} of ${plural(totals.lines, 'line')}.`),
      bar(totals),
      cards(totals, true),
    );
    show.value = fileFilters.has(route.show) ? route.show : '';
    family.value = route.family;
    const clear = element('a', { href: hrefOf({ q: '', show: '', family: '' }) }, 'Clear');
    fill(
      status,
      filtered && [
        `${plural(files.length, 'file')} and ${plural(selection.findings.length, 'finding')} match. `,
        clear,
      ],
    );
    fill(table, fileTable(dir, selection, route));
    fill(
      findings,
      findingLists(selection.findings, filtered),
      next.length > 0 && [
        element('h3', {}, 'Files to port next'),
        element(
          'ol',
          {},
          next.map((file) => element('li', {}, element('a', { href: fileHref(file) }, file))),
        ),
      ],
    );
    // A search should show its results, not push them below the fold.
    whole.classList.toggle('searching', route.q !== '');
    if (route.q === '') trend.draw();
    treemap.draw(dir, route.q === '' ? files : []);
  }

  const whole = element(
    'div',
    { id: 'overview', class: history.length > 0 ? 'with-trend' : undefined },
    panel('progress', 'How far are we?', progress),
    trend.element,
    panel(
      'rest',
      'Where is the rest?',
      element('div', { class: 'filters' }, show, family, status),
      treemap.element,
      table,
    ),
    panel('next', 'What next?', findings),
  );
  return { element: whole, draw };
}
