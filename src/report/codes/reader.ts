import type { CodeEntry } from './entry.js';

export const readerCodes: readonly CodeEntry[] = [
  {
    code: 'input/missing-header',
    title: 'A header cannot be found',
    why: 'Without the declarations in it, the file cannot be typed, so it is neither ported nor checked.',
    advice:
      'Name the directory of the header with `-I`, or point `-p` at compile_commands.json. If the build generates the header, run that step first.',
    wrong: '#pragma cyclone\n#include "no-such-header.h"\n',
    right: '#pragma cyclone\n#include <stddef.h>\n',
  },
  {
    code: 'input/error-directive',
    title: 'The preprocessor reached an #error',
    why: 'The file refuses to compile with the macros that are defined, so there is no program to read.',
    advice: 'Pass the `-D` flags of the real build, or leave a file for another platform out with `--exclude`.',
    wrong: '#pragma cyclone\n#ifndef WIDTH\n#error WIDTH is not set\n#endif\n',
    right: '#pragma cyclone\n#define WIDTH 80\n#ifndef WIDTH\n#error WIDTH is not set\n#endif\n',
  },
  {
    code: 'input/unreadable',
    title: 'A file cannot be read',
    why: 'It is missing, is not a regular file, or its permissions forbid reading it.',
    advice: 'Mend its permissions, or leave it out with `--exclude`.',
  },
  {
    code: 'input/encoding',
    title: 'A file is UTF-16, UTF-32 or binary, or has a character that only looks like ASCII',
    why: 'Source is read byte by byte, as a C compiler reads it. That works for any encoding that extends ASCII.',
    advice:
      'Convert the file, for instance with `iconv -f UTF-16 -t UTF-8`. Retype a no-break space or a curly quote in code.',
  },
  {
    code: 'input/cplusplus',
    title: 'A file is C++, or is included from C++',
    why: 'Only C is ported, and a C++ compiler cannot read a ported header.',
    advice:
      'Leave C++ files out with `--exclude`. Name the headers that C++ includes with `--keep`, so that they stay plain C.',
  },
  {
    code: 'input/option',
    title: 'A compiler option changes what the source means',
    why: 'The checker proves its facts for the usual layout of types and the usual C. Under an option such as `-fpack-struct` or `-m32` those proofs would be about another program.',
    advice:
      'Build without the option. Until then the port leaves the files that are compiled with it, and their headers, as C.',
  },
  {
    code: 'input/no-match',
    title: 'A compilation database or a pattern matches nothing',
    why: 'The run then reads other files, or reads them with other flags, than was meant.',
    advice: 'Mend the pattern. For a database from another checkout, write it again here, or run `cyc-port -- make`.',
  },
  {
    code: 'input/generated',
    title: 'A file is made by the build',
    why: 'An edit would be lost when it is made again, so it stays C, and the port keeps to what it needs.',
    advice: 'Move the logic out of the generator into functions of an ordinary source file, which can be ported.',
  },
  {
    code: 'input/not-built',
    title: 'The recorded build does not compile a file',
    why: 'Its flags are not known, and it may be meant for another platform, so it is left as C.',
    advice: 'Learn the build again with the target that compiles it, or name the file itself on the command line.',
  },
  {
    code: 'input/interrupted',
    title: 'A `--write` was killed',
    why: 'It left its working files behind, and may have changed only some of the sources.',
    advice: 'Run a port in this tree. It first finishes the write, or takes it back if no source had been changed.',
  },
  {
    code: 'input/limit',
    title: 'The input is past a limit',
    why: 'File size, include depth, macro expansion and nesting have limits far above real code, so that runaway input is refused and does not exhaust the machine.',
    advice:
      'Look at the place named for a header that includes itself or a macro that multiplies. Leave generated data out with `--exclude`.',
  },
  {
    code: 'syntax/directive',
    title: 'A preprocessor directive is malformed',
    why: 'What the rest of the file means depends on its directives, so reading stops at the first that is wrong.',
    advice: 'Mend the directive. `#pragma cyclone` must come before everything in its file but comments.',
    wrong: '#pragma cyclone\n#if 1 +\nint width;\n#endif\n',
    right: '#pragma cyclone\n#if 1 + 1\nint width;\n#endif\n',
  },
  {
    code: 'syntax/macro',
    title: 'A macro cannot be expanded',
    why: 'It has the wrong number of arguments, its arguments never end, or a `#` or `##` in it does not give a token.',
    advice: 'Match the use to the definition. An argument that holds a comma needs parentheses.',
    wrong: '#pragma cyclone\n#define ADD(a, b) ((a) + (b))\nint sum = ADD(1);\n',
    right: '#pragma cyclone\n#define ADD(a, b) ((a) + (b))\nint sum = ADD(1, 2);\n',
  },
  {
    code: 'syntax/comment',
    title: 'A comment has no end',
    why: 'It would swallow the rest of the file.',
    advice: 'Close it with `*/`.',
    wrong: '#pragma cyclone\nint width; /* in columns\n',
    right: '#pragma cyclone\nint width; /* in columns */\n',
  },
];
