import { grouped } from '../../../server/src/base/text.js';
import type { Figure, Report, Row, Table } from '../../../server/src/jobs/report.js';
import { renderChart } from './chart.js';
import { button, element, having, link, notesOf, type Child } from './dom.js';

const PAGE = 50;

export function renderReport(
  { title, subtitle, figures, notes, tables, charts, diagnostics, failure }: Report,
  canSave: boolean,
): Child[] {
  const findings: Table = {
    title: 'Findings',
    columns: ['Rule', 'Severity', 'Message'],
    rows: diagnostics.map((each) => ({
      cells: [each.rule, each.waiver === undefined ? each.severity : 'waived', each.message],
      location: each,
    })),
  };
  return [
    element('h1', '', title),
    element('p', 'muted', subtitle),
    ...(failure ? [element('p', 'error', failure)] : []),
    figureList(
      'headline',
      figures.filter(({ isHeadline }) => isHeadline),
    ),
    figureList(
      'figures',
      figures.filter(({ isHeadline }) => !isHeadline),
    ),
    ...(canSave ? [element('div', 'actions', button('Save…', '', { type: 'save' }))] : []),
    element('div', 'columns', ...charts.filter(({ x }) => x.length > 1).map(renderChart)),
    ...[...tables, findings].filter(({ rows }) => rows.length).map((table) => renderTable(upright(table))),
    notesOf(notes),
  ];
}

export function figureList(className: string, figures: Figure[]): Child {
  const items = figures.map(({ label, value }) => element('div', '', element('dt', '', label), element('dd', 'value', value)));
  return items.length > 0 && element('dl', className, ...items);
}

/** A table of many columns and two or three rows fits a side bar only on its side. */
function upright(table: Table): Table & { isUpright?: boolean } {
  const { title, columns, rows } = table;
  if (columns.length < 6 || rows.length > 3 || rows.some(({ location }) => location)) return table;
  const [head, ...rest] = columns.map((name, column) => [name, ...rows.map(({ cells }) => cells[column])]);
  return { title, columns: head.map(String), rows: rest.map((cells) => ({ cells })), isUpright: true };
}

function renderTable({ title, columns, rows, total = rows.length, isUpright }: ReturnType<typeof upright>): HTMLElement {
  const isNumeric = columns.map((_, column) => rows.some(({ cells }) => typeof cells[column] === 'number'));
  const textColumn = isNumeric.indexOf(false);
  // A last column of sentences does not fit beside the others in a side bar, so it gets a line of its own.
  const hasRemark =
    columns.length > 2 &&
    columns.length < 7 &&
    !isUpright &&
    rows.some(({ cells }) => / .* .* /.test(String(cells.at(-1))) || /^(Reason|Message)$/.test(columns.at(-1) ?? ''));
  const count = columns.length - Number(hasRemark);
  const renderRow = ({ cells, location }: Row): HTMLElement[] => {
    const texts = cells.map((cell) => (Number.isInteger(cell) ? grouped(Number(cell)) : String(cell)));
    const content = (column: number): Node | string =>
      location && column === Math.max(0, textColumn) ? link(texts[column], location) : texts[column];
    const line = element(
      'tr',
      '',
      ...columns
        .slice(0, count)
        .map((_, column) =>
          element(
            'td',
            isNumeric[column] ? (isUpright ? 'figure' : 'number') : column === textColumn ? 'name' : 'short',
            content(column),
          ),
        ),
    );
    const remark = element('td', 'remark muted', texts.at(-1));
    remark.colSpan = count;
    return hasRemark ? [line, element('tr', '', remark)] : [line];
  };
  const body = element('tbody', '');
  const more = element('button', 'secondary', 'Show more');
  const status = element('p', 'muted');
  let shown = 0;
  const showMore = (): void => {
    body.append(...rows.slice(shown, (shown += PAGE)).flatMap(renderRow));
    more.hidden = shown >= rows.length;
    status.textContent = shown < total ? `${grouped(Math.min(shown, rows.length))} of ${grouped(total)}` : '';
  };
  more.addEventListener('click', showMore);
  showMore();
  const head = element(
    'thead',
    '',
    element('tr', '', ...columns.slice(0, count).map((name, column) => element('th', isNumeric[column] ? 'figure' : '', name))),
  );
  return element(
    'section',
    '',
    element('h2', '', title),
    having(element('div', 'wide', element('table', '', head, body)), { tabindex: 0, role: 'group', 'aria-label': title }),
    element('div', 'actions', more, status),
  );
}
