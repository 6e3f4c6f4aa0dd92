import { type ParseOptions, parseUnit } from '../cparse/parse.js';
import { preprocess } from '../cparse/preprocess.js';
import { underlyingCause } from '../cparse/readable.js';
import type { SourceFile } from '../source/token.js';
import type { TranslationUnit } from '../types/tree.js';
import { collectGarbage } from '../util/garbage.js';
import { createHost, type HostOptions } from './host.js';
import type { UnitSpec } from './project.js';

/** The files of a run as they stand now, and their trees. */
export interface Workspace {
  /** The same object for every unit, until the file is overlaid. */
  read(path: string): SourceFile | undefined;
  /** Replaces a file's text in memory, one character per byte. */
  overlay(path: string, text: string): void;
  /** Ends an overlay. */
  revert(path: string): void;
  /** Takes up what has changed on disk, and returns whether anything has. */
  refresh(): boolean;
  /** The same tree as last time, unless a file that the unit read has changed since. */
  parse(spec: UnitSpec): TranslationUnit;
  /** Forgets every tree, and frees at once those that the caller has let go of too. Spans stay valid. */
  release(): void;
}

/** A `Project` serves as the options. */
export function createWorkspace(
  options: HostOptions = {},
  more: Pick<HostOptions, 'porting'> & ParseOptions = {},
): Workspace {
  const host = createHost({ ...options, ...more });
  const units = new Map<string, TranslationUnit>();
  return {
    read: host.read,
    overlay: host.overlay,
    revert: host.revert,
    refresh() {
      const outcome = host.refresh();
      // No unit lists the headers that it looked for in vain.
      if (outcome === 'appeared') units.clear();
      return outcome !== 'same';
    },
    parse(spec) {
      const key = [spec.path, ...spec.flags].join('\0');
      let unit = units.get(key);
      if (!unit?.files.every((file) => host.read(file.path) === file)) {
        // The old tree can be collected while the new one is built.
        units.delete(key);
        unit = undefined;
        unit = withCause(parseUnit(preprocess(spec.path, spec.flags, host), more));
        units.set(key, unit);
      }
      return unit;
    },
    release() {
      units.clear();
      host.forget();
      collectGarbage();
    },
  };
}

function withCause(unit: TranslationUnit): TranslationUnit {
  const cause = unit.errors.length > 0 ? underlyingCause(unit.errors[0]) : undefined;
  return cause ? { ...unit, errors: [cause] } : unit;
}
