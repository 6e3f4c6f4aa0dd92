// From the command line's paths to the units of a run and their flags.
import { basename, relative } from 'node:path';
import { readFlags } from '../cparse/flags.js';
import { cppDiagnostic, isCppName } from '../cparse/readable.js';
import { createSourceFile } from '../source/file.js';
import type { Diagnostic, Span } from '../source/token.js';
import { loadCompileCommands } from './compile-commands.js';
import { loadConfig } from './config.js';
import { findContext } from './context.js';
import { UsageError } from './errors.js';
import { indexHeaders } from './header-index.js';
import { includeFollower } from './includes.js';
import { readBytes } from './paths.js';
import type { Project, ProjectOptions, UnitSpec } from './project.js';
import { resolveTargets, selectFiles } from './selection.js';
import { scanSymbols } from './symbols.js';
import { queryToolchain } from './toolchain.js';
import { isHeaderName, isSourceName } from './tree.js';
import { unitFlags } from './unit-flags.js';
import { createWorkspace } from './workspace.js';

/** How a file would be compiled, and what it would include. */
interface Plan {
  readonly specs: readonly UnitSpec[];
  readonly includes: ReadonlySet<string>;
  /** Whether the compilation database has it. */
  readonly listed: boolean;
}

type Planner = (path: string) => Plan;

/** C++ files looked at for the headers that they include. */
const MAX_CPP_FILES = 2000;

export function loadProject(options: ProjectOptions): Project {
  const { readable } = options;
  const targets = resolveTargets(options);
  const { root } = targets;
  const places = [...new Set([...targets.tops, ...targets.directories, root])];
  const config = loadConfig(options, root, places);
  const commands = loadCompileCommands(options.compileCommands ?? config.compileCommands, root, places, readable);
  const { tree, named: allNamed, others, writable } = selectFiles(options, targets, config);

  const flags = [...config.flags, ...unitFlags(readFlags(options.flags ?? []), root)];
  const malformed = flags.find((flag) => /^-[DU](?![A-Za-z_$\x80-\uffff])/.test(flag));
  if (malformed) throw new UsageError(`${malformed} does not start with the name of a macro`);
  const follow = includeFollower(indexHeaders(tree), queryToolchain(flags).searchPath, tree.readable);
  const discovers = !flags.some((flag) => flag.startsWith('-I'));
  const plans = new Map<string, Plan>();
  const plan: Planner = (path) => {
    let known = plans.get(path);
    if (!known) {
      const configurations = isCppName(path) ? [] : commands(path);
      const listed = configurations.length > 0;
      const includes = new Set<string>();
      const specs = (listed ? configurations : [[]]).map((own) => {
        const reach = follow(path, [...own, ...flags], discovers && !listed);
        for (const file of reach.files) includes.add(file);
        return { path, flags: [...own, ...flags, ...reach.flags] };
      });
      plans.set(path, (known = { specs, includes, listed }));
    }
    return known;
  };

  const named = allNamed.filter((path) => !isCppName(path));
  const context = findContext(named, others.filter(isSourceName), (path) => plan(path).includes);
  const units = chooseUnits([...named, ...[...context.units].sort()], targets.paths, plan, { root, readable });

  const problems = allNamed.filter(isCppName).map((path) => cppDiagnostic(startOf(path)));
  const inUse = new Set(named.flatMap((path) => [path, ...plan(path).includes]).filter(writable));
  const cppSources = [...allNamed, ...others].filter((path) => isCppName(path) && !/\.h[^./]*$/.test(path));
  const reported = new Set<string>();
  for (const source of cppSources.slice(0, MAX_CPP_FILES)) {
    for (const header of plan(source).includes) {
      const at = inUse.has(header) && !reported.has(header) ? startOf(header) : undefined;
      if (!at) continue;
      reported.add(header);
      problems.push(sharedWithCpp(at, relative(root, source)));
    }
  }
  if (context.cutShort || !tree.complete) problems.push(treeTooLarge(startOf(named[0])));

  const referredTo = new Set(tree.files.filter(({ path, real }) => path !== real).map(({ real }) => real));
  for (const { includes } of plans.values()) for (const path of includes) referredTo.add(path);

  return {
    root,
    named,
    units: units.flatMap((path) => plan(path).specs),
    closed: context.closed,
    writable,
    renamable: (path) => isSourceName(path) && !referredTo.has(path),
    mentions: new Map(),
    originals: new Map(),
    allocators: config.allocators,
    problems,
    readable,
  };
}

/** Leaves out sources that only make sense inside the files that include them, and adds headers that none includes. */
function chooseUnits(
  files: readonly string[],
  askedFor: readonly string[],
  plan: Planner,
  where: Pick<Project, 'root' | 'readable'>,
): string[] {
  const trials = createWorkspace(where);
  const parses = (path: string): boolean => trials.parse(plan(path).specs[0]).errors.length === 0;
  const sources = files.filter(isSourceName);
  const included = new Set(sources.flatMap((path) => [...plan(path).includes]));
  const units = sources.filter((path) => {
    const { listed, includes } = plan(path);
    if (listed || !included.has(path)) return true;
    if (scanSymbols(readBytes(path) ?? '').defines.size === 0) return false;
    const ownHeader = basename(path).replace(/\.\w+$/, '.h');
    return [...includes].some((header) => basename(header) === ownHeader) || parses(path);
  });

  // Those that include the most go first, and bring the others with them.
  const orphans = files.filter((path) => isHeaderName(path) && !included.has(path));
  for (const path of orphans.sort((a, b) => plan(b).includes.size - plan(a).includes.size)) {
    if (included.has(path) || !(askedFor.includes(path) || startOf(path).file.dialect || parses(path))) continue;
    units.push(path);
    for (const header of plan(path).includes) included.add(header);
  }
  return units;
}

function startOf(path: string): Span {
  return { file: createSourceFile(path, readBytes(path) ?? ''), start: 0, end: 0 };
}

function sharedWithCpp(at: Span, source: string): Diagnostic {
  return {
    code: 'input/cplusplus',
    at,
    message: `the C++ file ${source} includes this header, and cannot once it is ported`,
    hint: 'leave the header as C with --keep or, if that file is not built, leave it out with --exclude',
  };
}

function treeTooLarge(at: Span): Diagnostic {
  return {
    code: 'input/limit',
    at,
    message: 'the tree around the named paths is too large to read in full, so some users of this code may be missed',
    hint: "run from the project's own directory, or leave unrelated directories out with --exclude",
  };
}
