import { WrappedDelays } from '../../architectures/oscillation-ring/retime.js';
import { writeRingTestbench } from '../../architectures/oscillation-ring/testbench.js';
import { timingExceptions, wrapForRings } from '../../architectures/oscillation-ring/wrap.js';
import { areaOf } from '../../architectures/shared/area.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import { grouped, nanoseconds, plural, rounded } from '../../base/text.js';
import { launchOf, tapOf } from '../../delay/shared/stages.js';
import { pinName } from '../../netlist/source-map.js';
import { countBySeverity } from '../../rules/findings.js';
import { Timing } from '../../timing/timing.js';
import { defineJob } from '../job.js';
import { report } from '../report.js';
import { NETLIST_OUTPUTS, Revision } from '../revision.js';
import { timingData, timingInputs } from '../timing-inputs.js';
import { describeRings, generateRings, ringOptions, USUAL_FEEDBACK, writeRingTests } from './ring-job.js';

export const ringWrap = defineJob({
  id: 'ring-wrap',
  title: 'Wrap for ring test',
  purpose: 'Other defects',
  summary: 'add the multiplexers, feedback and control that oscillation ring tests need',
  options: ringOptions,
  outputs: {
    '.tb.v': 'a self-checking testbench',
    '.json': "the tests, with the wrapper's settings and periods",
    '.sdc': 'timing exceptions for normal mode',
    ...NETLIST_OUTPUTS,
  },
  edits: true,
  previews: true,
  run(context, options) {
    const revision = new Revision(context);
    const run = generateRings({ ...context, analysis: revision.analysis }, { ...options, feedback: USUAL_FEEDBACK });
    const { delay, generator, vectors, notes } = run;
    const { circuit, timing } = delay;
    const { tests } = generator;
    if (!tests.length) throw new Unsuitable('No path can be sensitized with steady side inputs, so there is no ring to close');
    context.monitor.progress(0.9, 'Adding the wrapper');
    const wrapper = revision.apply((logic) => wrapForRings(logic, circuit, vectors, tests));
    const { analysis, editCount } = revision;
    const wrapped = analysis.whole();
    const inputs = timingInputs(context, options);
    const delays = new WrappedDelays(
      circuit,
      wrapper,
      wrapped,
      (constants) => new Timing(wrapped, analysis.project.library, { ...inputs, constants }, context.monitor),
    );
    const records = describeRings(run, delays, options);
    if (records.flat().some(({ period }) => period <= 0))
      throw new Unsuitable("No delays are known for the wrapper's gates. Give a library with timing, or use --delays");
    const addedDelay = delays.normal.leastPeriod - timing.leastPeriod;
    const [before, after] = [circuit.design, wrapped.design].map(areaOf);
    const remaining = countBySeverity(analysis.findings(context.monitor));
    const coveredLines = run.lines.filter(({ pin }) => generator.reach[pin]).length;
    const settingBits = wrapper.settings[0].length;
    notes.push(
      ...delays.normal.notes
        .filter((note) => !notes.includes(note) && !note.startsWith('No clock is given'))
        .map((note) => `With the wrapper: ${note}`),
      `Tie ${wrapper.ports.mode} to 0 in normal mode and in scan test. The counter on ${wrapper.ports.out} is not included.`,
    );
    const writeTests = (): string[] => {
      const taps = Array.from(wrapper.taps.keys(), (pin) => pinName(circuit.design, pin));
      return writeRingTests(run, records, { ports: wrapper.ports, taps }, (test) => ({ settings: wrapper.settings[test] }));
    };
    const timed = tests.map(({ rings }, test) =>
      rings.map(({ loop, forks }, ring) => ({
        input: launchOf(circuit, loop),
        taps: [loop, ...forks].map((path) => tapOf(circuit, path)),
        period: records[test][ring].period,
      })),
    );
    return {
      change: revision.change(),
      data: {
        edits: editCount,
        tests: tests.length,
        lines: { total: run.lines.length, covered: coveredLines },
        addedDelay,
        area: { before: before.area, after: after.area, unit: after.unit },
        ports: wrapper.ports,
        settingBits,
        taps: wrapper.taps.size,
        remaining,
        ...timingData(timing),
        notes,
      },
      write: (ending) =>
        ending === '.json'
          ? writeTests()
          : ending === '.sdc'
            ? [timingExceptions(wrapper)]
            : writeRingTestbench(wrapped, wrapper, timed, options.tolerance),
      report: report({
        title: `Ring wrapper of ${wrapped.design.scopes[0].template.name}`,
        subtitle: `${plural(editCount, 'edit')}; ${timing.basis}`,
        figures: [
          { label: 'Tests', value: grouped(tests.length), isHeadline: true },
          { label: 'Delay added to the longest path', value: nanoseconds(addedDelay), isHeadline: true },
          { label: 'Lines that oscillate', value: `${grouped(coveredLines)} of ${grouped(run.lines.length)}` },
          { label: `Area in ${after.unit}`, value: `${grouped(rounded(before.area, 0))} to ${grouped(rounded(after.area, 0))}` },
          { label: 'Wrapped inputs', value: grouped(vectors.inputs.length) },
          { label: 'Feedback connections', value: grouped(wrapper.switches.size) },
          { label: 'Added flip-flops', value: grouped(settingBits + wrapper.taps.size) },
          { label: 'Findings left', value: `${plural(remaining.error, 'error')}, ${plural(remaining.warning, 'warning')}` },
        ],
        notes,
      }),
    };
  },
});
