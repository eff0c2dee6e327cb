// The paths of a small .bench circuit, and the vectors that sensitize them, by brute force. Nothing here uses ScanLens.
import type { BenchGate } from './timed.js';

export interface Core<Gate extends BenchGate = BenchGate> {
  inputs: string[];
  outputs: string[];
  gates: Gate[];
}

export interface ListedPath<Gate> {
  source: string;
  /** Each gate on the way, and which of its inputs the path takes. */
  through: [Gate, number][];
  /** `o_x` or `ff_x/D`. */
  end: string;
}

/** Inputs, and then the outputs of flip-flops. */
const sourcesOf = ({ inputs, gates }: Core) => [
  ...inputs,
  ...gates.filter(({ type }) => type === 'DFF').map(({ output }) => output),
];

export function listPaths<Gate extends BenchGate>(core: Core<Gate>) {
  const paths: ListedPath<Gate>[] = [];
  const walk = (source: string, net: string, through: [Gate, number][]) => {
    if (core.outputs.includes(net)) paths.push({ source, through, end: `o_${net}` });
    for (const gate of core.gates)
      gate.inputs.forEach((input, pin) => {
        if (input !== net) return;
        if (gate.type === 'DFF') paths.push({ source, through, end: `ff_${gate.output}/D` });
        else walk(source, gate.output, [...through, [gate, pin]]);
      });
  };
  for (const source of sourcesOf(core)) walk(source, source, []);
  return paths;
}

/** The pins along a path, as `timedDesign` names them. */
export const pinsAlong = (core: Core, { source, through, end }: ListedPath<BenchGate>) => [
  core.inputs.includes(source) ? `n_${source}` : `ff_${source}/Q`,
  ...through.flatMap(([{ output }, pin]) => [`g_${output}/A${pin + 1}`, `g_${output}/Y`]),
  end,
];

/** For each vector under which all side inputs are definite and not controlling with the source unknown: which gates invert. */
export function sensitizations(core: Core, { source, through }: ListedPath<BenchGate>) {
  const sources = sourcesOf(core);
  const found: boolean[][] = [];
  for (let row = 0; row < 2 ** sources.length; row++) {
    const valueOf = (net: string): number => {
      if (sources.includes(net)) return net === source ? NaN : (row >> sources.indexOf(net)) & 1;
      const { type, inputs } = core.gates.find(({ output }) => output === net)!;
      const values = inputs.map(valueOf);
      const deciding = /AND/.test(type) ? 0 : 1;
      const sum = values.reduce((a, b) => a + b);
      const plain = /X/.test(type) ? sum % 2 : values.includes(deciding) ? deciding : sum * 0 + 1 - deciding;
      return /^(N|XN)/.test(type) ? 1 - plain : plain;
    };
    const inversions = through.map(([{ type, inputs }, pin]) => {
      const sides = inputs.filter((_, index) => index !== pin).map(valueOf);
      const isOpen = sides.every((value) => (/X/.test(type) ? value >= 0 : value === (/AND/.test(type) ? 1 : 0)));
      const isOdd = /X/.test(type) && sides.reduce((a, b) => a ^ b, 0) === 1;
      return isOpen ? /^(N|XN)/.test(type) !== isOdd : undefined;
    });
    if (!inversions.includes(undefined)) found.push(inversions as boolean[]);
  }
  return found;
}

/** The pins that lie on some path which a vector sensitizes. */
export const sensitizablePins = (core: Core) =>
  new Set(listPaths(core).flatMap((path) => (sensitizations(core, path).length ? pinsAlong(core, path) : [])));
