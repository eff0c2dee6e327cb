import { testbenchShell } from '../../atpg/files/testbench.js';
import type { PortProgram } from './port-program.js';
import { powerUpTask } from './power-up.js';

const PER_LINE = 16;

/** A Verilog-2001 testbench that carries out a program, and ends with a line that starts with PASS or FAIL. */
export function* writePortTestbench({ design, operations, poweredUp }: PortProgram, remarks: string[]): Generator<string> {
  const released = design.ports.map(({ direction }) => (direction === 'input' ? 'x' : 'z')).join('');
  yield `${testbenchShell(design, design.ports, remarks, 'cycle')}
  // The time that the design gets after each change of its inputs.
  parameter SETTLE = 1000;
  reg [0:PINS-1] next = {${(released.match(/.{1,1000}/g) ?? []).map((piece) => `${piece.length}'b${piece}`).join(', ')}};
  reg sampled;
${poweredUp.length ? powerUpTask(design, poweredUp) : ''}
  // Each operation is a pin, two bits of value and two of kind: 0 applies and waits, 1 drives, 2 compares and 3 ends a cycle.
  // Kind 0 with value 1 samples a pin instead, and kind 1 with value 3 drives the opposite of that sample.
  // They are packed because a simulator takes far longer to compile a statement for each.
  task run(input integer count, input [${PER_LINE * 24 - 1}:0] operations);
    reg [23:0] operation;
    while (count > 0) begin
      count = count - 1;
      operation = operations >> (24 * count);
      case (operation[1:0])
        0: if (operation[2]) sampled = pins[operation[23:4]];${poweredUp.length ? ' else if (operation[3]) power_up;' : ''} else begin drive = next; #SETTLE; end
        1: next[operation[23:4]] = !operation[3] ? operation[2] : operation[2] ? !sampled : 1'bz;
        2: compare(operation[23:4], operation[2]);
        3: cycle = cycle + 1;
      endcase
    end
  endtask

  initial begin
    cycle = 0;
`;
  for (let first = 0; first < operations.length; first += PER_LINE) {
    const line = Array.from(operations.view().subarray(first, first + PER_LINE), (operation) =>
      operation.toString(16).padStart(6, '0'),
    );
    yield `    run(${line.length}, ${PER_LINE * 24}'h${line.join('_')});\n`;
  }
  yield '    finish;\n  end\nendmodule\n';
}
