import { checkVerilog, testbenchShell } from '../../atpg/files/testbench.js';
import { verilogName } from '../../formats/verilog/lexical.js';
import type { Scope } from '../../netlist/design.js';
import { NetlistEditor } from '../../netlist/edit/editor.js';
import { cellName, rowOfCell, scopeName, scopePrefix } from '../../netlist/source-map.js';
import type { TimedCircuit } from '../shared/circuit.js';
import { tapOf } from '../shared/stages.js';
import { bitsOf, restingDrive } from '../shared/static-testbench.js';
import type { PulseTest } from './generate.js';

/** Stands in for the generators and sensors, so it forces and reads the pins of flip-flops. It ends with PASS or FAIL. */
export function* writePulseTestbench(circuit: TimedCircuit, inputs: number[], tests: PulseTest[]): Generator<string> {
  const { design, timing } = circuit;
  checkVerilog(design);
  const editor = new NetlistEditor(design);
  const drivers = inputs.map((node) => circuit.driverOf(node));
  const taps = new Map([...new Set(tests.map(({ path }) => tapOf(circuit, path)))].map((pin, index) => [pin, index]));
  const setting = (pin: number): string => {
    if (pin < design.ports.length) return `drive[${pin}] = level;`;
    const name = referenceTo(editor, pin);
    return `if (level) force ${name} = 1'b1; else force ${name} = 1'b0;`;
  };
  const remarks = [
    `ScanLens pulse test of ${design.scopes[0].template.name}, version 1`,
    'Run it with +timed if the netlist is simulated with inertial delays. Without that, widths are not compared, and it only',
    'checks that each pulse arrives.',
  ];
  const longest = tests.reduce((most, { path }) => Math.max(most, path.length), Math.max(circuit.period, timing.leastPeriod));
  yield `${testbenchShell(design, design.ports, remarks, 'test')}
  parameter SETTLE = ${Math.ceil(2 * longest) + 100};
  localparam INPUTS = ${Math.max(1, inputs.length)};
  reg [0:INPUTS-1] levels;
  wire [0:${Math.max(0, taps.size - 1)}] taps;
  integer tap = 0, edges, index;
  realtime began, seen;

${Array.from(taps, ([pin, index]) => `  assign taps[${index}] = ${pin < design.ports.length ? `pins[${pin}]` : referenceTo(editor, pin)};\n`).join('')}  wire sensed = taps[tap];
  always @(sensed) begin
    seen = $realtime - began;
    began = $realtime;
    edges = edges + 1;
  end

  task set(input integer which, input level);
    begin
      levels[which] = level;
      case (which)
${drivers.map((pin, index) => `        ${index}: ${setting(pin)}\n`).join('')}        default: ;
      endcase
    end
  endtask

  task send(input [0:INPUTS-1] vector, input integer from, to, input real width, threshold);
    begin
      test = test + 1;
      tap = to;
      for (index = 0; index < INPUTS; index = index + 1) if (levels[index] !== vector[index]) set(index, vector[index]);
      #SETTLE edges = 0;
      set(from, !vector[from]);
      #width set(from, vector[from]);
      #SETTLE;
      if (edges != 2 || ($test$plusargs("timed") && seen < threshold - 0.0005)) begin
        mismatches = mismatches + 1;
        if (mismatches <= 20)
          $display("MISMATCH in test %0d: expected a pulse of at least %0.3f ns, got %0d edges and %0.3f", test, threshold, edges, edges == 2 ? seen : 0.0);
        if ($test$plusargs("stop_at_mismatch")) finish;
      end
    end
  endtask

  initial begin
    test = -1;
    drive = ${restingDrive(timing.scan)};
`;
  for (const { vector = '', path, direction, width, threshold } of tests) {
    const operands = [vector.indexOf('-'), taps.get(tapOf(circuit, path)), width.toFixed(6), threshold.toFixed(6)];
    yield `    send(${bitsOf(vector.replace('-', String(direction)))}, ${operands.join(', ')});\n`;
  }
  yield '    finish;\n  end\nendmodule\n';
}

/** The pin itself where its instance has a name, since simulators differ in whether they can force one bit of a vector. */
function referenceTo(editor: NetlistEditor, pin: number): string {
  const { design } = editor;
  const spelled = (name: string, { template }: Scope, row: number): string => {
    const index = template.unit.instanceDetails.get(row)?.range ? name.lastIndexOf('[') : name.length;
    return verilogName(name.slice(0, index)) + name.slice(index);
  };
  const [cell, own] = [design.pinCell[pin], editor.scopeOfPin(pin)];
  const [row, { name }] = [rowOfCell(design, cell), design.definitionOf(pin)];
  const isNamed = row >= 0 && own.template.unit.instances.name.get(row) >= 0 && design.typeOf(cell).origin === 'liberty';
  const parts = isNamed
    ? [spelled(cellName(design, cell).slice(scopePrefix(own).length), own, row), name]
    : [editor.wireOf(pin).text];
  for (let scope = own; scope.parent; scope = scope.parent)
    parts.unshift(spelled(scopeName(scope), scope.parent, scope.instance?.row ?? -1));
  return ['dut', ...parts].join('.');
}
