import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Unsuitable } from '../../server/src/architectures/shared/structure.js';
import { areaOverhead } from '../../server/src/architectures/single-latch/area-model.js';
import { singleLatch } from '../../server/src/architectures/single-latch/structure.js';
import { Cancelled } from '../../server/src/base/monitor.js';
import { findingsOf, runJob, type Given } from '../../server/src/testing/fixture.js';
import { compileTestbench, corpusSubject, expectSoundArchitecture } from '../support/architecture.js';
import { benchAsVerilog } from '../support/bench-verilog.js';
import { cosimulate, netlistOf } from '../support/equivalence.js';
import { seeded } from '../support/generated.mjs';
import { compile, withFaults } from '../support/icarus.js';
import { IS_LONG, ROOT, scratch, testWith } from '../support/tools.js';

const file = scratch();
const example = (name: string) => readFileSync(join(ROOT, 'examples', name), 'utf8');
const TWO_PHASE = example('two-phase.v');
const MODELS = `
module BUF (input A, output Z); assign Z = A; endmodule
module INV (input A, output Z); assign Z = ~A; endmodule
module AND2 (input A, B, output Z); assign Z = A & B; endmodule
module OR2 (input A, B, output Z); assign Z = A | B; endmodule
module XOR2 (input A, B, output Z); assign Z = A ^ B; endmodule
module MUX2 (input A, B, S, output Z); assign Z = S ? B : A; endmodule
module DLAT (G, D, Q); input G, D; output Q; reg Q; always @(G or D) if (G) Q <= D; endmodule
module DLATN (GN, D, Q); input GN, D; output Q; reg Q; always @(GN or D) if (!GN) Q <= D; endmodule\n`;

const MSRL = `module top (input c, cs, ms, si, x, y, output so, z);
  MUX2 m0 (.S(ms), .B(n0), .A(si), .Z(d0));  DLAT a0 (.G(c), .D(d0), .Q(p0));
  MUX2 m1 (.S(ms), .B(n1), .A(p0), .Z(d1));  DLAT b0 (.G(cs), .D(d1), .Q(q0));
  MUX2 m2 (.S(ms), .B(n2), .A(q0), .Z(d2));  DLAT a1 (.G(c), .D(d2), .Q(p1));
  MUX2 m3 (.S(ms), .B(n3), .A(p1), .Z(d3));  DLAT b1 (.G(cs), .D(d3), .Q(so));
  and (n0, x, so);  or (n2, y, q0);  xor (n1, p0, p1);  nand (n3, p0, p1);
  xor (z, p0, so);
endmodule`;

/** Two cells in single-latch form: their system clocks differ, and they share the shift clocks. */
const LSSD = `module srl (input C, D, A, I, B, output reg L1, output reg L2);
  always @* if (C) L1 = D; else if (A) L1 = I;
  always @* if (B) L2 = L1;
endmodule
module top (input c1, c2, a, b, si, x, y, output so, z);
  srl r0 (.C(c1), .D(n0), .A(a), .I(si), .B(b), .L1(p0), .L2(q0));
  srl r1 (.C(c2), .D(n1), .A(a), .I(q0), .B(b), .L1(p1), .L2(so));
  and (n0, x, p1);  or (n1, y, p0);  xor (z, p0, p1);
endmodule`;

