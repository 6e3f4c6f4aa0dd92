// Where is the rest? Each file's area is its memory accesses, and its colour is the share that needs a person.
import { countOf, leadingTally, type Unit } from '../../report/counts.js';
import { formatShare, printable } from '../../report/format.js';
import type { FileReport } from '../../report/model.js';
import { colour, createChart, tooltip } from './chart.js';
import { element, note } from './dom.js';
import { split } from './progress.js';
import { directoryHref, fileHref, go } from './route.js';
import { entriesOf, type Entry } from './selection.js';

const depthShown = 2;

/** Each step holds the unsafe shares up to its limit. */
const steps = [
  { limit: 0, label: 'none' },
  { limit: 0.1, label: '10%' },
  { limit: 0.25, label: '25%' },
  { limit: 0.5, label: '50%' },
  { limit: 0.75, label: '75%' },
  { limit: 1, label: '100%' },
];

interface Tile {
  /** Absent on the root that ECharts adds. */
  readonly href?: string;
  readonly heading: string;
  readonly facts: readonly string[];
}

function tiles(entries: readonly Entry[], depth: number): (Tile & Record<string, unknown>)[] {
  return entries
    .filter(({ totals }) => leadingTally(totals).all > 0)
    .map(({ name, path, isDirectory, files, totals }) => {
      const tally = leadingTally(totals);
      const { today, patch, person } = split(tally);
      const step = steps.findIndex(({ limit }) => person <= limit * tally.all);
      const children = isDirectory && depth < depthShown ? tiles(entriesOf(path, files), depth + 1) : undefined;
      return {
        name: printable(name),
        value: tally.all,
        href: isDirectory ? directoryHref(path) : fileHref(path),
        heading: path,
        facts: [
          `${countOf(today, tally.unit)} safe today`,
          `${patch} more with the patch`,
          `${person} left for a person (${formatShare(person, tally.all)})`,
        ],
        children,
        ...(children
          ? { upperLabel: { show: true }, itemStyle: { borderColor: colour('line'), borderWidth: 2 } }
          : {
              itemStyle: { color: colour(`heat-${step}`), borderWidth: 1 },
              label: { color: colour(step < 4 ? 'text' : 'on-heat') },
            }),
      };
    });
}

export function createTreemap(unit: Unit): {
  element: HTMLElement;
  draw(dir: string, files: readonly FileReport[]): void;
} {
  const description = `Files, sized by ${unit} and coloured by the share left for a person. The table has the figures.`;
  const chart = createChart<Tile>(description, ({ href }) => href && go(href));
  const key = steps.map(({ label }, step) => element('span', { class: `key heat-${step}` }, label));
  const whole = element(
    'div',
    { id: 'treemap' },
    chart.element,
    note(`Area is ${unit}. Left for a person, up to: `, element('span', { class: 'keys' }, key)),
  );

  function draw(dir: string, files: readonly FileReport[]): void {
    const data = tiles(entriesOf(dir, files), 1);
    whole.hidden = data.length === 0;
    if (whole.hidden) return;
    chart.draw({
      tooltip: { formatter: ({ data }: { data: Tile }) => (data.href ? tooltip(data.heading, data.facts) : '') },
      series: {
        type: 'treemap',
        data,
        left: 0,
        right: 0,
        top: 0,
        bottom: 0,
        roam: false,
        nodeClick: false,
        breadcrumb: { show: false },
        label: { fontSize: 12, padding: 2 },
        // A name cut to a letter or two is only noise.
        labelLayout: ({ rect }: { rect: { width: number; height: number } }) =>
          rect.width < 46 || rect.height < 16 ? { fontSize: 0 } : {},
        upperLabel: { height: 22, color: colour('text'), fontWeight: 600 },
        itemStyle: { borderColor: colour('panel') },
        levels: [{ itemStyle: { gapWidth: 2 } }],
      },
    });
  }
  return { element: whole, draw };
}
