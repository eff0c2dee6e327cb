import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { planPaths, type Edge, type Graph } from '../../server/src/architectures/orthogonal/plan.js';
import { replay } from '../../server/src/architectures/shared/port-program.js';
import { Unsuitable } from '../../server/src/architectures/shared/structure.js';
import { Cancelled } from '../../server/src/base/monitor.js';
import { orthogonal } from '../../server/src/jobs/architectures/orthogonal.js';
import { resolveOptions } from '../../server/src/jobs/options.js';
import { Revision } from '../../server/src/jobs/revision.js';
import { listFaults } from '../../server/src/sim/faults.js';
import { analyse, contextOf, messagesOf, runJob } from '../../server/src/testing/fixture.js';
import { compileTestbench, corpusSubject, expectSoundArchitecture, type Subject } from '../support/architecture.js';
import { benchPath } from '../support/corpus.mjs';
import { unitModules } from '../support/data-paths.js';
import { netlistOf, provesEqual } from '../support/equivalence.js';
import { seeded } from '../support/generated.mjs';
import { execute, IS_LONG, ROOT, scratch, testWith } from '../support/tools.js';

const file = scratch();
const withTools = testWith('yosys', 'berkeley-abc', 'iverilog');
const editOnly = true;
const TOP = { settings: { top: 'top' } };
const example = (name: string) => readFileSync(join(ROOT, 'examples', name), 'utf8');

/** `r1` and `r2` are registers that load `d1` and `d2`. */
const twoRegisters = (body: string) => `${unitModules(8)}
module top (input clk, input s1, input s2, input [7:0] A, input [7:0] B, output [7:0] Z);
  wire [7:0] r1, r2, d1, d2, first, second;
  register reg1 (.clk(clk), .d(d1), .q(r1));
  register reg2 (.clk(clk), .d(d2), .q(r2));
  ${body}
  assign Z = r1;
endmodule\n`;
const withUnit = (unit: string) =>
  twoRegisters(`${unit}
  multiplier times (.a(r1), .b(r2), .y(second));
  mux mux1 (.s(s1), .a(A), .b(first), .y(d1));
  mux mux2 (.s(s2), .a(second), .b(B), .y(d2));`);
const FIXTURE = withUnit('adder plus (.a(r1), .b(r2), .y(first));');
const wordsOf = (data: { paths: { words: string[] }[] }) => data.paths.map(({ words }) => words.join(' '));

/** Whether the result is the original while its test inputs are 0. */
function isSameInNormalMode({ text, given, libraries }: Subject, result: string, held?: Record<string, number>) {
  const { design } = analyse(result, given).whole();
  const tests = design.ports.filter(({ name }) => /^(ortho_test|scan_en)/.test(name)).map(({ name }) => [name, 0]);
  const [original, revised] = [text, result].map((each, side) =>
    netlistOf(`side${side}.v`, each, design.scopes[0].template.name, file, libraries),
  );
  return provesEqual(original, revised, { held: { ...Object.fromEntries(tests), ...held } }, file);
}

test('the path runs B, r2, r1, Z, by 8 masks and 2 select gates, and loads in 2 shifts', async () => {
  const { data, text, annotations } = await runJob('orthogonal', FIXTURE, { editOnly }, TOP);
  expect(wordsOf(data)).toEqual(['B reg2/q reg1/q Z']);
  expect(data).toMatchObject({
    added: { masks: 8, selects: 2, muxes: 0, shared: 1 },
    shifts: 2,
    flipFlopsOnPaths: 16,
    isOptimal: true,
  });
  const cellsIn = (netlist: string) =>
    analyse(netlist, TOP)
      .whole()
      .design.cellsWhere(({ origin }) => origin !== 'wiring').length;
  expect(cellsIn(text) - cellsIn(FIXTURE)).toBe(11);
  expect([...annotations!()]).toHaveLength(24);
  expect(messagesOf(text, TOP)).toEqual(messagesOf(FIXTURE, TOP).map(() => expect.stringContaining('unobservable')));
});

