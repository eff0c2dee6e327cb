// Wiring one scan cell to the next.
import { sizeOf } from '../base/groups.js';
import { isSensitized } from '../netlist/cell-function.js';
import type { Wire } from '../netlist/edit/editor.js';
import { CannotEdit } from '../netlist/edit/module-changes.js';
import { cellPlace, stateName } from '../netlist/source-map.js';
import { shiftInputOf } from './chains.js';
import type { ScanModel } from './scan-model.js';
import { shiftPathTo } from './setup.js';
import type { TestLogic } from './test-logic.js';

/** The pin that a flip-flop's bit leaves by: one that is in use already, and not inverted, if there is a choice. */
export function shiftOutputPin({ design, setup }: ScanModel, state: number): number {
  const retimed = setup.retimed.get(state);
  if (retimed) return design.driverOf(retimed.output >> 1);
  const cell = design.stateCell[state];
  const { pins } = design.typeOf(cell);
  const variable = pins.length + state - design.firstState[cell];
  const ranked = pins.flatMap(({ function: output, disable }, index) => {
    const pin = design.firstPin[cell] + index;
    if (!output || disable || !isSensitized(output.free) || output.free.live[0] !== variable) return [];
    return {
      pin,
      rank:
        (design.netBit[design.pinNet[pin]] >= 0 ? 2 : 0) +
        (output.free.senses[0] > 0 ? 1 : 0) -
        4 * (sizeOf(design.drivers, design.pinNet[pin]) - 1),
    };
  });
  return ranked.sort((a, b) => b.rank - a.rank).at(0)?.pin ?? -1;
}

/** The pin by which a scan cell's bit comes in: its own scan input, or the scan side of the mux before it. */
export function shiftInputPin(model: ScanModel, state: number): number {
  const { design, setup } = model;
  const cell = design.stateCell[state];
  const { scan, next } = design.elementOf(state);
  if (setup.retimed.has(state)) return design.firstPin[cell] + setup.shift.residual(cell, next).live[0];
  if (scan && scan.input < design.typeOf(cell).pins.length) return design.firstPin[cell] + scan.input;
  const path = scan ? [] : shiftPathTo(setup, shiftInputOf(setup, state) >> 1);
  // The mux ends at the last gate, going back, that the scan enable steers.
  const last = path.findLastIndex(
    (node, index) =>
      index + 1 < path.length && setup.capture.stepBack(node) !== setup.shift.stepBack(node) && node < design.netCount,
  );
  const gate = last < 0 ? -1 : design.pinCell[design.driverOf(path[last])];
  const pin = gate < 0 ? -1 : design.pinNet.indexOf(path[last + 1], design.firstPin[gate]);
  if (pin < 0)
    throw new CannotEdit(`The scan input of ${stateName(design, state)} cannot be reconnected`, cellPlace(design, cell));
  return pin;
}

/** Whether the receiver could see the sender's new bit, because their clocks differ and act on the same edge. */
export function needsLockup({ clockTree: { domain, isTrailing } }: ScanModel, sender: number, receiver: number): boolean {
  return (
    domain[sender] >= 0 &&
    domain[receiver] >= 0 &&
    domain[sender] !== domain[receiver] &&
    isTrailing[sender] === isTrailing[receiver]
  );
}

/** Holds a sender's bit for half a cycle, in a latch that closes on the edge that the sender loads on. */
export function addLockup(logic: TestLogic, sender: number, bit: Wire): Wire {
  const { design } = logic.model;
  const { live, senses } = design.elementOf(sender).clock.free;
  const clockPin = design.firstPin[design.stateCell[sender]] + live[0];
  return logic.gates.register(
    'latch',
    bit,
    logic.editor.wireOf(clockPin),
    senses[0] > 0 ? 0 : 1,
    logic.beside(clockPin, 'lockup'),
  );
}

/** What the receiver's scan input should be connected to. */
export function linkBetween(logic: TestLogic, sender: number, receiver: number): Wire {
  const bit = logic.editor.wireOf(shiftOutputPin(logic.model, sender));
  return needsLockup(logic.model, sender, receiver) ? addLockup(logic, sender, bit) : bit;
}
