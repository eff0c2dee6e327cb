// The packed extension in the real editor, as a user's mouse and keyboard reach it. Screenshots go to build/screenshots.
import { join } from 'node:path';
import { ROOT } from '../../scripts/setup.mjs';
import { exampleWorkspace, startEditor } from './host.mjs';

const WEBVIEW = 'iframe.webview[src*="extensionId=scanlens.scanlens"]';
export const SIDE_FRAME = `${WEBVIEW}[src*="webviewView"]`;

export async function startWorkbench() {
  const folder = exampleWorkspace();
  const editor = await startEditor({
    workspace: folder,
    vsix: join(ROOT, 'scanlens.vsix'),
    settings: { 'workbench.colorTheme': 'Default Dark Modern' },
  });
  const { page } = editor;
  const row = (text) => page.locator('.quick-input-list .monaco-list-row', { hasText: text }).first();
  const type = async (text) => {
    await page.locator('.statusbar').click({ position: { x: 700, y: 10 } });
    await page.keyboard.press('F1');
    await page.locator('.quick-input-box input').fill(text);
  };
  const cursor = (text) => page.locator('#status\\.editor\\.selection', { hasText: text }).waitFor();
  const goTo = async (line, column) => {
    await page.keyboard.press('Escape');
    await type(`:${line}:${column}`);
    await row(`line ${line}`).click();
    await cursor(`Ln ${line}, Col ${column}`);
  };
  return {
    ...editor,
    folder,
    row,
    cursor,
    panel: page.frameLocator(SIDE_FRAME).frameLocator('#active-frame'),
    tab: page.frameLocator(`${WEBVIEW}:not([src*="webviewView"])`).frameLocator('#active-frame'),
    lens: (text) => page.locator('.codelens-decoration a', { hasText: text }),
    hover: (text) => page.locator('.monaco-hover', { hasText: text }),
    shoot: (name) => page.screenshot({ path: join(ROOT, 'build/screenshots', `${name}.png`), animations: 'disabled' }),
    async command(title) {
      await type(`>${title}`);
      await row(title).click();
    },
    async openFile(name) {
      // By its whole path, since the editor's list of files may be older than the file.
      await type(join(folder, name));
      await row(name).click();
      await page.locator('.tab.active', { hasText: name }).waitFor();
    },
    goTo,
    async hoverAt(line, column) {
      await goTo(line, column);
      for (const key of ['Control+k', 'Control+i']) await page.keyboard.press(key);
    },
  };
}
