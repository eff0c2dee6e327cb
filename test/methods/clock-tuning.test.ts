// Tuning for speed, and what all three parts must satisfy. The other two parts have files of their own beside this one.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { batchCodes, measureFastPaths, tuneOnTester } from '../../server/src/architectures/clock-tuning/measure.js';
import { solveCodes } from '../../server/src/architectures/clock-tuning/solve.js';
import { Unsuitable } from '../../server/src/architectures/shared/structure.js';
import { Cancelled } from '../../server/src/base/monitor.js';
import { findingsOf, runJob } from '../../server/src/testing/fixture.js';
import { compileTestbench, corpusSubject, expectSoundArchitecture, type StuckNet } from '../support/architecture.js';
import { benchPath } from '../support/corpus.mjs';
import { cosimulate, netlistOf } from '../support/equivalence.js';
import { seeded } from '../support/generated.mjs';
import { endpointSlacks } from '../support/opensta.js';
import { timedDesign, valuesOf } from '../support/timed.js';
import { corpus, IS_LONG, ROOT, scratch, testWith } from '../support/tools.js';

const file = scratch();
const read = (path: string) => readFileSync(path, 'utf8');
const edge = (from: number, to: number, delay: number) => ({ from, to, delay, cycles: 1 });
type Edge = ReturnType<typeof edge>;
const VERNIER = { step: 10 / 7, most: 7, floor: 0 };
const skewed = ({ from, to, delay }: Edge, codes: number[]) => delay + VERNIER.step * (codes[from] - codes[to]);
const periodWith = (setup: Edge[], codes: number[]) => setup.reduce((most, each) => Math.max(most, skewed(each, codes)), 0);
const isSafe = (hold: Edge[], codes: number[]) => hold.every((each) => skewed(each, codes) >= -1e-9);
const runTimed = (design: ReturnType<typeof timedDesign>, options: object = {}, files = {}) =>
  runJob(
    'clock-tuning',
    read(design.netlist),
    { sdf: 'a.sdf', ...options },
    { liberty: read(design.libraries[0]), files: { 'a.sdf': read(design.sdf), ...files } },
  );

/** Cluster 0 is fixed. Each pair has one edge of a kind at most. */
function randomProblem(random: (bound: number) => number, clusters: number) {
  const count = clusters + 1;
  const edges = (share: number, delay: () => number) =>
    Array.from({ length: count * count }, (_, pair) => edge(pair % count, Math.floor(pair / count), delay())).filter(
      ({ from, to }) => random(100) < (from === to ? 3 : share),
    );
  return {
    ...VERNIER,
    count,
    setup: [edge(1, 0, 80), ...edges(30, () => 78 + random(2200) / 100)],
    hold: edges(25, () => random(1300) / 100),
  };
}

