// The delay tests of a netlist that has two-rail logic and set/reset scan, and the report of them.
import { BUDGETS, type Effort } from '../../atpg/effort.js';
import { spelled } from '../../architectures/shared/capture-test.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import type { RailMap } from '../../architectures/two-rail/convert.js';
import {
  pathConditions,
  railWiring,
  startOf,
  testPaths,
  testTransitions,
  type Outcome,
} from '../../architectures/two-rail/generate.js';
import { longestPaths } from '../../architectures/two-rail/longest-paths.js';
import { setResetProgram, testCycles } from '../../architectures/two-rail/program.js';
import { railPairsOf, traceRails, type RailPairs } from '../../architectures/two-rail/rails.js';
import { grouped, nanoseconds, percent, plural, rounded } from '../../base/text.js';
import { TimedCircuit } from '../../delay/shared/circuit.js';
import type { Path } from '../../delay/shared/path-search.js';
import { locationOf, type Location } from '../../formats/source.js';
import { isUserCell } from '../../netlist/cell-type.js';
import type { Design } from '../../netlist/design.js';
import { findNet } from '../../netlist/lookup.js';
import { netName, nodePlace, pinName } from '../../netlist/source-map.js';
import { SINGLE_CAPTURE } from '../../scan/capture/protocol.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { faultKindName } from '../../sim/faults.js';
import { Timing } from '../../timing/timing.js';
import type { Analysis } from '../analysis.js';
import { openSession } from '../coverage-report.js';
import type { JobContext } from '../job.js';
import { MOST_ROWS, normalModeOf } from './addressed.js';
import type { Tested } from './architecture.js';
import { costOf, ordinaryScan } from './cost.js';

interface Wanted {
  faults: 'path' | 'transition';
  paths: number;
  freeRails: boolean;
  effort: Effort;
}

export async function testTwoRail(
  context: JobContext,
  analysis: Analysis,
  { faults: kind, paths: count, freeRails, effort }: Wanted,
  { rails, lines }: { rails: RailMap[] | undefined; lines: string[] },
): Promise<Tested> {
  const { monitor, seed } = context;
  const model = analysis.whole();
  const { design } = model;
  const pairs = railPairsOf(model);
  const logic = traceRails(model, pairs);
  // A waiver can let such a gate past the rule, but the tests would still not be robust.
  if (logic.inverting.size) throw new Unsuitable('The logic has a gate that inverts, so one vector does not make a delay test');
  if (pairs.unpaired.length || [...logic.stored.values()].some((state) => !model.scan.isOnChain[state]))
    throw new Unsuitable('Every flip-flop of two-rail logic must be paired and on a scan chain');
  const circuit = kind === 'path' ? railCircuit(analysis, pairs, context) : undefined;
  const { paths, isComplete } = circuit ? longestPaths(circuit, count) : { paths: [], isComplete: true };
  const extension = circuit && pathConditions(circuit, paths);
  const { session } = openSession(
    { ...context, analysis },
    SINGLE_CAPTURE,
    { effort, instance: undefined, force: false },
    extension,
  );
  const wiring = railWiring(session, pairs, { free: freeRails });
  session.rewire(wiring);
  const search = { session, wiring, seed, monitor, conflicts: BUDGETS[effort].conflicts };
  const pins = circuit ? [] : transitionFaults(model, logic.gates);
  const { tests, outcomes } = circuit ? testPaths(search, paths) : testTransitions(search, pins);

  const faults = (
    circuit
      ? paths.map((path) => describePath(circuit, path))
      : pins.map((fault) => ({ fault: faultKindName('transition', fault), pin: pinName(design, fault >> 1) }))
  ).map((fault, index) => ({ ...fault, ...verdictOf(outcomes[index]) }));
  const [tested, untestable, aborted] = ['tested', 'untestable', 'aborted'].map(
    (wanted) => faults.filter(({ status }) => status === wanted).length,
  );
  const program = setResetProgram(session, pairs, tests, clockOffOf(model));
  const { enhanced } = testCycles(
    tests.length,
    model.scan.chains.reduce((most, { length }) => Math.max(most, length), 0),
  );
  const coverageOf = circuit
    ? `robust, of ${isComplete ? 'all' : 'the longest'} ${plural(paths.length / 2, 'path')}`
    : 'transition';
  const measures = { patterns: tests.length, testCoverage: faults.length ? (100 * tested) / faults.length : 100, coverageOf };
  const responses = session.responses(tests.map(({ pattern }) => pattern));
  const observed = wiring.observed.flat();
  const locate = locator(context.analysis.whole().design, rails);
  return {
    program,
    cost: costOf(context, { analysis, program, normalMode: normalModeOf(model, []), ...measures }),
    baseline: (await ordinaryScan(context)).cost,
    data: { tested, untestable, aborted, hasAllFaults: isComplete, enhancedScanCycles: enhanced, faults },
    figures: [
      {
        label: `${circuit ? 'Path-delay' : 'Transition'} faults`,
        value: `${grouped(tested)} tested, ${grouped(untestable)} untestable, ${grouped(aborted)} aborted`,
        isHeadline: true,
      },
      {
        label: 'Tester cycles',
        value: `${grouped(program.cycles)}, against ${grouped(enhanced)} for as many tests with enhanced scan${enhanced > program.cycles ? `: ${percent(100 * (1 - program.cycles / enhanced))} fewer` : ''}`,
      },
    ],
    tables: [
      {
        title: circuit ? 'Paths' : 'Faults',
        columns: ['Fault', 'Where', ...(circuit ? ['Length'] : []), 'Result'],
        total: faults.length,
        rows: faults.slice(0, MOST_ROWS).map((each, index) => ({
          location: locate('pin' in each ? [netName(design, design.pinNet[pins[index] >> 1])] : each.nodes),
          cells: [
            each.fault,
            ...('pin' in each
              ? [each.pin]
              : [`${each.nodes[0]} to ${each.nodes[each.nodes.length - 1]}`, nanoseconds(each.length)]),
            each.test === undefined ? each.status : `test ${each.test}`,
          ],
        })),
      },
    ],
    notes: [
      `Untestable means proved to have no ${circuit ? 'robust ' : ''}test${freeRails ? '' : ' that is a code word'}, and such faults count against the coverage. The checker is not tested.`,
      ...(circuit
        ? [
            `Path lengths are from the ${circuit.timing.basis.replace('Liberty, estimated', 'Liberty tables, estimated')}, as if the clock launched them.`,
          ]
        : []),
      'The testbench captures one SETTLE after the launch: set that parameter to the period for a simulation with delays.',
    ],
    patterns: {
      rails,
      forcing: lines,
      inputs: session.model.inputs.map(({ name }) => name),
      outputs: observed.map((output) => session.model.outputs[output].name),
      tests: tests.map(({ from, pattern }, index) => ({
        from,
        vector: spelled(pattern),
        response: spelled(observed.map((output) => responses[index][output])),
      })),
      faults,
    },
  };
}

