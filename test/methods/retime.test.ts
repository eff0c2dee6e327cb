import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { retimeHints } from '../../server/src/architectures/retime/hints.js';
import { replay } from '../../server/src/architectures/shared/port-program.js';
import { Unsuitable } from '../../server/src/architectures/shared/structure.js';
import { FaultClass } from '../../server/src/atpg/coverage.js';
import { Cancelled } from '../../server/src/base/monitor.js';
import { serialTest } from '../../server/src/jobs/architectures/cost.js';
import { pinName } from '../../server/src/netlist/source-map.js';
import { analyse, contextOf, messagesOf, runJob, type Given } from '../../server/src/testing/fixture.js';
import type { GateModel } from '../../server/src/timing/delays.js';
import { Timing } from '../../server/src/timing/timing.js';
import { corpusSubject, expectSoundArchitecture } from '../support/architecture.js';
import { benchPath } from '../support/corpus.mjs';
import { netlistOf, provesEqual } from '../support/equivalence.js';
import { compile } from '../support/icarus.js';
import { longestPath } from '../support/longest-path.js';
import { IS_LONG, ROOT, scratch, testWith } from '../support/tools.js';

const file = scratch();
const withTools = testWith('corpus', 'yosys', 'berkeley-abc', 'iverilog');
const editOnly = true;
const TINY = {
  given: { liberty: readFileSync(join(ROOT, 'examples/tiny.lib'), 'utf8') },
  libraries: [join(ROOT, 'examples/tiny.lib')],
};

/** Two-input gates in a row, from one net to another. */
const gates = (from: string, to: string, count: number) =>
  Array.from(
    { length: count },
    (_, index) => `${index === count - 1 ? to : to + index} = NAND(${index ? to + (index - 1) : from}, k)\n`,
  ).join('');
const PORTS = 'INPUT(a)\nINPUT(k)\nOUTPUT(y)\n';
const TWO = `${PORTS}p = DFF(a)\ny = DFF(d)\n${gates('p', 'd', 10)}`;

const scanned = async (text: string, given?: Given, options = {}) => (await runJob('insert', text, options, given)).text;
const topOf = (text: string, given?: Given) => analyse(text, given).whole().design.scopes[0].template.name;
function areEqual(before: string, after: string, { given, libraries }: { given?: Given; libraries?: string[] } = {}) {
  const [original, revised] = [before, after].map((text, side) =>
    netlistOf(`side${side}.v`, text, topOf(before, given), file, libraries),
  );
  return provesEqual(original, revised, {}, file);
}

test('ten gates between two flip-flops take 20, 25 with scan, 21 with the mux moved and 20 with both moves', async () => {
  const flipFlops = (text: string) => analyse(text).whole().flipFlops().length;
  const [muxOnly, both] = [await runJob('retime', TWO, { moves: 'mux', editOnly }), await runJob('retime', TWO, { editOnly })];
  expect(both.data.periods).toEqual({ withoutScan: 20, withScan: 25, withMuxMoves: 21, retimed: 20 });
  expect(both.data.moves).toEqual({ mux: ['y_reg'], fanout: ['p_reg'] });
  const texts = [await scanned(TWO), muxOnly.text, both.text];
  expect(texts.map(longestPath)).toEqual([25, 21, 20]);
  expect([TWO, ...texts].map(flipFlops)).toEqual([2, 2, 4, 5]);
  expect((await runJob('retime', texts[0], { editOnly })).data.periods).toEqual(both.data.periods);
  for (const text of texts) {
    expect(
      analyse(text)
        .whole()
        .scan.chains.map(({ length }) => length),
    ).toEqual([2]);
    expect(messagesOf(text)).toEqual([]);
  }
  expect((await runJob('retime', both.text, { editOnly })).text).toBe(both.text);
});

