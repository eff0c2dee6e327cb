import { grouped, nanoseconds, plural, rounded } from '../base/text.js';
import { csvLine } from '../formats/csv.js';
import { locationOf } from '../formats/source.js';
import { pinName, pinPlace } from '../netlist/source-map.js';
import { faultKindName } from '../sim/faults.js';
import type { EndSlacks } from '../timing/slacks.js';
import type { Timing } from '../timing/timing.js';
import { defineJob } from './job.js';
import { report, type Chart, type Row } from './report.js';
import { lambdaOption, timingData, timingOf, timingOptions, timingWarnings } from './timing-inputs.js';

const MOST_ROWS = 1000;

export const timing = defineJob({
  id: 'timing',
  title: 'Analyse timing',
  purpose: 'Timing and small delays',
  summary: 'static timing, and the faults that are timing-critical',
  options: { ...timingOptions, lambda: lambdaOption },
  outputs: { '.csv': 'the slack of every transition fault' },
  run(context, { lambda, ...options }) {
    const timed = timingOf(context, options);
    const { design, setup, hold, constraints, annotation, notes } = timed;
    const faults = timed.timedFaults();
    const critical = faults.filter((fault) => timed.isCritical(fault, lambda));
    const [ends, holds] = [setup, hold].map(byEndpoint);
    const holdSlacks = new Map(holds.map(({ vertex, slack }) => [vertex >> 1, slack]));
    const worst = ends.at(0);
    const path = worst && setup.pathThrough(worst.vertex);
    const row = (vertex: number, ...cells: Row['cells']): Row => ({
      cells: [pinName(design, vertex >> 1), ...cells],
      location: locationOf(pinPlace(design, vertex >> 1)),
    });
    const shown = (slack: number | undefined): string => (slack === undefined ? 'no timed path' : nanoseconds(slack));
    const diagnostics = timingWarnings(timed);
    return {
      data: {
        worstSlack: worst?.slack ?? null,
        worstHoldSlack: holds.at(0)?.slack ?? null,
        criticalFaults: critical.length,
        timedFaults: faults.length,
        lambda,
        ...timingData(timed),
        leastPeriod: timed.leastPeriod,
        clocks: constraints.clocks.map(({ name, period }) => ({ name, period })),
        annotation: annotation && { ...annotation, warnings: undefined },
        worstPath:
          path?.steps.map(({ vertex, time }) => ({ pin: pinName(design, vertex >> 1), edge: edgeName(vertex), time })) ?? [],
        endpoints: ends.map(({ vertex, slack, kind }) => ({
          pin: pinName(design, vertex >> 1),
          kind,
          slack,
          holdSlack: holdSlacks.get(vertex >> 1) ?? null,
        })),
        diagnostics,
        notes,
      },
      *write() {
        yield csvLine(['pin', 'fault', 'slack', 'arrival', 'critical']);
        for (const fault of faults) {
          const times = [setup.slack[fault], setup.arrival[fault]].map((time) => rounded(time, 6));
          yield csvLine([
            pinName(design, fault >> 1),
            faultKindName('transition', fault),
            ...times,
            Number(timed.isCritical(fault, lambda)),
          ]);
        }
      },
      report: report({
        title: `Timing of ${design.scopes[0].template.name}`,
        subtitle: `${timed.basis}; ${constraints.clocks.map(({ name, period }) => `${name} ${nanoseconds(period)}`).join(', ')}`,
        figures: [
          { label: 'Worst slack', value: shown(worst?.slack), isHeadline: true },
          {
            label: `Critical faults (lambda ${lambda})`,
            value: `${grouped(critical.length)} of ${grouped(faults.length)}`,
            isHeadline: true,
          },
          { label: 'Shortest period', value: nanoseconds(timed.leastPeriod) },
          { label: 'Worst hold slack', value: shown(holds.at(0)?.slack) },
          {
            label: 'Late endpoints',
            value: `${grouped(ends.filter(({ slack }) => slack < -1e-9).length)} of ${plural(ends.length, 'endpoint')}`,
          },
        ],
        charts: [slackChart(timed, faults)],
        tables: [
          {
            title: 'Worst path',
            columns: ['Pin', 'Cell', 'Edge', 'Arrival, ns'],
            rows: (path?.steps ?? [])
              .filter(
                ({ vertex }, index, all) => design.definitionOf(vertex >> 1).direction === 'output' || index === all.length - 1,
              )
              .slice(0, MOST_ROWS)
              .map(({ vertex, time }) => row(vertex, design.typeOfPin(vertex >> 1).name, edgeName(vertex), rounded(time))),
          },
          {
            title: 'Endpoints',
            columns: ['Pin', 'Check', 'Slack, ns'],
            rows: ends.slice(0, MOST_ROWS).map(({ vertex, slack, kind }) => row(vertex, kind, rounded(slack))),
            total: ends.length,
          },
        ],
        diagnostics,
        notes,
      }),
    };
  },
});

function slackChart({ setup }: Timing, faults: Int32Array): Chart {
  const y = new Array<number>(20).fill(0);
  for (const fault of faults) y[Math.max(0, Math.min(19, Math.floor((20 * setup.slack[fault]) / setup.window[fault]) || 0))]++;
  return {
    title: 'Transition faults by slack',
    xLabel: 'Slack, % of the period',
    yLabel: '',
    x: y.map((_, bin) => bin * 5),
    y,
    isBars: true,
  };
}

export function edgeName(vertex: number): string {
  return vertex & 1 ? 'fall' : 'rise';
}

/** The worse edge of each endpoint, worst first. */
function byEndpoint({ endSlack }: EndSlacks): { vertex: number; slack: number; kind: string }[] {
  const seen = new Set<number>();
  return [...endSlack]
    .map(([vertex, { slack, end }]) => ({ vertex, slack, kind: end.kind }))
    .sort((a, b) => a.slack - b.slack || a.vertex - b.vertex)
    .filter(({ vertex }) => !seen.has(vertex >> 1) && seen.add(vertex >> 1));
}
