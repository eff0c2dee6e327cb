import { sizeOf } from '../../base/groups.js';
import { formatLogic, X } from '../../base/logic.js';
import { grouped, listOf, nanoseconds, plural } from '../../base/text.js';
import type { Analysis } from '../../jobs/analysis.js';
import { isScanAssumed } from '../../jobs/design-summary.js';
import type { Annotation } from '../../jobs/job.js';
import type { CellFunction } from '../../netlist/cell-function.js';
import { variableName, type CellType } from '../../netlist/cell-type.js';
import { netName, pinName, scopePrefix } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { faultKindName } from '../../sim/faults.js';
import type { RandomTestability } from '../../testability/random-testability.js';
import { SATURATED, type Scoap } from '../../testability/scoap.js';
import { escapeMarkdown as text } from '../convert.js';
import type { TimingInsight } from '../hints.js';
import { localCellOf, mentionAt, netsOf, type Cursor, type Mention } from './cursor.js';

export interface Measures {
  scoap: Scoap;
  /** It comes later for a large design. */
  random: RandomTestability | undefined;
  timing?: TimingInsight['figures'];
  /** By the title of the job that made them. */
  annotations: Map<string, Annotation[]>;
}

const MOST_ANNOTATIONS = 6;
const MOST_BITS = 16;

/** In Markdown. `cell` is the one whose faults belong below it. */
export function hover(analysis: Analysis, measures: Measures, cursor: Cursor): { text: string; cell?: number } | undefined {
  const mention = mentionAt(analysis, cursor);
  const { model } = analysis;
  if (!mention || !model) return undefined;
  const local = mention.kind === 'net' || !mention.scope ? -1 : localCellOf(mention.template, mention.row);
  const cell = local < 0 ? undefined : (mention.scope?.firstCell ?? 0) + local;
  if (mention.kind === 'type' || mention.kind === 'instance') {
    const own = instanceHover(model, mention, mention.row);
    return own
      ? { text: [own, ...annotated(model, measures, (each) => 'cell' in each && each.cell === cell)].join('\n\n'), cell }
      : undefined;
  }
  const nets = netsOf(model.design, mention);
  if (!nets.length) return undefined;
  const instances = model.design.scopes.filter(({ template }) => template.module === mention.template.module).length;
  const remarks = [
    instances > 1 &&
      mention.scope &&
      `These figures are for ${text(scopePrefix(mention.scope).slice(0, -1))}, the first of ${instances} instances.`,
    isScanAssumed(model) && 'Measured as if every flip-flop were scanned.',
  ].filter(Boolean);
  const body = nets.length > 1 ? busHover(model, measures, nets) : netHover(model, measures, nets[0]);
  const { design } = model;
  const isOnNet = (each: Annotation): boolean =>
    ('net' in each ? each.net : 'fault' in each ? design.pinNet[each.fault >> 1] : -1) === nets[0];
  if (nets.length === 1) body.push(...slackLine(measures, nets[0]), ...annotated(model, measures, isOnNet));
  // In a .bench file a gate has no name but its net's.
  const gate = mention.template.unit.format === 'bench' ? design.pinCell[design.driverOf(nets[0])] : undefined;
  return { text: [...body, ...(remarks.length ? [`_${remarks.join(' ')}_`] : [])].join('\n\n'), cell: cell ?? gate };
}

function slackLine({ timing }: Measures, net: number): string[] {
  const edges = ['rising', 'falling'].flatMap((word, edge) =>
    timing && timing.slacks[net * 2 + edge] < Infinity ? `${nanoseconds(timing.slacks[net * 2 + edge])} ${word}` : [],
  );
  return timing && edges.length
    ? [`Slack: **${edges.join('**, **')}**, with a period of ${nanoseconds(timing.period)} (${timing.basis}).`]
    : [];
}

/** What the runs on the design as it stands found here, a few lines for each job. */
function annotated({ design }: ScanModel, { annotations }: Measures, isHere: (annotation: Annotation) => boolean): string[] {
  return [...annotations].flatMap(([job, all]) => {
    const lines = all
      .filter(isHere)
      .map(
        (each) =>
          `${'fault' in each ? `${pinName(design, each.fault >> 1)} ${faultKindName('transition', each.fault)}: ` : ''}${each.text}`,
      );
    const more = lines.length > MOST_ANNOTATIONS ? [`and ${lines.length - MOST_ANNOTATIONS} more`] : [];
    return lines.length
      ? `**${text(job)}**\n${[...lines.slice(0, MOST_ANNOTATIONS), ...more].map((line) => `- ${text(line)}`).join('\n')}`
      : [];
  });
}

export function formatCost(cost: number): string {
  return cost === Infinity ? '∞' : cost >= SATURATED ? 'over 10⁹' : grouped(cost);
}

