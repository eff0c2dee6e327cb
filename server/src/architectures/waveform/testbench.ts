import { testbenchShell } from '../../atpg/files/testbench.js';
import { supplyLevelOf } from '../../scan/capture/supplies.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { Checkers } from './checker.js';

/** A Verilog-2001 testbench that runs random inputs with the checkers on, and ends with a line that starts with PASS or FAIL. */
export function writeCheckerTestbench({ design, setup }: ScanModel, checkers: Checkers, period: number, seed: number): string {
  const { mode, length } = checkers;
  const [high, low] = mode === 'on-line' ? [length, period - length] : [period, length];
  const [enable, alarm] = [checkers.enable, checkers.alarm].map((port) => design.ports.findIndex(({ name }) => name === port));
  const clocks = design.ports.flatMap(({ name, net, direction }, port) => {
    const off = setup.clocks.find((clock) => clock.net === net)?.value ?? (name === checkers.clock ? 0 : undefined);
    return off === undefined || direction === 'output' ? [] : { port, off };
  });
  const edge = (level: number): string => clocks.map(({ port, off }) => `drive[${port}] = 1'b${level ^ off};`).join(' ');
  const inputs = design.ports.flatMap(({ net, direction }, port) => {
    if (direction !== 'input' || clocks.some((clock) => clock.port === port)) return [];
    const off = setup.resets.find((reset) => reset.net === net)?.value;
    const held = setup.capture.held.get(net) ?? supplyLevelOf(design, port);
    const reset = off === undefined ? undefined : `cycle ${off ? '>=' : '<'} 2 - WARM_UP`;
    return `      next[${port}] = ${port === enable ? 'cycle >= 0' : (reset ?? (held === undefined ? '$random(seed) >>> 8' : `1'b${held}`))};\n`;
  });
  const remarks = [
    `ScanLens test of the ${mode} stability checkers of ${design.scopes[0].template.name}`,
    'It needs a netlist with delays.',
  ];
  return `${testbenchShell(design, design.ports, remarks, 'cycle')}
  // The phases of the clock, and the time from its active edge to the next inputs.
  parameter HIGH = ${Math.ceil(high * 1000 - 1e-6) / 1000}, LOW = ${Math.ceil(low * 1000 - 1e-6) / 1000}, HOLD = 0.001;
  // The checkers are off at first, while resets and random inputs clear unknown states.
  parameter WARM_UP = 100, CYCLES = 1000;
  reg [0:PINS-1] next;
  integer seed = ${seed};

  initial begin
    drive = {PINS{1'bz}};
    ${edge(0)}
    for (cycle = -WARM_UP; cycle < CYCLES && mismatches == 0; cycle = cycle + 1) begin
      #LOW ${edge(1)}
      #HOLD next = drive;
${inputs.join('')}      drive = next;
      #(HIGH - HOLD) ${edge(0)}
      // A state that is still unknown makes the alarm unknown, which does not hide a real one.
      if (pins[${alarm}] === 1'b1) compare(${alarm}, 1'b0);
    end
    if (pins[${alarm}] === 1'bx) $display("Some checkers watch unknown values, and say nothing.");
    finish;
  end
endmodule
`;
}
