// The runtime is compiled on first use and kept in the user's cache. Each of its files becomes one COMDAT group, so a
// copy can go into every object file: such objects link with any compiler, and the linker keeps one copy.
import { createHash } from 'node:crypto';
import {
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cacheDirectory } from '../project/disk-cache.js';
import { UsageError } from '../project/errors.js';
import { fingerprint, systemCompiler } from '../project/toolchain.js';
import { askCompiler, runBinutil } from './compiler.js';

export interface Runtime {
  readonly archive: string;
  /** The object that takes over `free`. Only a program has it, never a library. */
  readonly program: string;
  /** The words that do the same in a static link. */
  readonly staticProgram: readonly string[];
}

/** Every lowered unit defines this, so that a link can tell that it needs the runtime. */
export const PORTED_SYMBOL = 'cyc.ported';
/** Where an object keeps what it believes of the names that it shares. */
export const DECLARATIONS_SECTION = '.cyc.declarations';
const MARK = `__attribute__((__weak__, __used__, __visibility__("hidden"))) char cyc_ported __asm__("${PORTED_SYMBOL}");\n`;

const FLAGS = [
  ...['-O2', '-fPIC', '-std=gnu11', '-D_GNU_SOURCE', '-U_FORTIFY_SOURCE', '-fno-strict-aliasing', '-w', '-g0'],
  ...['-fvisibility=hidden', '-fstack-protector-strong', '-fstack-clash-protection', '-fasynchronous-unwind-tables'],
  // Otherwise `malloc` and `memset` become a call of `calloc`, which a program's own allocator may lack.
  '-fno-builtin-malloc',
];
/** The linker marks a program as protected only if all its parts are. */
const BRANCH_PROTECTION = new Map([
  ['x86_64', '-fcf-protection=full'],
  ['aarch64', '-mbranch-protection=standard'],
]);
const ARCHIVE = 'libcyc.a';
const REPLACE = 'replace';
const HEADERS = ['cyc.h', 'heap.h', 'libc.h'];

function sourceDirectory(): string {
  for (let directory = dirname(fileURLToPath(import.meta.url)); ; directory = dirname(directory)) {
    if (existsSync(join(directory, 'runtime', 'cyc.h'))) return join(directory, 'runtime');
    if (directory === dirname(directory))
      throw new UsageError('the runtime directory is missing. Install cyc-port again');
  }
}

function source(name: string): string {
  return readFileSync(join(sourceDirectory(), name), 'latin1');
}

let digest: string | undefined;

function version(): string {
  if (digest) return digest;
  const hash = createHash('sha256');
  for (const name of readdirSync(sourceDirectory()).sort()) hash.update(`${name}\0${source(name)}\0`);
  return (digest = hash.digest('hex'));
}

