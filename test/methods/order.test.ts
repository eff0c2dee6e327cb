import { expect, test } from 'vitest';
import { escapes, ORDERS, orderPatterns, qualityCurve } from '../../server/src/delay/sdql.js';
import { verifyBest } from '../../server/src/delay/shared/credits.js';
import { delayOf, runJob } from '../../server/src/testing/fixture.js';
import { seeded } from '../support/generated.mjs';
import { benchText, caseOf, randomPatterns, timedCircuit } from '../support/timed-session.js';
import { wrongAt } from '../support/timed.js';
import { IS_LONG, scratch, testWith } from '../support/tools.js';

const file = scratch();
const modelFor = (period: number, c = 0) => ({
  distribution: { a: 1, b: Math.LN10 / period, c },
  systemPeriod: period,
  testPeriod: period,
  isUnbounded: false,
});

test("one fault's term has its worked values, and equals the integral", () => {
  expect(escapes(modelFor(5), 4, 3)).toBeCloseTo(0.505628, 6);
  expect(escapes(modelFor(5), 4, -1)).toBeCloseTo(1.152959, 6);
  expect(escapes({ ...modelFor(5), isUnbounded: true }, 4, -1)).toBeCloseTo(1.370106, 6);
  expect(escapes({ ...modelFor(5), testPeriod: 3.5 }, 4, 3)).toBe(0);
  const slices = Array.from({ length: 10_000 }, (_, slice) => (10 ** (-(1 + (slice + 0.5) / 10_000) / 5) + 0.25) / 10_000);
  expect(escapes(modelFor(5, 0.25), 4, 3) / slices.reduce((a, b) => a + b)).toBeCloseTo(1, 6);
});

testWith('corpus')('exact order equals simulating every candidate set, and each prefix is near the best subset', () => {
  const { delay } = timedCircuit('s27', file).open();
  const model = modelFor(delay.period);
  const sdqlOf = (patterns: Uint8Array[]) => {
    const { lengths } = delay.best(delay.detections(patterns));
    const term = (group: number) => 10 ** (delay.longest[group] / delay.period - 1) - 10 ** (lengths[group] / delay.period - 1);
    return delay.timed.reduce((sum, group) => sum + (delay.sizes[group] * term(group)) / model.distribution.b, 0);
  };
  const pool = randomPatterns(delay, 30, seeded(1));
  const expected: number[] = [];
  while (expected.length < pool.length) {
    const scores = pool.map((_, next) =>
      expected.includes(next) ? Infinity : sdqlOf([...expected, next].map((each) => pool[each])),
    );
    expected.push(scores.findIndex((score) => score < Math.min(...scores) + 1e-10));
  }
  expect(orderPatterns(delay, model, delay.table(pool), 'exact')).toEqual(expected);
  expect(orderPatterns(delay, model, delay.table(pool), 'coverage')).not.toEqual(expected);

  for (const seed of [2, 3]) {
    const table = delay.table(randomPatterns(delay, 12, seeded(seed)));
    const { sdql } = qualityCurve(
      delay,
      model,
      orderPatterns(delay, model, table, 'exact').map((pattern) => table[pattern]),
    );
    for (let subset = 1; subset < 4096; subset++) {
      const rows = table.filter((_, pattern) => (subset >> pattern) & 1);
      expect(sdql[0] - sdql[rows.length]).toBeGreaterThanOrEqual(0.63 * (sdql[0] - qualityCurve(delay, model, rows).sdql.at(-1)));
    }
  }
});

testWith('corpus').each(['s1238', 's1423', ...(IS_LONG ? ['s5378'] : [])])(
  '%s: gain order is nearly exact, and beats the others',
  (name) => {
    const { delay } = delayOf(benchText(name), { delays: 'fan-in' });
    const model = modelFor(delay.period);
    const table = delay.table(randomPatterns(delay, 1000, seeded(1)));
    const curves = ORDERS.map((order) => {
      const sequence = orderPatterns(delay, model, table, order);
      expect(sequence.toSorted((a, b) => a - b)).toEqual([...table.keys()]);
      return qualityCurve(
        delay,
        model,
        sequence.map((pattern) => table[pattern]),
      ).sdql;
    });
    for (const sdql of curves) {
      expect(sdql.every((value, count) => !count || value <= sdql[count - 1])).toBe(true);
      expect(Math.abs(sdql[1000] / curves[0][1000] - 1)).toBeLessThan(1e-9);
    }
    const errors = curves[0].map((value, count) => 100 * Math.abs(value / curves[1][count] - 1));
    const mean = errors.reduce((a, b) => a + b) / errors.length;
    const [gain, exact, coverage, original] = curves.map((sdql) =>
      sdql.findIndex((value) => sdql[0] - value >= 0.95 * (sdql[0] - sdql[1000])),
    );
    console.log(
      `${name}: error ${Math.max(...errors).toFixed(2)}% at most, ${mean.toFixed(3)}% on average; prefixes ${[gain, exact, coverage, original].join(', ')}`,
    );
    expect(Math.max(...errors)).toBeLessThanOrEqual(3);
    expect(mean).toBeLessThanOrEqual(0.3);
    expect(gain).toBeLessThanOrEqual(Math.min(coverage, original / 4));
  },
);

testWith('corpus', 'iverilog')('a verified defect is always captured in Icarus, and one inside the slack never', () => {
  const design = timedCircuit(IS_LONG ? 's1423' : 's641', file);
  const { delay, basePatterns } = design.open();
  const patterns = basePatterns();
  const table = delay.table(patterns);
  const { tried, confirmed } = verifyBest(delay, patterns, table);
  console.log(`${confirmed} of ${tried} credits hold`);
  const best = delay.best(table);
  const detected = [...delay.timed].filter((group) => best.patterns[group] >= 0);
  const random = seeded(2);
  const sample = Array.from({ length: IS_LONG ? 500 : 150 }, () => detected[random(detected.length)]);
  const failing = (lengths: Float64Array, margin: number) =>
    design
      .replay(
        sample.map((group) =>
          caseOf(delay, patterns[best.patterns[group]], delay.representatives[group], delay.period - lengths[group] + margin),
        ),
      )
      .filter((traces) => wrongAt(traces, delay.period * 1000).length).length;
  expect([failing(best.lengths, 0.002), failing(delay.longest, -0.002)]).toEqual([sample.length, 0]);
});

testWith('corpus')('the job cuts a file, says what that loses, and says when no prefix will do', async () => {
  const text = benchText('s298');
  const files = { 'p.json': (await runJob('atpg', text, { faultModel: 'transition' })).output('.json') };
  const run = (options: object) => runJob('order', text, { patterns: 'p.json', ...options }, { files });
  const cut = await run({ maxPatterns: 5 });
  expect(JSON.parse(cut.output('.json')).patterns).toEqual(
    cut.data.order.map((pattern: number) => JSON.parse(files['p.json']).patterns[pattern]),
  );
  expect(cut.report.notes[0]).toContain(`loses transition coverage: ${cut.data.lostFaults} faults`);
  expect((await run({ maxSdql: cut.data.sdql + 1e-6 })).data.patterns).toBe(5);
  expect((await run({ maxSdql: 0 })).report.failure).toMatch(/No prefix/);
});
