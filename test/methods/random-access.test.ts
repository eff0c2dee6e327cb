import { expect, test } from 'vitest';
import { gateOverheads, oneChainCycles, scheduleCycles } from '../../server/src/architectures/random-access/comparison.js';
import { schedule } from '../../server/src/architectures/random-access/schedule.js';
import { Cancelled, UNWATCHED } from '../../server/src/base/monitor.js';
import { messagesOf, runJob } from '../../server/src/testing/fixture.js';
import {
  AWKWARD,
  bench,
  distance,
  expectSameInNormalMode,
  gatesOf,
  MIXER,
  stateMonitor,
  statesIn,
  withFlipFlop,
} from '../support/addressed.js';
import {
  compileTestbench,
  corpusSubject,
  expectSoundArchitecture,
  referenceTo,
  type StuckNet,
  type Subject,
} from '../support/architecture.js';
import { IS_LONG, scratch, testWith } from '../support/tools.js';

const file = scratch();
const withTools = testWith('corpus', 'iverilog', 'yosys', 'berkeley-abc');
const insert = ({ text, given }: Subject, options = {}) => runJob('random-access', text, options, given);
const NORMAL = { ras_access: 0, ras_strobe: 0 };
const bothWays = (nets: string[]) =>
  nets.flatMap((net): StuckNet[] => [
    [net, 0],
    [net, 1],
  ]);

test.each([
  [96, 8, 18.18, 28.88, 64, 584],
  [379, 19, 13.36, 20.8, 142, 2859],
  [529, 18, 10.16, 15.83, 344, 6554],
  [2779, 179, 15.67, 23.8, 618, 111419],
  [7951, 638, 17.8, 26.89, 1138, 727820],
])('the formulas give the published row for %i gates', (gates, flipFlops, serial, randomAccess, patterns, cycles) => {
  const overheads = gateOverheads(gates, flipFlops);
  expect(Math.max(Math.abs(overheads.serial - serial), Math.abs(overheads.randomAccess - randomAccess))).toBeLessThan(0.02);
  expect(oneChainCycles(patterns, flipFlops)).toBe(cycles);
});

test('the worked example is ordered t1, t4, t2, t3, in 10 cycles', () => {
  const bits = (text: string) => Uint8Array.from(text, Number);
  const tests: [string, string, number[]][] = [
    ['000', '111', [0, 2]],
    ['011', '101', [1, 2]],
    ['110', '110', [0]],
    ['010', '001', []],
  ];
  const steps = schedule(
    tests.map(([load, response, reads]) => ({
      wanted: bits(load),
      apply: () => ({ load: bits(load), response: bits(response), reads }),
    })),
  );
  expect(steps.map(({ candidate }) => candidate + 1)).toEqual([1, 4, 2, 3]);
  expect([
    steps.flatMap(({ toggles }) => toggles).length,
    steps.flatMap(({ reads }) => reads).length,
    scheduleCycles(steps),
  ]).toEqual([1, 5, 10]);
});

for (const name of ['s27', ...(IS_LONG ? ['s641', 's1196', 's5378'] : [])])
  withTools(
    `${name}: the test passes, an access changes its cell alone, and any state is cleared in 2n cycles`,
    async () => {
      const subject = bench(name);
      const result = await insert(subject);
      const { cells, march, patterns } = JSON.parse(result.output('.json'));
      const count = cells.length;
      const monitor = `${stateMonitor(cells.map((cell) => cell.name))}
always @(scanlens_testbench.cycle) if ($test$plusargs("clear") && scanlens_testbench.cycle > ${2 * count}) $finish;`;
      const { printed, run } = expectSoundArchitecture(result, subject, file, { monitor });
      const states = statesIn(printed);
      const cycles = [...march, ...patterns.flatMap(({ toggles, load, reads }) => [...toggles, load, ...reads])];
      expect([result.data.clearCycles, result.data.cost.testerCycles]).toEqual([2 * count, 2 * count + cycles.length]);
      const wrong = cycles.slice(0, -1).filter((cycle, index) => {
        const [before, after] = [states[2 * count + index - 1], states[2 * count + index]];
        if (typeof cycle === 'string') return before.state !== cycle;
        return (
          after.changes - before.changes !== 1 ||
          before.state[cycle[0]] !== String(cycle[1]) ||
          after.state[cycle[0]] === String(cycle[1])
        );
      });
      expect(wrong).toEqual([]);
      const starts = new Set<string>();
      for (let seed = 1; seed <= 20; seed++) {
        const cleared = statesIn(run(`+seed=${seed * 7919}`, '+clear'));
        starts.add(cleared[0].state);
        expect(cleared[2 * count - 1].state).toBe('0'.repeat(count));
      }
      expect(starts.size).toBeGreaterThanOrEqual(Math.min(2 ** count - 2, 20));
      expect(result.data.cost.testCoverage).toBe(100);
      expectSameInNormalMode(subject, result.text, NORMAL, file, 1000);
    },
    300_000,
  );

