import { expect } from 'vitest';
import { Mode } from '../../server/src/sim/mode.js';
import { analyse } from '../../server/src/testing/fixture.js';
import { seeded } from '../support/generated.mjs';
import { compile } from '../support/icarus.js';
import { scratch, testWith } from '../support/tools.js';

const file = scratch();

function randomExpression(random: (bound: number) => number, depth: number): string {
  const pick = (options: string[]) => options[random(options.length)];
  const inner = () => randomExpression(random, depth - 1);
  const leaves = [
    'a',
    'b',
    'c',
    'a[2]',
    'a[3:1]',
    'b[1:2]',
    'a[1+:2]',
    'b[2-:2]',
    'a[W-1]',
    'P',
    'P[1:0]',
    "3'b101",
    "5'h13",
    "2'sb10",
    "1'b0",
    "1'b1",
  ];
  if (!depth) return pick(leaves);
  return [
    () => `${pick(['~', '!', '&', '|', '^', '~&', '~|', '~^'])}(${inner()})`,
    () => `${inner()} ${pick(['&', '|', '^', '~^', '&&', '||'])} (${inner()})`,
    () => `((${inner()}) ${pick(['==', '!='])} (${inner()}))`,
    () => `(${inner()} ? ${inner()} : ${inner()})`,
    () => `{${inner()}, ${inner()}}`,
    () => `{2{${inner()}}}`,
    () => `((${inner()}) ${pick(['<<', '>>'])} ${random(3)})`,
  ][random(7)]();
}

testWith('iverilog')('assigns with operators, selects and parameters compute what Icarus computes', () => {
  const random = seeded(5);
  const expressions = Array.from({ length: 300 }, () => randomExpression(random, 1 + random(3)));
  const text = `module top #(parameter W = 4, parameter [2:0] P = 6) (input [W-1:0] a, input [0:2] b, input signed [1:0] c, output [0:${6 * expressions.length - 1}] y);
${expressions.map((expression, index) => `  assign {y[${6 * index}], y[${6 * index + 1}:${6 * index + 5}]} = ${expression};`).join('\n')}\nendmodule\n`;
  const bench = `module bench; reg [8:0] in; integer row; wire [0:${6 * expressions.length - 1}] y; top dut (in[8:5], in[4:2], in[1:0], y);
    initial for (row = 0; row < 512; row = row + 7) begin in = row; #1 $display("%b", y); end endmodule\n`;
  const theirs = compile([file('top.v', text), file('bench.v', bench)], 'bench', file)()
    .trim()
    .split('\n');
  const { design } = analyse(text).whole();
  const ours = (row: number) => {
    const { values } = new Mode(
      design,
      new Map(design.ports.slice(0, 9).map(({ net }, bit) => [net, ((row >> (8 - bit)) & 1) as 0 | 1])),
    );
    return design.ports
      .slice(9)
      .map(({ net }) => values[net])
      .join('');
  };
  theirs.forEach((line, index) => {
    const mine = ours(index * 7);
    expect(expressions.filter((_, each) => mine.slice(6 * each, 6 * each + 6) !== line.slice(6 * each, 6 * each + 6))).toEqual(
      [],
    );
  });
  expect(ours(1)).not.toBe(theirs[0]);
});
