import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { TimedSimulator } from '../../server/src/delay/shared/timed-simulator.js';
import { defectsAt, defectSites } from '../../server/src/delay/waveform/coverage.js';
import { integralOf, observe, OBSERVERS } from '../../server/src/delay/waveform/observers.js';
import { waveform } from '../../server/src/jobs/delay/waveform.js';
import { fixesOf } from '../../server/src/jobs/fix.js';
import { resolveOptions } from '../../server/src/jobs/options.js';
import { Revision } from '../../server/src/jobs/revision.js';
import { pinName } from '../../server/src/netlist/source-map.js';
import { contextOf, findingsOf, runJob } from '../../server/src/testing/fixture.js';
import { corpusSubject } from '../support/architecture.js';
import { netlistOf, provesEqual } from '../support/equivalence.js';
import { seeded } from '../support/generated.mjs';
import { compile } from '../support/icarus.js';
import { openSta } from '../support/opensta.js';
import { benchText, caseOf, randomPatterns, timedCircuit } from '../support/timed-session.js';
import { finalValue, sampled, type Trace } from '../support/timed.js';
import { IS_LONG, ROOT, scratch, testWith } from '../support/tools.js';
import { isEquivalent } from '../support/yosys.js';

const file = scratch();
const ID = 'waveform';
const example = readFileSync(`${ROOT}/examples/checksum.v`, 'utf8');
const given = { liberty: readFileSync(`${ROOT}/examples/tiny.lib`, 'utf8') };
const namesOf = (mask: number) => OBSERVERS.filter((_, bit) => (mask >> bit) & 1);

test('a rise that is late within the slack is seen by the integral alone', () => {
  const rising = (time: number) => ({ times: [time], values: [0, 1] });
  const observation = { period: 7, checking: 7, integrating: 7, resolution: 10 };
  expect([4, 5.5].map((time) => integralOf(rising(time), 0, 7))).toEqual([3, 1.5]);
  expect(namesOf(observe(rising(4), rising(5.5), observation))).toEqual(['integral', 'weightedIntegral']);
  expect(observe(rising(4), rising(4.5), observation)).toBe(0);
  const pulse = (from: number) => ({ times: [from, from + 2], values: [0, 1, 0] });
  expect(namesOf(observe(pulse(1), pulse(3), observation))).toEqual(['weightedIntegral']);
  expect(namesOf(observe(pulse(1), pulse(8), observation))).toEqual(['stability', 'edgeCount', 'integral', 'weightedIntegral']);
});

/** The observers again, on Icarus's edges in ps. */
function verdictsOf(good: Trace, faulty: Trace, period: number) {
  const area = ({ initial, edges }: Trace, primitive: (time: number) => number) =>
    edges
      .filter((edge) => edge < period)
      .reduce(
        (sum, edge, index) => sum + ((initial + index) % 2 ? -1 : 1) * (primitive(period) - primitive(edge)),
        initial * primitive(period),
      );
  const differs = (primitive: (time: number) => number) =>
    Math.abs(area(good, primitive) - area(faulty, primitive)) >= primitive(period) / 20;
  const before = ({ edges }: Trace) => edges.filter((edge) => edge <= period + 0.01).length;
  const verdicts = {
    sampling: sampled(faulty, period) !== finalValue(good),
    stability: faulty.edges.some((edge) => edge > period + 0.01 && edge <= 2 * period),
    finalValue: sampled(faulty, period) !== sampled(faulty, 2 * period),
    edgeCount: before(faulty) !== before(good),
    integral: differs((time) => time),
    weightedIntegral: differs((time) => (time * time) / 2),
  };
  return OBSERVERS.filter((name) => verdicts[name]);
}

