// A .bench circuit with pin-to-pin delays of the test's own choosing: as files for ScanLens and OpenSTA, and as a model for
// Icarus. Nothing here uses ScanLens. Gate `x` is the instance `g_x` with pins A1, A2... and Y; flip-flop `x` is `ff_x`.
import { seeded } from './generated.mjs';
import { compile } from './icarus.js';
import type { Scratch } from './tools.js';

export interface BenchGate {
  output: string;
  /** AND, NAND, OR, NOR, XOR, XNOR, NOT, BUFF or DFF. */
  type: string;
  inputs: string[];
}

export interface TimedGate extends BenchGate {
  /** In ps, for each input: to a rising and to a falling output. A flip-flop's are from its clock. */
  delays: number[][];
  setup: number;
}

export interface TimedCase {
  /** By the column names of a JSON pattern: `n_a`, `n_a @2`, `ff_x`. A flip-flop with no `ff_x @2` launches on capture. */
  values: Record<string, string | number>;
  /** A pin such as `g_x/A1`, `ff_x/Q` or a port, and its extra delay in ps. */
  defect?: { pin: string; rise: number; fall: number };
}

/** What an endpoint does after launch, in ps. A flip-flop's edges have its setup time added. */
export interface Trace {
  initial: number;
  edges: number[];
}

export const finalValue = ({ initial, edges }: Trace) => initial ^ (edges.length & 1);
export const sampled = ({ initial, edges }: Trace, time: number) =>
  initial ^ (edges.filter((edge) => edge <= time + 0.01).length & 1);
/** The endpoints that do not have their final value at a time in ps. */
export const wrongAt = (traces: Record<string, Trace>, time: number) =>
  Object.keys(traces).filter((name) => sampled(traces[name], time) !== finalValue(traces[name]));

/** The rows of a JSON pattern file, by column name. */
export const valuesOf = ({ inputs, patterns }: { inputs: string[]; patterns: string[] }) =>
  patterns.map((row) => Object.fromEntries(inputs.map((name, index) => [name, row[index]])));

/** The defect of a transition fault, named as ScanLens lists it. */
export const slowed = (pin: string, fault: string, size: number) => ({
  pin,
  rise: fault === 'slow-to-rise' ? size : 0,
  fall: fault === 'slow-to-fall' ? size : 0,
});

export function readBench(text: string) {
  const plain = text.replace(/#.*/g, '').replaceAll('.', '_');
  const ports = (keyword: string) => [
    ...new Set([...plain.matchAll(new RegExp(`${keyword}\\((\\w+)\\)`, 'g'))].map(([, net]) => net)),
  ];
  const gates = [...plain.matchAll(/(\w+)\s*=\s*(\w+)\(([^)]*)\)/g)].map(([, output, type, list]) => ({
    output,
    type: type.toUpperCase().replace(/^BUF$/, 'BUFF'),
    inputs: list.match(/\w+/g) as string[],
  }));
  return { inputs: ports('INPUT'), outputs: ports('OUTPUT'), gates: gates as BenchGate[] };
}

export const expression = ({ type }: BenchGate, operands: string[], not: string) =>
  `${/^(N|XN)/.test(type) ? not : ''}(${operands.join(/X/.test(type) ? ' ^ ' : /AND/.test(type) ? ' & ' : ' | ')})`;
const cellOf = ({ type, inputs }: BenchGate) => `T_${type}${inputs.length}`;
const instanceOf = ({ type, output }: BenchGate) => `${type === 'DFF' ? 'ff' : 'g'}_${output}`;
const pinsOf = ({ type, inputs }: BenchGate) => (type === 'DFF' ? ['D'] : inputs.map((_, index) => `A${index + 1}`));

