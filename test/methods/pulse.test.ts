import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Cancelled } from '../../server/src/base/monitor.js';
import { calibrate, Instances } from '../../server/src/delay/pulse/calibrate.js';
import { detectionLimits, Slowed, widthAfter } from '../../server/src/delay/pulse/detection.js';
import { pulseResponse } from '../../server/src/delay/shared/stages.js';
import { findNet } from '../../server/src/netlist/lookup.js';
import { runJob } from '../../server/src/testing/fixture.js';
import { compileTestbench, corpusSubject } from '../support/architecture.js';
import { listPaths, pinsAlong, sensitizations } from '../support/enumerated-paths.js';
import { compile } from '../support/icarus.js';
import { pinSlacks } from '../support/opensta.js';
import { levelsOf, simulateCore, spread } from '../support/static-core.js';
import { benchText, timedBench, timedCircuit } from '../support/timed-session.js';
import { IS_LONG, ROOT, scratch, testWith } from '../support/tools.js';

const file = scratch();
const long = <Item>(...items: Item[]) => (IS_LONG ? items : []);
const CIRCUITS = ['c17', ...long('c432', 'c880')];

async function generate(design, options = {}, files = {}) {
  const given = { ...design.given, files: { ...design.given?.files, ...files } };
  const result = await runJob('pulse', design.text, { ...design.options, ...options }, given);
  const { inputs, tests, sites } = JSON.parse(result.output('.json'));
  const cases = tests.map(({ vector, input, output, polarity, width }) => ({
    levels: { ...levelsOf(inputs, vector), [input]: Number(polarity === 'low') },
    pulse: { pin: input, width: width * 1000 },
    watch: [output],
    duration: 20_000,
  }));
  return { ...result, tests, sites, cases };
}

/** In ps, and 0 for anything but one pulse. */
const widthsOf = (design, cases) =>
  simulateCore(design.circuit, cases, file).map(([{ edges }]) => (edges.length === 2 ? edges[1] - edges[0] : 0));

const defectOf = ({ pin, edge }, size: number) => ({ pin, rise: edge === 'fall' ? 0 : size, fall: edge === 'rise' ? 0 : size });

const CHAIN = `INPUT(x0)\nOUTPUT(x7)\n${[1, 2, 3, 4, 5, 6, 7].map((gate) => `x${gate} = NOT(x${gate - 1})\n`).join('')}`;
const chain = () => timedBench(CHAIN, file, { delayOf: () => [100, 80] });
const chainStages = (extra = 0) =>
  [1, 2, 3, 4, 5, 6, 7].map((gate) => ({ inverts: 1, delays: [gate === 2 ? 100 + extra : 100, 80] }));
const FIXED = { minSlack: 0, sigma: 0, width: ['0.05', '0.15', '0.3'], threshold: ['0.06', '0.12', '0.16'] };

testWith('iverilog')('seven inverters pass and swallow pulses as in Icarus, and the smallest defect is 51 ps', async () => {
  const table = [
    [79, 0, 0],
    [81, 0, 101],
    [150, 0, 170],
    [150, 30, 140],
    [150, 69, 101],
    [150, 71, 0],
  ];
  const expected = table.map(([, , width]) => width);
  expect(table.map(([width, extra]) => widthAfter(chainStages(extra), { direction: 0, width }))).toEqual(expected);
  expect(pulseResponse(chainStages(), 0).leastWidth).toBe(80);
  const cases = table.map(([width, rise]) => ({
    levels: {},
    pulse: { pin: 'n_x0', width },
    defect: { pin: 'g_x2/Y', rise },
    watch: ['o_x7'],
    duration: 2000,
  }));
  expect(widthsOf(chain(), cases).map(Math.round)).toEqual(expected);
  const { sites, tests, annotations } = await generate(chain(), FIXED);
  const site = sites.find((each) => each.site === 'g_x2/Y' && each.defect === 'slow-to-rise');
  expect(site.size).toBe(0.051);
  expect(tests[site.test]).toMatchObject({ polarity: 'high', width: 0.15, threshold: 0.12, outputWidth: 0.17 });
  // The load is one pin of 3 fF.
  expect(site.ohms).toBe(Math.round(51e-12 / (0.69 * 3e-15)));
  expect([...annotations()][2].text).toMatch(/^At speed sees 0.064 ns or more; a pulse test sees 0.051 ns or more/);
});

