// Which inputs clock the latches. The set-up of ordinary scan finds one clock for each cell, and a two-port latch has two.
import { cached, sizeOf } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import type { CellFunction } from '../../netlist/cell-function.js';
import { looksLikeClock } from '../../scan/port-names.js';
import type { TestSettings } from '../../scan/settings.js';
import type { Mode } from '../../sim/mode.js';

export interface LatchClock {
  name: string;
  net: number;
  off: Bit;
}

/** A port that helps to open a latch, and the level at which it does. */
interface Candidate {
  port: number;
  off: Bit;
  /** Whether it opens the latch alone, which a gating input cannot. */
  isEnough: boolean;
}

/** No clock tree is this wide behind one pin. The bound keeps a gating condition of any size cheap. */
const MOST_NODES = 500;

export function latchClocks(mode: Mode, latches: number[], { clocks }: TestSettings): LatchClock[] {
  const { design } = mode;
  const clockAt = (port: number, off: Bit): LatchClock => ({ name: design.ports[port].name, net: design.ports[port].net, off });
  if (clocks)
    return clocks.flatMap(({ port, off = 0 }) => {
      const index = design.ports.findIndex(({ name, direction }) => name === port && direction !== 'output');
      return index < 0 ? [] : clockAt(index, off);
    });
  const bySource = new Map<string, Candidate[]>();
  const lists = latches.map((state) => {
    const starts = stepsBack(mode, design.stateCell[state], design.elementOf(state).clock, 0, true);
    return cached(bySource, starts.join(), () => candidatesBehind(mode, starts));
  });
  const sure = new Set([...bySource.values()].flat().flatMap(({ port, isEnough }) => (isEnough ? port : [])));
  const fanout = ({ port }: Candidate): number => sizeOf(design.loads, design.ports[port].net);
  const votes = new Map<number, number>();
  for (const list of lists) {
    // Behind an AND gate the structure does not say which input is the clock.
    const known = list.filter(({ port }) => sure.has(port) || looksLikeClock(design.ports[port].name));
    for (const { port, off } of known.length ? known : list.toSorted((a, b) => fanout(b) - fanout(a)).slice(0, 1))
      votes.set(port, (votes.get(port) ?? 0) + (off ? 1 : -1));
  }
  return [...votes].sort(([a], [b]) => a - b).map(([port, vote]) => clockAt(port, vote > 0 ? 1 : 0));
}

function candidatesBehind(mode: Mode, starts: number[]): Candidate[] {
  const { design } = mode;
  const seen = new Set(starts);
  const candidates: Candidate[] = [];
  for (const step of seen) {
    const [node, isInverted, isEnough] = [step >> 2, (step >> 1) & 1, (step & 1) === 1];
    const driver = design.driverOf(node);
    const output = driver < 0 ? undefined : design.definitionOf(driver).function;
    if (design.portOf(node) >= 0) candidates.push({ port: driver, off: isInverted ? 1 : 0, isEnough });
    else if (output && seen.size < MOST_NODES)
      for (const next of stepsBack(mode, design.pinCell[driver], output, isInverted, isEnough)) seen.add(next);
  }
  return candidates;
}

/** The literals that push a function to 1, or with `isInverted` to 0. Each is `literal << 1 | whether it is enough`. */
function stepsBack(mode: Mode, cell: number, cellFunction: CellFunction, isInverted: number, isEnough: boolean): number[] {
  const { design, values } = mode;
  const { live, senses } = mode.residual(cell, cellFunction);
  const fixed = Object.fromEntries(cellFunction.variables.map((each) => [each, values[design.nodeOf(cell, each)]]));
  return live.map((variable, index) => {
    const flip = isInverted ^ Number(senses[index] < 0);
    const decides = cellFunction.given({ ...fixed, [variable]: 1 - flip }).value === 1 - isInverted;
    return (mode.sourceOf((design.nodeOf(cell, variable) << 1) | flip) << 1) | Number(isEnough && decides);
  });
}
