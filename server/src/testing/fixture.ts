// Runs the engine on inline text, with no file system.
import { UNWATCHED } from '../base/monitor.js';
import { parseBench } from '../formats/bench/parse.js';
import { indexLiberty } from '../formats/liberty/parse.js';
import { InputError, SourceFile } from '../formats/source.js';
import { parseVerilog } from '../formats/verilog/parse.js';
import { Analysis, type Settings } from '../jobs/analysis.js';
import { delayOptions, openDelay, patternsOption, type DelaySetup } from '../jobs/delay/delay-job.js';
import type { JobContext } from '../jobs/job.js';
import { JOBS } from '../jobs/index.js';
import { resolveOptions } from '../jobs/options.js';
import { Library } from '../netlist/library/library.js';
import { diagnosticsOf } from '../rules/findings.js';

export interface Given {
  settings?: Settings;
  liberty?: string;
  models?: string;
  /** Other files, for `include` and for patterns. */
  files?: Record<string, string>;
}

/** Text that has an INPUT line is taken as .bench. */
export function analyse(text: string, { settings = {}, liberty, models, files = {} }: Given = {}): Analysis {
  const include = (name: string) => {
    if (!Object.hasOwn(files, name)) throw new InputError(`Cannot find ${name}`);
    return new SourceFile(name, files[name]);
  };
  const unit = /^\s*INPUT\(/m.test(text)
    ? parseBench(new SourceFile('top.bench', text))
    : parseVerilog(new SourceFile('top.v', text), { include });
  return new Analysis({
    sources: [unit],
    models: models ? [parseVerilog(new SourceFile('models.v', models))] : [],
    library: new Library(liberty ? [indexLiberty(new SourceFile('cells.lib', liberty))] : []),
    settings,
    configuration: undefined,
    warnings: [],
  });
}

export function findingsOf(text: string, given: Given = {}) {
  const analysis = analyse(text, given);
  return diagnosticsOf(analysis.model?.design, analysis.findings(), analysis.project.settings).map(
    ({ diagnostic }) => diagnostic,
  );
}

/** "line rule: message" for each finding that is not waived. */
export function messagesOf(text: string, given: Given = {}): string[] {
  return findingsOf(text, given).flatMap(({ line, rule, message, waiver }) => (waiver ? [] : `${line} ${rule}: ${message}`));
}

export function contextOf(text: string, given: Given = {}, monitor = UNWATCHED): JobContext {
  return {
    analysis: analyse(text, given),
    seed: 1,
    monitor,
    wanted: [],
    readFile: (path) => new SourceFile(path, given.files![path]),
    reload: (files) => analyse(files.at(-1)!.text, given),
  };
}

/** A small-delay session, with the options of such a job. */
export function delayOf(text: string, options: Record<string, unknown> = {}, given: Given = {}, setup: DelaySetup = {}) {
  return openDelay(contextOf(text, given), resolveOptions({ ...delayOptions, patterns: patternsOption }, options), setup);
}

/** `text` is the netlist after a job that edits, and `output` joins what the job writes. */
export async function runJob(
  id: string,
  text: string,
  options: Record<string, unknown> = {},
  given: Given = {},
  monitor = UNWATCHED,
) {
  const job = JOBS.find((each) => each.id === id)!;
  const result = await job.run(
    { ...contextOf(text, given, monitor), wanted: job.edits ? ['.v'] : [] },
    resolveOptions(job.options, options),
  );
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  const data = result.data as any;
  return {
    ...result,
    data,
    text: result.change?.sources[0].text ?? text,
    output: (ending: string) => [...result.write!(ending)].join(''),
  };
}