/** Gives each input of the design's own gates, and each flip-flop's data, a net of its own, so that a branch can be stuck. */
function withBranches(netlist: string, source: string) {
  const nets = [...gatesOf(source).keys(), ...Array.from(source.matchAll(/^INPUT\((.*)\)/gm), ([, name]) => name)];
  const buffers: string[] = [];
  const branch = (net: string) => (
    buffers.push(`wire branch${buffers.length}; buf (branch${buffers.length}, ${net});`),
    `branch${buffers.length - 1}`
  );
  const text = netlist
    .replace(/(_gate \(\w+, )(.*)\);/g, (_, head, inputs) => `${head}${inputs.split(', ').map(branch).join(', ')});`)
    .replace(/(\? \w+ : )(\w+);/g, (_, head, data) => `${head}${branch(data)};`)
    .replace(/ {2}\w+ \w+_(gate|reg) \(/, (first) => `${buffers.join('\n')}\n${first}`);
  return { text, faults: bothWays([...nets, ...buffers.map((_, index) => `branch${index}`)]) };
}

for (const name of ['s27', ...(IS_LONG ? ['s298'] : [])])
  withTools(
    `${name}: the sequence catches every stuck-at fault, and the march every stuck line`,
    async () => {
      const subject = bench(name);
      const result = await insert(subject);
      const { rows, columns, clearCycles, marchCycles, ordinaryScan } = result.data;
      // Neither circuit has a redundant fault, so serial scan finds them all.
      expect(ordinaryScan.testCoverage).toBe(100);
      const { text, faults } = withBranches(result.text, subject.text);
      const logic = compileTestbench({ ...result, text }, subject, file, { faults });
      expect(logic.run()).toMatch(/^PASS/m);
      expect(faults.length).toBeGreaterThanOrEqual(76);
      expect(faults.filter((_, index) => !logic.catches(index))).toEqual([]);
      const lines = bothWays(
        [rows, columns].flatMap((count, axis) =>
          Array.from({ length: count }, (_, line) => `ras_${['row', 'column'][axis]}${line}`),
        ),
      );
      const { run } = compileTestbench(result, subject, file, { faults: lines });
      const firstMismatch = (index: number) =>
        Number(/MISMATCH in cycle (\d+)/.exec(run(`+fault=${index}`, '+stop_at_mismatch'))?.[1]);
      expect(lines.filter((_, index) => !(firstMismatch(index) < clearCycles + marchCycles))).toEqual([]);
    },
    300_000,
  );

for (const name of IS_LONG ? ['s5378'] : ['s298'])
  withTools(
    `${name}: the counts of cycles and transitions are those of simulation`,
    async () => {
      const subject = bench(name);
      const result = await insert(subject);
      const {
        samePatterns: { serial, randomAccess },
        clearCycles,
        marchCycles,
      } = result.data;
      const { cells, ports, patterns } = JSON.parse(result.output('.json'));
      const inputs = [
        ...ports.filter((port, index) => port !== 'CK' && patterns[0].drive[index] !== 'X'),
        'ras_access',
        'ras_strobe',
      ];
      const address = [...result.data.rowAddress, ...result.data.columnAddress];
      const watched = [...new Set([...inputs, ...address, ...cells.map((cell) => cell.name)])].map(referenceTo);
      const monitor = `integer transitions = 0;
${watched.map((net) => `always @(${net}) if (scanlens_testbench.cycle >= ${clearCycles + marchCycles}) begin transitions = transitions + 1; $display("T"); end`).join('\n')}`;
      expect(compileTestbench(result, subject, file, { monitor }).run().match(/^T$/gm)!.length).toBe(randomAccess.transitions);
      let [chain, scanIn, levels, transitions, cycles] = ['0'.repeat(cells.length), '0', patterns[0].drive, 0, 0];
      const step = (next: string) => ([transitions, chain, cycles] = [transitions + distance(chain, next), next, cycles + 1]);
      const shift = (load: string) => {
        for (const bit of [...load].reverse()) {
          [transitions, scanIn] = [transitions + distance(scanIn, bit), bit];
          step(bit + chain.slice(0, -1));
        }
      };
      for (const { load, drive, response } of patterns) {
        shift(load);
        [transitions, levels] = [transitions + 2 + distance(levels, drive), drive];
        step(response);
      }
      shift('0'.repeat(cells.length));
      expect({ cycles, transitions }).toEqual(serial);
      if (name !== 's5378') return;
      expect(randomAccess.cycles / serial.cycles).toBeLessThan(0.6);
      expect(randomAccess.transitions / serial.transitions).toBeLessThan(0.1);
    },
    300_000,
  );

withTools(
  'hierarchy, resets, the falling edge, both read trees and an old chain all give a sound test',
  async () => {
    const scanned = { ...MIXER, text: (await runJob('insert', MIXER.text, {}, MIXER.given)).text };
    const cases: [Subject, object, object?][] = [
      [MIXER, { wholePatterns: true }],
      [AWKWARD, { drivers: 2, newPins: true }],
      [scanned, { read: 'tri-state' }, { scan_en: 0 }],
      [corpusSubject('mapped/rc_gsclib/s27.v'), {}],
    ];
    if (IS_LONG)
      cases.push(
        ...['rc_gsclib/s5378.v', 'yosys_nangate45/gcd.v'].map((path): [Subject, object] => [corpusSubject(`mapped/${path}`), {}]),
      );
    for (const [subject, options, held] of IS_LONG ? cases : cases.slice(0, 2)) {
      const result = await insert(subject, options);
      expectSoundArchitecture(result, subject, file);
      expect(messagesOf(result.text, subject.given).filter((message) => /ras_|random-access/.test(message))).toEqual([]);
      expectSameInNormalMode(subject, result.text, { ...NORMAL, ...held }, file);
      // A reset takes one cycle for all the cells that it reaches.
      if (subject === MIXER) expect(result.data.clearCycles).toBe(1);
      if (subject === AWKWARD) expect(result.data.clearCycles).toBe(1 + 1 + 2 * 4);
    }
  },
  300_000,
);

testWith('iverilog', 'yosys')('a cell that captures an unknown value is not relied on', async () => {
  const text = `module ff (input C, input D, output reg Q); always @(posedge C) Q <= D; endmodule
${withFlipFlop('wire open, d, p, q; and (d, a, open); ff first (clk, d, p); ff second (clk, p, q); xor (y, p, q, a);')}`;
  const result = await insert({ text });
  expectSoundArchitecture(result, {}, file, { tolerated: ['undriven-net'] });
  expect(result.report.notes.join()).toMatch(/Unknown values are captured by first/);
  expect(result.data.cost.testCoverage).toBeLessThan(100);
});

testWith('corpus')('check reports a structure that was broken, and not one that was only buffered', async () => {
  const { text, annotations } = await insert(bench('s298'), { editOnly: true });
  expect([...annotations!()][6].text).toBe('Random-access scan: row 1, column 2');
  const after = (old: string | RegExp, changed: string) => {
    expect(text.replace(old, changed)).not.toBe(text);
    return messagesOf(text.replace(old, changed)).join('\n');
  };
  expect(messagesOf(text)).toEqual([]);
  expect(after(/ras_row1, ras_column2\);/, 'ras_row1, late); buf (late, ras_column2);')).toBe('');
  expect(after(/and (u_ras_row2 .*), (\w+)\);/, 'and $1, late); buf (late, $2);')).toBe('');
  expect(after('ras_row1, ras_column2)', 'ras_row1, ras_column1)')).toMatch(
    /random-access-cell: \w+ shares row 1, column 1 with/,
  );
  expect(after('ras_row1, ras_column2)', 'ras_row1, ras_row1)')).toMatch(/random-access-cell: \w+ is not clocked by exactly one/);
  expect(after(/(= ras_row1 \? \w+)_n/, '$1')).toMatch(/random-access-cell: \w+ does not load its own opposite/);
  expect(after(/bufif1 .*G12_reg_selected\);/, '')).toMatch(/random-access-cell: G12_reg .* is not read/);
  expect(after(/(assign \w+ = ras_row1)/, 'dff extra (CK, spare, G0); $1')).toMatch(/extra has no address/);
  expect(after('and u_ras_column2 ', 'or u_ras_column2 ')).toMatch(
    /random-access-decoder: ras_column2 must be 1 at address 2 alone/,
  );
  expect(after('row=4', 'row=5')).toMatch(/random-access-decoder: .* names ras_row4/);
});

