// What the three testbenches share, and the one for tuning for speed. The netlist has no delays, so they force them in.
import { testbenchShell } from '../../atpg/files/testbench.js';
import type { Design } from '../../netlist/design.js';
import { serialLoad, type ClockElement, type DelayLine } from './hardware.js';
import { PREFIX } from './structure.js';

/** One step of a delay element. Scaling all times to it keeps rounding far below a step in any technology. */
export const STEP = 10;

export interface Bench {
  /** The netlist with the elements in it. */
  design: Design;
  lines: DelayLine[];
  bits: number;
}

/** A literal of any length. Simulators limit the length of one token. */
export function bitString(bits: string): string {
  return `{${(bits.match(/.{1,1000}/g) ?? ['0']).map((piece) => `${piece.length}'b${piece}`).join(', ')}}`;
}

/** The design with its delay lines, and tasks for the serial register, which has `length` bits. */
export function benchHead({ design, lines }: Bench, title: string, length: number): string {
  const remarks = [`ScanLens ${title} of ${design.scopes[0].template.name}`, `Times are scaled so that a step is ${STEP}`];
  const own = design.ports.flatMap(({ name }, port) =>
    name.startsWith(PREFIX) ? `${name.slice(PREFIX.length).toUpperCase()} = ${port}` : [],
  );
  const models = lines.map(
    ({ input, output, steps }, index) =>
      `  reg line${index}; always begin line${index} <= #(${steps} * STEP) dut.${input}; @(dut.${input}); end initial force dut.${output} = line${index};\n`,
  );
  return `${testbenchShell(design, design.ports, remarks, 'stage')}
  localparam ${own.join(', ')};
  localparam STEP = ${STEP}, LENGTH = ${length};
  reg [0:LENGTH-1] shifted_out;

${models.join('')}
  task require(input holds, input [8*48-1:0] what);
    if (holds !== 1'b1) begin
      mismatches = mismatches + 1;
      if (mismatches <= 20) $display("MISMATCH in stage %0d: %0s", stage, what);
      if ($test$plusargs("stop_at_mismatch")) finish;
    end
  endtask

  task restart;
    begin
      drive = ${bitString(design.ports.map(({ direction }) => (direction === 'input' ? '0' : 'z')).join(''))};
      drive[ENABLE] = 1; #1 drive[ENABLE] = 0; #(100 * STEP) drive[ENABLE] = 1; #1;
    end
  endtask

  task tick;
    begin #1 drive[CLK] = 1; #1 drive[CLK] = 0; #1; end
  endtask

  // Shifts new codes in, and the old ones out.
  task exchange(input [0:LENGTH-1] codes);
    integer place;
    for (place = 0; place < LENGTH; place = place + 1) begin
      drive[IN] = codes[place];
      shifted_out[place] = pins[OUT];
      tick;
    end
  endtask
`;
}

/** Drives every element from `probe`, whose rise is the edge that its flip-flops load on. */
export function probeSources(elements: readonly ClockElement[]): string {
  const forces = elements.map(({ source, level }) => `  initial force dut.${source} = ${level ? 'probe' : 'probe_n'};\n`);
  return `\n  reg probe = 0;\n  wire probe_n = !probe;\n${forces.join('')}`;
}

/** Times every element at every code, with neighbours at different ones, and then at the tuned codes. */
export function* speedTestbench(bench: Bench, elements: readonly ClockElement[], tuned: number[]): Generator<string> {
  const { bits } = bench;
  yield benchHead(bench, 'test of the clock delay elements', elements.length * bits);
  yield probeSources(elements);
  yield `\n  localparam COUNT = ${elements.length}, BITS = ${bits};\n  time rose [0:COUNT-1];\n`;
  for (const [index, { output, level }] of elements.entries())
    yield `  always @(${level ? 'posedge' : 'negedge'} dut.${output}) rose[${index}] = $time;\n`;
  yield `
  reg [0:LENGTH-1] loaded = 0, swept;
  integer element;

  task measure(input [0:LENGTH-1] codes);
    time start;
    begin
      exchange(codes);
      require(shifted_out === loaded, "the codes did not read back");
      loaded = codes;
      #(STEP << BITS) start = $time;
      probe = 1;
      #(STEP << BITS) probe = 0;
      #(STEP << BITS);
      for (element = 0; element < COUNT; element = element + 1)
        require(rose[element] === start + STEP * codes[(COUNT - 1 - element) * BITS +: BITS], "a clock has the wrong delay");
    end
  endtask

  initial begin
    restart;
    for (stage = 0; stage < 1 << BITS; stage = stage + 1) begin
      for (element = 0; element < COUNT; element = element + 1) swept[element * BITS +: BITS] = stage + element;
      measure(swept);
    end
    measure(${bitString(serialLoad(tuned, bits))});
    finish;
  end
endmodule
`;
}
