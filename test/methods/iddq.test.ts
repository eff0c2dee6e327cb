import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FLOW_TABLES } from '../../server/src/architectures/iddq/flow-table.js';
import { Unsuitable } from '../../server/src/architectures/shared/structure.js';
import { indices } from '../../server/src/base/groups.js';
import { Cancelled } from '../../server/src/base/monitor.js';
import { runJob } from '../../server/src/testing/fixture.js';
import { compileTestbench, corpusSubject, expectSoundArchitecture, referenceTo } from '../support/architecture.js';
import { compile } from '../support/icarus.js';
import { IS_LONG, ROOT, scratch, testWith } from '../support/tools.js';

const file = scratch();
const bench = (name: string) => corpusSubject(`iscas89/bench/${name}.bench`).text;

/** The job's result with the netlist that it is for, and the rows of its list of targets. */
async function iddq(...parameters: Parameters<typeof runJob> extends [string, ...infer Rest] ? Rest : never) {
  const result = await runJob('iddq', ...parameters);
  const rows = result.output('.csv').trim().split('\n').slice(1);
  const targets = rows
    .map((row) => row.split(','))
    .map(([, cell, , target, outcome, pattern]) => ({ cell, target, outcome, pattern }));
  const named = (wanted: string) =>
    targets.flatMap(({ cell, target, outcome }) => (outcome === wanted ? `${cell} ${target}` : []));
  return { ...result, text: result.output('.v'), targets, named };
}

/** The targets that a cell earns between two settled states, each the levels of its inputs and then q. */
function credit(before: string, after: string, inputs = 'CTds') {
  const changed = [...inputs].filter((_, pin) => before[pin] !== after[pin]);
  const data = changed.filter((name) => name !== 'C');
  if (data.length > 1 || !changed.length) return [];
  // Data that answers a clock edge changes after it, so a flip-flop is in its new state by then.
  const state = changed.length === 2 ? after[0] + before.slice(1, -1) + after.at(-1) : before;
  return [`${state}:${data[0] ?? 'C'}`];
}

test('the flow tables have the stable states and targets of their cells', () => {
  const sizes = Object.values(FLOW_TABLES).flatMap((kinds) =>
    Object.values(kinds).map(({ name, stableStates, targets }) => `${name} ${stableStates}/${targets.length}`),
  );
  expect(sizes).toEqual([
    'D latch 6/12',
    'D flip-flop 8/16',
    'mux-D latch 24/96',
    'mux-D flip-flop 32/128',
    'two-port latch 16/56',
    'two-port flip-flop 24/80',
  ]);
});

testWith('iverilog')('on a lone cell the test exposes all 128 mutants, and the flush under half', async () => {
  const lone =
    'module top (input clk, scan_en, scan_in, d, output scan_out); SDFF cell0 (.CK(clk), .SE(scan_en), .SI(scan_in), .D(d), .Q(scan_out)); endmodule\n';
  // Mutant {C, T, d, s, q, input} inverts q when that input alone changes from that state.
  const mutant = `module SDFF #(parameter MUTANT = -1) (input CK, SE, SI, D, output reg Q);
    integer mutant; reg [3:0] old; wire [3:0] now = {CK, SE, D, SI}; reg hit;
    initial if (!$value$plusargs("mutant=%d", mutant)) mutant = MUTANT;
    always @(now) begin
      #1 hit = mutant >= 0 && {old, Q} === mutant[6:2] && (old ^ now) === 4'd1 << mutant[1:0];
      if (CK && old[3] === 0) Q = SE ? SI : D;
      Q = Q ^ hit; old = now;
    end endmodule\n`;
  const result = await iddq(lone);
  expect(result.data).toMatchObject({ covered: 128, inapplicable: 0 });
  const run = compile([file('tb.v', result.output('.tb.v')), file('lone.v', lone + mutant)], 'scanlens_testbench', file);
  expect(run()).toMatch(/^PASS/m);
  expect(
    indices(128).filter((index) => (IS_LONG || index % 9 === 0) && !/^FAIL/m.test(run(`+mutant=${index}`, '+stop_at_mismatch'))),
  ).toEqual([]);

  const flush = `module flush; reg clk = 0, s = 0; wire [128:0] q; reg [127:0] exposed = 0; integer step; genvar each;
    generate for (each = 0; each <= 128; each = each + 1) begin : cells
      SDFF #(each < 128 ? each : -1) cell0 (clk, 1'b1, s, 1'b0, q[each]);
    end endgenerate
    task look; #10 if (step > 0) exposed = exposed | (q[127:0] ^ {128{q[128]}}); endtask
    initial begin
      for (step = 0; step < 20; step = step + 1) begin s = 5'b01100 >> (4 - step % 5); look; clk = 1; look; clk = 0; look; end
      $display("%b", exposed);
    end endmodule\n`;
  const exposed = compile([file('flush.v', flush + mutant)], 'flush', file)().replace(/[^1]/g, '').length;
  expect(exposed).toBe(result.data.flush);
  expect([exposed > 0, exposed < 64]).toEqual([true, true]);
});

