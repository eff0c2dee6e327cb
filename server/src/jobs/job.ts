import type { Monitor } from '../base/monitor.js';
import { InputError, type SourceFile } from '../formats/source.js';
import type { FileEdits } from '../netlist/edit/text-edits.js';
import type { Helpers } from '../sim/grading.js';
import type { Analysis } from './analysis.js';
import type { Options, ValuesOf } from './options.js';
import type { Report } from './report.js';
import type { GradedRun } from './run-snapshot.js';

export const PURPOSES = [
  'Check and repair',
  'Testability',
  'Patterns',
  'Timing and small delays',
  'Architectures',
  'Other defects',
] as const;
export type Purpose = (typeof PURPOSES)[number];

/** Something that ScanLens can do with a design. The subcommands, their help and the editor's commands all come from these. */
export interface Job<Given extends Options = Options> {
  id: string;
  title: string;
  /** The heading that the editor lists it under. */
  purpose: Purpose;
  summary: string;
  options: Given;
  /** The files that it can write, by the end of their name. The first ending that fits a name decides. */
  outputs?: Record<string, string>;
  /** Whether it changes the netlist, which can then be written in place. */
  edits?: boolean;
  /** Whether the editor shows the change as a diff before it is made. */
  previews?: boolean;
  run(context: JobContext, options: ValuesOf<Given>): JobResult | Promise<JobResult>;
}

export interface JobContext {
  analysis: Analysis;
  seed: number;
  monitor: Monitor;
  helpers?: Helpers;
  /** The endings of the outputs that will be asked for, so that an impossible one is refused before the work. */
  wanted: string[];
  readFile: (path: string) => SourceFile;
  /** A self-contained HTML page that shows some data as the panel would. */
  renderPage?: (title: string, data: unknown) => Iterable<string>;
  /** The project again, with these files in place of those at their paths; or, with `asSources`, in place of all sources. */
  reload(files: SourceFile[], options?: { asSources: boolean }): Analysis;
}

export interface JobResult {
  report: Report;
  /** What `--format json` prints. */
  data: Record<string, unknown>;
  /** The text of an output, in pieces. */
  write?: (ending: string) => Iterable<string>;
  /** For a job whose result is the coverage of a pattern set. */
  graded?: GradedRun;
  /** Figures for the hover of nets and cells of the design as it was given. The editor shows them until the design changes. */
  annotations?: () => Iterable<Annotation>;
  /** For a job that edits: the edits to the user's files, none if the input cannot hold them, and the sources as they come out. */
  change?: { edits: FileEdits | undefined; sources: SourceFile[] };
}

/** One line of plain text. That of a transition fault also goes into its timing hint. */
export type Annotation = ({ net: number } | { cell: number } | { fault: number }) & { text: string };

export function defineJob<Given extends Options>(job: Job<Given>): Job<Given> {
  return {
    ...job,
    async run(context, options) {
      try {
        return await job.run(context, options);
      } catch (error) {
        throw error instanceof InputError ? placedIn(context.analysis, error) : error;
      }
    },
  };
}

/** An error about a half-edited netlist loses its place, which would be a line of text that the user does not have. */
export function placedIn({ project }: Analysis, error: InputError): InputError {
  const isEdited = project.sources.some(
    ({ source: { file } }) => file.path === error.at?.file.path && file.text !== error.at.file.text,
  );
  return isEdited ? Object.assign(error, { at: undefined }) : error;
}

export function endingOf({ outputs = {} }: Job, path: string): string | undefined {
  return Object.keys(outputs).find((ending) => path.toLowerCase().replace(/\.gz$/, '').endsWith(ending));
}
