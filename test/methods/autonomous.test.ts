import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Unsuitable } from '../../server/src/architectures/shared/structure.js';
import { indices } from '../../server/src/base/groups.js';
import { Cancelled } from '../../server/src/base/monitor.js';
import { InputError } from '../../server/src/formats/source.js';
import { findingsOf, runJob } from '../../server/src/testing/fixture.js';
import { compileTestbench, corpusSubject, expectSoundArchitecture, referenceTo } from '../support/architecture.js';
import { benchAsVerilog } from '../support/bench-verilog.js';
import { netlistOf, provesEqual } from '../support/equivalence.js';
import { compile } from '../support/icarus.js';
import { IS_LONG, ROOT, scratch, testWith } from '../support/tools.js';

const file = scratch();
const example = (name: string) => readFileSync(join(ROOT, 'examples', name), 'utf8');
const ALU = example('alu181.v');
const [SENSITISED, MULTIPLEXER] = ['sensitised', 'multiplexer'].map((form) => example(`alu181-${form}.json`));
const withPlan = (text: string, plan: string, options = {}) =>
  runJob('autonomous', text, { plan: 'plan.json', ...options }, { files: { 'plan.json': plan } });

/** A monitor that prints, for each list of nets, how many different values they have at the clock edges of the phases. */
function counting(lists: string[][], phases: string) {
  const counters = lists.map(
    (nets, index) => `  reg [${2 ** nets.length - 1}:0] seen${index} = 0; integer count${index} = 0;
  wire [${nets.length - 1}:0] value${index} = {${nets.map(referenceTo)}};
  always @(posedge scanlens_testbench.dut.test_clk) if (running === 1 && !seen${index}[value${index}]) begin
    seen${index}[value${index}] = 1; count${index} = count${index} + 1;
  end`,
  );
  return `  wire running = |{${Array.from(phases, (phase) => referenceTo(`selftest_phase${phase}`))}};\n${counters.join('\n')}
  always @(negedge running) if ($time > 5000) $display("seen${' %0d'.repeat(lists.length)}", ${lists.map((_, index) => `count${index}`)});`;
}

testWith('iverilog').each([3, 8, 12])('in Icarus, the generator of %i bits visits every state once', async (width) => {
  const inputs = indices(width).map((bit) => `a${bit}`);
  const result = await runJob('autonomous', `module top (input ${inputs}, output y); xor g (y, ${inputs}); endmodule`);
  const monitor = counting([indices(width).map((bit) => `selftest_generator${bit}`)], '0');
  expect(result.data.patterns).toBe(2 ** width);
  expect(compileTestbench(result, {}, file, { monitor }).run()).toMatch(new RegExp(`^seen ${2 ** width}\nPASS`, 'm'));
});

