import { IntList } from '../base/int-list.js';
import type { Bit } from '../base/logic.js';
import { UNWATCHED, type Monitor } from '../base/monitor.js';
import { grouped, listOf, nanoseconds, percent, plural } from '../base/text.js';
import type { Sdc } from '../formats/sdc/parse.js';
import type { Sdf } from '../formats/sdf/parse.js';
import type { Problem } from '../formats/source.js';
import { isUserCell } from '../netlist/cell-type.js';
import type { Design } from '../netlist/design.js';
import type { Library } from '../netlist/library/library.js';
import { pinPlace } from '../netlist/source-map.js';
import { faultedPinsOf } from '../scan/capture/fault-universe.js';
import type { ScanModel } from '../scan/scan-model.js';
import { annotate, type Annotation } from './annotate.js';
import { EARLY, LATE } from './arcs.js';
import { calculateDelays } from './calculate.js';
import { ClockNetwork } from './clock-network.js';
import { assumeClock, noConstraints, scaleClocks, type Constraints } from './constraints.js';
import { Delays, type GateModel } from './delays.js';
import { TimingGraph } from './graph.js';
import { readConstraints } from './sdc-commands.js';
import { Slacks, type EndSlacks } from './slacks.js';
import { BASE_UNITS, unitsOf } from './tables.js';

export interface TimingInputs {
  sdf?: Sdf;
  sdc?: Sdc;
  /** In ns, for the first clock. The others keep their ratio to it. */
  period?: number;
  /** In place of the library's tables. */
  model?: GateModel;
  /** Without a period, how many times the longest path it is taken to be. */
  margin?: number;
  /** Nets to hold, as case analysis does. */
  constants?: ReadonlyMap<number, Bit>;
}

const DEFAULT_MARGIN = 1.1;

/** Static timing of a design: delays from SDF, else Liberty, else a gate model; clocks from SDC, else assumed. */
export class Timing {
  readonly design: Design;
  readonly delays: Delays;
  readonly constraints: Constraints;
  readonly graph: TimingGraph;
  readonly network: ClockNetwork;
  readonly setup: Slacks;
  readonly source: 'sdf' | 'liberty' | GateModel;
  readonly periodSource: 'sdc' | 'given' | 'assumed';
  readonly annotation: Annotation | undefined;
  /** Where the delays and the period came from, and what was left out. A report that shows a time should show these. */
  readonly notes: string[] = [];
  readonly warnings: Problem[];
  private early: EndSlacks | undefined;

  constructor(
    readonly scan: ScanModel,
    library: Library,
    { sdf, sdc, period, model, constants, margin = DEFAULT_MARGIN }: TimingInputs = {},
    private readonly monitor: Monitor = UNWATCHED,
  ) {
    const design = (this.design = scan.design);
    const header = library.files.at(0)?.header;
    const constraints = (this.constraints = sdc
      ? readConstraints(sdc, design, header ? unitsOf(header) : BASE_UNITS)
      : noConstraints());
    for (const [net, value] of constants ?? []) constraints.constants.set(net, value);
    if (!constraints.clocks.length) assumeClock(constraints, scan);
    if (period !== undefined) scaleClocks(constraints, period / this.period);
    const delays = (this.delays = new Delays(design, library));
    const graph = (this.graph = new TimingGraph(delays, constraints));
    const hasTables = !model && delays.hasTables;
    const wireLoad = hasTables ? calculateDelays(graph, constraints, library) : undefined;
    if (model ?? (!hasTables && !sdf)) delays.applyModel(model ?? 'unit');
    this.annotation = sdf && annotate(delays, sdf);
    this.source = sdf ? 'sdf' : hasTables ? 'liberty' : (model ?? 'unit');
    this.network = new ClockNetwork(graph, constraints);
    this.periodSource = period !== undefined ? 'given' : constraints.isAssumed ? 'assumed' : 'sdc';
    if (this.periodSource === 'assumed') scaleClocks(constraints, margin * this.endSlacksAt(LATE).leastScale || 1);
    this.setup = new Slacks(graph, this.network, constraints, LATE, monitor);
    this.warnings = [
      ...constraints.warnings,
      ...(this.annotation?.warnings ?? []),
      ...graph.cuts
        .slice(0, 20)
        .map((pin) => ({ at: pinPlace(design, pin), message: 'A combinational loop is cut here for timing' })),
    ];
    this.describe(hasTables, wireLoad, margin);
  }