withTools('it is the original with the test off, and shifts for every state with it on', async () => {
  const { text } = await runJob('orthogonal', FIXTURE, { editOnly }, TOP);
  expect(isSameInNormalMode({ text: FIXTURE, given: TOP }, text)).toBe(true);
  expect(isSameInNormalMode({ text: FIXTURE, given: TOP }, text, { ortho_test: 1 })).toBe(false);
  const shifts = (netlist: string) => {
    const proof = 'sat -seq 1 -set ortho_test 1 -prove reg1.d r2 -prove reg2.d B -prove Z r1';
    const { stdout } = execute('yosys', [
      '-p',
      `read_verilog ${file('shift.v', netlist)}; hierarchy -top top; proc; flatten; ${proof}`,
    ]);
    return /SAT proof finished - .*: (\w+)!/.exec(stdout)![1];
  };
  const unmasked = text.replace(/and (u_a_3_masked \(\w+, a\[3\]), \w+\)/, 'buf $1)');
  expect([shifts(text), shifts(unmasked)]).toEqual(['SUCCESS', 'FAIL']);
  expect(messagesOf(unmasked, TOP).join()).toMatch(
    /orthogonal-link: reg1\/bit3 cannot be proved to follow reg2\/bit3 while ortho_test is 1/,
  );
});

withTools('the integrity test takes 9 cycles, and fails for every stuck register bit, select and test signal', async () => {
  const result = await runJob('orthogonal', FIXTURE, {}, TOP);
  expect(result.data.integrityCycles).toBe(9);
  const bits = [1, 2].flatMap((register) => [0, 1, 2, 3, 4, 5, 6, 7].map((bit) => `reg${register}/bit${bit}/Q`));
  const faults: [string, 0 | 1][] = [
    ...bits.flatMap((net) => ([0, 1] as const).map((value): [string, 0 | 1] => [net, value])),
    ['ortho_test', 0],
    ['mux1/s_forced', 0],
    ['mux2/s_forced', 0],
  ];
  // The run ends with the ninth cycle, so the logic test has no part in it.
  const monitor =
    'always @(scanlens_testbench.cycle) if (scanlens_testbench.cycle == 9 && $test$plusargs("integrity")) scanlens_testbench.finish;';
  const { run } = compileTestbench(result, { given: TOP }, file, { faults, monitor });
  expect(run()).toMatch(/^PASS/m);
  expect(run('+integrity')).toMatch(/^PASS/m);
  expect(faults.filter((_, index) => !/^FAIL/m.test(run('+integrity', `+fault=${index}`)))).toEqual([]);
});

test('a subtractor passes its minuend only', async () => {
  const pathsWith = async (unit: string) =>
    wordsOf((await runJob('orthogonal', withUnit(unit), { editOnly, ownLinks: true }, TOP)).data);
  expect(await pathsWith('subtractor minus (.a(r2), .b(r1), .y(first));')).toEqual(['B reg2/q reg1/q Z']);
  expect(await pathsWith('subtractor minus (.a(r1), .b(r2), .y(first));')).toEqual(['A reg1/q Z']);
});

withTools(
  'an operand that is an input is held, a multiplier gets a 1, and a register without a link gets a mux or a chain',
  async () => {
    const held = twoRegisters('adder plus (.a(A), .b(r2), .y(d1));\n  mux mux2 (.s(s2), .a(r1), .b(B), .y(d2));');
    const product = withUnit('multiplier again (.a(r1), .b(r2), .y(first));');
    const unlinked = withUnit('subtractor minus (.a(r1), .b(r2), .y(first));');
    const cases: [string, object, object][] = [
      [held, {}, { added: { masks: 0, selects: 1 }, shifts: 2 }],
      [product, {}, { added: { masks: 8, selects: 2 }, shifts: 2 }],
      [unlinked, {}, { added: { masks: 0, muxes: 8 }, shifts: 2 }],
      [unlinked, { ownLinks: true }, { flipFlopsOnChains: 8, shifts: 8 }],
    ];
    for (const [text, options, expected] of cases) {
      const result = await runJob(
        'orthogonal',
        text,
        { ...options, editOnly: !IS_LONG && text !== held && !('ownLinks' in options) },
        TOP,
      );
      expect(result.data).toMatchObject(expected);
      if (result.write) expect(compileTestbench(result, { given: TOP }, file).run()).toMatch(/^PASS/m);
      if (IS_LONG) expect(isSameInNormalMode({ text, given: TOP }, result.text)).toBe(true);
    }
  },
);

