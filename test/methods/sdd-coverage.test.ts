import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Cancelled } from '../../server/src/base/monitor.js';
import { randomWords } from '../../server/src/base/random.js';
import { bridgeSlowdown } from '../../server/src/delay/sdd-coverage/bridge-delay.js';
import { separation } from '../../server/src/delay/sdd-coverage/detection.js';
import { laterOf, varianceOf } from '../../server/src/delay/sdd-coverage/random-time.js';
import { drawSample, estimateOf, summarise } from '../../server/src/delay/sdd-coverage/sampling.js';
import { runJob } from '../../server/src/testing/fixture.js';
import { benchPath } from '../support/corpus.mjs';
import { seeded } from '../support/generated.mjs';
import { apart, dieFactory } from '../support/monte-carlo.js';
import { endpointSlacks } from '../support/opensta.js';
import { timedDesign } from '../support/timed.js';
import { corpus, IS_LONG, scratch, testWith } from '../support/tools.js';

const file = scratch();
const read = (path: string) => readFileSync(path, 'utf8');
const mean = (values: number[]) => values.reduce((sum, value) => sum + value) / values.length;
const near = (found: number, expected: number, within = 1e-3) => expect(Math.abs(found - expected)).toBeLessThan(within);
const benchmark = (name: string) => timedDesign(read(corpus(benchPath(name))), file, { name });
const run = (design: ReturnType<typeof timedDesign>, options: object = {}, files = {}) =>
  runJob(
    'sdd-coverage',
    read(design.netlist),
    { sdf: 'a.sdf', ...options },
    { liberty: read(design.libraries[0]), files: { 'a.sdf': read(design.sdf), ...files } },
  );

describe('published and closed-form figures', () => {
  test.each([
    {
      sizes: [27, 27, 27, 27, 27, 27],
      count: 3,
      means: [0.2779, 0.9075, 0.526, 0.9636, 0.9815, 0.9892],
      variances: [0.14881, 1.13e-3, 0.14376, 8.65e-6, 12.01e-6, 26.86e-6],
      expected: [0.7743, 0.0982],
    },
    {
      sizes: [78, 78, 78, 78, 77, 78],
      count: 8,
      means: [0.183, 0.236, 0.215, 0.401, 0.276, 0.388],
      variances: [0.05681, 0.12357, 0.10561, 0.08923, 0.04529, 0.10512],
      expected: [0.2836, 0.0799],
    },
  ])("the thesis's sample of $count from each stratum", ({ sizes, count, means, variances, expected }) => {
    const found = estimateOf(sizes.map((size, index) => ({ size, count, mean: means[index], variance: variances[index] })));
    near(found.mean, expected[0]);
    near(found.margin, expected[1]);
  });

  test('the later of two standard normal times, and of a time and itself', () => {
    const [a, b] = [0, 1].map((variable) => ({ mean: 0, variables: [variable], weights: [1] }));
    near(laterOf(a, b, 2).mean, 0.5642);
    near(Math.sqrt(varianceOf(laterOf(a, b, 2))), 0.8256);
    expect(laterOf(a, a, 2)).toEqual(a);
  });

  test.each([
    ['thesis', [0.3517, 0.6643, 0.9526]],
    ['accurate', [0.3829, 0.6827, 0.9545]],
  ] as const)('the probability at 1, 2 and 4 sigma in %s mode', (mode, expected) => {
    [1, 2, 4].forEach((shift, index) => near(separation(shift, 1, mode), expected[index]));
  });

  test('a bridge slows a rising victim as the RC circuit does', () => {
    const [victim, aggressor] = [2, 1].map((resistance) => ({ load: 1, resistances: [resistance, resistance], delays: [1, 1] }));
    const integrated = (resistance: number) => {
      let [time, first, second] = [0, 0, 0];
      for (const step = 1e-4; first < 0.5; time += step) {
        const across = (first - second) / resistance;
        [first, second] = [first + step * ((1 - first) / 2 - across), second + step * (across - second)];
      }
      return time / (2 * Math.LN2) - 1;
    };
    for (const [resistance, expected] of [
      [2, 0.7233],
      [3, 0.4167],
      [5, 0.2217],
    ]) {
      const [rise, fall] = bridgeSlowdown(victim, aggressor, resistance);
      near(rise, expected);
      near(fall, expected);
      near(rise / integrated(resistance), 1, 0.05);
    }
    for (const resistance of [0, 0.5, 1]) expect(bridgeSlowdown(victim, aggressor, resistance)[0]).toBe(Infinity);
  });
});

