// The same netlist and patterns under the delays of other corners.
import { percent, quoted, rounded } from '../../base/text.js';
import type { Scoring } from '../../delay/weighted-slack/choices.js';
import { correlation, studyVoltages } from '../../delay/weighted-slack/corner-statistics.js';
import { delayTable, type DelayTable } from '../../delay/weighted-slack/delay-table.js';
import { metricsAt, type Comparison, type Score } from '../../delay/weighted-slack/metrics.js';
import { indexLiberty } from '../../formats/liberty/parse.js';
import { InputError } from '../../formats/source.js';
import { Library } from '../../netlist/library/library.js';
import type { Pattern } from '../../sim/simulator.js';
import type { Timing } from '../../timing/timing.js';
import { Analysis } from '../analysis.js';
import type { JobContext } from '../job.js';
import type { Table } from '../report.js';
import { timingOf } from '../timing-inputs.js';
import { openDelay, type DelayOptions, type OpenedDelay } from './delay-job.js';

export interface Corner {
  name: string;
  voltage: number | undefined;
  context: JobContext;
  timingAt(period: number | undefined): Timing;
}

/** The metrics of one corner at one clock, which is a share of the period. */
interface Measurement extends Score, Comparison {
  corner: string;
  clock: number;
}

const METRICS = {
  wesper: 'WeSPer',
  toper: 'TOPer',
  msd: 'MSD, ns',
  dtc: 'DTC',
  sddcQ: 'SDDC_Q',
  sdql: 'SDQL, dpm',
  sddc: 'SDDC',
  sddcDpm: 'SDDC_DPM',
  sddcEfr: 'SDDC_EFR',
};
const KEYS = Object.keys(METRICS) as (keyof typeof METRICS)[];
export const CORNER_CLOCKS = [1.1, 1, 0.9];
/** In percent: the error that Hasib found the fit to stay under. */
const MOST_FIT_ERROR = 1.5;

/** `text` is an SDF file, or Liberty files joined by "+", and then "@" and the voltage if the files do not give it. */
export function readCorner(context: JobContext, options: DelayOptions, text: string): Corner {
  const [, name, stated] = /^(.*?)(?:@(\d*\.?\d+))?$/s.exec(text) as (string | undefined)[] as [string, string, string?];
  const voltageOr = (own: string | undefined): number | undefined => Number(stated ?? own) || undefined;
  if (/\.sdf(\.gz)?$/i.test(name)) {
    const voltage = voltageOr(/\(\s*VOLTAGE\s+([\d.]+)/i.exec(context.readFile(name).text)?.[1]);
    return {
      name,
      voltage,
      context,
      timingAt: (period) => timingOf(context, { ...options, sdf: name, delays: undefined, period }),
    };
  }
  const { project } = context.analysis;
  const files = name.split('+').map((path) => indexLiberty(context.readFile(path)));
  const problem = files.flatMap(({ problems }) => problems).at(0);
  if (problem) throw new InputError(problem.message, problem.at);
  const lacking = context.analysis
    .whole()
    .design.types.find((type) => type.origin === 'liberty' && !files.some(({ cells }) => cells.has(type.name)));
  const library = new Library(files);
  // A drive strength that a library lacks is taken from a sibling, in a corner as anywhere.
  if (lacking && !library.findSibling(lacking.name))
    throw new InputError(`The corner ${quoted(name)} has no cell ${lacking.name}`);
  const own = { ...context, analysis: new Analysis({ ...project, library, sdf: undefined }, context.monitor) };
  return {
    name,
    voltage: voltageOr(files[0].header.attributes.get('nom_voltage')),
    context: own,
    timingAt(period) {
      const timing = timingOf(own, { ...options, sdf: undefined, delays: undefined, period });
      if (timing.source !== 'liberty') throw new InputError(`The corner ${quoted(name)} has no delays for this design`);
      return timing;
    },
  };
}

export function measure(table: DelayTable, corner: string, clocks: number[], confidence: Scoring['confidence']): Measurement[] {
  return clocks.map((clock) => ({ corner, clock, ...metricsAt(table, clock * table.period, confidence) }));
}

export function metricTable(measurements: Measurement[]): Table {
  return {
    title: 'Each clock alone',
    columns: ['Corner', 'Clock', ...Object.values(METRICS)],
    rows: measurements.map((each) => ({
      cells: [each.corner, each.clock, ...KEYS.map((key) => rounded(each[key], key === 'msd' ? 3 : 2))],
    })),
  };
}

export function studyCorners(
  corners: Corner[],
  { delay }: OpenedDelay,
  patterns: Pattern[],
  options: DelayOptions,
  confidence: Scoring['confidence'],
): { measurements: Measurement[]; tables: Table[]; notes: string[]; data: Record<string, unknown> } {
  const columnsOf = ({ session }: OpenedDelay['delay']): string => session.model.inputs.map(({ name }) => name).join();
  const measurements = corners.flatMap((corner, index) => {
    const own = openDelay(corner.context, options, { timing: corner.timingAt(delay.timing.period) }).delay;
    if (columnsOf(own) !== columnsOf(delay))
      throw new InputError(`The cells of the corner ${quoted(corner.name)} do not behave as the design's do`);
    const [from, to] = [index, index + 1].map((done) => 0.9 + (0.1 * done) / corners.length);
    return measure(delayTable(own, patterns, [from, to]), corner.name, CORNER_CLOCKS, confidence);
  });
  if (!corners.length) return { measurements, tables: [], notes: [], data: {} };
  const valuesOf = (key: (typeof KEYS)[number]): number[] => measurements.map((each) => each[key]);
  const spread = KEYS.map((metric) => ({
    metric,
    least: Math.min(...valuesOf(metric)),
    most: Math.max(...valuesOf(metric)),
    correlation: correlation(valuesOf(metric), valuesOf('msd')) ?? null,
  }));
  const atSpeed = measurements.filter(({ clock }) => clock === 1);
  const worst = atSpeed.reduce((least, each) => (each.wesper < least.wesper ? each : least));
  const points = corners.flatMap(({ voltage }, index): [number, number][] => (voltage ? [[voltage, atSpeed[index].wesper]] : []));
  const fit = studyVoltages(points);
  const notes = [`At speed, the worst corner is ${worst.corner}, with a WeSPer of ${percent(worst.wesper)}.`];
  if (fit) {
    const [a, b, c] = [fit.a, fit.b, fit.c].map((value) => Number(value.toPrecision(5)));
    notes.push(`Between the voltages, WeSPer at speed is estimated as a - b*exp(-c*V), with a = ${a}, b = ${b} and c = ${c}.`);
    for (const { voltage, error } of fit.heldOut) {
      const warning = error > MOST_FIT_ERROR ? ` Warning: that is over ${MOST_FIT_ERROR}%, so do not rely on the curve.` : '';
      notes.push(`At ${voltage} V, which was held out, the curve is off by ${percent(error)}.${warning}`);
    }
  } else if (new Set(points.map(([voltage]) => voltage)).size > 2)
    notes.push('No curve a - b*exp(-c*V) passes through the scores of these voltages.');
  const table: Table = {
    title: 'Over all corners and their clocks',
    columns: ['Metric', 'Least', 'Most', 'Correlation with MSD'],
    rows: spread.map(({ metric, least, most, correlation: value }) => ({
      cells: [METRICS[metric], rounded(least), rounded(most), value === null ? 'none' : rounded(value)],
    })),
  };
  return { measurements, tables: [table], notes, data: { spread, worstCorner: worst.corner, voltageFit: fit ?? null } };
}
