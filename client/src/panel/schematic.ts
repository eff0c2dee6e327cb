import type { Location } from '../../../server/src/formats/source.js';
import type { Cone, ConeRequest, DrawnCell, Seed } from '../../../server/src/results/cone.js';
import { button, element, failure, having } from './dom.js';
import { drawCone } from './drawing.js';
import { ask, editor } from './host.js';
import type { Run } from './view.js';

let shown: { cone: Cone; select: (cell: DrawnCell) => void } | undefined;
let follows = true;

/** Selects the drawn cell that is on the cursor's line. If there is none, `redraw` is called, unless the user has turned that off. */
export function followCursor({ file, line }: Location, redraw: () => void): void {
  const cell = shown?.cone.cells.find(({ location }) => location.file === file && location.line === line);
  if (cell) shown?.select(cell);
  else if (follows) redraw();
}

/** With a run, its patterns' values can be shown. Without, the design is taken as it stands. */
export function renderSchematic(seed: Seed | undefined, run: Run | undefined): HTMLElement {
  shown = undefined;
  const where = editor ? 'Put the cursor on a net or a cell of the netlist, or choose' : 'Choose';
  const hint = (): HTMLElement =>
    element('p', 'empty', `${where} a fault's cone in the Faults view, or the worst path in Measures.`);
  if (!seed) return element('div', '', element('h1', 'unseen', 'Schematic'), hint());
  const request: ConeRequest = { seed, opened: [] };
  const [title, legend, canvas] = [
    element('h1', '', 'Schematic'),
    having(element('p', 'muted small'), { role: 'status' }),
    having(element('div', 'canvas'), { tabindex: 0, role: 'region', 'aria-label': 'Schematic' }),
  ];
  const pattern = having(element('input', 'short'), { type: 'number', min: 0, placeholder: 'none' });
  const patternLabel = element('label', '', 'Pattern ', pattern);
  let scale: number | undefined;
  let latest = 0;

  const zoom = (factor: number | 'fit'): void => {
    const drawing = canvas.querySelector('svg');
    if (!drawing) return;
    const { width, height } = drawing.viewBox.baseVal;
    const fitting = Math.min(1.3, (canvas.clientWidth - 4) / width, (canvas.clientHeight - 4) / height);
    scale = factor === 'fit' ? fitting : Math.min(4, (scale ?? Math.max(0.8, fitting)) * factor);
    having(drawing, { width: width * scale, height: height * scale });
  };
  const select = ({ id }: DrawnCell): void => {
    for (const each of canvas.querySelectorAll('.selected')) each.classList.remove('selected');
    const cell = canvas.querySelector(`[data-cell="${id}"]`);
    cell?.classList.add('selected');
    if (cell) bringIntoView(canvas, cell);
  };
  const draw = async (): Promise<void> => {
    const turn = ++latest;
    const cone = await ask(run?.faultModel, 'cone', request);
    if (!cone) return canvas.replaceChildren(hint());
    const drawing = await drawCone(cone, {
      select(cell) {
        select(cell);
        editor?.postMessage({ type: 'reveal', location: cell.location, keepsFocus: true });
      },
      open(net) {
        request.opened.push(net);
        refresh();
      },
    });
    if (turn !== latest || !canvas.isConnected) return;
    const before = new Set(shown?.cone.cells.map(({ id }) => id));
    const hadFocus = canvas.contains(document.activeElement);
    shown = { cone, select };
    title.textContent = cone.title;
    patternLabel.hidden = !cone.patterns;
    pattern.max = String(cone.patterns - 1);
    if (document.activeElement !== pattern) pattern.value = String(cone.pattern ?? '');
    legend.textContent =
      cone.pattern === undefined
        ? 'Values are those that test mode holds in capture.'
        : `Values are those of the good circuit under pattern ${cone.pattern}${run?.faultModel === 'transition' ? ', before and after launch' : ''}.`;
    canvas.replaceChildren(drawing);
    zoom(1);
    const fresh = cone.cells.find(({ id }) => !before.has(id));
    const target = fresh && canvas.querySelector<SVGElement>(`[data-cell="${fresh.id}"]`);
    if (target) bringIntoView(canvas, target);
    if (hadFocus) target?.focus({ preventScroll: true });
  };
  const refresh = (): void => void draw().catch((error: unknown) => canvas.replaceChildren(failure(error)));

  pattern.addEventListener('input', () => {
    request.pattern = pattern.value ? Math.floor(pattern.valueAsNumber) : -1;
    refresh();
  });
  const follow = Object.assign(having(element('input', ''), { type: 'checkbox' }), { checked: follows });
  follow.addEventListener('change', () => (follows = follow.checked));
  patternLabel.hidden = true;
  const controls = element(
    'div',
    'controls',
    having(
      button('−', 'secondary', () => zoom(0.8)),
      { 'aria-label': 'Zoom out' },
    ),
    having(
      button('+', 'secondary', () => zoom(1.25)),
      { 'aria-label': 'Zoom in' },
    ),
    button('Fit', 'secondary', () => zoom('fit')),
    patternLabel,
    editor && element('label', '', follow, ' Follow the cursor'),
  );
  refresh();
  return element('div', 'fill', title, controls, legend, canvas);
}

/** `scrollIntoView` would also move the frames around this page. */
function bringIntoView(canvas: HTMLElement, cell: Element): void {
  const [outer, inner] = [canvas, cell].map((each) => each.getBoundingClientRect());
  const shift = (from: 'left' | 'top', to: 'right' | 'bottom'): number =>
    inner[from] >= outer[from] && inner[to] <= outer[to] ? 0 : (inner[from] + inner[to] - outer[from] - outer[to]) / 2;
  canvas.scrollBy(shift('left', 'right'), shift('top', 'bottom'));
}
