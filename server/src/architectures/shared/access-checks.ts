// How `check` follows an addressed structure without trying each address in turn, which would take quadratic time.
import { indices } from '../../base/groups.js';
import { X, type Bit } from '../../base/logic.js';
import type { Design } from '../../netlist/design.js';
import { findNet } from '../../netlist/lookup.js';
import { topPlace } from '../../netlist/source-map.js';
import type { Report, Rule } from '../../rules/rule.js';
import { unobservableLogic } from '../../rules/unobservable-logic.js';
import { Lowering, type View } from '../../scan/capture/lowering.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { TestSettings } from '../../scan/settings.js';
import { FALSE, TRUE, UNKNOWN } from '../../sim/gate-graph.js';
import type { Mode } from '../../sim/mode.js';
import { LANES, Simulator, WORDS } from '../../sim/simulator.js';
import { addressWidth } from './access-logic.js';
import { marksOf } from './structure.js';

/** The rules that look for serial chains, and the one that `unobservableInTest` stands in for. */
export const SERIAL_RULES = [
  'unobservable-logic',
  'non-scan-cell',
  'scan-enable-uncontrolled',
  'chain-broken',
  'chain-orphan',
  'missing-lockup',
  'edge-order',
  'chain-imbalance',
];

/** The nets that a structure's mark names. The mark reads `prefix name=count ...`, for the nets `prefix_name0` and on. */
export class MarkedNets {
  readonly prefix: string;
  readonly missing: string[] = [];
  private readonly fields: string[];

  constructor(
    private readonly design: Design,
    id: string,
  ) {
    [this.prefix, ...this.fields] = (marksOf(design).get(id) ?? '').split(/\s+/);
  }

  /** What the mark gives for a name, or nothing. */
  field(name: string): string {
    return this.fields.find((each) => each.startsWith(`${name}=`))?.slice(name.length + 1) ?? '';
  }

  one(name: string): number {
    return this.named(`${this.prefix}_${name}`);
  }

  all(name: string, count = Number(this.field(name))): number[] {
    return indices(count >= 1 ? Math.min(count, this.design.netCount) : 1).map((index) => this.one(`${name}${index}`));
  }

  named(name: string): number {
    const net = findNet(this.design, name);
    if (net < 0) this.missing.push(name);
    return net;
  }

  /** Holds those of the structure's inputs that the design still has at 0, so that the ordinary rules judge normal mode. */
  normalMode(...names: string[]): TestSettings['constants'] {
    return Object.fromEntries(
      names.map((name) => [`${this.prefix}_${name}`, 0] as const).filter(([name]) => findNet(this.design, name) >= 0),
    );
  }

  /** Whether all that was asked for is there. If not, that is reported. */
  areThere(report: Report): boolean {
    const message = `The comment that marks the test structure names ${this.missing[0]}, but there is no such net. Restore it, or remove the comment.`;
    if (this.missing.length) report({ span: topPlace(this.design) }, () => ({ message }));
    return !this.missing.length;
  }
}

/** In place of a line: something happens for none, or not for exactly one. */
export const NO_LINE = -1;
const NO_SINGLE_LINE = -2;

/**
 * For each of the things that `happen` lists, the line that makes it happen. Half of the lines are raised at a time, by
 * each bit of their number, so that a few passes over the design spell out all the numbers.
 */
export function linesBehind(base: Mode, lines: number[], happen: (mode: Mode) => boolean[]): number[] {
  const width = addressWidth(lines.length);
  const seen: number[][] = [[], []];
  for (let bit = 0; bit < width; bit++) {
    for (const half of [0, 1]) {
      const mode = base.with(lines.map((net, line) => [net, ((line >> bit) & 1) === half ? 1 : 0] as const));
      happen(mode).forEach((does, index) => (seen[half][index] |= Number(does) << bit));
    }
  }
  return seen[1].map((ones, index) => {
    const zeros = seen[0][index];
    return !ones && !zeros ? NO_LINE : (ones ^ zeros) === 2 ** width - 1 && ones < lines.length ? ones : NO_SINGLE_LINE;
  });
}

