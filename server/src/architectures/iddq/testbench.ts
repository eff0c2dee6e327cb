import { testbenchShell } from '../../atpg/files/testbench.js';
import { X } from '../../base/logic.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { IddqPattern } from './generate.js';

/** A Verilog-2001 testbench that checks the outputs and the scan-out, and raises the event `strobe` where the current is to be measured. */
export function* writeIddqTestbench(
  { design, scan, setup }: ScanModel,
  patterns: IddqPattern[],
  remarks: string[],
): Generator<string> {
  const { chains } = scan;
  const longest = chains.reduce((most, { length }) => Math.max(most, length), 1);
  const vector = (values: Iterable<number>, unknown: string): string => {
    const digits = Array.from(values, (value) => `01${unknown}`[value]).join('');
    // Simulators limit the length of one token.
    return `{${(digits.match(/.{1,1000}/g) ?? []).map((piece) => `${piece.length}'b${piece}`).join(', ')}}`;
  };
  const each = (line: (chain: (typeof chains)[number], at: string) => string): string =>
    chains.map((chain, index) => `        ${line(chain, `${index} * LENGTH + step`)}\n`).join('');
  const clocksAt = (on: number): string =>
    setup.clocks.map(({ net, value }) => `drive[${design.portOf(net)}] = ${value ^ on};`).join(' ');
  yield `${testbenchShell(design, design.ports, remarks, 'pattern')}
  // The time that the design gets after each change of its inputs.
  parameter SETTLE = 1000;
  localparam LENGTH = ${longest}, BITS = ${longest * chains.length};
  event strobe;

  task apply(input [0:PINS-1] inputs);
    begin
      drive = inputs;
      #SETTLE;
    end
  endtask

  task check(input [0:PINS-1] expected);
    integer pin;
    for (pin = 0; pin < PINS; pin = pin + 1) compare(pin, expected[pin]);
  endtask

  // Unloads the last response while it loads the next pattern.
  task shift(input [0:BITS-1] load, input [0:BITS-1] unload);
    integer step;
    begin
      for (step = 0; step < LENGTH; step = step + 1) begin
${each(({ scanIn }, at) => `drive[${scanIn}] = load[${at}];`)}        #SETTLE;
${each(({ scanOut }, at) => `compare(${scanOut}, unload[${at}]);`)}        ${clocksAt(1)}
        #SETTLE ${clocksAt(0)}
        #SETTLE;
      end
      pattern = pattern + 1;
    end
  endtask

  initial begin
    pattern = -1;
`;
  const shift = (load: Uint8Array[], unload: Uint8Array[]): string => {
    const serial = (bits: Uint8Array[], fill: number, lead: (length: number) => number): number[] =>
      chains.flatMap(({ length }, chain) =>
        Array.from({ length: longest }, (_, step) => bits.at(chain)?.[length - 1 - step + lead(length)] ?? fill),
      );
    const [incoming, outgoing] = [serial(load, 0, (length) => longest - length), serial(unload, X, () => 0)];
    return `    shift(${vector(incoming, '0')}, ${vector(outgoing, 'x')});\n`;
  };
  let previous: Uint8Array[] = [];
  for (const { load, steps, strobe, unload } of patterns) {
    if (!previous.length) yield `    apply(${vector(steps[0].driven, 'z')});\n`;
    yield shift(load, previous);
    for (const [index, { driven, outputs }] of steps.entries()) {
      const check = outputs.some((value) => value !== X) ? ` check(${vector(outputs, 'x')});` : '';
      yield `    apply(${vector(driven, 'z')});${check}${index === strobe ? ' -> strobe; #SETTLE;' : ''}\n`;
    }
    previous = unload;
  }
  yield `${patterns.length ? shift([], previous) : ''}    finish;\n  end\nendmodule\n`;
}
