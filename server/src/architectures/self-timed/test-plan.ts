import type { Budget } from '../../atpg/effort.js';
import { stopIfCancelled } from '../../base/monitor.js';
import type { DelaySession } from '../../delay/shared/delay-session.js';
import { maskedProgram } from '../../delay/shared/masked-program.js';
import { INSTANT } from '../../delay/shared/timed-simulator.js';
import { bestChoices } from '../../delay/weighted-slack/choices.js';
import { delayTable, type DelayTable } from '../../delay/weighted-slack/delay-table.js';
import { scoreOf } from '../../delay/weighted-slack/metrics.js';
import { schedule } from '../../delay/weighted-slack/schedule.js';
import type { ProgramPattern, TestProgram } from '../../formats/stil/program.js';
import type { Pattern } from '../../sim/simulator.js';
import { comparedStates, generateTied, tiesOf } from './phases.js';
import type { StageTiming } from './stage-timing.js';

/** One load, one pulse and one unload. `observed` are endpoints. */
export interface StageTest {
  pattern: Pattern;
  phase: number;
  tap: number;
  observed: number[];
}

export interface TestPlan {
  tests: StageTest[];
  /** Its faults are those on a path from one stage to the next. */
  table: DelayTable;
  /** The classes that are not detected because the search gave up. */
  aborted: Set<number>;
  /** By tap setting and stage. */
  lines: number[][];
  /** WeSPer with the mission tap alone, and with all. */
  atMission: number;
  withTaps: number;
  /** How many flip-flops are never compared because they could race. */
  masked: number;
}

const CHOICES = 30;

/** Every pattern is applied at the mission tap. Those that a shorter tap makes a closer test are applied again there, masked. */
export function planTests(
  timing: StageTiming,
  delay: DelaySession,
  { budget, seed }: { budget: Budget; seed: number },
): TestPlan {
  const { pipeline, stages } = timing;
  const { session, representatives, sizes, monitor, circuit } = delay;
  const compared = comparedStates(timing);
  const margins = new Float64Array(sizes.length).fill(Infinity);
  const phasesOf = new Uint8Array(sizes.length);
  const stageOf = new Int32Array(circuit.endpoints.length);
  stages.forEach((timed, index) => {
    stopIfCancelled(monitor);
    for (const endpoint of timed.endpoints) stageOf[endpoint] = index;
    timing.marginsOf(timed, representatives).forEach((margin, group) => {
      margins[group] = Math.min(margins[group], margin);
      if (margin < Infinity) phasesOf[group] |= 1 << timed.phase;
    });
  });
  const timed = delay.timed.filter((group) => phasesOf[group]);

  const tests: StageTest[] = [];
  const aborted = new Set<number>();
  compared.forEach((states, phase) => {
    monitor.progress(0.3 + 0.25 * phase, `Generating the patterns of phase ${phase}`);
    const targets = timed.filter((group) => (phasesOf[group] >> phase) & 1);
    const generated = generateTied(session.model, tiesOf(pipeline, session.model, phase, states), targets, {
      budget,
      seed,
      monitor,
    });
    stopIfCancelled(monitor);
    const observed = circuit.endpoints.flatMap(({ state }, endpoint) => (states.has(state) ? endpoint : []));
    for (const pattern of generated.patterns) tests.push({ pattern, phase, tap: 0, observed });
    for (const group of generated.aborted) aborted.add(group);
  });

  // Each stage has a period of its own, so the table gets each fault's margin as a path that is that much short of 0.
  const table: DelayTable = {
    ...delayTable(
      delay,
      tests.map(({ pattern }) => pattern),
    ),
    period: 0,
    longest: margins.map((margin) => -margin),
    weights: sizes.map((size, group) => (phasesOf[group] ? size : 0)),
    total: delay.count(timed),
  };
  const lines = pipeline.tapSettings.map((tap) => timing.linesAt(tap));
  const choicesAmong = (clocks: number[]): ReturnType<typeof bestChoices> =>
    bestChoices(
      table,
      {
        clocks,
        overtesting: 'barred',
        // A stage with a fixed line is masked at the faster settings.
        periodAt: (tap, endpoint) =>
          tap && lines[tap][stageOf[endpoint]] > lines[0][stageOf[endpoint]] - INSTANT ? 0 : lines[tap][stageOf[endpoint]],
      },
      CHOICES,
    );
  const { groups, chosen } = schedule(table, choicesAmong(pipeline.tapSettings), 0);
  const faster = groups.flatMap(({ clock, pattern, observed }) =>
    clock ? { ...tests[pattern], tap: clock, observed: [...observed] } : [],
  );
  return {
    tests: [...tests, ...faster],
    table,
    aborted: new Set([...aborted].filter((group) => !table.isDetected[group])),
    lines,
    atMission: scoreOf(
      table,
      choicesAmong([0]).map((list) => list.at(0)),
    ).wesper,
    withTaps: scoreOf(table, chosen).wesper,
    masked: stages.reduce((sum, { stage }) => sum + stage.states.length, 0) - compared[0].size - compared[1].size,
  };
}

/** The tests as the tester applies them: the model's first cycle alone, with the tap bits set. */
export function programOf({ pipeline: { marking } }: StageTiming, delay: DelaySession, tests: StageTest[]): TestProgram {
  const program = maskedProgram(
    delay,
    tests.map((test) => ({ ...test, period: 0 })),
    [],
  );
  const tapPorts = marking.taps.map((port) => program.signals.findIndex(({ name }) => name === port));
  function* applied(): Generator<ProgramPattern> {
    let next = 0;
    for (const { load, unload, cycles } of program.patterns) {
      const tap = cycles.length ? tests[next++].tap : 0;
      const withTap = (drive: string): string =>
        Array.from(drive, (level, port) => (tapPorts.includes(port) ? (tap >> tapPorts.indexOf(port)) & 1 : level)).join('');
      yield { load, unload, cycles: cycles.slice(0, 1).map(({ drive, expect }) => ({ drive: withTap(drive), expect })) };
    }
  }
  return { ...program, isAtSpeed: false, hasPeriods: false, patterns: { [Symbol.iterator]: applied } };
}