/** The timed logic, without the ways to the checker's output and the scan-outs. */
function railCircuit(analysis: Analysis, { outputs }: RailPairs, { monitor }: JobContext): TimedCircuit {
  const circuit = new TimedCircuit(new Timing(analysis.whole(), analysis.project.library, {}, monitor));
  const rails = new Set(outputs.flat());
  const { start } = circuit.fanin;
  for (const { node, port } of circuit.endpoints)
    if (port >= 0 && !rails.has(port)) circuit.isPossible.fill(0, start[node] * 4, start[node + 1] * 4);
  return circuit;
}

function transitionFaults({ design, setup }: ScanModel, drivers: number[]): number[] {
  return drivers.flatMap((driver) => {
    const cell = design.pinCell[driver];
    const output = design.definitionOf(driver).function;
    if (!output || !isUserCell(design.typeOf(cell))) return [];
    const pins = [driver, ...setup.capture.residual(cell, output).live.map((variable) => design.firstPin[cell] + variable)];
    return pins.flatMap((pin) => [pin * 2, pin * 2 + 1]);
  });
}

function describePath(circuit: TimedCircuit, path: Path): { fault: string; nodes: string[]; length: number } {
  const nodes = [circuit.fanin.items[path.steps[0] >> 2], ...path.steps.map((step) => circuit.edgeGate[step >> 2])];
  return {
    fault: faultKindName('transition', startOf(path)),
    nodes: nodes.map((node) => circuit.nameOf(node)),
    length: rounded(path.length),
  };
}

/** Where the last of some nets came from, among those that stand for a net of the design as it was given. */
function locator(given: Design, map: RailMap[] = []): (nets: string[]) => Location | undefined {
  // Buffers and inverters share the rails of their source, which comes first.
  const origins = new Map(map.toReversed().flatMap(({ name, rails }) => rails.map((rail) => [rail, name] as const)));
  return (nets) => {
    const net = nets.map((name) => findNet(given, origins.get(name) ?? name)).findLast((each) => each >= 0);
    return net === undefined ? undefined : locationOf(nodePlace(given, net));
  };
}

function verdictOf(outcome: Outcome): { status: string; test?: number } {
  return typeof outcome === 'number' ? { status: 'tested', test: outcome } : { status: outcome };
}

/** The level of the clocks before the edge that loads. */
function clockOffOf({ setup, clockTree, scanFlipFlops }: ScanModel): number {
  const levels = new Set(
    scanFlipFlops.map((state) => (setup.clocks.at(clockTree.domain[state])?.value ?? 0) ^ clockTree.isTrailing[state]),
  );
  if (levels.size > 1) throw new Unsuitable('The flip-flops load on different clock edges, which does not suit set/reset scan');
  return [...levels].at(0) ?? 0;
}
