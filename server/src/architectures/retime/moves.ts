// Sinanoglu and Agrawal, "Retiming Scan Circuit to Eliminate Timing Penalty": which cells can take each of its two moves.
import { cached, membersOf, sizeOf } from '../../base/groups.js';
import { shiftInputOf } from '../../scan/chains.js';
import { obstacleToScanning } from '../../scan/insert.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { obstacleToCopying, outputsOf, plainFlipFlopFor, type PlainFlipFlop } from '../shared/flip-flop-copy.js';
import { ScanMuxes, type ScanMux } from '../shared/scan-mux.js';

/** Flip-flops, by state, whose scan mux moves behind them, and whose scan load moves to a twin. */
export interface Moves {
  mux: number[];
  fanout: number[];
}

export interface MuxMove extends ScanMux {
  /** What replaces a library scan cell. */
  plain: PlainFlipFlop | undefined;
}

/** The pin that takes a cell's bit to the next one, and whether it reads the state inverted. */
export interface FanoutMove {
  load: number;
  inverts: number;
}

/** Each question is answered with the move, or with why there is none. */
export class MoveFinder {
  readonly model: ScanModel;
  private readonly muxes: ScanMuxes;
  private readonly obstacleToShifting: (state: number) => string | undefined;
  private readonly muxMoves = new Map<number, MuxMove | string>();
  private readonly plainByWiring = new Map<string, PlainFlipFlop | undefined>();
  /** By chain element: the next one, or -1 minus the scan-out. */
  private readonly next = new Map<number, number>();

  constructor(private readonly logic: TestLogic) {
    this.model = logic.model;
    this.obstacleToShifting = obstacleToScanning(logic);
    this.muxes = new ScanMuxes(logic.model);
    for (const { elements, scanOut } of logic.model.scan.chains)
      elements.forEach(({ state }, index) => this.next.set(state, elements.at(index + 1)?.state ?? -1 - scanOut));
  }

  mux(state: number): MuxMove | string {
    return cached(this.muxMoves, state, () => this.obstacleTo(state) ?? this.findMux(state));
  }

  fanout(state: number): FanoutMove | string {
    const obstacle = this.obstacleTo(state);
    if (obstacle) return obstacle;
    const { design, setup, tied } = this.model;
    const { editor } = this.logic;
    const next = this.next.get(state) as number;
    const path = setup.shift.pathTo(next < 0 ? design.ports[-1 - next].net : shiftInputOf(setup, next) >> 1);
    const place = path.findIndex(
      (node) =>
        node < design.netCount && tied.sourceOf(node << 1) >> 1 === design.netCount + state && sizeOf(design.loads, node) > 1,
    );
    if (place < 0) return 'shares no output with the chain';
    const reader = place ? design.driverOf(path[place - 1]) : -1;
    const [cell, cellFunction] = place
      ? [design.pinCell[reader], design.definitionOf(reader).function]
      : next < 0
        ? [-1 - next, undefined]
        : [design.stateCell[next], design.elementOf(next).next];
    const load = design.firstPin[cell] + (cellFunction ? setup.shift.residual(cell, cellFunction).live[0] : 0);
    const isPort = load < design.ports.length;
    const isNamedByPort = (pin: number): boolean =>
      editor.scopeOfPin(pin) === editor.top && editor.wireOf(pin).text === editor.wireOf(load).text;
    if (
      isPort &&
      [design.driverOf(path[0]), ...membersOf(design.loads, path[0])].some((pin) => pin !== load && isNamedByPort(pin))
    )
      return 'shifts out through a port that the logic uses too';
    if (!isPort && (!editor.canReconnect(load) || design.pinNet[load] !== path[place]))
      return 'feeds a scan input that cannot be reconnected';
    if (this.model.scan.twins.has(next)) return 'feeds a cell that is split already';
    return { load, inverts: tied.sourceOf(path[place] << 1) & 1 };
  }

  private obstacleTo(state: number): string | undefined {
    const { design, scan, setup } = this.model;
    if (setup.retimed.has(state) || scan.twins.has(state) || (scan.isOnChain[state] && !this.next.has(state)))
      return 'is retimed already';
    if (!scan.isScanCell[state] || !this.next.has(state)) return 'is not a scan cell of a chain';
    return obstacleToCopying(this.logic, design.stateCell[state]) ?? this.obstacleToShifting(state);
  }

  private findMux(state: number): MuxMove | string {
    const { design, tied, setup } = this.model;
    const { editor } = this.logic;
    const cell = design.stateCell[state];
    const type = design.typeOf(cell);
    const { clock, clear, preset } = design.elementOf(state);
    const mux = this.muxes.of(state);
    if (!mux) return 'has more than a plain scan mux before it';
    if (setup.base.copiedBy(cell, clock) < 0) return 'gates its own clock';
    if (
      [clear, preset].some((control) => control && tied.residual(cell, control).value !== 0 && tied.copiedBy(cell, control) < 0)
    )
      return 'has a set or reset that is more than one pin';
    const outputs = outputsOf(type).map(({ index }) => index);
    const isRead = (index: number): boolean => sizeOf(design.loads, design.nodeOf(cell, index)) > 0;
    if (type.pins.some(({ direction }, index) => direction !== 'input' && isRead(index) && !outputs.includes(index)))
      return 'has an output that is more than its state';
    if (mux.into !== undefined) {
      const pins = [...mux.data, ...mux.scan, ...mux.selects.map(([pin]) => pin)];
      return pins.every((pin) => editor.canReconnect(pin))
        ? { ...mux, plain: undefined }
        : 'has a scan mux that cannot be reconnected';
    }
    if (design.driverOf(design.pinNet[mux.data[0]]) < 0) return 'has no data input';
    if (!editor.canRetype(cell)) return 'has no statement of its own with named connections';
    const wiring = `${design.cellType[cell]} ${[clear, preset].map((control) => control && tied.residual(cell, control).value).join()}`;
    const plain = cached(this.plainByWiring, wiring, () => plainFlipFlopFor(this.logic, mux.data[0]));
    return plain ? { ...mux, plain } : `is a ${type.name}, and the library has no plain flip-flop like it`;
  }
}
