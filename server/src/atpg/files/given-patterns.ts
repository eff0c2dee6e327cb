import { X } from '../../base/logic.js';
import type { Span } from '../../formats/source.js';
import type { Protocol } from '../../scan/capture/protocol.js';
import type { Pattern } from '../../sim/simulator.js';
import type { Session } from '../session.js';

/** Patterns from a file. The protocol comes first, because the model that they are bound to depends on it. */
export interface GivenPatterns {
  protocol: Protocol;
  bind(session: Session): BoundPatterns;
}

export interface BoundPatterns {
  patterns: Pattern[];
  /** For each pattern, what the file expects on each output of the model; X where it does not say. */
  expected: Uint8Array[];
  placeOf(pattern: number): Span;
  notes: string[];
}

/** A pattern whose expected response is not the one that the netlist gives. */
export interface Mismatch {
  pattern: number;
  /** The first output that differs, and how many do. */
  output: string;
  count: number;
  expected: number;
  simulated: number;
}

/** Only a known value that contradicts the file counts. `unconfirmed` counts the values that the netlist leaves unknown. */
export function compareResponses(
  session: Session,
  { patterns, expected }: BoundPatterns,
): { mismatches: Mismatch[]; unconfirmed: number } {
  let unconfirmed = 0;
  const mismatches = session.responses(patterns).flatMap((response, pattern) => {
    const differing: number[] = [];
    expected[pattern].forEach((value, output) => {
      if (value !== X && response[output] === X) unconfirmed++;
      else if (value !== X && response[output] !== value) differing.push(output);
    });
    if (!differing.length) return [];
    const [first] = differing;
    return {
      pattern,
      output: session.model.outputs[first].name,
      count: differing.length,
      expected: expected[pattern][first],
      simulated: response[first],
    };
  });
  return { mismatches, unconfirmed };
}