describe('the 74181', () => {
  testWith('iverilog')('model adds, subtracts and gives the 16 logic functions', () => {
    const bench = `module bench; reg [3:0] a, b, s; reg m, cn; wire [3:0] f; wire same, cn4; integer row, wrong = 0; reg [4:0] sum;
      alu181 dut (a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3], s[0], s[1], s[2], s[3], m, cn, f[0], f[1], f[2], f[3], same, , , cn4);
      initial begin
        for (row = 0; row < 512; row = row + 1) begin
          {a, b, cn} = row; m = 0;
          s = 9; sum = a + b + !cn; #1 wrong = wrong + ({!cn4, f} !== sum);
          s = 6; sum = a + {1'b0, ~b} + !cn; #1 wrong = wrong + ({!cn4, f} !== sum) + (cn && same !== (a == b));
          m = 1; s = row + row / 16;
          #1 wrong = wrong + (f !== (~a & ~b & {4{!s[1]}} | ~a & b & {4{!s[0]}} | a & ~b & {4{s[2]}} | a & b & {4{s[3]}}));
        end
        $display("%0d wrong", wrong);
      end endmodule`;
    expect(compile([file('alu.v', bench + ALU)], 'bench', file)().trim()).toBe('0 wrong');
  });

  testWith('iverilog', 'yosys')('takes 356 patterns sensitised, and each piece is exhausted in Icarus', async () => {
    const result = await withPlan(ALU, SENSITISED);
    expect(result.data.plan.phases.map(({ patterns }) => patterns)).toEqual([16, 16, 324]);
    expect(result.data.remaining).toMatchObject({ error: 0, warning: 0 });
    // What a gate reads is the wire that took the place of the port.
    const read = (port: string) => `${port}_test`;
    const slices = (selects: string[]) => indices(4).map((bit) => [`A${bit}`, `B${bit}`, ...selects].map(read));
    const seen = (lists: string[][], phase: string) =>
      /^seen (.*)/m.exec(compileTestbench(result, {}, file, { monitor: counting(lists, phase) }).run())?.[1];
    expect(seen(slices(['S0', 'S1']), '0')).toBe('16 16 16 16');
    expect(seen(slices(['S2', 'S3']), '1')).toBe('16 16 16 16');
    expect(seen([[...indices(4).flatMap((bit) => [`H${bit}`, `L${bit}`]), read('M'), read('Cn')]], '2')).toBe('324');
    expect(seen(slices(['S0', 'S1']), '1')).toBe('4 4 4 4');
    expectSoundArchitecture(result, {}, file);
  });

  testWith('iverilog', 'yosys')('takes 1,056 patterns with multiplexers', async () => {
    const result = await withPlan(ALU, MULTIPLEXER);
    expect(result.data).toMatchObject({ patterns: 1056, coverageAfterCompaction: 100 });
    expectSoundArchitecture(result, {}, file);
  });

  test.each([
    [
      'holds S1 in the L phase',
      SENSITISED.replace('"S0", "S1"]', '"S0"]').replace('"S3": 0 }', '"S3": 0, "S1": 0 }'),
      /piece of L0.*S1 = 1/,
    ],
    ['leaves out a value of a slice', SENSITISED.replace('"00", "10", "11"', '"00", "11"'), /never gets/],
  ])('rejects a plan that %s', async (_, plan, reason) => {
    const error = await withPlan(ALU, plan).catch((thrown) => thrown);
    expect([error instanceof Unsuitable, error.message]).toEqual([true, expect.stringMatching(reason)]);
  });

  /** The pins of the ALU's own gates in a self-test netlist whose OK stays high with the fault, among those that are tried. */
  function escapesInIcarus(text: string, patterns: number, isTried: (fault: string, index: number) => boolean) {
    const faults: string[] = [];
    const stuck = (pin: string, net: string) => {
      const first = faults.push(`${pin} stuck-at-0`, `${pin} stuck-at-1`) - 2;
      return `(bench.fault == ${first} ? 1'b0 : bench.fault == ${first + 1} ? 1'b1 : ${net})`;
    };
    const faulty = text.replace(/^ {2}(\w+) +(g_\w+) +\((.*)\);/gm, (_, kind, name, list: string) => {
      const [output, ...inputs] = list.split(', ');
      const wired = inputs.map((net, index) => stuck(`${name}/A${inputs.length > 1 ? index + 1 : ''}`, net));
      return `wire ${name}_y; ${kind} (${name}_y, ${wired}); assign ${output} = ${stuck(`${name}/Y`, `${name}_y`)};`;
    });
    const tried = [-1, ...indices(faults.length).filter((index) => isTried(faults[index], index))];
    const bench = `module bench; integer fault; reg clock = 0, test; wire ok;
      alu181 dut (.self_test(test), .self_test_ok(ok), .test_clk(clock));
      task try(input integer which); begin
        fault = which; test = 0; #1 clock = 1; #1 clock = 0; test = 1;
        repeat (${patterns + 1}) begin #1 clock = 1; #1 clock = 0; end
        if (ok !== 0) $display("%0d", fault);
      end endtask
      initial begin ${tried.map((fault) => `try(${fault});`).join(' ')} end endmodule\n`;
    const passing = compile([file('faulty.v', bench + faulty)], 'bench', file)()
      .trim()
      .split('\n');
    return { total: faults.length, passing: passing.map((fault) => faults[Number(fault)] ?? 'good').sort() };
  }

  testWith('iverilog')('has all its faults detected, and OK falls for each in Icarus', async () => {
    const { data, text } = await withPlan(ALU, SENSITISED);
    const { total, passing } = escapesInIcarus(text, 356, (_, index) => IS_LONG || index % 23 === 0);
    expect(passing).toEqual(['good']);
    expect(data).toMatchObject({ faults: { total, detected: total, missed: 0 }, aliased: [], coverageAfterCompaction: 100 });
  });

  testWith('iverilog')('with a signature of 4 bits, aliases exactly the faults that are listed', async () => {
    const { data, text } = await withPlan(ALU, SENSITISED, { signatureBits: 4 });
    const listed: string[] = data.aliased
      .map(({ pin, fault }) => `${pin} ${fault}`)
      .filter((_, index) => IS_LONG || index % 4 === 0);
    const isListed = (fault: string) => data.aliased.some(({ pin, fault: kind }) => `${pin} ${kind}` === fault);
    const { passing } = escapesInIcarus(
      text,
      356,
      (fault, index) => listed.includes(fault) || (!isListed(fault) && (IS_LONG || index % 41 === 0)),
    );
    expect(listed.length).toBeGreaterThan(0);
    expect(passing).toEqual([...listed, 'good'].sort());
    expect(data.coverageAfterCompaction).toBeCloseTo(100 * (1 - data.aliased.length / data.faults.total));
  });

  testWith('yosys', 'berkeley-abc')('is unchanged in normal mode', async () => {
    const { text } = await withPlan(ALU, MULTIPLEXER, { editOnly: true });
    const [original, revised] = [ALU, text].map((each, side) => netlistOf(`${side}.v`, each, 'alu181', file));
    expect([0, 1].map((level) => provesEqual(original, revised, { held: { self_test: level } }, file))).toEqual([true, false]);
  });

  testWith('iverilog')('can be tested from outside, with no edit', async () => {
    const result = await withPlan(ALU, SENSITISED, { patternsOnly: true });
    const { vectors, inputs } = JSON.parse(result.output('.json'));
    expect([result.text, vectors.length, inputs.length, result.data.faults.missed]).toEqual([ALU, 356, 14, 0]);
    const bench = compileTestbench(result, {}, file, { faults: [['c3d', 0]] });
    expect([/^PASS/m.test(bench.run()), bench.catches(0)]).toEqual([true, true]);
    await expect(withPlan(ALU, MULTIPLEXER, { patternsOnly: true })).rejects.toThrow(/8 cuts would need a multiplexer/);
  });

  test('shows the support of each output, and hints at the wide ones', async () => {
    const { annotations, report } = await runJob('autonomous', ALU, { maxInputs: 12, editOnly: true });
    expect([...annotations!()].map(({ text }) => Number(/(\d+) inputs/.exec(text)![1])).sort((a, b) => a - b)).toEqual([
      8, 10, 10, 12, 12, 13, 14, 14,
    ]);
    expect(report.diagnostics.map(({ message }) => message.split(' ')[0])).toEqual(['F3', 'AeqB', 'Cn4']);
  });
});

