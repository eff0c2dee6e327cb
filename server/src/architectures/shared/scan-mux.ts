// Where a scan cell's mux is, whether inside a library cell or in gates before a plain flip-flop.
import { cached, membersOf, sizeOf } from '../../base/groups.js';
import { X, type Bit } from '../../base/logic.js';
import { isSensitized } from '../../netlist/cell-function.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { flip, type Control } from '../../scan/setup.js';
import type { Mode } from '../../sim/mode.js';

/** In every mode, the flip-flop loads what the `scan` pins read while `enable` is active, and else what the `data` pins read. */
export interface ScanMux {
  enable: Control;
  data: number[];
  scan: number[];
  /** The pins that follow the enable, with their levels in shift. */
  selects: [pin: number, level: Bit][];
  /** For a mux of gates: the flip-flop's pin that it drives. */
  into: number | undefined;
}

export class ScanMuxes {
  private readonly modes = new Map<Control, Mode[]>();

  constructor(private readonly model: ScanModel) {}

  /** Undefined unless it is a plain choice between two signals, which nothing else reads. */
  of(state: number): ScanMux | undefined {
    const { setup, tied } = this.model;
    for (const enable of setup.scanEnables) {
      // The test constants are left free, since an edit must also hold in normal mode.
      const [on, off] = cached(this.modes, enable, () =>
        [enable.value, flip(enable.value)].map((level) => tied.with([[enable.net, level]])),
      );
      const found = this.under(state, enable, on, off);
      if (found) return found;
    }
    return undefined;
  }

  private under(state: number, enable: Control, on: Mode, off: Mode): ScanMux | undefined {
    const { design, tied } = this.model;
    const cell = design.stateCell[state];
    const { next, scan } = design.elementOf(state);
    const [shifting, working] = [on.residual(cell, next), off.residual(cell, next)];
    if (![shifting, working].every(isSensitized) || shifting.senses[0] !== working.senses[0]) return undefined;
    const [scanPin, dataPin] = [shifting, working].map(({ live }) => design.firstPin[cell] + live[0]);
    if (Math.max(scanPin, dataPin) >= design.firstPin[cell + 1]) return undefined;
    if (scanPin !== dataPin)
      return (
        scan && {
          enable,
          data: [dataPin],
          scan: [scanPin],
          selects: [[design.firstPin[cell] + scan.enable, scan.active]],
          into: undefined,
        }
      );

    const gates = new Set<number>();
    const [scanNet, dataNet] = [on, off].map((mode) => {
      const walked: number[] = [];
      let entry = -1;
      for (let literal = design.pinNet[dataPin] << 1; sizeOf(design.loads, literal >> 1) === 1 && walked.length < 8;) {
        const [step, driver] = [mode.stepBack(literal >> 1), design.driverOf(literal >> 1)];
        if (step < 0 || design.typeOfPin(driver).kind !== 'logic' || design.definitionOf(driver).disable) break;
        walked.push(design.pinCell[driver]);
        const isSteered = tied.stepBack(literal >> 1) < 0;
        literal = step ^ (literal & 1);
        if (!isSteered) continue;
        for (const gate of walked) gates.add(gate);
        entry = literal;
      }
      return entry < 0 || entry & 1 ? -1 : entry >> 1;
    });
    if (scanNet < 0 || dataNet < 0 || scanNet === dataNet) return undefined;
    const mux: ScanMux = { enable, data: [], scan: [], selects: [], into: dataPin };
    for (const gate of gates) {
      for (let pin = design.firstPin[gate]; pin < design.firstPin[gate + 1]; pin++) {
        const net = design.pinNet[pin];
        const isInner = (other: number): boolean => other === dataPin || gates.has(design.pinCell[other]);
        if (design.definitionOf(pin).direction !== 'input') {
          if (!membersOf(design.loads, net).every(isInner)) return undefined;
        } else if (net === scanNet) mux.scan.push(pin);
        else if (net === dataNet) mux.data.push(pin);
        else if (on.values[net] + off.values[net] === 1) mux.selects.push([pin, on.values[net] as Bit]);
        else if (tied.values[net] === X && !gates.has(design.pinCell[design.driverOf(net)])) return undefined;
      }
    }
    return mux;
  }
}
