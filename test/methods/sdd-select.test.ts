import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { countLongPaths, selectPatterns, smallDelayTable } from '../../server/src/delay/sdd-selection.js';
import { delayOf, runJob } from '../../server/src/testing/fixture.js';
import { benchPath } from '../support/corpus.mjs';
import { seeded } from '../support/generated.mjs';
import { allPatterns, benchText, caseOf, timedCircuit } from '../support/timed-session.js';
import { wrongAt } from '../support/timed.js';
import { corpus, IS_LONG, scanlensJson, scratch, testWith } from '../support/tools.js';

const file = scratch();

function plainCover(rows: number[][], weights: number[]) {
  const [order, covered] = [[], new Set()];
  for (;;) {
    const gains = rows.map((row) => row.reduce((sum, fault) => sum + (covered.has(fault) ? 0 : weights[fault]), 0));
    if (!Math.max(...gains)) return order;
    order.push(gains.indexOf(Math.max(...gains)));
    for (const fault of rows[order.at(-1)]) covered.add(fault);
  }
}

test('a selection is within 1 + ln M of the fewest patterns, with merging or without', () => {
  const random = seeded(1);
  for (let round = 0; round < 30; round++) {
    const rows = Array.from({ length: IS_LONG ? 20 : 14 }, () => [
      ...new Set<number>(Array.from({ length: 7 }, () => random(30))),
    ]);
    const masks = rows.map((row) => row.reduce((mask, fault) => mask | (1 << fault), 0));
    const [unions, sizes] = [new Int32Array(2 ** rows.length), new Uint8Array(2 ** rows.length)];
    for (let subset = 1; subset < unions.length; subset++) {
      unions[subset] = unions[subset & (subset - 1)] | masks[31 - Math.clz32(subset & -subset)];
      sizes[subset] = sizes[subset & (subset - 1)] + 1;
    }
    const fewest = sizes.reduce((least, size, subset) => (unions[subset] === unions.at(-1) ? Math.min(least, size) : least), 99);
    const [merged, plain] = [true, false].map((merges) =>
      selectPatterns(
        rows.map((row) => Int32Array.from(row)),
        new Int32Array(30).fill(1),
        1,
        { merges },
      ),
    );
    expect([merged, plain]).toEqual([0, 1].map(() => plainCover(rows, Array(30).fill(1))));
    expect(merged.length).toBeLessThanOrEqual(fewest * (1 + Math.log(7)));
  }
});

testWith('corpus')('the exported matrix gives the same order to a plain cover, at any thread count', () => {
  const [one, four] = ['1', '4'].map((threads) =>
    scanlensJson('sdd-select', corpus(benchPath('s953')), '--threads', threads, '--out', file('a.matrix.json')),
  );
  const { faults, patterns } = JSON.parse(readFileSync(file('a.matrix.json'), 'utf8'));
  expect(four).toEqual(one);
  expect(one.selected).toEqual(
    plainCover(
      patterns,
      faults.map(({ weight }) => weight),
    ),
  );
  expect(one.selected.length).toBeGreaterThan(5);
});