/** For each strobe in Icarus, the targets that the cells' pins earn. `pins` are the nets of a cell's inputs, and then q. */
function monitored(
  result: Awaited<ReturnType<typeof iddq>>,
  cells: { name: string; pins: string[]; inputs?: string }[],
  subject = {},
) {
  const width = cells.reduce((sum, { pins }) => sum + pins.length, 0);
  const monitor = `  reg [${width - 1}:0] earlier, latest;
  always begin #999 earlier = latest; latest = {${cells.flatMap(({ pins }) => pins)}}; #1; end
  always @(scanlens_testbench.strobe) $display("strobe %b %b", earlier, latest);`;
  const printed = compileTestbench(result, subject, file, { monitor, faults: [] }).run();
  expect(printed).toMatch(/^PASS/m);
  return Array.from(printed.matchAll(/^strobe (\S+) (\S+)/gm), ([, before, after]) => {
    let at = 0;
    return new Set(
      cells.flatMap(({ name, pins, inputs }) =>
        credit(before.slice(at, at + pins.length), after.slice(at, (at += pins.length)), inputs).map(
          (target) => `${name} ${target}`,
        ),
      ),
    );
  });
}

function falseClaims({ targets }: Awaited<ReturnType<typeof iddq>>, earned: Set<string>[], offset = 0) {
  return targets.filter(
    ({ cell, target, outcome, pattern }) => outcome === 'covered' && !earned[Number(pattern) + offset]?.has(`${cell} ${target}`),
  );
}

/** The cells of a .bench design after insertion: a flip-flop behind a multiplexer. */
function muxedCells(text: string) {
  return Array.from(text.matchAll(/dff (\w+) \(.CK\(CK\), .Q\((\w+)\), .D\((\w+)\)\)/g), ([, name, q, mux]) => {
    const [, shifts, s, d] = new RegExp(`assign ${mux} = (\\w+) \\? (\\w+) : (\\w+);`).exec(text)!;
    return { name, nets: { d, s, q }, pins: ['CK', shifts, d, s, q].map(referenceTo) };
  });
}

testWith('corpus', 'iverilog').each(IS_LONG ? ['s27', 's298', 's1196'] : ['s27'])(
  'a pin monitor confirms every claim on %s',
  async (name) => {
    const result = await iddq(bench(name));
    const earned = monitored(result, muxedCells(result.text));
    expect(earned).toHaveLength(result.data.patterns);
    expect(falseClaims(result, earned)).toEqual([]);
    expect(falseClaims(result, earned, 1).length).toBeGreaterThan(result.data.covered / 2);
    const inapplicable = new Set(result.named('inapplicable'));
    expect(earned.flatMap((each) => [...each]).filter((target) => inapplicable.has(target))).toEqual([]);
  },
);

