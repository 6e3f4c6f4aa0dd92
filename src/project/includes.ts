// Follows `#include` lines in the text as written, under every `#if` at once. That is far cheaper than preprocessing,
// and enough to find a unit's include directories and to tell which units belong together.
import { dirname } from 'node:path';
import { readFlags, valuesOf } from '../cparse/flags.js';
import type { HeaderName } from '../cparse/search.js';
import { nameFromBytes } from '../util/file-name.js';
import type { HeaderIndex } from './header-index.js';
import { isInside, nearness, readBytes, realPath, statOf } from './paths.js';

export interface Reach {
  /** The files outside the system that the unit may include, by real path. */
  readonly files: ReadonlySet<string>;
  /** The flags that it needs, beyond those it has, to find them. */
  readonly flags: readonly string[];
}

/** With `discover`, a header that `flags` do not find is looked for in the tree. */
export type IncludeFollower = (unit: string, flags: readonly string[], discover: boolean) => Reach;

/** A tree's own `<unistd.h>` is a stand-in for some other platform, while its own `<zlib.h>` is the one to use. */
export const PLATFORM_HEADER = new RegExp(
  '^(?:(?:sys|arpa|net|netinet|linux|asm|bits)/.*|std.*|alloca|assert|byteswap|complex|ctype|dirent|dlfcn|elf|endian|' +
    'err|errno|error|fcntl|features|fenv|float|fnmatch|getopt|glob|grp|iconv|inttypes|langinfo|libgen|libintl|limits|' +
    'locale|malloc|math|memory|netdb|paths|poll|pthread|pwd|regex|sched|search|semaphore|setjmp|signal|spawn|strings?|' +
    'syslog|termios|tgmath|threads|time|uchar|unistd|utime|wchar|wctype)\\.h$',
);
const INCLUDE_OR_COMMENT =
  /\/\*[^]*?(?:\*\/|$(?![^]))|\/\/.*|"(?:[^"\\\r\n]|\\.){0,4096}"|#[ \t]*(?:include(?:_next)?|import)[ \t]*([<"])([^>"\r\n]+)[>"]/g;

export function includeFollower(
  headers: HeaderIndex,
  systemPath: readonly string[],
  readable: (path: string) => boolean,
  originals: ReadonlyMap<string, string>,
): IncludeFollower {
  const includes = new Map<string, readonly HeaderName[]>();
  const located = new Map<string, string | undefined>();

  function includesOf(path: string): readonly HeaderName[] {
    let names = includes.get(path);
    if (!names) {
      const text = (readBytes(path) ?? '').replace(/\\\r?\n/g, '');
      const lines = [...text.matchAll(INCLUDE_OR_COMMENT)].filter((match) => match[1]);
      includes.set(
        path,
        (names = lines.map((match) => ({
          name: nameFromBytes(Buffer.from(match[2], 'latin1')),
          angled: match[1] === '<',
        }))),
      );
    }
    return names;
  }

  function locate(directories: readonly string[], name: string): string | undefined {
    for (const directory of directories) {
      const path = name.startsWith('/') ? name : `${directory}/${name}`;
      if (!located.has(path)) located.set(path, statOf(path)?.isFile() ? realPath(path) : undefined);
      const real = located.get(path);
      if (real !== undefined) return originals.get(real) ?? real;
    }
    return undefined;
  }

  return (unit, args, discover) => {
    const flags = readFlags(args);
    const angledPath = (['-I', '-isystem', '-idirafter'] as const).flatMap((name) => valuesOf(flags, name));
    const quotedPath = [...valuesOf(flags, '-iquote'), ...angledPath];
    const needed = new Map<string, string>();

    function resolve({ name, angled }: HeaderName, includer: string): string | undefined {
      const given = locate(angled ? angledPath : [dirname(includer), ...quotedPath], name);
      if (given !== undefined || !discover) return given;
      const installed = locate(systemPath, name) !== undefined;
      if (installed && (angled ? PLATFORM_HEADER.test(name) : name.startsWith('std'))) return undefined;
      const directory = headers.find(name, includer, unit).at(0);
      if (directory === undefined) return undefined;
      // The weakest flag that works, so that the directory's other files hide no system header.
      needed.set((!angled ? '-iquote' : installed ? '-I' : '-idirafter') + directory, directory);
      return locate([directory], name);
    }

    const files = new Set([unit]);
    const add = (path: string | undefined): void => {
      if (path === undefined || files.has(path) || !readable(path)) return;
      if (!systemPath.some((directory) => isInside(directory, path))) files.add(path);
    };
    for (const name of valuesOf(flags, '-include')) add(locate(quotedPath.length > 0 ? quotedPath : ['.'], name));
    for (const file of files) for (const header of includesOf(file)) add(resolve(header, file));
    files.delete(unit);
    const nearestFirst = [...needed].sort(([, a], [, b]) => nearness(b, unit) - nearness(a, unit));
    return { files, flags: nearestFirst.map(([flag]) => flag) };
  };
}
