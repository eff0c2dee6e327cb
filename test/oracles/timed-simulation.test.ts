import { expect } from 'vitest';
import { PathSearch } from '../../server/src/delay/shared/path-search.js';
import { defectOf, TimedSimulator } from '../../server/src/delay/shared/timed-simulator.js';
import { pinName } from '../../server/src/netlist/source-map.js';
import { Verdict } from '../../server/src/sat/solver.js';
import { faultKindName } from '../../server/src/sim/faults.js';
import { seeded } from '../support/generated.mjs';
import { pinSlacks } from '../support/opensta.js';
import { allPatterns, caseOf, randomPatterns, timedCircuit } from '../support/timed-session.js';
import { IS_LONG, scratch, testWith } from '../support/tools.js';

const file = scratch();

testWith('corpus', 'iverilog').each([
  ['s298', false],
  ['c432', false],
  ['c432', true],
])('%s: every edge at every endpoint is where Icarus has it, with a defect (inertial: %s)', (name, isInertial) => {
  const design = timedCircuit(name, file);
  const { delay } = design.open();
  const random = seeded(3);
  const patterns = randomPatterns(delay, 120, random);
  const faults = patterns.map(() => delay.representatives[delay.timed[random(delay.timed.length)]]);
  const expected = design.replay(
    patterns.map((pattern, index) => caseOf(delay, pattern, faults[index], 0.3337)),
    { isInertial },
  );
  const simulator = new TimedSimulator(delay.circuit, { isInertial });
  const wrong = (size: number) =>
    delay.pairsOf(patterns).filter((pair, index) => {
      simulator.run(pair);
      const changed = simulator.inject(defectOf(faults[index], size));
      return delay.circuit.endpoints.some(({ node, name: endpoint }) => {
        const { times, values } = changed.get(node) ?? simulator.waveforms[node];
        const { initial, edges } = expected[index][endpoint];
        return (
          values[0] !== initial ||
          times.length !== edges.length ||
          times.some((time, at) => Math.abs(time * 1000 - edges[at]) > 0.1)
        );
      });
    }).length;
  expect(wrong(0.3337)).toBe(0);
  expect(wrong(0.3357)).toBeGreaterThan(0);
});

testWith('corpus', 'sta').each(['s1423', 'c432', ...(IS_LONG ? ['s5378', 's9234', 'c880'] : [])])(
  '%s: the longest path through every pin and edge is within 1 ps of OpenSTA, so the critical faults are the same',
  (name) => {
    const design = timedCircuit(name, file);
    const { delay } = design.open();
    const { head, tail } = new PathSearch(design.open({}, { criteria: ['active'] }).delay, 'active').longest;
    const errors = (period: number) => {
      const slacks = pinSlacks({ ...design, sdc: design.sdcFor(period) }, file);
      return Array.from(delay.session.faults.classOf).flatMap((group, fault) => {
        const pin = pinName(delay.circuit.design, fault >> 1);
        const slack = slacks.get(`${pin} ${faultKindName('transition', fault)}`);
        if (group < 0 || !pin.includes('/') || (slack === undefined && !delay.longest[group])) return [];
        const node = delay.circuit.nodeDrivenBy(fault >> 1) * 2 + (fault & 1);
        const lengths = [delay.longest[group], ...(node < 0 ? [] : [head[node] + tail[node]])];
        return lengths.map((length) => Math.abs(delay.period - length - slack));
      });
    };
    expect(errors(delay.period).filter((error) => !(error <= 0.001))).toEqual([]);
    expect(Math.min(...errors(delay.period + 0.003))).toBeGreaterThan(0.001);
  },
);

testWith('corpus').each(['c17', 's27'])(
  '%s: path search finds the paths that some vector pair sensitizes, and no other',
  (name) => {
    const { delay } = timedCircuit(name, file).open({ launch: 'enhanced' }, { criteria: ['single-path', 'active'] });
    const { circuit } = delay;
    const { start, items } = circuit.fanin;
    const found = { 'single-path': new Set<string>(), active: new Set<string>() };
    for (const { first, second } of delay.pairsOf(allPatterns(delay))) {
      const [before, after] = [circuit.evaluate(first), circuit.evaluate(second)];
      const steady = circuit.evaluate(first.map((value, source) => (value === second[source] ? value : 2)));
      for (const [criterion, sides] of Object.entries({ 'single-path': steady, active: after })) {
        const walk = (node: number, steps: number[]) => {
          if (before[node] === after[node]) return;
          if (node < circuit.sourceCount) found[criterion].add(steps.join());
          for (let edge = start[node]; edge < start[node + 1]; edge++) {
            const inputs = Uint8Array.from(items.subarray(start[node], start[node + 1]), (input) => sides[input]);
            const [low, high] = [0, 1].map((value) => circuit.gates[node].valueOf(inputs.with(edge - start[node], value)));
            if (low + high === 1) walk(items[edge], [edge * 4 + before[items[edge]] * 2 + before[node], ...steps]);
          }
        };
        for (const { node } of circuit.endpoints) walk(node, []);
      }
    }
    for (const criterion of ['single-path', 'active'] as const) {
      const search = new PathSearch(delay, criterion);
      const ours = new Set<string>();
      for (const fault of delay.representatives) {
        let count = 0;
        const query = { least: 0, most: Infinity, prefer: 'longest', backtracks: 1e6 } as const;
        expect(search.search(fault, query, ({ steps }) => !ours.add(steps.join()) || !++count)).toBe('exhausted');
        expect(search.isTestable(fault)).toBe(count ? Verdict.satisfiable : Verdict.unsatisfiable);
      }
      expect([...ours].sort()).toEqual([...found[criterion]].sort());
      expect(ours.size).toBeGreaterThan(20);
    }
  },
);
