// Installs the packed extension in the real editor, and uses it by mouse and keyboard. Each test starts where the last one ended.
import { cpSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, expect } from 'vitest';
import { seriousViolations } from '../support/accessibility.js';
import { ODD_NAMES, ODD_NETLIST } from '../support/odd-names.js';
import { CAUSES, PLANTED } from '../support/planted.js';
import { corpus, ROOT, testWith } from '../support/tools.js';
import { HOST_TOOLS } from './host.mjs';
import { startWorkbench } from './workbench.mjs';

let starting;
afterAll(async () => (await starting)?.close());
afterEach(
  async ({ task }) =>
    task.result?.state === 'fail' && (await starting)?.shoot(`failed-${task.name.slice(0, 20).replace(/\W/g, '-')}`),
);
const workspace = () => (starting ??= startWorkbench());

const test = testWith(...HOST_TOOLS);
const LONG = { timeout: 600_000 };
const SOON = { timeout: 60_000 };
const coverageIn = (panel) => panel.locator('.headline .value').first().textContent();
const turnTo = (panel, name: string) => panel.getByRole('tab', { name }).click();

test('the package is small, and stays asleep in a workspace without netlists', LONG, async () => {
  const { page, open, folder, command } = await workspace();
  expect(statSync(join(ROOT, 'scanlens.vsix')).size).toBeLessThan(5e6);
  const other = join(folder, '../other');
  mkdirSync(other);
  writeFileSync(join(other, 'settings.json'), '{}');
  await open({ openFile: join(other, 'settings.json') }, other);
  await page.locator('.view-line', { hasText: '{}' }).waitFor();
  await command('Developer: Show Running Extensions');
  await page.locator('.runtime-extensions-editor .name', { hasText: 'JSON Language Features' }).waitFor();
  const ours = page.locator('.runtime-extensions-editor .name', { hasText: 'ScanLens' });
  expect(await ours.count()).toBe(0);
  await command('ScanLens: Show Output');
  await ours.waitFor();
});

test('the example: a finding, the lens, ATPG, the gutter, and a hover with the faults of a cell', LONG, async () => {
  const { page, open, folder, panel, lens, hover, hoverAt, shoot } = await workspace();
  await open({ openFile: join(folder, 'accumulator.v') });
  await page.locator('.squiggly-error').waitFor();
  await lens('29 cells · 6 flip-flops · 1 chain · 1 error, 2 warnings').waitFor();
  await lens('Run ATPG').click();
  expect(await coverageIn(panel)).toBe('82.60%');
  await panel.locator('.chart canvas').waitFor();
  await lens('Scan candidate 1 of 1').waitFor();
  await page.locator('.glyph-margin-widgets > div').first().waitFor();
  await shoot('overview');
  await hoverAt(17, 50);
  await hover('the effort to set it to 0').waitFor();
  await hoverAt(17, 14);
  await hover(/stuck-at-0\s*AU\s*X from the undriven net odd_mode/).waitFor();
  await shoot('hover');
  await page.keyboard.press('Escape');
});

test('from a cause to its faults, to the line, and to a schematic that opens by click and follows the cursor', LONG, async () => {
  const { page, panel, tab, cursor, goTo, shoot, command } = await workspace();
  await panel.getByRole('button', { name: '26 faults' }).click();
  await panel.locator('.count', { hasText: '26 faults' }).waitFor();
  await panel.getByLabel('Search').fill('parity_low/');
  await panel.locator('.count', { hasText: '6 faults' }).waitFor();
  await panel.getByRole('button', { name: 'Reverse the order' }).click();
  await panel
    .locator('.rows .fault', { hasText: /parity_low\/Y\s*stuck-at-1/ })
    .and(panel.locator('[aria-rowindex="2"]'))
    .waitFor();
  await panel.getByRole('button', { name: 'parity_low/A', exact: true }).first().click();
  await cursor('Ln 15, Col 35 (10 selected)');

  await panel.getByRole('button', { name: 'Schematic of parity_low/A stuck-at-0' }).click();
  await tab.getByRole('heading', { name: 'parity_low/A stuck-at-0' }).waitFor();
  await tab.getByRole('button', { name: 'Show more of even' }).click();
  await tab.getByRole('button', { name: 'parity_out, XOR2_1' }).click();
  await page.locator('.active-line-number', { hasText: '18' }).waitFor();
  await tab.getByLabel('Pattern').fill('1');
  await tab.getByText('under pattern 1').waitFor();
  expect(await tab.locator('text.value').allTextContents()).toEqual(expect.arrayContaining(['0', '1', 'X']));
  await page
    .locator('.view-line span', { hasText: /^parity_all/ })
    .last()
    .click();
  await tab.locator('.cell.selected', { hasText: 'parity_all' }).waitFor();
  await goTo(38, 13);
  await page.keyboard.press('ArrowRight');
  await tab.getByRole('heading', { name: 'carry1' }).waitFor();
  await shoot('schematic');
  expect(await seriousViolations(tab.locator('svg'))).toEqual([]);
  await command('View: Close Editors in Other Groups');
});

