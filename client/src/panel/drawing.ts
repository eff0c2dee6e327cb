import type { ELK, ElkExtendedEdge, ElkNode } from 'elkjs';
import type { Cone, DrawnCell } from '../../../server/src/results/cone.js';
import { element, having } from './dom.js';
import { namesPins, outlineOf, withoutLibrary } from './symbols.js';

export interface Handlers {
  select(cell: DrawnCell): void;
  open(net: number): void;
}

const [PITCH, LEAD, LABEL, CHARACTER] = [18, 38, 17, 6.2];
const LONGEST_NAME = 26;
const scriptNonce = document.currentScript?.nonce ?? '';
let loading: Promise<ELK> | undefined;

/** Lays a cone out from left to right, and draws it. */
export async function drawCone(cone: Cone, handlers: Handlers): Promise<SVGSVGElement> {
  const shapes = new Map(cone.cells.map((cell) => [cell, shapeOf(cell)]));
  const pins = cone.cells.flatMap((cell) => cell.pins);
  const edges = pins
    .filter(({ isOutput }) => isOutput)
    .flatMap((from) =>
      pins
        .filter((to) => !to.isOutput && to.net === from.net)
        .map((to): ElkExtendedEdge & { net: number } => ({
          id: `e${from.id}_${to.id}`,
          sources: [`p${from.id}`],
          targets: [`p${to.id}`],
          net: from.net,
        })),
    );
  const children = [...shapes].map(([cell, { width, height, placeOf }]): ElkNode => ({
    id: `c${cell.id}`,
    width,
    height,
    layoutOptions: { portConstraints: 'FIXED_POS' },
    ports: cell.pins.map((pin) => ({
      id: `p${pin.id}`,
      x: pin.isOutput ? width : 0,
      y: placeOf(pin),
      width: 0,
      height: 0,
      layoutOptions: { 'port.side': pin.isOutput ? 'EAST' : 'WEST' },
    })),
  }));
  const layoutOptions = {
    algorithm: 'layered',
    'spacing.nodeNode': '12',
    'layered.spacing.nodeNodeBetweenLayers': '14',
    'spacing.edgeEdge': '7',
    'layered.spacing.edgeEdgeBetweenLayers': '7',
  };
  const laid = await (await layoutEngine()).layout<ElkNode>({ id: 'cone', children, edges, layoutOptions });
  const nets = new Map(cone.nets.map((net) => [net.id, net]));
  const focused = new Set(pins.filter(({ isFocus }) => isFocus).map(({ net }) => net));
  const driven = new Set(pins.filter(({ isOutput }) => isOutput).map(({ net }) => net));
  const root = shape('svg', {
    viewBox: `0 0 ${laid.width} ${laid.height}`,
    role: 'group',
    'aria-label': `Schematic around ${cone.title}`,
  });
  for (const [index, { sections = [], junctionPoints = [] }] of (laid.edges ?? []).entries()) {
    const { net } = edges[index];
    const points = sections
      .flatMap(({ startPoint, bendPoints = [], endPoint }) => [startPoint, ...bendPoints, endPoint])
      .map(({ x, y }) => `${x},${y}`);
    const className = focused.has(net) ? 'wire focus' : 'wire';
    root.append(shape('polyline', { class: className, points: points.join(' ') }, shape('title', {}, nets.get(net)?.name ?? '')));
    root.append(...junctionPoints.map(({ x, y }) => shape('circle', { class: `${className} junction`, cx: x, cy: y, r: 2 })));
  }
  [...shapes].forEach(([cell, { width, bodyWidth, bodyHeight, placeOf }], index) => {
    const { x = 0, y = 0 } = laid.children?.[index] ?? {};
    const left = (width - bodyWidth) / 2;
    const group = shape('g', { transform: `translate(${x},${y})` });
    for (const pin of cell.pins) {
      const { name, value } = nets.get(pin.net) ?? { name: '', value: '' };
      const [end, body, level] = [pin.isOutput ? width : 0, pin.isOutput ? left + bodyWidth : left, placeOf(pin)];
      const away = pin.isOutput ? 1 : -1;
      group.append(
        shape(
          'line',
          {
            class: focused.has(pin.net) ? 'wire focus' : 'wire',
            x1: end,
            x2: body - (pin.isOutput ? 0 : away * 6),
            y1: level,
            y2: level,
          },
          shape('title', {}, name),
        ),
      );
      if (value)
        group.append(
          shape(
            'text',
            { class: 'value', x: body + away * 2, y: level - 3, 'text-anchor': pin.isOutput ? 'start' : 'end' },
            value,
          ),
        );
      if (!pin.hidden || (!pin.isOutput && driven.has(pin.net))) continue;
      const label = `Show more of ${name}: ${pin.hidden} hidden`;
      const more = shape(
        'g',
        { class: 'more', transform: `translate(${end - away * 7},${level})`, 'data-net': pin.net },
        shape('title', {}, label),
        shape('circle', { r: 6 }),
        shape('path', { d: 'M-3,0H3M0,-3V3' }),
      );
      group.append(pressable(more, label, () => handlers.open(pin.net)));
    }
    const isPort = cell.symbol === 'input' || cell.symbol === 'output';
    const labels = cell.pins
      .filter(() => namesPins(cell.symbol))
      .map((pin) =>
        shape(
          'text',
          {
            class: 'pin',
            x: pin.isOutput ? left + bodyWidth - 3 : left + 3,
            y: placeOf(pin) + 3,
            'text-anchor': pin.isOutput ? 'end' : 'start',
          },
          pin.name,
        ),
      );
    const body = shape(
      'g',
      { class: cell.isFocus ? 'cell focus' : 'cell', 'data-cell': cell.id },
      shape('title', {}, `${cell.name} (${cell.type})\n${cell.location.file}:${cell.location.line}`),
      shape('path', { d: outlineOf(cell.symbol, bodyWidth, bodyHeight), transform: `translate(${left},${LABEL})` }),
    );
    group.append(
      pressable(body, `${cell.name}, ${cell.type}`, () => handlers.select(cell)),
      ...labels,
      shape('text', { x: width / 2, y: LABEL - 6, 'text-anchor': 'middle' }, shortened(cell.name)),
      shape(
        'text',
        { class: 'type', x: width / 2, y: LABEL + bodyHeight + 11, 'text-anchor': 'middle' },
        isPort ? '' : typeName(cell),
      ),
    );
    root.append(group);
  });
  return root;
}

