import { indices, sizeOf } from '../../base/groups.js';
import type { Wire } from '../../netlist/edit/editor.js';
import type { Gates } from '../../netlist/edit/gates.js';
import { supplyLevelOf } from '../../scan/capture/supplies.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { addressWidth, decoder, freePrefix, readBus, type ReadStyle } from '../shared/access-logic.js';
import { markStructure } from '../shared/structure.js';
import { CellAccess } from '../shared/test-input.js';

export const RANDOM_ACCESS = 'random-access';

/** Cell `i` is in row `floor(i / columns)`. Ports go by name, and addresses are least significant bit first. */
export interface Grid {
  rows: number;
  columns: number;
  access: string;
  strobe: string;
  output: string;
  rowAddress: string[];
  columnAddress: string[];
  sharesInputs: boolean;
}

export interface GridOptions {
  read: ReadStyle;
  /** The cells, or buses, on one tri-state bus. */
  drivers: number;
  newPins: boolean;
}

/**
 * Each flip-flop stays what it was, behind a mux and a clock gate. Its row line turns the mux to the inverted state and stays
 * up, so nothing races. With the clock parked just after its edge, a pulse on the column line takes the cell's clock back
 * and gives it a new edge: the old state is read during the pulse, and toggles as it ends.
 */
export function insertRandomAccess(logic: TestLogic, states: number[], options: GridOptions): Grid {
  const { editor, gates, model } = logic;
  const { design } = model;
  const scope = editor.top;
  const prefix = freePrefix(design, 'ras');
  const rows = Math.ceil(Math.sqrt(states.length));
  const columns = Math.ceil(states.length / rows);
  const [access, strobe] = ['access', 'strobe'].map((name) => editor.newPort(`${prefix}_${name}`, 'input'));
  const output = editor.newPort(`${prefix}_out`, 'output');
  markStructure(editor, RANDOM_ACCESS, `${prefix} row=${rows} column=${columns}`);

  const names = [rows, columns].flatMap((count, axis) =>
    indices(addressWidth(count)).map((bit) => `${prefix}_${'xy'[axis]}${bit}`),
  );
  const free = options.newPins ? [] : dataInputs(model);
  const sharesInputs = free.length >= names.length;
  const address = names.map((name, bit) => {
    if (!sharesInputs) return editor.newPort(name, 'input');
    const wire = editor.newWire(scope, name);
    editor.assign(wire, editor.wireOf(free[bit]));
    return wire;
  });
  const split = addressWidth(rows);
  const rowLines = decoder(gates, address.slice(0, split), access, rows, `${prefix}_row`);
  const columnLines = decoder(gates, address.slice(split), strobe, columns, `${prefix}_column`);

  const cells = new CellAccess(logic);
  const sources = states.map((state, cell) => {
    const { live, senses } = design.elementOf(state).clock.free;
    const clockPin = design.firstPin[design.stateCell[state]] + live[0];
    const row = rowLines[Math.floor(cell / columns)];
    const enable = gates.add('and', [row, columnLines[cell % columns]], logic.beside(clockPin, 'selected'));
    const data = cells.read(state);
    logic.forcePin(clockPin, senses[0] > 0 ? 0 : 1, { wire: enable, active: 1 });
    cells.write(state, row, (inverted) => cells.read(state, 1 - inverted));
    return { data, enable };
  });
  addReadTree(gates, sources, options, `${prefix}_bus`, output);
  const ports = sharesInputs ? names.map((_, bit) => design.ports[free[bit]].name) : names;
  return {
    rows,
    columns,
    access: access.text,
    strobe: strobe.text,
    output: output.text,
    rowAddress: ports.slice(0, split),
    columnAddress: ports.slice(split),
    sharesInputs,
  };
}

/** The inputs that may change between captures. Those with the fewest loads come first, since they disturb the logic least. */
function dataInputs({ design, setup }: ScanModel): number[] {
  const controls = new Set([setup.clocks, setup.resets, setup.constants, setup.scanEnables].flat().map(({ net }) => net));
  const loads = (port: number): number => sizeOf(design.loads, design.ports[port].net);
  return indices(design.ports.length)
    .filter((port) => design.ports[port].direction === 'input' && !controls.has(design.ports[port].net))
    .filter((port) => supplyLevelOf(design, port) === undefined)
    .sort((a, b) => loads(a) - loads(b));
}

/** Clusters share a bus, which drives the next level while any of them is selected. An idle bus is held at 0. */
function addReadTree(
  gates: Gates,
  cells: { data: Wire; enable: Wire }[],
  { read, drivers }: GridOptions,
  stem: string,
  output: Wire,
): void {
  const placement = { scope: gates.editor.top, stem };
  if (read === 'and-or') return void readBus(gates, read, cells, { ...placement, output });
  let level = cells;
  do {
    const isLast = level.length <= drivers;
    level = indices(Math.ceil(level.length / drivers)).map((cluster) => {
      const members = level.slice(cluster * drivers, (cluster + 1) * drivers);
      if (members.length === 1 && !isLast) return members[0];
      const enable = gates.tree(
        'or',
        members.map((member) => member.enable),
        { ...placement, stem: `${stem}_selected` },
      );
      const sources = [...members, { enable: gates.not(enable, placement) }];
      return { enable, data: readBus(gates, read, sources, { ...placement, output: isLast ? output : undefined }) };
    });
  } while (level.length > 1);
}
