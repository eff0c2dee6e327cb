import { InputError } from '../../formats/source.js';
import { chainTestCount, type Signal, type TestProgram } from '../../formats/stil/program.js';
import { verilogName } from '../../formats/verilog/lexical.js';
import type { Design } from '../../netlist/design.js';
import type { ScanModel } from '../../scan/scan-model.js';

export function checkVerilog({ scopes }: Design): void {
  if (scopes[0].template.unit.format === 'bench')
    throw new InputError("A testbench needs a Verilog netlist; 'scanlens insert' writes one");
}

/** Throws unless there is a Verilog netlist with real chains to run a testbench on. */
export function checkSimulable({ design, scan, scanFlipFlops }: ScanModel): void {
  checkVerilog(design);
  if (!scan.hasScan && scanFlipFlops.length)
    throw new InputError("A testbench needs real scan chains; 'scanlens insert' adds them");
}

/** A Verilog-2001 testbench that shifts every pattern through the chains, and ends with a line that starts with PASS or FAIL. */
export function* writeTestbench(
  design: Design,
  { signals, chains, patterns, remarks, isAtSpeed, hasPeriods }: TestProgram,
): Generator<string> {
  const longest = chains.reduce((most, { cells }) => Math.max(most, cells.length), 0);
  const vector = (characters: string): string => {
    const digits = characters.replace(/[LHXNZP]/g, (character) => ({ L: '0', H: '1', Z: 'z', P: '1' })[character] ?? 'x');
    // Simulators limit the length of one token.
    const pieces = (digits.match(/.{1,1000}/g) ?? ['0']).map((piece) => `${piece.length}'b${piece}`);
    return pieces.length > 1 ? `{${pieces.join(',\n      ')}}` : pieces[0];
  };
  const each = (character: (index: number) => string): string => vector(signals.map((_, index) => character(index)).join(''));

  yield `${testbenchShell(design, signals, remarks, 'pattern')}
  // The time from forcing inputs to measuring outputs${isAtSpeed && !hasPeriods ? ', and the same in the at-speed capture cycle' : ''}.
  parameter SETTLE = 1000;${isAtSpeed && !hasPeriods ? '\n  parameter AT_SPEED = 40;' : ''}
  parameter PULSE = 10;
  localparam LENGTH = ${longest}, BITS = ${Math.max(1, longest * chains.length)};

  // Only the clocks change, since a write to any other pin could wake the design.
  task pulse(input [0:PINS-1] clocks);
    begin
      #PULSE;
${signals.map(({ off }, index) => (off === undefined ? '' : `      if (clocks[${index}]) drive[${index}] = 1'b${1 - off};\n`)).join('')}      #PULSE;
${signals.map(({ off }, index) => (off === undefined ? '' : `      drive[${index}] = 1'b${off};\n`)).join('')}      #PULSE;
    end
  endtask

  task cycle(input [0:PINS-1] inputs, input [0:PINS-1] expected, input [0:PINS-1] clocks, input integer settle);
    integer pin;
    begin
      drive = inputs;
      #settle;
      for (pin = 0; pin < PINS; pin = pin + 1) compare(pin, expected[pin]);
      pulse(clocks);
    end
  endtask
${hasPeriods ? TIMED_TASK : ''}
  // Unloads the last response while it loads the next pattern.
  task shift(input [0:BITS-1] load, input [0:BITS-1] unload);
    integer step;
    begin
      drive = ${each((index) => signals[index].inShift)};
      for (step = 0; step < LENGTH; step = step + 1) begin
${chains.map(({ scanIn }, chain) => `        drive[${scanIn}] = load[${chain * longest} + step];\n`).join('')}        #SETTLE;
${chains.map(({ scanOut }, chain) => `        compare(${scanOut}, unload[${chain * longest} + step]);\n`).join('')}        pulse({PINS{1'b1}});
      end
      pattern = pattern + 1;
    end
  endtask

  initial begin
    pattern = ${-1 - chainTestCount(chains.map(({ cells }) => cells.length))};  // A chain test has a negative number.
`;
  const shift = (load: string[], unload: string[]): string => {
    const [incoming, outgoing] = [
      chains.map((_, chain) => (load[chain] ?? '').padStart(longest, '0')),
      chains.map((_, chain) => (unload[chain] ?? '').padEnd(longest, 'X')),
    ];
    return chains.length
      ? `    shift(${vector(incoming.join(''))},\n      ${vector(outgoing.join(''))});\n`
      : '    pattern = pattern + 1;\n';
  };
  let previous: string[] = [];
  const levels = (drive: string, pulsing = ''): string =>
    each((signal) => {
      const { off } = signals[signal];
      return pulsing[signal] === 'P' ? String(1 - (off ?? 0)) : drive[signal] === 'P' ? String(off) : drive[signal];
    });
  for (const { load, unload, cycles, period } of patterns) {
    yield shift(load, previous);
    for (const [index, { drive, expect }] of cycles.slice(0, period === undefined ? undefined : -2).entries()) {
      const settle = isAtSpeed && index === cycles.length - 1 ? 'AT_SPEED' : 'SETTLE';
      yield `    cycle(${levels(drive)},\n      ${vector(expect)},\n      ${vector(drive.replace(/[^P]/g, '0'))}, ${settle});\n`;
    }
    if (period !== undefined) {
      const [{ drive: first }, { drive: second, expect }] = cycles.slice(-2);
      const steps = [levels(first), levels(first, first), levels(second, first), levels(second), levels(second, second)];
      // Rounded up, with the picosecond by which the inputs follow the launch, so that the clock is never too fast.
      yield `    timed(${[...steps, vector(expect)].join(',\n      ')}, ${Math.ceil(period * 1000 - 1e-6) + 1});\n`;
    }
    previous = unload;
  }
  yield `${shift([], previous)}    finish;\n  end\nendmodule\n`;
}

const TIMED_TASK = `
  // Launches, and captures a period later. The inputs change HOLD after the launching edge.
  parameter HOLD = 0.001;
  task timed(input [0:PINS-1] first, launching, launched, second, capturing, expected, input [63:0] picoseconds);
    integer pin;
    begin
      drive = first;
      #SETTLE drive = launching;
      #HOLD drive = launched;
      #(picoseconds / 2 * 0.001 - HOLD) drive = second;
      #((picoseconds - picoseconds / 2) * 0.001);
      for (pin = 0; pin < PINS; pin = pin + 1) compare(pin, expected[pin]);
      drive = capturing;
      #PULSE drive = second;
      #SETTLE;
    end
  endtask
`;

/** The start of a testbench: the design on `pins`, the register `drive`, and the tasks `compare` and `finish`. `counter` names the step that a mismatch is reported in. */
export function testbenchShell(
  design: Design,
  signals: readonly Pick<Signal, 'name' | 'direction'>[],
  remarks: string[],
  counter: string,
): string {
  const { template } = design.scopes[0];
  const asString = (text: string): string => `"${text.replace(/[\\"]/g, '\\$&').replace(/[^ -~]/g, '?')}"`;
  let port = 0;
  const connections = template.ports.map(({ name, bits }) => {
    const pins = bits.length ? `pins[${port}:${(port += bits.length) - 1}]` : '';
    return template.ports.every((other) => other.name) ? `.${verilogName(name)}(${pins})` : pins;
  });
  const nameWidth = 8 * signals.reduce((most, { name }) => Math.max(most, name.length), 1);
  return `${remarks.map((remark) => `// ${remark.replace(/[\r\n]/g, ' ')}\n`).join('')}\`timescale 1ns / 1ps

module scanlens_testbench;
  localparam PINS = ${signals.length};
  reg [0:PINS-1] drive;
  wire [0:PINS-1] pins = drive;
  integer ${counter}, mismatches = 0;

  ${verilogName(template.name)} dut (
    ${connections.join(',\n    ')}
  );

  function [${nameWidth - 1}:0] name_of(input integer pin);
    case (pin)
${signals.map(({ name, direction }, index) => (direction === 'input' ? '' : `      ${index}: name_of = ${asString(name)};\n`)).join('')}      default: name_of = "?";
    endcase
  endfunction

  task compare(input integer pin, input expected);
    if (expected !== 1'bx && pins[pin] !== expected) begin
      mismatches = mismatches + 1;
      if (mismatches <= 20) $display("MISMATCH in ${counter} %0d on %0s: expected %b, got %b", ${counter}, name_of(pin), expected, pins[pin]);
      if ($test$plusargs("stop_at_mismatch")) finish;
    end
  endtask

  task finish;
    begin
      if (mismatches == 0) $display("PASS: no mismatch");
      else $display("FAIL: %0d mismatches", mismatches);
      $finish;
    end
  endtask
`;
}
