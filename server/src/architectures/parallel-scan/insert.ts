import { addTo, cached, indices } from '../../base/groups.js';
import type { Wire } from '../../netlist/edit/editor.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { addressWidth, decoder, freePrefix, readBus, type ReadStyle } from '../shared/access-logic.js';
import type { PlainFlipFlops } from '../shared/plain-flip-flops.js';
import { markStructure } from '../shared/structure.js';
import { CellAccess } from '../shared/test-input.js';
import { portCount, type Layout } from './layout.js';

export const PARALLEL_SCAN = 'parallel-scan';

/** The names of the new ports. */
export interface ParallelPorts {
  enable: string;
  inputs: string[];
  outputs: string[];
}

export function insertParallelScan(logic: TestLogic, flipFlops: PlainFlipFlops, layout: Layout, style: ReadStyle): ParallelPorts {
  const { editor, gates } = logic;
  const { grid, inputOf, outputOf } = layout;
  const scope = editor.top;
  const prefix = freePrefix(editor.design, 'pta');
  const enable = editor.newPort(`${prefix}_enable`, 'input');
  const inputs = indices(portCount(inputOf)).map((port) => editor.newPort(`${prefix}_in${port}`, 'input'));
  const outputs = indices(portCount(outputOf)).map((port) => editor.newPort(`${prefix}_out${port}`, 'output'));
  markStructure(editor, PARALLEL_SCAN, `${prefix} row=${grid.length} in=${inputs.length} out=${outputs.length}`);
  const { rows, capture } = addController(logic, flipFlops, enable, grid.length, prefix);

  const access = new CellAccess(logic);
  grid.forEach((cells, row) => {
    const states = cells.flatMap((cell) => (cell < 0 ? [] : flipFlops.states[cell]));
    cells.forEach((cell, column) => {
      const bus = inputs[inputOf[column]];
      if (cell >= 0)
        access.write(flipFlops.states[cell], rows[row], (inverted, placement) => (inverted ? gates.not(bus, placement) : bus));
    });
    gateClocks(
      logic,
      states,
      gates.add('or', [rows[row], capture], { scope, stem: `${prefix}_clocked` }),
      `${prefix}_clock${row}`,
    );
  });

  const columnsOf = new Map<number, number[]>();
  outputOf.forEach((port, column) => addTo(columnsOf, port, column));
  for (const [port, columns] of columnsOf) {
    const buses = columns.map((column) => {
      const sources = grid.map((cells, row) => ({
        enable: rows[row],
        data: cells[column] < 0 ? undefined : access.read(flipFlops.states[cells[column]]),
      }));
      const output = columns.length > 1 ? undefined : outputs[port];
      return readBus(gates, style, [...sources, { enable: capture }], { scope, stem: `${prefix}_column${column}`, output });
    });
    if (buses.length > 1) gates.tree('xor', buses, { scope, stem: `${prefix}_sum${port}`, output: outputs[port] });
  }
  return { enable: enable.text, inputs: inputs.map(({ text }) => text), outputs: outputs.map(({ text }) => text) };
}

/**
 * A counter that selects each row in turn, and then none for the capture. It steps as a pulse ends, so that a row still
 * shows on the buses after it has loaded. A low `enable` holds it at the first row, and lets the clock through to all.
 */
function addController(
  { editor, gates }: TestLogic,
  { clocks, off }: PlainFlipFlops,
  enable: Wire,
  rowCount: number,
  prefix: string,
): { rows: Wire[]; capture: Wire } {
  const scope = editor.top;
  const inner = { scope, stem: `${prefix}_step` };
  const count = indices(addressWidth(rowCount + 1)).map((bit) => editor.newWire(scope, `${prefix}_count${bit}`));
  // Whether the count has reached `rowCount`, from the lowest bit that is set in that.
  const lowest = 31 - Math.clz32(rowCount & -rowCount);
  const isPast = count.reduce((below, wire, bit) =>
    bit <= lowest ? wire : gates.add((rowCount >> bit) & 1 ? 'and' : 'or', [wire, below], inner),
  );
  let carry: Wire | undefined;
  count.forEach((wire, bit) => {
    const sum = carry ? gates.add('xor', [wire, carry], inner) : gates.not(wire, inner);
    if (bit < count.length - 1) carry = carry ? gates.add('and', [wire, carry], inner) : wire;
    const next = gates.force(sum, 0, { wire: isPast, active: 1 }, inner);
    const placement = { scope, stem: `${prefix}_state${bit}`, output: wire };
    gates.register('flip-flop', next, editor.wireOf(clocks[0]), off, placement, { wire: enable, active: 0, value: 0 });
  });
  return {
    rows: decoder(gates, count, enable, rowCount, `${prefix}_row`),
    capture: gates.force(isPast, 1, { wire: enable, active: 0 }, { scope, stem: `${prefix}_capture` }),
  };
}

/** One gate for each net that clocks the flip-flops. It sits before any buffers, which are shared with other rows. */
function gateClocks({ editor, gates, model }: TestLogic, states: number[], enable: Wire, stem: string): void {
  const { design, tied } = model;
  const gated = new Map<number, Wire>();
  for (const state of states) {
    const { live, senses } = design.elementOf(state).clock.free;
    const pin = design.firstPin[design.stateCell[state]] + live[0];
    const source = tied.sourceOf(design.pinNet[pin] << 1);
    const off = (source & 1) === Number(senses[0] < 0) ? 0 : 1;
    const placement = { scope: editor.top, stem };
    const clock = cached(gated, source >> 1, () =>
      gates.gatedClock(editor.wireOf(design.driverOf(source >> 1)), off, enable, placement),
    );
    editor.reconnect(pin, source & 1 ? gates.not(clock, placement) : clock);
  }
}
