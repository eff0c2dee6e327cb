import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { generatedNetlist } from '../../../test/support/generated.mjs';
import { runJob, type Given } from '../testing/fixture.js';
import { coverageOf } from './coverage.js';

const TINY = { liberty: readFileSync(new URL('../../../examples/tiny.lib', import.meta.url), 'utf8') };
const BLOCK = generatedNetlist(1000);

async function faultsOf(text: string, options = {}, given?: Given) {
  const { output } = await runJob('atpg', text, options, given);
  return Object.fromEntries(
    JSON.parse(output('.faults.json')).faults.map(({ pin, fault, class: code, reason }) => [
      `${pin} ${fault.slice(-1)}`,
      reason ? `${code} ${reason}` : code,
    ]),
  );
}

test('the coverage formulas give the figures of a published TetraMAX report', () => {
  const { testCoverage, faultCoverage } = coverageOf(
    { total: 64_062, detected: 62_673, possiblyDetected: 2, undetectable: 707, untestable: 472 },
    0.5,
  );
  expect([testCoverage.toFixed(2), faultCoverage.toFixed(2)]).toEqual(['98.93', '97.83']);
});

test('each undetected fault has its class and its reason', async () => {
  const faults = await faultsOf(`module ram (input a, output q); endmodule
    module top (input a, b, test_mode, output w, x, y, z);
      MUX2 bypass (.A(a), .B(b), .S(test_mode), .Z(w));
      ram memory (.a(address), .q(data)); XOR2 mix (.A(data), .B(a), .Z(x)); INV decode (.A(b), .Z(address));
      AND2 both (.A(a), .B(b), .Z(ab)); OR2 absorb (.A(ab), .B(a), .Z(y));
      AND2 tied (.A(a), .B(1'b0), .Z(z)); INV spare (.A(a), .Z());
    endmodule`);
  expect(faults).toMatchObject({
    'bypass/B 0': 'DT',
    'bypass/A 0': 'AU blocked by test_mode=1',
    'bypass/S 1': 'AU held at 1 by test_mode=1',
    'mix/B 0': 'AU X from the black box memory',
    'decode/A 0': 'AU only reaches the black box memory',
    'both/A 0': 'UD redundant',
    'tied/Z 0': 'UD tied to 0',
    'tied/A 1': 'UD blocked by a tied input',
    'spare/A 0': 'UD unused: it reaches no output or flip-flop',
  });
});

test('a flip-flop without scan takes more cycles to set and to see', async () => {
  const text = `module top (input clk, se, si, d, output so);
    SDFF a (.CK(clk), .SE(se), .SI(si), .D(late), .Q(so)); XOR2 u (.A(so), .B(d), .Z(early)); DFF hidden (.CK(clk), .D(early), .Q(late));
  endmodule`;
  expect((await faultsOf(text))['u/B 0']).toMatch(/^AU only reaches the unscanned flip-flop hidden/);
  expect(await faultsOf(text, { depth: 2 })).toMatchObject({
    'u/B 0': 'DT',
    'hidden/Q 1': 'DT',
    'a/SI 0': 'DT detected by the chain test',
  });
});

test('a rule error that makes patterns unsafe is named, and can be forced', async () => {
  const text =
    'module top (input clk, en, se, si, d, output so); AND2 g (.A(clk), .B(en), .Z(c)); SDFF a (.CK(c), .SE(se), .SI(si), .D(d), .Q(so)); endmodule';
  await expect(runJob('atpg', text)).rejects.toThrow(/gated-clock.*--force/);
  expect((await runJob('atpg', text, { force: true })).data.notes[0]).toMatch(/^Forced past 1 rule error/);
});

test('one instance has only its own faults', async () => {
  const text =
    'module top (input a, output y); leaf u (a, n); leaf v (n, y); endmodule module leaf (input a, output y); INV g (.A(a), .Z(y)); endmodule';
  expect(Object.keys(await faultsOf(text, { instance: 'v' }))).toEqual(['v/g/A 0', 'v/g/A 1', 'v/g/Z 0', 'v/g/Z 1']);
});

