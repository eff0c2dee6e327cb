// Times the panel in the real editor, whose browser and server share the cores with it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../scripts/setup.mjs';
import { startWorkbench } from '../editor/workbench.mjs';
import { generatedNetlist } from '../support/generated.mjs';
import { percentile, record } from './measure.mjs';

export async function panel() {
  run('npm', ['run', '--silent', 'package'], { stdio: 'ignore' });
  const { page, open, close, folder, panel: side, tab, lens, command, row } = await startWorkbench();
  try {
    page.setDefaultTimeout(120_000);
    writeFileSync(join(folder, 'large.v'), generatedNetlist(140_000));
    await open({ openFile: join(folder, 'large.v') });
    await page.getByRole('button', { name: 'Open Anyway' }).click();
    await lens('timing-critical').waitFor();
    await lens('Run ATPG').click();
    const faults = /[\d,]+/.exec(await side.getByText('stuck-at faults').first().textContent())[0];
    const [openings, listings] = [[], []];
    for (let round = 0; round < 5; round++) {
      if (round) await command('View: Close Editors in Other Groups');
      await page.keyboard.press('F1');
      await page.keyboard.type('ScanLens: Open Coverage');
      await row('Open Coverage in an Editor Tab').waitFor();
      await page.waitForTimeout(2000);
      const start = Date.now();
      await page.keyboard.press('Enter');
      openings.push((await tab.locator('.headline').evaluate(() => Date.now())) - start);
      listings.push(await untilListed(tab.getByRole('tab', { name: 'Faults' })));
    }
    record(`Opening the panel on ${faults} faults, median of 5`, percentile(openings, 0.5), 'ms', {
      atMost: 1000,
      beside: `at worst ${Math.max(...openings)} ms; then its fault table in ${Math.round(Math.max(...listings))} ms`,
    });
    const changes = [
      ['Class', 'all'],
      ['Search', 'g7'],
      ['Search', 'g77_1'],
      ['Search', 'xor2'],
      ['Search', '/y'],
      ['Search', ''],
      ['Order', 'pattern'],
      ['Order', 'name'],
      ['Order', 'class'],
      ['Class', 'UD'],
    ];
    const times = [];
    for (const [label, value] of changes) times.push(await untilListed(tab.getByLabel(label, { exact: true }), value));
    record('The slowest of ten filters, searches and sorts of them', Math.max(...times), 'ms', {
      atMost: 200,
      beside: `median ${Math.round(percentile(times, 0.5))} ms`,
    });
  } finally {
    await close();
  }
}

/** Milliseconds from a click on a control, or a new value in it, until the table has its rows. */
function untilListed(control, value) {
  return control.evaluate(
    (element, given) =>
      new Promise((resolve) => {
        const start = performance.now();
        const { MutationObserver, Event } = element.ownerDocument.defaultView;
        new MutationObserver((_, observer) => (observer.disconnect(), resolve(performance.now() - start))).observe(
          element.ownerDocument.body,
          {
            subtree: true,
            attributeFilter: ['aria-rowcount'],
          },
        );
        if (given === undefined) return element.click();
        element.value = given;
        element.dispatchEvent(new Event(element.tagName === 'SELECT' ? 'change' : 'input'));
      }),
    value,
  );
}
