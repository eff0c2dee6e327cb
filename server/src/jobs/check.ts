import { plural } from '../base/text.js';
import { locationOf } from '../formats/source.js';
import { cellPlace } from '../netlist/source-map.js';
import { countBySeverity, diagnosticsOf } from '../rules/findings.js';
import { assumptions, headline, summarize } from './design-summary.js';
import { defineJob } from './job.js';
import { report } from './report.js';

export const check = defineJob({
  id: 'check',
  title: 'Check scan design rules',
  purpose: 'Check and repair',
  summary: 'report what makes the netlist untestable, line by line',
  options: {},
  run({ analysis, monitor }) {
    const { model, project } = analysis;
    const findings = analysis.findings(monitor);
    if (!model && !findings.length) throw analysis.whyNoDesign();
    const all = diagnosticsOf(model?.design, findings, project.settings).map(({ diagnostic }) => diagnostic);
    const diagnostics = all.filter(({ waiver }) => waiver === undefined);
    const counts = countBySeverity(findings);
    const waived = findings.filter(({ waiver }) => waiver !== undefined).length;
    const design = model ? summarize(model) : { top: '', cells: 0, flipFlops: 0, chains: [] };
    const notes = [
      ...assumptions(analysis),
      ...(analysis.hasSyntaxErrors ? ['The test rules wait until the syntax errors are mended.'] : []),
    ];
    const rows = (model?.scan.chains ?? []).map(({ scanIn }, index) => ({
      cells: [design.chains[index].scanIn, design.chains[index].scanOut, design.chains[index].length],
      location: model && locationOf(cellPlace(model.design, scanIn)),
    }));
    const tally = [
      plural(counts.error, 'error'),
      plural(counts.warning, 'warning'),
      `${counts.info} info`,
      ...(waived ? [`${waived} waived`] : []),
    ];
    return {
      data: { design, diagnostics, waived: all.filter(({ waiver }) => waiver !== undefined), counts, notes },
      report: report({
        title: `Check of ${design.top || 'the sources'}`,
        subtitle: headline(design),
        figures: [{ label: 'Findings', value: tally.join(', ') }],
        tables: rows.length ? [{ title: 'Scan chains', columns: ['Scan-in', 'Scan-out', 'Length'], rows }] : [],
        notes,
        diagnostics: all,
        failure: counts.error ? plural(counts.error, 'error') : undefined,
      }),
    };
  },
});
