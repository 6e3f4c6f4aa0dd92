// From the command line's paths to the units of a run and their flags.
import { basename, relative } from 'node:path';
import { cppDiagnostic, isCppName } from '../cparse/readable.js';
import type { Diagnostic, Span } from '../source/token.js';
import { readCommandLine } from './command-line.js';
import { loadCompileCommands, type Database } from './compile-commands.js';
import { loadConfig } from './config.js';
import { findContext } from './context.js';
import { UsageError } from './errors.js';
import { findOrigins, traceCopies, type OriginOf } from './generated.js';
import { isAbandoned } from './journal.js';
import { holdsC, mentionsIn } from './mentions.js';
import * as notices from './notices.js';
import { isInside, readBytes, repositoryOf, statOf } from './paths.js';
import { createPlanner, type Planner } from './plans.js';
import type { Project, ProjectOptions } from './project.js';
import { resolveTargets, selectFiles, type Selection, type Targets } from './selection.js';
import { loadSignatures } from './signatures.js';
import { scanSymbols } from './symbols.js';
import { unitFlags } from './unit-flags.js';
import { createWorkspace } from './workspace.js';
import { isHeaderName } from '../util/file-name.js';

/** C++ files looked at for the headers that they include. */
const MAX_CPP_FILES = 2000;
/** Of ignored sources that no database lists, which may be whole trees of dependencies. The shallowest come first. */
const MAX_IGNORED_BYTES = 8 << 20;

/** What is known of the tree before its units are chosen. */
interface Reading extends Selection {
  readonly targets: Targets;
  readonly database: Database | undefined;
  readonly originOf: OriginOf;
  readonly originals: ReadonlyMap<string, string>;
  readonly plan: Planner;
  readonly parses: (path: string) => boolean;
  /** A path as messages give it. */
  readonly shown: (path: string) => string;
}

const isDialect = (path: string): boolean => notices.startOf(path).file.dialect;
const definitionsOf = (path: string): ReadonlySet<string> => scanSymbols(readBytes(path) ?? '').defines;

export function loadProject(options: ProjectOptions): Project {
  const { readable } = options;
  const targets = resolveTargets(options);
  const { root } = targets;
  const places = [...new Set([...targets.tops, ...targets.directories, root])];
  const config = loadConfig(options, root, places);
  const database = loadCompileCommands(options.compileCommands ?? config.compileCommands, root, places, readable);
  const selection = selectFiles(options, targets, config, database);
  const { tree, isSource } = selection;

  const flags = [...config.flags, ...unitFlags(readCommandLine(options.flags ?? []).options, root)];
  const malformed = flags.find((flag) => /^-[DU](?![A-Za-z_$\x80-\uffff])/.test(flag));
  if (malformed) throw new UsageError(`${malformed} does not start with the name of a macro`);
  const origins = findOrigins(tree, database?.generated ?? new Set());
  // To name a file is to say that it is one's own.
  const originOf: OriginOf = (path) => (targets.paths.includes(path) ? undefined : origins(path));
  const originals = traceCopies(tree, originOf);
  for (const path of targets.paths) originals.delete(path);
  const plan = createPlanner(tree, flags, database, originals);
  const where = { root, readable, originals, library: loadSignatures(config.signatures, root, readable) };
  const trials = createWorkspace(where);
  const reading: Reading = {
    ...selection,
    targets,
    database,
    originOf,
    originals,
    plan,
    parses: (path) => trials.parse(plan(path).specs[0]).errors.length === 0,
    shown: (path) => relative(root, path),
  };

  const own = selection.named.filter((path) => (isSource(path) || isHeaderName(path)) && !originals.has(path));
  const unbuilt = leftByBuild(own, reading);
  const named = own.filter((path) => !unbuilt.has(path));
  const others = [...unbuilt, ...selection.others].filter((path) => isSource(path) && !originals.has(path));
  const context = findContext(named, [...others, ...ignoredSources(reading)], (path) => plan(path).includes);
  const units = chooseUnits([...named, ...[...context.units].sort()], reading);

  const held = heldBack(reading);
  const writable = (path: string): boolean => selection.writable(path) && !held.has(path) && !originOf(path);
  const inUse = new Set(named.flatMap((path) => [path, ...plan(path).includes]));
  const referredTo = new Set(tree.files.filter(({ path, real }) => path !== real).map(({ real }) => real));
  for (const path of [...named, ...others, ...units]) for (const file of plan(path).includes) referredTo.add(file);
  for (const original of originals.values()) referredTo.add(original);

  const first = named[0] ?? own[0] ?? selection.named[0];
  const unbuiltSources = [...unbuilt].filter(isSource);
  return {
    ...where,
    subdirectory: relative(repositoryOf(root) ?? root, root),
    named,
    units: units.flatMap((path) => plan(path).specs),
    closed: context.closed,
    writable,
    renamable: (path) => path.endsWith('.c') && !referredTo.has(path),
    mentions: unparsedMentions(units, reading),
    allocators: config.allocators,
    problems: [
      ...cppProblems((path) => inUse.has(path) && writable(path), reading),
      ...(context.cutShort || !tree.complete ? [notices.treeTooLarge(first)] : []),
      ...mismatches(own, first, reading),
      ...tree.leftovers
        .filter(isAbandoned)
        .slice(0, 1)
        .map((path) => notices.interruptedWrite(first, reading.shown(path))),
    ],
    notes: [
      ...[...held].flatMap(([path, why]) => (inUse.has(path) && selection.writable(path) ? why() : [])),
      ...generatedNotes(units, inUse, reading),
      ...unbuiltSources.slice(0, 1).map((path) => notices.notBuilt(path, unbuiltSources.length - 1)),
    ],
  };
}

