// Whether two Verilog netlists behave alike: proved by ABC, or tried in Icarus. Nothing here uses ScanLens.
import { readFileSync } from 'node:fs';
import { seeded } from './generated.mjs';
import { compile } from './icarus.js';
import { outputOf, type Scratch } from './tools.js';
import { cellModels, readLibraries, yosys, type Netlist } from './yosys.js';

export interface Comparison {
  /** Inputs of either netlist that keep one level, by name: `test_mode` or `bus[3]`. The others are free. */
  held?: Record<string, number>;
  /** Outputs of the original that may differ, such as its scan-out. Outputs that only the revised netlist has are never compared. */
  ignored?: RegExp;
}

/** A netlist given as text, written to a file of this name. */
export function netlistOf(name: string, text: string, top: string, file: Scratch, libraries: string[] = []): Netlist {
  return { sources: [file(name, text)], libraries, top };
}

/**
 * Whether the outputs agree for ever from all registers at 0, by `dsec`, or by `cec` if there are no registers. It throws
 * if ABC cannot decide. Where one edge of one port clocks everything, a step is a cycle. Otherwise the clocks are inputs
 * like any other and a step is a moment, which covers latches, gated clocks and both edges.
 */
export function provesEqual(original: Netlist, revised: Netlist, { held = {}, ignored }: Comparison, file: Scratch) {
  const sides = [original, revised].map((netlist) => flatten(netlist, file));
  const inputs = [...new Set(sides.flatMap((side) => [...side.inputs.keys()]))];
  const outputs = [...sides[0].outputs.keys()].filter((name) => !ignored?.test(name));
  const stray = Object.keys(held).find((name) => !inputs.includes(name)) ?? outputs.find((name) => !sides[1].outputs.has(name));
  if (stray || !outputs.length) throw new Error(`There is no port ${stray ?? 'to compare'}`);
  const clocks = new Set(sides.flatMap((side) => clocksOf(side, held)));
  const isByCycle = clocks.size <= 1 && !clocks.has(undefined);
  const paths = sides.map((side, index) =>
    file(`equal${index}.blif`, blifOf(side, { inputs, outputs, held, isByCycle, isSequential: clocks.size > 0 })),
  );
  const verdict = outputOf('berkeley-abc', ['-c', `${clocks.size ? 'dsec' : 'cec'} ${paths.join(' ')}`], { cwd: file('') });
  if (!/Networks are (NOT )?equivalent/i.test(verdict)) throw new Error(verdict);
  return !/NOT EQUIVALENT/i.test(verdict);
}

type Bit = number | string;
type Pins = Record<string, Bit>;
type Flat = ReturnType<typeof portsOf> & { gates: Map<Bit, Pins>; registers: Pins[] };

/** As AND gates, inverters, flip-flops with set and reset, and latches. The pins of a black box become ports. */
function flatten({ sources, libraries, top }: Netlist, file: Scratch): Flat {
  yosys(
    `${readLibraries(libraries, file)} read_verilog ${sources.join(' ')}; hierarchy -check -top ${top}; proc -noopt; flatten; hierarchy -top ${top}; techmap; dfflegalize -cell $_DFFSR_PPP_ x -cell $_DLATCHSR_PPP_ x; techmap; aigmap; write_json ${file('flat.json')}`,
  );
  const module = JSON.parse(readFileSync(file('flat.json'), 'utf8')).modules[top];
  const flat: Flat = { ...portsOf(module), gates: new Map(), registers: [] };
  for (const [name, { type, connections, port_directions: directions }] of Object.entries<{
    type: string;
    connections: Record<string, Bit[]>;
    port_directions: Record<string, string>;
  }>(module.cells)) {
    const pins = Object.fromEntries(Object.entries(connections).map(([pin, [bit]]) => [pin, bit]));
    if (type === '$_AND_' || type === '$_NOT_') flat.gates.set(pins.Y, pins);
    else if (type === '$_DFFSR_PPP_' || type === '$_DLATCHSR_PPP_') flat.registers.push(pins);
    else if (type.startsWith('$')) throw new Error(`${type} cannot be compared`);
    else
      for (const [pin, bits] of Object.entries(connections))
        bits.forEach((bit, index) =>
          flat[directions[pin] === 'input' ? 'outputs' : 'inputs'].set(`${name}/${pin}[${index}]`, bit),
        );
  }
  return flat;
}

