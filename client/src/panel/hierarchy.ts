import { grouped, percent } from '../../../server/src/base/text.js';
import type { ScopeRow } from '../../../server/src/results/queries.js';
import { button, element, failure, having, meter, section, type Child } from './dom.js';
import { ask } from './host.js';
import { withoutLibrary } from './symbols.js';
import type { Navigation, Run } from './view.js';

/** Test coverage by module instance and by cell type, each with the most lost faults first. */
export function renderHierarchy({ faultModel }: Run, navigation: Navigation): Child[] {
  const listOf = (key: 'scope' | 'type', parent = -1): HTMLElement => {
    const list = element('ul', 'tree');
    const rows = key === 'type' ? ask(faultModel, 'types') : ask(faultModel, 'scopes', { parent });
    rows.then(
      (found) => {
        list.append(...(found?.rows ?? []).map((row) => itemOf(row, key, parent < 0)));
        if (found && found.total > found.rows.length)
          list.append(element('li', 'muted', `And ${grouped(found.total - found.rows.length)} more, which lose less.`));
      },
      (error: unknown) => list.replaceWith(failure(error)),
    );
    return list;
  };
  const itemOf = (
    { id, name, module, hasChildren, detected, counted }: ScopeRow,
    key: 'scope' | 'type',
    isOpen: boolean,
  ): HTMLElement => {
    let children: HTMLElement | undefined;
    const toggle = (): void => {
      const opens = !children || children.hidden === true;
      item.append((children ??= listOf('scope', id)));
      children.hidden = !opens;
      having(twistie, { 'aria-expanded': opens });
    };
    const twistie = having(button('', 'twistie', toggle), { 'aria-label': `Instances in ${name}`, 'aria-expanded': false });
    const lost = counted - detected;
    const item = element(
      'li',
      '',
      element(
        'div',
        'scope',
        hasChildren ? twistie : element('span', 'twistie'),
        element(
          'span',
          'name',
          button(key === 'type' ? withoutLibrary(name) : name, 'link', () =>
            navigation.showFaults({ [key]: id, label: name, classes: lost ? 'lost' : undefined }),
          ),
          module && module !== name && element('span', 'muted', ` ${module}`),
        ),
        element('span', 'number muted lost', lost ? `${grouped(lost)} lost` : ''),
        element('span', 'number share', percent((100 * detected) / counted)),
        meter([
          ['DT', detected / counted],
          ['AU', lost / counted],
        ]),
      ),
    );
    if (hasChildren && isOpen) toggle();
    return item;
  };
  return [element('div', 'columns', section('By instance', listOf('scope')), section('By cell type', listOf('type')))];
}
