import uPlot from 'uplot';
import type { Chart } from '../../../server/src/jobs/report.js';
import { element, section } from './dom.js';

const HEIGHT = 160;
const COLOURS = ['blue', 'orange', 'green', 'purple', 'red', 'yellow'];
/** Lines differ by more than their colour. */
const DASHES = [[], [6, 3], [2, 3], [10, 3, 2, 3]];

/** A chart of lines or bars that follows the width of the panel and the colours of the theme. */
export function renderChart({ title, xLabel, yLabel, x, y, label = '', more = [], isBars }: Chart): HTMLElement {
  const lines = [{ label, y }, ...more];
  const holder = element('div', 'chart');
  holder.setAttribute('role', 'img');
  holder.setAttribute(
    'aria-label',
    isBars
      ? `${title}: bars by ${xLabel}`
      : `${title}: from ${y.at(0)?.toFixed(1)} to ${y.at(-1)?.toFixed(1)} ${yLabel} over ${x.at(-1)} ${xLabel.toLowerCase()}`,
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
  const step = x.length > 1 ? x[1] - x[0] : 1;
  const steps = (values: number[]): number[] | undefined =>
    values.every(Number.isInteger)
      ? [0, 1, 2, 3, 4, 5, 6, 7, 8].flatMap((power) => [1, 2, 5].map((each) => each * 10 ** power))
      : undefined;
  const unit = yLabel.length <= 2 ? yLabel : '';
  const tickOf = (tick: number): string =>
    (Math.abs(tick) >= 1e6 ? `${tick / 1e6}M` : Math.abs(tick) >= 1e4 ? `${tick / 1e3}k` : String(tick)) +
    (unit.length > 1 ? ` ${unit}` : unit);
  const options: uPlot.Options = {
    width: 200,
    height: HEIGHT,
    padding: [8, 10, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: false, ...(isBars && { range: [x[0] - step / 2, x[x.length - 1] + step / 2] as [number, number] }) },
      y: yLabel === '%' ? { range: [0, 100] } : isBars ? { range: (_, __, most) => [0, most || 1] } : {},
    },
    axes: [
      {
        ...axis,
        label: xLabel,
        size: 22,
        labelSize: 16,
        ...(steps(x) && { incrs: steps(x) }),
      },
      {
        ...axis,
        ...(isBars && steps(y) && { incrs: steps(y) }),
        ...(yLabel !== unit && { label: yLabel, labelSize: 16 }),
        size: unit.length > 1 ? 58 : 44,
        space: 24,
        values: (_, ticks) => ticks.map(tickOf),
      },
    ],
    series: [
      {},
      ...lines.map((_, index): uPlot.Series => {
        const stroke = themed(`--${COLOURS[index % COLOURS.length]}`);
        const shape = isBars
          ? { fill: stroke, width: 0, paths: uPlot.paths.bars?.({ size: [0.85] }) }
          : { width: 2, dash: DASHES[index % DASHES.length] };
        return { stroke, points: { show: false }, ...shape };
      }),
    ],
  };
  const plot = new uPlot(options, [x, ...lines.map((line) => line.y)], holder);
  const themeChanges = new MutationObserver(() => plot.redraw());
  const resizes = new ResizeObserver(() => {
    if (holder.isConnected) return plot.setSize({ width: holder.clientWidth, height: HEIGHT });
    themeChanges.disconnect();
    resizes.disconnect();
    plot.destroy();
  });
  themeChanges.observe(document.documentElement, { attributeFilter: ['style'] });
  resizes.observe(holder);
  const keys = lines.map((line, index) =>
    element(
      'li',
      '',
      element('span', `key ${COLOURS[index % COLOURS.length]} ${isBars ? 'bar' : `dash${index % DASHES.length}`}`),
      line.label,
    ),
  );
  return section(title, holder, more.length > 0 && element('ul', 'legend small', ...keys));
}
