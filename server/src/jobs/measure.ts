import { indices, sizeOf } from '../base/groups.js';
import { grouped, percent } from '../base/text.js';
import { csvLine } from '../formats/csv.js';
import { locationOf } from '../formats/source.js';
import type { Design } from '../netlist/design.js';
import { netName, nodePlace, scopeOfBit, scopePrefix } from '../netlist/source-map.js';
import { hardestNets } from '../testability/hardness.js';
import { measureRandomTestability } from '../testability/random-testability.js';
import { measureScoap } from '../testability/scoap.js';
import { assumptions, headline, isScanAssumed, scanAssumption, summarize } from './design-summary.js';
import { defineJob } from './job.js';
import { option } from './options.js';
import { report } from './report.js';

const COLUMNS = ['name', 'cc0', 'cc1', 'co', 'sc0', 'sc1', 'so', 'c1', 'b0', 'b1'] as const;

export const measure = defineJob({
  id: 'measure',
  title: 'Measure testability',
  purpose: 'Testability',
  summary: 'SCOAP and STAFAN for every net, and the nets that are hardest to test',
  options: { vectors: option.integer(1, 1e6, 1000, 'random vectors for STAFAN') },
  outputs: { '.csv': 'the measures of every net' },
  run({ analysis, seed, monitor }, { vectors }) {
    const model = analysis.whole();
    const { design } = model;
    const scoap = measureScoap(model, monitor);
    const random = measureRandomTestability(model, { vectors, seed }, monitor);
    const cost = (value: number): number | null => (value === Infinity ? null : value);
    const share = (value: number): number => Number(value.toPrecision(4));
    const measuresOf = (name: string, net: number): Record<(typeof COLUMNS)[number], string | number | null> => ({
      name,
      cc0: cost(scoap.combinational.control[net * 2]),
      cc1: cost(scoap.combinational.control[net * 2 + 1]),
      co: cost(scoap.combinational.observe[net]),
      sc0: cost(scoap.sequential.control[net * 2]),
      sc1: cost(scoap.sequential.control[net * 2 + 1]),
      so: cost(scoap.sequential.observe[net]),
      c1: share(random.c1[net]),
      b0: share(random.b0[net]),
      b1: share(random.b1[net]),
    });
    const nets = namedNets(design).map(([name, net]) => measuresOf(name, net));
    const rows = hardestNets(model, scoap, 50).map((net) => {
      const { name, cc0, cc1, co, c1 } = measuresOf(netName(design, net), net);
      return {
        cells: [name, cc0, cc1, co, c1].map((cell) => cell ?? '∞'),
        location: locationOf(nodePlace(design, net)),
      };
    });
    const notes = [...assumptions(analysis), ...scanAssumption(model)];
    const estimate = { vectors, faultCoverage: random.coverage, collapsedFaultCoverage: random.collapsedCoverage };
    return {
      data: { nets, hardest: rows.map(({ cells }) => cells[0]), estimate, assumedFullScan: isScanAssumed(model), notes },
      *write() {
        yield csvLine(COLUMNS);
        for (const net of nets) yield csvLine(COLUMNS.map((column) => net[column] ?? 'impossible'));
      },
      report: report({
        title: `Testability of ${design.scopes[0].template.name}`,
        subtitle: headline(summarize(model)),
        figures: [
          {
            label: `Estimated fault coverage of ${grouped(vectors)} random patterns`,
            value: percent(random.coverage),
            isHeadline: true,
          },
        ],
        tables: [{ title: 'Hardest nets to test, by SCOAP', columns: ['Net', 'CC0', 'CC1', 'CO', 'Share of 1s'], rows }],
        notes,
      }),
    };
  },
});

/** Each net that has a pin, under every name that it has in the highest module it appears in. */
function namedNets(design: Design): [string, number][] {
  return design.scopes.flatMap((scope) => {
    const prefix = scopePrefix(scope);
    return indices(scope.template.bitCount).flatMap((bit): [string, number][] => {
      const net = design.bitNet[scope.firstBit + bit];
      const isListed =
        sizeOf(design.drivers, net) + sizeOf(design.loads, net) > 0 && scopeOfBit(design, design.netBit[net]) === scope;
      const name = isListed ? scope.template.bitName(bit) : undefined;
      return name === undefined ? [] : [[prefix + name, net]];
    });
  });
}