testWith('corpus', 'iverilog').each(IS_LONG ? ['c432', 'c499', 'c880'] : ['c432'])(
  '%s: every edge and every verdict agrees with Icarus',
  (name) => {
    const [pairCount, pairsEach] = IS_LONG ? [200, 20] : [40, 2];
    const design = timedCircuit(name, file);
    const { delay } = design.open({}, { margin: 1.0013 });
    const { circuit, period } = delay;
    const patterns = randomPatterns(delay, pairCount, seeded(2));
    const defects = defectSites(circuit, 1)
      .slice(0, 100)
      .map((node, index) => defectsAt(circuit, node, { edges: 'both', step: 0.14713, steps: 5 }).at(index % 3 ? 4 : -1));
    const cases = [
      ...patterns.map((_, pair) => ({ pair, defect: undefined })),
      ...defects.flatMap((defect, index) =>
        Array.from({ length: pairsEach }, (_, step) => ({ pair: (index * pairsEach + step) % pairCount, defect })),
      ),
    ];
    const traces = design.replay(
      cases.map(({ pair, defect }) => ({
        ...caseOf(delay, patterns[pair]),
        defect: defect && { pin: pinName(circuit.design, defect.pin), rise: defect.rise * 1000, fall: defect.fall * 1000 },
      })),
    );
    const simulator = new TimedSimulator(circuit);
    const pairs = delay.pairsOf(patterns);
    const observation = { period, checking: period, integrating: period, resolution: 20 };
    const seen = new Set<string>();
    const disagreeing = (error: number) =>
      cases.filter(({ pair, defect }, index) => {
        simulator.run(pairs[pair]);
        const changed = defect && simulator.inject({ ...defect, rise: defect.rise + error });
        return circuit.endpoints.some(({ node, name: endpoint }) => {
          const ours = changed?.get(node) ?? simulator.waveforms[node];
          const theirs = traces[index][endpoint];
          const verdicts = namesOf(observe(simulator.waveforms[node], ours, observation));
          for (const verdict of verdicts) seen.add(verdict);
          return (
            ours.values[0] !== theirs.initial ||
            ours.times.length !== theirs.edges.length ||
            ours.times.some((time, at) => Math.abs(time * 1000 - theirs.edges[at]) > 1) ||
            verdicts.join() !== verdictsOf(traces[pair][endpoint], theirs, period * 1000).join()
          );
        });
      }).length;
    expect(disagreeing(0)).toBe(0);
    expect(seen.size).toBeGreaterThanOrEqual(IS_LONG ? OBSERVERS.length : 3);
    expect(disagreeing(0.003)).toBeGreaterThan(0);
  },
);

testWith('corpus')('c432: integration finds what sampling misses, and stability contains sampling', async () => {
  const run = (seed: number, options = {}) =>
    waveform.run({ ...contextOf(benchText('c432')), seed }, resolveOptions(waveform.options, { period: 17, ...options }));
  const results = await Promise.all((IS_LONG ? [1, 2, 3, 4, 5] : [1]).map((seed) => run(seed)));
  const coverages = results.map(({ data }) => data.faultCoverage as Record<string, number>);
  expect(results[0].data).toMatchObject({ faults: 800, pairs: 200, flawCoverage: { sampling: 0, stability: 0 } });
  for (const { integral, sampling } of coverages) expect([integral >= 99, sampling < integral]).toEqual([true, true]);
  for (const line of [...results[0].write('.csv')].slice(1)) {
    const [sampling, stability] = line.split(',').slice(4);
    if (sampling) expect(parseInt(stability)).toBeLessThanOrEqual(Number(sampling));
  }
  if (!IS_LONG) return;
  // One set of 200 pairs can be two points off, so the range is for the mean.
  const mean = coverages.reduce((sum, { sampling }) => sum + sampling / coverages.length, 0);
  expect([mean >= 65, mean <= 77]).toEqual([true, true]);
  expect(((await run(1, { resolution: 10 })).data.faultCoverage as Record<string, number>).integral).toBeGreaterThanOrEqual(95);
});

