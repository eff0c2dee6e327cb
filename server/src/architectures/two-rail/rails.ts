// Reading a netlist that is declared two-rail, whether it was converted here or written so.
import { indices, sizeOf } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import type { Design } from '../../netlist/design.js';
import { stateName } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { marksOf } from '../shared/structure.js';

export const TWO_RAIL = 'two-rail';
/** The mark of set/reset scan. It names the inputs that force 0 and 1 while they are low. */
export const SET_RESET = 'two-rail-scan';
/** What the names of a true and of a false rail end in, unless the mark says otherwise. */
export const SUFFIXES = ['_t', '_f'];

/** The ports of the forcing lines, with -1 for one that is missing. Undefined without set/reset scan. */
export function forcingPorts(design: Design): number[] | undefined {
  const names = marksOf(design).get(SET_RESET)?.split(/\s+/);
  return (
    names && [0, 1].map((line) => design.ports.findIndex(({ name, direction }) => name === names[line] && direction === 'input'))
  );
}

export interface RailPairs {
  /** Ports and states, the true rail first. */
  inputs: number[][];
  outputs: number[][];
  flipFlops: number[][];
  unpaired: number[];
  suffixes: string[];
}

export function railPairsOf(model: ScanModel): RailPairs {
  const { design } = model;
  const given = marksOf(design).get(TWO_RAIL)?.split(/\s+/) ?? [];
  const suffixes = given.length === 2 ? given : SUFFIXES;
  const pairUp = (items: number[], nameOf: (item: number) => string): number[][] => {
    const byName = new Map(items.map((item) => [nameOf(item), item]));
    return [...byName].flatMap(([name, item]) => {
      const stem = name.replace(/(\[-?\d+\])+$/, '');
      const other = stem.endsWith(suffixes[0])
        ? byName.get(stem.slice(0, -suffixes[0].length) + suffixes[1] + name.slice(stem.length))
        : undefined;
      return other === undefined || other === item ? [] : [[item, other]];
    });
  };
  const [inputs, outputs] = ['input', 'output'].map((direction) =>
    pairUp(
      indices(design.ports.length).filter((port) => design.ports[port].direction === direction),
      (port) => design.ports[port].name,
    ),
  );
  const states = model.flipFlops().filter((state) => model.isMeantForScan(state));
  const flipFlops = pairUp(states, (state) => stateName(design, state));
  const paired = new Set(flipFlops.flat());
  return { inputs, outputs, flipFlops, unpaired: states.filter((state) => !paired.has(state)), suffixes };
}

export interface RailLogic {
  /** The pins that drive the nets between the rails' sources and their ends. The checker leads to neither kind of end. */
  gates: number[];
  /** Gates and flip-flops that can turn a rise into a fall, with whether that depends on their other inputs. */
  inverting: Map<number, { isBinate: boolean }>;
  /** The nets on which the logic gets the value of a flip-flop, with its state. */
  stored: Map<number, number>;
  /** Sources that are neither a rail input nor a flip-flop. */
  strangers: number[];
}

/** Walks back from the rail outputs and the flip-flops. Scan muxes and forcing gates may invert, if they undo it again. */
export function traceRails(model: ScanModel, pairs: RailPairs): RailLogic {
  const { design, tied } = model;
  const { capture } = model.setup;
  const result: RailLogic = { gates: [], inverting: new Map(), stored: new Map(), strangers: [] };
  const inputs = new Set(pairs.inputs.flat());
  const isTestGate = (driver: number): boolean => {
    const nodes = (design.definitionOf(driver).function?.variables ?? []).map((variable) =>
      design.nodeOf(design.pinCell[driver], variable),
    );
    return nodes.some((node) => capture.values[node] !== tied.values[node]);
  };
  const pending = new Set<number>();
  const visit = (start: number): void => {
    let literal = start << 1;
    // No test logic is this deep, and the bound ends a ring of it.
    for (let steps = 0; steps < 64 && design.driverOf(literal >> 1) >= 0 && isTestGate(design.driverOf(literal >> 1)); steps++) {
      const step = capture.stepBack(literal >> 1);
      if (step < 0) break;
      literal = step ^ (literal & 1);
    }
    const driver = design.driverOf(literal >> 1);
    if (literal & 1) result.inverting.set(design.pinCell[design.driverOf(start)], { isBinate: false });
    if (capture.values[start] !== X) return;
    if (driver >= 0 && design.typeOfPin(driver).kind === 'flip-flop')
      result.stored.set(start, design.firstState[design.pinCell[driver]]);
    else pending.add(literal >> 1);
  };
  for (const port of pairs.outputs.flat()) visit(design.ports[port].net);
  for (const state of [...pairs.flipFlops.flat(), ...pairs.unpaired]) {
    const { live, senses } = capture.residual(design.stateCell[state], design.elementOf(state).next);
    if (live.length > 1 && senses.some((sense) => sense <= 0))
      result.inverting.set(design.stateCell[state], { isBinate: senses.includes(0) });
    model.dataInputsOf(state).forEach(visit);
  }
  for (const node of pending) {
    const driver = design.driverOf(node);
    const output = driver >= 0 && design.typeOfPin(driver).kind === 'logic' && design.definitionOf(driver).function;
    if (!output || sizeOf(design.drivers, node) > 1 || capture.isDriving(driver) !== 1) {
      if (!inputs.has(driver)) result.strangers.push(node);
      continue;
    }
    const { senses } = capture.residual(design.pinCell[driver], output);
    if (senses.some((sense) => sense <= 0)) result.inverting.set(design.pinCell[driver], { isBinate: senses.includes(0) });
    result.gates.push(driver);
    capture.inputsOf(design.pinCell[driver], output).forEach(visit);
  }
  return result;
}
