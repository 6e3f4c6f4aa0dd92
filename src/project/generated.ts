// Tells the files that a build makes from those that people write, and traces a copy to its original. A wrong "made"
// only leaves a file as C, so any one sign is enough.
import { basename, dirname, join, relative } from 'node:path';
import { createSourceFile } from '../source/file.js';
import { groupBy } from '../util/collections.js';
import { remembered } from '../util/memo.js';
import { BUILD_DIRECTORY } from './compile-commands.js';
import { ancestors, isInside, readBytes, statOf } from './paths.js';
import { isSourceName, type Tree } from './tree.js';
import { isHeaderName } from '../util/file-name.js';

/** What is known of a generated file. */
export interface Origin {
  /** The grammar or template that it is made from. */
  readonly input?: string;
  /** Whether a build is known to write it. */
  readonly built: boolean;
}

export type OriginOf = (path: string) => Origin | undefined;

export const GRAMMAR_EXTENSIONS = ['y', 'l', 'lex', 're', 'rl', 'gperf', 'leg', 'peg'];
export const TEMPLATE_EXTENSIONS = ['in', 'cmake', 'cmakein', 'meson', 'template', 'tmpl'];

/** A file that marks a directory as a build's own, unless the second, which marks sources, lies beside it. */
const BUILD_MARKS = [
  ['CMakeCache.txt', 'CMakeLists.txt'],
  ['config.status', 'configure'],
  ['meson-private', 'meson.build'],
];
const LEADING_COMMENTS = /^(?:\xef\xbb\xbf)?(?:\s+|\/\*[^]*?\*\/|\/\/.*)*/;
const BANNER_BYTES = 4096;

function leadingComments(text: string): string {
  return LEADING_COMMENTS.exec(text.slice(0, BANNER_BYTES))![0];
}