/** `delayOf` gives a pin's rise and fall in ps. By default they are random, from 40 to 240, and fine enough that edges rarely tie. */
export function timedDesign(
  bench: string,
  file: Scratch,
  { name = 'timed', seed = 1, delayOf = undefined, setup = undefined } = {},
) {
  const random = seeded(seed);
  const circuit = readBench(bench);
  const gates: TimedGate[] = circuit.gates.map((gate) => ({
    ...gate,
    delays: gate.inputs.map((_, pin) => delayOf?.(gate, pin) ?? [0, 1].map(() => 40 + random(10_000) / 50)),
    setup: gate.type === 'DFF' ? (setup ?? 20 + random(40)) : 0,
  }));
  const hasClock = gates.some(({ type }) => type === 'DFF');
  const inputs = [...(hasClock ? ['CK'] : []), ...circuit.inputs.map((net) => `n_${net}`)];
  const outputs = circuit.outputs.map((net) => `o_${net}`);
  const netlist = [
    `module ${name} (${[...inputs, ...outputs].join(', ')});`,
    ...inputs.map((port) => `  input ${port};`),
    ...outputs.map((port) => `  output ${port};`),
    ...gates.map(({ output }) => `  wire n_${output};`),
    ...gates.map((gate) => {
      const pins = pinsOf(gate).map((pin, index) => `.${pin}(n_${gate.inputs[index]})`);
      return `  ${cellOf(gate)} ${instanceOf(gate)} (${pins.join(', ')}, ${gate.type === 'DFF' ? '.CK(CK), .Q' : '.Y'}(n_${gate.output}));`;
    }),
    ...circuit.outputs.map((net) => `  assign o_${net} = n_${net};`),
    'endmodule\n',
  ];
  const design = {
    top: name,
    netlist: file(`${name}.v`, netlist.join('\n')),
    libraries: [file(`${name}.lib`, libertyOf(gates))],
    sdf: file(`${name}.sdf`, sdfOf(name, gates)),
  };
  return {
    ...design,
    circuit: { ...circuit, gates },
    /** The netlist, library and delays as arguments of a ScanLens job. */
    flags: [design.netlist, '--lib', design.libraries[0], '--sdf', design.sdf],
    /** Constraints that equal what ScanLens assumes for a period in ns. */
    sdcFor: (period: number) =>
      file(
        `${name}.sdc`,
        `create_clock -name CK -period ${period} ${hasClock ? '[get_ports CK]' : ''}\nset_input_delay 0 -clock CK [get_ports n_*]\nset_output_delay 0 -clock CK [all_outputs]\n`,
      ),
    /** Runs all cases in one simulation. For each: the trace of every output port and flip-flop, by name. */
    replay: (cases: TimedCase[], { isInertial = false } = {}) => replay({ ...circuit, gates }, cases, isInertial, file),
  };
}

function libertyOf(gates: BenchGate[]) {
  const tables = (...names: string[]) => names.map((name) => `${name} (scalar) { values ("0.1"); }`).join(' ');
  const delay = tables('cell_rise', 'cell_fall', 'rise_transition', 'fall_transition');
  const cells = [...new Map(gates.map((gate) => [cellOf(gate), gate]))].map(([cell, gate]) => {
    const sense = /X/.test(gate.type) ? 'non' : /^N/.test(gate.type) ? 'negative' : 'positive';
    const check = (type: string) =>
      `timing () { related_pin : "CK"; timing_type : ${type}_rising; ${tables('rise_constraint', 'fall_constraint')} }`;
    const body =
      gate.type === 'DFF'
        ? `ff (IQ, IQN) { clocked_on : "CK"; next_state : "D"; } pin (CK) { direction : input; clock : true; capacitance : 0.003; }
           pin (D) { direction : input; capacitance : 0.003; ${check('setup')} ${check('hold')} }
           pin (Q) { direction : output; function : "IQ"; timing () { related_pin : "CK"; timing_type : rising_edge; ${delay} } }`
        : `${pinsOf(gate)
            .map((pin) => `pin (${pin}) { direction : input; capacitance : 0.003; }`)
            .join(' ')}
           pin (Y) { direction : output; function : "${expression(gate, pinsOf(gate), '!')}";
           ${pinsOf(gate)
             .map((pin) => `timing () { related_pin : "${pin}"; timing_sense : ${sense}_unate; ${delay} }`)
             .join(' ')} }`;
    return `cell (${cell}) { area : ${gate.type === 'DFF' ? 6 : gate.inputs.length}; ${body} }`;
  });
  const thresholds = ['rise', 'fall'].flatMap((edge) =>
    Object.entries({ input: 50, output: 50, slew_lower: 20, slew_upper: 80 }).map(
      ([kind, value]) => `${kind}_threshold_pct_${edge} : ${value};`,
    ),
  );
  return `library (timed) { delay_model : table_lookup; time_unit : "1ns"; capacitive_load_unit (1, pf); ${thresholds.join(' ')}\n${cells.join('\n')}\n}\n`;
}