function portsOf({ ports }: { ports: Record<string, { direction: string; bits: Bit[]; offset?: number; upto?: number }> }) {
  const [inputs, outputs] = [new Map<string, Bit>(), new Map<string, Bit>()];
  for (const [name, { direction, bits, offset = 0, upto }] of Object.entries(ports))
    bits.forEach((bit, index) =>
      (direction === 'input' ? inputs : outputs).set(
        bits.length > 1 ? `${name}[${offset + (upto ? bits.length - 1 - index : index)}]` : name,
        bit,
      ),
    );
  return { inputs, outputs, widths: Object.entries(ports).map(([name, { direction, bits }]) => ({ name, direction, bits })) };
}

/** The port edge that clocks each register, or undefined if it is a latch or its clock is more than that. */
function clocksOf({ inputs, gates, registers }: Flat, held: Record<string, number>) {
  const known = new Map<Bit, string | undefined>([...inputs].map(([name, bit]) => [bit, String(held[name] ?? `+${name}`)]));
  const inverse = (value: string) => ({ '0': '1', '1': '0', '+': '-', '-': '+' })[value[0]] + value.slice(1);
  const trace = (bit: Bit): string | undefined => {
    if (bit === '0' || bit === '1') return bit;
    if (known.has(bit) || !gates.has(bit)) return known.get(bit);
    known.set(bit, undefined);
    const { A, B } = gates.get(bit)!;
    const [a, b] = [trace(A), B === undefined ? undefined : trace(B)];
    known.set(bit, B === undefined ? a && inverse(a) : a === '0' || b === '0' ? '0' : a === '1' ? b : b === '1' ? a : undefined);
    return known.get(bit);
  };
  return registers.map(({ C }) => (C !== undefined && /^[+-]/.test(trace(C) ?? '') ? trace(C) : undefined));
}

interface Frame {
  inputs: string[];
  outputs: string[];
  held: Record<string, number>;
  isByCycle: boolean;
  isSequential: boolean;
}

function blifOf(side: Flat, { inputs, outputs, held, isByCycle, isSequential }: Frame) {
  const driven = new Set([...side.inputs.values(), ...side.gates.keys(), ...side.registers.map(({ Q }) => Q)]);
  const net = (bit?: Bit) => (bit === '1' ? 'one' : driven.has(bit!) ? `n${bit}` : 'zero');
  const lines = [
    `.model top\n.inputs ${inputs.map((_, each) => `i${each}`).join(' ')}`,
    `.outputs ${outputs.map((_, each) => `o${each}`).join(' ')}\n.names zero\n.names one\n1`,
  ];
  const table = (nets: string[], ...rows: string[]) => lines.push(`.names ${nets.join(' ')}`, ...rows.map((row) => `${row} 1`));
  inputs.forEach((name, each) => {
    if (side.inputs.has(name)) table([['zero', 'one'][held[name]] ?? `i${each}`, net(side.inputs.get(name))], '1');
  });
  outputs.forEach((name, each) => table([net(side.outputs.get(name)), `o${each}`], '1'));
  for (const { A, B, Y } of side.gates.values())
    table((B === undefined ? [A, Y] : [A, B, Y]).map(net), B === undefined ? '0' : '11');
  for (const { C, E, D, S, R, Q } of side.registers) {
    const q = net(Q);
    const past = (of: string, suffix: string) => (lines.push(`.latch ${of} ${q}${suffix} 0`), `${q}${suffix}`);
    const forced = (value: string, output: string) => table([net(R), net(S), value, output], '01-', '0-1');
    if (isByCycle) {
      forced(net(D), `${q}next`);
      forced(past(`${q}next`, 'state'), q);
      continue;
    }
    // A flip-flop takes the data of the moment before its edge.
    if (C === undefined) table([net(E), net(D), past(q, 'state'), `${q}value`], '11-', '0-1');
    else table([net(C), past(net(C), 'clock'), past(net(D), 'data'), past(q, 'state'), `${q}value`], '101-', '0--1', '-1-1');
    forced(`${q}value`, q);
  }
  // dsec wants a register on both sides.
  if (isSequential) lines.push('.latch zero spare 0');
  return `${lines.join('\n')}\n.end\n`;
}

