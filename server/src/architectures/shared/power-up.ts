import { verilogName } from '../../formats/verilog/lexical.js';
import type { Design, Scope } from '../../netlist/design.js';
import { scopeName, scopeOfCell, cellName, scopePrefix } from '../../netlist/source-map.js';
import { dataPinOf } from '../../scan/scan-cells.js';
import { Mode } from '../../sim/mode.js';

/**
 * The testbench task `power_up`, which gives flip-flops random values; `+seed=N` picks them. No one name reaches the inside
 * of every library's cells, so it forces their pins and clocks them.
 */
export function powerUpTask(design: Design, states: readonly number[]): string {
  const tied = new Mode(design, new Map());
  const [loads, edges] = [new Array<string>(), new Array<string>()];
  const forced = new Set<string>();
  for (const state of states) {
    const cell = design.stateCell[state];
    const force = (variable: number, value: number): string => {
      const name = referenceTo(design, design.firstPin[cell] + variable);
      forced.add(name);
      return `force ${name} = 1'b${value};`;
    };
    const { clock, scan } = design.elementOf(state);
    const { pin, others } = scan
      ? { pin: scan.input, others: [[scan.enable, scan.active]] }
      : (dataPinOf(tied, state) ?? { pin: 0, others: [] });
    const [clockPin, level] = [clock.free.live[0], Number(clock.free.senses[0] > 0)];
    const levels = [...others, [clockPin, 1 - level]].map(([other, value]) => force(other, value));
    loads.push(`if ($random(seed) & 256) ${force(pin, 1)} else ${force(pin, 0)} ${levels.join(' ')}`);
    edges.push(force(clockPin, level));
  }
  const steps = [loads, edges, [...forced].map((name) => `release ${name};`)];
  return `
  // A chip starts in some state, which the test finds out. A simulator would start in none. +seed=N picks another.
  task power_up;
    integer seed;
    begin
      if (!$value$plusargs("seed=%d", seed)) seed = 1;
${steps.map((lines) => [...lines, '#SETTLE;'].map((line) => `      ${line}\n`).join('')).join('')}    end
  endtask
`;
}

/** The net on a pin; or the pin itself if that is a bit of a vector, which not every simulator can force. */
function referenceTo(design: Design, pin: number): string {
  const cell = design.pinCell[pin];
  const scope = scopeOfCell(design, cell);
  const net = scope.template.bitName(scope.template.pins.bit.get(pin - design.firstPin[scope.firstCell]));
  const path =
    net && !net.endsWith(']') ? [net] : [cellName(design, cell).slice(scopePrefix(scope).length), design.definitionOf(pin).name];
  for (let at: Scope = scope; at.parent; at = at.parent) path.unshift(scopeName(at));
  return ['dut', ...path.map(verilogName)].join('.');
}
