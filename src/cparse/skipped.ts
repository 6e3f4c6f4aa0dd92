import type { SourceFile, Span } from '../source/token.js';

/** The bytes in both lists. Each list is in order, without overlaps, and within the same file. */
export function intersectSpans(a: readonly Span[], b: readonly Span[]): Span[] {
  const common: Span[] = [];
  for (let i = 0, j = 0; i < a.length && j < b.length;) {
    const start = Math.max(a[i].start, b[j].start);
    const end = Math.min(a[i].end, b[j].end);
    if (start < end) common.push({ file: a[i].file, start, end });
    if (a[i].end < b[j].end) i++;
    else j++;
  }
  return common;
}

/** For each file outside the system that some unit read, the text that every such unit skipped. */
export function skippedEverywhere(
  units: Iterable<{ readonly files: readonly SourceFile[]; readonly skipped: readonly Span[] }>,
): Map<SourceFile, readonly Span[]> {
  const everywhere = new Map<SourceFile, readonly Span[]>();
  for (const unit of units) {
    const here = new Map(unit.files.filter((file) => !file.system).map((file) => [file, [] as Span[]]));
    for (const span of unit.skipped) here.get(span.file)?.push(span);
    for (const [file, spans] of here) everywhere.set(file, intersectSpans(everywhere.get(file) ?? spans, spans));
  }
  return everywhere;
}
