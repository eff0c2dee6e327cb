import { resolve } from 'node:path';
import { DiagnosticSeverity, type Diagnostic as ProtocolDiagnostic } from 'vscode-languageserver/node';
import { addTo } from '../base/groups.js';
import type { Diagnostic } from '../rules/findings.js';
import { toRange } from './convert.js';
import type { DesignEvents, OpenDesign } from './designs.js';
import { Status } from './protocol.js';
import type { Server } from './server.js';

const SEVERITIES = { error: DiagnosticSeverity.Error, warning: DiagnosticSeverity.Warning, info: DiagnosticSeverity.Information };

export function toDiagnostic(server: Server, diagnostic: Diagnostic): ProtocolDiagnostic {
  return {
    range: toRange(diagnostic),
    severity: SEVERITIES[diagnostic.severity],
    source: 'ScanLens',
    code: diagnostic.rule,
    codeDescription: { href: `${server.rulesUri}#${diagnostic.rule}` },
    message: diagnostic.message,
    relatedInformation: diagnostic.related.map((each) => ({
      location: { uri: server.uriOf(resolve(each.file)), range: toRange(each) },
      message: each.message,
    })),
  };
}

/** Tells the editor what the analyses find. */
export function publishing(server: Server): DesignEvents {
  const { connection } = server;
  const urisOf = ({ anchor, summary }: OpenDesign): string[] =>
    [...new Set([anchor, ...(summary?.sources ?? [])])].map((path) => server.uriOf(path));
  const filesOf = ({ published, anchor }: OpenDesign): string[] => [
    anchor,
    ...(published?.sources ?? []),
    ...(published?.diagnostics ?? []).map(({ diagnostic }) => resolve(diagnostic.file)),
  ];
  const refresh = (): void => {
    const { codeLens, inlayHint } = server.capabilities.workspace ?? {};
    if (codeLens?.refreshSupport) connection.sendRequest('workspace/codeLens/refresh').catch(() => undefined);
    if (inlayHint?.refreshSupport && server.settings.inlayHints) connection.languages.inlayHint.refresh().catch(() => undefined);
  };
  return {
    enriched: refresh,
    started(design) {
      void connection.sendNotification(Status, {
        uris: urisOf(design),
        state: 'analysing',
        text: 'analysing',
        detail: '',
        missingCells: [],
      });
    },
    analysed(design, isClosed) {
      if (design.wantsPublishing || isClosed) {
        const before = filesOf(design);
        design.published = isClosed ? undefined : design.summary;
        design.wantsPublishing = false;
        // A file can be in several designs, and the protocol wants all its findings at once.
        const byFile = new Map<string, Diagnostic[]>();
        for (const { published } of server.designs.all())
          for (const { diagnostic } of published?.diagnostics ?? []) addTo(byFile, resolve(diagnostic.file), diagnostic);
        for (const path of new Set([...before, ...filesOf(design)])) {
          const distinct = new Map((byFile.get(path) ?? []).map((each) => [`${each.line} ${each.column} ${each.message}`, each]));
          void connection.sendDiagnostics({
            uri: server.uriOf(path),
            version: server.buffers.get(path)?.version,
            diagnostics: [...distinct.values()].map((each) => toDiagnostic(server, each)),
          });
        }
      }
      if (isClosed || !design.summary) return;
      const { state, text, detail, missingCells } = design.summary;
      void connection.sendNotification(Status, { uris: urisOf(design), state, text, detail, missingCells });
      refresh();
    },
  };
}