test('a path that loops, and one that starts where another ends, are left alone with the reason', async () => {
  const loop = `${PORTS}y = DFF(d)\n${gates('y', 'd', 10)}`;
  const looped = await runJob('retime', await scanned(loop), { editOnly });
  expect(looped.data).toMatchObject({ edits: 0, moves: { mux: [] }, blocked: [{ endpoint: 'y_reg', kind: 'loops' }] });
  await expect(runJob('retime', loop)).rejects.toThrow(/y_reg is where its own critical path starts/);
  const backToBack = `${PORTS}p = DFF(d)\ny = DFF(e)\n${gates('a', 'd', 11)}${gates('p', 'e', 10)}`;
  const { data } = await runJob('retime', await scanned(backToBack), { editOnly, moves: 'mux' });
  expect(data).toMatchObject({ edits: 0, blocked: [{ endpoint: 'p_reg', kind: 'launches' }] });
});

test('tied endpoints move together and share one delayed enable, within the limit on moves', async () => {
  const tied = await scanned(`${PORTS}OUTPUT(z)\ny = DFF(d)\nz = DFF(e)\n${gates('a', 'd', 10)}${gates('a', 'e', 10)}`);
  expect((await runJob('retime', tied, { editOnly })).data).toMatchObject({ periods: { retimed: 20 }, added: { flipFlops: 3 } });
  const { data } = await runJob('retime', tied, { editOnly, maxMoves: 1 });
  expect([data.edits, data.blocked[0].reason]).toEqual([0, 'would need more moves than are allowed']);
});

test('odd requests get a reason, and a run can be cancelled', async () => {
  await expect(runJob('retime', 'INPUT(a)\nOUTPUT(y)\ny = NOT(a)')).rejects.toThrow(Unsuitable);
  await expect(runJob('retime', TWO, { mux: ['nothing'] })).rejects.toThrow('No flip-flop is named nothing');
  await expect(runJob('retime', TWO, { mux: ['p'], fanout: ['p'] })).rejects.toThrow('only one of the two moves');
  await expect(runJob('retime', TWO, { sdf: 'a.sdf' }, { files: { 'a.sdf': '(DELAYFILE)' } })).rejects.toThrow(
    'no delays for new cells',
  );
  await expect(runJob('retime', TWO, {}, {}, { progress() {}, isCancelled: () => true })).rejects.toThrow(Cancelled);
});

test('a cell whose reset is left open is refused, and chains across clocks and edges survive every move', async () => {
  const design = `module top (input c1, input c2, input rn, input a, output y);
    wire p, q, r, u, v, w;
    DFFR first (.CK(c1), .RN(rn), .D(a), .Q(p)); XOR2 g1 (.A(p), .B(a), .Z(u));
    DFFN second (.CKN(c1), .D(u), .Q(q)); XOR2 g2 (.A(q), .B(a), .Z(v));
    DFF third (.CK(c2), .D(v), .Q(r)); XOR2 g3 (.A(r), .B(a), .Z(w));
    DFF fourth (.CK(c2), .D(w), .Q(y));
  endmodule`;
  const text = await scanned(design, {}, { mixClocks: true });
  const rules = (netlist: string) => new Set(messagesOf(netlist).map((message) => message.split(' ')[1]));
  for (const moves of [{ mux: ['first', 'second', 'third', 'fourth'] }, { fanout: ['first', 'second', 'third'] }]) {
    const result = await runJob('retime', text, { ...moves, editOnly });
    expect(rules(result.text)).toEqual(rules(text));
    const context = contextOf(result.text);
    expect(replay((await serialTest(context, context.analysis)).program)).toMatchObject({ mismatches: 0, unknowns: 0 });
  }
  await expect(runJob('retime', text.replace('.RN(rn), ', ''), { mux: ['first'] })).rejects.toThrow('not off in shift');
});

