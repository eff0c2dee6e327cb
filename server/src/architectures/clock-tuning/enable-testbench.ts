import { indices } from '../../base/groups.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { OPERATIONS, type EnableNets } from './enable-hardware.js';
import type { Calibration } from './enable-patterns.js';
import type { EnablePlan, Margins } from './enable-plan.js';
import { serialLoad } from './hardware.js';
import { benchHead, bitString, STEP, type Bench } from './testbench.js';

export interface BenchDie {
  /** In steps, for each cell in the order of the chains. */
  margins: Margins[];
  /** What the loop must end with, by cluster. Undefined if it must end in failure. */
  codes: number[] | undefined;
}

interface CalibrationBench extends Bench {
  /** The design before the edit. Its ports keep their names. */
  before: ScanModel;
  plan: EnablePlan;
  calibration: Calibration;
  nets: EnableNets;
  width: number;
  /** In steps. */
  period: number;
}

/** In steps. It puts a scan enable that is just on time on the right side of a clock edge. */
const NUDGE = 2e-4;

/** Runs the calibration loop on each die, with the scan enable delayed cell by cell. */
export function* calibrationTestbench(bench: CalibrationBench, dies: readonly BenchDie[]): Generator<string> {
  const { design, before, plan, calibration, nets, bits, width, period } = bench;
  const { patterns, shifts, unload } = calibration;
  const cells = plan.chains.flat();
  const places = new Map(design.ports.map(({ name }, port) => [name, port]));
  const pinOf = (port: number): number => places.get(before.design.ports[port].name)!;
  const [enable] = before.setup.scanEnables.map(({ net, value }) => ({ pin: pinOf(before.design.portOf(net)), value }));
  const clocks = (isOn: number): string =>
    before.setup.clocks.map(({ net, value }) => `drive[${pinOf(before.design.portOf(net))}] = ${value ^ isOn};`).join(' ');
  const scanIns = before.scan.chains.map(({ scanIn }) => pinOf(scanIn));
  const seedLength = plan.registers * width;
  const last = Math.max(0, patterns.length - 1);
  yield benchHead(bench, 'scan-enable calibration', plan.clusters.length * bits);
  yield `
  localparam CELLS = ${cells.length}, SHIFTS = ${shifts}, UNLOAD = ${unload}, SEEDS = ${seedLength}, MOST = ${2 ** bits - 1};
  localparam ${Object.entries(OPERATIONS)
    .map(([name, value]) => `DO_${name.toUpperCase()} = ${value}`)
    .join(', ')};
  // The at-speed period, and a third of the shift period.
  parameter real PERIOD = ${(period * STEP).toFixed(3)}, PHASE = PERIOD;
  // The elements get the scan enable a period before the launch edge, so each cell's delay is a period more than its arrival.
  reg early_enable;
  initial force dut.${nets.source} = early_enable;
  // In thousandths, since Icarus 11 can drop a store into an array of reals.
  integer arrival [0:CELLS-1];
  reg [0:PINS-1] inputs [0:${last}];
  reg [0:${scanIns.length}*SHIFTS-1] loads [0:${last}];
  reg [0:SEEDS-1] seeds [0:${last}];
  reg is_wrong;

`;
  for (const [index, cell] of cells.entries()) {
    const { trunk, branch } = nets.cells.get(cell)!;
    yield `  reg branch${index}; always @(dut.${trunk}) branch${index} <= #(PERIOD + arrival[${index}] / 1000.0) dut.${trunk}; initial force dut.${branch} = branch${index};\n`;
  }
  yield `
  task enable_shift;
    begin drive[${enable.pin}] = ${enable.value}; early_enable = ${enable.value}; #(4 * PERIOD + MOST * STEP); end
  endtask

  task operate(input [1:0] operation, input value);
    begin drive[OP1] = operation[1]; drive[OP0] = operation[0]; drive[IN] = value; #PHASE drive[CLK] = 1; #PHASE drive[CLK] = 0; end
  endtask

  task shift_once;
    begin #PHASE ${clocks(1)} #PHASE ${clocks(0)} end
  endtask

  // The last shift and the capture, one period apart. The scan inputs take \`after\` between the two.
  task launch_and_capture(input is_calibrating, input [0:PINS-1] after);
    begin
      drive[LAUNCH] = is_calibrating;
      #PERIOD early_enable = ${1 - enable.value};
      #PERIOD ${clocks(1)}
      #(PERIOD / 2) ${clocks(0)} drive[LAUNCH] = 0; drive[${enable.pin}] = ${1 - enable.value};
      ${scanIns.map((pin) => `drive[${pin}] = after[${pin}];`).join(' ')}
      #(PERIOD / 2) ${clocks(1)}
      #(PERIOD / 2) ${clocks(0)}
      enable_shift;
    end
  endtask

  // Loads a pattern and its seeds, up to the launch. Meanwhile the last response is compacted and checked.
  task load(input integer pattern, input checks);
    integer step;
    reg [0:PINS-1] next;
    begin
      next = inputs[pattern];
      next[${enable.pin}] = ${enable.value};
      next[ENABLE] = 1;
      drive = next;
      for (step = 0; step < SHIFTS; step = step + 1) begin
${scanIns.map((pin, chain) => `        drive[${pin}] = loads[pattern][${chain} * SHIFTS + step];\n`).join('')}        if (step < UNLOAD) operate(DO_COMPACT, 0);
        else if (step == UNLOAD && checks) begin operate(DO_CHECK, 0); is_wrong = pins[RETRY] !== 1'b0; end
        else if (step > UNLOAD && step <= UNLOAD + SEEDS) operate(DO_SEED, seeds[pattern][step - UNLOAD - 1]);
        if (step < SHIFTS - 1) shift_once;
      end
    end
  endtask

  // Goes round the patterns until all have passed in a row. Each mismatch takes a step off a code, so there can only be so many.
  task run_round(input integer first, count);
    integer pattern, passed, retries;
    begin
      pattern = 0; passed = 0; retries = 0;
      if (count > 0 && pins[FAILED] === 1'b0) load(first, 0);
      while (passed < count && pins[FAILED] === 1'b0 && retries <= LENGTH * MOST) begin
        launch_and_capture(1, inputs[first + pattern]);
        pattern = (pattern + 1) % count;
        load(first + pattern, 1);
        passed = is_wrong ? 0 : passed + 1;
        retries = retries + is_wrong;
      end
      operate(DO_CHECK, 1);
    end
  endtask

  task write_codes(input [0:LENGTH-1] codes);
    begin drive[OP1] = 0; drive[OP0] = 0; exchange(codes); end
  endtask

  // Ends by shifting the codes out.
  task calibrate;
    begin
      restart;
      ${clocks(0)}
      enable_shift;
      write_codes({LENGTH{1'b1}});
${indices(plan.rounds)
  .map((round) => {
    const count = (keeps: (other: number) => boolean): number => patterns.filter((pattern) => keeps(pattern.round)).length;
    return `      run_round(${count((other) => other < round)}, ${count((other) => other === round)});\n`;
  })
  .join('')}      write_codes(0);
    end
  endtask

  initial begin
`;
  for (const [index, pattern] of patterns.entries()) {
    const levels = design.ports.map(({ direction }): string => (direction === 'input' ? '0' : 'z'));
    pattern.ports.forEach((value, port) => (levels[pinOf(port)] = '01z'[value]));
    yield `    inputs[${index}] = ${bitString(levels.join(''))};
    loads[${index}] = ${bitString(pattern.loads.flat().join(''))};
    seeds[${index}] = ${bitString(serialLoad(pattern.seeds, width))};\n`;
  }
  for (const [index, { margins, codes }] of dies.entries()) {
    yield `\n    stage = ${index};\n`;
    for (const [cell, { early, late }] of margins.entries()) {
      // These flip-flops have no setup or hold time, so the arrival keeps its distance from the nearer end of its window.
      const time = Math.min(2 * period, Math.max(-period, early < late ? early + NUDGE : period - late - NUDGE));
      yield `    arrival[${cell}] = ${Math.round(1000 * time * STEP)};\n`;
    }
    yield `    calibrate;\n    require(pins[FAILED] === 1'b${Number(!codes)}, "the loop came to the wrong end");\n`;
    if (codes) yield `    require(shifted_out === ${bitString(serialLoad(codes, bits))}, "the codes are wrong");\n`;
  }
  yield '    finish;\n  end\nendmodule\n';
}
