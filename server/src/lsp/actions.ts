import { resolve } from 'node:path';
import { CodeActionKind, type CodeAction, type CodeActionParams, type WorkspaceEdit } from 'vscode-languageserver/node';
import { plural } from '../base/text.js';
import { InputError, type Location } from '../formats/source.js';
import type { NamedTestPoint } from '../jobs/test-points.js';
import { toRange } from './convert.js';
import type { OpenDesign } from './designs.js';
import { jobCommand, type JobRunner } from './job-runner.js';
import { explained } from './language-features.js';
import { libraryActions } from './libraries.js';
import { CLIENT_COMMANDS } from './protocol.js';
import { toDiagnostic } from './publishing.js';
import type { Server } from './server.js';

/** What an action needs to work out its edit, which waits until the user picks it. */
type Deferred = { uri: string; generation: number } & (
  { finding: number; choice: number } | { point: NamedTestPoint } | { job: 'fix' | 'insert' }
);

const FIX_ALL = `${CodeActionKind.SourceFixAll}.scanlens`;
export const ACTION_KINDS = [CodeActionKind.QuickFix, CodeActionKind.RefactorRewrite, FIX_ALL];

export function registerActions(server: Server, runner: JobRunner): void {
  const { connection, designs } = server;
  const editOf = async (data: Deferred): Promise<WorkspaceEdit | undefined> => {
    const design = await server.designOf(data.uri);
    if ('job' in data) {
      const { edit, error } = await runner.run({ uri: data.uri, job: data.job, options: {} });
      if (error) throw new InputError(error.message);
      return edit;
    }
    if (design?.generation !== data.generation) throw new InputError('The netlist has changed since this was offered');
    const changes =
      'point' in data
        ? await designs.ask(design, 'addTestPoint', [data.point])
        : await designs.ask(design, 'fix', [data.finding, data.choice]);
    return changes && server.workspaceEdit(changes);
  };

  connection.onCodeActionResolve((action) =>
    explained(async () => (action.data ? { ...action, edit: await editOf(action.data as Deferred) } : action)),
  );
  connection.onCodeAction(async (request) => {
    const design = await server.designOf(request.textDocument.uri);
    if (!design) return [];
    // The editor asks whenever the cursor moves, which is no reason to analyse sooner.
    if (design.analysed < design.generation) await designs.nextAnalysis(design, request.context.triggerKind !== 2);
    const { only } = request.context;
    const actions = (await actionsAt(server, design, request)).filter(
      ({ kind = '' }) => only?.some((prefix) => kind.startsWith(prefix)) ?? kind !== FIX_ALL,
    );
    if (server.capabilities.textDocument?.codeAction?.resolveSupport?.properties.includes('edit')) return actions;
    const resolved = actions.map(async ({ data, ...action }): Promise<CodeAction[]> => {
      const deferred = data as Deferred | undefined;
      if (!deferred) return [action];
      if ('job' in deferred)
        return [{ ...action, command: jobCommand(server, action.title, { uri: deferred.uri, job: deferred.job, options: {} }) }];
      return editOf(deferred).then(
        (edit) => [{ ...action, edit }],
        () => [],
      );
    });
    return (await Promise.all(resolved)).flat();
  });
}