test('a design that breaks a scan rule is told which', async () => {
  const refused = (body: string, ports?: string) => expect(insert({ text: withFlipFlop(body, ports) })).rejects;
  await refused('DFF p (.CK(clk), .D(y), .Q(q)); NAND2 u (.A(q), .B(z), .Z(y)); NAND2 v (.A(a), .B(y), .Z(z));').toThrow(
    /combinational loop/,
  );
  await refused('AND2 g (.A(clk), .B(a), .Z(c)); DFF p (.CK(c), .D(a), .Q(y));').toThrow(
    /p has a clock that does not come straight/,
  );
  await refused('AND2 g (.A(clk), .B(a), .Z(d)); DFF p (.CK(clk), .D(d), .Q(y));').toThrow(
    /p has a clock in the logic of its data/,
  );
  await refused('DFF p (.CK(clk), .D(a), .Q(q)); DFF r (.CK(clk2), .D(q), .Q(y));', ', input clk2').toThrow(
    /r takes data from another clock/,
  );
  const apart = withFlipFlop('DFF p (.CK(clk), .D(a), .Q(y)); DFF r (.CK(clk2), .D(a), .Q(z));', ', input clk2, output z');
  expect((await insert({ text: apart })).data.cost.testCoverage).toBe(100);
  await expect(runJob('random-access', MIXER.text, {}, MIXER.given, { ...UNWATCHED, isCancelled: () => true })).rejects.toThrow(
    Cancelled,
  );
});
