// The four elementary operations, spelled out for each level of the clock and of scan enable, and the test model of each.
import { cached, indices } from '../../base/groups.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { FALSE, TRUE, UNKNOWN, type GateGraph } from '../../sim/gate-graph.js';
import type { Circuit } from '../../sim/simulator.js';
import type { CheckedCell } from './cells.js';
import { FLOW_TABLES } from './flow-table.js';
import { newLowering, Sequencer } from './sequencer.js';

/** After the load, the clock and scan enable go to these levels. Then one thing changes, and the current is measured. */
export interface Waveform {
  clock: number;
  shifts: number;
  change: 'clock' | 'scan enable' | 'inputs';
  /** Whether q must then show at an output or, through one more pulse, in a scan cell. */
  sensitises: boolean;
}

/** The pulses come first, since they also earn changes of data that would otherwise need patterns of their own. */
export function waveformsFor(sensitises: boolean): Waveform[] {
  const all = (['clock', 'scan enable', 'inputs'] as const).flatMap((change) =>
    [0, 1].flatMap((clock) => [1, 0].map((shifts) => ({ clock, shifts, change }))),
  );
  // While scan enable is on, q is on its way to the scan-out anyway.
  return all.map((each) => ({ ...each, sensitises: sensitises && each.shifts === Number(each.change === 'scan enable') }));
}

export function operationOf({ clock, shifts, change }: Waveform): string {
  if (change === 'clock' && !clock) return shifts ? 'shift' : 'normal';
  return change === 'inputs' ? 'single cycle change' : 'single cycle';
}

export function waveformName({ clock, shifts, change, sensitises }: Waveform): string {
  const level = (value: number, changes: boolean): string => (changes ? `${value}${1 - value}` : `${value}`);
  const parts = [`C=${level(clock, change === 'clock')}`, `T=${level(shifts, change === 'scan enable')}`];
  return [...parts, ...(change === 'inputs' ? ['inputs change'] : []), ...(sensitises ? ['sensitised'] : [])].join(', ');
}

export interface WaveformModel {
  /** Each fault is a target that the waveform might earn. */
  circuit: Circuit;
  /** By fault: the target's number among those of all cells, and whether an unknown value has a say in it. */
  targets: number[];
  isDoubtful: boolean[];
  /** Literals. The strobe follows the step `strobe`. */
  load: number[][];
  steps: { driven: number[]; outputs: number[] }[];
  strobe: number;
  unload: number[][];
}

