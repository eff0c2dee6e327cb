import type { PanelMessage } from './messages.js';

declare function acquireVsCodeApi(): { postMessage(message: PanelMessage): void };

export const editor = acquireVsCodeApi();

/** The page is only ever built from nodes and text, never from markup, so a net's name cannot become HTML. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string | false | undefined)[]
): HTMLElementTagNameMap[Tag] {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child !== false && child !== undefined));
  return node;
}

export function button(label: string, className: string, message: PanelMessage): HTMLButtonElement {
  const node = element('button', className, label);
  node.addEventListener('click', () => editor.postMessage(message));
  return node;
}
