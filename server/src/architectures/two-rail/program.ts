import { toProgram } from '../../atpg/files/program.js';
import type { Session } from '../../atpg/session.js';
import { serialProgram, type PortProgram } from '../shared/port-program.js';
import type { RailTest } from './generate.js';
import { forcingPorts, type RailPairs } from './rails.js';

/**
 * Each test shifts its vector in, forces every rail for a cycle, lets go, and captures one `settle` later. Only the rails are
 * compared then, since the checker may take longer.
 */
export function setResetProgram(session: Session, pairs: RailPairs, tests: RailTest[], clockOff: number): PortProgram {
  const { design } = session.scan;
  const plain = toProgram(
    session,
    tests.map(({ pattern }) => pattern),
    [],
  );
  const [inputs, outputs] = [pairs.inputs, pairs.outputs].map((each) => new Set(each.flat()));
  const lines = forcingPorts(design) ?? [];
  const patterns = [...plain.patterns]
    .filter(({ cycles }) => cycles.length)
    .map(({ load, unload, cycles: [{ drive, expect }] }, index) => {
      const { from } = tests[index];
      const forced = Array.from(drive, (level, port) =>
        inputs.has(port) ? from : port === lines[from] || level === 'P' ? 0 : level,
      );
      const compared = Array.from(expect, (level, port) => (outputs.has(port) ? level : 'X'));
      return {
        load,
        unload,
        cycles: [
          { drive: forced.join(''), expect: '' },
          { drive, expect: compared.join('') },
        ],
      };
    });
  // The edge that captures must be the first of its pulse.
  const signals = plain.signals.map((signal) => (signal.off === undefined ? signal : { ...signal, off: clockOff }));
  return serialProgram(design, { ...plain, signals, patterns });
}

/** `length` is that of the longest chain: twice the state bits if there is one. Enhanced scan loads both vectors. */
export function testCycles(tests: number, length: number): { setReset: number; enhanced: number } {
  return { setReset: tests * (length + 2) + length, enhanced: tests * (2 * length + 1) + length };
}
