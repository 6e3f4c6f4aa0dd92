import { locate } from '../source/file.js';
import type { SourceFile, Span } from '../source/token.js';

/** A place as `__FILE__` and `__LINE__` give it. */
export interface PresumedPlace {
  readonly name: string;
  readonly line: number;
}

interface Mark {
  readonly offset: number;
  readonly name: string;
  readonly shift: number;
}

/** The name by which each file was last reached, and the `#line` directives met in it. */
export class LineMap {
  private readonly marks = new Map<SourceFile, Mark[]>();

  enter(file: SourceFile, name: string): void {
    this.marks.set(file, [{ offset: 0, name, shift: 0 }]);
  }

  isRenumbered(file: SourceFile): boolean {
    return (this.marks.get(file)?.length ?? 0) > 1;
  }

  /** The line after that of `last` gets the number `line`. */
  renumber(last: Span, line: number, name = this.presumed(last).name): void {
    this.marks.get(last.file)?.push({ offset: last.end, name, shift: line - locate(last).line - 1 });
  }

  presumed(span: Span): PresumedPlace {
    const marks = this.marks.get(span.file) ?? [{ offset: 0, name: span.file.path, shift: 0 }];
    let low = 0;
    let high = marks.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >>> 1;
      if (marks[middle].offset <= span.start) low = middle;
      else high = middle - 1;
    }
    return { name: marks[low].name, line: locate(span).line + marks[low].shift };
  }
}
