import { X } from '../base/logic.js';
import { randomWords } from '../base/random.js';
import { randomBits } from '../sim/grading.js';
import { WORDS, type Pattern, type Simulator } from '../sim/simulator.js';
import type { TestModel } from '../scan/capture/test-model.js';

export const FILLS = ['random', 'zero', 'one', 'low-power'] as const;
export type Fill = (typeof FILLS)[number];

/** Gives values to the inputs that a cube leaves open. A random fill differs in every lane, so that the best can be picked. */
export class Filler {
  private readonly next: () => number;

  constructor(
    private readonly model: Pick<TestModel, 'usual' | 'chains'>,
    private readonly fill: Fill,
    seed: number,
  ) {
    this.next = randomWords(seed);
  }

  /** With `old`, lane 0 is that pattern unchanged, and half of the random lanes stay near it. */
  load(simulator: Simulator, cube: Pattern, old?: Pattern): void {
    const { next } = this;
    const values = this.fill === 'random' ? cube : this.complete(cube);
    const lanes = simulator.inputLanes();
    for (let input = 0; input < values.length; input++) {
      for (let word = 0; word < WORDS; word++) {
        let bits = -values[input];
        if (values[input] === X) {
          bits =
            old && word < 2
              ? -old[input] ^ (next() & next() & (word ? -1 : next() & next() & ~3))
              : randomBits(next, this.model.usual[input]);
        }
        if (old && !word) bits = (bits & ~1) | old[input];
        lanes[input * 2 * WORDS + word] = bits;
        lanes[(input * 2 + 1) * WORDS + word] = ~bits;
      }
    }
  }

  private complete(cube: Pattern): Pattern {
    const { usual, chains } = this.model;
    const pattern = cube.map((value, input) =>
      value !== X ? value : usual[input] !== X ? usual[input] : Number(this.fill === 'one'),
    );
    // Repeating the last bit that matters makes the fewest transitions while the pattern shifts in.
    for (const chain of this.fill === 'low-power' ? chains : []) {
      const first = chain.find(({ input }) => cube[input] !== X);
      let bit = first ? cube[first.input] ^ Number(first.isInverted) : 0;
      for (const { input, isInverted } of chain) {
        if (cube[input] !== X) bit = cube[input] ^ Number(isInverted);
        pattern[input] = bit ^ Number(isInverted);
      }
    }
    return pattern;
  }
}
