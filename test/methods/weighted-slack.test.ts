import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { defectOf, TimedSimulator } from '../../server/src/delay/shared/timed-simulator.js';
import { bestChoices, type Scoring } from '../../server/src/delay/weighted-slack/choices.js';
import { correlation, studyVoltages } from '../../server/src/delay/weighted-slack/corner-statistics.js';
import { delayTable, marginOf, type DelayTable } from '../../server/src/delay/weighted-slack/delay-table.js';
import { metricsAt, scoreOf, statisticalConfidence } from '../../server/src/delay/weighted-slack/metrics.js';
import { collateralCount, schedule } from '../../server/src/delay/weighted-slack/schedule.js';
import { runJob } from '../../server/src/testing/fixture.js';
import { seeded } from '../support/generated.mjs';
import { compile } from '../support/icarus.js';
import { pinSlacks } from '../support/opensta.js';
import { benchText, caseOf, timedCircuit } from '../support/timed-session.js';
import { valuesOf, wrongAt } from '../support/timed.js';
import { corpus, IS_LONG, ROOT, scratch, testWith } from '../support/tools.js';

const file = scratch();
const ID = 'weighted-slack';
const SHARES = [1, 0.9, 0.8, 0.7];
const example = readFileSync(`${ROOT}/examples/checksum.v`, 'utf8');
const liberty = readFileSync(`${ROOT}/examples/tiny.lib`, 'utf8');

/** One pattern and a period of 10. Each fault has its longest path, and its delay to each endpoint. */
function tableOf(...faults: [longest: number, delays: number[]][]): DelayTable {
  const entries = faults.flatMap(([, delays], fault) => delays.flatMap((delay, end) => (delay ? [[fault, end, delay]] : [])));
  const row = {
    faults: Int32Array.from(entries, ([fault]) => fault),
    endpoints: Int32Array.from(entries, ([, end]) => end),
    delays: Float64Array.from(entries, ([, , delay]) => delay),
    cleanFrom: new Float32Array(entries.length),
    settled: Float64Array.from(faults[0][1], (_, end) => Math.max(...faults.map(([, delays]) => delays[end]))),
  };
  return {
    period: 10,
    weights: Int32Array.from(faults, () => 1),
    total: faults.length,
    longest: Float64Array.from(faults, ([longest]) => longest),
    isDetected: Uint8Array.from(faults, () => 1),
    rows: [row],
  };
}

function planned(name: string, overtesting: Scoring['overtesting']) {
  const design = timedCircuit(name, file);
  const { delay, basePatterns } = design.open({}, { margin: 1.25 });
  const patterns = basePatterns();
  const table = delayTable(delay, patterns);
  const clocks = SHARES.map((share) => share * delay.period);
  const choices = bestChoices(table, { clocks, overtesting }, 30);
  return { design, delay, patterns, table, clocks, choices, ...schedule(table, choices, 1) };
}

const rowsOf = (csv: string) => csv.split('\n').map((line) => line.split(','));

function sample<Item>(items: Item[], count: number) {
  const random = seeded(5);
  return Array.from({ length: count }, () => items[random(items.length)]);
}

test('a worked example: the weights, the best choice and its mask', () => {
  const table = tableOf([8, [7.2, 5.1]]);
  const clocks = [10, 9, 8, 7];
  const [all] = bestChoices(table, { clocks, overtesting: 'allowed' }, 30);
  const weights = (entry: number) =>
    clocks.map((_, clock) => all.find((each) => each.entry === entry && each.clock === clock)?.weight.toFixed(3));
  expect(weights(0)).toEqual(['0.714', '0.900', '0.400', undefined]);
  expect(weights(1)).toEqual(['0.408', '0.513', '0.690', '0.950']);
  const { groups, chosen } = schedule(table, [all], 1);
  expect(groups).toEqual([{ clock: 3, pattern: 0, observed: new Set([1]), barred: new Set([0]) }]);
  expect(scoreOf(table, chosen).toper).toBeCloseTo(5, 6);
  expect(bestChoices(table, { clocks, overtesting: 'barred' }, 1)).toMatchObject([[{ clock: 0, entry: 0 }]]);
  expect(bestChoices(table, { clocks: [8], overtesting: 'allowed', guard: 0.12 }, 30)).toMatchObject([[{ entry: 1 }]]);
});

