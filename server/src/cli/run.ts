import { dirname } from 'node:path';
import type { Monitor } from '../base/monitor.js';
import { InputError } from '../formats/source.js';
import { Analysis } from '../jobs/analysis.js';
import { endingOf, type Job } from '../jobs/job.js';
import { option, resolveOptions } from '../jobs/options.js';
import { statsOf, writeAtomically } from '../workspace/files.js';
import { Loader } from '../workspace/loader.js';
import { checkNotInput, unknownOutput, writeInPlace, writeOutput } from '../workspace/outputs.js';
import { planProject } from '../workspace/plan.js';
import { simulationHelpers } from '../workspace/threads.js';
import { toSarif } from './sarif.js';
import { formatReport } from '../jobs/format-report.js';

export interface Arguments extends Record<string, unknown> {
  lib?: string[];
  top?: string;
  config?: string;
  constant?: string[];
  format: 'text' | 'json' | 'sarif';
  out?: string[];
  inPlace?: boolean;
}

const COMMON = { seed: option.integer(0, 2 ** 31 - 1, 1, ''), threads: option.integer(1, 256, undefined, '') };

/** Returns the exit code. Throws an `InputError` if the job cannot run. */
export async function runJob(job: Job, files: string[], given: Arguments): Promise<number> {
  const { lib, top, config, constant = [], format, out = [], inPlace, seed: givenSeed, threads: givenThreads, ...own } = given;
  const options = resolveOptions(job.options, own);
  const { seed, threads } = resolveOptions(COMMON, { seed: givenSeed, threads: givenThreads });
  // A job that only prints a result can be told to print it to any file.
  const printsOnly = !job.edits && Object.keys(job.outputs ?? {}).length < 2;
  for (const path of out) {
    if (!endingOf(job, path) && !printsOnly) throw unknownOutput(job, path);
    if (!statsOf(dirname(path))?.isDirectory()) throw new InputError(`Cannot write ${path}: there is no such folder`);
  }
  const loader = new Loader();
  const plan = await planProject(
    { files, libraries: lib, top, config, constants: Object.fromEntries(constant.map(parseConstant)) },
    loader.files,
  );
  const inputs = new Set([...plan.lists, ...(plan.configuration ? [plan.configuration.path] : [])]);
  for (const [key, { kind }] of Object.entries(job.options))
    if (kind === 'file' && typeof options[key] === 'string') inputs.add(options[key]);
  const monitor = terminalMonitor();
  const analysis = new Analysis(loader.load(plan, { inputs }));
  for (const path of out) checkNotInput(path, inputs);
  const wanted = [...out.flatMap((path) => endingOf(job, path) ?? []), ...(inPlace ? ['.v'] : [])];
  const result = await job.run(
    { analysis, seed, monitor, wanted, helpers: simulationHelpers(threads), ...loader.access(plan) },
    options,
  );
  monitor.clear();

  if (result.change && !wanted.length) result.report.notes.push('Nothing was written. Use --out FILE.v or --in-place.');
  const printed =
    format === 'text'
      ? formatReport(result.report)
      : `${JSON.stringify(format === 'json' ? result.data : toSarif(result.report), undefined, 2)}\n`;
  for (const path of out) {
    if (endingOf(job, path)) writeOutput(job, result, path);
    else writeAtomically(path, [printed]);
  }
  if (inPlace) writeInPlace(result);
  if (out.every((path) => endingOf(job, path))) process.stdout.write(printed);
  return result.report.failure ? 1 : 0;
}

function parseConstant(text: string): [string, 0 | 1] {
  const [, port, value] = /^(.+)=([01])$/.exec(text) ?? [];
  if (!port) throw new InputError(`--constant must be PORT=0 or PORT=1, not ${JSON.stringify(text)}`);
  return [port, value === '1' ? 1 : 0];
}

/** One line that is rewritten on a terminal, and a line every few seconds in a log. */
function terminalMonitor(): Monitor & { clear(): void } {
  const { stderr } = process;
  const interval = stderr.isTTY ? 200 : 5000;
  let last = performance.now();
  const clear = (): void => void (stderr.isTTY && stderr.write('\r\x1b[K'));
  return {
    clear,
    isCancelled: () => false,
    progress(fraction, message) {
      if (performance.now() - last < interval) return;
      last = performance.now();
      clear();
      stderr.write(`[${String(Math.round(fraction * 100)).padStart(3)}%] ${message}${stderr.isTTY ? '' : '\n'}`);
    },
  };
}
