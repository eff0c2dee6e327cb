import { expect, test } from 'vitest';
import { Cancelled } from '../../server/src/base/monitor.js';
import { ClockPlan } from '../../server/src/delay/faster-than-at-speed/clock-plan.js';
import { PathNumbers } from '../../server/src/delay/faster-than-at-speed/path-numbers.js';
import { endpointLinesOf, linesOf } from '../../server/src/delay/shared/lines.js';
import { delayOf, runJob } from '../../server/src/testing/fixture.js';
import { listPaths, sensitizablePins } from '../support/enumerated-paths.js';
import { seeded } from '../support/generated.mjs';
import { compile } from '../support/icarus.js';
import { openSta } from '../support/opensta.js';
import { benchText, timedBench, timedCircuit } from '../support/timed-session.js';
import { sampled, slowed, valuesOf, wrongAt } from '../support/timed.js';
import { IS_LONG, scratch, testWith } from '../support/tools.js';

const file = scratch();
const long = <Item>(...items: Item[]) => (IS_LONG ? items : []);

async function generate(design, options = {}) {
  const result = await runJob('faster-than-at-speed', design.text, { ...design.options, ...options }, design.given);
  const written = JSON.parse(result.output('.json'));
  const periods = written.groups.flatMap(({ period, patterns }) => Array(patterns).fill(period * 1000));
  return { ...result, ...JSON.parse(result.output('.faults.json')), written, periods, vectors: valuesOf(written) };
}

/** The endpoints whose value at the pattern's clock is not the one in the response. */
function mismatches(design, { written, periods, vectors }, responses = written.responses) {
  return design.replay(vectors.map((values) => ({ values }))).flatMap((traces, pattern) =>
    written.outputs.filter((column, index) => {
      const expected = responses[pattern][index];
      return expected !== 'X' && sampled(traces[column.replace(' @2', '')], periods[pattern]) !== Number(expected);
    }),
  );
}

/** All paths, as lists of steps that rise throughout. */
function allPaths({ fanout, edgeGate, sourceCount, firstEndpoint }) {
  const from = (node: number): number[][] =>
    node >= firstEndpoint
      ? [[]]
      : [...fanout.items.subarray(fanout.start[node], fanout.start[node + 1])].flatMap((edge) =>
          from(edgeGate[edge]).map((rest) => [edge * 4, ...rest]),
        );
  return Array.from({ length: sourceCount }, (_, source) => from(source)).flat();
}

testWith('corpus').each([
  ['s1423', 89_452, 3004],
  ...long(
    ['s5378', 27_084, 11_046],
    ['s9234', 489_708, 18_968],
    ['s13207', 2_690_738, 27_938],
    ['s15850', 329_476_092, 33_062],
    ['s35932', 394_282, 75_320],
    ['s38417', 2_783_158, 80_162],
    ['s38584', 2_161_446, 80_324],
  ),
])('%s has %i path faults and %i transition faults', (name: string, paths, transitions) => {
  const { delay } = delayOf(benchText(name));
  expect(new PathNumbers(delay.circuit).count * 2n).toBe(BigInt(paths));
  expect((linesOf(delay).length + endpointLinesOf(delay).length) * 2).toBe(transitions);
});

