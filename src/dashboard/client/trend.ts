// Are we moving?
import { accessTally, leadingTally, pointerTally, type Tally } from '../../report/counts.js';
import { formatShare, percentage, plural } from '../../report/format.js';
import type { Totals } from '../../report/model.js';
import type { HistoryEntry } from '../data.js';
import { colour, createChart, tooltip } from './chart.js';
import { element, note, panel } from './dom.js';
import { share } from './progress.js';

interface Series {
  readonly name: string;
  readonly style: 'today' | 'patch';
  readonly dashed: boolean;
  /** By commit. Absent where the commit has nothing of the kind, or was recorded without that count. */
  readonly points: readonly ({ readonly part: number; readonly all: number } | undefined)[];
}

/** Pointers are drawn too as long as some commit has no count of accesses. */
function seriesOf(history: readonly HistoryEntry[]): Series[] {
  const pair = (noun: string, tallyOf: (totals: Totals) => Tally | undefined, dashed: boolean): Series[] => {
    const tallies = history.map(({ totals }) => tallyOf(totals));
    const points = (stage: 'before' | 'after'): Series['points'] =>
      tallies.map((tally) => (tally?.all ? { part: tally[stage], all: tally.all } : undefined));
    return [
      { name: `${noun} safe`, style: 'today', dashed, points: points('before') },
      { name: `${noun} with the patch`, style: 'patch', dashed, points: points('after') },
    ];
  };
  const measured = history.filter(({ totals }) => accessTally(totals)).length;
  return [
    ...(measured > 0 ? pair('Accesses', accessTally, false) : []),
    ...(measured < history.length ? pair('Pointers', pointerTally, measured > 0) : []),
  ];
}

function describe(history: readonly HistoryEntry[]): string {
  const measured = history.filter(({ totals }) => accessTally(totals));
  const told = measured.length > 0 ? measured : history;
  const [first, last] = [told[0], told[told.length - 1]].map(({ totals }) => leadingTally(totals));
  const safe = ({ before, all }: Tally): string => share(before, all);
  const movement =
    told.length === 1
      ? `One commit so far, with ${safe(last)} of its ${last.unit} safe.`
      : `From ${safe(first)} to ${safe(last)} of ${last.unit} safe, over ${plural(told.length, 'commit')} since ${told[0].date.slice(0, 10)}.`;
  const older = history.length - measured.length;
  return older === 0 ? movement : `${movement} Accesses were not measured for ${plural(older, 'commit')}.`;
}

export function createTrend(history: readonly HistoryEntry[]): { element: HTMLElement; draw(): void } {
  const heading = 'Are we moving?';
  if (history.length === 0) {
    const flags = element('code', {}, '--history FILE --backfill 20');
    return { element: panel('trend', heading, note('No history yet. Add ', flags, ' to see a trend.')), draw() {} };
  }
  const chart = createChart(describe(history));
  const series = seriesOf(history);
  function formatter([{ dataIndex }]: { dataIndex: number }[]): HTMLElement {
    const { commit, subject, date } = history[dataIndex];
    const shares = series.map(
      ({ name, points: { [dataIndex]: point } }) =>
        `${name}: ${point ? formatShare(point.part, point.all) : 'no count'}`,
    );
    return tooltip(subject, [`${commit.slice(0, 7)}, ${date.slice(0, 10)}`, ...shares]);
  }
  function draw(): void {
    const line = { lineStyle: { color: colour('line') } };
    chart.draw({
      grid: { left: 44, right: 32, top: series.length > 2 ? 56 : 36, bottom: 26 },
      legend: { top: 0, right: 0, textStyle: { color: colour('text') } },
      tooltip: { trigger: 'axis', formatter },
      xAxis: {
        type: 'category',
        boundaryGap: history.length === 1,
        data: history.map(({ commit }) => commit.slice(0, 7)),
        axisLine: line,
        axisLabel: { color: colour('muted') },
      },
      yAxis: {
        min: 0,
        max: 100,
        interval: 25,
        splitLine: line,
        axisLabel: { formatter: '{value}%', color: colour('muted') },
      },
      series: series.map(({ name, style, dashed, points }) => ({
        name,
        type: 'line',
        color: colour(style),
        symbol: 'circle',
        showSymbol: history.length <= 60,
        lineStyle: { type: dashed ? 'dashed' : 'solid' },
        areaStyle: style === 'today' && !dashed ? { opacity: 0.15 } : undefined,
        data: points.map((point) => (point ? percentage(point.part, point.all) : null)),
      })),
    });
  }
  return { element: panel('trend', heading, note(describe(history)), chart.element), draw };
}
