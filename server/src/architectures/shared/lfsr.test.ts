import { expect, test } from 'vitest';
import { indices } from '../../base/groups.js';
import { nextPattern, nextSignature, WIDEST_LFSR } from './lfsr.js';

test('the generator visits exactly 2^n states, and ends on its last stage alone', () => {
  for (let width = 1; width <= 20; width++) {
    let [last, count] = [0, 1];
    for (; nextPattern(last, width) !== 0 && count <= 2 ** width; count++) last = nextPattern(last, width);
    expect([width, count, last]).toEqual([width, 2 ** width, 2 ** (width - 1)]);
  }
});

test('three stages run in the published order', () => {
  let state = 4;
  const spelled = indices(8).map(() => [...(state = nextPattern(state, 3)).toString(2).padStart(3, '0')].reverse().join(''));
  expect(spelled).toEqual(['000', '100', '010', '101', '110', '111', '011', '001']);
});

test('every polynomial is primitive: its matrix has order 2^n - 1 and no less', () => {
  const apply = (matrix: number[], state: number) =>
    matrix.reduce((sum, column, bit) => ((state >>> bit) & 1 ? sum ^ column : sum), 0) >>> 0;
  for (let width = 2; width <= WIDEST_LFSR; width++) {
    const after = (steps: number) => {
      let [state, matrix] = [1, indices(width).map((bit) => nextSignature(2 ** bit, width, 0))];
      for (; steps; steps = Math.floor(steps / 2), matrix = matrix.map((column, _, all) => apply(all, column)))
        if (steps % 2) state = apply(matrix, state);
      return state;
    };
    const period = 2 ** width - 1;
    const divisors = indices(2 ** Math.ceil(width / 2)).flatMap((low) => (low && period % low === 0 ? [low, period / low] : []));
    expect([width, divisors.filter((steps) => after(steps) === 1)]).toEqual([width, [period]]);
  }
});
