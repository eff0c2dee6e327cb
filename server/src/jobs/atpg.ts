import { writeFaultList } from '../atpg/files/fault-list.js';
import { FILLS } from '../atpg/fill.js';
import { FAULT_MODELS } from '../sim/faults.js';
import { coverageOptions, coverageResult, FAULT_LIST_OUTPUTS, openSession, protocolOf } from './coverage-report.js';
import { defineJob } from './job.js';
import { option } from './options.js';
import { checkPatternOutput, PATTERN_OUTPUTS, writePatterns } from './pattern-files.js';

export const atpg = defineJob({
  id: 'atpg',
  title: 'Run ATPG',
  purpose: 'Patterns',
  summary: 'generate test patterns, and classify every fault',
  options: {
    faultModel: option.choice(FAULT_MODELS, 'stuck', 'the faults to test for'),
    fill: option.choice(FILLS, 'random', 'the values of bits that no test needs'),
    detections: option.integer(1, 100, 1, 'how many patterns should detect each fault'),
    ...coverageOptions,
  },
  outputs: { ...FAULT_LIST_OUTPUTS, ...PATTERN_OUTPUTS },
  async run(context, options) {
    const { analysis, seed, monitor } = context;
    const protocol = protocolOf(options.faultModel, options);
    for (const ending of context.wanted) checkPatternOutput(analysis.whole(), protocol, ending);
    const { session, notes } = openSession(context, protocol, options);
    const patterns = session.generate({ seed, fill: options.fill, detections: options.detections });
    const isCancelled = monitor.isCancelled();
    if (isCancelled) notes.unshift('Cancelled: these are the patterns so far.');
    const coverage = await session.grade(patterns);
    const { report, data } = coverageResult('ATPG of', session, coverage, options, notes);
    return {
      report,
      data: { ...data, cancelled: isCancelled },
      write: (ending) =>
        ending in FAULT_LIST_OUTPUTS
          ? writeFaultList(session, coverage, ending === '.csv' ? 'csv' : 'json')
          : writePatterns(session, patterns, ending, report),
    };
  },
});
