import { indices } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { InputError } from '../../formats/source.js';
import { chainTestCount, type ProgramPattern, type Signal, type TestProgram } from '../../formats/stil/program.js';
import type { Protocol } from '../../scan/capture/protocol.js';
import { supplyLevelOf } from '../../scan/capture/supplies.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { LANES, type Pattern } from '../../sim/simulator.js';
import type { Session } from '../session.js';

/** Throws if no tester could apply patterns of this kind to this netlist. */
export function checkApplicable({ scan, scanFlipFlops }: ScanModel, { faultModel, launch }: Protocol): void {
  if (faultModel !== 'transition' || launch === 'capture' || !scanFlipFlops.length) return;
  if (launch === 'enhanced')
    throw new InputError('Enhanced scan needs cells that hold two values, so its patterns can only be written as .json');
  if (!scan.hasScan)
    throw new InputError('Launch on shift depends on the order of a real chain. Insert scan first, or write .json');
}

/** Spells patterns out as ports and scan strings. A design without scan gets the ports of the one chain that it was assumed to have. */
export function toProgram(session: Session, patterns: Pattern[], remarks: string[]): TestProgram {
  const { scan, model } = session;
  const { design, setup } = scan;
  const signals = design.ports.map(({ name, direction, net }, port): Signal => {
    const off = setup.clocks.find((clock) => clock.net === net && direction !== 'output')?.value;
    const isScanIn = scan.scan.chains.some(({ scanIn }) => scanIn === port);
    const level =
      off ?? setup.shift.held.get(net) ?? supplyLevelOf(design, port) ?? (direction === 'input' || isScanIn ? 0 : 'Z');
    return { name, direction, off, inShift: direction === 'output' ? 'Z' : String(level) };
  });
  // A .bench file may name one net as an input and as several outputs.
  const taken = new Set<string>();
  const unique = (name: string): string => (taken.has(name) ? unique(`${name}_out`) : (taken.add(name), name));
  for (const signal of signals) signal.name = unique(signal.name);
  const assumed = (name: string, direction: Signal['direction'], inShift: string, off?: number): number =>
    signals.push({ name: unique(`assumed_${name}`), direction, inShift, off }) - 1;
  const bits = model.chains.filter((chain) => chain.length);
  const isAssumed = !scan.scan.hasScan && bits.length > 0;
  const ends = isAssumed
    ? [{ scanIn: assumed('scan_in', 'input', '0'), scanOut: assumed('scan_out', 'output', 'Z'), isInverted: false }]
    : scan.scan.chains;
  if (isAssumed) assumed('scan_enable', 'input', '1');
  if (isAssumed && !setup.clocks.length) assumed('clock', 'input', '0', 0);
  const chains = bits.map((chain, index) => ({
    ...ends[index],
    cells: chain.map(({ input, isInverted }, position) => ({
      name: model.inputs[input].name,
      inverts: isInverted !== (position > 0 && chain[position - 1].isInverted),
    })),
  }));

  const shifted = (values: Uint8Array, which: 'input' | 'output', letters: string): string[] =>
    bits.map((chain, index) => {
      const inversion = Number(which === 'output' && chains[index].isInverted);
      return chain
        .map((bit) => letters[values[bit[which]] === X ? X : values[bit[which]] ^ Number(bit.isInverted) ^ inversion])
        .reverse()
        .join('');
    });
  const stimuli = model.cycles.flatMap(({ ports, pulses }) => [...ports.map((literal) => Math.max(0, literal)), ...pulses]);
  const width = design.ports.length + setup.clocks.length;

  function* spell(): Generator<ProgramPattern> {
    const flush = (letters: string, invertible: boolean, turn: number): string[] =>
      chains.map(({ cells, isInverted }) =>
        indices(cells.length)
          .map((bit) => letters[((cells.length > 2 ? bit >> 1 : bit) & 1) ^ turn ^ Number(invertible && isInverted)])
          .join(''),
      );
    for (const turn of indices(chainTestCount(bits.map(({ length }) => length))))
      yield { load: flush('01', false, turn), unload: flush('LH', true, turn), cycles: [] };
    for (let first = 0; first < patterns.length; first += LANES) {
      const block = patterns.slice(first, first + LANES);
      const [responses, driven] = [session.responses(block), session.responses(block, stimuli)];
      for (const [index, pattern] of block.entries()) {
        const cycles = model.cycles.map(({ ports }, cycle) => {
          const values = driven[index].subarray(cycle * width);
          const drive = signals.map(({ direction, off }, signal) => {
            if (signal >= ports.length) return direction === 'output' ? 'Z' : off === undefined ? '0' : 'P';
            const clock = off === undefined ? -1 : setup.clocks.findIndex(({ net }) => net === design.ports[signal].net);
            return ports[signal] < 0 ? 'Z' : clock >= 0 && values[ports.length + clock] === 1 ? 'P' : '01N'[values[signal]];
          });
          const expect = signals.map(() => 'X');
          model.outputs.forEach((column, output) => {
            if (column.kind === 'port' && column.cycle === cycle) expect[column.index] = 'LHX'[responses[index][output]];
          });
          return { drive: drive.join(''), expect: expect.join('') };
        });
        yield { load: shifted(pattern, 'input', '01N'), unload: shifted(responses[index], 'output', 'LHX'), cycles };
      }
    }
  }
  const isAtSpeed = model.protocol.faultModel === 'transition';
  return { design: design.scopes[0].template.name, remarks, signals, chains, isAtSpeed, patterns: { [Symbol.iterator]: spell } };
}
