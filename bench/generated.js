// C that the benchmarks make for themselves, as lists of [name, text].
const times = (count, make) => Array.from({ length: Math.ceil(count) }, (_, index) => make(index)).join('');
const header = '#include <stdlib.h>\nstruct node { int key; int *items; struct node *next; };\n';

const steps = (id) => `  for (int i = 0; i < n; i++) {
    struct node *made = malloc(sizeof *made);
    made->key = i + ${id};
    made->items = calloc(n, sizeof(int));
    made->next = list;
    if (list && list->key > i) made->items[i] = list->items[0];
    list = made;
  }
`;
const definition = (id, body) => `struct node *grow${id}(struct node *list, int n) {\n${body}  return list;\n}\n`;
const functions = (from, count) => times(count, (index) => definition(from + index, steps(index)));
const linesIn = (text) => text.split('\n').length - 1;
const FUNCTIONS_IN_FILE = 50;

/** About that many lines of list code, laid out in each of three ways. */
export const layouts = {
  'many files': (lines) => {
    const count = Math.ceil(lines / linesIn(functions(0, FUNCTIONS_IN_FILE)));
    const sources = Array.from({ length: count }, (_, file) => [
      `f${file}.c`,
      `#include "node.h"\n${functions(file * FUNCTIONS_IN_FILE, FUNCTIONS_IN_FILE)}`,
    ]);
    return [['node.h', header], ...sources];
  },
  'one file': (lines) => [['all.c', header + functions(0, lines / linesIn(functions(0, 1)))]],
  'one function': (lines) => [['all.c', header + definition(0, times(lines / linesIn(steps(0)), steps))]],
};

/** That many megabytes of initialiser, as `xxd -i` writes it. */
export function initialiser(megabytes) {
  const row = (line) =>
    `  ${times(12, (index) => `0x${((line * 31 + index * 7) % 256).toString(16).padStart(2, '0')}, `).trimEnd()}\n`;
  const rows = times((megabytes * 1e6) / row(0).length, row);
  return [['blob.c', `unsigned char blob[] = {\n${rows}};\nunsigned int blob_len = sizeof blob;\n`]];
}