testWith('corpus')('on s27, exhaustive search of the four operations leaves exactly the inapplicable targets', async () => {
  const result = await iddq(bench('s27'), { mode: 'activation' });
  const cells = muxedCells(result.text);
  const gates = new Map(
    Array.from(bench('s27').matchAll(/^(\w+) = (\w+)\((.*)\)/gm), ([, net, kind, list]) => [
      net,
      { kind, inputs: list.split(', ') },
    ]),
  );
  const inputs = ['G0', 'G1', 'G2', 'G3', 'scan_in'];
  const settled = (clock: number, shifts: number, ports: number, state: number) => {
    const valueOf = (net: string): number => {
      const [port, cell] = [inputs.indexOf(net), cells.findIndex(({ nets }) => nets.q === net)];
      if (port >= 0 || cell >= 0) return port >= 0 ? (ports >> port) & 1 : (state >> cell) & 1;
      const { kind, inputs: operands } = gates.get(net)!;
      const values = operands.map(valueOf);
      return Number(kind.endsWith('AND') ? !values.includes(0) : values.includes(1)) ^ Number(kind.startsWith('N'));
    };
    return cells.map(({ nets }) => [clock, shifts, ...[nets.d, nets.s, nets.q].map(valueOf)].join(''));
  };
  const reached = new Set<string>();
  for (const code of indices(2 * 2 * 32 * 8)) {
    const [clock, shifts, ports, state] = [code & 1, (code >> 1) & 1, (code >> 2) & 31, code >> 7];
    const before = settled(clock, shifts, ports, state);
    const loaded = before.reduce((bits, pins, cell) => bits | (Number(pins[shifts ? 3 : 2]) << cell), 0);
    const afters = [
      settled(1 - clock, shifts, ports, clock ? state : loaded),
      settled(clock, 1 - shifts, ports, state),
      ...indices(32).map((other) => settled(clock, shifts, other, state)),
    ];
    for (const after of afters)
      cells.forEach(({ name }, cell) => credit(before[cell], after[cell]).forEach((target) => reached.add(`${name} ${target}`)));
  }
  const all = result.targets.map(({ cell, target }) => `${cell} ${target}`);
  expect(all).toHaveLength(384);
  expect(result.named('inapplicable')).toEqual(all.filter((target) => !reached.has(target)));
  expect(result.named('covered')).toHaveLength(reached.size);
  expect(result.data.inapplicable).toBeGreaterThan(0);
});

testWith('corpus').each(IS_LONG ? ['s27', 's298', 's1196', 's1423', 's5378'] : ['s27'])(
  '%s has no aborts, and hybrid covers the same',
  async (name) => {
    const [activation, hybrid] = [await iddq(bench(name), { mode: 'activation' }), await iddq(bench(name))];
    expect([activation.data.aborted, activation.data.unknown, hybrid.data.aborted]).toEqual([0, 0, 0]);
    expect(hybrid.named('covered')).toEqual(activation.named('covered'));
    expect(hybrid.data.coverage).toBe(100);
  },
);