describe('the codes', () => {
  test('a path that is short untuned still limits a delayed source', () => {
    const { period, codes } = solveCodes({ ...VERNIER, count: 3, setup: [edge(1, 2, 100), edge(2, 1, 89)], hold: [] });
    expect(period).toBeCloseTo(94.714, 3);
    expect(codes).toEqual([0, 0, 4]);
    const pruned = solveCodes({ ...VERNIER, count: 3, setup: [edge(1, 2, 100)], hold: [] });
    expect(pruned.period).toBeCloseTo(90, 9);
    expect(periodWith([edge(1, 2, 100), edge(2, 1, 89)], pruned.codes)).toBeCloseTo(99, 9);
  });

  test('are the best of all code sets on 1,000 random graphs', () => {
    const random = seeded(1);
    let [improved, heldBack] = [0, 0];
    for (let round = 0; round < 1000; round++) {
      const problem = randomProblem(random, 1 + (round % (IS_LONG ? 6 : 4)));
      const codes = new Array(problem.count).fill(0);
      let [best, unguarded] = [Infinity, Infinity];
      for (let all = 0; all < 8 ** (problem.count - 1); all++) {
        for (let cluster = 1; cluster < problem.count; cluster++) codes[cluster] = (all >> (3 * cluster - 3)) & 7;
        const period = periodWith(problem.setup, codes);
        unguarded = Math.min(unguarded, period);
        if (period < best && isSafe(problem.hold, codes)) best = period;
      }
      const found = solveCodes(problem);
      expect(found.period).toBeCloseTo(best, 7);
      expect(periodWith(problem.setup, found.codes)).toBeCloseTo(best, 7);
      expect(isSafe(problem.hold, found.codes) && found.codes[0] === 0 && Math.max(...found.codes) <= 7).toBe(true);
      improved += Number(best < periodWith(problem.setup, codes.fill(0)));
      heldBack += Number(unguarded < best - 1e-7);
    }
    expect(Math.min(improved, heldBack)).toBeGreaterThan(100);
  });

  test('on 200 dies with hidden delays, each hold margin is bracketed and the tuned die works', () => {
    const random = seeded(2);
    let blindFailures = 0;
    for (let die = 0; die < 200; die++) {
      const expected = randomProblem(random, 6);
      const setup = expected.setup.map((each) => ({ ...each, delay: each.delay + random(600) / 100 - 2 }));
      const hold = expected.hold.map((each) => ({ ...each, delay: random(1300) / 100 }));
      // An observed cluster fails by any of its fast paths, but for those from ports, which the pattern keeps still.
      const tester = {
        meetsSetup: (index: number, codes: number[], period: number) => skewed(setup[index], codes) <= period + 1e-9,
        meetsHold: (index: number, codes: number[]) =>
          isSafe(
            hold.filter((each) => each.to === hold[index].to && (each.from > 0 || each === hold[index])),
            codes,
          ),
      };
      measureFastPaths(expected, tester).forEach(({ from, to, delay }, index) => {
        if (!to || from === to) return;
        expect(delay).toBeLessThanOrEqual(hold[index].delay + 1e-9);
        expect(delay + VERNIER.step).toBeGreaterThan(Math.min(hold[index].delay, 10));
      });
      const works = ({ codes, period }) => isSafe(hold, codes) && periodWith(setup, codes) <= period + 1e-9;
      expect(works(tuneOnTester(expected, tester))).toBe(true);
      blindFailures += Number(!works(solveCodes(expected)));
    }
    expect(blindFailures).toBeGreaterThan(100);
  });

  test('a batch follows the paths that half of its dies share, and keeps hold on all', () => {
    const die = (first: number, second: number, margin = 20) => ({
      ...VERNIER,
      floor: 90,
      count: 3,
      setup: [edge(0, 1, first), edge(0, 2, second)],
      hold: [edge(0, 1, margin)],
    });
    expect(batchCodes([die(97, 90), die(97, 90), die(90, 99), die(90, 90)])).toEqual([0, 5, 0]);
    expect(batchCodes([die(97, 90), die(97, 90, 3), die(90, 99), die(90, 90)])).toEqual([0, 2, 0]);
  });
});

const latenciesOf = (data, step = data.step) =>
  data.clusters.map(({ code, clockPins }) => `set_clock_latency ${code * step} [get_pins {${clockPins.join(' ')}}]\n`).join('');
const LARGE = ['s5378', 's5378', 's13207', 's38417'].map((name, index) => ({ name, ignorePorts: !index }));

testWith('corpus', 'sta').each(IS_LONG ? LARGE : LARGE.slice(0, 1))(
  '$name, without ports $ignorePorts: OpenSTA finds the period met and tight',
  async ({ name, ignorePorts }) => {
    const design = timedDesign(read(corpus(benchPath(name))), file, { name });
    const { data } = await runTimed(design, { ignorePorts, dies: 0 });
    const worst = (period: number, corner: 'max' | 'min', step = data.step) => {
      const clock = read(design.sdcFor(period));
      const sdc = file('tuned.sdc', (ignorePorts ? `${clock.split('\n')[0]}\n` : clock) + latenciesOf(data, step));
      return Math.min(...endpointSlacks({ ...design, sdc }, corner, file).values());
    };
    console.log(
      `${name} ${ignorePorts}: ${data.untunedPeriod} to ${data.period} ns, ${data.gain}%, ${data.clusters.length} elements`,
    );
    expect(Math.abs(worst(data.period, 'max'))).toBeLessThan(0.001);
    expect(worst(data.period, 'min')).toBeGreaterThan(-0.001);
    expect(worst(0.995 * data.period, 'max')).toBeLessThan(-0.001);
    expect(data.gain).toBeLessThanOrEqual(10 + 1e-9);
    expect(Math.max(...data.clusters.map(({ flipFlops }) => flipFlops.length))).toBeLessThanOrEqual(25);
    // The longest path of s5378 runs to an output from a register at code 0, so nothing can help it.
    if (name === 's5378' && !ignorePorts) return;
    expect(worst(data.period, 'max', 0)).toBeCloseTo(data.period - data.untunedPeriod, 3);
    expect(data.gain).toBeGreaterThan(0);
  },
);