const CIRCUITS = ['c432', 'c880', 'c1908'];

testWith('corpus', 'sta').each(CIRCUITS)('%s: with no variation, the delay is within 1 ps of OpenSTA', async (name) => {
  const design = benchmark(name);
  const longest = 20 - Math.min(...endpointSlacks({ ...design, sdc: design.sdcFor(20) }, 'max', file).values());
  const options = { spatialSigma: 0, gateSigma: 0, sampleAbove: 0 };
  const { data } = await run(design, options);
  near(data.mean, longest);
  expect(data.sigma).toBe(0);
  const slower = `${read(design.sdcFor(20))}set_timing_derate -late 1.001\n`;
  expect((await run(design, { ...options, sdc: 'slower' }, { slower })).data.mean).toBeGreaterThan(longest + 0.001);
});

testWith('corpus').each(IS_LONG ? CIRCUITS : ['c432'])('%s agrees with 20,000 dies, good and faulty', async (name) => {
  const design = benchmark(name);
  const { gates } = design.circuit;
  const random = seeded(3);
  const place = gates.map((_, gate) => (gate < 2 ? [gate, gate] : [gate / gates.length, random(1000) / 1000]));
  const files = { 'cells.csv': gates.map(({ output }, gate) => `g_${output},${place[gate].join()}`).join('\n') };
  const { data } = await run(design, { placement: 'cells.csv' }, files);

  const [dies, points] = [20_000, 40];
  // 200 kΩ on 3 fF for each pin, in ps.
  const largest = gates.map(({ output }) => 600 * gates.flatMap(({ inputs }) => inputs).filter((net) => net === output).length);
  const factory = dieFactory(design.circuit, place);
  const through = new Float64Array(gates.length);
  const shifts = gates.map(() => new Float64Array(points));
  const delays = Array.from({ length: dies }, (_, die) => {
    const delay = factory.next(through);
    for (let gate = 0; gate < gates.length; gate++) {
      for (let point = points - 1; point >= 0; point--) {
        const late = through[gate] + (largest[gate] * (point + 0.5)) / points - delay;
        if (late <= 0) break;
        shifts[gate][point] += late / dies;
      }
    }
    // Every gate has its turn at being timed again in full with a defect in it, which must give what the paths through it say.
    const [slow, extra] = [die % gates.length, random(1000)];
    if (die < 4 * gates.length) near(factory.time(slow, extra), Math.max(delay, through[slow] + extra), 1e-6);
    return delay;
  });
  const centre = mean(delays);
  const sigma = Math.sqrt(mean(delays.map((delay) => (delay - centre) ** 2)));
  const expected = new Map(
    gates.flatMap(({ output }, gate) =>
      largest[gate] ? [[`n_${output}`, mean([...shifts[gate]].map((shift) => apart(shift, sigma)))] as const] : [],
    ),
  );
  const errorsOf = ({ opens }) =>
    opens.results.map(({ net, probability }) => Math.abs(probability - expected.get(net.replace(/^o/, 'n'))));
  const errors: number[] = errorsOf(data);
  const coverage = 100 * mean([...expected.values()]);
  const thesis = (await run(design, { placement: 'cells.csv', mode: 'thesis' }, files)).data;
  console.log(
    `${name}: mean ${data.mean} against ${centre}, sigma ${data.sigma} against ${sigma}, coverage ${data.opens.coverage} against ${coverage} (thesis mode ${thesis.opens.coverage}), worst site ${Math.max(...errors)}, bridges ${data.bridges.coverage}`,
  );
  near((1000 * data.mean) / centre, 1, 0.01);
  near((1000 * data.sigma) / sigma, 1, 0.05);
  expect(errors).toHaveLength(expected.size);
  near(data.opens.coverage, coverage, 2);
  expect(mean(errors.map((error) => Number(error <= 0.05)))).toBeGreaterThanOrEqual(0.95);
  // The controls: a straight line ignores slack, and without the regions the spread is far too small.
  expect(Math.max(...errorsOf(thesis))).toBeGreaterThan(0.1);
  expect((1000 * (await run(design, { spatialSigma: 0, sampleAbove: 0 })).data.sigma) / sigma).toBeLessThan(0.95);

  const nominal = dieFactory(design.circuit, place, { spatial: 0, own: 0 }).next(through);
  const hidden = gates.filter((_, gate) => largest[gate] && nominal - through[gate] > largest[gate] + 6 * sigma);
  expect(hidden.length).toBeGreaterThan(0);
  for (const { output } of hidden)
    expect(data.opens.results.find(({ net }) => net.slice(2) === output).probability).toBeLessThan(0.01);
});

