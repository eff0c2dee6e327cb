import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { readStil } from '../../server/src/formats/stil/read.js';
import { Files } from '../../server/src/workspace/files.js';
import { benchPath, EXACT, FAN_PATTERNS, ISCAS, librariesOf } from '../support/corpus.mjs';
import { corpus, IS_LONG, judge, libraryFlags, scanlensJson, scratch, testWith } from '../support/tools.js';

const file = scratch();
const test = testWith('corpus');
const NANGATE = ['--lib', corpus('liberty/nangate45_typ.lib.gz')];
const fan = (name: string) => corpus('scan/fan_nangate45', name);

/** Runs ATPG, and has the judge grade the patterns. */
function judged(name: string, ...flags: string[]) {
  const result = scanlensJson('atpg', corpus(benchPath(name)), ...flags, '--out', file('patterns.json'));
  const { total, detected, undetectable, aborted } = result.collapsed;
  expect(judge('patterns', corpus(benchPath(name)), file('patterns.json')), name).toEqual({
    patterns: result.patterns,
    faults: total,
    detected,
    undetected: undetectable,
  });
  expect(aborted, name).toBe(0);
  if (name in EXACT) expect([total, undetectable], name).toEqual(EXACT[name]);
  return result;
}

test('ISCAS: exact fault counts, confirmed by the judge, in at most 1,800 patterns', () => {
  expect(ISCAS.reduce((sum, name) => sum + judged(name).patterns, 0)).toBeLessThanOrEqual(1800);
});

test('the judge and our grading agree on a set with a pattern taken out, and both find less', () => {
  const { collapsed } = judged('c880');
  const { inputs, patterns } = JSON.parse(readFileSync(file('patterns.json'), 'utf8'));
  const fewer = file('fewer.json', JSON.stringify({ inputs, patterns: patterns.slice(1) }));
  const { detected } = judge('patterns', corpus(benchPath('c880')), fewer);
  expect(detected).toBeLessThan(collapsed.detected);
  expect(scanlensJson('grade', corpus(benchPath('c880')), '--patterns', fewer).collapsed.detected).toBe(detected);
});

test.each(['s400', 'b05', ...(IS_LONG ? ['b14', 'b17', 'b20'] : [])])('%s is complete, by the judge', (name) => {
  expect(judged(name).faults.aborted).toBe(0);
});

test.each(Object.keys(FAN_PATTERNS).slice(6))("FAN's %s takes no more patterns than FAN_ATPG, by default", (name) => {
  const { patterns, faults } = scanlensJson('atpg', fan(`${name}.v`), ...NANGATE);
  expect(patterns).toBeLessThanOrEqual(FAN_PATTERNS[name]);
  expect(faults.aborted).toBe(0);
});

test.each(Object.entries({ s27: 5, s208: 28, s1238: 138, s5378: 112 }))(
  "FAN_ATPG's STIL for %s has the responses that we simulate",
  (name, patterns) => {
    const stil = fan(`patterns/FAN_${name}.stil`);
    const graded = scanlensJson('grade', fan(`${name}.v`), ...NANGATE, '--patterns', stil);
    expect(graded).toMatchObject({ patterns, mismatches: 0, paddedScanOuts: ['test_so'] });
    expect(graded.testCoverage).toBeGreaterThan(98);
    const wrong = file(
      'wrong.stil',
      readFileSync(stil, 'utf8').replace(/("test_so"=[LH])([LH])/, (_, before, bit) => before + (bit === 'L' ? 'H' : 'L')),
    );
    expect(scanlensJson('grade', fan(`${name}.v`), ...NANGATE, '--patterns', wrong)).toMatchObject({
      mismatches: 1,
      mismatchedPatterns: [{ pattern: 0, count: 1 }],
    });
  },
);

test.each(Object.entries({ stuck: 1081, transition: 1392 }))(
  "TetraMAX's %s STIL has its stated number of patterns",
  (model, count) => {
    const { patterns, chains } = readStil(new Files().read(corpus(`scan/synopsys_saed/b14.${model}.stil.gz`)));
    expect(patterns).toHaveLength(count);
    expect(
      patterns.every(({ load, cycles }) => load.get(chains[0].scanIn).length === chains[0].length && cycles.length > 0),
    ).toBe(true);
  },
);

test('the result is the same on one thread and on two', () => {
  const [one, two] = ['1', '2'].map((threads) => {
    scanlensJson('grade', corpus(benchPath('s15850')), '--random', '2000000', '--threads', threads, '--out', file('faults.csv'));
    return readFileSync(file('faults.csv'), 'utf8');
  });
  expect(two === one).toBe(true);
});

if (IS_LONG) {
  test('ISCAS takes at most 1,500 patterns at high effort', () => {
    const counts = ISCAS.map((name) => judged(name, '--effort', 'high').patterns);
    console.log(`ISCAS at high effort: ${counts.join(' ')}`);
    expect(counts.reduce((sum, count) => sum + count)).toBeLessThanOrEqual(1500);
  });

  test.each(Object.entries(FAN_PATTERNS))("FAN's %s takes at most %i patterns at high effort", (name, most) => {
    const { patterns } = scanlensJson('atpg', fan(`${name}.v`), ...NANGATE, '--effort', 'high');
    console.log(`FAN's ${name} at high effort: ${patterns}`);
    expect(patterns).toBeLessThanOrEqual(most);
  });

  test.each(['mapped/yosys_nangate45/aes_cipher_top.v', 'mapped/yosys_sky130/ibex_sky130hd.v'])(
    '%s reaches a test coverage of 99 percent once it has scan',
    (name) => {
      const flags = libraryFlags(librariesOf(name).map((path) => corpus(path)));
      scanlensJson('fix', corpus(name), ...flags, '--out', file('fixed.v'));
      scanlensJson('insert', file('fixed.v'), ...flags, '--chains', '8', '--out', file('scanned.v'));
      const [stuck, transition] = ['stuck', 'transition'].map((model) =>
        scanlensJson('atpg', file('scanned.v'), ...flags, '--fault-model', model),
      );
      for (const { faultModel, testCoverage, patterns, faults } of [stuck, transition])
        console.log(`${name}, ${faultModel}: ${testCoverage.toFixed(2)}% with ${patterns} patterns, ${faults.aborted} aborted`);
      expect(stuck.testCoverage).toBeGreaterThanOrEqual(99);
    },
  );
}
