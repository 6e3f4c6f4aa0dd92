import { decodeBytes, lineText } from '../source/file.js';
import type { SourceFile } from '../source/token.js';

const marker = /(?:\/\/|\/\*+|^\s*\*)\s*cyc-port:\s*accept\b[\s:]*(.*?)\s*(?:\*\/|$)/;
const commentOnly = /^\s*(\/\/|\/\*|\*[\s/])/;
const stringLiteral = /"(?:[^"\\]|\\.)*"/g;

function reasonOn(text: string): string | undefined {
  const match = marker.exec(text);
  if (!match?.[1]) return undefined;
  const quoted = [...text.matchAll(stringLiteral)].some(
    ({ index, 0: literal }) => index < match.index && match.index < index + literal.length,
  );
  return quoted ? undefined : decodeBytes(match[1]);
}

/**
 * The reason in a `cyc-port: accept REASON` comment on this line, or in the comment lines directly above it.
 * Without a reason, nothing is accepted.
 */
export function acceptance(file: SourceFile, line: number): string | undefined {
  let reason = reasonOn(lineText(file, line).trimEnd());
  for (let above = line - 1; reason === undefined && above >= 1; above--) {
    const text = lineText(file, above).trimEnd();
    // A comment that shares its line with code is about that code.
    if (!commentOnly.test(text) || /\*\/\s*[^\s\\]/.test(text)) break;
    reason = reasonOn(text);
  }
  return reason;
}
