import type { Bit } from '../../base/logic.js';
import type { Wire } from '../../netlist/edit/editor.js';
import type { Placement } from '../../netlist/edit/gates.js';
import { dataPinOf, replaceByScanCell } from '../../scan/scan-cells.js';
import { ScanEquivalents } from '../../scan/scan-equivalent.js';
import { shiftOutputPin } from '../../scan/stitch.js';
import type { TestLogic } from '../../scan/test-logic.js';

/** Ways into and out of flip-flops, in terms of the states that they had before the edit, whatever their pins invert. */
export class CellAccess {
  private readonly equivalents: ScanEquivalents;

  constructor(private readonly logic: TestLogic) {
    this.equivalents = new ScanEquivalents(logic.model.tied, logic.library);
  }

  /** A wire with the state or, with `inverted`, its opposite. */
  read(state: number, inverted = 0): Wire {
    const { model, editor, gates } = this.logic;
    const pin = shiftOutputPin(model, state);
    const isOpposite = model.design.definitionOf(pin).function?.free.senses[0] === -1;
    return Number(isOpposite) === inverted ? editor.wireOf(pin) : gates.not(editor.wireOf(pin), this.logic.beside(pin, 'n'));
  }

  /** Makes the flip-flop load `source(0)` while `enable` is 1. `source(1)` must be the opposite. A scan cell leaves its chain. */
  write(state: number, enable: Wire, source: (inverted: number, placement: Placement) => Wire): void {
    const { logic } = this;
    const { editor, gates, model } = logic;
    const { design } = model;
    const cell = design.stateCell[state];
    const first = design.firstPin[cell];
    const placement = logic.beside(first, 'test');
    const enabledAt = (active: Bit): Wire => (active ? enable : gates.not(enable, placement));
    const { scan } = design.elementOf(state);
    if (
      scan &&
      model.setup.scanEnables.length &&
      model.setup.capture.values[design.nodeOf(cell, scan.enable)] === 1 - scan.active
    ) {
      editor.reconnect(first + scan.input, source(Number(scan.inverts), placement));
      return editor.reconnect(first + scan.enable, enabledAt(scan.active));
    }
    const input = (inverted: number): Wire => source(inverted, placement);
    if (replaceByScanCell(logic, this.equivalents, state, { input, enable: enabledAt })) return;
    const data = dataPinOf(model.tied, state);
    if (!data) throw new Error('A flip-flop without a data input was taken as suitable');
    const signal = { wire: enable, active: 1 } as const;
    editor.reconnect(
      first + data.pin,
      gates.choose(signal, source(data.inverted, placement), editor.wireOf(first + data.pin), placement),
    );
    for (const [pin, value] of data.others) logic.forcePin(first + pin, value, signal);
  }
}
