// Two-valued sequential fault simulation: one random sequence, the good circuit in bit 0 and a fault in each other bit.
import {
  fanin,
  faninStart,
  FIRST_INPUT,
  firstGate,
  nodeCount,
  op,
  siteEdge,
  siteNode,
  siteStart,
  siteValue,
  XOR,
} from './circuit';
import { none, table, Table } from './memory';

/** By literal. */
let words = none<v128>();
/** The bits that are stuck at 0 (even entries) and at 1 (odd entries): for each node, and then for each edge. */
let stuck = none<v128>();
let hasFault = none<u8>();

export function prepareSequential(): void {
  words = table<v128>(nodeCount * 2);
  stuck = table<v128>((nodeCount + faninStart[nodeCount]) * 2);
  hasFault = table<u8>(nodeCount);
}

/**
 * Runs up to 127 faults from the all-zero state, and writes the bits of those that an observed node shows. `next` gives
 * for each input the node that it takes its next value from, or -1 for a random input. Returns the cycles that it ran.
 */
export function simulateSequence(
  faults: Table<i32>,
  count: i32,
  next: Table<i32>,
  observed: Table<i32>,
  observedCount: i32,
  cycles: i32,
  seed: i32,
  result: Table<v128>,
): i32 {
  toggleFaults(faults, count);
  result[0] = i32x4.splat(0);
  for (let lane = 1; lane <= count; lane++) toggleBit(changetype<usize>(result), lane);
  let open = result[0];
  for (let node = 0; node < nodeCount; node++) setWord(node, i32x4.splat(node ? 0 : -1));
  let cycle = 0;
  for (; cycle < cycles && v128.any_true(open); cycle++) {
    for (let node = FIRST_INPUT; node < firstGate; node++) {
      const source = next[node - FIRST_INPUT];
      const word = source < 0 ? i32x4.splat(randomBit(seed, cycle, node)) : words[source << 1];
      setWord(node, hasFault[node] ? forced(word, node) : word);
    }
    evaluateGates();
    for (let index = 0; index < observedCount; index++) {
      const word = words[observed[index] << 1];
      open = v128.andnot(open, v128.xor(word, i32x4.splat(-(i32x4.extract_lane(word, 0) & 1))));
    }
  }
  result[0] = v128.andnot(result[0], open);
  toggleFaults(faults, count);
  for (let node = 0; node < nodeCount; node++) hasFault[node] = 0;
  return cycle;
}

function evaluateGates(): void {
  const values = words;
  const literals = fanin;
  for (let node = firstGate, edge = faninStart[firstGate]; node < nodeCount; node++) {
    const end = faninStart[node + 1];
    let word = values[literals[edge]];
    if (hasFault[node]) {
      word = forced(word, nodeCount + edge);
      while (++edge < end) {
        const input = forced(values[literals[edge]], nodeCount + edge);
        word = op[node] == XOR ? v128.xor(word, input) : v128.and(word, input);
      }
      word = forced(word, node);
    } else if (op[node] == XOR) {
      word = v128.xor(word, values[literals[edge + 1]]);
      edge = end;
    } else while (++edge < end) word = v128.and(word, values[literals[edge]]);
    values[node << 1] = word;
    values[(node << 1) | 1] = v128.not(word);
  }
}

function toggleFaults(faults: Table<i32>, count: i32): void {
  for (let index = 0; index < count; index++) {
    for (let site = siteStart[faults[index]]; site < siteStart[faults[index] + 1]; site++) {
      const place = siteEdge[site] < 0 ? siteNode[site] : nodeCount + siteEdge[site];
      toggleBit(changetype<usize>(stuck) + ((<usize>((place << 1) | siteValue[site])) << 4), index + 1);
      hasFault[siteNode[site]] = 1;
    }
  }
}

// @inline
function toggleBit(address: usize, bit: i32): void {
  store<u8>(address + (bit >> 3), (<i32>load<u8>(address + (bit >> 3))) ^ (1 << (bit & 7)));
}

// @inline
function forced(word: v128, place: i32): v128 {
  return v128.or(v128.andnot(word, stuck[place << 1]), stuck[(place << 1) | 1]);
}

// @inline
function setWord(node: i32, word: v128): void {
  words[node << 1] = word;
  words[(node << 1) | 1] = v128.not(word);
}

/** A hash, so that an input gets the same sequence whichever others are random: sets are then compared on equal terms. */
// @inline
function randomBit(seed: i32, cycle: i32, input: i32): i32 {
  let bits = seed + cycle * 0x2545f491 + input * 0x632be5ab;
  bits = (bits ^ (bits >>> 16)) * 0x45d9f3b;
  bits = (bits ^ (bits >>> 15) ^ input) * 0x2c1b3c6d;
  return ((bits ^ (bits >>> 13)) * 0x297a2d39) >> 31;
}
