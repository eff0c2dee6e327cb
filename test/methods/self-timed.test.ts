import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findingsOf, runJob } from '../../server/src/testing/fixture.js';
import { compile } from '../support/icarus.js';
import { IS_LONG, ROOT, scratch, testWith } from '../support/tools.js';
import { readLibraries, yosys } from '../support/yosys.js';

const file = scratch();
const ID = 'self-timed';
const TOKENS = IS_LONG ? 1000 : 100;
const LIBRARY = `${ROOT}/examples/tiny.lib`;
const example = readFileSync(`${ROOT}/examples/self-timed.v`, 'utf8');
const given = { liberty: readFileSync(LIBRARY, 'utf8') };
const errorsIn = (text: string, cells: object = given) =>
  findingsOf(text, cells).flatMap(({ severity, rule }) => (severity === 'info' ? [] : rule));

/** The example's cells with unit delays. Each pin but the clock has an instance `at_PIN`, whose `rise` and `fall` slow it. */
const MODELS = (() => {
  const slowed = (pins: string[]) => pins.map((pin) => `slow at_${pin} (${pin}, ${pin.toLowerCase()});`).join(' ');
  const gates = {
    BUF: 'a',
    INV: '~a',
    AND2: 'a & b',
    NAND2: '~(a & b)',
    XOR2: 'a ^ b',
    MAJ3: 'a & b | a & c | b & c',
    MUX2: 's ? b : a',
  };
  const cells = Object.entries(gates).map(([name, logic]) => {
    const pins = [...new Set(logic.toUpperCase().match(/\w/g))];
    return `module ${name}_1 (input ${pins.join(', ')}, output Y); ${slowed(pins)} wire #1 y = ${logic}; slow at_Y (y, Y); endmodule`;
  });
  const flipFlop = (name: string, pins: string[], next: string) =>
    `module ${name} (input CK, RN, ${pins.join(', ')}, output Q); ${slowed(pins)} reg q; slow at_Q (q, Q);
       always @(posedge CK or negedge RN) q <= #0.001 RN ? ${next} : 0; endmodule`;
  return `\`timescale 1ns / 1ps
module slow (input from, output to); real rise = 0, fall = 0; assign #(rise, fall) to = from; endmodule
${[...cells, flipFlop('DFFR_1', ['D'], 'd'), flipFlop('SDFFR_1', ['D', 'SI', 'SE'], '(se ? si : d)')].join('\n')}\n`;
})();

const rowsOf = (csv: string) =>
  csv
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','));

/** The job's testbench. `+fault=N` slows one of the faults by `size`, and `+shortest` forces the shortest taps. */
function compileBench({ text, output }, faults: string[][] = [], size = 0) {
  const slowing = faults.map(([pin, fault], index) => {
    const path = pin.replace(/\/(\w+)$/, '/at_$1').replaceAll('/', '.');
    return `${index}: bench.dut.${path}.${fault.replace('slow-to-', '')} = ${size};`;
  });
  const taps = text.includes('line_tap0') ? 'force bench.dut.line_tap0 = 1; force bench.dut.line_tap1 = 1;' : '';
  const harness = `\`timescale 1ns / 1ps
module harness; scanlens_testbench bench (); integer fault, pulses = 0;
  initial #1 if ($value$plusargs("fault=%d", fault)) case (fault) ${slowing.join('\n')} default: ; endcase
  initial if ($test$plusargs("shortest")) begin ${taps} end
  always @(posedge bench.dut.scan_clk) if (!bench.dut.scan_en) pulses = pulses + 1;
  always @(posedge bench.dut.scan_en) if (pulses) begin $display("PULSES %0d", pulses); pulses = 0; end
  always @(posedge bench.dut.scan_clk) if (!bench.dut.scan_en) $display("MODES %b%b", bench.dut.stage_mode0, bench.dut.stage_mode1);
endmodule\n`;
  const sources = [
    file('harness.v', harness),
    file('bench.v', output('.tb.v')),
    file('models.v', MODELS),
    file('netlist.v', text),
  ];
  return compile(sources, 'harness', file);
}

