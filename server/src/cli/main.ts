// The `scanlens` command: one subcommand for each row of the job table.
import { Command, Option as Flag } from 'commander';
import { messageOf } from '../base/text.js';
import { VERSION } from '../base/version.js';
import { InputError } from '../formats/source.js';
import { JOBS } from '../jobs/index.js';
import type { Job } from '../jobs/job.js';
import { flagOf, type Option } from '../jobs/options.js';
import { tuneCompiler } from '../workspace/threads.js';
import { runJob, type Arguments } from './run.js';
import { formatError } from '../jobs/format-report.js';

// Stored bytecode is tied to the flags that it was made under.
if (!process.env.SCANLENS_STORE_BYTECODE) tuneCompiler();
const program = new Command('scanlens')
  .description(
    'Design-for-test checks, testability and ATPG for gate-level netlists.\nExit codes: 0 done; 1 errors found, or coverage too low; 2 could not run.',
  )
  .version(VERSION)
  .exitOverride(({ exitCode }) => process.exit(exitCode ? 2 : 0));
// Only help and a mistyped name need the whole table.
const named = JOBS.find(({ id }) => id === process.argv[2]);
for (const job of named ? [named] : JOBS) addSubcommand(job);
// A reader that has seen enough, such as `head`, is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? process.exitCode : 2));
program.parseAsync().catch((error: unknown) => {
  const isOutOfMemory = error instanceof RangeError && /alloc|memory|length/i.test(error.message);
  const known =
    error instanceof InputError
      ? error
      : new InputError(isOutOfMemory ? 'The design needs more memory than there is' : `Internal error: ${messageOf(error)}`);
  process.stderr.write(formatError(known));
  if (process.env.SCANLENS_DEBUG) console.error(error);
  process.exitCode = 2;
});

function addSubcommand(job: Job): void {
  const outputs = Object.entries(job.outputs ?? {})
    .filter(([, what]) => what !== 'the same')
    .map(([ending, what]) => `${ending} ${what}`);
  const command = program
    .command(job.id)
    .description(job.summary)
    .argument(
      '[file...]',
      'netlists (.v, .vg, .gv, .sv, .bench) or .f lists, gzipped or not (default: the sources of scanlens.json)',
    );
  for (const [key, option] of Object.entries(job.options)) command.addOption(flagFor(key, option));
  if (job.edits) command.option('--in-place', 'edit the input files');
  command
    .option('--lib <file>', 'a Liberty library, or Verilog cell models (repeatable)', collect)
    .option('--top <name>', 'the top module (default: inferred)')
    .option('--config <file>', 'the settings (default: the nearest scanlens.json)')
    .option('--constant <port=0|1>', 'hold a port for the whole test (repeatable)', collect)
    .addOption(
      new Flag('--format <format>', 'how the result is printed')
        .choices(job.id === 'check' ? ['text', 'json', 'sarif'] : ['text', 'json'])
        .default('text'),
    )
    .option(
      '--out <file>',
      outputs.length ? `write, by the file's ending (repeatable): ${outputs.join('; ')}` : 'write the result to a file',
      collect,
    )
    .option('--seed <n>', 'the seed of all random choices (default: 1)')
    .option('--threads <n>', 'threads for fault simulation (default: all cores)')
    .action(async (files: string[], given: Arguments) => void (process.exitCode = await runJob(job, files, given)));
}

function flagFor(key: string, { kind, help, choices, default: initial }: Option): Flag {
  const value = {
    flag: '',
    choice: ` <${choices?.join('|') ?? ''}>`,
    integer: ' <n>',
    number: ' <x>',
    file: ' <file>',
    text: ' <name>',
    list: ' <name>',
  }[kind];
  const remark =
    kind === 'list'
      ? ' (repeatable)'
      : typeof initial === 'string' || typeof initial === 'number'
        ? ` (default: ${initial})`
        : '';
  const flag = new Flag(flagOf(key) + value, help + remark);
  return kind === 'list' ? flag.argParser(collect) : flag;
}

function collect(value: string, previous: string[] = []): string[] {
  return [...previous, value];
}
