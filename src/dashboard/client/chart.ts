// ECharts, with only the parts that the page draws.
import { LineChart, TreemapChart } from 'echarts/charts';
import { GridComponent, LegendPlainComponent, TooltipComponent } from 'echarts/components';
import { init, use, type ECharts, type EChartsCoreOption } from 'echarts/core';
import { LabelLayout } from 'echarts/features';
import { SVGRenderer } from 'echarts/renderers';
import { element } from './dom.js';

use([LineChart, TreemapChart, GridComponent, LegendPlainComponent, TooltipComponent, LabelLayout, SVGRenderer]);

/** A colour of the current theme. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

export interface Chart {
  readonly element: HTMLElement;
  /** The element must be showing, or the chart has no size. */
  draw(option: EChartsCoreOption): void;
}

export function createChart<Datum>(description: string, onClick?: (datum: Datum) => void): Chart {
  const host = element('div', { class: 'chart', role: 'img', 'aria-label': description });
  let chart: ECharts | undefined;
  new ResizeObserver(() => host.clientWidth > 0 && chart?.resize()).observe(host);
  return {
    element: host,
    draw(option) {
      if (!chart) {
        chart = init(host, undefined, { renderer: 'svg' });
        chart.on('click', ({ data }) => {
          if (data) onClick?.(data as Datum);
        });
      }
      const textStyle = { color: colour('text'), fontFamily: getComputedStyle(host).fontFamily };
      const tooltip = { confine: true, backgroundColor: colour('panel'), borderColor: colour('line'), textStyle };
      chart.resize();
      chart.setOption(
        { animation: false, textStyle, ...option, tooltip: { ...tooltip, ...(option.tooltip as object) } },
        true,
      );
    },
  };
}

/** ECharts would take a string as HTML, so tooltips are elements. */
export function tooltip(heading: string, lines: readonly string[]): HTMLElement {
  return element(
    'div',
    { class: 'tooltip' },
    element('strong', {}, heading),
    lines.map((line) => element('div', {}, line)),
  );
}