testWith('corpus')('the published counts of gates and paths, and the edge density of c6288', async () => {
  const counts = { c432: 120, c499: 162, c880: 294, c1355: 474, c1908: 441, c2670: 676, c3540: 956, c5315: 1413, c7552: 2102 };
  for (const [name, count] of Object.entries(counts).slice(0, IS_LONG ? undefined : 3))
    expect((await runJob(ID, benchText(name), { pairs: 1, sites: 1 })).data.multiInputGates).toBe(count);
  const { data } = await runJob(ID, benchText('c6288'), { pairs: IS_LONG ? 200 : 30, sites: 1, steps: 1 });
  expect(data.multiInputGates).toBe(2384);
  expect([data.paths, data.deepestPaths].map((count) => Number(count).toPrecision(3))).toEqual(['9.89e+19', '6.44e+10']);
  expect([data.edgeDensity >= 28, data.edgeDensity <= 36]).toEqual([true, true]);
});

test('tied arrivals are hinted at on request, and endpoints get a hover', async () => {
  const bench =
    'INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(z)\nx = NAND(a, b, c)\ny = NOR(a, b)\nw = NOT(y)\nv = NOT(x)\nu = XOR(w, v)\nz = AND(u, a)\n';
  expect((await runJob(ID, bench)).report.diagnostics).toEqual([]);
  const { report, annotations } = await runJob(ID, bench, { tied: true });
  expect(report.diagnostics.map(({ message }) => /with (.*) at/.exec(message)[1])).toEqual(['110, 000, 111', '01, 11, 00']);
  expect([...annotations()]).toMatchObject([{ text: expect.stringContaining('changes from 1.000 ns to 4.000 ns') }]);
});

/** Gives each gate primitive a unit delay, or what `delayOf` says, and starts the flip-flops at 0. */
function withDelays(text: string, delayOf: (gate: string) => number = () => 1) {
  const timed = text.replace(/^(\s*(?:n?and|n?or|not|buf|xor)) (\S+)/gm, (_, type, gate) => `${type} #${delayOf(gate)} ${gate}`);
  return file('timed.v', `\`timescale 1ns / 1ps\n${timed.replace('reg Q;', 'reg Q = 0;')}`);
}

const verdictOf = ({ text, output }, delayOf?: (gate: string) => number) =>
  compile([file('bench.v', output('.tb.v')), withDelays(text, delayOf)], 'scanlens_testbench', file)()
    .trim()
    .split('\n')
    .at(-1)
    .slice(0, 4);

testWith('corpus', 'iverilog').each([
  ['s386', 'on-line'],
  ['s386', 'off-line'],
  ['c17', 'off-line'],
  ...(IS_LONG
    ? [
        ['s444', 'on-line'],
        ['c432', 'on-line'],
      ]
    : []),
])('%s, %s: the testbench passes 1,000 good cycles, and fails with slow gates', async (name, checker) => {
  const result = await runJob(ID, benchText(name), { checker, pad: checker === 'on-line' });
  expect(findingsOf(result.text)).toEqual([]);
  expect(verdictOf(result)).toBe('PASS');
  expect(verdictOf(result, (gate) => (/stability/.test(gate) ? 0.2 : 1.8))).toBe('FAIL');
});

testWith('corpus', 'iverilog')('without padding, on-line checkers raise false alarms, as the rule and its fix know', async () => {
  const result = await runJob(ID, benchText('s386'), { checker: 'on-line' });
  expect(result.report.diagnostics).toMatchObject([{ rule: 'checker-short-path' }]);
  expect(verdictOf(result)).toBe('FAIL');
  expect(findingsOf(result.text)).toMatchObject([
    {
      rule: 'checker-short-path',
      severity: 'warning',
      fixes: [expect.stringMatching(/^Pad short paths \([\d.]+% more area\)$/)],
    },
  ]);
  const revision = new Revision(contextOf(result.text));
  revision.apply((logic) => fixesOf(revision.analysis.findings()[0])[0].apply(logic));
  const [{ text }] = revision.change().sources;
  expect(findingsOf(text)).toEqual([]);
  expect(verdictOf({ ...result, text })).toBe('PASS');
});