/** The results of random tokens, several of which are in the pipeline at once. */
function tokensOf(text: string) {
  const ports = ['scan_clk', 'stage_mode0', 'stage_mode1', 'line_tap0', 'line_tap1', 'scan_en', 'scan_in'];
  const held = ports.flatMap((port) => (text.includes(port) ? `, .${port}(1'b0)` : []));
  const harness = `\`timescale 1ns / 1ps
module mission; reg go = 0, rst_n = 0; reg [9:0] data; wire [9:0] result; integer seed = 1;
  self_timed dut (.go(go), .rst_n(rst_n), .relaxed(1'b0), .data(data), .result(result), .done(done)${held.join('')});
  initial begin #100 rst_n = 1; repeat (${TOKENS}) begin data = $random(seed); #5 go = 1; #8 go = 0; #3; end end
  always @(posedge done) #1 $display("%d", result);
endmodule\n`;
  const printed = compile([file('mission.v', harness), file('models.v', MODELS), file('netlist.v', text)], 'mission', file)();
  return printed.trim().split(/\s+/).map(Number);
}

testWith('iverilog', 'yosys')('the testable pipeline reads back, and passes tokens as before', async () => {
  const { text } = await runJob(ID, example, { taps: 'line' }, given);
  expect(errorsIn(text)).toEqual([]);
  yosys(`${readLibraries([LIBRARY], file)} read_verilog ${file('read.v', text)}; hierarchy -check -top self_timed`);
  const expected = tokensOf(example);
  expect([expected.length, new Set(expected).size > TOKENS / 2]).toEqual([TOKENS, true]);
  expect(tokensOf(text)).toEqual(expected);
  expect(tokensOf(text.replaceAll('.S(stage_mode1)', ".S(1'b1)"))).not.toEqual(expected);
});

testWith('iverilog')('each test is one pulse, the good circuit passes both phases, and each detected fault fails', async () => {
  const result = await runJob(ID, example, { chains: 5 }, given);
  const { tests, stages, coverage, faults } = result.data;
  const detected = rowsOf(result.output('.csv')).filter(([, , outcome]) => outcome === 'detected');
  expect([stages.length, coverage, detected.length]).toEqual([4, 100, faults]);
  const chosen = detected.filter((_, index) => IS_LONG || index % 83 === 0);
  const run = compileBench(result, chosen, stages[0].lines[0]);
  const printed = run();
  expect(printed).toMatch(/^PASS/m);
  expect(printed.match(/PULSES \d+/g)).toEqual(new Array(tests).fill('PULSES 1'));
  expect(new Set(printed.match(/MODES \d+/g))).toEqual(new Set(['MODES 10', 'MODES 01']));
  expect(chosen.filter((_, index) => !/^FAIL/m.test(run(`+fault=${index}`, '+stop_at_mismatch')))).toEqual([]);
  // A defect within the slack does no harm.
  expect(compileBench(result, chosen, Number(chosen[0][3]) - 0.5)('+fault=0')).toMatch(/^PASS/m);
});

testWith('iverilog')('short taps raise the score, and the good circuit passes at each', async () => {
  const result = await runJob(ID, example, { taps: 'line', chains: 10 }, given);
  const { stages, wesper, testsByTap } = result.data;
  expect(stages.map(({ lines }) => lines)).toEqual(new Array(4).fill([14, 13, 11, 10]));
  expect(wesper.withTaps).toBeGreaterThan(wesper.atMission);
  expect(Math.min(...testsByTap)).toBeGreaterThan(0);
  expect(JSON.parse(result.output('.json')).patterns.filter(({ tap }) => tap === 1)).toHaveLength(testsByTap[1]);
  expect(compileBench(result)()).toMatch(/^PASS/m);
});

testWith('iverilog')('taps that cut off paths are shorter than the logic, and an unmasked test fails at one', async () => {
  const result = await runJob(ID, example, { taps: 'paths', chains: 5 }, given);
  // Of a mixer's paths, about a quarter have over 4 gates. No tap can be under its three multiplexers.
  expect(result.data.stages[0]).toMatchObject({ logic: 9, lines: [14, 4, 3, 3] });
  expect(result.data.notes.join()).toMatch(/No test uses the short taps/);
  const run = compileBench(result);
  expect(run()).toMatch(/^PASS/m);
  expect(run('+shortest', '+stop_at_mismatch')).toMatch(/^FAIL/m);
});

