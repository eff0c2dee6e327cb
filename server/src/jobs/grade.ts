import { writeFaultList } from '../atpg/files/fault-list.js';
import { compareResponses, type Comparison } from '../atpg/files/given-patterns.js';
import { stopIfCancelled } from '../base/monitor.js';
import { listOf, plural } from '../base/text.js';
import { InputError, locationOf } from '../formats/source.js';
import { FAULT_MODELS } from '../sim/faults.js';
import { coverageOptions, coverageResult, FAULT_LIST_OUTPUTS, openSession, protocolOf } from './coverage-report.js';
import { defineJob } from './job.js';
import { option } from './options.js';
import { readPatterns } from './pattern-files.js';

const MOST_MISMATCHES = 100;
const NOTHING_COMPARED: Comparison = { mismatches: [], unconfirmed: 0, padded: [] };

export const grade = defineJob({
  id: 'grade',
  title: 'Grade patterns',
  purpose: 'Patterns',
  summary: 'fault-simulate a STIL or JSON pattern file, or random patterns',
  options: {
    patterns: option.file('a STIL or JSON pattern file'),
    random: option.integer(1, 1e9, undefined, 'this many random patterns, in place of a file'),
    faultModel: option.choice(FAULT_MODELS, undefined, "the faults to grade for (default: the file's, or stuck)"),
    ...coverageOptions,
  },
  outputs: FAULT_LIST_OUTPUTS,
  async run(context, options) {
    const { patterns: path, random, faultModel } = options;
    if ((path === undefined) === (random === undefined)) throw new InputError('Give either --patterns FILE or --random N');
    const fallback = protocolOf(faultModel ?? 'stuck', options);
    const given = path === undefined ? undefined : readPatterns(context.readFile(path), fallback, faultModel);
    const { session, notes } = openSession(context, given?.protocol ?? fallback, options);
    const bound = given?.bind(session);
    const coverage = await session.grade(
      bound?.patterns ?? { count: random ?? 0, seed: context.seed, usual: session.model.usual },
    );
    stopIfCancelled(context.monitor);
    const { mismatches, unconfirmed, padded } = bound ? compareResponses(session, bound) : NOTHING_COMPARED;
    notes.push(...(bound?.notes ?? []));
    if (unconfirmed) notes.push(`The file expects ${plural(unconfirmed, 'value')} that this netlist leaves unknown.`);
    if (padded.length)
      notes.unshift(
        `In every capture the file expects L on scan-out ${listOf(padded)}, which shows the loaded chain and is not always low. That padding is not counted as a mismatch, but it would fail a good chip: mask it before the file goes to a tester.`,
      );
    if (mismatches.length)
      notes.unshift(
        `${plural(mismatches.length, 'pattern expects', 'patterns expect')} another response than this netlist gives, and would fail a good chip.`,
      );
    const { report, data, graded } = coverageResult('Grading of', session, coverage, options, notes, bound?.patterns);
    const listed = mismatches.slice(0, MOST_MISMATCHES);
    if (bound) report.figures.push({ label: 'Patterns with a wrong response', value: String(mismatches.length) });
    if (bound && listed.length) {
      const rows = listed.map(({ pattern, output, expected, simulated, count }) => ({
        cells: [pattern, output, expected, simulated, count],
        location: locationOf(bound.placeOf(pattern)),
      }));
      report.tables.unshift({
        title: 'Response mismatches',
        columns: ['Pattern', 'First at', 'Expected', 'Simulated', 'Values'],
        rows,
        total: mismatches.length,
      });
    }
    return {
      report,
      graded,
      data: { ...data, mismatches: mismatches.length, mismatchedPatterns: listed, paddedScanOuts: padded },
      write: (ending) => writeFaultList(session, coverage, ending === '.csv' ? 'csv' : 'json'),
    };
  },
});
