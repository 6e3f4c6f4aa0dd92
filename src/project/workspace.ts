import { parseUnit } from '../cparse/parse.js';
import { preprocess } from '../cparse/preprocess.js';
import { findCpp } from '../cparse/readable.js';
import type { SourceFile } from '../cparse/token.js';
import type { TranslationUnit } from '../types/tree.js';
import { createHost, type HostOptions } from './host.js';
import type { UnitSpec } from './project.js';

/** The files of a run as they stand now, and their trees. */
export interface Workspace {
  /** The same object for every unit, until the file is overlaid. */
  read(path: string): SourceFile | undefined;
  /** Replaces a file's text in memory, one character per byte. */
  overlay(path: string, text: string): void;
  /** The same tree as last time, unless a file that the unit read has been overlaid since. */
  parse(spec: UnitSpec): TranslationUnit;
}

/** A `Project` serves as the options. */
export function createWorkspace(options: HostOptions = {}): Workspace {
  const host = createHost(options);
  const units = new Map<string, TranslationUnit>();
  return {
    read: host.read,
    overlay: host.overlay,
    parse(spec) {
      const key = [spec.path, ...spec.flags].join('\0');
      let unit = units.get(key);
      if (!unit?.files.every((file) => host.read(file.path) === file)) {
        // The old tree can be collected while the new one is built.
        units.delete(key);
        unit = undefined;
        unit = blameCpp(parseUnit(preprocess(spec.path, spec.flags, host)));
        units.set(key, unit);
      }
      return unit;
    },
  };
}

/** C++ under a C name fails in some arbitrary way, which would not tell the user why. */
function blameCpp(unit: TranslationUnit): TranslationUnit {
  const file = unit.errors.at(0)?.at.file;
  const cause = file && !file.dialect && !file.system && findCpp(file);
  return cause ? { ...unit, errors: [cause] } : unit;
}
