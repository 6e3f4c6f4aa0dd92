// Judges programs a batch at a time. Those that the checker accepts are built together, in each of several ways, and
// every run must end normally or abort in one of our checks.
import { mkdtempSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Program } from './grammar.js';
import { type Build, type Complaint, type Product, run } from './product.js';

export const builds: readonly Build[] = [
  { compiler: 'gcc', flags: ['-O0'], audited: true },
  { compiler: 'gcc', flags: ['-O2'] },
  { compiler: 'gcc', flags: ['-O0', '-fsanitize=address'] },
  { compiler: 'clang', flags: ['-O0'] },
  { compiler: 'clang', flags: ['-O2'] },
  { compiler: 'clang', flags: ['-O0', '-fsanitize=address,bool,null,pointer-overflow', '-fno-sanitize-recover=all'] },
];

export type Verdict =
  | { readonly kind: 'refused'; readonly code: string; readonly line: number }
  /** In the order of how much each says. A run that is `outside` the promise hung, or used up the stack. */
  | { readonly kind: 'ended' | 'aborted' | 'outside' }
  /** `unbuildable` was accepted, and yet the C compiler refuses its lowering. */
  | { readonly kind: 'unbuildable' | 'escaped'; readonly how: string };

const SEVERITY: readonly Verdict['kind'][] = ['refused', 'ended', 'aborted', 'outside', 'unbuildable', 'escaped'];

/** What every program may use. runner.c defines the last three. */
export const HEADER = `#define _GNU_SOURCE
${['assert', 'pthread', 'stddef', 'stdio', 'stdlib', 'string'].map((name) => `#include <${name}.h>`).join('\n')}
extern volatile long sink;
void expect(int holds);
void expect_held(void *@raw mutex);`;

/** The values of `n`. A fork costs about as much as a compile, so each build of a program gets one, in turn. */
const INPUTS = [1, 0, 3, 1, 3];

const EXHAUSTED_STACK = 98;
const BROKEN_PROMISE = 99;
const SANITIZER_OPTIONS = `exitcode=${BROKEN_PROMISE}:symbolize=0:handle_segv=0:detect_leaks=0:print_legend=0`;

function batchOf(programs: readonly Program[]): {
  text: string;
  locate: (line: number) => [Program, number] | undefined;
} {
  let line = HEADER.split('\n').length;
  const starts = programs.map(({ text }) => (line += text.split('\n').length) - text.split('\n').length);
  const cases = programs.map(({ id }) => `  if (id == ${id}) return run_${id}(n);`);
  const text = [
    HEADER,
    ...programs.map((each) => each.text),
    'int run_program(int id, int n) {',
    ...cases,
    '  return 0;',
    '}',
    '',
  ];
  return {
    text: text.join('\n'),
    locate(wanted) {
      const index = starts.findLastIndex((start) => start < wanted);
      return index < 0 || wanted > line ? undefined : [programs[index], wanted - starts[index]];
    },
  };
}

function verdictOf(ending: string, number: number, message: string, how: string): Verdict {
  const { SIGABRT, SIGALRM, SIGFPE, SIGVTALRM } = constants.signals;
  if (ending === 'exit' && number !== BROKEN_PROMISE) return { kind: number === EXHAUSTED_STACK ? 'outside' : 'ended' };
  if (ending === 'signal' && [SIGALRM, SIGFPE, SIGVTALRM].includes(number)) return { kind: 'outside' };
  // A failed `assert` puts the program's name first. A check that was proved puts `proved:`.
  if (ending === 'signal' && number === SIGABRT && /^(?:batch: )?batch\.cyc:\d+: /.test(message))
    return { kind: 'aborted' };
  return { kind: 'escaped', how: `${how}: ${ending} ${number} ${message}` };
}

export class Oracle {
  private readonly directory = mkdtempSync(join(tmpdir(), 'cyc-port-soundness-'));

  /** `runner` is the path of runner.c. */
  constructor(
    private readonly product: Product,
    runner: string,
    private readonly ways = builds,
  ) {
    const { status, stderr } = run(this.directory, ['gcc', '-O1', '-fPIC', '-c', runner, '-o', 'runner.o']);
    if (status !== 0) throw new Error(`cannot build the runner: ${stderr}`);
  }

  judge(programs: readonly Program[]): Map<Program, Verdict> {
    const verdicts = new Map<Program, Verdict>();
    const note = (program: Program, verdict: Verdict): void => {
      const known = verdicts.get(program);
      if (!known || SEVERITY.indexOf(verdict.kind) > SEVERITY.indexOf(known.kind)) verdicts.set(program, verdict);
    };
    let left = programs;
    for (const [turn, build] of this.ways.entries()) {
      const way = [build.compiler, build.flags[0], ...(build.flags.length > 1 ? ['with sanitizers'] : [])].join(' ');
      left = this.buildAll(left, build, (program, { code, message }, line) =>
        note(program, code ? { kind: 'refused', code, line } : { kind: 'unbuildable', how: `${way}: ${message}` }),
      );
      const byId = new Map(left.map((program) => [String(program.id), program]));
      const runs = left.map(({ id }) => `${id}:${INPUTS[(id + turn) % INPUTS.length]}`);
      const { stdout, status, stderr } = run(this.directory, ['./batch', ...runs], {
        ASAN_OPTIONS: `${SANITIZER_OPTIONS}:detect_stack_use_after_return=1`,
        UBSAN_OPTIONS: SANITIZER_OPTIONS,
      });
      if (status !== 0) throw new Error(`the runner failed: ${stderr}`);
      for (const [, id, input, ending, number, message] of stdout.matchAll(/^(\d+) (\d+) (\w+) (\d+) (.*)$/gm)) {
        note(byId.get(id)!, verdictOf(ending, Number(number), message, `${way}, n = ${input}`));
      }
    }
    return verdicts;
  }

  close(): void {
    rmSync(this.directory, { recursive: true, force: true });
  }

  /** Drops the programs that are complained of until the rest build, and gives those. */
  private buildAll(
    programs: readonly Program[],
    build: Build,
    drop: (program: Program, complaint: Complaint, line: number) => void,
  ): readonly Program[] {
    const { text, locate } = batchOf(programs);
    const complaints = this.product.build(text, build, ['runner.o'], this.directory);
    if (complaints.length === 0) return programs;
    const dropped = new Set<Program>();
    for (const complaint of complaints) {
      const [program, line = 0] = locate(complaint.line) ?? [];
      if (program && !dropped.has(program)) drop(program, complaint, line);
      if (program) dropped.add(program);
    }
    if (dropped.size === 0) throw new Error(`line ${complaints[0].line} of the batch: ${complaints[0].message}`);
    return this.buildAll(
      programs.filter((program) => !dropped.has(program)),
      build,
      drop,
    );
  }
}