function netHover({ design, setup, clocked }: ScanModel, { scoap, random }: Measures, net: number): string[] {
  const driver = design.driverOf(net);
  const source =
    driver < 0 ? 'no driver' : driver < design.ports.length ? 'an input' : `driven by ${text(pinName(design, driver))}`;
  const { control, observe } = scoap.combinational;
  const costs = [control[net * 2], control[net * 2 + 1], observe[net]];
  const cycles = [scoap.sequential.control[net * 2], scoap.sequential.control[net * 2 + 1], scoap.sequential.observe[net]];
  const meaning = (cost: number, what: string): string =>
    cost === Infinity ? `it is impossible to ${what}` : `the effort to ${what}`;
  const rows = [
    ['CC0', 'set it to 0'],
    ['CC1', 'set it to 1'],
    ['CO', 'observe it'],
  ].map(([name, what], index) => `- **${name} ${formatCost(costs[index])}**: ${meaning(costs[index], what)}`);
  const share = (value: number): string => `${Number((100 * value).toPrecision(2))}%`;
  const fixed = setup.base.values[net];
  const lines = [
    `**${text(netName(design, net))}** · ${source} · ${plural(sizeOf(design.loads, net), 'load')}${fixed === X ? '' : ` · fixed at ${fixed} during the test`}`,
    'SCOAP counts the inputs and gates that a test has to set. Lower is easier, and 1 is an input.',
    rows.join('\n'),
  ];
  if (design.stateCount && cycles.some((count, index) => count > 0 && costs[index] < Infinity)) {
    lines.push(
      `Clock cycles through flip-flops without scan: **SC0 ${formatCost(cycles[0])}**, **SC1 ${formatCost(cycles[1])}**, **SO ${formatCost(cycles[2])}**.`,
    );
  }
  if (random && !clocked[net]) {
    lines.push(
      `STAFAN estimate, from ${grouped(random.vectors)} random vectors: it is 1 in ${share(random.c1[net])} of them. The chance that it is observed is ${share(random.b0[net])} while it is 0, and ${share(random.b1[net])} while it is 1.`,
    );
  }
  return lines;
}

function busHover({ design }: ScanModel, { scoap: { combinational } }: Measures, nets: number[]): string[] {
  const row = (net: number): string =>
    `| ${text(netName(design, net))} | ${[combinational.control[net * 2], combinational.control[net * 2 + 1], combinational.observe[net]].map(formatCost).join(' | ')} |`;
  return [
    'SCOAP: the effort to set each bit to 0 (CC0) and to 1 (CC1), and to observe it (CO). Lower is easier.',
    ['| Net | CC0 | CC1 | CO |', '|---|--:|--:|--:|', ...nets.slice(0, MOST_BITS).map(row)].join('\n'),
    ...(nets.length > MOST_BITS ? [`And ${plural(nets.length - MOST_BITS, 'more bit')}.`] : []),
  ];
}

function instanceHover({ design, scan }: ScanModel, { template, scope }: Mention, row: number): string | undefined {
  const child = template.children.find((each) => each.row === row)?.template;
  if (child) {
    const ports = child.ports
      .slice(0, 64)
      .map(({ name, direction, bits }) => text(`${direction} ${name}${bits.length > 1 ? ` (${bits.length} bits)` : ''}`));
    return `**${text(child.name)}** · module\n\n${listOf(ports, 20)}`;
  }
  const local = localCellOf(template, row);
  if (local < 0) return undefined;
  const state = scope ? design.firstState[scope.firstCell + local] : -1;
  const type = design.types[template.cells.type.get(local)];
  const places = scan.chains.flatMap(({ elements, length, scanIn }) => {
    const element = type.states.length ? elements.find((each) => each.state === state) : undefined;
    return element ? `Bit ${element.position + 1} of ${length} in the chain from ${text(design.ports[scanIn].name)}.` : [];
  });
  return [cellHover(type), ...places].join('\n\n');
}

function cellHover(type: CellType): string {
  const { name, kind, origin, pins, states, area, unmodelled, ports } = type;
  const formula = ({ logic }: CellFunction): string =>
    text(formatLogic(logic, (index) => variableName(type, index)).slice(0, 400));
  const scan = states.at(0)?.scan;
  const from = { liberty: 'Liberty', model: 'Verilog model', unknown: 'not defined' }[origin as string] ?? 'built in';
  const facts = [
    ...pins
      .slice(0, 32)
      .flatMap((pin) =>
        pin.function
          ? `${text(pin.name)} = ${formula(pin.function)}${pin.disable ? `, or floats while ${formula(pin.disable)}` : ''}`
          : [],
      ),
    ...states
      .slice(0, 8)
      .flatMap((state, index) => [
        `${variableName(type, pins.length + index)} takes ${formula(state.next)}${state.clock.variables.length ? ` ${state.kind === 'latch' ? 'while' : 'at the rise of'} ${formula(state.clock)}` : ''}`,
        ...(state.clear ? [`reset while ${formula(state.clear)}`] : []),
        ...(state.preset ? [`set while ${formula(state.preset)}`] : []),
      ]),
    ...(scan
      ? [`shifts from ${text(variableName(type, scan.input))} while ${text(pins[scan.enable].name)} is ${scan.active}`]
      : []),
  ];
  const lists = (['input', 'output', 'inout'] as const).flatMap((direction) => {
    const names = [...ports].filter(([, [pin]]) => pins[pin].direction === direction).map(([port]) => text(port));
    return names.length
      ? `${origin === 'unknown' ? 'Pins' : { input: 'Inputs', output: 'Outputs', inout: 'Bidirectional' }[direction]}: ${listOf(names, 20)}.`
      : [];
  });
  return [
    `**${text(name)}** · ${scan ? 'scan ' : ''}${kind.replace(/^(black|clock)-/, '$1 ')} · ${from}${area === undefined ? '' : ` · area ${area}`}`,
    unmodelled && `It is a black box because ${text(unmodelled)}.`,
    facts.map((fact) => `- ${fact}`).join('\n'),
    lists.join(' '),
  ]
    .filter(Boolean)
    .join('\n\n');
}
