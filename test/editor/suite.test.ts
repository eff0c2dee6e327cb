import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { downloadAndUnzipVSCode, runTests } from '@vscode/test-electron';
import { expect, test } from 'vitest';
import { ROOT, testWith } from '../support/tools.js';
import { exampleWorkspace, HOST_TOOLS, startEditor } from './host.mjs';

const paths = { extensionDevelopmentPath: ROOT, extensionTestsPath: join(ROOT, 'test/editor/suite/index.cjs') };
const hasDisplay = process.platform !== 'linux' || !!(process.env.DISPLAY ?? process.env.WAYLAND_DISPLAY);
const desktop =
  hasDisplay && process.env.SCANLENS_EDITOR !== 'browser'
    ? await downloadAndUnzipVSCode('1.100.3').catch(() => undefined)
    : undefined;

if (desktop) {
  test('the Mocha suite passes in VS Code on the desktop', async () => {
    const workspace = exampleWorkspace();
    const launchArgs = [
      workspace,
      '--disable-extensions',
      '--disable-workspace-trust',
      '--user-data-dir',
      join(workspace, '../user'),
    ];
    expect(await runTests({ ...paths, vscodeExecutablePath: desktop, launchArgs })).toBe(0);
    rmSync(join(workspace, '..'), { recursive: true });
  });
} else {
  testWith(...HOST_TOOLS)('the Mocha suite passes in VS Code in a browser', { timeout: 600_000 }, async () => {
    const { page, open, close } = await startEditor({ workspace: exampleWorkspace() });
    const log: string[] = [];
    try {
      const exit = new Promise((resolve) => void page.exposeFunction('codeAutomationExit', resolve));
      await page.exposeFunction('codeAutomationLog', (_, parts) => log.push(parts.join(' ')));
      await open(paths);
      expect(await exit, log.join('\n')).toBe(0);
      expect(log.join('\n')).toMatch(/passing/);
    } finally {
      await close();
    }
  });
}