function sdfOf(name: string, gates: TimedGate[]) {
  const value = (ps: number) =>
    `(${Array(3)
      .fill((ps / 1000).toFixed(6))
      .join(':')})`;
  const cells = gates.map((gate) => {
    const paths = gate.delays.map(
      ([rise, fall], pin) => `(IOPATH ${gate.type === 'DFF' ? 'CK Q' : `A${pin + 1} Y`} ${value(rise)} ${value(fall)})`,
    );
    const checks =
      gate.type === 'DFF' ? ` (TIMINGCHECK (SETUP D (posedge CK) ${value(gate.setup)}) (HOLD D (posedge CK) ${value(0)}))` : '';
    return `(CELL (CELLTYPE "${cellOf(gate)}") (INSTANCE ${instanceOf(gate)}) (DELAY (ABSOLUTE ${paths.join(' ')}))${checks})`;
  });
  return `(DELAYFILE (SDFVERSION "3.0") (DESIGN "${name}") (DIVIDER /) (TIMESCALE 1ns)\n${cells.join('\n')}\n)\n`;
}

/** Long enough for any circuit here to settle, in fs. */
const REST = 1e12;

function replay({ inputs, outputs, gates }, cases: TimedCase[], isInertial: boolean, file: Scratch): Record<string, Trace>[] {
  const sites = [...new Set(cases.flatMap(({ defect }) => defect?.pin ?? []))];
  const lines: string[] = [];
  let count = 0;
  // A gate looks 5 fs after a change, so that inputs which change together are seen together. Each scheduled value has a
  // serial number, by which one that was overtaken, or under inertial delay withdrawn, is dropped.
  const element = (output: string, logic: string, operands: string[], delays: string[][], isFiltering: boolean, wait = 5) => {
    const id = `e${count++}`;
    const choices = operands.map(
      (operand, pin) =>
        `if (${operand} !== ${id}_${pin} && (${id}_v ? ${delays[pin][0]} : ${delays[pin][1]}) < delay) delay = ${id}_v ? ${delays[pin][0]} : ${delays[pin][1]};`,
    );
    lines.push(`reg ${output}, ${id}_v, ${operands.map((_, pin) => `${id}_${pin}`).join(', ')}; reg [30:0] ${id}_n = 0, ${id}_done = 0; reg [31:0] ${id}_q;
always @(${operands.join(' or ')}) begin #${wait};
  if ((${logic}) !== ${id}_v) begin ${id}_v = ${logic}; delay = 64'd${REST / 100}; ${choices.join(' ')}
    ${id}_n = ${id}_n + 1; ${id}_q <= #(delay > ${wait} ? delay - ${wait} : 0) {${id}_n, ${id}_v}; end
  ${operands.map((operand, pin) => `${id}_${pin} = ${operand};`).join(' ')} end
always @(${id}_q) if (${id}_q[31:1] ${isFiltering ? `== ${id}_n` : `> ${id}_done`}) begin ${id}_done = ${id}_q[31:1]; ${output} = ${id}_q[0]; end`);
    return output;
  };
  const extra = (pin: string, edge: string) => (sites.includes(pin) ? `(site == ${sites.indexOf(pin)} ? ${edge} : 0)` : '0');
  const through = (pin: string, net: string, output = `site${sites.indexOf(pin)}`) =>
    sites.includes(pin) ? element(output, net, [net], [[extra(pin, 'rise'), extra(pin, 'fall')]], false, 1) : net;
  const drive = (pin: string, net: string, source: string) =>
    sites.includes(pin) ? through(pin, source, net) : lines.push(`wire ${net} = ${source};`);
  const flipFlops = gates.filter(({ type }) => type === 'DFF');
  const sources = [...inputs.map((net) => `n_${net}`), ...flipFlops.map(instanceOf)];
  inputs.forEach((net, index) => drive(`n_${net}`, `n_${net}`, `source${index}`));
  for (const gate of gates) {
    const isState = gate.type === 'DFF';
    const pin = `${instanceOf(gate)}/${isState ? 'Q' : 'Y'}`;
    const operands = isState
      ? [`source${sources.indexOf(instanceOf(gate))}`]
      : gate.inputs.map((net, index) => through(`${instanceOf(gate)}/A${index + 1}`, `n_${net}`));
    // Under inertial delay, a defect at an output makes the gate itself slower.
    const delays = gate.delays.map((pair) =>
      pair.map((ps, edge) => `${Math.round(ps * 1000)}${isInertial ? ` + ${extra(pin, edge ? 'fall' : 'rise')}` : ''}`),
    );
    const isShifted = !isInertial && sites.includes(pin);
    const output = element(
      `${isShifted ? 'raw' : 'n'}_${gate.output}`,
      expression(gate, operands, '~'),
      operands,
      delays,
      isInertial,
    );
    if (isShifted) through(pin, output, `n_${gate.output}`);
  }
  const endpoints = [
    ...outputs.map((net) => ({ name: `o_${net}`, net: through(`o_${net}`, `n_${net}`), setup: 0 })),
    ...flipFlops.map((gate) => ({
      name: instanceOf(gate),
      net: through(`${instanceOf(gate)}/D`, `n_${gate.inputs[0]}`),
      setup: gate.setup,
    })),
  ];
  const vector = (values: TimedCase['values'], suffix: string) =>
    sources.map((name, index) => values[name + suffix] ?? (index < inputs.length ? values[name] : 'z')).join('');
  const fs = (ps = 0) => Math.round(ps * 1000);
  const calls = cases.map(
    ({ values, defect }) =>
      `apply(${sources.length}'b${vector(values, '')}, ${sources.length}'b${vector(values, ' @2')}, ${sites.indexOf(defect?.pin)}, 64'd${fs(defect?.rise)}, 64'd${fs(defect?.fall)});`,
  );
  const captured = [`${inputs.length}'b0`, ...endpoints.slice(outputs.length).map(({ net }) => net)];
  const bench = `\`timescale 1fs / 1fs
module replay; reg [0:${sources.length - 1}] state; reg isLogging = 0; integer site, index; time rise, fall, delay, start;
${sources.map((_, index) => `wire source${index} = state[${index}];`).join('\n')}
${lines.join('\n')}
${endpoints.map(({ net }, index) => `always @(${net}) if (isLogging) $display("E ${index} %0d", $time - start);`).join('\n')}
task apply(input [0:${sources.length - 1}] first, input [0:${sources.length - 1}] second, input integer at, input [63:0] up, input [63:0] down);
  reg [0:${sources.length - 1}] next;
  begin
    site = -1; state = first; #(64'd${REST});
    next = {${captured.join(', ')}};
    for (index = 0; index < ${sources.length}; index = index + 1) if (second[index] !== 1'bz) next[index] = second[index];
    $display("C %b", {${endpoints.map(({ net }) => net).join(', ')}});
    site = at; rise = up; fall = down; start = $time; isLogging = 1; state = next; #(64'd${REST}); isLogging = 0;
  end
endtask
initial begin #1;\n${calls.join('\n')}\nend endmodule\n`;
  return compile([file('replay.v', bench)], 'replay', file)()
    .split('C ')
    .slice(1)
    .map((section) => {
      const traces = endpoints.map((_, index) => ({ initial: Number(section[index]), edges: [] as number[] }));
      for (const [, index, time] of section.matchAll(/E (\d+) (\d+)/g)) {
        const [{ edges }, at] = [traces[index], Number(time) / 1000 + endpoints[index].setup];
        if (at - edges.at(-1) < 0.01) edges.pop();
        else edges.push(at);
      }
      return Object.fromEntries(endpoints.map(({ name }, index) => [name, traces[index]]));
    });
}
