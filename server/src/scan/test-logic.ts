import type { Bit } from '../base/logic.js';
import { NetlistEditor, type Wire } from '../netlist/edit/editor.js';
import { cellsFor, Gates, type Placement } from '../netlist/edit/gates.js';
import type { Library } from '../netlist/library/library.js';
import { looksLikeTestMode } from './port-names.js';
import type { ScanModel } from './scan-model.js';
import type { Control } from './setup.js';

/** A test signal, and the level at which it acts. */
export interface Signal {
  wire: Wire;
  active: Bit;
}

/** What fixes, scan insertion and test points share: the editor, the library's gates, and test ports, which are added when first needed. */
export class TestLogic {
  readonly editor: NetlistEditor;
  readonly gates: Gates;

  constructor(
    readonly model: ScanModel,
    readonly library: Library,
  ) {
    this.editor = new NetlistEditor(model.design);
    this.gates = new Gates(this.editor, cellsFor(model.design, library));
  }

  testMode(): Signal {
    return this.signal(
      this.model.setup.constants.find(({ name, net }) => looksLikeTestMode(name) && this.model.design.portOf(net) >= 0),
      'test_mode',
    );
  }

  scanEnable(): Signal {
    return this.signal(this.model.setup.scanEnables.at(0), 'scan_en');
  }

  /** `preferred` is an index of the set-up's clocks, or -1. */
  testClock(preferred: number): Wire {
    const { clocks } = this.model.setup;
    return this.signal(clocks.at(Math.max(0, preferred)), 'test_clk').wire;
  }

  /** Next to a pin's cell, and named after it. */
  beside(pin: number, purpose: string): Placement {
    return {
      scope: this.editor.scopeOfPin(pin),
      near: this.model.design.pinCell[pin],
      stem: `${this.editor.stemOf(pin)}_${purpose}`,
    };
  }

  /** Holds one pin at a value while a signal is active. */
  forcePin(pin: number, value: Bit, signal: Signal): void {
    this.editor.reconnect(pin, this.gates.force(this.editor.wireOf(pin), value, signal, this.beside(pin, 'test')));
  }

  /** Replaces what some loads of a net read by what `build` makes of it. */
  intercept(net: number, loads: number[], purpose: string, build: (value: Wire, placement: Placement) => Wire): void {
    this.editor.splice(net, loads, (value, near, output) =>
      build(value, {
        scope: value.scope,
        near,
        output,
        stem: `${value.text
          .trim()
          .replace(/_raw(_\d+)?$/, '')
          .slice(-40)}_${purpose}`,
      }),
    );
  }

  private signal(control: Control | undefined, stem: string): Signal {
    return control
      ? { wire: this.wireOf(control), active: control.value }
      : { wire: this.editor.newPort(stem, 'input'), active: 1 };
  }

  wireOf({ net }: Control): Wire {
    return this.editor.wireOf(this.model.design.ports.findIndex((port) => port.net === net && port.direction !== 'output'));
  }
}
