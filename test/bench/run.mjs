// `npm run bench [-- GROUP...]` prints the table of docs/performance.md. Run it when nothing else is running.
import { existsSync } from 'node:fs';
import { cpus } from 'node:os';

if (!process.env.SCANLENS_CORPUS || !existsSync('/usr/bin/time')) {
  console.error('The benchmark needs SCANLENS_CORPUS and GNU time (Debian: time). `npm test` installs the other tools.');
  process.exit(2);
}
const files = ['reading', 'editing', 'atpg', 'methods', 'panel'];
const groups = Object.assign({}, ...(await Promise.all(files.map((name) => import(`./${name}.mjs`)))));
const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(groups);
if (wanted.some((name) => !(name in groups))) {
  console.error(`The groups are ${Object.keys(groups).join(', ')}.`);
  process.exit(2);
}
console.log(
  `${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}\n\n| Measure | Result | Target | Beside it |\n| --- | --: | --- | --- |`,
);
for (const name of wanted) await groups[name]();
