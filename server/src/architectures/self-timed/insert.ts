// The edits: a multiplexer that gives each stage the scan clock, and shorter taps on the lines.
import { membersOf, partitionPoint } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import type { TimedCircuit } from '../../delay/shared/circuit.js';
import { pathBounds } from '../../delay/shared/path-bounds.js';
import { INSTANT } from '../../delay/shared/timed-simulator.js';
import type { Design } from '../../netlist/design.js';
import type { Wire } from '../../netlist/edit/editor.js';
import type { Placement } from '../../netlist/edit/gates.js';
import { nodeName } from '../../netlist/source-map.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { mark, type Marking } from './pipeline.js';
import type { StageTiming, TimedStage } from './stage-timing.js';
import type { Stage } from './stages.js';

/** What the three short taps are set by: the paths that they cut off, as Hasib does, or their share of the line. */
export const TAP_RULES = ['paths', 'line'] as const;
type TapRule = (typeof TAP_RULES)[number];

const LINE_SHARES = [0.9, 0.8, 0.7];
/** The shares of the longest paths that the three short taps cut off, and how many paths those are. */
const CUT_OFF = [0.25, 0.5, 0.75];
const LONGEST_PATHS = 200_000;

export function insertClockMultiplexers(
  logic: TestLogic,
  stages: Stage[],
  presets: Map<number, Bit>,
  { hasTaps, ...rest }: Pick<Marking, 'tokenPeriod' | 'delays'> & { hasTaps: boolean },
): void {
  const { editor, gates, model } = logic;
  const { design } = model;
  const portName = (net: number): string => design.ports[design.portOf(net)].name;
  const clock = editor.newPort('scan_clk', 'input');
  const [modes, taps] = ['stage_mode', 'line_tap'].map((stem, index) =>
    index && !hasTaps ? [] : [0, 1].map((bit) => editor.newPort(`${stem}${bit}`, 'input')),
  );
  for (const { entry, depth } of stages) {
    const choose = (value: Wire, placement: Placement): Wire =>
      gates.choose({ wire: modes[depth % 2], active: 1 }, clock, value, placement);
    const loads = [...membersOf(design.loads, entry)];
    if (design.portOf(entry) < 0) logic.intercept(entry, loads, 'mode', choose);
    else {
      // One multiplexer serves the loads of all modules, so that they stay one stage.
      const chosen = choose(editor.wireOf(design.portOf(entry)), { scope: editor.top, stem: `${nodeName(design, entry)}_mode` });
      for (const pin of loads) editor.reconnect(pin, chosen);
    }
  }
  mark(editor, {
    pulse: portName(stages[0].line[stages[0].line.length - 1]),
    clock: clock.text,
    modes: modes.map(({ text }) => text),
    taps: taps.map(({ text }) => text),
    presets: Object.fromEntries(Array.from(presets, ([net, level]) => [portName(net), level])),
    ...rest,
  });
}

/** Puts a choice of four before each stage's multiplexer. A line that has no tap of use stays fixed. */
export function insertTaps(logic: TestLogic, timing: StageTiming, rule: TapRule): void {
  const { editor, gates, model } = logic;
  const { design } = model;
  const { marking, mission } = timing.pipeline;
  const selects = marking.taps.map((name) => ({
    wire: editor.wireOf(design.ports.findIndex((port) => port.name === name)),
    active: 1 as const,
  }));
  for (const timed of timing.stages) {
    const { line } = timed.stage;
    // The line proper ends before the first gate that the mode pin steers, of which there are two if the library has no multiplexer.
    const end = line.findIndex((net, index) => index > 0 && !(mission.sourceOf(net << 1) & 1));
    const input = pinBetween(design, line[end], line[end - 1]);
    const multiplexer = timing.arrival(design.driverOf(line[0])) - timing.arrival(input);
    const candidates = line.slice(end + 1).flatMap((net, index) => {
      if (mission.sourceOf(net << 1) & 1) return [];
      const pin = pinBetween(design, net, line[end + index]);
      const length = timed.line + 2 * multiplexer - (timing.arrival(input) - timing.arrival(pin));
      return editor.canReconnect(pin) ? { pin, length } : [];
    });
    const taps = rule === 'paths' ? tapsByPaths(timing, timed, candidates) : tapsByLine(timed.line + 2 * multiplexer, candidates);
    if (!taps) continue;
    const placement = logic.beside(input, 'tap');
    const wires = [input, ...taps].map((pin) => editor.route(editor.wireOf(pin), placement.scope, 'line_tap'));
    const [long, short] = [0, 2].map((first) => gates.choose(selects[0], wires[first + 1], wires[first], placement));
    editor.reconnect(input, gates.choose(selects[1], short, long, placement));
  }
}

/** A place on a line, as a pin that reads it, and the delay of the whole line if it is tapped there. */
interface Candidate {
  pin: number;
  length: number;
}

function tapsByLine(mission: number, candidates: Candidate[]): number[] | undefined {
  if (!candidates.length) return undefined;
  return LINE_SHARES.map((share) => {
    const errorOf = ({ length }: Candidate): number => Math.abs(length - share * mission);
    return candidates.reduce((best, each) => (errorOf(each) < errorOf(best) ? each : best)).pin;
  });
}

/** For each share, the candidate that comes nearest to cutting it off. The candidates come longest first. */
function tapsByPaths(timing: StageTiming, timed: TimedStage, candidates: Candidate[]): number[] | undefined {
  const countOver = pathCounter(timing.viewOf(timed));
  const last = candidates.length - 1;
  if (last < 0 || !countOver(candidates[last].length)) return undefined;
  const total = countOver(-1);
  const shareOf = (index: number): number => countOver(candidates[index].length) / total;
  return CUT_OFF.map((share) => {
    const index = partitionPoint(last, (each) => shareOf(each) < share);
    return candidates[index && share - shareOf(index - 1) < shareOf(index) - share ? index - 1 : index].pin;
  });
}

/** Counts the paths that are longer than a time, up to `LONGEST_PATHS`. No step is taken that does not lead to one. */
function pathCounter(circuit: TimedCircuit): (time: number) => number {
  const { fanout, edgeGate, delay, isPossible, firstEndpoint } = circuit;
  const { head, tail } = pathBounds(circuit, 'longest');
  return (time) => {
    const stack: number[] = [];
    const offer = (transition: number, length: number): unknown =>
      length + tail[transition] > time + INSTANT && stack.push(length, transition);
    for (let transition = 0; transition < circuit.sourceCount * 2; transition++) offer(transition, head[transition]);
    let count = 0;
    while (stack.length && count < LONGEST_PATHS) {
      const [transition, length] = [stack.pop() as number, stack.pop() as number];
      if (transition >> 1 >= firstEndpoint) count++;
      for (const edge of membersOf(fanout, transition >> 1))
        for (let out = 0, step = edge * 4 + (transition & 1) * 2; out < 2; out++, step++)
          if (isPossible[step]) offer(edgeGate[edge] * 2 + out, length + delay[step]);
    }
    return count;
  };
}

/** The pin by which the cell that drives `to` reads `from`. */
function pinBetween(design: Design, from: number, to: number): number {
  return design.pinNet.indexOf(from, design.firstPin[design.pinCell[design.driverOf(to)]]);
}