export interface Cosimulation extends Comparison {
  cycles?: number;
  seed?: number;
  /**
   * One clock cycle of the original and of the revised netlist, as port levels to apply in turn. The last step is also where
   * the clocks start: `[{ CK: 1 }, { CK: 0 }]`.
   */
  clocking: [Record<string, number>[], Record<string, number>[]];
  /** Levels for the first cycle, such as a reset. Its outputs are not compared. */
  first?: Record<string, number>;
  /** Leaves registers unknown at the start. Otherwise each `reg` is set to 0. */
  startsUnknown?: boolean;
}

/**
 * Gives both netlists the same random inputs, and compares their outputs before each cycle's clocks wherever the original's
 * are known. Check that `compared` is not 0.
 */
export function cosimulate(original: Netlist, revised: Netlist, setup: Cosimulation, file: Scratch) {
  const { held = {}, ignored, cycles = 200, seed = 1, clocking, first, startsUnknown } = setup;
  const sides = [original, revised].map(({ sources, top }) => {
    yosys(`read_verilog -lib ${sources.join(' ')}; write_json ${file('ports.json')}`);
    return portsOf(JSON.parse(readFileSync(file('ports.json'), 'utf8')).modules[top]);
  });
  const inputs = [...new Set(sides.flatMap((side) => [...side.inputs.keys()]))];
  const outputs = [...sides[0].outputs.keys()].filter((name) => !ignored?.test(name));
  const random = seeded(seed);
  const vectors = Array.from({ length: cycles }, (_, cycle) =>
    inputs.map((name) => (cycle ? undefined : first?.[name]) ?? held[name] ?? random(2)).join(''),
  );
  const [expected, seen] = [original, revised].map(({ sources, libraries, top }, index) => {
    const side = sides[index];
    const steps = clocking[index];
    const clocks = [...new Set(steps.flatMap((step) => Object.keys(step)))];
    const rest = Object.assign({}, ...steps);
    const wires = new Map<Bit, string>();
    for (const [name, bit] of side.inputs)
      wires.set(bit, clocks.includes(name) ? `clocks[${clocks.indexOf(name)}]` : `in[${inputs.indexOf(name)}]`);
    for (const bit of side.outputs.values()) wires.set(bit, `out${bit}`);
    const edges = steps.map((step) =>
      Object.entries(step)
        .map(([name, level]) => `clocks[${clocks.indexOf(name)}] = ${level};`)
        .join(' '),
    );
    const bench = `module cosimulation;
  reg [0:${inputs.length - 1}] in, vectors [0:${cycles - 1}];
  reg [0:${clocks.length}] clocks = 'b${clocks.map((name) => rest[name]).join('')}0;
  wire ${[...side.outputs.values()].map((bit) => `out${bit}`).join(', ')};
  integer cycle;
  \\${top} dut (${side.widths.map(({ name, bits }) => `.\\${name} ({${bits.map((bit) => wires.get(bit)).reverse()}})`).join(', ')});
  initial begin
    $readmemb("${file('vectors.txt', vectors.join('\n'))}", vectors);
    for (cycle = 0; cycle < ${cycles}; cycle = cycle + 1) begin
      in = vectors[cycle];
      #100 $display("%b", {${outputs.map((name) => `out${side.outputs.get(name)}`)}});
      ${edges.join(' #100 ')} #100;
    end
  end
endmodule\n`;
    const zeroed = (text: string) =>
      text.replace(
        /(?<!output\s+)\breg\s+(?:\[[^\]]*\]\s*)?([^;=]+);/g,
        (whole, names: string) => `${whole} initial #1 {${names}} = 0;`,
      );
    const paths = [...sources, ...cellModels(libraries, file)].map((path, each) =>
      startsUnknown ? path : file(`zeroed${each}.v`, zeroed(readFileSync(path, 'utf8'))),
    );
    const lines = compile([file('cosimulation.v', bench), ...paths], 'cosimulation', file)().match(/^[01xz]+$/gm) ?? [];
    return [...lines.slice(first ? 1 : 0).join('')];
  });
  const known = expected.flatMap((value, index) => ('01'.includes(value) ? [value === seen[index]] : []));
  return { compared: known.length, mismatches: known.filter((agrees) => !agrees).length };
}