test('a retimed cell that is wired wrongly is reported', async () => {
  const { text } = await runJob('retime', TWO, { editOnly });
  const errorsIn = (from: string | RegExp, to: string) => {
    expect(text.replace(from, to)).not.toBe(text);
    return messagesOf(text.replace(from, to)).join();
  };
  expect(errorsIn('.D(scan_en)', '.D(a)')).toMatch(/chain-/);
  expect(errorsIn(/(scan_delayed_reg \(\.CK)\(CK\)/, '$1(k)')).toMatch(/chain-/);
  expect(errorsIn(/(y_reg_shadow .*\.D)\(\w+\)/, '$1(d)')).toMatch(/chain-/);
});

test('hints appear only where a move gains, and their actions gain what they say', async () => {
  const hintsOf = (text: string, model: GateModel) => {
    const analysis = analyse(text);
    return retimeHints(new Timing(analysis.whole(), analysis.project.library, { model }), analysis.project.library);
  };
  const text = await scanned(TWO);
  const hints = hintsOf(text, 'fan-out');
  expect(hints.map(({ message }) => /adds about (\d)/.exec(message)![1])).toEqual(['4', '1']);
  const periods = hints.map(
    async ({ actions }) => (await runJob('retime', text, { ...actions[0].options, editOnly })).data.periods.retimed,
  );
  expect(await Promise.all(periods)).toEqual([21, 24]);
  expect(hintsOf(text, 'unit').map(({ actions }) => actions[0].title)).toEqual(['Retime scan multiplexer']);
  const done = (await runJob('retime', text, { editOnly })).text;
  for (const quiet of [TWO, done, await scanned(`${PORTS}y = DFF(d)\n${gates('y', 'd', 10)}`)])
    expect(hintsOf(quiet, 'fan-out')).toEqual([]);
});

const HIERARCHY = `module part (input ck, input rn, input sn, input a, output y);
  wire p, pn, q, r, u, v;
  DFFR first (.CK(ck), .RN(rn), .D(a), .Q(p), .QN(pn));
  NAND2 g1 (.A(p), .B(y), .Z(u));
  DFFS second (.CK(ck), .SN(sn), .D(u), .QN(q));
  XOR2 g2 (.A(q), .B(pn), .Z(v));
  DFF third (.CK(ck), .D(v), .Q(r));
  NOR2 g3 (.A(r), .B(q), .Z(y));
endmodule
module top (input ck, input rn, input sn, input a, output y);
  wire m;
  part left (.ck(ck), .rn(rn), .sn(sn), .a(a), .y(m));
  part right (.ck(ck), .rn(rn), .sn(sn), .a(m), .y(y));
endmodule`;

test('every fault that ATPG claims on a retimed netlist fails its test in the event simulator', async () => {
  const moves = { mux: ['*first', 'left/second', 'right/third'], fanout: ['left/third', 'right/second'], editOnly };
  for (const { text, data } of [await runJob('retime', HIERARCHY, moves), await runJob('retime', TWO, { editOnly })]) {
    expect(data.remaining).toMatchObject({ error: 0, warning: 0 });
    const context = contextOf(text);
    const { session, coverage, program, testCoverage } = await serialTest(context, context.analysis);
    expect(replay(program)).toMatchObject({ mismatches: 0, unknowns: 0 });
    const claimed = [...session.faults.representatives].filter((_, group) => coverage.classes[group] <= FaultClass.implied);
    // A register that is never clocked stays unknown here, and a tester sees one of its two values fail.
    const escapes = claimed.filter((fault) => {
      const { mismatches, unknowns } = replay(program, { fault });
      return !mismatches && !unknowns;
    });
    expect(escapes.map((fault) => pinName(session.scan.design, fault >> 1))).toEqual([]);
    expect(testCoverage).toBeGreaterThan(85);
  }
});

withTools('library scan cells with a reset are split, and stay the same in every mode', async () => {
  const text = readFileSync(join(ROOT, 'examples/pipeline.v'), 'utf8');
  const result = await runJob('retime', text, { mux: ['first', 'result'] }, TINY.given);
  expect(result.text).not.toContain('SDFFR_1');
  expect(result.data.added.flipFlops).toBe(3);
  expect(areEqual(text, result.text, TINY)).toBe(true);
  expect(
    areEqual(
      text,
      result.text.replace(/(first_shadow .*\.RN)\(rst_n\)/, "$1(1'b1)").replace(/(scan_delayed .*\.RN)\(rst_n\)/, "$1(1'b1)"),
      TINY,
    ),
  ).toBe(false);
  expectSoundArchitecture(result, TINY, file);
});

const NAMED: Record<string, object> = { s27: { mux: ['G5_reg'], fanout: ['G6_reg'] }, s713: { mux: ['G7*'], fanout: ['G6*'] } };

for (const name of IS_LONG ? ['s27', 's713', 's953', 's1423', 's5378'] : ['s27', 's953']) {
  withTools(`${name} retimed is its scan netlist, and passes the patterns from before`, { timeout: 300_000 }, async () => {
    const before = await scanned(corpusSubject(benchPath(name)).text);
    const { text, data } = await runJob('retime', before, { ...NAMED[name], editOnly });
    expect(data.moves.mux.length * data.moves.fanout.length).toBeGreaterThan(0);
    expect(areEqual(before, text)).toBe(true);
    const miswired = text.replace('= scan_delayed ?', '= scan_en ?');
    expect(areEqual(before, miswired)).toBe(false);
    const protocols = [{}, { faultModel: 'transition' }, { faultModel: 'transition', launch: 'shift' }];
    for (const protocol of name === 's27' || (IS_LONG && name !== 's5378') ? protocols : protocols.slice(0, IS_LONG ? 2 : 0)) {
      const old = await runJob('atpg', before, protocol);
      const run = (bench: string, netlist: string) =>
        compile([file('tb.v', bench), file('netlist.v', netlist)], 'scanlens_testbench', file)();
      expect(run(old.output('.v'), text)).toMatch(/^PASS/m);
      const graded = await runJob('grade', text, { patterns: 'p.json' }, { files: { 'p.json': old.output('.json') } });
      expect(graded.data.mismatches).toBe(0);
      if (name === 's5378') continue;
      expect(run(old.output('.v'), miswired)).toMatch(/^FAIL/m);
      expect(run((await runJob('atpg', text, protocol)).output('.v'), text)).toMatch(/^PASS/m);
    }
  });
}

for (const path of [
  benchPath('s27'),
  ...(IS_LONG ? [benchPath('s5378'), 'mapped/rc_gsclib/s1238.v', 'scan/fan_nangate45/s953.v'] : []),
]) {
  withTools(`the result for ${path} reads back, and its testbench tests`, { timeout: 300_000 }, async () => {
    const subject = corpusSubject(path);
    const before = await scanned(subject.text, subject.given);
    const result = await runJob('retime', before, {}, subject.given);
    expect(result.data.periods.retimed).toBeLessThan(result.data.periods.withScan);
    expect(areEqual(before, result.text, subject)).toBe(true);
    expectSoundArchitecture(result, subject, file);
  });
}

const TABLE = ['s713', 's953', 's1423', 's5378', 's9234', 's13207', 's15850', 's38417', 's38584'];

testWith('corpus')('a separate longest-path script agrees with the periods, which fall', { timeout: 300_000 }, async () => {
  const recovered = [];
  for (const name of IS_LONG ? TABLE : TABLE.slice(0, 3)) {
    const before = await scanned(corpusSubject(benchPath(name)).text);
    const { text, data } = await runJob('retime', before, { editOnly });
    expect([longestPath(before), longestPath(text)]).toEqual([data.periods.withScan, data.periods.retimed]);
    recovered.push(longestPath(before) - longestPath(text));
  }
  expect(Math.min(...recovered)).toBeGreaterThanOrEqual(0);
  expect(recovered.filter((units) => units >= 4).length).toBeGreaterThanOrEqual(IS_LONG ? 7 : 2);
});
