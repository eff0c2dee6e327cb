// Static compaction. A fault is essential to a pattern if no other pattern detects it, and a pattern with none can go.
import { X } from '../base/logic.js';
import { groupByKey, indices, membersOf, sizeOf, type Groups } from '../base/groups.js';
import { randomWords, shuffle } from '../base/random.js';
import { loadBlock } from '../sim/grading.js';
import { hasLane, LANES, WORDS, type Pattern } from '../sim/simulator.js';
import { generatePatterns, packCube, type Generation, type Ranking } from './generate.js';

/** Keeps a pattern only if it detects a fault that the later ones, which had the same chance, do not detect often enough. */
export function dropInReverse({ engine, detections }: Generation, patterns: Pattern[], faults: Int32Array): Pattern[] {
  const reversed = patterns.toReversed();
  const isNeeded = new Uint8Array(patterns.length);
  const missing = new Int32Array(engine.faultCount).fill(detections);
  let open = faults;
  for (let block = 0; block * LANES < reversed.length; block++) {
    const used = loadBlock(engine, reversed, block);
    engine.simulate();
    const masks = engine.detect(open);
    open = open.filter((fault, index) => {
      for (let word = 0; word < WORDS; word++) {
        for (let bits = masks[index * WORDS + word] & used[word]; bits && missing[fault]; bits &= bits - 1, missing[fault]--) {
          isNeeded[block * LANES + word * 32 + 31 - Math.clz32(bits & -bits)] = 1;
        }
      }
      return missing[fault] > 0;
    });
  }
  return reversed.filter((_, index) => isNeeded[index]).reverse();
}

/**
 * Visits the patterns in turn. Each is cut down to the bits that its essential faults need, and the freed bits are spent on
 * the essential faults of the patterns that have the fewest. Those patterns drain, and are dropped.
 */
export function rework(generation: Generation, patterns: Pattern[], ranking: Ranking): Pattern[] {
  const { engine, budget } = generation;
  const start = engine.work;
  // One visit costs about a simulation of every fault. Less than a round of them gains too little.
  if (patterns.length * (engine.nodeCount + ranking.order.length) * 4 > budget.rework) return patterns;
  const set = new PatternSet(generation, patterns, ranking);
  const hasTime = (): boolean => {
    const spent = (engine.work - start) / budget.rework;
    return spent < 1 && generation.carryOn('compacting', spent, set.size);
  };
  for (let idle = 0, round = 0; idle < budget.idleRounds && hasTime(); idle++, round++) {
    const [before, from] = [set.size, engine.work];
    // A round that gained nothing would repeat itself, so every other one then aims at patterns chosen by chance.
    for (const id of set.byEssentials().reverse()) if (hasTime()) set.visit(id, idle % 2 === 1);
    const end = engine.work + (engine.work - from) * 2;
    if (budget.solvesJointly && set.size === before) set.drainJointly(round % 8, () => engine.work < end && hasTime());
    for (let tries = budget.solvesJointly && set.size === before ? before : 0; tries > 0 && hasTime(); tries--) set.regroup();
    if (set.size < before) idle = -1;
  }
  return set.patterns.filter((pattern) => pattern !== undefined);
}

class PatternSet {
  /** Undefined once dropped. */
  readonly patterns: (Pattern | undefined)[];
  size: number;
  /** Faults are numbered here by their place in the ranking. */
  private readonly faults: Int32Array;
  private readonly counts: Int32Array;
  /** The XOR of the patterns that detect a fault, which is the pattern itself when there is one. */
  private readonly owners: Int32Array;
  private essentials: Groups;
  private readonly random = randomWords(1);

  constructor(
    private readonly generation: Generation,
    patterns: Pattern[],
    private readonly ranking: Ranking,
  ) {
    const { engine } = generation;
    this.patterns = [...patterns];
    this.size = patterns.length;
    this.faults = ranking.order;
    this.counts = new Int32Array(this.faults.length);
    this.owners = new Int32Array(this.faults.length);
    for (let block = 0; block * LANES < patterns.length; block++) {
      const used = loadBlock(engine, patterns, block);
      engine.simulate();
      const masks = engine.detect(this.faults);
      for (let index = 0; index < masks.length; index++) {
        for (let bits = masks[index] & used[index % WORDS]; bits; bits &= bits - 1) {
          this.counts[index >> 2]++;
          this.owners[index >> 2] ^= block * LANES + (index % WORDS) * 32 + 31 - Math.clz32(bits & -bits);
        }
      }
    }
    this.essentials = this.findEssentials();
    this.dropRedundant();
  }

  /** The patterns, with the fewest essential faults first. */
  byEssentials(): number[] {
    const live = indices(this.patterns.length).filter((id) => this.patterns[id]);
    return live.sort((a, b) => sizeOf(this.essentials, a) - sizeOf(this.essentials, b));
  }

