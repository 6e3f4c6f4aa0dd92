// The signatures that a project states for its other libraries.
import type { Diagnostic, SourceFile } from '../../source/token.js';
import type { LibraryEntry, Size, StatedLibrary } from './entry.js';
import { libraryVariants } from './index.js';
import { type Notation, NotationError, readNotation } from './notation.js';

function measuredIn(size: Size | undefined): number[] {
  if (size?.kind === 'sum' || size?.kind === 'product') return [...measuredIn(size.left), ...measuredIn(size.right)];
  return size?.kind === 'length' ? [size.index] : [];
}

/** The C library's table may lean on a wrapper. Here the marks must say everything, or a check would be left out. */
function requireComplete({ entry, result, slots, variadic }: Notation): void {
  const refuse = (message: string, offset: number): never => {
    throw new NotationError(message, offset);
  };
  if (libraryVariants(entry.name).length > 0) refuse(`\`${entry.name}\` has a signature already`, result.offset);
  for (const [index, { extent, name, optional, kept, opaque, handle, closes }] of entry.parameters.entries()) {
    const { isFat, offset, text } = slots[index];
    if (/\[(?!\[)/.test(text)) refuse('write an array parameter as a `?` pointer with `[[reaches(...)]]`', offset);
    if (isFat && !extent)
      refuse(`nothing says how far \`${name}\` reaches: mark it \`reaches\`, \`writes\` or \`string\``, offset);
    if (!isFat && (extent ?? optional)) refuse(`\`${name}\` must be a \`?\` pointer to have that mark`, offset);
    if (extent?.kind === 'writes' && (kept || /\bconst\b/.test(text)))
      refuse(`\`${name}\` is kept or \`const\`, so mark it \`reaches\``, offset);
    if (kept && !text.includes('`H'))
      refuse(`\`${name}\` is kept, so it must point into the heap: write \`H after its star`, offset);
    if (opaque && !text.includes('@raw')) refuse(`\`${name}\` must be \`*@raw\` to be opaque`, offset);
    if ((handle ?? closes) && (isFat || !slots[index].isPointer))
      refuse(`\`${name}\` must be a thin pointer to be a handle`, offset);
    const holdsFat = (text.match(/\?/g) ?? []).length > (isFat && !text.includes('(') ? 1 : 0);
    const isEnd = entry.pointsInto !== undefined && !isFat && !text.includes('(');
    if (holdsFat && extent?.kind !== 'vector' && !isEnd)
      refuse(`the library cannot read or write the \`?\` pointer inside \`${name}\``, offset);
  }
  const sizes = entry.parameters.map(
    ({ extent }) => extent && ('count' in extent ? extent.count : 'limit' in extent ? extent.limit : undefined),
  );
  for (const index of [...sizes, entry.resultCount].flatMap(measuredIn)) {
    if (!slots[index].isFat)
      refuse(`\`length\` needs a \`?\` pointer, and \`${slots[index].name}\` is not one`, slots[index].offset);
  }
  if (entry.pointsInto !== undefined) {
    const region = /`\w+/.exec(result.text)?.[0];
    const source = slots[entry.pointsInto];
    if (!source.isFat || (result.isPointer && !(result.isFat && region && source.text.includes(region))))
      refuse(`the result and \`${source.name}\` must be \`?\` pointers in one region, such as \`r`, result.offset);
  } else if (result.isFat && !entry.resultCount && !/\bchar\b/.test(result.text)) {
    refuse('nothing says how far the result reaches: mark it `into` or `reaches`', result.offset);
  }
  if (entry.resultCount && !(result.isFat && (entry.allocates || /\bconst\b/.test(result.text)))) {
    refuse(
      'a result with `reaches` is copied, so it must be a `?` pointer that is `const` or `allocates`',
      result.offset,
    );
  }
  if (entry.intrinsic && !(variadic && entry.parameters.at(-1)?.extent?.kind === 'string')) {
    refuse(`\`${entry.intrinsic}\` needs a \`const char ?\` format just before \`...\``, result.offset);
  }
}

export function readStatedLibrary(files: readonly SourceFile[]): { library: StatedLibrary; errors: Diagnostic[] } {
  const library = new Map<string, LibraryEntry>();
  const errors: Diagnostic[] = [];
  for (const file of files) {
    const report = (message: string, start: number): void =>
      void errors.push({ code: 'type/signature', at: { file, start, end: start + 1 }, message });
    // Spaces take the place of comments and of a byte order mark, so that every offset holds.
    const text = file.text.replace(/^\xef\xbb\xbf|\/\*[^]*?\*\/|\/\/.*/g, (skipped) => skipped.replace(/./g, ' '));
    for (const { 0: whole, 1: prototype, index: start } of text.matchAll(/([^;\s][^;]*);?/g)) {
      try {
        if (/^#|^\/\*/.test(prototype))
          throw new NotationError('a file of signatures holds only prototypes and closed comments', 0);
        const notation = readNotation(prototype, true);
        const { entry, end } = notation;
        const trailing = entry.signature!.slice(end, -1).trim();
        if (trailing || !whole.endsWith(';'))
          throw new NotationError(`expected \`;\` after \`${entry.name}\``, end - 1);
        if (library.has(entry.name)) throw new NotationError(`\`${entry.name}\` is stated twice`, 0);
        requireComplete(notation);
        library.set(entry.name, { ...entry, lenient: true, stated: { file, start } });
      } catch (error) {
        if (!(error instanceof NotationError)) throw error;
        report(error.message, start + error.offset);
      }
    }
  }
  return { library, errors };
}