function hasBanner(text: string): boolean {
  const banner = leadingComments(text);
  return (
    /@generated\b/.test(banner) || (/generated/i.test(banner) && /(?:do not|don't|never) (?:edit|modify)/i.test(banner))
  );
}

/** The names that have a rule with a recipe of their own. */
function makefileTargets(directory: string): ReadonlySet<string> {
  const text = ['GNUmakefile', 'makefile', 'Makefile'].map((name) => readBytes(join(directory, name)) ?? '').join('\n');
  const rules = text.replace(/\\\r?\n/g, ' ').matchAll(/^([^\s#:=][^#:=\n]*?)&?:(?![:=])[^=\n]*\n\t/gm);
  return new Set([...rules].flatMap(([, targets]) => targets.trim().split(/\s+/)).map((name) => join(directory, name)));
}

/** The template that has most lines in common with a text. */
function likeliest(templates: readonly string[], text: string): string | undefined {
  const lines = new Set(text.split('\n'));
  const shared = (path: string): number => (readBytes(path) ?? '').split('\n').filter((line) => lines.has(line)).length;
  return templates.toSorted((a, b) => shared(b) - shared(a)).at(0);
}

/** `recorded` are the files that a watched build was seen to write. */
export function findOrigins(tree: Tree, recorded: ReadonlySet<string>): OriginOf {
  const byName = groupBy(tree.files, ({ path }) => basename(path));
  const targetsIn = remembered(makefileTargets);
  const isBuildDirectory = remembered((directory: string) =>
    BUILD_MARKS.some(([mark, source]) => statOf(join(directory, mark)) && !statOf(join(directory, source))),
  );

  /** Beside the file or, for one that is known to be generated, anywhere. */
  function inputOf(path: string, text: string, anywhere: boolean): string | undefined {
    const name = basename(path);
    const stem = name.replace(/(?:[._]tab|\.yy)?\.[ch]$/, '');
    const cited = [...text.matchAll(/^# ?(?:line )?\d+ "([^"]+)"/gm)].map(([, each]) => basename(each));
    // A header that only shares a grammar's name may well be written by hand.
    const isOutput = isSourceName(name) || /[._]tab\.h$/.test(name) || /Bison|flex|yacc/.test(leadingComments(text));
    const names = [
      ...TEMPLATE_EXTENSIONS.map((extension) => `${name}.${extension}`),
      ...(isOutput ? GRAMMAR_EXTENSIONS.map((extension) => `${stem}.${extension}`) : []),
    ];
    const named = (some: readonly string[]): string[] =>
      some.flatMap((each) => byName.get(each) ?? []).map((file) => file.path);
    return (
      named(names).find((each) => dirname(each) === dirname(path)) ??
      named([...new Set(cited)].filter((each) => !isSourceName(each) && !isHeaderName(each))).at(0) ??
      (anywhere ? likeliest(named(names), text) : undefined)
    );
  }

  return remembered((path: string): Origin | undefined => {
    const text = readBytes(path) ?? '';
    const above = ancestors(dirname(path)).filter((directory) => tree.tops.some((top) => isInside(top, directory)));
    const built =
      recorded.has(path) || above.some((directory) => !tree.tops.includes(directory) && isBuildDirectory(directory));
    // An earlier port may have taken a file that only looks generated, and it must stay free to follow its headers.
    if (!built && createSourceFile(path, text).dialect) return undefined;
    const hasRule = above.some((directory) => targetsIn(directory).has(path));
    const made = built || hasRule || hasBanner(text);
    const input = inputOf(path, text, made);
    return made || input !== undefined ? { input, built: built || hasRule } : undefined;
  });
}

function codeOf(path: string): string {
  const text = readBytes(path) ?? '';
  return text.slice(leadingComments(text).length);
}

/** Without comments, and without strings other than the names of headers. */
function bare(text: string): string {
  const parts = /\/\*[^]*?\*\/|\/\/.*|^[ \t]*#[ \t]*include.*|"(?:[^"\\\n]|\\.)*"/gm;
  return text.replace(parts, (part) => (/^\s*#/.test(part) ? part : ''));
}

/** Whether `copy` could have been made before `original` was last ported, which drops few words and no condition. */
function isOlderCopy(copy: string, original: string): boolean {
  if (!createSourceFile('', original).dialect) return false;
  const wordsIn = (text: string): Set<string> => new Set(bare(text).match(/\w+/g));
  const [old, current] = [wordsIn(copy), wordsIn(original).add('void')];
  const conditions = (text: string): string => (text.match(/^[ \t]*#[ \t]*(?:if|el).*/gm) ?? []).join();
  const shared = [...old].filter((word) => current.has(word));
  return conditions(copy) === conditions(original) && shared.length > 0.8 * old.size;
}

/** Whether a template can be read in the place of its header: nothing is filled in but comments and strings. */
function standsIn(template: string, header: string): boolean {
  return bare(template) === bare(header) || isOlderCopy(header, template);
}

/** For each copy that a build made of one of the tree's own files or templates, that file. */
export function traceCopies(tree: Tree, originOf: OriginOf): Map<string, string> {
  const files = tree.files.filter(({ path, real }) => path === real);
  const isC = (path: string): boolean => isHeaderName(path) || isSourceName(path);
  const inBuildDirectory = (path: string): boolean =>
    tree.tops.some((top) => isInside(top, path) && BUILD_DIRECTORY.test(relative(top, dirname(path))));
  const own = files.filter(({ path, leftOut }) => !leftOut && !inBuildDirectory(path)).map(({ path }) => path);
  const byName = groupBy(own, (path) => basename(path));
  const bySize = groupBy(own.filter(isC), (path) => statOf(path)?.size);
  const originals = new Map<string, string>();

  for (const { path, leftOut } of files) {
    if (!isC(path)) continue;
    const others = (paths: readonly string[] = []): string[] => paths.filter((each) => each !== path);
    const namesakes = others(byName.get(basename(path)));
    const sameSize = others(bySize.get(statOf(path)?.size));
    const templates = isHeaderName(path)
      ? TEMPLATE_EXTENSIONS.flatMap((each) => byName.get(`${basename(path)}.${each}`) ?? [])
      : [];
    if (namesakes.length + sameSize.length + templates.length === 0) continue;
    // A header that is kept beside its template may be used without being made again.
    const isRemade = leftOut || inBuildDirectory(path) || originOf(path)?.built === true;
    if (!isRemade && !originOf(path)) continue;
    const code = codeOf(path);
    const written = (paths: readonly string[]): string[] => paths.filter((each) => code !== '' && !originOf(each));
    const original =
      written([...namesakes, ...sameSize]).find((each) => codeOf(each) === code) ??
      written(namesakes).find((each) => isOlderCopy(code, codeOf(each))) ??
      templates.find((each) => isRemade && templates.length === 1 && standsIn(codeOf(each), code));
    if (original !== undefined) originals.set(path, original);
  }
  return originals;
}
