// What the tri-state rules share.
import { membersOf } from '../../base/groups.js';
import { isSensitized, type CellFunction } from '../../netlist/cell-function.js';
import type { Design } from '../../netlist/design.js';
import type { Wire } from '../../netlist/edit/editor.js';
import type { Fix } from '../rule.js';

export interface TriState {
  pin: number;
  cell: number;
  output: CellFunction;
  disable: CellFunction;
}

/** The nets that only tri-state cells drive, with those drivers. A bidirectional port does not count as a driver. */
export function busesOf(design: Design): Map<number, TriState[]> {
  const buses = new Map<number, TriState[]>();
  const seen = new Set<number>();
  for (const owner of design.cellsWhere(({ pins, kind }) => kind !== 'literal' && pins.some(({ disable }) => disable))) {
    for (const net of design.pinNet.subarray(design.firstPin[owner], design.firstPin[owner + 1])) {
      if (seen.has(net)) continue;
      seen.add(net);
      const pins = [...membersOf(design.drivers, net)].filter((pin) => design.ports.at(pin)?.direction !== 'inout');
      const drivers = pins.flatMap((pin) => {
        const { function: output, disable } = design.definitionOf(pin);
        return output && disable ? { pin, cell: design.pinCell[pin], output, disable } : [];
      });
      if (drivers.length && drivers.length === pins.length) buses.set(net, drivers);
    }
  }
  return buses;
}

/** In test mode a driver is on only if none before it is, and the last is on if no other is. */
export function decodeFixes(design: Design, all: TriState[]): Fix[] {
  const drivers = all.filter(({ disable }) => disable.variables.length);
  if (!drivers.every(({ disable }) => isSensitized(disable.free))) return [];
  const apply: Fix['apply'] = (logic) => {
    const { editor, gates } = logic;
    let earlier: Wire | undefined;
    drivers.forEach(({ cell, disable }, index) => {
      const pin = design.firstPin[cell] + disable.free.live[0];
      const isActiveLow = disable.free.senses[0] > 0;
      const at = logic.beside(pin, 'decode');
      const original = editor.wireOf(pin);
      if (!earlier && drivers.length === 1) return logic.forcePin(pin, isActiveLow ? 0 : 1, logic.testMode());
      const isLast = index === drivers.length - 1;
      const wanted = isLast ? undefined : isActiveLow ? gates.not(original, at) : original;
      if (earlier) {
        const on = wanted ? gates.add('and', [wanted, gates.not(earlier, at)], at) : gates.not(earlier, at);
        editor.reconnect(pin, gates.choose(logic.testMode(), isActiveLow ? gates.not(on, at) : on, original, at));
      }
      if (wanted) earlier = earlier ? gates.add('or', [earlier, wanted], at) : wanted;
    });
  };
  return [{ title: drivers.length > 1 ? 'Decode the enables in test mode' : 'Keep the driver on in test mode', apply }];
}