testWith('corpus', 'iverilog')('a sensitised pattern shows an inverted q, and fewer targets can be sensitised', async () => {
  const [result, plain] = [await iddq(bench('s27'), { mode: 'sensitised' }), await iddq(bench('s27'), { mode: 'activation' })];
  expect(result.data.inapplicable).toBeGreaterThan(plain.data.inapplicable);
  const waveforms = JSON.parse(result.output('.json')).tables.flatMap(({ waveform, patterns }) => patterns.map(() => waveform));
  const cells = muxedCells(result.text);
  const claims = result.targets.filter(
    ({ outcome, pattern }) => outcome === 'covered' && /sensitised/.test(waveforms[Number(pattern)]),
  );
  // q is inverted just after the change of the claiming pattern, before the outputs are compared.
  const strobing = result.output('.tb.v').replace(/(check\(.*\);) -> strobe; #SETTLE;/g, '-> strobe; #SETTLE; $1');
  const flips = cells.map(
    ({ name }, index) => `if (which == ${index}) ${referenceTo(`${name}/Q`)} = !${referenceTo(`${name}/Q`)};`,
  );
  const monitor = `  integer which, at; initial if (!$value$plusargs("cell=%d", which) || !$value$plusargs("at=%d", at)) at = -1;
  always @(scanlens_testbench.strobe) if (scanlens_testbench.pattern == at) begin ${flips.join(' ')} end`;
  const { run } = compileTestbench({ text: result.text, output: () => strobing }, {}, file, { monitor, faults: [] });
  const tried = claims.filter((_, index) => IS_LONG || index % 8 === 0);
  const isSeen = ({ cell, pattern }) =>
    /^FAIL/m.test(run(`+cell=${cells.findIndex(({ name }) => name === cell)}`, `+at=${pattern}`, '+stop_at_mismatch'));
  expect([run(), tried.length > 5, tried.filter((claim) => !isSeen(claim))]).toEqual([expect.stringMatching(/^PASS/m), true, []]);
});

describe('other netlists', () => {
  const LIBRARY = {
    given: { liberty: readFileSync(join(ROOT, 'examples/tiny.lib'), 'utf8') },
    libraries: [join(ROOT, 'examples/tiny.lib')],
  };

  testWith('iverilog', 'yosys')('library cells with a reset, a clock gate, a lock-up latch and two chains', async () => {
    const text = `module top (input clk, clk2, rst_n, scan_en, si0, si1, a, b, output so0, so1, y);
      CKGATE_1 gate (.CK(clk), .E(q0), .TE(scan_en), .GCK(gated));
      XOR2_1 x0 (.A(a), .B(q1), .Y(d0));  NAND2_1 x1 (.A(b), .B(q0), .Y(d1));  NOR2_1 x2 (.A(q1), .B(a), .Y(y));
      SDFFR_1 r0 (.CK(clk), .RN(rst_n), .SE(scan_en), .SI(si0), .D(d0), .Q(q0));  INV_1 link (.A(q0), .Y(q0n));
      SDFFR_1 r1 (.CK(gated), .RN(rst_n), .SE(scan_en), .SI(q0n), .D(d1), .Q(q1));
      LATN_1 lockup (.GN(clk), .D(q1), .Q(held));
      SDFFR_1 r2 (.CK(clk2), .RN(rst_n), .SE(scan_en), .SI(held), .D(b), .Q(so0));
      SDFFR_1 r3 (.CK(clk2), .RN(rst_n), .SE(scan_en), .SI(si1), .D(y), .Q(so1));\nendmodule\n`;
    const result = await iddq(text, {}, LIBRARY.given);
    expectSoundArchitecture(result, LIBRARY, file, { faults: [['d1', 0]] });
    const flipFlops = ['r0', 'r1', 'r2', 'r3'].map((name) => ({
      name,
      pins: ['CK', 'SE', 'D', 'SI', 'Q'].map((pin) => referenceTo(`${name}/${pin}`)),
    }));
    const earned = monitored(result, flipFlops, LIBRARY);
    expect(falseClaims(result, earned).filter(({ cell }) => cell !== 'lockup')).toEqual([]);
    expect(result.data.cells.map(({ type, covered }) => [type, covered > 3])).toEqual(
      ['mux-D flip-flop', 'mux-D flip-flop', 'D latch', 'mux-D flip-flop', 'mux-D flip-flop'].map((type) => [type, true]),
    );
  });

  test('a target behind a flip-flop without scan is not called inapplicable', async () => {
    const text = `module top (input clk, scan_en, scan_in, a, output scan_out);
      DFF hidden (.CK(clk), .D(a), .Q(p));  SDFF shown (.CK(clk), .SE(scan_en), .SI(scan_in), .D(p), .Q(scan_out));\nendmodule\n`;
    const { data } = await iddq(text);
    expect(data).toMatchObject({ covered: 0, aborted: 0, coverage: 0 });
    expect(data.unknown).toBeGreaterThanOrEqual(96);
  });

  testWith(
    'corpus',
    'iverilog',
    'yosys',
  )('a netlist that another tool stitched', async () => {
    const subject = corpusSubject(`scan/fan_nangate45/${IS_LONG ? 's1196' : 's27'}.v`);
    const result = await iddq(subject.text, {}, subject.given);
    expect([result.data.coverage, result.text.trim()]).toEqual([100, subject.text.trim()]);
    if (IS_LONG) expectSoundArchitecture(result, subject, file);
  });
});

testWith('corpus')('a strobe limit keeps the strobes that add most, and the hover says what is missing', async () => {
  const [full, limited] = [await iddq(bench('s298')), await iddq(bench('s298'), { maxStrobes: 20 })];
  expect(limited.data).toMatchObject({
    patterns: 20,
    inapplicable: full.data.inapplicable,
    overLimit: full.data.covered - limited.data.covered,
  });
  expect(limited.data.covered / 20).toBeGreaterThan((1.5 * full.data.covered) / full.data.patterns);
  const lines = [...limited.annotations!()].map(({ text }) => text);
  expect(lines.filter((text) => /^Iddq: \d+ of 128 sequences/.test(text))).toHaveLength(14);
  expect(lines).toContainEqual(
    expect.stringMatching(/^No change of s, as no operation moves the pins that way, from CTdsq = 00000, /),
  );
  expect(lines).toContainEqual(expect.stringMatching(/beyond the strobe limit/));
});

test('an unsuitable design gets its reason, a run repeats itself, and it can be cancelled', async () => {
  await expect(runJob('iddq', 'module top (input a, output y); not (y, a); endmodule')).rejects.toThrow(Unsuitable);
  const text = 'INPUT(a)\nOUTPUT(q)\np = DFF(n)\nq = DFF(p)\nn = XOR(a, q)\n';
  expect((await iddq(text)).output('.json')).toBe((await iddq(text)).output('.json'));
  let isStarted = false;
  const monitor = { progress: (fraction: number) => (isStarted ||= fraction > 0.3), isCancelled: () => isStarted };
  await expect(runJob('iddq', text, {}, {}, monitor)).rejects.toThrow(Cancelled);
});
