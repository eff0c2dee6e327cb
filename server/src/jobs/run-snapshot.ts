// A graded run as the panel and the HTML report show it.
import { coverageCurve, type Coverage } from '../atpg/coverage.js';
import { findLosses, type Loss } from '../atpg/losses.js';
import type { Session } from '../atpg/session.js';
import { indices } from '../base/groups.js';
import { X } from '../base/logic.js';
import { plural } from '../base/text.js';
import { locationOf } from '../formats/source.js';
import type { Design } from '../netlist/design.js';
import { cellName, netName } from '../netlist/source-map.js';
import { captureNetlist } from '../results/capture-netlist.js';
import { captureFaults, captureValues } from '../results/capture-run.js';
import { CLASS_CODES, NO_FAULT, type Cause, type Remedy, type RunFigures, type RunSnapshot } from '../results/snapshot.js';
import type { Pattern } from '../sim/simulator.js';
import type { Analysis } from './analysis.js';
import { fixesOf } from './fix.js';
import type { Report } from './report.js';

export interface GradedRun extends RunFigures {
  session: Session;
  coverage: Coverage;
  /** None for random patterns. */
  vectors: Pattern[];
  instance: string | undefined;
}

const MOST_CAUSES = 100;
const MOST_OBSERVED = 256;

export function snapshotOf(
  analysis: Analysis,
  { session, coverage, vectors, ...figures }: GradedRun,
  { title, subtitle, notes }: Report,
): RunSnapshot {
  const losses = findLosses(session, coverage, { withUndetectable: true });
  const faults = captureFaults(coverage, losses);
  const classes = CLASS_CODES.map(() => 0);
  for (const code of faults.faultClass) if (code !== NO_FAULT) classes[code]++;
  const counted = classes.reduce((sum, count) => sum + count) - classes[CLASS_CODES.indexOf('UD')];
  const staying = countStaying(session, losses.losses, faults.faultCause);
  const causes = losses.losses.slice(0, MOST_CAUSES).map((loss, place): Cause => {
    const remedy = remedyFor(analysis, loss);
    const recoverable =
      remedy && loss.kind !== 'missed' ? (100 * (loss.faults - (staying.get(place) ?? 0))) / counted : undefined;
    return {
      title: loss.title,
      faults: loss.faults,
      points: (100 * loss.faults) / counted,
      recoverable,
      location: locationOf(loss.at),
      remedy,
    };
  });
  return {
    summary: {
      ...figures,
      faultModel: coverage.faults.model,
      title,
      subtitle,
      classes,
      curve: coverageCurve(coverage),
      causes,
      causeCount: losses.losses.length,
      notes,
    },
    netlist: captureNetlist(session.scan),
    ...faults,
    ...captureValues(session, vectors),
  };
}

/** By cause, the faults that test logic cannot bring back: those on a black box's own pins, and on a gate that a constant holds. */
function countStaying({ scan: { design, setup } }: Session, losses: Loss[], faultCause: Int32Array): Map<number, number> {
  const isHeld = (pin: number): boolean => setup.capture.values[design.pinNet[pin]] !== X;
  const isCellHeld = (cell: number): boolean =>
    pinsOf(design, cell).some((pin) => design.driverOf(design.pinNet[pin]) === pin && isHeld(pin));
  const counts = new Map<number, number>();
  faultCause.forEach((place, fault) => {
    if (place < 0) return;
    const { kind, cell } = losses[place];
    const owner = design.pinCell[fault >> 1];
    if (kind === 'constant' ? isHeld(fault >> 1) || isCellHeld(owner) : kind !== 'register' && owner === cell)
      counts.set(place, (counts.get(place) ?? 0) + 1);
  });
  return counts;
}

function pinsOf({ firstPin }: Design, cell: number): number[] {
  return indices(firstPin[cell + 1] - firstPin[cell]).map((pin) => firstPin[cell] + pin);
}

function remedyFor(analysis: Analysis, { kind, cell, node }: Loss): Remedy | undefined {
  const model = analysis.whole();
  const { design, setup } = model;
  if (design.scopes[0].template.unit.format === 'bench') return undefined;
  if (kind === 'missed') return { title: 'Propose test points', job: 'test-points', options: {} };
  if (kind === 'other') return undefined;
  if (kind === 'register' && design.typeOf(cell).kind === 'flip-flop')
    return { title: 'Add it to a chain', job: 'insert', options: { only: [cellName(design, cell)] } };
  const hidden = (pins: number[]): number[] =>
    [...new Set(pins.map((pin) => design.pinNet[pin]))].filter(
      (net) => design.driverOf(net) >= 0 && setup.capture.values[net] === X && !model.observed[net] && !model.clocked[net],
    );
  const inputsOf = (owner: number): number[] =>
    pinsOf(design, owner).filter((pin) => design.driverOf(design.pinNet[pin]) !== pin);
  if (kind === 'dead-end' || kind === 'constant') {
    const isBlockedHere = (pin: number): boolean =>
      setup.capture.values[design.pinNet[pin]] !== X && setup.capture.whyFixed(design.pinNet[pin]).at(-1) === node;
    const blocking =
      kind === 'dead-end'
        ? [cell]
        : design.cellsWhere(({ kind: own }) => own === 'logic').filter((each) => inputsOf(each).some(isBlockedHere));
    const nets = hidden(blocking.flatMap(inputsOf)).filter((net) => design.typeOfPin(design.driverOf(net)).kind === 'logic');
    const isForShift = setup.scanEnables.some(({ net }) => net === node);
    if (!nets.length || nets.length > MOST_OBSERVED || isForShift) return undefined;
    return {
      title: `Add ${plural(nets.length, 'observe point')}`,
      job: 'test-points',
      options: { observe: nets.map((net) => netName(design, net)) },
    };
  }
  const name = cell < 0 ? netName(design, node) : cellName(design, cell);
  const finding = analysis
    .findings()
    .find((each) => each.waiver === undefined && each.names().includes(name) && fixesOf(each).length);
  return finding && { title: fixesOf(finding)[0].title, job: 'fix', options: { rule: [finding.rule], at: [name] } };
}
