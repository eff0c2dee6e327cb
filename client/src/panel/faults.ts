import { plural } from '../../../server/src/base/text.js';
import type { FaultRow } from '../../../server/src/results/fault-table.js';
import { CLASS_CODES, CLASS_NAMES } from '../../../server/src/results/snapshot.js';
import { button, choice, element, failure, having, link } from './dom.js';
import { ask } from './host.js';
import type { NamedFilter, Navigation, Run } from './view.js';

const CLASSES = {
  all: 'All classes',
  lost: 'Lost',
  ...Object.fromEntries(CLASS_CODES.map((code) => [code, `${code} ${CLASS_NAMES[code]}`])),
};
const SORTS = { source: 'By line', name: 'By name', class: 'By class', pattern: 'By pattern' };
/** A browser cannot scroll further than some 30 million pixels, so a longer list moves by more than its scroll bar. */
const TALLEST = 8_000_000;

/** Only the rows in sight exist, and each scroll asks for them again. */
export function renderFaults({ faultModel }: Run, navigation: Navigation): HTMLElement {
  const { label, ...filter }: NamedFilter = navigation.filter ?? { classes: 'lost' };
  const count = having(element('p', 'muted count'), { role: 'status' });
  const rows = having(element('div', 'rows'), { role: 'rowgroup' });
  const spacer = having(element('div', '', rows), { role: 'presentation' });
  const headers = ['Pin', 'Fault', 'Class', 'Pattern or reason', 'Cone'].map((name) =>
    having(element('span', '', name), { role: 'columnheader' }),
  );
  const head = having(element('div', 'fault head muted', ...headers), { role: 'row', 'aria-rowindex': 1 });
  const scroller = having(element('div', 'scroller', head, spacer), { role: 'table', 'aria-label': 'Faults', tabindex: 0 });
  let total = 0;
  let [isBusy, isDue] = [false, false];
  let shown = '';

  const rowOf = ({ fault, pin, kind, class: code, detail, location }: FaultRow, index: number): HTMLElement => {
    const cone = having(
      button('', 'icon cone', () => navigation.showSchematic({ fault })),
      { 'aria-label': `Schematic of ${pin} ${kind}`, title: 'Show in the schematic' },
    );
    const cells = [
      link(pin, location),
      kind,
      element('span', '', element('span', `swatch ${code}`), code),
      having(element('span', 'muted', detail), { title: detail }),
      cone,
    ];
    return having(element('div', 'fault', ...cells.map((content) => having(element('span', '', content), { role: 'cell' }))), {
      role: 'row',
      'aria-rowindex': index + 2,
    });
  };
  const load = async (): Promise<void> => {
    const height = parseFloat(getComputedStyle(scroller).getPropertyValue('--row')) || 22;
    const visible = Math.ceil(scroller.clientHeight / height) + 1;
    const range = Math.max(1, Math.min(total * height, TALLEST) - scroller.clientHeight);
    const offset = (scroller.scrollTop / range) * Math.max(range, total * height - scroller.clientHeight);
    const first = Math.max(0, Math.min(Math.floor(offset / height), total - visible) - 2);
    const top = Math.max(0, scroller.scrollTop - (offset - first * height));
    const key = JSON.stringify([filter, first, visible]);
    const found = key === shown ? undefined : await ask(faultModel, 'faults', { filter, first, count: visible + 4 });
    rows.style.transform = `translateY(${top}px)`;
    if (found) {
      [shown, total] = [key, found.total];
      // A row that stays keeps its element, so that the keyboard's focus survives scrolling.
      const kept = new Map([...rows.children].map((row) => [(row as HTMLElement).dataset.key, row]));
      const next = found.rows.map((row, index) => {
        const rowKey = `${row.fault} ${first + index}`;
        return kept.get(rowKey) ?? having(rowOf(row, first + index), { 'data-key': rowKey });
      });
      for (const row of kept.values()) if (!next.includes(row)) row.remove();
      next.forEach((row, index) => rows.children[index] === row || rows.insertBefore(row, rows.children[index] ?? null));
      having(scroller, { 'aria-rowcount': total + 1 });
      count.textContent = total ? plural(total, 'fault') : 'No fault matches.';
    }
    spacer.style.height = `${Math.min(total * height, TALLEST)}px`;
  };
  const refresh = (): void => {
    isDue = isBusy;
    if (isBusy) return;
    isBusy = true;
    load()
      .catch((error: unknown) => count.replaceChildren(failure(error)))
      .finally(() => {
        isBusy = false;
        if (isDue) refresh();
      });
  };
  const change = (part: NamedFilter): void => {
    Object.assign(filter, part);
    scroller.scrollTop = 0;
    refresh();
  };

  const search = having(element('input', ''), {
    type: 'search',
    placeholder: 'Search pins, cell types, reasons',
    'aria-label': 'Search',
  });
  search.addEventListener('input', () => change({ search: search.value }));
  const reverse = having(
    button('⇅', 'secondary', () => {
      having(reverse, { 'aria-pressed': !filter.isReversed });
      change({ isReversed: !filter.isReversed });
    }),
    { 'aria-label': 'Reverse the order', title: 'Reverse the order', 'aria-pressed': false },
  );
  const controls = element(
    'div',
    'controls',
    search,
    choice<string>('Class', CLASSES, filter.classes ?? 'all', (value) =>
      change({ classes: value === 'all' ? undefined : (value as 'lost') }),
    ),
    choice('Order', SORTS, 'source', (sort) => change({ sort })),
    reverse,
  );
  const only =
    label !== undefined &&
    element(
      'p',
      'chip',
      `Only: ${label} `,
      button('Clear', 'link', () => navigation.showFaults({})),
    );
  scroller.addEventListener('scroll', refresh);
  new ResizeObserver(refresh).observe(scroller);
  return element('div', 'fill', controls, only, count, scroller);
}
