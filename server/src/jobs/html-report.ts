import { percent, plural } from '../base/text.js';
import { InputError } from '../formats/source.js';
import { profileOf } from '../results/profile.js';
import type { Profile, RunSnapshot } from '../results/snapshot.js';
import { atpg } from './atpg.js';
import { check } from './check.js';
import { coverageOptions } from './coverage-report.js';
import { grade } from './grade.js';
import { defineJob, type Job, type JobResult } from './job.js';
import { option, resolveOptions } from './options.js';
import { report, type Report } from './report.js';
import { snapshotOf } from './run-snapshot.js';
import { timingOf, timingOptions } from './timing-inputs.js';

/** What the page of a report holds. */
export interface PageData {
  runs: RunSnapshot[];
  profile: Profile;
  report: Report;
}

export const htmlReport = defineJob({
  id: 'report',
  title: 'Write an HTML report',
  purpose: 'Patterns',
  summary: "the panel's views in one HTML file: coverage, its causes, faults, measures and schematics",
  options: {
    faultModel: option.choice(['both', 'stuck', 'transition'], 'both', 'the faults to generate patterns for'),
    patterns: option.file('a STIL or JSON pattern file to grade, in place of ATPG'),
    ...coverageOptions,
    ...timingOptions,
  },
  outputs: { '.html': 'the report', '.htm': 'the same' },
  async run(context, { faultModel, patterns, sdf, sdc, period, delays, ...shared }) {
    const { analysis, monitor, renderPage } = context;
    const run = (job: Job, options: Record<string, unknown>): Promise<JobResult> | JobResult =>
      job.run({ ...context, wanted: [] }, resolveOptions(job.options, options));
    const timing = timingOf(context, { sdf, sdc, period, delays });
    const results: JobResult[] = [];
    if (patterns !== undefined)
      results.push(await run(grade, { ...shared, patterns, faultModel: faultModel === 'both' ? undefined : faultModel }));
    else
      for (const model of faultModel === 'both' ? ['stuck', 'transition'] : [faultModel])
        results.push(await run(atpg, { ...shared, faultModel: model }));
    const runs = results.flatMap(({ graded, report: own }) => (graded ? snapshotOf(analysis, graded, own) : []));
    const page: PageData = { runs, profile: profileOf(analysis.whole(), timing, monitor), report: (await run(check, {})).report };
    const top = analysis.whole().design.scopes[0].template.name;
    const notes = context.wanted.length ? [] : ['The report is made, but not written. Save it as a file ending in .html.'];
    return {
      data: { runs: results.map(({ data }) => data), notes },
      write() {
        if (!renderPage) throw new InputError('This build cannot write HTML');
        return renderPage(`ScanLens report for ${top}`, page);
      },
      report: report({
        title: `Report for ${top}`,
        subtitle: runs
          .map(({ summary }) => plural(summary.patterns, `${summary.faultModel === 'stuck' ? 'stuck-at' : 'transition'} pattern`))
          .join(' and '),
        figures: runs.map(({ summary }) => ({
          label: `${summary.faultModel === 'stuck' ? 'Stuck-at' : 'Transition'} test coverage`,
          value: percent(summary.testCoverage),
          isHeadline: true,
        })),
        notes,
        failure: results.find((each) => each.report.failure)?.report.failure,
      }),
    };
  },
});
