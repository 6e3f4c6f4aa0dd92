import { expect, test } from 'vitest';
import { printed } from './support.js';

const calls = [
  'strcpy(to, text)',
  'memcpy(to, text, size)',
  'sprintf(to, "%s", text)',
  'snprintf(to, size, "%s", text)',
  'strncat(to, text, size)',
  'read(open("/dev/zero", O_RDONLY), to, size)',
  'fread(to, 1, size, fopen("/dev/zero", "r"))',
  '({ fd_set sets[2] = {0}, *RAW set = sets; FD_SET(size * 100, set); FD_ISSET(1, set); })',
  '({ if (size > 8) leave_frame(); else if (setjmp(place)) break; longjmp(place, 1); 0; })',
];

const overflows = (
  name: string,
  star: string,
): string => `void ${name}(int which, const char ${star}text, size_t size) {
  char small[8] = "", ${star}to = small;
  switch (which) { ${calls.map((call, index) => `case ${index}: if (${call.replace('*RAW ', star)}) {} break;`).join(' ')} }
  puts(small[0] == '?' ? small : "survived");
}`;

const headers = ['fcntl', 'setjmp', 'stdio', 'stdlib', 'string', 'sys/select', 'unistd']
  .map((name) => `#include <${name}.h>\n`)
  .join('');

test.each(['gcc', 'clang'])('_FORTIFY_SOURCE guards unported and unsafe code under %s', async (compiler) => {
  const files = {
    'api.h': '#pragma cyclone\nvoid unsafe_code(int which, const char *@raw text, size_t size);',
    'jump.h': 'extern jmp_buf place;\nvoid leave_frame(void);',
    'jump.c': `#include <setjmp.h>
#include <unistd.h>
jmp_buf place;
void leave_frame(void) { char frame[4096] = ""; if (setjmp(place)) _exit(write(-1, frame, sizeof frame) > 0); }`,
    'unsafe.cyc': `${headers}#include "jump.h"\n#include "api.h"\n@unsafe ${overflows('unsafe_code', '*@raw ')}`,
    'main.c': `${headers}#include "jump.h"\n#include "api.h"\n${overflows('plain_code', '*')}
int main(int argc, char **argv) {
  (argv[1][0] == 'u' ? unsafe_code : plain_code)(atoi(argv[2]), argv[3], strlen(argv[3]) + 1);
  return argc - 4;
}`,
  };
  const script = `cyc -O2 -D_FORTIFY_SOURCE=2 main.c unsafe.cyc jump.c
for kind in plain unsafe; do for i in ${[...calls.keys()].join(' ')}; do
  ./a.out $kind $i fits
  (./a.out $kind $i 0123456789a; exit $?) 2>/dev/null || echo $?
done; done`;
  expect(await printed(files, script, { CYC_PORT_CC: compiler })).toBe('survived\n134\n'.repeat(2 * calls.length));
});