/** The files that a watched build never read, in those named directories in which it compiled something. */
function leftByBuild(files: readonly string[], { database, targets, plan }: Reading): Set<string> {
  if (!database?.learnt) return new Set();
  const built = files.filter((path) => plan(path).listed.length > 0);
  const watched = targets.directories.filter((directory) => built.some((path) => isInside(directory, path)));
  const read = new Set([
    ...targets.paths,
    ...[...built, ...database.sources].flatMap((path) => [path, ...plan(path).includes]),
  ]);
  return new Set(
    files.filter((path) => !read.has(path) && watched.some((top) => isInside(top, path)) && !isDialect(path)),
  );
}

/** Sources that git ignores may be part of the program. One that defines what the tree's own do is an old copy. */
function ignoredSources({ ignored, named, others, originals, isSource, plan }: Reading): string[] {
  let defined: ReadonlySet<string> | undefined;
  let bytes = 0;
  return ignored.filter((path) => {
    if (originals.has(path)) return false;
    if (plan(path).listed.length > 0) return true;
    if ((bytes += statOf(path)?.size ?? 0) > MAX_IGNORED_BYTES) return false;
    const ours = (defined ??= new Set(
      [...named, ...others].filter(isSource).flatMap((each) => [...definitionsOf(each)]),
    ));
    return ![...definitionsOf(path)].some((name) => name !== 'main' && ours.has(name));
  });
}

/** The files that the build reads in a way in which it could not read the dialect, each with what to say of it. */
function heldBack({ database, plan, shown, excluded }: Reading): Map<string, () => Diagnostic> {
  const held = new Map<string, () => Diagnostic>();
  for (const source of database?.sources ?? []) {
    if (excluded(source) || !statOf(source)) continue;
    const obstacle = database?.configurationsOf(source).find(({ isCpp, refusal }) => isCpp || refusal);
    if (!obstacle) continue;
    for (const path of [source, ...plan(source).includes]) {
      if (held.has(path) || isCppName(path) || isDialect(path)) continue;
      held.set(path, () =>
        obstacle.isCpp
          ? notices.builtAsCpp(path, shown(source))
          : notices.builtWithRefusedOption(path, shown(source), obstacle.refusal!),
      );
    }
  }
  return held;
}

