// What `npm start` and `npm test` need before they can run. It uses nothing from node_modules.
import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export const ROOT = join(import.meta.dirname, '..');

/** Runs a program in the checkout, and ends this process if it fails. */
export function run(command, parameters, { allowed = [0], ...options } = {}) {
  // On Windows npm and code are batch files, which only a shell can start.
  const shell = process.platform === 'win32' && command !== process.execPath;
  const given = shell ? parameters.map((parameter) => `"${parameter}"`) : parameters;
  const { status, error } = spawnSync(command, given, { cwd: ROOT, stdio: 'inherit', shell, ...options });
  if (allowed.includes(status)) return;
  console.error(`\nFailed: ${[command, ...parameters].join(' ')}${error ? ` (${error.message})` : ''}`);
  process.exit(1);
}

export function findOnPath(name) {
  const names = process.platform === 'win32' ? [`${name}.exe`, `${name}.cmd`] : [name];
  const folders = (process.env.PATH ?? '').split(delimiter);
  return folders.flatMap((folder) => names.map((each) => join(folder, each))).find((path) => existsSync(path));
}

export function installPackages() {
  const installed = join(ROOT, 'node_modules', '.package-lock.json');
  if (existsSync(installed) && statSync(installed).mtimeMs >= statSync(join(ROOT, 'package-lock.json')).mtimeMs) return;
  run('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund']);
}

/** The outside tools that the tests check against: a command or a file, its Debian package, and what is skipped without it. */
const TOOLS = [
  ['yosys', 'yosys', 'cell counts, truth tables and equivalence proofs'],
  ['berkeley-abc', 'berkeley-abc', 'equivalence proofs'],
  ['iverilog', 'iverilog', 'testbenches and shift simulations'],
  ['sta', 'opensta', 'cell counts'],
  ['cadical', 'cadical', 'the check of the SAT solver'],
  ['/usr/share/qflow/tech/osu018/osu018_stdcells.v', 'qflow-tech-osu018', "the checks with a vendor's cell models"],
  ['nvim', 'neovim', 'the Neovim test'],
  ['chromium', 'chromium', 'the editor tests in a browser'],
  ['rg', 'ripgrep', 'the editor tests in a browser'],
  ['g++', 'g++ make python3', 'the editor tests in a browser'],
  ['/usr/share/fonts/truetype/dejavu', 'fonts-dejavu-core', 'nothing, but screenshots look odd'],
];

export function hasTool(name) {
  return name.startsWith('/') ? existsSync(name) : findOnPath(name) !== undefined;
}

export function installTools() {
  const missing = () => TOOLS.filter(([name]) => !hasTool(name));
  if (missing().length && process.getuid?.() === 0 && existsSync('/etc/debian_version')) {
    const options = { env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };
    run('apt-get', ['update', '-qq'], options);
    run(
      'apt-get',
      ['install', '-y', '-qq', '--no-install-recommends', ...missing().flatMap(([, packages]) => packages.split(' '))],
      options,
    );
  }
  for (const [name, packages, use] of missing())
    console.warn(`${name} is missing (Debian: ${packages}). Skipped without it: ${use}.`);
}
