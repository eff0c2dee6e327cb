// Designs and checks that the tests of parallel scan, random-access scan and two-rail logic share.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Revision } from '../../server/src/jobs/revision.js';
import { contextOf } from '../../server/src/testing/fixture.js';
import { corpusSubject, type Subject } from './architecture.js';
import { benchPath } from './corpus.mjs';
import { cosimulate, netlistOf, provesEqual } from './equivalence.js';
import { ROOT, type Scratch } from './tools.js';

export const bench = (name: string) => corpusSubject(benchPath(name));

/** Hierarchy, vectors, a library and a reset. */
export const MIXER: Subject = {
  text: readFileSync(join(ROOT, 'examples/mixer.v'), 'utf8'),
  given: { liberty: readFileSync(join(ROOT, 'examples/tiny.lib'), 'utf8') },
  libraries: [join(ROOT, 'examples/tiny.lib')],
};

/** The falling edge, an enable, inverted outputs, a set on one cell alone, a cell that toggles, and names that need escapes. */
export const AWKWARD: Subject = {
  text: `module falling (input C, input D, output QN); reg S; always @(negedge C) S <= D; assign QN = ~S; endmodule
module enabled (input C, input E, input D, output reg Q); always @(posedge C) if (E) Q <= D; endmodule
module setting (input C, input S, input D, output reg Q); always @(negedge C or posedge S) if (S) Q <= 1'b1; else Q <= D; endmodule
module top (input clk, input set, input \\a"b , input [2:3] c, output y, output [1:0] z);
  wire clk_n, \\p.q , r, s, t, u;
  not (clk_n, clk);
  falling \\first[0] (.C(clk), .D(\\a"b ), .QN(\\p.q ));
  enabled second (.C(clk_n), .E(c[2]), .D(r), .Q(z[0]));
  setting third (.C(clk), .S(set), .D(s), .Q(z[1]));
  falling fourth (.C(clk), .D(t), .QN(t));
  falling fifth (.C(clk), .D(y), .QN(u));
  xor (r, \\p.q , c[3], u);
  nor (s, z[0], t);
  nand (y, z[1], \\p.q );
endmodule\n`,
};

/** One flip-flop behind each of these, for designs that must be refused. */
export const withFlipFlop = (body: string, ports = '') => `module top (input clk, input a, output y${ports}); ${body} endmodule`;

/** The design as Verilog, which is how the outside tools need a .bench file. */
export function originalOf({ text, given, libraries = [] }: Subject, file: Scratch) {
  const { template } = new Revision(contextOf(text, given)).analysis.whole().design.scopes[0];
  return netlistOf('original.v', template.unit.source.text, template.name, file, libraries);
}

/** ABC proves it, and does not with the test input raised; with `cycles`, Icarus agrees for that many. */
export function expectSameInNormalMode(subject: Subject, text: string, held: Record<string, number>, file: Scratch, cycles = 0) {
  const original = originalOf(subject, file);
  // Yosys takes a library's tri-state cell for a buffer, and would join what the read buses read. They drive test outputs alone.
  const revised = netlistOf('revised.v', text.replace(/^ *TBUF\w+ u_(pta|ras)_.*/gm, ''), original.top, file, subject.libraries);
  const raised = { ...held, [Object.keys(held)[0]]: 1 };
  expect([held, raised].map((each) => provesEqual(original, revised, { held: each }, file))).toEqual([true, false]);
  if (!cycles) return;
  const cycle = [{ CK: 1 }, { CK: 0 }];
  // Co-simulation zeroes every plain `reg`, which would shut the open latch of a clock gate for the first cycle.
  const unzeroed = netlistOf('unzeroed.v', text.replace(/(reg pta_clock\w+);/g, "$1 = 1'bx;"), original.top, file);
  const [same, other] = [held, raised].map((each) =>
    cosimulate(original, unzeroed, { held: each, cycles, clocking: [cycle, cycle] }, file),
  );
  expect(same.compared).toBeGreaterThanOrEqual(cycles);
  expect([same.mismatches, other.mismatches > 0]).toEqual([0, true]);
}

/** A monitor that prints, after each tester cycle, how often the flip-flops of a .bench design have changed, and their values. */
export function stateMonitor(names: string[]) {
  const outputs = names.map((name) => `scanlens_testbench.dut.${name}_reg.Q`);
  return `integer changes = 0;
${outputs.map((output) => `always @(${output}) changes = changes + 1;`).join('\n')}
always @(scanlens_testbench.cycle) if (scanlens_testbench.cycle) $display("STATE %0d %b", changes, {${outputs.join(', ')}});`;
}

export function statesIn(printed: string) {
  return Array.from(printed.matchAll(/^STATE (\d+) (\w+)/gm), ([, changes, state]) => ({ changes: Number(changes), state }));
}

export const distance = (a: string, b: string) => [...a].filter((bit, index) => bit !== b[index]).length;

/** The gates of a .bench file, by the net that they drive. */
export function gatesOf(text: string) {
  const lines = text.matchAll(/^(\S+) = (\w+)\((.*)\)/gm);
  return new Map(Array.from(lines, ([, net, kind, inputs]) => [net, { kind, inputs: inputs.split(/,\s*/) }]));
}
