// What next?
import {
  describeGain,
  describeTask,
  growthTitle,
  kindOfFinding,
  sections,
  type Section,
  type Task,
} from '../../report/findings.js';
import { formatNumber, shorten } from '../../report/format.js';
import type { Finding, GrownStruct, Place } from '../../report/model.js';
import type { PageData } from '../data.js';
import { element, note, sentence, type Child } from './dom.js';
import { fileHref } from './route.js';

const shownAtFirst = 8;
const shownPerClick = 100;
const partnersOpen = 3;

export function placeLink({ file, line }: Place): HTMLElement {
  return element('a', { class: 'place', href: fileHref(file, line) }, `${file}:${line}`);
}

function codeLabel({ code }: Finding): HTMLElement {
  return element('span', { class: 'tag' }, code);
}

function partnerList(task: Task): Child {
  const items = task.findings
    .slice(1)
    .map((cause) => element('li', {}, placeLink(cause), ' ', sentence(cause.message)));
  return element(
    'details',
    { class: 'partners', open: items.length <= partnersOpen ? '' : undefined },
    element('summary', {}, `One of ${describeTask(task)}`),
    element('ul', {}, items),
  );
}

function taskItem(task: Task): HTMLElement {
  const { findings, frees } = task;
  const [finding] = findings;
  const { blocks, message, source, accepted } = finding;
  const gain = [
    element('strong', {}, frees > 0 ? `+${formatNumber(frees)}` : '0'),
    findings.length > 1 ? `${findings.length} fixes` : `of ${formatNumber(blocks)}`,
  ];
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
      findings.length > 1 && partnerList(task),
    ),
  );
}

function sectionList({ kind, title, findings, tasks }: Section): Child {
  const list = element('ol', { class: 'findings' }, tasks.slice(0, shownAtFirst).map(taskItem));
  const more = element('button', { type: 'button' });
  function relabel(): void {
    more.textContent = `Show more (${formatNumber(tasks.length - list.children.length)} left)`;
    more.hidden = list.children.length === tasks.length;
  }
  more.addEventListener('click', () => {
    const items = tasks.slice(list.children.length, list.children.length + shownPerClick).map(taskItem);
    list.append(...items);
    items[0].querySelector('a')?.focus({ preventScroll: true });
    relabel();
  });
  relabel();
  return [
    element('h3', {}, `${title} (${formatNumber(findings.length)})`),
    kind === 'cause' &&
      note(
        'Pointers that the fix frees alone, of all that it helps to keep raw. Causes that need each other are grouped.',
      ),
    list,
    more,
  ];
}

export function findingLists(findings: readonly Finding[], all: readonly Finding[], filtered: boolean): Child {
  if (findings.length === 0) return note(filtered ? 'No finding matches.' : 'Nothing here needs a person.');
  // Root causes answer the question that this panel asks, so they lead.
  return sections(findings, all)
    .sort((a, b) => Number(b.kind === 'cause') - Number(a.kind === 'cause'))
    .map(sectionList);
}

export function growthList(structs: readonly GrownStruct[]): Child {
  const item = (each: GrownStruct): HTMLElement =>
    element(
      'li',
      {},
      placeLink(each),
      ' ',
      element('code', {}, each.name),
      `, from ${each.sizeBefore} to ${each.sizeAfter} bytes`,
    );
  const heading = element('summary', {}, `${growthTitle} (${formatNumber(structs.length)})`);
  return structs.length > 0 && element('details', { id: 'growth' }, heading, element('ul', {}, structs.map(item)));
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
    finding.together &&
      note(
        'Mend it with',
        finding.together.causes.map((cause) => [' ', placeLink(cause)]),
      ),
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
