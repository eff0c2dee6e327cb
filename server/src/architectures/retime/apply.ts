// The two retiming moves as edits.
import { cached, sizeOf } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import { verilogName } from '../../formats/verilog/lexical.js';
import type { CellType } from '../../netlist/cell-type.js';
import type { Wire } from '../../netlist/edit/editor.js';
import type { Placement } from '../../netlist/edit/gates.js';
import { rowOfCell, scopeOfCell } from '../../netlist/source-map.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { addBeside, inputWires, outputFor, outputsOf } from '../shared/flip-flop-copy.js';
import type { FanoutMove, MoveFinder, Moves, MuxMove } from './moves.js';

/** Every move must be one that `finder` allows, and no cell may take both. */
export function applyMoves(logic: TestLogic, finder: MoveFinder, { mux, fanout }: Moves): void {
  const retimer = new Retimer(logic);
  const twins = fanout.map((state) => retimer.planTwin(state, finder.fanout(state) as FanoutMove));
  for (const addTwin of twins) addTwin();
  for (const state of mux) retimer.moveMux(state, finder.mux(state) as MuxMove);
  retimer.finish();
}

/** Takes the scan muxes out, to time the design as it would be without them. The result is of no other use. */
export function stripScan(logic: TestLogic, finder: MoveFinder): void {
  const retimer = new Retimer(logic);
  for (const state of logic.model.scanFlipFlops) {
    const move = finder.mux(state);
    if (typeof move !== 'string') retimer.strip(state, move);
  }
}

class Retimer {
  /** Scan inputs that a twin now feeds. They are reconnected last, as a move of their own cell may take them over. */
  private readonly diverted = new Map<number, Wire>();
  private readonly selects = new Map<string, Wire>();

  constructor(private readonly logic: TestLogic) {}

  /** Returns the step that writes the twin, which must wait until all scan inputs are diverted. */
  planTwin(state: number, { load, inverts }: FanoutMove): () => void {
    const { editor, gates, model } = this.logic;
    const cell = model.design.stateCell[state];
    const type = model.design.typeOf(cell);
    const placement = this.beside(cell, 'twin');
    const output = outputFor(type, inverts);
    const wire = editor.newWire(placement.scope, `${placement.stem}_q`);
    this.diverted.set(load, output.inverts === inverts ? wire : gates.not(wire, placement));
    return () => {
      const wires = inputWires(model.design, cell, (pin) => this.read(pin)).set(output.index, wire);
      addBeside(this.logic, cell, { type, name: editor.freshName(placement.scope, placement.stem), wires, isKept: true });
    };
  }

  moveMux(state: number, move: MuxMove): void {
    const { editor, gates, model } = this.logic;
    const { design } = model;
    const cell = design.stateCell[state];
    const { type, dataPin, controls } = this.plainOf(cell, move);
    const placement = this.beside(cell, 'shadow');
    const { scope } = placement;
    const [data, scanIn] = [this.read(move.data[0]), this.read(move.scan[0])];
    for (const pin of move.scan) this.diverted.delete(pin);
    const loaded = this.loadedOutputs(cell);
    const output = outputFor(type, loaded.at(0)?.inverts ?? 0);
    const [held, shifted] = ['data', 'shadow'].map((purpose) => editor.newWire(scope, `${this.beside(cell, purpose).stem}_q`));
    const wiresFor = (input: Wire, result: Wire): Map<number, Wire> =>
      new Map(controls).set(dataPin, input).set(output.index, result);
    const select = this.selectFor(state, move);
    const direct = loaded.find(({ inverts }) => inverts === output.inverts);
    let chosen: Wire;
    if (move.into === undefined) {
      this.replace(cell, type, wiresFor(data, held));
      chosen = gates.choose({ wire: select, active: move.enable.value }, shifted, held, {
        ...this.beside(cell, 'mux'),
        output: direct?.wire,
      });
    } else {
      // The gates of the mux stay as they are, and only change places with the flip-flop.
      chosen = editor.wireOf(move.into);
      editor.reconnect(move.into, data);
      for (const { index } of loaded.filter((each) => each.index !== output.index))
        editor.reconnect(design.firstPin[cell] + index, editor.newWire(scope, this.beside(cell, 'unused').stem));
      editor.reconnect(design.firstPin[cell] + output.index, held);
      for (const pin of move.data) editor.reconnect(pin, held);
      for (const pin of move.scan) editor.reconnect(pin, shifted);
      for (const [pin, level] of move.selects)
        editor.reconnect(pin, level === move.enable.value ? select : gates.not(select, { scope: editor.scopeOfPin(pin) }));
      if (direct) editor.assign(direct.wire, chosen);
    }
    addBeside(this.logic, cell, { type, name: editor.freshName(scope, placement.stem), wires: wiresFor(scanIn, shifted) });
    for (const each of loaded.filter((other) => other !== direct))
      this.drive(each.wire, chosen, each.inverts !== output.inverts, cell);
  }

