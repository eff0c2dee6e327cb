import type { MonitoredElement } from './ageing-hardware.js';
import { benchHead, probeSources, STEP, type Bench } from './testbench.js';

/** Moves each sensor's data around its clock edge, and checks what the controller makes of it. `guard` is in steps. */
export function* ageingTestbench(
  bench: Bench,
  elements: readonly MonitoredElement[],
  { guard, isOnLine }: { guard: number; isOnLine: boolean },
): Generator<string> {
  const { bits, lines } = bench;
  const stride = bits + Number(!isOnLine);
  const taps = elements.flatMap(({ setupTaps, holdTaps }) => [...setupTaps, ...holdTaps]);
  const numberOf = new Map(taps.map((tap, index) => [tap, index]));
  const longest = lines.reduce((most, { steps }) => Math.max(most, steps), 2 ** bits);
  yield benchHead(bench, 'test of the ageing monitors', elements.length * stride);
  yield probeSources(elements);
  yield `\n  localparam COUNT = ${elements.length}, STRIDE = ${stride}, MOST = ${2 ** bits - 1}, NONE = -1;
  localparam real GUARD = ${guard * STEP}, REST = ${Math.ceil(4 * longest * STEP)};
  reg [0:${taps.length - 1}] data = 0;\n`;
  for (const [index, tap] of taps.entries())
    yield `  wire tap${index} = data[${index}]; initial force dut.${tap} = tap${index};\n`;
  yield `
  // Gives one element a code, and changes a setup tap \`lead\` before its clock edge and a hold tap half a step after it.
  // Then the controller acts, and must leave \`result\` in the element's part of the register, and 0 in all others.
  task trial(input integer element, code, late, input real lead, input integer fast, result, input request);
    reg [0:LENGTH-1] codes;
    begin
      codes = 0;
      codes[(COUNT - 1 - element) * STRIDE +: STRIDE] = code;
      drive[SHIFT] = 1; exchange(codes); drive[SHIFT] = 0;
      #REST tick;
      fork
        begin #REST probe = 1; #REST probe = 0; #REST probe = 1; #REST probe = 0; #REST; end
        if (late != NONE) #(REST + code * STEP - lead) data[late] = !data[late];
        if (fast != NONE) #(REST + (code + 0.5) * STEP) data[fast] = !data[fast];
      join
      tick;
      require(pins[${isOnLine ? 'SLOWER' : 'ALARM'}] === request, "the request output is wrong");
      codes[(COUNT - 1 - element) * STRIDE +: STRIDE] = result;
      drive[SHIFT] = 1; exchange(0); drive[SHIFT] = 0;
      require(shifted_out === codes, "the controller left the wrong codes");
      stage = stage + 1;
    end
  endtask

  initial begin
    stage = 0;
    restart;
`;
  for (const [element, { setupTaps, holdTaps }] of elements.entries()) {
    const [lates, fasts] = [setupTaps, holdTaps].map((names) => names.map((name) => numberOf.get(name)));
    const trial = (...fields: (string | number | undefined)[]): string => `    trial(${[element, ...fields].join(', ')});\n`;
    for (const [index, late] of lates.entries()) {
      const code = index % (2 ** bits - 1);
      yield trial(code, late, 'GUARD / 2', 'NONE', isOnLine ? code + 1 : code + 2 ** bits, Number(!isOnLine));
    }
    yield trial(0, lates[0], 'GUARD * 1.5', 'NONE', 0, 0);
    if (!isOnLine) continue;
    yield trial('MOST', lates[0], 'GUARD / 2', 'NONE', 'MOST', 1);
    for (const fast of fasts) yield trial(0, lates[0], 'GUARD / 2', fast, 0, 1);
    if (!fasts.length) continue;
    yield trial(1, 'NONE', 0, fasts[0], 1, 0);
    yield `    drive[WATCH] = 1;\n${trial(1, 'NONE', 0, fasts[0], 0, 1)}    drive[WATCH] = 0;\n`;
  }
  yield '    finish;\n  end\nendmodule\n';
}