async function actionsAt(
  server: Server,
  design: OpenDesign,
  { textDocument: { uri }, range }: CodeActionParams,
): Promise<CodeAction[]> {
  const { summary, generation } = design;
  if (!summary?.top) return [];
  const path = server.pathOf(uri);
  const isHere = (at: Location): boolean =>
    resolve(at.file) === path && at.line - 1 <= range.end.line && range.start.line <= at.endLine - 1;
  const here = summary.diagnostics.filter(({ diagnostic }) => isHere(diagnostic)).slice(0, 20);
  const actions: CodeAction[] = [];
  const defer = (title: string, kind: string, data: Deferred, rest?: Partial<CodeAction>): number =>
    actions.push({ title, kind, data, ...rest });

  for (const { index, diagnostic } of here) {
    const diagnostics = [toDiagnostic(server, diagnostic)];
    diagnostic.fixes.forEach((title, choice) =>
      defer(
        title,
        CodeActionKind.QuickFix,
        { uri, generation, finding: index, choice },
        { diagnostics, isPreferred: choice === 0 },
      ),
    );
    if (diagnostic.missingCells)
      actions.push(...(await libraryActions(server, design, uri)).map((action) => ({ ...action, diagnostics })));
  }
  const fixable = summary.diagnostics.filter(({ diagnostic }) => diagnostic.fixes.length).length;
  if (fixable > 1 && here.some(({ diagnostic }) => diagnostic.fixes.length))
    defer('Fix all ScanLens findings', CodeActionKind.QuickFix, { uri, generation, job: 'fix' });
  if (fixable) defer('Fix all ScanLens findings', FIX_ALL, { uri, generation, job: 'fix' });
  for (const { diagnostic } of here.filter((each) => each.diagnostic.rule !== 'syntax'))
    actions.push(waiveAction(server, path, diagnostic));
  const { at, unscanned, canEdit } = summary.top;
  if (canEdit && unscanned && (isHere(at) || here.some(({ diagnostic }) => diagnostic.rule === 'non-scan-cell'))) {
    defer(
      `Insert scan into ${plural(unscanned, 'flip-flop')}`,
      isHere(at) ? CodeActionKind.RefactorRewrite : CodeActionKind.QuickFix,
      { uri, generation, job: 'insert' },
    );
  }
  if (isHere(at) && summary.top.isWhole) {
    actions.push({
      title: 'Propose test points',
      kind: CodeActionKind.RefactorRewrite,
      command: jobCommand(server, 'Propose test points', { uri, job: 'test-points', options: {} }),
    });
  }
  for (const { net, kind, gain } of canEdit ? design.testPoints.filter(isHere) : []) {
    const what = kind === 'observe' ? 'an observe point' : `a control point for ${kind.slice(-1)}`;
    defer(`Add ${what} on ${net}: about +${gain.toFixed(2)} points of coverage`, CodeActionKind.QuickFix, {
      uri,
      generation,
      point: { net, kind, gain },
    });
  }
  const hints = design.hints.filter(({ diagnostic }) => isHere(diagnostic));
  for (const { title, job, options } of new Map(
    hints.flatMap((hint) => hint.actions).map((action) => [action.title, action]),
  ).values())
    actions.push({ title, kind: CodeActionKind.QuickFix, command: jobCommand(server, title, { uri, job, options }) });
  for (const { diagnostic } of server.hasPanel
    ? [...here, ...hints].filter((each) => each.diagnostic.rule !== 'syntax').slice(0, 3)
    : []) {
    const title = `Show ${diagnostic.rule === 'timing-critical' ? 'the critical path' : diagnostic.rule} in the schematic`;
    const places = [diagnostic, ...diagnostic.related].map(({ file, line, column, endLine, endColumn }) => ({
      file,
      line,
      column,
      endLine,
      endColumn,
    }));
    actions.push({
      title,
      kind: CodeActionKind.QuickFix,
      command: { title, command: CLIENT_COMMANDS.showSchematic, arguments: [{ places }] },
    });
  }
  return actions;
}

/** The comment waives nothing until the user has written a reason after it. */
function waiveAction(server: Server, path: string, diagnostic: Location & { rule: string }): CodeAction {
  const start = { line: toRange(diagnostic).start.line, character: 0 };
  const document = server.buffers.get(path);
  const line = document?.getText(document.offsetAt(start), document.offsetAt({ line: start.line + 1, character: 0 })) ?? '';
  const newText = `${/^[ \t]*/.exec(line)?.[0] ?? ''}${path.endsWith('.bench') ? '#' : '//'} scanlens waive ${diagnostic.rule}: ${/\r\n?$/.exec(line)?.[0] ?? '\n'}`;
  return {
    title: `Waive ${diagnostic.rule} here, with a reason`,
    kind: CodeActionKind.QuickFix,
    edit: server.workspaceEdit({ [path]: [{ range: { start, end: start }, newText }] }),
  };
}