/** The widest support of any gate, traced in the text of a netlist of primitives. An inserted multiplexer ends a path. */
function widestSupport(text: string) {
  const gates = new Map(
    Array.from(text.matchAll(/^ *\w+ \S+_gate +\((.*)\);/gm), ([, list]) => list.split(',').map((net) => net.trim())).map(
      ([output, ...inputs]) => [output, inputs],
    ),
  );
  const supports = new Map<string, string[]>();
  const supportOf = (net: string): string[] => {
    if (!supports.has(net)) supports.set(net, gates.has(net) ? [...new Set(gates.get(net)!.flatMap(supportOf))] : [net]);
    return supports.get(net)!;
  };
  const widest = (isCut: (net: string) => boolean) => {
    supports.clear();
    for (const net of gates.keys()) if (isCut(net.replace('\\', ''))) supports.set(net, [net]);
    return Math.max(...[...gates.values()].map((inputs) => new Set(inputs.flatMap(supportOf)).size));
  };
  return { gates: gates.size, widest };
}

const PARTITIONED: [string, number][] = [['c432', 160]];
if (IS_LONG) PARTITIONED.push(['c880', 383]);

describe.each(PARTITIONED)('%s', (name, gateCount) => {
  testWith('corpus').each(['multiplexer', 'sensitised'])('in the %s form has no piece of over 16 inputs', async (form) => {
    const { text, data } = await runJob('autonomous', corpusSubject(`iscas85/bench/${name}.bench`).text, {
      form,
      editOnly: true,
    });
    const { gates, widest } = widestSupport(text);
    expect(gates).toBe(gateCount);
    expect(widest((net) => data.plan.sensitised.includes(net))).toBeLessThanOrEqual(16);
    // Without its sensitised cuts, the same tracer does find wider ones.
    expect(widest(() => false) > 16).toBe(form === 'sensitised');
  });

  testWith(
    'corpus',
    'iverilog',
    'yosys',
  )('gets a plan that the verifier accepts, and that detects every testable fault', async () => {
    const { text } = corpusSubject(`iscas85/bench/${name}.bench`);
    const result = await runJob('autonomous', text, { maxInputs: IS_LONG ? 11 : 9 });
    expect(result.data.plan.sensitised.length).toBeGreaterThan(0);
    expect(result.data.faults.missed).toBe(0);
    const again = await withPlan(text, result.output('.json'), { editOnly: true });
    expect(again.data.signature).toBe(result.data.signature);
    if (IS_LONG) expectSoundArchitecture(result, {}, file);
  });
});

