import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runJob } from '../../server/src/testing/fixture.js';
import { compile } from '../support/icarus.js';
import { timedDesign } from '../support/timed.js';
import { scratch, testWith } from '../support/tools.js';

const file = scratch();
const read = (path: string) => readFileSync(path, 'utf8');

// `b` has a slow path from `a` and a fast one from `c`, and starts a path of its own to `d`.
const BENCH = `INPUT(i)\nINPUT(j)\nOUTPUT(d)
a = DFF(i)\nc = DFF(j)\nslow = BUFF(a)\nfast = BUFF(c)\nboth = XOR(slow, fast)\nb = DFF(both)\nonward = BUFF(b)\nd = DFF(onward)\n`;

async function monitored(delays: Record<string, number>, options: object = {}, bench = BENCH) {
  const design = timedDesign(bench, file, { setup: 0, delayOf: ({ output }) => Array(2).fill(1000 * (delays[output] ?? 0)) });
  const given = { liberty: read(design.libraries[0]), files: { sdf: read(design.sdf) } };
  return runJob(
    'clock-tuning',
    read(design.netlist),
    { part: 'ageing', sdf: 'sdf', margin: 0.05, range: 0.105, ...options },
    given,
  );
}

/** Ages the slow path from 100 to 112. The flip-flops count captures with data that moves within 0.01 of the edge. */
async function live(holdMargin: number) {
  const result = await monitored({ slow: 100, fast: holdMargin, onward: 70 });
  expect(result.data).toMatchObject({ period: expect.closeTo(105, 9), step: expect.closeTo(1.5, 9), setupPredictors: 1 });
  const lines = [...result.output('.tb.v').matchAll(/#\(([\d.]+) \* STEP\) dut\.(\w+);.*force dut\.(\w+)/g)].map(
    ([, steps, input, output], index) =>
      `reg line${index} = 0; always @(dut.${input}) line${index} <= #(${steps} * 1.5) dut.${input}; initial force dut.${output} = line${index};`,
  );
  const bench = `\`timescale 1ns / 1ps
module T_BUFF1 (input A1, output reg Y = 0); real delay = 0; always @(A1) Y <= #delay A1; endmodule
module T_XOR2 (input A1, A2, output Y); assign Y = A1 ^ A2; endmodule
module T_DFF1 (input D, CK, output reg Q = 0);
  real changed = -1, clocked = -1;
  always @(D) begin changed = $realtime; if (life.is_running && changed - clocked < 0.01) life.wrong = life.wrong + 1; end
  always @(posedge CK) begin clocked = $realtime; Q <= D; if (life.is_running && clocked - changed < 0.01) life.wrong = life.wrong + 1; end
endmodule
module life;
  reg clock = 0, control = 0, enable = 1, i = 0, j = 0, is_running = 0, a = 0, b = 0, c = 0, d = 0;
  wire slower;
  integer wrong = 0, age, cycle;
  real period = 105;
  timed dut (.CK(clock), .n_i(i), .n_j(j), .cvd_enable(enable), .cvd_clk(control), .cvd_in(1'b0), .cvd_shift(1'b0), .cvd_watch(1'b0), .cvd_slower(slower));
  ${lines.join('\n  ')}
  initial begin
    dut.g_fast.delay = ${holdMargin}; dut.g_onward.delay = 70;
    #1 enable = 0; #200 enable = 1; is_running = 1;
    for (age = 0; age <= 24; age = age + 1) begin
      dut.g_slow.delay = 100 + age / 2.0;
      for (cycle = 0; cycle < 24; cycle = cycle + 1) begin
        clock = 1; {a, c, b, d} = {i, j, a ^ c, b};
        #40 clock = 0; if (cycle % 2) i = !i; else j = !j;
        if ({dut.n_b, dut.o_d} !== {b, d}) wrong = wrong + 1;
        #20 control = cycle % 8 == 7 && !$test$plusargs("disabled");
        #1 if (control && slower) period = period + 0.5;
        control = 0;
        #(period - 61);
      end
    end
    $display("%0d %f %0d", {dut.cvd_code1_2, dut.cvd_code1_1, dut.cvd_code1_0}, period, wrong);
    $finish;
  end
endmodule\n`;
  const run = compile([file('life.v', bench), file('monitored.v', result.text)], 'life', file);
  return (...plusargs: string[]) => {
    const [code, period, wrong] = run(...plusargs)
      .split(/\s+/)
      .map(Number);
    return { code, period, wrong, holdPredictors: result.data.holdPredictors };
  };
}

testWith('iverilog')('the code takes up the ageing, and without the controller captures go wrong', async () => {
  const run = await live(30);
  expect(run()).toEqual({ code: 6, period: 105, wrong: 0, holdPredictors: 0 });
  expect(run('+disabled').wrong).toBeGreaterThan(10);
});

testWith('iverilog')('a fast path stops the code, and the period takes up the rest', async () => {
  const { period, ...rest } = (await live(4))();
  expect(rest).toEqual({ code: 2, wrong: 0, holdPredictors: 1 });
  expect(period).toBeGreaterThanOrEqual(110.5);
  expect(period).toBeLessThanOrEqual(111);
});

test('a lifetime ends no later with tuning, and hold predictors see the margin that ageing adds', async () => {
  const { data } = await monitored({ slow: 100, fast: 4.45, onward: 70 }, { ageing: 0.3, margin: 0 });
  const periods = Object.fromEntries(data.lifetime.map((life) => [life.variant, life.periods]));
  expect(periods.untuned).toHaveLength(10);
  // The off-line variant has the fresh margin, two steps; any ageing over 1.2% gives the others a third.
  expect(periods.untuned[9] - periods['off-line'][9]).toBeCloseTo(3, 6);
  expect(periods.untuned[9] - periods['on-line'][9]).toBeCloseTo(4.5, 6);
  expect((periods.untuned[0] - 101.5) / (periods.untuned[9] - 101.5)).toBeCloseTo(0.1 ** 0.25, 6);
});

test('a path that only a delayed source makes late gets a sensor, or a warning where it ends at a port', async () => {
  expect((await monitored({ slow: 100, fast: 30, onward: 82 })).data).toMatchObject({ setupPredictors: 2, followers: 1 });
  const { report } = await monitored({ slow: 100, fast: 30, onward: 82 }, {}, `OUTPUT(onward)\n${BENCH}`);
  expect(report.diagnostics).toMatchObject([{ rule: 'unmonitored-endpoint', message: expect.stringContaining('o_onward') }]);
  await expect(monitored({ slow: 100 }, { margin: 0.3 })).rejects.toThrow('nothing to monitor');
});

test('hold-aware clustering joins the ends of a fast path, and so needs no hold predictor', async () => {
  const bench = `INPUT(i)\nOUTPUT(b)\nOUTPUT(d)\nlead = BUFF(i)\na = DFF(lead)
slow = BUFF(a)\nfast = BUFF(c)\nboth = XOR(slow, fast)\nb = DFF(both)\nsecond = BUFF(a)\nd = DFF(second)\nthird = BUFF(a)\nc = DFF(third)\n`;
  const delays = { lead: 20, slow: 100, second: 99, third: 98, fast: 4 };
  const counts = [];
  for (const variant of ['on-line', 'hold-aware'])
    counts.push((await monitored(delays, { variant, clusterSize: 2 }, bench)).data.holdPredictors);
  expect(counts).toEqual([1, 0]);
});