testWith('corpus')('c17 has five paths in window 6 and six in window 0, and all its faults are covered', async () => {
  const { data, paths, annotations } = await generate({ text: benchText('c17') }, { benchmark: true });
  expect(data).toMatchObject({ longestPath: 9, faults: { total: 38, singlePath: 38 } });
  const { circuit } = delayOf(benchText('c17'), { delays: 'fan-in' }).delay;
  const plan = new ClockPlan(9, { clocks: 5, windows: 20, maxSpeed: 5, guard: 0, periods: [] });
  const described = allPaths(circuit).map((steps) => {
    const length = steps.reduce((sum, step) => sum + Math.max(...circuit.delay.subarray(step, step + 4)), 0);
    const { window, clock } = plan.bandOf(length);
    return `${length} ${window} ${plan.clocks[clock].period.toFixed(1)}`;
  });
  expect(described.sort()).toEqual([...Array(5).fill('6 6 7.2'), ...Array(6).fill('9 0 9.0')]);
  expect(new Set(paths.map(({ delay, window }) => `${delay} ${window}`))).toEqual(new Set(['6 6', '9 0']));
  expect(plan.bands.map(({ window }) => window % 4)).toEqual([0, 1, 2, 3].flatMap((rank) => Array(5).fill(rank)));
  expect([...annotations()][0].text).toMatch(/^At speed sees 3.900 ns or more; a clock of 7.200 ns sees 1.200 ns or more/);
});

// `y` is always 0 but can glitch, and both inputs of `twice` change together, so neither lets a path through.
const RECONVERGENT = `INPUT(a)\nINPUT(b)\nOUTPUT(z)\nOUTPUT(twice)\nr = NOT(a)\ny = AND(a, r)\nz = OR(y, a, b)
c = NOT(b)\nd = NOT(c)\ntwice = XOR(c, d)\n`;

testWith('corpus').each(['c17', 's27', 'reconvergent'])(
  '%s: path numbers are a bijection, and the verdicts are those of enumeration',
  async (name) => {
    const design = name === 'reconvergent' ? timedBench(RECONVERGENT, file) : timedCircuit(name, file);
    const { circuit } = design.open().delay;
    const numbers = new PathNumbers(circuit);
    const listed = allPaths(circuit).map((steps) => Number(numbers.numberOf({ steps, length: 0 })));
    expect(listed.sort((a, b) => a - b)).toEqual(listPaths(design.circuit).map((_, index) => index));
    const { faults } = await generate(design, { launch: 'enhanced' });
    const testable = sensitizablePins(design.circuit);
    expect(faults.filter(({ pin, status }) => (status === 'single-path') !== testable.has(pin))).toEqual([]);
    expect(faults.filter(({ status }) => status === 'aborted')).toEqual([]);
    expect(faults.some(({ status }) => status !== 'single-path')).toBe(name === 'reconvergent');
  },
);

/** The same random delays, all scaled. */
function scaled(name: string, factor: number) {
  const random = seeded(5);
  return timedCircuit(name, file, { setup: 30 * factor, delayOf: () => [0, 1].map(() => (40 + random(400) / 2) * factor) });
}

testWith('corpus', 'iverilog').each(['s298', ...long('s1423', 's5378')])(
  '%s: no unmasked endpoint is wrong at its clock in Icarus, also with delays 4% longer',
  async (name) => {
    const tests = await generate(scaled(name, 1));
    expect(tests.report.failure).toBeUndefined();
    for (const factor of [1, 1.04]) expect(mismatches(scaled(name, factor), tests)).toEqual([]);
    if (name === 's298') expect(mismatches(scaled(name, 1.12), tests)).not.toEqual([]);
  },
);

const SIDE_BRANCH = `INPUT(a)\nOUTPUT(quick)\nOUTPUT(slow)\nquick = NOT(a)\nb = NOT(a)\nc = NOT(b)\nd = NOT(c)\nslow = NOT(d)\n`;

