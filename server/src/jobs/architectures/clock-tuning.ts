import { areaOf } from '../../architectures/shared/area.js';
import { grouped, percent, plural } from '../../base/text.js';
import { countBySeverity } from '../../rules/findings.js';
import { defineJob } from '../job.js';
import { report } from '../report.js';
import { NETLIST_OUTPUTS, Revision } from '../revision.js';
import { monitorAgeing } from './clock-tuning/ageing.js';
import { tuningOptions } from './clock-tuning/options.js';
import { calibrateEnable } from './clock-tuning/scan-enable.js';
import { tuneForSpeed } from './clock-tuning/speed.js';
import { Subject } from './clock-tuning/subject.js';
import { withScan } from './cost.js';

const PARTS = {
  speed: { title: 'Clock tuning', run: tuneForSpeed },
  ageing: { title: 'Ageing monitors', run: monitorAgeing },
  'scan-enable': { title: 'Scan-enable calibration', run: calibrateEnable },
};

export const clockTuning = defineJob({
  id: 'clock-tuning',
  title: 'Insert clock tuning, ageing monitors or scan-enable calibration',
  purpose: 'Other defects',
  summary: 'programmable delays on clocks or scan enables, set die by die',
  options: tuningOptions,
  outputs: { '.tb.v': 'a self-checking testbench', '.json': 'the codes and patterns', ...NETLIST_OUTPUTS },
  edits: true,
  previews: true,
  run(context, options) {
    const { part } = options;
    const revision = part === 'scan-enable' ? withScan(context) : new Revision(context);
    const subject = new Subject(context, options, revision);
    const { data, files, testbench, figures, notes: own, ...shown } = PARTS[part].run(subject);
    context.monitor.progress(0.95, 'Checking the netlist');
    const { design } = revision.analysis.whole();
    const top = design.scopes[0].template.name;
    const [before, after] = [subject.model.design, design].map(areaOf);
    const addedPins = design.ports.length - subject.model.design.ports.length;
    const remaining = countBySeverity(revision.analysis.findings(context.monitor));
    const notes = [
      ...own,
      'A real delay element is a custom cell. Its linearity and jitter, metastability, placement and the layout of clock trees are not modelled.',
    ];
    const diagnostics = subject.diagnostics();
    const area = { before: before.area, after: after.area, unit: after.unit };
    return {
      change: revision.change(),
      annotations: () => subject.annotations,
      data: { part, edits: revision.editCount, ...data, area, addedPins, remaining, diagnostics, notes },
      write: (ending) =>
        ending === '.json'
          ? [`${JSON.stringify({ version: 1, design: top, part, ...data, ...files() }, undefined, 1)}\n`]
          : testbench(),
      report: report({
        title: `${PARTS[part].title} in ${top}`,
        figures: [
          ...figures,
          {
            label: 'Added',
            value: `${grouped(Math.round(after.area - before.area))} ${after.unit} (${percent(100 * (after.area / before.area - 1))}), ${plural(addedPins, 'pin')}`,
          },
          { label: 'Findings left', value: `${plural(remaining.error, 'error')}, ${plural(remaining.warning, 'warning')}` },
        ],
        ...shown,
        diagnostics,
        notes,
      }),
    };
  },
});
