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

export interface Comparison {
  mismatches: Mismatch[];
  /** How many expected values the netlist leaves unknown. */
  unconfirmed: number;
  /** Scan-out ports that are expected low in every capture, whatever the chain holds. FAN_ATPG pads its responses so. */
  padded: string[];
}

/** Only a known value that contradicts the file counts. Padding is reported once, by port, so that it hides no real mismatch. */
export function compareResponses(session: Session, { patterns, expected }: BoundPatterns): Comparison {
  const responses = session.responses(patterns);
  const scanOuts = new Set(session.scan.scan.chains.map(({ scanOut }) => scanOut));
  const isPadded = session.model.outputs.map(
    ({ kind, index }, output) =>
      kind === 'port' &&
      scanOuts.has(index) &&
      expected.length > 1 &&
      expected.every((values) => values[output] === 0) &&
      responses.some((values) => values[output] === 1),
  );
  let unconfirmed = 0;
  const mismatches = responses.flatMap((response, pattern) => {
    const differing: number[] = [];
    expected[pattern].forEach((value, output) => {
      if (value === X || isPadded[output]) return;
      if (response[output] === X) unconfirmed++;
      else if (response[output] !== value) differing.push(output);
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
  return {
    mismatches,
    unconfirmed,
    padded: session.model.outputs.filter((_, output) => isPadded[output]).map(({ name }) => name),
  };
}
