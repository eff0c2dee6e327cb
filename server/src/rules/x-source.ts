import { membersOf, sizeOf } from '../base/groups.js';
import { X } from '../base/logic.js';
import type { CellType } from '../netlist/cell-type.js';
import { NetKind } from '../netlist/elaborate/template.js';
import { cellName, scopeOfCell } from '../netlist/source-map.js';
import type { ScanModel } from '../scan/scan-model.js';
import { shiftOutputPin } from '../scan/stitch.js';
import { observedOutputsOf, reachPhrase, traced } from './shared/describe.js';
import type { Fix, Rule } from './rule.js';

export const xSource: Rule = {
  id: 'x-source',
  severity: 'warning',
  summary: 'An unknown value reaches a scan cell or an output',
  check(model, report) {
    const { design } = model;
    const isSource = ({ kind, origin, pins }: CellType): boolean =>
      kind === 'literal' ? pins[0].function?.free.value === X : kind === 'black-box' && origin !== 'unknown';
    for (const cell of design.cellsWhere(isSource)) {
      const { kind, name, unmodelled } = design.typeOf(cell);
      const nets = observedOutputsOf(model, cell);
      // A z beside other drivers, or on a pulled net, is just a driver that is off.
      const isIdle = (net: number): boolean =>
        name.endsWith('z') && (sizeOf(design.drivers, net) > 1 || design.netKind[net] !== NetKind.wire);
      if (!nets.length || (kind === 'literal' && nets.every(isIdle))) continue;
      const subject = kind === 'literal' ? `The literal ${name}` : `The black box ${cellName(design, cell)} (${name})`;
      report({ cell }, () => ({
        message: `${subject} sends unknown values to ${reachPhrase(model, nets)}.${unmodelled ? ` It is a black box because ${unmodelled}.` : ''}`,
        related: traced(design, nets),
        fixes: kind === 'literal' ? [] : [boundFix(model, cell, nets)],
      }));
    }
  },
};

/** Each output is replaced in test mode by a scan cell of the same module, so that patterns can still set it; or else by 0. */
function boundFix(model: ScanModel, cell: number, nets: number[]): Fix {
  const { design } = model;
  return {
    title: 'Bound its outputs in test mode',
    apply(logic) {
      const scope = scopeOfCell(design, cell);
      const neighbours = model.scanFlipFlops.filter(
        (state) => scopeOfCell(design, design.stateCell[state]) === scope && !model.clockTree.isTrailing[state],
      );
      const pins = (model.setup.clocks.length === 1 ? neighbours : [])
        .map((state) => shiftOutputPin(model, state))
        .filter((pin) => pin >= 0 && design.netBit[design.pinNet[pin]] >= 0);
      nets.forEach((net, index) => {
        const source = pins.at((index + cell * 61) % Math.max(1, pins.length));
        logic.intercept(net, [...membersOf(design.loads, net)], 'bound', (value, placement) =>
          source === undefined
            ? logic.gates.force(value, 0, logic.testMode(), placement)
            : logic.gates.choose(logic.testMode(), logic.editor.wireOf(source), value, placement),
        );
      });
    },
  };
}
