// Times the panel in the real editor, whose browser and server share the cores with it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../scripts/setup.mjs';
import { SIDE_FRAME, startWorkbench } from '../editor/workbench.mjs';
import { generatedNetlist } from '../support/generated.mjs';
import { percentile, record } from './measure.mjs';

export async function panel() {
  run('npm', ['run', '--silent', 'package'], { stdio: 'ignore' });
  const { page, open, close, folder, panel: side, tab, lens, command, openFile, row } = await startWorkbench();
  try {
    page.setDefaultTimeout(120_000);
    writeFileSync(join(folder, 'large.v'), generatedNetlist(147_000));
    /** Runs a command once the editor is at rest, and returns when that was. */
    const startTimed = async (title) => {
      await page.keyboard.press('F1');
      await page.keyboard.type(title);
      await row(title).waitFor();
      await page.waitForTimeout(1500);
      const start = Date.now();
      await page.keyboard.press('Enter');
      return start;
    };
    /** Medians of five: from the command until the overview is drawn, and the part of that in which the page's own script runs. */
    const timeOpening = async () => {
      const times = [];
      for (let round = 0; round < 5; round++) {
        if (round) await command('View: Close Editors in Other Groups');
        const start = await startTimed('Open Coverage in an Editor Tab');
        // The page notes the times itself, so that nothing polls it meanwhile.
        await page.waitForTimeout(2500);
        const [started, drawn] = await tab
          .locator('.headline')
          .evaluate(() =>
            ['started', 'drawn'].map((name) => performance.timeOrigin + performance.getEntriesByName(name)[0].startTime),
          );
        times.push([drawn - start, drawn - started]);
      }
      return [0, 1].map((part) =>
        Math.round(
          percentile(
            times.map((each) => each[part]),
            0.5,
          ),
        ),
      );
    };
    await open({ openFile: join(folder, 'accumulator.v') });
    await lens('Run ATPG').click();
    await side.locator('.headline').waitFor();
    const [small] = await timeOpening();
    await command('View: Close All Editors');
    await openFile('large.v');
    await page.getByRole('button', { name: 'Open Anyway' }).click();
    await lens('timing-critical').waitFor();
    await lens('Run ATPG').click();
    await side.getByText('ATPG of generated').waitFor();
    const faults = /[\d,]+/.exec(await side.getByText('stuck-at faults').first().textContent())[0];
    const showings = [];
    for (let round = 0; round < 5; round++) {
      await command('View: Show Explorer');
      await page.locator(SIDE_FRAME).waitFor({ state: 'hidden' });
      const start = await startTimed('Focus on Coverage View');
      await page.locator(SIDE_FRAME).waitFor();
      await side
        .locator('.headline')
        .evaluate((element) => new Promise((painted) => element.ownerDocument.defaultView.requestAnimationFrame(painted)));
      showings.push(Date.now() - start);
    }
    record(`Opening the side panel after ATPG on ${faults} faults`, percentile(showings, 0.5), 'ms', { atMost: 1000 });
    const [whole, own] = await timeOpening();
    const listing = await untilListed(tab.getByRole('tab', { name: 'Faults' }));
    record('Opening it in a new tab', whole, 'ms', {
      atMost: 1000,
      beside: `the page's own part ${own} ms, and then its fault table ${Math.round(listing)} ms; on the example ${small} ms`,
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
