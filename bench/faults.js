// Puts one fault at a time into programs that port as fully safe. Where AddressSanitizer sees the fault in the C,
// the port must report it, abort on it, or make it harmless.
//   node bench/faults.js FILE.c...
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inScratch, portInPlace, run, runOriginal, runPort } from './trial.js';

const faults = [
  ['shift an index', /(?<=\w)\[([a-z][^\][\n]*)\]/g, '[($1) + 1]'],
  ['shift an index', /(?<=for \([^;\n]*;[^;\n]*) < /g, ' <= '],
  ['shorten an allocation', /\b(malloc\()(?=[^;\n]*[*+])/g, '$1-1 + '],
  ['shorten an allocation', /\b(char \w+\[)\d+\]/g, '$12]'],
  ['drop a null test', /\b(if|while) \(!\w+\)/g, '$1 (0)'],
  ['drop a null test', /(?<=return )\w+ \? /g, '1 ? '],
  ['drop a null test', /(?<=for \([^;\n]*; )\w+(?=;)/g, '1'],
  ['drop an initialiser', /(?<=^ .*\*\w+) = (NULL|&\w+)(?=[;,])/gm, ''],
  ['drop an initialiser', /^ +\w+->\w+ = (\w+->\w+ = )?\w+;$/gm, ''],
  ["return a local's address", /(struct \w+) \*(\w+) = malloc\(sizeof[^;\n]*\);/g, '$1 local, *$2 = &local;'],
];

export function mutantsOf(source) {
  return faults.flatMap(([fault, pattern, replacement]) =>
    [...source.matchAll(pattern)].map((match) => {
      const text = replacement.replace(/\$(\d)/g, (_, group) => match[Number(group)]);
      const line = source.slice(0, match.index).split('\n').length;
      return { fault, line, source: source.slice(0, match.index) + text + source.slice(match.index + match[0].length) };
    }),
  );
}

export const outcomes = {
  unseen: 'does not compile, or AddressSanitizer sees no fault',
  reported: 'reported as a bug, or marked unsafe, by a finding that names the line of the fault or of the bad access',
  aborted: 'aborted, naming the line',
  zeroed: 'harmless: the pointer that was left unset starts as null',
};

/** The line of main.c at which AddressSanitizer stopped the original. */
function faultingLine(directory, stderr) {
  const trace = stderr.split('\n\n')[0];
  const offsets = [...trace.matchAll(/^ +#\d+ .*\/original\+(0x\w+)\)/gm)].map(([, offset]) => offset);
  const places = offsets.length > 0 ? run(directory, 'addr2line', ['-e', 'original', ...offsets]).stdout : '';
  return Number(/main\.c:(\d+)/.exec(places)?.[1]);
}

/** A key of `outcomes`, or else what went wrong. */
export function judgeMutant({ fault, line, source }) {
  return inScratch(async (directory) => {
    writeFileSync(join(directory, 'main.c'), source);
    const before = runOriginal(directory, ['-g', '-fsanitize=address'], 10_000);
    if (!before?.stderr.includes('AddressSanitizer')) return 'unseen';
    const lines = [line, faultingLine(directory, before.stderr)];
    const { failure, report } = await portInPlace(directory, []);
    if (failure) return failure;
    // A finding elsewhere says nothing of this fault, so the port must then stop it when it runs.
    const names = (finding) => [finding, ...(finding.related ?? [])].some((place) => lines.includes(place.line));
    if (report.findings.some((each) => !each.code.includes('leak') && names(each))) return 'reported';
    const after = runPort(directory, ['-fsanitize=address'], 10_000);
    if (after.signal === 'SIGABRT' && /main\.c:\d+/.test(after.stderr)) return 'aborted';
    const clean = after.signal === null && !after.stderr.includes('AddressSanitizer');
    return clean && fault === 'drop an initialiser'
      ? 'zeroed'
      : `missed: ${after.signal} ${after.stderr.slice(0, 300)}`;
  });
}

export function readSafeProgram(path) {
  const source = readFileSync(path, 'utf8');
  return source.includes('//! traps') ? undefined : source.replace(/ ?\/\/!.*$/gm, '');
}

if (process.argv[1] === import.meta.filename) {
  const counts = { failed: 0 };
  for (const path of process.argv.slice(2)) {
    for (const mutant of mutantsOf(readSafeProgram(path) ?? '')) {
      const outcome = await judgeMutant(mutant);
      if (!(outcome in outcomes)) console.log(`${path}:${mutant.line}: ${mutant.fault}: ${outcome}`);
      const key = outcome in outcomes ? outcome : 'failed';
      counts[key] = (counts[key] ?? 0) + 1;
    }
  }
  for (const [key, count] of Object.entries(counts)) console.log(`${count} ${outcomes[key] ?? key}`);
  process.exitCode = counts.failed > 0 ? 1 : 0;
}
