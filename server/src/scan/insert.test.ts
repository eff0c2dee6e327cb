import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { applyEdits } from '../netlist/edit/text-edits.js';
import { findingsOf, runJob, type Given } from '../testing/fixture.js';

const example = (name: string) => readFileSync(new URL(`../../../examples/${name}`, import.meta.url), 'utf8');
const errorsIn = (text: string, given?: Given) => findingsOf(text, given).filter(({ severity }) => severity === 'error');

const TWO_CLOCKS = `module top (input clk_a, clk_b, d, spare, output [5:0] q);
  DFF a0 (.CK(clk_a), .D(d), .Q(q[0]));
  DFF a1 (.CK(clk_a), .D(d), .Q(q[1]));
  DFFN a2 (.CKN(clk_a), .D(d), .Q(q[2]));
  DFF a3 (.CK(clk_a), .D(d), .Q(q[3]));
  DFF b0 (.CK(clk_b), .D(d), .Q(q[4]));
  DFFN b1 (.CKN(clk_b), .D(d), .Q(q[5]));
endmodule`;

async function insert(text: string, options = {}, given?: Given) {
  const result = await runJob('insert', text, options, given);
  expect(errorsIn(result.text, given)).toEqual([]);
  return { ...result, chains: result.data.chains.map(({ cells }) => cells.join(' ')) };
}

test('the edits are small, and keep comments, layout and line ends', async () => {
  const before =
    'module top (clk, d, q);\r\n\tinput clk, d; // in\r\n\toutput q;\r\n\tDFF r (.CK(clk), // kept\r\n\t\t.D(d), .Q(q));\r\nendmodule\r\n';
  const { text, change } = await insert(before);
  expect(text).toBe(
    'module top (clk, d, q, scan_en, scan_in, scan_out);\r\n\tinput clk, d; // in\r\n\toutput q;\r\n\tinput scan_en;\r\n\tinput scan_in;\r\n\toutput scan_out;\r\n' +
      '\tSDFF r (.CK(clk), // kept\r\n\t\t.D(d), .Q(q), .SI(scan_in), .SE(scan_en));\r\n\tassign scan_out = q;\r\nendmodule\r\n',
  );
  expect(applyEdits(before, [...change.edits.values()][0])).toBe(text);
});

test('clocks stay apart by default, with trailing-edge cells first', async () => {
  expect((await insert(TWO_CLOCKS)).chains).toEqual(['a2 a0 a1 a3', 'b1 b0']);
});

test('mixed clocks get lock-up latches', async () => {
  const { chains, data } = await insert(TWO_CLOCKS, { chains: 1, mixClocks: true });
  expect(chains).toEqual(['a2 b1 a0 a1 a3 b0']);
  expect(data.lockupLatches).toBe(2);
});

test('a chain count or a maximum length gives balanced chains', async () => {
  expect((await insert(TWO_CLOCKS, { chains: 3 })).chains).toEqual(['a2 a0', 'a1 a3', 'b1 b0']);
  expect((await insert(TWO_CLOCKS, { maxLength: 3, mixClocks: true })).chains).toEqual(['a2 b1 a0', 'a1 a3 b0']);
});

test('existing ports are reused on request, and the chain order is exported', async () => {
  const { data, output } = await insert(TWO_CLOCKS, { scanIn: ['d'], scanOut: ['q[0]'], scanEnable: 'spare', exclude: ['b*'] });
  expect(data.chains).toMatchObject([{ scanIn: 'd', scanOut: 'q[0]', length: 4 }]);
  expect(output('.csv').split('\n').slice(0, 2)).toEqual(['chain,scan_in,scan_out,position,cell', '1,d,q[0],1,a2']);
});

test('flip-flops are added one at a time to the chain that is there', async () => {
  const first = await insert(TWO_CLOCKS, { only: ['a0'] });
  expect((await insert(first.text, { only: ['a1'] })).chains).toEqual(['a1 a0']);
});

test('with no scan cell there is a mux, and an enable is held in shift', async () => {
  const text =
    'module top (input clk, d, e, output p, q); \\$_DFFE_PP_ r (.C(clk), .D(d), .E(e), .Q(p)); dff s (clk, q, p); endmodule';
  const first = await insert(text, { only: ['s'] });
  const { data, chains } = await insert(first.text);
  expect([data.muxes, chains]).toEqual([1, ['r s']]);
});

test('scan cells that wait to be stitched are stitched', async () => {
  const text =
    "module top (input clk, d, output p, q); SDFF r (.CK(clk), .D(d), .SE(1'b0), .SI(1'b0), .Q(p)); SDFF s (.CK(clk), .D(p), .Q(q)); endmodule";
  const { data, chains } = await insert(text);
  expect([data.muxes, chains]).toEqual([0, ['r s']]);
});

test('a flip-flop that cannot shift is left out, and named', async () => {
  const { data } = await runJob('insert', example('timer.v'), {}, { liberty: example('tiny.lib') });
  expect(data.scanned).toBe(3);
  expect(data.notes).toContainEqual(expect.stringMatching(/Left out 6 flip-flops \(low\/bit0.*clock/));
});

test('instances of a module share its text while they change alike, and get a copy once they differ', async () => {
  const given = { liberty: example('tiny.lib') };
  const fixed = await runJob('fix', example('timer.v'), {}, given);
  const modulesIn = (text: string) => text.match(/^module \w+/gm);
  expect(modulesIn((await insert(fixed.text, {}, given)).text)).toEqual(['module timer', 'module stage']);
  const partial = await insert(fixed.text, { only: ['high/bit1'] }, given);
  expect([modulesIn(partial.text), partial.chains]).toEqual([
    ['module timer', 'module stage', 'module stage_dft1'],
    ['high/bit1'],
  ]);
});

test('a fix threads its port through the hierarchy, ordered connections included', async () => {
  const text = `module top (clk, en, d, q); input clk, en, d; output q; middle m (clk, en, d, q); endmodule
module middle (input clk, en, d, output q); leaf l (.clk(clk), .en(en), .d(d), .q(q)); endmodule
module leaf (input clk, en, d, output q); and (gated, clk, en); dff r (gated, q, d); endmodule`;
  const fixed = await runJob('fix', text);
  expect(fixed.text).toContain('middle m (clk, en, d, q, test_mode);');
  expect(errorsIn(fixed.text)).toEqual([]);
});

test('a .bench circuit comes out as Verilog', async () => {
  const { text, chains } = await insert('INPUT(a)\nOUTPUT(a)\nOUTPUT(1)\n1 = DFF(and)\nand = XOR(a, 1)\n', { only: ['1'] });
  expect(chains).toEqual(['1_reg']);
  expect(text).toContain('xor and_gate (\\and , a, \\1 );');
});
