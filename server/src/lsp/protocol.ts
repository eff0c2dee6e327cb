// The messages that ScanLens adds to the language server protocol. The extension and the server both import this file.
import { NotificationType, RequestType, type Location, type WorkspaceEdit } from 'vscode-languageserver-protocol';
import type { Options } from '../jobs/options.js';
import type { Report } from '../jobs/report.js';
import type { QueryName } from '../results/queries.js';
import type { Profile, RunSummary } from '../results/snapshot.js';
import type { LibraryOffer } from '../workspace/library-search.js';

export interface InitializationOptions {
  /** The client has the `scanlens.*` commands, and shows reports itself. */
  hasPanel?: boolean;
  /** A folder in which results are kept from one start to the next. */
  storage?: string;
}

/** The `scanlens` section of the editor's settings. */
export interface EditorSettings {
  checkAsYouType: boolean;
  inlayHints: boolean;
  architectureHints: boolean;
  suggestions: { count: number; method: 'best' | 'staffs' | 'cycles'; avoidCritical: boolean };
  timing: { hints: number; lambda: number };
}

/** The commands that code lenses and actions name, which the extension implements. */
export const CLIENT_COMMANDS = {
  runJob: 'scanlens.runJob',
  chooseLibrary: 'scanlens.chooseLibrary',
  showFindings: 'scanlens.showFindings',
  showMeasures: 'scanlens.showMeasures',
  showSchematic: 'scanlens.showSchematic',
};

export interface RunRequest {
  /** Any file of the design. */
  uri: string;
  job: string;
  options: Record<string, unknown>;
}

export interface RunOutcome {
  report?: Report;
  /** What `saveOutput` can write, by file ending. */
  outputs?: Record<string, string>;
  /** Of the run that it left for the coverage views, if it did. */
  faultModel?: RunSummary['faultModel'];
  /** For a job that edits the netlist. The client applies it. */
  edit?: WorkspaceEdit;
  error?: { message: string; location?: Location; canForce?: boolean };
}

export interface JobInfo {
  id: string;
  title: string;
  purpose: string;
  summary: string;
  options: Options;
  /** Whether its edit should be shown as a diff before it is made. */
  previews?: boolean;
}

export interface DesignResults {
  runs: (RunSummary & { isStale: boolean })[];
  report?: { report: Report; time?: number; isStale: boolean };
  /** Stored results that could not be read or written. */
  problems: string[];
  /** Changes with the design. It is undefined from a change until that is analysed. */
  fingerprint?: string;
}

/** Without `faultModel`, a cone is of the design as it stands. */
export interface ResultQuery {
  faultModel?: RunSummary['faultModel'];
  name: QueryName;
  query?: unknown;
}

export interface DesignStatus {
  /** The files of the design. */
  uris: string[];
  state: 'analysing' | 'ready' | 'behavioural' | 'failed';
  /** A few words, and a sentence or two. */
  text: string;
  detail: string;
  missingCells: string[];
}

export interface TreeItem {
  /** What to ask for its children by. */
  id: string;
  label: string;
  description: string;
  icon: 'module' | 'chain' | 'cell' | 'latch' | 'group';
  hasChildren: boolean;
  location?: Location;
}

/** Client to server. It is answered when the job ends; a cancelled ATPG answers with its patterns so far. */
export const RunJob = new RequestType<RunRequest & { runId: number }, RunOutcome, void>('scanlens/runJob');
/** Client to server. */
export const CancelJob = new NotificationType<{ runId: number }>('scanlens/cancelJob');
/** Server to client, while a job runs. */
export const JobProgress = new NotificationType<{ runId: number; fraction: number; message: string }>('scanlens/jobProgress');
/** Client to server: write an output of a finished run. The last run that had outputs is kept for this. */
export const SaveOutput = new RequestType<{ runId: number; path: string }, { error?: string }, void>('scanlens/saveOutput');
export const ListJobs = new RequestType<object, JobInfo[], void>('scanlens/listJobs');
/** Server to client, before and after each analysis. */
export const Status = new NotificationType<DesignStatus>('scanlens/status');
/** Client to server: analyse a file that is too large for the editor to share, or stop doing so. */
export const WatchOnDisk = new NotificationType<{ uri: string; isOpen: boolean }>('scanlens/watchOnDisk');
/** Client to server: the items below `id`, or the roots. */
export const TreeChildren = new RequestType<{ uri: string; tree: 'hierarchy' | 'chains'; id?: string }, TreeItem[], void>(
  'scanlens/treeChildren',
);
/** Client to server: for each of three levels of hardness to test, the lines that drive such a net. */
export const HeatMap = new RequestType<{ uri: string }, number[][], void>('scanlens/heatMap');
/** Client to server: the libraries nearby that define the design's missing cells. */
export const FindLibraries = new RequestType<{ uri: string }, { missing: string[]; offers: LibraryOffer[] }, void>(
  'scanlens/findLibraries',
);
/** Client to server: add libraries to the design's scanlens.json, which is made if there is none. */
export const UseLibraries = new RequestType<{ uri: string; paths: string[] }, { error?: string }, void>('scanlens/useLibraries');
/** Client to server: the last runs and the last report of a design. They are kept only for a client with the panel. */
export const GetResults = new RequestType<{ uri: string }, DesignResults | null, void>('scanlens/results');
/** Client to server: faults, hierarchy or a cone, as `results/queries.ts` defines them. */
export const QueryResults = new RequestType<ResultQuery & { uri: string }, unknown, void>('scanlens/queryResults');
/** Client to server: the histograms of the design as it stands. */
export const GetProfile = new RequestType<{ uri: string }, Profile, void>('scanlens/profile');
/** Client to server: among some lines, those whose cells are covered, partly covered and not covered. */
export const CoverageMarks = new RequestType<{ uri: string; lines: [number, number] }, number[][], void>(
  'scanlens/coverageMarks',
);