testWith('corpus', 'iverilog').each(['on-line', 'off-line'])(
  '%s: every edge inside the window raises the alarm',
  async (checker) => {
    const { text, data } = await runJob(ID, benchText('s386'), { checker, pad: checker === 'on-line' });
    const { period, window } = data;
    const nets = [...text.matchAll(/not u_\w+_stability_n \(\w+, (\w+)\)/g)].map(([, net]) => net);
    expect(nets).toHaveLength(data.checkers);
    const gate = 0.1;
    const [opening, closing] = checker === 'on-line' ? [1, 0] : [0, 1];
    // Each trial sets a net, opens the window, and flips the net. The first of each net does so before the window.
    const times = [-2 * gate, 4 * gate, window / 3, window / 2, window - 4 * gate];
    const trials = nets.flatMap((net) => [0, 1].flatMap((level) => times.map((time) => ({ net, level, time }))));
    const steps = trials.map(
      ({
        net,
        level,
        time,
      }) => `enable = 0; clock = ${closing}; ${nets.map((each) => `force dut.${each} = ${level};`).join(' ')} #${period} enable = 1;
      fork #1 clock = ${opening}; #${1 + time} force dut.${net} = ${1 - level}; #${1 + window} clock = ${closing}; join #${period} $display("%b", alarm);`,
    );
    const harness = `\`timescale 1ns / 1ps
module harness; reg clock, enable; top dut (.CK(clock), .stability_en(enable), .stability_error(alarm));
initial begin\n${steps.join('\n')}\nend endmodule\n`;
    const netlist = withDelays(text, (name) => (/stability/.test(name) ? gate : 1));
    const alarms = compile([file('harness.v', harness), netlist], 'harness', file)().match(/^[01x]$/gm);
    expect(alarms).toEqual(trials.map(({ time }) => (time > 0 ? '1' : '0')));
  },
);

test('a broken checker is reported, and a design that does not suit gets the reason', async () => {
  const { text } = await runJob(ID, example, { checker: 'off-line', endpoint: ['wrap_reg'] }, given);
  expect(findingsOf(text, given)).toEqual([]);
  const broken = text.replace('.B(wrap_reg_stability_hold)', '.B(data[0])');
  expect(findingsOf(broken, given).map(({ rule }) => rule)).toEqual(['unobservable-logic']);
  await expect(runJob(ID, text, { checker: 'on-line' }, given)).rejects.toThrow(/checkers already/);
  await expect(runJob(ID, example, { pad: true, endpoint: ['none'] }, given)).rejects.toThrow(/No endpoint/);
  await expect(runJob(ID, example, { pad: true, delays: 'fan-in' }, given)).rejects.toThrow(/delays of new cells/);
  await expect(runJob(ID, readFileSync(`${ROOT}/examples/timer.v`, 'utf8'), { pad: true }, given)).rejects.toThrow(/clock/);
});

testWith('yosys', 'berkeley-abc')('checkers and padding reach into a hierarchy, and change no output', async () => {
  const text = `${example}module pair (input clk, input rst_n, input [3:0] data, output [3:0] sum, output odd, output wrapped);
  wire [3:0] middle;
  checksum first (.clk(clk), .rst_n(rst_n), .data(data), .sum(middle), .wrapped(odd));
  checksum second (.clk(clk), .rst_n(rst_n), .data(middle), .sum(), .wrapped(wrapped));
  assign sum = middle;\nendmodule\n`;
  const result = await runJob(ID, text, { checker: 'on-line', pad: true, endpoint: ['*_reg'] }, given);
  expect([result.data.checkers, result.data.leftover, findingsOf(result.text, given)]).toEqual([18, [], []]);
  const libraries = [`${ROOT}/examples/tiny.lib`];
  const proves = (revised: string) =>
    provesEqual(netlistOf('a.v', text, 'pair', file, libraries), netlistOf('b.v', revised, 'pair', file, libraries), {}, file);
  expect(proves(result.text)).toBe(true);
  expect(proves(result.text.replace('BUF_1', 'INV_1'))).toBe(false);
});

