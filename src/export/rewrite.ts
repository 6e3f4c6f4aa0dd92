// Collects the edits that take the dialect out of a tree, and applies them.
//
// Every edit is made where its text is spelled, so one in a macro serves all the uses, and a repeated edit counts
// once. Edits keep the operands that they surround in place, which lets them nest without knowing of each other.
import { applyEdits, keyOf, orderEdits } from '../rewrite/edits.js';
import type { Diagnostic, Edit, SourceFile, Span } from '../source/token.js';
import { groupBy } from '../util/collections.js';
import { gap, tidy } from './spacing.js';
import type { Section } from './support.js';

interface Wrapping {
  readonly span: Span;
  readonly open: string;
  readonly close: string;
}

/** A file's edits, and the places that need the support header. */
interface FileEdits {
  readonly edits: Edit[];
  readonly wrappings: Map<string, Wrapping>;
  readonly needs: Span[];
}

export class Rewrite {
  readonly errors: Diagnostic[] = [];
  readonly warnings: Diagnostic[] = [];
  readonly sections = new Set<Section>();
  private readonly files = new Map<SourceFile, FileEdits>();
  private readonly replacements = new Map<string, string>();

  private of(file: SourceFile): FileEdits {
    if (!this.files.has(file)) this.files.set(file, { edits: [], wrappings: new Map(), needs: [] });
    return this.files.get(file)!;
  }

  replace({ file, start, end }: Span, text: string): void {
    const at = { file, start, end };
    const key = `${keyOf(at)}:${end}`;
    const earlier = this.replacements.get(key);
    if (earlier === undefined) this.of(file).edits.push({ ...at, text });
    else if (earlier !== text) this.refuseShared(at);
    this.replacements.set(key, earlier ?? text);
  }

  /** Removes text along with the blanks that it leaves needless. */
  drop(span: Span): void {
    this.replace(span, gap);
  }

  /** `role` tells apart the wrappings of one span. Of two, the first is the outer. */
  wrap(span: Span, role: string, open: string, close = ''): void {
    const { wrappings } = this.of(span.file);
    const key = `${span.start}:${span.end} ${role}`;
    const earlier = wrappings.get(key);
    if (!earlier) wrappings.set(key, { span, open, close });
    else if (earlier.open !== open || earlier.close !== close) this.refuseShared(span);
  }

  isWrapped({ file, start, end }: Span): boolean {
    return [...this.of(file).wrappings.values()].some(({ span }) => start <= span.start && span.end <= end);
  }

  need(section: Section, at: Span): void {
    this.sections.add(section);
    this.of(at.file).needs.push(at);
  }

  needsOf(file: SourceFile): readonly Span[] {
    return this.of(file).needs;
  }

  refuse(at: Span, message: string, hint?: string): void {
    this.errors.push({ code: 'export/untranslated', at, message, hint });
  }

  private refuseShared(at: Span): void {
    this.refuse(at, 'this is read at several types, which need different C', 'give each type a macro of its own');
  }

  warnUnportable(at: Span, message: string): void {
    this.warnings.push({ code: 'export/not-portable', at, message });
  }

  warnOfDifference(at: Span, message: string): void {
    this.warnings.push({ code: 'export/differs', at, message });
  }

  /** The file's text as C. */
  apply(file: SourceFile): string {
    const { edits, wrappings } = this.of(file);
    const outerFirst = [...wrappings.values()].sort((a, b) => a.span.start - b.span.start || b.span.end - a.span.end);
    const parts = [
      ...outerFirst.toReversed().map(({ span, close }) => ({ at: span.end, text: close })),
      ...outerFirst.map(({ span, open }) => ({ at: span.start, text: open })),
    ];
    const insertions = [...groupBy(parts, ({ at }) => at)].map(([at, group]) => ({
      file,
      start: at,
      end: at,
      text: group.map(({ text }) => text).join(''),
    }));
    return tidy(applyEdits(file.text, orderEdits([...insertions, ...edits])));
  }
}