testWith('corpus', 'sta')('half-cycle, multicycle and false paths and uncertainty agree with OpenSTA', async () => {
  const design = timedDesign(read(corpus(benchPath('s953'))), file, { name: 'constrained' });
  const [first, second, third] = design.circuit.gates.filter(({ type }) => type === 'DFF').map(({ output }) => `ff_${output}`);
  const constraints = (period: number) => `create_clock -name CK -period ${period} [get_ports CK]
set_input_delay 0 -clock CK -clock_fall [get_ports n_*]
set_multicycle_path 2 -setup -to [get_pins ${first}/D]
set_multicycle_path 1 -hold -to [get_pins ${first}/D]
set_false_path -from [get_cells ${second}]
set_false_path -to [get_pins ${third}/D]
set_clock_uncertainty 0.02 [get_clocks CK]\n`;
  const { data } = await runTimed(design, { sdc: 'c', dies: 0 }, { c: constraints(7) });
  const worst = (period: number, corner: 'max' | 'min') =>
    Math.min(
      ...endpointSlacks({ ...design, sdc: file('c.sdc', constraints(period) + latenciesOf(data)) }, corner, file).values(),
    );
  expect(data.gain).toBeGreaterThan(1);
  expect(worst(data.period, 'max')).toBeGreaterThan(-0.001);
  expect(worst(data.period, 'min')).toBeGreaterThan(-0.001);
  expect(worst(0.995 * data.period, 'max')).toBeLessThan(0);
});

describe('a slow stage before a quick one', () => {
  const BENCH = `INPUT(i)\nINPUT(j)\nOUTPUT(e)
p = BUFF(i)\nq = BUFF(j)\na = DFF(p)\nc = DFF(q)\nslow = BUFF(a)\nboth = AND(slow, c)\nb = DFF(both)\nquick = NOT(b)\nd = DFF(quick)\ne = DFF(d)
round = NOT(s)\ns = DFF(round)\n`;
  const delays = { slow: 9800, both: 100, quick: 7000, p: 2000, q: 2000, round: 9300 };
  const delayOf = ({ output }, pin: number) => Array(2).fill(output === 'both' && pin ? 600 : (delays[output] ?? 100));
  const design = timedDesign(BENCH, file, { setup: 0, delayOf });
  const clusterOf = (data, name: string) => data.clusters.find(({ flipFlops }) => flipFlops.includes(name));

  test('is clustered by the three rules, and limited by a loop that no code helps', async () => {
    const { data, report, annotations } = await runTimed(design);
    expect(data).toMatchObject({ untunedPeriod: expect.closeTo(10, 9), period: expect.closeTo(9.4, 9) });
    expect(data.limitingEdge).toMatchObject({ from: 'ff_s', to: 'ff_s' });
    expect(clusterOf(data, 'ff_b').code).toBe(5);
    expect(clusterOf(data, 'ff_a')).not.toBe(clusterOf(data, 'ff_b'));
    const pairs = (await runTimed(design, { clusterSize: 2 })).data;
    expect(clusterOf(pairs, 'ff_d').flipFlops.toSorted()).toEqual(['ff_d', 'ff_e']);
    expect(report.diagnostics).toMatchObject([{ rule: 'untunable-path', message: expect.stringContaining('ff_s to ff_s') }]);
    expect([...annotations()][0]).toMatchObject({ net: expect.any(Number), text: expect.stringContaining('9.400 ns tuned') });
  });

  test('a measured die gets codes of its own, and a warning where the nominal ones break its hold', async () => {
    const dies = [
      {
        name: 'quick',
        paths: [
          { from: 'ff_c', to: 'ff_b', hold: 0.1 },
          { from: 'ff_a', to: 'ff_e', setup: 11 },
        ],
      },
    ];
    const { data, report } = await runTimed(
      design,
      { measured: 'm', clusterSize: 1 },
      { m: JSON.stringify({ version: 1, dies }) },
    );
    expect(data.dies).toMatchObject([{ name: 'quick', untuned: 11, period: expect.closeTo(10, 9) }]);
    expect(report.diagnostics).toContainEqual(expect.objectContaining({ rule: 'code-breaks-hold' }));
    const refusal = (m: string) => expect(runTimed(design, { measured: 'm' }, { m })).rejects;
    await refusal('{"dies": [{"paths": [{"from": "gone", "to": "ff_b", "hold": 1}]}]}').toMatchObject({ at: { start: 30 } });
    await refusal('{"dies": [{"paths": [{"from": "ff_a", "to": "ff_b", "hold": "1"}]}]}').toThrow('a time in ns');
    await refusal('{"version": 2}').toThrow('later release');
    await refusal('[]').toThrow('an object');
  });
});

