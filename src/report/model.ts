/** Lines and columns count from 1, in the file before the patch. Paths are relative, with `/`. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

export interface Step extends Place {
  readonly message: string;
}

export interface Finding extends Place {
  readonly code: string;
  readonly message: string;
  readonly advice: string;
  /** How many pointers this finding keeps raw, alone or with others. */
  readonly blocks: number;
  /** How many pointers turn safe when this finding alone is mended. */
  readonly frees: number;
  /** The source line. Empty for a place outside the project. */
  readonly source: string;
  /** Other places involved, or the path to a bug. */
  readonly related: readonly Step[];
  /** The reason given by a `cyc-port: accept` comment. */
  readonly accepted?: string;
  /** For a root cause that frees more for each fix when others are mended with it. */
  readonly together?: JointFix;
}

/** The other root causes to mend with one, and how many pointers they all free. */
export interface JointFix {
  readonly frees: number;
  readonly causes: readonly (Place & { readonly code: string })[];
}

/** A struct or union that is larger than it would be in plain C. Sizes are in bytes. */
export interface GrownStruct extends Place {
  readonly name: string;
  readonly sizeBefore: number;
  readonly sizeAfter: number;
}

export interface Counts {
  /** The three counts of memory accesses are absent from what version 0.1 stored. */
  readonly accesses?: number;
  readonly safeAccesses?: number;
  readonly safeAccessesBefore?: number;
  readonly functions: number;
  readonly safeFunctions: number;
  readonly pointers: number;
  readonly safePointers: number;
  readonly fatPointers: number;
  readonly lines: number;
  readonly changedLines: number;
  readonly unanalysedLines: number;
  /** Safe in the tree as it stands, before the patch. */
  readonly safePointersBefore: number;
  readonly safeFunctionsBefore: number;
}

export interface Totals extends Counts {
  readonly files: number;
}

export interface FileReport extends Counts {
  readonly file: string;
  /** After the patch. `failed` could not be read as C. */
  readonly status: 'ported' | 'unported' | 'failed';
  /** This file's part of the patch, as Unicode text. */
  readonly diff: string;
}

export interface Report {
  readonly formatVersion: 1;
  readonly totals: Totals;
  readonly files: readonly FileReport[];
  readonly findings: readonly Finding[];
  /** How many allocation sites use `rnew` and its kin, use `new`, or stay calls. */
  readonly allocations: { readonly region: number; readonly heap: number; readonly unchanged: number };
  /** Unported files that the run read, in a good order for porting them. */
  readonly nextFiles: readonly string[];
  /** Absent from what version 0.1 stored. */
  readonly grownStructs?: readonly GrownStruct[];
}

/** A place with its line's text, which is empty outside the project. */
export interface QuotedStep extends Step {
  /** Just past the last character, on the same line. */
  readonly endColumn: number;
  readonly source: string;
}

/** Replaces the bytes from `start` up to `end`. */
export interface TextEdit {
  readonly file: string;
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** One thing that the checker rejects, or could not read. */
export interface Problem extends QuotedStep {
  readonly code: string;
  /** What to write instead. May be empty. */
  readonly advice: string;
  readonly related: readonly QuotedStep[];
  /** Edits that would mend it, where the checker knows of any. */
  readonly fix: readonly TextEdit[];
}

export interface CheckReport {
  readonly formatVersion: 1;
  /** How many dialect files were checked. */
  readonly files: number;
  readonly errors: readonly Problem[];
  /** Why unported files could not be read, and calls that nothing checks. They do not fail the check. */
  readonly warnings: readonly Problem[];
}