/** By endpoint: the earliest or the latest arrival. */
function arrivals(design, corner: 'min' | 'max') {
  const report = openSta(design, `report_checks -path_delay ${corner} -group_count 100000 -format end -digits 5`, file);
  return new Map(Array.from(report.matchAll(/^(\S+) \(\S+\)\s+\S+\s+(\S+)\s+\S+ \(/gm), ([, pin, time]) => [pin, Number(time)]));
}

/** A circuit on a library in which each type has a delay of its own, with delay cells of these lengths in ns. */
async function padded(name: string, lengths: number[]) {
  const design = timedCircuit(name, file);
  const random = seeded(4);
  const cell = (length: number, index: number) =>
    `cell (DLY${index}) { area : ${1 + index}; pin (A1) { direction : input; capacitance : 0.003; } pin (Y) { direction : output; function : "A1"; timing () { related_pin : "A1"; timing_sense : positive_unate; ${['cell_rise', 'cell_fall', 'rise_transition', 'fall_transition'].map((table) => `${table} (scalar) { values ("${length}"); }`).join(' ')} } } }\n`;
  const liberty = design.given.liberty
    .replace(/^cell [^]*?(?=^cell |^\}$)/gm, (text) => text.replaceAll('"0.1"', `"${(80 + random(80)) / 1000}"`))
    .replace(/\}\n$/, `${lengths.map(cell).join('')}}\n`);
  const result = await runJob(ID, design.text, { pad: true }, { liberty });
  const before = { top: name, netlist: design.netlist, libraries: [file('padded.lib', liberty)], sdc: design.sdcFor(50) };
  const after = { ...before, netlist: file('padded.v', result.text) };
  const longest = Math.max(...arrivals(before, 'max').values());
  expect(Math.max(...arrivals(after, 'max').values())).toBeLessThanOrEqual(longest + 0.001);
  const shortIn = (side) => [...arrivals(side, 'min')].flatMap(([pin, time]) => (time < 0.6 * longest - 1e-5 ? pin : [])).sort();
  return { ...result, before, after, longest, shortIn };
}

const PADDED = IS_LONG ? ['s382', 's386', 's420', 's444', 's510'] : ['s382'];

testWith('corpus', 'sta', 'yosys', 'berkeley-abc').each(PADDED)('%s: OpenSTA finds no short path after padding', async (name) => {
  const { before, after, longest, shortIn, text } = await padded(name, [0.02, 0.1]);
  expect(0.02).toBeLessThan(0.05 * longest);
  expect(shortIn(before).length).toBeGreaterThan(0);
  expect(shortIn(after)).toEqual([]);
  const netlist = ({ netlist: path, libraries, top }) => ({ sources: [path], libraries, top });
  expect(isEquivalent(netlist(before), netlist(after), /^$/, file)).toBe(true);
  file('padded.v', text.replace(/DLY\d/, 'T_NOT1'));
  expect(isEquivalent(netlist(before), netlist(after), /^$/, file)).toBe(false);
});

testWith('corpus', 'sta').each(PADDED)("%s: with a coarse cell, the endpoints left short are OpenSTA's", async (name) => {
  const { data, after, shortIn } = await padded(name, [0.8]);
  expect(data.leftover.length).toBeGreaterThan(0);
  expect(data.leftover.toSorted()).toEqual(shortIn(after));
});

testWith('corpus', 'sta')('with real tables, where cells change loads and slews, the longest path does not grow', async () => {
  const { text, given: cells, libraries } = corpusSubject('mapped/rc_gsclib/s208_1.v');
  const { data, text: revised } = await runJob(ID, text, { pad: true }, cells);
  const sdc = file(
    'real.sdc',
    'create_clock -name c -period 50 [get_ports blif_clk_net]\nset_input_delay 0 -clock c [all_inputs]\nset_output_delay 0 -clock c [all_outputs]\n',
  );
  const [before, after] = [text, revised].map((each, index) => ({
    top: 's208_1',
    netlist: file(`real${index}.v`, each),
    libraries,
    sdc,
  }));
  const times = (side, corner) => [...arrivals(side, corner)].flatMap(([pin, time]) => (/\/(RN|SN)$/.test(pin) ? [] : time));
  const longest = Math.max(...times(before, 'max'));
  expect(Math.max(...times(after, 'max'))).toBeLessThanOrEqual(longest + 0.001);
  expect(Math.min(...times(after, 'min'))).toBeCloseTo(data.after.shortest, 2);
  expect(data.after.shortest).toBeGreaterThan(0.5 * longest);
});