/** Whether it opens as a unit does, with several of the project's headers, which saves parsing it to find out. */
function startsOnItsOwn(path: string): boolean {
  const code = (readBytes(path) ?? '').replace(/\/\*[^]*?\*\/|\/\/.*/g, '');
  const opening = code.slice(0, /^[ \t]*[^#\s]/m.exec(code)?.index);
  return (opening.match(/^[ \t]*#[ \t]*include[ \t]*"[^"]*\.h"/gm)?.length ?? 0) >= 2;
}

/** Leaves out sources that only make sense inside the files that include them, and adds headers that none includes. */
function chooseUnits(files: readonly string[], { targets, plan, parses, isSource }: Reading): string[] {
  const sources = files.filter(isSource);
  const included = new Set(sources.flatMap((path) => [...plan(path).includes]));
  const units = sources.filter((path) => {
    const { listed, includes } = plan(path);
    if (listed.length > 0 || !included.has(path)) return true;
    if (definitionsOf(path).size === 0) return false;
    const ownHeader = basename(path).replace(/\.\w+$/, '.h');
    return [...includes].some((header) => basename(header) === ownHeader) || startsOnItsOwn(path) || parses(path);
  });

  // Those that include the most go first, and bring the others with them.
  const orphans = files.filter((path) => isHeaderName(path) && !included.has(path));
  for (const path of orphans.sort((a, b) => plan(b).includes.size - plan(a).includes.size)) {
    if (included.has(path) || !(targets.paths.includes(path) || isDialect(path) || parses(path))) continue;
    units.push(path);
    for (const header of plan(path).includes) included.add(header);
  }
  return units;
}

/** A grammar or a template speaks for itself only where no unit holds what was made of its present text. */
function unparsedMentions(units: readonly string[], { tree, originOf, plan, parses }: Reading): Map<string, Span> {
  const inputs = tree.files.filter(({ path, leftOut }) => !leftOut && holdsC(path)).map(({ real }) => real);
  if (inputs.length === 0) return new Map();
  const modified = (path: string): number => statOf(path)?.mtimeMs ?? 0;
  const read = [...new Set(units.flatMap((path) => [path, ...plan(path).includes]))];
  const standsFor = (input: string, path: string): boolean =>
    originOf(path)?.input === input &&
    modified(path) >= modified(input) &&
    (isHeaderName(path) ? /\.h\.\w+$/.test(input) : !units.includes(path) || parses(path));
  const unread = inputs.filter((input) => !read.some((path) => path === input || standsFor(input, path)));
  return new Map(unread.flatMap((path) => [...mentionsIn(path, plan(path).includes)]));
}

function cppProblems(
  isPorted: (path: string) => boolean,
  { named, others, isSource, plan, shown, database }: Reading,
): Diagnostic[] {
  const isCpp = (path: string): boolean => isCppName(path) && !isSource(path);
  const problems = named.filter(isCpp).map((path) => cppDiagnostic(notices.startOf(path)));
  const sources = [...named, ...others].filter(
    (path) => isCpp(path) && !/\.h[^./]*$/.test(path) && (!database?.learnt || plan(path).listed.length > 0),
  );
  const reported = new Set<string>();
  for (const source of sources.slice(0, MAX_CPP_FILES)) {
    for (const header of plan(source).includes) {
      if (!isPorted(header) || reported.has(header)) continue;
      reported.add(header);
      problems.push(notices.sharedWithCpp(header, shown(source)));
    }
  }
  return problems;
}

function mismatches(
  files: readonly string[],
  at: string,
  { database, unmatched, isSource, plan }: Reading,
): Diagnostic[] {
  const problems = unmatched.map((pattern) => notices.patternMatchesNothing(at, pattern));
  const sources = files.filter(isSource);
  const lost = sources.flatMap((path) =>
    plan(path).listed.flatMap(({ missing }) => missing.map((name) => [name, path] as const)),
  );
  for (const [name, path] of new Map(lost)) problems.push(notices.missingResponseFile(path, name));
  if (!database || sources.length === 0 || sources.some((path) => plan(path).listed.length > 0)) return problems;
  return [...problems, notices.databaseMatchesNothing(at, database.shown, database.sources.at(0))];
}

function generatedNotes(units: readonly string[], inUse: ReadonlySet<string>, reading: Reading): Diagnostic[] {
  const { originOf, originals, ignored, shown } = reading;
  const isIgnored = new Set(ignored);
  const made = [...new Set([...units, ...inUse])].filter((path) => isIgnored.has(path) || originOf(path));
  const copies = [...originals].filter(([copy, original]) => inUse.has(original) && isHeaderName(copy));
  return [
    ...made.map((path) => {
      const input = originOf(path)?.input;
      return notices.generatedFile(path, input && shown(input));
    }),
    ...copies.map(([copy, original]) => notices.staleCopy(copy, shown(original))),
  ];
}