testWith('iverilog')('a defect on the trailing edge is not detected at any size, and Icarus agrees', async () => {
  const limits = detectionLimits(chainStages(), { direction: 0, width: 150, threshold: 120 });
  expect([limits[3 + Slowed.rise], limits[3 + Slowed.fall], limits[3 + Slowed.both]]).toEqual([50, Infinity, 70]);
  const { sites, cases } = await generate(chain(), FIXED);
  const [rising, falling] = sites.filter(({ site }) => site === 'g_x2/Y');
  expect(falling.test).not.toBe(rising.test);
  const slowed = [10, 200, 1000].map((fall) => ({ ...cases[rising.test], defect: { pin: 'g_x2/Y', fall } }));
  expect(widthsOf(chain(), slowed).map(Math.round)).toEqual([180, 370, 1170]);
});

testWith('corpus', 'iverilog').each([...CIRCUITS, 's27'])(
  '%s: each test gives two edges of the predicted width, and fails 2 ps over its detection size but not 2 ps under',
  async (name) => {
    const design = timedCircuit(name, file);
    const { tests, sites, cases, data } = await generate(design, { minSlack: 0 });
    expect(data.sites).toMatchObject({ aborted: 0, noSetting: 0 });
    const sample = spread(
      sites.filter(({ status }) => status === 'tested'),
      200,
    );
    expect(sample).toHaveLength(Math.min(200, sites.length));
    const faulty = [2, -2].flatMap((offset) =>
      sample.map((site) => ({ ...cases[site.test], defect: defectOf(site.slows, site.size * 1000 + offset) })),
    );
    const widths = widthsOf(design, [...cases, ...faulty]);
    expect(tests.filter(({ outputWidth }, index) => Math.abs(widths[index] - outputWidth * 1000) > 1)).toEqual([]);
    const fails = widths
      .slice(cases.length)
      .map((width, index) => width < tests[sample[index % sample.length].test].threshold * 1000);
    expect(fails).toEqual([...sample.map(() => true), ...sample.map(() => false)]);
  },
);

testWith('corpus', 'iverilog').each(CIRCUITS)(
  '%s: a test fails at most 3 percent of 1,000 fresh chips in Icarus',
  async (name) => {
    const design = timedCircuit(name, file);
    const lossesOf = ({ tests, cases }, count: number, instances: number) => {
      // Half of them are those that did worst on the job's own fresh instances.
      const order = tests.map((_, index) => index).sort((a, b) => tests[b].yieldLoss - tests[a].yieldLoss);
      const chosen = [...order.slice(0, count / 2), ...spread(order.slice(count / 2), count / 2)];
      const widths = widthsOf(
        design,
        chosen.map((index) => ({ ...cases[index], instances })),
      );
      return chosen.map(
        (index, place) =>
          widths.slice(place * instances, (place + 1) * instances).filter((width) => width < tests[index].threshold * 1000)
            .length / instances,
      );
    };
    const generated = await generate(design, { minSlack: 0, freshInstances: 2000 });
    expect(generated.data.worstYieldLoss).toBeLessThanOrEqual(0.03);
    const losses = lossesOf(generated, name === 'c17' && IS_LONG ? 22 : 6, 1000);
    console.info(`${name}: ${losses.length} tests, worst loss ${Math.max(...losses)}`);
    expect(Math.max(...losses)).toBeLessThanOrEqual(0.03);
    expect(Math.max(...lossesOf(await generate(design, { minSlack: 0, sigma: 0, margin: 0 }), 2, 100))).toBeGreaterThan(0.2);
  },
);

testWith('corpus', 'sta')('c880: at least 80 percent of the sites beat their slack in OpenSTA', async () => {
  const design = timedCircuit('c880', file);
  const { sites, data } = await generate(design);
  const slacks = pinSlacks({ ...design, sdc: design.sdcFor(data.period) }, file);
  const onCells = sites.filter(({ site, status }) => status === 'tested' && site.includes('/'));
  const slackOf = ({ site, defect }) =>
    Math.min(...(defect === 'wire' ? ['slow-to-rise', 'slow-to-fall'] : [defect]).map((kind) => slacks.get(`${site} ${kind}`)));
  expect(onCells.filter((site) => !(Math.abs(slackOf(site) - site.sizeAtSpeed) <= 0.001))).toEqual([]);
  const share = (scale: number) => onCells.filter((site) => site.size * scale < slackOf(site)).length / onCells.length;
  console.info(`${onCells.length} sites, share ${share(1)}`);
  expect(share(1)).toBeGreaterThanOrEqual(0.8);
  expect(share(100)).toBeLessThan(0.8);
});

