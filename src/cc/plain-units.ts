// The sources of a link's unported objects. Such an object is the system compiler's own, byte for byte, and says nothing
// of its types. So the cache remembers where each came from, and a link that needs to know reads the source again.
import { readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { type CommandLine, type Input, optionsFor, readCommandLine } from '../project/command-line.js';
import { digestOf, readCache, writeCache } from '../project/disk-cache.js';
import { statOf } from '../project/paths.js';
import { systemPath } from '../util/file-name.js';
import { globalSymbols, membersOf } from './elf.js';
import { type Job, outputOf } from './job.js';

export interface PlainUnit {
  readonly path: string;
  readonly directory: string;
  readonly command: CommandLine;
}

interface Origin {
  readonly object: string;
  readonly source: string;
  readonly path: string;
  readonly directory: string;
  readonly words: readonly string[];
}

/** How many objects of one name are remembered. */
const MOST_ORIGINS = 8;

const keyOf = (object: string): string => `origins of ${basename(object)}`;
const originsOf = (object: string): Origin[] => JSON.parse(readCache(keyOf(object)) ?? '[]') as Origin[];

function fileDigest(path: string): string | undefined {
  return statOf(path)?.isFile() ? digestOf(readFileSync(systemPath(path))) : undefined;
}

export function notePlainObjects({ command, directory }: Job, sources: readonly Input[]): void {
  const words = optionsFor(command, 'compiler', 'preprocessor');
  for (const input of sources) {
    const output = outputOf(command, input);
    const [object, source] = [fileDigest(output), fileDigest(input.path)];
    if (!object || !source) continue;
    const others = originsOf(output).filter((origin) => origin.object !== object);
    const origin: Origin = { object, source, path: input.path, directory, words };
    writeCache(keyOf(output), JSON.stringify([origin, ...others].slice(0, MOST_ORIGINS)));
  }
}

/** The unported objects that went from these files into `output`, have one of the names, and whose source is as it was. */
export function plainUnitsIn(files: readonly string[], output: Buffer, names: ReadonlySet<string>): PlainUnit[] {
  const linked = new Set(globalSymbols(output).flatMap(({ name, isDefined }) => (isDefined ? [name] : [])));
  return files.flatMap((file) => {
    const whole = readFileSync(systemPath(file));
    const members = membersOf(whole);
    return (members ?? [{ name: file, bytes: whole }]).flatMap(({ name, bytes }) => {
      const origins = originsOf(name);
      const symbols = origins.length > 0 ? globalSymbols(bytes) : [];
      const wasLeftOut = members && symbols.some((symbol) => symbol.isDefined && !linked.has(symbol.name));
      if (wasLeftOut || !symbols.some((symbol) => names.has(symbol.name))) return [];
      const object = digestOf(bytes);
      const origin = origins.find((each) => each.object === object);
      if (!origin || fileDigest(resolve(origin.directory, origin.path)) !== origin.source) return [];
      const { path, directory, words } = origin;
      return [{ path, directory, command: readCommandLine(words) }];
    });
  });
}
