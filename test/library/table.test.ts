// Holds the table to the system's own headers.
import { expect, test } from 'vitest';
import { sizeOf } from '../../src/types/layout.js';
import { allLibraryEntries, libraryEntry, mayExportBytes, mayKeep } from '../../src/types/library/index.js';
import type { NameExpression } from '../../src/types/tree.js';
import type { Type } from '../../src/types/type.js';
import { walk } from '../../src/types/walk.js';
import { parseText } from '../support/parse.js';

const headers = `arpa/inet assert ctype dirent dlfcn err errno error execinfo fcntl fenv fnmatch ftw getopt glob grp inttypes langinfo
  libgen libintl locale math net/if netdb poll pthread pty pwd regex sched semaphore signal spawn stdio stdlib string strings
  sys/epoll sys/eventfd sys/inotify sys/ioctl sys/ipc sys/mman sys/random sys/resource sys/select sys/sendfile sys/signalfd
  sys/socket sys/stat sys/statfs sys/statvfs sys/sysinfo sys/time sys/timeb sys/timerfd sys/times sys/uio sys/utsname
  sys/wait sys/xattr syslog termios threads time uchar unistd utime wchar wctype`;

/** Names that no header declares here, or that glibc has only lately. */
const undeclared = /^(?:__builtin|r[mc]alloc$|basename$|strlc|bsd_signal$|arc4random)/;

const entries = allLibraryEntries().filter(({ name, signature }) => signature && !undeclared.test(name));

function readNames(): NameExpression[] {
  const includes = headers.split(/\s+/).map((header) => `#include <${header}.h>\n`);
  const uses = [...new Set(entries.map(({ name }) => `(void)${name};\n`))];
  const unit = parseText(`#define _GNU_SOURCE\n${includes.join('')} void f(void) { ${uses.join('')} }`);
  expect(unit.errors.map(({ message }) => message)).toEqual([]);
  const names: NameExpression[] = [];
  const body = unit.declarations.findLast((each) => each.kind === 'function')!;
  walk(body, (node) => void (node.kind === 'name' && names.push(node)));
  return names;
}

const names = readNames();

function partsOf(type: Type): readonly Type[] {
  return type.kind === 'function' ? [type.result, ...type.parameterTypes] : [type];
}

test('every signature is read, and takes the place of the declaration in the header', () => {
  expect(names.length).toBeGreaterThan(600);
  expect(names.filter(({ type, variable }) => type === variable.type).map(({ variable }) => variable.name)).toEqual([]);
});

test('numbers are as wide, and objects as large, as the header says', () => {
  const differs = (ours: Type, theirs: Type | undefined): boolean => {
    if (ours.kind === 'variable') return false;
    if (ours.kind !== 'pointer') return ours.kind !== theirs?.kind || sizeOf(ours) !== sizeOf(theirs);
    if (theirs?.kind !== 'pointer') return theirs?.kind !== 'record';
    const isSized = [ours.to, theirs.to].every(
      ({ kind }) => kind === 'integer' || kind === 'float' || kind === 'record',
    );
    return isSized && sizeOf(ours.to) !== sizeOf(theirs.to);
  };
  const wrong = names.filter(({ type, variable }) => {
    const [ours, theirs] = [partsOf(type), partsOf(variable.type)];
    return ours.length !== theirs.length || ours.some((part, index) => differs(part, theirs[index]));
  });
  expect(wrong.map(({ variable }) => variable.name)).toEqual([]);
});

test('a mark or a wrapper bounds every fat pointer', () => {
  const unbounded = names.filter(({ type, library }) => {
    if (type.kind !== 'function' || library!.wrapped || library!.intrinsic?.includes('alloc')) return false;
    return type.parameterTypes.some(
      (parameter, index) =>
        parameter.kind === 'pointer' && parameter.form === 'fat' && !library!.parameters[index].extent,
    );
  });
  expect(unbounded.map(({ variable }) => variable.name)).toEqual([]);
});

test('what is unknown may keep a pointer, and may send its bytes away', () => {
  expect([mayKeep(undefined, 0), mayExportBytes(undefined, 0)]).toEqual([true, true]);
  const facts = (name: string, index: number): boolean[] =>
    [mayKeep, mayExportBytes].map((ask) => ask(libraryEntry(name), index));
  expect(facts('write', 1)).toEqual([false, true]);
  expect(facts('memcpy', 1)).toEqual([false, false]);
  expect(facts('putenv', 0)).toEqual([true, false]);
  expect(facts('printf', 1)).toEqual([true, true]);
});
