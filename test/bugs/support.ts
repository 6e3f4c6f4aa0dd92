import { expect } from 'vitest';
import { locate } from '../../src/source/file.js';
import type { Diagnostic } from '../../src/source/token.js';
import { findBugs } from '../../src/infer/bugs/index.js';
import { lowerProgram } from '../../src/ir/program.js';
import { link } from '../../src/types/link.js';
import { parseUnits } from '../support/parse.js';

const prelude = '#pragma cyclone\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n';

/** Each file is marked as dialect, as the porter has it when it looks for bugs. */
export function bugsIn(...sources: string[]): Diagnostic[] {
  const units = parseUnits(Object.fromEntries(sources.map((source, index) => [`${index}.c`, prelude + source])));
  expect(units.flatMap(({ errors }) => errors.map(({ message }) => message))).toEqual([]);
  return findBugs(lowerProgram(link(units)));
}

/** A comment such as `// leak` marks each line that must have a finding. No other line may. */
export function expectBugs(source: string): void {
  const marked = (prelude + source).split('\n').flatMap((line, index) => {
    const name = /\/\/ ([a-z-]+)$/.exec(line)?.[1];
    return name ? [`${index + 1} bug/${name}`] : [];
  });
  const found = bugsIn(source).map(({ at, code }) => `${locate(at).line} ${code}`);
  expect(found.sort()).toEqual(marked.sort());
}
