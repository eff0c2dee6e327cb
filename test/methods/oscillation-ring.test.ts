import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Cancelled } from '../../server/src/base/monitor.js';
import { counterLimits } from '../../server/src/delay/oscillation-ring/ring-timing.js';
import { findingsOf, runJob } from '../../server/src/testing/fixture.js';
import { compileTestbench, corpusSubject, expectSoundArchitecture } from '../support/architecture.js';
import { sensitizablePins } from '../support/enumerated-paths.js';
import { netlistOf, provesEqual } from '../support/equivalence.js';
import { compile } from '../support/icarus.js';
import { openSta } from '../support/opensta.js';
import { levelsOf, simulateCore, spread } from '../support/static-core.js';
import { benchText, timedBench, timedCircuit } from '../support/timed-session.js';
import { IS_LONG, ROOT, scratch, testWith } from '../support/tools.js';
import { readLibraries, yosys } from '../support/yosys.js';

const file = scratch();
const long = <Item>(...items: Item[]) => (IS_LONG ? items : []);
const CIRCUITS = ['c17', 's27', ...long('s382', 'c880')];

async function generate(design, options = {}) {
  const result = await runJob('oscillation-ring', design.text, { ...design.options, ...options }, design.given);
  const { inputs, tests } = JSON.parse(result.output('.json'));
  const lines = result
    .output('.csv')
    .trim()
    .split('\n')
    .slice(1)
    .map((row) => row.split(','))
    .map(([pin, , status, covering, ...stuck]) => ({ pin, status, covering, stuck }));
  const cases = tests.map(({ vector, rings }) => ({
    levels: levelsOf(inputs, vector),
    rings,
    watch: rings.flatMap(({ observe }) => observe.map(({ pin }) => pin)),
    duration: 4000 * Math.max(...rings.map(({ period }) => period)) + 5000,
  }));
  return { ...result, tests, lines, cases };
}

/** From the last edges, in ps. Undefined if it does not keep going. */
function waveOf({ initial, edges }) {
  if (edges.length < 4) return undefined;
  const [a, b, c] = edges.slice(-3);
  const [low, high] = (initial + edges.length) % 2 ? [c - b, b - a] : [b - a, c - b];
  return { period: c - a, high, low };
}
const isNear = (seen: number | undefined, expected: number) => Math.abs(seen - expected) <= 1;

testWith('corpus', 'iverilog').each([...CIRCUITS, ...long('c432')])(
  '%s: every ring oscillates in Icarus as predicted, and none does with its inversion flipped',
  async (name) => {
    const design = timedCircuit(name, file);
    const { tests, cases } = await generate(design);
    const flipped = cases.map((each) => ({ ...each, rings: each.rings.map((ring) => ({ ...ring, inverts: !ring.inverts })) }));
    const traces = simulateCore(design.circuit, [...cases, ...flipped], file);
    const wrong = tests.flatMap(({ rings }, index) =>
      rings
        .flatMap(({ period, observe }) => observe.map((each) => ({ ...each, period })))
        .filter((expected, place) =>
          ['period', 'high', 'low'].some((key) => !isNear(waveOf(traces[index][place])?.[key], expected[key] * 1000)),
        ),
    );
    expect(wrong).toEqual([]);
    // The feedback delays both edges alike, so the loop's end has the half-periods of its input.
    const sorted = (times: number[]) => times.map((time) => time.toFixed(4)).sort();
    for (const { halfPeriods, observe, period } of tests.flatMap(({ rings }) => rings)) {
      expect(halfPeriods[0] + halfPeriods[1]).toBeCloseTo(period, 5);
      expect(sorted([observe[0].high, observe[0].low])).toEqual(sorted(halfPeriods));
    }
    expect(traces.slice(cases.length).flatMap((each) => each.flatMap((trace) => waveOf(trace) ?? []))).toEqual([]);
  },
);

