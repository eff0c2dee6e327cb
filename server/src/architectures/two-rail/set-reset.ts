import { membersOf } from '../../base/groups.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { plainFlipFlops } from '../shared/plain-flip-flops.js';
import { markStructure } from '../shared/structure.js';
import { SET_RESET } from './rails.js';

/** Puts two NAND gates after each flip-flop, by which one low line forces all to 0 and another all to 1. */
export function addForcing(logic: TestLogic): void {
  const { editor, gates } = logic;
  const { design } = editor;
  const { states } = plainFlipFlops(logic, 'set/reset scan');
  const [zero, one] = [0, 1].map((value) => editor.newPort(`force${value}_n`, 'input'));
  markStructure(editor, SET_RESET, `${zero.text} ${one.text}`);
  for (const cell of states.map((state) => design.stateCell[state])) {
    for (let pin = design.firstPin[cell]; pin < design.firstPin[cell + 1]; pin++) {
      const loads = design.definitionOf(pin).function ? [...membersOf(design.loads, design.pinNet[pin])] : [];
      if (!loads.length) continue;
      logic.intercept(design.pinNet[pin], loads, 'forced', (value, placement) =>
        gates.add('nand', [one, gates.add('nand', [zero, value], { ...placement, output: undefined })], placement),
      );
    }
  }
}
