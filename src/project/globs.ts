import { isAbsolute, relative, sep } from 'node:path';
import picomatch from 'picomatch';
import { UsageError } from './errors.js';

export type PathTest = (path: string) => boolean;

/**
 * Tests absolute paths against a glob that is relative to `base`. One with no slash matches a name at any depth, and
 * one that matches a directory matches all that is in it.
 */
export function globTest(glob: string, base: string): PathTest {
  const trimmed = (isAbsolute(glob) ? relative(base, glob) || '.' : glob).replace(/\/+$/, '');
  if (trimmed === '') throw new UsageError('a pattern of files to keep or exclude is empty');
  const anchored = trimmed.includes('/') || isAbsolute(glob);
  const pattern = trimmed === '.' ? '**' : anchored ? trimmed.replace(/^(?:\.\/)+/, '') : `**/${trimmed}`;
  const test = picomatch([pattern, `${pattern}/**`], { dot: true, nonegate: true });
  return (path) => {
    const name = relative(base, path).split(sep).join('/');
    // `**` does not cross `..`, and a name at any depth may be in a tree outside the base.
    return test(anchored ? name : name.replace(/^(?:\.\.\/)+/, ''));
  };
}
