// Installs the packed extension in the real editor, and uses it by mouse and keyboard. Screenshots go to build/screenshots.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { corpus, ROOT, testWith } from '../support/tools.js';
import { exampleWorkspace, HOST_TOOLS, startEditor } from './host.mjs';

let starting;
afterAll(async () => (await starting)?.close());
const workspace = () => (starting ??= start());

async function start() {
  const folder = exampleWorkspace();
  const editor = await startEditor({
    workspace: folder,
    vsix: join(ROOT, 'scanlens.vsix'),
    settings: { 'workbench.colorTheme': 'Default Dark Modern' },
  });
  const { page } = editor;
  return {
    ...editor,
    folder,
    panel: page.frameLocator('iframe.webview[src*="extensionId=scanlens.scanlens"]').frameLocator('#active-frame'),
    lens: (text: string | RegExp) => page.locator('.codelens-decoration a', { hasText: text }),
    cursor: (text: string | RegExp) => page.locator('#status\\.editor\\.selection', { hasText: text }).waitFor(),
    shoot: (name: string) => page.screenshot({ path: join(ROOT, 'build/screenshots', `${name}.png`), animations: 'disabled' }),
    async command(title: string) {
      await page.keyboard.press('F1');
      await page.locator('.quick-input-box input').fill(`>${title}`);
      await page.locator('.quick-input-list .monaco-list-row', { hasText: title }).first().click();
    },
  };
}

const test = testWith(...HOST_TOOLS);
const LONG = { timeout: 600_000 };

test('the example: a finding, the lens, ATPG, the coverage, and a click to a fault', LONG, async () => {
  const { page, open, folder, panel, lens, cursor, shoot, configure } = await workspace();
  await open({ openFile: join(folder, 'accumulator.v') });
  await page.locator('.squiggly-error').waitFor();
  await lens('29 cells · 6 flip-flops · 1 chain · 1 error, 2 warnings').waitFor();
  await lens('Run ATPG').click();
  expect(await panel.locator('.headline dd').first().textContent()).toBe('82.60%');
  await panel.locator('.chart canvas').waitFor();
  await lens('Scan candidate 1 of 1').waitFor();
  await page
    .locator('.view-line', { hasText: 'parity_all' })
    .locator('span', { hasText: /^[ (]*even/ })
    .last()
    .hover();
  await page.locator('.monaco-hover', { hasText: 'the effort to set it to 0' }).waitFor();
  await shoot('dark');

  await panel.getByRole('button', { name: 'parity_low/A' }).first().click();
  await cursor('Ln 15, Col 35 (10 selected)');
  configure({ 'workbench.colorTheme': 'Default Light Modern', 'scanlens.heatMap': true, 'scanlens.inlayHints': true });
  // This host reads its settings when the window loads.
  await open({ openFile: join(folder, 'accumulator.v') });
  await lens('Run ATPG').click();
  await panel.locator('body.vscode-light .chart canvas').waitFor();
  await page.locator('.view-line', { hasText: '3/3/∞' }).first().waitFor();
  await page.locator('.glyph-margin-widgets > div').first().waitFor();
  await shoot('light');
  configure({});
});

test('options are asked for and remembered, the chain is in its tree, and a rule opens its reference', LONG, async () => {
  const { page, panel, lens, command, cursor, shoot } = await workspace();
  const pick = (text: string) => page.locator('.quick-input-list .monaco-list-row', { hasText: text }).first().click();
  await command('ScanLens: Run ATPG with Options');
  await pick('fault-model');
  await pick('transition');
  await page.locator('.quick-input-list .monaco-list-row', { hasText: /fault-model\s*transition/ }).waitFor();
  await shoot('options');
  await pick('Run');
  await panel.getByText('transition faults, launch on capture').waitFor();
  await command('ScanLens: Measure Testability');
  await panel.getByText('Hardest nets to test').waitFor();
  await lens('Run ATPG').click();
  await panel.getByText('transition faults, launch on capture').waitFor();
  await command('ScanLens: Run ATPG with Options');
  for (const choice of ['fault-model', 'stuck', 'Run']) await pick(choice);
  await panel.getByText('stuck-at faults').waitFor();

  await page.getByRole('button', { name: 'Scan Chains Section' }).click();
  await page.getByRole('treeitem', { name: 'scan_in → scan_out' }).locator('.monaco-tl-twistie').click();
  await page.getByRole('treeitem', { name: 'sum2_reg' }).click();
  await cursor('Ln 45,');
  await command('View: Focus Problems');
  await page.locator('a .marker-code', { hasText: 'undriven-net' }).click();
  await page.locator('.tab', { hasText: 'Preview rules.md' }).waitFor();
  await page.frameLocator('iframe.webview[src*="markdown"]').frameLocator('#active-frame').locator('#undriven-net').waitFor();
  await shoot('rule');
  await command('View: Close All Editors');
  await command('View: Toggle Panel Visibility');
});

testWith(...HOST_TOOLS, 'corpus')(
  'a real netlist: choose the library, then one chain of 179 cells, no error, and ATPG',
  LONG,
  async () => {
    const { page, open, folder, panel, lens, cursor, shoot, command } = await workspace();
    cpSync(corpus('scan/fan_nangate45/s5378.v'), join(folder, 's5378.v'));
    cpSync(corpus('liberty/nangate45_typ.lib.gz'), join(folder, 'nangate45_typ.lib.gz'));
    await open({ openFile: join(folder, 's5378.v') });
    await lens('Choose library').click();
    await page.locator('.quick-input-list .monaco-list-row', { hasText: 'nangate45_typ.lib.gz' }).waitFor();
    await shoot('library');
    await page.keyboard.press('Enter');
    await lens('1,837 cells · 179 flip-flops · 1 chain · 1 warning').waitFor();
    await command('Notifications: Clear All Notifications');
    await lens('Run ATPG').click();
    await panel.getByText('ATPG of s5378').waitFor();
    expect(parseFloat(await panel.locator('.headline dd').first().textContent())).toBeGreaterThan(99);
    if (await page.getByRole('treeitem', { name: 'test_si' }).isHidden())
      await page.getByRole('button', { name: 'Scan Chains Section' }).click();
    await page.getByRole('treeitem', { name: 'test_si → test_so' }).getByText('179 cells').waitFor();
    await panel.locator('button.link').last().click();
    await cursor(/selected/);
    await shoot('s5378');
  },
);