  /** Of the first clock. */
  get period(): number {
    return this.constraints.clocks[0].period;
  }

  /** The shortest period of the first clock at which no path is late. With one clock and one edge, it is the longest path. */
  get leastPeriod(): number {
    return this.setup.leastScale * this.period;
  }

  get hold(): EndSlacks {
    return (this.early ??= this.endSlacksAt(EARLY));
  }

  /** "SDF", "Liberty, estimated" or "unit model": the words to put beside a figure. */
  get basis(): string {
    return this.source === 'sdf' ? 'SDF' : this.source === 'liberty' ? 'Liberty, estimated' : `${this.source} model`;
  }

  /** Whether the worst path through a vertex leaves less than `lambda` of its time to spare. */
  isCritical(vertex: number, lambda: number): boolean {
    return this.setup.slack[vertex] < lambda * this.setup.window[vertex] - 1e-12;
  }

  /** The transition faults that a timed path passes. */
  timedFaults(): Int32Array {
    const hasFaults = faultedPinsOf(this.scan, 'transition');
    const { slack } = this.setup;
    const timed = new IntList(slack.length);
    for (let fault = 0; fault < slack.length; fault++) if (hasFaults[fault >> 1] && slack[fault] < Infinity) timed.push(fault);
    return timed.view();
  }

  /** The flip-flops at which a critical path ends, and so would get a scan mux into it. */
  criticalFlipFlops(lambda: number): Set<number> {
    const { design, setup } = this;
    const ends = [...setup.endSlack].filter(([vertex, { end }]) => end.kind === 'setup' && this.isCritical(vertex, lambda));
    const cells = new Set(ends.map(([vertex]) => design.pinCell[vertex >> 1]));
    return new Set(this.scan.flipFlops().filter((state) => cells.has(design.stateCell[state])));
  }

  private endSlacksAt(corner: number): EndSlacks {
    return new Slacks(this.graph, this.network, this.constraints, corner, this.monitor, 'ends');
  }

  private describe(hasTables: boolean, wireLoad: string | undefined, margin: number): void {
    const { annotation, notes, design, delays, graph } = this;
    const share = ({ annotated, total }: Annotation['arcs'], noun: string): string =>
      `${grouped(annotated)} of ${plural(total, noun)} (${percent(total ? (100 * annotated) / total : 100)})`;
    if (annotation) {
      const { arcs, checks, wires, unmatched } = annotation;
      const rest =
        arcs.annotated < arcs.total || checks.annotated < checks.total
          ? ` The rest ${hasTables ? 'are from Liberty' : 'have no delay'}.`
          : '';
      notes.push(
        `Delays are from SDF, which gives ${share(arcs, 'cell arc')}, ${share(checks, 'check')} and ${share(wires, 'wire')}.${rest}`,
      );
      if (unmatched) notes.push(`${plural(unmatched, 'entry', 'entries')} of the SDF file did not fit the netlist.`);
    } else if (hasTables)
      notes.push(
        `Delays are estimates from Liberty tables, ${wireLoad ? `with the wire load ${wireLoad}` : 'without wire load'}.`,
      );
    else notes.push(`Delays are from the ${this.source} model, not from a library: times only compare paths with each other.`);
    const untimed = design.types.filter(
      (type, index) =>
        isUserCell(type) &&
        type.pins.some(({ direction }) => direction !== 'input') &&
        (type.kind === 'black-box' || (hasTables && !annotation && type.origin !== 'liberty')) &&
        !delays.types[index].arcs.some(({ delay }) => delay),
    );
    if (untimed.length) notes.push(`No delays are known for ${listOf([...new Set(untimed.map(({ name }) => name))], 6)}.`);
    if (this.periodSource === 'assumed')
      notes.push(
        `No clock is given, so the period is the longest path plus ${Math.round((margin - 1) * 100)}%: ${nanoseconds(this.period)}.`,
      );
    const unclocked = new Set(
      graph.launches.filter((arc) => !this.network.at(graph.sourceOf(arc)).length).map((arc) => graph.arcCell[arc]),
    );
    if (unclocked.size)
      notes.push(`No clock of the SDC file reaches ${plural(unclocked.size, 'register')}, whose paths are not timed.`);
  }
}
