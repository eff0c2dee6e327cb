// The paper's measure of testability: the share of all input vectors that detect a fault.
import { reachable } from '../../base/graph.js';
import { indices, membersOf, reversed } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { randomWords } from '../../base/random.js';
import { SINGLE_CAPTURE } from '../../scan/capture/protocol.js';
import { buildTestModel } from '../../scan/capture/test-model.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { FIRST_INPUT, Op, TRUE } from '../../sim/gate-graph.js';
import { countBits, firstLanes, LANES, Simulator, WORDS, type Circuit } from '../../sim/simulator.js';

export interface Syndrome {
  detecting: number;
  vectors: number;
  isSampled: boolean;
}

const MOST_EXACT = 20;
const SAMPLES = 4096;

/** For each stuck-at fault, over the inputs of the outputs that it reaches. Resets stay off, and the clocks pulse. */
export function syndromesOf(model: ScanModel, faults: number[], seed: number): Syndrome[] {
  const { circuit, usual } = buildTestModel(model, SINGLE_CAPTURE, Int32Array.from(faults));
  const fanin = { start: circuit.graph.faninStart, items: circuit.graph.fanin.map((literal) => literal >> 1) };
  const fanout = reversed(fanin);
  const random = randomWords(seed);
  return faults.map((_, fault) => {
    const reached = reachable(fanout, membersOf({ start: circuit.faults.siteStart, items: circuit.faults.siteNode }, fault));
    const nodes = indices(reached.length);
    const isNeeded = reachable(
      fanin,
      nodes.filter((node) => reached[node] && circuit.graph.op[node] === Op.sink),
    ).fill(1, 0, FIRST_INPUT);
    const kept = nodes.filter((node) => isNeeded[node]);
    const simulator = new Simulator(partOf(circuit, kept, fault));
    const levels = kept.slice(FIRST_INPUT, FIRST_INPUT + simulator.inputCount).map((node) => usual[node - FIRST_INPUT]);
    const free = levels.filter((level) => level === X).length;
    const isSampled = free > MOST_EXACT;
    const vectors = isSampled ? SAMPLES : 2 ** free;
    const used = firstLanes(vectors);
    let detecting = 0;
    for (let first = 0; first < vectors; first += LANES) {
      const lanes = simulator.inputLanes();
      for (let input = 0, place = 0; input < levels.length; place += Number(levels[input++] === X)) {
        for (let word = 0; word < WORDS; word++) {
          const ones = levels[input] !== X ? -levels[input] : isSampled ? random() : countingWord(first + word * 32, place);
          lanes[input * 2 * WORDS + word] = ones;
          lanes[(input * 2 + 1) * WORDS + word] = ~ones;
        }
      }
      simulator.simulate();
      detecting += simulator.detect(Int32Array.of(0)).reduce((sum, mask, word) => sum + countBits(mask & used[word]), 0);
    }
    return { detecting, vectors, isSampled };
  });
}

const LOW_BITS = [0xaaaaaaaa, 0xcccccccc, 0xf0f0f0f0, 0xff00ff00, 0xffff0000];

/** One bit of each of the 32 numbers from `first` on. */
function countingWord(first: number, place: number): number {
  return LOW_BITS.at(place) ?? -((first >> place) & 1);
}

/** The circuit with some nodes and one fault only, since enumerating a cone would take far longer in the whole. */
function partOf({ graph, faults }: Circuit, kept: number[], fault: number): Circuit {
  const placeOf = new Map(kept.map((node, place) => [node, place]));
  const faninStart = new Int32Array(kept.length + 1);
  const fanin: number[] = [];
  kept.forEach((node, place) => {
    for (const literal of membersOf({ start: graph.faninStart, items: graph.fanin }, node))
      fanin.push(((placeOf.get(literal >> 1) as number) << 1) | (literal & 1));
    faninStart[place + 1] = fanin.length;
  });
  const sites = indices(faults.siteStart[fault + 1] - faults.siteStart[fault])
    .map((index) => faults.siteStart[fault] + index)
    .filter((site) => placeOf.has(faults.siteNode[site]));
  const siteNode = Int32Array.from(sites, (site) => placeOf.get(faults.siteNode[site]) as number);
  const siteEdge = Int32Array.from(sites, (site, index) =>
    faults.siteEdge[site] < 0
      ? -1
      : faults.siteEdge[site] - graph.faninStart[faults.siteNode[site]] + faninStart[siteNode[index]],
  );
  const op = Uint8Array.from(kept, (node) => graph.op[node]);
  return {
    graph: {
      inputCount: op.filter((each) => each === Op.source).length - FIRST_INPUT,
      op,
      faninStart,
      fanin: Int32Array.from(fanin),
    },
    faults: {
      siteStart: Int32Array.of(0, sites.length),
      siteNode,
      siteEdge,
      siteValue: Uint8Array.from(sites, (site) => faults.siteValue[site]),
      condition: Int32Array.of(TRUE),
    },
  };
}
