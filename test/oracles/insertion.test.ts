import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { librariesOf } from '../support/corpus.mjs';
import { shifts } from '../support/icarus.js';
import { corpus, IS_LONG, libraryFlags, scanlensJson, scratch, testWith } from '../support/tools.js';
import { cellModels, isEquivalent } from '../support/yosys.js';

const file = scratch();
const QUICK = [
  'mapped/yosys_nangate45/gcd.v',
  'mapped/dc_nangate45/fpnew.v',
  'mapped/yosys_asap7/gcd_asap7.v',
  'mapped/yosys_ihp/gcd_ihp.v',
  'iscas89/verilog_behavioural_dff/s1423.v',
];
const LONG = [
  'mapped/yosys_nangate45/aes_cipher_top.v',
  'mapped/yosys_sky130/ibex_sky130hd.v',
  'mapped/yosys_nangate45/tinyRocket_nangate45.v',
  'mapped/rc_gsclib/s38417.v',
  'iscas89/verilog_behavioural_dff/s38417.v',
];
const TEST_INPUTS = /^(test_mode|scan_en)\[/;

testWith('corpus', 'yosys', 'berkeley-abc', 'iverilog').each([...QUICK, ...(IS_LONG ? LONG : [])])(
  '%s: fix and insert keep the function, and the chains shift',
  (name) => {
    const libraries = librariesOf(name).map((path) => corpus(path));
    const flags = libraryFlags(libraries);
    scanlensJson('fix', corpus(name), ...flags, '--out', file('fixed.v'));
    scanlensJson('insert', file('fixed.v'), ...flags, '--max-length', '60', '--out', file('scanned.v'));
    const { design, diagnostics } = scanlensJson('check', file('scanned.v'), ...flags);
    expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
    expect(design.chains.reduce((sum, { length }) => sum + length, 0)).toBe(design.flipFlops);

    const netlist = (path: string) => ({ sources: [path], libraries, top: design.top });
    const models = cellModels(libraries, file);
    expect(isEquivalent(netlist(corpus(name)), netlist(file('scanned.v')), TEST_INPUTS, file)).toBe(true);
    expect(shifts([file('scanned.v'), ...models], design, file)).toBe(true);

    // The control: one cell has its scan enable inverted.
    const text = readFileSync(file('scanned.v'), 'utf8');
    const wrong = file('wrong.v', text.replace(/(?<=\.(?:SE|SCE)\()scan_en(?=\))|scan_en(?= \?)/, '~scan_en'));
    expect(isEquivalent(netlist(corpus(name)), netlist(wrong), TEST_INPUTS, file)).toBe(false);
    expect(shifts([wrong, ...models], design, file)).toBe(false);
  },
);

testWith('yosys', 'berkeley-abc')('test points leave the function as it is outside test mode', () => {
  const libraries = [new URL('../../examples/tiny.lib', import.meta.url).pathname];
  const inputs = Array.from({ length: 24 }, (_, index) => `in[${index}]`);
  const gates = inputs.map((input, index) => `AND2_1 g${index} (.A(n[${index}]), .B(${input}), .Y(n[${index + 1}]));`);
  const text = `module top (input clk, rst_n, input [23:0] in, output q);\nwire [24:0] n;\nassign n[0] = ~q;\n${gates.join('\n')}\nDFFR_1 r (.CK(clk), .RN(rst_n), .D(n[24]), .Q(q));\nendmodule\n`;
  const { points } = scanlensJson(
    'test-points',
    file('wide.v', text),
    ...libraryFlags(libraries),
    '--count',
    '3',
    '--vectors',
    '200',
    '--out',
    file('pointed.v'),
  );
  expect(points.map(({ kind }) => kind)).toContain('control-1');
  const netlist = (name: string) => ({ sources: [file(name)], libraries, top: 'top' });
  expect(isEquivalent(netlist('wide.v'), netlist('pointed.v'), TEST_INPUTS, file)).toBe(true);
  expect(isEquivalent(netlist('wide.v'), netlist('pointed.v'), /^$/, file)).toBe(false);
});
