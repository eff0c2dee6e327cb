// The checks that make a design level-sensitive. The LSSD and the MSRL rules number them differently, and share them.
import { orderNodes, reachable, shortestPath } from '../../base/graph.js';
import { cached, indices, partitionPoint } from '../../base/groups.js';
import { X } from '../../base/logic.js';
import { listOf } from '../../base/text.js';
import type { Design } from '../../netlist/design.js';
import { netName, nodeName, rowOfCell, scopeOfCell, stateName } from '../../netlist/source-map.js';
import type { Details, Related, Site } from '../../rules/rule.js';
import { Prover } from '../../sat/prover.js';
import { Verdict } from '../../sat/solver.js';
import type { Mode } from '../../sim/mode.js';
import type { LatchModel } from './latch-model.js';

export interface Violation {
  at: Site;
  describe: () => Details;
}

export function atLatch({ design }: LatchModel, state: number, describe: (name: string) => Details): Violation {
  return { at: { cell: design.stateCell[state] }, describe: () => describe(stateName(design, state)) };
}

/** The shortest live path that ends at one of `ends` and starts at a node that `isStart`, in the direction of the signal. */
export function pathTo(mode: Mode, ends: number[], isStart: (node: number) => boolean): number[] {
  const paths = ends.map((end) => (isStart(end) ? [end] : shortestPath(mode.fanin, end, isStart)));
  return paths.find((path) => path)?.reverse() ?? [];
}

export function shown(design: Design, path: number[]): Related[] {
  const kept = path.length > 12 ? [...path.slice(0, 6), ...path.slice(-6)] : path;
  return kept.map((node, index) => ({ at: { node }, message: `${index ? 'through' : 'from'} ${nodeName(design, node)}` }));
}

/** Flip-flops, clock gates, latches with a set or reset, and loops of gates. */
export function* otherStorage(model: LatchModel): Generator<Violation> {
  const { design, base } = model;
  const isLatch = new Set(model.latches);
  for (let state = 0; state < design.stateCount; state++) {
    const { kind, clear, preset } = design.elementOf(state);
    const isForced = [clear, preset].some((control) => control && base.residual(design.stateCell[state], control).value !== 0);
    if (isLatch.has(state) && !isForced) continue;
    const what = kind === 'flip-flop' ? 'is a flip-flop' : isForced ? 'has a set or reset' : 'is the latch of a clock gate';
    yield atLatch(model, state, (name) => ({ message: `${name} ${what}, and all storage must be polarity-hold latches.` }));
  }
  for (const cycle of orderNodes(base.fanin).cycles) {
    const net = cycle.reduce((a, b) => Math.min(a, b));
    const describe = (): Details => ({
      message: `${netName(design, net)} is stored in a loop of gates, which is not known to be a hazard-free latch.`,
      related: shown(design, shortestPath(base.fanout, net, (node) => node === net) ?? []),
    });
    yield { at: { node: net }, describe };
  }
}

/** Latches that feed the data, or gate the clock, of a latch that is open at the same time. */
export function* races(model: LatchModel, into: 'data' | 'clock'): Generator<Violation> {
  const { design } = model;
  const reported = new Set<number>();
  for (const [clock, { name: clockName }] of model.clocks.entries()) {
    const mode = model.pulsing(clock);
    const open = model.latches.filter((state) => model.sources[state].includes(clock) && model.openness(mode, state) !== 0);
    const starts = new Set(open.map((state) => design.netCount + state));
    const moving = reachable(mode.fanout, starts);
    for (const state of open) {
      const [data, gates] = [model.dataInputs(mode, state), model.clockInputs(mode, state)].map((nodes) =>
        atPins(
          mode,
          state,
          nodes.filter((node) => moving[node]),
        ).filter((node) => moving[node]),
      );
      const inputs = into === 'data' ? data.filter((node) => !gates.includes(node)) : gates;
      if (!inputs.length || reported.has(state)) continue;
      reported.add(state);
      yield atLatch(model, state, (name) => {
        const path = pathTo(mode, inputs, (node) => starts.has(node));
        const verb = into === 'data' ? 'feeds the data' : 'gates the clock';
        return {
          message: `${nodeName(design, path[0])} ${verb} of ${name}, and ${clockName} opens both, so they race.`,
          related: shown(design, path),
        };
      });
    }
  }
}

export function* notHeldOff(model: LatchModel, mode: Mode, when: string): Generator<Violation> {
  const idle = model.pulsing(-1, mode);
  for (const state of model.latches) {
    if (model.openness(idle, state) === 0) continue;
    yield atLatch(model, state, (name) => ({
      message: `${name} ${model.openness(idle, state) === 1 ? 'is' : 'can be'} open ${when}.`,
      related: shown(
        model.design,
        pathTo(mode, model.clockInputs(mode, state), (node) => isSource(mode, node)),
      ),
    }));
  }
}

