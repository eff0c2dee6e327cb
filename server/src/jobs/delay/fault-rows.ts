// How the small-delay jobs show a class of transition faults.
import { nanoseconds } from '../../base/text.js';
import type { Verification } from '../../delay/shared/credits.js';
import type { DelaySession } from '../../delay/shared/delay-session.js';
import { locationOf } from '../../formats/source.js';
import { pinName, pinPlace } from '../../netlist/source-map.js';
import { faultKindName } from '../../sim/faults.js';
import type { Annotation } from '../job.js';
import { option } from '../options.js';
import type { Row } from '../report.js';

export const MOST_FAULT_ROWS = 1000;
export const verifiedOption = option.flag('keep a credit only if timed simulation with that defect captures a wrong value');

/** The pin and the edge, followed by `cells`. */
export function faultRow({ circuit: { design }, representatives }: DelaySession, group: number, ...cells: Row['cells']): Row {
  const fault = representatives[group];
  return {
    cells: [pinName(design, fault >> 1), faultKindName('transition', fault), ...cells],
    location: locationOf(pinPlace(design, fault >> 1)),
  };
}

/** A line for every fault of some classes. */
export function* faultAnnotations(
  { session }: DelaySession,
  classes: Int32Array,
  textOf: (group: number) => string,
): Generator<Annotation> {
  const wanted = new Set(classes);
  for (const [fault, group] of session.faults.classOf.entries()) if (wanted.has(group)) yield { fault, text: textOf(group) };
}

export function testedText(
  { period }: DelaySession,
  { lengths, patterns }: ReturnType<DelaySession['best']>,
  group: number,
): string {
  if (patterns[group] < 0) return 'No pattern detects it.';
  return `Pattern ${patterns[group]} tests it along ${nanoseconds(lengths[group])}, and so catches defects over about ${nanoseconds(period - lengths[group])}.`;
}

export function estimateNote(verification: Verification | undefined): string {
  if (!verification) return 'Tested path lengths ignore hazards, so they are estimates.';
  const { tried, confirmed } = verification;
  return `Timed simulation with a defect confirmed ${confirmed} of the ${tried} credits that were tried, and the others were dropped.`;
}
