// The registers and ports of a design as words, found by their names.
import { addTo, indices } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { netName, scopeOfCell, scopePrefix, stateName } from '../../netlist/source-map.js';
import { obstacleToScanning } from '../../scan/insert.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { shiftOutputPin } from '../../scan/stitch.js';
import type { TestLogic } from '../../scan/test-logic.js';

export interface Word {
  kind: 'register' | 'input' | 'output';
  name: string;
  /** States or ports, least significant first. */
  bits: number[];
  /** A register's test clock and edge. */
  clock?: number;
}

/** Only widths that some input and some output can carry. A wider port is cut into words. */
export function findWords(logic: TestLogic): { words: Word[]; registers: Word[] } {
  const registers = findRegisters(logic);
  const { design, setup, measuredPorts, clocked } = logic.model;
  const measured = new Set(measuredPorts);
  const buses = (kind: 'input' | 'output'): Word[] =>
    gather(
      kind,
      design.ports.flatMap(({ name, direction, net }, port) => {
        const isFree =
          direction === kind && setup.shift.values[net] === X && !clocked[net] && (kind === 'input' || measured.has(port));
        return isFree ? { bit: port, names: [name], group: '' } : [];
      }),
    );
  const ports = [buses('input'), buses('output')];
  const words = [...new Set(registers.map(({ bits }) => bits.length))].flatMap((width) => {
    const [inputs, outputs] = ports.map((list) => list.flatMap((bus) => cut(bus, width)));
    return inputs.length && outputs.length
      ? [...inputs, ...registers.filter(({ bits }) => bits.length === width), ...outputs]
      : [];
  });
  return { words, registers };
}

function findRegisters(logic: TestLogic): Word[] {
  const { model } = logic;
  const { design, clockTree } = model;
  const obstacleTo = obstacleToScanning(logic);
  const clockOf = (state: number): number => clockTree.domain[state] * 2 + clockTree.isTrailing[state];
  const members = model
    .flipFlops()
    .filter((state) => model.isMeantForScan(state) && !obstacleTo(state))
    .map((state) => {
      const pin = shiftOutputPin(model, state);
      const scope = scopeOfCell(design, design.stateCell[state]);
      const bit = scope.template.pins.bit.get(pin - design.firstPin[scope.firstCell]);
      const local = scopePrefix(scope) + ((bit < 0 ? undefined : scope.template.bitName(bit)) ?? '');
      const names = [local, netName(design, design.pinNet[pin]), stateName(design, state)];
      return { bit: state, names, group: `${clockOf(state)} ${enablesOf(model, state).join()}` };
    });
  return gather('register', members).map((word) => ({ ...word, clock: clockOf(word.bits[0]) }));
}

/** The sources of the pins that can make a flip-flop keep its state. */
function enablesOf({ design, tied }: ScanModel, state: number): number[] {
  const cell = design.stateCell[state];
  const { next } = design.elementOf(state);
  const own = design.typeOf(cell).pins.length;
  return next.variables
    .filter((pin) => pin < own && [0, 1].some((level) => next.given({ [pin]: level }).live.join() === String(own)))
    .map((pin) => tied.sourceOf(design.nodeOf(cell, pin) << 1));
}

/** `sum[3]`, and `sum_3_` as tools write it where brackets are not allowed. Yosys adds the kind of flip-flop. */
const BUS_BIT = /^(.*[a-z].*?)(?:\[(\d+)\]|_(\d+)_)(?:\$_\w+)?$/i;

/** Each member goes by the first of its names that is a bus bit. */
function gather(kind: Word['kind'], members: { bit: number; names: string[]; group: string }[]): Word[] {
  const groups = new Map<string, { name: string; index: number; bit: number }[]>();
  for (const { bit, names, group } of members) {
    const match = names.map((name) => (name.length > 1000 ? null : BUS_BIT.exec(name))).find(Boolean);
    if (match) addTo(groups, `${group} ${match[1]}`, { name: match[1], index: Number(match.at(2) ?? match[3]), bit });
  }
  return [...groups.values()]
    .filter(({ length }) => length > 1)
    .map((bits) => ({ kind, name: bits[0].name, bits: bits.sort((a, b) => a.index - b.index).map(({ bit }) => bit) }));
}

function cut(bus: Word, width: number): Word[] {
  if (bus.bits.length === width) return [bus];
  return indices(Math.floor(bus.bits.length / width)).map((piece) => ({
    ...bus,
    name: `${bus.name} (bits ${piece * width} to ${(piece + 1) * width - 1})`,
    bits: bus.bits.slice(piece * width, (piece + 1) * width),
  }));
}