/** The width in ps at the end of a chain of [leading, trailing] delays, stepped through gate by gate. */
const passed = (delays: number[][], width: number) =>
  delays.reduce((now, [leading, trailing]) => (now && now >= leading - 1e-6 ? now - leading + trailing : 0), width);

testWith('corpus')('c17: no path, polarity and vector has a smaller detection size than the one reported', async () => {
  const design = timedCircuit('c17', file);
  const { circuit } = design.open().delay;
  const options = { instances: 100, sigma: 0.1, margin: 0.1, widths: [], thresholds: [] };
  const instances = new Instances(options, 2);
  const best = new Map<string, number>();
  for (const path of listPaths(design.circuit)) {
    const pins = pinsAlong(design.circuit, path);
    const nets = [path.source, ...path.through.map(([{ output }]) => output)];
    const nodes = nets.map((net) => circuit.nodeOf[findNet(circuit.design, `n_${net}`)]);
    for (const polarity of sensitizations(design.circuit, path).length ? [0, 1] : []) {
      const directions = nets.map((_, stage) => (polarity + stage) % 2);
      const picoseconds = [[0, 0], ...path.through.map(([{ delays }, pin]) => delays[pin])];
      const stages = picoseconds.map((pair, stage) => ({ inverts: Number(stage > 0), delays: pair.map((time) => time / 1000) }));
      const { width, threshold } = calibrate({ path: undefined, stages, nodes, directions }, instances, options);
      const delays = picoseconds.map((pair, stage) => [pair[directions[stage]], pair[1 - directions[stage]]]);
      directions.forEach((direction, stage) => {
        const keys = [`${pins[stage * 2]} slow-to-${direction ? 'fall' : 'rise'}`, `${pins[stage * 2 + 1]} wire`];
        keys.forEach((key, isWire) => {
          const slowed = (size: number) => delays.with(stage, [delays[stage][0] + size, delays[stage][1] + size * isWire]);
          let size = 0;
          while (passed(slowed(size), width * 1000) >= threshold * 1000 - 1e-6) size++;
          best.set(key, Math.min(size, best.get(key) ?? Infinity));
        });
      });
    }
  }
  const sizesWith = async (paths: number) =>
    new Map(
      (await generate(design, { minSlack: 0, paths })).sites.map(({ site, defect, size }) => [
        `${site} ${defect}`,
        Math.round(size * 1000),
      ]),
    );
  expect(await sizesWith(16)).toEqual(best);
  expect(await sizesWith(1)).not.toEqual(best);
});

testWith('corpus', 'iverilog')('a bridge is tested with the other net steady, on the edge that leaves its level', async () => {
  const design = timedCircuit('c17', file);
  const bridged = (text: string) => generate(design, { minSlack: 1, bridges: 'pairs.txt' }, { 'pairs.txt': text });
  const { sites, cases, tests } = await bridged('# from layout\nn_10 n_19\r\n  n_1\tn_7\nn_11 n_16\n');
  expect(sites.map(({ status }) => status)).toEqual(['tested', 'tested', 'feedback']);
  const observing = { ...design.circuit, outputs: ['22', '23', '10', '19', '1', '7'] };
  for (const { site, slows, size, test: index } of sites.slice(0, 2)) {
    const other = site.match(/\d+/g).find((net) => net !== /\d+/.exec(slows.pin)[0]);
    const runs = [2, -2].map((offset) => ({
      ...cases[index],
      watch: [tests[index].output, `o_${other}`],
      defect: defectOf(slows, size * 1000 + offset),
    }));
    const traces = simulateCore(observing, runs, file);
    expect(traces.map(([{ edges }]) => edges[1] - edges[0] >= tests[index].threshold * 1000)).toEqual([false, true]);
    expect(traces[0][1]).toEqual({ initial: Number(slows.edge === 'fall'), edges: [] });
  }
  await expect(bridged('n_10 nothing\n')).rejects.toThrow("'nothing' is not a driven net");
  await expect(bridged('n_10\n')).rejects.toThrow('two different nets');
});

