import { expect, test } from 'vitest';
import { summarize } from '../jobs/design-summary.js';
import { analyse, findingsOf, messagesOf, runJob } from '../testing/fixture.js';

const undriven = (before = '', after = '') => `module top (output y);\n${before}\nINV u1 (\n.A(n), .Z(y)); ${after}\nendmodule`;

test('a comment waives a finding on its line or in the next statement, if it gives a reason', () => {
  expect(findingsOf(undriven('// scanlens waive undriven-net: bonded out'))).toMatchObject([{ waiver: 'bonded out' }]);
  expect(messagesOf(undriven('', '/* scanlens waive x-source, undriven-net: known */'))).toEqual([]);
  expect(messagesOf(undriven('// scanlens waive undriven-net:'))).toHaveLength(1);
  expect(messagesOf(undriven('// scanlens waive x-source: another rule'))).toHaveLength(1);
  expect(messagesOf(undriven('wire w; // scanlens waive undriven-net: another line'))).toHaveLength(1);
});

test('the settings waive by name, and change severities', async () => {
  const waiving = (at: string) => ({ settings: { waivers: [{ rule: 'undriven-net', at, reason: 'known' }] } });
  expect(['n', 'u*', 'u1/A', 'u2'].map((at) => messagesOf(undriven(), waiving(at)).length)).toEqual([0, 0, 0, 1]);
  expect(findingsOf(undriven(), { settings: { rules: { 'undriven-net': 'info' } } })).toMatchObject([{ severity: 'info' }]);
  expect(findingsOf(undriven(), { settings: { rules: { 'undriven-net': 'off' } } })).toEqual([]);
  expect((await runJob('check', undriven(), {}, waiving('n'))).report.failure).toBeUndefined();
});

test('findings are capped, and all are counted', async () => {
  const { data } = await runJob('check', 'module top (output [149:0] y); endmodule');
  expect([data.diagnostics.length, data.counts.error]).toEqual([100, 150]);
  expect(data.diagnostics.at(-1).message).toMatch(/50 more findings of this rule are not shown/);
});

test('a cause is reported once, with the flip-flops it costs and the path', () => {
  const text = `module top (input clk, d, output [7:0] q);
    DFF div (.CK(clk), .D(n), .Q(half), .QN(n));
    BUF tree (.A(half), .Z(leaf));
    DFF r [7:0] (.CK(leaf), .D(d), .Q(q));
  endmodule`;
  const [finding, ...others] = findingsOf(text);
  expect([finding.message, others]).toEqual([expect.stringContaining('clocks 8 flip-flops'), []]);
  expect(finding.related[0]).toMatchObject({ line: 3, message: 'through leaf' });
});

test('the set-up is inferred, and settings override it', () => {
  const text = `module top (input c, e, r, shift_n, si, test_mode, output so);
    INV u1 (.A(shift_n), .Z(se)); INV u2 (.A(r), .Z(rn));
    SDFFR a (.CK(c), .RN(rn), .SE(se), .SI(si), .D(e), .QN(so));
  endmodule`;
  expect(summarize(analyse(text).whole())).toMatchObject({
    clocks: [{ port: 'c', inferred: true }],
    resets: [{ port: 'r', active: 1 }],
    scanEnables: [{ port: 'shift_n', active: 0 }],
    constants: [{ port: 'test_mode', value: 1 }],
    chains: [{ scanIn: 'si', scanOut: 'so', length: 1 }],
  });
  const rulesWith = (settings) => findingsOf(text, { settings }).map(({ rule }) => rule);
  expect(rulesWith({ clocks: [{ port: 'e' }] })).toContain('clock-uncontrolled');
  expect(rulesWith({ resets: [{ port: 'r', active: 0 }] })).toEqual(['async-active']);
  expect(rulesWith({ scanEnables: [{ port: 'shift_n' }] })).toEqual(['scan-enable-uncontrolled']);
  expect(rulesWith({ chains: [{ scanIn: 'e', scanOut: 'so' }] })).toEqual(['chain-broken']);
  expect(() => rulesWith({ constants: { nothing: 1 } })).toThrow('The test constant nothing is not an input of top');
});

