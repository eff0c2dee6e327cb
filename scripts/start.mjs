// From a fresh clone to the example in the editor.
import { join } from 'node:path';
import { findOnPath, installPackages, ROOT, run } from './setup.mjs';

const example = join('examples', 'accumulator.v');

installPackages();
run('npm', ['run', '--silent', 'package'], { stdio: ['ignore', 'ignore', 'inherit'] });
for (const job of ['check', 'atpg']) {
  console.log(`\n$ scanlens ${job} ${example}\n`);
  // The example has a planted error, for which check exits with 1.
  run(process.execPath, ['dist/cli.js', job, example], { allowed: [0, 1] });
}
if (findOnPath('code')) {
  run('code', ['--install-extension', 'scanlens.vsix', '--force']);
  run('code', ['examples', example]);
} else {
  console.log(`
The extension is packed as ${join(ROOT, 'scanlens.vsix')}.
To install it, run "Extensions: Install from VSIX..." in VS Code, or: code --install-extension scanlens.vsix
Then open ${example}.`);
}
