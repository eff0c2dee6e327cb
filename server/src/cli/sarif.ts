import { isAbsolute, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { VERSION } from '../base/version.js';
import type { Location } from '../formats/source.js';
import type { Report } from '../jobs/report.js';
import { RULES } from '../rules/index.js';

const LEVELS = { error: 'error', warning: 'warning', info: 'note' } as const;

/** SARIF 2.1.0. A waived finding is there with its reason, as a suppression. */
export function toSarif({ diagnostics }: Report): object {
  const rules = [{ id: 'syntax', severity: 'error', summary: 'An input cannot be read as written' } as const, ...RULES];
  // In a SARIF message, square brackets make a link and braces a placeholder.
  const text = (message: string): { text: string } => ({ text: message.replace(/[\\[\]]/g, '\\$&').replace(/[{}]/g, '$&$&') });
  const results = diagnostics.map((diagnostic) => ({
    ruleId: diagnostic.rule,
    ruleIndex: rules.findIndex(({ id }) => id === diagnostic.rule),
    level: LEVELS[diagnostic.severity],
    message: text(diagnostic.message),
    locations: [physical(diagnostic)],
    relatedLocations: diagnostic.related.map((related, id) => ({ id, ...physical(related), message: text(related.message) })),
    suppressions: diagnostic.waiver === undefined ? undefined : [{ kind: 'external', justification: diagnostic.waiver }],
  }));
  const driver = {
    name: 'ScanLens',
    version: VERSION,
    rules: rules.map(({ id, severity, summary }) => ({
      id,
      shortDescription: { text: summary },
      defaultConfiguration: { level: LEVELS[severity] },
    })),
  };
  return {
    $schema: 'https://json.schemastore.org/sarif-2.1.0.json',
    version: '2.1.0',
    runs: [{ tool: { driver }, columnKind: 'utf16CodeUnits', results }],
  };
}

function physical({ file, line, column, endLine, endColumn }: Location): object {
  const uri = isAbsolute(file) ? pathToFileURL(file).href : file.split(sep).map(encodeURIComponent).join('/');
  return {
    physicalLocation: { artifactLocation: { uri }, region: { startLine: line, startColumn: column, endLine, endColumn } },
  };
}