export function modelOf(model: ScanModel, cells: CheckedCell[], waveform: Waveform): WaveformModel {
  const lowering = newLowering(model);
  const { builder } = lowering;
  const fresh = (): ((port: number) => number) => {
    const inputs = new Map<number, number>();
    return (port) => cached(inputs, port, () => builder.input());
  };
  const load = model.scan.chains.map(({ length }) => indices(length).map(() => builder.input()));
  const [scanIns, lastBits] = [new Set(model.scan.chains.map(({ scanIn }) => scanIn)), fresh()];
  const resting = { clock: 0, shifts: 1, free: (port: number) => (scanIns.has(port) && waveform.clock ? lastBits(port) : FALSE) };
  const sequencer = new Sequencer(model, resting, (chain, position) => load[chain][position], lowering);
  // A pattern that starts with the clock on gets there by one more shift.
  if (waveform.clock) sequencer.step({ clock: 1 });
  sequencer.step({ shifts: waveform.shifts, free: fresh() });
  const outputs = new Map([[sequencer.driven.length - 1, sequencer.outputs()]]);
  const { change, clock, shifts, sensitises } = waveform;
  const step = sequencer.step(
    change === 'clock' ? { clock: 1 - clock } : change === 'inputs' ? { free: fresh() } : { shifts: 1 - shifts },
  );
  const strobe = sequencer.driven.length - 1;
  const exposed = cells.flatMap(({ state, table }) => (sensitises && table === FLOW_TABLES.muxed['flip-flop'] ? state : []));
  const buffers = new Map(sequencer.expose(exposed).map((buffer, index) => [exposed[index], buffer]));
  outputs.set(strobe, sequencer.outputs());
  if (clock !== Number(change === 'clock')) sequencer.step({ clock: 0 });
  if (sensitises) for (const level of [1, 0]) sequencer.step({ clock: level });
  sequencer.step({ ...resting, free: () => FALSE });
  const unload = sequencer.unload();
  if (sensitises) for (const literal of [...(outputs.get(strobe) ?? []), ...unload.flat()]) builder.sink(literal);

  const found: { target: number; condition: number; site: number; value: number }[] = [];
  let first = 0;
  for (const cell of cells) {
    const buffer = buffers.get(cell.state);
    sequencer.conditionsOf(step, cell).forEach((literals, index) => {
      if (!literals) return;
      const condition = builder.every(literals);
      // A target that needs no observation is a fault on its own condition, which a sink of its own sees.
      const site = buffer ?? builder.buffer(condition);
      if (buffer === undefined) builder.sink(site);
      found.push({
        target: first + index,
        condition,
        site,
        value: buffer === undefined ? 0 : 1 - cell.table.targets[index].next,
      });
    });
    first += cell.table.targets.length;
  }
  const kept = [...load, ...sequencer.driven, ...outputs.values(), ...unload, found.map(({ condition }) => condition)].flat();
  const { graph, literalOf, siteNode, siteEdge, siteInverts } = builder.finish(kept);
  const renumber = (literals: number[]): number[] =>
    literals.map((each) => (each < 0 ? UNKNOWN : literalOf[each >> 1] ^ (each & 1)));
  const condition = Int32Array.from(renumber(found.map((each) => each.condition)));
  const sited = found.filter(({ site }) => siteNode[site >> 1] >= 0);
  const siteStart = new Int32Array(found.length + 1);
  found.forEach(({ site }, fault) => (siteStart[fault + 1] = siteStart[fault] + Number(siteNode[site >> 1] >= 0)));
  const isUnknown = unknownsOf(graph);
  const observed = [...model.measuredPorts.map((port) => outputs.get(strobe)?.[port] ?? UNKNOWN), ...unload.flat()];
  const hidesEffects = sensitises && renumber(observed).some((literal) => isUnknown[literal >> 1]);
  return {
    circuit: {
      graph,
      faults: {
        siteStart,
        siteNode: Int32Array.from(sited, ({ site }) => siteNode[site >> 1]),
        siteEdge: Int32Array.from(sited, ({ site }) => siteEdge[site >> 1]),
        siteValue: Uint8Array.from(sited, ({ site, value }) => value ^ siteInverts[site >> 1]),
        condition,
      },
    },
    targets: found.map(({ target }) => target),
    isDoubtful: Array.from(condition, (literal) => hidesEffects || isUnknown[literal >> 1] === 1),
    load: load.map(renumber),
    steps: sequencer.driven.map((driven, index) => ({
      driven: renumber(driven),
      outputs: renumber(outputs.get(index) ?? driven.map(() => UNKNOWN)),
    })),
    strobe,
    unload: unload.map(renumber),
  };
}

/** Marks the nodes that the unknown value has a path to. */
function unknownsOf({ op, faninStart, fanin }: GateGraph): Uint8Array {
  const marks = new Uint8Array(op.length);
  marks[UNKNOWN >> 1] = 1;
  for (let node = 0; node < op.length; node++)
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) marks[node] |= marks[fanin[edge] >> 1];
  return marks;
}

const FLUSH = [0, 1, 1, 0, 0];

/** By target of all cells: whether shifting 01100 over and over earns it, with the other inputs low and a strobe after every change. */
export function flushCredit(model: ScanModel, cells: CheckedCell[]): Uint8Array {
  const bitAt = (time: number): number => (FLUSH.at(time % FLUSH.length) ? TRUE : FALSE);
  const scanIns = new Set(model.scan.chains.map(({ scanIn }) => scanIn));
  const feeding = (time: number) => (port: number) => (scanIns.has(port) ? bitAt(time) : FALSE);
  const sequencer = new Sequencer(model, { clock: 0, shifts: 1, free: feeding(-1) }, (_, position) => bitAt(-1 - position));
  const earned = new Uint8Array(cells.reduce((sum, { table }) => sum + table.targets.length, 0));
  for (const change of indices(FLUSH.length).flatMap((time) => [{ free: feeding(time) }, { clock: 1 }, { clock: 0 }])) {
    const step = sequencer.step(change);
    const conditions = cells.flatMap((cell) => sequencer.conditionsOf(step, cell));
    conditions.forEach((literals, target) => literals?.length === 0 && (earned[target] = 1));
  }
  return earned;
}
