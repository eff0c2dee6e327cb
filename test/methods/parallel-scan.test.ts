import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { plainFlipFlops } from '../../server/src/architectures/shared/plain-flip-flops.js';
import { CaptureTest, logicCoverage } from '../../server/src/architectures/shared/capture-test.js';
import { writePortTestbench } from '../../server/src/architectures/shared/port-testbench.js';
import { Session } from '../../server/src/atpg/session.js';
import { addTo } from '../../server/src/base/groups.js';
import { Cancelled, UNWATCHED } from '../../server/src/base/monitor.js';
import { ordinaryScan } from '../../server/src/jobs/architectures/cost.js';
import { SINGLE_CAPTURE } from '../../server/src/scan/capture/protocol.js';
import { TestLogic } from '../../server/src/scan/test-logic.js';
import { analyse, contextOf, messagesOf, runJob } from '../../server/src/testing/fixture.js';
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
import { compileTestbench, corpusSubject, expectSoundArchitecture, referenceTo, type Subject } from '../support/architecture.js';
import { seeded } from '../support/generated.mjs';
import { IS_LONG, scratch, testWith } from '../support/tools.js';

const file = scratch();
const withTools = testWith('corpus', 'iverilog', 'yosys', 'berkeley-abc');
const insert = ({ text, given }: Subject, options = {}) => runJob('parallel-scan', text, options, given);
const NORMAL = { pta_enable: 0 };

/** Prints DRIVERS whenever a bus has settled with other than one driver on. */
function busMonitor(netlist: string) {
  const buses = new Map<string, string[]>();
  for (const [, bus, enable] of netlist.matchAll(/bufif1 \w+ \((\w+), [^,]+, (\w+)\)/g)) addTo(buses, bus, enable);
  expect(buses.size).toBeGreaterThan(0);
  const checks = [...buses.values()].map(
    (drivers) => `if (0 + ${drivers.map(referenceTo).join(' + ')} !== 1) $display("DRIVERS");`,
  );
  return `initial begin #1500; forever begin ${checks.join('\n')} #1000; end end`;
}

for (const [name, columns] of [
  ['s27', 2],
  ...(IS_LONG
    ? [
        ['s1423', 4],
        ['s5378', 4],
      ]
    : []),
] as [string, number][])
  withTools(
    `${name}: responses and echoes match, one driver is on, and only cells that must change do`,
    async () => {
      const subject = bench(name);
      const result = await insert(subject, { columns });
      const { rows, cells, patterns } = JSON.parse(result.output('.json'));
      const monitor = `${busMonitor(result.text)}\n${stateMonitor(cells.map((cell) => cell.name))}`;
      const faults: [string, 0 | 1][] = [
        ['pta_row0', 1],
        ['pta_row1', 0],
        ['pta_in1', 1],
        [`${cells[0].name}`, 0],
      ];
      const { printed, run } = expectSoundArchitecture(result, subject, file, { monitor, faults });
      expect(printed).not.toMatch(/DRIVERS/);
      expect(run('+fault=0')).toMatch(/DRIVERS/);
      // The testbench ends in the last cycle, before the monitor can print it.
      const states = statesIn(printed);
      expect(result.data.cost.testerCycles).toBe(patterns.length * (rows + 1) + rows);
      expect(states.length).toBeGreaterThanOrEqual(result.data.cost.testerCycles - 1);
      for (let round = 1; round < patterns.length; round++) {
        const [before, after] = [states[round * (rows + 1) - 1], states[round * (rows + 1) + rows - 1]];
        const words = patterns[round].write.split(' ');
        const wanted = cells.map(({ row, column }) => words[row][column]).join('');
        expect([after.state, after.changes - before.changes]).toEqual([wanted, distance(before.state, wanted)]);
      }
      expect(result.data.cost.testCoverage).toBe(100);
      expectSameInNormalMode(subject, result.text, NORMAL, file, 1000);
    },
    300_000,
  );

testWith('corpus')(
  '100 given patterns of s5378 take 4,645 cycles, against 4,694',
  async () => {
    const { text } = bench('s5378');
    const inputs = [...text.matchAll(/^INPUT\((.*)\)|^(\S+) = DFF/gm)].map(([, port, state]) => port ?? state);
    const random = seeded(3);
    const patterns = Array.from({ length: 100 }, () => inputs.map(() => random(2)).join(''));
    const files = { 'given.json': JSON.stringify({ inputs, patterns }) };
    const { data, output } = await insert({ text, given: { files } }, { patterns: 'given.json' });
    expect(data).toMatchObject({ rows: 45, dummies: 1, cost: { testerCycles: 4645 }, serialCycles: 4694 });
    const words = JSON.parse(output('.json')).patterns[7].write.split(' ');
    expect(data.cells.map(({ row, column }) => words[row][column])).toEqual(
      data.cells.map(({ name }) => patterns[7][inputs.indexOf(name)]),
    );
  },
  60_000,
);

