import { expect, test } from 'vitest';
import { testCycles } from '../../server/src/architectures/two-rail/program.js';
import { Cancelled, UNWATCHED } from '../../server/src/base/monitor.js';
import { messagesOf, runJob } from '../../server/src/testing/fixture.js';
import { AWKWARD, bench, MIXER, originalOf, withFlipFlop } from '../support/addressed.js';
import { compileTestbench, corpusSubject, expectSoundArchitecture, referenceTo, type Subject } from '../support/architecture.js';
import { cosimulate, netlistOf, provesEqual, type Cosimulation } from '../support/equivalence.js';
import { seeded } from '../support/generated.mjs';
import { IS_LONG, scratch, testWith } from '../support/tools.js';

const file = scratch();
const withTools = testWith('corpus', 'iverilog', 'yosys', 'berkeley-abc');
const convert = ({ text, given }: Subject, options = {}) => runJob('two-rail', text, options, given);
const LOGIC_ONLY = { convertOnly: true, skipChecker: true };

test.each([
  [9, 28, 27, 1054, 558],
  [179, 483, 549, 346669, 197998],
  [1728, 447, 555, 3093567, 1922646],
])('the formulas give the published cycles for %i state bits', (bits, enhancedTests, tests, enhanced, setReset) => {
  expect([testCycles(enhancedTests, 2 * bits).enhanced, testCycles(tests, 2 * bits).setReset]).toEqual([enhanced, setReset]);
});

/**
 * The result behind the original's ports, fed code words. An output is `outputOf` its rails, inverted if the checker
 * complains. The false rails of a .bench design store their opposite, so that all registers at 0 are a code word.
 */
function wrapped(subject: Subject, text: string, outputOf: (one: string, other: string) => string) {
  const { top } = originalOf(subject, file);
  const declared = [...text.slice(text.indexOf(`module ${top} (`)).matchAll(/^ +(input|output) (\[.*?\] )?\\?(\S+?) ?;/gm)];
  const [ports, body, pins]: string[][] = [[], [], []];
  for (const [, direction, range = '', name] of declared) {
    const [own, stem] = [name, name.slice(0, -2)].map((each) => `\\${each} `);
    const level = /^force/.test(name) ? "1'b1" : /^scan_(en|in)$/.test(name) ? "1'b0" : undefined;
    pins.push(`.${own}(${level ?? own})`);
    if (level) continue;
    if (direction === 'input' && !/_[tf]$/.test(name)) ports.push(`input ${range}${own}`);
    else body.unshift(`wire ${range}${own};`);
    if (!name.endsWith('_t')) continue;
    const other = `\\${name.slice(0, -2)}_f `;
    ports.push(`${direction} ${range}${stem}`);
    body.push(
      direction === 'input'
        ? `assign ${own} = ${stem}, ${other} = ~${stem};`
        : `assign ${stem} = ${outputOf(own, other)} ^ {64{two_rail_error}};`,
    );
  }
  const opposite = 'module opposite (input CK, D, output Q); reg S; always @(posedge CK) S <= ~D; assign Q = ~S; endmodule';
  const wrapper = `module wrapper (${ports.join(', ')});\n${body.join('\n')}\n${top} inner (${pins.join(', ')});\nendmodule`;
  return netlistOf(
    'wrapped.v',
    [text.replace(/dff (u_\w+_f )/g, 'opposite $1'), opposite, wrapper].join('\n'),
    'wrapper',
    file,
    subject.libraries,
  );
}
const RAILS = [(one: string) => one, (_: string, other: string) => `~${other}`, (_: string, other: string) => other];

for (const name of ['c17', 's27', ...(IS_LONG ? ['c432', 's713', 'c499'] : [])])
  withTools(
    `${name}: the true rails are the original, the false rails its complement, and no gate inverts`,
    async () => {
      const subject = { text: bench(name).text.replace(/^(\S+) = DFF\((.*)\)/gm, 'INPUT($1)\nOUTPUT($2)') };
      const { text } = await convert(subject, { convertOnly: true });
      expect(RAILS.map((rail) => provesEqual(originalOf(subject, file), wrapped(subject, text, rail), {}, file))).toEqual([
        true,
        true,
        false,
      ]);
      const plain = (await convert(subject, LOGIC_ONLY)).text;
      expect(new Set(plain.match(/(?<=^ {2})\w+/gm))).toEqual(new Set(['input', 'output', 'wire', 'and', 'or', 'assign']));
      expect(plain).not.toMatch(/[~!^?]/);
    },
    300_000,
  );

