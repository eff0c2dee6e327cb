import { resolve } from 'node:path';
import { locationOf, type InputError, type Location } from '../formats/source.js';
import type { Analysis } from '../jobs/analysis.js';
import { assumptions, headline, summarize } from '../jobs/design-summary.js';
import type { Monitor } from '../base/monitor.js';
import { scopePrefix, topPlace } from '../netlist/source-map.js';
import { countBySeverity, diagnosticsOf, type Diagnostic } from '../rules/findings.js';
import { plural } from '../base/text.js';
import { unscannedFlipFlops } from '../testability/selection.js';
import { fingerprintOf } from '../workspace/fingerprint.js';
import type { DesignStatus } from './protocol.js';

/** What the server's own thread keeps of an analysis. The design itself stays in a worker. */
export interface Summary extends Omit<DesignStatus, 'uris'> {
  /** Absolute paths: the netlists, and every file that was read or looked for. */
  sources: string[];
  inputs: string[];
  fingerprint?: string;
  /** `index` is the finding's place in the analysis, by which its fixes are asked for. */
  diagnostics: { index: number; diagnostic: Diagnostic }[];
  top?: {
    at: Location;
    cells: number;
    findings: string;
    unscanned: number;
    hasScan: boolean;
    canEdit: boolean;
    isWhole: boolean;
  };
  /** The modules that have just one instance, with its path. */
  instances: { at: Location; path: string }[];
}

const MOST_INSTANCE_LENSES = 200;

export function summaryOf(analysis: Analysis, inputs: Set<string>, monitor: Monitor): Summary {
  const { model, project } = analysis;
  const findings = analysis.findings(monitor);
  const diagnostics = diagnosticsOf(model?.design, findings, project.settings).filter(
    ({ diagnostic }) => diagnostic.waiver === undefined,
  );
  const common = {
    sources: project.sources.map(({ source }) => resolve(source.file.path)),
    inputs: [...inputs],
    fingerprint: fingerprintOf(project),
    diagnostics,
    missingCells: diagnostics
      .flatMap(({ diagnostic }) => diagnostic.missingCells ?? [])
      .filter((name, index, all) => all.indexOf(name) === index),
    instances: [],
  };
  if (!model) {
    const isBehavioural = analysis.elaboration.behaviour !== undefined;
    return {
      ...common,
      state: isBehavioural ? 'behavioural' : 'failed',
      text: isBehavioural ? 'RTL, not analysed' : 'no module',
      detail: `${analysis.whyNoDesign().message}.`,
    };
  }
  const { design, scan } = model;
  const summary = summarize(model);
  const { error, warning, info } = countBySeverity(findings);
  const tally = [error && plural(error, 'error'), warning && plural(warning, 'warning'), info && `${info} info`]
    .filter(Boolean)
    .join(', ');
  const uses = new Map<unknown, number>();
  for (const { template } of design.scopes) uses.set(template.module, (uses.get(template.module) ?? 0) + 1);
  const unique = design.scopes
    .slice(1)
    .filter(({ template }) => uses.get(template.module) === 1)
    .slice(0, MOST_INSTANCE_LENSES);
  return {
    ...common,
    state: 'ready',
    text: headline(summary),
    detail: assumptions(analysis).join('\n'),
    top: {
      at: locationOf(topPlace(design)),
      cells: summary.cells,
      findings: tally || 'no findings',
      unscanned: unscannedFlipFlops(model).length,
      hasScan: scan.hasScan,
      canEdit: design.scopes[0].template.unit.format === 'verilog',
      isWhole: !analysis.hasSyntaxErrors && !common.missingCells.length,
    },
    instances: unique.map((scope) => {
      const { unit, module } = scope.template;
      return { at: locationOf(unit.spanOfName(module.name, module.nameAt)), path: scopePrefix(scope).slice(0, -1) };
    }),
  };
}

/** An error that has no place of its own is shown at the top of the file that was opened. */
export function failureSummary({ message, at }: InputError, anchor: string, inputs: Set<string>): Summary {
  const location = at ? locationOf(at) : { file: anchor, line: 1, column: 1, endLine: 1, endColumn: 1 };
  const diagnostic: Diagnostic = { ...location, rule: 'syntax', severity: 'error', message, related: [], fixes: [] };
  return {
    state: 'failed',
    text: 'could not analyse',
    detail: message,
    missingCells: [],
    sources: [anchor],
    inputs: [...inputs],
    diagnostics: [{ index: -1, diagnostic }],
    instances: [],
  };
}
