// One file: its figures, then its diff with each finding under its line.
import { diffWordsWithSpace } from 'diff';
import { plural } from '../../report/format.js';
import type { PageData } from '../data.js';
import { element, note, type Child } from './dom.js';
import { findingDetail } from './findings.js';
import { listing, type Row } from './listing.js';
import { cards } from './progress.js';
import { fileHref } from './route.js';

const signs = { context: ' ', removed: '−', added: '+' };

const statusNotes = {
  ported: undefined,
  unported: 'This file stays plain C in this run.',
  failed: 'This file could not be read as C.',
};

/** An annotation is often one character in a long line, so the words that differ are marked. */
function markedText({ text, counterpart }: Row): Child {
  const parts = counterpart && diffWordsWithSpace(counterpart.text, text, { maxEditLength: 100 });
  return parts?.map(({ added, removed, value }) => !removed && (added ? element('mark', {}, value) : value)) ?? text;
}

function codeRow(row: Row, file: string, marked: boolean): HTMLElement {
  const { kind, line } = row;
  const isOld = kind !== 'added';
  return element(
    'div',
    { class: `row ${kind}${marked && isOld ? ' marked' : ''}`, id: isOld ? `line-${line}` : undefined },
    isOld
      ? element('a', { class: 'number', href: fileHref(file, line), tabindex: '-1' }, String(line))
      : element('span'),
    element('span', { class: 'sign' }, signs[kind]),
    element('code', {}, markedText(row)),
  );
}

export function fileView({ report, reasons }: PageData, name: string): Child {
  const file = report.files.find(({ file }) => file === name);
  const findings = report.findings.filter(({ file }) => file === name);
  if (!file && findings.length === 0) return note('The report has nothing about this file.');

  const rows = listing(file?.diff ?? '', findings);
  const lines = new Set(findings.map(({ line }) => line));
  const body = rows.map((row, index): Child => {
    const skipped = row.line - (rows[index - 1]?.line ?? 0) - (row.kind === 'added' ? 0 : 1);
    return [
      skipped > 0 && element('div', { class: 'gap' }, `${plural(skipped, 'line')} unchanged`),
      codeRow(row, name, lines.has(row.line)),
      row.findings.map((finding) => findingDetail(finding, reasons)),
    ];
  });
  const status = file && statusNotes[file.status];
  const jumps = [...lines]
    .sort((a, b) => a - b)
    .map((line) => [' ', element('a', { href: fileHref(name, line) }, String(line))]);
  return [
    file && cards(file, false),
    status && note(status),
    file?.status === 'ported' &&
      file.safePointers < file.pointers &&
      findings.every(({ blocks }) => blocks === 0) &&
      note(
        'Its raw pointers have their causes in other files. ',
        element('code', {}, 'cyc-port why FILE:LINE'),
        ' follows one back.',
      ),
    findings.length > 0 &&
      note(`${plural(findings.length, 'finding')}, on ${lines.size === 1 ? 'line' : 'lines'}`, jumps),
    rows.length > 0 ? element('div', { class: 'listing' }, body) : note('The patch leaves this file as it is.'),
  ];
}

/** Highlights a line, or the nearest one that the listing shows. */
export function revealLine(line: number): void {
  document.querySelector('.row.target')?.classList.remove('target');
  const distance = (row: Element): number => Math.abs(Number(row.id.slice('line-'.length)) - line);
  const nearest = [...document.querySelectorAll('.row[id]')].sort((a, b) => distance(a) - distance(b)).at(0);
  if (nearest && distance(nearest) === 0) nearest.classList.add('target');
  nearest?.scrollIntoView({ block: 'center' });
}