testWith('corpus', 'iverilog')("c17: the paper's tests have the expected periods, and silence the expected faults", async () => {
  const design = timedCircuit('c17', file, { delayOf: () => [100, 80] });
  const inputs = ['n_1', 'n_2', 'n_3', 'n_6', 'n_7'];
  const [A, B, C, D, E] = inputs;
  const [P, Q] = ['o_22', 'o_23'];
  const ring = (from: string, to: string, inverts: boolean) => ({ from, to, inverts });
  const of = (vector: string, watch: string[], ...rings) => ({ levels: levelsOf(inputs, vector), watch, rings, duration: 4000 });
  const published = [
    of('-010-', [P, Q], ring(P, A, true), ring(Q, E, true)),
    of('0-000', [P, Q], ring(P, B, true)),
    of('10-11', [P, Q], ring(Q, C, false)),
    of('011-0', [P], ring(P, D, false)),
  ];
  const example = of('01-10', [P, Q], ring(P, C, false));
  const { lines, tests } = await generate(design);
  const faults = lines.flatMap(({ pin }) => [0, 1].map((stuck) => ({ pin, stuck })));
  const periods = (cases) =>
    simulateCore(design.circuit, cases, file).map((traces) => traces.map((trace) => Math.round(waveOf(trace)?.period ?? 0)));
  expect(periods(published)).toEqual([[460, 460], [460, 460], [640, 640], [640]]);
  expect(periods([example, { ...example, defect: { pin: 'g_16/Y', rise: 40 } }])).toEqual([
    [640, 640],
    [680, 680],
  ]);
  const silenced = (cases) => {
    const seen = periods(faults.flatMap((defect) => cases.map((each) => ({ ...each, defect }))));
    return faults.filter((_, index) =>
      seen
        .slice(index * cases.length, (index + 1) * cases.length)
        .flat()
        .includes(0),
    ).length;
  };
  expect([faults.length, silenced(published), silenced([example])]).toEqual([34, 34, 23]);
  expect(new Set(tests.flatMap(({ rings }) => rings.map(({ period }) => period)))).toEqual(new Set([0.46, 0.64]));
});

testWith('corpus', 'iverilog').each(CIRCUITS)(
  '%s: each credited stuck-at fault silences an output, and each credited delay lengthens a period by its size',
  async (name) => {
    const design = timedCircuit(name, file);
    const { lines, cases, tests } = await generate(design);
    const credited = lines.flatMap(({ pin, status, stuck }) =>
      stuck.flatMap((covering, value) => (covering ? { ...cases[covering], status, defect: { pin, stuck: value } } : [])),
    );
    const stuck = [...spread(credited, 200), ...credited.filter(({ status }) => status === 'untestable')];
    const slow = spread(
      lines
        .filter(({ status }) => status === 'loop')
        .flatMap(({ pin, covering }) =>
          ['rise', 'fall'].map((edge) => ({ ...cases[covering], covering, defect: { pin, [edge]: 37 } })),
        ),
      200,
    );
    const traces = simulateCore(design.circuit, [...stuck, ...slow], file);
    expect(stuck.filter((_, index) => traces[index].every(waveOf)).map(({ defect }) => defect)).toEqual([]);
    const longerBy = (size: number) =>
      slow.filter(({ covering, watch }, index) =>
        tests[covering].rings.some(({ from, period }) =>
          isNear(waveOf(traces[stuck.length + index][watch.indexOf(from)])?.period, period * 1000 + size),
        ),
      ).length;
    expect([longerBy(37), longerBy(34)]).toEqual([slow.length, 0]);
    expect(slow.length).toBeGreaterThanOrEqual(IS_LONG && !/c17|s27/.test(name) ? 200 : 28);
  },
);

testWith('corpus').each([
  ['c17', 17, 0, 4],
  ['s27', 26, 0, 6],
  ['s382', 382, 3, 35],
  ...long(['s641', 639, 3, 51]),
  ['c880', 880, 0, 48],
  ...long(['s1488', 1488, 24, 228]),
])('%s: of %i lines %i are untestable, with at most 1.5 times %i tests', async (name, total, untestable, published) => {
  const { data } = await generate({ text: benchText(name) });
  expect(data.lines).toMatchObject({ total, untestable, aborted: 0 });
  expect(data.tests).toBeLessThanOrEqual(1.5 * published);
});

// The critical path needs `s` at 1 in `first` and at 0 in `y`.
const FALSE_PATH =
  'INPUT(a)\nINPUT(s)\nOUTPUT(y)\nslow = NOT(a)\nfirst = AND(slow, s)\ny = OR(first, s)\nOUTPUT(z)\nz = NOT(a)\n';

testWith('corpus').each(['c17', 's27', 'false path'])('%s: the untestable lines are those of enumeration', async (name) => {
  const design = name === 'false path' ? timedBench(FALSE_PATH, file) : timedCircuit(name, file);
  const testable = sensitizablePins(design.circuit);
  for (const loopsOnly of [false, true]) {
    const { lines } = await generate(design, { loopsOnly });
    const covered = loopsOnly ? /loop/ : /loop|fork/;
    expect(lines.filter(({ pin, status }) => !(testable.has(pin) ? covered : /untestable/).test(status))).toEqual([]);
    expect(lines.some(({ status }) => status === 'untestable')).toBe(name === 'false path');
  }
});

