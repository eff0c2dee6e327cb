// A real VS Code from npm alone: code-server holds the workbench and the extension host, and Chromium shows it.
import { execFileSync, spawn } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { findOnPath, ROOT } from '../../scripts/setup.mjs';

export const HOST_TOOLS = ['chromium', 'rg', 'g++'];

/** Installs the host into the user's cache, once for each version of its lock file. Returns its entry point. */
function installHost() {
  const recipe = join(import.meta.dirname, 'host');
  const version = createHash('sha256')
    .update(readFileSync(join(recipe, 'package-lock.json')))
    .update(process.version)
    .digest('hex');
  const folder = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'scanlens', `editor-host-${version.slice(0, 12)}`);
  const vscode = join(folder, 'node_modules/code-server/lib/vscode');
  const npm = (cwd, ...parameters) => execFileSync('npm', parameters, { cwd, stdio: 'pipe' });
  if (!existsSync(join(folder, 'ready'))) {
    rmSync(folder, { recursive: true, force: true });
    cpSync(recipe, folder, { recursive: true });
    npm(folder, 'ci', '--ignore-scripts');
    // The lock file that code-server ships for this folder is incomplete, so `npm ci` fails there.
    npm(vscode, 'install', '--omit=dev', '--ignore-scripts');
    symlinkSync('node_modules', join(vscode, 'node_modules.asar'));
    mkdirSync(join(vscode, 'node_modules/@vscode/ripgrep/bin'), { recursive: true });
    symlinkSync(findOnPath('rg'), join(vscode, 'node_modules/@vscode/ripgrep/bin/rg'));
    for (const native of ['@vscode/spdlog', 'native-watchdog', 'node-pty'])
      npm(join(vscode, 'node_modules', native), 'exec', '-c', 'node-gyp rebuild -j 2 --silent');
    writeFileSync(join(folder, 'ready'), '');
  }
  return join(folder, 'node_modules/code-server/out/node/entry.js');
}

/** A Chromium that reaches nothing but loopback. */
export function launchBrowser() {
  const quiet = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((feature) => `--disable-${feature}`);
  return chromium.launch({
    executablePath: findOnPath('chromium'),
    args: [...quiet, '--no-first-run', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
}

/** A scratch copy of the examples, to open as a workspace. */
export function exampleWorkspace() {
  const workspace = join(mkdtempSync(join(tmpdir(), 'scanlens-editor-')), 'examples');
  cpSync(join(ROOT, 'examples'), workspace, { recursive: true });
  return workspace;
}

/** Starts the editor on loopback, behind a random password. `close` ends it and removes the workspace. */
export async function startEditor({ workspace, vsix, settings = {} }) {
  const home = join(workspace, '..');
  const password = randomUUID();
  const env = { PATH: process.env.PATH, HOME: home, PASSWORD: password, EXTENSIONS_GALLERY: '{}' };
  const common = [
    installHost(),
    '--user-data-dir',
    join(home, 'user'),
    '--extensions-dir',
    join(home, 'extensions'),
    '--disable-telemetry',
    '--disable-update-check',
  ];
  const settingsPath = join(home, 'user/User/settings.json');
  const configure = (more) =>
    writeFileSync(
      settingsPath,
      JSON.stringify({
        'workbench.startupEditor': 'none',
        'files.autoSave': 'off',
        'telemetry.telemetryLevel': 'off',
        'editor.minimap.enabled': false,
        ...settings,
        ...more,
      }),
    );
  mkdirSync(join(home, 'user/User'), { recursive: true });
  configure({});
  if (vsix) execFileSync(process.execPath, [...common, '--install-extension', vsix], { env, stdio: 'pipe' });
  const flags = ['--bind-addr', '127.0.0.1:0', '--auth', 'password', '--disable-workspace-trust', '--disable-proxy'];
  const server = spawn(process.execPath, [...common, ...flags], { env, detached: true, stdio: ['ignore', 'pipe', 'ignore'] });
  const kill = () => server.exitCode === null && server.signalCode === null && process.kill(-server.pid, 'SIGKILL');
  process.once('exit', kill);
  const url = await new Promise((resolve, reject) => {
    server.once('exit', () => reject(new Error('The editor host did not start')));
    server.stdout.on('data', (data) => /on (http:\S+)/.test(data) && resolve(/on (http:\S+)/.exec(data)[1]));
  });
  const browser = await launchBrowser();
  const page = await browser.newPage({ viewport: { width: 1360, height: 860 } });
  page.setDefaultTimeout(60_000);
  await page.request.post(`${url}login`, { form: { password } });
  const remote = (path) => `vscode-remote://${new URL(url).host}${path}`;
  return {
    page,
    configure,
    /** `payload` maps the workbench's start-up options to paths. */
    open: (payload, folder = workspace) =>
      page.goto(
        `${url}?${new URLSearchParams({ folder, payload: JSON.stringify(Object.entries(payload).map(([key, path]) => [key, remote(path)])) })}`,
      ),
    async close() {
      await browser.close();
      process.off('exit', kill);
      kill();
      rmSync(home, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
