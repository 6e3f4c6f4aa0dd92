/** One of cc's flags that bears on preprocessing. */
export interface Flag {
  readonly name: (typeof WITH_VALUE)[number] | 'target';
  /** For `target`, the whole flag. */
  readonly value: string;
}

const WITH_PATH = [
  '-I',
  '-iquote',
  '-isystem',
  '-idirafter',
  '-include',
  '-imacros',
  '-isysroot',
  '--sysroot',
] as const;
const PREFIX_MAPS = ['-fmacro-prefix-map=', '-ffile-prefix-map='] as const;
const CHARSETS = ['-finput-charset=', '-fexec-charset=', '-fwide-exec-charset='] as const;
const WITH_VALUE = [...WITH_PATH, '-D', '-U', ...PREFIX_MAPS, ...CHARSETS] as const;

/** Flags that change the predefined macros or the search path, and can name neither a program nor a file. */
const TARGET = new RegExp(
  '^(?:-ansi|-trigraphs|-pthread|-undef|-nostdinc|--?std=[\\w:]+|--target=[\\w.-]+|-m(?!llvm)[\\w.-]+(?:=[\\w.+-]+)?|' +
    '-f(?:no-)?(?:(?:un)?signed-char|short-wchar|short-enums|openmp|pic|PIC|pie|PIE|freestanding|hosted|' +
    'fast-math|finite-math-only|gnu89-inline|exceptions|sanitize=[a-z,-]+))$',
);

/** Flags of no interest whose value is the next argument, which must not be read as a flag. */
const SKIPS_NEXT = /^-(?:o|x|MF|MT|MQ|Xclang|Xlinker|Xassembler|mllvm|include-pch|isystem-after|arch|wrapper)$/;

/** Picks out the flags that bear on preprocessing, in order. Those behind `-Wp,` must have been taken out of it. */
export function readFlags(words: readonly string[]): Flag[] {
  const flags: Flag[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index] === '-target' ? `--target=${words[++index] ?? ''}` : words[index];
    const name = WITH_VALUE.find((prefix) => word.startsWith(prefix));
    if (SKIPS_NEXT.test(word)) index++;
    else if (TARGET.test(word)) flags.push({ name: 'target', value: word });
    else if (name) {
      const value =
        word === name && !name.endsWith('=')
          ? words[++index]
          : word.slice(name.length + (name === '--sysroot' ? 1 : 0));
      if (value) flags.push({ name, value });
    }
  }
  return flags;
}

export function valuesOf(flags: readonly Flag[], name: Flag['name']): string[] {
  return flags.filter((flag) => flag.name === name).map((flag) => flag.value);
}

/** A file's name as `__FILE__` gives it, after the last of the prefix maps that fits. */
export function mappedName(name: string, flags: readonly Flag[]): string {
  for (const flag of flags.toReversed()) {
    const split = flag.name.endsWith('-prefix-map=') ? flag.value.lastIndexOf('=') : -1;
    if (split >= 0 && name.startsWith(flag.value.slice(0, split)))
      return flag.value.slice(split + 1) + name.slice(split);
  }
  return name;
}
