import { expect, test } from 'vitest';
import { checkProgram } from '../../src/check/check.js';
import { locate } from '../../src/source/file.js';
import { uncheckedCallFindings } from '../../src/types/library/unchecked.js';
import { createTree, cycPort, runProgram } from '../support/cli.js';
import { codesOf } from '../check/verdict.js';
import { parseFiles } from '../support/parse.js';

const includes = (names: string): string => names.replace(/(\S+)\s*/g, '#include <$1.h>\n');

test("each way to the library's state is reported at its line, and ordinary use is not", () => {
  const text = `${includes('pthread regex stdlib string unistd wchar')}
    struct account { pthread_mutex_t mu; int *owner; int balance @lock(mu); };
    struct prefix { pthread_mutex_t mu; };
    struct plain { int id; pthread_mutex_t mu; regex_t pattern; };
    pthread_mutex_t blank = PTHREAD_MUTEX_INITIALIZER, zero = {0};
    pthread_mutex_t forged = {{1, 2, 3}}; // reported
    void ordinary(struct plain @p, struct account @a, struct prefix @x, struct prefix @y) {
      memset(p, 0, sizeof *p);
      memcpy(x, y, sizeof *x);
      write(1, p, p->pattern.re_nsub);
      int @id = (int @)p;
      pthread_mutex_t @first = (pthread_mutex_t @)a;
      regfree(&p->pattern);
      struct plain ?many = realloc(NULL, 2 * sizeof *many);
      free(many);
      putenv("K=v");
      @unsafe { p->mu.__align = 1; }
    }
    void misleading(struct plain @p, struct account @a, char ?bytes, mbstate_t @shift) {
      read(0, p, sizeof *p); // reported
      memset(shift, 127, sizeof *shift); // reported
      memset(&p->pattern, 0, 1); // reported
      p->mu.__align = 1; // reported
      p->pattern.re_nsub++; // reported
      regex_t copy = p->pattern; // reported
      struct plain @made = (struct plain @)bytes; // reported
      struct prefix @renamed = (struct prefix @)a; // reported
      union { regex_t pattern; long words[8]; } both;
      both.words[4] = 64; // reported
      static char setting[] = "K=v";
      putenv(setting); // reported
    }
`;
  const program = parseFiles({ 'test.cyc': text, 'own.cyc': 'int memchr = 1;' });
  expect([...program.units.flatMap(({ errors }) => errors), ...checkProgram(program).errors]).toEqual([]);
  const marked = text.split('\n').flatMap((line, index) => (line.endsWith('reported') ? [index + 1] : []));
  const findings = uncheckedCallFindings(program);
  expect(findings.map(({ at }) => locate(at).line)).toEqual([...marked, 1]);
  expect(new Set(findings.map(({ code }) => code))).toEqual(new Set(['unsafe/library-state']));
});

test("sync takes only the library's mutex, and one that can be written", () => {
  const use = 'void f(void) { sync (&m) {} }';
  expect(codesOf({ 'a.cyc': `${includes('pthread')}const pthread_mutex_t m; ${use}` })).toEqual(['cast/drops-const']);
  expect(codesOf({ 'a.cyc': `typedef struct { char c; } pthread_mutex_t; pthread_mutex_t m; ${use}` })).toEqual([
    'type/mismatch',
  ]);
});

test('an unknown attribute is a warning, which a strict check refuses', async () => {
  const tree = createTree({ 'a.cyc': 'int n __attribute__((made_up));\nint f(void) { return n; }\n' });
  const lenient = await cycPort(tree, ['check', 'a.cyc']);
  expect(lenient.stdout + lenient.stderr).toContain('made_up');
  expect(lenient.status).toBe(0);
  expect(await cycPort(tree, ['check', '--strict', 'a.cyc'])).toMatchObject({ status: 1 });
});

test('terminators and pointers stay whole under %n, in argv and through realloc', async () => {
  const tree = createTree({
    'a.cyc': `${includes('stdio stdlib string')}
      struct open { int *p; char tail[1]; };
      static struct { char word[4], secret[8]; } v = {"abc", "secret"};
      int main(int argc, char ?@zeroterm ?argv) {
        printf("-%hhn%s", (signed char ?)v.word + 3, v.word);
        memset(argv[1], 'x', numelts(argv[1]));
        const char *thin = argv[1];
        struct open ?two = calloc(2, sizeof *two);
        two[1].p = new 7;
        two = realloc(two, sizeof *two + 4);
        two = realloc(two, 2 * sizeof *two);
        printf(" %d %s %d", v.word[3], thin, *two[1].p);
        return 0;
      }`,
  });
  expect(await cycPort(tree, ['cc', '-w', 'a.cyc', '-o', 'a'])).toMatchObject({ status: 0, stderr: '' });
  expect(await runProgram(tree, './a', ['a', 'next'])).toMatchObject({ status: 0, stdout: '-abc 1 xx 7' });
});

test('a doubtful unlock is reported in a file that sees none of the guarded data', () => {
  const program = parseFiles({
    'data.cyc': `${includes('pthread')}pthread_mutex_t mu; int total @lock(mu);`,
    'other.cyc': `${includes('pthread')}extern pthread_mutex_t mu;
      void paired(void) { pthread_mutex_lock(&mu); pthread_mutex_unlock(&mu); }
      void doubtful(void) { pthread_mutex_unlock(&mu); }`,
  });
  const { errors, warnings } = checkProgram(program);
  expect(errors).toEqual([]);
  expect(warnings.map(({ code, at }) => [code, locate(at).line])).toEqual([['lock/release', 4]]);
});

test('a word given to a function that nothing defines may be an address', () => {
  const program = parseFiles({
    'a.cyc': 'int poke(long), note(int);\nint f(int @p) { long word = (long)p; return note(*p) + poke(word); }',
  });
  expect(uncheckedCallFindings(program).map(({ message }) => message)).toEqual([expect.stringContaining('`poke`')]);
});
