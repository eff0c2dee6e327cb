// The wrapper. Each input is `(feedback AND ring_run) XOR setting` in ring mode, so one bit of the settings is the static
// value of an input without feedback, and the inversion of one with it.
import { addTo, membersOf } from '../../base/groups.js';
import type { Ring, RingTest } from '../../delay/oscillation-ring/generate.js';
import type { TimedCircuit } from '../../delay/shared/circuit.js';
import { launchOf, parityOf, stagesOf, tapOf } from '../../delay/shared/stages.js';
import type { StaticVectors } from '../../delay/shared/static-vectors.js';
import type { Wire } from '../../netlist/edit/editor.js';
import type { Placement } from '../../netlist/edit/gates.js';
import { pinName } from '../../netlist/source-map.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { markStructure, Unsuitable } from '../shared/structure.js';
import { oscillationRing, SETTING, TOKEN } from './structure.js';

export interface Wrapper {
  /** The names of the new ports. `clock` shifts `data` into the settings, and `step` shifts it into the token register. */
  ports: Record<'mode' | 'run' | 'clock' | 'step' | 'data' | 'out', string>;
  /** By test: the settings, in the order in which they are shifted in. */
  settings: string[];
  /** By observed pin, in the order of the token register. */
  taps: Map<number, Wire>;
  /** By input node with feedback: the two ends of the plain wire that closes its loops. */
  returns: Map<number, { from: Wire; to: Wire }>;
  /** By `connectionOf`: the gate output at which that feedback is switched on. */
  switches: Map<string, Wire>;
}

export function connectionOf(circuit: TimedCircuit, { loop }: Ring): string {
  return `${tapOf(circuit, loop)} ${launchOf(circuit, loop)}`;
}

export function wrapForRings(logic: TestLogic, circuit: TimedCircuit, vectors: StaticVectors, tests: RingTest[]): Wrapper {
  const { editor, gates } = logic;
  const { design } = circuit;
  const odd = vectors.inputs.find((node) => (circuit.gates[node]?.size ?? 1) > 1);
  if (odd !== undefined)
    throw new Unsuitable(
      `${pinName(design, circuit.driverOf(odd))} is more than a stored bit, so a multiplexer cannot stand in for it`,
    );
  const [mode, run, clock, step, data] = ['mode', 'run', 'clk', 'step', 'data'].map((name) =>
    editor.newPort(`ring_${name}`, 'input'),
  );
  const out = editor.newPort('ring_out', 'output');
  const at = (stem: string, output?: Wire): Placement => ({ scope: editor.top, stem, output });
  const shiftRegister = (stem: string, pulse: Wire): (() => Wire) => {
    let [last, length] = [data, 0];
    return () => (last = gates.register('flip-flop', last, pulse, 1, at(`${stem}_${length++}`)));
  };
  const rings = tests.flatMap((test) => test.rings);
  const connections = new Map(rings.map((ring) => [connectionOf(circuit, ring), ring.loop]));
  const tapped = [...new Set(rings.flatMap(({ loop, forks }) => [loop, ...forks].map((path) => tapOf(circuit, path))))];
  tapped.sort((a, b) => a - b);

  // An output that an input drives directly must be read under its own name, and a cell's pin as the multiplexer leaves it.
  const portWires = new Map(tapped.filter((pin) => pin < design.ports.length).map((pin) => [pin, editor.wireOf(pin)]));
  const fedBack = new Set(rings.map(({ loop }) => launchOf(circuit, loop)));
  const nextSetting = shiftRegister(SETTING, clock);
  const levels = vectors.inputs.map(nextSetting);
  const returns: Wrapper['returns'] = new Map();
  vectors.inputs.forEach((node, index) => {
    const net = circuit.designNode[node];
    if (fedBack.has(node))
      returns.set(node, {
        from: editor.newWire(editor.top, `ring_return_${index}`),
        to: editor.newWire(editor.top, `ring_loop_${index}`),
      });
    const source = returns.get(node)?.to ?? levels[index];
    logic.intercept(net, [...membersOf(design.loads, net)], 'ring', (value, placement) =>
      gates.choose({ wire: mode, active: 1 }, source, value, placement),
    );
  });
  const taps = new Map(
    tapped.map((pin, index) => [pin, portWires.get(pin) ?? editor.route(editor.wireOf(pin), editor.top, `ring_tap_${index}`)]),
  );

  const switches: Wrapper['switches'] = new Map();
  const choices = new Map<number, Wire[]>();
  for (const [key, loop] of connections) {
    const wire = gates.add('and', [taps.get(tapOf(circuit, loop)) as Wire, nextSetting()], at(`ring_switch_${switches.size}`));
    switches.set(key, wire);
    addTo(choices, launchOf(circuit, loop), wire);
  }
  vectors.inputs.forEach((node, index) => {
    const ends = returns.get(node);
    if (!ends) return;
    const chosen = gates.tree('or', choices.get(node) ?? [], at(`ring_back_${index}`));
    gates.add(
      'xor',
      [gates.add('and', [chosen, run], at(`ring_go_${index}`)), levels[index]],
      at(`ring_invert_${index}`, ends.from),
    );
    editor.assign(ends.to, ends.from);
  });
  const nextToken = shiftRegister(TOKEN, step);
  const watched = [...taps.values()].map((wire, index) => gates.add('and', [wire, nextToken()], at(`ring_watch_${index}`)));
  gates.tree('or', watched, at('ring_watched', out));
  markStructure(editor, oscillationRing.id, mode.text);

  const settings = tests.map(({ pair, rings: own }) => {
    const inversions = new Map(own.map(({ loop }) => [launchOf(circuit, loop), 1 - parityOf(stagesOf(circuit, loop))]));
    const closed = new Set(own.map((ring) => connectionOf(circuit, ring)));
    const vector = vectors.spell(circuit.evaluate(pair.first), []);
    const values = vectors.inputs.map((node, index) => inversions.get(node) ?? vector[index]);
    return [...values, ...Array.from(connections.keys(), (key) => Number(closed.has(key)))].reverse().join('');
  });
  const ports = { mode: mode.text, run: run.text, clock: clock.text, step: step.text, data: data.text, out: out.text };
  return { ports, settings, taps, returns, switches };
}

/** For timing in normal mode. */
export function timingExceptions({ ports: { mode, out, ...controls } }: Wrapper): string {
  return `# ScanLens ring wrapper, version 1. Read this after the design's own constraints.
set_case_analysis 0 [get_ports ${mode}]
set_false_path -from [get_ports {${Object.values(controls).join(' ')}}]
set_false_path -to [get_ports ${out}]
`;
}
