// The webview: what is running, and the last report.
import { button, editor, element } from './dom.js';
import type { PanelState } from './messages.js';
import { renderReport } from './report.js';

const state: PanelState = {};
const bar = element('progress', '');
const message = element('p', 'muted');
// Progress changes these in place, so that Cancel keeps its focus and never misses a click.
const running = element('section', 'running', bar, message, button('Cancel', 'secondary', { type: 'cancel' }));
bar.setAttribute('aria-label', 'Progress');
message.setAttribute('role', 'status');

window.addEventListener('message', ({ data }: MessageEvent<PanelState>) => {
  Object.assign(state, data);
  renderActivity();
  if (data.report) document.getElementById('report')?.replaceChildren(...renderReport(data.report, state.canSave ?? false));
});
editor.postMessage({ type: 'ready' });

function renderActivity(): void {
  const activity = document.getElementById('activity');
  document.getElementById('report')?.classList.toggle('previous', !!(state.running ?? state.error));
  if (state.running) {
    bar.value = state.running.fraction;
    message.textContent = state.running.message;
    if (!running.isConnected) activity?.replaceChildren(running);
  } else if (state.error) {
    const { message: text, location, canForce } = state.error;
    const actions = element(
      'div',
      'actions',
      location && button('Go to line', 'secondary', { type: 'revealError' }),
      canForce && button('Run anyway', 'secondary', { type: 'force' }),
    );
    const alert = element('section', 'error', element('p', '', text.replace(/,? or use --force$/, '.')), actions);
    alert.setAttribute('role', 'alert');
    activity?.replaceChildren(alert);
  } else if (state.report) activity?.replaceChildren();
  else {
    const actions = element(
      'div',
      'actions',
      button('Run ATPG', '', { type: 'runAtpg' }),
      button('Options…', 'secondary', { type: 'runAtpgWithOptions' }),
    );
    activity?.replaceChildren(
      element('p', '', 'Open a gate-level netlist and run ATPG to see its fault coverage here.'),
      actions,
    );
  }
}