describe('the rules', () => {
  type Change = [from: string, to: string, added?: string];
  const changed = (text: string, [from, to, added = '']: Change) => {
    expect(text).toContain(from);
    return text.replace(from, to).replace(/endmodule$/, `  ${added}\nendmodule`);
  };
  const codesOf = (text: string, given?: Given) => [
    ...new Set(findingsOf(text, given).map(({ rule, message }) => (/^(lssd|msrl)/.test(rule) ? message.split(':')[0] : rule))),
  ];
  const settingsFor = (code: string): Given => ({
    settings: code.startsWith('M')
      ? { latchProfile: 'msrl' }
      : { latchProfile: 'lssd', clocks: ['c1', 'c2', 'a', 'b'].map((port) => ({ port })) },
  });
  const HAZARD = 'and (h0, x, y); not (yn, y); and (h1, yn, h); or (h, h0, h1);';
  // Each row is the findings, the change that causes them, and a change that only looks like it.
  // prettier-ignore
  const CASES: [string, Change, Change][] = [
    ['M1', ['(z, p0, so)', '(z, p0, f)', 'DFF ff (.CK(c), .D(x), .Q(f));'], ['(z, p0, so)', '(z, p0, f)', 'BUF ff (.A(x), .Z(f));']],
    ['M1', ['(z, p0, so)', '(z, p0, h)', HAZARD], ['(z, p0, so)', '(z, p0, h)', HAZARD.replace('yn, h)', 'yn, so)')]],
    ['M1', ['output so', 'output tail', 'DLAT a2 (.G(c), .D(so), .Q(tail));'], ['output so', 'output tail', 'DLAT a2 (.G(c), .D(so), .Q(f));  DLAT b2 (.G(cs), .D(f), .Q(tail));']],
    ['M2', ['(n2, y, q0)', '(n2, y, p0)'], ['(n2, y, q0)', '(n2, y, so)']],
    ['M2', ['a1 (.G(c)', 'a1 (.G(g)', 'not (sh, ms); or (e, sh, p0); and (g, c, e);'], ['a1 (.G(c)', 'a1 (.G(g)', 'not (sh, ms); or (e, sh, so); and (g, c, e);']],
    ['M3', ['a1 (.G(c)', 'a1 (.G(g)', 'and (e, ms, y, x); or (g, c, e);'], ['a1 (.G(c)', 'a1 (.G(g)', "and (e, ms, y, 1'b0); or (g, c, e);"]],
    ['M4', ['(n0, x, so)', '(n0, cs, so)'], ['b1 (.G(cs)', 'b1 (.G(g)', 'not (e, cs); not (g, e);']],
    ['M5', ['(z, p0, so)', '(z, p0, q0)'], ['(z, p0, so)', '(z, p1, q0)']],
    ['M6', ['(z, p0, so)', '(z, p0, f)', 'DLAT loose (.G(cs), .D(n1), .Q(f));'], ['.A(q0), .Z(d2)', '.A(f), .Z(d2)', 'not (f, q0);']],
    ['M7', ['cs, ms, si', 'cs, si', 'xor (ms, x, y, si);'], ['cs, ms, si', 'cs, se, si', 'not (ms, se);']],
    ['M8', ['.A(q0), .Z(d2)', '.A(f), .Z(d2)', 'and (f, q0, x);'], ['.A(q0), .Z(d2)', '.A(f), .Z(d2)', 'or (f, q0, ms);']],
    ['M8', ['a1 (.G(c)', 'a1 (.G(g)', 'and (g, c, y);'], ['a1 (.G(c)', 'a1 (.G(g)', 'not (sh, ms); or (e, sh, y); and (g, c, e);']],
    ['L1', ['(z, p0, p1)', '(z, p0, h)', HAZARD], ['(z, p0, p1)', '(z, p0, h)', HAZARD.replace('yn, h)', 'yn, so)')]],
    ['L1', ['(z, p0, p1)', '(z, p0, f)', 'DFF ff (.CK(c1), .D(x), .Q(f));'], ['(z, p0, p1)', '(z, p0, f)', 'buf (f, x);']],
    ['L2a', ['.C(c2)', '.C(c1)'], ['(n1, y, p0)', '(n1, y, so)']],
    ['L2b', ['.C(c2)', '.C(g)', 'and (g, c2, p1);'], ['.C(c2)', '.C(g)', 'and (g, c2, p0);']],
    ['L2a L3a', ['.C(c2)', '.C(g)', 'or (g, c2, x);'], ['.C(c2)', '.C(g)', 'and (g, c2, x);']],
    ['L2a L3a L6a L6b', ['.C(c2)', '.C(g)', 'or (g, c2, q0);'], ['.C(c2)', '.C(g)', 'and (g, c2, q0);']],
    ['L3b L5', ['(z, p0, p1)', '(z, p0, f)', 'not (xn, x); and (g, c1, x, xn); DLAT never (.G(g), .D(y), .Q(f));'], ['.C(c2)', '.C(g)', 'not (xn, x); and (g, c2, y, xn);']],
    ['L3c', ['.C(c2)', '.C(g)', 'and (g, c2, c1);'], ['.C(c2)', '.C(g)', 'and (g, c2, y);']],
    ['L3c', ['.C(c2)', '.C(g)', 'not (e, c1); and (g, c2, e);'], ['.C(c2)', '.C(g)', 'not (e, y); and (g, c2, e);']],
    ['L4', ['(n0, x, p1)', '(n0, c1, p1)'], ['(z, p0, p1)', '(z, p0, c1)']],
    ['L5', ['(z, p0, p1)', '(z, p0, f)', 'DLAT loose (.G(c2), .D(p0), .Q(f));'], ['.I(q0)', '.I(f)', 'not (f, q0);']],
    ['L6a', ['.I(q0)', '.I(f)', 'and (f, q0, so);'], ['.I(q0)', '.I(f)', 'and (f, q0, x);']],
    ['L6c', ['.A(a), .I(q0)', '.A(g), .I(q0)', 'and (g, a, x);'], ['.A(a), .I(q0)', '.A(g), .I(q0)', 'buf (g, a);']],
  ];

  test.each(CASES)('%s is raised by %j, and not by its look-alike', (codes, broken, legal) => {
    const text = codes.startsWith('M') ? MSRL : LSSD;
    expect(codesOf(changed(text, broken), settingsFor(codes)).sort().join(' ')).toBe(codes);
    expect(codesOf(changed(text, legal), settingsFor(codes))).toEqual([]);
  });

  test('every rule and lettered clause has a fixture and a section of the manual', () => {
    const codes = [...new Set(CASES.flatMap(([each]) => each.split(' ')))].sort();
    expect(codes.join(' ')).toBe('L1 L2a L2b L3a L3b L3c L4 L5 L6a L6b L6c M1 M2 M3 M4 M5 M6 M7 M8');
    const manual = readFileSync(join(ROOT, 'docs/methods/single-latch.md'), 'utf8');
    expect(manual.match(/(?<=^### ).*/gm)).toEqual(singleLatch.rules.map(({ id }) => id));
  });

  test('one clock is too few for either profile, and a third is too many for MSRL', () => {
    const single = 'module top (input c, d, output q); DLAT l (.G(c), .D(d), .Q(q)); endmodule';
    expect(codesOf(single, { settings: { latchProfile: 'lssd' } })).toContain('L2');
    expect(codesOf(single, { settings: { latchProfile: 'msrl' } })).toContain('M2');
    expect(codesOf(LSSD, { settings: { latchProfile: 'msrl' } })).toContain('M2');
  });

  test('the profile and the clocks are inferred from the cells, and not for other designs', () => {
    expect([codesOf(MSRL), codesOf(LSSD)]).toEqual([[], []]);
    expect(codesOf(changed(MSRL, ['(n2, y, q0)', '(n2, y, p0)']))).toEqual(['M2']);
    expect(codesOf(changed(LSSD, ['.C(c2)', '.C(c1)']))).toEqual(['L2a']);
    expect(codesOf(MSRL, { settings: { latchProfile: 'none' } })).toContain('latch-not-transparent');
    for (const text of [TWO_PHASE, 'module top (input c, d, output q); DFF f (.CK(c), .D(d), .Q(q)); endmodule'])
      expect(codesOf(text).filter((code) => /^[LM]\d/.test(code))).toEqual([]);
  });

  test('a finding shows the offending path', () => {
    const [finding] = findingsOf(changed(MSRL, ['(n2, y, q0)', '(n2, y, p0)']));
    expect(finding).toMatchObject({ rule: 'msrl-2', line: 4 });
    expect(finding.related.map(({ message }) => message)).toEqual(['from a0', 'through p0', 'through n2', 'through d2']);
  });

  test('a converted netlist that is then broken is reported', async () => {
    const { text } = await runJob('single-latch', TWO_PHASE, { editOnly: true });
    expect(codesOf(text)).toEqual([]);
    expect(codesOf(text.replace('.A(scan_in)', ".A(1'b0)"))).toEqual(['M8']);
    expect(codesOf(text.replace('assign scan_out = shift_only', 'assign scan_out = sum[2]'))).toEqual(['M6']);
  });
});

testWith('iverilog')('the inserted cell matches its equations in every legal row, input and state', async () => {
  const pair = `module top (input c, cs, d, ds, output l1, l2);
    DLAT first (.G(c), .D(d), .Q(l1));  DLAT second (.G(cs), .D(ds), .Q(l2));\nendmodule`;
  const { text } = await runJob('single-latch', pair, { editOnly: true });
  const bench = `module bench; reg c = 0, cs = 0, ms, d, ds, si, p, q; wire l1, l2, so; integer row, cases = 0, wrong = 0;
    top dut (.c(c), .cs(cs), .d(d), .ds(ds), .l1(l1), .l2(l2), .system_mode(ms), .scan_in(si), .scan_out(so));
    initial begin
      for (row = 0; row < 192; row = row + 1) begin
        {p, q} = row; {ms, d, ds} = {1'b1, p, q};
        #1 c = 1; #1 c = 0; #1 cs = 1; #1 cs = 0;
        #1 {ms, si, d, ds} = row >> 2;
        #1 {c, cs} = row >> 6;
        if (c) p = ms ? d : si;
        if (cs) q = ms ? ds : p;
        #1 wrong = wrong + ({l1, l2, so} !== {p, q, q}); cases = cases + 1;
        {c, cs} = 0; #1;
      end
      $display("%0d cases, %0d wrong", cases, wrong);
    end endmodule`;
  const run = (netlist: string) => compile([file('cell.v', `${bench}\n${netlist}\n${MODELS}`)], 'bench', file)().trim();
  expect(run(text)).toBe('192 cases, 0 wrong');
  expect(run(text.replace('.A(l1)', '.A(l2)'))).not.toMatch(/ 0 wrong/);
});

const ONE_CLOCK = [{ CK: 1 }, { CK: 0 }];
const twoClocks = (first: string, second: string) => [{ [first]: 1 }, { [first]: 0 }, { [second]: 1 }, { [second]: 0 }];

describe.each(IS_LONG ? ['s27', 's298'] : ['s27'])('converted %s', (name) => {
  testWith(
    'corpus',
    'iverilog',
    'yosys',
  )('matches the original, and passes its test, under random delays', async () => {
    const { text: bench } = corpusSubject(`iscas89/bench/${name}.bench`);
    const result = await runJob('single-latch', bench);
    expect(result.data.cost.testCoverage).toBe(100);
    expectSoundArchitecture(result, {}, file);
    const original = netlistOf('original.v', benchAsVerilog(bench), 'top', file);
    const compare = (text: string, seed: number) =>
      cosimulate(
        original,
        netlistOf('revised.v', text, 'top', file),
        { cycles: 1000, seed, held: { system_mode: 1 }, clocking: [ONE_CLOCK, twoClocks('master_clk', 'CK')] },
        file,
      );
    for (let seed = 1; seed <= (IS_LONG ? 20 : 2); seed++) {
      const random = seeded(seed);
      const delay = (lead: string) => `${lead} #${1 + random(7)} `;
      const text = result.text.replace(/^\s*(n?and|n?or|not|buf|assign) |\) \w+ <= /gm, delay);
      const { compared, mismatches } = compare(text, seed);
      expect([compared >= 1000, mismatches]).toEqual([true, 0]);
      expect(compileTestbench({ ...result, text: `\`timescale 1ns / 1ps\n${text}` }, {}, file).run()).toMatch(/^PASS/m);
    }
    expect(compare(result.text.replaceAll('nor ', 'nand '), 1).mismatches).toBeGreaterThan(0);
  });

  testWith('corpus', 'iverilog')('fails the flush if its clocks overlap', async () => {
    const result = await runJob('single-latch', corpusSubject(`iscas89/bench/${name}.bench`).text);
    // C falls late, once C* has risen.
    const late = result.text
      .replaceAll('(master_clk', '(late')
      .replace(/^ *\/\/ scanlens/m, 'assign #(0, DELAY) late = master_clk;\n$&');
    const run = (delay: number) => {
      const text = `\`timescale 1ns / 1ps\n${late.replace('DELAY', String(delay)).replace('input master_clk;', '$& wire late;')}`;
      // With both latches open the system logic is a loop without delay, so the run must end within the flush.
      return compileTestbench({ ...result, text }, {}, file, { faults: [] }).run('+stop_at_mismatch');
    };
    expect(run(500)).toMatch(/^PASS/m);
    const firstFailure = Number(/MISMATCH in cycle (\d+)/.exec(run(2500))?.[1]);
    expect(firstFailure).toBeLessThan(result.data.chain.length + 11);
  });
});

describe('a two-phase design', () => {
  test('is paired without breaking M5, and padded', async () => {
    const { data } = await runJob('single-latch', TWO_PHASE, { editOnly: true });
    expect(data.chain.map(({ l1Holds, l2Holds }) => `${l1Holds} ${l2Holds}`)).toEqual(['a0 b1', 'a1 b0', 'a2 b2', 'a3 null']);
    expect(data).toMatchObject({ form: 'single-latch', shiftOnly: 1, remaining: { error: 0, warning: 0 } });
  });

  testWith('iverilog')('has every testable fault of N1 and N2 detected in Icarus', async () => {
    // x | (x & y) is x, so the second gate's output stuck at 0 cannot be seen, nor can what equals that or frees its other input.
    const redundant = TWO_PHASE.replace(
      /BUF +fold1.*/,
      'OR2  fold1   (.A(held[1]), .B(spare), .Z(folded[1]));\n  AND2 spare1  (.A(held[1]), .B(carried), .Z(spare));',
    ).replace('kept_phi2;', 'kept_phi2, spare;');
    const result = await runJob('single-latch', redundant);
    const faults = result.text.split('\n').flatMap((text, line) => {
      const cell = /^ {2}\w+ +(?!u_|gate)(\w+) +\(/.exec(text)?.[1];
      return Array.from(cell ? text.matchAll(/\.([ABZDQ])\(/g) : []).flatMap(({ 1: pin, index }) =>
        [0, 1].map((value) => ({
          pin: `${cell}/${pin}`,
          fault: `stuck-at-${value}`,
          class: '',
          line: line + 1,
          column: index + 1,
        })),
      );
    });
    const netlist = withFaults(file('good.v', result.text), faults, (pin) => /[ZQ]/.test(pin));
    const sources = [file('tb.v', result.output('.tb.v')), file('faulty.v', netlist + MODELS)];
    const run = compile(sources, 'scanlens_testbench', file);
    expect(run()).toMatch(/^PASS/m);
    const isTried = (pin: string, index: number) => IS_LONG || index % 9 === 0 || /^(fold1|spare1)/.test(pin);
    const missed = faults.filter(
      ({ pin }, index) => isTried(pin, index) && !/^FAIL/m.test(run(`+fault=${index}`, '+stop_at_mismatch')),
    );
    expect(missed.map(({ pin, fault }) => `${pin} ${fault.at(-1)}`)).toEqual([
      'fold1/B 0',
      'spare1/A 0',
      'spare1/B 0',
      'spare1/B 1',
      'spare1/Z 0',
    ]);
    expect(result.data.faults).toMatchObject({ undetectable: missed.length, untestable: 0, aborted: 0 });
    expect(faults.length).toBe(128);
    const { n1, n2, version } = JSON.parse(result.output('.json'));
    expect([version, n1.length > 0, n2.length > 0]).toEqual([1, true, true]);
  });

  testWith('iverilog', 'yosys')('keeps its behaviour, and its flush shows a latch that is stuck open', async () => {
    const result = await runJob('single-latch', TWO_PHASE);
    const clocking = twoClocks('phi1', 'phi2');
    const [original, revised] = [TWO_PHASE, result.text].map((text, side) =>
      netlistOf(`${side}.v`, text + MODELS, 'two_phase', file),
    );
    const compare = (mode: number) =>
      cosimulate(original, revised, { held: { system_mode: mode }, clocking: [clocking, clocking] }, file);
    expect(compare(1)).toEqual({ compared: 800, mismatches: 0 });
    expect(compare(0).mismatches).toBeGreaterThan(0);
    for (const latch of ['a0', 'b0', 'u_shift_only']) {
      const text = result.text.replace(new RegExp(`(DLAT ${latch} .*\\.G\\()\\w+`), "$11'b1");
      expect(compileTestbench({ ...result, text }, { given: { models: MODELS } }, file).run('+stop_at_mismatch')).toMatch(
        /^FAIL/m,
      );
    }
  });

  testWith('iverilog')('in modules, with inverting links and both levels of one clock, gets a second clock', async () => {
    const text = `module half (input clk, a, b, output q); wire n, m;
      XOR2 x (.A(a), .B(b), .Z(n));  DLAT high (.G(clk), .D(n), .Q(m));  INV i (.A(m), .Z(mn));  DLATN low (.GN(clk), .D(mn), .Q(q));
    endmodule
    module top (input clk, \\d<0> , output q); wire p;
      half h0 (.clk(clk), .a(\\d<0> ), .b(q), .q(p));  half h1 (.clk(clk), .a(p), .b(q), .q(q));
    endmodule\n`;
    const result = await runJob('single-latch', text);
    expect(result.data).toMatchObject({ clocks: [{ port: 'clk' }, { port: 'second_clk' }], remaining: { error: 0 } });
    expect(result.data.cost.testCoverage).toBe(100);
    expect(compileTestbench(result, { given: { models: MODELS } }, file).run()).toMatch(/^PASS/m);
  });
});

const DESIGNS = [
  ['mapped/rc_gsclib/s27.v', 'blif_clk_net', { blif_reset_net: 1 }],
  ...(IS_LONG
    ? [
        ['iscas89/bench/s5378.bench', 'CK', undefined],
        ['mapped/yosys_nangate45/gcd.v', 'clk', undefined],
      ]
    : []),
] as [string, string, Record<string, number> | undefined][];

testWith('corpus', 'iverilog', 'yosys').each(DESIGNS)('%s is converted soundly', async (path, clock, first) => {
  const subject = corpusSubject(path);
  const result = await runJob('single-latch', subject.text, {}, subject.given);
  const { top } = expectSoundArchitecture(result, subject, file);
  const source = path.endsWith('.bench') ? benchAsVerilog(subject.text) : subject.text;
  const [original, revised] = [source, result.text].map((text, side) =>
    netlistOf(`${side}.v`, text, top, file, subject.libraries),
  );
  const clocking: Parameters<typeof cosimulate>[2]['clocking'] = [
    [{ [clock]: 1 }, { [clock]: 0 }],
    twoClocks('master_clk', clock),
  ];
  const { compared, mismatches } = cosimulate(original, revised, { held: { system_mode: 1 }, first, clocking }, file);
  expect([compared > 150, mismatches]).toEqual([true, 0]);
  expect(result.data.cost.testCoverage).toBeGreaterThan(90);
});

test('the area formula gives the figures of the thesis', () => {
  expect(areaOverhead(0.5, 30, 2)).toBeCloseTo(28.33, 2);
  const errors = (added: number, byTracks: number[], byRatio: number[]) => [
    ...[5, 10, 20, 30, 40].map((tracks, index) => areaOverhead(0.5, tracks, added) - byTracks[index]),
    ...byRatio.map((published, index) => areaOverhead((index + 1) / 10, 30, added) - published),
  ];
  const msrl = errors(2, [38.5, 34.4, 30.3, 28.3, 27.2], [11.3, 16.5, 21.1, 25.0, 28.3, 31.2, 33.8, 36.1]);
  const star = errors(3, [46.6, 40.5, 34.4, 31.5, 29.5], [13.2, 19.4, 24.0, 27.9, 31.5, 34.3, 37.0, 39.3]);
  // The thesis prints 13.2 where its own formula gives 14.0.
  expect([...msrl, ...star].filter((error) => Math.abs(error) > 0.2)).toEqual([expect.closeTo(0.8, 1)]);
});

test.each([
  ['module top (input a, output y); not (y, a); endmodule', /no latches or flip-flops/],
  ['module top (input c, k, d, output q); DFF a (.CK(c), .D(d), .Q(p)); DFF b (.CK(k), .D(p), .Q(q)); endmodule', /clock edge/],
  [
    'module top (input c, d, output q); DFF a (.CK(c), .D(d), .Q(p)); DLAT b (.G(c), .D(p), .Q(q)); endmodule',
    /among flip-flops/,
  ],
  ['module top (input c, d, output q); DLAT a (.G(c), .D(d), .Q(p)); DLAT b (.G(c), .D(p), .Q(q)); endmodule', /so they race/],
  [TWO_PHASE.replace('.B(held[1]', '.B(sum[1]').replace('.A(held[1])', '.A(sum[0])'), /b0 feeds the data of b1/],
  [MSRL, /on a shift register already/],
])('an unsuitable design gets its reason: %#', async (text, reason) => {
  const error = await runJob('single-latch', text).catch((thrown) => thrown);
  expect([error instanceof Unsuitable, error.message]).toEqual([true, expect.stringMatching(reason)]);
});

test('the job repeats itself, and can be cancelled', async () => {
  const [first, second] = [await runJob('single-latch', TWO_PHASE), await runJob('single-latch', TWO_PHASE)];
  expect(second.output('.tb.v')).toBe(first.output('.tb.v'));
  let isStarted = false;
  const monitor = { progress: (fraction: number) => (isStarted ||= fraction >= 0.1), isCancelled: () => isStarted };
  await expect(runJob('single-latch', TWO_PHASE, {}, {}, monitor)).rejects.toThrow(Cancelled);
});
