import { grouped, percent, plural } from '../../../server/src/base/text.js';
import { CLASS_CODES, CLASS_NAMES, type Cause, type RunFigures } from '../../../server/src/results/snapshot.js';
import { renderChart } from './chart.js';
import { actions, button, element, having, link, meter, notesOf, section, type Child } from './dom.js';
import { editor } from './host.js';
import { figureList } from './report.js';
import type { Navigation, Run } from './view.js';

const FIRST_CAUSES = 5;

export function renderOverview(run: Run, runs: Run[], navigation: Navigation, canSave: boolean): Child[] {
  const { previous, classes, curve } = run;
  const total = classes.reduce((sum, count) => sum + count);
  const figure = (label: string, key: keyof Omit<RunFigures, 'time'>, isBetter: number): HTMLElement => {
    const isShare = key.endsWith('Coverage');
    const change = previous ? run[key] - previous[key] : 0;
    const size = isShare ? Math.abs(change).toFixed(2) : grouped(Math.abs(change));
    const delta =
      Number(size.replaceAll(',', '')) > 0 &&
      element('dd', `change ${change * isBetter > 0 ? 'better' : 'worse'}`, `${change > 0 ? '+' : '−'}${size}`);
    return element(
      'div',
      '',
      element('dt', '', label),
      element('dd', 'value', isShare ? percent(run[key]) : grouped(run[key])),
      delta,
    );
  };
  const isSame = previous && (['testCoverage', 'patterns', 'testerCycles'] as const).every((key) => previous[key] === run[key]);
  const when = (time: number | undefined): string =>
    new Date(time ?? 0).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
  const classRows = CLASS_CODES.flatMap((code, index) =>
    classes[index]
      ? element(
          'li',
          '',
          element('span', `swatch ${code}`),
          button(`${code} ${CLASS_NAMES[code]}`, 'link', () => navigation.showFaults({ classes: code })),
          element('span', 'number', grouped(classes[index])),
        )
      : [],
  );
  const others = runs
    .filter((other) => other !== run)
    .map((other) => ({
      label: `${other.faultModel === 'stuck' ? 'Stuck-at' : 'Transition'} test coverage${other.isStale ? ' (stale)' : ''}`,
      value: percent(other.testCoverage),
    }));
  return [
    element('p', 'muted', run.subtitle),
    element(
      'dl',
      'headline',
      figure('Test coverage', 'testCoverage', 1),
      figure('Fault coverage', 'faultCoverage', 1),
      figure('Patterns', 'patterns', -1),
      figure('Tester cycles', 'testerCycles', -1),
    ),
    previous &&
      element('p', 'muted small', `${isSame ? 'No change since' : 'Changes are since'} the run of ${when(previous.time)}.`),
    figureList('figures', others),
    canSave && actions(button('Save…', '', { type: 'save' })),
    element(
      'div',
      'columns',
      renderCauses(run, navigation),
      element(
        'div',
        '',
        section(
          'Fault classes',
          meter(CLASS_CODES.map((code, index) => [code, classes[index] / total])),
          element('ul', 'classes', ...classRows),
        ),
        curve.patterns.length > 1 &&
          renderChart({
            title: 'Test coverage by pattern',
            xLabel: 'Patterns',
            yLabel: '%',
            x: curve.patterns,
            y: curve.percent,
          }),
      ),
    ),
    notesOf(run.notes),
  ];
}

function renderCauses({ causes, causeCount }: Run, navigation: Navigation): HTMLElement {
  const points = (value: number): string => (value < 0.005 ? 'under 0.01' : value.toFixed(2));
  const itemOf = ({ title, faults, points: cost, recoverable, location, remedy }: Cause, cause: number): HTMLElement =>
    element(
      'li',
      '',
      link(title, location),
      meter([['AU', cost / causes[0].points]]),
      element(
        'div',
        'muted small',
        `Costs ${points(cost)} points: `,
        having(
          button(plural(faults, 'fault'), 'link', () => navigation.showFaults({ cause, label: title })),
          { title: 'Show them' },
        ),
      ),
      remedy &&
        element(
          'div',
          'remedy',
          editor ? button(remedy.title, 'secondary', { type: 'remedy', remedy }) : `Remedy: ${remedy.title.toLowerCase()}`,
          recoverable !== undefined && element('span', 'muted small', `about +${points(recoverable)} points`),
        ),
    );
  const list = element('ol', 'causes', ...causes.slice(0, FIRST_CAUSES).map(itemOf));
  const more = button(`Show ${plural(causes.length - FIRST_CAUSES, 'more cause')}`, 'secondary', () => {
    list.replaceChildren(...causes.map(itemOf));
    more.replaceWith(
      causeCount > causes.length ? element('p', 'muted', `And ${plural(causeCount - causes.length, 'smaller cause')}.`) : '',
    );
    list.children[FIRST_CAUSES].querySelector('button')?.focus();
  });
  if (!causes.length)
    return section('Lost coverage, by cause', element('p', '', 'Nothing is lost: every fault that can be detected is.'));
  return section('Lost coverage, by cause', list, causes.length > FIRST_CAUSES && actions(more));
}
