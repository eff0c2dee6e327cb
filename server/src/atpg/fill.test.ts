import { expect, test } from 'vitest';
import { X } from '../base/logic.js';
import { WORDS } from '../sim/simulator.js';
import { Filler } from './fill.js';

test('low-power fill shifts in no transition that the specified bits do not force, for every cube of six bits', () => {
  const isInverted = [0, 0, 1, 1, 0, 1];
  const chain = isInverted.map((inverts, input) => ({ input, output: input, isInverted: !!inverts }));
  const filler = new Filler({ usual: new Uint8Array(6).fill(X), chains: [chain] }, 'low-power', 1);
  const lanes = new Int32Array(6 * 2 * WORDS);
  const transitions = (bits: number[]) => bits.filter((bit, index) => index && bit !== bits[index - 1]).length;
  for (let code = 0; code < 3 ** 6; code++) {
    const cube = Uint8Array.from(code.toString(3).padStart(6, '0'), Number);
    filler.load({ inputLanes: () => lanes } as never, cube);
    const shifted = isInverted.map((inverts, input) => (lanes[input * 2 * WORDS] & 1) ^ inverts);
    const specified = isInverted.flatMap((inverts, input) => (cube[input] === X ? [] : cube[input] ^ inverts));
    expect(shifted.filter((_, input) => cube[input] !== X)).toEqual(specified);
    expect(transitions(shifted)).toBe(transitions(specified));
  }
});
