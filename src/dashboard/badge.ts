import { formatShare, percentage } from '../report/format.js';
import type { Report } from '../report/model.js';

const label = 'safe pointers';
const labelWidth = 86;

/** An SVG badge with the share of pointers that are safe in the tree as it stands, without the patch. */
export function renderBadge({ totals: { safePointersBefore, pointers } }: Report): string {
  const share = pointers === 0 ? 'none found' : formatShare(safePointersBefore, pointers);
  const percent = percentage(safePointersBefore, pointers);
  const colour = pointers === 0 ? '#6e7781' : percent >= 90 ? '#1a7f37' : percent >= 50 ? '#9a6700' : '#bc4c00';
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