testWith('iverilog')('a stuck-at fault on a line without a ring is credited if it blocks another ring', async () => {
  const design = timedBench('INPUT(a)\nINPUT(s)\nOUTPUT(y)\nt = NOT(s)\none = OR(s, t)\ny = AND(a, one)\n', file);
  const { lines, cases } = await generate(design);
  expect(lines.find(({ pin }) => pin === 'g_one/Y')).toMatchObject({ status: 'untestable', stuck: ['0', ''] });
  const faulty = [0, 1].map((stuck) => ({ ...cases[0], defect: { pin: 'g_one/Y', stuck } }));
  expect(simulateCore(design.circuit, faulty, file).map(([trace]) => !!waveOf(trace))).toEqual([false, true]);
});

test('the critical path shows its ring and the speed that it implies, or why it has none', async () => {
  const textsOf = async (text: string) => [...new Set([...(await generate({ text })).annotations()].map((each) => each.text))];
  expect(await textsOf('INPUT(a)\nOUTPUT(y)\nb = NOT(a)\ny = NOT(b)\n')).toEqual([
    'The critical path rings with a period of 4.100 ns, which implies a clock of at most about 500 MHz (unit model)',
  ]);
  expect(await textsOf(FALSE_PATH)).toEqual([
    'This critical path has no ring: the side inputs of y cannot be steady along with those before it',
    expect.stringMatching(/^The longest path found to form a ring rings with a period of 2.100 ns/),
  ]);
});

test('a counter resolves 2P²/(W - 2P), and with a tolerance no less than that share of the period', () => {
  expect(counterLimits(2, { window: 1000, tolerance: 0 }).smallestDefect).toBeCloseTo((2 * 2 * 2) / (2000 - 2 * 2), 9);
  const limits = counterLimits(2, { window: 1000, tolerance: 0.1 });
  expect(limits).toMatchObject({ window: 2000, leastCount: 909, mostCount: 1112 });
  expect(limits.smallestDefect).toBeGreaterThan(0.2);
});

const example = (name: string) => ({
  text: readFileSync(`${ROOT}/examples/${name}`, 'utf8'),
  given: { liberty: readFileSync(`${ROOT}/examples/tiny.lib`, 'utf8') },
  libraries: [`${ROOT}/examples/tiny.lib`],
});
const HIERARCHY = `module top (input clk, input [1:0] a, output through, output q, output y);
  wire \\odd.name ;
  assign through = a[0];
  part one (.clk(clk), .a(a[1]), .q(q), .y(\\odd.name ));
  part two (.clk(clk), .a(\\odd.name ), .q(), .y(y));
endmodule
module part (input clk, input a, output q, output y);
  wire next;
  XOR2_1 flip (.A(a), .B(q), .Y(next));
  DFFR_1 held (.CK(clk), .RN(1'b1), .D(next), .Q(q));
  NAND2_1 both (.A(a), .B(q), .Y(y));
endmodule\n`;

testWith('corpus', 'iverilog', 'yosys', 'berkeley-abc').each([
  'ripple.v',
  'hierarchy',
  ...long(
    'iscas89/verilog_behavioural_dff/s382.v',
    'iscas85/verilog/c880.v',
    'scan/fan_nangate45/s208.v',
    'mapped/rc_gsclib/s27.v',
  ),
])('%s: the wrapper reads back, raises no finding, passes its testbench, and is equivalent with ring mode off', async (name) => {
  const subject = name.includes('/')
    ? corpusSubject(name)
    : { ...example('ripple.v'), ...(name === 'hierarchy' && { text: HIERARCHY }) };
  const result = await runJob('ring-wrap', subject.text, {}, subject.given);
  const rulesOf = (text: string) =>
    findingsOf(text, subject.given)
      .map(({ rule }) => rule)
      .sort();
  expect(rulesOf(result.text)).toEqual(rulesOf(subject.text));
  expectSoundArchitecture(result, subject, file, name === 'ripple.v' ? { faults: [['ring_back_0', 0]] } : {});
  const top = JSON.parse(result.output('.json')).design;
  // ABC reads no loops, so Yosys first folds away what the tied ports cut.
  const tied = (levels: Record<string, number>) => {
    const ties = Object.entries(levels).map(
      ([port, level]) => `delete -port ${port}; connect -nounset -set ${port} 1'b${level};`,
    );
    yosys(
      `${readLibraries(subject.libraries ?? [], file)} read_verilog ${file('wrapped.v', result.text)}; hierarchy -top ${top}; proc; flatten; hierarchy -top ${top}; cd ${top}; ${ties.join(' ')} cd; techmap; opt_expr; opt_clean; write_verilog -noattr ${file('tied.v')}`,
    );
    return { sources: [file('tied.v')], libraries: [], top };
  };
  const original = netlistOf('original.v', subject.text, top, file, subject.libraries);
  expect(provesEqual(original, tied({ ring_mode: 0 }), {}, file)).toBe(true);
  expect(provesEqual(original, tied({ ring_mode: 1, ring_run: 0 }), {}, file)).toBe(false);
  await expect(runJob('ring-wrap', result.text, {}, subject.given)).rejects.toThrow('already wrapped');
});