test('the older metrics agree with a numerical integral', () => {
  const integral = (from: number, to = 20) =>
    Array.from({ length: 1e5 }, (_, step) => from + ((step + 0.5) * (to - from)) / 1e5).reduce(
      (sum, size) => sum + ((1.58e-3 * Math.exp(-2.1 * size) + 4.94e-6) * (to - from)) / 1e5,
      0,
    );
  const table = tableOf([8, [7.2, 5.1]]);
  const close = (value: number) => expect.closeTo(value, 4);
  expect(metricsAt(table, 10)).toMatchObject({
    dtc: close(90),
    sddcQ: close(81),
    msd: close(0.8),
    sdql: close(1e6 * integral(2, 2.8)),
    sddc: close((100 * integral(2.8)) / integral(2)),
    sddcEfr: 0,
  });
  expect(metricsAt(table, 9)).toMatchObject({ sdql: 0, sddcDpm: 100, sddcEfr: close((100 * integral(1.8, 2)) / integral(2)) });
  expect(statisticalConfidence(2, 2.8, 10)).toBeCloseTo(1 - integral(2, 2.8) / integral(0), 6);
});

test('faults that need opposite masks get a group each, or a lesser choice within the tolerance', () => {
  const table = tableOf([8, [7.4, 6.9]], [8.6, [7.5, 0]]);
  const choices = bestChoices(table, { clocks: [10, 9], overtesting: 'barred' }, 30);
  const [exact, loose] = [0, 1].map((tolerance) => schedule(table, choices, tolerance));
  expect(exact.groups.map(({ clock }) => clock)).toEqual([1, 1]);
  expect(loose.groups.map(({ clock }) => clock)).toEqual([0, 1]);
  expect(collateralCount(table, exact, [10, 9])).toBe(1);
  expect(
    collateralCount(table, schedule(table, bestChoices(table, { clocks: [10, 9], overtesting: 'strict' }, 30), 1), [10, 9]),
  ).toBe(0);
});

testWith('corpus').each(['c17', 's27'])(
  '%s: the best score is that of trying every clock, pattern and endpoint',
  async (name) => {
    const { design, delay, patterns, clocks } = planned(name, 'barred');
    const simulator = new TimedSimulator(delay.circuit);
    for (const overtesting of ['barred', 'allowed']) {
      const best = new Float64Array(delay.sizes.length);
      for (const pair of delay.pairsOf(patterns)) {
        simulator.run(pair);
        for (const group of delay.timed) {
          const fault = delay.representatives[group];
          const { values } = simulator.waveforms[delay.circuit.nodeOf[delay.circuit.design.pinNet[fault >> 1]]];
          // A glitch at the site is no transition.
          if (values[0] !== (fault & 1) || values.at(-1) === values[0]) continue;
          const defect = defectOf(fault, 1000);
          for (const endpoint of simulator.failures(defect, 500)) {
            const { node } = delay.circuit.endpoints[endpoint];
            const activated = simulator.inject(defect).get(node).times.at(-1) - 1000;
            for (const clock of clocks.filter((each) => each > Math.max(activated, ...simulator.waveforms[node].times))) {
              const ratio = (delay.period - delay.longest[group]) / (clock - activated);
              if (ratio < 1 + 1e-9 || overtesting === 'allowed') best[group] = Math.max(best[group], Math.min(ratio, 1 / ratio));
            }
          }
        }
      }
      const expected =
        (100 * best.reduce((sum, weight, group) => sum + weight * delay.sizes[group], 0)) / delay.count(delay.timed);
      const { data } = await runJob(ID, design.text, { ...design.options, overtesting, tolerance: 0 }, design.given);
      expect(data.best.wesper).toBeCloseTo(expected, 9);
      expect(data.scheduled.wesper).toBeCloseTo(expected, 9);
      expect(data.best.toper > 0).toBe(overtesting === 'allowed');
      for (const { wesper } of [data.best, ...data.metrics]) expect(wesper).toBeLessThanOrEqual(data.coverage);
      expect(new Set(data.metrics.map(({ dtc }) => dtc)).size).toBe(1);
    }
  },
);