test.each([
  [
    'a loop through different bits of a bus',
    'wire [1:0] w; INV u (.A(d), .Z(w[0])); INV v (.A(w[0]), .Z(w[1])); assign so = w[1];',
    {},
  ],
  ['a scan cell used as a flip-flop with an enable', 'SDFF r (.CK(clk), .SE(si), .SI(d), .D(so), .Q(so));', {}],
  [
    'a retiming flip-flop before a trailing-edge cell',
    'SDFF a (.CK(clk), .SE(se), .SI(si), .D(d), .Q(n)); DFFN t (.CKN(clk), .D(n), .Q(m)); SDFFN b (.CKN(clk), .SE(se), .SI(m), .D(d), .Q(so));',
    { rules: { 'mixed-edge-capture': 'off' } },
  ],
  [
    'a pipelined scan enable',
    'DFF p (.CK(clk), .D(se), .Q(late)); SDFF a (.CK(clk), .SE(late), .SI(si), .D(d), .Q(so));',
    { pipelineStages: ['p'], scanEnables: [{ port: 'se' }] },
  ],
  [
    'one clock through two clock gates',
    'ICG g [1:0] (.CK(clk), .E(d), .TE(se), .GCK({c1, c0})); SDFF a (.CK(c0), .SE(se), .SI(si), .D(d), .Q(n)); SDFF b (.CK(c1), .SE(se), .SI(n), .D(d), .Q(so));',
    {},
  ],
  [
    'a clock gate that feeds only excluded cells',
    "ICG g (.CK(clk), .E(d), .TE(1'b0), .GCK(c)); DFF r (.CK(c), .D(d), .Q(so));",
    { exclude: ['r'] },
  ],
  ['supplies on ports', 'supply1 se; supply0 low; AND2 u (.A(se), .B(d), .Z(n)); OR2 v (.A(n), .B(low), .Z(so));', {}],
  ['a bus made of assigns', "assign so = se ? d : 1'bz; assign so = se ? 1'bz : si;", {}],
])('%s is legal', (_, body, settings) => {
  expect(messagesOf(`module top (input clk, se, si, d, output so); ${body} endmodule`, { settings: settings as never })).toEqual(
    [],
  );
});

test.each([
  ['chain-broken', 'SDFF a (.CK(clk), .SE(se), .SI(so), .D(d), .Q(n)); SDFF b (.CK(clk), .SE(se), .SI(n), .D(d), .Q(so));'],
  ['chain-broken', 'SDFF a (.CK(clk), .SE(se), .SI(si), .D(d), .Q(n)); AND2 u (.A(n), .B(d), .Z(so));'],
  ['chain-broken', 'SDFF a (.CK(clk), .SE(se), .SI(si), .D(d), .Q(n)); SDFF b (.CK(clk), .SE(se), .D(n), .Q(so));'],
  [
    'scan-enable-uncontrolled',
    "SDFF a (.CK(clk), .SE(1'b0), .SI(si), .D(d), .Q(n)); SDFF b (.CK(clk), .SE(se), .SI(n), .D(d), .Q(so));",
  ],
  ['scan-enable-uncontrolled', 'AND2 u (.A(se), .B(d), .Z(e)); SDFF a (.CK(clk), .SE(e), .SI(si), .D(d), .Q(so));'],
  ['clock-constant', 'AND2 u (.A(clk), .B(se), .Z(c)); SDFF a (.CK(c), .SE(se), .SI(si), .D(d), .Q(so));'],
  ['x-source', "AND2 u (.A(d), .B(1'bx), .Z(so));"],
])('%s: %s', (rule, body) => {
  expect(findingsOf(`module top (input clk, se, si, d, output so); ${body} endmodule`).map((each) => each.rule)).toEqual([rule]);
});
