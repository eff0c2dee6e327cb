import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

/** What axe-core rates serious or critical in the document that a Playwright locator is in. */
export async function seriousViolations(locator): Promise<string[]> {
  const frame = await (await locator.elementHandle()).ownerFrame();
  await frame.evaluate(`window.axe || (() => { ${AXE} })()`);
  const { violations } = await frame.evaluate('axe.run({ resultTypes: ["violations"], preload: false })');
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html.slice(0, 100)} ${failureSummary}`));
}