/** The declarations that lowered code starts with. `gccVersion` is 0 for another compiler. */
export function prelude(gccVersion: number): string {
  const text = [...HEADERS.map(source), MARK]
    .join('')
    .replace(/\/\*[^]*?\*\/|^#.*/gm, '')
    .replace(/\n\s*\n/g, '\n');
  if (gccVersion < 11) return text;
  // Otherwise gcc takes a pointer to const as a sign that the memory is read, and warns if it is not yet set.
  return text.replace(
    /cyc_(?:span|bounded|unbounded|member_write|hand_over|fortified)\(const volatile/g,
    '__attribute__((__access__(__none__, 1))) $&',
  );
}

const SECTION =
  /^\s*\.(?:(text|data|bss)\s*$|section\s+([^\s,]+)(?:\s*,\s*"(\w*)"(?:\s*,\s*([@%]\w+))?(?:\s*,\s*(\d+))?)?\s*$)/;

/** Moves every section that is loaded into the group. */
export function intoGroup(assembly: string, group: string): string {
  const declared = new Map<string, string>();
  const bss = (): string => regroup('.bss', 'aw', '%nobits');
  function regroup(name: string, flags?: string, type?: string, width?: string): string {
    const usual = name.startsWith('.text') ? 'ax' : /^\.(?:data|bss)/.test(name) ? 'aw' : 'a';
    const usualType = name.startsWith('.bss')
      ? '%nobits'
      : `%${/^\.((?:init|fini)_array)/.exec(name)?.[1] ?? 'progbits'}`;
    const directive = `.section ${name},"${flags ?? usual}G",${type ?? usualType},${width ? `${width},` : ''}${group},comdat`;
    if (!declared.has(name)) declared.set(name, directive);
    return declared.get(name)!;
  }
  const lines = assembly.split('\n').map((line) => {
    const common = /^\s*\.comm\s+([\w.$]+),\s*(\d+),\s*(\d+)/.exec(line);
    if (common)
      return `${bss().replace('.section', '.pushsection')}\n.balign ${common[3]}\n${common[1]}: .zero ${common[2]}\n.popsection`;
    const [, short, name, flags, type, width] = SECTION.exec(line) ?? [];
    if (short) return regroup(`.${short}`);
    const isLoaded = name && !name.startsWith('.note') && (flags === undefined || flags.includes('a'));
    return isLoaded ? regroup(name, flags, type, width) : line;
  });
  return lines.join('\n');
}

/** A group's name has the version, so that objects with different runtimes fail to link and never half agree. */
function compile(directory: string, names: readonly string[], flags: readonly string[], suffix: string): string[] {
  const run = (args: readonly string[]): void => {
    const { ok, stderr } = askCompiler(args, '', directory);
    if (!ok) throw new UsageError(`cannot build the runtime, which needs Linux and gcc or clang:\n${stderr.trimEnd()}`);
  };
  run([...FLAGS, ...flags, '-S', ...names.map((name) => join(sourceDirectory(), `${name}.c`))]);
  for (const name of names) {
    const assembly = readFileSync(join(directory, `${name}.s`), 'latin1');
    writeFileSync(
      join(directory, `${name}${suffix}.s`),
      intoGroup(assembly, `cyc_runtime_${name.replace(/\W/g, '_')}_${version().slice(0, 8)}`),
      'latin1',
    );
  }
  run([...flags.filter((flag) => !flag.startsWith('-D')), '-c', ...names.map((name) => `${name}${suffix}.s`)]);
  return names.map((name) => `${name}${suffix}.o`);
}

function build(directory: string, target: readonly string[]): void {
  const [machine] = askCompiler([...target, '-dumpmachine']).stdout.split('-');
  const flags = [...target, ...[BRANCH_PROTECTION.get(machine) ?? []].flat()];
  const names = readdirSync(sourceDirectory()).flatMap((name) => (name.endsWith('.c') ? [basename(name, '.c')] : []));
  const members = compile(directory, names.sort(), flags, '').filter((name) => name !== `${REPLACE}.o`);
  runBinutil('ar', ['rcs', ARCHIVE, ...members], target, directory);
  const kept = [ARCHIVE, `${REPLACE}.o`, ...compile(directory, [REPLACE], [...flags, '-DCYC_STATIC'], '-static')];
  for (const name of readdirSync(directory)) if (!kept.includes(name)) rmSync(join(directory, name));
}

/** Others may write to the temporary directory, so a cache there must be the user's own. */
function temporaryCache(): string {
  const directory = join(tmpdir(), `cyc-port-${process.getuid?.() ?? 'cache'}`);
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  const stats = lstatSync(directory);
  if (stats.isDirectory() && stats.uid === process.getuid?.() && (stats.mode & 0o022) === 0) return directory;
  throw new UsageError('there is nowhere to keep the runtime. Set XDG_CACHE_HOME to a directory that you can write');
}

function builtDirectory(name: string, target: readonly string[]): string {
  let directory = join(cacheDirectory(), name);
  if (existsSync(join(directory, ARCHIVE))) return directory;
  let draft: string;
  try {
    mkdirSync(dirname(directory), { recursive: true, mode: 0o700 });
    draft = mkdtempSync(`${directory}-`);
  } catch {
    directory = join(temporaryCache(), name);
    if (existsSync(join(directory, ARCHIVE))) return directory;
    draft = mkdtempSync(`${directory}-`);
  }
  try {
    build(draft, target);
    if (!existsSync(join(directory, ARCHIVE)) && existsSync(directory)) rmSync(directory, { recursive: true });
    renameSync(draft, directory);
  } catch (error) {
    // In a parallel build, another process may have finished first.
    if (!existsSync(join(directory, ARCHIVE))) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return directory;
}

/** `target` holds the flags that choose the machine and its libraries. */
export function runtimeFor(target: readonly string[]): Runtime {
  const key = JSON.stringify([systemCompiler().map(fingerprint), FLAGS, target, version()]);
  const directory = builtDirectory(`runtime-${createHash('sha256').update(key).digest('hex').slice(0, 24)}`, target);
  const wrapped = [...source(`${REPLACE}.c`).matchAll(/^REPLACE\((\w+)\);/gm)].map(([, name]) => `--wrap=${name}`);
  return {
    archive: join(directory, ARCHIVE),
    program: join(directory, `${REPLACE}.o`),
    staticProgram: [join(directory, `${REPLACE}-static.o`), `-Wl,${wrapped.join(',')}`],
  };
}
