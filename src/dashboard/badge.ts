import { leadingTally } from '../report/counts.js';
import { formatShare, percentage } from '../report/format.js';
import type { Report } from '../report/model.js';

/**
 * An SVG badge with the share of memory accesses that are safe in the tree as it stands, without the patch. A report
 * that has no count of accesses gives the share of pointers.
 */
export function renderBadge({ totals }: Report): string {
  const { unit, all, before } = leadingTally(totals);
  const label = `safe ${unit}`;
  const labelWidth = unit === 'accesses' ? 92 : 86;
  const share = all === 0 ? 'none found' : formatShare(before, all);
  const percent = percentage(before, all);
  const colour = all === 0 ? '#6e7781' : percent >= 90 ? '#1a7f37' : percent >= 50 ? '#9a6700' : '#bc4c00';
  const shareWidth = 14 + 7 * share.length;
  const width = labelWidth + shareWidth;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="20" role="img" aria-label="${label}: ${share}">
  <title>${label}: ${share}</title>
  <clipPath id="round"><rect width="${width}" height="20" rx="3"/></clipPath>
  <g clip-path="url(#round)">
    <rect width="${labelWidth}" height="20" fill="#555"/>
    <rect x="${labelWidth}" width="${shareWidth}" height="20" fill="${colour}"/>
  </g>
  <g fill="#fff" text-anchor="middle" font-family="Verdana,DejaVu Sans,sans-serif" font-size="11">
    <text x="${labelWidth / 2}" y="14">${label}</text>
    <text x="${labelWidth + shareWidth / 2}" y="14">${share}</text>
  </g>
</svg>
`;
}
