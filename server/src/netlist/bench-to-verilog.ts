import { verilogName } from '../formats/verilog/lexical.js';
import type { Design } from './design.js';
import { netName } from './source-map.js';

/**
 * A `.bench` design as Verilog, which can hold a clock and test logic. A flip-flop is an instance of a small module, named
 * after its net with `_reg` added. An output that is also an input, or is listed twice, gets a port of its own.
 */
export function benchToVerilog(design: Design): { text: string; instanceNames: string[] } {
  const nets = Array.from({ length: design.netCount }, (_, net) => netName(design, net));
  const taken = new Set(nets);
  const fresh = (stem: string): string => {
    let name = stem;
    while (taken.has(name)) name += '_';
    taken.add(name);
    return name;
  };
  const clock = fresh('CK');
  const isPort = new Set<number>();
  const ports = design.stateCount ? [['input', clock]] : [];
  const body: string[] = [];
  for (const { direction, net } of design.ports.toSorted((a, b) => a.direction.localeCompare(b.direction))) {
    const name = verilogName(isPort.has(net) ? fresh(`${nets[net]}_out`) : nets[net]);
    if (isPort.has(net)) body.push(`assign ${name} = ${verilogName(nets[net])};`);
    ports.push([direction, name]);
    isPort.add(net);
  }
  const instanceNames: string[] = [];
  for (let cell = design.ports.length; cell < design.cellCount; cell++) {
    const pins = Array.from(design.pinNet.subarray(design.firstPin[cell], design.firstPin[cell + 1]));
    const [output, ...inputs] = pins.map((net) => verilogName(nets[net]));
    const { name, states } = design.typeOf(cell);
    const instance = fresh(`${nets[pins[0]]}_${states.length ? 'reg' : 'gate'}`);
    if (states.length) instanceNames.push(instance);
    const connections = states.length ? `.CK(${clock}), .Q(${output}), .D(${inputs[0]})` : [output, ...inputs].join(', ');
    body.push(`${states.length ? 'dff' : name} ${verilogName(instance)} (${connections});`);
  }
  const lines = [
    ...ports.map(([direction, name]) => `${direction} ${name};`),
    ...nets.flatMap((name, net) => (isPort.has(net) ? [] : `wire ${verilogName(name)};`)),
    ...body,
  ];
  const flipFlop = 'module dff (CK, Q, D);\n  input CK, D;\n  output Q;\n  reg Q;\n  always @(posedge CK) Q <= D;\nendmodule\n\n';
  const header = `module ${verilogName(design.scopes[0].template.name.replace(/\s/g, '_'))} (${ports.map(([, name]) => name).join(', ')});\n`;
  return {
    text: `${design.stateCount ? flipFlop : ''}${header}${lines.map((line) => `  ${line}\n`).join('')}endmodule\n`,
    instanceNames,
  };
}
