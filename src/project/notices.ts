// What the reading of a project has to tell the user.
import { createSourceFile } from '../source/file.js';
import type { Diagnostic, Span } from '../source/token.js';
import { readBytes } from './paths.js';

export function startOf(path: string): Span {
  return { file: createSourceFile(path, readBytes(path) ?? ''), start: 0, end: 0 };
}

function notice(code: string, path: string, message: string, hint?: string): Diagnostic {
  return { code, at: startOf(path), message, hint };
}

export function sharedWithCpp(header: string, source: string): Diagnostic {
  const message = `the C++ file ${source} includes this header, and cannot once it is ported`;
  const hint = 'leave the header as C with --keep or, if that file is not built, leave it out with --exclude';
  return notice('input/cplusplus', header, message, hint);
}

export function builtAsCpp(path: string, source: string): Diagnostic {
  const message = `the build reads this file as C++, in ${source}, so it stays C`;
  return notice('input/cplusplus', path, message, 'to port it, learn a build that leaves out that target');
}

export function builtWithRefusedOption(path: string, source: string, refusal: string): Diagnostic {
  const message = `this file stays C, because for ${source} ${refusal}`;
  return notice('input/option', path, message, 'to port it, build without that option');
}

export function treeTooLarge(path: string): Diagnostic {
  const message =
    'the tree around the named paths is too large to read in full, so some users of this code may be missed';
  const hint = "run from the project's own directory, or leave unrelated directories out with --exclude";
  return notice('input/limit', path, message, hint);
}

export function databaseMatchesNothing(path: string, database: string, example: string | undefined): Diagnostic {
  const holds = example === undefined ? 'it is empty' : `its first is for ${example}`;
  const message = `the compilation database ${database} has no entry for any file named here (${holds}), so its flags are not used`;
  return notice(
    'input/no-match',
    path,
    message,
    'write it again in this checkout, or learn the build: cyc-port -- make',
  );
}

export function missingResponseFile(path: string, name: string): Diagnostic {
  const message = `the compilation database takes flags for this file from ${name}, which cannot be read`;
  return notice(
    'input/unreadable',
    path,
    message,
    'learn the build, which sees them while they exist: cyc-port -- make',
  );
}

export function patternMatchesNothing(path: string, pattern: string): Diagnostic {
  return notice('input/no-match', path, `${pattern} matches no file`, 'mend the pattern, or remove it');
}

export function generatedFile(path: string, input: string | undefined): Diagnostic {
  const what = input === undefined ? 'is generated or git-ignored' : `is generated from ${input}`;
  return notice('input/generated', path, `this file ${what}, so it stays C, and the port keeps to what it needs`);
}

export function staleCopy(path: string, original: string): Diagnostic {
  const message = `this is the build's copy of ${original}, which is read in its place`;
  return notice('input/generated', path, message, 'have the build copy it again after a port');
}

export function notBuilt(path: string, more: number): Diagnostic {
  const these = more === 0 ? 'this file, so it stays' : `this file and ${more} more, so they stay`;
  const hint = 'to port one, learn a build that compiles it, or name it on the command line';
  return notice('input/not-built', path, `the recorded build does not compile ${these} C`, hint);
}

export function interruptedWrite(path: string, leftover: string): Diagnostic {
  const message = `a --write was killed and left ${leftover}, so the tree may be only partly ported`;
  return notice('input/interrupted', path, message, 'run the port again, which first finishes that write');
}
