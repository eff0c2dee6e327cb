import uPlot from 'uplot';
import type { Chart } from '../../../server/src/jobs/report.js';
import { element } from './dom.js';

const HEIGHT = 150;

/** A line chart that follows the width of the panel and the colours of the theme. */
export function renderChart({ title, xLabel, yLabel, x, y }: Chart): HTMLElement {
  const holder = element('div', 'chart');
  holder.setAttribute('role', 'img');
  holder.setAttribute(
    'aria-label',
    `${title}: from ${y[0].toFixed(1)} to ${y[y.length - 1].toFixed(1)} ${yLabel} over ${x[x.length - 1]} ${xLabel.toLowerCase()}`,
  );
  const themed = (name: string) => (): string => getComputedStyle(holder).getPropertyValue(name);
  const font = `11px ${getComputedStyle(document.body).fontFamily}`;
  const axis = {
    stroke: themed('--muted'),
    grid: { stroke: themed('--rule'), width: 1 },
    ticks: { show: false },
    font,
    labelFont: font,
    gap: 2,
  };
  const options: uPlot.Options = {
    width: 200,
    height: HEIGHT,
    padding: [8, 10, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false }, y: yLabel === '%' ? { range: [0, 100] } : {} },
    axes: [
      {
        ...axis,
        label: xLabel,
        size: 22,
        labelSize: 16,
        incrs: [0, 1, 2, 3, 4, 5, 6, 7, 8].flatMap((power) => [1, 2, 5].map((step) => step * 10 ** power)),
      },
      { ...axis, size: 46, space: 24, values: (_, ticks) => ticks.map((tick) => `${tick}${yLabel}`) },
    ],
    series: [{}, { stroke: themed('--vscode-charts-blue'), width: 2, points: { show: false } }],
  };
  const plot = new uPlot(options, [x, y], holder);
  const themeChanges = new MutationObserver(() => plot.redraw());
  const resizes = new ResizeObserver(() => {
    if (holder.isConnected) return plot.setSize({ width: holder.clientWidth, height: HEIGHT });
    themeChanges.disconnect();
    resizes.disconnect();
    plot.destroy();
  });
  themeChanges.observe(document.documentElement, { attributeFilter: ['style'] });
  resizes.observe(holder);
  return element('section', '', element('h2', '', title), holder);
}
