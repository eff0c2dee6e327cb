// Pattern generators and signature registers, as arithmetic and as gates. Stage 1 is bit 0 of a state, and wire 0 of a register.
import { indices } from '../../base/groups.js';
import type { Wire } from '../../netlist/edit/editor.js';
import type { Gates, Placement } from '../../netlist/edit/gates.js';
import { countBits } from '../../sim/simulator.js';

export const WIDEST_LFSR = 32;

/** By width: the stages, other than the last, whose sum with the last gives a primitive polynomial. */
// prettier-ignore
const TAPS = [
  [], [], [1], [2], [3], [3], [5], [6], [4, 5, 6], [5], [7], [9], [1, 4, 6], [1, 3, 4], [1, 3, 5], [14], [4, 13, 15], [14], [11],
  [1, 2, 6], [17], [19], [21], [18], [17, 22, 23], [22], [1, 2, 6], [1, 2, 5], [25], [27], [1, 4, 6], [28], [1, 2, 22],
];
const TAP_MASKS = TAPS.map((_, width) => tapsOf(width).reduce((mask, stage) => mask | (1 << (stage - 1)), 0));

/** The stages that are fed back, counted from 1. */
function tapsOf(width: number): number[] {
  return [...TAPS[width], width];
}

/** One clock of a signature register. Bit i of `inputs` is added into stage i + 1. */
export function nextSignature(state: number, width: number, inputs: number): number {
  const shifted = (state << 1) | (countBits(state & TAP_MASKS[width]) & 1);
  return ((shifted ^ inputs) & (2 ** width - 1)) >>> 0;
}

/** One clock of a generator that visits all 2^width states. From 0, the last of them is the last stage alone. */
export function nextPattern(state: number, width: number): number {
  return nextSignature(state, width, Number((state & (2 ** (width - 1) - 1)) === 0));
}

/** Flip-flops on the rising edge of `clock`. `next` gets their outputs, and returns what they load. */
export function addRegister(
  gates: Gates,
  width: number,
  clock: Wire,
  placement: Placement,
  next: (stages: Wire[]) => Wire[],
): Wire[] {
  const { scope, stem } = placement;
  const stages = indices(width).map((stage) => gates.editor.newWire(scope, `${stem}${stage}`));
  next(stages).forEach((input, stage) =>
    gates.register('flip-flop', input, clock, 1, { scope, stem: `${stem}${stage}_reg`, output: stages[stage] }),
  );
  return stages;
}

/** The gates of `nextSignature`. Inputs beyond the width wrap around, so input i is added into stage i modulo the width. */
export function signatureLogic(gates: Gates, stages: Wire[], inputs: (Wire | undefined)[], placement: Placement): Wire[] {
  const terms = stages.map((_, stage) => (stage ? [stages[stage - 1]] : tapsOf(stages.length).map((tap) => stages[tap - 1])));
  inputs.forEach((input, index) => input && terms[index % stages.length].push(input));
  return terms.map((wires) => gates.tree('xor', wires, placement));
}

/** The gates of `nextPattern`. */
export function generatorLogic(gates: Gates, stages: Wire[], placement: Placement): Wire[] {
  const isEmpty = stages.length > 1 ? equalsConstant(gates, stages.slice(0, -1), 0, placement) : undefined;
  return isEmpty ? signatureLogic(gates, stages, [isEmpty], placement) : [gates.not(stages[0], placement)];
}

/** 1 while wire i has bit i of `value`. */
export function equalsConstant(gates: Gates, wires: Wire[], value: number, placement: Placement): Wire {
  const [zeros, ones] = [0, 1].map((level) => wires.filter((_, bit) => ((value >>> bit) & 1) === level));
  const areZero = zeros.length ? [gates.not(gates.tree('or', zeros, placement), placement)] : [];
  return gates.tree('and', [...ones, ...areZero], placement);
}
