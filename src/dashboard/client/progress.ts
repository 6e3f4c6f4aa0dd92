// How far are we?
import { formatNumber, formatShare, plural } from '../../report/format.js';
import type { Counts } from '../../report/model.js';
import { element } from './dom.js';
import { hrefOf } from './route.js';

/** Three parts that add up to the whole. */
export interface Split {
  readonly today: number;
  readonly patch: number;
  readonly person: number;
}

function split(before: number, after: number, all: number): Split {
  const today = Math.min(before, after);
  return { today, patch: after - today, person: all - after };
}

export function splitPointers(counts: Counts): Split {
  return split(counts.safePointersBefore, counts.safePointers, counts.pointers);
}

export function bar(counts: Counts): HTMLElement {
  const { today, patch, person } = splitPointers(counts);
  const label = `${plural(today, 'pointer')} safe today, ${patch} more with the patch, ${person} left for a person`;
  return element(
    'div',
    { class: 'bar', role: 'img', 'aria-label': label, title: label },
    Object.entries({ today, patch, person })
      .filter(([, size]) => size > 0)
      .map(([part, size]) => {
        const segment = element('span', { class: part });
        segment.style.flexGrow = String(size);
        return segment;
      }),
  );
}

export function share(part: number, whole: number): string {
  return whole === 0 ? '–' : formatShare(part, whole);
}

/** With `linked`, each card filters the files. */
export function cards(counts: Counts, linked: boolean): HTMLElement {
  const { pointers, functions, safePointers, safeFunctions, lines, unanalysedLines } = counts;
  const card = (style: string, show: string, label: string, figure: string, detail: string): HTMLElement =>
    element(
      linked ? 'a' : 'div',
      { class: `card ${style}`, id: linked ? `card-${show}` : undefined, href: linked ? hrefOf({ show }) : undefined },
      element('span', { class: 'label' }, label),
      element('strong', {}, figure),
      element('span', { class: 'note' }, detail),
    );
  const counted = (
    style: string,
    show: string,
    label: string,
    pointerCount: number,
    functionCount: number,
  ): HTMLElement =>
    card(
      style,
      show,
      label,
      share(pointerCount, pointers),
      `${plural(pointerCount, 'pointer')}, ${plural(functionCount, 'function')}`,
    );
  return element(
    'div',
    { class: 'cards' },
    counted('today', 'done', 'Safe today', counts.safePointersBefore, counts.safeFunctionsBefore),
    counted('patch', 'patch', 'Safe with the patch', safePointers, safeFunctions),
    counted('person', 'person', 'Needs a person', pointers - safePointers, functions - safeFunctions),
    card(
      'unread',
      'unanalysed',
      'Not analysed',
      share(unanalysedLines, lines),
      `${formatNumber(unanalysedLines)} of ${plural(lines, 'line')}`,
    ),
  );
}