testWith('corpus').each(IS_LONG ? CIRCUITS : ['c432'])('%s: the interval of a sample holds the full coverage', async (name) => {
  const design = benchmark(name);
  const { opens } = (await run(design)).data;
  // The list is sorted by probability, which must not help the strata.
  const sites = opens.results.toSorted((a, b) => a.net.localeCompare(b.net));
  const loads = sites.map(({ load }) => load);
  const draws = Array.from({ length: 2000 }, (_, seed) =>
    estimateOf(
      drawSample(loads, randomWords(seed)).map((stratum) => summarise(stratum, (site) => 100 * sites[site].probability)),
    ),
  );
  const held = (widening: number) =>
    mean(draws.map((draw) => Number(Math.abs(draw.mean - opens.coverage) <= widening * draw.margin)));
  const bias = mean(draws.map((draw) => draw.mean)) - opens.coverage;
  console.log(`${name}: the interval holds ${held(1)}, bias ${bias}`);
  expect(held(1)).toBeGreaterThanOrEqual(0.92);
  expect(held(0.5)).toBeLessThan(0.8);
  near(bias, 0, 0.5);
  const [sampled, again] = [await run(design, { sampleAbove: 100 }), await run(design, { sampleAbove: 100 })];
  expect(sampled.data.opens.isSampled).toBe(true);
  near(sampled.data.opens.coverage, opens.coverage, 2 * sampled.data.opens.margin);
  expect(again.output('.json')).toBe(sampled.output('.json'));
  expect([...sampled.annotations()]).toHaveLength(opens.total);
});