test('the hierarchy leads to faults, the slider moves lambda, and the tabs work by keyboard', LONG, async () => {
  const { page, panel, lens, goTo } = await workspace();
  await goTo(1, 1);
  await turnTo(panel, 'Hierarchy');
  await panel.getByRole('button', { name: 'XOR2_1' }).click();
  await panel.locator('.count', { hasText: '24 faults' }).waitFor();
  await panel.getByRole('tab', { name: 'Faults' }).focus();
  await page.keyboard.press('ArrowRight');
  await panel.getByText('34 of 200 faults are critical').waitFor();
  await panel.getByText('Coverage by scanned flip-flops').first().waitFor();
  await panel.locator('#lambda').fill('0.3');
  await panel.getByText('54 of 200 faults are critical').waitFor();
  await lens('54 timing-critical faults').waitFor();
  await panel.locator('#lambda').fill('0.2');
  await lens('34 timing-critical faults').waitFor();
});

test('a timing hint leads along its path, and shows the defect size that timing-aware ATPG reaches', LONG, async () => {
  const { page, panel, hover, hoverAt, cursor, command, shoot } = await workspace();
  await hoverAt(25, 41);
  const hint = hover('Timing-critical: a slow rise at term0/Y has 0.500 ns of slack');
  await hint.locator('div', { hasText: 'carry1/Y rises at 3.000 ns' }).last().locator('a').click();
  await cursor('Ln 38, Col 58');
  await command('Quick Fix');
  await page.locator('.action-widget', { hasText: 'Run timing-aware ATPG' }).waitFor();
  await page.keyboard.press('Enter');
  await panel.getByText('transition faults, launch on capture').waitFor();
  await hoverAt(25, 41);
  await hover(/tests it along 5.000 ns, and so catches defects over about 0.500\s+ns/).waitFor();
  await shoot('hint');
  await page.keyboard.press('Escape');
});

test('results go stale with an edit, survive a reload, and pass axe-core in each theme', LONG, async () => {
  const { page, open, folder, panel, goTo, command, shoot, configure } = await workspace();
  await goTo(9, 1);
  await page.keyboard.type(';');
  await panel.getByText('Stale').waitFor();
  await command('File: Revert File');
  await panel.getByText('Stale').waitFor({ state: 'detached' });
  const themes = { 'Default Light Modern': 'light', 'Default High Contrast': 'high-contrast', 'Default Dark Modern': 'dark' };
  for (const [theme, name] of Object.entries(themes)) {
    const isPlain = name !== 'light';
    configure({ 'workbench.colorTheme': theme, 'scanlens.heatMap': !isPlain, 'scanlens.inlayHints': !isPlain });
    // This host reads its settings when the window loads.
    await open({ openFile: join(folder, 'accumulator.v') });
    await page.locator('.statusbar', { hasText: 'ScanLens: 29 cells' }).waitFor();
    await goTo(1, 1);
    await command('Focus on Coverage View');
    await panel.locator(`body.vscode-${name}`).waitFor();
    if (!isPlain) await page.locator('.view-line', { hasText: '3/3/∞' }).first().waitFor();
    const views = { Report: 'table', Measures: '#lambda', Faults: '.rows .fault', Hierarchy: '.scope', Overview: '.causes' };
    for (const [view, part] of Object.entries(views)) {
      await turnTo(panel, view);
      expect(await seriousViolations(panel.locator(part).first()), `${view}, ${name}`).toEqual([]);
    }
    await panel.getByLabel('Fault model').selectOption('stuck');
    await expect.poll(() => coverageIn(panel), SOON).toBe('82.60%');
    await shoot(name);
  }
});