function shapeOf(cell: DrawnCell): {
  width: number;
  height: number;
  bodyWidth: number;
  bodyHeight: number;
  placeOf: (pin: DrawnCell['pins'][number]) => number;
} {
  const sides = [false, true].map((isOutput) => cell.pins.filter((pin) => pin.isOutput === isOutput));
  const names = sides.reduce((sum, side) => sum + Math.max(0, ...side.map(({ name }) => name.length)), 0);
  const bodyWidth = namesPins(cell.symbol) ? Math.max(40, names * CHARACTER + 16) : sides[0].length > 1 ? 42 : 32;
  const bodyHeight = Math.max(22, ...sides.map(({ length }) => length * PITCH + (cell.symbol === 'register' ? 8 : 0)));
  const width = Math.max(bodyWidth + 2 * LEAD, CHARACTER * Math.max(shortened(cell.name).length, typeName(cell).length));
  const placeOf = (pin: DrawnCell['pins'][number]): number => {
    const side = sides[Number(pin.isOutput)];
    return LABEL + bodyHeight / 2 + (side.indexOf(pin) - (side.length - 1) / 2) * PITCH;
  };
  return { width, height: bodyHeight + 2 * LABEL, bodyWidth, bodyHeight, placeOf };
}

function shortened(name: string): string {
  return name.length > LONGEST_NAME ? `…${name.slice(1 - LONGEST_NAME)}` : name;
}

function typeName({ type }: DrawnCell): string {
  return shortened(withoutLibrary(type));
}

function shape<Tag extends keyof SVGElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string | number>,
  ...children: (Node | string)[]
): SVGElementTagNameMap[Tag] {
  const node = having(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes);
  node.append(...children);
  return node;
}

function pressable(node: SVGElement, label: string, action: () => void): SVGElement {
  node.addEventListener('click', action);
  node.addEventListener('keydown', (event) => (event.key === 'Enter' || event.key === ' ') && (event.preventDefault(), action()));
  return having(node, { role: 'button', tabindex: 0, 'aria-label': label });
}

function layoutEngine(): Promise<ELK> {
  const loaded = (): ELK | undefined => (window as { layoutEngine?: ELK }).layoutEngine;
  return (loading ??= new Promise((resolve, reject) => {
    if (loaded()) return resolve(loaded() as ELK);
    const script = Object.assign(element('script', ''), { nonce: scriptNonce, src: document.body.dataset.layout });
    script.addEventListener('load', () => resolve(loaded() as ELK));
    script.addEventListener('error', () => reject(new Error('The layout library could not be loaded')));
    document.body.append(script);
  }));
}
