import { X } from '../../base/logic.js';
import { listOf, plural } from '../../base/text.js';
import { InputError, type SourceFile } from '../../formats/source.js';
import { readStil, type StilPatterns } from '../../formats/stil/read.js';
import { stilName } from '../../formats/stil/write.js';
import { MOST_DEPTH } from '../../scan/capture/protocol.js';
import type { ChainBit } from '../../scan/capture/test-model.js';
import type { FaultModel } from '../../sim/faults.js';
import type { Session } from '../session.js';
import type { GivenPatterns } from './given-patterns.js';

/** Without `faultModel`, it is the one that the file's header names, or stuck-at. */
export function readStilPatterns(file: SourceFile, faultModel?: FaultModel): GivenPatterns {
  const stil = readStil(file);
  // A load with no capture is a chain test, whose faults are counted by implication.
  const captured = stil.patterns.filter(({ cycles }) => cycles.length);
  const model = faultModel ?? (/Ann \{\*[^}]*\btransition fault/i.test(file.text.slice(0, 5000)) ? 'transition' : 'stuck');
  const longest = captured.reduce((a, b) => (b.cycles.length > a.cycles.length ? b : a), { cycles: [''], at: file.span(0, 0) });
  if (longest.cycles.length > MOST_DEPTH) throw new InputError(`This pattern has over ${MOST_DEPTH} capture cycles`, longest.at);
  const cycleCount = Math.max(longest.cycles.length, model === 'transition' ? 2 : 1);

  return {
    protocol: {
      faultModel: model,
      launch: 'capture',
      depth: cycleCount - (model === 'transition' ? 1 : 0),
      holdsInputs: false,
      isExternal: true,
    },
    bind(session) {
      const { design, setup } = session.scan;
      const { inputs, outputs } = session.model;
      const signalOf = matchSignals(stil, session);
      const chains = matchChains(stil, session, signalOf);
      const outputAt = new Map(outputs.map(({ kind, index, cycle }, output) => [`${kind} ${index} ${cycle}`, output]));
      const masked = inputs.map(
        ({ kind, index, cycle }) => outputAt.get(`${kind.replace('measure ', '')} ${index} ${cycle}`) ?? -1,
      );
      const valueOf = (character: string | undefined, letters: string): number =>
        character === letters[0] ? 0 : character === letters[1] ? 1 : X;
      const bound = captured.map(({ load, unload, cycles, at }) => {
        // A shorter pattern waits first, with no pulse and no measurement.
        const characterAt = (port: number, cycle: number): string | undefined => {
          const own = cycle - (cycleCount - cycles.length);
          const character = cycles[Math.max(0, own)][signalOf[port]] as string | undefined;
          return own < 0 && character && 'PLH'.includes(character) ? undefined : character;
        };
        const pulsesReset = (cycle: number): boolean =>
          setup.resets.some(({ net }) => characterAt(design.portOf(net), cycle) === 'P');
        const expected = Uint8Array.from(outputs, ({ kind, index, cycle }) =>
          kind === 'port' && !pulsesReset(cycle) ? valueOf(characterAt(index, cycle), 'LH') : X,
        );
        const pattern = new Uint8Array(inputs.length).fill(X);
        for (const { bits, scanIn, scanOut, isInverted } of chains) {
          const [incoming, outgoing] = [load.get(scanIn), unload.get(scanOut)];
          if ([incoming, outgoing].some((data) => data && data.length < bits.length))
            throw new InputError(`This scan data is shorter than its chain of ${bits.length}`, at);
          bits.forEach(({ input, output, isInverted: inverts }, position) => {
            const [given, wanted] = [
              valueOf(incoming?.at(-1 - position), '01'),
              valueOf(outgoing?.[bits.length - 1 - position], 'LH'),
            ];
            pattern[input] = given === X ? X : given ^ Number(inverts);
            expected[output] = wanted === X ? X : wanted ^ Number(inverts !== isInverted);
          });
        }
        inputs.forEach(({ kind, index, cycle }, input) => {
          if (kind === 'pulse') {
            const { net, value } = setup.clocks[index];
            const character = characterAt(design.portOf(net), cycle) ?? String(value);
            pattern[input] = character === 'P' ? 1 : character === String(value) ? 0 : X;
          } else if (kind === 'port') {
            const reset = setup.resets.find(({ net }) => net === design.ports[index].net);
            const character = characterAt(index, cycle);
            pattern[input] =
              reset && (character === 'P' || !character) ? reset.value ^ Number(character === 'P') : valueOf(character, '01');
          } else if (kind !== 'state') pattern[input] = Number(expected[masked[input]] !== X);
        });
        return { pattern, expected };
      });
      const absent = design.ports.filter((_, port) => signalOf[port] < 0).map(({ name }) => name);
      return {
        patterns: bound.map(({ pattern }) => pattern),
        expected: bound.map(({ expected }) => expected),
        placeOf: (pattern) => captured[pattern].at,
        notes: absent.length ? [`The file has no signal for ${plural(absent.length, 'port')} (${listOf(absent)}).`] : [],
      };
    },
  };
}

/** For each port, its signal or -1. */
function matchSignals({ signals }: StilPatterns, { scan: { design } }: Session): number[] {
  const byName = new Map(signals.map(({ name }, signal) => [name.replace(/^\\| $/g, ''), signal]));
  const matched = design.ports.map(({ name }) => {
    let key = stilName(name);
    for (let tries = 0; !byName.has(key) && tries < 8 && design.scopes[0].template.unit.format === 'bench'; tries++)
      key += '_out';
    const signal = byName.get(key) ?? -1;
    byName.delete(key);
    return signal;
  });
  for (const [name, signal] of byName) {
    if (!name.startsWith('assumed_'))
      throw new InputError(`${name} is not a port of ${design.scopes[0].template.name}`, signals[signal].at);
  }
  return matched;
}

/** Real chains are matched by their ports, and the netlist says what is on them. An assumed chain is taken from the file. */
function matchChains(
  stil: StilPatterns,
  { scan: { scan }, model }: Session,
  signalOf: number[],
): { bits: ChainBit[]; scanIn: number; scanOut: number; isInverted: boolean }[] {
  const byName = new Map(model.chains.flat().map((bit) => [stilName(model.inputs[bit.input].name), bit]));
  return stil.chains.map(({ scanIn, scanOut, length, cells, at }) => {
    const index = scan.chains.findIndex((chain) => signalOf[chain.scanIn] === scanIn && signalOf[chain.scanOut] === scanOut);
    const bits = scan.hasScan ? (index < 0 ? [] : model.chains[index]) : cells.flatMap((name) => byName.get(name) ?? []);
    if (bits.length !== length) {
      const found = bits.length ? `the netlist's has ${bits.length}` : 'the netlist has no such chain';
      throw new InputError(
        `The chain from ${stil.signals[scanIn].name} to ${stil.signals[scanOut].name} has ${length} cells, but ${found}`,
        at,
      );
    }
    return { bits, scanIn, scanOut, isInverted: index >= 0 && scan.chains[index].isInverted };
  });
}
