import { expect, test } from 'vitest';
import { conflictAmong } from '../../server/src/architectures/duplicate/conflicts.js';
import { duplicateHints } from '../../server/src/architectures/duplicate/hints.js';
import { Unsuitable } from '../../server/src/architectures/shared/structure.js';
import { FaultClass } from '../../server/src/atpg/coverage.js';
import { Cancelled, UNWATCHED } from '../../server/src/base/monitor.js';
import { stuckAtTest } from '../../server/src/jobs/architectures/cost.js';
import { pinName } from '../../server/src/netlist/source-map.js';
import { analyse, contextOf, runJob, type Given } from '../../server/src/testing/fixture.js';
import { corpusSubject, expectSoundArchitecture } from '../support/architecture.js';
import { benchPath } from '../support/corpus.mjs';
import { netlistOf, provesEqual } from '../support/equivalence.js';
import { compile } from '../support/icarus.js';
import { IS_LONG, scratch, testWith } from '../support/tools.js';

const file = scratch();
const withTools = testWith('corpus', 'yosys', 'berkeley-abc', 'iverilog');
const editOnly = true;
const scanned = async (text: string, given?: Given) => (await runJob('insert', text, {}, given)).text;

const FIGURE_1 = 'INPUT(x1)\nINPUT(d)\nOUTPUT(f)\nx2 = DFF(d)\np = AND(x1, x2)\nf = OR(p, x2)\n';

/** Sixteen inputs, and the gates that bring their parity to the net `name1`. */
function parity(name: string) {
  const nodes = Array.from({ length: 31 }, (_, index) => index + 1);
  return nodes
    .map((node) => (node > 15 ? `INPUT(${name}${node})\n` : `${name}${node} = XOR(${name}${2 * node}, ${name}${2 * node + 1})\n`))
    .join('');
}
const TREES = `INPUT(d)\nOUTPUT(y)\nOUTPUT(z)\n${parity('a')}${parity('b')}q = DFF(d)\ny = AND(a1, q)\nz = OR(b1, q)\n`;

