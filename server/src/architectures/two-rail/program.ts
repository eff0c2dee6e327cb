import { toProgram } from '../../atpg/files/program.js';
import type { Session } from '../../atpg/session.js';
import { X } from '../../base/logic.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { Mode } from '../../sim/mode.js';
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
  const restsAtZero = lines.length > 0 && shiftsWhileForced(session.scan, lines[0]);
  const signals = plain.signals.map((signal, port) => ({
    ...signal,
    // The edge that captures must be the first of its pulse.
    off: signal.off === undefined ? undefined : clockOff,
    inShift: restsAtZero && port === lines[0] ? '0' : signal.inShift,
  }));
  return serialProgram(design, { ...plain, signals, patterns });
}

/** Whether the chains run clear of the forcing gates. The logic can then be kept still while they shift. */
function shiftsWhileForced({ design, setup, scan }: ScanModel, line: number): boolean {
  const forced = new Mode(design, new Map([...setup.shift.held, [design.ports[line].net, 0]]));
  return scan.chains.every(
    ({ elements, scanOut }) =>
      forced.values[design.ports[scanOut].net] === X &&
      elements.every(({ state }) => forced.residual(design.stateCell[state], design.elementOf(state).next).value === X),
  );
}

/** `length` is that of the longest chain: twice the state bits if there is one. Enhanced scan loads both vectors. */
export function testCycles(tests: number, length: number): { setReset: number; enhanced: number } {
  return { setReset: tests * (length + 2) + length, enhanced: tests * (2 * length + 1) + length };
}
