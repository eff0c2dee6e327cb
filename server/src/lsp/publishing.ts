import { resolve } from 'node:path';
import { DiagnosticSeverity, type Diagnostic as ProtocolDiagnostic } from 'vscode-languageserver/node';
import { addTo } from '../base/groups.js';
import type { Diagnostic } from '../rules/findings.js';
import { pageAbout } from '../workspace/manual.js';
import { toRange, uriOf } from './convert.js';
import type { DesignEvents, OpenDesign } from './designs.js';
import { Status } from './protocol.js';
import type { Server } from './server.js';

const SEVERITIES = { error: DiagnosticSeverity.Error, warning: DiagnosticSeverity.Warning, info: DiagnosticSeverity.Information };

export function toDiagnostic(server: Server, diagnostic: Diagnostic, isHint = false): ProtocolDiagnostic {
  return {
    range: toRange(diagnostic),
    severity: isHint && diagnostic.severity === 'info' ? DiagnosticSeverity.Hint : SEVERITIES[diagnostic.severity],
    source: 'ScanLens',
    code: diagnostic.rule,
    codeDescription: { href: `${uriOf(pageAbout(diagnostic.rule))}#${diagnostic.rule}` },
    message: diagnostic.message,
    relatedInformation: diagnostic.related.map((each) => ({
      location: { uri: server.uriOf(resolve(each.file)), range: toRange(each) },
      message: each.message,
    })),
  };
}

/** The hints, each with what the latest run found about its fault; and the runs' own diagnostics. */
function hintsOf({ hints, runs }: OpenDesign): Diagnostic[] {
  const found = (fault = -1): string[] => [...runs.values()].flatMap(({ faults }) => faults.get(fault) ?? []);
  return [
    ...hints.map(({ diagnostic, fault }) => ({
      ...diagnostic,
      message: [diagnostic.message, ...new Set(found(fault))].join(' '),
    })),
    ...[...runs.values()].flatMap(({ diagnostics }) => diagnostics),
  ];
}

/** Tells the editor what the analyses find. */
export function publishing(server: Server): DesignEvents {
  const { connection } = server;
  const urisOf = ({ anchor, summary }: OpenDesign): string[] =>
    [...new Set([anchor, ...(summary?.sources ?? [])])].map((path) => server.uriOf(path));
  /** What each design has sent, and is sent again whenever another design that shares a file is. */
  const sent = new WeakMap<OpenDesign, Map<string, ProtocolDiagnostic[]>>();
  const publish = (design: OpenDesign, isClosed: boolean, withHints: boolean): void => {
    const before = sent.get(design)?.keys() ?? [];
    const published = (design.published = isClosed ? undefined : design.summary);
    design.wantsPublishing = false;
    const own = new Map([design.anchor, ...(published?.sources ?? [])].map((path): [string, ProtocolDiagnostic[]] => [path, []]));
    for (const { diagnostic } of published?.diagnostics ?? [])
      addTo(own, resolve(diagnostic.file), toDiagnostic(server, diagnostic));
    for (const diagnostic of withHints ? hintsOf(design) : [])
      addTo(own, resolve(diagnostic.file), toDiagnostic(server, diagnostic, true));
    sent.set(design, own);
    for (const path of new Set([...before, ...own.keys()])) {
      // A file can be in several designs, and the protocol wants all its findings at once.
      const all = server.designs.all().flatMap((each) => sent.get(each)?.get(path) ?? []);
      const distinct = new Map(all.map((each) => [JSON.stringify([each.range.start, each.message]), each]));
      void connection.sendDiagnostics({
        uri: server.uriOf(path),
        version: server.buffers.get(path)?.version,
        diagnostics: [...distinct.values()],
      });
    }
  };
  const refresh = (): void => {
    const { codeLens, inlayHint } = server.capabilities.workspace ?? {};
    if (codeLens?.refreshSupport) connection.sendRequest('workspace/codeLens/refresh').catch(() => undefined);
    if (inlayHint?.refreshSupport && server.settings.inlayHints) connection.languages.inlayHint.refresh().catch(() => undefined);
  };
  return {
    enriched(design, hasHints) {
      // Findings that wait for a save have moved in the editor, and sending them again would move them back.
      if (hasHints && design.published === design.summary) publish(design, false, true);
      refresh();
    },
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
      if (design.wantsPublishing || isClosed) publish(design, isClosed, false);
      // After a save, the hints may be known already. They follow the findings, as they do otherwise.
      if (!isClosed && design.published === design.summary && hintsOf(design).length) publish(design, false, true);
      if (isClosed || !design.summary) return;
      const { state, text, detail, missingCells } = design.summary;
      void connection.sendNotification(Status, { uris: urisOf(design), state, text, detail, missingCells });
      refresh();
    },
  };
}
