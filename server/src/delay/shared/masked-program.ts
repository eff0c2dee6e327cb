import { toProgram } from '../../atpg/files/program.js';
import type { ProgramPattern, TestProgram } from '../../formats/stil/program.js';
import type { Pattern } from '../../sim/simulator.js';
import type { DelaySession } from './delay-session.js';

/** A transition pattern with a clock of its own. `observed` lists the endpoints that are compared, as indices. */
export interface MaskedTest {
  pattern: Pattern;
  period: number;
  observed: readonly number[];
}

/** For `writeTestbench`, which applies each test at its period, and for `writeStil`, which keeps only the masks. */
export function maskedProgram({ session, circuit }: DelaySession, tests: readonly MaskedTest[], remarks: string[]): TestProgram {
  const { chains, outputs } = session.model;
  const program = toProgram(
    session,
    tests.map(({ pattern }) => pattern),
    remarks,
  );
  const unloaded = chains
    .filter((chain) => chain.length)
    .map((chain) => chain.map(({ output }) => outputs[output].index).reverse());
  const keep = (characters: string, isKept: (index: number) => boolean): string =>
    Array.from(characters, (character, index) => (isKept(index) ? character : 'X')).join('');

  function* masked(): Generator<ProgramPattern> {
    let next = 0;
    for (const pattern of program.patterns) {
      if (!pattern.cycles.length) {
        yield pattern;
        continue;
      }
      const { period, observed } = tests[next++];
      const ports = new Set(observed.map((endpoint) => circuit.endpoints[endpoint].port));
      const states = new Set(observed.map((endpoint) => circuit.endpoints[endpoint].state));
      yield {
        period,
        load: pattern.load,
        unload: pattern.unload.map((bits, chain) => keep(bits, (bit) => states.has(unloaded[chain][bit]))),
        cycles: pattern.cycles.map(({ drive, expect }, cycle) => ({
          drive,
          expect: keep(expect, (port) => cycle === pattern.cycles.length - 1 && ports.has(port)),
        })),
      };
    }
  }
  return { ...program, hasPeriods: true, patterns: { [Symbol.iterator]: masked } };
}
