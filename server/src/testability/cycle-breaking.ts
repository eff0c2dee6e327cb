// Cheng and Agrawal, "A Partial Scan Method for Sequential Circuits with Feedback".
import { FIRST_INPUT } from '../sim/gate-graph.js';
import type { SequentialCircuit } from './sequential-circuit.js';

/** Few candidates whose scanning leaves no cycle among the candidates but self-loops, the most tangled first. */
export function breakCycles(machine: SequentialCircuit): number[] {
  const senders = sendersOf(machine);
  const picked = pickGreedily(senders);
  // A later pick can make an earlier one needless.
  const cut = new Set(picked);
  for (const candidate of picked.toReversed()) {
    cut.delete(candidate);
    const reached = new Set(senders[candidate].filter((sender) => !cut.has(sender)));
    for (const node of reached)
      if (node !== candidate) for (const sender of senders[node]) if (!cut.has(sender)) reached.add(sender);
    if (reached.has(candidate)) cut.add(candidate);
  }
  const receivers = new Int32Array(senders.length);
  for (const list of senders) for (const sender of list) receivers[sender]++;
  return [...cut].sort((a, b) => senders[b].length * receivers[b] - senders[a].length * receivers[a] || a - b);
}

/** For each candidate, the others that its data input depends on. */
function sendersOf(machine: SequentialCircuit): number[][] {
  const { faninStart, fanin, op } = machine.circuit.graph;
  const feedback = machine.feedbackWith([]);
  const candidateAt = new Map(machine.inputOf.map((input, candidate) => [FIRST_INPUT + input, candidate]));
  const visited = new Int32Array(op.length).fill(-1);
  return machine.inputOf.map((input, candidate) => {
    const senders: number[] = [];
    const stack = [feedback[input]];
    for (let node; (node = stack.pop()) !== undefined;) {
      if (visited[node] === candidate) continue;
      visited[node] = candidate;
      const sender = candidateAt.get(node);
      if (sender !== undefined && sender !== candidate) senders.push(sender);
      // A flip-flop that may not be scanned is looked through.
      if (sender === undefined && feedback[node - FIRST_INPUT] >= 0) stack.push(feedback[node - FIRST_INPUT]);
      for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) stack.push(fanin[edge] >> 1);
    }
    return senders;
  });
}

/** Contracts every vertex that has one way in or out, which loses nothing. When none is left, takes the best connected. */
function pickGreedily(senders: number[][]): number[] {
  const into = senders.map((list) => new Set(list));
  const outOf = senders.map(() => new Set<number>());
  senders.forEach((list, receiver) => list.forEach((sender) => outOf[sender].add(receiver)));
  const left = new Set(senders.keys());
  const pending = new Set(left);
  const picked: number[] = [];
  const remove = (vertex: number): void => {
    left.delete(vertex);
    for (const sender of into[vertex]) if (outOf[sender].delete(vertex)) pending.add(sender);
    for (const receiver of outOf[vertex]) if (into[receiver].delete(vertex)) pending.add(receiver);
  };
  while (left.size) {
    for (const vertex of pending) {
      pending.delete(vertex);
      if (!left.has(vertex)) continue;
      if (into[vertex].has(vertex)) picked.push(vertex);
      else if (into[vertex].size > 1 && outOf[vertex].size > 1) continue;
      else {
        for (const sender of into[vertex]) for (const receiver of outOf[vertex]) into[receiver].add(sender);
        for (const sender of into[vertex]) for (const receiver of outOf[vertex]) outOf[sender].add(receiver);
      }
      remove(vertex);
    }
    if (!left.size) break;
    const best = [...left].reduce((a, b) => (into[b].size * outOf[b].size > into[a].size * outOf[a].size ? b : a));
    picked.push(best);
    remove(best);
  }
  return picked;
}