withTools('two-rail c17 has 12 gates and 22 paths, and all 44 faults get tests that are code words', async () => {
  const result = await convert(bench('c17'));
  expect(result.data).toMatchObject({ gates: 12, tested: 44, untestable: 0, aborted: 0, hasAllFaults: true });
  expect(result.report.tables.at(-1)!.rows.filter(({ location }) => !location)).toEqual([]);
  const { inputs, tests } = JSON.parse(result.output('.json'));
  const partner = (input: number) => inputs.indexOf(inputs[input].replace(/_[tf]$/, (rail) => (rail === '_t' ? '_f' : '_t')));
  expect(tests.filter(({ vector }) => [...vector].some((bit, input) => bit === vector[partner(input)]))).toEqual([]);
  // The checker notices a rail that is stuck, which the other rail alone would not show.
  const monitor = `always @(scanlens_testbench.cycle) if (scanlens_testbench.cycle > 0 && scanlens_testbench.cycle % 2 == 0) $display("ERROR %b", ${referenceTo('two_rail_error')});`;
  const { printed, run } = expectSoundArchitecture(result, {}, file, {
    monitor,
    faults: [
      ['n10_t', 0],
      ['n16_f', 1],
    ],
  });
  expect([printed, run('+fault=0')].map((text) => /ERROR 1/.test(text))).toEqual([false, true]);
});