/** Four registers with load enables. The adder is the only way from r1 to r2, and from r3 to r4. */
const SHARED_ADDER = `${unitModules(16)}
module top (input clk, input e1, input e2, input e3, input e4, input s, input [15:0] A, input [15:0] B, output [15:0] Y, output [15:0] Z);
  wire [15:0] r1, r3, d1, d2, d3, d4, left, sum;
  mux pick (.s(s), .a(r1), .b(r3), .y(left));
  adder plus (.a(left), .b(Y), .y(sum));
${[
  ['r1', 'A'],
  ['Y', 'sum'],
  ['r3', 'B'],
  ['Z', 'sum'],
]
  .map(
    ([q, source], index) =>
      `  mux hold${index + 1} (.s(e${index + 1}), .a(${q}), .b(${source}), .y(d${index + 1}));\n  register reg${index + 1} (.clk(clk), .d(d${index + 1}), .q(${q}));`,
  )
  .join('\n')}
endmodule\n`;

withTools('two configurations share one adder, and load four registers in four cycles', async () => {
  const result = await runJob('orthogonal', SHARED_ADDER, { configurations: 2 }, TOP);
  expect(result.data).toMatchObject({ shifts: 4, flipFlopsOnPaths: 64, added: { masks: 16, muxes: 0 } });
  expect(result.data.paths.map(({ test: signal }) => signal)).toEqual(['ortho_test_1', 'ortho_test_2']);
  expectSoundArchitecture(result, { given: TOP }, file, {
    faults: [
      ['ortho_test_1', 0],
      ['ortho_test_2', 1],
      ['reg4/bit9/Q', 0],
    ],
  });
  expect(isSameInNormalMode({ text: SHARED_ADDER, given: TOP }, result.text)).toBe(true);
  const unheld = result.text.replace(/and (u_s_forced\w* \(\w+, s), \w+\)/g, 'buf $1)');
  expect(messagesOf(unheld, TOP).join()).toMatch(/cannot be proved to keep its value/);
  expect((await runJob('orthogonal', SHARED_ADDER, { editOnly }, TOP)).data.added.muxes).toBe(16);
});

/** Gives each register and output every source in turn, and keeps the cheapest choice that makes whole paths. */
function bruteForce({ inputs, registers, outputs, links, muxGates, leftoverGates }: Graph<string, Edge<string>>) {
  const targets = [...registers, ...outputs];
  const choicesFor = (to: string) => [
    undefined,
    ...links.filter((link) => link.to === to),
    ...[...inputs, ...registers].flatMap((from) =>
      muxGates(from, to) === undefined ? [] : { from, to, gates: muxGates(from, to)!, needs: [] },
    ),
  ];
  const costOf = (chosen: Edge<string>[]) => {
    const next = new Map(chosen.map(({ from, to }) => [from, to]));
    const onPaths = inputs.flatMap((input) => {
      const path = [];
      for (let at = next.get(input); at; at = next.get(at)) path.push(at);
      return path.length > 1 && outputs.includes(path.at(-1)!) ? path : [];
    });
    const needs = [...new Map(chosen.flatMap((link) => link.needs.map((need) => [`${need.key}=${need.value}`, need]))).values()];
    if (onPaths.length < chosen.length || new Set(needs.map(({ key }) => key)).size < needs.length) return Infinity;
    const left = registers
      .filter((register) => !onPaths.includes(register))
      .map((register) => ({ gates: leftoverGates(register) }));
    return [...chosen, ...needs, ...left].reduce((sum, { gates }) => sum + gates, 0);
  };
  const least = (chosen: Edge<string>[], place: number): number =>
    place === targets.length
      ? costOf(chosen)
      : Math.min(
          ...choicesFor(targets[place]).map((link) =>
            chosen.some(({ from }) => from === link?.from) ? Infinity : least(link ? [...chosen, link] : chosen, place + 1),
          ),
        );
  return least([], 0);
}

