import type { Location } from '../../../server/src/formats/source.js';
import type { Report } from '../../../server/src/jobs/report.js';
import type { RunOutcome } from '../../../server/src/lsp/protocol.js';

/** Extension to page: the parts of this that have changed. */
export interface PanelState {
  running?: { fraction: number; message: string };
  error?: RunOutcome['error'];
  report?: Report;
  canSave?: boolean;
}

/** Page to extension. The last four are the `scanlens.*` commands of those names. */
export type PanelMessage =
  | { type: 'reveal'; location: Location }
  | { type: 'ready' | 'revealError' | 'force' }
  | { type: 'cancel' | 'save' | 'runAtpg' | 'runAtpgWithOptions' };
