import { compareText, familyOf, formatNumber, plural } from '../../report/format.js';
import { countOf, leadingTally, sumFiles } from '../../report/counts.js';
import type { PageData } from '../data.js';
import { element, fill, note, panel } from './dom.js';
import { findingLists, growthList } from './findings.js';
import { bar, cards } from './progress.js';
import { amend, fileHref, hrefOf, type Route } from './route.js';
import { commonDirectory, fileFilters, select } from './selection.js';
import { nextSteps } from './steps.js';
import { fileTable } from './table.js';
import { createTreemap } from './treemap.js';
import { createTrend } from './trend.js';

const nextFilesShown = 5;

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

/** The next step, and the four questions. Controls and charts are made once, and `draw` fills in what the route selects. */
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
  const [step, progress, table, findings] = [element('div'), element('div'), element('div'), element('div')];
  const status = element('span', { class: 'note', role: 'status' });
  const trend = createTrend(history);
  const treemap = createTreemap(leadingTally(report.totals).unit);

  function draw(route: Route): void {
    const selection = select(report, route);
    const { files, filtered } = selection;
    const { files: within, findings: found } = select(report, { ...route, q: '', show: '', family: '' });
    const totals = route.dir === '' ? report.totals : sumFiles(within);
    const dir = within.length > 0 ? commonDirectory(within) : route.dir;

    fill(step, nextSteps(report, totals, within, found));
    const { unit, all } = leadingTally(totals);
    const basis =
      unit === 'accesses'
        ? `Shares are of ${countOf(all, unit)} to memory. There are`
        : 'The release that wrote this report did not measure memory accesses. Shares are of';
    const size = `${plural(totals.pointers, 'pointer')} and ${plural(totals.functions, 'function')} in ${plural(totals.files, 'file')}`;
    fill(
      progress,
      note(
        `${basis} ${size}. The patch changes ${formatNumber(totals.changedLines)} of ${plural(totals.lines, 'line')}.`,
      ),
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
    const next = report.nextFiles.filter((file) => route.dir === '' || file.startsWith(`${route.dir}/`));
    fill(table, fileTable(dir, selection, route));
    fill(
      findings,
      next.length > 0 &&
        !filtered && [
          element('h3', {}, `Files to port next (${formatNumber(next.length)})`),
          element(
            'ol',
            { id: 'next-files' },
            next
              .slice(0, nextFilesShown)
              .map((file) => element('li', {}, element('a', { href: fileHref(file) }, file))),
          ),
        ],
      findingLists(selection.findings, report.findings, filtered),
      growthList((report.grownStructs ?? []).filter(({ file }) => files.some((shown) => shown.file === file))),
    );
    // A search should show its results, not push them below the fold.
    whole.classList.toggle('searching', route.q !== '');
    if (route.q === '') trend.draw();
    treemap.draw(dir, route.q === '' ? files : []);
  }

  const whole = element(
    'div',
    { id: 'overview', class: history.length > 0 ? 'with-trend' : undefined },
    panel('step', 'The step that gains most', step),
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
