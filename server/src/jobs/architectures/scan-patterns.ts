import type { TestProgram } from '../../formats/stil/program.js';

/** Patterns that are shifted in and out, for an architecture's .json output. The first one only tests the chains. */
export function scanPatterns({ signals, chains, patterns }: TestProgram): Record<string, unknown> {
  return {
    signals: signals.map(({ name }) => name),
    chains: chains.map(({ scanIn, scanOut, cells }) => ({
      scanIn: signals[scanIn].name,
      scanOut: signals[scanOut].name,
      cells: cells.map(({ name }) => name),
    })),
    patterns: [...patterns],
  };
}