test('on 100 random graphs the plan costs the brute-force minimum', () => {
  const random = seeded(5);
  let withPaths = 0;
  for (let round = 0; round < 100; round++) {
    const named = (stem: string, count: number) => Array.from({ length: count }, (_, index) => stem + index);
    const [inputs, registers, outputs] = [named('in', 1 + random(2)), named('r', 1 + (round % 6)), named('out', 1 + random(2))];
    const pairs = [...inputs, ...registers].flatMap((from) =>
      [...registers, ...outputs].flatMap((to) => (from === to ? [] : { from, to })),
    );
    const needs = () =>
      ['unit0', 'unit1', 'select0', 'select1'].flatMap((key) =>
        random(4) ? [] : { key, value: String(random(2)), gates: key.startsWith('unit') ? 8 : 1 },
      );
    const muxes = new Set(pairs.flatMap(({ from, to }) => (random(5) ? [] : from + to)));
    const graph: Graph<string, Edge<string>> = {
      inputs,
      registers,
      outputs,
      links: pairs.flatMap((pair) => (random(3) ? [] : { ...pair, gates: random(4), needs: needs() })),
      muxGates: (from, to) => (muxes.has(from + to) ? 16 : undefined),
      leftoverGates: () => 17,
      keysOf: (port) => [port],
    };
    const plan = planPaths(graph, 1);
    expect([plan.gates, plan.isOptimal]).toEqual([bruteForce(graph), true]);
    withPaths += Number(plan.paths.length > 0);
  }
  expect(withPaths).toBeGreaterThan(50);
});

test('the coverage that is claimed holds when faults disturb the shifting too', async () => {
  const given = { liberty: example('tiny.lib') };
  const context = contextOf(example('data-path.v'), given);
  const { program, cost } = await (await orthogonal.transform(context, resolveOptions(orthogonal.options, {}))).test();
  const faults = [...listFaults(program.design, 'stuck').representatives];
  // A register whose clock is stuck stays unknown here, and a tester sees one of its two values fail.
  const escapes = faults
    .map((fault) => replay(program, { fault }))
    .filter(({ mismatches, unknowns }) => !mismatches && !unknowns);
  expect([cost.testCoverage, escapes.length, faults.length > 100]).toEqual([100, 0, true]);
  expect(replay(program)).toMatchObject({ mismatches: 0, unknowns: 0 });
});

test('a long pipeline is planned greedily, and whole', async () => {
  const stages = Array.from(
    { length: 30 },
    (_, stage) => `  wire [1:0] q${stage + 1};\n  register r${stage} (.clk(clk), .d(q${stage}), .q(q${stage + 1}));\n`,
  );
  const text = `${unitModules(2)}module top (input clk, input [1:0] q0, output [1:0] y);\n${stages.join('')}  assign y = q30;\nendmodule\n`;
  expect((await runJob('orthogonal', text, { editOnly }, TOP)).data).toMatchObject({
    shifts: 30,
    added: { muxes: 0 },
    flipFlopsOnChains: 0,
  });
});

const bind = async (graph: unknown) =>
  (await runJob('orthogonal', FIXTURE, { graph: 'g.json' }, { ...TOP, files: { 'g.json': JSON.stringify(graph) } })).data;

