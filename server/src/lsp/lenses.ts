import { resolve } from 'node:path';
import type { CodeLens, Command } from 'vscode-languageserver/node';
import { grouped, plural } from '../base/text.js';
import type { Location } from '../formats/source.js';
import { toRange } from './convert.js';
import { jobCommand } from './job-runner.js';
import { CLIENT_COMMANDS } from './protocol.js';
import type { Server } from './server.js';

export function registerLenses(server: Server): void {
  server.connection.onCodeLens(async ({ textDocument: { uri } }) => {
    const design = await server.designOf(uri);
    if (design && design.analysed < design.generation) await server.designs.nextAnalysis(design, false);
    const { summary, estimate, suggestions, timing } = design ?? {};
    if (!summary?.top) return [];
    const { top } = summary;
    const lenses: CodeLens[] = [];
    const path = server.pathOf(uri);
    const add = (at: Location, command: Command): void =>
      void (resolve(at.file) === path && lenses.push({ range: toRange(at), command }));

    const random = estimate ? ` · random patterns: about ${Math.floor(estimate.coverage)}%` : '';
    add(top.at, {
      title: `${summary.text} · ${top.findings}${random}`,
      command: server.hasPanel ? CLIENT_COMMANDS.showFindings : '',
      tooltip: summary.detail,
    });
    if (timing?.criticalFaults && server.settings.timing.hints) {
      const title = plural(timing.criticalFaults, 'timing-critical fault');
      const command = server.hasPanel
        ? { title, command: CLIENT_COMMANDS.showMeasures }
        : jobCommand(server, title, { uri, job: 'timing', options: {} });
      add(top.at, { ...command, tooltip: timing.notes.join('\n') });
    }
    add(top.at, jobCommand(server, 'Run ATPG', { uri, job: 'atpg', options: {} }));
    if (summary.missingCells.length && server.hasPanel)
      add(top.at, { title: 'Choose library', command: CLIENT_COMMANDS.chooseLibrary, arguments: [uri] });
    for (const { at, path: instance } of summary.instances)
      add(at, jobCommand(server, 'Run ATPG on this instance', { uri, job: 'atpg', options: { instance } }));
    suggestions?.picks.forEach(({ name, at, gain }, index) => {
      const worth =
        gain === undefined
          ? ''
          : gain < 0.5
            ? ': under +1 point of coverage'
            : `: about +${Math.round(gain)} point${Math.round(gain) > 1 ? 's' : ''} of coverage`;
      const title = `Scan candidate ${index + 1} of ${grouped(suggestions.candidates)}${worth}`;
      const tooltip = `${name}. An estimate for random patterns, by ${suggestions.basis}, with the candidates before it scanned.`;
      add(at, {
        ...(top.canEdit
          ? jobCommand(server, `${title}. Add to chain`, { uri, job: 'insert', options: { only: [name] } })
          : { title, command: '' }),
        tooltip,
      });
    });
    return lenses;
  });
}
