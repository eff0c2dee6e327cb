import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runJob } from '../../server/src/testing/fixture.js';
import { compileTestbench, corpusSubject } from '../support/architecture.js';
import { benchPath } from '../support/corpus.mjs';
import { seeded } from '../support/generated.mjs';
import { compile } from '../support/icarus.js';
import { readBench } from '../support/timed.js';
import { corpus, IS_LONG, scratch, testWith } from '../support/tools.js';

const file = scratch();
const benchOf = (name: string) => readFileSync(corpus(benchPath(name)), 'utf8');
const calibrate = (text: string, options: object = {}, given = {}) =>
  runJob('clock-tuning', text, { part: 'scan-enable', ...options }, given);
const cellsOf = ({ runs }): string[] => runs.flat();

/** The job's testbench up to its dies, then other statements. The logic ignores the quick shifts, which saves most of the time. */
function simulate(result: Awaited<ReturnType<typeof calibrate>>, declarations: string, statements: string) {
  const [head] = result.output('.tb.v').split('\n    stage = 0;');
  const bench = `${head.replace('PHASE = PERIOD', 'PHASE = 0.002').replace('\n  initial begin', `${declarations}\n  initial begin`)}${statements} $finish; end endmodule\n`;
  const netlist = result.text.replace(/^ {2}(\w+) (\w+_gate )/gm, '  $1 #2 $2');
  return compile([file('dies.v', bench), file('calibrated.v', netlist)], 'scanlens_testbench', file)();
}

testWith('corpus', 'iverilog')(
  'on random dies the loop finds the codes of the formula, and launch on shift then works',
  async () => {
    const [name, clusterSize, count] = IS_LONG ? ['s5378', 100, 100] : ['s382', 8, 12];
    const text = benchOf(name);
    const { data: plain } = await calibrate(text, { clusterSize });
    const cells: string[] = plain.margins.map(({ cell }) => cell);
    const { period, step } = plain;
    const random = seeded(5);
    // Each cluster sits near one end of its window, which for flip-flops without setup and hold is the whole period.
    const dies = Array.from({ length: count }, () => {
      const arrivals = new Map<string, number>();
      for (const cluster of plain.clusters) {
        const centre = random(2) ? period - (step * (random(900) - 200)) / 100 : (step * (random(600) - 500)) / 100;
        for (const cell of cellsOf(cluster)) arrivals.set(cell, centre - (step * (random(1000) + 0.5)) / 1000);
      }
      return arrivals;
    });
    const expected = dies.map((arrivals) => {
      const codes = plain.clusters.map((cluster) =>
        Math.min(
          7,
          ...cellsOf(cluster)
            .filter((cell) => !plain.undetectable.includes(cell))
            .map((cell) => Math.floor((period - arrivals.get(cell)) / step)),
        ),
      );
      return Math.min(...codes) < 0 ? null : codes;
    });
    // With the unit model, the scan mux puts the window one unit earlier.
    const measured = dies.map((arrivals) => ({
      scanEnable: Object.fromEntries([...arrivals].map(([cell, time]) => [cell, time - 1])),
    }));
    const result = await calibrate(text, { clusterSize, measured: 'm' }, { files: { m: JSON.stringify({ dies: measured }) } });
    expect(result.data.dies.slice(1).map(({ codes, isTunable }) => [codes, isTunable])).toEqual(
      expected.map((codes) => [codes, !!codes]),
    );
    const rules = new Set(result.report.diagnostics.map(({ rule }) => rule));
    expect([...rules].sort()).toEqual(['scan-enable-timing', 'untunable-cluster']);

    const scanIn = /drive\[(\d+)\] = loads/.exec(result.output('.tb.v'))[1];
    const patterns = 6;
    const state = `{${cells.map((cell) => `dut.${cell}`)}}`;
    const declarations = `
  reg [0:CELLS-1] golden [0:${patterns - 1}]; reg [0:LENGTH-1] found; reg has_failed; integer before, wrong, index;
  task launch_on_shift(input is_golden, input stops);
    integer pattern, step, seed;
    begin
      wrong = 0; seed = 1;
      for (pattern = 0; pattern < ${patterns} && !(stops && wrong); pattern = pattern + 1) begin
        for (step = 0; step < CELLS; step = step + 1) begin drive[${scanIn}] = $random(seed) >> 9; if (step < CELLS - 1) shift_once; end
        launch_and_capture(0, drive);
        if (is_golden) golden[pattern] = ${state};
        if (golden[pattern] !== ${state} || ^golden[pattern] === 1'bx) wrong = wrong + 1;
      end
    end
  endtask`;
    const statements = `for (index = 0; index < CELLS; index = index + 1) arrival[index] = PERIOD * 500;
  restart; enable_shift; launch_on_shift(1, 0);
${dies
  .map(
    (
      arrivals,
    ) => `${cells.map((cell, index) => `arrival[${index}] = ${Math.round((10_000 * arrivals.get(cell)) / step)};`).join(' ')}
  restart; enable_shift; launch_on_shift(0, 1); before = wrong;
  calibrate; found = shifted_out; has_failed = pins[FAILED]; restart; enable_shift; write_codes(found);
  if (!has_failed) launch_on_shift(0, 0);
  $display("DIE %b %b %0d %0d", has_failed, found, before, wrong);`,
  )
  .join('\n')}`;
    const seen = [...simulate(result, declarations, statements).matchAll(/DIE (\S) (\S+) (\d+) (\d+)/g)].map(
      ([, failed, bits, before, after]) => ({
        codes:
          failed === '0'
            ? bits
                .match(/.../g)
                .map((code) => parseInt(code, 2))
                .reverse()
            : null,
        before: Number(before),
        after: Number(after),
      }),
    );
    expect(seen.map(({ codes }) => codes)).toEqual(expected);
    const tunable = seen.filter(({ codes }) => codes);
    const rescued = tunable.filter(({ before }) => before).length;
    console.log(`${name}: ${tunable.length} of ${count} dies are tunable, and ${rescued} of them failed before`);
    expect(tunable.filter(({ after }) => after)).toEqual([]);
    expect(rescued).toBeGreaterThanOrEqual(count / 5);
    expect(tunable.length).toBeLessThan(count);
  },
  600_000,
);

