import { grouped, nanoseconds, plural } from '../../../server/src/base/text.js';
import type { Profile } from '../../../server/src/results/snapshot.js';
import { renderChart } from './chart.js';
import { actions, button, element, failure, having, notesOf, present, section } from './dom.js';
import { askProfile, editor } from './host.js';
import type { Navigation } from './view.js';

/** The histograms of the design as it stands. */
export function renderMeasures(lambda: number, navigation: Navigation): HTMLElement {
  const holder = element('div', '', having(element('p', 'empty muted', 'Measuring the design…'), { role: 'status' }));
  askProfile().then(
    ({ hardness, slack, scanCurve, notes }) => {
      const testability = renderChart({
        title: 'Nets by effort to test',
        xLabel: 'SCOAP cost, as a power of two',
        yLabel: '',
        x: [...hardness.counts.keys()],
        y: hardness.counts,
        isBars: true,
      });
      if (hardness.impossible)
        testability.append(
          element('p', 'muted small', `And ${plural(hardness.impossible, 'net')} that cannot be set or cannot be seen.`),
        );
      const scan =
        scanCurve &&
        renderChart({
          title: 'Coverage by scanned flip-flops',
          xLabel: 'More flip-flops scanned',
          yLabel: '%',
          x: [...scanCurve.coverage.keys()],
          y: scanCurve.coverage,
        });
      scan?.append(
        element(
          'p',
          'muted small',
          `The best of ${plural(scanCurve?.candidates ?? 0, 'candidate')} first. An estimate for random patterns, by ${scanCurve?.basis}.`,
        ),
      );
      const parts = [
        slack
          ? renderSlack(slack, lambda, navigation)
          : section('Transition faults by slack', element('p', '', 'No path is timed.')),
        testability,
        scan ?? section('Coverage by scanned flip-flops', element('p', '', 'No flip-flop is left to scan.')),
      ];
      holder.replaceChildren(
        ...present([element('h1', 'unseen', 'Measures'), element('div', 'columns', ...parts), notesOf(notes)]),
      );
    },
    (error: unknown) => holder.replaceChildren(failure(error)),
  );
  return holder;
}

function renderSlack(
  { counts, period, basis, worstPath }: NonNullable<Profile['slack']>,
  lambda: number,
  navigation: Navigation,
): HTMLElement {
  const slider = having(element('input', ''), { type: 'range', min: 0, max: 1, step: 0.01, id: 'lambda', value: lambda });
  const [label, result, chart] = [
    having(element('label', ''), { for: 'lambda' }),
    having(element('p', ''), { role: 'status' }),
    element('div', ''),
  ];
  const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);
  const update = (): void => {
    const limit = Math.round(slider.valueAsNumber * 100);
    const [y, rest] = [true, false].map((isCritical) => counts.map((count, bin) => (bin < limit === isCritical ? count : 0)));
    label.textContent = `Lambda ${slider.valueAsNumber.toFixed(2)}`;
    result.textContent = `${grouped(sum(y))} of ${plural(sum(counts), 'fault')} are critical. The period is ${nanoseconds(period)} (${basis}).`;
    const title = 'Transition faults by slack';
    chart.replaceChildren(
      renderChart({
        title,
        xLabel: 'Slack, % of the period',
        yLabel: '',
        x: [...counts.keys()],
        y: rest,
        label: 'others',
        more: [{ label: 'critical', y }],
        isBars: true,
      }),
    );
  };
  slider.addEventListener('input', update);
  slider.addEventListener('change', () => editor?.postMessage({ type: 'lambda', value: slider.valueAsNumber }));
  update();
  return element(
    'div',
    '',
    chart,
    element('div', 'slider', label, slider),
    result,
    actions(button('Show the worst path', 'secondary', () => navigation.showSchematic({ places: worstPath }))),
  );
}
