import { grouped, percent, plural } from '../base/text.js';
import { InputError, locationOf } from '../formats/source.js';
import { findNet } from '../netlist/lookup.js';
import { netName, nodePlace, stateName } from '../netlist/source-map.js';
import { insertScan } from '../scan/insert.js';
import { addTestPoint } from '../testability/add-test-point.js';
import { proposeTestPoints, type TestPoint } from '../testability/test-points.js';
import { assumptions, scanAssumption } from './design-summary.js';
import { defineJob, type JobContext, type JobResult } from './job.js';
import { option } from './options.js';
import { report } from './report.js';
import { NETLIST_OUTPUTS, Revision } from './revision.js';

/** A proposal by the name of its net, so that it outlasts edits to the netlist. */
export interface NamedTestPoint {
  net: string;
  kind: 'observe' | 'control-0' | 'control-1';
  gain: number;
}

export const testPoints = defineJob({
  id: 'test-points',
  title: 'Propose test points',
  purpose: 'Testability',
  summary: 'propose control and observe points that raise random-pattern coverage',
  options: {
    count: option.integer(1, 1000, 20, 'the most test points'),
    vectors: option.integer(1, 1e6, 10_000, 'the random patterns that the gain is estimated for'),
    observe: option.list('add an observe point on this net, in place of proposals'),
  },
  outputs: NETLIST_OUTPUTS,
  edits: true,
  run(context, { count, vectors, observe }) {
    if (observe.length) return observed(context, observe);
    const { analysis, seed, monitor } = context;
    const model = analysis.whole();
    const { design } = model;
    const { points, coverage } = proposeTestPoints(model, { count, vectors, seed }, monitor);
    const named = points.map(({ net, forces, gain }): NamedTestPoint => ({
      net: netName(design, net),
      kind: forces === undefined ? 'observe' : `control-${forces}`,
      gain,
    }));
    const after = points.reduce((sum, { gain }) => sum + gain, coverage);
    const locations = points.map(({ net }) => locationOf(nodePlace(design, net)));
    const revision = new Revision(context);
    if (context.wanted.length) addTestPoints(revision, named);
    const notes = [
      ...assumptions(analysis),
      ...scanAssumption(model),
      'Gains are estimates, from simulating the present faults with random patterns.',
    ];
    return {
      change: revision.change(),
      data: {
        points: named.map((point, index) => ({ ...point, ...locations[index] })),
        vectors,
        coverageBefore: coverage,
        coverageAfter: after,
        edits: revision.editCount,
        notes,
      },
      report: report({
        title: `Test points for ${design.scopes[0].template.name}`,
        subtitle: `${plural(points.length, 'point')}, for ${grouped(vectors)} random patterns`,
        figures: [
          { label: 'Fault coverage now', value: percent(coverage), isHeadline: true },
          { label: 'Estimated with the points', value: percent(after), isHeadline: true },
        ],
        tables: [
          {
            title: 'Best first',
            columns: ['Net', 'Kind', 'Gain (points)'],
            rows: named.map(({ net, kind, gain }, index) => ({
              cells: [net, kind, Number(gain.toFixed(2))],
              location: locations[index],
            })),
          },
        ],
        notes,
      }),
    };
  },
});

function observed(context: JobContext, nets: string[]): JobResult {
  const revision = new Revision(context);
  const points = nets.map((net): NamedTestPoint => ({ net, kind: 'observe', gain: 0 }));
  addTestPoints(revision, points);
  const title = `Test points for ${revision.analysis.whole().design.scopes[0].template.name}`;
  return {
    change: revision.change(),
    data: { points: points.map(({ net, kind }) => ({ net, kind })), edits: revision.editCount },
    report: report({ title, subtitle: `${plural(nets.length, 'observe point')}, ${plural(revision.editCount, 'edit')}` }),
  };
}

/** In a design that has chains, the new flip-flops join them. */
export function addTestPoints(revision: Revision, points: NamedTestPoint[]): void {
  const { design: before } = revision.analysis.whole();
  const old = new Set(
    revision.analysis
      .whole()
      .flipFlops()
      .map((state) => stateName(before, state)),
  );
  // Two points may share a gate or a pin, so observe points, which move nothing, go in a step of their own.
  for (const isObserve of [true, false]) {
    revision.apply((logic) => {
      for (const { net: name, kind } of points.filter((point) => (point.kind === 'observe') === isObserve)) {
        const point: Omit<TestPoint, 'gain'> = {
          net: findNet(logic.model.design, name),
          forces: isObserve ? undefined : kind === 'control-1' ? 1 : 0,
        };
        if (point.net < 0) throw new InputError(`There is no net ${name}`);
        addTestPoint(logic, point);
      }
    });
  }
  const model = revision.analysis.whole();
  const only = new Set(model.flipFlops().filter((state) => !old.has(stateName(model.design, state))));
  if (model.scan.hasScan) revision.apply((logic) => insertScan(logic, { only }));
}