/** The literal at the start of the sensitized path to a flip-flop's clock or next state, or -1. */
export function sourceOfControl(mode: Mode, state: number, which: 'clock' | 'next'): number {
  const copied = mode.copiedBy(mode.design.stateCell[state], mode.design.elementOf(state)[which]);
  return copied < 0 ? -1 : mode.sourceOf(copied);
}

export interface Table {
  /** Nets, least significant first. They take each value below `size`. */
  address: number[];
  size: number;
  held: [number, Bit][];
  /** Each is a net, or the next value of the register that a net copies; and the addresses at which it must be 1. */
  outputs: { net: number; isNext?: boolean; ones: number[] }[];
}

/** The outputs that differ from their table, with the first address at which each does. All else is taken as unknown. */
export function departuresFrom({ design, tied }: ScanModel, { address, size, held, outputs }: Table): Map<number, number> {
  const lowering = new Lowering(tied, new Uint8Array(0));
  const forced = new Map(address.map((net) => [net, lowering.builder.input()]));
  for (const [net, value] of held) forced.set(net, value ? TRUE : FALSE);
  const unknown = (): number => UNKNOWN;
  const view: View = {
    isFaulty: false,
    port: unknown,
    stored: unknown,
    unknown,
    isFrozen: () => true,
    override: (net) => forced.get(net) ?? -1,
  };
  const literals = outputs.map(({ net, isNext }) => {
    if (!isNext) return lowering.valueOf(view, net);
    const source = tied.sourceOf(net << 1);
    const state = (source >> 1) - design.netCount;
    return state < 0 ? UNKNOWN : lowering.evaluate(view, design.stateCell[state], design.elementOf(state).next) ^ (source & 1);
  });
  const { graph, faults, literalOf } = lowering.finish(new Int32Array(0), new Int32Array(0), literals);
  const simulator = new Simulator({ graph, faults });
  const wrong = new Map<number, number>();
  const passed = new Int32Array(outputs.length);
  for (let first = 0; first < size; first += LANES) {
    const used = simulator.load(
      indices(Math.min(LANES, size - first)).map((lane) => Uint8Array.from(address, (_, bit) => ((first + lane) >> bit) & 1)),
    );
    simulator.simulate();
    const lanes = simulator.lanesOf(0, simulator.nodeCount * 2);
    outputs.forEach(({ ones }, output) => {
      const literal = literalOf[literals[output] >> 1] ^ (literals[output] & 1);
      for (let word = 0; word < WORDS; word++) {
        const from = first + word * 32;
        let wanted = 0;
        while (ones[passed[output]] < from + 32) wanted |= 1 << (ones[passed[output]++] - from);
        const bad = used[word] & ~((lanes[literal * WORDS + word] & wanted) | (lanes[(literal ^ 1) * WORDS + word] & ~wanted));
        if (bad && !wrong.has(output)) wrong.set(output, from + 31 - Math.clz32(bad & -bad));
      }
    });
  }
  return wrong;
}

/** The ordinary rule, which spares the gates that write and read cells while the structure's `lines` are raised. */
export function unobservableInTest(id: string, netsOf: (nets: MarkedNets) => { lines: number[]; outputs: number[] }): Rule {
  return {
    ...unobservableLogic,
    check(model, report, context) {
      const { design, setup } = model;
      const nets = new MarkedNets(design, id);
      const { lines, outputs } = netsOf(nets);
      if (nets.missing.length) return;
      const mode = setup.capture.with(lines.map((net) => [net, 1] as const));
      const written = model.flipFlops().flatMap((state) => mode.inputsOf(design.stateCell[state], design.elementOf(state).next));
      // A cell that is off the serial chains is still observed.
      const captured = flipFlopsToAccess(model).flatMap((state) => model.dataInputsOf(state));
      const [inTest, inCapture] = [
        mode.coneOf([...outputs, ...written], () => false),
        setup.capture.coneOf(captured, () => false),
      ];
      const observed = model.observed.map((is, node) => is | inTest[node] | inCapture[node]);
      unobservableLogic.check(Object.create(model, { observed: { value: observed } }) as ScanModel, report, context);
    },
  };
}

/** The flip-flops that should be in the structure. */
export function flipFlopsToAccess(model: ScanModel): number[] {
  const { design, setup } = model;
  return model.flipFlops().filter((state) => model.isMeantForScan(state) && setup.capture.values[design.netCount + state] === X);
}
