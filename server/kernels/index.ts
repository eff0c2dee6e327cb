// What the kernels export. `server/src/sim/kernel.ts` gives these their types.
export { allocate } from './memory';
export { loadCircuit, loadFaults } from './circuit';
export { countLanes, detect, detectPossibly, prepareSimulator, readLane, scoreLanes, simulate } from './fault-simulator';
export { prepareSequential, simulateSequence } from './sequential';
export { clearCube, undo } from './cube';
export { keepDetection, search } from './search';
export { beginFormula, readModel, requireFault, solveFault, solveLiterals } from './miter';
export { addLiteral, endClause, isTrue, newVariable, solve, solverReset } from './solver';

import { assignedInputs, assume, imply, prepareCube, searchWork, trailSize } from './cube';
import { prepareEffect } from './effect';
import { simulatorWork } from './fault-simulator';
import { prepareMiter } from './miter';
import { prepareSearch, testSize } from './search';
import { solverWork } from './solver';

/** Returns the address of the cube's values. Nothing may be allocated once a fault has been given to the solver. */
export function prepareGenerator(): usize {
  prepareEffect();
  prepareSearch();
  prepareMiter();
  return prepareCube();
}

export function work(): f64 {
  return searchWork + simulatorWork + solverWork;
}

export function assumeLiteral(literal: i32): bool {
  return assume(literal) && imply();
}

export function trailMark(): i32 {
  return trailSize;
}

export function cubeSize(): i32 {
  return assignedInputs;
}

export function lastTestSize(): i32 {
  return testSize;
}