const DESIGNS: [string, Record<string, unknown>][] = [
  ['iscas89/bench/s27.bench', {}],
  ['mapped/rc_gsclib/s27.v', { maxInputs: 4 }],
];
if (IS_LONG) DESIGNS.push(['iscas89/bench/s5378.bench', { maxInputs: 8 }], ['mapped/yosys_nangate45/gcd.v', { maxInputs: 8 }]);

testWith('corpus', 'iverilog', 'yosys', 'berkeley-abc').each(DESIGNS)(
  '%s tests itself, and is unchanged in normal mode',
  async (path, options) => {
    const subject = corpusSubject(path);
    const result = await runJob('autonomous', subject.text, options, subject.given);
    expect(result.data.coverageAfterCompaction).toBeGreaterThan(99);
    const { top } = expectSoundArchitecture(result, subject, file);
    const source = path.endsWith('.bench') ? benchAsVerilog(subject.text) : subject.text;
    const [original, revised] = [source, result.text].map((text, side) =>
      netlistOf(`${side}.v`, text, top, file, subject.libraries),
    );
    expect(provesEqual(original, revised, { held: { self_test: 0 } }, file)).toBe(true);
  },
);

testWith('iverilog', 'yosys')('modules, assignments, odd names and a black box are handled', async () => {
  const text = `module pair (input a, b, c, output y); wire n; nand g0 (n, a, b); xor g1 (y, n, c); endmodule
module top (input [3:0] d, input \\e<0> , output [1:0] y, output through); wire p, q, alias;
  assign alias = d[3];  assign through = d[0];
  pair u0 (.a(d[0]), .b(d[1]), .c(d[2]), .y(p));  pair u1 (.a(alias), .b(\\e<0> ), .c(1'b1), .y(q));
  pair u2 (.a(p), .b(q), .c(d[0]), .y(y[0]));  nor g (y[1], p, q);
endmodule\n`.replaceAll('alias', 'same');
  for (const form of ['sensitised', 'multiplexer']) {
    const result = await runJob('autonomous', text, { maxInputs: 3, form });
    expect(result.data.faults.missed).toBe(0);
    expectSoundArchitecture(result, {}, file, { faults: [['u1/n', 1]] });
    expect(findingsOf(result.text)).toEqual([]);
  }
  const boxed = await runJob('autonomous', text, { editOnly: true }, { settings: { blackBoxes: ['pair'] } });
  expect(boxed.data).toMatchObject({ pieces: 1, patterns: 4 });
});

