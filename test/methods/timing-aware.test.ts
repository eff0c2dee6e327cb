import { expect } from 'vitest';
import { countFaults } from '../../server/src/atpg/coverage.js';
import { confirmLengths } from '../../server/src/delay/shared/credits.js';
import { delayTestCoverage, generateTimingAware } from '../../server/src/delay/timing-aware.js';
import { runJob } from '../../server/src/testing/fixture.js';
import { allPatterns, benchText, caseOf, timedCircuit } from '../support/timed-session.js';
import { wrongAt } from '../support/timed.js';
import { IS_LONG, scratch, testWith } from '../support/tools.js';

const file = scratch();
const USUAL = { seed: 1, fill: 'random', detections: 1, lambda: 0.2, delta: 0.5, effort: 'normal' } as const;
const PATHS = { criteria: ['active'] };

testWith('corpus').each([
  ['c17', 'capture'],
  ['s27', 'capture'],
  ['s27', 'enhanced'],
])('%s, launch by %s: every fault is tested along the longest path that any vector pair has', (name, launch) => {
  for (const seed of [1, 2, 3]) {
    const { delay } = timedCircuit(name, file, { seed }).open({ launch }, PATHS);
    const best = delay.best(delay.detections(allPatterns(delay))).lengths;
    const shortfall = (lengths: Float64Array) => Math.max(...best.map((length, group) => Math.abs(length - lengths[group])));
    expect(shortfall(generateTimingAware(delay, { ...USUAL, lambda: 1, delta: 0 }).tested.lengths)).toBeLessThan(1e-9);
    expect(shortfall(delay.best(delay.detections(delay.session.generate(USUAL))).lengths)).toBeGreaterThan(0.001);
  }
});

testWith('corpus', 'iverilog').each(IS_LONG ? ['s1423', 's5378'] : ['s641'])(
  '%s: Icarus miscompares with the promised defect',
  (name) => {
    const design = timedCircuit(name, file);
    const { delay } = design.open({}, PATHS);
    const { patterns, critical, tested } = generateTimingAware(delay, USUAL);
    const shortened = confirmLengths(delay, patterns, tested, critical);
    const detected = [...critical].filter((group) => tested.patterns[group] >= 0);
    const sample = detected.filter((_, index) => index % Math.ceil(detected.length / 200) === 0);
    const caught = (sizeOf: (group: number) => number) =>
      design
        .replay(
          sample.map((group) => caseOf(delay, patterns[tested.patterns[group]], delay.representatives[group], sizeOf(group))),
        )
        .filter((traces) => wrongAt(traces, delay.period * 1000).length).length / sample.length;
    const share = caught((group) => delay.period - tested.lengths[group] + 0.002);
    console.log(
      `${name}: ${(100 * share).toFixed(1)}% of ${sample.length} critical faults miscompare; ${shortened} of ${detected.length} estimates were too long`,
    );
    expect(sample.length).toBeGreaterThan(50);
    expect(share).toBeGreaterThanOrEqual(0.95);
    expect(caught((group) => delay.period - delay.longest[group] - 0.002)).toBe(0);
  },
);

testWith('corpus').each(IS_LONG ? ['s5378', 's9234', 's13207', 's38417'] : ['s953'])(
  '%s: no coverage is lost, critical faults get longer paths, and a small lambda saves patterns',
  async (name) => {
    const { delay } = timedCircuit(name, file).open({}, PATHS);
    const ordinary = delay.session.generate(USUAL);
    const [few, usual, every] = [0.1, 0.2, 1].map((lambda) => generateTimingAware(delay, { ...USUAL, lambda }));
    const detected = async (patterns: Uint8Array[]) =>
      countFaults(await delay.session.grade(patterns, { classifies: false })).detected;
    const [before, after] = [delay.best(delay.detections(ordinary, usual.critical)), usual.tested].map((tested) =>
      delayTestCoverage(delay, usual.critical, tested),
    );
    const counts = [ordinary, few.patterns, usual.patterns, every.patterns].map(({ length }) => length);
    console.log(
      `${name}: DTC of critical faults ${before.toFixed(2)} to ${after.toFixed(2)}; patterns, ordinary and lambda 0.1, 0.2, 1: ${counts.join(', ')}`,
    );
    expect(await detected(usual.patterns)).toBe(await detected(ordinary));
    expect(after).toBeGreaterThan(before);
    expect(few.patterns.length).toBeLessThan(every.patterns.length);
  },
);

testWith('corpus')('the job needs no option but its flag, and puts the credited patterns first', async () => {
  const { data, annotations, report } = await runJob('atpg', benchText('s298'), { timingAware: true });
  expect(data).toMatchObject({
    faultModel: 'transition',
    delaySource: 'unit',
    periodSource: 'assumed',
    faults: { aborted: 0, notDetected: 0 },
  });
  expect([...annotations()]).toHaveLength(data.criticalFaults);
  const credited = new Set(report.tables[1].rows.map(({ cells }) => cells[4]).filter((pattern) => pattern !== ''));
  expect(Math.max(...credited)).toBeLessThan(data.patterns / 2);
  await expect(runJob('atpg', benchText('s27'), { timingAware: true, faultModel: 'stuck' })).rejects.toThrow('transition');
});
