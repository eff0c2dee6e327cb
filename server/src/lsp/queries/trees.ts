import { indices } from '../../base/groups.js';
import { grouped, plural } from '../../base/text.js';
import { isUserCell } from '../../netlist/cell-type.js';
import type { Design, Scope } from '../../netlist/design.js';
import { cellPlace, scopeName, stateName, topPlace } from '../../netlist/source-map.js';
import type { ScanModel } from '../../scan/scan-model.js';
import { spanLocation } from '../convert.js';
import type { TreeItem } from '../protocol.js';

const PAGE = 500;

/** An id is a scope's index, and for a page of its children also the first of them. */
export function hierarchyChildren(design: Design, id: string | undefined): TreeItem[] {
  const indexOf = new Map(design.scopes.map((scope, index) => [scope, index]));
  const cellCounts = new Map<Scope['template'], number>();
  const cellsIn = (template: Scope['template']): number => {
    const own = (): number => template.cells.type.view().reduce((sum, type) => sum + Number(isUserCell(design.types[type])), 0);
    if (!cellCounts.has(template))
      cellCounts.set(
        template,
        template.children.reduce((sum, child) => sum + cellsIn(child.template), own()),
      );
    return cellCounts.get(template) ?? 0;
  };
  const item = (scope: Scope): TreeItem => {
    const { parent, instance, template } = scope;
    const { unit } = (parent ?? scope).template;
    const place = instance
      ? unit.spanOfName(unit.instances.name.get(instance.row), unit.instances.nameAt.get(instance.row))
      : topPlace(design);
    const description = `${parent ? `${template.name} · ` : ''}${plural(cellsIn(template), 'cell')}`;
    return {
      id: String(indexOf.get(scope)),
      label: scopeName(scope),
      description,
      icon: 'module',
      hasChildren: scope.children.length > 0,
      location: spanLocation(place),
    };
  };
  return id === undefined ? [item(design.scopes[0])] : paged(id, design.scopes.at(parseInt(id))?.children ?? [], item);
}

export function chainChildren({ design, scan, setup, clockTree }: ScanModel, id: string | undefined): TreeItem[] {
  if (id === undefined) {
    return scan.chains.map(({ scanIn, scanOut, length }, index) => ({
      id: String(index),
      label: `${design.ports[scanIn].name} → ${design.ports[scanOut].name}`,
      description: plural(length, 'cell'),
      icon: 'chain',
      hasChildren: true,
      location: spanLocation(cellPlace(design, scanIn)),
    }));
  }
  return paged(id, scan.chains.at(parseInt(id))?.elements ?? [], ({ state, position }) => {
    const isLatch = design.elementOf(state).kind === 'latch';
    const clock = `${setup.clocks[clockTree.domain[state]]?.name ?? 'no test clock'}${clockTree.isTrailing[state] && !isLatch ? ', trailing edge' : ''}`;
    return {
      id: `${id} ${state}`,
      label: stateName(design, state),
      description: `${isLatch ? 'lock-up' : position + 1} · ${clock}`,
      icon: isLatch ? 'latch' : 'cell',
      hasChildren: false,
      location: spanLocation(cellPlace(design, design.stateCell[state])),
    };
  });
}

/** A long list is shown as folders of one page each. */
function paged<Member>(id: string, members: readonly Member[], item: (member: Member) => TreeItem): TreeItem[] {
  const first = id.split(':').at(1);
  if (first !== undefined || members.length <= PAGE)
    return members.slice(Number(first ?? 0), Number(first ?? 0) + PAGE).map(item);
  return indices(Math.ceil(members.length / PAGE)).map((page) => ({
    id: `${id}:${page * PAGE}`,
    label: `${grouped(page * PAGE + 1)} to ${grouped(Math.min(members.length, (page + 1) * PAGE))}`,
    description: '',
    icon: 'group',
    hasChildren: true,
  }));
}