testWith('iverilog')('a register that holds is tested, and one that reads a further stage is masked', async () => {
  const text = example
    .replace('mixer2    (.x(value1)', 'mixer2    (.x({value2[9:7], value1[6:0]})')
    .replace('mixer4    (.x(value3)', 'mixer4    (.x({value2[0], value3[8:0]})');
  const result = await runJob(ID, text, { chains: 5 }, given);
  const detected = rowsOf(result.output('.csv')).filter(
    ([pin, , outcome]) => outcome === 'detected' && /mixer2.full[789]/.test(pin),
  );
  expect([result.data.masked, result.data.coverage < 100, detected.length > 8]).toEqual([1, true, true]);
  if (!IS_LONG) detected.length = 4;
  const run = compileBench(result, detected, result.data.stages[0].lines[0]);
  expect(run()).toMatch(/^PASS/m);
  expect(detected.filter((_, index) => !/^FAIL/m.test(run(`+fault=${index}`, '+stop_at_mismatch')))).toEqual([]);
});

testWith('iverilog')('a library without a multiplexer gets clock multiplexers of NAND gates', async () => {
  const cells = { liberty: given.liberty.replace(/cell \(MUX2_1\) \{[^]*?\n {2}\}/, '') };
  const text = example.replace(/MUX2_1 length .*/, 'BUF_1 last (.A(tap[9]), .Y(to));');
  const result = await runJob(ID, text, { taps: 'line', chains: 10 }, cells);
  expect([result.data.coverage, errorsIn(result.text, cells)]).toEqual([100, []]);
  expect(compileBench(result)()).toMatch(/^PASS/m);
});

test('lines are found in primitives too, or are named, and patterns can be made again', async () => {
  const text = `module dff (input CK, D, output reg Q); always @(posedge CK) Q <= D; endmodule
module top (input go, a, output z);
  dff first (.CK(go), .D(a), .Q(x)); not (y, x);
  not (n1, go); not (late, n1);
  dff second (.CK(late), .D(y), .Q(z));
endmodule\n`;
  await expect(runJob(ID, text)).rejects.toThrow(/No delay line of 3 or more cells/);
  await expect(runJob(ID, text, { line: ['y'] })).rejects.toThrow(/y is not a net on the way to a clock pin/);
  await expect(runJob(ID, text, { line: ['n1'] })).rejects.toThrow(/inverted at n1/);
  const result = await runJob(ID, text, { line: ['late'] });
  expect(result.data).toMatchObject({ coverage: 100, stages: [{ register: 'second', logic: 2, lines: [3] }] });
  const again = await runJob(ID, result.text);
  expect([again.data.edits, again.output('.json')]).toEqual([0, result.output('.json')]);
});

test('each rule reports its mistake in a pipeline that was sound', async () => {
  const { text, data } = await runJob(ID, example, { tokenPeriod: 12 }, given);
  expect([data.stages[0].lines, errorsIn(text)]).toEqual([[12], []]);
  const rulesAfter = (from: string | RegExp, to: string) => [...new Set(errorsIn(text.replace(from, to)))];
  expect(rulesAfter('"tokenPeriod":12', '"tokenPeriod":11.5')).toEqual(['long-delay-line']);
  expect(rulesAfter(/\.B\(tap\[9\]\)/g, '.B(tap[6])')).toEqual([]);
  expect(rulesAfter(/\.B\(tap\[9\]\)/g, '.B(tap[5])')).toEqual(['short-delay-line']);
  expect(rulesAfter('.stage_mode1(stage_mode1)', '.stage_mode1(stage_mode0)')).toEqual(['stage-mode-pin']);
  expect(rulesAfter('.stage_mode1(stage_mode1)', ".stage_mode1(1'b1)")).toContain('stage-mode-pin');
});

test('a design that does not suit gets the reason', async () => {
  const run = (text: string, options = {}) => runJob(ID, text, options, given);
  await expect(run(example.replace('.B(tap[9])', '.B(tap[2])').replace('.A(tap[8]), .B', '.A(tap[1]), .B'))).rejects.toThrow(
    /takes 5.000 ns, but the logic takes 9.000 ns.*nothing was changed/,
  );
  await expect(run(example, { tokenPeriod: 10 })).rejects.toThrow(/a token can overtake/);
  await expect(run(example.replace('.from(go)', '.from(done)'))).rejects.toThrow(/not from a port/);
  await expect(run(readFileSync(`${ROOT}/examples/checksum.v`, 'utf8'))).rejects.toThrow(/No delay line/);
  await expect(run('INPUT(a)\nOUTPUT(z)\nz = DFF(a)\n')).rejects.toThrow(/no flip-flops that a delay line clocks/);
});
