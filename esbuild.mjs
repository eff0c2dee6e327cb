// Compiles the kernels to WebAssembly, then bundles each entry point into dist/.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { build } from 'esbuild';

process.chdir(import.meta.dirname);
await compileKernels();
rmSync('dist', { recursive: true, force: true });
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
const common = {
  bundle: true,
  minify: !process.env.SCANLENS_DEBUG,
  logLevel: 'warning',
  outdir: 'dist',
  legalComments: 'linked',
};
const forNode = {
  ...common,
  platform: 'node',
  target: 'node20',
  external: ['vscode'],
  // The CommonJS build of jsonc-parser hides its imports from bundlers.
  mainFields: ['module', 'main'],
  define: { SCANLENS_VERSION: JSON.stringify(version) },
};
await Promise.all([
  // `cli/launch.ts` evaluates this to a function. Commander loads child_process only for subcommands that are programs.
  build({
    ...forNode,
    entryPoints: { command: 'server/src/cli/main.ts' },
    banner: { js: "(function (load, __dirname) { const require = (name) => (name === 'node:child_process' ? {} : load(name));" },
    footer: { js: '})' },
  }),
  build({
    ...forNode,
    entryPoints: {
      extension: 'client/src/extension.ts',
      server: 'server/src/lsp/main.ts',
      cli: 'server/src/cli/launch.ts',
      worker: 'server/src/lsp/worker.ts',
      'simulation-worker': 'server/src/workspace/simulation-worker.ts',
    },
  }),
  build({
    ...common,
    entryPoints: [
      { in: 'client/src/panel/main.ts', out: 'panel' },
      { in: 'client/src/panel/layout.ts', out: 'layout' },
      { in: 'client/src/panel/style.css', out: 'panel' },
    ],
    target: 'chrome120',
    // The layout library asks for this only under Node.
    external: ['web-worker'],
  }),
]);
await writeSchema();
storeBytecode();

function storeBytecode() {
  writeFileSync('build/training.bench', 'INPUT(a)\nOUTPUT(y)\nq = DFF(y)\ny = NAND(a, q)\n');
  const env = { ...process.env, SCANLENS_STORE_BYTECODE: '1' };
  for (const job of [
    ['grade', 'build/training.bench', '--random', '9'],
    ['atpg', 'examples/accumulator.v'],
  ])
    execFileSync(process.execPath, ['dist/cli.js', ...job], { env });
}

/** The editor completes and checks scanlens.json with the same schema that reads it. */
async function writeSchema() {
  const outfile = resolve('build/configuration.cjs');
  await build({
    entryPoints: ['server/src/workspace/configuration.ts'],
    bundle: true,
    platform: 'node',
    mainFields: ['module', 'main'],
    outfile,
    logLevel: 'warning',
  });
  const { configurationSchema } = createRequire(import.meta.url)(outfile);
  writeFileSync('dist/scanlens.schema.json', JSON.stringify(configurationSchema()));
}

async function compileKernels() {
  const options = ['-O3', '--runtime', 'stub', '--enable', 'simd', '--noAssert', '--use', 'abort='];
  const sources = readdirSync('server/kernels').map((name) => readFileSync(`server/kernels/${name}`, 'utf8'));
  const header = `// ${createHash('sha256')
    .update(JSON.stringify([options, sources]))
    .digest('hex')}\n`;
  if (existsSync('build/kernel.mjs') && readFileSync('build/kernel.mjs', 'utf8').startsWith(header)) return;
  mkdirSync('build', { recursive: true });
  const { default: asc } = await import('assemblyscript/asc');
  const debug = process.env.SCANLENS_DEBUG ? ['--debug'] : [];
  // A decorator on a function is not TypeScript, so the sources keep it in a comment, where the linter and the formatter accept it.
  const readFile = (name) => (existsSync(name) ? readFileSync(name, 'utf8').replaceAll('// @inline', '@inline') : null);
  const { error } = await asc.main(['server/kernels/index.ts', '-o', 'build/kernel.wasm', ...options, ...debug], {
    stderr: process.stderr,
    readFile,
  });
  if (error) process.exit(1);
  writeFileSync('build/kernel.mjs', `${header}export default '${readFileSync('build/kernel.wasm', 'base64')}';\n`);
}