  strip(state: number, move: MuxMove): void {
    const { editor, model } = this.logic;
    const cell = model.design.stateCell[state];
    const data = editor.wireOf(move.data[0]);
    if (move.into !== undefined) {
      editor.reconnect(move.into, data);
      for (const pin of [...move.data, ...move.scan]) editor.reconnect(pin, { scope: editor.scopeOfPin(pin), text: "1'b0" });
      return;
    }
    const { type, dataPin, controls } = this.plainOf(cell, move);
    const wires = new Map(controls).set(dataPin, data);
    for (const { wire, inverts } of this.loadedOutputs(cell)) {
      const output = outputFor(type, inverts);
      const known = wires.get(output.index);
      if (!known && output.inverts === inverts) wires.set(output.index, wire);
      else
        this.drive(
          wire,
          cached(wires, output.index, () => editor.newWire(wire.scope, 'plain')),
          output.inverts !== inverts,
          cell,
        );
    }
    this.replace(cell, type, wires);
  }

  finish(): void {
    for (const [pin, wire] of this.diverted) this.logic.editor.reconnect(pin, wire, 'scan_link');
  }

  /** The delayed scan enable, which the cells with the same enable, clock, set and reset share. */
  private selectFor(state: number, move: MuxMove): Wire {
    const { editor, gates, model } = this.logic;
    const { design, tied } = model;
    const cell = design.stateCell[state];
    const { clock, clear, preset } = design.elementOf(state);
    const controls = [clock, clear, preset].flatMap((each) =>
      each && tied.residual(cell, each).value !== 0 ? tied.residual(cell, each) : [],
    );
    const sources = controls.map(({ live, senses }) =>
      live.map((pin, index) => tied.sourceOf(design.nodeOf(cell, pin) << 1) ^ Number(senses[index] < 0)),
    );
    return cached(this.selects, `${move.enable.net} ${sources.join(' ')}`, () => {
      const enable = this.logic.wireOf(move.enable);
      const placement = { ...this.beside(cell, ''), stem: 'scan_delayed' };
      const plain = this.plainOf(cell, move);
      const [edge, reset] = controls.map(({ live, senses }) => ({
        wire: editor.wireOf(design.firstPin[cell] + live[0]),
        active: Number(senses[0] > 0) as Bit,
      }));
      if (controls.length > 1 || gates.cells.length)
        return gates.register(
          'flip-flop',
          enable,
          edge.wire,
          edge.active,
          placement,
          controls.length > 1 ? { ...reset, value: 0 } : undefined,
        );
      // Without a library, the design's own kind of flip-flop is better than an always block.
      const inverts = Number(plain.type.states[0].next.free.senses[0] < 0);
      const output = outputFor(plain.type, inverts);
      const wire = editor.newWire(placement.scope, placement.stem);
      const wires = new Map(plain.controls).set(plain.dataPin, enable).set(output.index, wire);
      addBeside(this.logic, cell, { type: plain.type, name: editor.freshName(placement.scope, `${placement.stem}_reg`), wires });
      return output.inverts === inverts ? wire : gates.not(wire, placement);
    });
  }

  /** The flip-flop that a scan cell is made of, with the wires of all its inputs but the data. */
  private plainOf(cell: number, { plain, into }: MuxMove): { type: CellType; dataPin: number; controls: Map<number, Wire> } {
    const { editor, model } = this.logic;
    const { design } = model;
    const first = design.firstPin[cell];
    if (!plain)
      return {
        type: design.typeOf(cell),
        dataPin: (into as number) - first,
        controls: inputWires(design, cell, (pin) => editor.wireOf(pin)),
      };
    const scope = scopeOfCell(design, cell);
    const controls = new Map<number, Wire>();
    for (const [index, control] of plain.controls)
      controls.set(index, 'pin' in control ? editor.wireOf(first + control.pin) : { scope, text: `1'b${control.off}` });
    return { type: plain.type, dataPin: plain.data, controls };
  }

  /** The new cell keeps the name, for the sake of constraints and patterns. */
  private replace(cell: number, type: CellType, wires: Map<number, Wire>): void {
    const { editor } = this.logic;
    const { unit } = scopeOfCell(editor.design, cell).template;
    editor.remove(cell);
    addBeside(this.logic, cell, {
      type,
      name: verilogName(unit.names.get(unit.instances.name.get(rowOfCell(editor.design, cell)))),
      wires,
    });
  }

  /** The most loaded first. */
  private loadedOutputs(cell: number): { index: number; inverts: number; wire: Wire }[] {
    const { editor } = this.logic;
    const { design } = editor;
    const loadsOn = ({ index }: { index: number }): number => sizeOf(design.loads, design.nodeOf(cell, index));
    return outputsOf(design.typeOf(cell))
      .filter(loadsOn)
      .sort((a, b) => loadsOn(b) - loadsOn(a))
      .map((output) => ({ ...output, wire: editor.wireOf(design.firstPin[cell] + output.index) }));
  }

  private drive(target: Wire, source: Wire, inverts: boolean, cell: number): void {
    if (inverts) this.logic.gates.add('not', [source], { ...this.beside(cell, 'inverse'), output: target });
    else this.logic.editor.assign(target, source);
  }

  private read(pin: number): Wire {
    return this.diverted.get(pin) ?? this.logic.editor.wireOf(pin);
  }

  private beside(cell: number, purpose: string): Placement {
    return this.logic.beside(this.logic.model.design.firstPin[cell], purpose);
  }
}
