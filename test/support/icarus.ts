import { readFileSync } from 'node:fs';
import { seeded } from './generated.mjs';
import { outputOf, type Scratch } from './tools.js';

/** Compiles once. The result runs the simulation with some plusargs, and returns what it printed. */
export function compile(sources: string[], top: string, file: Scratch) {
  outputOf('iverilog', ['-g2005', '-s', top, '-o', file(`${top}.vvp`), ...sources]);
  return (...plusargs: string[]) => outputOf('vvp', ['-n', file(`${top}.vvp`), ...plusargs]);
}

interface ShiftSetup {
  top: string;
  chains: { scanIn: string; scanOut: string; length: number }[];
  clocks: { port: string }[];
  resets: { port: string; active: number }[];
  scanEnables: { port: string; active: number }[];
  constants: { port: string; value: number }[];
}

/** Whether a random sequence comes out of every chain, whole or wholly inverted, exactly its length later. */
export function shifts(sources: string[], { top, chains, clocks, resets, scanEnables, constants }: ShiftSetup, file: Scratch) {
  const random = seeded(7);
  const cycles = Math.max(...chains.map(({ length }) => length)) + 40;
  const sequences = chains.map(() => Array.from({ length: cycles }, () => random(2)));
  const connections = [
    ...clocks.map(({ port }) => [port, 'clock']),
    ...resets.map(({ port, active }) => [port, `1'b${1 - active}`]),
    ...scanEnables.map(({ port, active }) => [port, `1'b${active}`]),
    ...constants.map(({ port, value }) => [port, `1'b${value}`]),
    ...chains.flatMap(({ scanIn, scanOut }, index) => [
      [scanIn, `in[${index}]`],
      [scanOut, `out[${index}]`],
    ]),
  ];
  const steps = Array.from(
    { length: cycles },
    (_, cycle) =>
      `in = ${chains.length}'b${sequences.map((bits) => bits[cycle]).join('')}; #9 $display("%b", out); clock = 1; #9 clock = 0; #9;`,
  );
  const bench = `module shift; reg clock = 0; reg [0:${chains.length - 1}] in; wire [0:${chains.length - 1}] out;
    ${top} dut (${connections.map(([port, net]) => `.\\${port} (${net})`).join(', ')});
    initial begin\n${steps.join('\n')}\nend endmodule\n`;
  const lines = compile([file('shift.v', bench), ...sources], 'shift', file)()
    .trim()
    .split('\n');
  return chains.every(({ length }, chain) => {
    const differences = new Set(
      lines.slice(length).map((line, cycle) => Math.abs(Number(line[chain]) - sequences[chain][cycle])),
    );
    return differences.size === 1 && !differences.has(NaN);
  });
}

export interface ListedFault {
  pin: string;
  fault: string;
  class: string;
  line: number;
  column: number;
}

/** The netlist with each fault wired in at its named connection. `+fault=N` switches one on. */
export function withFaults(netlist: string, faults: ListedFault[], isOutput: (pin: string) => boolean) {
  const lines = readFileSync(netlist, 'utf8').split('\n');
  const offsetOf = ({ line, column }: ListedFault) =>
    lines.slice(0, line - 1).join('\n').length + (line > 1 ? 1 : 0) + column - 1;
  let text = lines.join('\n');
  const sites = faults.map((fault, index) => ({ ...fault, index, offset: offsetOf(fault) })).sort((a, b) => b.offset - a.offset);
  for (const { fault, index, offset } of sites) {
    const [whole, pin, net] = /^\.(\w+)\s*\(([^()]*)\)/.exec(text.slice(offset))!;
    const [from, to] = isOutput(pin) ? [`site${index}`, net] : [net, `site${index}`];
    const end = text.indexOf('endmodule', offset);
    const injector = `injector #(${index}, ${['stuck-at-0', 'stuck-at-1', 'slow-to-rise', 'slow-to-fall'].indexOf(fault)}) injector${index} (${from}, ${to});\n`;
    text = `${text.slice(0, offset)}.${pin}(site${index})${text.slice(offset + whole.length, end)}${injector}${text.slice(end)}`;
  }
  // A slow edge outlasts the at-speed cycle, and is over well within a slow one.
  return `\`timescale 1ns / 1ps\n${text}
module injector #(parameter INDEX = 0, KIND = 0) (input from, output to);
  integer chosen;
  wire late;
  initial if (!$value$plusargs("fault=%d", chosen)) chosen = -1;
  assign #(KIND == 2 ? 400 : 0, KIND == 3 ? 400 : 0) late = from;
  assign to = chosen !== INDEX ? from : KIND < 2 ? KIND[0] : late;
endmodule\n`;
}