testWith('corpus')("the written patterns keep the pool's small-delay detections and all transition coverage", async () => {
  const totals = { final: 0, plain: 0 };
  for (const name of IS_LONG ? ['s5378', 's9234', 's13207'] : ['s953']) {
    const { text, given, options } = timedCircuit(name, file);
    const { data, output } = await runJob('sdd-select', text, options, given);
    const files = { ...given.files, 'p.json': output('.json') };
    const { delay, given: written } = delayOf(text, { ...options, patterns: 'p.json' }, { ...given, files });
    const { faults, patterns } = JSON.parse(output('.matrix.json'));
    const critical = delay.critical(1).filter((group) => delay.longest[group] >= 0.7 * delay.period);
    const missing = (rows: Uint8Array[]) => {
      const { lengths } = delay.best(delay.detections(rows));
      return [...new Set<number>(patterns.flat())].filter((column) => lengths[critical[column]] < 0.7 * delay.period).length;
    };
    expect([faults.length, missing(written)]).toEqual([critical.length, 0]);
    expect(missing(written.slice(data.selected.length))).toBeGreaterThan(0);
    const plain = delay.session.generate({ seed: 1, fill: 'random', detections: 1 });
    const [before, after] = [plain, written].map((rows) => delay.best(delay.detections(rows)).patterns);
    expect(before.filter((pattern, group) => pattern >= 0 && after[group] < 0)).toHaveLength(0);
    expect(data.pool.smallDelayDetections).toBeGreaterThanOrEqual(100);
    console.log(
      `${name}: pool ${JSON.stringify(data.pool)}, selected ${data.selected.length}, written ${data.patterns} with ${data.smallDelayDetections}, 1-detect ${JSON.stringify(data.oneDetect)}`,
    );
    expect(data.selected.length).toBeLessThanOrEqual(data.pool.patterns / 2);
    // The bound on size is for the paper's pool. The default one has several times the long paths to keep.
    const { data: paper } = await runJob('sdd-select', text, { ...options, pool: 'n-detect' }, given);
    console.log(
      `  n-detect alone: pool ${JSON.stringify(paper.pool)}, selected ${paper.selected.length}, written ${paper.patterns} with ${paper.smallDelayDetections}`,
    );
    expect(paper.patterns).toBeLessThanOrEqual(1.5 * paper.oneDetect.patterns);
    expect(data.smallDelayDetections).toBeGreaterThan(paper.smallDelayDetections);
    expect(data.smallDelayDetections).toBeGreaterThanOrEqual(data.oneDetect.smallDelayDetections);
    totals.final += data.smallDelayDetections;
    totals.plain += data.oneDetect.smallDelayDetections;
  }
  if (IS_LONG) expect(totals.final).toBeGreaterThanOrEqual(1.1 * totals.plain);
});

testWith('corpus', 'iverilog')('in Icarus every verified credit holds, and a defect inside the slack is never seen', () => {
  const design = timedCircuit(IS_LONG ? 's5378' : 's953', file);
  const { delay, basePatterns } = design.open();
  const patterns = basePatterns();
  const verification = { tried: 0, confirmed: 0 };
  const credits = smallDelayTable(delay, patterns, delay.critical(0.3), 0.7 * delay.period, verification).flatMap(
    ({ faults, lengths }, pattern) => Array.from(faults, (group, index) => ({ pattern, group, length: lengths[index] })),
  );
  console.log(`${verification.confirmed} of ${verification.tried} estimates survive`);
  const random = seeded(2);
  const sample = Array.from({ length: IS_LONG ? 500 : 100 }, () => credits[random(credits.length)]);
  const failing = (sizeOf: (credit: (typeof credits)[number]) => number) =>
    design
      .replay(
        sample.map((credit) => caseOf(delay, patterns[credit.pattern], delay.representatives[credit.group], sizeOf(credit))),
      )
      .filter((traces) => wrongAt(traces, delay.period * 1000).length).length;
  expect(failing(({ length }) => delay.period - length + 0.002)).toBe(sample.length);
  expect(failing(({ group }) => delay.period - delay.longest[group] - 0.002)).toBe(0);
});

testWith('corpus')('all vector pairs of c17 sensitize its six longest paths in both directions', () => {
  const { delay } = delayOf(benchText('c17'));
  const { counts } = countLongPaths(delay, allPatterns(delay), 3);
  const { design } = delay.circuit;
  const atOutputs = design.ports.flatMap(({ direction }, port) =>
    direction === 'output' ? [0, 1].map((edge) => counts[delay.session.faults.classOf[port * 2 + edge]]) : [],
  );
  expect(atOutputs).toEqual([2, 2, 4, 4]);
});
