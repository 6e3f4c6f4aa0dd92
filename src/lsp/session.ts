// The project as the editor has it: the files on disk, with the open buffers laid over them.
import { readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { getHeapStatistics } from 'node:v8';
import type { Location } from 'vscode-languageserver';
import { inputCharset } from '../cparse/charsets.js';
import { readFlags, valuesOf } from '../cparse/flags.js';
import { type Keywords, keywordsOf } from '../cparse/parser/keywords.js';
import { UsageError } from '../project/errors.js';
import { stampOf } from '../project/host.js';
import { loadProject } from '../project/load.js';
import { nearness, realPath, searchedAbove, statOf } from '../project/paths.js';
import type { Project, ProjectOptions, UnitSpec } from '../project/project.js';
import { queryToolchain } from '../project/toolchain.js';
import { createWorkspace, type Workspace } from '../project/workspace.js';
import type { SourceFile, Span } from '../source/token.js';
import { intactPart, link } from '../types/link.js';
import type { Program } from '../types/program.js';
import type { TranslationUnit } from '../types/tree.js';
import { Positions } from './positions.js';
import type { ServerOptions } from './server.js';

/** A file, and the unit through which it is read. */
export interface View {
  readonly file: SourceFile;
  readonly unit: TranslationUnit;
}

/** Every unit of the project and of the open files, with errors or without. */
export interface WholeProject {
  readonly units: readonly TranslationUnit[];
  readonly program: Program;
}

/** The share of the heap past which no more of the project is read. */
const FULLEST_HEAP = 0.8;

export class Session {
  /** Absent if the root holds no C, or its configuration is at fault. Open files are then read with the flags alone. */
  project: Project | undefined;
  /** Why there is no project. */
  fault: string | undefined;
  positions = new Positions();
  /** Goes up with every change to any file. */
  version = 0;
  /** The open buffers, by path. */
  private readonly buffers = new Map<string, { readonly uri: string; readonly text: string }>();
  private readonly homes = new Map<string, UnitSpec>();
  private workspace!: Workspace;
  private layout = '';
  private whole: WholeProject | undefined;

  constructor(
    readonly root: string,
    private readonly settings: ServerOptions,
  ) {
    this.load();
  }

  get options(): ProjectOptions {
    return { ...this.settings, cwd: this.root, paths: ['.'] };
  }

  get openPaths(): string[] {
    return [...this.buffers.keys()];
  }

  get overlays(): Map<string, string> {
    return new Map(this.openPaths.map((path) => [path, this.workspace.read(path)!.text]));
  }

  pathOf(uri: string): string {
    if (!uri.startsWith('file:')) return join(this.root, `${encodeURIComponent(uri)}.c`);
    const path = fileURLToPath(uri);
    return realPath(path) ?? join(realPath(dirname(path)) ?? dirname(path), basename(path));
  }

  /** An open file goes by the client's own name for it. */
  uriOf(path: string): string {
    return this.buffers.get(path)?.uri ?? pathToFileURL(path).href;
  }

  locationOf(span: Span): Location {
    return { uri: this.uriOf(span.file.path), range: this.positions.rangeOf(span) };
  }

  read(path: string): SourceFile | undefined {
    return this.workspace.read(path);
  }

  edit(uri: string, text: string): void {
    const path = this.pathOf(uri);
    const bytes = this.positions.encode(text);
    const file = this.read(path);
    this.buffers.set(path, { uri, text });
    // To look at a system header is not to make it the project's.
    if (!file?.system) this.workspace.overlay(path, bytes);
    if (this.read(path) !== file) this.changed();
  }

  close(uri: string): void {
    const path = this.pathOf(uri);
    this.buffers.delete(path);
    this.workspace.revert(path);
    this.changed();
  }

  /** Takes up what has changed on disk, and returns whether anything has. */
  refresh(): boolean {
    if (this.describeLayout() !== this.layout) this.load();
    else if (this.workspace.refresh()) this.changed();
    else return false;
    return true;
  }

  view(path: string): View {
    const file = this.read(path);
    if (!file) throw new UsageError(`${path} cannot be read`);
    const known = this.homes.get(path);
    const unit = known && this.workspace.parse(known);
    if (unit?.files.includes(file)) return { file, unit };
    const home = this.findHome(file);
    this.homes.set(path, home);
    return { file, unit: this.workspace.parse(home) };
  }

  keywordsOf({ file }: View): Keywords {
    return keywordsOf(queryToolchain(this.homes.get(file.path)?.flags ?? []));
  }

  /** Reads one unit at a time, and between them lets other messages in and calls `checkpoint`, which may throw. */
  async readAll(checkpoint: () => void): Promise<WholeProject> {
    if (this.whole) return this.whole;
    const units = new Set(
      this.openPaths.filter((path) => !this.read(path)?.system).map((path) => this.view(path).unit),
    );
    for (const spec of this.project?.units ?? []) {
      const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
      if (used > FULLEST_HEAP * limit) {
        this.workspace.release();
        throw new UsageError('the project is too large to read at once: leave some directories out with --exclude');
      }
      units.add(this.workspace.parse(spec));
      await setImmediate();
      checkpoint();
    }
    return (this.whole = { units: [...units], program: link([...units].map(intactPart)) });
  }

  private changed(): void {
    this.version++;
    this.whole = undefined;
  }

  private load(): void {
    try {
      this.project = loadProject(this.options);
      this.fault = undefined;
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      this.project = undefined;
      this.fault = error.message;
    }
    const flags = readFlags(this.project?.units.at(0)?.flags ?? []);
    const charset = inputCharset(valuesOf(flags, '-finput-charset=').at(-1) ?? 'UTF-8');
    this.positions = new Positions(typeof charset === 'string' ? undefined : charset);
    this.workspace = createWorkspace(this.project ?? { root: this.root }, { indexed: true });
    this.layout = this.describeLayout();
    this.homes.clear();
    for (const { uri, text } of this.buffers.values()) this.edit(uri, text);
    this.changed();
  }

  /** Changes when a source comes or goes beside the known ones, or a file that may hold flags changes. */
  private describeLayout(): string {
    const { root, settings } = this;
    const given = [settings.config, settings.compileCommands].flatMap((path) => (path ? resolve(root, path) : []));
    const known = [...(this.project?.named ?? []), ...this.openPaths].map(dirname);
    const directories = new Set([
      root,
      ...searchedAbove(root).flatMap((directory) => [directory, join(directory, '.cyc-port')]),
      join(root, 'build'),
      ...given,
      ...known.filter((path) => path.startsWith(root)),
    ]);
    return [...directories]
      .sort()
      .map((path) => (statOf(path)?.isFile() ? stampOf(path) : describeDirectory(path)))
      .join('');
  }

  /** A source is its own unit. A header is read through one that includes it, its namesake for choice. */
  private findHome(file: SourceFile): UnitSpec {
    const { path } = file;
    const stem = (name: string): string => name.replace(/\.\w+$/, '');
    const rank = ({ path: other }: UnitSpec): number =>
      other === path ? 2000 : stem(other) === stem(path) ? 1000 : nearness(other, path);
    const specs = (this.project?.units ?? []).toSorted((a, b) => rank(b) - rank(a));
    if (specs.at(0)?.path === path) return specs[0];
    const name = basename(path);
    const namers = (this.project?.named ?? []).filter(
      (other) => other !== path && this.read(other)?.text.includes(name),
    );
    const direct = specs.filter((spec) => namers.includes(spec.path));
    const includer = [...direct, ...(namers.length > direct.length ? specs : [])].find((spec) =>
      this.workspace.parse(spec).files.includes(file),
    );
    return includer ?? { path, flags: specs.at(0)?.flags ?? this.settings.flags ?? [] };
  }
}

function describeDirectory(directory: string): string {
  try {
    const names = readdirSync(directory).filter((name) =>
      /^[^.].*\.(?:c|h|cyc)$|^(?:cyc-port|compile_commands)\.json$/.test(name),
    );
    return names
      .map((name) => `${directory}/${name} ${name.endsWith('.json') ? stampOf(join(directory, name)) : ''}\n`)
      .join('');
  } catch {
    return '';
  }
}