function isSource({ fanin }: Mode, node: number): boolean {
  return fanin.start[node] === fanin.start[node + 1];
}

/** Latches that no clock opens by itself, under any gating condition; and latches that one of their clocks cannot open. */
export function clockFailures(model: LatchModel): { neverOn: Violation[]; anded: Violation[] } {
  const { design, base } = model;
  const provers = new Map<number, Prover>();
  const answers = new Map<string, boolean>();
  const canOpen = (state: number, clock: number): boolean => {
    const mode = model.pulsing(clock);
    const openness = model.openness(mode, state);
    if (openness !== X) return openness === 1;
    const cell = design.stateCell[state];
    const gate = design.elementOf(state).clock;
    const copied = mode.copiedBy(cell, gate);
    return cached(answers, `${clock} ${copied < 0 ? `state ${state}` : mode.sourceOf(copied)}`, () => {
      const prover = cached(provers, clock, () => new Prover(mode));
      prover.reset();
      return prover.canBeTrue(prover.literalOf(cell, gate)) !== Verdict.unsatisfiable;
    });
  };
  const [neverOn, anded]: Violation[][] = [[], []];
  for (const state of model.latches) {
    const sources = model.sources[state];
    const weak = sources.filter((clock) => !canOpen(state, clock));
    const names = listOf(sources.map((clock) => model.clocks[clock].name));
    const violation = (text: string): Violation =>
      atLatch(model, state, (name) => ({
        message: `${name} ${text}.`,
        related: shown(
          design,
          pathTo(base, model.clockInputs(base, state), (node) =>
            weak.length ? node === model.clocks[weak[0]].net : isSource(base, node),
          ),
        ),
      }));
    if (sources.length > 1 && weak.length) anded.push(violation(`has a clock that is an AND of ${names}, or of a complement`));
    else if (!sources.length) neverOn.push(violation('has a clock that comes from no clock input'));
    else if (weak.length) neverOn.push(violation(`cannot be opened by ${names} under any gating condition`));
  }
  return { neverOn, anded };
}

export function* clocksAsData(model: LatchModel): Generator<Violation> {
  const { design, base } = model;
  for (const state of model.latches) {
    // The clocks of a two-port latch choose between its ports, which is the cell's own affair.
    const own = model.sources[state].length > 1 ? atPins(base, state, model.clockInputs(base, state)) : [];
    const clocked = model.dataInputs(base, state).filter((node) => model.isClocked(node));
    const inputs = atPins(base, state, clocked).filter((node) => model.isClocked(node) && !own.includes(node));
    if (!inputs.length) continue;
    yield atLatch(model, state, (name) => {
      const path = pathTo(base, inputs, (node) => model.clocks.some(({ net }) => net === node));
      return { message: `The clock ${nodeName(design, path[0])} reaches the data of ${name}.`, related: shown(design, path) };
    });
  }
}

/** For a latch that is an `always` block, the nets that the block reads in place of the gates that it implies. */
function atPins(mode: Mode, state: number, nodes: number[]): number[] {
  const { design } = mode;
  const blockOf = (cell: number): object | undefined => {
    const row = rowOfCell(design, cell);
    if (row >= 0 || cell < design.ports.length) return undefined;
    const { template } = scopeOfCell(design, cell);
    const { always, assignments } = template.module;
    const at = template.implied.start.get(-1 - row);
    const block = always[partitionPoint(always.length, (index) => always[index].start <= at) - 1];
    const assignment = assignments[partitionPoint(assignments.length, (index) => assignments[index].value.start <= at) - 1];
    return assignment && at < assignment.value.end ? undefined : block;
  };
  const cell = design.stateCell[state];
  const isInside = (other: number): boolean =>
    design.typeOf(other).origin === 'expression' &&
    design.typeOf(other).kind === 'logic' &&
    scopeOfCell(design, other) === scopeOfCell(design, cell) &&
    blockOf(other) !== undefined &&
    blockOf(other) === blockOf(cell);
  const seen = new Set(nodes);
  const leaves: number[] = [];
  for (const node of seen) {
    const driver = design.driverOf(node);
    if (driver < 0 || !isInside(design.pinCell[driver])) leaves.push(node);
    else for (const input of mode.inputsOf(design.pinCell[driver], design.definitionOf(driver).function)) seen.add(input);
  }
  return leaves;
}

export function* clocksAtOutputs(model: LatchModel): Generator<Violation> {
  const { design, base } = model;
  for (const port of indices(design.ports.length)) {
    const { name, net, direction } = design.ports[port];
    if (direction !== 'output' || !model.isClocked(net)) continue;
    const describe = (): Details => {
      const path = pathTo(base, [net], (node) => model.clocks.some((clock) => clock.net === node));
      return { message: `The clock ${nodeName(design, path[0])} reaches the output ${name}.`, related: shown(design, path) };
    };
    yield { at: { cell: port }, describe };
  }
}
