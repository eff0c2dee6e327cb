import { cached } from '../base/groups.js';
import { stopIfCancelled, UNWATCHED, type Monitor } from '../base/monitor.js';
import { listOf, plural } from '../base/text.js';
import { locationOf, type Location, type Problem, type Span } from '../formats/source.js';
import type { Design, Scope } from '../netlist/design.js';
import type { Elaboration } from '../netlist/elaborate/elaborate.js';
import type { Library } from '../netlist/library/library.js';
import { cellName, cellPlace, nodeName, nodePlace, pinName, pinPlace, scopePrefix, typePlace } from '../netlist/source-map.js';
import type { ScanModel } from '../scan/scan-model.js';
import { RULES } from './index.js';
import type { Details, Rule, Severity, Site } from './rule.js';
import { Waivers, type Waiver } from './waivers.js';

export interface RuleSettings {
  rules?: Partial<Record<string, Severity | 'off'>>;
  waivers?: Waiver[];
  /** How many findings of one rule are shown. */
  maxFindings?: number;
}

/** One rule at one place in the source, however many instances of the module have it. */
export interface Finding {
  rule: string;
  severity: Severity;
  at: Span;
  occurrences: { scope: Scope | undefined; describe: () => Details }[];
  /** What a waiver or `fix --at` may call it. */
  names: () => string[];
  /** The reason, if it is waived. */
  waiver?: string;
}

/** A finding as it is shown. */
export interface Diagnostic extends Location {
  rule: string;
  severity: Severity;
  message: string;
  related: (Location & { message: string })[];
  /** The instances of the module that have it, where there are several. */
  instances?: string[];
  /** The titles of its fixes. */
  fixes: string[];
  missingCells?: string[];
  waiver?: string;
}

const DEFAULT_MAX_FINDINGS = 100;

export function problemFinding(rule: string, { at, message }: Problem, severity: Severity = 'error'): Finding {
  return {
    rule,
    severity,
    at,
    names: () => [],
    occurrences: [
      { scope: undefined, describe: () => ({ message: `${message.replace(/\.$/, '')}${message.endsWith('?') ? '' : '.'}` }) },
    ],
  };
}

/** With `isPartial`, statements are missing, and only the rules run that such gaps cannot mislead. */
export function runRules(
  model: ScanModel,
  context: { elaboration: Elaboration; library: Library; settings: RuleSettings; isPartial: boolean; rules?: readonly Rule[] },
  monitor: Monitor = UNWATCHED,
): Finding[] {
  const { design } = model;
  const { settings, isPartial } = context;
  const waivers = new Waivers(settings.waivers);
  const findings: Finding[] = [];
  for (const rule of context.rules ?? RULES) {
    const configured = settings.rules?.[rule.id];
    if (configured === 'off' || (isPartial && rule.id !== 'unresolved-cell' && rule.id !== 'pin-mismatch')) continue;
    stopIfCancelled(monitor);
    const byPlace = new Map<string, Finding>();
    const perScope = new Map<Scope | undefined, Map<number, number>>();
    const report = (site: Site, describe: () => Details, severity = rule.severity): void => {
      const at = placeOf(design, site);
      const waiver = waivers.reasonFor(rule.id, at, () => namesOf(design, site));
      // Two findings at one place in one instance are different findings, as for two bits of a bus.
      const seen = cached(perScope, at.scope, () => new Map<number, number>());
      const repeat = at.scope ? (seen.get(at.start) ?? 0) : 0;
      seen.set(at.start, repeat + 1);
      const finding = cached(byPlace, `${at.start} ${repeat} ${waiver ?? ''} ${at.file.path}`, () => {
        findings.push({
          rule: rule.id,
          severity: configured ?? severity,
          at,
          names: () => namesOf(design, site),
          occurrences: [],
          waiver,
        });
        return findings[findings.length - 1];
      });
      finding.occurrences.push({ scope: at.scope, describe });
    };
    rule.check(model, report, context);
  }
  return findings;
}

/** The findings to show, by file and line, with the first few of each rule and a count of the rest. `index` is into `findings`. */
export function diagnosticsOf(
  design: Design | undefined,
  findings: readonly Finding[],
  { maxFindings = DEFAULT_MAX_FINDINGS }: RuleSettings,
): { index: number; diagnostic: Diagnostic }[] {
  const totals = new Map<string, number>();
  const shown = new Map<string, number>();
  const groupOf = ({ rule, severity, waiver }: Finding): string => `${rule} ${severity} ${waiver !== undefined}`;
  for (const finding of findings) totals.set(groupOf(finding), (totals.get(groupOf(finding)) ?? 0) + 1);
  const result = findings.flatMap((finding, index) => {
    const count = (shown.get(groupOf(finding)) ?? 0) + 1;
    shown.set(groupOf(finding), count);
    if (count > maxFindings) return [];
    const hidden = count === maxFindings ? (totals.get(groupOf(finding)) ?? 0) - count : 0;
    const diagnostic = describeFinding(design, finding);
    if (hidden) diagnostic.message += ` ${plural(hidden, 'more finding')} of this rule ${hidden > 1 ? 'are' : 'is'} not shown.`;
    return { index, diagnostic };
  });
  return result.sort(({ diagnostic: a }, { diagnostic: b }) =>
    a.file === b.file ? a.line - b.line || a.column - b.column : a.file < b.file ? -1 : 1,
  );
}

/** Of the findings that are not waived, shown or not. */
export function countBySeverity(findings: readonly Finding[]): Record<Severity, number> {
  const counts = { error: 0, warning: 0, info: 0 };
  for (const { severity, waiver } of findings) if (waiver === undefined) counts[severity]++;
  return counts;
}

function describeFinding(design: Design | undefined, { rule, severity, at, occurrences, waiver }: Finding): Diagnostic {
  const { message, related = [], fixes = [], missingCells } = occurrences[0].describe();
  const paths = occurrences.slice(0, 100).flatMap(({ scope }) => (scope ? scopePrefix(scope).slice(0, -1) : []));
  const more = occurrences.length > paths.length ? `, among ${plural(occurrences.length, 'instance')}` : '';
  return {
    rule,
    severity,
    message: paths.length > 1 ? `${message} It is so in the instances ${listOf(paths)}${more}.` : message,
    ...locationOf(at),
    related: design ? related.map((each) => ({ ...locationOf(placeOf(design, each.at)), message: each.message })) : [],
    instances: paths.length > 1 ? paths : undefined,
    fixes: at.file.path.replace(/\.gz$/i, '').endsWith('.bench') ? [] : fixes.map(({ title }) => title),
    missingCells,
    waiver,
  };
}

function placeOf(design: Design, site: Site): Span & { scope?: Scope } {
  if ('span' in site) return site.span;
  if ('pin' in site) return pinPlace(design, site.pin);
  if ('node' in site) return nodePlace(design, site.node);
  return 'cell' in site ? cellPlace(design, site.cell) : typePlace(design, site.type);
}

/** Every name that a waiver may use for a site. */
function namesOf(design: Design, site: Site): string[] {
  if ('span' in site) return [''];
  if ('node' in site && design.driverOf(site.node) < 0) return [nodeName(design, site.node)];
  const pin = 'pin' in site ? site.pin : 'node' in site ? design.driverOf(site.node) : -1;
  const cell = 'cell' in site ? site.cell : 'type' in site ? site.type : design.pinCell[pin];
  return [
    cellName(design, cell),
    design.typeOf(cell).name,
    ...(pin < 0 ? [] : [pinName(design, pin), nodeName(design, design.pinNet[pin])]),
  ];
}
