import { cached } from '../../base/groups.js';
import type { Wire } from '../../netlist/edit/editor.js';
import { scopePrefix } from '../../netlist/source-map.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { obstacleToScanning } from '../../scan/insert.js';
import { addBeside, inputWires, obstacleToCopying, outputFor } from '../shared/flip-flop-copy.js';
import { ScanMuxes } from '../shared/scan-mux.js';
import { Candidates, type Candidate, type Split } from './candidates.js';

/** Judges flip-flops as candidates and as text, and writes their copies. A copy is left off the chains, for insertion to stitch in. */
export class Duplicator {
  readonly candidates: Candidates;
  private readonly muxes: ScanMuxes;
  private readonly obstacleToScan: (state: number) => string | undefined;

  constructor(private readonly logic: TestLogic) {
    this.candidates = new Candidates(logic.model);
    this.muxes = new ScanMuxes(logic.model);
    this.obstacleToScan = obstacleToScanning(logic);
  }

  /** Or why it is none. */
  candidate(state: number): Candidate | string {
    const { design, scan } = this.logic.model;
    const found = this.candidates.of(state);
    if (typeof found === 'string') return found;
    if (!found.branches.some(({ pin }) => this.canMove(pin))) return 'has no load that can be reconnected';
    if (scan.hasScan && !design.elementOf(state).scan && !this.muxes.of(state)) return 'has more than a plain scan mux before it';
    return obstacleToCopying(this.logic, design.stateCell[state]) ?? this.obstacleToScan(state) ?? found;
  }

  split(candidate: Candidate): Split {
    return this.candidates.split(candidate, (pin) => this.canMove(pin));
  }

  /** Makes the edits in `logic`, which is of the same design. Returns the names of the copies. */
  apply(logic: TestLogic, splits: Split[]): string[] {
    const { editor, gates, model } = logic;
    const { design } = model;
    // All loads move first, so that the copy of a flip-flop which another copy now feeds is fed by it too.
    const outputs = splits.map(({ state, moved }) => {
      const placement = logic.beside(design.firstPin[design.stateCell[state]], 'copy');
      const type = design.typeOf(design.stateCell[state]);
      const wires = new Map<number, Wire>();
      for (const { pin, inverts } of moved) {
        const output = outputFor(type, inverts);
        const wire = cached(wires, output.index, () =>
          editor.newWire(placement.scope, `${placement.stem}_q${output.inverts ? 'n' : ''}`),
        );
        editor.reconnect(pin, output.inverts === inverts ? wire : gates.not(wire, placement));
      }
      return { placement, type, wires };
    });
    return splits.map(({ state }, index) => {
      const {
        placement: { scope, stem },
        type,
      } = outputs[index];
      const cell = design.stateCell[state];
      const wires = new Map([...inputWires(design, cell, (pin) => editor.wireOf(pin)), ...outputs[index].wires]);
      const { scan } = design.elementOf(state);
      const mux = model.scan.hasScan && !scan ? this.muxes.of(state) : undefined;
      if (mux?.into !== undefined) wires.set(mux.into - design.firstPin[cell], editor.wireOf(mux.data[0]));
      else if (scan && model.scan.hasScan)
        wires.set(scan.enable, { scope, text: `1'b${1 - scan.active}` }).set(scan.input, { scope, text: "1'b0" });
      const name = editor.freshName(scope, stem);
      addBeside(logic, cell, { type, name, wires, isKept: true });
      return scopePrefix(scope) + name;
    });
  }

  /** An output port stays with the flip-flop that it is named for. */
  private canMove(pin: number): boolean {
    return pin >= this.logic.model.design.ports.length && this.logic.editor.canReconnect(pin);
  }
}
