// What the editor says about timing without being asked.
import { nanoseconds } from '../base/text.js';
import { InputError, locationOf, type Span } from '../formats/source.js';
import { edgeName } from '../jobs/timing.js';
import { timingWarnings } from '../jobs/timing-inputs.js';
import type { Design } from '../netlist/design.js';
import { pinName, pinPlace } from '../netlist/source-map.js';
import type { Remedy } from '../results/snapshot.js';
import type { Diagnostic } from '../rules/findings.js';
import type { TimedPath } from '../timing/slacks.js';
import type { Timing } from '../timing/timing.js';
import type { EditorSettings } from './protocol.js';

/** A diagnostic that is no finding of `check`. It is drawn faintly, unless it says that an input is wrong. */
export interface Hint {
  diagnostic: Diagnostic;
  /** The transition fault that it is about, to which a run may add what it found. */
  fault?: number;
  actions: Remedy[];
}

export interface TimingInsight {
  hints: Hint[];
  /** Undefined if timing failed. `slacks` is by `net << 1 | edge`. */
  figures?: { criticalFaults: number; period: number; basis: string; notes: string[]; slacks: Float32Array };
}

const MOST_STEPS = 40;

export function hintAt(at: Span, rule: string, message: string, actions: Remedy[] = []): Hint {
  return { diagnostic: { ...locationOf(at), rule, severity: 'info', message, related: [], fixes: [] }, actions };
}

/** Only driving pins get a hint, and only for their worse edge, so that one gate has one. */
export function timingInsight(timing: Timing, { lambda, hints: most }: EditorSettings['timing']): TimingInsight {
  const { design, setup, basis } = timing;
  const critical = timing.timedFaults().filter((fault) => timing.isCritical(fault, lambda));
  const isWorse = (fault: number): boolean => setup.slack[fault] - setup.slack[fault ^ 1] < (fault & 1 ? -1e-9 : 1e-9);
  const places = new Set<string>();
  const chosen: number[] = [];
  for (const fault of critical
    .filter((each) => drives(design, each >> 1) && isWorse(each))
    .sort((a, b) => setup.slack[a] - setup.slack[b] || a - b)) {
    const { file, start } = pinPlace(design, fault >> 1);
    if (chosen.length >= most) break;
    if (places.size < places.add(`${start} ${file.path}`).size) chosen.push(fault);
  }
  const paths = setup.pathsThrough(chosen);
  const actions = [
    { title: 'Run timing-aware ATPG', job: 'atpg', options: { timingAware: true, faultModel: 'transition', lambda } },
  ];
  const hints = chosen.map((fault, index): Hint => {
    const message = `Timing-critical: a slow ${edgeName(fault)} at ${pinName(design, fault >> 1)} has ${nanoseconds(setup.slack[fault])} of slack in ${nanoseconds(setup.window[fault])} (${basis}).`;
    const { diagnostic } = hintAt(pinPlace(design, fault >> 1), 'timing-critical', message);
    return { diagnostic: { ...diagnostic, related: stepsOf(design, paths[index]) }, fault, actions };
  });
  const slacks = new Float32Array(design.netCount * 2).map((_, index) =>
    design.driverOf(index >> 1) < 0 ? Infinity : setup.slack[design.driverOf(index >> 1) * 2 + (index & 1)],
  );
  return {
    hints: [...timingWarnings(timing).map((diagnostic) => ({ diagnostic, actions: [] })), ...hints],
    figures: { criticalFaults: critical.length, period: timing.period, basis, notes: timing.notes, slacks },
  };
}

/** An SDF or SDC file that cannot be read. */
export function timingFailure(error: unknown): TimingInsight {
  if (!(error instanceof InputError && error.at)) throw error;
  const { diagnostic } = hintAt(error.at, 'timing', `${error.message}${error.message.endsWith('?') ? '' : '.'}`);
  return { hints: [{ diagnostic: { ...diagnostic, severity: 'error' }, actions: [] }] };
}

/** The driving pins and the endpoint. A long path keeps both its ends. */
function stepsOf(design: Design, path: TimedPath | undefined): Diagnostic['related'] {
  const steps = (path?.steps ?? []).filter(({ vertex }, index, all) => drives(design, vertex >> 1) || index === all.length - 1);
  const left = Math.max(0, steps.length - MOST_STEPS);
  return steps.toSpliced(MOST_STEPS / 2, left).map(({ vertex, time }, index) => ({
    ...locationOf(pinPlace(design, vertex >> 1)),
    message: `${left && index === MOST_STEPS / 2 ? `after ${left} more gates, ` : ''}${pinName(design, vertex >> 1)} ${edgeName(vertex)}s at ${nanoseconds(time)}`,
  }));
}

function drives(design: Design, pin: number): boolean {
  return design.definitionOf(pin).direction === 'output';
}