const REPLAYED = IS_LONG ? ['c432', 'c880'] : ['c432'];
const CASES = IS_LONG ? 500 : 100;

testWith('corpus', 'iverilog').each(REPLAYED)('%s: in Icarus, a defect fails just over the slack and not just under', (name) => {
  const { design, delay, patterns, table, clocks, chosen } = planned(name, 'barred');
  const clean = sample(
    chosen.flatMap((choice, group) => (choice && !choice.glitches ? { ...choice, group } : [])),
    CASES,
  );
  const traces = design.replay(
    clean.flatMap(({ pattern, group, slack }) =>
      [0.002, -0.002].map((step) => caseOf(delay, patterns[pattern], delay.representatives[group], slack + step)),
    ),
  );
  const agreeing = clean.filter(({ pattern, entry, clock }, index) => {
    const { name: endpoint } = delay.circuit.endpoints[table.rows[pattern].endpoints[entry]];
    const [over, under] = [0, 1].map((side) => wrongAt(traces[2 * index + side], clocks[clock] * 1000).includes(endpoint));
    return over && !under;
  });
  expect(agreeing.length).toBeGreaterThanOrEqual(0.99 * CASES);
});

testWith('corpus', 'iverilog').each(REPLAYED)('%s: the good circuit passes the schedule, but not without masks', async (name) => {
  // With random delays, no ordinary pattern comes near enough to the longest path to be late at 0.7 of the period.
  const design = timedCircuit(name, file, { delayOf: () => [100, 100] });
  const json = JSON.parse((await runJob(ID, design.text, design.options, design.given)).output('.json'));
  const traces = design.replay(valuesOf(json).map((values) => ({ values })));
  const miscompares = ({ period, patterns }, isMasked: boolean) =>
    patterns.flatMap(({ pattern, masks }) =>
      masks.flatMap((mask) => wrongAt(traces[pattern], period * 1000).filter((end) => !isMasked || !mask.includes(end))),
    );
  expect(json.schedule.flatMap((clock) => miscompares(clock, true))).toEqual([]);
  expect(miscompares(json.schedule[3], false).length).toBeGreaterThan(0);
});

testWith('corpus', 'iverilog').each(REPLAYED)(
  '%s: a strict schedule passes harmless defects, and a barred one does not',
  (name) => {
    const failures = (overtesting: Scoring['overtesting'], count: number) => {
      const { design, delay, patterns, table, clocks, groups } = planned(name, overtesting);
      const seen = groups.flatMap((group) => {
        const { faults, endpoints, cleanFrom } = table.rows[group.pattern];
        const isObserved = (entry: number) => group.observed.has(endpoints[entry]);
        return [...faults].flatMap((fault, entry) => {
          const size = 0.95 * marginOf(table, fault);
          return isObserved(entry) && size >= cleanFrom[entry] ? { group, fault, size } : [];
        });
      });
      const cases = sample(seen, count);
      const traces = design.replay(
        cases.map(({ group, fault, size }) => caseOf(delay, patterns[group.pattern], delay.representatives[fault], size)),
      );
      return cases.filter(({ group: { clock, observed } }, index) =>
        [...observed].some((end) => wrongAt(traces[index], clocks[clock] * 1000).includes(delay.circuit.endpoints[end].name)),
      ).length;
    };
    expect(failures('strict', CASES)).toBe(0);
    expect(failures('barred', 100)).toBeGreaterThan(0);
  },
);

