// What the ring generator and the ring wrapper share: options, the tests, and how they are written.
import { oscillationRing } from '../../architectures/oscillation-ring/structure.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import { RingGenerator, type Ring } from '../../delay/oscillation-ring/generate.js';
import { counterLimits, phasesAt, timeRing, type CounterOptions } from '../../delay/oscillation-ring/ring-timing.js';
import { findSpeedPaths, type SpeedPaths } from '../../delay/oscillation-ring/speed-path.js';
import { linesOf, type Line } from '../../delay/shared/lines.js';
import type { Path } from '../../delay/shared/path-search.js';
import { launchOf, parityOf, tapOf, type Stage } from '../../delay/shared/stages.js';
import { pinName } from '../../netlist/source-map.js';
import type { JobContext } from '../job.js';
import { option, type ValuesOf } from '../options.js';
import { jsonFile, openStatic, pathOptions, type OpenedStatic } from './path-job.js';

export const ringOptions = {
  ...pathOptions,
  window: option.integer(10, 1e9, 1000, "the counter's window, in periods of the ring"),
  tolerance: option.number(0, 0.5, 0.1, 'the share by which the period of a good chip may differ'),
  backtracks: option.integer(1, 1e8, 10_000, 'how many conflicts the solver may meet for each line'),
  loopsOnly: option.flag('put every line on a loop, where a delay changes the period; this takes more tests'),
};

/** In ns. */
export const USUAL_FEEDBACK = 0.05;

export interface RingRun extends OpenedStatic {
  lines: Line[];
  speed: SpeedPaths;
  generator: RingGenerator;
}

export interface RingDelays {
  stagesOf(path: Path): Stage[];
  feedbackOf(ring: Ring): Stage[];
}

export interface RingRecord extends ReturnType<typeof counterLimits> {
  /** The ends of the feedback: the pin that it reads, and the driver that it stands in for. */
  from: string;
  to: string;
  inverts: boolean;
  period: number;
  halfPeriods: number[];
  /** The end of the loop is first. */
  observe: { pin: string; high: number; low: number }[];
}

export function generateRings(context: JobContext, options: ValuesOf<typeof ringOptions> & { feedback: number }): RingRun {
  if (context.analysis.structures.includes(oscillationRing))
    throw new Unsuitable('This netlist is already wrapped for ring test. Start from the one without the wrapper');
  const opened = openStatic(context, options);
  const { delay, search, vectors } = opened;
  context.monitor.progress(0.05, 'Seeking a ring on the critical path');
  const [lines, speed] = [linesOf(delay), findSpeedPaths(delay, search, options.backtracks)];
  const generator = new RingGenerator(delay, search, vectors, options);
  generator.cover(
    lines.map(({ pin }) => pin),
    speed.longest,
  );
  opened.notes.push(
    'Periods are gate-level estimates. Swing, jitter, coupling between rings and heating are not simulated, and a short ring may outrun its counter.',
  );
  return { ...opened, lines, speed, generator };
}

/** By test. */
export function describeRings(
  { delay: { circuit }, generator }: RingRun,
  delays: RingDelays,
  counter: CounterOptions,
): RingRecord[][] {
  return generator.tests.map(({ rings }) =>
    rings.map((ring) => {
      const stages = delays.stagesOf(ring.loop);
      const timing = timeRing([...stages, ...delays.feedbackOf(ring)]);
      const observe = [ring.loop, ...ring.forks].map((path) => {
        const [high, low] = phasesAt(delays.stagesOf(path), timing);
        return { pin: pinName(circuit.design, tapOf(circuit, path)), high, low };
      });
      const to = pinName(circuit.design, circuit.driverOf(launchOf(circuit, ring.loop)));
      return {
        from: observe[0].pin,
        to,
        inverts: !parityOf(stages),
        ...timing,
        ...counterLimits(timing.period, counter),
        observe,
      };
    }),
  );
}

/** `more` has further keys for the file, and `moreFor` for each test. */
export function writeRingTests(
  { delay: { circuit }, generator, vectors }: RingRun,
  records: RingRecord[][],
  more: object = {},
  moreFor: (test: number) => object = () => ({}),
): string[] {
  const file = {
    version: 1,
    design: circuit.design.scopes[0].template.name,
    inputs: vectors.names(),
    ...more,
    tests: generator.tests.map(({ pair, rings }, test) => ({
      vector: vectors.spell(
        circuit.evaluate(pair.first),
        rings.map(({ loop }) => launchOf(circuit, loop)),
      ),
      ...moreFor(test),
      rings: records[test],
    })),
  };
  return jsonFile(file);
}
