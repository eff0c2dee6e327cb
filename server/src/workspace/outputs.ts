import { applyEdits } from '../netlist/edit/text-edits.js';
import { InputError } from '../formats/source.js';
import { endingOf, type Job, type JobResult } from '../jobs/job.js';
import { NETLIST_OUTPUTS } from '../jobs/revision.js';
import { isSameFile, writeAtomically } from './files.js';

/** Throws if a path is one of the inputs: those are only ever changed in place, and on request. */
export function checkNotInput(path: string, inputs: Iterable<string>): void {
  if ([...inputs].some((input) => isSameFile(path, input)))
    throw new InputError(`${path} is an input, and is not overwritten. Name another file, or use --in-place`);
}

/** Writes one of a job's outputs, chosen by the end of the path. An edited netlist of several files is written as one. */
export function writeOutput(job: Job, { change, write }: JobResult, path: string): void {
  const ending = endingOf(job, path);
  if (change && ending && ending in NETLIST_OUTPUTS) {
    const { sources, edits } = change;
    const included = [...(edits?.keys() ?? [])].find((file) => !sources.some((source) => source.path === file.path));
    if (included)
      throw new InputError(`The edits reach into the included file ${included.path}, so they can only be made with --in-place`);
    return writeAtomically(
      path,
      sources.map(({ text }, index) => (index < sources.length - 1 && !/[\r\n]$/.test(text) ? `${text}\n` : text)),
      sources[0].encoding,
    );
  }
  if (!ending || !write) throw unknownOutput(job, path);
  writeAtomically(path, write(ending));
}

export function writeInPlace({ change }: JobResult): void {
  if (!change?.edits) throw new InputError('A .bench file cannot hold test logic. Use --out with a .v file');
  for (const [file, edits] of change.edits) writeAtomically(file.path, [applyEdits(file.text, edits)], file.encoding);
}

export function unknownOutput({ id, outputs = {} }: Job, path: string): InputError {
  return new InputError(`${id} cannot write ${path}: the name must end in ${Object.keys(outputs).join(', ')}`);
}
