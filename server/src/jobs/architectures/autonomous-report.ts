// What the autonomous test reports, whether or not it changes the netlist.
import { coreOf, supportOf, type Core } from '../../architectures/autonomous/core.js';
import type { Grades } from '../../architectures/autonomous/grade.js';
import { lengthOf, piecesOf, totalLength, type Plan } from '../../architectures/autonomous/plan.js';
import { gradeStuckOpen } from '../../architectures/autonomous/stuck-open.js';
import { coverageOf } from '../../atpg/coverage.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { grouped, percent, plural } from '../../base/text.js';
import { locationOf, type Location } from '../../formats/source.js';
import type { Design } from '../../netlist/design.js';
import { findNet } from '../../netlist/lookup.js';
import { netName, nodePlace, pinName, pinPlace } from '../../netlist/source-map.js';
import { diagnosticsOf, problemFinding, type Diagnostic } from '../../rules/findings.js';
import { faultKindName } from '../../sim/faults.js';
import type { Annotation, JobContext } from '../job.js';
import type { Figure, Table } from '../report.js';

const MOST_ROWS = 1000;
/** A support is counted up to here, which keeps the cones of a large design cheap. */
const WIDEST_COUNTED = 200;

/** The support of each output of the design as it was given, and a hint where it is too wide to exhaust. */
export function supportsOf(
  { analysis, monitor }: JobContext,
  maxInputs: number,
): { annotations: Annotation[]; diagnostics: Diagnostic[] } {
  const { design } = analysis.whole();
  const core = coreOf(design);
  const outputs = [...core.readers].map(([net, pin]) => {
    stopIfCancelled(monitor);
    const size = supportOf(core, net, () => false, WIDEST_COUNTED).length;
    const length = size > 32 ? `2^${Math.min(size, WIDEST_COUNTED)} patterns` : plural(2 ** size, 'pattern');
    const over = size > WIDEST_COUNTED ? 'over ' : '';
    const text = `depends on ${over}${plural(Math.min(size, WIDEST_COUNTED), 'input')}: ${over}${length} exhaust it`;
    return { net, pin, size, text };
  });
  const findings = outputs
    .filter(({ size }) => size > maxInputs)
    .map(({ net, pin, text }) => {
      const message = `${netName(design, net)} ${text}, so it is tested in pieces`;
      return problemFinding('wide-support', { at: pinPlace(design, pin), message }, 'info');
    });
  return {
    annotations: outputs.map(({ net, text }) => ({ net, text: `Autonomous test: it ${text}.` })),
    diagnostics: diagnosticsOf(design, findings, analysis.project.settings).map(({ diagnostic }) => diagnostic),
  };
}

/** Where a pin is in `given`, the design that the user has open. `design` may be its translation from .bench, which keeps the names of nets. */
export function pinLocator(given: Design, design: Design): Locator {
  return (pin) => {
    if (design === given) return locationOf(pinPlace(design, pin));
    const net = findNet(given, netName(design, design.pinNet[design.firstPin[design.pinCell[pin]]]));
    return net < 0 ? undefined : locationOf(nodePlace(given, net));
  };
}

type Locator = (pin: number) => Location | undefined;

export function planSummary(core: Core, plan: Plan, locate: Locator): Part {
  const { design } = core;
  const pieces = piecesOf(core, [...plan.multiplexed, ...plan.sensitised]);
  const widest = pieces.reduce((most, { support }) => Math.max(most, support.length), 0);
  const cuts = [
    ...plan.multiplexed.map((net) => ({ net, form: 'multiplexer' })),
    ...plan.sensitised.map((net) => ({ net, form: 'sensitised' })),
  ];
  const rows = plan.phases.map((phase) => {
    const cycled = [...phase.roles.values()].filter((role) => role >= 0).length;
    return { cells: [phase.name, core.inputs.length + plan.multiplexed.length - cycled, cycled, lengthOf(phase)] };
  });
  return {
    data: { patterns: totalLength(plan), pieces: pieces.length, widestPiece: widest },
    figures: [
      { label: 'Patterns', value: `${grouped(totalLength(plan))} in ${plural(plan.phases.length, 'phase')}`, isHeadline: true },
      { label: 'Pieces', value: `${grouped(pieces.length)}, of at most ${plural(widest, 'input')}` },
      { label: 'Cuts', value: `${grouped(plan.sensitised.length)} sensitised, ${grouped(plan.multiplexed.length)} multiplexed` },
    ],
    tables: [
      { title: 'Phases', columns: ['Phase', 'Held', 'Cycled', 'Patterns'], rows },
      ...listed('Cuts', ['Net', 'Form'], cuts, ({ net, form }) => ({
        cells: [netName(design, net), form],
        location: locate(design.driverOf(net)),
      })),
    ],
    notes: [],
  };
}

interface Part {
  data: Record<string, unknown>;
  figures: Figure[];
  tables: Table[];
  notes: string[];
}

export function gradeSummary(design: Design, grades: Grades, locate: Locator): Part & { testCoverage: number } {
  const [detected, undetectable, missed] = [grades.detected, grades.redundant, grades.missed].map(
    (groups) => groups.flat().length,
  );
  const total = detected + undetectable + missed;
  const { testCoverage } = coverageOf({ total, detected, undetectable, untestable: 0, possiblyDetected: 0 }, 0);
  return {
    testCoverage,
    data: { faults: { total, detected, undetectable, missed }, coverageBeforeCompaction: testCoverage },
    figures: [
      {
        label: 'Coverage before compaction',
        value: `${percent(testCoverage)} of ${plural(total - undetectable, 'testable fault')}`,
      },
    ],
    tables: faultTable('Faults that no pattern detects', design, grades.missed.flat(), locate),
    notes: [
      'Coverage is of the stuck-at faults on the pins of the gates between ports and registers. Registers, ports and added logic need a test of their own.',
    ],
  };
}

export function faultTable(title: string, design: Design, faults: number[], locate: Locator): Table[] {
  return listed(title, ['Pin', 'Fault'], faults, (fault) => ({
    cells: [pinName(design, fault >> 1), faultKindName('stuck', fault)],
    location: locate(fault >> 1),
  }));
}

export function stuckOpenSummary(core: Core, plan: Plan, monitor: Monitor): Part {
  monitor.progress(0.75, 'Simulating stuck-open faults');
  const counts = gradeStuckOpen(core, plan, monitor);
  const share = (count: number): string => `${grouped(count)} of ${grouped(counts.faults)}`;
  return {
    data: { stuckOpen: counts },
    figures: [
      { label: 'Stuck-open faults detected', value: `${share(counts.detected)}; ${share(counts.detectedWithCharging)} with C/D` },
    ],
    tables: [],
    notes: [
      `Stuck-open figures are estimates from a gate that holds its last value, before compaction, with ${plural(counts.gatesLeftOut, 'complex gate')} left out. C/D is a transistor at each gate, and is not inserted.`,
    ],
  };
}

export function joined(...parts: Part[]): Part {
  return {
    data: Object.fromEntries(parts.flatMap(({ data }) => Object.entries(data))),
    figures: parts.flatMap(({ figures }) => figures),
    tables: parts.flatMap(({ tables }) => tables),
    notes: parts.flatMap(({ notes }) => notes),
  };
}

function listed<Item>(title: string, columns: string[], items: Item[], rowOf: (item: Item) => Table['rows'][number]): Table[] {
  return items.length ? [{ title, columns, total: items.length, rows: items.slice(0, MOST_ROWS).map(rowOf) }] : [];
}
