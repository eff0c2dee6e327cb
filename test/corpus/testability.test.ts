import { expect } from 'vitest';
import { benchPath, ISCAS } from '../support/corpus.mjs';
import { corpus, IS_LONG, JUDGE, judge, scanlensJson, scratch, testWith } from '../support/tools.js';

const file = scratch();
const test = testWith('corpus');
const bench = (name: string) => corpus(benchPath(name));
const mean = (values: number[]) => values.reduce((sum, value) => sum + value) / values.length;

/** Jett's circuits: the flip-flops scanned, the cycles simulated, and the mean coverage of all sets of that size. */
// prettier-ignore
const THESIS: [string, number, number, number][] = [
  ['s208', 1, 5000, 55.29], ['s298', 3, 5000, 91.78], ['s349', 3, 5000, 98.2], ['s386', 1, 10000, 77.95], ['s400', 4, 5000, 55.32],
  ['s420', 3, 5000, 49.69], ['s444', 4, 5000, 52.32], ['s526', 4, 5000, 40.26], ['s713', 4, 5000, 84.44], ['s832', 1, 10000, 64.97],
  ['s838', 6, 5000, 44.87], ['s1238', 4, 10000, 91.39], ['s1494', 1, 10000, 91.78],
];

function judgedCoverage(method: string) {
  return THESIS.map(([name, count, cycles]) => {
    const { selected } = scanlensJson('select', bench(name), '--method', method, '--count', String(count));
    expect(selected).toHaveLength(count);
    return judge('partial-scan', bench(name), selected.join(','), String(cycles)).coverage;
  });
}

if (IS_LONG) {
  test('best averages at least 81.3% on the circuits of the thesis', () => {
    const coverage = judgedCoverage('best');
    console.log(`best: ${coverage.map((each) => each.toFixed(2)).join(' ')}; mean ${mean(coverage).toFixed(2)}`);
    expect(mean(coverage)).toBeGreaterThanOrEqual(81.3);
  });

  test('staffs beats a random choice on at least 10 of them', () => {
    const coverage = judgedCoverage('staffs');
    console.log(`staffs: ${coverage.map((each) => each.toFixed(2)).join(' ')}; mean ${mean(coverage).toFixed(2)}`);
    expect(coverage.filter((each, index) => each > THESIS[index][3]).length).toBeGreaterThanOrEqual(10);
  });
}

test('best finds a far better set for s400 than the first four flip-flops, and its estimate is near the truth', async () => {
  const { selected, estimatedCoverage } = scanlensJson('select', bench('s400'), '--count', '4');
  // One sequence can be three points off here, so the truth is the mean of five.
  const { gradePartialScan, readBench } = await import(JUDGE);
  const coverage = mean([1, 2, 3, 4, 5].map((seed) => gradePartialScan(readBench(bench('s400')), selected, 5000, seed).coverage));
  expect(coverage).toBeGreaterThan(88);
  expect(Math.abs(estimatedCoverage[4] - coverage)).toBeLessThan(3);
  expect(judge('partial-scan', bench('s400'), 'TESTL,FML,OLATCH_Y2L,OLATCHVUC_6').coverage).toBeLessThan(70);
});

test("STAFAN's estimate for 1,000 vectors is within 3 points of fault simulation, on average over ISCAS'85", () => {
  const errors = ['c17', ...ISCAS.slice(0, 10)].map((name) => {
    const { estimate } = scanlensJson('measure', bench(name));
    return Math.abs(
      estimate.faultCoverage - scanlensJson('grade', bench(name), '--random', '1000', '--seed', '99').faultCoverage,
    );
  });
  console.log(`STAFAN errors: ${errors.map((each) => each.toFixed(2)).join(' ')}; mean ${mean(errors).toFixed(2)}`);
  expect(mean(errors)).toBeLessThanOrEqual(3);
});

test.each(IS_LONG ? ['c2670', 's9234'] : ['c2670'])(
  'twenty test points raise the random coverage of %s by at least 5 points',
  (name) => {
    const coverage = (netlist: string) => scanlensJson('grade', netlist, '--random', '10000', '--seed', '99').faultCoverage;
    expect(scanlensJson('test-points', bench(name), '--out', file('pointed.v')).points.length).toBeLessThanOrEqual(20);
    const [before, after] = [coverage(bench(name)), coverage(file('pointed.v'))];
    console.log(`${name}: ${before.toFixed(2)} to ${after.toFixed(2)}`);
    expect(after - before).toBeGreaterThanOrEqual(5);
  },
);