testWith('iverilog')('without its masks, a longer side branch fails a good chip, and the check says where', async () => {
  const design = timedBench(SIDE_BRANCH, file, { delayOf: () => [100, 100] });
  const tests = await generate(design);
  const unmasked = tests.vectors.map((values) => `${1 - values['n_a @2']}${values['n_a @2']}`);
  expect(mismatches(design, tests)).toEqual([]);
  expect(new Set(mismatches(design, tests, unmasked))).toEqual(new Set(['o_slow @2']));
  const check = async (written: object, options = {}) => {
    const files = { ...design.given.files, 'p.json': JSON.stringify(written) };
    const all = { ...design.options, patterns: 'p.json', ...options };
    return (await runJob('faster-than-at-speed', design.text, all, { ...design.given, files })).report;
  };
  expect(await check(tests.written)).toMatchObject({ diagnostics: [], failure: undefined });
  expect(await check({ ...tests.written, responses: unmasked })).toMatchObject({
    diagnostics: [
      { rule: 'unmasked-slow-endpoint', line: 4, message: expect.stringMatching(/o_slow, which changes until 0.400/) },
    ],
    failure: '2 patterns could fail a good chip',
  });
  expect((await check(tests.written, { testPeriod: ['0.1'] })).diagnostics).toHaveLength(2);
  await expect(check({ ...tests.written, groups: undefined })).rejects.toThrow('name no clock');
  await expect(check({ ...tests.written, groups: [null] })).rejects.toThrow('Each group needs');
});

/** Whether each fault, with a defect some ps off its detection size, fails the endpoint of its path. */
function failsWith(design, tests, faults, offsets: number[]) {
  const cases = offsets.flatMap((offset) =>
    faults.map(({ pin, fault, pattern, size }) => ({
      values: tests.vectors[pattern],
      defect: slowed(pin, fault, size * 1000 + offset),
    })),
  );
  const fails = design.replay(cases).map((traces, index) => {
    const { pattern, path } = faults[index % faults.length];
    return wrongAt(traces, tests.periods[pattern]).includes(tests.paths[path].endpoint);
  });
  return offsets.map((_, index) => fails.slice(index * faults.length, (index + 1) * faults.length));
}

testWith('corpus', 'iverilog').each([['s298', 100], ...long(['s1423', 500])])(
  '%s: for %i single-path credits, 2 ps over the detection size fails in Icarus and 2 ps under passes',
  async (name: string, count: number) => {
    const design = timedCircuit(name, file);
    const tests = await generate(design);
    const credited = tests.faults.filter(({ status }) => status === 'single-path');
    const sample = Array.from({ length: count }, (_, index) => credited[Math.floor((index * credited.length) / count)]);
    expect(new Set(sample).size).toBe(count);
    expect(failsWith(design, tests, sample, [2, -2])).toEqual([Array(count).fill(true), Array(count).fill(false)]);
    const allowance = ({ path, period }) => tests.data.longestPath / (tests.paths[path].window % 4 ? 5 : 20) + period / 21;
    expect(credited.filter((fault) => fault.size > allowance(fault) + 1e-5)).toEqual([]);
  },
);

testWith('corpus', 'iverilog')(
  'the non-robust credits that are reported as confirmed are those that Icarus confirms',
  async () => {
    const design = timedCircuit('s382', file);
    const tests = await generate(design, { fallbackSlack: 1 });
    const credited = tests.faults.filter(({ status }) => status === 'non-robust');
    const [fails] = failsWith(design, tests, credited, [2]);
    expect(credited.map(({ confirmed }) => confirmed === 1)).toEqual(fails);
    expect(new Set(fails).size).toBe(2);
    expect(tests.data.faults.nonRobustConfirmed).toBe(fails.filter(Boolean).length);
  },
);

testWith('corpus', 'sta').each(['s298', ...long('s1423')])(
  "%s: each path's delay in OpenSTA lies in its window",
  async (name) => {
    const design = timedCircuit(name, file);
    const { paths, data } = await generate(design);
    const commands = paths.map(({ pins }) => {
      const points = pins.map(([pin, edge], index) => {
        const role = index === pins.length - 1 ? 'to' : index || pin.includes('/') ? 'through' : 'from';
        return `-${edge}_${role} [get_${pin.includes('/') ? 'pins' : 'ports'} ${pin}]`;
      });
      return `report_checks ${points.join(' ')} -format end -digits 5`;
    });
    const printed = openSta({ ...design, sdc: design.sdcFor(100) }, commands.join('\n'), file);
    const delays = Array.from(printed.matchAll(/(\S+) \(MET\)/g), ([, slack]) => 100 - Number(slack));
    expect(delays).toHaveLength(paths.length);
    const outside = (shift: number) =>
      paths.filter(({ window }, index) => {
        const [slack, width] = [data.longestPath - delays[index], data.longestPath / 20];
        return slack < (window + shift) * width - 0.001 || slack > (window + shift + 1) * width + 0.001;
      });
    expect(outside(0)).toEqual([]);
    expect(paths.filter(({ delay }, index) => Math.abs(delay - delays[index]) > 0.001)).toEqual([]);
    expect(outside(1).length).toBeGreaterThan(paths.length / 2);
  },
);

