// The messages that ScanLens adds to the language server protocol. The extension and the server both import this file.
import { NotificationType, RequestType, type Location, type WorkspaceEdit } from 'vscode-languageserver-protocol';
import type { Options } from '../jobs/options.js';
import type { Report } from '../jobs/report.js';
import type { LibraryOffer } from '../workspace/library-search.js';

export interface InitializationOptions {
  /** The client has the `scanlens.*` commands, and shows reports itself. */
  hasPanel?: boolean;
}

/** The `scanlens` section of the editor's settings. */
export interface EditorSettings {
  checkAsYouType: boolean;
  inlayHints: boolean;
  suggestions: { count: number; method: 'best' | 'staffs' | 'cycles' };
}

/** The commands that code lenses and actions name, which the extension implements. */
export const CLIENT_COMMANDS = {
  runJob: 'scanlens.runJob',
  chooseLibrary: 'scanlens.chooseLibrary',
  showFindings: 'scanlens.showFindings',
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
  /** For a job that edits the netlist. The client applies it. */
  edit?: WorkspaceEdit;
  error?: { message: string; location?: Location; canForce?: boolean };
}

export interface JobInfo {
  id: string;
  title: string;
  summary: string;
  options: Options;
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