test('a NOR2 shows 1 stuck-open fault in counting order, 3 at best, and all 4 in any order with C/D', async () => {
  const ordersOf = (rows: string[]): string[][] =>
    rows.length ? rows.flatMap((row) => ordersOf(rows.filter((other) => other !== row)).map((rest) => [row, ...rest])) : [[]];
  const counts = [];
  for (const values of ordersOf(['00', '01', '10', '11'])) {
    const plan = JSON.stringify({ version: 1, phases: [{ cycle: [{ inputs: ['a', 'b'], values }] }] });
    const { data } = await withPlan('module top (input a, b, output y); nor g (y, a, b); endmodule', plan, {
      patternsOnly: true,
      stuckOpen: true,
    });
    // Each transistor by the rows in which the output floats without it.
    const detected = ['00', '00', '01', '10'].filter((floating) => {
      let output: number | undefined;
      return values.some((row) => (output = row === floating ? output : Number(row === '00')) === Number(row !== '00'));
    }).length;
    expect(data.stuckOpen).toEqual({ faults: 4, detected, detectedWithCharging: 4, gatesLeftOut: 0 });
    counts.push(detected);
  }
  expect([counts.length, counts[0], Math.max(...counts)]).toEqual([24, 1, 3]);
});

test.each([
  ['module top (input a, output y); DFF f (.CK(a), .D(a), .Q(y)); endmodule', /no logic/],
  ['module top (input a, output y); wire n; and (y, a, n); endmodule', /n has no driver/],
  ['module top (input a, output y); nand (y, a, y); endmodule', /combinational loop/],
  ['module top (input a, e, output y); bufif1 (y, a, e); endmodule', /tri-state/],
  ["module top (input a, output y); and (y, a, 1'bx); endmodule", /y can be unknown/],
  ['module top (input a, b, c, d, output y); and (y, a, b, c, d); endmodule', /Raise --max-inputs/],
])('an unsuitable design gets its reason: %#', async (text, reason) => {
  const error = await runJob('autonomous', text, { maxInputs: 3 }).catch((thrown) => thrown);
  expect([error instanceof Unsuitable, error.message]).toEqual([true, expect.stringMatching(reason)]);
});

test.each([
  ['[]', /an object/],
  ['{ "phases": [] }', /version/],
  [SENSITISED.replace('"S0", "S1"', '"S0", "S0"'), /'S0' is not an input.*named once/],
  [SENSITISED.replace('"H0"', '"A0"'), /'A0' is not the output of a gate/],
  [SENSITISED.replace('"M": 1', '"M": 2'), /0 or 1/],
  [SENSITISED.replace('"10"', '"100"'), /for each input/],
])('a wrong plan is refused at its place: %#', async (plan, reason) => {
  const error = await withPlan(ALU, plan).catch((thrown) => thrown);
  expect([error instanceof InputError, error.at.file.path, error.message]).toEqual([
    true,
    'plan.json',
    expect.stringMatching(reason),
  ]);
});

test('the job repeats itself, refuses a second self-test, and can be cancelled', async () => {
  const run = (text: string, monitor?: Parameters<typeof runJob>[4]) =>
    runJob('autonomous', text, { maxInputs: 8, editOnly: true }, {}, monitor);
  const { text } = await run(ALU);
  expect((await run(ALU)).text).toBe(text);
  await expect(run(text)).rejects.toThrow(/self-test already/);
  let isStarted = false;
  await expect(run(ALU, { progress: () => (isStarted = true), isCancelled: () => isStarted })).rejects.toThrow(Cancelled);
});
