import { actions, button, element, having } from './dom.js';
import type { PanelState } from './messages.js';

const bar = having(element('progress', ''), { 'aria-label': 'Progress' });
const message = having(element('p', 'muted'), { role: 'status' });
// Progress changes these in place, so that Cancel keeps its focus and never misses a click.
const running = element('section', 'running', bar, message, button('Cancel', 'secondary', { type: 'cancel' }));

/** The job that is running; or else why the last one failed, or the edit that it left to be applied. */
export function renderActivity(holder: HTMLElement, state: PanelState): void {
  if (state.running) {
    bar.value = state.running.fraction;
    message.textContent = state.running.message;
    if (!running.isConnected) holder.replaceChildren(running);
  } else if (state.error) {
    const { message: text, location, canForce } = state.error;
    const buttons = actions(
      location && button('Go to line', 'secondary', { type: 'revealError' }),
      canForce && button('Run anyway', 'secondary', { type: 'force' }),
    );
    holder.replaceChildren(
      having(element('section', 'error', element('p', '', text.replace(/,? or use --force$/, '.')), buttons), { role: 'alert' }),
    );
  } else if (state.hasPreview) {
    const buttons = actions(
      button('Apply', '', { type: 'applyPreview' }),
      button('Discard', 'secondary', { type: 'discardPreview' }),
    );
    holder.replaceChildren(
      element('section', 'pending', element('p', '', 'The change is shown as a diff, and is not made yet.'), buttons),
    );
  } else holder.replaceChildren();
}
