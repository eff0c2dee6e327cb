import { testbenchShell } from '../../atpg/files/testbench.js';
import type { Design } from '../../netlist/design.js';
import { supplyLevelOf } from '../../scan/capture/supplies.js';
import { PortProgram } from '../shared/port-program.js';
import type { SelfTestPorts } from './insert.js';

/** Toggles are counted on the first cycles only, so no more are spelled out. */
const MOST_SPELLED = 20_000;

/** What the tester does. A long test is cut short, and keeps its true count of cycles. */
export function selfTestProgram(design: Design, { test, ok, clock }: SelfTestPorts, patterns: number): PortProgram {
  const program = new PortProgram(design);
  design.ports.forEach(({ direction }, port) => direction === 'input' && program.drive(port, supplyLevelOf(design, port) ?? 0));
  program.settle().pulse(clock).endCycle().drive(test, 1).settle();
  for (let cycle = 0; cycle <= Math.min(patterns, MOST_SPELLED); cycle++) program.expect(ok, 0).pulse(clock).endCycle();
  if (patterns <= MOST_SPELLED) program.expect(ok, 1);
  program.cycles = patterns + 2;
  return program;
}

/** The same as a loop, since every cycle is alike. */
export function selfTestBench(design: Design, ports: SelfTestPorts, patterns: number, remarks: string[]): string {
  const [test, ok, clock] = [ports.test, ports.ok, ports.clock].map((wanted) =>
    design.ports.findIndex(({ name }) => name === wanted),
  );
  const levels = design.ports.flatMap(({ direction }, port) =>
    direction === 'input' ? `    drive[${port}] = 1'b${supplyLevelOf(design, port) ?? 0};\n` : [],
  );
  return `${testbenchShell(design, design.ports, remarks, 'cycle')}
  // The time that the design gets after each change of its inputs.
  parameter SETTLE = 1000;
  localparam TEST = ${test}, OK = ${ok}, CLOCK = ${clock}, PATTERNS = ${patterns};

  task pulse;
    begin
      #SETTLE drive[CLOCK] = 1'b1;
      #SETTLE drive[CLOCK] = 1'b0;
      #SETTLE cycle = cycle + 1;
    end
  endtask

  initial begin
    cycle = 0;
    drive = {PINS{1'bz}};
${levels.join('')}    pulse;
    drive[TEST] = 1'b1;
    repeat (PATTERNS + 1) begin
      compare(OK, 1'b0);
      pulse;
    end
    compare(OK, 1'b1);
    finish;
  end
endmodule
`;
}
