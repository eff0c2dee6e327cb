// New flip-flops that are clocked, set and reset as one of the design is.
import { X } from '../../base/logic.js';
import { verilogName } from '../../formats/verilog/lexical.js';
import { isSensitized } from '../../netlist/cell-function.js';
import type { CellType } from '../../netlist/cell-type.js';
import type { Design } from '../../netlist/design.js';
import type { Wire } from '../../netlist/edit/editor.js';
import { connectionOfPin, rowOfCell, scopeOfCell } from '../../netlist/source-map.js';
import type { TestLogic } from '../../scan/test-logic.js';

/** Why a flip-flop cannot be copied, if it cannot. */
export function obstacleToCopying({ editor, model: { design } }: TestLogic, cell: number): string | undefined {
  const { states, ports } = design.typeOf(cell);
  if (states.length > 1 || [...ports.values()].some(({ length }) => length > 1)) return 'is a multi-bit cell';
  return editor.obstacleTo(cell) ?? (outputsOf(design.typeOf(cell)).length ? undefined : 'has no plain output');
}

/** The pins that show a flip-flop's state, counted within the cell, and whether each inverts it. */
export function outputsOf({ pins }: CellType): { index: number; inverts: number }[] {
  return pins.flatMap(({ function: output, disable }, index) =>
    output && !disable && isSensitized(output.free) && output.free.live[0] === pins.length
      ? { index, inverts: Number(output.free.senses[0] < 0) }
      : [],
  );
}

/** The output of a flip-flop that inverts its state or not, if it has one, and else the other. */
export function outputFor(type: CellType, inverts: number): { index: number; inverts: number } {
  const outputs = outputsOf(type);
  return outputs.find((each) => each.inverts === inverts) ?? outputs[0];
}

/** What a cell's connected inputs read, by their index within the cell. */
export function inputWires(design: Design, cell: number, read: (pin: number) => Wire): Map<number, Wire> {
  const first = design.firstPin[cell];
  return new Map(
    design
      .typeOf(cell)
      .pins.flatMap(({ direction }, index) =>
        direction === 'input' && connectionOfPin(design, first + index) >= 0 ? [[index, read(first + index)] as const] : [],
      ),
  );
}

export interface Instance {
  type: CellType;
  /** As Verilog source. */
  name: string;
  /** By the index of the pin. */
  wires: Map<number, Wire>;
  /** Marks it so that synthesis does not merge it with a flip-flop that does the same. */
  isKept?: boolean;
}

/** Writes an instance after a cell. Its connections are by order if the cell's are, since a user-defined primitive takes no names. */
export function addBeside({ editor }: TestLogic, cell: number, { type, name, wires, isKept }: Instance): void {
  const { design } = editor;
  const scope = scopeOfCell(design, cell);
  const { instances, connections } = scope.template.unit;
  const isOrdered =
    type === design.typeOf(cell) && connections.pin.get(instances.firstConnection.get(rowOfCell(design, cell))) < 0;
  const list = [...type.ports].flatMap(([port, [index]]) => {
    const wire = wires.get(index);
    const text = wire ? editor.route(wire, scope).text : '';
    return isOrdered ? text : wire ? `.${verilogName(port)}(${text})` : [];
  });
  editor.addStatement(scope, `${isKept ? '(* keep *) ' : ''}${verilogName(type.name)} ${name} (${list.join(', ')});`, cell);
}

/** A flip-flop without scan that can stand in for a scan cell. Pins are counted within their cells. */
export interface PlainFlipFlop {
  type: CellType;
  data: number;
  /** Its clock, set and reset pins, each with the scan cell's pin for it, or the level that keeps it off. */
  controls: Map<number, { pin: number } | { off: number }>;
}

/** The first such cell of the design or its library. `dataPin` is the pin that the scan cell loads while scan is off. */
export function plainFlipFlopFor({ model: { design, tied }, gates }: TestLogic, dataPin: number): PlainFlipFlop | undefined {
  const cell = design.pinCell[dataPin];
  const own = design.typeOf(cell);
  const [from] = own.states;
  const sense = from.next.free.senses[from.next.free.live.indexOf(dataPin - design.firstPin[cell])];
  const needed = [from.clock, from.clear, from.preset].map((control) =>
    control && tied.residual(cell, control).value !== 0 ? control.free : undefined,
  );
  const fit = (type: CellType): PlainFlipFlop | undefined => {
    if (type.kind !== 'flip-flop' || type.states.length > 1 || type.origin === 'expression' || !outputsOf(type).length)
      return undefined;
    const [{ clock, clear, preset, next, whenBoth }] = type.states;
    if (!isSensitized(next.free) || next.free.senses[0] !== sense) return undefined;
    if (needed[1] && needed[2] && from.whenBoth !== X && whenBoth !== from.whenBoth) return undefined;
    const controls: PlainFlipFlop['controls'] = new Map();
    for (const [index, offered] of [clock.free, clear?.free, preset?.free].entries()) {
      const need = needed[index];
      if (offered && !isSensitized(offered)) return undefined;
      if (need && !(isSensitized(need) && need.senses[0] === offered?.senses[0])) return undefined;
      if (offered) controls.set(offered.live[0], need ? { pin: need.live[0] } : { off: Number(offered.senses[0] < 0) });
    }
    return { type, data: next.free.live[0], controls };
  };
  // The generic set holds the benchmarks' `dff`, which other designs do not define.
  const candidates = [
    ...gates.cells.filter(({ origin, name }) => origin !== 'generic' || name !== 'dff'),
    ...design.types,
  ].flatMap((type) => fit(type) ?? []);
  return candidates.find(({ controls }) => [...controls.values()].every((each) => 'pin' in each)) ?? candidates.at(0);
}
