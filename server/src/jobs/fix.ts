import { STRUCTURES } from '../architectures/index.js';
import { stopIfCancelled, type Monitor } from '../base/monitor.js';
import { plural } from '../base/text.js';
import { InputError, locationOf } from '../formats/source.js';
import { CannotEdit } from '../netlist/edit/module-changes.js';
import { nameMatcher } from '../netlist/elaborate/elaborate.js';
import { countBySeverity, diagnosticsOf, type Finding } from '../rules/findings.js';
import { RULES } from '../rules/index.js';
import type { Fix } from '../rules/rule.js';
import { assumptions } from './design-summary.js';
import { defineJob } from './job.js';
import { option } from './options.js';
import { report } from './report.js';
import { NETLIST_OUTPUTS, Revision } from './revision.js';

/** A fix can bring a finding to light that it hid, as a bypassed divider shows the gate behind it. */
const MOST_ROUNDS = 6;
const ALL_RULES = [...RULES, ...STRUCTURES.flatMap(({ rules }) => rules)];

export const fix = defineJob({
  id: 'fix',
  title: 'Fix all findings',
  purpose: 'Check and repair',
  summary: 'add the test logic that mends the findings',
  options: {
    rule: option.list('fix only this rule'),
    at: option.list('fix only at this instance, pin or net; * matches anything'),
  },
  outputs: NETLIST_OUTPUTS,
  edits: true,
  run(context, { rule: only, at }) {
    const stray = only.find((id) => !ALL_RULES.some((rule) => rule.id === id));
    if (stray) throw new InputError(`There is no rule ${stray}`);
    const revision = new Revision(context);
    const { applied, notes } = fixAll(revision, only, nameMatcher(at.length ? at : ['*']), context.monitor);
    const { analysis } = revision;
    const findings = analysis.findings(context.monitor);
    const remaining = countBySeverity(findings);
    const left = diagnosticsOf(analysis.model?.design, findings, analysis.project.settings).filter(
      ({ diagnostic }) => diagnostic.waiver === undefined,
    );
    notes.unshift(...assumptions(analysis));
    return {
      change: revision.change(),
      data: { edits: revision.editCount, fixed: Object.fromEntries(applied), remaining, notes },
      report: report({
        title: `Fixes for ${analysis.whole().design.scopes[0].template.name}`,
        subtitle: plural(revision.editCount, 'edit'),
        figures: [{ label: 'Left', value: `${plural(remaining.error, 'error')}, ${plural(remaining.warning, 'warning')}` }],
        tables: [
          { title: 'Fixed', columns: ['Rule', 'Findings'], rows: [...applied].map((cells) => ({ cells })) },
          {
            title: 'Left for you',
            columns: ['Severity', 'Rule', 'Finding'],
            rows: left.map(({ diagnostic }) => ({ cells: [diagnostic.severity, diagnostic.rule, diagnostic.message] })),
          },
        ].filter(({ rows }) => rows.length),
        notes,
      }),
    };
  },
});

/** The `choice`-th fix of a finding, for each instance that has it. */
export function fixesOf({ occurrences }: Finding, choice = 0): Fix[] {
  return occurrences.flatMap(({ describe }) => describe().fixes?.at(choice) ?? []);
}

/** One rule at a time, since two rules may want the same pin, and one's fix often settles the other's finding. */
function fixAll(
  revision: Revision,
  only: string[],
  isWanted: (name: string) => boolean,
  monitor: Monitor,
): { applied: Map<string, number>; notes: string[] } {
  const applied = new Map<string, number>();
  const notes = new Set<string>();
  const rules = ALL_RULES.filter(({ id }) => !only.length || only.includes(id));
  for (let round = 0, isChanged = true; isChanged && round < MOST_ROUNDS; round++) {
    isChanged = false;
    for (const [index, { id }] of rules.entries()) {
      stopIfCancelled(monitor);
      let findings = revision.analysis
        .findings(monitor)
        .filter(({ rule, waiver, names }) => rule === id && waiver === undefined && names().some(isWanted))
        .map((finding) => fixesOf(finding))
        .filter((fixes) => fixes.length);
      // A fix that cannot be made may have left half of its edits, so the step is run again without it.
      while (findings.length) {
        monitor.progress(round ? 0.95 : index / rules.length, `Fixing ${id}`);
        let at = 0;
        try {
          revision.apply((logic) => {
            const done = new Set<Fix>();
            for (; at < findings.length; at++)
              for (const each of findings[at]) if (done.size < done.add(each).size) each.apply(logic);
          });
          applied.set(id, (applied.get(id) ?? 0) + findings.length);
          isChanged = true;
          break;
        } catch (error) {
          if (!(error instanceof CannotEdit)) throw error;
          const place = error.at && locationOf(error.at);
          notes.add(`Could not fix ${id}${place ? ` at ${place.file}:${place.line}` : ''}: ${error.message}.`);
          findings = at < findings.length ? findings.toSpliced(at, 1) : [];
        }
      }
    }
  }
  return { applied, notes: [...notes] };
}