test('options are asked for and remembered, the chain is in its tree, and a rule opens its reference', LONG, async () => {
  const { page, panel, lens, command, cursor, goTo, row, shoot } = await workspace();
  // The editor puts lenses off while it has no focus.
  await goTo(1, 1);
  await lens('Run ATPG').waitFor();
  const pick = (text: string) => row(text).click();
  await command('ScanLens: Run ATPG with Options');
  await pick('fault-model');
  await pick('transition');
  await row(/fault-model\s*transition/).waitFor();
  await shoot('options');
  await pick('Run');
  await panel.getByText('transition faults, launch on capture').waitFor();
  await command('ScanLens: Run…');
  for (const choice of ['Measure testability', 'Run']) await pick(choice);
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

test('three planted causes are ranked with their counts, and each fix recovers what it promised', LONG, async () => {
  const { page, folder, panel, lens, openFile, command, shoot } = await workspace();
  writeFileSync(join(folder, 'planted.v'), PLANTED);
  await openFile('planted.v');
  await lens('Run ATPG').click();
  await panel.getByText('ATPG of planted').waitFor();
  const listed = await panel.locator('.causes li').allTextContents();
  CAUSES.forEach(({ title, faults }, rank) => expect(listed[rank]).toMatch(new RegExp(`${title.source}.*: ${faults} faults`)));
  await shoot('causes');
  let predicted = parseFloat(await coverageIn(panel));
  for (const [rank, { title }] of CAUSES.entries()) {
    predicted += Number(/about \+([\d.]+) points/.exec(listed[rank])[1]);
    const cause = panel.locator('.causes li', { hasText: title });
    await cause.locator('.remedy button').click();
    await page.locator('.tab.dirty').waitFor();
    await panel.getByRole('button', { name: 'Run again' }).click();
    await panel.getByText('Stale').waitFor({ state: 'detached' });
    await panel.locator('.change.better').first().waitFor();
    expect(Math.abs(parseFloat(await coverageIn(panel)) - predicted), title.source).toBeLessThan(1);
  }
  expect(predicted).toBeGreaterThan(98);
  await command('View: Revert and Close Editor');
});

test('an architecture is previewed as a diff, applied, and undone in one step', LONG, async () => {
  const { page, folder, panel, lens, openFile, command, goTo, row, shoot } = await workspace();
  await openFile('checksum.v');
  await lens('Run ATPG').waitFor();
  await command('ScanLens: Run…');
  await page.locator('.quick-input-box input').fill('random-access');
  for (const choice of ['random-access', /^\s*Run/]) await row(choice).click();
  await page.locator('.monaco-diff-editor .line-insert').first().waitFor({ state: 'attached' });
  await panel.getByText('ordinary scan').first().waitFor();
  await shoot('preview');
  expect(await page.locator('.tab.dirty').count()).toBe(0);
  await panel.getByRole('button', { name: 'Apply' }).click();
  await page.locator('.tab.dirty.active').waitFor();
  await goTo(1, 1);
  await page.keyboard.press('Control+z');
  await page.locator('.tab.dirty').waitFor({ state: 'detached' });
  expect(readFileSync(join(folder, 'checksum.v'), 'utf8')).toBe(readFileSync(join(ROOT, 'examples/checksum.v'), 'utf8'));
});

test('names with markup stay text in the panel and in hovers', LONG, async () => {
  const { page, folder, panel, lens, hover, hoverAt, openFile } = await workspace();
  writeFileSync(join(folder, 'odd.v'), ODD_NETLIST);
  await openFile('odd.v');
  await lens('Run ATPG').click();
  await panel.locator('.causes').getByText(ODD_NAMES.net).waitFor();
  await turnTo(panel, 'Faults');
  await panel.getByText(`${ODD_NAMES.cell}/A`).first().waitFor();
  expect(await panel.locator('main img, main b').count()).toBe(0);
  await hoverAt(5, 14);
  await hover(`X from the undriven net ${ODD_NAMES.net}`).waitFor();
  await hoverAt(5, ODD_NETLIST.split('\n')[4].indexOf('cmd'));
  await hover(ODD_NAMES.cell).waitFor();
  expect(await page.locator('.monaco-hover').locator('img, a[data-href^="command:x"]').count()).toBe(0);
  await page.keyboard.press('Escape');
});

testWith(...HOST_TOOLS, 'corpus')(
  'a real netlist: choose the library, then one chain of 179 cells, no error, and ATPG',
  LONG,
  async () => {
    const { page, openFile, folder, panel, lens, cursor, row, shoot, command } = await workspace();
    cpSync(corpus('scan/fan_nangate45/s5378.v'), join(folder, 's5378.v'));
    cpSync(corpus('liberty/nangate45_typ.lib.gz'), join(folder, 'nangate45_typ.lib.gz'));
    await openFile('s5378.v');
    await lens('Choose library').click();
    await row('nangate45_typ.lib.gz').waitFor();
    await shoot('library');
    await page.keyboard.press('Enter');
    await lens('1,837 cells · 179 flip-flops · 1 chain · 1 warning').waitFor();
    await command('Notifications: Clear All Notifications');
    await lens('Run ATPG').click();
    await panel.getByText('ATPG of s5378').waitFor();
    expect(parseFloat(await coverageIn(panel))).toBeGreaterThan(99);
    if (await page.getByRole('treeitem', { name: 'test_si' }).isHidden())
      await page.getByRole('button', { name: 'Scan Chains Section' }).click();
    await page.getByRole('treeitem', { name: 'test_si → test_so' }).getByText('179 cells').waitFor();
    await panel.getByRole('button', { name: 'DT detected' }).click();
    await panel.locator('.rows button.link').last().click();
    await cursor(/selected/);
    await shoot('s5378');
  },
);