testWith('corpus', 'iverilog')('each fast-path pattern changes its endpoint at the hold margin, in Icarus', async () => {
  const design = timedDesign(read(corpus(benchPath(IS_LONG ? 's1423' : 's953'))), file, { name: 'fast', setup: 0 });
  const { inputs, tests } = JSON.parse((await runTimed(design, { clusterSize: 5, range: 0.2 })).output('.json')).fastPaths;
  const made = tests.filter(({ pattern }) => pattern);
  console.log(`${made.length} of ${tests.length} fast paths have a pattern`);
  expect(made.length).toBeGreaterThan(5);
  const traces = design.replay(valuesOf({ inputs, patterns: made.map(({ pattern }) => pattern) }).map((values) => ({ values })));
  const agrees = ({ observe, margin, expected }, index: number) =>
    traces[index][observe].initial === expected && Math.abs(traces[index][observe].edges[0] - 1000 * margin) < 0.1;
  expect(made.filter((each, index) => !agrees(each, index))).toEqual([]);
  expect(made.every((each, index) => agrees(each, (index + 1) % made.length))).toBe(false);
});

const EXAMPLE = {
  text: read(join(ROOT, 'examples/unbalanced.v')),
  given: { liberty: read(join(ROOT, 'examples/tiny.lib')) },
  libraries: [join(ROOT, 'examples/tiny.lib')],
};
const NESTED = `module stage (input CK, input [1:0] \\a.b , output q);
  wire x, y, z, r;
  dff \\first[0] (.CK(CK), .D(\\a.b [0]), .Q(r)); xor g1 (x, r, \\a.b [1]); not g2 (y, x); not g3 (z, y); dff last (.CK(CK), .D(z), .Q(q));
endmodule
module top (input CK, input [1:0] d, output q);
  wire m;
  stage one (.CK(CK), .\\a.b (d), .q(m)); stage two (.CK(CK), .\\a.b ({d[0], m}), .q(q));
endmodule
module dff (CK, Q, D); input CK, D; output Q; reg Q; always @(posedge CK) Q <= D; endmodule\n`;
const SUBJECTS = {
  example: () => ({ ...EXAMPLE, top: 'unbalanced', clock: 'clk' }),
  nested: () => ({ text: NESTED, given: {}, libraries: [], top: 'top', clock: 'CK' }),
  ...(IS_LONG && {
    s1238: () => ({ ...corpusSubject('scan/fan_nangate45/s1238.v'), top: 's1238', clock: 'CK' }),
    gcd: () => ({ ...corpusSubject('mapped/yosys_nangate45/gcd.v'), top: 'gcd', clock: 'clk' }),
    s5378: () => ({ ...corpusSubject('iscas89/verilog_behavioural_dff/s5378.v'), top: 's5378', clock: 'CK' }),
  }),
};
const FAULTS: Record<string, StuckNet[]> = {
  speed: [
    ['cvd_stage1', 0],
    ['cvd_code1_1_next', 1],
  ],
  ageing: [
    ['cvd_svp_next', 0],
    ['cvd_code1_0_next', 0],
  ],
  'scan-enable': [
    ['cvd_tail', 0],
    ['cvd_stage1', 1],
  ],
};

