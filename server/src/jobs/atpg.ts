import { writeFaultList } from '../atpg/files/fault-list.js';
import { FILLS } from '../atpg/fill.js';
import { InputError } from '../formats/source.js';
import { FAULT_MODELS } from '../sim/faults.js';
import { coverageOptions, coverageResult, FAULT_LIST_OUTPUTS, openSession, protocolOf } from './coverage-report.js';
import { generateForTiming, timingAwareOptions, type Generated } from './delay/timing-aware.js';
import { defineJob } from './job.js';
import { option } from './options.js';
import { checkPatternOutput, PATTERN_OUTPUTS, writePatterns } from './pattern-files.js';

export const atpg = defineJob({
  id: 'atpg',
  title: 'Run ATPG',
  purpose: 'Patterns',
  summary: 'generate test patterns, and classify every fault',
  options: {
    faultModel: option.choice(FAULT_MODELS, undefined, 'the faults to test for (default: stuck)'),
    fill: option.choice(FILLS, 'random', 'the values of bits that no test needs'),
    detections: option.integer(1, 100, 1, 'how many patterns should detect each fault'),
    ...coverageOptions,
    ...timingAwareOptions,
  },
  outputs: { ...FAULT_LIST_OUTPUTS, ...PATTERN_OUTPUTS },
  async run(context, options) {
    const { analysis, seed, monitor } = context;
    const { timingAware, faultModel = timingAware ? 'transition' : 'stuck', fill, detections } = options;
    if (timingAware && faultModel === 'stuck') throw new InputError('--timing-aware is for transition faults');
    const protocol = protocolOf(faultModel, options);
    for (const ending of context.wanted) checkPatternOutput(analysis.whole(), protocol, ending);
    const generate = (): Generated => {
      const opened = openSession(context, protocol, options);
      return { ...opened, patterns: opened.session.generate({ seed, fill, detections }) };
    };
    const { session, notes, patterns, complete } = timingAware ? generateForTiming(context, { ...options, seed }) : generate();
    const isCancelled = monitor.isCancelled();
    if (isCancelled) notes.unshift('Cancelled: these are the patterns so far.');
    const coverage = await session.grade(patterns);
    const graded = coverageResult('ATPG of', session, coverage, options, notes, patterns);
    const { report, data, ...rest } = complete?.(graded) ?? graded;
    return {
      ...rest,
      report,
      data: { ...data, cancelled: isCancelled },
      write: (ending) =>
        ending in FAULT_LIST_OUTPUTS
          ? writeFaultList(session, coverage, ending === '.csv' ? 'csv' : 'json')
          : writePatterns(session, patterns, ending, report),
    };
  },
});
