// The change under review may come from anyone, and what the analysis reads may end up quoted in a public comment.
import { basename, relative, resolve, sep } from 'node:path';
import { gitFields } from '../git/repository.js';
import { sourceName } from '../git/snapshot.js';
import { CONFIG_NAME } from '../project/config.js';
import { isInside, realPath, statOf } from '../project/paths.js';
import type { ProjectOptions } from '../project/project.js';
import { queryToolchain } from '../project/toolchain.js';

/**
 * Limits reading to the repository's own files, the compiler's headers and what the command line names, which is
 * the reviewer's word and not the change's. A checkout also holds credentials, in .git or in untracked files.
 */
export function confine(options: ProjectOptions, root: string): ProjectOptions {
  const real = (paths: readonly (string | undefined)[]): string[] =>
    paths.flatMap((path) => (path && realPath(resolve(options.cwd ?? '', path))) || []);
  const includes = (options.flags ?? []).filter((flag) => flag.startsWith('-I')).map((flag) => flag.slice(2));
  const trusted = real([...queryToolchain([]).searchPath, ...includes, options.compileCommands, options.config]);
  const tracked = new Set(gitFields(root, ['ls-files', '-z', '--recurse-submodules']));
  const ownSettings = [CONFIG_NAME, 'compile_commands.json'];

  function readable(path: string): boolean {
    if (!isInside(root, path)) return trusted.some((directory) => isInside(directory, path));
    const name = relative(root, path).split(sep).join('/');
    if (name.split('/').includes('.git')) return false;
    if (statOf(path)?.isDirectory()) return true;
    return tracked.has(name) || sourceName.test(name) || ownSettings.includes(basename(name)) || trusted.includes(path);
  }
  return { ...options, readable };
}
