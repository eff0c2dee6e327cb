// The logic of a `timedDesign` in Icarus under a static vector, with rings or a pulse. Every delay is Icarus's own inertial
// one. Nothing here uses ScanLens. Inputs are `n_a` and `ff_x/Q`, and ends are `o_x` and `ff_x/D`.
import type { Core } from './enumerated-paths.js';
import { compile } from './icarus.js';
import { expression, type TimedGate } from './timed.js';
import type { Scratch } from './tools.js';

/** Times are in ps. */
export interface StaticCase {
  /** An input that is left out is 0. */
  levels: Record<string, number | string>;
  /** Feedback with a delay of 50 ps. */
  rings?: { from: string; to: string; inverts: boolean }[];
  pulse?: { pin: string; width: number };
  defect?: { pin: string; rise?: number; fall?: number; stuck?: number };
  watch: string[];
  duration: number;
  /** Runs it this often, each time with every gate's delays scaled by a fresh normal factor of deviation 0.1. */
  instances?: number;
}

/** For each case, and each instance of it in turn: the times of the edges at each watched end, and its level before them. */
export function simulateCore({ inputs, outputs, gates }: Core<TimedGate>, cases: StaticCase[], file: Scratch) {
  const [flipFlops, logic] = [true, false].map((isState) => gates.filter(({ type }) => (type === 'DFF') === isState));
  const sources = [...inputs.map((net) => [`n_${net}`, net]), ...flipFlops.map(({ output }) => [`ff_${output}/Q`, output])];
  const ends = [...outputs.map((net) => [`o_${net}`, net]), ...flipFlops.map((gate) => [`ff_${gate.output}/D`, gate.inputs[0]])];
  const placeIn = (list: string[][], pin: string) => {
    if (!list.some(([name]) => name === pin)) throw new Error(`There is no ${pin}`);
    return list.findIndex(([name]) => name === pin);
  };
  const sites = [...new Set(cases.flatMap(({ defect }) => defect?.pin ?? []))];
  const fs = (ps = 0) => `64'd${Math.round(ps * 1000)}`;
  const at = (pin: string) => `site == ${sites.indexOf(pin)}`;
  const stuck = (pin: string, value: string) => (sites.includes(pin) ? `(${at(pin)} && stuck < 2 ? stuck[0] : ${value})` : value);
  const extra = (pin: string, value: string) => (sites.includes(pin) ? ` + (${at(pin)} ? (${value} ? rise : fall) : 0)` : '');
  const buffer = (pin: string, from: string, to: string) =>
    sites.includes(pin)
      ? `reg ${to}_v; time ${to}_d; wire ${to}_w; wire ${to} = ${stuck(pin, `${to}_w`)}; assign #(${to}_d) ${to}_w = ${to}_v;
always @(${from}) begin ${to}_d = 1${extra(pin, from)}; ${to}_v = ${from}; end`
      : `wire ${to} = ${from};`;
  const gateLines = logic.map((gate, index) => {
    const [id, name] = [`g${index}`, `g_${gate.output}`];
    const pins = gate.inputs.map((_, pin) => `${id}_${pin}`);
    const choices = pins.map(
      (pin, place) =>
        `if (${pin} !== ${pin}_old) ${id}_d = scale[${index}] * (value ? ${gate.delays[place].map(fs).join(' : ')})${extra(`${name}/A${place + 1}`, pin)}${extra(`${name}/Y`, 'value')};`,
    );
    return `wire ${pins.map((pin, place) => `${pin} = ${stuck(`${name}/A${place + 1}`, `n_${gate.inputs[place]}`)}`).join(', ')};
reg ${id}_v, ${pins.map((pin) => `${pin}_old`).join(', ')}; time ${id}_d; wire ${id}_w;
always @(${pins.join(' or ')}) begin value = ${expression(gate, pins, '~')};
  if (value !== ${id}_v) begin ${choices.join(' ')} ${id}_v = value; end
  ${pins.map((pin) => `${pin}_old = ${pin};`).join(' ')} end
assign #(${id}_d) ${id}_w = ${id}_v;
assign n_${gate.output} = ${stuck(`${name}/Y`, `${id}_w`)};`;
  });
  const connections = [...new Set(cases.flatMap(({ rings = [] }) => rings.map(({ from, to }) => `${from} ${to}`)))];
  const sourceLines = sources.map(([pin, net], index) => {
    const choices = connections.flatMap((key, place) =>
      key.split(' ')[1] === pin ? `closed[${place}] & end${placeIn(ends, key.split(' ')[0])}` : [],
    );
    return `wire back${index}; assign #(${fs(50)}) back${index} = run & (${choices.join(' | ') || "1'b0"});
wire source${index} = levels[${index}] ^ back${index};\n${buffer(pin, `source${index}`, `in${index}`)} assign n_${net} = in${index};`;
  });
  const calls = cases.map(({ levels, rings = [], pulse, defect, watch, duration, instances }) => {
    const vector = sources.map(([pin]) => Number(rings.find(({ to }) => to === pin)?.inverts ?? levels[pin] ?? 0));
    const closed = connections.map((key) => Number(rings.some(({ from, to }) => key === `${from} ${to}`)));
    const watched = ends.map((_, index) => Number(watch.some((pin) => placeIn(ends, pin) === index)));
    const fault = [sites.indexOf(defect?.pin), defect?.stuck ?? 2, fs(defect?.rise), fs(defect?.fall)];
    const stimulus = [pulse ? placeIn(sources, pulse.pin) : -1, fs(pulse?.width), fs(duration)];
    return `levels = 'b${vector.join('')}; closed = 'b${closed.join('')}0; watched = 'b${watched.join('')};
repeat (${instances ?? 1}) apply(${Number(!!instances)}, ${[...fault, ...stimulus].join(', ')});`;
  });
  const bench = `\`timescale 1fs / 1fs
module core;
reg [0:${sources.length - 1}] levels; reg [0:${connections.length}] closed = 0; reg [0:${ends.length - 1}] watched;
reg run = 0, isLogging = 0, wasVaried = 1, value; integer site = -1, stuck = 2, gate, seed = 7; time rise, fall, start;
real scale [0:${logic.length}];
wire ${[...sources.map(([, net]) => net), ...logic.map(({ output }) => output)].map((net) => `n_${net}`).join(', ')};
${ends.map(([pin, net], index) => `${buffer(pin, `n_${net}`, `end${index}`)}\nalways @(end${index}) if (isLogging && watched[${index}]) $display("E ${index} %0d", $time - start);`).join('\n')}
${[...sourceLines, ...gateLines].join('\n')}
task apply(input varies, input integer at, level, input [63:0] up, down, input integer pulsed, input [63:0] width, duration);
  begin
    if (varies || wasVaried)
      for (gate = 0; gate < ${logic.length}; gate = gate + 1) scale[gate] = varies ? $dist_normal(seed, 100000, 10000) / 1e5 : 1;
    wasVaried = varies; site = at; stuck = level; rise = up; fall = down;
    #(${fs(1e7)}) $display("C %b", {${ends.map((_, index) => `end${index}`).join(', ')}});
    start = $time; isLogging = 1; run = 1;
    if (pulsed >= 0) repeat (2) begin levels[pulsed] = ~levels[pulsed]; #width; end
    #duration isLogging = 0; run = 0;
  end
endtask
initial begin for (gate = 0; gate < ${logic.length}; gate = gate + 1) scale[gate] = 1;\n#1;\n${calls.join('\n')}\n$finish; end endmodule\n`;
  const runs = cases.flatMap((each) => Array<StaticCase>(each.instances ?? 1).fill(each));
  return compile([file('core.v', bench)], 'core', file)()
    .split('C ')
    .slice(1)
    .map((section, run) => {
      const events = [...section.matchAll(/E (\d+) (\d+)/g)];
      return runs[run].watch.map((pin) => ({
        initial: Number(section[placeIn(ends, pin)]),
        edges: events.filter(([, end]) => Number(end) === placeIn(ends, pin)).map(([, , time]) => Number(time) / 1000),
      }));
    });
}

/** A test's vector by input name. */
export const levelsOf = (inputs: string[], vector: string) =>
  Object.fromEntries(inputs.map((pin, index) => [pin, vector[index]]));

/** Evenly spread, and all of them if there are no more. */
export function spread<Item>(items: Item[], count: number) {
  const size = Math.min(count, items.length);
  return Array.from({ length: size }, (_, index) => items[Math.floor((index * items.length) / size)]);
}
