import { findErrors } from '../../src/check/check.js';
import { locate } from '../../src/source/file.js';
import type { Diagnostic } from '../../src/source/token.js';
import { link } from '../../src/types/link.js';
import { parseUnits } from '../support/parse.js';

/** Everything that the front end and the checker say about some files. */
export function errorsOf(files: Record<string, string>): Diagnostic[] {
  const units = parseUnits(files);
  return [...units.flatMap((unit) => unit.errors), ...findErrors(link(units))];
}

export function codesOf(files: Record<string, string>): string[] {
  return errorsOf(files).map(({ code }) => code);
}

/**
 * Where the errors in a file differ from its `// error: CODE` markers. A marker names a code, a family, or several of
 * those joined by `|`, and stands for exactly one error.
 */
export function surprises(text: string): string[] {
  const expected = new Map<number, string>();
  text.split('\n').forEach((line, index) => {
    const marker = /\/\/ error: (\S+)/.exec(line);
    if (marker) expected.set(index + 1, marker[1]);
  });
  const unexpected = errorsOf({ 'case.cyc': text }).flatMap(({ at, code, message }) => {
    const { line } = locate(at);
    const wanted = expected.get(line)?.split('|');
    if (!wanted?.some((name) => code === name || code.startsWith(`${name}/`))) return [`${line}: ${message} [${code}]`];
    expected.delete(line);
    return [];
  });
  return [...unexpected, ...[...expected].map(([line, code]) => `${line}: missing ${code}`)];
}
