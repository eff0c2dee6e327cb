import type { Location } from '../../../server/src/formats/source.js';
import type { DesignResults, ResultQuery, RunOutcome } from '../../../server/src/lsp/protocol.js';
import type { Seed } from '../../../server/src/results/cone.js';
import type { Remedy, RunSummary } from '../../../server/src/results/snapshot.js';

export const TABS = ['Overview', 'Hierarchy', 'Faults', 'Measures', 'Schematic', 'Report'] as const;
export type Tab = (typeof TABS)[number];

export interface PanelState {
  running?: { fraction: number; message: string };
  error?: RunOutcome['error'];
  /** Those of the design in front. Undefined while there is none. */
  results?: DesignResults;
  canSave?: boolean;
  /** Whether an edit is shown as a diff, and waits to be applied. */
  hasPreview?: boolean;
  lambda?: number;
}

/** What to turn to. */
export interface Destination {
  tab: Tab;
  faultModel?: RunSummary['faultModel'];
  seed?: Seed;
}

/** Extension to page. `state` has the parts that have changed. */
export type PageMessage =
  | { type: 'state'; state: PanelState }
  | { type: 'show'; destination: Destination }
  | { type: 'cursor'; at: Location; word: string | undefined }
  | { type: 'answer'; id: number; result?: unknown; error?: string };

/** The `scanlens.*` commands that the page may run. */
export const PAGE_COMMANDS = [
  'cancel',
  'save',
  'run',
  'runAtpg',
  'runAtpgWithOptions',
  'applyPreview',
  'discardPreview',
  'openExample',
] as const;

/** Page to extension. */
export type PanelMessage =
  | { type: 'reveal'; location: Location; keepsFocus?: boolean }
  | { type: 'ask'; id: number; query: ResultQuery | 'profile' }
  | { type: 'remedy'; remedy: Remedy }
  | { type: 'lambda'; value: number }
  | { type: 'widen'; destination: Destination }
  | { type: 'ready' | 'revealError' | 'force' }
  | { type: (typeof PAGE_COMMANDS)[number] };
