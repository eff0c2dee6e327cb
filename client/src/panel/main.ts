// The page of the panel and of the HTML report: what is running, the tabs, and the view of the chosen one.
import { renderActivity } from './activity.js';
import { actions, button, choice, element, failure, having, present, type Child } from './dom.js';
import { renderFaults } from './faults.js';
import { renderHierarchy } from './hierarchy.js';
import { connect, editor } from './host.js';
import { renderMeasures } from './measures.js';
import { TABS, type Destination, type PageMessage, type PanelState, type Tab } from './messages.js';
import { renderOverview } from './overview.js';
import { renderReport } from './report.js';
import { followCursor, renderSchematic } from './schematic.js';
import type { Navigation, Run } from './view.js';

// The benchmark reads this mark, and `drawn`.
performance.mark('started');

const MODEL_NAMES = { stuck: 'Stuck-at', transition: 'Transition' };
const NARROW = 520;

const state: PanelState = {};
let place: Destination & Pick<Navigation, 'filter'> = (editor?.getState() as typeof place | undefined) ?? { tab: 'Overview' };
/** What the view was last drawn from. It is drawn again only when this changes, so that focus and scrolling stay. */
let drawn = '';

const activity = element('div', '');
const notices = having(element('div', ''), { role: 'status' });
const view = having(element('div', 'view'), { role: 'tabpanel', id: 'view' });
const tabs = TABS.map((tab) =>
  having(
    button(tab, 'tab', () => go({ ...place, tab })),
    { role: 'tab', id: `tab-${tab}`, 'aria-controls': 'view' },
  ),
);
const tabList = having(element('div', 'tabs', ...tabs), { role: 'tablist', 'aria-label': 'Views' });
tabList.addEventListener('keydown', ({ key }) => {
  const at = TABS.indexOf(place.tab);
  const next = { ArrowRight: at + 1, ArrowLeft: at - 1 + TABS.length, Home: 0, End: TABS.length - 1 }[key];
  if (next === undefined) return;
  go({ ...place, tab: TABS[next % TABS.length] });
  tabs[next % TABS.length].focus();
});
document.querySelector('main')?.append(activity, tabList, notices, view);
connect(receive).catch((error: unknown) => view.replaceChildren(failure(`This report is damaged: ${String(error)}`)));

function receive(message: PageMessage): void {
  if (message.type === 'show') return go(message.destination);
  if (message.type === 'cursor')
    return void (
      place.tab === 'Schematic' && followCursor(message.at, () => go({ ...place, seed: { at: message.at, word: message.word } }))
    );
  if (message.type !== 'state') return;
  Object.assign(state, message.state);
  renderActivity(activity, state);
  if (Object.keys(message.state).some((key) => key !== 'running')) draw();
}

function go(destination: typeof place): void {
  place = { ...destination, faultModel: destination.faultModel ?? place.faultModel };
  editor?.setState({ tab: place.tab, faultModel: place.faultModel });
  draw();
}

function draw(): void {
  const { results } = state;
  const { tab } = place;
  const runs = results?.runs ?? [];
  const run = runs.find(({ faultModel }) => faultModel === place.faultModel) ?? runs.at(0);
  const isOfRun =
    tab === 'Overview' ||
    tab === 'Hierarchy' ||
    tab === 'Faults' ||
    (tab === 'Schematic' && !!place.seed && 'fault' in place.seed);
  tabList.hidden = !results;
  tabs.forEach((each, index) => having(each, { 'aria-selected': TABS[index] === tab, tabindex: TABS[index] === tab ? 0 : -1 }));
  having(view, { 'aria-labelledby': `tab-${tab}` });
  drawNotices(!!(tab === 'Report' ? results?.report?.isStale : isOfRun && run?.isStale), isOfRun ? run : undefined);
  // While the user types, the views of the design as it stands wait for the next analysis.
  const isLive = !isOfRun && tab !== 'Report';
  if (isLive && results && results.fingerprint === undefined && drawn.startsWith(JSON.stringify(place))) return;
  const source = isLive ? [results?.fingerprint, run?.time] : isOfRun ? runs.map(({ time }) => time) : results?.report?.time;
  const key = JSON.stringify(place) + JSON.stringify([!!results, source, !isLive && state.canSave]);
  if (key === drawn) return;
  drawn = key;
  const hadFocus = view.contains(document.activeElement);
  view.replaceChildren(...present(results ? viewOf(tab, run, runs) : welcome()));
  if (results) performance.mark('drawn');
  if (hadFocus) view.querySelector<HTMLElement>('select, input, button')?.focus();
}

function viewOf(tab: Tab, run: Run | undefined, runs: Run[]): Child[] {
  const navigation: Navigation = {
    filter: place.filter,
    showFaults: (filter) => go({ tab: 'Faults', filter }),
    showSchematic(seed) {
      const destination: Destination = { tab: 'Schematic', seed, faultModel: run?.faultModel };
      if (editor && document.body.clientWidth < NARROW && document.body.dataset.host === 'side')
        editor.postMessage({ type: 'widen', destination });
      else go(destination);
    },
  };
  if (tab === 'Measures') return [renderMeasures(state.lambda ?? 0.2, navigation)];
  if (tab === 'Schematic')
    return [renderSchematic(place.seed, run && (!run.isStale || (place.seed && 'fault' in place.seed)) ? run : undefined)];
  if (tab === 'Report') {
    const shown = state.results?.report?.report;
    return shown
      ? renderReport(shown, state.canSave ?? false)
      : empty('The report of the last job appears here.', button('Run a job…', '', { type: 'run' }));
  }
  if (!run)
    return empty(
      'Run ATPG to see what this design covers, what it loses, and why.',
      button('Run ATPG', '', { type: 'runAtpg' }),
      button('Options…', 'secondary', { type: 'runAtpgWithOptions' }),
    );
  const names = Object.fromEntries(runs.map(({ faultModel }) => [faultModel, MODEL_NAMES[faultModel]])) as typeof MODEL_NAMES;
  const models = runs.length > 1 && choice('Fault model', names, run.faultModel, (faultModel) => go({ tab, faultModel }));
  const body =
    tab === 'Overview'
      ? renderOverview(run, runs, navigation, state.canSave ?? false)
      : tab === 'Faults'
        ? [renderFaults(run, navigation)]
        : renderHierarchy(run, navigation);
  return [element('header', '', element('h1', '', run.title), models), ...body];
}

function drawNotices(isStale: boolean, run: Run | undefined): void {
  const problems = state.results?.problems ?? [];
  const key = JSON.stringify([isStale, run?.again, problems]);
  if (notices.dataset.key === key) return;
  notices.dataset.key = key;
  const again = run?.again && button(run.again.title, 'link', { type: 'remedy', remedy: run.again });
  const stale = isStale && element('p', 'stale', 'Stale: the netlist or its set-up has changed since. ', again);
  notices.replaceChildren(...present([stale, ...problems.map((problem) => element('p', 'stale', problem))]));
}

function empty(text: string, ...buttons: Child[]): Child[] {
  return [element('p', 'empty', text), actions(...buttons)];
}

function welcome(): Child[] {
  return empty(
    'Open a gate-level netlist to check it, and to see its fault coverage here.',
    button('Open the example', '', { type: 'openExample' }),
  );
}