  visit(id: number, isShuffled: boolean): void {
    const { engine, filler } = this.generation;
    const old = this.patterns[id];
    if (!old) return;
    engine.relax(old, this.essentialsOf(id));
    const others = this.byEssentials().filter((other) => other !== id);
    if (isShuffled) shuffle(others, this.random);
    const wanted = new Int32Array(this.essentials.items.length);
    const weights = new Int32Array(this.faults.length);
    let count = 0;
    for (const other of others) {
      for (const index of membersOf(this.essentials, other)) {
        wanted[count++] = this.faults[index];
        weights[index] = isShuffled ? 1 : 1 + Math.floor(1024 / sizeOf(this.essentials, other) ** 2);
      }
    }
    packCube(this.generation, wanted.subarray(0, count), this.ranking);
    filler.load(engine, engine.cube(), old);
    engine.simulate();
    const masks = engine.detect(this.faults);
    // A fault that this pattern shares with one other would become essential to that one if it were lost here.
    for (let index = 0; index < weights.length; index++) {
      if (this.counts[index] !== 2 || !hasLane(masks, index, 0)) continue;
      weights[index] = isShuffled ? 1 : 1 + Math.floor(1024 / (sizeOf(this.essentials, this.owners[index] ^ id) + 1) ** 2);
    }
    const lane = engine.bestLane(weights);
    this.replace(id, masks, engine.patternAt(lane), lane);
    this.dropRedundant();
  }

  /** Tries to empty the pattern with the `rank`-th fewest essential faults, giving the solver a free hand with each other pattern. */
  drainJointly(rank: number, hasTime: () => boolean): void {
    const order = this.byEssentials();
    const victim = order[rank % order.length];
    for (let moved = true; moved && this.patterns[victim] && hasTime();) {
      const [fault] = this.essentialsOf(victim);
      moved = order.some((id) => id !== victim && this.patterns[id] && hasTime() && this.absorb(id, fault));
    }
  }

  /** Generates a few patterns anew for the faults that only they detect, so that those faults meet in other groups. */
  regroup(): void {
    const live = this.byEssentials();
    const ids = [
      ...new Set(
        [live.length / 4, live.length, live.length, live.length].map((bound) => live[(this.random() >>> 0) % Math.ceil(bound)]),
      ),
    ];
    const old = ids.map((id) => this.patterns[id]);
    for (const id of ids) this.put(id, undefined);
    const lost = this.faults.filter((_, index) => !this.counts[index]);
    shuffle(lost, this.random);
    const fresh = generatePatterns(this.generation, { ...this.ranking, order: lost });
    if (fresh.length <= ids.length) fresh.forEach((pattern, index) => this.put(ids[index], pattern));
    if (this.counts.includes(0)) ids.forEach((id, index) => this.put(id, old[index]));
    this.dropRedundant();
  }

  private put(id: number, pattern: Pattern | undefined): void {
    const { engine } = this.generation;
    const unknown = new Uint8Array(engine.inputCount).fill(X);
    const old = this.patterns[id];
    engine.load([old ?? unknown, pattern ?? unknown]);
    engine.simulate();
    const masks = engine.detect(this.faults);
    // Even a pattern of unknowns detects a fault on a constant output.
    for (let index = 0; !old && index < masks.length; index += WORDS) masks[index] &= ~1;
    this.replace(id, masks, pattern, 1);
  }

  /** Asks for a pattern near this one that detects one more fault, and adds each essential fault that the answer loses. */
  private absorb(id: number, fault: number): boolean {
    const { engine } = this.generation;
    const old = this.patterns[id] as Pattern;
    const essentials = this.essentialsOf(id);
    engine.relax(old, new Int32Array(0));
    engine.beginFormula();
    engine.require(fault);
    for (let required = 0; required < 48;) {
      const pattern = engine.solveFormula(old, 300);
      if (!pattern) return false;
      engine.load([old, pattern]);
      engine.simulate();
      const masks = engine.detect(essentials);
      const lost = essentials.filter((_, index) => !hasLane(masks, index, 1)).subarray(0, 4);
      if (!lost.length) {
        this.replace(id, engine.detect(this.faults), pattern, 1);
        this.dropRedundant();
        return true;
      }
      for (const each of lost) engine.require(each);
      required += lost.length;
    }
    return false;
  }

  /** `masks` has the old pattern in lane 0, and the new one, unless there is none, in `lane`. */
  private replace(id: number, masks: Int32Array, pattern: Pattern | undefined, lane: number): void {
    for (let index = 0; index < this.faults.length; index++) {
      const change = (pattern && hasLane(masks, index, lane) ? 1 : 0) - (masks[index * WORDS] & 1);
      if (!change) continue;
      this.counts[index] += change;
      this.owners[index] ^= id;
    }
    this.size += Number(!!pattern) - Number(!!this.patterns[id]);
    this.patterns[id] = pattern;
    this.essentials = this.findEssentials();
  }

  private dropRedundant(): void {
    this.patterns.forEach((pattern, id) => pattern && !sizeOf(this.essentials, id) && this.put(id, undefined));
  }

  private essentialsOf(id: number): Int32Array {
    return membersOf(this.essentials, id).map((index) => this.faults[index]);
  }

  private findEssentials(): Groups {
    const keys = new Int32Array(this.faults.length);
    for (let index = 0; index < keys.length; index++) keys[index] = this.counts[index] === 1 ? this.owners[index] : -1;
    return groupByKey(keys, this.patterns.length);
  }
}
