// `npm test`, and with --verify `npm run verify`. Further arguments pick test files by name, and skip lint and types.
import { installPackages, installTools, run } from './setup.mjs';

const filters = process.argv.slice(2).filter((argument) => argument !== '--verify');
if (process.argv.includes('--verify')) process.env.SCANLENS_VERIFY = '1';

installPackages();
installTools();
if (!process.env.SCANLENS_CORPUS) console.warn('SCANLENS_CORPUS is not set. Skipped without it: the tests on public netlists.');
run('npm', ['run', '--silent', 'package'], { stdio: ['ignore', 'ignore', 'inherit'] });
if (!filters.length) for (const script of ['lint', 'dead-code', 'types']) run('npm', ['run', '--silent', script]);
run(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', ...filters]);