testWith('corpus', 'iverilog')(
  'each cell that is late alone is caught, and clusters of a round share no logic',
  async () => {
    const [name, clusterSize] = IS_LONG ? ['s5378', 20] : ['s953', 4];
    const result = await calibrate(benchOf(name), { clusterSize });
    const { clusters, margins, undetectable, aborted, rounds } = result.data;
    const clusterOf = new Map<string, number>(
      clusters.flatMap((cluster, index) => cellsOf(cluster).map((cell) => [cell, index])),
    );
    const { patterns } = JSON.parse(result.output('.json'));
    const statements = margins.map(({ cell }, index) => {
      const { round } = clusters[clusterOf.get(cell)];
      const [first, count] = [
        patterns.findIndex((each) => each.round === round),
        patterns.filter((each) => each.round === round).length,
      ];
      return `for (index = 0; index < CELLS; index = index + 1) arrival[index] = index == ${index} ? PERIOD * 1000 - 6500 * STEP : PERIOD * 500;
  restart; enable_shift; write_codes({LENGTH{1'b1}}); repeat (${round}) operate(DO_CHECK, 1);
  run_round(${first}, ${count}); write_codes(0); $display("CODES %b", shifted_out);\n`;
    });
    const seen = simulate(result, '\n  integer index;', statements.join('')).match(/(?<=CODES )\S+/g);
    const codesFor = ({ cell }) =>
      clusters
        .map((_, index) => (index === clusterOf.get(cell) && !undetectable.includes(cell) ? '110' : '111'))
        .reverse()
        .join('');
    console.log(
      `${name}: ${margins.length} cells, ${undetectable.length} undetectable, ${clusters.length} clusters in ${rounds} rounds`,
    );
    expect(aborted).toEqual([]);
    expect(seen).toEqual(margins.map(codesFor));

    const gates = new Map(readBench(benchOf(name)).gates.map((gate) => [gate.output, gate]));
    expect(rounds).toBeLessThan(clusters.length);
    for (const [cell, cluster] of clusterOf) {
      const cone = new Set(gates.get(cell).inputs);
      for (const net of cone) if (!clusterOf.has(net)) gates.get(net)?.inputs.forEach((input) => cone.add(input));
      const others = [...cone].map((net) => clusterOf.get(net) ?? cluster).filter((other) => other !== cluster);
      expect(others.filter((other) => clusters[other].round === clusters[cluster].round)).toEqual([]);
    }
  },
  600_000,
);

test('a functional shift stage is proved harmless, and short signatures get a warning', async () => {
  const text = 'INPUT(i)\nOUTPUT(c)\nn = NOT(i)\na = DFF(n)\nb = DFF(a)\nm = NOT(b)\nc = DFF(m)\n';
  const { data } = await calibrate(text);
  expect(data).toMatchObject({ undetectable: ['b'], aborted: [], patterns: 1, signatureBits: 16 });
  expect(data.notes.join()).not.toContain('alias');
  const short = (await calibrate(text, { shortSignatures: true })).data;
  expect(short.signatureBits).toBe(7);
  expect(short.notes.join()).toContain('alias');
});

testWith('corpus', 'iverilog')('the heads of two chains share an element and a signature register', async () => {
  const { text, given, libraries } = corpusSubject('iscas89/bench/s382.bench');
  const scanned = await runJob('insert', text, { chains: 3 }, given);
  const result = await calibrate(scanned.text, { clusterSize: 5, signatureBits: 32 }, given);
  expect(result.data.clusters.some(({ runs }) => runs.length === 2)).toBe(true);
  const bench = compileTestbench(result, { given, libraries }, file, { faults: [['cvd_tail_1', 0]] });
  expect(bench.run()).toMatch(/^PASS/m);
  expect(bench.catches(0)).toBe(true);
});
