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
];

const overflows = (
  name: string,
  star: string,
): string => `void ${name}(int which, const char ${star}text, size_t size) {
  char small[8] = "", ${star}to = small;
  switch (which) { ${calls.map((call, index) => `case ${index}: if (${call}) {} break;`).join(' ')} }
  puts(small[0] == '?' ? small : "survived");
}`;

const headers = ['fcntl', 'stdio', 'stdlib', 'string', 'unistd'].map((name) => `#include <${name}.h>\n`).join('');

test.each(['gcc', 'clang'])('_FORTIFY_SOURCE guards unported and unsafe code under %s', async (compiler) => {
  const files = {
    'api.h': '#pragma cyclone\nvoid unsafe_code(int which, const char *@raw text, size_t size);',
    'unsafe.cyc': `${headers}#include "api.h"\n@unsafe ${overflows('unsafe_code', '*@raw ')}`,
    'main.c': `${headers}#include "api.h"\n${overflows('plain_code', '*')}
int main(int argc, char **argv) {
  (argv[1][0] == 'u' ? unsafe_code : plain_code)(atoi(argv[2]), argv[3], strlen(argv[3]) + 1);
  return argc - 4;
}`,
  };
  const script = `cyc -O2 -D_FORTIFY_SOURCE=2 main.c unsafe.cyc
for kind in plain unsafe; do for i in ${[...calls.keys()].join(' ')}; do
  ./a.out $kind $i fits
  (./a.out $kind $i 0123456789a; exit $?) 2>/dev/null || echo $?
done; done`;
  expect(await printed(files, script, { CYC_PORT_CC: compiler })).toBe('survived\n134\n'.repeat(2 * calls.length));
});