if (IS_LONG)
  withTools(
    's5378 has at least 70% fewer toggles in the VCD than with four chains',
    async () => {
      const subject = bench('s5378');
      const { program, session } = await ordinaryScan(contextOf(subject.text), { chains: 4 });
      const serial = {
        text: session.scan.design.scopes[0].template.unit.source.text,
        output: () => [...writePortTestbench(program, [])].join(''),
      };
      const monitor = `initial begin $dumpfile("${file('run.vcd')}"); $dumpvars(1, scanlens_testbench.dut); end`;
      const [shifted, loaded] = [serial, await insert(subject)].map((result) => {
        expect(compileTestbench(result, subject, file, { monitor }).run()).toMatch(/^PASS/m);
        return readFileSync(file('run.vcd'), 'latin1').match(/^[01]/gm)!.length;
      });
      expect(loaded / shifted).toBeLessThan(0.3);
    },
    300_000,
  );

/** The pairs of cells in a group that feed a common gate, or are fed by a common net, by a walk of the .bench text. */
function conflictsIn(text: string, groups: string[][], side: string) {
  const gates = gatesOf(text);
  const readers = new Map<string, string[]>();
  for (const [net, { inputs }] of gates) for (const input of inputs) addTo(readers, input, net);
  const isGate = (net: string) => gates.has(net) && gates.get(net)!.kind !== 'DFF';
  const cone = (first: string[], next: (net: string) => string[]) => {
    const seen = new Set(first);
    for (const net of seen) for (const other of next(net)) seen.add(other);
    return [...seen];
  };
  const forward = (cell: string) => cone([cell], (net) => (readers.get(net) ?? []).filter(isGate));
  const backward = (cell: string) => cone(gates.get(cell)!.inputs, (net) => (isGate(net) ? gates.get(net)!.inputs : []));
  const walks = { inputs: [forward], outputs: [backward], both: [forward, backward] }[side]!;
  return groups.flatMap((group) => walks.filter((walk) => new Set(group.flatMap(walk)).size < group.flatMap(walk).length)).length;
}

testWith('corpus')(
  'no group holds two cells that conflict',
  async () => {
    for (const name of IS_LONG ? ['s5378', 's13207', 's15850', 's38417'] : ['s5378']) {
      const { text } = bench(name);
      for (const compress of ['inputs', 'outputs', 'both']) {
        const { data } = await insert({ text }, { compress, editOnly: true });
        expect(data.leftover.length).toBeLessThan(data.groupSize);
        expect([...data.groups.flat(), ...data.leftover].length).toBe(data.groupSize > 1 ? data.cells.length : 0);
        expect(conflictsIn(text, data.groups, compress)).toBe(0);
        const rowOf = new Map(data.cells.map(({ name, row }) => [name, row]));
        expect(data.groups.filter((group) => new Set(group.map((cell) => rowOf.get(cell))).size > 1)).toEqual([]);
        expect(conflictsIn(text, [data.cells.slice(0, 100).map(({ name }) => name)], compress)).toBeGreaterThan(0);
      }
    }
  },
  300_000,
);

if (IS_LONG)
  withTools(
    'groups of three cost s13207 no more than 0.1 points',
    async () => {
      const subject = bench('s13207');
      const [plain, compressed] = [await insert(subject), await insert(subject, { compress: 'both', groupSize: 3 })];
      expect(plain.data.cost.testCoverage - compressed.data.cost.testCoverage).toBeLessThanOrEqual(0.1);
      expectSoundArchitecture(compressed, subject, file);
    },
    300_000,
  );

test('two cells that feed one XOR lose coverage if they are forced into a group, and are never put in one', async () => {
  const text = withFlipFlop(
    'DFF p (.CK(clk), .D(a), .Q(q)); DFF r (.CK(clk), .D(b), .Q(s)); XOR2 x (.A(q), .B(s), .Z(y));',
    ', input b',
  );
  const coverage = async (tied: number[][]) => {
    const analysis = analyse(text);
    const session = new Session(analysis.whole(), { protocol: SINGLE_CAPTURE, effort: 'normal', monitor: UNWATCHED });
    const forced = new CaptureTest(session, plainFlipFlops(new TestLogic(analysis.whole(), analysis.project.library), ''), {
      tied,
    });
    return logicCoverage(await forced.session.grade(session.generate({ seed: 1, fill: 'random', detections: 1 })));
  };
  expect(await coverage([])).toBe(100);
  expect(await coverage([[0, 1]])).toBeLessThan(100);
  await expect(insert({ text }, { compress: 'inputs', groupSize: 2 })).rejects.toThrow(/No 2 flip-flops/);
  const { data, annotations } = await insert({ text }, { compress: 'outputs' });
  expect(data.groups).toEqual([['p', 'r']]);
  expect([...annotations!()].map(({ text }) => text)).toEqual(
    [0, 1].map((column) => `Parallel scan: row 0, column ${column}; conflicts with no cell`),
  );
  expect([...(await insert({ text })).annotations!()][0].text).toMatch(/conflicts with r$/);
});