/** The gates, sources and paths of converted logic, from its text. */
function logicOf(text: string) {
  const gates = new Map(
    Array.from(text.matchAll(/^ {2}(and|or) \w+ \((\w+), (\w+), (\w+)\)/gm), ([, kind, net, ...inputs]) => [
      net,
      { kind, inputs },
    ]),
  );
  const aliases = new Map(Array.from(text.matchAll(/assign (\w+) = (\w+)/g), ([, port, net]) => [port, net]));
  const flipFlops = [...text.matchAll(/dff (u_\w+) \(\.D\((\w+)\).*\.Q\((\w+)\)/g)];
  const sources = [...Array.from(text.matchAll(/input (\w+_[tf]);/g), ([, net]) => net), ...flipFlops.map(([, , , net]) => net)];
  const into = (net: string): string[][] =>
    gates.has(net)
      ? gates
          .get(net)!
          .inputs.flatMap(into)
          .map((path) => [...path, net])
      : [[net]];
  const ends = [...aliases, ...flipFlops.map(([, name, net]) => [name, net])];
  const netsOf = (nodes: string[]) =>
    [...new Set(nodes.map((node) => aliases.get(node) ?? node))].filter((net) => gates.has(net) || sources.includes(net));
  return { gates, sources, netsOf, paths: ends.flatMap(([end, net]) => into(net).map((nets) => ({ nets, end }))) };
}

/** The faults that some pair tests robustly, by Lin and Reddy's rules. A number has a bit for every first vector. */
function robustlyTestable({ gates, sources, paths }: ReturnType<typeof logicOf>, { isFree = false }) {
  const size = 2 ** sources.length;
  const all = (1n << BigInt(size)) - 1n;
  const first = sources.map((_, source) =>
    BigInt(`0b${Array.from({ length: size }, (_, vector) => (vector >> source) & 1).join('')}`),
  );
  const found = new Set<string>();
  for (let vector = 0; vector < size; vector++) {
    // The rails of a bit are neighbours.
    if (!isFree && sources.some((_, source) => ((vector >> source) & 1) === ((vector >> (source ^ 1)) & 1))) continue;
    const final = new Map(sources.map((net, source) => [net, (vector >> source) & 1]));
    const steady = new Map(sources.map((net, source) => [net, final.get(net) ? first[source] : all ^ first[source]]));
    for (const [net, { kind, inputs }] of gates) {
      const deciding = inputs.filter((input) => final.get(input) === Number(kind === 'or'));
      final.set(net, Number(kind === 'or') ^ Number(!deciding.length));
      steady.set(
        net,
        deciding.length
          ? deciding.reduce((mask, input) => mask | steady.get(input)!, 0n)
          : steady.get(inputs[0])! & steady.get(inputs[1])!,
      );
    }
    for (const { nets, end } of paths) {
      const value = final.get(nets[0]);
      let pairs = all ^ steady.get(nets[0])!;
      nets.slice(1).forEach((net, step) => {
        const { kind, inputs } = gates.get(net)!;
        const side = inputs[1 - inputs.indexOf(nets[step])];
        const controlling = Number(kind === 'or');
        pairs &= final.get(side) === controlling ? 0n : value === controlling ? steady.get(side)! : all;
      });
      if (pairs) found.add(`slow-to-${value ? 'rise' : 'fall'} ${nets.join(' ')} ${end}`);
    }
  }
  return [...found].sort();
}

testWith('corpus')(
  'the tested faults are exactly those that some vector pair tests robustly',
  async () => {
    const redundant = {
      text: 'INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nn = NOT(a)\np = AND(a, b)\nq = AND(n, c)\nr = AND(b, c)\ny = OR(p, q, r)\n',
    };
    const untestable: number[] = [];
    for (const [subject, isFree] of [
      [bench('s27'), false],
      [redundant, false],
      [redundant, true],
    ] as const) {
      const logic = logicOf((await convert(subject, LOGIC_ONLY)).text);
      const { data } = await convert(subject, { freeRails: isFree });
      const tested = data.faults.filter(({ status }) => status === 'tested');
      expect(
        tested.map(({ fault, nodes }) => `${fault} ${logic.netsOf(nodes.slice(0, -1)).join(' ')} ${nodes.at(-1)}`).sort(),
      ).toEqual(robustlyTestable(logic, { isFree }));
      expect([data.faults.length, data.aborted]).toEqual([2 * logic.paths.length, 0]);
      untestable.push(data.untestable);
      const longest = (await convert(subject, { paths: 5 })).data;
      const lengths = ({ faults }) => faults.map(({ length }) => length).sort((a, b) => b - a);
      expect([lengths(longest), longest.hasAllFaults]).toEqual([lengths(data).slice(0, 10), false]);
    }
    expect(untestable[1]).toBeGreaterThan(untestable[2]);
  },
  60_000,
);

/** Each gate gets a transport delay, which `+<net>=N` sets. The monitor prints mismatches, and nets that change twice after a launch. */
function withDelays(result: Awaited<ReturnType<typeof convert>>, watched: string[], edit = (text: string) => text) {
  const nets: string[] = [];
  const text = edit(result.text).replace(/^ {2}(and|x?or|nand) (\w+) \((\w+),(.*)/gm, (_, kind, name, net, rest) => {
    nets.push(net);
    return `${kind} ${name} (${net}_now,${rest} \`ifdef __ICARUS__ late #("${net}=%d") ${name}_late (${net}_now, ${net}); \`else assign ${net} = ${net}_now; \`endif`;
  });
  const models = `module late #(parameter NAME = "") (input from, output reg to);
  integer delay;
  initial if (!$value$plusargs(NAME, delay)) delay = 0;
  always @(from) to <= #delay from;
endmodule`;
  const monitor = `reg launched = 0; reg [0:${watched.length}] changed;
wire released = ${referenceTo('force0_n')} & ${referenceTo('force1_n')};
always @(released) #0.5 begin launched = released && scanlens_testbench.cycle; changed = 0; end
always @(posedge ${referenceTo('CK')}) launched = 0;
always @(scanlens_testbench.mismatches) if (scanlens_testbench.mismatches) $display("MISS %0d", scanlens_testbench.cycle);
${watched.map((net, index) => `always @(${referenceTo(net)}) if (launched) begin if (changed[${index}]) $display("TWICE"); changed[${index}] = 1; end`).join('\n')}`;
  const { run } = compileTestbench({ ...result, text: `${text}\n\`ifdef __ICARUS__\n${models}\n\`endif\n` }, {}, file, {
    monitor,
    faults: [],
  });
  return { nets, run: (delays: Map<string, number>) => run(...[...delays].map(([net, delay]) => `+${net}=${delay}`)) };
}

withTools(
  'with random delays, s27 passes, no net changes twice, and each slow path or gate fails its own test',
  async () => {
    const [PERIOD, CHAIN] = [1000, 6];
    const subject = bench('s27');
    const logic = logicOf((await convert(subject, LOGIC_ONLY)).text);
    const random = seeded(5);
    for (const faults of ['path', 'transition']) {
      const result = await convert(subject, { faults });
      expect(result.data.cost.testerCycles).toBe(testCycles(result.data.cost.patterns, CHAIN).setReset);
      const { nets, run } = withDelays(result, [...logic.gates.keys()]);
      const someDelays = () => new Map(nets.map((net) => [net, 1 + random(90)]));
      for (let trial = 0; trial < 10; trial++) expect(run(someDelays())).toMatch(/^PASS[^\n]*\n$/);
      const targets = result.data.faults.filter(({ status, pin }) => status === 'tested' && !/\/A/.test(pin));
      expect(targets.length).toBeGreaterThan(25);
      const escapes = targets
        .filter((_, index) => IS_LONG || index % 8 === 0)
        .filter(({ nodes, pin, test }) => {
          const delays = someDelays();
          const slow = nodes ? logic.netsOf(nodes).filter((net) => delays.has(net)) : [pin.slice(2, -2)];
          for (const net of slow) delays.set(net, Math.ceil((PERIOD + 1) / slow.length));
          const launch = test * (CHAIN + 2) + CHAIN + 1;
          return ![...run(delays).matchAll(/MISS (\d+)/g)].some(([, cycle]) => +cycle >= launch && +cycle <= launch + CHAIN);
        });
      expect(escapes).toEqual([]);
      const hazardous = withDelays(result, [...logic.gates.keys()], (text) => text.replace(/^ {2}or /gm, '  xor '));
      expect(hazardous.run(someDelays())).toMatch(/TWICE/);
    }
  },
  300_000,
);

withTools(
  'the result is sound, and behaves as the original in normal mode',
  async () => {
    const cycle = (clock: string): Cosimulation['clocking'] =>
      [0, 1].map(() => [{ [clock]: 1 }, { [clock]: 0 }]) as Cosimulation['clocking'];
    const mapped: Cosimulation = {
      clocking: cycle('blif_clk_net'),
      held: { blif_reset_net: 0 },
      first: { blif_reset_net: 1 },
      startsUnknown: true,
    };
    const cases: [Subject, Cosimulation][] = [
      [bench('s27'), { clocking: cycle('CK') }],
      [MIXER, { clocking: cycle('clk'), held: { rst_n: 1 }, first: { rst_n: 0 }, startsUnknown: true }],
      [corpusSubject('mapped/rc_gsclib/s27.v'), mapped],
    ];
    if (IS_LONG) cases.push([bench('s5378'), { clocking: cycle('CK') }], [corpusSubject('mapped/rc_gsclib/s1238.v'), mapped]);
    for (const [subject, setup] of IS_LONG ? cases : cases.slice(1, 2)) {
      const result = await convert(subject, { paths: 20 });
      expectSoundArchitecture(result, subject, file);
      expect([result.data.aborted, result.data.remaining.warning]).toEqual([0, 0]);
      const runs = RAILS.map((rail) =>
        cosimulate(originalOf(subject, file), wrapped(subject, result.text, rail), { ...setup, cycles: 300 }, file),
      );
      expect(runs.map(({ compared, mismatches }) => [compared > 250, mismatches > 0])).toEqual([
        [true, false],
        [true, false],
        [true, true],
      ]);
    }
    const scanned = { ...MIXER, text: (await runJob('insert', MIXER.text, {}, MIXER.given)).text };
    for (const subject of [AWKWARD, scanned]) expectSoundArchitecture(await convert(subject), subject, file);
  },
  600_000,
);

const DECLARED = `module top (input clk, input a_p, input a_n, output y_p, output y_n);
  // scanlens structure two-rail: _p _n
  DFF r_p (.CK(clk), .D(y_p), .Q(q_p));
  DFF r_n (.CK(clk), .D(y_n), .Q(q_n));
  AND2 one (.A(a_p), .B(q_n), .Z(y_p));
  OR2 other (.A(a_n), .B(q_p), .Z(y_n));
endmodule`;

test('check reports an inverter, an XOR and a lone flip-flop, but not in the checker or in plain logic', async () => {
  expect(messagesOf(DECLARED)).toEqual([]);
  const inverted = DECLARED.replace('.B(q_n), .Z(y_p));', '.B(n), .Z(y_p)); INV i (.A(q_p), .Z(n));');
  expect(messagesOf(inverted)).toEqual([expect.stringMatching(/^5 two-rail-inverter: i inverts/)]);
  expect(messagesOf(inverted.replace('scanlens', 'no'))).toEqual([]);
  expect(messagesOf(DECLARED.replace('OR2', 'XOR2'))).toEqual([expect.stringMatching(/^6 two-rail-inverter: other can invert/)]);
  expect(messagesOf(DECLARED.replace('y_n);', 'y_n, output error); XNOR2 check (.A(y_p), .B(y_n), .Z(error));'))).toEqual([]);
  expect(messagesOf(DECLARED.replace('r_n', 'lone')).join()).toMatch(/two-rail-unpaired: r_p .*two-rail-unpaired: lone/);
  await expect(convert({ text: inverted })).rejects.toThrow(/i inverts inside/);
});

test('logic that is two-rail already gets scan alone, and check then wants every flip-flop forced', async () => {
  const { text, data } = await convert({ text: DECLARED });
  expect(data).toMatchObject({ gates: 2, tested: 16, remaining: { error: 0, warning: 0 } });
  // Chains that were there first run through the forcing gates, and the job checks that they still shift.
  const chained = await convert({ text: (await runJob('insert', DECLARED)).text });
  expect(chained.data).toMatchObject({ tested: 16, remaining: { error: 0 } });
  expect((await convert({ text })).data).toMatchObject({ edits: 0, tested: 16 });
  expect(
    messagesOf(text.replace('.A(force0_n)', '.A(late)').replace('endmodule', 'BUF b (.A(force0_n), .Z(late)); endmodule')),
  ).toEqual([]);
  expect(messagesOf(text.replace('.A(force0_n)', ".A(1'b1)")).join()).toMatch(
    /two-rail-unforced: force0_n does not force \w+ to 0, so r_p /,
  );
});

test('a design that does not suit is told why', async () => {
  const refused = (body: string, ports?: string) => expect(convert({ text: withFlipFlop(body, ports) })).rejects;
  await refused('DLAT l (.G(clk), .D(a), .Q(y));').toThrow(/l is a latch/);
  await refused('TBUF t (.A(a), .EN(clk), .Z(y));').toThrow(/y is a bus/);
  await refused('AND2 g (.A(a), .B(open), .Z(y));').toThrow(/open is not driven/);
  await refused('NAND2 u (.A(a), .B(z), .Z(y)); NAND2 v (.A(clk), .B(y), .Z(z));').toThrow(/combinational loop/);
  await refused('DFF p (.CK(clk), .D(a), .Q(q)); DFF r (.CK(q), .D(a), .Q(y));').toThrow(
    /r has a clock that does not come straight/,
  );
  await refused('DFF p (.CK(clk), .D(a), .Q(q)); AND2 g (.A(q), .B(clk), .Z(y));').toThrow(
    /clk is both a clock or reset and data/,
  );
  await expect(runJob('two-rail', MIXER.text, {}, MIXER.given, { ...UNWATCHED, isCancelled: () => true })).rejects.toThrow(
    Cancelled,
  );
});
