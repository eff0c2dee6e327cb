import { writeFaultList } from '../atpg/files/fault-list.js';
import { writeJsonPatterns } from '../atpg/files/json-patterns.js';
import { checkApplicable, toProgram } from '../atpg/files/program.js';
import { checkSimulable, writeTestbench } from '../atpg/files/testbench.js';
import { FILLS } from '../atpg/fill.js';
import { writeStil } from '../formats/stil/write.js';
import { FAULT_MODELS } from '../sim/faults.js';
import { coverageOptions, coverageResult, FAULT_LIST_OUTPUTS, openSession, protocolOf } from './coverage-report.js';
import { defineJob } from './job.js';
import { option } from './options.js';

export const atpg = defineJob({
  id: 'atpg',
  title: 'Run ATPG',
  summary: 'generate test patterns, and classify every fault',
  options: {
    faultModel: option.choice(FAULT_MODELS, 'stuck', 'the faults to test for'),
    fill: option.choice(FILLS, 'random', 'the values of bits that no test needs'),
    detections: option.integer(1, 100, 1, 'how many patterns should detect each fault'),
    ...coverageOptions,
  },
  outputs: {
    ...FAULT_LIST_OUTPUTS,
    '.stil': 'the patterns in STIL',
    '.json': 'the patterns in JSON',
    '.v': 'a self-checking testbench',
  },
  async run(context, options) {
    const { analysis, seed, monitor } = context;
    const protocol = protocolOf(options.faultModel, options);
    const checkOutput = (ending: string): void => {
      if (ending === '.v') checkSimulable(analysis.whole());
      if (ending === '.v' || ending === '.stil') checkApplicable(analysis.whole(), protocol);
    };
    context.wanted.forEach(checkOutput);
    const { session, notes } = openSession(context, protocol, options);
    const patterns = session.generate({ seed, fill: options.fill, detections: options.detections });
    const isCancelled = monitor.isCancelled();
    if (isCancelled) notes.unshift('Cancelled: these are the patterns so far.');
    const coverage = await session.grade(patterns);
    const { report, data } = coverageResult('ATPG of', session, coverage, options, notes);
    return {
      report,
      data: { ...data, cancelled: isCancelled },
      write(ending) {
        checkOutput(ending);
        if (ending === '.json') return writeJsonPatterns(session, patterns);
        if (ending in FAULT_LIST_OUTPUTS) return writeFaultList(session, coverage, ending === '.csv' ? 'csv' : 'json');
        const remarks = [
          `ScanLens ${report.title}`,
          report.subtitle,
          ...report.figures.map(({ label, value }) => `${label}: ${value}`),
          ...report.notes,
        ];
        const program = toProgram(session, patterns, remarks);
        return ending === '.stil' ? writeStil(program) : writeTestbench(session.scan.design, program);
      },
    };
  },
});
