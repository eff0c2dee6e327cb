import { testbenchShell } from '../../atpg/files/testbench.js';
import { bitsOf, restingDrive } from '../../delay/shared/static-testbench.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { Wrapper } from './wrap.js';

export interface TimedRing {
  /** The input node, and the observed pins. */
  input: number;
  taps: number[];
  period: number;
}

/** Loads each test, and measures the period at each observed output. It ends with a line that starts with PASS or FAIL. */
export function* writeRingTestbench(
  wrapped: ScanModel,
  wrapper: Wrapper,
  tests: TimedRing[][],
  tolerance: number,
): Generator<string> {
  const { design } = wrapped;
  const indexOf = (name: string): number => design.ports.findIndex((port) => port.name === name);
  const pin = (role: keyof Wrapper['ports']): string => `drive[${indexOf(wrapper.ports[role])}]`;
  const out = `pins[${indexOf(wrapper.ports.out)}]`;
  const loops = [...wrapper.returns.values()];
  const [inputs, taps] = [wrapper.returns, wrapper.taps].map((map) => new Map([...map.keys()].map((key, index) => [key, index])));
  const longest = tests.flat().reduce((most, { period }) => Math.max(most, period), 0);
  const remarks = [
    `ScanLens oscillation ring test of ${design.scopes[0].template.name}, version 1`,
    'Run it with +timed if the netlist is simulated with its delays. Without that, the testbench puts the expected delay into',
    'each loop itself, so that a netlist without delays can be checked for rings that are silent or wrongly connected.',
  ];
  yield `${testbenchShell(design, design.ports, remarks, 'test')}
  parameter SETTLE = ${Math.ceil(2 * longest) + 100}, SHIFT = 100, CYCLES = 5, TOLERANCE = ${tolerance};
  localparam SETTINGS = ${wrapper.settings[0].length}, TAPS = ${taps.size};
  real lumped [0:${loops.length - 1}];
  realtime first, last;
  integer edges, token, index;

${loops.map(({ from }, index) => `  reg late${index} = 0;\n  always @(dut.${from.text}) late${index} <= #(lumped[${index}]) dut.${from.text};\n`).join('')}
  always @(posedge ${out}) begin
    if (edges == 0) first = $realtime;
    last = $realtime;
    edges = edges + 1;
  end

  task load(input [0:SETTINGS-1] settings);
    begin
      test = test + 1;
      ${pin('mode')} = 0;
      for (index = 0; index < SETTINGS; index = index + 1) begin
        ${pin('data')} = settings[index];
        #SHIFT ${pin('clock')} = 1;
        #SHIFT ${pin('clock')} = 0;
      end
      ${pin('mode')} = 1;
    end
  endtask

  // A single 1 walks through the token register, and connects one output after the other to the port.
  task walk(input integer to);
    while (token < to) begin
      token = token + 1;
      ${pin('data')} = token == 0;
      #SHIFT ${pin('step')} = 1;
      #SHIFT ${pin('step')} = 0;
    end
  endtask

  task measure(input integer tap, input real period);
    real seen;
    begin
      walk(tap);
      #SETTLE edges = 0;
      ${pin('run')} = 1;
      #(CYCLES * period) seen = edges < 3 ? 0 : (last - first) / (edges - 1);
      ${pin('run')} = 0;
      if (seen < period * (1 - TOLERANCE) - 0.002 || seen > period * (1 + TOLERANCE) + 0.002 || edges < 3) begin
        mismatches = mismatches + 1;
        if (mismatches <= 20)
          $display("MISMATCH in test %0d at tap %0d: expected a period of %0.3f ns, got %0.3f (0 is silence)", test, tap, period, seen);
        if ($test$plusargs("stop_at_mismatch")) finish;
      end
    end
  endtask

  initial begin
    test = -1;
    drive = ${restingDrive(wrapped)};
    if (!$test$plusargs("timed")) begin
${loops.map(({ to }, index) => `      force dut.${to.text} = late${index};\n`).join('')}    end
    token = -1 - TAPS;
    walk(-1);
`;
  for (const [test, rings] of tests.entries()) {
    for (const { input, period } of rings) yield `    lumped[${inputs.get(input)}] = ${(period / 2).toFixed(6)};\n`;
    yield `    load(${bitsOf(wrapper.settings[test])});\n`;
    const watched = rings.flatMap(({ taps: own, period }) => own.map((tap) => ({ place: taps.get(tap) ?? 0, period })));
    for (const { place, period } of watched.sort((a, b) => a.place - b.place))
      yield `    measure(${place}, ${period.toFixed(6)});\n`;
    yield '    walk(TAPS);\n    token = -1;\n';
  }
  yield '    finish;\n  end\nendmodule\n';
}