testWith('corpus', 'iverilog')(
  'with gate delays, the wrapped netlist has the predicted periods, and a slow gate fails',
  async () => {
    const result = await runJob('ring-wrap', benchText('s27'), { tolerance: 0 });
    expect(result.data.addedDelay).toBe(1);
    const timed = result.text
      .replace(/^(\s*(?:n?and|n?or|xor|not)) /gm, '$1 #1 ')
      .replace(/assign (\S+ = \S+ \?)/g, 'assign #1 $1');
    const run = (text: string) =>
      compile([file('ring.tb.v', result.output('.tb.v')), file('ring.v', text)], 'scanlens_testbench', file)('+timed');
    expect(run(timed)).toMatch(/^PASS/m);
    expect(run(timed.replace('#1 G9_gate', '#(1.05, 1) G9_gate'))).toMatch(
      /expected a period of (\d+).000 ns, got \1.050[^]*^FAIL/m,
    );
    const bench = compileTestbench(result, {}, file, {
      faults: [
        ['G9', 0],
        ['G9', 1],
      ],
    });
    expect([bench.catches(0), bench.catches(1)]).toEqual([true, true]);
  },
);

test('a loop that ring mode does not cut is still reported', async () => {
  const { text } = await runJob('ring-wrap', 'INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n');
  expect(findingsOf(text)).toEqual([]);
  expect(findingsOf(text.replace('ring_mode ?', 'ring_run ?')).map(({ rule }) => rule)).toContain('combinational-loop');
});

testWith('corpus', 'sta')("with the exceptions, OpenSTA's longest path grows by the reported delay", async () => {
  const subject = corpusSubject('mapped/rc_gsclib/s27.v');
  const result = await runJob('ring-wrap', subject.text, {}, subject.given);
  const longest = (text: string, exceptions: string) => {
    const inputs = '[get_ports {G0 G1 G2 G3}]';
    const constraints = `create_clock -name c -period 100 [get_ports blif_clk_net]\nset_input_delay 0 -clock c ${inputs}\nset_output_delay 0 -clock c [all_outputs]\n`;
    const design = {
      netlist: file('sta.v', text),
      libraries: subject.libraries,
      top: 's27',
      sdc: file('sta.sdc', constraints + exceptions),
    };
    const printed = openSta(design, 'report_checks -format end -digits 4', file);
    expect(printed).not.toMatch(/Error/);
    return 100 - Number(/(\S+) \(MET\)/.exec(printed)[1]);
  };
  const before = longest(subject.text, '');
  expect(result.data.addedDelay).toBeGreaterThan(0.05);
  expect(longest(result.text, result.output('.sdc')) - before).toBeCloseTo(result.data.addedDelay, 2);
  expect(longest(result.text, '') - before).not.toBeCloseTo(result.data.addedDelay, 2);
});

testWith('corpus')('a run repeats and can be cancelled, and a design without a ring is refused', async () => {
  const text = benchText('s382');
  expect((await generate({ text })).output('.json')).toBe((await generate({ text })).output('.json'));
  let isCancelled = false;
  const monitor = { progress: (fraction: number) => void (isCancelled ||= fraction > 0.5), isCancelled: () => isCancelled };
  await expect(runJob('oscillation-ring', text, {}, {}, monitor)).rejects.toThrow(Cancelled);
  await expect(runJob('ring-wrap', 'INPUT(a)\nOUTPUT(y)\ny = XOR(a, a)\n')).rejects.toThrow('no ring to close');
});
