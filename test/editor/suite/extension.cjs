const assert = require('node:assert/strict');
const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const vscode = require('vscode');

const { executeCommand } = vscode.commands;
const inWorkspace = (name) => join(vscode.workspace.workspaceFolders[0].uri.fsPath, name);
const rulesOf = (uri) =>
  vscode.languages
    .getDiagnostics(uri)
    .flatMap(({ code, severity }) => (severity === vscode.DiagnosticSeverity.Hint ? [] : code.value));

async function eventually(find) {
  for (let tries = 0; tries < 600; tries++) {
    const found = await find();
    if (found) return found;
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  throw new Error(`This never came true: ${find}`);
}

async function open(name) {
  const { document } = await vscode.window.showTextDocument(vscode.Uri.file(inWorkspace(name)));
  const lens = (pattern) =>
    eventually(async () =>
      (await executeCommand('vscode.executeCodeLensProvider', document.uri)).find(({ command }) => pattern.test(command.title)),
    );
  const rangeOf = (text) => document.lineAt(document.positionAt(document.getText().indexOf(text))).range;
  await lens(/Run ATPG/);
  return { document, uri: document.uri, lens, rangeOf };
}

const click = ({ command }) => executeCommand(command.command, ...command.arguments);

async function applyAction(uri, range, title) {
  const actions = await eventually(async () => {
    const offered = await executeCommand('vscode.executeCodeActionProvider', uri, range, undefined, 10);
    return offered.some((action) => title.test(action.title)) && offered;
  });
  assert.ok(await vscode.workspace.applyEdit(actions.find((action) => title.test(action.title)).edit));
}

function runTask(definition) {
  writeFileSync(
    inWorkspace('.vscode/tasks.json'),
    JSON.stringify({ version: '2.0.0', tasks: [{ type: 'scanlens', problemMatcher: ['$scanlens'], ...definition }] }),
  );
  return eventually(async () => (await vscode.tasks.fetchTasks()).find(({ name }) => name === definition.label)).then((task) =>
    vscode.tasks.executeTask(task),
  );
}

describe('ScanLens in VS Code', () => {
  before(() => vscode.workspace.fs.createDirectory(vscode.Uri.file(inWorkspace('.vscode'))));

  it('shows findings, a lens and a hover, and runs ATPG', async () => {
    const { uri, lens, rangeOf } = await open('accumulator.v');
    await eventually(() => rulesOf(uri).includes('undriven-net'));
    await lens(/29 cells · 6 flip-flops · 1 chain · 1 error, 2 warnings · random patterns: about \d+%/);
    const [hover] = await executeCommand('vscode.executeHoverProvider', uri, rangeOf('parity_low ').end.translate(0, -4));
    assert.match(hover.contents[0].value, /CC0 3/);
    const { report } = await click(await lens(/Run ATPG/));
    assert.equal(report.figures[0].value, '82.60%');
    assert.ok(await executeCommand('scanlens.save', inWorkspace('saved.stil')));
    assert.match(readFileSync(inWorkspace('saved.stil'), 'utf8'), /^STIL 1.0;/);
  });

  it('applies a quick fix, accepts a suggestion, inserts scan, and undoes each in one step', async () => {
    const { document, uri, lens, rangeOf } = await open('timer.v');
    const texts = [document.getText()];
    const step = async (change) => {
      await change();
      await eventually(() => document.getText() !== texts.at(-1));
      texts.push(document.getText());
      await document.save();
    };
    await step(() => applyAction(uri, rangeOf('divider'), /^Bypass with a test clock/));
    await eventually(() => !rulesOf(uri).includes('generated-clock'));
    await step(() => applyAction(uri, rangeOf('CKGATE_1'), /^Fix all/));
    await eventually(() => rulesOf(uri).length === 0);
    await step(async () => click(await lens(/^Scan candidate 1 of 9: about \+\d+ points of coverage. Add to chain/)));
    await lens(/^Scan candidate 1 of 8/);
    await step(() => applyAction(uri, rangeOf('module timer'), /^Insert scan into 8 flip-flops/));
    await lens(/9 flip-flops · 1 chain · no findings/);

    await vscode.window.showTextDocument(document);
    for (const earlier of texts.slice(0, -1).reverse()) {
      await executeCommand('undo');
      await eventually(() => document.getText() === earlier);
    }
    await document.save();
  });

  it('runs a job as a task', async () => {
    await runTask({
      label: 'ours',
      job: 'atpg',
      netlist: 'accumulator.v',
      jobOptions: { faultModel: 'transition' },
      out: ['task.json'],
    });
    await eventually(() => existsSync(inWorkspace('task.json')));
    assert.equal(JSON.parse(readFileSync(inWorkspace('task.json'), 'utf8')).faultModel, 'transition');
  });

  it("starts the user's own ATPG without a shell, and grades its STIL", async () => {
    // If a shell saw this name, the file would not be made under it.
    const patterns = 'own $(patterns);.stil';
    await runTask({ label: 'theirs', command: 'cp', args: ['saved.stil', patterns], netlist: 'accumulator.v', patterns });
    await eventually(() => existsSync(inWorkspace(patterns)));
    // Only a grading run, which replaces the transition run above, writes stuck-at faults.
    await eventually(
      async () =>
        (await executeCommand('scanlens.save', inWorkspace('graded.csv'))) &&
        readFileSync(inWorkspace('graded.csv'), 'utf8').includes('stuck-at-0'),
    );
  });

  it('analyses a file over 50 MB from disk', async () => {
    const padding = `// ${'-'.repeat(1000)}\n`.repeat(53_000);
    writeFileSync(inWorkspace('large.v'), `module large (output y);\nendmodule\n${padding}`);
    const uri = vscode.Uri.file(inWorkspace('large.v'));
    await executeCommand('vscode.open', uri);
    await eventually(() => rulesOf(uri).includes('undriven-net'));
    assert.ok(!vscode.workspace.textDocuments.some((document) => document.uri.path === uri.path));
  });
});