withTools(
  'hierarchy, resets, the falling edge, compression and an old chain all give a sound test',
  async () => {
    const scanned = { ...MIXER, text: (await runJob('insert', MIXER.text, {}, MIXER.given)).text };
    const cases: [Subject, object, object?][] = [
      [MIXER, { compress: 'both', groupSize: 3, columns: 2 }],
      [MIXER, { compress: 'outputs', groupSize: 5, columns: 1, read: 'tri-state' }],
      [AWKWARD, { columns: 2 }],
      [scanned, {}, { scan_en: 0 }],
      [corpusSubject('mapped/rc_gsclib/s27.v'), { columns: 1 }],
    ];
    if (IS_LONG)
      cases.push(
        ...['rc_gsclib/s5378.v', 'yosys_nangate45/gcd.v'].map((path): [Subject, object] => [corpusSubject(`mapped/${path}`), {}]),
      );
    for (const [subject, options, held] of IS_LONG ? cases : cases.slice(0, 3)) {
      const result = await insert(subject, options);
      expectSoundArchitecture(result, subject, file);
      expect(messagesOf(result.text, subject.given).filter((message) => /pta_|parallel-scan/.test(message))).toEqual([]);
      expectSameInNormalMode(subject, result.text, { ...NORMAL, ...held }, file);
    }
  },
  300_000,
);

testWith('corpus')('check reports a structure that was broken, and not one that was only buffered', async () => {
  const { text } = await insert(bench('s298'), { editOnly: true });
  const after = (old: string | RegExp, changed: string) => {
    expect(text.replace(old, changed)).not.toBe(text);
    return messagesOf(text.replace(old, changed)).join('\n');
  };
  expect(messagesOf(text)).toEqual([]);
  expect(after(/= pta_row1 \?(.*)/, '= late ?$1 buf (late, pta_row1);')).toBe('');
  expect(after(/and (u_pta_row2 .*), (\w+)\);/, 'and $1, late); buf (late, $2);')).toBe('');
  expect(after('= pta_row1 ?', '= pta_row2 ?')).toMatch(
    /parallel-scan-cell: \w+ is written in row 2, clocked in row 1 and read in row 1/,
  );
  expect(after('.CK(pta_clock1)', '.CK(CK)')).toMatch(/parallel-scan-cell: .* clocked in more than one row/);
  expect(after(/\(pta_out0(, \w+, pta_row1\))/, '(pta_out1$1')).toMatch(
    /parallel-scan-cell: .* drives pta_out1 in row 1, and fights/,
  );
  expect(after(/(assign \w+ = pta_row1)/, 'dff extra (CK, spare, G0); $1')).toMatch(/extra is not in the parallel scan array/);
  expect(after('and u_pta_row2 ', 'or u_pta_row2 ')).toMatch(/parallel-scan-controller: pta_row2 has the wrong value/);
  expect(after('xor u_pta_step', 'xnor u_pta_step')).toMatch(/parallel-scan-controller: pta_count1 steps to the wrong value/);
  expect(after(/pta_state0 <= 1'b0/, "pta_state0 <= 1'b1")).toMatch(/parallel-scan-controller: pta_count0 is not held at 0/);
  expect(after('row=4', 'row=5')).toMatch(/parallel-scan-controller: .* names pta_row4/);
});

test('a design that does not suit is told why', async () => {
  const refused = (body: string, ports?: string) => expect(insert({ text: withFlipFlop(body, ports) })).rejects;
  await refused('INV i (.A(a), .Z(y));').toThrow(/no flip-flop/);
  await refused('DLAT l (.G(clk), .D(a), .Q(y));').toThrow(/l is a latch/);
  await refused('DFF p (.CK(clk), .D(a), .Q(q)); DFF r (.CK(q), .D(a), .Q(y));').toThrow(
    /r has a clock that does not come straight/,
  );
  await refused('DFF p (.CK(clk), .D(a), .Q(q)); DFFN r (.CKN(clk), .D(q), .Q(y));').toThrow(/other clock edge/);
  await refused('DFF p (.CK(clk), .D(a), .Q(y)); DFF r (.CK(clk2), .D(a), .Q(z));', ', input clk2, output z').toThrow(
    /single clock/,
  );
  await refused('DFF p (.CK(clk), .D(a), .Q(q)); DFFR r (.CK(clk), .RN(q), .D(a), .Q(y));').toThrow(/cannot hold off/);
  await expect(insert({ ...MIXER, text: (await insert(MIXER, { editOnly: true })).text })).rejects.toThrow(/already/);
  await expect(runJob('parallel-scan', MIXER.text, {}, MIXER.given, { ...UNWATCHED, isCancelled: () => true })).rejects.toThrow(
    Cancelled,
  );
});
