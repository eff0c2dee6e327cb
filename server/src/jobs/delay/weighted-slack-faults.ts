// What a schedule does for each fault: as a table, a file, hovers and findings.
import { nanoseconds, rounded } from '../../base/text.js';
import type { DelaySession } from '../../delay/shared/delay-session.js';
import { INSTANT } from '../../delay/shared/timed-simulator.js';
import { marginOf, type DelayTable } from '../../delay/weighted-slack/delay-table.js';
import type { Schedule } from '../../delay/weighted-slack/schedule.js';
import { csvLine } from '../../formats/csv.js';
import { locationOf } from '../../formats/source.js';
import { pinName, pinPlace } from '../../netlist/source-map.js';
import { diagnosticsOf, problemFinding, type Diagnostic, type RuleSettings } from '../../rules/findings.js';
import { faultKindName } from '../../sim/faults.js';
import type { Annotation } from '../job.js';
import type { Table } from '../report.js';

const MOST_ROWS = 1000;
/** A fault with a lower weight gets a hint. */
const WEAK = 0.5;

export class FaultResults {
  /** The timed classes, the lowest weight first. */
  private readonly weakest: number[];

  constructor(
    private readonly delay: DelaySession,
    private readonly table: DelayTable,
    private readonly schedule: Schedule,
    private readonly clocks: number[],
  ) {
    this.weakest = [...delay.timed].sort((a, b) => this.weightOf(a) - this.weightOf(b) || a - b);
  }

  weakestTable(): Table {
    const { circuit, representatives } = this.delay;
    const tested = this.weakest.filter((group) => this.schedule.chosen[group]);
    return {
      title: 'Faults that are tested least closely',
      columns: ['Pin', 'Fault', 'Matters from, ns', 'Seen from, ns', 'Weight', 'Pattern', 'Clock, ns', 'Endpoint'],
      total: tested.length,
      rows: tested.slice(0, MOST_ROWS).map((group) => ({
        cells: this.cellsOf(representatives[group], 3),
        location: locationOf(pinPlace(circuit.design, representatives[group] >> 1)),
      })),
    };
  }

  *csv(): Generator<string> {
    yield csvLine(['pin', 'fault', 'sedd', 'slack', 'weight', 'pattern', 'clock', 'endpoint', 'longest', 'glitches']);
    for (const [fault, group] of this.timedFaults()) {
      const choice = this.schedule.chosen[group];
      yield csvLine([...this.cellsOf(fault, 6), rounded(this.table.longest[group], 6), choice && Number(choice.glitches)]);
    }
  }

  /** A net shows the faults of its driver, and a cell those of its other pins. */
  *annotations(): Generator<Annotation> {
    const { design } = this.delay.circuit;
    for (const [fault, group] of this.timedFaults()) {
      const pin = fault >> 1;
      const text = `${faultKindName('transition', fault)}: ${this.describe(group)}`;
      yield design.driverOf(design.pinNet[pin]) === pin
        ? { net: design.pinNet[pin], text: `Weighted slack, ${text}` }
        : { cell: design.pinCell[pin], text: `Weighted slack, ${pinName(design, pin).replace(/^.*\//, '')} ${text}` };
    }
  }

  diagnostics(settings: RuleSettings): Diagnostic[] {
    const { circuit, representatives } = this.delay;
    const findings = this.weakest.flatMap((group) => {
      const isLate = marginOf(this.table, group) <= INSTANT;
      const rule = isLate ? 'no-slack' : 'weak-delay-test';
      if (!isLate && (!this.schedule.chosen[group] || this.weightOf(group) >= WEAK)) return [];
      const fault = representatives[group];
      const name = `${pinName(circuit.design, fault >> 1)} ${faultKindName('transition', fault)}`;
      const message = isLate
        ? `The longest path through ${name} takes ${nanoseconds(this.table.longest[group])}, which leaves nothing of the period of ${nanoseconds(this.table.period)}`
        : `${name}: ${this.describe(group)}`;
      return problemFinding(rule, { at: pinPlace(circuit.design, fault >> 1), message }, isLate ? 'error' : 'info');
    });
    return diagnosticsOf(undefined, findings, settings).map(({ diagnostic }) => diagnostic);
  }

  private *timedFaults(): Generator<[fault: number, group: number]> {
    for (const [fault, group] of this.delay.session.faults.classOf.entries()) if (this.table.weights[group]) yield [fault, group];
  }

  private weightOf(group: number): number {
    return this.schedule.chosen[group]?.weight ?? 0;
  }

  private describe(group: number): string {
    const choice = this.schedule.chosen[group];
    const seen = choice
      ? `pattern ${choice.pattern} at ${nanoseconds(this.clocks[choice.clock])} sees one from ${nanoseconds(choice.slack)}`
      : 'the schedule does not test it';
    return `a defect matters from ${nanoseconds(marginOf(this.table, group))}, and ${seen} (weight ${this.weightOf(group).toFixed(2)})`;
  }

  private cellsOf(fault: number, digits: number): (string | number)[] {
    const { circuit, session } = this.delay;
    const group = session.faults.classOf[fault];
    const choice = this.schedule.chosen[group];
    const head = [
      pinName(circuit.design, fault >> 1),
      faultKindName('transition', fault),
      rounded(marginOf(this.table, group), digits),
    ];
    if (!choice) return [...head, '', 0, '', '', ''];
    const { slack, weight, pattern, clock, entry } = choice;
    const { name } = circuit.endpoints[this.table.rows[pattern].endpoints[entry]];
    return [...head, rounded(slack, digits), rounded(weight, digits), pattern, rounded(this.clocks[clock], digits), name];
  }
}
