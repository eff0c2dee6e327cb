// Opens the HTML report in Chromium.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, expect } from 'vitest';
import { seriousViolations } from '../support/accessibility.js';
import { ODD_NAMES, ODD_NETLIST } from '../support/odd-names.js';
import { ROOT, scanlensJson, scratch, testWith } from '../support/tools.js';
import { launchBrowser } from './host.mjs';

const file = scratch();
const test = testWith('chromium');
let launching;
afterAll(async () => (await launching)?.close());

/** `troubles` gathers errors, and requests for anything but the file. */
async function openReport(netlist: string, options = {}) {
  const data = scanlensJson('report', netlist, '--lib', join(ROOT, 'examples/tiny.lib'), '--out', file('report.html'));
  const page = await (await (launching ??= launchBrowser())).newPage(options);
  const address = pathToFileURL(file('report.html')).href;
  const troubles: string[] = [];
  page.on('request', (request) => request.url() === address || troubles.push(request.url()));
  page.on('console', (message) => message.type() === 'error' && troubles.push(message.text()));
  page.on('pageerror', (error) => troubles.push(String(error)));
  await page.goto(address);
  return { data, page, troubles, turnTo: (name: string) => page.getByRole('tab', { name }).click() };
}

test.each([
  ['light', 1100],
  ['dark', 300],
])('every view works, loads nothing and passes axe-core: %s, %i px', async (colorScheme, width) => {
  const example = join(ROOT, 'examples/accumulator.v');
  const { data, page, troubles, turnTo } = await openReport(example, { colorScheme, viewport: { width, height: 760 } });
  const check = async (part: string) => {
    expect(await seriousViolations(page.locator(part).first()), part).toEqual([]);
    expect(await page.evaluate('document.documentElement.scrollWidth'), part).toBeLessThanOrEqual(width);
  };
  await check('.causes');
  await page.screenshot({ path: join(ROOT, `build/screenshots/report-${colorScheme}.png`) });
  for (const [index, model] of ['stuck', 'transition'].entries()) {
    await page.getByLabel('Fault model').selectOption(model);
    expect(parseFloat(await page.locator('.headline .value').first().textContent())).toBeCloseTo(
      data.runs[index].testCoverage,
      1,
    );
  }
  await turnTo('Hierarchy');
  await check('.scope');
  await turnTo('Faults');
  await page.getByLabel('Class').selectOption('DT');
  await page.locator('.count', { hasText: `${data.runs[1].faults.detected} faults` }).waitFor();
  await check('.rows .fault');
  await page
    .getByRole('button', { name: /^Schematic of/ })
    .first()
    .click();
  await check('svg .cell');
  await turnTo('Measures');
  await check('#lambda');
  await page.getByRole('button', { name: 'Show the worst path' }).click();
  await page.getByRole('button', { name: 'carry2, MAJ3_1' }).waitFor();
  await turnTo('Report');
  await page.getByText('undriven-net').waitFor();
  await check('table');
  expect(troubles).toEqual([]);

  await page.evaluate('document.querySelector("main").append(document.createElement("button"))');
  expect(await seriousViolations(page.locator('main'))).toEqual([expect.stringMatching(/^button-name/)]);
});

test('names with markup stay text', async () => {
  const { page, troubles, turnTo } = await openReport(file('odd.v', ODD_NETLIST));
  await page.locator('.causes').getByText(ODD_NAMES.net).waitFor();
  await turnTo('Faults');
  await page.getByRole('button', { name: `Schematic of ${ODD_NAMES.cell}/A stuck-at-0` }).click();
  await page.getByRole('button', { name: `${ODD_NAMES.cell}, XOR2_1` }).waitFor();
  await turnTo('Report');
  await page.getByText(ODD_NAMES.net).first().waitFor();
  expect(await page.locator('main img, main b').count()).toBe(0);
  expect([await page.title(), troubles]).toEqual(['ScanLens report for odd', []]);
});
