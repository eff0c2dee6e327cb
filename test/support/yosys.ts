// Yosys reads the netlists and libraries, and ABC does the proving. Nothing here uses ScanLens.
import { readFileSync } from 'node:fs';
import { outputOf, unpacked, type Scratch } from './tools.js';

export interface Netlist {
  sources: string[];
  libraries: string[];
  top: string;
}

export function yosys(script: string) {
  return outputOf('yosys', ['-q', '-p', script]);
}

export function readLibraries(libraries: string[], file: Scratch) {
  return libraries
    .map(
      (path) =>
        `read_liberty ${path.includes('fakeram') ? '-lib' : '-ignore_miss_func -ignore_miss_data_latch'} ${unpacked(path, file)};`,
    )
    .join(' ');
}

/** Verilog models of the cells, as Yosys understands the Liberty. */
export function cellModels(libraries: string[], file: Scratch) {
  if (libraries.length)
    yosys(`${readLibraries(libraries, file)} select =*; setattr -mod -unset blackbox; write_verilog -noattr ${file('models.v')}`);
  return libraries.length ? [file('models.v')] : [];
}

/**
 * Whether a revised netlist, with some inputs held at 0, is the original. Registers and memories are matched by instance
 * name and cut open, so their data, clock, set and reset inputs are all proved equal.
 */
export function isEquivalent(original: Netlist, revised: Netlist, heldAtZero: RegExp, file: Scratch) {
  const [before, after] = [original, revised].map((netlist) => cutOpen(netlist, file));
  const inputs = [...new Set([...before.inputs.keys(), ...after.inputs.keys()])];
  const outputs = [...before.outputs.keys()];
  const paths = [before, after].map((side, index) => {
    const driven = new Set([...side.inputs.values(), ...side.gates.map(({ output }) => output)]);
    const net = (bit) => (bit === '1' ? 'one' : driven.has(bit) ? `n${bit}` : 'zero');
    const lines = [
      '.model top',
      `.inputs ${inputs.map((_, each) => `i${each}`).join(' ')}`,
      `.outputs ${outputs.map((_, each) => `o${each}`).join(' ')}`,
      '.names zero',
      '.names one',
      '1',
    ];
    inputs.forEach(
      (name, each) =>
        side.inputs.has(name) &&
        lines.push(`.names ${heldAtZero.test(name) ? 'zero' : `i${each}`} ${net(side.inputs.get(name))}`, '1 1'),
    );
    outputs.forEach((name, each) => lines.push(`.names ${net(side.outputs.get(name))} o${each}`, '1 1'));
    for (const { rows, operands, output } of side.gates)
      lines.push(`.names ${[...operands, output].map(net).join(' ')}`, ...rows.map((row) => `${row} 1`));
    return file(`side${index}.blif`, `${lines.join('\n')}\n.end\n`);
  });
  const verdict = outputOf('berkeley-abc', ['-c', `cec ${paths.join(' ')}`]);
  if (!/Networks are (NOT )?equivalent/i.test(verdict)) throw new Error(verdict);
  return !/NOT EQUIVALENT/.test(verdict);
}

const ROWS = {
  $_BUF_: ['1'],
  $_NOT_: ['0'],
  $_AND_: ['11'],
  $_OR_: ['1-', '-1'],
  $_XOR_: ['10', '01'],
  $_XNOR_: ['11', '00'],
  $_MUX_: ['1-0', '-11'],
};

function cutOpen({ sources, libraries, top }: Netlist, file: Scratch) {
  yosys(
    `${readLibraries(libraries, file)} read_verilog ${sources.join(' ')}; hierarchy -top ${top}; proc -noopt; flatten; techmap; dfflegalize -cell $_DFFSR_PPP_ x -cell $_DLATCH_P_ x; techmap; hierarchy -top ${top}; write_json ${file('flat.json')}`,
  );
  const { ports, cells, netnames } = JSON.parse(readFileSync(file('flat.json'), 'utf8')).modules[top];
  const [inputs, outputs] = [new Map(), new Map()];
  const gates = [];
  const expose = (name, direction, bits) =>
    bits.forEach((bit, index) => (direction === 'input' ? inputs : outputs).set(`${name}[${index}]`, bit));
  for (const [name, { direction, bits }] of Object.entries<{ direction: string; bits: unknown[] }>(ports))
    expose(name, direction, bits);
  // A register is known by the wire that it drives inside its own cell.
  const nameOf = new Map();
  for (const [name, { bits, hide_name: isHidden }] of Object.entries<{ bits: unknown[]; hide_name: number }>(netnames)) {
    const isInternal = /\.(IQN?|P0002|NET0131)$/.test(name);
    if (!isHidden && (isInternal || (name.endsWith('.Q') && !nameOf.has(bits[0]))))
      nameOf.set(bits[0], name.replace(/\.\w+$/, ''));
  }
  for (const [name, { type, connections, port_directions: directions }] of Object.entries<{
    type: string;
    connections: Record<string, unknown[]>;
    port_directions: Record<string, string>;
  }>(cells)) {
    const { A = [], B = [], S = [], Y, Q } = connections;
    if (type in ROWS) gates.push({ rows: ROWS[type], operands: [...A, ...B, ...S], output: Y[0] });
    else
      for (const [pin, bits] of Object.entries(connections))
        expose(
          `${type.startsWith('$') ? nameOf.get(Q[0]) : name}/${pin}`,
          directions[pin] === 'input' ? 'output' : 'input',
          bits,
        );
  }
  if ([...inputs.keys()].some((name) => name.startsWith('undefined/')))
    throw new Error('A register has no name to be matched by');
  return { inputs, outputs, gates };
}
