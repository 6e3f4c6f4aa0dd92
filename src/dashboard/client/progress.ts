// How far are we?
import { accessTally, countOf, functionTally, leadingTally, pointerTally, type Tally } from '../../report/counts.js';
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

export function split({ all, before, after }: Tally): Split {
  const today = Math.min(before, after);
  return { today, patch: after - today, person: all - after };
}

export function bar(counts: Counts): HTMLElement {
  const tally = leadingTally(counts);
  const { today, patch, person } = split(tally);
  const label = `${countOf(today, tally.unit)} safe today, ${patch} more with the patch, ${person} left for a person`;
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
  const { lines, unanalysedLines } = counts;
  const { all, before, after } = leadingTally(counts);
  const card = (style: string, show: string, label: string, figure: string, details: readonly string[]): HTMLElement =>
    element(
      linked ? 'a' : 'div',
      { class: `card ${style}`, ...(linked && { id: `card-${show}`, href: hrefOf({ show }) }) },
      element('span', { class: 'label' }, label),
      element('strong', {}, figure),
      details.map((detail) => element('span', { class: 'note' }, detail)),
    );
  const counted = (part: (tally: Tally) => number): string[] =>
    [accessTally(counts), pointerTally(counts), functionTally(counts)].flatMap((tally) =>
      tally ? countOf(part(tally), tally.unit) : [],
    );
  // Safe shares round down, so what is left rounds up: the two add up, and 0% means none.
  const rest = (part: number, whole: number): string =>
    whole === 0 ? '–' : `${Math.ceil((1000 * part) / whole) / 10}%`;
  return element(
    'div',
    { class: 'cards' },
    card(
      'today',
      'done',
      'Safe today',
      share(before, all),
      counted((tally) => tally.before),
    ),
    card(
      'patch',
      'patch',
      'Safe with the patch',
      share(after, all),
      counted((tally) => tally.after),
    ),
    card(
      'person',
      'person',
      'Needs a person',
      rest(all - after, all),
      counted((tally) => tally.all - tally.after),
    ),
    card('unread', 'unanalysed', 'Not analysed', rest(unanalysedLines, lines), [
      plural(unanalysedLines, 'line'),
      `of ${formatNumber(lines)}`,
    ]),
  );
}
