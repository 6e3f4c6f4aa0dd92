// Are we moving?
import { formatShare, percentage, plural } from '../../report/format.js';
import type { HistoryEntry } from '../data.js';
import { colour, createChart, tooltip } from './chart.js';
import { element, note, panel } from './dom.js';

const series = [
  { name: 'Safe in the tree', key: 'safePointersBefore', style: 'today' },
  { name: 'Safe with the patch', key: 'safePointers', style: 'patch' },
] as const;

function describe(history: readonly HistoryEntry[]): string {
  const [first, last] = [history[0], history[history.length - 1]];
  const safe = ({ totals }: HistoryEntry): string => formatShare(totals.safePointersBefore, totals.pointers);
  if (history.length === 1) return `One commit so far, with ${safe(last)} of its pointers safe.`;
  return `From ${safe(first)} to ${safe(last)} of pointers safe, over ${plural(history.length, 'commit')} since ${first.date.slice(0, 10)}.`;
}

export function createTrend(history: readonly HistoryEntry[]): { element: HTMLElement; draw(): void } {
  const heading = 'Are we moving?';
  if (history.length === 0) {
    const flags = element('code', {}, '--history FILE --backfill 20');
    return { element: panel('trend', heading, note('No history yet. Add ', flags, ' to see a trend.')), draw() {} };
  }
  const chart = createChart(describe(history));
  function formatter([{ dataIndex }]: { dataIndex: number }[]): HTMLElement {
    const { commit, subject, date, totals } = history[dataIndex];
    const shares = series.map(({ name, key }) => `${name}: ${formatShare(totals[key], totals.pointers)}`);
    return tooltip(subject, [`${commit.slice(0, 7)}, ${date.slice(0, 10)}`, ...shares]);
  }
  function draw(): void {
    const line = { lineStyle: { color: colour('line') } };
    chart.draw({
      grid: { left: 44, right: 32, top: 36, bottom: 26 },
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
      series: series.map(({ name, key, style }) => ({
        name,
        type: 'line',
        color: colour(style),
        symbol: 'circle',
        showSymbol: history.length <= 60,
        areaStyle: style === 'today' ? { opacity: 0.15 } : undefined,
        data: history.map(({ totals }) => percentage(totals[key], totals.pointers)),
      })),
    });
  }
  return { element: panel('trend', heading, note(describe(history)), chart.element), draw };
}
