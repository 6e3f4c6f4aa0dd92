// What next?
import { describeGain, kindOfFinding, sections, type Section } from '../../report/findings.js';
import { formatNumber, shorten } from '../../report/format.js';
import type { Finding, Place } from '../../report/model.js';
import type { PageData } from '../data.js';
import { element, note, sentence, type Child } from './dom.js';
import { fileHref } from './route.js';

const shownAtFirst = 8;
const shownPerClick = 100;

function placeLink({ file, line }: Place): HTMLElement {
  return element('a', { class: 'place', href: fileHref(file, line) }, `${file}:${line}`);
}

function codeLabel({ code }: Finding): HTMLElement {
  return element('span', { class: 'tag' }, code);
}

function findingItem(finding: Finding): HTMLElement {
  const { frees, blocks, message, source, accepted } = finding;
  const gain = [element('strong', {}, frees > 0 ? `+${formatNumber(frees)}` : '0'), `of ${formatNumber(blocks)}`];
  return element(
    'li',
    { class: kindOfFinding(finding) },
    blocks > 0 && element('div', { class: 'gain', title: describeGain(finding) }, gain),
    element(
      'div',
      { class: 'what' },
      element('div', {}, placeLink(finding), ' ', codeLabel(finding)),
      element('div', {}, sentence(message)),
      source.trim() !== '' && element('pre', {}, shorten(source.trim(), 200)),
      accepted !== undefined && note('Accepted: ', accepted),
    ),
  );
}

function sectionList({ kind, title, findings }: Section): Child {
  const list = element('ol', { class: 'findings' }, findings.slice(0, shownAtFirst).map(findingItem));
  const more = element('button', { type: 'button' });
  function relabel(): void {
    more.textContent = `Show more (${formatNumber(findings.length - list.children.length)} left)`;
    more.hidden = list.children.length === findings.length;
  }
  more.addEventListener('click', () => {
    const items = findings.slice(list.children.length, list.children.length + shownPerClick).map(findingItem);
    list.append(...items);
    items[0].querySelector('a')?.focus({ preventScroll: true });
    relabel();
  });
  relabel();
  return [
    element('h3', {}, `${title} (${formatNumber(findings.length)})`),
    kind === 'cause' && note('Pointers that the fix frees alone, of all that it helps to keep raw.'),
    list,
    more,
  ];
}

export function findingLists(findings: readonly Finding[], filtered: boolean): Child {
  if (findings.length === 0) return note(filtered ? 'No finding matches.' : 'Nothing here needs a person.');
  // Root causes answer the question that this panel asks, so they lead.
  return sections(findings)
    .sort((a, b) => Number(b.kind === 'cause') - Number(a.kind === 'cause'))
    .map(sectionList);
}

/** A finding in full, for its place in a file. */
export function findingDetail(finding: Finding, reasons: PageData['reasons']): HTMLElement {
  const { message, related, advice, accepted, code } = finding;
  const gain = describeGain(finding);
  const labelled = (label: string, text: string | undefined): Child =>
    !!text && element('p', {}, element('strong', {}, `${label} `), sentence(text));
  return element(
    'div',
    { class: `detail ${kindOfFinding(finding)}` },
    element('p', {}, element('strong', {}, sentence(message)), ' ', codeLabel(finding)),
    gain !== '' && note(`${gain[0].toUpperCase()}${gain.slice(1)}.`),
    related.length > 0 &&
      element(
        'ol',
        {},
        related.map((step) => element('li', {}, placeLink(step), ' ', sentence(step.message))),
      ),
    labelled('Why.', reasons[code]),
    accepted === undefined ? labelled('Fix.', advice) : labelled('Accepted.', accepted),
  );
}
