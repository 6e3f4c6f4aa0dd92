import { printable } from '../../report/format.js';
import { splitQuotations } from '../../report/markup.js';

export type Child = Node | string | false | undefined | readonly Child[];

function nodes(children: readonly Child[]): (Node | string)[] {
  return children.flatMap((child) => {
    if (child === false || child === undefined) return [];
    if (typeof child === 'string') return printable(child);
    return child instanceof Node ? child : nodes(child);
  });
}

/** The only way that the page makes elements. Strings become text nodes, so no name or source line is ever markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Readonly<Record<string, string | undefined>> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) made.setAttribute(name, value);
  for (const node of nodes(children)) made.append(node);
  return made;
}

/** Replaces an element's content. Focus stays on the control with the same `id`, so that the keyboard keeps its place. */
export function fill(parent: HTMLElement, ...children: Child[]): void {
  const focused = parent.contains(document.activeElement) ? document.activeElement?.id : undefined;
  parent.replaceChildren();
  for (const node of nodes(children)) parent.append(node);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/** A message, with what it quotes set as code. */
export function sentence(text: string): Child {
  return splitQuotations(text.replace(/\s+/g, ' ')).map((part) =>
    part.quoted ? element('code', {}, part.text) : part.text,
  );
}

export function panel(id: string, heading: string, ...children: Child[]): HTMLElement {
  const title = element('h2', { id: `${id}-heading` }, heading);
  return element('section', { id, class: 'panel', 'aria-labelledby': title.id }, title, children);
}

export function note(...children: Child[]): HTMLElement {
  return element('p', { class: 'note' }, children);
}
