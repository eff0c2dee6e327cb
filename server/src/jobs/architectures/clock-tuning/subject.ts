// What the three parts of the job share: the design before the elements go in, and the way back to the user's names and places.
import { readDies, type MeasuredDie } from '../../../architectures/clock-tuning/dies.js';
import { Hardware } from '../../../architectures/clock-tuning/hardware.js';
import { findPaths, type Path } from '../../../architectures/clock-tuning/paths.js';
import { findSinks } from '../../../architectures/clock-tuning/sinks.js';
import type { Vernier } from '../../../architectures/clock-tuning/solve.js';
import type { TimedSinks } from '../../../architectures/clock-tuning/speed.js';
import { PREFIX } from '../../../architectures/clock-tuning/structure.js';
import type { Bench } from '../../../architectures/clock-tuning/testbench.js';
import { Unsuitable } from '../../../architectures/shared/structure.js';
import { nanoseconds, plural, rounded } from '../../../base/text.js';
import { locationOf, type Span } from '../../../formats/source.js';
import type { Design } from '../../../netlist/design.js';
import { cellsFor } from '../../../netlist/edit/gates.js';
import { cellName, cellPlace, topPlace } from '../../../netlist/source-map.js';
import { diagnosticsOf, problemFinding, type Diagnostic, type Finding } from '../../../rules/findings.js';
import type { Severity } from '../../../rules/rule.js';
import type { ScanModel } from '../../../scan/scan-model.js';
import { holding } from '../../../scan/setup.js';
import { EARLY, LATE } from '../../../timing/arcs.js';
import { cellTiming } from '../../../timing/liberty-timing.js';
import { lookUp } from '../../../timing/tables.js';
import { Timing } from '../../../timing/timing.js';
import type { Analysis } from '../../analysis.js';
import type { Annotation, JobContext } from '../../job.js';
import type { Report, Row } from '../../report.js';
import type { Revision } from '../../revision.js';
import { timingInputs, timingWarnings } from '../../timing-inputs.js';
import type { TuningOptions } from './options.js';

/** What one part has done. `files` is what only the .json output has. */
export interface PartResult extends Pick<Report, 'subtitle' | 'figures' | 'tables' | 'notes'>, Partial<Pick<Report, 'charts'>> {
  data: Record<string, unknown>;
  files: () => Record<string, unknown>;
  testbench: () => Iterable<string>;
}

export const MOST_ROWS = 1000;
const MOST_PAIRS_PER_STEP = 32;

export class Subject {
  readonly analysis: Analysis;
  readonly model: ScanModel;
  readonly timing: Timing;
  readonly annotations: Annotation[] = [];
  readonly notes: string[];
  private readonly given: Design;
  private readonly findings: Finding[] = [];
  /** For each register and port: its cell in the design as it was given, and the other way from its name there. */
  private readonly originals = new Map<number, number>();
  private readonly cells = new Map<string, number>();

  constructor(
    readonly context: JobContext,
    readonly options: TuningOptions,
    private readonly revision: Revision,
  ) {
    this.analysis = revision.analysis;
    this.given = context.analysis.whole().design;
    const { design, setup } = (this.model = revision.analysis.whole());
    const taken = design.ports.find(({ name }) => name.startsWith(PREFIX));
    if (taken) throw new Unsuitable(`The design has the port ${taken.name}, so it seems to have delay elements already`);
    if (!design.stateCount) throw new Unsuitable('The design has no flip-flop, so there is nothing to tune');
    const terminals = (of: Design): number[] => of.cellsWhere(({ kind, states }) => kind === 'port' || states.length > 0);
    const current = new Map(terminals(design).map((cell) => [cellName(design, cell), cell]));
    for (const original of terminals(this.given)) {
      const name = cellName(this.given, original);
      const cell = current.get((original >= this.given.ports.length && revision.renamed.get(name)) || name);
      if (cell === undefined) continue;
      this.originals.set(cell, original);
      this.cells.set(name, cell);
    }
    // Clocks are tuned for normal operation, in which the chains do not shift.
    const constants = new Map(options.part === 'scan-enable' ? [] : holding(setup.scanEnables, true));
    context.monitor.progress(0.02, 'Timing the design');
    const inputs = { ...timingInputs(context, options), constants };
    this.timing = new Timing(this.model, this.analysis.project.library, inputs, context.monitor);
    this.notes = [...this.timing.notes];
  }

  vernier(period: number): Vernier {
    const most = 2 ** this.options.bits - 1;
    return { most, step: (this.options.range * period) / most };
  }