testWith('iverilog')('the coverage curve is the share of defective chips that Icarus rejects', async () => {
  const design = timedBench('INPUT(a)\nOUTPUT(y)\nb = NOT(a)\ny = NOT(b)\n', file, { delayOf: () => [100, 80] });
  const { data, sites, cases, tests } = await generate(design, { minSlack: 0, freshInstances: 1000 });
  for (const point of [4, 8, 16]) {
    const size = data.curves.sizes[point] * 1000;
    const widths = widthsOf(
      design,
      sites.map((site) => ({ ...cases[site.test], defect: defectOf(site.slows, size), instances: 300 })),
    );
    const rejected = widths.filter((width, index) => width < tests[sites[Math.floor(index / 300)].test].threshold * 1000);
    expect(Math.abs((100 * rejected.length) / widths.length - data.curves.pulse[1][point])).toBeLessThan(3);
  }
  const [low, nominal, high] = data.curves.pulse.map((curve) => curve[8]);
  expect([low < nominal, nominal < high]).toEqual([true, true]);
  const [short, , slow] = data.curves.shortenedClock;
  expect([short[0], short[8] > slow[8], slow.at(-1) > 50]).toEqual([expect.closeTo(0, 0), true, true]);
});

testWith('corpus', 'iverilog')('the testbench passes on the netlist with delays, and fails with a slow gate', async () => {
  const { text } = corpusSubject('iscas89/verilog_behavioural_dff/s27.v');
  const { output, sites } = await generate({ text }, { minSlack: 0 });
  const timed = text.replace(/^(\s*(?:n?and|n?or|not)) /gm, '$1 #1 ');
  const run = (netlist: string) =>
    compile([file('pulse.tb.v', output('.v')), file('pulse.v', netlist)], 'scanlens_testbench', file)('+timed');
  const size = Math.min(
    ...sites.filter(({ site, defect }) => site.startsWith('NAND2_0/') && defect === 'slow-to-rise').map((site) => site.size),
  );
  expect(run(timed)).toMatch(/^PASS/m);
  expect(run(timed.replace('nand #1', `nand #(${1 + size + 0.002}, 1)`))).toMatch(/^FAIL/m);
  expect(run(timed.replace('nand #1', 'nand #(1.05, 1)'))).toMatch(/^PASS/m);
  await expect(generate({ text: CHAIN }).then((result) => result.output('.v'))).rejects.toThrow('needs a Verilog netlist');
});

testWith('iverilog', 'yosys').each([
  ['ripple.v', 'half1/Y'],
  ['timer.v', 'low/carry0'],
])('%s: without delays, the testbench finds a blocked path', async (name, net) => {
  const [text, liberty] = [name, 'tiny.lib'].map((path) => readFileSync(`${ROOT}/examples/${path}`, 'utf8'));
  const subject = { given: { liberty }, libraries: [`${ROOT}/examples/tiny.lib`] };
  const { output } = await generate({ text, ...subject }, { minSlack: 0 });
  const bench = compileTestbench({ text, output: () => output('.v') }, subject, file, { faults: [[net, 0]] });
  expect(bench.run()).toMatch(/^PASS/m);
  expect(bench.catches(0)).toBe(true);
});

test('sites that no available setting suits, and those without a path, are told apart', async () => {
  expect((await generate({ text: CHAIN }, { minSlack: 0, width: ['0.5'] })).data.sites).toMatchObject({
    total: 24,
    noSetting: 24,
  });
  expect((await generate({ text: CHAIN }, { minSlack: 0, threshold: ['9'] })).data.sites.noSetting).toBe(24);
  const twice = 'INPUT(a)\nOUTPUT(y)\ny = XOR(a, a)\n';
  expect((await generate({ text: twice }, { minSlack: 0 })).data.sites).toMatchObject({ total: 7, untestable: 7 });
  expect((await generate({ text: CHAIN })).report.notes.at(-1)).toMatch(/^No site has that much slack/);
  await expect(generate({ text: CHAIN }, { width: ['-1'] })).rejects.toThrow('--width must be');
});

testWith('corpus')('a run repeats, and can be cancelled', async () => {
  const text = benchText('s298');
  expect((await generate({ text })).output('.csv')).toBe((await generate({ text })).output('.csv'));
  let isCancelled = false;
  const monitor = { progress: (fraction: number) => void (isCancelled ||= fraction > 0.3), isCancelled: () => isCancelled };
  await expect(runJob('pulse', text, {}, {}, monitor)).rejects.toThrow(Cancelled);
});
