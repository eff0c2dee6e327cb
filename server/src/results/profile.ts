import type { Monitor } from '../base/monitor.js';
import { locationOf } from '../formats/source.js';
import { pinPlace } from '../netlist/source-map.js';
import type { ScanModel } from '../scan/scan-model.js';
import { hardnessOf } from '../testability/hardness.js';
import { measureScoap } from '../testability/scoap.js';
import { selectFlipFlops, unscannedFlipFlops } from '../testability/selection.js';
import type { Timing } from '../timing/timing.js';
import type { Profile } from './snapshot.js';

const MOST_SCANNED = 32;
const SELECTION_BUDGET = 6e8;

export function profileOf(model: ScanModel, timing: Timing | undefined, monitor: Monitor): Profile {
  const scoap = measureScoap(model, monitor);
  const hardness = { counts: new Array<number>(), impossible: 0 };
  for (let net = 0; net < model.design.netCount; net++) {
    const cost = hardnessOf(model, scoap, net);
    if (cost === Infinity) hardness.impossible++;
    if (!cost || cost === Infinity) continue;
    const power = Math.floor(Math.log2(cost));
    while (hardness.counts.length <= power) hardness.counts.push(0);
    hardness.counts[power]++;
  }
  const selection = unscannedFlipFlops(model).length
    ? selectFlipFlops(model, { method: 'best', count: MOST_SCANNED, budget: SELECTION_BUDGET }, monitor)
    : undefined;
  return {
    hardness,
    slack: timing && slackProfile(timing),
    scanCurve: selection && { coverage: selection.coverage, candidates: selection.candidates, basis: selection.basis },
    notes: timing?.notes ?? [],
  };
}

function slackProfile(timing: Timing): Profile['slack'] {
  const { setup, design } = timing;
  const faults = timing.timedFaults();
  if (!faults.length) return undefined;
  const counts = new Array<number>(101).fill(0);
  for (const fault of faults)
    counts[Math.max(0, Math.min(100, Math.floor((100 * setup.slack[fault]) / setup.window[fault] + 1e-9) || 0))]++;
  const worst = faults.reduce((best, fault) => (setup.slack[fault] < setup.slack[best] ? fault : best));
  const worstPath = (setup.pathThrough(worst)?.steps ?? []).map(({ vertex }) => locationOf(pinPlace(design, vertex >> 1)));
  return { counts, period: timing.period, basis: timing.basis, worstPath };
}