  /** With the paths that need over `least` times the shortest period, and those that twice the range could make race. */
  timedSinks(least: number): TimedSinks {
    const { timing, model, options, context } = this;
    const sinks = findSinks(model);
    const portCount = options.ignorePorts ? model.design.ports.length : 0;
    const counts = ({ from, to }: Path): boolean => from >= portCount && to >= portCount;
    let untuned = portCount ? 0 : timing.leastPeriod;
    if (portCount) {
      const keeps = (path: Path): boolean => {
        if (counts(path)) untuned = Math.max(untuned, path.delay / path.cycles);
        return false;
      };
      findPaths(timing, LATE, { keeps, periods: [] }, context.monitor);
      this.notes.push('Paths from and to ports are left out, so the periods and the hold margins do not cover them.');
    }
    if (![...sinks.values()].some(({ isTunable }) => isTunable))
      throw new Unsuitable('No flip-flop has a clock pin that can be reconnected. Map the design to cells first');
    if (!(untuned > 0)) throw new Unsuitable('The design has no timed path with a delay');
    const range = options.range * untuned;
    const periods = [Math.max(0, least) * untuned, (1 + options.ageing + options.margin) * untuned];
    context.monitor.progress(0.1, 'Finding the paths between registers');
    const keepsSetup = (path: Path): boolean => counts(path) && (path.delay + range) / path.cycles > least * untuned;
    const setup = findPaths(timing, LATE, { keeps: keepsSetup, periods }, context.monitor);
    const hold = findPaths(timing, EARLY, { keeps: (path) => counts(path) && path.delay < 2 * range, periods }, context.monitor);
    const fixed = new Set(
      model
        .flipFlops()
        .map((state) => model.design.stateCell[state])
        .filter((cell) => !sinks.has(cell)),
    );
    if (fixed.size)
      this.notes.push(
        `Left as they are: ${plural(fixed.size, 'flip-flop')} that make a clock, or whose clock cannot be reconnected.`,
      );
    if (timing.constraints.exceptions.some(({ through }) => through.length))
      this.notes.push('Exceptions with -through are not applied to the paths between registers.');
    this.notes.push(
      'Periods leave out the delay of the muxes, which all sinks share: the clock tree must take it up. False paths make them pessimistic.',
    );
    return { model, sinks, setup, hold, untuned, size: options.clusterSize ?? 25, ...this.vernier(untuned) };
  }

  measuredDies(): MeasuredDie[] {
    const { measured } = this.options;
    return measured === undefined ? [] : readDies(this.context.readFile(measured), (name) => this.cells.get(name));
  }

  /** Makes the edit. */
  insert<Result>({ step }: Vernier, build: (hardware: Hardware) => Result): { built: Result; bench: Bench } {
    this.context.monitor.progress(0.85, 'Editing the netlist');
    const { bits } = this.options;
    const pair = this.inverterPairDelay();
    const pairsPerStep = pair ? Math.min(MOST_PAIRS_PER_STEP, Math.max(1, Math.round(step / pair))) : 1;
    const drawn = pair ? `, about ${nanoseconds(pairsPerStep * pair)} by Liberty` : '';
    this.notes.push(
      `A step is drawn as ${plural(2 * pairsPerStep, 'inverter')}${drawn}. The figures hold once it is sized to ${rounded(step, 4)} ns and kept from optimisation.`,
    );
    const { built, lines } = this.revision.apply((logic) => {
      const hardware = new Hardware(logic, { bits, pairsPerStep });
      return { built: build(hardware), lines: hardware.lines };
    });
    return { built, bench: { design: this.revision.analysis.whole().design, lines, bits } };
  }

  nameOf(cell: number): string {
    const original = this.originals.get(cell);
    return original === undefined ? cellName(this.model.design, cell) : cellName(this.given, original);
  }

  row(cell: number, ...cells: Row['cells']): Row {
    return { cells, location: locationOf(this.placeOf(cell)) };
  }

  flag(rule: string, cell: number, message: string, severity: Severity = 'warning'): void {
    this.findings.push(problemFinding(rule, { at: this.placeOf(cell), message }, severity));
  }

  annotate(cell: number, text: string): void {
    const original = this.originals.get(cell);
    if (original !== undefined) this.annotations.push({ cell: original, text });
  }

  /** Annotates the nets that clock some cells. A .bench design has none. */
  annotateClocks(cells: Iterable<number>, text: string): void {
    const { given } = this;
    const nets = [...cells].flatMap((cell) => {
      const original = this.originals.get(cell);
      if (original === undefined) return [];
      return given.typeOf(original).states[0].clock.variables.map((variable) => given.nodeOf(original, variable));
    });
    for (const net of new Set(nets)) this.annotations.push({ net, text });
  }

  diagnostics(): Diagnostic[] {
    const { maxFindings = 20 } = this.context.analysis.project.settings;
    const own = diagnosticsOf(undefined, this.findings, { maxFindings }).map(({ diagnostic }) => diagnostic);
    return [...timingWarnings(this.timing), ...own];
  }

  private placeOf(cell: number): Span {
    const original = this.originals.get(cell);
    return original === undefined ? topPlace(this.given) : cellPlace(this.given, original);
  }

  /** Of the inverter that new logic is made of, driving another like it. Zero if the library has no tables. */
  private inverterPairDelay(): number {
    const { library } = this.analysis.project;
    const inverter = cellsFor(this.model.design, library).find(
      ({ kind, pins }) => kind === 'logic' && pins.length === 2 && pins.some((pin) => pin.function?.free.senses[0] === -1),
    );
    if (!inverter) return 0;
    const { arcs, capacitance } = cellTiming(inverter, library);
    const load = Math.max(0, ...capacitance.flat());
    const slew = Math.max(0, ...arcs.map((arc) => (arc.slew ? lookUp(arc.slew, arc.slew.x[0], load) : 0)));
    return arcs.reduce((sum, { delay }) => sum + (delay ? lookUp(delay, slew, load) : 0), 0);
  }
}
