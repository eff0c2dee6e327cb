import { membersOf } from '../../base/groups.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { stateName } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { hardestNets } from '../../testability/hardness.js';
import { measureScoap } from '../../testability/scoap.js';
import type { Candidate } from './candidates.js';

export const RANKINGS = ['cones', 'conflict'] as const;

const HARD_SHARE = 0.05;
/** Nodes visited for each node of the design. Past that, the easier of the hard nets are left out, to keep the time linear. */
const CONE_WORK = 200;

/** 2% of the flip-flops, and at least one. */
export function defaultBudget(model: ScanModel): number {
  return Math.max(1, Math.floor(model.flipFlops().length / 50));
}

/** The most conflict first. */
export function byConflict({ design }: ScanModel, candidates: Candidate[]): Candidate[] {
  const names = new Map(candidates.map(({ state }) => [state, stateName(design, state)]));
  const nameOf = ({ state }: Candidate): string => names.get(state) as string;
  return candidates.toSorted((a, b) => b.conflict - a.conflict || (nameOf(a) < nameOf(b) ? -1 : 1));
}

/** The paper's order: the sources of the hard nets, from the net with most of them on. Those that feed no hard net follow. */
export function byCones(model: ScanModel, candidates: Candidate[], monitor: Monitor): Candidate[] {
  const { design, setup } = model;
  const { fanin } = setup.capture;
  const ranked = byConflict(model, candidates);
  const rankOf = new Map(ranked.map(({ state }, rank) => [design.netCount + state, rank]));
  const visitedFor = new Int32Array(design.nodeCount).fill(-1);
  const sets: number[][] = [];
  let work = CONE_WORK * design.nodeCount;
  for (const net of hardestNets(model, measureScoap(model, monitor), Math.ceil(HARD_SHARE * design.netCount))) {
    stopIfCancelled(monitor);
    const cone = [net];
    for (const node of cone) {
      for (const input of membersOf(fanin, node)) {
        if (visitedFor[input] !== net) cone.push(input);
        visitedFor[input] = net;
      }
    }
    sets.push(cone.flatMap((node) => rankOf.get(node) ?? []).sort((a, b) => a - b));
    if ((work -= cone.length) < 0) break;
  }
  const order = new Set([...sets.sort((a, b) => b.length - a.length).flat(), ...ranked.keys()]);
  return Array.from(order, (rank) => ranked[rank]);
}