testWith('corpus', 'iverilog')('the testbench applies each group through the chain at its own clock', async () => {
  const inserted = await runJob('insert', benchText('s298'));
  const [scheduled, atSpeed] = await Promise.all([{}, { clocks: '1' }].map((options) => runJob(ID, inserted.text, options)));
  const { output, data } = scheduled;
  const [rows, atSpeedRows] = [scheduled, atSpeed].map((result) => rowsOf(result.output('.csv')));
  const [pin, , , slack] = rows.find(
    (row, index) =>
      /_gate.Y/.test(row[0]) && row[1] === 'slow-to-rise' && row[3] && Number(atSpeedRows[index][3]) > Number(row[3]) + 1,
  );
  /** Every gate and scan multiplexer takes one unit, as the job assumes. */
  const verdict = (testbench: string, defect: number) => {
    const netlist = inserted.text
      .replace(
        /^(\s*(?:n?and|n?or|not|buf)) (\w+)/gm,
        (_, type, gate) => `${type} #(${`${gate}/Y` === pin ? 1 + defect : 1}, 1) ${gate}`,
      )
      .replace(/assign (?=.*\?)/g, 'assign #1 ');
    const sources = [file('bench.v', testbench), file('netlist.v', `\`timescale 1ns / 1ps\n${netlist}`)];
    return /PASS|FAIL/.exec(compile(sources, 'scanlens_testbench', file)('+stop_at_mismatch'))[0];
  };
  expect(output('.v').match(/^ {4}timed\(/gm)).toHaveLength(data.groups);
  expect(verdict(output('.v'), 0)).toBe('PASS');
  expect(verdict(output('.v'), Number(slack) + 0.01)).toBe('FAIL');
  expect(verdict(atSpeed.output('.v'), Number(slack) + 0.01)).toBe('PASS');
  expect(output('.stil')).toMatch(/Patterns 0 to \d+: [\d.]+ ns from launch to capture/);
});

testWith('corpus', 'sta')('the longest path of each fault is within 1 ps of OpenSTA', async () => {
  const design = timedCircuit('c432', file);
  const { data, output } = await runJob(ID, design.text, design.options, design.given);
  const slacks = pinSlacks({ ...design, sdc: design.sdcFor(data.period) }, file);
  const rows = rowsOf(output('.csv')).filter(([pin]) => pin.includes('/'));
  const errors = (period: number) => rows.map((row) => Math.abs(period - Number(row[8]) - slacks.get(`${row[0]} ${row[1]}`)));
  expect(rows).toHaveLength(slacks.size);
  expect(Math.max(...errors(data.period))).toBeLessThan(0.001);
  expect(Math.min(...errors(data.period + 0.003))).toBeGreaterThan(0.001);
});

testWith('corpus').each(IS_LONG ? ['c432', 'c880', 'c1908'] : ['c432'])('%s: the schedule gains at little cost', async (name) => {
  const { data } = await runJob(ID, benchText(name));
  expect(data.scheduled.wesper - data.atSpeed).toBeGreaterThanOrEqual(5);
  expect(data.best.wesper - data.scheduled.wesper).toBeLessThanOrEqual(2);
  expect(data.groups).toBeLessThanOrEqual(4 * data.patterns);
  expect(data.scheduled.toper).toBe(0);
});

test('the voltage fit recovers a known curve, and measures a point that is off it', () => {
  const point = (voltage: number, off = 1): [number, number] => [voltage, off * (91 - 640 * Math.exp(-5.3 * voltage))];
  const fit = studyVoltages([point(0.95), point(0.6), point(0.7, 1.02), point(0.8), point(0.8, 1.1)]);
  expect(fit).toEqual({
    a: expect.closeTo(91, 6),
    b: expect.closeTo(640, 6),
    c: expect.closeTo(5.3, 6),
    heldOut: [{ voltage: 0.7, error: expect.closeTo(100 - 100 / 1.02, 6) }],
  });
  expect(studyVoltages([point(0.6), point(0.8, 2), point(0.95)])).toBeUndefined();
  expect(correlation([1, 2, 3], [9, 7, 5])).toBeCloseTo(-1, 9);
});

testWith('corpus')('corners set the period, and a held-out voltage that is off the curve is warned of', async () => {
  const design = timedCircuit('s27', file);
  const scaled = (factor: number) =>
    design.given.files['delays.sdf'].replace(/0\.\d{6}/g, (time) => (Number(time) * factor).toFixed(6));
  const run = (factors: number[]) => {
    const files = { ...design.given.files, ...Object.fromEntries(factors.map((factor, at) => [`${at}.sdf`, scaled(factor)])) };
    const corner = [0.6, 0.7, 0.8, 0.95].map((voltage, at) => `${at}.sdf@${voltage}`);
    return runJob(ID, design.text, { ...design.options, corner }, { ...design.given, files });
  };
  const alone = await runJob(ID, design.text, design.options, design.given);
  const { data } = await run([2, 1.5, 1.22, 1]);
  expect(data.period).toBeCloseTo(2 * alone.data.period, 6);
  expect(data.corners).toHaveLength(12);
  expect(data.corners[1].wesper).toBeCloseTo(alone.data.atSpeed, 6);
  expect(data.worstCorner).toBe('0.sdf');
  expect(data.notes.join('\n')).toMatch(/At 0.7 V, which was held out, the curve is off by [\d.]+%\.$/m);
  expect((await run([2, 1.9, 1.22, 1])).data.notes.join('\n')).toMatch(/At 0.7 V.* Warning: that is over 1.5%/);
});

testWith('corpus')('Liberty corners have delays and voltages of their own', async () => {
  const names = ['slow', 'typ', 'fast'];
  const texts = names.map((name) => gunzipSync(readFileSync(corpus(`liberty/nangate45_${name}.lib.gz`))).toString());
  const netlist = readFileSync(corpus('scan/fan_nangate45/s208.v'), 'utf8');
  const files = { ...Object.fromEntries(names.map((name, index) => [name, texts[index]])), tiny: liberty };
  const { data } = await runJob(ID, netlist, { corner: names }, { liberty: texts[1], files });
  const [slow, typical, fast] = data.corners.filter(({ clock }) => clock === 1).map(({ wesper }) => wesper);
  expect(typical).toBeCloseTo(data.atSpeed, 9);
  expect([slow < typical, typical < fast]).toEqual([true, true]);
  expect(data.voltageFit.c).toBeGreaterThan(0);
  await expect(runJob(ID, netlist, { corner: ['tiny'] }, { liberty: texts[1], files })).rejects.toThrow(/has no cell/);
});

test('hovers, hints and errors name the fault, and a schedule reads back as patterns', async () => {
  const result = await runJob(ID, example, { clocks: '1' }, { liberty });
  expect(result.report.diagnostics[0]).toMatchObject({ rule: 'weak-delay-test', severity: 'info' });
  expect([...result.annotations()].some(({ text }) => /slow-to-rise: a defect matters from 1.000 ns/.test(text))).toBe(true);
  const again = await runJob(ID, example, { patterns: 'p.json' }, { liberty, files: { 'p.json': result.output('.json') } });
  expect(again.data.atSpeed).toBe(result.data.atSpeed);
  expect((await runJob(ID, example, { statistical: true }, { liberty })).data.atSpeed).toBeLessThan(result.data.atSpeed);
  const { report } = await runJob(ID, example, { period: 4 }, { liberty });
  expect(report.diagnostics.find(({ rule }) => rule === 'no-slack').severity).toBe('error');
  expect(report.failure).toMatch(/leaves no slack/);
  await expect(runJob(ID, example, { clocks: '1,fast' }, { liberty })).rejects.toThrow(/--clocks must be/);
  const cancelled = { progress: () => undefined, isCancelled: () => true };
  await expect(runJob(ID, example, {}, { liberty }, cancelled)).rejects.toThrow('Cancelled');
});