test('clocks that are to be pulsed one at a time are', async () => {
  const cell = (name: string) => `SDFF ${name} (.CK(clk_${name}), .SE(se), .SI(si_${name}), .D(d), .Q(so_${name}));`;
  const text = `module top (input clk_a, clk_b, se, si_a, si_b, d, output so_a, so_b); ${cell('a')} ${cell('b')} endmodule`;
  const pulses = async (settings) =>
    [...(await runJob('atpg', text, {}, { settings })).output('.stil').matchAll(/Call "capture" \{ "_pi" = (..)/g)].map(
      (match) => match[1],
    );
  expect(new Set(await pulses({}))).toEqual(new Set(['PP']));
  expect(new Set(await pulses({ pulseClocks: 'one-at-a-time' }))).toEqual(new Set(['P0', '0P']));
});

describe('on a block of 1,000 cells', () => {
  const patternsOf = async (options: object) => {
    const { data, output } = await runJob('atpg', BLOCK, options, TINY);
    return { data, ...JSON.parse(output('.json')), output };
  };

  test('every fill reaches the same coverage, and low-power fill shifts the fewest transitions', async () => {
    const [random, zero, one, quiet] = await Promise.all(
      ['random', 'zero', 'one', 'low-power'].map((fill) => patternsOf({ fill })),
    );
    const share = ({ patterns }, pattern: RegExp) => patterns.join(' ').match(pattern).length / patterns.length;
    expect([zero, one, quiet].map(({ data }) => data.faults)).toEqual([random, random, random].map(({ data }) => data.faults));
    expect(share(zero, /1/g)).toBeLessThan(share(random, /1/g));
    expect(share(one, /1/g)).toBeGreaterThan(share(random, /1/g));
    for (const other of [random, zero, one]) expect(share(quiet, /0(?=1)|1(?=0)/g)).toBeLessThan(share(other, /0(?=1)|1(?=0)/g));
  });

  test('with three detections, any two patterns can go and no fault is lost', async () => {
    const { data, inputs, patterns } = await patternsOf({ detections: 3 });
    const detectedWithout = async (file: object, first: number) => {
      const files = { 'p.json': JSON.stringify({ inputs, patterns: (file as string[]).toSpliced(first, 2) }) };
      return (await runJob('grade', BLOCK, { patterns: 'p.json' }, { ...TINY, files })).data.faults.detected;
    };
    for (const first of [0, 7, patterns.length - 2]) expect(await detectedWithout(patterns, first)).toBe(data.faults.detected);
    expect(await detectedWithout((await patternsOf({})).patterns, 0)).toBeLessThan(data.faults.detected);
  });

  test.each(['stuck', 'transition'])('%s patterns read back from JSON and STIL to the same coverage', async (faultModel) => {
    const { data, output } = await patternsOf({ faultModel });
    for (const ending of ['.json', '.stil']) {
      const graded = await runJob(
        'grade',
        BLOCK,
        { patterns: `p${ending}` },
        { ...TINY, files: { [`p${ending}`]: output(ending) } },
      );
      expect(graded.data).toMatchObject({ faultModel, patterns: data.patterns, testCoverage: data.testCoverage, mismatches: 0 });
    }
  });

  test('a cancelled run keeps its patterns, and claims nothing that it has not proved', async () => {
    let isCancelled = false;
    const monitor = { isCancelled: () => isCancelled, progress: (fraction: number) => void (isCancelled ||= fraction > 0.5) };
    const [part, whole] = [await runJob('atpg', BLOCK, {}, TINY, monitor), await runJob('atpg', BLOCK, {}, TINY)];
    expect(part.data.cancelled).toBe(true);
    expect(part.data.patterns).toBeGreaterThan(0);
    expect(part.data.faults.notDetected).toBeGreaterThan(0);
    expect(part.data.faults.undetectable).toBeLessThanOrEqual(whole.data.faults.undetectable);
  });
});

test('a design without scan writes STIL for its assumed chain, and refuses a testbench', async () => {
  const bench = 'INPUT(a)\nOUTPUT(a)\nOUTPUT(y)\np = DFF(y)\nq = DFF(p)\ny = NAND(a, q)\n';
  const { data, output } = await runJob('atpg', bench);
  expect((await runJob('grade', bench, { patterns: 'p.stil' }, { files: { 'p.stil': output('.stil') } })).data).toMatchObject({
    testCoverage: data.testCoverage,
    mismatches: 0,
    assumedFullScan: true,
  });
  expect(() => output('.v')).toThrow(/needs a Verilog netlist/);
});

test('names stay text in CSV, STIL and Verilog', async () => {
  const text = 'module \\t*}op (input \\=cmd|"x" , output \\y%d"\\ ); not \\@g,1 (\\y%d"\\ , \\=cmd|"x" ); endmodule';
  const { output } = await runJob('atpg', text);
  expect(output('.csv')).toContain('\n"\'=cmd|""x""",stuck-at-0,DT,');
  expect(output('.v')).toContain('name_of = "y%d\\"\\\\";');
  expect((await runJob('grade', text, { patterns: 'p.stil' }, { files: { 'p.stil': output('.stil') } })).data).toMatchObject({
    testCoverage: 100,
    mismatches: 0,
  });
});