test("the report's example keeps three registers, with c, g and y apart, on one path through three muxes", async () => {
  const { registers, paths, leftover } = await bind(JSON.parse(example('flow-graph.json')));
  expect([registers.length, leftover]).toEqual([3, []]);
  expect(new Set(['c', 'g', 'y'].map((name) => registers.findIndex((names) => names.includes(name))))).toEqual(
    new Set([0, 1, 2]),
  );
  expect(paths.map(({ stops, muxes }) => [stops.map(({ name }) => name).join(' '), muxes])).toEqual([
    ['c R1 multiplier R2 adder R3 y', 3],
  ]);
  for (const together of ['efc', 'zge'])
    expect(registers.map((names) => names.filter((name) => together.includes(name)).length)).toEqual([1, 1, 1]);
});

test('a binding merges variables where a path has no other way, and a wrong graph is refused', async () => {
  const operations = [
    { result: 'y', operator: '-', operands: ['k', 'a'], unit: 'u', step: 2 },
    { result: 'k', operator: 'other', operands: ['a'], unit: 'v', step: 2 },
  ];
  const graph = { inputs: ['a'], outputs: ['y'], operations };
  expect(await bind(graph)).toMatchObject({ registers: [['a', 'y']], paths: [{ variables: [['a', 'y']] }], leftover: [] });
  await expect(bind({ ...graph, outputs: ['q'] })).rejects.toThrow("'q' is not defined");
  await expect(bind({ ...graph, operations: [operations[0], { ...operations[1], step: 3 }] })).rejects.toThrow(
    'used before it is made',
  );
  await expect(bind({ ...graph, operations: [operations[0], { ...operations[1], unit: 'u' }] })).rejects.toThrow(
    'two operations in one step',
  );
  for (const odd of [[], 7, { ...graph, operations: [null] }]) await expect(bind(odd)).rejects.toThrow(/must be|needs/);
});

test('a spoilt mark is reported, scan that is there already is refused, and a run can be cancelled', async () => {
  const { text } = await runJob('orthogonal', FIXTURE, { editOnly }, TOP);
  expect(messagesOf(text.replace('"paths":[[', '"paths":[1,['), TOP).join()).toMatch(
    /orthogonal-link: The comment .* cannot be read/,
  );
  expect(messagesOf(text.replace('register reg1 ', 'register other '), TOP).join()).toMatch(
    /orthogonal-link: .* name reg1\/bit0/,
  );
  expect(messagesOf(text.replace('reg1 (.clk(clk)', 'reg1 (.clk(~clk)'), TOP).join()).toMatch(
    /orthogonal-link: reg1\/bit0 is not on the clock edge/,
  );
  for (const done of [text, (await runJob('insert', FIXTURE, {}, TOP)).text])
    await expect(runJob('orthogonal', done, {}, TOP)).rejects.toThrow(Unsuitable);
  await expect(runJob('orthogonal', FIXTURE, {}, TOP, { progress() {}, isCancelled: () => true })).rejects.toThrow(Cancelled);
});

const CORPUS: [string, boolean][] = [
  [benchPath('s27'), false],
  [benchPath('s5378'), false],
  ['mapped/opensta_examples/gcd_sky130hd.v', true],
];

for (const [path, hasWords] of CORPUS.slice(0, IS_LONG ? 3 : 1)) {
  testWith(
    'corpus',
    'yosys',
    'berkeley-abc',
    'iverilog',
  )(`the result for ${path} reads back, is the same design and is tested`, { timeout: 300_000 }, async () => {
    const subject = corpusSubject(path);
    // The library has no tap cell for Yosys and Icarus to read.
    subject.text = subject.text.replace(/sky130_fd_sc_hd__tapvpwrvgnd_1 [^;]*;/g, '');
    const result = await runJob('orthogonal', subject.text, {}, subject.given);
    expect(result.data.paths.length > 0).toBe(hasWords);
    expectSoundArchitecture(result, subject, file);
    const text = hasWords ? subject.text : new Revision(contextOf(subject.text)).change()!.sources[0].text;
    expect(isSameInNormalMode({ ...subject, text }, result.text)).toBe(true);
  });
}