describe.each(Object.keys(FAULTS))('%s', (part) => {
  testWith('iverilog', 'yosys', ...(IS_LONG ? ['corpus'] : [])).each(Object.keys(SUBJECTS))(
    '%s reads back, passes its testbench, and is the original while idle',
    async (name) => {
      const { text, given, libraries, top, clock } = SUBJECTS[name]();
      const result = await runJob('clock-tuning', text, { part, ignorePorts: true, margin: 0.05 }, given);
      expectSoundArchitecture(result, { given, libraries }, file, { faults: FAULTS[part] });
      const rulesOf = (netlist: string) => new Set(findingsOf(netlist, given).map(({ rule }) => rule));
      expect([...rulesOf(result.text)].filter((rule) => !rulesOf(text).has(rule))).toEqual([]);

      const clocking = [{ [clock]: 1 }, { [clock]: 0 }];
      const compare = (revised: string, held: Record<string, number>, cycles: number) =>
        cosimulate(
          netlistOf('before.v', text, top, file, libraries),
          netlistOf('after.v', revised, top, file, libraries),
          { cycles, held, clocking: [clocking, clocking] },
          file,
        );
      const idle = { cvd_enable: 0, scan_en: 0, GND: 0, VDD: 1 };
      const { compared, mismatches } = compare(result.text, idle, 10_000);
      expect(compared).toBeGreaterThanOrEqual(9000);
      expect(mismatches).toBe(0);
      if (name !== 'nested') return;
      const broken = result.text.replace(/(assign cvd_(?:source1|branch) = )/g, "$1 1'b1 | ");
      expect(compare(broken, idle, 200).mismatches).toBeGreaterThan(0);
    },
  );

  test('refuses what does not suit, repeats itself, and can be cancelled', async () => {
    const run = (text: string, monitor?) => runJob('clock-tuning', text, { part }, EXAMPLE.given, monitor);
    const [first, second] = [await run(EXAMPLE.text), await run(EXAMPLE.text)];
    expect([second.text, second.output('.json')]).toEqual([first.text, first.output('.json')]);
    expect(JSON.parse(first.output('.json'))).toMatchObject({ version: 1, part });
    await expect(run(first.text)).rejects.toThrow(Unsuitable);
    await expect(run('INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n')).rejects.toThrow(Unsuitable);
    await expect(run('module t(input c, d, output reg q); always @(posedge c) q <= d; endmodule')).rejects.toThrow(Unsuitable);
    await expect(run(EXAMPLE.text, { progress() {}, isCancelled: () => true })).rejects.toThrow(Cancelled);
  });
});

testWith('iverilog').each([
  { variant: 'off-line' },
  { variant: 'on-line', range: 0.25, bits: 1 },
  { range: 0.25, bits: 4, guard: 2.5 },
])('the ageing testbench passes with %o', async (options) => {
  const result = await runJob('clock-tuning', EXAMPLE.text, { part: 'ageing', ...options }, EXAMPLE.given);
  expect(result.data.holdPredictors).toBe(options.range ? 1 : 0);
  const bench = compileTestbench(result, EXAMPLE, file, { faults: [[options.range ? 'cvd_tight1_next' : 'cvd_svp_next', 0]] });
  expect(bench.run()).toMatch(/^PASS/m);
  expect(bench.catches(0)).toBe(true);
});

test('a clock that is cut inside an element is still reported', async () => {
  const { text } = await runJob('clock-tuning', NESTED);
  const cut = text.replace(/assign cvd_source1 = [^;]*;/, "assign cvd_source1 = 1'b0;");
  expect(findingsOf(cut).map(({ rule }) => rule)).toContain('clock-constant');
});
