import { membersOf, sizeOf } from '../base/groups.js';
import { X } from '../base/logic.js';
import { plural } from '../base/text.js';
import { isUserCell } from '../netlist/cell-type.js';
import { cellName } from '../netlist/source-map.js';
import type { ScanModel } from '../scan/scan-model.js';
import { groupedBy, whyFixedPhrase } from './shared/describe.js';
import type { Rule } from './rule.js';

export const unobservableLogic: Rule = {
  id: 'unobservable-logic',
  severity: 'warning',
  summary: 'Logic has no live path to a scan cell or an output',
  check(model, report) {
    const {
      design,
      setup: { capture },
    } = model;
    const outputsOf = (cell: number): number[] =>
      design.typeOf(cell).pins.flatMap((pin, index) => (pin.function ? design.pinNet[design.firstPin[cell] + index] : []));
    const isHidden = (cell: number, seen: Uint8Array): boolean => {
      let drives = false;
      for (let pin = design.firstPin[cell]; pin < design.firstPin[cell + 1]; pin++) {
        const net = design.pinNet[pin];
        if (!design.definitionOf(pin).function) continue;
        if (seen[net]) return false;
        drives ||= capture.values[net] === X && sizeOf(design.loads, net) > 0;
      }
      return drives;
    };
    const suspects = design
      .cellsWhere((type) => type.kind === 'logic' && isUserCell(type))
      .filter((cell) => isHidden(cell, model.observed));
    if (!suspects.length) return;
    const excused = excusedNodes(model);
    const hidden = new Set(suspects.filter((cell) => isHidden(cell, excused)));
    // Each gate is charged to the place where its path ends: a black box, a blocked gate, or a gate that drives nothing.
    const ends = new Map<number, number>();
    const endOf = (start: number): number => {
      const path = new Set<number>();
      let cell = start;
      while (hidden.has(cell) && !ends.has(cell) && !path.has(cell)) {
        path.add(cell);
        const net = outputsOf(cell).find((output) => sizeOf(design.loads, output)) ?? 0;
        cell = design.pinCell[membersOf(design.loads, net)[0]];
      }
      const end = ends.get(cell) ?? cell;
      for (const each of path) ends.set(each, end);
      return end;
    };
    for (const [end, cells] of groupedBy(hidden, endOf)) {
      report({ cell: design.typeOf(end).kind === 'black-box' ? end : cells[cells.length - 1] }, () => {
        const fixed = design.pinNet
          .subarray(design.firstPin[end], design.firstPin[end + 1])
          .find((net) => capture.values[net] !== X);
        const isBlocked =
          fixed !== undefined && design.typeOf(end).kind === 'logic' && outputsOf(end).some((net) => sizeOf(design.loads, net));
        const why = isBlocked
          ? `is blocked by ${whyFixedPhrase(capture, fixed)}`
          : design.typeOf(end).kind === 'black-box'
            ? 'is a black box'
            : 'leads nowhere';
        return {
          message: `${plural(cells.length, 'gate')} only ${cells.length > 1 ? 'reach' : 'reaches'} ${cellName(design, end)}, which ${why}, so no fault there can be seen. Add an observe point.`,
          related: cells.slice(0, 5).map((cell) => ({ at: { cell }, message: `${cellName(design, cell)} is not observed` })),
        };
      });
    }
  },
};

/** Clock, reset and scan trees, the functional side of a test bypass, and whatever another rule answers for. */
function excusedNodes(model: ScanModel): Uint8Array {
  const {
    design,
    tied,
    setup: { capture },
  } = model;
  const trees: number[] = [];
  const live: number[] = design.ports.map(({ net }) => net);
  for (const cell of design.cellsWhere(
    ({ states, origin, kind }) => states.length > 0 || origin === 'unknown' || kind === 'physical',
  )) {
    const data =
      design.firstState[cell] < design.firstState[cell + 1] && !design.typeOf(cell).clockGate
        ? model.dataInputsOf(design.firstState[cell])
        : [];
    for (let pin = design.firstPin[cell]; pin < design.firstPin[cell + 1]; pin++) {
      if (design.definitionOf(pin).direction !== 'output')
        (data.includes(design.pinNet[pin]) ? live : trees).push(design.pinNet[pin]);
    }
  }
  for (let net = 0; capture !== tied && net < design.netCount; net++) {
    if (capture.values[net] !== X || sizeOf(capture.fanin, net) === sizeOf(tied.fanin, net)) continue;
    for (const input of membersOf(tied.fanin, net)) live.push(input);
  }
  const excused = capture.coneOf(live, () => false);
  // A tree is followed through blocked gates too, but not on into the data logic that is observed anyway.
  const pending = trees;
  for (let node; (node = pending.pop()) !== undefined;) {
    if (excused[node] === 2 || model.observed[node]) continue;
    excused[node] = 2;
    const driver = design.driverOf(node);
    for (const variable of (driver < 0 ? undefined : design.definitionOf(driver).function)?.variables ?? [])
      pending.push(design.nodeOf(design.pinCell[driver], variable));
  }
  // The buffers that bring a clock to a memory are a clock tree too.
  for (let net = 0; net < design.netCount; net++) excused[net] |= model.clocked[net];
  return excused;
}