testWith('corpus').each([['s1423', 94, 68], ...long(['s5378', 93.8, 145], ['s9234', 74.6, 2148])])(
  '%s in benchmark mode: mixed coverage is at least %d percent, and %i lines have no single-path test',
  async (name: string, least: number, untestable: number) => {
    const { data, faults } = await generate({ text: benchText(name) }, { benchmark: true });
    expect(data.coverage).toBeGreaterThanOrEqual(Math.max(least, data.singlePathCoverage));
    expect(faults.filter(({ line, status }) => line !== 'endpoint' && status !== 'single-path')).toHaveLength(untestable * 2);
  },
);

testWith('corpus', 'iverilog')('through real chains, the testbench passes with delays and fails with a slow gate', async () => {
  const { text } = await runJob('insert', benchText('s27'));
  const { output, data } = await generate({ text });
  const timed = text.replace(/^(\s*(?:n?and|n?or|not)) /gm, '$1 #1 ').replace(/assign (\S+ = \S+ \?)/g, 'assign #1 $1');
  const run = (netlist: string) =>
    compile([file('fast.tb.v', output('.v')), file('fast.v', netlist)], 'scanlens_testbench', file)();
  expect(run(timed)).toMatch(/^PASS/m);
  expect(run(timed.replace('#1 G13_gate', '#2.5 G13_gate'))).toMatch(/^FAIL/m);
  const options = { patterns: 'p.stil', faultModel: 'transition' };
  const graded = await runJob('grade', text, options, { files: { 'p.stil': output('.stil') } });
  expect(graded.data).toMatchObject({ mismatches: 0, patterns: data.patterns });
});

test('with given periods, paths that are too long for all of them are listed and not called untestable', async () => {
  const { data, written } = await generate({ text: SIDE_BRANCH }, { testPeriod: ['1.5', '2.5'] });
  expect(written.groups).toEqual([
    { period: 2.5, patterns: 0 },
    { period: 1.5, patterns: 2 },
  ]);
  expect(data.faults).toMatchObject({ singlePath: 8, noClock: 12, untestable: 0 });
  await expect(generate({ text: SIDE_BRANCH }, { testPeriod: ['soon'] })).rejects.toThrow('--test-period must be');
  await expect(generate({ text: 'INPUT(a)\nOUTPUT(a)\n' })).rejects.toThrow('No path has any delay');
});

testWith('corpus')('a run repeats, is graded like any pattern file, and can be cancelled', async () => {
  const text = benchText('s27');
  const [first, second] = [await generate({ text }), await generate({ text })];
  expect(first.output('.csv') + first.output('.json')).toBe(second.output('.csv') + second.output('.json'));
  const graded = await runJob('grade', text, { patterns: 'p.json' }, { files: { 'p.json': first.output('.json') } });
  expect(graded.data).toMatchObject({ mismatches: 0, patterns: first.data.patterns });
  let isCancelled = false;
  const monitor = { progress: (fraction: number) => void (isCancelled ||= fraction > 0.1), isCancelled: () => isCancelled };
  await expect(runJob('faster-than-at-speed', text, {}, {}, monitor)).rejects.toThrow(Cancelled);
});