testWith('iverilog')("the paper's first figure: no vector of 4 detects g/0 before, and 1 of 8 does after", async () => {
  const { text, data } = await runJob('duplicate', FIGURE_1);
  /** Enumerates x1 and the flip-flops on the netlist, and on a copy with the AND gate's branch tied to 0. */
  const detecting = (netlist: string, registers: string[]) => {
    const faulty = netlist
      .slice(netlist.indexOf('module top'))
      .replace('module top', 'module faulty')
      .replace(/(and p_gate \(p, x1, )\w+/, "$11'b0");
    const deposits = ['good', 'bad'].flatMap((side) =>
      registers.map((name, index) => `${side}.${name}.Q = vector[${index + 1}];`),
    );
    const bench = `module bench; integer vector; wire f, g; top good (.x1(vector[0]), .f(f)); faulty bad (.x1(vector[0]), .f(g));
      initial for (vector = 0; vector < ${2 << registers.length}; vector = vector + 1) begin ${deposits.join(' ')} #1 $write("%b", f ^ g); end endmodule`;
    const printed = compile([file('figure.v', `${netlist}${faulty}${bench}`)], 'bench', file)().trim();
    expect(printed).toMatch(/^[01]+$/);
    return { detecting: printed.replaceAll('0', '').length, vectors: printed.length, isSampled: false };
  };
  const [before, after] = [detecting(await scanned(FIGURE_1), ['x2_reg']), detecting(text, ['x2_reg', 'x2_reg_copy'])];
  expect([before, after]).toMatchObject([
    { detecting: 0, vectors: 4 },
    { detecting: 1, vectors: 8 },
  ]);
  expect(data.syndromes).toContainEqual({ pin: 'p_gate/A2', stuckAt: 0, before, after });
});

test('conflicts follow the formula, and a lone branch has none', () => {
  const branches = [{ demands: [5, 0] }, { demands: [1, 3] }, { demands: [0, 9] }];
  expect(conflictAmong(branches)).toBe(5 + 1 + 3 + 6);
  expect(conflictAmong(branches.slice(1, 2))).toBe(0);
});

test('two parity trees behind one flip-flop need a quarter fewer patterns, at equal coverage', async () => {
  const result = await runJob('duplicate', TREES);
  const { cost, ordinaryScan, copies, syndromes } = result.data;
  expect(copies).toMatchObject([{ flipFlop: 'q_reg', fanout: 2, reconvergent: 0, conflictAfter: 0 }]);
  expect(cost.testCoverage).toBe(ordinaryScan.testCoverage);
  expect(cost.patterns).toBeLessThanOrEqual(0.75 * ordinaryScan.patterns);
  expect(result.text).toContain('(* keep *) dff q_reg_copy');
  expect([...result.annotations!()].map(({ text }) => text)).toEqual([
    expect.stringMatching(/fanout 2, 0 reconvergent branches, conflict about \d/),
  ]);
  // A quarter of the vectors give the branch its value and let it through.
  expect(syndromes[0].after).toEqual({ detecting: 2 ** 15, vectors: 2 ** 17, isSampled: false });
  expect((await runJob('duplicate', TREES)).output('.json')).toBe(result.output('.json'));
});

test('syndromes of over 20 inputs are labelled as sampled, and no gain is said', async () => {
  const joined = `INPUT(d)\nOUTPUT(w)\n${parity('a')}${parity('b')}q = DFF(d)\ny = XOR(a1, q)\nz = XOR(b1, q)\nw = AND(y, z)\n`;
  const { data, report } = await runJob('duplicate', joined);
  expect(data.syndromes[0].after.isSampled).toBe(true);
  expect(data.syndromes[0].after.detecting / data.syndromes[0].after.vectors).toBeCloseTo(0.25, 1);
  expect([data.gains, report.notes.some((note) => note.includes('no gain'))]).toEqual([false, true]);
});

test('flip-flops that could fight, glitch or settle apart are never copied', async () => {
  const design = (more: string, data = 'n') => `module top (input ck, input ck2, input a, input b, output y, output z, output w);
    wire q, n, o; NAND2 g0 (.A(a), .B(b), .Z(n)); DFF other (.CK(ck2), .D(a), .Q(o));
    DFF r (.CK(ck), .D(${data}), .Q(q)); AND2 g1 (.A(q), .B(a), .Z(y)); OR2 g2 (.A(q), .B(b), .Z(z)); ${more} endmodule`;
  const refusal = (text: string) =>
    runJob('duplicate', text, { editOnly }).then(({ data }) => `copied ${data.copies[0].flipFlop}`, String);
  expect(await refusal(design('TBUF t (.A(a), .EN(y), .Z(w));'))).toMatch(/r: reaches a tri-state enable/);
  expect(await refusal(design('TBUF t (.A(y), .EN(a), .Z(w));'))).toBe('copied r');
  expect(await refusal(design('DFF t (.CK(y), .D(a), .Q(w));'))).toMatch(/r: reaches a clock/);
  expect(await refusal(design('DFFR t (.CK(ck), .RN(z), .D(a), .Q(w));'))).toMatch(/r: reaches a clock, a set or a reset/);
  expect(await refusal(design('wire g; ICG i (.CK(ck), .E(y), .TE(a), .GCK(g)); DFF t (.CK(g), .D(a), .Q(w));'))).toMatch(
    /r: reaches a clock/,
  );
  expect(await refusal(design('', 'o'))).toMatch(/r: may be the input of a synchronizer/);
  expect(await refusal(design('DFF t (.CK(ck), .D(q), .Q(w));', 'a'))).toMatch(/r: may be the input of a synchronizer/);
  await expect(runJob('duplicate', design('TBUF t (.A(a), .EN(y), .Z(w));'), { only: ['r'] })).rejects.toThrow(Unsuitable);
  await expect(runJob('duplicate', TREES, {}, {}, { progress() {}, isCancelled: () => true })).rejects.toThrow(Cancelled);
});

test('a hint needs a conflict, and its action copies that flip-flop into the chain', async () => {
  const text = await scanned(TREES);
  const hintsOf = (netlist: string) => duplicateHints(analyse(netlist).whole(), UNWATCHED);
  const [hint, ...others] = hintsOf(text);
  const result = await runJob('duplicate', text, hint.actions[0].options);
  expect([others, result.data.copies.length, result.data.remaining.error]).toEqual([[], 1, 0]);
  expect(result.data.cost.patterns).toBeLessThan(result.data.ordinaryScan.patterns);
  expect(
    analyse(result.text)
      .whole()
      .scan.chains.map(({ length }) => length),
  ).toEqual([2]);
  for (const quiet of [result.text, text.replace('or z_gate', 'and z_gate')]) expect(hintsOf(quiet)).toEqual([]);
});

test('the chain stays on the flip-flop, also where it shares a buffer or a pin with the logic', async () => {
  const text = `module top (input ck, input scan_en, input scan_in, input a, input b, output y, output z, output w, output scan_out);
    wire d, q, shared, u;
    NAND2 g0 (.A(a), .B(b), .Z(d)); SDFF r (.CK(ck), .SE(scan_en), .SI(scan_in), .D(d), .Q(q));
    BUF b0 (.A(q), .Z(shared)); AND2 g1 (.A(q), .B(a), .Z(y)); OR2 g2 (.A(shared), .B(b), .Z(z));
    DFF stage (.CK(ck), .D(shared), .Q(u));
    SDFF s (.CK(ck), .SE(scan_en), .SI(u), .D(y), .Q(w)); BUF b1 (.A(w), .Z(scan_out));
  endmodule`;
  const result = await runJob('duplicate', text, { budget: 9 });
  expect(result.data).toMatchObject({ copies: [{ flipFlop: 'r', fanout: 2 }], remaining: { error: 0 } });
  expect(
    analyse(result.text)
      .whole()
      .scan.chains.map(({ length }) => length),
  ).toEqual([4]);
});

testWith('corpus')('s27 has no flip-flop that branches, and s5378 gets three copies', async () => {
  await expect(runJob('duplicate', corpusSubject(benchPath('s27')).text)).rejects.toThrow('does not branch');
  expect((await runJob('duplicate', corpusSubject(benchPath('s5378')).text, { editOnly })).data.copies).toHaveLength(3);
});

/** The faults that ATPG detects, by name. Scan muxes that are written as expressions have none. */
async function detectedIn(text: string, given?: Given) {
  const context = contextOf(text, given);
  const { session, coverage } = await stuckAtTest(context, context.analysis);
  const names = new Set<string>();
  session.faults.classOf.forEach((group, fault) => {
    if (group >= 0 && coverage.classes[group] <= FaultClass.implied)
      names.add(`${pinName(session.scan.design, fault >> 1)} ${fault & 1}`);
  });
  return new Set([...names].filter((name) => !name.startsWith('$')));
}

/**
 * Makes outputs of a converted .bench design's flip-flops, and once more of each one's copy where there is one. From all
 * zeros, what the copies of s9234 drive is masked for ever, so the ports alone would prove nothing about them.
 */
function withStateShown(text: string) {
  const nets = Array.from(text.matchAll(/^ *dff (\S+) \(\.CK\(CK\), \.Q\((\w+)\)/gm)).flatMap(([, name, net]) => [
    net,
    text.includes(`wire ${name}_copy_q;`) ? `${name}_copy_q` : net,
  ]);
  if (!nets.length) return text;
  return text
    .replace('module top (', 'module top (state, ')
    .replace(/endmodule\s*$/, `output [${nets.length - 1}:0] state; assign state = {${nets}};\nendmodule\n`);
}

const QUICK = [benchPath('s298'), 'scan/fan_nangate45/s208.v'];
const LONG = [...['s1423', 's5378', 's9234'].map(benchPath), 'mapped/yosys_nangate45/gcd.v'];

for (const path of IS_LONG ? [...QUICK, ...LONG] : QUICK.slice(0, 1)) {
  withTools(`${path} keeps its function and its testable faults`, { timeout: 300_000 }, async () => {
    const subject = corpusSubject(path);
    const before = await scanned(subject.text, subject.given);
    const result = await runJob('duplicate', subject.text, QUICK.includes(path) ? { budget: 4 } : {}, subject.given);
    const { design, setup, scan } = analyse(before, subject.given).whole();
    const [original, ...revised] = [before, result.text, result.text.replace(/(\(\* keep \*\).*\.D)\(/g, '$1(~')].map(
      (text, side) => netlistOf(`side${side}.v`, withStateShown(text), design.scopes[0].template.name, file, subject.libraries),
    );
    const normalMode = {
      held: { [setup.scanEnables[0].name]: 0 },
      ignored: new RegExp(`^${design.ports[scan.chains[0].scanOut].name}$`),
    };
    expect(revised.map((each) => provesEqual(original, each, normalMode, file))).toEqual([true, false]);
    const [old, now] = [await detectedIn(before, subject.given), await detectedIn(result.text, subject.given)];
    const stems = result.data.copies.map(({ flipFlop }) => `${flipFlop}/Q`);
    expect([...old].filter((fault) => !now.has(fault) && !stems.some((stem) => fault.startsWith(stem)))).toEqual([]);
    if (!path.includes('s9234')) expectSoundArchitecture(result, subject, file);
  });
}
