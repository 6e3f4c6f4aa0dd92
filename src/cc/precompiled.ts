// A header that reads the dialect cannot be precompiled, because the units that include it are lowered from its text.
// The build still wants a file, and gets one that names the header.
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { CommandLine, Input, Option } from '../project/command-line.js';
import { readBytes, statOf } from '../project/paths.js';
import { nameFromBytes, nameToBytes, systemPath } from '../util/file-name.js';

const STAND_IN = 'cyc-port: not precompiled, since it reads the dialect: ';
const LONGEST_STAND_IN = 8192;

export function writeStandIn(header: Input, output = `${header.path}.gch`): void {
  writeFileSync(systemPath(output), nameToBytes(STAND_IN + resolve(header.path)));
}

function headerOf(precompiled: string): string | undefined {
  const text = (statOf(precompiled)?.size ?? 0) < LONGEST_STAND_IN ? readBytes(precompiled) : undefined;
  if (text?.startsWith(STAND_IN)) return nameFromBytes(Buffer.from(text.slice(STAND_IN.length), 'latin1'));
  const beside = precompiled.replace(/\.[gp]ch$/, '');
  return beside !== precompiled && statOf(beside) ? beside : undefined;
}

/** Has the options name each precompiled header's own text, where that can be found. */
export function withoutPrecompiled(options: readonly Option[]): Option[] {
  const included = options.flatMap(({ name, value }) => (name === '-include' ? resolve(value!) : []));
  return options.flatMap((option) => {
    const header = option.name === '-include-pch' ? headerOf(option.value!) : undefined;
    if (header === undefined) return option;
    return included.includes(resolve(header)) ? [] : { ...option, name: '-include', value: header };
  });
}

/** For the compiler's preprocessor. clang's driver would load whatever lies beside a header that `-include` names. */
export function withHeadersAsText(command: CommandLine): CommandLine {
  const options = withoutPrecompiled(command.options).flatMap((option) =>
    option.name === '-include'
      ? [option.name, option.value].map((value): Option => ({ kind: 'option', name: '-Xpreprocessor', value }))
      : option,
  );
  return { ...command, options };
}