describe('a long path beside a short one', () => {
  const BENCH = 'INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\np = NOT(a)\nq = NOT(p)\ny = NOT(q)\nr = NOT(b)\nz = NOT(r)\n';
  const design = timedDesign(BENCH, file, { delayOf: ({ output }) => ('rz'.includes(output) ? [50, 50] : [400, 400]) });
  const sigma = 0.03 * 0.4 * Math.sqrt(3);
  const over = (least: number, most: number, value: (resistance: number) => number) =>
    mean(Array.from({ length: 500 }, (_, point) => value(least + ((most - least) * (point + 0.5)) / 500)));

  test('an open shows on the first, and gets a hint on the second', async () => {
    const { data, report, annotations, output } = await run(design, { spatialSigma: 0, testPeriod: 1.5 });
    const [hidden, shown] = [data.opens.results[0], data.opens.results[2]];
    near(data.sigma, sigma, 1e-6);
    near(
      shown.probability,
      over(0.01, 200, (resistance) => apart(0.003 * resistance, sigma)),
    );
    near(shown.threshold, (2 * 0.6745 * sigma) / 0.003, 0.01);
    near(shown.failure, 0.5);
    expect(hidden).toMatchObject({ net: 'n_r', probability: 0, threshold: null });
    expect(report.diagnostics).toMatchObject([
      { rule: 'hidden-open', message: expect.stringMatching(/n_r .*faster-than-at-speed/) },
    ]);
    expect([...annotations()][0].text).toMatch(/Arrival 0.400 ns, sigma 0.012 ns, load 3 fF.* 0.94 \(0.5 from 9.3 kΩ/);
    expect(output('.csv')).toContain('open,n_r,,0,0\n');
    expect(JSON.parse(output('.json'))).toMatchObject({ version: 1, isSynthetic: true });
    near((await run(design, { period: 1.2 })).data.timingYield, 50);
  });

  test('a listed bridge has the probability that its formula gives, in each mode', async () => {
    const files = { pairs: 'net,other,pF\nn_p,n_r,0.001\nn_r n_p 0.001\nn_p,n_a,0.001\nn_q,n_r,0\nn_q,gone,1\n' };
    const shift = (resistance: number) => {
      const reach = (2 + resistance) / (4 + resistance);
      return 0.4 * ((1 + (2 / (2 + resistance)) ** 2) * reach * Math.log2(reach / (reach - 0.5)) - 1);
    };
    const options = { spatialSigma: 0, gateSigma: 0.2, coupling: 'pairs' };
    const [accurate, thesis] = [await run(design, options, files), await run(design, { ...options, mode: 'thesis' }, files)];
    expect(accurate.data.bridges).toMatchObject({ total: 1, logicShare: 0 });
    near(
      accurate.data.bridges.coverage / 100,
      over(0.5, 5, (resistance) => apart(shift(resistance), accurate.data.sigma)),
    );
    const fitted = (resistance: number) => (shift(1) + 3 * shift(3)) / 2 / resistance;
    near(
      thesis.data.bridges.coverage / 100,
      over(0.5, 5, (resistance) => separation(fitted(resistance), thesis.data.sigma, 'thesis')),
    );
    expect(accurate.report.diagnostics).toContainEqual(expect.objectContaining({ file: 'pairs', line: 6, severity: 'warning' }));
  });

  test('bad files and ranges are refused, and a run can be cancelled', async () => {
    await expect(run(design, { placement: 'p' }, { p: 'g_p 1 2\ng_q 1' })).rejects.toMatchObject({ at: { start: 8 } });
    await expect(run(design, { placement: 'p' }, { p: 'other 1 2' })).rejects.toThrow('places no cell');
    await expect(run(design, { minOpen: 300 })).rejects.toThrow('--min-open');
    await expect(runJob('sdd-coverage', 'module top(input a); endmodule')).rejects.toThrow('no timed path');
    await expect(runJob('sdd-coverage', BENCH, {}, {}, { progress() {}, isCancelled: () => true })).rejects.toThrow(Cancelled);
  });
});

testWith('corpus')("a mapped design is cut at its flip-flops, and its library's weak drivers make logic faults", async () => {
  const text = read(corpus('mapped/yosys_osu018/map9v3.v'));
  const given = { liberty: read(corpus('liberty/osu018_stdcells.lib')) };
  const { data } = await runJob('sdd-coverage', text, { spatialSigma: 0, gateSigma: 0, mode: 'thesis' }, given);
  near(data.mean, (await runJob('timing', text, {}, given)).data.leastPeriod, 1e-9);
  expect(data.bridges.logicShare).toBeGreaterThan(0);
  expect(data.bridges.coverage).toBeGreaterThanOrEqual(data.bridges.logicShare);
});
