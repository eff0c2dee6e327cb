import { messageOf } from '../../../server/src/base/text.js';
import type { Location } from '../../../server/src/formats/source.js';
import { editor } from './host.js';
import type { PanelMessage } from './messages.js';

export type Child = Node | string | false | undefined;

/** The page is only ever built from nodes and text, never from markup, so a net's name cannot become HTML. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...present(children));
  return node;
}

export function present(children: Child[]): (Node | string)[] {
  return children.filter((child) => child !== false && child !== undefined);
}

export function having<Target extends Element>(node: Target, attributes: Record<string, string | number | boolean>): Target {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  return node;
}

export function button(label: string, className: string, action: PanelMessage | (() => void)): HTMLButtonElement {
  const node = element('button', className, label);
  node.addEventListener('click', () => (typeof action === 'function' ? action() : editor?.postMessage(action)));
  return node;
}

/** In a report there is no editor to go to, so the place is only named. */
export function link(label: string, location: Location): HTMLElement {
  const title = `${label}\n${location.file}:${location.line}`;
  return having(editor ? button(label, 'link', { type: 'reveal', location }) : element('span', '', label), { title });
}

export function section(title: string, ...children: Child[]): HTMLElement {
  return element('section', '', element('h2', '', title), ...children);
}

export function actions(...children: Child[]): HTMLElement {
  return element('div', 'actions', ...children);
}

export function notesOf(notes: string[]): Child {
  return notes.length > 0 && element('ul', 'notes muted', ...notes.map((note) => element('li', '', note)));
}

export function failure(error: unknown): HTMLElement {
  return having(element('p', 'error', messageOf(error)), { role: 'alert' });
}

export function choice<Value extends string>(
  label: string,
  options: Record<Value, string>,
  value: Value,
  onChange: (value: Value) => void,
): HTMLSelectElement {
  const node = having(
    element(
      'select',
      '',
      ...Object.entries<string>(options).map(([key, text]) => having(element('option', '', text), { value: key })),
    ),
    { 'aria-label': label },
  );
  node.value = value;
  node.addEventListener('change', () => onChange(node.value as Value));
  return node;
}

/** A bar of parts, each a class name and its share. It repeats figures that stand beside it, so a screen reader skips it. */
export function meter(parts: [className: string, share: number][]): HTMLElement {
  const pieces = parts
    .filter(([, share]) => share > 0)
    .map(([className, share]) => {
      const piece = element('span', className);
      piece.style.width = `${100 * share}%`;
      return piece;
    });
  return having(element('div', 'meter', ...pieces), { 'aria-hidden': true });
}
